"""Stored contacts as the windows that models take."""

import functools
from collections.abc import Iterator
from itertools import zip_longest
from pathlib import Path

from mobirisk.epidemic.model import Window, split_windows, whole_day
from mobirisk.stages.job import Job
from mobirisk.stages.labels import read_labels
from mobirisk.store.tables import read_table

_SMALL_BYTES = 300_000


def days_of_windows(job: Job) -> Iterator[list[Window]]:
    """Yield the windows of each of a job's days."""
    per_day, days = job.settings["windows_per_day"], range(*job.settings["days"])
    if not job.has("contacts"):
        yield from map(whole_day, days)
        return
    for day, folder, visits in zip_longest(days, job.folders("contacts"), job.folders("visits")):
        small = not visits and (folder / "contacts.parquet").stat().st_size < _SMALL_BYTES
        yield (_remembered if small else _read)(folder, visits, job.roster, day, per_day)


def _read(
    folder: Path, visits: Path | None, roster: Path | None, day: int, per_day: int
) -> list[Window]:
    numbered = read_labels(roster).numbered
    stays = visits and numbered(read_table(visits, "visits"))
    return split_windows(
        numbered(read_table(folder, "contacts")), day=day, per_day=per_day, visits=stays
    )


# Every realisation reads the same days, and reading a small one takes longer than simulating it.
_remembered = functools.lru_cache(maxsize=160)(_read)
