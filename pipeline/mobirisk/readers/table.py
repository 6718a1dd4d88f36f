"""The one reader of users' tables: it finds the header, and the column for each role."""

import re
import unicodedata
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from mobirisk.errors import InputError, UndecidedError
from mobirisk.readers.sheets import Sheet, read_sheets, too_many_values
from mobirisk.settings.data import TableSettings

_HEADER_WITHIN = 50
_LOOKS_LIKE_DATA = re.compile(r"[-+−]?[\d.,]+(e[-+]?\d+)?|\d+[-/.]\w+[-/.]\d+.*", re.IGNORECASE)
_PLAIN_UNITS = re.compile(r"[(\[](deg|degrees|°|dd|m|s|utc|wgs ?84)[)\]]")


@dataclass(frozen=True)
class Layout:
    """A kind of table: each role's usual names, best first, and the roles that it needs.

    `guess` finds the positions in a table without a header, if its values leave no doubt.
    """

    section: str
    names: Mapping[str, str]
    required: Sequence[str]
    guess: Callable[["Table"], Mapping[str, int] | None] = lambda _: None


@dataclass
class Table:
    """Rows of text, indexed by their line in the file."""

    path: Path
    section: str
    settings: TableSettings
    sheet: Sheet
    rows: pd.DataFrame
    header: list[str]
    positions: dict[str, int] = field(default_factory=dict)

    def __contains__(self, role: str) -> bool:
        return role in self.positions

    def __getitem__(self, role: str) -> pd.Series:
        return self.rows[self.positions[role]]

    def name(self, role: str) -> str | int:
        """Return a role's column as `columns` would name it."""
        position = self.positions[role]
        return (self.header[position] if self.header else "") or position

    def at(self, where: ArrayLike, role: str) -> str:
        """Name the file, line and value of the first marked row."""
        row = int(np.argmax(where))
        sheet = f', sheet "{self.sheet.name}"' if self.sheet.name else ""
        unit = "line" if self.sheet.delimiter else "row"
        return f'{self.path}{sheet}, {unit} {self.rows.index[row]}: "{self[role].iloc[row][:60]}"'

    def refuse(self, where: ArrayLike, role: str, problem: str) -> None:
        """Stop at the first marked row, if there is one."""
        if np.any(where):
            raise InputError(f"{self.at(where, role)} {problem}")

    def ask(self, where: ArrayLike, role: str, doubt: str, key: str, how: str) -> None:
        """Stop at the first marked row, if there is one, and name the setting that decides."""
        if np.any(where):
            key = f"{self.section}.{key}"
            raise UndecidedError(f"{self.at(where, role)} {doubt}.\nSet {key} {how}.", key)

    @property
    def notes(self) -> list[str]:
        """What was assumed or left unread."""
        unused = [n for k, n in enumerate(self.header) if n and k not in self.positions.values()]
        listed = f"Columns not used from {self.section}.file: {', '.join(unused[:12])}."
        return self.sheet.notes + ([listed] if unused else [])


def plain(name: str) -> str:
    """Reduce a name to its letters and digits, without case or accents."""
    letters = unicodedata.normalize("NFKD", _PLAIN_UNITS.sub("", name.casefold()))
    return "".join(letter for letter in letters if letter.isalnum())


def read_table(path: Path, settings: TableSettings, layout: Layout) -> Table:
    """Read a table, from the one sheet that has the layout's columns."""
    tables, errors = [], []
    for sheet in read_sheets(path, settings, layout.section):
        try:
            tables.append(find_table(path, sheet, settings, layout))
        except UndecidedError as error:
            errors.append(error)
    if len(tables) > 1:
        key, names = f"{layout.section}.sheet", [table.sheet.name for table in tables]
        raise UndecidedError(f"{path} has several such tables.\nSet {key} to one of {names}.", key)
    if not tables:
        raise errors[0]
    return tables[0]


@contextmanager
def plain_table(path: Path, names: Mapping[str, str], required: Sequence[str]) -> Iterator[Table]:
    """Read a table that has no settings of its own, so that only the file can settle a doubt."""
    try:
        yield read_table(path, TableSettings(), Layout("<table>", names, required))
    except InputError as error:
        cause, _, remedy = str(error).rpartition("\n")
        if "<table>" not in remedy:
            raise
        raise InputError(
            f"{cause}\nSave it as CSV in UTF-8, with decimal points, and a header that names "
            f"{', '.join(required)}."
        ) from error


def find_table(path: Path, sheet: Sheet, settings: TableSettings, layout: Layout) -> Table:
    """Find a layout's columns and the rows of data in one sheet."""
    cells = sheet.cells
    if cells.empty:
        raise InputError(f"{path} is empty.\nCheck the name, or give it at least a header.")
    top = cells.iloc[:_HEADER_WITHIN].to_numpy().tolist()
    header, first = _find_header(top, settings, layout)
    rows = cells.iloc[first:]
    if header:
        # Files that were joined end to end repeat their header.
        rows = rows[~(rows == header).all(axis=1)]
        used = [k for k, name in enumerate(header) if name]
    else:
        used = np.flatnonzero((rows.iloc[:_HEADER_WITHIN] != "").mean() > 0.5).tolist()
    surplus = (rows.iloc[:, max(used, default=0) + 1 :] != "").any(axis=1)
    if sheet.delimiter and surplus.any() and (header or not settings.columns):
        raise too_many_values(path, surplus.idxmax(), layout.section)
    table = Table(path, layout.section, settings, sheet, rows, header)
    table.positions = _match(header, len(cells.columns), settings, layout)
    if not header and not settings.columns and len(rows):
        table.positions = dict(layout.guess(table) or {})
    missing = [role for role in (*layout.required, *settings.columns) if role not in table]
    if missing or len(set(table.positions.values())) < len(table.positions):
        raise _which_columns(table, missing, layout, top)
    return table


def _find_header(
    top: list[list[str]], settings: TableSettings, layout: Layout
) -> tuple[list[str], int]:
    """Return the header, or nothing if there is none, and the first row of data."""
    by_name = settings.model_copy(
        update={"columns": {r: c for r, c in settings.columns.items() if isinstance(c, str)}}
    )
    wanted = set(layout.required)
    for number, row in enumerate(top):
        if wanted <= set(_match(row, len(row), by_name, layout)):
            return row, number + 1
    filled = [sum(map(bool, row)) for row in top]
    width = min(len(wanted), max(filled))
    full = [number for number, count in enumerate(filled) if count >= width]
    is_data = [any(map(_LOOKS_LIKE_DATA.fullmatch, row)) for row in top]
    first = next((number for number in full if is_data[number]), full[0] + 1)
    return (top[first - 1] if first - 1 in full else []), first


def _match(
    header: Sequence[str], width: int, settings: TableSettings, layout: Layout
) -> dict[str, int]:
    names, positions = [plain(name) for name in header], dict[str, int]()
    for role, column in settings.columns.items():
        if isinstance(column, int):
            positions |= {role: column} if column < width else {}
        elif header.count(column) == 1:
            positions[role] = header.index(column)
        elif names.count(plain(column)) == 1:
            positions[role] = names.index(plain(column))
    for role, usual in layout.names.items():
        free = [name if k not in positions.values() else "" for k, name in enumerate(names)]
        best = next((name for name in usual.split() if name in free), None)
        if role not in settings.columns and best:
            if free.count(best) > 1:
                return {}
            positions[role] = free.index(best)
    return positions


def _which_columns(
    table: Table, missing: Sequence[str], layout: Layout, top: list[list[str]]
) -> UndecidedError:
    key, names = f"{layout.section}.columns", [name for name in table.header if name]
    found = f"Its columns are {names}" if names else f"It has no header, and starts {top[0][:-1]}"
    remedy = "Add the column, or set" if missing else "Set"
    hint = " x is the longitude or the easting." if "x" in layout.required else ""
    lack = f"cannot tell which column is {', '.join(dict.fromkeys(missing))}"
    example = ", ".join(f"{role} = …" for role in layout.required)
    return UndecidedError(
        f"{table.path}: {lack if missing else 'one column has two roles'}. {found}.\n"
        f"{remedy} {key} by name or by position from 0, in the form {{ {example} }}.{hint}",
        key,
    )
