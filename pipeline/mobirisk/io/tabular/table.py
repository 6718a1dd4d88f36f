"""A table of text whose columns have roles, and the messages that point at its rows."""

from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from mobirisk.config.settings.data import TableSettings
from mobirisk.errors import InputError, UndecidedError
from mobirisk.io.tabular.names import words
from mobirisk.io.tabular.sheets import Sheet

_MAX_QUOTED_CHARACTERS = 60
_MAX_LISTED_COLUMNS = 12
# Overlooking the column for one of these optional roles may well change the results.
_INFLUENTIAL_ROLES = ("distance", "duration", "accuracy")


@dataclass
class Table:
    """The rows of data in a sheet, still as text.

    A role is what a reader wants from a column, such as "date" or "person". `"date" in table`
    tells whether a column has that role, and `table["date"]` returns the column's text.
    """

    path: Path
    section: str
    """The section of the scenario whose settings apply, such as "contacts"."""
    settings: TableSettings
    sheet: Sheet
    rows: pd.DataFrame
    """The index is each row's line in the file, and the columns are positions from 0."""
    header: list[str]
    """The name of each column. The list is empty if the file has no header."""
    positions: dict[str, int] = field(default_factory=dict)
    """The position of the column that has each role."""
    units: list[str] = field(default_factory=list)
    """The row of units below the header, if there is one."""
    used_without_role: set[int] = field(default_factory=set)
    """The positions of further columns that were read, such as those of regions."""

    def __contains__(self, role: str) -> bool:
        return role in self.positions

    def __getitem__(self, role: str) -> pd.Series:
        return self.rows[self.positions[role]]

    def set_text(self, role: str, text: ArrayLike) -> None:
        """Replace the text of a role's column, for all later reading and messages."""
        self.rows[self.positions[role]] = text

    def with_text(self, role: str, text: ArrayLike) -> "Table":
        """Return a table that has other text in one column, and that shares this one's notes."""
        table = replace(self, rows=self.rows.copy(deep=False))
        table.set_text(role, text)
        return table

    def reference(self, role: str) -> str | int:
        """Return a role's column as the setting `columns` gives it: by name or else by position."""
        position = self.positions[role]
        if self.header and self.header[position]:
            return self.header[position]
        return position

    def name(self, role: str) -> str:
        """Return the name of a role's column, or its position as text if it has no name."""
        return str(self.reference(role))

    def name_with_unit(self, role: str) -> str:
        """Return the name of a role's column, followed by its entry in any row of units."""
        unit = self.units[self.positions[role]] if self.units else ""
        return f"{self.name(role)} {unit}".strip()

    def unused_columns(self) -> dict[int, str]:
        """Return the position and name of each named column that nothing has claimed so far."""
        used = self.used_without_role.union(self.positions.values())
        return {
            position: name
            for position, name in enumerate(self.header)
            if name and position not in used
        }

    def locate(self, where: ArrayLike, role: str) -> str:
        """Name the file, line and value of the first row that the mask `where` marks."""
        row = int(np.argmax(where))
        sheet = f', sheet "{self.sheet.name}"' if self.sheet.name else ""
        line_or_row = "line" if self.sheet.delimiter else "row"
        if self.sheet.counts_features:
            line_or_row = "feature"
        value = self[role].iloc[row][:_MAX_QUOTED_CHARACTERS]
        return f'{self.path}{sheet}, {line_or_row} {self.rows.index[row]}: "{value}"'

    def refuse(self, where: ArrayLike, role: str, problem: str) -> None:
        """Raise an error that quotes the first marked row, if `where` marks any.

        `where` is a mask of the rows, or one truth value for a fault of the whole column.
        """
        if np.any(where):
            raise InputError(f"{self.locate(where, role)} {problem}")

    def ask(self, where: ArrayLike, role: str, *, doubt: str, key: str, how: str) -> None:
        """Stop like `refuse`, at a value that can be read in several ways.

        The message ends in "Set <section>.<key> <how>.", which names the setting that decides.
        """
        if np.any(where):
            setting = f"{self.section}.{key}"
            message = f"{self.locate(where, role)} {doubt}.\nSet {setting} {how}."
            raise UndecidedError(message, setting)

    def note(self, sentence: str) -> None:
        """Tell the user of an assumption."""
        self.sheet.notes.append(sentence)

    def note_on_file(self, clause: str) -> None:
        """Tell the user of an assumption, in a sentence that starts with the file's name."""
        self.note(f"{self.path.name}: {clause}.")

    def columns_note(self) -> str:
        """Say which column was taken for each role."""
        taken = [f'"{self.name(role)}" is the {role}' for role in self.positions]
        return f"{self.path.name}: {', '.join(taken)}."

    def all_notes(self) -> list[str]:
        """Return what has been assumed so far, followed by the columns that were left unread."""
        notes = list(dict.fromkeys(self.sheet.notes))
        unused = list(self.unused_columns().values())
        if unused:
            listed = ", ".join(unused[:_MAX_LISTED_COLUMNS])
            if len(unused) > _MAX_LISTED_COLUMNS:
                listed += f" and {len(unused) - _MAX_LISTED_COLUMNS:,} more"
            notes.append(f"Columns not used from {self.section}.file: {listed}.")
        for role in _INFLUENTIAL_ROLES:
            if role in self or (role == "duration" and "end" in self):
                continue
            notes += [
                f'"{name}" is not used. If it is the {role}, name it in {self.section}.columns.'
                for name in unused
                if role in words(name)
            ]
        return notes
