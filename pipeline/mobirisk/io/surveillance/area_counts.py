"""Counts by area and period, each as a range, since some are withheld."""

import datetime as dt
from pathlib import Path
from typing import Any, NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd

from mobirisk.arrays import BoolArray, FloatArray, IntArray
from mobirisk.config.settings.areas import AreaCountSettings
from mobirisk.errors import InputError, UndecidedError
from mobirisk.io.surveillance import periods, totals
from mobirisk.io.surveillance.area_ids import NO_AREA, areas_of, match_column, with_areas_in_rows
from mobirisk.io.surveillance.area_people import people_in_counts
from mobirisk.io.surveillance.areas import Areas, age_key
from mobirisk.io.surveillance.count_columns import ROW_NUMBER_NAMES
from mobirisk.io.surveillance.count_rows import CountRows, keep_chosen_rows, read_count_rows
from mobirisk.io.surveillance.count_table import read_table_of_counts
from mobirisk.io.surveillance.parts import rows_to_add
from mobirisk.io.surveillance.targets import split_by_target
from mobirisk.io.tabular import strata
from mobirisk.io.tabular.dates import EPOCH, epoch_day
from mobirisk.io.tabular.names import normalise
from mobirisk.io.tabular.table import Table
from mobirisk.io.tabular.values import map_distinct, read_ids

# A table with counts this low would have zeros too.
_FEW = 2
_IDS_SHOWN = 8


class AreaCounts(NamedTuple):
    """`low` and `high` are by window, area and age, and NaN where nothing is known.

    `people` is by area and age. Cases of unknown age are in a last group that has no people.
    """

    cells: gpd.GeoDataFrame
    people: FloatArray
    low: FloatArray
    high: FloatArray
    start: dt.date | None
    period_days: int
    notes: list[str]
    choices: dict[str, Any]
    """The settings that would read the files in the same way, by their dotted keys."""


def read_area_counts(
    path: Path,
    settings: AreaCountSettings,
    areas: Areas,
    start: dt.date | None,
    timezone: str | None = None,
) -> AreaCounts:
    """Read the counts from `start` on, and join them to their areas."""
    table = read_table_of_counts(path, settings, areas.candidates())
    settings = keep_chosen_rows(table, settings)
    table, id_column, columns = _join(table, areas)
    rows = read_count_rows(table, settings, start=start, timezone=timezone)
    ids = read_ids(table, "area")
    places = areas.places(id_column)
    area = areas_of(ids, places)
    # Each id that matches no area is a place of its own, with a negative number.
    place = np.where(area == NO_AREA, -1 - pd.factorize(ids)[0], area)
    is_added = rows_to_add(rows, place, preferred_ages=areas.age_bands())

    age = _age_keys(rows, is_added)
    ages = sorted(set(age[is_added & (area != NO_AREA)]) - {""})
    if not areas.has_population(ages) and "population" in table:
        areas.add_population(people_in_counts(rows, area, age, is_added, places), id_column)
        columns["population"] = table.reference("population")
    else:
        table.positions.pop("population", None)
    cells, people = areas.cells(id_column, ages)
    group, people = _age_groups(table, age, ages, people)

    # One more area gathers all the ids that match none.
    groups = people.shape[1]
    series = np.where(area == NO_AREA, len(cells), area) * groups + group
    counts = _new_cases(rows, settings, series, is_added, shape=(len(cells) + 1, groups))
    _note_unmatched(
        table, ids[area == NO_AREA], counts.high[:, -1], places.drop(np.unique(area[area >= 0]))
    )
    low, high = _plausible(rows, counts, area, people.sum(axis=1))

    skipped, start = _from_start(rows, counts.first_days, start)
    if np.isnan(low[skipped:].sum(axis=2)).all():
        raise InputError(
            f"{path} has no whole count from {start or 'its start'} on.\n"
            "Check start, the dates and any empty counts."
        )
    choices = {f"counts.{key}": value for key, value in rows.choices.items()}
    choices |= {f"counts.columns.{role}": name for role, name in columns.items()}
    return AreaCounts(
        cells=cells,
        people=people,
        low=low[skipped:],
        high=high[skipped:],
        start=start,
        period_days=periods.DAYS_IN[counts.period],
        notes=[
            *areas.notes,
            *table.all_notes(),
            *_notes_on_guesses(table, settings, areas, id_column),
        ],
        choices=choices | areas.choices(id_column),
    )


def without_counts(areas: Areas) -> AreaCounts:
    """Return the areas alone. Their id is the first column that tells them all apart."""
    candidates = areas.candidates()
    distinct = [name for name, ids in candidates.items() if ids.is_unique and (ids != "").all()]
    names = sorted(distinct or candidates, key=lambda name: normalise(name) in ROW_NUMBER_NAMES)
    if not names:
        raise InputError(f"{areas.path} has no column of names or ids.\nAdd one.")
    cells, people = areas.cells(names[0], [])
    nothing = np.zeros((0, *people.shape))
    notes = areas.notes + areas.notes_on_guesses(names[0])
    return AreaCounts(cells, people, nothing, nothing, None, 1, notes, areas.choices(names[0]))


def _join(table: Table, areas: Areas) -> tuple[Table, str, dict[str, str | int]]:
    """Return a table with a row for each count, the layer's ids, and the file's own columns."""
    if table.rows.empty:
        raise InputError(f"{table.path} has no counts.\nGive at least one day or week.")
    width = len(table.header)
    candidates = areas.candidates()
    table = with_areas_in_rows(table, candidates)
    remedy = "Spell the ids alike in both, or set areas.id and counts.columns.area."
    id_column = match_column(table, areas.path, candidates, remedy)
    tables, _ = split_by_target(table, has_layer=True)
    target, table = next(iter(tables.items()))
    if target == "value":
        key = f"{table.section}.columns"
        raise UndecidedError(
            f'{table.path}: "{table.name("count")}" is a rate, but a map of risk needs counts.\n'
            f"Name a column of counts as {key}.count. To forecast the rate, remove areas.file.",
            key,
        )
    columns = {
        role: table.reference(role)
        for role, position in table.positions.items()
        if role in ("date", "count", "age", "area") and (position < width or not table.header)
    }
    return table, id_column, columns


def _notes_on_guesses(
    table: Table, settings: AreaCountSettings, areas: Areas, id_column: str
) -> list[str]:
    notes = [] if settings.columns else [table.columns_note()]
    return notes + areas.notes_on_guesses(id_column)


def _age_keys(rows: CountRows, is_added: BoolArray) -> np.ndarray:
    """Return each row's age group, or "" if it is a total or is not known."""
    table = rows.table
    if "age" not in table:
        return np.full(len(is_added), "", object)
    keys = map_distinct(table["age"], age_key, "str").to_numpy()
    has_no_group = strata.is_unknown(table["age"]) | strata.says_total(table["age"])
    return np.where(has_no_group, "", keys)


def _age_groups(
    table: Table, age: np.ndarray, ages: list[str], people: FloatArray
) -> tuple[IntArray, FloatArray]:
    """Return each row's group among the people's, with one more for an unknown age."""
    if not people.shape[1] == len(ages) > 1:
        if len(ages) > 1:
            table.note_on_file("the ages are added up, since the areas have none to standardise by")
        return np.zeros(len(age), np.int64), people
    table.note_on_file(f"standardised by {len(ages)} age groups")
    group = pd.Index(ages).get_indexer(age) % (len(ages) + 1)
    return group, np.column_stack([people, np.zeros(len(people))])


def _new_cases(
    rows: CountRows,
    settings: AreaCountSettings,
    series: IntArray,
    is_added: BoolArray,
    shape: tuple[int, int],
) -> periods.PeriodCounts:
    """Return the new cases by window, area and age. The last area is the unmatched ids'."""
    counts = periods.by_date(rows, series, shape[0] * shape[1], is_added)

    # Where an area has any row on a date, an age without one has no cases.
    by_age = len(counts.days), *shape
    is_listed = counts.is_listed.reshape(by_age).max(axis=2)
    has_no_cases = is_listed.repeat(shape[1], axis=1) & ~counts.is_listed
    counts.low[has_no_cases] = 0
    counts.high[has_no_cases] = 0
    counts.is_listed[has_no_cases] = True

    by_area = counts.low.reshape(by_age).sum(axis=2)[:, :-1]
    cumulative = totals.is_cumulative(rows, counts.days, by_area)
    absent_is_zero = rows.is_line_list or bool(settings.absent_is_zero)
    if cumulative and rows.splits:
        counts = totals_of_parts(rows, counts, series, is_added, carries=absent_is_zero)
    found = periods.into_periods(rows, counts, cumulative=cumulative, absent_is_zero=absent_is_zero)
    if cumulative:
        rows.table.note_on_file("the first total holds all that went before, and is left out")
    elif not rows.is_line_list:
        ask_if_zeros_are_absent(rows, by_area, is_listed[:, :-1], found)

    by_window = len(found.first_days), *shape
    return found._replace(low=found.low.reshape(by_window), high=found.high.reshape(by_window))


def totals_of_parts(
    rows: CountRows,
    counts: periods.CountsByDate,
    series: IntArray,
    is_added: BoolArray,
    *,
    carries: bool,
) -> periods.CountsByDate:
    """Add up running totals again part by part, since an absent age or sex has no total of 0."""
    labels = (rows.table.rows[position] for position in rows.splits)
    part = strata.numbered(series, *labels)
    series_of_part = np.zeros(part.max() + 1, np.int64)
    series_of_part[part] = series
    by_part = periods.by_date(rows, part, len(series_of_part), is_added)

    def summed(parts: FloatArray) -> FloatArray:
        sums, _ = totals.sum_of_parts(
            counts.days, parts, series_of_part, counts.low.shape[1], carries=carries
        )
        return sums

    low = summed(by_part.low)
    high = summed(by_part.high)
    is_unknown = np.isnan(counts.high) | np.isnan(low) | np.isnan(high)
    return counts._replace(
        low=np.where(is_unknown, np.nan, low), high=np.where(is_unknown, np.nan, high)
    )


def ask_if_zeros_are_absent(
    rows: CountRows, by_area: FloatArray, is_listed: BoolArray, found: periods.PeriodCounts
) -> None:
    """Stop at a table of small counts that has gaps and no zeros, unless the user has said."""
    if rows.settings.model_dump().get("absent_is_zero") is not None:
        return
    has_rows = is_listed.any(axis=0)
    windows_listed = len(np.unique(found.window_of_date[found.window_of_date >= 0]))
    absent_dates = len(found.first_days) - windows_listed
    gaps = int((~is_listed[:, has_rows]).sum() + absent_dates * has_rows.sum())
    if gaps and 0 < np.nanmin(by_area, initial=np.inf) <= _FEW:
        of_areas = " of single areas" if is_listed.shape[1] > 1 else ""
        raise UndecidedError(
            f"{rows.table.path} has no row for {gaps:,} periods{of_areas}, and no row says 0.\n"
            "Set counts.absent_is_zero to true if it leaves out its zeros, or else to false.",
            "counts.absent_is_zero",
        )


def _note_unmatched(table: Table, ids: pd.Series, cases: FloatArray, places: pd.Series) -> None:
    """Tell of the ids that match no area, with their cases, and of the `places` without a row."""

    def listed(names: list[str]) -> str:
        more = " and more" if len(names) > _IDS_SHOWN else ""
        return ", ".join(names[:_IDS_SHOWN]) + more

    names = [name for name in ids.unique() if name]
    left_out = f"{np.nansum(cases.clip(0)):,.0f} cases"
    blanks = int((ids == "").sum())
    if names:
        also = f", as do {blanks:,} rows without an id" if blanks else ""
        table.note_on_file(
            f"{len(names):,} ids match no area{also}, and their {left_out} are left out: "
            f"{listed(names)}"
        )
    elif blanks:
        table.note_on_file(f"{left_out} without an id are left out")
    if len(places):
        table.note_on_file(f"{len(places):,} areas have no counts: {listed(places.tolist())}")


def _plausible(
    rows: CountRows, counts: periods.PeriodCounts, area: IntArray, people: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Return the areas' counts, of which those below 0 or above the population are unknown."""
    table = rows.table
    low = counts.low[:, :-1]
    high = counts.high[:, :-1]
    is_too_high = (low.sum(axis=2) > people) & (people > 0)
    if is_too_high.any():
        window = counts.window_of_date[np.unique(rows.day, return_inverse=True)[1]]
        is_its_row = is_too_high[window, area] & (window >= 0) & (area >= 0)
        table.note(
            f"{table.locate(is_its_row, 'area')} has more cases in one period than people. That "
            f"count is taken as unknown, as are all {is_too_high.sum():,} such counts."
        )
    is_impossible = (high < 0) | is_too_high[:, :, None]
    low = np.where(is_impossible, np.nan, low.clip(0))
    high = np.where(is_impossible, np.nan, high)

    has_rows = np.isin(np.arange(len(people)), area)
    unknown = int(np.isnan(low.sum(axis=2))[:, has_rows].sum() - is_too_high.sum())
    if unknown:
        table.note_on_file(
            f"{unknown:,} counts of single areas are absent, empty or negative, and so unknown"
        )
    return low, high


def _from_start(
    rows: CountRows, first_days: IntArray, start: dt.date | None
) -> tuple[int, dt.date | None]:
    """Return how many windows begin before `start`, and the first day of the next."""
    skipped = int(np.searchsorted(first_days, epoch_day(start))) if start and rows.is_dated else 0
    day_0 = EPOCH if rows.is_dated else start
    if day_0 is None or skipped == len(first_days):
        return skipped, start
    return skipped, day_0 + dt.timedelta(days=int(first_days[skipped]))
