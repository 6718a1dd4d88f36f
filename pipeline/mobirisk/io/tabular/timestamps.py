"""Written timestamps: a date, perhaps followed by a clock and an offset from UTC."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from mobirisk.arrays import DAY_S, HOUR_S, BoolArray, FloatArray
from mobirisk.io.tabular.dates import read_dates
from mobirisk.io.tabular.table import Table
from mobirisk.io.tabular.values import map_distinct

CLOCK = r"\d\d?:\d\d(:\d\d([.,]\d+)?)?( ?[aApP]\.? ?[mM]\.?)?"
"""The pattern of a time of day, such as 9:15, 21:15:30.5 or 9:15 p.m."""

# Kiribati's Line Islands are this far ahead of UTC.
_LARGEST_OFFSET_S = 14 * HOUR_S

# This is in the syntax of RE2, which Arrow uses. Any text fits it, if only as the date.
_TIMESTAMP = (
    r"(?i)^(?P<date>.*?)"
    r"(?:(?:T|,? +(?:at )?|_)"
    r"(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))?"
    r"[ \x{202f}\x{a0}]?(?P<am_pm>[ap]\.? ?m\.?)?"
    r" ?(?P<zone>Z|UTC|GMT|(?:UTC|GMT)?[-+]\d\d?(?::?\d\d)?)?"
    r")?$"
)
# "Tue Apr 03 18:00:09 +0000 2012", as Twitter and Foursquare write it, and C's ctime.
_YEAR_LAST = r"^(\w{3} \w{3}) +(\d\d?) (\d\d:\d\d:\d\d)( [-+]\d{4}| UTC| GMT)? (\d{4})$"
# "20260403T091530", where the minutes and seconds may be left out.
_COMPACT = r"^(20\d\d[01]\d[0-3]\d)T?([0-2]\d)([0-5]\d)?([0-5]\d)?(Z|[-+]\d{4})?$"


@dataclass(frozen=True)
class Timestamps:
    """A column of timestamps as they were written, with one entry for each row."""

    wall_clock_s: FloatArray
    """Seconds from the start of 1970 on the writer's own clock, or NaN for an empty cell."""
    utc_offset_s: FloatArray
    """How far that clock is ahead of UTC, or NaN if the text does not say."""
    has_clock: BoolArray
    """Whether a time of day was given. A date alone stands for its midnight."""


def in_standard_form(text: pd.Series) -> pd.Series:
    """Rewrite the two forms that `parse_timestamps` cannot read: year last, and compact."""
    if text.iloc[:100].str.match(_YEAR_LAST).any():
        text = text.str.replace(_YEAR_LAST, r"\1 \2 \5 \3\4", regex=True)
    if text[text != ""].iloc[:1000].str.match(_COMPACT).all():
        text = text.str.replace(_COMPACT, r"\1T\2:\3:\4\5", regex=True)
        # Absent minutes become 00, and absent seconds lose their colon.
        text = text.str.replace("::", ":00:")
        text = text.str.replace(r":(Z|[-+]|$)", r"\1", regex=True)
    return text


def parse_timestamps(table: Table, role: str, text: pd.Series) -> Timestamps:
    """Parse `text`, which has a cell for each row of the table. Errors quote the role's column."""
    fields = _split_fields(text)
    hour = _numbers(fields["hour"])
    minute = _numbers(fields["minute"])
    second = _numbers(fields["second"])
    am_pm = fields["am_pm"].str[:1].str.lower().to_numpy()
    has_am_pm = am_pm != ""

    # 24:00 is allowed, and so is a leap second.
    past_midnight = hour * 60 + minute + second / 60 > 24 * 60
    impossible = past_midnight | (minute > 59) | (second >= 61) | (has_am_pm & (hour > 12))
    table.refuse(impossible, role, "is not a time of day.\nCorrect it.")
    hour = np.where(has_am_pm, hour % 12 + np.where(am_pm == "p", 12, 0), hour)

    days = read_dates(table, role, fields["date"])
    utc_offset_s = map_distinct(fields["zone"], _utc_offset_s, "float64")
    is_no_zone = utc_offset_s.abs() > _LARGEST_OFFSET_S
    table.refuse(is_no_zone, role, "has an offset from UTC that no zone has.\nCorrect it.")
    return Timestamps(
        wall_clock_s=days * DAY_S + hour * HOUR_S + minute * 60 + second,
        utc_offset_s=utc_offset_s.to_numpy(copy=True),
        has_clock=(fields["hour"] != "").to_numpy(),
    )


def _split_fields(text: pd.Series) -> dict[str, pd.Series]:
    """Return the text of each group of `_TIMESTAMP`, which is empty where the group is absent."""
    codes, distinct = pd.factorize(text, use_na_sentinel=False)
    on_one_line = pa.array(distinct.str.replace("\n", " "), pa.string())
    groups = pc.extract_regex(on_one_line, _TIMESTAMP).take(codes)
    return {
        name: pd.Series(pc.struct_field(groups, name), dtype="str").set_axis(text.index)
        for name in ("date", "hour", "minute", "second", "am_pm", "zone")
    }


def _numbers(field: pd.Series) -> FloatArray:
    def convert(text: str) -> float:
        return float(text.replace(",", ".")) if text else 0.0

    return map_distinct(field, convert, "float64").to_numpy()


def _utc_offset_s(zone: str) -> float:
    """Read Z, UTC, +02, +0530 or GMT-3:30."""
    if not zone:
        return np.nan
    digits = "".join(character for character in zone if character.isdigit())
    if len(digits) > 2:
        offset_s = int(digits[:-2]) * HOUR_S + int(digits[-2:]) * 60
    else:
        offset_s = int(digits or "0") * HOUR_S
    return -offset_s if "-" in zone else offset_s
