"""Users' own tables of who infected whom."""

import datetime as dt
from pathlib import Path

import numpy as np
import pandas as pd

from mobirisk.arrays import BoolArray, FloatArray, IntArray
from mobirisk.errors import InputError
from mobirisk.io.surveillance.cases import read_study_days
from mobirisk.io.tabular.columns import name_list
from mobirisk.io.tabular.dates import EPOCH, epoch_day
from mobirisk.io.tabular.names import normalise, words
from mobirisk.io.tabular.reader import plain_table
from mobirisk.io.tabular.table import Table
from mobirisk.io.tabular.values import is_missing, is_numeric, map_distinct, read_ids, read_numbers

_NAMES = {
    "infectee": name_list("infectee case caseid person id"),
    "infector": name_list("infector source infectedby parent"),
    "date": name_list("timed date infectiondate infected day time onset"),
    "monitored": name_list("monitored traced"),
    "isolated": name_list("isolated isolatedd isolationdate isolation"),
    "realisation": name_list("realisation"),
}
_YES = ("yes", "y", "true", "1")
_NO = ("no", "n", "false", "0")
# Symptoms can start in either order in a pair, though not this far apart.
_ONSET_LEEWAY_D = 30
# A larger number is a spreadsheet's date, and not a day of the outbreak.
_LARGEST_DAY_NUMBER = 30_000


def read_transmissions(path: Path) -> pd.DataFrame:
    """Return `time_d`, `parent` (a row or -1), and `monitored` or else `isolated_d`."""
    with plain_table(path, _NAMES, ("infectee", "infector", "date")) as table:
        if table.rows.empty:
            raise InputError(f"{path} has no rows.\nGive one for each case.")
        parent = _parents(table)
        time_d = _days(table, "date")
        _check_chains(table, parent, time_d)
        cases = pd.DataFrame({"time_d": time_d, "parent": parent})

        if "isolated" in table and "monitored" not in table:
            answers = table["isolated"].str.lower().str.removesuffix(".0")
            if answers.isin(_YES + _NO).all():
                table.positions["monitored"] = table.positions["isolated"]
        if "monitored" in table:
            return cases.assign(monitored=_yes_or_no(table, "monitored"))
        if "isolated" in table:
            _refuse_days_beside_dates(table)
            return cases.assign(isolated_d=_days(table, "isolated"))
    raise InputError(
        f"{path} does not say who was monitored.\n"
        "Add a column monitored (yes or no) or isolated (a date)."
    )


def _parents(table: Table) -> IntArray:
    """Return the row of each case's infector, or -1 if there is no such row."""
    # Each realisation of a simulation has its own cases.
    outbreak = table["realisation"] + "\n" if "realisation" in table else ""
    infectee = outbreak + read_ids(table, "infectee")
    infector = outbreak + read_ids(table, "infector")
    table.refuse(table["infectee"] == "", "date", "has no infectee.\nGive one.")
    table.refuse(
        infectee.duplicated(), "infectee", "is infected twice.\nKeep one row, of one model."
    )
    return pd.Index(infectee).get_indexer(infector)


def _check_chains(table: Table, parent: IntArray, time_d: FloatArray) -> None:
    """Refuse an infector who is unknown, or who was infected after their case."""
    from_outside = is_missing(table["infector"]) | table["infector"].isin(("-1", "-1.0"))
    table.refuse(
        (parent < 0) & ~from_outside,
        "infector",
        "has no row as an infectee.\nAdd one, or leave the infector empty.",
    )
    table.refuse(np.isnan(time_d), "infectee", "has no date.\nGive one.")

    leeway_d = _ONSET_LEEWAY_D if "onset" in words(table.name("date")) else 0
    is_too_early = time_d + leeway_d < time_d[parent]
    is_own_infector = parent == np.arange(len(parent))
    table.refuse(
        (parent >= 0) & (is_too_early | is_own_infector),
        "infectee",
        "is infected before their infector.\nCorrect one of them.",
    )
    table.refuse(
        _lacks_first_case(parent),
        "infectee",
        "comes from a chain of infectors that runs in a circle.\nCorrect one of them.",
    )


def _lacks_first_case(parent: IntArray) -> BoolArray:
    """Mark the cases whose chain of infectors never ends. Each pass doubles the steps taken."""
    ancestor = parent
    for _ in range(len(parent).bit_length()):
        ancestor = np.where(ancestor >= 0, ancestor[ancestor], -1)
    return ancestor >= 0


def _refuse_days_beside_dates(table: Table) -> None:
    """Refuse isolations that are on another scale than the infections, such as days of delay."""
    is_mixed = _has_day_numbers(table, "isolated") != _has_day_numbers(table, "date")
    table.refuse(
        ~is_missing(table["isolated"]) & is_mixed,
        "isolated",
        f'is not on the scale of "{table.name("date")}".\nGive both as dates, or both as days.',
    )


def _yes_or_no(table: Table, role: str) -> BoolArray:
    text = table[role].str.replace(r"[.,]0$", "", regex=True)
    # Normalising drops signs and points, which would make a yes of -1.
    answer = text.where(text.str.contains(r"\d"), map_distinct(text, normalise, "str"))
    is_yes = answer.isin(_YES)
    is_no = answer.isin(_NO)
    table.refuse(~(is_yes | is_no), role, "is neither yes nor no.\nCorrect it.")
    return is_yes.to_numpy(bool)


def day_number(moment: str | float | dt.date) -> float:
    """Return a date or day on the scale of `time_d`."""
    try:
        return float(str(moment))
    except ValueError:
        try:
            return float(epoch_day(dt.date.fromisoformat(str(moment))))
        except ValueError:
            raise InputError(f'"{moment}" is not a day.\nWrite 2026-04-03, or a number.') from None


def _days(table: Table, role: str) -> FloatArray:
    """Read numbers of days with their fractions, or dates as whole days since 1970."""
    if _has_day_numbers(table, role):
        return read_numbers(table, role, below_1000=True)
    return read_study_days(table, role, EPOCH, None)


def _has_day_numbers(table: Table, role: str) -> bool:
    if not is_numeric(table[role]):
        return False
    return bool(np.nanmax(read_numbers(table, role, below_1000=True)) < _LARGEST_DAY_NUMBER)
