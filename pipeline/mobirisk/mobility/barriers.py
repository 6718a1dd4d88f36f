"""Closed cells as closed stretches of street."""

from typing import NamedTuple

import numpy as np
import shapely
from scipy.ndimage import label

from mobirisk.arrays import BoolArray, FloatArray, IntArray
from mobirisk.city.grid import Grid
from mobirisk.city.network import Network
from mobirisk.compiled import kernel

OPEN = 0
# Somebody with a door in a closed zone leaves it by a short way, not by the shortest overall.
ACCESS_PENALTY = 10.0


class Barriers(NamedTuple):
    """Street e has the stretches `first[e]` to `first[e + 1] - 1`. Touching cells form a zone."""

    first: IntArray
    from_m: FloatArray
    to_m: FloatArray
    zone: IntArray

    @classmethod
    def none(cls, streets: int) -> "Barriers":
        """Leave every street open."""
        return cls(np.zeros(streets + 1, np.int64), np.empty(0), np.empty(0), np.empty(0, np.int64))


class Stretches:
    """Where each street runs through each cell."""

    def __init__(self, network: Network, grid: Grid) -> None:
        self._grid, self._streets = grid, len(network.u)
        street = np.repeat(np.arange(self._streets), np.diff(network.first))
        start = np.flatnonzero(street[1:] == street[:-1])
        links = shapely.linestrings(np.stack([network.xy[start], network.xy[start + 1]], axis=1))
        outlines = grid.polygons()
        link, cell = shapely.STRtree(outlines).query(links, "intersects")
        inside = shapely.intersection(links[link], outlines[cell])
        real = shapely.length(inside) > 0
        link, inside, self._cell = link[real], inside[real], cell[real]
        ends = [
            shapely.line_locate_point(links[link], shapely.get_point(inside, k)) for k in (0, -1)
        ]
        self._from_m, self._to_m = network.along_m[start[link]] + np.sort(ends, axis=0)
        self._street = street[start[link]]

    def barriers(self, closed: IntArray) -> Barriers:
        """Return the stretches within some cells."""
        marked = np.isin(np.arange(self._grid.size), closed).reshape(self._grid.rows, -1)
        zone = label(marked, np.ones((3, 3)))[0].ravel().astype(np.int64)[self._cell]
        shut = zone != OPEN
        first = np.searchsorted(self._street[shut], np.arange(self._streets + 1))
        return Barriers(first, self._from_m[shut], self._to_m[shut], zone[shut])


@kernel
def zone_at(barriers: Barriers, street: int, offset_m: float) -> int:
    """Return the zone in which a door lies, or OPEN."""
    for k in range(barriers.first[street], barriers.first[street + 1]):
        if barriers.from_m[k] <= offset_m <= barriers.to_m[k]:
            return barriers.zone[k]
    return OPEN


@kernel
def walking_cost(
    barriers: Barriers, street: int, one_m: float, other_m: float, own: tuple[int, int]
) -> float:
    """Return the cost of part of a street: infinite in a zone that is not the walker's `own`."""
    low, high = min(one_m, other_m), max(one_m, other_m)
    cost = high - low
    for k in range(barriers.first[street], barriers.first[street + 1]):
        closed_m = min(high, barriers.to_m[k]) - max(low, barriers.from_m[k])
        if closed_m > 0:
            cost += ACCESS_PENALTY * closed_m if barriers.zone[k] in own else np.inf
    return cost


@kernel
def enter_closed(
    barriers: Barriers, street: IntArray, from_m: FloatArray, to_m: FloatArray
) -> BoolArray:
    """Mark the parts of streets that enter any closed cell."""
    marked = np.empty(len(street), np.bool_)
    for i in range(len(street)):
        marked[i] = walking_cost(barriers, street[i], from_m[i], to_m[i], (OPEN, OPEN)) == np.inf
    return marked
