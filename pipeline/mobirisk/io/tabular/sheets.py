"""A grid of text, which is what every format of table is first read into."""

import re
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from mobirisk.arrays import BoolArray, IntArray
from mobirisk.errors import InputError

MAX_ROWS = 20_000_000

# A space, a tab, a no-break space and a zero-width space.
_BLANKS = " \t\xa0\u200b"
# With fewer columns, an address of two lines would pass for two rows.
_FEWEST_TELLING_COLUMNS = 3


@dataclass
class Sheet:
    """All cells of a file or of a workbook's page, including any title and header."""

    cells: pd.DataFrame
    """Trimmed text without empty rows. The index is the line, and the columns are positions."""
    name: str = ""
    """The name of a workbook's page."""
    decimal: str | None = None
    """The decimal mark, where the format fixes it."""
    delimiter: str = ""
    """What separates the columns of a text file. It is empty for other formats."""
    date_order: str | None = None
    """The order of day, month and year, once the dates have shown it."""
    notes: list[str] = field(default_factory=list)
    """What was assumed in reading, as sentences for the user."""
    is_converted: bool = False
    """Whether we wrote the cells from a format such as GPX, so that no setting describes them."""
    last_comment: list[str] = field(default_factory=list)
    """The last comment above the rows, split like them. It may be the header."""
    unended_line: int | None = None
    """The number of a text's last line, if it has no line end."""
    is_last_line_short: bool = False
    """Whether that line has fewer values than the one before it."""
    is_lengthened: bool = False
    """Whether each date's or area's column became rows, in which all other columns repeat."""
    counts_features: bool = False
    """Whether the rows are the features of a GIS layer."""


def trimmed(cells: pd.DataFrame) -> pd.DataFrame:
    """Return cells as text without blanks at either end, and leave out the empty rows."""
    columns = {
        position: column.astype("str").fillna("").str.strip(_BLANKS)
        for position, column in cells.items()
    }
    text = pd.DataFrame(columns, index=cells.index)
    return text[(text != "").any(axis=1)]


def line_breaks_within(cells: pd.DataFrame) -> IntArray:
    """Count the line breaks in each row's values, which only quotes can put there."""
    return np.sum([column.fillna("").str.count("\n") for _, column in cells.items()], axis=0)


def swallows_rows(cells: pd.DataFrame, delimiter: str, columns: int) -> BoolArray:
    """Mark the rows in which two stray quotes have made one value of the lines between them.

    Such a value has exactly one row's worth of delimiters for each line break.
    """
    swallows = np.zeros(len(cells), bool)
    if columns < _FEWEST_TELLING_COLUMNS:
        return swallows
    for _, column in cells.fillna("").items():
        line_breaks = column.str.count("\n").to_numpy()
        delimiters = column.str.count(re.escape(delimiter)).to_numpy()
        swallows |= (line_breaks > 0) & (delimiters == line_breaks * (columns - 1))
    return swallows


def refuse_many_rows(path: Path, rows: int) -> None:
    """Refuse a file that has more rows than the limit."""
    if rows > MAX_ROWS:
        raise InputError(
            f"{path} has {rows:,} rows, and the limit for one file is {MAX_ROWS:,}.\n"
            "Keep fewer rows. Trajectories and logs may be split by day, and given as a folder."
        )
