"""Tables with a row for each case: how to know one, and which of its rows count."""

import numpy as np
import pandas as pd

from mobirisk.arrays import BoolArray, FloatArray
from mobirisk.config.settings.data import CountForm
from mobirisk.errors import UndecidedError
from mobirisk.io.surveillance.cases import CASE_NAMES, known_statuses, read_statuses
from mobirisk.io.surveillance.count_columns import (
    COUNT_NAMES,
    holds_numbers,
    is_label,
    numbers_the_rows,
)
from mobirisk.io.tabular.names import has_word, normalise
from mobirisk.io.tabular.strata import numbered
from mobirisk.io.tabular.table import Table
from mobirisk.io.tabular.values import read_ids

PERSON_NAMES = tuple(name for name in CASE_NAMES["person"] if name != "name")
_RULED_OUT = r"(?i)discarded|not a case|ruled out|excluded|descartad[oa]"
_FEWEST_DATES_OF_GRID = 3


def lists_cases(table: Table, settings: CountForm) -> bool:
    """Tell whether each row is one case, and ask if a column of numbers might be the counts."""
    if settings.line_list is not None:
        is_line_list = settings.line_list
    elif "count" in table and "person" in table and "status" in table:
        numbers = pd.to_numeric(table["count"], errors="coerce")
        is_row_number = np.array_equal(numbers, np.arange(len(numbers)) + 1)
        is_line_list = is_row_number or bool((numbers == 1).all())
        table.ask(
            not is_line_list and f"{normalise(table.name('count'))}?" in COUNT_NAMES,
            "count",
            doubt="could be a count of cases, or a measurement of one person",
            key="line_list",
            how="to true if each row is one person's, or else to false",
        )
    elif "count" in table:
        # Such a column is there to be summed, and rows that repeat are then further cases.
        is_line_list = bool((table["count"] == "1").all() and table.rows.duplicated().any())
    else:
        is_line_list = not (_may_hold_counts(table) or _is_grid_of_dates(table))
    if not is_line_list and "count" not in table:
        key = f"{table.section}.columns"
        raise UndecidedError(
            f"{table.path} has neither a count nor a row for each case, as far as its names show. "
            f"Its columns are {[name for name in table.header if name]}.\nSet {key}.count, or set "
            f"{table.section}.line_list = true if each row is one case.",
            key,
        )
    return is_line_list


def _may_hold_counts(table: Table) -> bool:
    """Tell whether a column of numbers that nothing explains could be the counts."""
    unused = table.unused_columns()
    numeric = [position for position in unused if holds_numbers(table.rows[position])]
    if all(_describes_a_case(table, position) for position in numeric):
        return False
    if "person" not in table or "status" not in table:
        return True
    # People's results may come with measurements, but then several people share a date.
    labels = [table.rows[position] for position in unused if position not in numeric]
    return pd.Series(numbered(table["date"], table["status"], *labels)).is_unique


def _is_grid_of_dates(table: Table) -> bool:
    """Tell whether every date has the same rows, as in a table of counts that has lost them."""
    if "person" in table or any(_describes_a_case(table, each) for each in table.unused_columns()):
        return False
    rows_by_date = table["date"].value_counts()
    is_even = len(rows_by_date) >= _FEWEST_DATES_OF_GRID and rows_by_date.nunique() == 1
    return is_even and not table.rows.duplicated().any()


def _describes_a_case(table: Table, position: int) -> bool:
    name = table.header[position]
    if normalise(name) in ("no", "nr"):
        return numbers_the_rows(table.rows[position])
    return is_label(name) or has_word(name, {"age"})


def find_people(table: Table) -> None:
    """Give the roles "person" and "status" to a line list's columns of these names."""
    position_of = {normalise(name): each for each, name in table.unused_columns().items()}
    # A bare "id" is the least telling name.
    names = sorted(position_of.keys() & set(PERSON_NAMES), key=lambda name: (name == "id", name))
    if "person" in table or not names:
        return
    ids = table.rows[position_of[names[0]]]
    if names[0] == "id" and "area" in table and not ids.is_unique:
        pairs = numbered(ids, table["area"]).max() + 1
        if pairs == ids.nunique() == table["area"].nunique():
            # The ids are the areas' own.
            return
    table.positions["person"] = position_of[names[0]]
    for name in CASE_NAMES["status"]:
        if name in position_of and (known_statuses(table.rows[position_of[name]]) != "").any():
            table.positions.setdefault("status", position_of[name])


def is_ruled_out(status: pd.Series) -> pd.Series:
    """Mark the statuses of people who turned out not to be cases."""
    return status.str.fullmatch(_RULED_OUT)


def is_first_confirmation(table: Table, day: FloatArray) -> BoolArray:
    """Mark the row in which each person is first confirmed. A row without an id is somebody new."""
    is_confirmed = ~np.isnan(day)
    if "status" in table:
        status = table["status"].mask(is_ruled_out(table["status"]), "negative")
        is_case = (read_statuses(table.with_text("status", status)) == "confirmed").to_numpy()
        is_confirmed &= is_case
        if not is_case.all():
            table.note_on_file(f"{(~is_case).sum():,} rows are no confirmations, and are left out")
    else:
        table.note_on_file("there is no status, so each row counts as a confirmed case")

    person = read_ids(table, "person")
    by_day = np.flatnonzero(is_confirmed)[np.argsort(day[is_confirmed], kind="stable")]
    is_repeat = np.zeros(len(day), bool)
    is_repeat[by_day] = person.iloc[by_day].duplicated()
    is_repeat &= (person != "").to_numpy()
    if is_repeat.any():
        table.note(
            f"{table.locate(is_repeat, 'person')} is confirmed more than once. Each person counts "
            f"once, so {is_repeat.sum():,} such rows are left out."
        )
    return is_confirmed & ~is_repeat
