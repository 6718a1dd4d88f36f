"""Counts by date, laid out as new cases in consecutive days, weeks or months.

The spacing of the dates shows the period. A weekly report may come a few days early or late. A file
that changes between days and weeks is read in weeks throughout, and so are sums over the last seven
days, of which every seventh is kept.
"""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from mobirisk.arrays import BoolArray, FloatArray, IntArray
from mobirisk.config.settings.days import MAX_DAYS
from mobirisk.errors import InputError
from mobirisk.io.surveillance import totals
from mobirisk.io.surveillance.count_rows import CountRows
from mobirisk.io.surveillance.row_dates import Period
from mobirisk.io.tabular.names import normalise, words

# A month's length is nominal.
DAYS_IN = {"day": 1, "week": 7, "month": 30}
MOST_VALUES = 50_000_000

_SAYS_LAST_DAY = {"end", "ending", "ended", "weekending", "fin", "bis", "ende"}
_SAYS_FIRST_DAY = {"start", "starting", "beginning", "commencing", "inicio", "debut", "beginn"}
_DAYS_IN_NAME = re.compile(r"(?:last|past)?(\d\d?|seven)(?:d$|day|tag|dia|jour|giorn)|last(\d\d?)")
_WEEKS_IN_NAME = re.compile(r"(?<!\d)([1-8])(?:week(?!ly)|wk|woche|semana(?!l)|semaine|settiman)")
_SAYS_FORTNIGHT = re.compile("fortnight|biweekly|twoweek")
_SAYS_WEEKLY = {"weekly", "week", "wochentlich", "woche", "semanal", "semanales", "hebdomadaire"}
# The sums of so many days fit dates of each spacing. A 1 says that a count is not a rolling sum.
_FITTING_ROLLING_DAYS = {"week": (1, 7), "month": (1, 28, 29, 30, 31)}
# Ours: so many steps of a week in a row are no gaps in a daily series.
_TELLING_WEEKLY_STEPS = 3
_FEWEST_DAILY_STEPS = 6
_NO_WINDOW = -1


class CountsByDate(NamedTuple):
    """Arrays with a row for each of the file's dates, and a column for each series."""

    days: FloatArray
    low: FloatArray
    high: FloatArray
    is_listed: BoolArray
    """Whether the file has any row for it. If not, its count is NaN."""


class PeriodCounts(NamedTuple):
    """New cases, with a row for each period and a column for each series."""

    period: Period
    first_days: IntArray
    low: FloatArray
    high: FloatArray
    window_of_date: IntArray
    """The row in which each of the file's dates ended up, or a negative number."""
    first_total: FloatArray | None
    """Of running totals: that of the period before the first, which holds all that went before."""


class _Calendar(NamedTuple):
    period: Period
    first_days: IntArray
    window_of_date: IntArray
    days_covered: IntArray | None = None
    """By date, if some dates stand for a day and others for a week."""


def by_date(rows: CountRows, series: IntArray, count: int, is_added: BoolArray) -> CountsByDate:
    """Add up the rows of each date and series."""
    days, date = np.unique(rows.day, return_inverse=True)
    refuse_many_values(rows, len(days), count)
    place = (date * count + series)[is_added]
    shape = len(days), count

    def summed(values: FloatArray | None) -> np.ndarray:
        weights = None if values is None else values[is_added]
        return np.bincount(place, weights, len(days) * count).reshape(shape)

    is_listed = summed(None) > 0
    low = np.where(is_listed, summed(rows.low), np.nan)
    high = np.where(is_listed, summed(rows.high), np.nan)
    return CountsByDate(days, low, high, is_listed)


def refuse_many_values(rows: CountRows, periods: int, series: int) -> None:
    """Refuse counts that would fill too much memory, or span more days than a study can."""
    span_days = np.ptp(rows.day)
    is_first = rows.day == rows.day.min()
    rows.table.refuse(
        is_first & (span_days > MAX_DAYS),
        "date",
        f"is {span_days:,.0f} days before the last, and the limit is {MAX_DAYS:,} days.\n"
        "Correct it, or keep the later rows.",
    )
    rows.table.refuse(
        is_first & (periods * series > MOST_VALUES),
        "date",
        f"starts {periods * series:,} counts for all dates, areas and ages, and the limit is "
        f"{MOST_VALUES:,}.\nKeep the later rows, or fewer areas.",
    )


def into_periods(
    rows: CountRows, counts: CountsByDate, *, cumulative: bool, absent_is_zero: bool
) -> PeriodCounts:
    """Return each period's new cases. With `absent_is_zero`, no row means no new case."""
    calendar = _find_calendar(rows, counts, cumulative=cumulative)
    refuse_many_values(rows, len(calendar.first_days), counts.low.shape[1])
    if calendar.period == "month":
        rows.table.note_on_file("the counts are monthly")
    rows.choices |= {"period": calendar.period, "cumulative": cumulative}
    low, high = (
        _by_window(values, counts.is_listed, calendar, cumulative=cumulative, fills=absent_is_zero)
        for values in (counts.low, counts.high)
    )
    if not cumulative:
        return PeriodCounts(
            calendar.period, calendar.first_days, low, high, calendar.window_of_date, None
        )

    rows.table.note_on_file("the counts are read as running totals")
    is_restart = totals.restarts(calendar.first_days.astype(float), high)
    if is_restart.any():
        rows.table.note_on_file(f"the totals start again from 0 in {is_restart.sum()} periods")
    new_low, new_high = totals.new_cases(low, high, is_restart)
    _note_rises_across_gaps(rows, high)
    window_of_date = calendar.window_of_date - 1
    return PeriodCounts(
        calendar.period, calendar.first_days[1:], new_low, new_high, window_of_date, high[0]
    )


def _note_rises_across_gaps(rows: CountRows, running_totals: FloatArray) -> None:
    """Count the cases that belong to no single period, since the total before them is missing."""
    by_series = pd.DataFrame(running_totals)
    rises = by_series.ffill().diff().clip(lower=0)
    undated_cases = rises[by_series.shift().isna()].sum().sum()
    if undated_cases:
        rows.table.note_on_file(
            f"the totals rise by {undated_cases:,.0f} cases across periods that have no total. "
            "Those periods are unknown, and these cases are left out"
        )


def _by_window(
    values: FloatArray, is_listed: BoolArray, calendar: _Calendar, *, cumulative: bool, fills: bool
) -> FloatArray:
    """Sum the dates of each window. Of running totals, each window has at most one date."""
    is_used = calendar.window_of_date != _NO_WINDOW
    window = calendar.window_of_date[is_used]
    period_days = DAYS_IN[calendar.period]
    days = (
        np.full(len(values), period_days)
        if calendar.days_covered is None
        else calendar.days_covered
    )
    shape = len(calendar.first_days), values.shape[1]

    sums = np.zeros(shape)
    days_listed = np.zeros(shape, np.int64)
    np.add.at(sums, window, np.where(is_listed, values, 0)[is_used])
    np.add.at(days_listed, window, (is_listed * days[:, None])[is_used])
    is_whole = days_listed >= period_days
    if not fills:
        return np.where(is_whole, sums, np.nan)
    if not cumulative:
        return sums
    # A total stays as it was until its next row, and is 0 before its first.
    last_listed = np.maximum.accumulate(np.where(is_whole, np.arange(len(sums))[:, None], 0))
    return np.take_along_axis(sums, last_listed, axis=0)


def _find_calendar(rows: CountRows, counts: CountsByDate, *, cumulative: bool) -> _Calendar:
    days = counts.days.astype(np.int64)
    given = rows.settings.period
    spacing = rows.period or _spacing(rows, days)
    if not cumulative:
        _ask_if_name_belies_spacing(rows, spacing, days)
    if spacing == "day" and _rolling_days(rows) > 1:
        calendar = _every_seventh(rows, days)
    elif spacing == "day" and (change := _change_of_period(rows, days)) is not None:
        calendar = _days_and_weeks(rows, counts, change, cumulative=cumulative)
    elif spacing == "day":
        calendar = _Calendar("day", np.arange(days[0], days[-1] + 1), days - days[0])
    elif spacing == "week":
        calendar = _weeks(rows, days, cumulative=cumulative)
    else:
        _note_dates_within_months(rows)
        month = days.astype("datetime64[D]").astype("datetime64[M]")
        months = np.arange(month[0], month[-1] + 1)
        first_days = months.astype("datetime64[D]").astype(np.int64)
        calendar = _Calendar("month", first_days, (month - month[0]).astype(np.int64))

    if given and calendar.period != given:
        key = f"{rows.table.section}.period"
        raise InputError(
            f'{rows.table.path} has counts by {calendar.period}, but {key} is "{given}".\n'
            f'If the file has changed for good, set {key} = "{calendar.period}".'
        )
    return calendar


def _note_dates_within_months(rows: CountRows) -> None:
    """Warn that a date such as 8 April may be that of a bulletin on the weeks before it."""
    dates = pd.to_datetime(rows.day, unit="D")
    is_within = ~(dates.is_month_start | dates.is_month_end)
    if is_within.any():
        rows.table.note(
            f"{rows.table.locate(is_within, 'date')} is taken for its whole calendar month. If the "
            "dates are those of reports, write the month that each count covers, as 2026-03."
        )


def _ask_if_name_belies_spacing(rows: CountRows, spacing: Period, days: IntArray) -> None:
    """Ask about counts whose name says that they cover another time than lies between them."""
    table = rows.table
    if rows.is_line_list:
        return
    name = table.name("count")
    rolling_days = _rolling_days(rows)
    if spacing != "day":
        table.ask(
            rolling_days not in _FITTING_ROLLING_DAYS[spacing],
            "count",
            doubt=f'covers {rolling_days} days in "{name}", but the dates are a {spacing} apart',
            key="rolling_days",
            how=f"to {DAYS_IN[spacing]} if each count is one {spacing}'s, or give new cases",
        )
    elif rolling_days == 1 and rows.settings.rolling_days is None and len(days) > 1:
        table.ask(
            not (_SAYS_WEEKLY | {"monthly"}).isdisjoint(words(name)),
            "count",
            doubt=f'seems to cover several days in "{name}", but the dates are daily',
            key="rolling_days",
            how="to 7 if each count is the sum of the last 7 days, or to 1 if it is one day's",
        )


def _spacing(rows: CountRows, days: IntArray) -> Period:
    """Tell the period by the steps between the dates."""
    table = rows.table
    steps = np.diff(days)
    given = rows.settings.period
    if not len(steps):
        return given or ("week" if "week" in normalise(table.name("date")) else "day")
    # A list of cases has no row for a day without any, so its steps can be of any length.
    if given == "day" and (rows.is_line_list or rows.settings.model_dump().get("absent_is_zero")):
        return "day"

    month = days.astype("datetime64[D]").astype("datetime64[M]")
    is_in_new_month = np.diff(month).astype(int) > 0
    if rows.is_dated and is_in_new_month.all() and 28 <= np.median(steps) <= 31:
        return "month"
    on_usual_weekday = np.bincount(days % 7).max() / len(days)
    if on_usual_weekday == 1 and steps.min() == 7 == np.median(steps):
        return "week"
    if on_usual_weekday >= 2 / 3 and 6 <= np.median(steps) <= 8 and steps.min() >= 4:
        return "week"
    table.refuse(
        len(steps) > 1 and steps.min() >= 5 and not rows.is_line_list,
        "date",
        f"is one of some dates about {np.median(steps):.0f} days apart.\n"
        "Give counts by day or by week, or by month.",
    )
    return "day"


def _weeks(rows: CountRows, days: IntArray, *, cumulative: bool) -> _Calendar:
    """Put each date in the week whose usual date is nearest."""
    table = rows.table
    weekday = np.bincount(days % 7).argmax()
    days_late = (days - weekday + 3) % 7 - 3
    usual_day = days - days_late
    is_odd = np.isin(rows.day, days[days_late != 0])
    if is_odd.any():
        table.note(
            f"{table.locate(is_odd, 'date')} is not on the usual weekday, and counts for the "
            f"nearest week. {np.count_nonzero(days_late)} dates are like that."
        )
    table.refuse(
        np.isin(rows.day, days[pd.Series(usual_day).duplicated().to_numpy()]),
        "date",
        "is a second date in one week of weekly counts.\nKeep one of them.",
    )
    is_last_day = _is_last_day(rows, otherwise=cumulative)
    first_days = np.arange(usual_day[0], usual_day[-1] + 1, 7) - 6 * is_last_day
    return _Calendar("week", first_days, (usual_day - usual_day[0]) // 7)


def _is_last_day(rows: CountRows, *, otherwise: bool) -> bool:
    """Tell whether a week's date is its last day: by the setting, its form, or its name."""
    said = set(words(rows.table.name("date")))
    if rows.period:
        is_last_day = False
    elif rows.settings.dated_by:
        is_last_day = rows.settings.dated_by == "last_day"
    elif said & (_SAYS_LAST_DAY | _SAYS_FIRST_DAY):
        is_last_day = bool(said & _SAYS_LAST_DAY)
    else:
        is_last_day = otherwise or _rolling_days(rows) > 1
    if not rows.period:
        rows.choices["dated_by"] = "last_day" if is_last_day else "first_day"
    end = "last" if is_last_day else "first"
    rows.table.note_on_file(f"the counts are weekly, and each date is the week's {end} day")
    return is_last_day


def _rolling_days(rows: CountRows) -> int:
    """Return the days that each count is a sum over, as the setting or its name says."""
    if rows.settings.rolling_days or rows.is_line_list:
        return rows.settings.rolling_days or 1
    name = normalise(rows.table.name("count"))
    if weeks := _WEEKS_IN_NAME.search(name):
        return 7 * int(weeks[1])
    found = _DAYS_IN_NAME.search(name)
    if found:
        return 7 if found[1] == "seven" else int(found[1] or found[2])
    if _SAYS_FORTNIGHT.search(name):
        return 14
    rows.table.ask(
        "rolling" in name or "moving" in name,
        "count",
        doubt="seems to be a sum over several days",
        key="rolling_days",
        how="to their number, or to 1",
    )
    return 1


def _every_seventh(rows: CountRows, days: IntArray) -> _Calendar:
    """Read daily sums of the last seven days as weeks. The first starts with the file."""
    table = rows.table
    rolling_days = _rolling_days(rows)
    table.ask(
        rolling_days != 7 or np.ptp(days) < 6,
        "count",
        doubt=f"covers {rolling_days} days, and only a week or more of 7-day sums can be read",
        key="rolling_days",
        how="to 1 if each count is one day's, or give a column of new cases",
    )
    table.note_on_file("each row covers 7 days, so every seventh date is read as a week's last day")
    rows.choices["rolling_days"] = 7
    week, day_of_week = np.divmod(days - days[0], 7)
    first_days = np.arange(days[0], days[-1] - 5, 7)
    return _Calendar("week", first_days, np.where(day_of_week == 6, week, _NO_WINDOW))


def _change_of_period(rows: CountRows, days: IntArray) -> BoolArray | None:
    """Mark the dates of a weekly stretch at the start or the end of a daily series, if any."""
    steps = np.diff(days)
    if rows.is_line_list or (steps == 1).sum() < _FEWEST_DAILY_STEPS:
        return None
    is_weekly = np.zeros(len(days), bool)
    # One step of a week is enough at the end, since a nightly run meets the change at once.
    fewest_at_end = (
        1 if (steps[-_FEWEST_DAILY_STEPS - 2 : -2] == 1).all() else _TELLING_WEEKLY_STEPS
    )
    at_start = int(np.argmax(steps % 7 != 0))
    at_end = int(np.argmax(steps[::-1] % 7 != 0))
    if at_start >= _TELLING_WEEKLY_STEPS:
        is_weekly[: at_start + 1] = True
    if at_end >= fewest_at_end:
        is_weekly[-at_end - 1 :] = True
    return is_weekly if is_weekly.any() else None


def _days_and_weeks(
    rows: CountRows, counts: CountsByDate, is_weekly: BoolArray, *, cumulative: bool
) -> _Calendar:
    """Add up the daily stretch in the weeks of the weekly one.

    The date at which the two meet stands for a week or for a day, and its count shows which. That
    in turn shows whether a week's date is its first day or its last.
    """
    days = counts.days.astype(np.int64)
    weeks_come_last = bool(is_weekly[-1])
    weekly_dates = np.flatnonzero(is_weekly)
    rows.table.refuse(
        len(np.unique(days[is_weekly] % 7)) > 1,
        "date",
        "starts weekly counts, which turn daily and then weekly on another weekday.\n"
        "Add the counts up into weeks that end on one weekday.",
    )
    meeting = np.flatnonzero(~is_weekly)[-1] + 1 if weeks_come_last else weekly_dates[-1]
    total = np.nansum(counts.high, axis=1)
    step = -1 if weeks_come_last else 1
    a_day = total[meeting + step * np.arange(1, _FEWEST_DAILY_STEPS + 1)].mean()
    a_week = total[meeting - step]
    meets_in_a_week = abs(np.log1p(total[meeting]) - np.log1p(a_week)) < abs(
        np.log1p(total[meeting]) - np.log1p(a_day)
    )
    follows_a_gap = abs(days[meeting] - days[meeting + step]) > 1
    is_last_day = _is_last_day(
        rows, otherwise=cumulative or follows_a_gap or meets_in_a_week != weeks_come_last
    )

    first_day_of_a_week = days[meeting] - 6 * is_last_day
    week = (days - first_day_of_a_week) // 7
    days_covered = np.where(is_weekly, 7, 1)
    if cumulative:
        week_ends = (days - days[meeting]) % 7 == 0
        is_used = week_ends
        days_covered = np.full(len(days), 7)
    else:
        # Beside daily dates of its own week, a weekly date stands for the days that they leave.
        daily_in_week = np.bincount(week - week[0], ~is_weekly)[week - week[0]]
        days_covered = np.where(is_weekly, 7 - daily_in_week, 1).astype(np.int64)
        is_whole = np.bincount(week - week[0], days_covered)[week - week[0]] >= 7
        is_used = (week >= week[is_whole][0]) & (week <= week[is_whole][-1])

    changes = "days turn into weeks" if weeks_come_last else "weeks turn into days"
    date = days[meeting].astype("datetime64[D]") if rows.is_dated else f"day {days[meeting]}"
    rows.table.note_on_file(f"{changes} at {date}, so the days are added up into whole weeks")
    weeks = np.arange(week[is_used][0], week[is_used][-1] + 1)
    window_of_date = np.where(is_used, week - weeks[0], _NO_WINDOW)
    return _Calendar("week", first_day_of_a_week + 7 * weeks, window_of_date, days_covered)
