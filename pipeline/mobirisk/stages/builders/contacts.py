"""One day's contacts."""

import pandas as pd

from mobirisk.arrays import DAY_S
from mobirisk.city.grid import NO_CELL, Grid
from mobirisk.contacts.fixes import as_legs
from mobirisk.contacts.segments import reaching
from mobirisk.contacts.tables import contacts_of_day, count_by_cell, starts_pair
from mobirisk.contacts.visits import visits_of_day
from mobirisk.settings.data import ContactSettings
from mobirisk.stages.job import Job
from mobirisk.stages.labels import Labels
from mobirisk.store.tables import read_table


def build_contacts(job: Job) -> None:
    """Find who met whom in a day's trajectories and in those that run into it."""
    settings, day = ContactSettings(**job.settings["contacts"]), job.settings["day"]
    grid, (trajectories, labels) = Grid(**job.settings["grid"]), _trajectories(job)
    write_contacts(job, contacts_of_day(trajectories, grid, settings, day=day), grid.size, labels)


def build_visits(job: Job) -> None:
    """Find who passed which patch of ground when."""
    (trajectories, labels), settings = _trajectories(job), job.settings
    visits = visits_of_day(
        trajectories, Grid(**settings["grid"]), patch_m=settings["patch_m"], day=settings["day"]
    )
    job.write(visits=labels.for_storing(visits))


def _trajectories(job: Job) -> tuple[pd.DataFrame, Labels]:
    *before, today = (read_table(folder, "trajectories") for folder in job.folders("trajectories"))
    if "joined" in today:
        labels = Labels(pd.Index(today["person"].unique()))
        return as_legs(labels.numbered(today)), labels
    start_s = job.settings["day"] * DAY_S
    return pd.concat([*(reaching(table, start_s) for table in before), today]), Labels()


def build_repeat(job: Job) -> None:
    """Copy a recorded day to a later one."""
    facts = job.manifest("recorded")["facts"]
    first, stop = facts["windows"]
    shift = job.settings["day"] * (stop - first) - first
    for name in ("contacts", "cell_windows"):
        table = job.read("recorded", name)
        job.write(**{name: table.assign(window=table["window"] + shift)})
    job.draft.facts |= facts | {"windows": [first + shift, stop + shift]}


def write_contacts(job: Job, contacts: pd.DataFrame, cells: int, labels: Labels) -> None:
    """Store a day's numbered contacts from any source, with their counts."""
    day = job.settings["day"]
    per_day = ContactSettings(**job.settings["contacts"]).windows_per_day
    counts = count_by_cell(contacts)
    job.write(contacts=labels.for_storing(contacts), cell_windows=labels.for_storing(counts))
    job.draft.facts |= {
        "rows": len(contacts),
        "without_cell": int((contacts["cell"] == NO_CELL).sum()),
        "pair_windows": int(starts_pair(contacts).sum()),
        "duration_s": float(contacts["duration_s"].sum()),
        "outdoor_s": float(contacts.get("outdoor_s", contacts["duration_s"]).sum()),
        "windows": [day * per_day, (day + 1) * per_day],
        "cells": cells,
    }
