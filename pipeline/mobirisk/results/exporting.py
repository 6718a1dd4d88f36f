"""Result tables as files for other programs."""

import itertools
import re
import shutil
import warnings
from collections.abc import Iterable, Iterator
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from mobirisk.errors import InputError
from mobirisk.files import replacing, side_files
from mobirisk.results.places import TableSource, with_shapes

_FORMATS = (".csv", ".parquet", ".geojson", ".gpkg")
_ABOUT_PEOPLE = {"person", "a", "infectee", "id"}
# A spreadsheet runs a cell that starts with one of these. A plain number such as -5 is safe.
_FORMULA = r"^(?!-\d+(?:\.\d+)?$)(\s*[=+\-@]|[\t\r\n])"


def export_table(results: TableSource, name: str, path: Path) -> Path:
    """Write a table in the format that the path's ending names. A failure leaves no file."""
    suffix = path.suffix.lower()
    if suffix not in _FORMATS:
        raise InputError(
            f"{path}: cannot tell the format.\nEnd the name with {', '.join(_FORMATS)}."
        )
    pieces = results.pieces(name)
    first = next(pieces)
    pieces = itertools.chain([first], pieces)
    private = not _ABOUT_PEOPLE.isdisjoint(first)
    if path.is_dir():
        raise InputError(f"{path} is a folder.\nName a file.")
    if side_files(path):
        raise InputError(f"{path} is open in another program.\nClose it, or name another file.")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with replacing(path) as draft:
            if private and suffix in (".csv", ".parquet"):
                draft.touch(0o600)
            if suffix == ".csv":
                write_csv(pieces, draft)
            elif suffix == ".parquet":
                _write_parquet(pieces, draft)
            else:
                if suffix == ".gpkg" and path.exists() and path.stat().st_size:
                    # The file's other layers stay.
                    shutil.copyfile(path, draft)
                _write_layer(results, name, draft)
            if private:
                draft.chmod(0o600)
    except (PermissionError, NotADirectoryError, FileExistsError) as error:
        raise InputError(f"{path} cannot be written: {error.strerror}.\nName another.") from error
    return path


def write_csv(pieces: Iterable[pd.DataFrame], path: Path) -> None:
    """Write UTF-8, with an apostrophe before any text that a spreadsheet would run."""
    with path.open("w", encoding="utf-8", newline="") as file:
        for number, piece in enumerate(pieces):
            safe = pd.DataFrame({c: _as_text(v) for c, v in piece.items()})
            header = _as_text(pd.Series(piece.columns)).tolist()
            safe.to_csv(file, index=False, header=header if number == 0 else False)


def _as_text(column: pd.Series) -> pd.Series:
    if not isinstance(column.dtype, pd.StringDtype):
        return column
    risky = {text for text in column.dropna().unique() if re.match(_FORMULA, text)}
    return column.mask(column.isin(risky), "'" + column) if risky else column


def _write_parquet(pieces: Iterator[pd.DataFrame], path: Path) -> None:
    first = next(pieces)
    if "geometry" in first:
        first.to_parquet(path, index=False)
        return
    schema = pa.Schema.from_pandas(first, preserve_index=False)
    for position, field in enumerate(schema):
        # A hub accepts a date, and not a moment.
        if field.name.endswith("date") and pa.types.is_timestamp(field.type):
            schema = schema.set(position, field.with_type(pa.date32()))
    with pq.ParquetWriter(path, schema, compression="zstd") as writer:
        for piece in itertools.chain([first], pieces):
            writer.write_table(pa.Table.from_pandas(piece, schema, preserve_index=False))


def _write_layer(results: TableSource, name: str, path: Path) -> None:
    layer = with_shapes(results, name)
    is_geojson = path.suffix.lower() == ".geojson"
    if is_geojson and layer.crs is None:
        raise InputError(
            "GeoJSON needs longitude and latitude, and these cells are in local metres.\n"
            "Export them as .gpkg."
        )
    if is_geojson:
        layer.to_crs(4326).to_file(path, layer=name, driver="GeoJSON", RFC7946="YES")
    else:
        write_geopackage(layer, name, path)


def write_geopackage(layer: pd.DataFrame, name: str, path: Path) -> None:
    """Write one layer, which may be in plain metres."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "'crs' was not provided")
        layer.to_file(path, layer=name, driver="GPKG")
