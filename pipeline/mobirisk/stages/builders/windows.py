"""Stored contacts as the windows that models take."""

import functools
from collections.abc import Iterator
from pathlib import Path

from mobirisk.epidemic.model import Window, split_windows
from mobirisk.stages.job import Job
from mobirisk.stages.labels import read_labels
from mobirisk.store.tables import read_table

_SMALL_BYTES = 300_000


def days_of_windows(job: Job) -> Iterator[list[Window]]:
    """Yield the windows of each of a job's days."""
    per_day = job.settings["windows_per_day"]
    for day, folder in zip(range(*job.settings["days"]), job.folders("contacts"), strict=True):
        small = (folder / "contacts.parquet").stat().st_size < _SMALL_BYTES
        yield (_remembered if small else _read)(folder, job.roster, day, per_day)


def _read(folder: Path, roster: Path | None, day: int, per_day: int) -> list[Window]:
    contacts = read_labels(roster).numbered(read_table(folder, "contacts"))
    return split_windows(contacts, day=day, per_day=per_day)


# Every realisation reads the same days, and reading a small one takes longer than simulating it.
_remembered = functools.lru_cache(maxsize=160)(_read)
