"""The one way from a user's file to a `Table`."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pandas as pd

from mobirisk.config.settings.data import TableSettings
from mobirisk.errors import InputError, UndecidedError
from mobirisk.io.tabular.columns import (
    Choice,
    Layout,
    Positions,
    Screen,
    UsersColumns,
    UsualNames,
    choose_columns,
)
from mobirisk.io.tabular.delimited import read_delimited, too_many_values
from mobirisk.io.tabular.header import (
    HEADER_WITHIN_ROWS,
    drop_rows_of_totals,
    find_header,
    move_row_of_units,
)
from mobirisk.io.tabular.parquet import read_parquet
from mobirisk.io.tabular.sheets import Sheet, refuse_many_rows, trimmed
from mobirisk.io.tabular.table import Table
from mobirisk.io.tabular.text import ZIP_SIGNATURE, first_bytes
from mobirisk.io.tabular.workbooks import read_workbook

NO_SECTION = "<table>"
"""Stands for the section in messages about a table that has no settings."""

_PARQUET_SIGNATURE = b"PAR1"
_OLD_EXCEL_SIGNATURE = b"\xd0\xcf\x11\xe0"


def read_table(path: Path, settings: TableSettings, layout: Layout) -> Table:
    """Read a table, from the one sheet of the file that has the layout's required columns."""
    tables = []
    errors = []
    for sheet in _read_sheets(path, settings, layout.section):
        try:
            reshaped = layout.reshape(sheet) if layout.reshape else sheet
            tables.append(table_from_sheet(path, reshaped, settings, layout))
        except UndecidedError as error:
            errors.append(error)
    if not tables:
        raise errors[0]
    if len(tables) > 1:
        key = f"{layout.section}.sheet"
        names = [table.sheet.name for table in tables]
        raise UndecidedError(f"{path} has several such tables.\nSet {key} to one of {names}.", key)
    return tables[0]


def with_index_as_columns(table: pd.DataFrame | pd.Series) -> pd.DataFrame:
    """Return a frame whose index has become columns, if it has a name or holds dates."""
    frame = table.to_frame() if isinstance(table, pd.Series) else table
    if isinstance(frame.index, pd.PeriodIndex):
        frame = frame.to_timestamp()
    if isinstance(frame.index, pd.DatetimeIndex) and frame.index.name is None:
        frame = frame.rename_axis("date")
    if any(frame.index.names) and set(frame.index.names).isdisjoint(frame.columns):
        frame = frame.reset_index()
    return frame


def read_frame(frame: pd.DataFrame | pd.Series, settings: TableSettings, layout: Layout) -> Table:
    """Read a frame as though it had been saved, with its index if that has a name or dates."""
    frame = with_index_as_columns(frame)
    name = Path("The frame")
    refuse_many_rows(name, len(frame))
    text = frame.astype("str").set_axis(range(frame.shape[1]), axis=1)
    header = pd.DataFrame([map(str, frame.columns)], dtype="str")
    sheet = Sheet(trimmed(pd.concat([header, text], ignore_index=True)), decimal=".")
    return table_from_sheet(
        name, layout.reshape(sheet) if layout.reshape else sheet, settings, layout
    )


@contextmanager
def plain_table(
    path: Path,
    usual_names: UsualNames,
    required: Sequence[str],
    screens: Mapping[str, Screen] | None = None,
    users_columns: UsersColumns | None = None,
    key_of_columns: str | None = None,
) -> Iterator[Table]:
    """Read a table that has no section in the scenario, and at most a key that names columns.

    Read its values inside the `with` block. An error there that would advise another setting then
    advises what to change in the file.
    """
    layout = Layout(
        section=NO_SECTION, usual_names=usual_names, required=required, screens=screens or {}
    )
    try:
        yield read_table(path, TableSettings(columns=dict(users_columns or {})), layout)
    except InputError as error:
        cause, _, remedy = str(error).rpartition("\n")
        if NO_SECTION not in remedy:
            raise
        if remedy.startswith("Correct it"):
            raise InputError(f"{cause}\nCorrect it.") from error
        if f"{NO_SECTION}.date_order" in remedy:
            raise InputError(f"{cause}\nWrite dates as 2026-04-03.") from error
        if f"{NO_SECTION}.decimal" in remedy:
            remedy = "Write numbers with decimal points, and without thousands separators."
            raise InputError(f"{cause}\n{remedy}") from error
        if f"{NO_SECTION}.columns" not in remedy:
            raise InputError(f"{cause}\nSave it as CSV in UTF-8, with decimal points.") from error
        if key_of_columns:
            message = f"{cause}\nName the column in {key_of_columns}."
            raise UndecidedError(message, key_of_columns) from error
        names = ", ".join(required or usual_names)
        raise InputError(
            f"{cause}\nGive it a header with one column for each of {names}."
        ) from error


def table_of_layer(path: Path, features: pd.DataFrame, columns: Mapping[str, str]) -> Table:
    """Return a GIS layer's attributes as a table, in which some columns have roles."""
    values = features.drop(columns="geometry")
    text = values.astype("str").fillna("").set_axis(range(values.shape[1]), axis=1)
    rows = text.set_axis(features.index + 1)
    # A number in a layer is no text, so its mark is known.
    are_numbers = all(pd.api.types.is_numeric_dtype(values[name]) for name in columns.values())
    sheet = Sheet(rows, decimal="." if are_numbers else None, counts_features=True)
    header = list(values)
    positions = {role: header.index(name) for role, name in columns.items()}
    return Table(path, NO_SECTION, TableSettings(), sheet, rows, header, positions)


def choose_in_layer(
    path: Path, features: pd.DataFrame, layout: Layout, users_columns: UsersColumns, key: str
) -> dict[str, str]:
    """Return the column of a GIS layer for each role. `key` is the setting that names one."""
    table = table_of_layer(path, features, {})
    width = len(table.header)
    choice = choose_columns(table.header, layout, users_columns, width=width, rows=table.rows)
    _refuse_rivals(table, choice, key)
    return {role: table.header[position] for role, position in choice.positions.items()}


def _refuse_rivals(table: Table, choice: Choice, key: str) -> None:
    for role, positions in choice.rivals.items():
        one, other = (table.header[position] for position in positions[:2])
        raise UndecidedError(
            f'{table.path}: cannot tell which column is {role}, since "{one}" and "{other}" both '
            f"fit.\nName one of them as the {role} in {key}.",
            key,
        )


def table_from_sheet(path: Path, sheet: Sheet, settings: TableSettings, layout: Layout) -> Table:
    """Find the header, the column for each role and the rows of data in one sheet."""
    if sheet.cells.empty:
        raise InputError(f"{path} is empty.\nCheck the name, or give it at least a header.")
    if sheet.is_converted:
        settings = settings.model_copy(update={"columns": {}, "decimal": None, "date_order": None})

    header = find_header(sheet, layout, settings.columns)
    rows = sheet.cells.iloc[header.first_data_row :]
    if header.names:
        # Files that were joined end to end repeat their header.
        rows = rows[~(rows == header.names).all(axis=1)]
    table = Table(path, layout.section, settings, sheet, rows, header.names)
    _refuse_overlong_rows(table)

    table.positions = _find_roles(table, layout)
    _refuse_unclear_roles(table, layout)
    move_row_of_units(table)
    drop_rows_of_totals(table)
    return table


def _read_sheets(path: Path, settings: TableSettings, section: str) -> list[Sheet]:
    """Read a file in the format that its first bytes show, whatever its name says."""
    signature = first_bytes(path, 8)
    if signature.startswith(_PARQUET_SIGNATURE):
        return [read_parquet(path)]
    if signature.startswith(ZIP_SIGNATURE):
        return read_workbook(path, settings.sheet, section)
    if signature.startswith(_OLD_EXCEL_SIGNATURE):
        raise InputError(f"{path} is an old or locked Excel file.\nSave it as .xlsx or .csv.")
    return [read_delimited(path, settings, section)]


def _refuse_overlong_rows(table: Table) -> None:
    """Stop at a line of text with a value beyond the last column, as a bare decimal comma makes."""
    if not table.sheet.delimiter:
        return
    if table.header:
        in_use = [position for position, name in enumerate(table.header) if name]
    elif table.settings.columns:
        return
    else:
        share_filled = (table.rows.iloc[:HEADER_WITHIN_ROWS] != "").mean()
        in_use = np.flatnonzero(share_filled > 0.5).tolist()
    last_column = max(in_use, default=0)
    overlong = (table.rows.iloc[:, last_column + 1 :] != "").any(axis=1)
    if overlong.any():
        raise too_many_values(table.path, overlong.idxmax(), table.section)


def _find_roles(table: Table, layout: Layout) -> Positions:
    users_columns = table.settings.columns
    if table.header or users_columns:
        width = len(table.rows.columns)
        choice = choose_columns(table.header, layout, users_columns, width=width, rows=table.rows)
        if choice.covers(layout.required):
            _refuse_rivals(table, choice, f"{layout.section}.columns")
        return choice.positions
    if layout.guess_positions and len(table.rows):
        return layout.guess_positions(table) or {}
    return {}


def _refuse_unclear_roles(table: Table, layout: Layout) -> None:
    """Stop if a role that is required or was set has no column, or if two roles share one."""
    wanted = dict.fromkeys([*layout.required, *table.settings.columns])
    missing = [role for role in wanted if role not in table]
    lost = [role for role in missing if role in table.settings.columns]
    if lost:
        column = table.settings.columns[lost[0]]
        problem = f'cannot tell which column is {lost[0]}, since there is no "{column}"'
        remedy = "If the file has changed, correct"
    elif missing:
        problem = f"cannot tell which column is {', '.join(missing)}"
        remedy = "Add the column, or set"
    elif len(set(table.positions.values())) < len(table.positions):
        problem = "one column has two roles"
        remedy = "Set"
    else:
        return

    names = [name for name in table.header if name]
    first_row = table.sheet.cells.iloc[0].tolist()[:-1]
    found = f"Its columns are {names}" if names else f"It has no header, and starts {first_row}"
    key = f"{layout.section}.columns"
    example = ", ".join(f"{role} = …" for role in layout.required)
    hint = " x is the longitude or the easting." if "x" in layout.required else ""
    raise UndecidedError(
        f"{table.path}: {problem}. {found}.\n"
        f"{remedy} {key} by name or by position from 0, in the form {{ {example} }}.{hint}",
        key,
    )
