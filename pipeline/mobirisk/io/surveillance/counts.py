"""A whole region's counts of detected cases, by day or by week, as `calibrate` needs them."""

import datetime as dt
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from mobirisk.arrays import BoolArray, FloatArray
from mobirisk.config.settings.analysis import CountReading
from mobirisk.errors import InputError, UndecidedError
from mobirisk.io.surveillance import periods, totals, wide
from mobirisk.io.surveillance.cases import CASE_NAMES, read_study_days
from mobirisk.io.surveillance.count_columns import (
    COUNT_NAMES,
    COUNT_SCREEN,
    DATE_NAMES,
)
from mobirisk.io.surveillance.count_rows import (
    CountRows,
    keep_chosen_rows,
    read_count_rows,
)
from mobirisk.io.surveillance.line_lists import PERSON_NAMES, is_first_confirmation, lists_cases
from mobirisk.io.surveillance.regions import groups_of, keep_each_case_once, with_regions_in_rows
from mobirisk.io.surveillance.row_dates import with_whole_dates
from mobirisk.io.tabular import strata
from mobirisk.io.tabular.columns import Layout
from mobirisk.io.tabular.dates import epoch_day
from mobirisk.io.tabular.reader import read_table
from mobirisk.io.tabular.table import Table

_NAMES = {
    "count": COUNT_NAMES,
    "date": DATE_NAMES,
    "person": PERSON_NAMES,
    "status": CASE_NAMES["status"],
}
_REGIONS_SHOWN = 20
# Ours: more negative counts than one in so many are no corrections.
_PERIODS_PER_CORRECTION = 5


class Counts(NamedTuple):
    """The count of each period by its first day. One without a count is unknown, not 0."""

    by_day: pd.Series
    period_days: int
    notes: list[str]


def read_counts(
    path: Path, settings: CountReading, *, start: dt.date | None, timezone: str | None
) -> Counts:
    """Read counts, or count single cases on the day that each was first confirmed."""
    layout = Layout(
        section="calibration",
        usual_names=_NAMES,
        required=["date"],
        screens={"count": COUNT_SCREEN},
        guess_positions=_guess_positions,
        reshape=wide.with_a_row_for_each_date,
    )
    table = read_table(path, settings, layout)
    if table.rows.empty:
        return Counts(pd.Series(dtype=float), 1, table.all_notes())

    settings = keep_chosen_rows(table, settings)
    table = with_regions_in_rows(table, settings, settings.region)
    if _lists_people(table, settings):
        if settings.region is not None:
            table.rows = table.rows[_is_in_region(table, groups_of(table), settings.region)]
        day = read_study_days(with_whole_dates(table), "date", start, timezone)
        counts = _first_confirmations(table, day)
        period_days = 1
    else:
        # In a table of counts, a status splits a count like any other column.
        table.positions.pop("status", None)
        rows = read_count_rows(table, settings, start=start, timezone=timezone)
        counts, period_days = _sum_of_regions(rows, settings)
        if rows.is_dated:
            counts.index -= _day_0(rows, start)

    early = counts[counts.index < 0]
    if len(early):
        table.note_on_file(
            f"{len(early):,} rows, with {early.sum():,.0f} cases, are before day 0 and left out"
        )
    return Counts(
        counts[counts.index >= 0], period_days, [*table.all_notes(), table.columns_note()]
    )


def _day_0(rows: CountRows, start: dt.date | None) -> int:
    if start is None:
        raise UndecidedError(
            f"{rows.table.locate(True, 'date')} is a date, but the study's days have none.\n"
            "Set start to the date of day 0, or give day numbers from 0.",
            "start",
        )
    return epoch_day(start)


def _lists_people(table: Table, settings: CountReading) -> bool:
    if "person" not in table:
        return False
    # A column of ids alone may just number the rows of counts.
    has_counts = "count" in table and ("count" in settings.columns or "status" not in table)
    if has_counts and settings.line_list is None:
        return False
    return lists_cases(with_whole_dates(table), settings)


def _first_confirmations(table: Table, day: FloatArray) -> pd.Series:
    is_counted = is_first_confirmation(table, day)
    is_undated = np.isnan(day)
    if is_undated.any():
        table.note(
            f"{table.locate(is_undated, 'person')} has no date. In all, {is_undated.sum():,} such "
            "rows are left out."
        )
    counts = pd.Series(day[is_counted]).astype(int).value_counts()
    days = counts.index.union(range(int(np.nanmax(day, initial=-1)) + 1))
    return counts.reindex(days, fill_value=0).sort_index()


def _sum_of_regions(rows: CountRows, settings: CountReading) -> tuple[pd.Series, int]:
    """Return the new cases of all the regions and groups together, and the days in a period."""
    table = rows.table
    groups = groups_of(table)
    if settings.region is not None:
        rows.keep(_is_in_region(table, groups, settings.region))
    keep_each_case_once(rows, groups)

    by_date, middle = _by_series(rows, groups)
    count = middle.shape[1]
    if count > 1:
        table.note_on_file(
            f"{count:,} regions or groups are added up; calibration.region picks one"
        )
    cumulative = totals.is_cumulative(rows, by_date.days, middle)
    if cumulative:
        _, by_part = _by_series(rows, rows.splits)
        summed = _summed_totals(table, by_date.days, by_part)
    else:
        summed = _summed(table, middle, has_zeros=not rows.is_line_list)
    by_date = by_date._replace(low=summed, high=summed, is_listed=~np.isnan(summed))
    found = periods.into_periods(
        rows, by_date, cumulative=cumulative, absent_is_zero=rows.is_line_list
    )
    if found.period == "month":
        raise InputError(
            f"{table.path} has monthly counts, which say too little about the speed of an "
            "epidemic.\nGive counts by day or by week."
        )
    period_days = periods.DAYS_IN[found.period]
    counts = pd.Series(found.high[:, 0], found.first_days)
    # The first total holds all that went before, unless it is no more than a period's count.
    if found.first_total is not None and found.first_total[0] <= counts.max():
        counts[found.first_days[0] - period_days] = found.first_total[0]
    return _without_corrections(table, counts.dropna().sort_index()), period_days


def _by_series(rows: CountRows, columns: list[int]) -> tuple[periods.CountsByDate, FloatArray]:
    """Return the counts of each combination of some columns' labels, and their ranges' middles."""
    labels = (rows.table.rows[position] for position in columns)
    series = strata.numbered(np.zeros(len(rows.day)), *labels)
    by_date = periods.by_date(rows, series, int(series.max()) + 1, np.ones(len(series), bool))
    return by_date, np.round((by_date.low + by_date.high) / 2)


def _is_in_region(table: Table, groups: list[int], region: str) -> BoolArray:
    is_in_region = np.zeros(len(table.rows), bool)
    for position in groups:
        is_in_region |= (table.rows[position].str.casefold() == region.casefold()).to_numpy()
    if not is_in_region.any():
        known = sorted({name for position in groups for name in table.rows[position]} - {""})
        key = "calibration.region"
        raise UndecidedError(
            f'{table.path} has no "{region}".\nSet {key} to one of {known[:_REGIONS_SHOWN]}.', key
        )
    return is_in_region


def _summed(table: Table, counts: FloatArray, *, has_zeros: bool) -> FloatArray:
    """Add the regions up into one column. A date is unknown only if it is so in all of them."""
    by_region = pd.DataFrame(counts)
    is_known = by_region.notna().any(axis=1)
    gaps = int(by_region[is_known].isna().sum(axis=None))
    if gaps and has_zeros:
        table.note_on_file(f"{gaps:,} counts of single regions are missing, and taken as 0")
    return by_region.sum(axis=1).where(is_known).to_numpy()[:, None]


def _summed_totals(table: Table, days: FloatArray, by_part: FloatArray) -> FloatArray:
    """Add running totals up into one column, which is unknown where a region's is."""
    if by_part.shape[1] == 1:
        return by_part
    whole = np.zeros(by_part.shape[1], np.int64)
    summed, lacks_part = totals.sum_of_parts(days, by_part, whole, 1, carries=False)
    summed[np.isnan(by_part).all(axis=1)] = np.nan
    is_unknown = np.isnan(summed)
    if lacks_part.any():
        table.note_on_file(
            f"on {lacks_part.sum():,} dates the total of a region or group is missing or far off. "
            f"On {(lacks_part & is_unknown).sum():,} of them it is too large to do without, so "
            "the sum is unknown"
        )
    table.refuse(
        len(days) > 1 and (is_unknown[1:] | is_unknown[:-1]).all(),
        "count",
        "starts running totals of which no two dates in a row have all the regions.\n"
        "Give every region a row on each date, or set calibration.region.",
    )
    return summed


def _without_corrections(table: Table, counts: pd.Series) -> pd.Series:
    negatives = int((counts < 0).sum())
    if not negatives:
        return counts
    table.refuse(
        negatives > 1 + len(counts) // _PERIODS_PER_CORRECTION,
        "count",
        "starts counts that often fall below 0.\nGive new cases, or check calibration.cumulative.",
    )
    table.note_on_file(f"{negatives:,} negative corrections are taken from the counts before them")
    return totals.corrected(counts)


def _guess_positions(table: Table) -> dict[str, int] | None:
    """Take two columns as the date and the count."""
    has_two = len(table.rows.columns) > 1 and (table.rows.iloc[:, 2:] == "").all(axis=None)
    return {"date": 0, "count": 1} if has_two else None
