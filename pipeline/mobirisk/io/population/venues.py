"""What a user knows of venues."""

from pathlib import Path

import numpy as np
import pandas as pd

from mobirisk.arrays import FloatArray
from mobirisk.errors import InputError
from mobirisk.io.population.census import POSITION_NAMES, read_positions
from mobirisk.io.tabular.columns import Screen, name_list
from mobirisk.io.tabular.names import (
    METRES_PER_UNIT,
    SECONDS_PER_UNIT,
    has_word,
    normalise,
    spellings,
    unit_in,
)
from mobirisk.io.tabular.reader import NO_SECTION, plain_table
from mobirisk.io.tabular.table import Table
from mobirisk.io.tabular.values import is_numeric, read_ids, read_numbers
from mobirisk.venue_kinds import KINDS

_AREA_NAMES = tuple(
    name + unit
    for unit in ("m2", "sqm", "", "ft2", "sqft")
    for name in ("floorarea", "floor", "area", "size")
    if unit or name.endswith("area")
) + name_list("flache superficie surface floor? size?")
_FIGURES = {
    "floor_m2": _AREA_NAMES,
    "air_changes_per_h": name_list("airchangesperh airchangesperhour airchanges ach ventilation"),
    "opens_h": name_list("opensh opens opening open?"),
    "closes_h": name_list("closesh closes closing close?"),
}
_NAMES = {
    "venue": name_list("venue"),
    "name": name_list("name"),
    "kind": name_list("kind type"),
    **_FIGURES,
    **POSITION_NAMES,
}
COLUMNS = list(_NAMES)
# Ours: a "floor" with lower numbers than this is the storey.
_LEAST_AREA_M2 = 15
# Much of Europe writes half past eight as 8.30, which a spreadsheet shortens to 8.3.
_CLOCK_WITH_POINT = r"\d\d?[.,](15|30?|45)"


def _are_areas(text: pd.Series) -> bool:
    return not pd.to_numeric(text, errors="coerce").median() < _LEAST_AREA_M2


def _are_hours(text: pd.Series) -> bool:
    """Tell hours from a flag that says whether a venue is open."""
    given = text[text != ""]
    return bool(given.str.match(r"\d").all() and not given.isin(["0", "1"]).all())


def _has_known_unit(name: str) -> bool:
    return normalise(name) in (each.rstrip("?") for each in _AREA_NAMES) or not spellings(
        name
    ).isdisjoint(_AREA_NAMES)


_SCREENS = {
    "floor_m2": Screen(allows_name=_has_known_unit, allows_values=_are_areas),
    "opens_h": Screen(allows_values=_are_hours),
    "closes_h": Screen(allows_values=_are_hours),
}


def read_venues(path: Path) -> tuple[pd.DataFrame, list[str]]:
    """Return COLUMNS, with NaN or "" for what a row leaves as it is, and notes.

    The index names each row's file and line.
    """
    with plain_table(path, _NAMES, (), _SCREENS) as table:
        if "name" not in table and "venue" in table and not is_numeric(table["venue"]):
            table.positions["name"] = table.positions.pop("venue")
        identifying = {"venue", "name"} & table.positions.keys()
        if not identifying or identifying == table.positions.keys():
            raise InputError(
                f"{path} needs a column venue or name, and one of kind, {', '.join(_FIGURES)}.\n"
                f"Its columns are {[name for name in table.header if name]}."
            )
        venues = _read_columns(table)
        _check_rows(table, venues)
    notes = [note.replace(f"{NO_SECTION}.file", path.name) for note in table.all_notes()]
    return venues.set_axis([f"{path}, line {line}" for line in venues.index]), notes


def _read_columns(table: Table) -> pd.DataFrame:
    unknown = {"venue": np.nan, "name": "", "kind": ""} | dict.fromkeys(_FIGURES, np.nan)
    venues = pd.DataFrame(unknown, table.rows.index)
    readers = {
        "name": read_ids,
        "kind": read_ids,
        "venue": read_numbers,
        "floor_m2": _area_m2,
        "air_changes_per_h": read_numbers,
        "opens_h": _hours,
        "closes_h": _hours,
    }
    for role, read in readers.items():
        if role in table:
            venues[role] = read(table, role)
    _refuse_unread_area(table)

    venues["kind"] = venues["kind"].str.lower()
    venues["lon"], venues["lat"] = read_positions(table)
    return venues


def _check_rows(table: Table, venues: pd.DataFrame) -> None:
    is_unknown_kind = ~venues["kind"].isin(["", *KINDS])
    table.refuse(is_unknown_kind, "kind", f"is not a kind.\nUse one of: {', '.join(KINDS)}.")
    table.refuse(
        venues["floor_m2"] <= 0, "floor_m2", "is not an area.\nGive square metres above 0."
    )
    is_negative = venues["air_changes_per_h"] < 0
    table.refuse(is_negative, "air_changes_per_h", "is negative.\nGive 0 or more.")

    quoted = "name" if "name" in table else "venue"
    is_nameless = venues["venue"].isna() & (venues["name"] == "")
    table.refuse(is_nameless, quoted, "names no venue.\nGive its number or name.")
    has_half = venues["lon"].isna() != venues["lat"].isna()
    table.refuse(has_half, quoted, "has half a position.\nGive lon and lat.")
    is_repeated = venues.duplicated(["venue", "name", "lon", "lat"])
    table.refuse(is_repeated, quoted, "comes twice.\nKeep one row for it.")


def _hours(table: Table, role: str) -> FloatArray:
    """Read 8, 8.5 or 08:30."""
    if not unit_in(table.name_with_unit(role), SECONDS_PER_UNIT):
        table.refuse(
            table[role].str.fullmatch(_CLOCK_WITH_POINT),
            role,
            "could be hours and minutes, or decimal hours.\nWrite a colon, as in 08:30.",
        )
    clock = table[role].str.extract(r"^(?P<hour>\d\d?):(?P<minute>[0-5]\d)(?::00)?$").astype(float)
    as_number = (clock["hour"] + clock["minute"] / 60).astype("str")
    table.set_text(role, table[role].mask(clock["hour"].notna(), as_number))
    hours = read_numbers(table, role, below_1000=True)
    table.refuse((hours < 0) | (hours > 24), role, "is not a time of day.\nWrite 8 or 08:30.")
    return hours


def _area_m2(table: Table, role: str) -> FloatArray:
    in_square_feet = "ft" in normalise(table.name_with_unit(role))
    return read_numbers(table, role) * (METRES_PER_UNIT["ft"] ** 2 if in_square_feet else 1)


def _refuse_unread_area(table: Table) -> None:
    """Refuse an area in a unit that is not known, which would otherwise be left out in silence."""
    areas = [name for name in table.header if has_word(name, {"area", "floor"})]
    if areas and "floor_m2" not in table:
        raise InputError(
            f'{table.path}: the column "{areas[0]}" is not understood.\n'
            "Give square metres in a column floor_m2, or remove it."
        )
