"""Contacts by looking at every pair at very many instants."""

from collections import Counter
from itertools import combinations

import numpy as np


def contacts(trajectories, grid, *, radius_m, window_s, step_s):
    """Return the seconds of contact for each (window, a, b, cell)."""
    legs = [
        (person, *rows[["time_s", "x", "y"]].to_numpy().T)
        for (person, _), rows in trajectories.groupby(["person", "leg"])
    ]
    found = Counter()
    for (a, ta, xa, ya), (b, tb, xb, yb) in combinations(legs, 2):
        begin, end = max(ta[0], tb[0]), min(ta[-1], tb[-1])
        if a == b or begin >= end:
            continue
        edges = np.linspace(begin, end, int((end - begin) / step_s) + 2)
        t = (edges[1:] + edges[:-1]) / 2
        one = np.interp(t, ta, xa) + 1j * np.interp(t, ta, ya)
        other = np.interp(t, tb, xb) + 1j * np.interp(t, tb, yb)
        near = np.abs(one - other) <= radius_m
        middle = (one + other)[near] / 2
        column = np.floor((middle.real - grid.west) / grid.cell_width_m).astype(int)
        row = np.floor((middle.imag - grid.south) / grid.cell_height_m).astype(int)
        inside = (column >= 0) & (column < grid.columns) & (row >= 0) & (row < grid.rows)
        cell = np.where(inside, row * grid.columns + column, -1)
        places = Counter(
            zip((t[near] // window_s).astype(int).tolist(), cell.tolist(), strict=True)
        )
        for (window, place), count in places.items():
            found[window, min(a, b), max(a, b), place] += count * (edges[1] - edges[0])
    return found


def as_counter(table):
    keys = zip(table["window"], table["a"], table["b"], table["cell"].fillna(-1), strict=True)
    return Counter(dict(zip(keys, table["duration_s"], strict=True)))


def largest_gap(one, other):
    return max((abs(one[key] - other[key]) for key in {*one, *other}), default=0)
