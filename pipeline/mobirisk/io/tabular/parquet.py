"""Parquet files as sheets of text."""

from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from mobirisk.errors import InputError
from mobirisk.io.tabular.sheets import Sheet, refuse_many_rows, trimmed
from mobirisk.io.tabular.text import refuse_large_file


def read_parquet(path: Path) -> Sheet:
    """Read the columns that can be shown as text, with their names as the first row."""
    try:
        with pq.ParquetFile(path) as file:
            refuse_many_rows(path, file.metadata.num_rows)
            table = _within_size_limit(file, path)
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"{path}: not readable as Parquet ({error}).\nExport it again.") from error

    columns = []
    for name, column in zip(table.column_names, table.columns, strict=True):
        if pa.types.is_nested(column.type) or "binary" in str(column.type):
            continue
        text = column.cast(pa.string())
        with_name = pa.chunked_array([[name], *text.chunks], pa.string())
        columns.append(with_name.to_pandas())
    cells = pd.DataFrame(dict(enumerate(columns)))
    return Sheet(trimmed(cells), decimal=".")


def _within_size_limit(file: pq.ParquetFile, path: Path) -> pa.Table:
    """Unpack a file in batches, since the size that it states counts a repeated value only once."""
    batches = []
    size_bytes = 0
    for batch in file.iter_batches():
        size_bytes += sum(_unpacked_bytes(column) for column in batch.columns)
        refuse_large_file(path, size_bytes)
        batches.append(batch)
    return pa.Table.from_batches(batches, file.schema_arrow)


def _unpacked_bytes(column: pa.Array) -> int:
    if pa.types.is_dictionary(column.type):
        return column.dictionary_decode().nbytes
    return column.nbytes
