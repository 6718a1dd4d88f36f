"""Columns of text as ids, numbers and measurements with units."""

import re
import unicodedata
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from mobirisk.arrays import BoolArray, FloatArray
from mobirisk.io.tabular.decimals import NUMBER_WITH_MARK, with_decimal_points
from mobirisk.io.tabular.names import unit_in
from mobirisk.io.tabular.table import Table

_SPREADSHEET_ERRORS = (
    "#n/a", "#ref!", "#value!", "#div/0!", "#name?", "#num!", "#null!", "#nv", "#n/d",
)  # fmt: skip
_WORDS_FOR_MISSING = (
    "", "na", "n/a", "nan", "nat", "null", "none", "-", "\\n", *_SPREADSHEET_ERRORS,
)  # fmt: skip

_ROUNDED_ID = r"\d[.,]\d+E\+\d\d"
_INTEGER_AS_FLOAT_OR_EMPTY = r"(-?\d+[.,]0)?"
# ="007" keeps a spreadsheet from dropping zeros, and '=1+1 keeps it from running a formula.
_SPREADSHEET_ESCAPE = re.compile(r"""^="(.*)"$|^'(?=\s*[=+\-@])""")

_NUMBER_OR_EMPTY = r"([-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?)?"
_ENDS_WITH_UNIT = r"\d ?[a-zA-Z]+\.?$"
_NUMBER_AND_UNIT = r"^(?P<number>.*\d) ?(?P<unit>[a-zA-Z]+)\.?$"
# Spaces of three widths, and the apostrophes of Switzerland.
_GROUP_SEPARATOR = "[ \xa0\u202f'’]"
_GROUPED_NUMBER = rf"[-+]?\d{{1,3}}({_GROUP_SEPARATOR}\d{{3}})+([.,]\d*)?"
_ASCII_SIGNS = {
    ord("\N{ARABIC DECIMAL SEPARATOR}"): ".",
    ord("\N{ARABIC THOUSANDS SEPARATOR}"): "",
    ord("\N{MINUS SIGN}"): "-",
}
_SAMPLE_ROWS = 1000


class Measurements(NamedTuple):
    """The numbers of a column as they are written, and the size of each one's unit or NaN."""

    numbers: FloatArray
    unit_sizes: FloatArray


# There are fewer people than this.
_LARGEST_COUNT = 1e10


def is_missing(text: pd.Series) -> BoolArray:
    """Mark the empty cells of a column of numbers or dates, and words such as NA or null."""
    return text.str.lower().isin(_WORDS_FOR_MISSING).to_numpy()


def map_distinct(text: pd.Series, convert: Callable[[str], object], dtype: str) -> pd.Series:
    """Convert every cell, calling the slow function `convert` once for each distinct value."""
    codes, distinct = pd.factorize(text)
    converted = pd.array([convert(value) for value in distinct], dtype=dtype)
    return pd.Series(converted[codes], index=text.index)


def refuse_more_than_all_people(table: Table, role: str, counts: FloatArray) -> None:
    """Refuse a count of people or of cases that the whole world could not supply."""
    table.refuse(abs(counts) > _LARGEST_COUNT, role, "is more than there are people.\nCorrect it.")


def read_ids(table: Table, role: str) -> pd.Series:
    """Return a column of ids. They stay text, so that 007 is not 7 and NA is somebody."""
    text = table[role]
    table.refuse(
        text.str.fullmatch(_ROUNDED_ID),
        role,
        "is an id that a spreadsheet has rounded.\nFormat the column as text, and export it again.",
    )
    if text.str.fullmatch(_INTEGER_AS_FLOAT_OR_EMPTY).all():
        text = text.str[: -len(".0")]
    return map_distinct(text, clean_id, "str")


def clean_id(text: str) -> str:
    """Compose an id's accents, and undo any escape that kept a spreadsheet from changing it."""
    if text.lower() in _SPREADSHEET_ERRORS:
        return ""
    unescaped = _SPREADSHEET_ESCAPE.sub(r"\1", text)
    return unicodedata.normalize("NFC", unescaped).replace("\xa0", " ")


def read_digits(table: Table, role: str) -> pd.Series:
    """Return the text of a column of numbers or dates, in ASCII digits and "" where missing."""
    text = table[role]
    return _ascii_digits(text.mask(is_missing(text), ""))


def is_numeric(text: pd.Series) -> bool:
    """Tell whether most of a column's first values are numbers, with either decimal mark."""
    sample = text[~is_missing(text)].iloc[:_SAMPLE_ROWS]
    sample = _without_group_separators(_ascii_digits(sample))
    is_number = sample.str.fullmatch("|".join(NUMBER_WITH_MARK.values()))
    return bool(is_number.mean() > 0.5)


def read_numbers(
    table: Table, role: str, *, below_1000: bool = False, whole: bool = False
) -> FloatArray:
    """Return a column of numbers, with NaN where one is missing.

    The options help to settle the decimal mark, and are not checked. `below_1000` says that
    39,470 cannot be 39470, and `whole` says that 1.200 cannot be 1.2.
    """
    text = _without_group_separators(read_digits(table, role))
    text = with_decimal_points(table, role, text, below_1000=below_1000, whole=whole)
    table.refuse(
        ~text.str.fullmatch(_NUMBER_OR_EMPTY),
        role,
        f"is not a number.\nCorrect it, or check {table.section}.columns.",
    )
    with_nulls = pa.array(text.mask(text == ""))
    numbers = with_nulls.cast(pa.float64()).to_numpy(zero_copy_only=False)
    table.refuse(np.isinf(numbers), role, "is too large a number.\nCorrect it.")
    # Arrow's own array is read-only.
    return np.array(numbers)


def refuse_some_percent_signs(table: Table, role: str) -> None:
    """Refuse a bare number among percentages, since 0.5 could be 0.5% or a half."""
    text = table[role]
    has_sign = text.str.endswith("%")
    is_bare = ~has_sign & text.str.contains("[1-9]")
    problem = "has no % sign, where others have one.\nGive every value its sign, or none."
    table.refuse(is_bare & has_sign.any(), role, problem)


def has_units_in_cells(text: pd.Series) -> bool:
    """Tell whether any number of a column is followed by a word, as in "80 cm"."""
    return bool(text.str.contains(_ENDS_WITH_UNIT).any())


def read_measurements(
    table: Table, role: str, unit_sizes: Mapping[str, float], *, below_1000: bool = False
) -> Measurements:
    """Return numbers with their units. A unit in a cell overrides one in the column's name."""
    text = table[role]
    size_in_name = unit_in(table.name_with_unit(role), unit_sizes)
    sizes = np.full(len(text), size_in_name or np.nan)

    if has_units_in_cells(text):
        parts = text.str.extract(_NUMBER_AND_UNIT)
        size_in_cell = parts["unit"].str.lower().map(unit_sizes).to_numpy(float)
        has_own_unit = ~np.isnan(size_in_cell)
        sizes = np.where(has_own_unit, size_in_cell, sizes)
        if has_own_unit.any():
            table.refuse(
                np.isnan(sizes) & ~is_missing(text),
                role,
                "has no known unit, where others have one.\nGive it one.",
            )
        table = table.with_text(role, text.mask(has_own_unit, parts["number"].to_numpy()))
    return Measurements(read_numbers(table, role, below_1000=below_1000), sizes)


def _ascii_digits(text: pd.Series) -> pd.Series:
    """Write the digits and signs of any script in ASCII."""

    def convert(value: str) -> str:
        value = unicodedata.normalize("NFKC", value).translate(_ASCII_SIGNS)
        return re.sub(r"\d", lambda digit: str(int(digit[0])), value)

    if text.str.isascii().all():
        return text
    return map_distinct(text, convert, "str")


def _without_group_separators(text: pd.Series) -> pd.Series:
    """Close up numbers such as 12 345 and 12'345."""
    closed_up = text.str.replace(_GROUP_SEPARATOR, "", regex=True)
    return text.mask(text.str.fullmatch(_GROUPED_NUMBER), closed_up)
