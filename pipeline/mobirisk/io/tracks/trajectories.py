"""Recorded positions: tables, GPX, GeoLife, Google Takeout and SUMO's floating car data."""

from pathlib import Path

import numpy as np
import pandas as pd
from pyproj import CRS

from mobirisk.arrays import FloatArray
from mobirisk.city.projection import LONLAT, project
from mobirisk.config.settings.data import TrackReading
from mobirisk.io.maps.crs import LOCAL, parse_crs
from mobirisk.io.tabular.names import METRES_PER_UNIT, normalise, unit_in, words
from mobirisk.io.tabular.table import Table
from mobirisk.io.tabular.times import read_times
from mobirisk.io.tabular.values import is_numeric, read_ids, read_measurements, read_numbers
from mobirisk.io.tracks.plausible import note_alike_ids, settle_person
from mobirisk.io.tracks.records import Records
from mobirisk.io.tracks.track_columns import NAMES_IN_DEGREES, NAMES_IN_METRES, open_track

# Stands for the person in a file that has no ids.
OWNER = "\0"
_HOW_TO_SET_CRS = (
    'to "EPSG:4326" for degrees, "local" for plain metres, or the code of a projection'
)
# Ours: a file without ids has several people if this share of its times come again.
_MOST_REPEATED_TIMES = 0.3
# Degrees with three decimals are about this far out. Few fixes may be that round by chance.
_ERROR_OF_THREE_DECIMALS_M = 50
_FEWEST_FIXES_FOR_ROUNDING = 20
# Ours: coordinates that all lie within this many units are too close together for metres.
_TINY_EXTENT = 3
_LARGEST_ERROR_M = 1e6


def read_fixes(path: Path, settings: TrackReading, *, in_folder: bool = False) -> Records:
    """Return `person`, `time_s`, `leg`, and `x`, `y` in degrees, or in metres if local.

    A file without ids is one person's, and every `person` is then OWNER.
    """
    given_crs = parse_crs(settings.crs, "trajectories.crs") if settings.crs else LONLAT
    degrees_first = bool(given_crs and given_crs.is_geographic)
    table = open_track(path, settings, degrees_first=degrees_first, in_folder=in_folder)
    settle_person(table, in_folder=in_folder)
    person = _ids_or(table, "person", OWNER)
    note_alike_ids(table, person)
    series, _ = pd.factorize(person)
    times = read_times(table, "time", settings, series)
    if "person" not in table and not table.sheet.is_converted:
        _refuse_several_people(table, times.seconds)

    x = read_numbers(table, "x", below_1000=_is_named_in_degrees(table))
    y = read_numbers(table, "y", below_1000=_is_named_in_degrees(table))
    crs = _settle_crs(table, settings, given_crs, x, y)
    if crs is not None and crs.is_geographic:
        x, y = _with_hemispheres(table, x, y)
    # A receiver without a fix often writes zeros.
    at_origin = (x == 0) & (y == 0) & (crs is not None)
    x, y = _in_metres_or_degrees(table, crs, x, y)

    columns = {
        "person": person,
        "time_s": times.seconds,
        "x": x,
        "y": y,
        "leg": _ids_or(table, "leg", ""),
        "error_m": _errors_m(table, x, y, in_degrees=crs is not None),
    }
    records = Records.of(table, columns, dated=times.dated)
    records.detected["crs"] = settings.crs or ("EPSG:4326" if crs else LOCAL)
    if not times.dated:
        records.detected["time_unit_s"] = times.unit_s
    records.drop(at_origin, "at 0, 0")
    _drop_unusable(records, settings)
    records.accuracy_m = _count_by_error(records.rows.pop("error_m").dropna())
    return records


def _ids_or(table: Table, role: str, default: str) -> pd.Series:
    if role in table:
        return read_ids(table, role)
    return pd.Series(default, table.rows.index, dtype="str")


def _refuse_several_people(table: Table, seconds: FloatArray) -> None:
    comes_again = pd.Series(seconds).duplicated() & ~table.rows.duplicated().to_numpy()
    table.ask(
        comes_again & (comes_again.mean() > _MOST_REPEATED_TIMES),
        "time",
        doubt="is a time at which a file without ids has several positions",
        key="columns",
        how="to name the person's",
    )


def _drop_unusable(records: Records, settings: TrackReading) -> None:
    records.drop(records.rows["person"] == "", "without a person")
    records.drop(records.rows["time_s"].isna(), "without a time")
    records.drop(records.rows[["x", "y"]].isna().any(axis=1), "without a position")
    if settings.max_error_m:
        is_inaccurate = records.rows["error_m"] > settings.max_error_m
        records.drop(is_inaccurate, "beyond trajectories.max_error_m")


def _count_by_error(errors_m: pd.Series) -> dict[str, int]:
    """Count the fixes by their error, cut to its first digit."""
    errors_m = errors_m.clip(1, _LARGEST_ERROR_M)
    power_of_ten = 10 ** np.floor(np.log10(errors_m))
    rounded_m = errors_m // power_of_ten * power_of_ten
    return {f"{error_m:g}": int(fixes) for error_m, fixes in rounded_m.value_counts().items()}


def _errors_m(table: Table, x: FloatArray, y: FloatArray, *, in_degrees: bool) -> FloatArray:
    """Return each fix's stated error, or that of degrees that were rounded to three decimals."""
    if "accuracy" in table and is_numeric(table["accuracy"].str.rstrip("cm ")):
        errors, unit_m = read_measurements(table, "accuracy", METRES_PER_UNIT, below_1000=True)
        return errors * np.nan_to_num(unit_m, nan=1)
    may_be_rounded = in_degrees and len(x) >= _FEWEST_FIXES_FOR_ROUNDING
    is_rounded = may_be_rounded and all((abs(axis - axis.round(3)) < 1e-9).all() for axis in (x, y))
    return np.full(len(x), _ERROR_OF_THREE_DECIMALS_M if is_rounded else np.nan)


def _is_named_in_degrees(table: Table) -> bool:
    name = table.name_with_unit("x")
    return not {*NAMES_IN_DEGREES["x"], "deg"}.isdisjoint([normalise(name), *words(name)])


def _is_named_in_metres(table: Table) -> bool:
    name = table.name_with_unit("x")
    return normalise(name) in NAMES_IN_METRES["x"] or bool(unit_in(name, METRES_PER_UNIT))


def _settle_crs(
    table: Table, settings: TrackReading, crs: CRS | None, x: FloatArray, y: FloatArray
) -> CRS | None:
    """Hold the numbers against their coordinate system, and return it. None means plain metres."""
    could_be_degrees = (np.abs(x) <= 180) & (np.abs(y) <= 90)
    mostly_degrees = could_be_degrees.sum() > np.isfinite(x + y).sum() / 2
    named_in_degrees = _is_named_in_degrees(table)

    if settings.crs is None and not named_in_degrees:
        if mostly_degrees and (_is_too_fine_for_metres(x, y) or not _is_named_in_metres(table)):
            doubt = "could be in degrees or in metres"
            table.ask(could_be_degrees, "x", doubt=doubt, key="crs", how=_HOW_TO_SET_CRS)
        table.note(
            "Positions are read as plain metres. If they are projected, set trajectories.crs."
        )
        return None

    if crs is not None and crs.is_geographic:
        remedy = "Correct it, or check trajectories.crs and the order in trajectories.columns."
        table.refuse(np.abs(x) > 180, "x", f"is not a longitude.\n{remedy}")
        table.refuse(np.abs(y) > 90, "y", f"is not a latitude.\n{remedy}")
    elif mostly_degrees and (named_in_degrees or crs is not None):
        doubt = f'looks like degrees, not "{settings.crs}"'
        table.ask(could_be_degrees, "x", doubt=doubt, key="crs", how=_HOW_TO_SET_CRS)
    return crs


def _with_hemispheres(table: Table, x: FloatArray, y: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Give degrees their signs, if a logger wrote E or W and N or S in two columns of their own."""
    east_or_west = _column_of_letters(table, ["E", "W"])
    north_or_south = _column_of_letters(table, ["N", "S"])
    if east_or_west is None or north_or_south is None:
        return x, y
    table.used_without_role.update([east_or_west, north_or_south])
    table.note_on_file("degrees that are marked W or S are read as negative")
    is_west = table.rows[east_or_west] == "W"
    is_south = table.rows[north_or_south] == "S"
    return np.where(is_west, -abs(x), x), np.where(is_south, -abs(y), y)


def _column_of_letters(table: Table, letters: list[str]) -> int | None:
    """Return the unused column that holds nothing but some letters, the nearest to the degrees."""
    found = []
    for position in table.unused_columns():
        text = table.rows[position]
        if text.isin([*letters, ""]).all() and (text != "").any():
            found.append(position)
    return min(found, key=lambda position: abs(position - table.positions["y"]), default=None)


def _is_too_fine_for_metres(x: FloatArray, y: FloatArray) -> bool:
    """Tell whether coordinates all lie within a few units, and have more than three decimals."""
    extent = max(np.nanmax(axis) - np.nanmin(axis) for axis in (x, y))
    return bool(extent < _TINY_EXTENT and (np.abs(x - x.round(3)) > 1e-9).any())


def _in_metres_or_degrees(
    table: Table, crs: CRS | None, x: FloatArray, y: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Turn plain coordinates into metres, and those of any system into longitude and latitude."""
    if crs is None:
        x_unit_m = unit_in(table.name_with_unit("x"), METRES_PER_UNIT) or 1
        y_unit_m = unit_in(table.name_with_unit("y"), METRES_PER_UNIT) or 1
        return x * x_unit_m, y * y_unit_m
    if crs != LONLAT:
        x, y = project(x, y, crs, LONLAT)
        table.refuse(np.isinf(x), "x", f"lies outside {crs.name}.\nCheck trajectories.crs.")
    return x, y
