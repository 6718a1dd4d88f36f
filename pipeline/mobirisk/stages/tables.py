"""Stored partitions as the public tables."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from mobirisk.errors import InputError
from mobirisk.store.artifacts import Store
from mobirisk.store.tables import read_table

# `risk` and `cell_windows` are stored only where there are contacts. These are the other rows.
_WITHOUT_CONTACTS = {"contacts": 0, "people": 0, "observed": 0, "expected": 0.0, "rr": 1.0}
_MAY_BE_ABSENT = {"transmissions": ("infector", "cell"), "contacts": ("cell",), "people": ("work",)}


def read_pieces(store: Store, record: dict[str, Any], name: str) -> Iterator[pd.DataFrame]:
    """Yield a run's table, one artifact at a time."""
    for address in record["tables"][name]:
        piece = read_piece(store, address, name)
        for column in _MAY_BE_ABSENT.get(name, ()):
            piece[column] = piece[column].astype("Int32").mask(piece[column] < 0)
        yield piece


def read_piece(store: Store, address: str, name: str) -> pd.DataFrame:
    """Read one artifact's rows, with the columns that all of them share filled in."""
    manifest = store.manifest(address)
    problem = store.problem(address, thorough=True)
    if manifest is None or problem:
        store.mark_damaged(address)
        raise InputError(
            f"{store.path(address)}: {problem}.\nRun the scenario again to rebuild it."
        )
    piece, settings = read_table(store.path(address), name), manifest["settings"]
    if name in ("risk", "cell_windows"):
        piece = _every_cell(piece, range(*manifest["facts"]["windows"]), manifest["facts"]["cells"])
    if "realisation" in settings:
        piece.insert(0, "realisation", np.int32(settings["realisation"]))
        piece.insert(0, "model", pd.Series(settings["model"], index=piece.index, dtype="str"))
    return piece


def _every_cell(sparse: pd.DataFrame, windows: range, cells: int) -> pd.DataFrame:
    window, cell = np.divmod(np.arange(len(windows) * cells, dtype=np.int32), np.int32(cells))
    dense = {"window": window + windows.start, "cell": cell}
    rows = ((sparse["window"] - windows.start) * cells + sparse["cell"]).to_numpy()
    for name in sparse.columns.drop(["window", "cell"]):
        dense[name] = np.full(len(cell), _WITHOUT_CONTACTS.get(name, np.nan), sparse[name].dtype)
        dense[name][rows] = sparse[name]
    return pd.DataFrame(dense)
