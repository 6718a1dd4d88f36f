"""The record of who infected whom, and ways to choose index cases and infectors."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from mobirisk.arrays import FloatArray, IntArray
from mobirisk.compiled import kernel
from mobirisk.epidemic.streams import Streams
from mobirisk.epidemic.windows import NOBODY, Window, pair_ids
from mobirisk.randomness import uniform, uniform_at
from mobirisk.venue_kinds import SEED

ROUTES = ("air", "close")
BY_AIR, BY_CLOSE_CONTACT = range(len(ROUTES))
FIRST_STRAIN = 0


@dataclass(frozen=True, kw_only=True)
class Infections:
    """Some infections, as arrays of one length."""

    time_d: FloatArray
    infector: IntArray
    infectee: IntArray
    cell: IntArray
    layer: IntArray
    """A place in the model's `layers`. Every model's first layer is infection from outside."""
    room: IntArray | None = None
    route: IntArray | None = None
    """A place in ROUTES. It and `room` are None in a model that knows no rooms."""
    strain: IntArray | None = None
    """0 for the first strain, and then 1, 2 and so on. None means the first."""

    @classmethod
    def from_outside(cls, people: IntArray, day: int, strain: int = FIRST_STRAIN) -> Self:
        """Record index cases or imported ones, who are infected at the start of a day."""
        count = len(people)
        return cls(
            time_d=np.full(count, float(day)),
            infector=np.full(count, NOBODY),
            infectee=people,
            cell=np.full(count, NOBODY),
            layer=np.full(count, SEED),
            strain=np.full(count, strain),
        )

    @classmethod
    def joined(cls, batches: Sequence["Infections"]) -> Self:
        """Put some batches end to end, and fill in the columns that any of them lacks."""
        ends = np.cumsum([len(batch) for batch in batches], dtype=np.int64).tolist()

        def column(name: str, default: float = NOBODY) -> np.ndarray:
            joined = np.full(ends[-1] if ends else 0, default)
            for batch, end in zip(batches, ends, strict=True):
                values = getattr(batch, name)
                if values is not None:
                    joined[end - len(values) : end] = values
            return joined

        return cls(
            time_d=column("time_d", np.nan),
            infector=column("infector"),
            infectee=column("infectee"),
            cell=column("cell"),
            layer=column("layer"),
            room=column("room"),
            route=column("route"),
            strain=column("strain", FIRST_STRAIN),
        )

    def __len__(self) -> int:
        return len(self.infectee)


def choose_index_cases(people: int, count: int, streams: Streams) -> IntArray:
    """Choose at random the people who are infected on day 0. They are the same in every model."""
    lots = uniform(streams.key("first"), np.arange(people))
    lowest = np.argpartition(lots, count - 1)[:count]
    return np.sort(lowest)


def first_of_each(people: IntArray) -> IntArray:
    """Return the place at which each person first appears, in the order of their numbers."""
    _, first = np.unique(people, return_index=True)
    return first


@kernel
def attribute_infections(
    target: IntArray, hazard: FloatArray, total_hazard: FloatArray, infected_d: FloatArray, key: int
) -> IntArray:
    """Choose which exposure infected each new case, in proportion to the exposures' hazards.

    `target` and `hazard` have a row for each exposure. `total_hazard` and `infected_d` are by
    person, and the latter is NaN for somebody who was not infected. Returns the chosen rows.
    """
    people = len(total_hazard)
    chosen_row = np.full(people, NOBODY)
    hazard_so_far = np.zeros(people)
    for row, person in enumerate(target):
        if np.isnan(infected_d[person]):
            continue
        # The last row that starts before the person's random point is the one that holds it.
        if hazard_so_far[person] <= uniform_at(key, person) * total_hazard[person]:
            chosen_row[person] = row
        hazard_so_far[person] += hazard[row]
    return chosen_row[chosen_row != NOBODY]


def place_in_rooms(infections: Infections, window: Window) -> Infections:
    """Give a room to the infections of a model that knows only pairs and cells.

    Each is put in the longest contact that its pair had in its cell during the window.
    """
    assert window.room is not None
    assert window.layer is not None
    pair_of_row = pair_ids(window.a, window.b)
    lower = np.minimum(infections.infector, infections.infectee)
    higher = np.maximum(infections.infector, infections.infectee)
    pairs = pair_ids(lower, higher)
    first_rows = np.searchsorted(pair_of_row, pairs, side="left")
    stop_rows = np.searchsorted(pair_of_row, pairs, side="right")

    rows = np.zeros(len(infections), np.int64)
    for case, (first, stop) in enumerate(zip(first_rows, stop_rows, strict=True)):
        in_cell = window.cell[first:stop] == infections.cell[case]
        rows[case] = first + np.argmax(window.duration_s[first:stop] * in_cell)
    return replace(
        infections,
        layer=window.layer[rows],
        room=window.room[rows],
        route=np.full(len(rows), BY_CLOSE_CONTACT),
    )
