"""A user's own table of how ill people get, by age."""

import dataclasses
from pathlib import Path

import numpy as np

from mobirisk.arrays import FloatArray, IntArray
from mobirisk.diseases import Severity
from mobirisk.errors import InputError
from mobirisk.io.population.demography import AGE_NAMES
from mobirisk.io.tabular.bands import parse_band
from mobirisk.io.tabular.columns import name_list
from mobirisk.io.tabular.names import normalise
from mobirisk.io.tabular.reader import plain_table
from mobirisk.io.tabular.table import Table
from mobirisk.io.tabular.values import read_numbers, refuse_some_percent_signs

# Each name says what it is a share of, because "admission" alone could be of infections or cases.
COLUMNS = tuple(field.name for field in dataclasses.fields(Severity))
# Any other column might be a figure that the user expects to count, so only these are passed over.
_REMARKS = name_list("source sources reference note notes comment comments remark remarks")
_NO_END = 999


def read_severity(path: Path) -> tuple[list[int], dict[str, list[float]]]:
    """Return the age at which each band starts, and the shares in those columns that it has."""
    names = {"age": AGE_NAMES} | {column: name_list(normalise(column)) for column in COLUMNS}
    with plain_table(path, names, ["age"]) as table:
        _refuse_other_columns(table)
        order, from_age = _read_bands(table)
        shares = {name: _read_shares(table, name)[order] for name in COLUMNS if name in table}
    if not shares:
        raise InputError(f"{path} has none of the columns {', '.join(COLUMNS)}.\nAdd one.")
    return from_age.tolist(), {name: values.tolist() for name, values in shares.items()}


def _refuse_other_columns(table: Table) -> None:
    """Refuse a column that is not understood, and one whose name is only like one of ours."""
    others = [name for name in table.unused_columns().values() if normalise(name) not in _REMARKS]
    for column in COLUMNS:
        if column in table and normalise(table.name(column)) != normalise(column):
            others.append(table.name(column))
    if others:
        raise InputError(
            f'{table.path}: the column "{others[0]}" is not understood.\n'
            f"Remove it, or name it as one of {', '.join(COLUMNS)}."
        )


def _read_bands(table: Table) -> tuple[IntArray, IntArray]:
    """Return the order of the rows by age, and where each starts. They must cover every age."""
    if not len(table["age"]):
        raise InputError(f"{table.path} has no rows.\nGive one for each band of ages.")
    bands = [parse_band(text, open_end=_NO_END) for text in table["age"]]
    table.refuse([band is None for band in bands], "age", "is not an age.\nWrite 40-49 or 80+.")
    youngest, oldest = np.array(bands, dtype=int).reshape(-1, 2).T
    order = np.argsort(youngest, kind="stable")

    expected_start = np.empty(len(order), int)
    expected_start[order] = np.append(0, oldest[order][:-1] + 1)
    table.refuse(youngest < expected_start, "age", "overlaps another band.\nGive each age once.")
    table.refuse(
        youngest > expected_start,
        "age",
        "leaves out the ages before it.\nGive bands from 0 without gaps, as 0-9 and 10-19.",
    )
    table.refuse(
        (youngest == youngest.max()) & (oldest < 99),
        "age",
        "is the last band, so older people have none.\nLeave it open, as 80+.",
    )
    return order, youngest[order]


def _read_shares(table: Table, column: str) -> FloatArray:
    """Read shares from 0 to 1, or percentages that are marked in the cell or in the header."""
    name = table.name_with_unit(column)
    table.refuse("‰" in name, column, "is per thousand.\nGive shares or percentages.")
    if "%" not in name:
        refuse_some_percent_signs(table, column)
    is_percent = table[column].str.endswith("%").to_numpy() | ("%" in name)
    table.set_text(column, table[column].str.rstrip("% "))
    shares = read_numbers(table, column, below_1000=True) / np.where(is_percent, 100, 1)
    table.refuse(
        ~((shares >= 0) & (shares <= 1)),
        column,
        "is not a share.\nGive 0 to 1, or a percentage with its % sign.",
    )
    return shares
