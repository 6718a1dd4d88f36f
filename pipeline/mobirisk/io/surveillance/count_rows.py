"""Reading a table of counts: each usable row with its date and its number.

Nothing here interprets the numbers. `parts.py` chooses the rows to add up, `totals.py` turns
running totals into new cases, and `periods.py` lays them out in days, weeks or months.

A count may be withheld, as in "<5", so each is a range from `low` to `high`. The two are equal for
an exact count, and NaN for an unknown one.
"""

import datetime as dt
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from mobirisk.arrays import BoolArray, FloatArray
from mobirisk.config.settings.data import CountForm
from mobirisk.errors import InputError, UndecidedError
from mobirisk.io.surveillance.cases import CASE_NAMES, known_statuses, read_study_days
from mobirisk.io.surveillance.line_lists import (
    find_people,
    is_first_confirmation,
    is_ruled_out,
    lists_cases,
)
from mobirisk.io.surveillance.row_dates import Period, read_row_dates
from mobirisk.io.tabular.columns import find_column
from mobirisk.io.tabular.dates import EPOCH
from mobirisk.io.tabular.names import normalise
from mobirisk.io.tabular.strata import numbered
from mobirisk.io.tabular.table import Table
from mobirisk.io.tabular.values import read_numbers, refuse_more_than_all_people

_RANGE = r"^(?:(<=?|≤) ?(\d+)|(\d+) ?(?:-|–|to) ?(\d+))$"
_WITHHELD = r"(?i)\*+|\[?[csx]\]?|supp?(ressed)?|withheld|masked|redacted|censored"
_NINES = (-99, -999, -9999, -99999)
# A day's number is below this, and the number of a date since 1970 above it.
_DATED_FROM = 5000
# Ours: a few rows this far from all the others have a mistyped year.
_STRAY_GAP_DAYS = 300
_MOST_STRAY_SHARE = 0.02
_VALUES_SHOWN = 8

Form = TypeVar("Form", bound=CountForm)


@dataclass
class CountRows:
    """A table's usable rows. Each array has an entry for each of them."""

    table: Table
    settings: CountForm
    day: FloatArray
    """Days since 1970, or the file's own numbers of days."""
    low: FloatArray
    high: FloatArray
    is_rest_of_week: BoolArray
    published: FloatArray
    """The day of each row's version. It is 0 in a file with one version."""
    period: Period | None
    """If the form of the dates shows it."""
    choices: dict[str, Any] = field(default_factory=dict)
    """The settings that would read the file in the same way without any guess."""
    splits: list[int] = field(default_factory=list)
    """The positions of the columns that split a count into parts, once they are known."""

    @property
    def is_dated(self) -> bool:
        """Whether the days are dates, and not counted from the data's own zero."""
        return bool(len(self.day) and self.day.min() > _DATED_FROM)

    @property
    def is_line_list(self) -> bool:
        """Whether each row is one case."""
        return bool(self.choices.get("line_list"))

    def keep(self, is_kept: BoolArray) -> None:
        """Leave out all other rows."""
        if is_kept.all():
            return
        self.table.rows = self.table.rows[is_kept]
        self.day = self.day[is_kept]
        self.low = self.low[is_kept]
        self.high = self.high[is_kept]
        self.is_rest_of_week = self.is_rest_of_week[is_kept]
        self.published = self.published[is_kept]

    def leave_out(self, is_left_out: BoolArray, reason: str) -> None:
        """Leave out some rows, and tell the user of them."""
        if is_left_out.any():
            first_line = self.table.rows.index[is_left_out.argmax()]
            self.table.note_on_file(
                f"{is_left_out.sum():,} rows, with {np.nansum(self.high[is_left_out]):,.0f} cases, "
                f"{reason} and are left out. The first is line {first_line}"
            )
            self.keep(~is_left_out)


def read_count_rows(
    table: Table,
    settings: CountForm,
    *,
    start: dt.date | None,
    timezone: str | None,
    is_rate: bool = False,
    keeps_versions: bool = False,
) -> CountRows:
    """Read the dates and the counts. Without the role "count", each row is one case.

    Of several versions of a count only the last is kept, unless all are asked for.
    """
    keep_chosen_rows(table, settings)
    _drop_cut_row(table)
    dates = read_row_dates(table, start, timezone)
    is_line_list = lists_cases(table, settings)
    low = high = np.ones(len(table.rows))
    published = np.zeros(len(table.rows))
    if not is_line_list:
        low, high = _read_rates(table) if is_rate else _read_ranges(table, settings)
        if "published" in table:
            published = _read_versions(table)
    rows = CountRows(
        table, settings, dates.day, low, high, dates.is_rest_of_week, published, dates.period
    )

    table.refuse(
        len(rows.day) > 0 and np.isnan(rows.day).all(),
        "date",
        f"is no date, and no other row has one.\nCheck {table.section}.columns.date.",
    )
    rows.leave_out(np.isnan(rows.day), "have no date")
    rows.leave_out(_is_stray(rows.day), "lie most of a year or more from the others")
    if published.any():
        _sort_out_versions(rows, keeps_versions=keeps_versions)
    if is_line_list:
        rows.choices["line_list"] = True
        _keep_cases(rows)
    if table.sheet.date_order:
        rows.choices["date_order"] = table.sheet.date_order
    return rows


def keep_chosen_rows(table: Table, settings: Form) -> Form:
    """Apply the setting `only`, and return the settings that are still to be applied."""
    for column, wanted in settings.only.items():
        position = column_named(table, column, "only")
        values = table.rows[position]
        is_wanted = (values.str.casefold() == wanted.casefold()).to_numpy()
        if len(values) and not is_wanted.any():
            raise UndecidedError(
                f'{table.path} has no row whose "{column}" is "{wanted}".\nSet '
                f"{table.section}.only to one of {values.unique()[:_VALUES_SHOWN].tolist()}.",
                f"{table.section}.only",
            )
        table.rows = table.rows[is_wanted]
    return settings.model_copy(update={"only": {}})


def column_named(table: Table, column: str, key: str) -> int:
    """Return the position of a column that a setting names, and count it as used."""
    position = find_column(table.header, column, len(table.header))
    if position is None:
        raise InputError(
            f'{table.path} has no column "{column}", which {table.section}.{key} names. Its '
            f"columns are {[name for name in table.header if name]}.\nCorrect the setting."
        )
    table.used_without_role.add(position)
    return position


def _drop_cut_row(table: Table) -> None:
    """Deal with a last line that has no end, as a download leaves when it breaks off."""
    line = table.sheet.unended_line
    is_last = table.rows.index == line
    if not is_last.any():
        return
    if table.sheet.is_last_line_short:
        table.rows = table.rows[~is_last]
        table.note_on_file(f"line {line} breaks off, so it is left out. Fetch the file again")
    else:
        table.note_on_file(
            f"line {line} has no line end. If the file was cut short, so is that row"
        )


def _keep_cases(rows: CountRows) -> None:
    """Keep one row for each case of a line list."""
    table = rows.table
    find_people(table)
    if "person" in table:
        rows.keep(is_first_confirmation(table, rows.day))
    else:
        for position, name in table.unused_columns().items():
            if normalise(name) in CASE_NAMES["status"]:
                table.used_without_role.add(position)
                status = table.rows[position]
                is_negative = (known_statuses(status) == "negative") | is_ruled_out(status)
                rows.leave_out(is_negative.to_numpy(), f'have a "{name}" that is negative')
    if not len(rows.day):
        raise InputError(f"{table.path} lists no confirmed case.\nCheck its column of statuses.")
    table.note_on_file("each row is read as one case")


def _read_versions(table: Table) -> FloatArray:
    published = read_study_days(table, "published", EPOCH, None)
    table.refuse(
        ~(published > _DATED_FROM) & (table["date"] != "").to_numpy(),
        "published",
        "is not the date of a version.\nGive the day on which that row's count came out.",
    )
    return published


def _sort_out_versions(rows: CountRows, *, keeps_versions: bool) -> None:
    """Forget the versions if no count has several, or if only the last of each is wanted."""
    table = rows.table
    areas = [table["area"]] if "area" in table else []
    thing = numbered(rows.day, *areas)
    is_latest = rows.published == pd.Series(rows.published).groupby(thing).transform("max")
    if is_latest.all() or not keeps_versions:
        rows.keep(is_latest.to_numpy())
        rows.published = np.zeros(len(rows.day))


def _is_stray(day: FloatArray) -> BoolArray:
    """Mark a few rows that a long gap parts from all the others."""
    dates = np.unique(day)
    group_of_date = np.cumsum(np.diff(dates, prepend=dates[:1]) >= _STRAY_GAP_DAYS)
    group = group_of_date[np.searchsorted(dates, day)]
    rows_in_group = np.bincount(group, minlength=1)
    is_few = rows_in_group <= max(1, _MOST_STRAY_SHARE * len(day))
    return (is_few & (rows_in_group < rows_in_group.max()))[group]


def _read_rates(table: Table) -> tuple[FloatArray, FloatArray]:
    """Read rates or percentages. One that is withheld is unknown."""
    text = table["count"].str.removesuffix("%").str.strip()
    is_withheld = text.str.fullmatch(_WITHHELD) | text.str.match("[<≤]")
    rates = read_numbers(table.with_text("count", text.mask(is_withheld, "")), "count")
    rates[np.isin(rates, _NINES)] = np.nan
    table.refuse(rates < 0, "count", "is below 0.\nGive a rate or a percentage, not its change.")
    return rates, rates


def _read_ranges(table: Table, settings: CountForm) -> tuple[FloatArray, FloatArray]:
    low, high = _withheld_ranges(table, settings)
    is_withheld = ~np.isnan(high)
    numbers = table.with_text("count", table["count"].mask(is_withheld, ""))
    exact = read_numbers(numbers, "count", whole=True)
    as_rate = ", or name the column as counts.columns.value" * (table.section == "counts")
    table.refuse(exact % 1 > 0, "count", f"is not a count.\nGive whole cases, not rates{as_rate}.")
    refuse_more_than_all_people(table, "count", exact)
    table.refuse(
        len(exact) > 0 and np.isnan(exact).all() and not is_withheld.any(),
        "count",
        f"is empty, as all the counts are.\nCheck {table.section}.columns.count.",
    )

    is_nines = np.isin(exact, _NINES)
    if settings.withheld_below:
        low[is_nines] = 0
        high[is_nines] = settings.withheld_below - 1
        is_withheld |= is_nines
    elif is_nines.any():
        exact[is_nines] = np.nan
        table.note(
            f"{table.locate(is_nines, 'count')} is taken for an unknown count. If it marks one "
            f"that is withheld, set {table.section}.withheld_below."
        )
    if is_withheld.any():
        table.note_on_file(f"{is_withheld.sum():,} withheld counts are taken as ranges")
    return np.where(is_withheld, low, exact), np.where(is_withheld, high, exact)


def _withheld_ranges(table: Table, settings: CountForm) -> tuple[FloatArray, FloatArray]:
    """Return the range that each mark such as <5, 1-4 or * stands for, and elsewhere NaN."""
    row, distinct = pd.factorize(table["count"])
    text = pd.Series(distinct, dtype="str")
    is_marked = (text.str.fullmatch(_WITHHELD) | (text == settings.withheld_mark)).to_numpy()
    table.ask(
        is_marked[row] & (settings.withheld_below is None),
        "count",
        doubt="is withheld, and could be any number",
        key="withheld_below",
        how="to the least count that is shown",
    )
    sign, limit, least, most = (column for _, column in text.str.extract(_RANGE).items())
    high = (limit.astype(float) - (sign == "<")).fillna(most.astype(float)).to_numpy()
    high = np.where(is_marked, (settings.withheld_below or 1) - 1, high)
    low = least.astype(float).fillna(0).to_numpy()
    table.refuse((high < low)[row], "count", "is not a range.\nWrite <5 or 1-4.")
    return low[row], high[row]
