"""Stored partitions as the public tables."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from mobirisk.arrays import DAY_S
from mobirisk.engine.store import Store
from mobirisk.engine.tables import read_table
from mobirisk.errors import InputError
from mobirisk.results.dates import Calendar
from mobirisk.results.labels import Labels, read_labels

# `risk` and `cell_windows` are stored only where there are contacts. These are the other rows.
_WITHOUT_CONTACTS = {"contacts": 0, "people": 0, "observed": 0, "expected": 0.0, "rr": 1.0}
_IN_PARTS = {"trajectories": ["person", "leg"], "stays": ["person", "start_s"]}


def read_pieces(store: Store, record: dict[str, Any], name: str) -> Iterator[pd.DataFrame]:
    """Yield a run's table, one artifact at a time."""
    roster = record["roster"]
    city = record["facts"].get("city", {})
    if roster:
        _sound_manifest(store, roster)
    labels = read_labels(roster and store.path(roster))
    calendar = Calendar.of(store, record)
    legs_so_far = None
    for address in record["tables"][name]:
        piece = read_piece(store, address, name, labels)
        if "joined" in piece:
            if legs_so_far is None:
                legs_so_far = np.zeros(record["facts"]["people"], np.int64)
            piece = _with_legs(piece, legs_so_far)
        if name == "trajectories" and city["crs"]:
            from mobirisk.city.projection import LONLAT, project

            piece["lon"], piece["lat"] = project(piece["x"], piece["y"], city["crs"], LONLAT)
        if calendar:
            piece = calendar.dated(piece)
        yield piece if name == "cells" else labels.named(piece)


def read_piece(store: Store, address: str, name: str, labels: Labels) -> pd.DataFrame:
    """Read one artifact's rows, numbered, with the columns that all of them share filled in."""
    manifest = _sound_manifest(store, address)
    piece = labels.numbered(read_table(store.path(address), name))
    settings = manifest["settings"]
    if name in ("risk", "cell_windows") and "place" not in piece:
        cells = manifest["facts"]["cells"] if labels.places is None else len(labels.places)
        piece = _every_cell(piece, range(*manifest["facts"]["windows"]), cells)
    if "part" in piece and name in _IN_PARTS:
        piece = piece.drop(columns="part").sort_values(
            _IN_PARTS[name], kind="stable", ignore_index=True
        )
    if name == "stays" and "room" not in piece:
        piece.insert(1, "room", piece["cell"])
    if "joined" in piece:
        piece = piece[piece["time_s"] // DAY_S == settings["day"]].reset_index(drop=True)
    if "realisation" in settings:
        piece.insert(0, "realisation", np.int32(settings["realisation"]))
        piece.insert(0, "model", pd.Series(settings["model"], index=piece.index, dtype="str"))
    return piece


def _sound_manifest(store: Store, address: str) -> dict[str, Any]:
    manifest = store.manifest(address)
    problem = store.problem(address, thorough=True)
    if manifest is None or problem:
        store.mark_damaged(address)
        raise InputError(
            f"{store.path(address)}: {problem}.\nRun the scenario again to rebuild it."
        )
    return manifest


def _with_legs(fixes: pd.DataFrame, legs_so_far: np.ndarray) -> pd.DataFrame:
    """Count each person's legs across the days, so that one that passes midnight stays whole."""
    starts = ~fixes.pop("joined")
    person = fixes["person"].to_numpy()
    leg = legs_so_far[person] + starts.groupby(person).cumsum()
    np.add.at(legs_so_far, person, starts.to_numpy())
    fixes.insert(1, "leg", leg)
    return fixes


def _every_cell(sparse: pd.DataFrame, windows: range, cells: int) -> pd.DataFrame:
    window, cell = np.divmod(np.arange(len(windows) * cells, dtype=np.int32), np.int32(cells))
    dense = {"window": window + windows.start, "cell": cell}
    rows = ((sparse["window"] - windows.start) * cells + sparse["cell"]).to_numpy()
    for name in sparse.columns.drop(["window", "cell"]):
        dense[name] = np.full(len(cell), _WITHOUT_CONTACTS.get(name, np.nan), sparse[name].dtype)
        dense[name][rows] = sparse[name]
    return pd.DataFrame(dense)
