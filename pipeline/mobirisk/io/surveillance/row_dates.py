"""The date of each row of counts: a day, a numbered week, a month or a range of days."""

import datetime as dt
import re
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from mobirisk.arrays import BoolArray, FloatArray
from mobirisk.errors import UndecidedError
from mobirisk.io.surveillance.cases import read_study_days
from mobirisk.io.tabular.dates import EPOCH, named_month
from mobirisk.io.tabular.names import normalise, spellings, words
from mobirisk.io.tabular.strata import YEAR_NAMES
from mobirisk.io.tabular.table import Table
from mobirisk.io.tabular.values import map_distinct, read_digits

Period = Literal["day", "week", "month"]

WEEK_WITHOUT_YEAR = r"(?i)(?:wk|week|kw|semana|semaine)[-_ ]?(\d\d?)"
_WEEK_WITH_YEAR = r"(?i)^(\d{4})[-_ ]?(?:K?W|SE?)[-_ ]?(\d\d?)$"
_SAYS_WEEK = re.compile("week|woche|^kw$|^se$|seman|semaine|settimana")
_SAYS_MONTH = re.compile("month|monat|^mes$|mois|mese|maand")
_DATE = r"\d{1,4}[-/.]\d\d?[-/.]\d{1,4}"
_RANGE = rf"^({_DATE}) ?(?:/|-|–|--|to|bis|al?|au) ?({_DATE})$"
_YEAR_THEN_MONTH = re.compile(r"(\d{4})[-/ ]?M?(0[1-9]|1[0-2])")
_MONTH_THEN_YEAR = re.compile(r"(\d\d?|[^\W\d_]{3,}\.?)[-/. ](\d{4})")
_WEEKS_IN_HALF_A_YEAR = 26
_LAST_WEEKS = 52
_SIX_DIGITS = r"^(20\d\d)([0-5]\d)$"
_MONTH_OR_SHORT_DATE = r"20\d\d(?:0[1-9]|1[0-2])|20(?:0[1-9]|1[0-2])(?:[0-2]\d|3[01])"
_DAY_NAMES = {"day", "dayofmonth", "dia", "tag", "jour", "giorno", "dag"}
_MONTH_NAMES = {"month", "monat", "mes", "mois", "mese", "maand"}
_DAY_OF_MONTH = r"(?:[0-2]?\d|3[01])?"
_LATEST_DAY = (dt.date(2200, 1, 1) - EPOCH).days


class RowDates(NamedTuple):
    """The rows' dates, and what their form says."""

    day: FloatArray
    """Days since 1970, or the file's own numbers of days. It is NaN where there is none."""
    period: Period | None
    """If the form shows it. Each date is then its period's first day."""
    is_rest_of_week: BoolArray
    """Marks rows that hold the days which a numbered week has in another calendar year."""


def read_row_dates(table: Table, start: dt.date | None, timezone: str | None) -> RowDates:
    """Read the role "date". `start` gives the year of weeks that have none."""
    table = with_whole_dates(table)
    text = read_digits(table, "date")
    distinct = pd.Series(text[text != ""].unique(), dtype="str")
    period: Period | None = None
    is_rest_of_week = np.zeros(len(text), bool)

    if len(distinct) and (weeks := _numbered_weeks(table, text, distinct, start)) is not None:
        weeks, is_rest_of_week = _in_their_own_years(table, weeks)
        table = table.with_text("date", _week_starts(table, weeks))
        period = "week"
    elif len(distinct) and distinct.str.fullmatch(_RANGE).all():
        table = table.with_text("date", text.str.replace(_RANGE, r"\1", regex=True))
        period = _period_of_ranges(table, text, timezone)
    elif len(distinct):
        months = _months(table, text, distinct, says_month=_says_month(table))
        if months is not None:
            table = table.with_text("date", months)
            period = "month"
    day = read_study_days(table, "date", EPOCH, timezone)
    is_far = day > _LATEST_DAY
    # A single such date is a slip, and is left out later with a note.
    table.refuse(
        is_far & (is_far.sum() > len(day) / 2),
        "date",
        "is no date of this century or the next.\nWrite 2026-03-02, 2026-W10 or 2026-03.",
    )
    return RowDates(day, period, is_rest_of_week)


def with_whole_dates(table: Table) -> Table:
    """Join a date that is spread over columns for the year, the month and the day."""
    own = table.positions["date"]
    columns = {own: table.name("date")} | table.unused_columns()
    days = [each for each, name in columns.items() if normalise(name) in _DAY_NAMES]
    months = [each for each, name in columns.items() if normalise(name) in _MONTH_NAMES]
    if not (days and months and own in (days[0], months[0])):
        return table
    day = table.rows[days[0]].str.removesuffix(".0")
    month = table.rows[months[0]].str.removesuffix(".0")
    if not day.str.fullmatch(_DAY_OF_MONTH).all():
        return table

    table.used_without_role.update([days[0], months[0]])
    years = _year_column(table)
    month_and_year = month if years is None else month + " " + years
    firsts = map_distinct(month_and_year, _first_of_month, "str")
    firsts = firsts.mask(firsts == "", map_distinct(month, _first_of_month, "str"))
    is_dated = (day != "") & (month != "")
    table.refuse(
        is_dated & (firsts == ""),
        "date",
        "is part of a date whose month or year is not clear.\n"
        "Add a column of years, or write whole dates such as 2026-03-02.",
    )
    dates = firsts.str.removesuffix("01") + day.str.zfill(2)
    return table.with_text("date", dates.where(is_dated, ""))


def _says_month(table: Table) -> bool:
    is_named = bool(_SAYS_MONTH.search(normalise(table.name("date"))))
    return is_named or _given_period(table) == "month"


def _given_period(table: Table) -> Period | None:
    return getattr(table.settings, "period", None)


def _are_weeks_in_six_digits(table: Table, text: pd.Series, distinct: pd.Series) -> bool:
    """Tell whether numbers such as 202610 are weeks, and ask if they could be something else."""
    if _says_month(table) or not distinct.str.fullmatch(_SIX_DIGITS).all():
        return False
    if _given_period(table):
        return _given_period(table) == "week"
    table.ask(
        (text != "") & distinct.str.fullmatch(_MONTH_OR_SHORT_DATE).all(),
        "date",
        doubt="could be a year and a week, a year and a month, or a short date",
        key="period",
        how='to "week" or "month", or write whole dates such as 2026-03-02',
    )
    return True


def _year_column(table: Table) -> pd.Series | None:
    for position, name in table.unused_columns().items():
        if not spellings(name).isdisjoint(YEAR_NAMES):
            table.used_without_role.add(position)
            return table.rows[position].str.removesuffix(".0")
    return None


def _numbered_weeks(
    table: Table, text: pd.Series, distinct: pd.Series, start: dt.date | None
) -> pd.DataFrame | None:
    """Return each row's `year` and `week`, or None if the dates are not numbered weeks."""
    says_week = bool(_SAYS_WEEK.search(normalise(table.name("date"))))
    if distinct.str.fullmatch(WEEK_WITHOUT_YEAR).all() or (
        says_week and distinct.str.fullmatch(r"\d\d?(\.0)?").all()
    ):
        week = text.str.extract(r"(\d+)")[0].astype(float).to_numpy()
        years = _year_column(table)
        year = _years_from(start, week, table) if years is None else pd.to_numeric(years, "coerce")
        return pd.DataFrame({"year": np.asarray(year, float), "week": week})

    pattern = _WEEK_WITH_YEAR
    if says_week and not distinct.str.fullmatch(pattern).all():
        pattern = r"^(20\d\d)[-_/]?([0-5]\d)$"
    elif _are_weeks_in_six_digits(table, text, distinct):
        pattern = _SIX_DIGITS
    if not distinct.str.fullmatch(pattern).all():
        return None
    numbers = text.str.extract(pattern).astype(float).to_numpy()
    return pd.DataFrame(numbers, columns=["year", "week"])


def _years_from(start: dt.date | None, week: FloatArray, table: Table) -> FloatArray:
    """Put the first week in the year in which it lies nearest `start`, and count on from there."""
    if start is None:
        raise UndecidedError(
            f"{table.locate(~np.isnan(week), 'date')} is one of some weeks that have no year.\n"
            "Set start to a date in the first week, or add a column of years.",
            "start",
        )
    in_order = pd.Series(week).dropna().unique()
    # A step back of more than half a year is a step forward across New Year.
    runs_forward = np.diff(in_order) % _LAST_WEEKS < _WEEKS_IN_HALF_A_YEAR
    if runs_forward.sum() < len(runs_forward) / 2:
        in_order = in_order[::-1]
    table.refuse(
        np.isin(week, in_order[1:][np.diff(in_order) > _WEEKS_IN_HALF_A_YEAR]),
        "date",
        "is a week that could lie before or after the others.\nAdd a column of years.",
    )
    start_year, start_week, _ = start.isocalendar()
    first_year = start_year + round((start_week - in_order[0]) / _LAST_WEEKS)
    new_years = np.cumsum(np.diff(in_order, prepend=in_order[0]) < -_WEEKS_IN_HALF_A_YEAR)
    table.note_on_file(f"the weeks have no year, so week {in_order[0]:.0f} is put in {first_year}")
    return pd.Series(week).map(dict(zip(in_order, first_year + new_years, strict=True))).to_numpy()


def _in_their_own_years(table: Table, weeks: pd.DataFrame) -> tuple[pd.DataFrame, BoolArray]:
    """Mend the weeks around New Year that are written beside the calendar's year.

    1 January 2022 lies in week 52 of 2021, but such a file has it as week 52 of 2022. That shows in
    the order of the rows, or in a week that lies most of a year from all the others.
    """
    year = weeks["year"].to_numpy()
    week = weeks["week"].to_numpy()
    starts_run = np.append(True, (np.diff(year) != 0) | (np.diff(week) != 0))
    runs = weeks[starts_run]
    run_of_row = np.cumsum(starts_run) - 1
    next_run = runs.shift(-1).to_numpy()[run_of_row]
    run_before = runs.shift(1).to_numpy()[run_of_row]
    # The three rows are 2021 week 52, 2022 week 52, and 2022 week 1, or likewise for week 1.
    is_between = (next_run[:, 0] == run_before[:, 0] + 1) & (next_run[:, 1] == 1)
    is_between &= run_before[:, 1] >= _LAST_WEEKS

    ordinary = weeks[(week > 1) & (week < _LAST_WEEKS)].groupby("year")["week"].agg(["min", "max"])
    first_week, last_week = ordinary.reindex(year).to_numpy().T
    has_year_before = np.isin(year - 1, year) & (last_week < _WEEKS_IN_HALF_A_YEAR)
    has_year_after = np.isin(year + 1, year) & (first_week > _WEEKS_IN_HALF_A_YEAR)
    back = (week >= _LAST_WEEKS) & ((is_between & (year == next_run[:, 0])) | has_year_before)
    forward = (week == 1) & ((is_between & (year == run_before[:, 0])) | has_year_after)

    is_moved = back | forward
    if is_moved.any():
        table.note(
            f"{table.locate(is_moved, 'date')} is a week around New Year with the calendar's year "
            f"beside it. {is_moved.sum():,} such rows are added to the week that they belong to."
        )
    return weeks.assign(year=year - back + forward), is_moved


def _week_starts(table: Table, weeks: pd.DataFrame) -> np.ndarray:
    """Date ISO weeks, which start on Monday, or epidemiological ones, which start on Sunday."""
    name = table.name("date")
    from_sunday = any(word.startswith(("epi", "mmwr")) for word in words(name))
    # This is how Latin America shortens "semana epidemiológica".
    from_sunday |= normalise(name) == "se"
    if from_sunday:
        table.note(
            f'{table.path.name}: "{name}" is read as the CDC\'s weeks, which start on Sunday. '
            "For weeks from Monday, name it iso_week."
        )
    # In both, week 1 holds 4 January, and a week belongs to the year of its fourth day.
    parts = pd.DataFrame({"year": weeks["year"], "month": 1, "day": 4})
    fourth = pd.to_datetime(parts, errors="coerce")
    days_later = 7 * (weeks["week"] - 1) - (fourth.dt.day_of_week + from_sunday) % 7
    starts = fourth + pd.to_timedelta(days_later, unit="D")
    is_elsewhere = (starts + pd.Timedelta(days=3)).dt.year != weeks["year"]
    other_rule = "" if from_sunday else ", or name the column epiweek if weeks start on Sunday"
    table.refuse(
        is_elsewhere & weeks.notna().all(axis=1),
        "date",
        f"is not a week of that year.\nCorrect it{other_rule}.",
    )
    return starts.dt.strftime("%Y-%m-%d").fillna("").to_numpy()


def _period_of_ranges(firsts: Table, text: pd.Series, timezone: str | None) -> Period:
    """Tell from their lengths whether ranges of dates are days, weeks or months."""
    lasts = firsts.with_text("date", text.str.replace(_RANGE, r"\2", regex=True))
    first_day, last_day = (
        read_study_days(each, "date", EPOCH, timezone) for each in (firsts, lasts)
    )
    days = last_day - first_day + 1
    usual_days = np.nanmedian(days)
    period: Period = "day" if usual_days == 1 else "week" if usual_days < 14 else "month"
    # A week may be written from one Monday to the next.
    shortest, longest = {"day": (1, 1), "week": (7, 8), "month": (28, 32)}[period]
    firsts.with_text("date", text).refuse(
        (days < shortest) | (days > longest),
        "date",
        "is not a whole day, week or month like the other ranges.\nCorrect or remove it.",
    )
    return period


def _months(
    table: Table, text: pd.Series, distinct: pd.Series, *, says_month: bool
) -> pd.Series | None:
    """Return the first day of each row's month, or None if the dates are not months."""
    if says_month and distinct.str.fullmatch(r"\d\d?|[^\W\d_]+").all():
        years = _year_column(table)
        table.refuse(years is None, "date", "is a month of no year.\nAdd a column of years.")
        text = (text + " " + years).mask(text == "", "")
    elif (not says_month and distinct.str.isdecimal().any()) or not _first_of_month(
        distinct.iloc[0]
    ):
        return None
    firsts = map_distinct(text, _first_of_month, "str")
    table.refuse((firsts == "") & (text != ""), "date", "is not a month.\nWrite 2026-03.")
    return firsts


def _first_of_month(text: str) -> str:
    if found := _YEAR_THEN_MONTH.fullmatch(text):
        return f"{found[1]}-{found[2]}-01"
    if found := _MONTH_THEN_YEAR.fullmatch(text):
        month = int(found[1]) if found[1].isdecimal() else named_month(found[1])
        if month and month <= 12:
            return f"{found[2]}-{month:02d}-01"
    return ""
