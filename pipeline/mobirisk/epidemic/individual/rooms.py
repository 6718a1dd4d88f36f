"""Which contacts go ahead in a town with rooms.

Somebody in isolation or quarantine stays at home all day, and meets only their housemates. Patients
in hospital and the dead meet nobody. Whoever they would have met does not meet somebody else.
"""

import numpy as np

from mobirisk.arrays import BoolArray, Bytes, Int32s, IntArray
from mobirisk.compiled import inlined, kernel
from mobirisk.epidemic.individual.model import IndividualState
from mobirisk.epidemic.individual.people import AT_HOME, FREE
from mobirisk.epidemic.model import Today
from mobirisk.epidemic.windows import Window
from mobirisk.venue_kinds import HOUSEHOLD, SCHOOL


def goes_ahead(window: Window, location: Bytes, rows: IntArray) -> BoolArray:
    """Mark those of a window's contacts that take place, given where everybody spends the day."""
    assert window.layer is not None
    return _rows_go_ahead(window.a, window.b, window.layer, location, rows)


def remember_contacts(state: IndividualState, today: Today, window: Window) -> None:
    """Write a window's contacts into the diary, if any measure will ask for them."""
    assert window.layer is not None
    memory_days = today.conditions.measures.memory_days
    if not memory_days:
        return
    a, b, is_casual = _contacts_that_go_ahead(
        window.a, window.b, window.layer, state.people.location
    )
    state.diary.remember_contacts(today.day, a, b, is_casual, memory_days)


@inlined
def _goes_ahead(one_location: int, other_location: int, layer: int) -> bool:
    more_confined = max(one_location, other_location)
    return (more_confined == FREE) | ((more_confined == AT_HOME) & (layer == HOUSEHOLD))


@kernel
def _rows_go_ahead(
    a: IntArray, b: IntArray, layer: IntArray, location: Bytes, rows: IntArray
) -> BoolArray:
    marks = np.empty(len(rows), np.bool_)
    for place, row in enumerate(rows):
        marks[place] = _goes_ahead(location[a[row]], location[b[row]], layer[row])
    return marks


@kernel
def _contacts_that_go_ahead(
    a: IntArray, b: IntArray, layer: IntArray, location: Bytes
) -> tuple[Int32s, Int32s, BoolArray]:
    """Return the two people of each contact that takes place, and whether it is casual."""
    met_a = np.empty(len(a), np.int32)
    met_b = np.empty(len(a), np.int32)
    is_casual = np.empty(len(a), np.bool_)
    count = 0
    for row in range(len(a)):
        met_a[count] = a[row]
        met_b[count] = b[row]
        # The layers after the home, work and school are shops, leisure, transport and the street.
        is_casual[count] = layer[row] > SCHOOL
        count += _goes_ahead(location[a[row]], location[b[row]], layer[row])
    return met_a[:count], met_b[:count], is_casual[:count]
