"""The contacts of one window of time, as every model reads them.

A day is cut into equal windows. The contact network G(w) of window w is held as an edge list, with
one row for each pair of people and each cell in which they met.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mobirisk.arrays import DAY_S, FloatArray, IntArray
from mobirisk.risk.counts import INFECTIOUS, SUSCEPTIBLE
from mobirisk.venue_kinds import LAYERS

# Stands for no person, no cell or no room. As an index it reads an array's last entry, so arrays by
# cell or by room often have one extra entry for it.
NOBODY = -1
# An empty list of people. Most steps of a quiet day have one, and sharing it saves making it.
NO_PEOPLE = np.empty(0, np.int64)
_NO_DURATIONS = np.empty(0)
# The usual definition of a close contact in tracing is 15 minutes.
_WHOLE_CONTACT_S = 900
_ROUNDING_D = 1e-9


class Visits(NamedTuple):
    """People's stays in small patches of ground, sorted by patch and time."""

    patch: IntArray
    time_s: FloatArray
    person: IntArray
    duration_s: FloatArray
    cell: IntArray


@dataclass(frozen=True)
class Window:
    """The contacts of one window. Rows are sorted by pair, and `a` is less than `b`."""

    index: int
    start_d: float
    end_d: float
    a: IntArray
    b: IntArray
    cell: IntArray
    duration_s: FloatArray
    outdoor_s: FloatArray | None = None
    """The part of each duration that was spent outdoors. None means all of it."""
    visits: Visits | None = None
    """Where people were, for a model in which virus lingers in the street."""
    room: IntArray | None = None
    """In a town with rooms: each row's room, or NOBODY for the street."""
    layer: IntArray | None = None
    """In a town with rooms: each row's place in `venue_kinds.LAYERS`."""
    stays: Callable[[], pd.DataFrame] | None = None
    """Reads who was in which room on the window's day."""
    pattern: str = ""
    """A name that is shared by all the days on which people live that same day."""
    packed: Mapping[str, NDArray[Any]] | None = None
    """What the airborne model has worked out from that day, in files that all processes share."""

    @property
    def per_day(self) -> int:
        """The number of windows in a day."""
        return round(1 / (self.end_d - self.start_d))

    @property
    def part_of_day(self) -> int:
        """Its place among its day's windows, from 0."""
        return self.index % self.per_day

    @property
    def starts_day(self) -> bool:
        """Whether it is its day's first."""
        return abs(self.start_d - round(self.start_d)) < _ROUNDING_D

    @property
    def ends_day(self) -> bool:
        """Whether it is its day's last."""
        return abs(self.end_d - round(self.end_d)) < _ROUNDING_D

    @property
    def hours(self) -> tuple[float, float]:
        """When it starts and ends, in hours from its day's midnight."""
        day = self.index // self.per_day
        return 24 * (self.start_d - day), 24 * (self.end_d - day)

    @property
    def contact_weights(self) -> FloatArray | None:
        """In a town with rooms: what each row counts as in a model that only counts contacts."""
        if self.room is None:
            return None
        return contact_weight(self.room, self.duration_s)

    def on_day(self, day: int) -> "Window":
        """Return the same contacts at the same time of another day."""
        per_day = self.per_day
        index = day * per_day + self.index % per_day
        return replace(self, index=index, start_d=index / per_day, end_d=(index + 1) / per_day)


def split_windows(
    contacts: pd.DataFrame, *, day: int, per_day: int, visits: pd.DataFrame | None = None
) -> list[Window]:
    """Cut one day's contact table, in which people are numbered from 0, into its windows."""
    a = contacts["a"].to_numpy(np.int64, copy=True)
    b = contacts["b"].to_numpy(np.int64, copy=True)
    cell = contacts["cell"].to_numpy(np.int64, copy=True)
    duration_s = contacts["duration_s"].to_numpy(np.float64, copy=True)
    optional = {}
    if "outdoor_s" in contacts:
        optional["outdoor_s"] = contacts["outdoor_s"].to_numpy()
    if "room" in contacts:
        optional["room"] = contacts["room"].to_numpy(np.int64)
        optional["layer"] = pd.Index(LAYERS).get_indexer(contacts["layer"])

    window_of_row = contacts["window"].to_numpy()
    windows = []
    for index in range(day * per_day, (day + 1) * per_day):
        rows = slice(*np.searchsorted(window_of_row, [index, index + 1]))
        window = Window(
            index=index,
            start_d=index / per_day,
            end_d=(index + 1) / per_day,
            a=a[rows],
            b=b[rows],
            cell=cell[rows],
            duration_s=duration_s[rows],
            visits=None if visits is None else _visits_in(visits, index, per_day),
            **{name: column[rows] for name, column in optional.items()},
        )
        windows.append(window)
    return windows


def whole_day(day: int) -> list[Window]:
    """Return a day of one window without contacts, for a model that makes its own."""
    nobody = NO_PEOPLE
    return [Window(day, day, day + 1, a=nobody, b=nobody, cell=nobody, duration_s=_NO_DURATIONS)]


def _visits_in(visits: pd.DataFrame, window: int, per_day: int) -> Visits:
    own = visits[visits["time_s"] * per_day // DAY_S == window]
    return Visits(
        patch=own["patch"].to_numpy(np.int64, copy=True),
        time_s=own["time_s"].to_numpy(float, copy=True),
        person=own["person"].to_numpy(np.int64, copy=True),
        duration_s=own["duration_s"].to_numpy(float, copy=True),
        cell=own["cell"].to_numpy(np.int64, copy=True),
    )


def pair_ids(first: IntArray, second: IntArray) -> IntArray:
    """Return one number for each ordered pair. The numbers sort as the pairs do."""
    return (first << 32) + second


def pair_shares(window: Window) -> FloatArray:
    """Return the part of one contact that each row counts as.

    A pair that meets in several cells has one contact, which is shared among the cells by time.
    """
    starts_pair = np.diff(pair_ids(window.a, window.b), prepend=-1) != 0
    pair = np.cumsum(starts_pair) - 1
    pair_duration_s = np.bincount(pair, window.duration_s)
    shares = window.duration_s / pair_duration_s[pair]
    weights = window.contact_weights
    return shares if weights is None else shares * weights


class SusceptibleExposures(NamedTuple):
    """The rows of a window in which a susceptible person meets an infectious one."""

    person: IntArray
    """The susceptible one."""
    cell: IntArray
    share: FloatArray
    """The part of one contact that the row counts as."""


def susceptible_exposures(window: Window, roles: np.ndarray) -> SusceptibleExposures:
    """Find a window's S-I contacts, given each person's role in the risk model."""
    role_a = roles[window.a]
    # No other two roles have this sum.
    rows = np.flatnonzero(role_a + roles[window.b] == SUSCEPTIBLE + INFECTIOUS)
    if not len(rows):
        return SusceptibleExposures(NO_PEOPLE, NO_PEOPLE, _NO_DURATIONS)
    exposed = replace(
        window,
        a=window.a[rows],
        b=window.b[rows],
        duration_s=window.duration_s[rows],
        room=None if window.room is None else window.room[rows],
    )
    person = np.where(role_a[rows] == SUSCEPTIBLE, exposed.a, exposed.b)
    return SusceptibleExposures(person, window.cell[rows], pair_shares(exposed))


def contact_weight(room: IntArray, duration_s: FloatArray) -> FloatArray:
    """Count a contact in a room as one, and one in the street by its part of 15 minutes."""
    in_street = np.minimum(duration_s / _WHOLE_CONTACT_S, 1)
    return np.where(room == NOBODY, in_street, 1)
