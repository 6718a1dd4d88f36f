"""Tables with a column for each date or each area, brought into a row for each count."""

import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from mobirisk.io.surveillance.row_dates import WEEK_WITHOUT_YEAR
from mobirisk.io.tabular.dates import parse_date
from mobirisk.io.tabular.names import words
from mobirisk.io.tabular.sheets import Sheet
from mobirisk.io.tabular.table import Table

# R puts an X before a name that starts with a digit.
_IN_NUMBERS = re.compile(
    r"X?(\d{1,4}[-/._]\d\d?[-/._]\d{1,4})(?:T00:00:00)?|(\d{4}-?W\d\d?|20\d\d-(?:0[1-9]|1[0-2]))"
)
_WITH_MONTH = re.compile(r"\d\d?[- ][^\W\d_]{3,}\.?[- ]\d\d(\d\d)?|[^\W\d_]{3,}\.? \d\d?,? \d{4}")
# A footnote's sign, or a remark in brackets such as "(provisional)".
_FOOTNOTE = re.compile(r"\s*([*†‡]+|[(\[][^()\[\]]*[)\]]|[Pp]rovisional|[Pp]reliminary)$")
_HEADER_WITHIN_ROWS = 20
# A row of a long table can have fewer dates than this, but then the rows beside it have too.
_SURELY_WIDE = 4


def with_a_row_for_each_date(sheet: Sheet) -> Sheet:
    """Turn a column for each date into the columns `date` and `count`. Other sheets stay."""
    for top, row in enumerate(sheet.cells.iloc[:_HEADER_WITHIN_ROWS].to_numpy().tolist()):
        dates = {position: date for position, text in enumerate(row) if (date := _date_in(text))}
        if len(dates) >= _SURELY_WIDE or _heads_numbers(sheet.cells, top, list(dates)):
            return _lengthened(sheet, top, dates)
    return sheet


def _lengthened(sheet: Sheet, top: int, dates: Mapping[int, str]) -> Sheet:
    row = sheet.cells.iloc[top].tolist()
    body = sheet.cells.iloc[top + 1 :]
    # pandas and R leave the first cell empty above the rows' own names.
    if not row[0]:
        row[0] = "name"
    labels = [
        position
        for position, name in enumerate(row)
        if name and position not in dates and "total" not in words(name)
    ]
    header = [*(row[position] for position in labels), "date", "count"]
    parts = [pd.DataFrame([header], [sheet.cells.index[top]], dtype="str")]
    for position, date in dates.items():
        part = body[labels].assign(date=date.replace("_", "-"), count=body[position])
        parts.append(part.set_axis(range(len(header)), axis=1))

    notes = [
        f'The column "{row[position]}" has a footnote, and is read like the others.'
        for position in dates
        if _FOOTNOTE.search(row[position])
    ]
    cells = pd.concat(parts).astype("str")
    return replace(sheet, cells=cells, notes=sheet.notes + notes, is_lengthened=True)


def _date_in(text: str) -> str | None:
    text = _FOOTNOTE.sub("", text)
    if found := _IN_NUMBERS.fullmatch(text):
        return found[1] or found[2]
    if re.fullmatch(WEEK_WITHOUT_YEAR, text):
        return text
    return text if _WITH_MONTH.fullmatch(text) and not np.isnan(parse_date(text, "dmy")) else None


def _heads_numbers(cells: pd.DataFrame, top: int, columns: list[int]) -> bool:
    """Tell whether several cells of a row each have a count right below."""
    below = cells.iloc[top + 1 : top + 2, columns].to_numpy().ravel()
    is_first = top == 0 or not any(map(_date_in, cells.iloc[top - 1, columns]))
    are_counts = all(re.fullmatch(r"[<≤]? ?\d{1,7}", text) for text in below)
    return len(below) > 1 and is_first and are_counts


def with_a_row_for_each_area(table: Table, area_of_column: Mapping[int, str]) -> Table:
    """Turn a column for each area into the roles `area` and `count`."""
    width = len(table.header)
    shared = table.rows.drop(columns=list(area_of_column))
    parts = []
    for position, area in area_of_column.items():
        own = pd.DataFrame({width: area, width + 1: table.rows[position]})
        parts.append(pd.concat([shared, own], axis=1))
    header = [
        "" if position in area_of_column else name for position, name in enumerate(table.header)
    ]
    kept = {role: table.positions[role] for role in ("date", "age") if role in table}
    return replace(
        table,
        sheet=replace(table.sheet, is_lengthened=True),
        rows=pd.concat(parts),
        header=[*header, "area", "count"],
        positions=kept | {"area": width, "count": width + 1},
        units=[],
    )
