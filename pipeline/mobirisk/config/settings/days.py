"""Settings that name a day by its number or by its date."""

import datetime as dt

from mobirisk.errors import InputError

DEFAULT_DAYS = 150
LEAD_IN_DAYS = 21
"""A city that follows counts starts this long before the first, since infections come sooner."""
MAX_DAYS = 10_000


def day_of(day: int | dt.date, day_0: dt.date | None, key: str) -> int:
    """Return a day's number, counted from `day_0`. An error names the setting `key`."""
    if isinstance(day, int):
        return day
    if day_0 is None:
        raise InputError(
            f"{key} is a date, but day 0 has none.\nSet start, or give a day's number."
        )
    return (day - day_0).days


def span_of(
    start: int | dt.date | None, end: int | dt.date | None, day_0: dt.date | None, key: str
) -> tuple[int, int]:
    """Return the first and last day of a period, both included.

    A period with no start, or one before the study's, begins on day 0. One with no end lasts
    until MAX_DAYS.
    """
    first = 0 if start is None else max(0, day_of(start, day_0, key))
    last = MAX_DAYS if end is None else day_of(end, day_0, key)
    if last < first:
        raise InputError(
            f"{key} ends on day {last}, before its start on day {first}.\nCorrect one."
        )
    return first, last
