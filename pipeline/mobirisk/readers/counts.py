"""Daily counts of detected cases."""

import datetime as dt
from pathlib import Path

import numpy as np
import pandas as pd

from mobirisk.errors import UndecidedError
from mobirisk.readers.cases import CASE_NAMES, read_statuses, read_study_days
from mobirisk.readers.table import Layout, Table, read_table
from mobirisk.readers.values import read_ids, read_numbers
from mobirisk.settings.data import TableSettings

_NAMES = {
    "count": "newcases count counts cases dailycases detected confirmed positives n casos"
} | {role: CASE_NAMES[role] for role in ("date", "person", "status")}


def read_counts(
    path: Path, settings: TableSettings, *, start: dt.date | None, timezone: str | None
) -> tuple[pd.Series, list[str]]:
    """Return the counts by day of the study, and notes. A day without a count is unknown, not 0.

    A table of single cases counts each person on the day that they were first confirmed.
    """
    table = read_table(path, settings, Layout("calibration", _NAMES, ["date"], _guess))
    day = read_study_days(table, "date", start, timezone)
    table.refuse(np.isnan(day), "date", "is not a day.\nGive one, or remove the row.")
    table.refuse(day < 0, "date", "is before day 0.\nSet start earlier, or remove the row.")
    single = "person" in table and "status" in table
    if "count" in table and ("count" in settings.columns or not single):
        count = read_numbers(table, "count", whole=True)
        table.refuse(
            (count < 0) | (count % 1 > 0),
            "count",
            "is not a count.\nGive a whole number, 0 or more.",
        )
        table.refuse(pd.Series(day).duplicated(), "date", "comes twice.\nAdd the counts up.")
        counts = pd.Series(count, day.astype(int)).dropna().sort_index()
        if len(counts) > 20 and counts.is_monotonic_increasing and counts.nunique() > 10:
            table.sheet.notes.append(
                f"{path.name}: the counts never fall. If they are cumulative, give daily ones."
            )
        return counts, table.notes
    if not single:
        key = "calibration.columns"
        raise UndecidedError(
            f"{path} has neither a count, nor a person and a status.\nSet {key}.count.", key
        )
    confirmed = (read_statuses(table) == "confirmed").to_numpy()
    first = pd.Series(day[confirmed]).groupby(read_ids(table, "person").to_numpy()[confirmed]).min()
    return pd.Series(
        np.bincount(first.astype(int), minlength=int(day.max(initial=-1)) + 1)
    ), table.notes


def _guess(table: Table) -> dict[str, int] | None:
    """Take two columns as the date and the count."""
    two = len(table.rows.columns) > 1 and (table.rows.iloc[:, 2:] == "").all(axis=None)
    return {"date": 0, "count": 1} if two else None
