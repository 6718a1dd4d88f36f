"""CSV and its relatives: text in which commas, semicolons, tabs, bars or spaces part the values."""

import csv
import io
import itertools
import re
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd

from mobirisk.config.settings.data import TableSettings
from mobirisk.errors import InputError
from mobirisk.io.tabular.sheets import (
    Sheet,
    line_breaks_within,
    refuse_many_rows,
    swallows_rows,
    trimmed,
)
from mobirisk.io.tabular.text import decode, marked_encoding, read_bytes

_SAMPLE_LINES = 200
_SAMPLE_CHARACTERS = 1_000_000

# Excel takes the delimiter from a first line such as sep=;
_DECLARED_DELIMITER = re.compile(r'"?sep=(.)"?(?=\n)')
# A comment starts with "# ". An id such as #12 does not.
_COMMENT = re.compile(r"(?m)^# .*")
# A table that was copied from Markdown stands between two such lines.
_CODE_FENCE = re.compile(r"(?m)^ *(?:`{3,}|~{3,})[\w ]*$")
_LEADING_COMMENTS = re.compile(r"(?:\s*# (.*)\n)+")
_DATE_AND_CLOCK = re.compile(r"(\d[-/.]\d\d?[-/.]\d+) (\d\d?:\d\d)")
_COMMA_OUTSIDE_NUMBER = re.compile(r"(?<!\d),|,(?!\d)")


def read_delimited(path: Path, settings: TableSettings, section: str) -> Sheet:
    """Read a text file. The settings give its encoding and delimiter, or else they are detected."""
    remedy = f"Set {section}.encoding to its code page, or save it as UTF-8."
    text, warning = decode(_within_row_limit(path), path, encoding=settings.encoding, remedy=remedy)
    sheet = _parse(text, path, settings.delimiter, section)
    if warning:
        sheet.notes.append(f"{warning} If names look wrong, set {section}.encoding.")
    return sheet


def too_many_values(path: Path, line: int, section: str) -> InputError:
    """Return the error for a row that is longer than the others."""
    return InputError(
        f"{path}, line {line}: this row has more values than the others.\nPut a value that holds "
        f'the separator, such as a decimal comma, in "quotes", or set {section}.delimiter.'
    )


def _within_row_limit(path: Path) -> bytes:
    """Return a file's bytes, whose rows are counted first because decoding so many is slow."""
    data = read_bytes(path)
    # In UTF-16 and UTF-32, the byte of a line end is also a part of other characters.
    if marked_encoding(data) in (None, "utf-8"):
        refuse_many_rows(path, data.count(b"\n"))
    return data


def _parse(text: str, path: Path, delimiter: str | None, section: str) -> Sheet:
    refuse_many_rows(path, text.count("\n"))

    # Declarations, fences and comments are emptied and not removed, so lines keep their numbers.
    if "```" in text or "~~~" in text:
        text = _CODE_FENCE.sub("", text)
    if declared := _DECLARED_DELIMITER.match(text):
        delimiter = delimiter or declared[1]
        text = text[declared.end() :]
    comments = _LEADING_COMMENTS.match(text)
    if "# " in text:
        text = _COMMENT.sub("", text)

    sample = _first_lines(text)
    delimiter = delimiter or _detect_delimiter(sample)
    if delimiter == " ":
        # A date and its clock are one value, although a space parts them.
        text = _DATE_AND_CLOCK.sub(r"\1T\2", text)

    # The spare column takes a trailing delimiter, or a surplus value that is reported later.
    width = max((len(row) for row in _split(sample, delimiter)), default=1) + 1
    try:
        cells = _read_cells(text, delimiter, width)
    except pd.errors.ParserError as error:
        raise _explain(error, path, section) from None
    if '"' in text:
        _allow_for_line_breaks(cells, path, delimiter)

    last_comment = _split_comment(comments[1], delimiter) if comments else []
    if len(last_comment) > width:
        last_comment = []
    sheet = Sheet(trimmed(cells), delimiter=delimiter, last_comment=last_comment)
    if not text.endswith("\n"):
        sheet.unended_line = text.count("\n") + 1
        values = [
            len(row) for row in _split(text[-_SAMPLE_CHARACTERS:].split("\n")[-2:], delimiter)
        ]
        sheet.is_last_line_short = len(values) == 2 and values[1] < values[0]
    return sheet


def _first_lines(text: str) -> list[str]:
    """Return the first lines that are not blank."""
    lines = io.StringIO(text[:_SAMPLE_CHARACTERS])
    filled = (line for line in lines if line.strip())
    return list(itertools.islice(filled, _SAMPLE_LINES))


def _read_cells(text: str, delimiter: str, width: int) -> pd.DataFrame:
    """Split the whole text into cells, with the rows numbered from 1."""
    with pd.read_csv(
        io.BytesIO(text.encode() or b"\n"),
        sep=r"\s+" if delimiter == " " else delimiter,
        header=None,
        names=range(width),
        index_col=False,
        dtype="str",
        na_filter=False,
        skip_blank_lines=False,
        skipinitialspace=delimiter != "\t",
        low_memory=True,
        iterator=True,
    ) as reader:
        cells = reader.read()
    cells.index += 1
    return cells


def _allow_for_line_breaks(cells: pd.DataFrame, path: Path, delimiter: str) -> None:
    """Move rows down past the values that span lines, and refuse one that holds whole rows."""
    line_breaks = line_breaks_within(cells)
    cells.index += np.cumsum(line_breaks) - line_breaks
    if delimiter == " ":
        return
    spanning = cells[line_breaks > 0]
    swallows = swallows_rows(spanning, delimiter, columns=len(cells.columns) - 1)
    if swallows.any():
        raise InputError(
            f'{path}, line {spanning.index[swallows][0]}: a " opens, and takes in the rows below '
            "it.\nClose or remove it, or write the value on one line."
        )


def _explain(error: Exception, path: Path, section: str) -> InputError:
    """Translate the two errors of pandas' parser."""
    if overlong := re.search(r"in line (\d+), saw", str(error)):
        return too_many_values(path, int(overlong[1]), section)
    row = re.search(r"row (\d+)", str(error))
    line = int(row[1]) + 1 if row else 1
    return InputError(f'{path}, line {line}: a " opens and never closes.\nClose or remove it.')


def _split(lines: list[str], delimiter: str) -> list[list[str]]:
    """Split a few lines into values. Nothing is returned if they cannot be split."""
    if delimiter == " ":
        lines = [" ".join(line.split()) for line in lines]
    try:
        return list(csv.reader(lines, delimiter=delimiter, skipinitialspace=delimiter != "\t"))
    except csv.Error:
        return []


def _split_comment(comment: str, delimiter: str) -> list[str]:
    return [value.strip() for row in _split([comment], delimiter) for value in row]


def _detect_delimiter(lines: list[str]) -> str:
    """Choose the delimiter. Commas and spaces come last, since they also occur within values."""
    half = len(lines) / 2
    for delimiter in ("\t", ";", "|"):
        if sum(len(row) > 1 for row in _split(lines, delimiter)) > half:
            return delimiter
    if sum(1 for line in lines if _COMMA_OUTSIDE_NUMBER.search(line)) > half:
        return ","
    return " " if _regularity(lines, " ") > _regularity(lines, ",") else ","


def _regularity(lines: list[str], delimiter: str) -> tuple[int, int]:
    """Return how many lines split into the commonest number of values, and that number."""
    widths = Counter(len(row) for row in _split(lines, delimiter) if len(row) > 1)
    return max(((count, width) for width, count in widths.items()), default=(0, 0))
