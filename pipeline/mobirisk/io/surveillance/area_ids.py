"""Which of a layer's columns holds the ids that a table uses, and which area each id means.

Ids are compared in up to four ways, and the first that matches counts: as they are written; without
capitals and leading zeros; without a prefix that all the layer's ids share, so that 1 is W01; and
without a last check digit, as Brazil's municipalities have.

A column that merely numbers the layer's rows, such as OBJECTID, matches any small numbers by
chance. It is taken only if the user names it, or if the layer has no other ids.
"""

import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from mobirisk.arrays import IntArray
from mobirisk.errors import InputError, UndecidedError
from mobirisk.io.surveillance import wide
from mobirisk.io.surveillance.count_columns import (
    COUNT_NAMES,
    COUNT_SCREEN,
    ROW_NUMBER_NAMES,
    is_other_measure,
)
from mobirisk.io.tabular.columns import Layout, choose_columns
from mobirisk.io.tabular.names import normalise
from mobirisk.io.tabular.table import Table
from mobirisk.io.tabular.values import clean_id

NO_AREA = -1
# A shorter code would match by chance once its last digit is gone.
_FEWEST_DIGITS_WITH_CHECK = 6
# A column that is not named as the areas' must match this many times as many ids as one that is.
_ADVANTAGE_OF_A_NAME = 2

_CODE_BESIDE_CASES = re.compile(r"([A-Z]{2})[_ .](?i:cases)|(?i:cases)[_ .]([A-Z]{2})")
# Two such columns could be two diseases or two kinds of test.
_FEWEST_CODES = 3


class Match(NamedTuple):
    """A table's column and a layer's that have the same ids."""

    position: int
    layer_column: str
    matched: int
    area_of_id: tuple[int, ...]


def id_keys(ids: pd.Series) -> pd.Series:
    """Return ids as they are compared. A GIS or a spreadsheet may have dropped their zeros."""
    return ids.str.strip().str.casefold().str.replace(r"^0+(?=\d+$)", "", regex=True)


def areas_of(ids: pd.Series, places: pd.Series) -> IntArray:
    """Return the position of each id among the distinct `places`, or NO_AREA."""
    row, distinct = pd.factorize(ids)
    written = pd.Series(distinct, dtype="str")
    area = pd.Index(places).get_indexer(written)
    keys = id_keys(written)
    for number, keys_of_places in enumerate(_forms(places.reset_index(drop=True))):
        # Cutting ids short is a last resort, and never mixed with whole matches.
        if number > 0 and (area != NO_AREA).any():
            break
        unique = keys_of_places.drop_duplicates(keep=False)
        found = pd.Series(unique.index, unique).reindex(keys, fill_value=NO_AREA).to_numpy()
        area = np.where(area == NO_AREA, found, area)
    return np.where(written == "", NO_AREA, area)[row]


def _forms(places: pd.Series) -> Iterator[pd.Series]:
    keys = id_keys(places)
    yield keys
    parts = keys.str.extract(r"^(\D+)(\d+)$")
    if parts[0].notna().all() and parts[0].nunique() == 1:
        yield id_keys(parts[1])
    if places.str.fullmatch(rf"\d{{{_FEWEST_DIGITS_WITH_CHECK},}}").all():
        yield id_keys(places.str[:-1])


def match_column(
    table: Table, layer_path: Path, candidates: Mapping[str, pd.Series], remedy: str
) -> str:
    """Give the table the role "area", and return the layer's column that has the same ids."""
    named = [table.positions["area"]] if "area" in table else []
    others = [
        position
        for position in table.rows
        if position not in table.positions.values()
        and "area" not in table.settings.columns
        and not is_other_measure(table.header[position] if table.header else "")
    ]
    real_ids = {
        name: ids for name, ids in candidates.items() if normalise(name) not in ROW_NUMBER_NAMES
    }
    matches = _best_matches(table, named, real_ids)
    most = matches[0].matched if matches else 0
    areas = max(ids.nunique() for ids in candidates.values()) if candidates else 0
    if _ADVANTAGE_OF_A_NAME * most <= areas:
        by_values = _best_matches(table, others, real_ids)
        if by_values and by_values[0].matched >= _ADVANTAGE_OF_A_NAME * most:
            matches = by_values
    if not matches:
        matches = _by_row_numbers(table, named or others, layer_path, candidates, real_ids)
    if not matches:
        raise InputError(
            f"No id in {table.path} matches an area of {layer_path}. "
            f"{_examples(table, named or others, candidates)}\n{remedy}"
        )

    best, *rivals = matches
    for rival in rivals:
        if rival.position == best.position and rival.area_of_id != best.area_of_id:
            raise UndecidedError(
                f'{layer_path}: "{best.layer_column}" and "{rival.layer_column}" both have the ids '
                f"of {table.path.name}.\nSet areas.id.",
                "areas.id",
            )
    table.positions["area"] = best.position
    return best.layer_column


def _best_matches(
    table: Table, positions: list[int], candidates: Mapping[str, pd.Series]
) -> list[Match]:
    """Return the pairs of columns that match most ids."""
    matches = []
    for position in positions:
        written = table.rows[position].drop_duplicates().str.removesuffix(".0")
        ids = written.map(clean_id).astype("str")
        for name, of_layer in candidates.items():
            places = of_layer.reset_index(drop=True).drop_duplicates()
            area = areas_of(ids, places)
            feature = np.append(places.index, NO_AREA)[area]
            matches.append(Match(position, name, len(set(area) - {NO_AREA}), tuple(feature)))
    most = max((match.matched for match in matches), default=0)
    return [match for match in matches if match.matched == most > 0]


def _by_row_numbers(
    table: Table,
    positions: list[int],
    layer_path: Path,
    candidates: Mapping[str, pd.Series],
    real_ids: Mapping[str, pd.Series],
) -> list[Match]:
    matches = _best_matches(table, positions, candidates)
    other_ids = [name for name, ids in real_ids.items() if ids.is_unique]
    if matches and other_ids:
        raise UndecidedError(
            f'{layer_path}: only "{matches[0].layer_column.upper()}" matches the ids of '
            f"{table.path.name}, and it may just number the rows.\nSet areas.id to it if that is "
            f'right. Otherwise spell the ids as in "{other_ids[0]}".',
            "areas.id",
        )
    return matches


def _examples(table: Table, positions: list[int], candidates: Mapping[str, pd.Series]) -> str:
    ours = [f'"{table.rows[each].iloc[0]}"' for each in positions[:3] if table.rows[each].iloc[0]]
    theirs = [f'{name} "{ids.iloc[0]}"' for name, ids in list(candidates.items())[:6]]
    return (
        f"The table has {', '.join(ours) or 'no ids'}, and the layer {', '.join(theirs) or 'none'}."
    )


def with_areas_in_rows(table: Table, candidates: Mapping[str, pd.Series]) -> Table:
    """Lengthen a table that has a column for each area, named as "A1" or as "CASES_A1"."""
    if "area" in table:
        return table
    taken = {table.positions.get(role) for role in ("date", "age")}
    names = pd.Series(table.header, dtype="str").drop(list(taken - {None}))
    names = names[names != ""]
    forms = [
        pd.DataFrame({"stem": "", "id": names}),
        names.str.extract(r"^(?P<stem>.+)[_ .](?P<id>[^_ .]+)$").dropna(),
        names.str.extract(r"^(?P<id>[^_ .]+)[_ .](?P<stem>.+)$").dropna(),
    ]
    best = forms[0][:0]
    for form in forms:
        for name, ids in candidates.items():
            if len(form) < 2 or (normalise(name) in ROW_NUMBER_NAMES and len(candidates) > 1):
                continue
            own = form[areas_of(form["id"], ids.drop_duplicates()) != NO_AREA]
            if own["id"].nunique() > best["id"].nunique():
                best = own
    if best["id"].nunique() < 2 or ("count" in table.settings.columns and "count" in table):
        return table
    stem = _stem_of_cases(table, best["stem"].unique().tolist())
    return wide.with_a_row_for_each_area(table, best["id"][best["stem"] == stem].to_dict())


def with_coded_areas_in_rows(table: Table) -> Table:
    """Without a layer, lengthen a table whose only cases are in columns such as TX_cases."""
    matches = {
        position: _CODE_BESIDE_CASES.fullmatch(name)
        for position, name in table.unused_columns().items()
    }
    codes = {position: found[1] or found[2] for position, found in matches.items() if found}
    has_own_roles = any(role in table for role in ("area", "count", "cases"))
    if has_own_roles or len(codes) < _FEWEST_CODES:
        return table
    return wide.with_a_row_for_each_area(table, codes)


def _stem_of_cases(table: Table, stems: list[str]) -> str:
    """Choose among the measures that each area has a column for, such as CASES and TESTS."""
    if len(stems) == 1 and not is_other_measure(stems[0]):
        return stems[0]
    layout = Layout(
        section=table.section,
        usual_names={"count": COUNT_NAMES},
        required=["count"],
        screens={"count": COUNT_SCREEN},
    )
    position = choose_columns(stems, layout, {}, width=len(stems)).positions.get("count")
    if position is None:
        raise InputError(
            f"{table.path} has columns for each area that start or end with {stems}, and which "
            "are the cases is not clear.\nKeep one kind, and name each column by its id alone."
        )
    return stems[position]
