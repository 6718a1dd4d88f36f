"""Contacts in continuous time, by solving for when two moving people are within a radius.

Everybody is assumed to move in a straight line at a constant speed from one known position to the
next. If two people are a vector p apart at t = 0, and their velocities differ by v, they are within
the radius r while

    |p + v·t|² ≤ r²,   that is,   (v·v) t² + 2 (p·v) t + (p·p − r²) ≤ 0,

which holds between the roots of the quadratic. That time is shared among the grid cells that their
midpoint crosses. People on different levels, such as on a bridge and under it, never meet.

Only segments that share one of the `buckets` and overlap in time are compared. Durations are summed
as they are found, so memory follows the result and not the number of positions.
"""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd

from mobirisk.arrays import HOUR_S, FloatArray, IntArray
from mobirisk.city.grid import NO_CELL, Grid
from mobirisk.compiled import kernel
from mobirisk.contacts.buckets import file_in_buckets, first_shared_slot
from mobirisk.contacts.segments import LEVEL, T0, T1, VX, VY, X, Y, to_segments
from mobirisk.errors import InputError

# A guard on memory. Only a fault in the input, or a huge radius, puts so many pairs in contact.
MAX_ROWS_PER_WINDOW = 20_000_000
# Less than this is rounding at the edge of a cell or window, not a contact.
SHORTEST_S = 1e-6

# The size of a bucket is a matter of speed: a small one files a segment many times over, and a
# large one compares people who are far apart.
_SMALLEST_BUCKET_M = 40.0
_RADII_PER_BUCKET = 4.0
# Below this v·v, in m²/s², two people keep their distance and the quadratic has no stable roots.
_NO_RELATIVE_MOTION = 1e-18


class _Search(NamedTuple):
    """What stays the same throughout the search of a window."""

    radius_m: float
    bucket_m: float
    people: int
    max_rows: int


class _Cells(NamedTuple):
    """A `Grid` in a form that a kernel can read."""

    west: float
    south: float
    width_m: float
    height_m: float
    columns: int
    rows: int

    @classmethod
    def of(cls, grid: Grid) -> "_Cells":
        """Copy a grid, with floats for its lengths so that one compiled kernel serves all."""
        return cls(
            west=float(grid.west),
            south=float(grid.south),
            width_m=float(grid.cell_width_m),
            height_m=float(grid.cell_height_m),
            columns=grid.columns,
            rows=grid.rows,
        )


def find_encounters(
    trajectories: pd.DataFrame, grid: Grid, *, radius_m: float, start_s: float, end_s: float
) -> pd.DataFrame:
    """Return `a`, `b`, `cell` and `duration_s` for one window, with a < b, in sorted order."""
    bucket_m = max(_SMALLEST_BUCKET_M, _RADII_PER_BUCKET * radius_m)
    person, motion = to_segments(trajectories, start_s=start_s, end_s=end_s, longest_m=bucket_m)
    _refuse_many_pairs(_pairs_at_one_moment(motion, radius_m), start_s)
    people = int(person.max(initial=0)) + 1
    search = _Search(float(radius_m), bucket_m, people, MAX_ROWS_PER_WINDOW)
    first, entries = file_in_buckets(motion, radius_m / 2, bucket_m)
    key, duration_s = _sweep(first, entries, person, motion, search, _Cells.of(grid))
    _refuse_many_pairs(len(key), start_s)

    order = np.argsort(key)
    order = order[duration_s[order] >= SHORTEST_S]
    pair, shifted_cell = np.divmod(key[order], grid.size + 1)
    a, b = np.divmod(pair, people)
    cell = shifted_cell + NO_CELL
    return pd.DataFrame({"a": a, "b": b, "cell": cell, "duration_s": duration_s[order]})


def _refuse_many_pairs(pairs: int, start_s: float) -> None:
    if pairs > MAX_ROWS_PER_WINDOW:
        raise InputError(
            f"More than {MAX_ROWS_PER_WINDOW:,} pairs are in contact in the window that starts "
            f"{start_s / HOUR_S:g} h into the study.\nLower contacts.radius_m, or remove positions "
            "that many people share, such as a phone mast or a default of 0, 0."
        )


def _pairs_at_one_moment(motion: FloatArray, radius_m: float) -> int:
    """Count the pairs in contact at one busy moment, or return 0 if they must be within the limit.

    The window has at least as many. A k-d tree counts a crowd on one spot without listing its
    pairs, where the sweep would take many seconds to reach the limit.
    """
    if not len(motion):
        return 0
    moment_s = motion[len(motion) // 2, [T0, T1]].mean()
    present = motion[(motion[:, T0] <= moment_s) & (moment_s < motion[:, T1])]
    if math.comb(len(present), 2) <= MAX_ROWS_PER_WINDOW:
        return 0
    from scipy.spatial import KDTree

    elapsed_s = moment_s - present[:, T0]
    x_m = present[:, X] + present[:, VX] * elapsed_s
    y_m = present[:, Y] + present[:, VY] * elapsed_s
    # This keeps people on different levels out of each other's reach.
    height_m = 2 * radius_m * present[:, LEVEL]
    tree = KDTree(np.column_stack([x_m, y_m, height_m]))
    # The tree counts each pair twice, and everybody once with themselves.
    return (int(tree.count_neighbors(tree, radius_m)) - len(present)) // 2


@kernel
def _sweep(
    first: IntArray,
    entries: IntArray,
    all_person: IntArray,
    all_motion: FloatArray,
    search: _Search,
    cells: _Cells,
) -> tuple[IntArray, FloatArray]:
    """Compare each segment with those of its slot that start before it ends.

    Return a key for each pair and cell, and its seconds of contact. The key sorts as (a, b, cell):

        key = (a · people + b) · (number of cells + 1) + (cell − NO_CELL)

    The search gives up soon after it has more than `max_rows` keys.
    """
    # numba takes a dictionary's types from its first item.
    total_s = {np.int64(0): 0.0}
    total_s.clear()
    pad_m = search.radius_m / 2
    for slot in range(len(first) - 1):
        segments = entries[first[slot] : first[slot + 1]]
        if len(segments) < 2:
            continue
        # A copy in one block spares the inner loop from jumping about in memory.
        motion = all_motion[segments]
        person = all_person[segments]
        for i in range(len(segments)):
            if len(total_s) > search.max_rows:
                break
            for j in range(i + 1, len(segments)):
                if motion[j, T0] >= motion[i, T1]:
                    break
                begin_s, end_s = _within_radius(motion, i, j, search.radius_m)
                if begin_s >= end_s:
                    continue
                if person[i] == person[j] or motion[i, LEVEL] != motion[j, LEVEL]:
                    continue
                # Two segments may share several buckets, and must count in only one.
                if first_shared_slot(motion, i, j, pad_m, search.bucket_m) != slot:
                    continue
                pair = min(person[i], person[j]) * search.people + max(person[i], person[j])
                _add_by_cell(total_s, pair, motion, i, j, begin_s, end_s, cells)
    return _as_arrays(total_s)


@kernel
def _within_radius(motion: FloatArray, i: int, j: int, radius_m: float) -> tuple[float, float]:
    """Solve |p + v·t| ≤ r, while both segments last. Segment j is the one that starts later.

    Return the first and last t, in seconds after j's start. If the first is not below the last,
    there is no contact.
    """
    head_start_s = motion[j, T0] - motion[i, T0]
    both_last_s = min(motion[i, T1], motion[j, T1]) - motion[j, T0]
    px = motion[i, X] - motion[j, X] + motion[i, VX] * head_start_s
    py = motion[i, Y] - motion[j, Y] + motion[i, VY] * head_start_s
    vx = motion[i, VX] - motion[j, VX]
    vy = motion[i, VY] - motion[j, VY]

    # The coefficients of a·t² + b·t + c.
    a = vx * vx + vy * vy
    half_b = px * vx + py * vy
    c = px * px + py * py - radius_m * radius_m
    if a < _NO_RELATIVE_MOTION:
        if c <= 0:
            return 0.0, both_last_s
        return 0.0, 0.0
    discriminant = half_b * half_b - a * c
    if discriminant <= 0:
        return 0.0, 0.0
    root = math.sqrt(discriminant)
    enters_s = (-half_b - root) / a
    leaves_s = (-half_b + root) / a
    return max(0.0, enters_s), min(both_last_s, leaves_s)


@kernel
def _add_by_cell(
    total_s: dict[np.int64, float],
    pair: int,
    motion: FloatArray,
    i: int,
    j: int,
    begin_s: float,
    end_s: float,
    cells: _Cells,
) -> None:
    """Follow a pair's midpoint from one grid line to the next, and add its time in each cell.

    Times count from j's start. The position (x, y) at that moment and the velocity (vx, vy) are
    measured in cells, so that the grid lines lie at whole numbers.
    """
    head_start_s = motion[j, T0] - motion[i, T0]
    middle_x_m = (motion[i, X] + motion[i, VX] * head_start_s + motion[j, X]) / 2
    middle_y_m = (motion[i, Y] + motion[i, VY] * head_start_s + motion[j, Y]) / 2
    x = (middle_x_m - cells.west) / cells.width_m
    y = (middle_y_m - cells.south) / cells.height_m
    vx = (motion[i, VX] + motion[j, VX]) / 2 / cells.width_m
    vy = (motion[i, VY] + motion[j, VY]) / 2 / cells.height_m

    first_key = pair * (cells.columns * cells.rows + 1)
    column = math.floor(x + vx * begin_s)
    row = math.floor(y + vy * begin_s)
    while begin_s < end_s:
        leaves_column_s = _time_of_leaving(column, x, vx)
        leaves_row_s = _time_of_leaving(row, y, vy)
        until_s = min(leaves_column_s, leaves_row_s, end_s)
        if until_s > begin_s:
            on_grid = 0 <= column < cells.columns and 0 <= row < cells.rows
            cell = row * cells.columns + column if on_grid else NO_CELL
            key = np.int64(first_key + cell - NO_CELL)
            total_s[key] = total_s.get(key, 0.0) + until_s - begin_s
            begin_s = until_s
        if leaves_column_s <= leaves_row_s:
            column += 1 if vx > 0 else -1
        else:
            row += 1 if vy > 0 else -1


@kernel
def _time_of_leaving(index: int, position: float, velocity: float) -> float:
    """Return the t at which position + velocity·t leaves the interval from index to index + 1."""
    if velocity == 0:
        return np.inf
    edge = index + 1 if velocity > 0 else index
    return (edge - position) / velocity


@kernel
def _as_arrays(total_s: dict[np.int64, float]) -> tuple[IntArray, FloatArray]:
    """Return a dictionary's keys and its values."""
    keys = np.empty(len(total_s), np.int64)
    duration_s = np.empty(len(total_s))
    for row, (key, seconds) in enumerate(total_s.items()):
        keys[row] = key
        duration_s[row] = seconds
    return keys, duration_s
