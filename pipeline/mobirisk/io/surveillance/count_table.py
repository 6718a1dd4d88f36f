"""Opening a table of `[counts]`, from a file or from a frame."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd

from mobirisk.config.settings.areas import AreaCountSettings
from mobirisk.errors import InputError, UndecidedError
from mobirisk.io.surveillance import wide
from mobirisk.io.surveillance.area_ids import (
    match_column,
    with_areas_in_rows,
    with_coded_areas_in_rows,
)
from mobirisk.io.surveillance.count_columns import OF_AREAS, SCREENS
from mobirisk.io.surveillance.count_rows import keep_chosen_rows
from mobirisk.io.tabular.columns import Layout
from mobirisk.io.tabular.names import normalise
from mobirisk.io.tabular.reader import read_frame, read_table
from mobirisk.io.tabular.table import Table

_LAYOUT = Layout(
    section="counts",
    usual_names=OF_AREAS,
    required=["date"],
    screens=SCREENS,
    reshape=wide.with_a_row_for_each_date,
)
_PUBLISHED_NAMES = {"published", "asof", "asofdate", "vintage", "issuedate", "datastand"}


def read_table_of_counts(
    source: Path | pd.DataFrame, settings: AreaCountSettings, candidates: Mapping[str, pd.Series]
) -> Table:
    """Find the table's roles. `candidates` has any columns of a layer that could be its ids."""

    def read(layout: Layout) -> Table:
        if isinstance(source, Path):
            return read_table(source, settings, layout)
        return read_frame(source, settings, layout)

    names = {role: OF_AREAS[role] for role in OF_AREAS if role != "count"}
    without_count = replace(_LAYOUT, usual_names=names)
    names_targets = settings.columns.keys() & {"cases", "admissions", "deaths", "value"}
    try:
        table = read(without_count if names_targets else _LAYOUT)
    except UndecidedError as doubt:
        # Columns that all fit the count may each be an area's.
        try:
            table = read(without_count)
        except InputError:
            raise doubt from None
        if _lengthened(table, candidates) is table:
            raise
    for position, name in table.unused_columns().items():
        if normalise(name) in _PUBLISHED_NAMES:
            table.positions.setdefault("published", position)
    return table


def with_known_areas(table: Table, candidates: Mapping[str, pd.Series]) -> tuple[Table, bool]:
    """Give the role "area" to the column that has a layer's ids, and tell whether there is one."""
    table = _lengthened(table, candidates)
    if not candidates:
        return table, False
    if (
        "area" not in table
        and len(max(candidates.values(), key=len)) > 1
        and _has_one_row_for_each_date(table)
    ):
        return table, False
    try:
        match_column(table, Path("areas.file"), candidates, "Spell the ids alike in both.")
    except InputError:
        if "area" in table and table["area"].nunique() > 1:
            raise
        return table, False
    return table, True


def first_file_by_area(
    paths: Sequence[Path],
    readings: Sequence[AreaCountSettings],
    candidates: Mapping[str, pd.Series],
) -> int | None:
    """Return which of some files is the first to have a layer's ids."""
    for number, path in enumerate(paths):
        table = read_table_of_counts(path, readings[number], candidates)
        keep_chosen_rows(table, readings[number])
        if len(table.rows) and with_known_areas(table, candidates)[1]:
            return number
    return None


def _lengthened(table: Table, candidates: Mapping[str, pd.Series]) -> Table:
    """Turn any columns that are each one area's into rows."""
    if candidates:
        return with_areas_in_rows(table, candidates)
    if table.settings.columns.keys() & {"admissions", "deaths", "value"}:
        return table
    return with_coded_areas_in_rows(table)


def _has_one_row_for_each_date(table: Table) -> bool:
    """Know a region's totals, whose small counts could match the ids of areas by chance."""
    keys = [table.positions[role] for role in ("date", "published") if role in table]
    return not table.rows.duplicated(keys).any()
