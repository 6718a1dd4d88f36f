"""One day's contacts."""

import pandas as pd

from mobirisk.arrays import DAY_S
from mobirisk.city.grid import Grid
from mobirisk.contacts.segments import reaching
from mobirisk.contacts.tables import contacts_of_day, count_by_cell, starts_pair
from mobirisk.settings import ContactSettings
from mobirisk.stages.job import Job
from mobirisk.store.tables import read_table


def build_contacts(job: Job) -> None:
    """Find who met whom in a day's trajectories and in those that run into it."""
    settings, day = ContactSettings(**job.settings["contacts"]), job.settings["day"]
    grid = Grid(**job.settings["grid"])
    *before, today = (read_table(folder, "trajectories") for folder in job.folders("trajectories"))
    trajectories = pd.concat([*(reaching(table, day * DAY_S) for table in before), today])
    write_contacts(job, contacts_of_day(trajectories, grid, settings, day=day), grid.size)


def write_contacts(job: Job, contacts: pd.DataFrame, cells: int) -> None:
    """Store a day's contacts from any source, with their counts."""
    day = job.settings["day"]
    per_day = ContactSettings(**job.settings["contacts"]).windows_per_day
    job.write(contacts=contacts, cell_windows=count_by_cell(contacts))
    job.draft.facts |= {
        "rows": len(contacts),
        "pair_windows": int(starts_pair(contacts).sum()),
        "duration_s": float(contacts["duration_s"].sum()),
        "windows": [day * per_day, (day + 1) * per_day],
        "cells": cells,
    }
