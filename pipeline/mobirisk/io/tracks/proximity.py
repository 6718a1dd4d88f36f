"""Logs of who was near whom, or of who stayed where."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from mobirisk.arrays import DAY_S, BoolArray, FloatArray, IntArray
from mobirisk.config.settings.data import LogReading
from mobirisk.io.tabular.names import METRES_PER_UNIT, SECONDS_PER_UNIT, normalise, unit_in, words
from mobirisk.io.tabular.table import Table
from mobirisk.io.tabular.times import Times, read_times, time_unit_in_name
from mobirisk.io.tabular.timestamps import CLOCK
from mobirisk.io.tabular.values import (
    has_units_in_cells,
    map_distinct,
    read_digits,
    read_ids,
    read_measurements,
)
from mobirisk.io.tracks.log_columns import (
    ARRIVES,
    SOCIOPATTERNS_S,
    column_of_end_dates,
    common_step_s,
    open_log,
)
from mobirisk.io.tracks.plausible import (
    drop_placeholders,
    loosely_spelled,
    note_alike_ids,
    numbers_the_rows,
)
from mobirisk.io.tracks.records import Records

_NAMES_IN_SECONDS = ("durations", "durationsec", "durationsecs", "durationseconds")
_OUTDOORS = {"outdoor", "outdoors", "outside", "exterior", "openair", "street", "park"}
_INDOORS = {"indoor", "indoors", "inside"}
_NO_PLACE = ("N/A", "#N/A", "NULL", "-")
_LONGEST_CONTACT_S = 366 * DAY_S
# Ours: a log of up to this many rows may skip steps by chance.
_SHORT_LOG_ROWS = 100
# Ours: from this resolution on, rows that come one second apart would be odd.
_COARSE_RESOLUTION_S = 10


def read_log(path: Path, settings: LogReading) -> Records:
    """Return `a` < `b`, `time_s`, `end_s`, `distance_m` or NaN, `place` or "", and `outdoors`.

    A stay in a venue has "" for `b`.
    """
    table = open_log(path, settings)
    a, b = _people(table)
    note_alike_ids(table, a, b)
    pair, _ = pd.factorize(a + "\n" + b)
    start = read_times(table, "time", settings, pair)

    detected = {}
    if "end" in table:
        end_s = _stated_ends(table, settings, start, pair)
    elif "duration" in table:
        end_s = start.seconds + _durations_s(table, settings, start)
    elif "direction" in table:
        end_s = _ends_by_swipes(table, a, start.seconds)
    else:
        detected["resolution_s"] = _resolution_s(table, settings, start, pair)
        end_s = start.seconds + detected["resolution_s"]
    is_too_long = end_s - start.seconds > _LONGEST_CONTACT_S
    table.refuse(is_too_long, "time", "starts a contact of over a year.\nCorrect it.")
    if not start.dated:
        detected["time_unit_s"] = start.unit_s

    columns = {
        "a": a,
        "b": b,
        "time_s": start.seconds,
        "end_s": end_s,
        "distance_m": _distances_m(table),
        "place": _places(table) if "place" in table else _empty_text(table),
        "outdoors": _outdoors(table) if "setting" in table else False,
    }
    records = Records.of(table, columns, dated=start.dated)
    records.detected |= detected
    if "direction" in table:
        # The user's setting has no such role, and a swipe out is only the end of a stay.
        records.detected["columns"].pop("direction", None)
        records.rows = records.rows[_arrives(table)]
        records.drop(records.rows["end_s"].isna(), "that come in and never go out")
    _drop_unusable(records, has_pairs="b" in table)
    return records


def _drop_unusable(records: Records, *, has_pairs: bool) -> None:
    if has_pairs:
        records.drop(records.rows["a"] == "", "without both people")
    else:
        records.drop(records.rows["a"] == "", "without a person")
        records.drop(records.rows["place"] == "", "without a venue")
    records.drop(records.rows["a"] == records.rows["b"], "of a person with themselves")
    records.drop(records.rows["end_s"].isna() | records.rows["time_s"].isna(), "without a time")
    records.drop(records.rows["end_s"] == records.rows["time_s"], "that last no time")
    if has_pairs:
        drop_placeholders(records)
    else:
        _end_at_next_arrival(records)
        records.notes.append(
            "The rows are stays, so everybody in a venue at one time is in contact."
        )


def _arrives(table: Table) -> BoolArray:
    return map_distinct(table["direction"], normalise, "str").isin(ARRIVES).to_numpy()


def _ends_by_swipes(table: Table, person: pd.Series, time_s: FloatArray) -> FloatArray:
    """Return when each swipe in is followed by a swipe out of the same place, and else NaN."""
    swipes = pd.DataFrame(
        {
            "person": person.to_numpy(),
            "place": table["place"].to_numpy(),
            "time_s": time_s,
            "leaves": ~_arrives(table),
        }
    )
    # Somebody who swipes out and in again at one moment has left first.
    in_order = swipes.sort_values(["time_s", "leaves"], ascending=[True, False])
    following = in_order.groupby(["person", "place"])[["time_s", "leaves"]].shift(-1).sort_index()
    table.note(f'Each swipe in of "{table.name("direction")}" is a stay until the next swipe out.')
    return following["time_s"].where(following["leaves"].eq(True)).to_numpy()


def _end_at_next_arrival(records: Records) -> None:
    """Keep everybody in one place at a time, since checking out is often forgotten."""
    in_order = records.rows.sort_values("time_s", kind="stable")
    following = in_order.groupby("a")[["time_s", "place"]].shift(-1)
    is_elsewhere = following["place"] != in_order["place"]
    overlaps = is_elsewhere & following["time_s"].between(
        in_order["time_s"], in_order["end_s"], inclusive="neither"
    )
    if overlaps.any():
        ends_s = in_order["end_s"].mask(overlaps, following["time_s"])
        records.rows = records.rows.assign(end_s=ends_s)
        records.notes.append(
            f"{overlaps.sum():,} stays overlap the same person's stay elsewhere, and end when that "
            "one begins."
        )


def _empty_text(table: Table) -> pd.Series:
    return table["a"].str[:0]


def _people(table: Table) -> tuple[pd.Series, pd.Series]:
    """Return each row's two ids, the lower first."""
    one = read_ids(table, "a")
    if "b" not in table:
        return one, _empty_text(table)
    other = read_ids(table, "b")
    if "a" not in table.settings.columns and normalise(table.name("a")) == "id":
        table.ask(
            numbers_the_rows(one),
            "a",
            doubt='is one of the ids in "id", which differs in every row',
            key="columns",
            how="to name both people's columns",
        )
    if "a_group" in table and "b_group" in table:
        one, other = _with_households(table, one, other)
    in_order = one < other
    return one.where(in_order, other), other.where(in_order, one)


def _with_households(table: Table, one: pd.Series, other: pd.Series) -> tuple[pd.Series, pd.Series]:
    """Put each person's household before their id, if ids are numbers within a household."""
    ones_home = read_ids(table, "a_group")
    others_home = read_ids(table, "b_group")
    homes_of_id = pd.concat([ones_home, others_home]).groupby(np.concatenate([one, other]))
    is_named_member = words(table.name("a"))[:1] in (["m"], ["member"])
    if not (homes_of_id.nunique().max() > 1 or is_named_member):
        return one, other

    def joined(home: pd.Series, member: pd.Series) -> pd.Series:
        return (home + "/" + member).mask(member == "", "")

    table.note("A person is a household and a member, as household/member.")
    return joined(ones_home, one), joined(others_home, other)


def _stated_ends(table: Table, settings: LogReading, start: Times, pair: IntArray) -> FloatArray:
    """Read the column of ends. A duration stands in where an end is missing."""
    if "date" in table and read_digits(table, "end").str.fullmatch(f"({CLOCK})?").all():
        end = _ends_from_clocks(table, settings, start, pair)
    else:
        end = read_times(table, "end", settings, pair)
    end_s = end.seconds
    is_wrong = (end_s < start.seconds) | (end.dated != start.dated)
    table.refuse(is_wrong, "end", "is before the row's start.\nCorrect it.")
    if "duration" in table and np.isnan(end_s).any():
        by_duration_s = start.seconds + _durations_s(table, settings, start)
        end_s = np.where(np.isnan(end_s), by_duration_s, end_s)
    return end_s


def _ends_from_clocks(table: Table, settings: LogReading, start: Times, pair: IntArray) -> Times:
    """Date each end by its own column of dates, or else by the start's date or the day after."""
    end_dates = column_of_end_dates(table)
    if end_dates is not None:
        table.used_without_role.add(end_dates)
        with_end_dates = replace(table, positions=table.positions | {"date": end_dates})
        return read_times(with_end_dates, "end", settings, pair)

    on_same_day = read_times(table, "end", settings, pair)
    is_after_midnight = on_same_day.seconds < start.seconds
    if not is_after_midnight.any():
        return on_same_day
    # Adding 24 hours would be an hour out in a night in which the clocks change.
    return read_times(table, "end", settings, pair, days_later=is_after_midnight.astype(np.int64))


def _resolution_s(table: Table, settings: LogReading, start: Times, pair: IntArray) -> float:
    """Return the time that a row stands for, in a log with neither ends nor durations."""
    resolution_s = settings.resolution_s
    if not resolution_s:
        _refuse_unless_sociopatterns(table, start.seconds)
        resolution_s = SOCIOPATTERNS_S
    has_unit = start.dated or settings.time_unit_s or time_unit_in_name(table, "time")
    if not has_unit:
        _refuse_counted_steps(table, start.seconds, pair, resolution_s)
    return resolution_s


def _refuse_unless_sociopatterns(table: Table, seconds: FloatArray) -> None:
    step_s = common_step_s(seconds)
    is_short_and_bare = not table.header and len(seconds) <= _SHORT_LOG_ROWS
    if step_s == SOCIOPATTERNS_S or (is_short_and_bare and step_s % SOCIOPATTERNS_S == 0):
        return
    steps_seen = f"; its times come in steps of {step_s:g} s" if step_s else ""
    table.ask(
        ~np.isnan(seconds),
        "time",
        doubt=f"starts a row without an end or a duration{steps_seen}",
        key="resolution_s",
        how="to the time a row stands for, or name its end or duration in contacts.columns",
    )


def _refuse_counted_steps(
    table: Table, times: FloatArray, pair: IntArray, resolution_s: float
) -> None:
    """Stop where a pair's rows come one unit apart, though each stands for many seconds."""
    gaps = pd.Series(times).sort_values().groupby(pd.Series(pair)).diff()
    gaps = gaps[gaps > 0]
    table.ask(
        resolution_s >= _COARSE_RESOLUTION_S and len(gaps) > 0 and gaps.median() == 1,
        "time",
        doubt=f"may count steps of {resolution_s:g} s, not seconds",
        key="time_unit_s",
        how=f"to {resolution_s:g} or to 1",
    )


def _durations_s(table: Table, settings: LogReading, start: Times) -> FloatArray:
    """Read 0:05:30, or numbers in the unit of the cell, a setting, the name, or else the times."""
    text = read_digits(table, "duration")
    if text.str.contains(":").any():
        is_wrong = ~text.str.fullmatch(r"(\d{1,5}:[0-5]\d:[0-5]\d(\.\d+)?)?")
        table.refuse(is_wrong, "duration", "is not a duration.\nWrite seconds, or 0:05:30.")
        return pd.to_timedelta(text).dt.total_seconds().to_numpy()

    numbers, stated_unit_s = read_measurements(table, "duration", SECONDS_PER_UNIT | {"m": 60})
    table.refuse(numbers < 0, "duration", "is a negative duration.\nCorrect it.")
    unit_s = settings.duration_unit_s or time_unit_in_name(table, "duration")
    has_stated_unit = not np.isnan(stated_unit_s).all()
    if has_units_in_cells(text) or (has_stated_unit and not unit_s):
        return numbers * stated_unit_s
    if unit_s is None and normalise(table.name("duration")) not in _NAMES_IN_SECONDS:
        unit_s = start.unit_s
        table.note(
            f"Durations are read in units of {unit_s:g} s. contacts.duration_unit_s changes that."
        )
    return numbers * (unit_s or 1)


def _distances_m(table: Table) -> FloatArray:
    if "distance" not in table:
        return np.full(len(table.rows), np.nan)
    name = table.name_with_unit("distance")
    unit_sizes = METRES_PER_UNIT
    # Anywhere but at the end, as in distance_in_cm, "in" is no unit.
    if words(name)[-1:] == ["in"]:
        unit_sizes = METRES_PER_UNIT | {"in": METRES_PER_UNIT["inch"]}
    unit_m = unit_in(name, unit_sizes) or 1
    # Only in a unit below a metre can a contact's distance reach 1,000.
    numbers, units_m = read_measurements(table, "distance", unit_sizes, below_1000=unit_m >= 1)
    distance_m = (numbers * np.nan_to_num(units_m, nan=1)).round(9)
    table.refuse(distance_m < 0, "distance", "is not a distance in metres.\nCorrect it.")
    return distance_m


def _places(table: Table) -> pd.Series:
    places = read_ids(table, "place")
    places = places.mask(places.str.upper().isin(_NO_PLACE), "")
    names = pd.Series(places.unique())
    alike = sorted(names[loosely_spelled(names).duplicated(keep=False)])
    if alike:
        table.note(f"These differ only in capitals, and are separate places: {alike[:8]}.")
    return places


def _outdoors(table: Table) -> pd.Series:
    setting = map_distinct(table["setting"], normalise, "str")
    unknown = sorted(set(setting.unique()) - _OUTDOORS - _INDOORS)
    if unknown:
        table.note(f"These settings count as indoors: {unknown[:12]}.")
    return setting.isin(_OUTDOORS)
