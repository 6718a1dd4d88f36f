"""What every epidemic model offers, and what it is given."""

from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mobirisk.arrays import FloatArray, IntArray

NOBODY = -1
State = dict[str, NDArray[Any]]


@dataclass(frozen=True)
class Window:
    """G(w) as an edge list: a row for each pair and cell, with a pair's rows together."""

    index: int
    start_d: float
    end_d: float
    a: IntArray
    b: IntArray
    cell: IntArray
    duration_s: FloatArray


def split_windows(contacts: pd.DataFrame, *, day: int, per_day: int) -> list[Window]:
    """Cut one day's contact table, with people as dense integers, into its windows."""
    indices = range(day * per_day, (day + 1) * per_day)
    first = np.searchsorted(contacts["window"].to_numpy(), [*indices, indices.stop])
    a, b, cell = (contacts[name].to_numpy(np.int64, copy=True) for name in ("a", "b", "cell"))
    duration_s = contacts["duration_s"].to_numpy(np.float64, copy=True)
    return [
        Window(w, w / per_day, (w + 1) / per_day, a[rows], b[rows], cell[rows], duration_s[rows])
        for w, rows in zip(indices, map(slice, first[:-1], first[1:]), strict=True)
    ]


class Epidemic(Protocol):
    """One realisation of a model, advanced window by window."""

    compartments: tuple[str, ...]
    layers: tuple[str, ...]
    state: State
    """Everything that changes. Assigning a saved state resumes the realisation."""

    def seed_infections(self) -> "Infections":
        """Infect the first people, at time 0."""

    def roles(self) -> IntArray:
        """Return each person's role in the risk model: see `mobirisk.risk.counts`."""

    def advance(self, window: Window, rr: FloatArray) -> "Infections":
        """Run one window, in which a contact in cell j weighs `rr[j]`; `rr[-1]` is for no cell."""

    def census(self) -> IntArray:
        """Return the number of people in each compartment."""

    def quarantine_days(self) -> float:
        """Return the days that people have spent in quarantine so far."""


@dataclass(frozen=True)
class Infections:
    """Who infected whom. `layer` indexes the model's `layers`, of which 0 is "seed"."""

    time_d: FloatArray
    infector: IntArray
    infectee: IntArray
    cell: IntArray
    layer: IntArray

    @classmethod
    def seeded(cls, people: IntArray) -> "Infections":
        """Record infections that came from outside, at time 0."""
        nobody = np.full(len(people), NOBODY)
        return cls(np.zeros(len(people)), nobody, people, nobody, np.zeros(len(people), np.int64))
