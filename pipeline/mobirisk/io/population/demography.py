"""Users' own tables of ages and of household sizes."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from mobirisk.arrays import FloatArray, IntArray
from mobirisk.errors import InputError
from mobirisk.io.tabular import strata
from mobirisk.io.tabular.bands import parse_band
from mobirisk.io.tabular.columns import name_list
from mobirisk.io.tabular.names import normalise
from mobirisk.io.tabular.reader import plain_table
from mobirisk.io.tabular.table import Table
from mobirisk.io.tabular.values import read_numbers, refuse_some_percent_signs

_COUNT_NAMES = name_list(
    "count number n population people households total share percent proportion value "
    "anzahl einwohner haushalte poblacion habitantes hogares personas popolazione aantal"
)
AGE_NAMES = strata.AGE_NAMES + name_list("group years")
_SIZE_NAMES = name_list("size householdsize persons members people")

# Ours: a band such as 85+ is taken to end at this age.
_OPEN_END_AGE = 99
_OLDEST_AGE = 104
_CHILDREN = (0, 17)
_ADULTS = (18, 64)
_ELDERLY_FROM = 65
_BAND_OF_WORD = {
    "child": _CHILDREN,
    "children": _CHILDREN,
    "adult": _ADULTS,
    "adults": _ADULTS,
    "elderly": (_ELDERLY_FROM, _OPEN_END_AGE),
}
_LARGEST_HOUSEHOLD = 30


class _AgeBands(NamedTuple):
    youngest: IntArray
    oldest: IntArray
    people_per_year: FloatArray


def read_ages(path: Path) -> list[float]:
    """Return the children, adults and elderly. A band across 18 or 65 is split evenly by year."""
    bands = _read_age_bands(path)
    people = []
    for youngest, oldest in (_CHILDREN, _ADULTS, (_ELDERLY_FROM, np.inf)):
        shared_years = np.minimum(bands.oldest, oldest) - np.maximum(bands.youngest, youngest) + 1
        people.append(float(bands.people_per_year @ shared_years.clip(0)))
    return people


def read_years(path: Path) -> list[float]:
    """Return the people of each age from 0 to 104."""
    bands = _read_age_bands(path)
    age = np.arange(_OLDEST_AGE + 1)[:, None]
    is_in_band = (bands.youngest <= age) & (age <= bands.oldest)
    return list(map(float, is_in_band @ bands.people_per_year))


def _read_age_bands(path: Path) -> _AgeBands:
    with plain_table(path, {"age": AGE_NAMES, "count": _COUNT_NAMES}, ("age", "count")) as table:
        strata.keep_latest_year(table)
        counts = _counts(table)
        is_added = strata.parts_of_people(table, np.zeros(len(counts), np.int64), counts)
        table.rows = table.rows[is_added]
        bands = [
            _BAND_OF_WORD.get(normalise(text)) or parse_band(text, open_end=_OPEN_END_AGE)
            for text in table["age"]
        ]
        table.refuse(
            [band is None for band in bands],
            "age",
            "is not an age.\nWrite 40, 40-44 or 85+, and leave out any total.",
        )
        youngest, oldest = np.array(bands, dtype=int).reshape(-1, 2).T
        # 0, 5, 10 are probably the starts of bands.
        has_gaps = np.diff(np.unique(youngest)).max(initial=0) > 1
        table.refuse(
            (youngest == oldest).all() and has_gaps,
            "age",
            "is one of some single years with gaps.\nWrite bands, as 0-4.",
        )
        return _AgeBands(youngest, oldest, counts[is_added] / (oldest - youngest + 1))


def read_households(path: Path) -> list[float]:
    """Return the households of size 1, 2 and so on. A size such as 6+ counts as 6."""
    with plain_table(
        path, {"size": _SIZE_NAMES, "count": _COUNT_NAMES}, ("size", "count")
    ) as table:
        strata.keep_latest_year(table)
        bands = [parse_band(text, open_end=0) or (0, 0) for text in table["size"]]
        size, largest = np.array(bands, dtype=int).reshape(-1, 2).T
        table.refuse(
            (size != largest) | (size < 1) | (size > _LARGEST_HOUSEHOLD),
            "size",
            f"is not a size from 1 to {_LARGEST_HOUSEHOLD}.\nCorrect or remove it.",
        )
        return np.bincount(size, _counts(table))[1:].tolist()


def _refuse_points_as_thousands(table: Table, counts: FloatArray) -> None:
    """Refuse 2.100 beside 950, since reading it as 2.1 might change the proportions."""
    text = table["count"]
    may_be_thousands = text.str.fullmatch(r"[1-9]\d{0,2}\.\d{3}") & (counts < 1000)
    is_whole = text.str.isdecimal()
    has_hundreds = (is_whole & (counts > 100)).any()
    if has_hundreds and (may_be_thousands | is_whole).all() and not table.sheet.decimal:
        problem = "could be thousands or decimals.\nWrite counts without thousands separators."
        table.refuse(may_be_thousands, "count", problem)


def _counts(table: Table) -> FloatArray:
    """Read counts or percentages, since only their proportions matter."""
    refuse_some_percent_signs(table, "count")
    table.set_text("count", table["count"].str.rstrip("% "))
    counts = read_numbers(table, "count")
    _refuse_points_as_thousands(table, counts)
    table.refuse(np.isnan(counts) | (counts < 0), "count", "is not a count.\nGive 0 or more.")
    if not counts.any():
        raise InputError(f"{table.path} counts nobody.\nGive it rows with counts above 0.")
    return counts
