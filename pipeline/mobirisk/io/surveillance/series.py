"""A file of counts as a series for each of its targets, with every version that it holds."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from mobirisk.arrays import BoolArray, FloatArray, IntArray
from mobirisk.config.settings.areas import AreaCountSettings
from mobirisk.errors import InputError, UndecidedError
from mobirisk.io.population.census import read_people
from mobirisk.io.surveillance import area_counts, periods, regions, totals
from mobirisk.io.surveillance.area_ids import NO_AREA, areas_of
from mobirisk.io.surveillance.areas import MOST_AREAS
from mobirisk.io.surveillance.count_rows import CountRows, keep_chosen_rows, read_count_rows
from mobirisk.io.surveillance.count_table import read_table_of_counts, with_known_areas
from mobirisk.io.surveillance.parts import rows_to_add
from mobirisk.io.surveillance.targets import split_by_target
from mobirisk.io.tabular.dates import epoch_day
from mobirisk.io.tabular.names import words
from mobirisk.io.tabular.table import Table
from mobirisk.io.tabular.values import read_ids
from mobirisk.surveillance.series import REGION, TARGETS, CountSeries, as_dates, months_later

_SAYS_HOW_IT_COUNTS = ("cum", "ncum", "total", "new", "daily")


@dataclass
class FileOfCounts:
    """What one file holds."""

    path: Path
    series: list[CountSeries] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    notes_on_targets: list[str] = field(default_factory=list)
    """Those on the further targets that could not be read."""
    choices: dict[str, Any] = field(default_factory=dict)
    """The keys of `[counts]` that would read it in the same way without any guess."""


def read_series(
    source: Path | pd.DataFrame,
    settings: AreaCountSettings,
    *,
    places: pd.Series | None = None,
    start: dt.date | None = None,
    keeps_earlier: bool = False,
) -> FileOfCounts:
    """Read every target from `start` on. `places` has the ids of any layer's areas."""
    candidates = {} if places is None else {"id": places}
    table = read_table_of_counts(source, settings, candidates)
    settings = keep_chosen_rows(table, settings)
    if table.rows.empty:
        raise InputError(f"{table.path} has no counts.\nGive at least four days or weeks.")
    width = len(table.header)
    table, is_by_area = with_known_areas(table, candidates)
    tables, columns = split_by_target(table, has_layer=is_by_area)
    if not is_by_area and not columns:
        table = regions.with_regions_in_rows(table, settings, region=None)
        tables = {"cases": table}

    found = FileOfCounts(table.path)
    choices_by_target = []
    for number, (target, own) in enumerate(tables.items()):
        try:
            rows = read_count_rows(
                own,
                _for_further_target(own, settings) if number else settings,
                start=start,
                timezone=None,
                is_rate=target == "value",
                keeps_versions=True,
            )
            if not rows.is_dated:
                _date_from(rows, start)
            first_day = None if keeps_earlier else start
            found.series.append(_as_series(rows, target, places if is_by_area else None, first_day))
            choices_by_target.append(rows.choices)
        except InputError as error:
            if not number or target in settings.columns:
                raise
            # Nobody asked for this column, so its faults do not stop the others.
            cause = " ".join(str(error).replace(str(table.path), table.path.name).splitlines())
            found.notes_on_targets.append(f"The {target} are not used. {cause}")
            columns.pop(target, None)

    first, *others = choices_by_target
    found.choices = {
        key: value for key, value in first.items() if all(each.get(key) == value for each in others)
    }
    roles = {
        role: table.reference(role)
        for role in ("date", "published", "area")
        if role in table and table.positions[role] < (width or len(table.rows.columns))
    }
    is_own_column = "count" not in table or table.positions["count"] < width or not width
    columns = roles | (columns if is_own_column else {})
    found.choices |= {f"columns.{role}": name for role, name in columns.items()}
    found.notes = table.all_notes() + ([] if settings.columns else [_columns_note(table, tables)])
    return found


def joined_series(
    files: Sequence[FileOfCounts], people_of_area: pd.Series | None, population: int | None
) -> list[CountSeries]:
    """Return the series of several files in the order of their targets, with their populations."""
    found: dict[tuple[int, bool], CountSeries] = {}
    source_of: dict[tuple[int, bool], Path] = {}
    if population is None and people_of_area is not None:
        population = round(people_of_area.sum())
    for file in files:
        for series in file.series:
            key = TARGETS.index(series.target), series.is_by_area
            if key in found:
                extent = "by area" if series.is_by_area else "of the whole region"
                raise InputError(
                    f"{source_of[key]} and {file.path} both have the {series.target} {extent}.\n"
                    "Join them into one file, or name only the columns that each is to give."
                )
            people = series.people
            if series.is_by_area and people_of_area is not None:
                people = people_of_area[series.locations].to_numpy(float)
            elif population and not series.is_by_area:
                people = np.array([population], float)
            found[key] = _without_impossible_counts(replace(series, people=people), file)
            source_of[key] = file.path
    return [found[key] for key in sorted(found)]


def _without_impossible_counts(series: CountSeries, file: FileOfCounts) -> CountSeries:
    """Make a count unknown if it is above its population."""
    is_too_high = (series.versions > series.people) & (not series.is_rate)
    if is_too_high[-1].any() and not series.is_by_area:
        first = as_dates(series.last_days[is_too_high[-1, :, 0].argmax()])
        file.notes_on_targets.append(
            f"{file.path.name}: {is_too_high[-1].sum():,} counts of {series.target} are above the "
            f"population, and taken as unknown. The first is that of {first}."
        )
    versions = np.where(is_too_high, np.nan, series.versions)
    has_counts = np.isfinite(versions[-1]).any(axis=0)
    if not has_counts.any():
        raise InputError(
            f"{file.path} has more {series.target} than people.\nCheck the population."
        )
    return replace(
        series,
        versions=versions[..., has_counts],
        locations=np.array(series.locations)[has_counts].tolist(),
        people=series.people[has_counts],
    )


def _for_further_target(table: Table, settings: AreaCountSettings) -> AreaCountSettings:
    """Let a name such as total_deaths speak for itself, whatever holds of the first target."""
    if any(word.startswith(_SAYS_HOW_IT_COUNTS) for word in words(table.name("count"))):
        return settings.replace(cumulative=None)
    return settings


def _columns_note(table: Table, tables: dict[str, Table]) -> str:
    taken = [f'"{table.name("date")}" is the date']
    taken += [
        f'"{own.name("count")}" has the {each}' for each, own in tables.items() if "count" in own
    ]
    return f"{table.path.name}: {', '.join(taken)}."


def _as_series(
    rows: CountRows, target: str, places: pd.Series | None, start: dt.date | None
) -> CountSeries:
    if places is None:
        location, locations = _own_locations(rows, is_rate=target == "value")
    else:
        location, locations = _areas_of_layer(rows, places)
    people = _people_in_rows(rows, location, len(locations))

    most_versions = periods.MOST_VALUES // (len(np.unique(rows.day)) * len(locations))
    published, version = _versions(rows, max(most_versions // 10, 1))
    column = version * len(locations) + location
    is_current = _is_current(rows, version, location)
    by_date = periods.by_date(rows, column, len(published) * len(locations), is_current)
    by_date = _carried_forward(by_date, len(published))
    counts = _new_counts(rows, by_date, location, len(locations), target)

    by_version = (counts.low + counts.high).reshape(-1, len(published), len(locations)) / 2
    last_days = _last_days(counts)
    is_in_study = counts.first_days >= (epoch_day(start) if start else -np.inf)
    versions = by_version[is_in_study].transpose(1, 0, 2)
    if len(published) > 1:
        # A version has no counts for the periods that had not ended when it came out.
        versions[published[:, None] < last_days[is_in_study]] = np.nan
    has_counts = np.isfinite(versions[-1]).any(axis=0)
    if not has_counts.any():
        raise InputError(
            f"{rows.table.path} has no whole count from {start or 'its start'} on.\n"
            "Check start, the dates and any empty counts."
        )
    series = CountSeries(
        target=target,
        period=counts.period,
        last_days=last_days[is_in_study],
        locations=np.array(locations)[has_counts].tolist(),
        versions=versions[..., has_counts],
        published=published if len(published) > 1 else last_days[-1:] + 1,
        people=people[has_counts],
        is_percent=target == "value"
        and _says_percent(rows.table)
        and bool(np.nanmax(versions) <= 100),
    )
    return series.as_known_on(int(series.published[-1]) + 1)


def _says_percent(table: Table) -> bool:
    """Tell whether the column's name, or the label of its rows, says per cent."""
    text = " ".join([table.name("count"), *table.rows.iloc[0]]).casefold()
    return any(word in text for word in ("%", "pct", "percent", "prozent"))


def _date_from(rows: CountRows, start: dt.date | None) -> None:
    if start is None:
        raise UndecidedError(
            f"{rows.table.locate(True, 'date')} is a day's number, and a forecast needs dates.\n"
            "Set start to the date of day 0.",
            "start",
        )
    rows.day = rows.day + epoch_day(start)


def _areas_of_layer(rows: CountRows, places: pd.Series) -> tuple[IntArray, list[str]]:
    """Keep the rows of the layer's areas that are to be added up, and return each one's area."""
    rows.keep(areas_of(read_ids(rows.table, "area"), places) != NO_AREA)
    area = areas_of(read_ids(rows.table, "area"), places)
    is_added = rows_to_add(rows, area)
    rows.keep(is_added)
    return area[is_added], places.tolist()


def _own_locations(rows: CountRows, *, is_rate: bool) -> tuple[IntArray, list[str]]:
    """Do the same for a file without a layer, whose finest column of regions gives the areas."""
    table = rows.table
    area_column = table.positions.pop("area", None)
    table.positions.pop("age", None)
    groups = regions.groups_of(table)
    if area_column is not None and area_column not in groups:
        groups.append(area_column)
    columns = regions.keep_each_case_once(rows, groups)
    finest = max(columns, key=lambda position: table.rows[position].nunique(), default=None)
    if finest is None or table.rows[finest].nunique() == 1:
        location = np.zeros(len(rows.day), np.int64)
        locations = [REGION]
    else:
        location, ids = pd.factorize(table.rows[finest].replace({"": "unknown"}), sort=True)
        locations = ids.tolist()
        _refuse_many_areas(table, finest, len(locations))
    is_twice = pd.DataFrame({0: rows.day, 1: rows.published, 2: location}).duplicated().to_numpy()
    table.refuse(
        is_rate & is_twice,
        "count",
        f"is one of several rates for its date, which cannot be added up.\n"
        f"Keep one kind of row with {table.section}.only.",
    )
    return location, locations


def _refuse_many_areas(table: Table, position: int, areas: int) -> None:
    if areas > MOST_AREAS:
        raise InputError(
            f'{table.path} has {areas:,} areas in "{table.header[position]}", and the limit is '
            f"{MOST_AREAS:,}.\nKeep those of your region, or merge them into larger areas."
        )


def _people_in_rows(rows: CountRows, location: IntArray, locations: int) -> FloatArray:
    """Return each location's population, if each of its last rows gives the same."""
    people = np.full(locations, np.nan)
    if "population" not in rows.table:
        return people
    by_row = pd.Series(read_people(rows.table, "population"))
    is_last = rows.day == pd.Series(rows.day).groupby(location).transform("max").to_numpy()
    given = by_row[is_last].groupby(location[is_last]).agg(["min", "max"])
    people[given.index] = given["max"].where(given["min"] == given["max"])
    return people


def _versions(rows: CountRows, most: int) -> tuple[IntArray, IntArray]:
    """Return the days of the last versions, and each row's. Older ones count as the first."""
    published = np.unique(rows.published).astype(np.int64)[-most:]
    return published, np.searchsorted(published, rows.published)


def _is_current(rows: CountRows, version: IntArray, location: IntArray) -> BoolArray:
    """Mark the rows that are the last word on their date and location within their version."""
    latest = pd.Series(rows.published).groupby([version, rows.day, location]).transform("max")
    return rows.published == latest.to_numpy()


def _carried_forward(counts: periods.CountsByDate, versions: int) -> periods.CountsByDate:
    """Let a count stand until a later version has another, since many list only what changed."""
    shape = len(counts.days), versions, -1
    is_listed = counts.is_listed.reshape(shape)
    source = np.maximum.accumulate(np.where(is_listed, np.arange(versions)[:, None], 0), axis=1)

    def carried(values: np.ndarray) -> np.ndarray:
        return np.take_along_axis(values.reshape(shape), source, axis=1).reshape(values.shape)

    return periods.CountsByDate(counts.days, *map(carried, counts[1:]))


def _new_counts(
    rows: CountRows, counts: periods.CountsByDate, location: IntArray, locations: int, target: str
) -> periods.PeriodCounts:
    """Turn what each version lists into each period's new counts."""
    latest = counts.low[:, -locations:]
    cumulative = target != "value" and totals.is_cumulative(rows, counts.days, latest)
    absent_is_zero = rows.is_line_list or bool(rows.settings.model_dump().get("absent_is_zero"))
    has_one_version = counts.low.shape[1] == locations
    if cumulative and rows.splits and has_one_version:
        everything = np.ones(len(location), bool)
        counts = area_counts.totals_of_parts(
            rows, counts, location, everything, carries=absent_is_zero
        )
    found = periods.into_periods(rows, counts, cumulative=cumulative, absent_is_zero=absent_is_zero)
    if not cumulative and not absent_is_zero and target != "value":
        area_counts.ask_if_zeros_are_absent(rows, latest, counts.is_listed[:, -locations:], found)
    if target == "value" and found.period == "week" and len(counts.days) > len(found.first_days):
        # Where days turn into weeks, a week's rate is the mean of its days'.
        is_used = found.window_of_date >= 0
        dates = np.bincount(found.window_of_date[is_used], minlength=len(found.first_days)).clip(1)
        found = found._replace(low=found.low / dates[:, None], high=found.high / dates[:, None])
    return found


def _last_days(counts: periods.PeriodCounts) -> IntArray:
    if counts.period == "month":
        return months_later(counts.first_days[0], np.arange(len(counts.first_days)))
    return counts.first_days + periods.DAYS_IN[counts.period] - 1
