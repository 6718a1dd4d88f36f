"""A column of times as seconds: in UTC, or counted from the data's own zero.

The column may hold written timestamps, Unix times, a spreadsheet's serial days or plain counts of
some unit. It may also hold times of day, which a column with the role "date" completes. The
thresholds that tell these apart are ours.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from mobirisk.arrays import DAY_S, HOUR_S, FloatArray, IntArray
from mobirisk.config.settings.data import TimedSettings
from mobirisk.io.tabular.names import SECONDS_PER_UNIT, has_word, normalise, unit_in, words
from mobirisk.io.tabular.rival_times import refuse_rival_time
from mobirisk.io.tabular.table import Table
from mobirisk.io.tabular.timestamps import CLOCK, in_standard_form, parse_timestamps
from mobirisk.io.tabular.values import is_numeric, read_digits, read_numbers
from mobirisk.io.tabular.zones import utc_offsets_s

# A count of seconds is taken for a Unix time from 1973 to 2191.
MIN_UNIX_S = 1e8
MAX_UNIX_S = 7e9
# Spreadsheets store a date as a serial number of days. These are those of three New Year's Days.
SERIAL_DAY_OF_1970 = 25_569
SERIAL_DAY_OF_2000 = 36_526
SERIAL_DAY_OF_2100 = 73_051

_MAX_SERIAL_SPAN_DAYS = 400
# Day numbers of at most 31 with a gap longer than this may have passed the end of a month.
_MAX_GAP_DAYS = 14
_UNIX_SUBUNITS_S = (1e-9, 1e-6, 1e-3)
_SECONDS_BY_NAME_ENDING = {
    "ms": 0.001, "millis": 0.001, "min": 60, "mins": 60, "minutes": 60, "hours": HOUR_S,
}  # fmt: skip
_WORDS_FOR_STEP = {"step", "timestep", "tick", "slot", "bin", "interval", "period"}


class Times(NamedTuple):
    """A column of times."""

    seconds: FloatArray
    """Each row's time, or NaN where it is missing."""
    dated: bool
    """Whether the seconds count from 1970 in UTC, and not from the data's own zero."""
    unit_s: float = 1.0
    """The unit in which undated times were written."""


def read_times(
    table: Table,
    role: str,
    settings: TimedSettings,
    series: IntArray,
    *,
    days_later: IntArray | int = 0,
) -> Times:
    """Read a column of times.

    Rows with the same `series` belong to one person or pair. Their order settles the hour that the
    clocks repeat in autumn. A clock falls `days_later` than the date beside it.
    """
    if role == "time":
        refuse_rival_time(table)
    text = read_digits(table, role)
    time_of_day_s = _times_of_day_s(table, role, text, settings) if "date" in table else None
    if time_of_day_s is not None:
        has_day_numbers = table["date"].str.fullmatch(r"\d{0,4}(\.0)?").all()
        if has_day_numbers:
            seconds = (_read_day_numbers(table) + days_later) * DAY_S + time_of_day_s
            return Times(seconds, dated=False, unit_s=settings.time_unit_s or 1)
        text = _joined_with_dates(table, text, time_of_day_s)

    text = in_standard_form(text)
    if is_numeric(text):
        return _read_numeric_times(table, role, settings, series)
    return _read_written_times(table, role, text, settings, series, days_later=days_later)


def time_unit_in_name(table: Table, role: str) -> float | None:
    """Return the seconds in the unit that ends a name such as duration_min, if there is one."""
    name = normalise(table.name(role))
    for ending, unit_s in _SECONDS_BY_NAME_ENDING.items():
        if name.endswith(ending):
            return unit_s
    # A column named only "hour" or "second" is a part of a time, and not a count of them.
    later_words = words(table.name_with_unit(role))[1:]
    return unit_in(" ".join(later_words), SECONDS_PER_UNIT)


def _times_of_day_s(
    table: Table, role: str, text: pd.Series, settings: TimedSettings
) -> FloatArray | None:
    """Return the seconds since midnight, or None if the times do not need the column of dates."""
    if text.str.match(CLOCK).any():
        on_day_zero = ("1970-01-01 " + text).mask(text == "", "")
        return parse_timestamps(table, role, on_day_zero).wall_clock_s
    if not text.str.fullmatch(r"\d{0,8}([.,]\d+)?").all():
        return None

    numbers = read_numbers(table, role)
    unit_s = settings.time_unit_s or time_unit_in_name(table, role)
    seconds = numbers * (unit_s or 1)
    if not _restarts_daily(seconds, table["date"]):
        return None
    if not unit_s and _could_be_clocks(numbers):
        table.ask(
            text != "",
            role,
            doubt=f'is a time of day beside "{table.name("date")}", in an unknown unit',
            key="time_unit_s",
            how="to 1 for seconds, or write it as 10:00:00",
        )
    return seconds


def _restarts_daily(seconds: FloatArray, dates: pd.Series) -> bool:
    """Tell a time of day from a time that runs on through the dates."""
    times_s = pd.Series(seconds)
    date_of_row = pd.Series(dates.to_numpy())
    spans = times_s.groupby(date_of_row).agg(["min", "max"]).dropna().sort_values("min")
    if len(spans) < 2 or spans["max"].max() > DAY_S:
        return False
    if len(spans) > 2:
        return True

    # A count from the start of an evening passes one midnight, with no more than its usual pause.
    pause_s = spans["min"].iloc[1] - spans["max"].iloc[0]
    longest_step_s = times_s.sort_values().groupby(date_of_row).diff().max()
    runs_on = 0 < pause_s <= min(longest_step_s, HOUR_S)
    return not runs_on


def _could_be_clocks(numbers: FloatArray) -> bool:
    """Tell whether the numbers may be clocks without colons: 930 for 9:30, or 93000 for 9:30:00."""
    given = numbers[~np.isnan(numbers)]
    fits_hhmm = given.max() <= 2400
    fits_hhmmss = ((given % 100 < 60) & (given % 10_000 < 6000)).all()
    return bool(fits_hhmm or fits_hhmmss)


def _read_day_numbers(table: Table) -> FloatArray:
    days = read_numbers(table, "date")
    longest_gap_days = np.diff(np.unique(days)).max(initial=0)
    table.refuse(
        longest_gap_days > _MAX_GAP_DAYS and np.nanmax(days) <= 31,
        "date",
        "may be a day of the month.\nWrite whole dates.",
    )
    return days


def _joined_with_dates(table: Table, text: pd.Series, time_of_day_s: FloatArray) -> pd.Series:
    """Write each row's date and time of day as one timestamp."""
    clocks = text
    if not text.str.match(CLOCK).any():
        written = pd.to_datetime(time_of_day_s, unit="s").strftime("%T.%f")
        clocks = pd.Series(written, index=text.index, dtype="str").fillna("")
    # A workbook gives a date as its midnight.
    dates = table["date"].str.removesuffix("T00:00:00")
    return (dates + " " + clocks).mask(clocks == "", "")


def _read_written_times(
    table: Table,
    role: str,
    text: pd.Series,
    settings: TimedSettings,
    series: IntArray,
    *,
    days_later: IntArray | int,
) -> Times:
    table.refuse(
        text.str.fullmatch(CLOCK),
        role,
        f"has no date.\nAdd a column of dates, and name it as date in {table.section}.columns.",
    )
    timestamps = parse_timestamps(table, role, text)
    if not timestamps.has_clock.any():
        remedy = f"Name the column with the clock as time in {table.section}.columns."
        table.refuse(text != "", role, f"has no time of day.\n{remedy}")

    wall_clock_s = timestamps.wall_clock_s + days_later * DAY_S
    offset_s = timestamps.utc_offset_s
    is_local = np.isnan(offset_s) & ~np.isnan(wall_clock_s)
    offset_s[is_local] = utc_offsets_s(
        table, role, wall_clock_s, is_local=is_local, timezone=settings.timezone, series=series
    )
    return Times(wall_clock_s - offset_s, dated=True)


def _read_numeric_times(
    table: Table, role: str, settings: TimedSettings, series: IntArray
) -> Times:
    numbers = read_numbers(table, role)
    median = float(np.nanmedian(numbers))
    unit_s = settings.time_unit_s or time_unit_in_name(table, role)

    if unit_s == DAY_S and _could_be_serial_days(numbers):
        is_given = ~np.isnan(numbers)
        seconds = ((numbers - SERIAL_DAY_OF_1970) * DAY_S).round(3)
        seconds[is_given] -= utc_offsets_s(
            table, role, seconds, is_local=is_given, timezone=settings.timezone, series=series
        )
        return Times(seconds, dated=True)

    if unit_s is None:
        _ask_if_unit_is_doubtful(table, role, numbers, median)
        unit_s = _unit_by_magnitude_s(median)
    seconds = _in_seconds(numbers, unit_s)
    if median * unit_s >= MIN_UNIX_S:
        return Times(_within_unix_range(table, role, seconds), dated=True)
    return Times(seconds, dated=False, unit_s=unit_s)


def _could_be_serial_days(numbers: FloatArray) -> bool:
    given = numbers[~np.isnan(numbers)]
    return bool(given.min() > SERIAL_DAY_OF_2000 and given.max() < SERIAL_DAY_OF_2100)


def _ask_if_unit_is_doubtful(table: Table, role: str, numbers: FloatArray, median: float) -> None:
    """Stop if numbers without a unit may be serial days or steps, and so not seconds."""
    is_given = ~np.isnan(numbers)
    name = table.name(role)
    # This is the normalised form of time_s, which states its unit.
    named_as_seconds = normalise(name) == "times"
    if (
        _could_be_serial_days(numbers)
        and np.ptp(numbers[is_given]) < _MAX_SERIAL_SPAN_DAYS
        and not named_as_seconds
    ):
        table.ask(
            is_given & (numbers % 1 != 0),
            role,
            doubt="could be seconds, or a spreadsheet's count of days",
            key="time_unit_s",
            how="to 1 or 86400",
        )

    chosen_by_user = role in table.settings.columns
    if has_word(name, _WORDS_FOR_STEP) and median < MIN_UNIX_S and not chosen_by_user:
        doubt = "counts steps of unknown length"
        table.ask(is_given, role, doubt=doubt, key="time_unit_s", how="to their seconds")


def _unit_by_magnitude_s(median: float) -> float:
    """Return the finest unit in which a number is a Unix time, or else one second."""
    for unit_s in _UNIX_SUBUNITS_S:
        if median * unit_s >= MIN_UNIX_S:
            return unit_s
    return 1.0


def _in_seconds(numbers: FloatArray, unit_s: float) -> FloatArray:
    units_per_second = 1 / unit_s
    if unit_s < 1 and units_per_second % 1 < 1e-6:
        # Dividing keeps whole seconds whole, where multiplying by 0.001 would not.
        return numbers / round(units_per_second)
    return numbers * unit_s


def _within_unix_range(table: Table, role: str, seconds: FloatArray) -> FloatArray:
    """Refuse a column in which many values are not Unix times, and clip a few such values.

    A few, such as the 0 of a logger that has just started, are dropped later like any stray time.
    """
    out_of_range = (seconds < MIN_UNIX_S) | (seconds > MAX_UNIX_S)
    tolerated = max(1, len(seconds) // 50) if len(seconds) >= 4 else 0
    if out_of_range.sum() > tolerated:
        table.refuse(out_of_range, role, "is far from the other times.\nCorrect or remove it.")
    return seconds.clip(0, MAX_UNIX_S)
