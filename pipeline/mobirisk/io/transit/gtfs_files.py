"""The text files of a GTFS feed.

A feed is somebody else's file, so a faulty row is dropped and counted. Only what leaves nothing to
use is refused. Both name the file and the line.
"""

import csv
import io
import zipfile
from dataclasses import dataclass
from pathlib import Path
from typing import IO

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from mobirisk.arrays import FloatArray, IntArray
from mobirisk.errors import InputError
from mobirisk.io.tabular.sheets import MAX_ROWS, line_breaks_within, swallows_rows
from mobirisk.io.tabular.text import MAX_BYTES, decode, refuse_unreadable_members, unpacked

NAMES = (
    "agency",
    "stops",
    "routes",
    "trips",
    "stop_times",
    "calendar",
    "calendar_dates",
    "frequencies",
)
_BLOCK_BYTES = 1 << 24
_WANTED = {f"{name}.txt" for name in NAMES}
_QUOTED_CHARACTERS = 60


@dataclass
class FeedFile:
    """Rows of text, by their line. A column that the file lacks is empty."""

    path: Path
    rows: pd.DataFrame
    faults: list[str]
    """What has been dropped from the whole feed, as sentences."""

    def __getitem__(self, name: str) -> pd.Series:
        return self.rows[name] if name in self.rows else pd.Series("", self.rows.index, "str")

    def locate(self, where: ArrayLike, name: str) -> str:
        """Name the file, line and value of the first marked row."""
        row = int(np.argmax(where))
        value = self[name].iloc[row][:_QUOTED_CHARACTERS]
        return f'{self.path}, line {self.rows.index[row]}: {name} "{value}"'

    def refuse(self, where: ArrayLike, name: str, problem: str) -> None:
        """Stop at the first marked row, if there is one."""
        if np.any(where):
            raise InputError(f"{self.locate(where, name)} {problem}")

    def drop(self, where: ArrayLike, name: str, problem: str, things: str = "rows") -> None:
        """Leave out the marked rows, and count them as so many `things`."""
        if np.any(where):
            self.faults.append(
                f"{self.locate(where, name)} {problem}. In all, {np.sum(where):,} such {things} "
                "are dropped."
            )
            self.rows = self.rows[~np.asarray(where)]

    def numbers(self, name: str, pattern: str = r"\d+") -> FloatArray:
        """Return a column's numbers, with NaN for any that does not fit a pattern."""
        row, distinct = pd.factorize(self[name], use_na_sentinel=False)
        text = pd.Series(distinct, dtype="str").str.replace(r"^(\d+)\.0$", r"\1", regex=True)
        fits = text.str.fullmatch(pattern)
        return text.where(fits).astype(float).to_numpy()[row]

    def seconds(self, name: str) -> FloatArray:
        """Return times of day, which may pass 24:00, with NaN for any that is none."""
        row, text = pd.factorize(self[name])
        parts = pd.Series(text).str.extract(r"^(\d{1,3}):([0-5]\d)(?::([0-5]\d))?$").astype(float)
        return (3600 * parts[0] + 60 * parts[1] + parts[2].fillna(0)).to_numpy()[row]

    def days(self, name: str) -> FloatArray:
        """Return dates as days since 1970, with NaN for any that is none."""
        text = self[name].where(self[name].str.len() == len("YYYYMMDD"))
        dates = pd.to_datetime(text, format="%Y%m%d", errors="coerce")
        return np.where(
            dates.isna(), np.nan, dates.to_numpy().astype("datetime64[D]").astype(float)
        )

    def find(self, name: str, known: pd.Series | pd.Index) -> IntArray:
        """Return the place of each row's id among another file's, or -1."""
        row, ids = pd.factorize(self[name], use_na_sentinel=False)
        return pd.Index(known).get_indexer(ids)[row]


class FeedFiles:
    """A folder, or a zip in whichever of its folders the files are. That may be in another zip."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.notes = list[str]()
        self.faults = list[str]()
        if path.is_dir():
            files = [file for file in path.iterdir() if file.name in _WANTED]
            self._refuse_large_feed(sum(file.stat().st_size for file in files))
            self._data = {file.name: self._content(file.open("rb"), file.name) for file in files}
            return
        if not zipfile.is_zipfile(path):
            raise InputError(
                f"{path} is not a whole zip file.\nName a GTFS feed, or download it again."
            )
        with unpacked(path), zipfile.ZipFile(path) as archive:
            self._data = self._unzipped(archive, may_hold_zip=True)

    def read(self, name: str, columns: str, *, key: int = 0, needed: bool = True) -> FeedFile:
        """Read a file that has some columns, of which the first `key` tell its rows apart."""
        path = self.path / f"{name}.txt"
        text, _ = decode(self._data.pop(path.name, b""), path, remedy="Save it again as UTF-8.")
        names = columns.split()
        if not text or text.isspace():
            if needed:
                raise InputError(
                    f"{self.path} has no {path.name}, or it is empty.\nName a whole GTFS feed."
                )
            return FeedFile(path, pd.DataFrame(columns=names, dtype="str"), self.faults)

        rows = _as_rows(self._cells(text, path))
        missing = [column for column in names if column not in rows]
        if missing:
            raise _no_column(path, missing[0], header=list(rows))
        is_copy = rows.duplicated()
        if is_copy.any():
            self.notes.append(
                f"{self.path.name}: dropped {is_copy.sum():,} rows of {path.name} that repeat "
                "exactly."
            )
        file = FeedFile(path, rows[~is_copy], self.faults)
        for column in names[:key]:
            file.drop(file[column] == "", column, "is empty")
        if key:
            is_second = file.rows.duplicated(names[:key])
            file.drop(is_second, names[key - 1], "comes twice, with other values")
        return file

    def _unzipped(self, archive: zipfile.ZipFile, *, may_hold_zip: bool) -> dict[str, bytes]:
        listed = [each for each in archive.infolist() if not each.filename.startswith("__MACOSX")]
        members = [each for each in listed if Path(each.filename).name in _WANTED]
        inner_zips = [each for each in listed if each.filename.lower().endswith(".zip")]
        if not members and len(inner_zips) == 1 and may_hold_zip:
            self._refuse_large_feed(inner_zips[0].file_size)
            with zipfile.ZipFile(io.BytesIO(archive.read(inner_zips[0]))) as inner:
                refuse_unreadable_members(inner, self.path)
                return self._unzipped(inner, may_hold_zip=False)

        parts = sorted({str(Path(each.filename).parent) for each in members})
        parts = parts or [each.filename for each in inner_zips]
        if len(parts) > 1:
            raise InputError(
                f"{self.path} holds several feeds: {', '.join(parts)}.\nUnpack it, and name each."
            )
        self._refuse_large_feed(sum(member.file_size for member in members))
        by_name = {Path(member.filename).name: member for member in members}
        return {name: self._content(archive.open(each), name) for name, each in by_name.items()}

    def _content(self, file: IO[bytes], name: str) -> bytes:
        """Read and close a file, and stop as soon as it has too many lines."""
        blocks = []
        lines = 0
        with file:
            while block := file.read(_BLOCK_BYTES):
                blocks.append(block)
                lines += block.count(b"\n")
                if lines > MAX_ROWS:
                    raise InputError(
                        f"{self.path / name} has more than {MAX_ROWS:,} lines, the limit for one "
                        "file.\nCut the feed down to the city's routes."
                    )
        return b"".join(blocks)

    def _refuse_large_feed(self, size_bytes: int) -> None:
        if size_bytes > MAX_BYTES:
            raise InputError(
                f"{self.path} holds more than {MAX_BYTES / 1e9:g} GB, the limit for one feed.\n"
                "Cut it down to the city's routes."
            )

    def _cells(self, text: str, path: Path) -> pd.DataFrame:
        """Split a file into cells, indexed by the line. The first row is the header."""
        blank_lines = len(text) - len(text.lstrip("\n"))
        try:
            cells = pd.read_csv(
                io.StringIO(text),
                header=None,
                dtype="str",
                keep_default_na=False,
                skiprows=blank_lines,
                skip_blank_lines=False,
                skipinitialspace=True,
            )
        except pd.errors.ParserError:
            return self._cells_line_by_line(text, path)
        lines = cells.index + 1 + blank_lines
        has_row_on_each_line = lines[-1] == text.count("\n", 0, -1) + 1
        if has_row_on_each_line:
            return cells.set_axis(lines)
        if swallows_rows(cells, ",", columns=len(cells.columns)).any():
            return self._cells_line_by_line(text, path)
        line_breaks = line_breaks_within(cells)
        return cells.set_axis(lines + np.cumsum(line_breaks) - line_breaks)

    def _cells_line_by_line(self, text: str, path: Path) -> pd.DataFrame:
        """Read a file with broken lines, which is slow. GTFS allows no line break in a value."""
        values_of_line = {
            number: next(csv.reader([line[: csv.field_size_limit()]], skipinitialspace=True))
            for number, line in enumerate(text.split("\n"), start=1)
            if line.strip()
        }
        width = len(next(iter(values_of_line.values())))
        too_long = [number for number, values in values_of_line.items() if any(values[width:])]
        if too_long:
            self.faults.append(
                f"{path}, line {too_long[0]}: it has too many values. In all, {len(too_long):,} "
                "such rows are dropped."
            )
        kept = {number: values[:width] for number, values in values_of_line.items()}
        return pd.DataFrame(list(kept.values()), index=list(kept), dtype="str").drop(too_long)


def _no_column(path: Path, column: str, header: list[str]) -> InputError:
    """Return the error for a missing column, which may only be run together with the others."""
    if any(separator in name for name in header for separator in ";\t|"):
        return InputError(
            f"{path}, line 1: the columns are not separated by commas, as GTFS requires.\n"
            "Save it again with commas."
        )
    return InputError(
        f"{path}, line 1: there is no column {column}.\n"
        "Add it, and remove any line above the header."
    )


def _as_rows(cells: pd.DataFrame) -> pd.DataFrame:
    """Name the columns by the header, and leave out the empty rows."""
    cells = cells.fillna("").apply(lambda column: column.str.strip())
    rows = cells.iloc[1:].set_axis(cells.iloc[0].str.lower(), axis=1)
    return rows.loc[(rows != "").any(axis=1), ~rows.columns.duplicated()]
