"""A calendar of people, so that a morning finds those who are due without looking at everybody.

It is a priority queue, held as a binary heap (Williams 1964). Adding or taking one of n entries
costs about log n steps. An entry cannot be cancelled, so whoever takes a day's people checks that
their event still stands.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from mobirisk.arrays import IntArray
from mobirisk.compiled import kernel
from mobirisk.epidemic.individual.people import NEVER
from mobirisk.epidemic.windows import NO_PEOPLE

# An entry is one number, with the day above the person, so that entries sort by day.
_PERSON_BITS = 32


@dataclass(kw_only=True)
class Calendar:
    """The people for whom one kind of event may be due, with the day of each."""

    heap: IntArray
    """The entry at place i is no later than those at 2i + 1 and 2i + 2."""
    size: int
    """The number of entries. The rest of `heap` is room for more."""

    @classmethod
    def empty(cls) -> Self:
        """Return a calendar with no entry."""
        return cls(heap=np.empty(0, np.int64), size=0)

    def add(self, people: IntArray, time_d: np.ndarray | int) -> None:
        """Enter some people for the first morning at or after a time, which may be infinite."""
        if not len(people):
            return
        day = np.ceil(np.full(len(people), time_d, float))
        will_come = day < NEVER
        entries = (day[will_come].astype(np.int64) << _PERSON_BITS) + people[will_come]
        if self.size + len(entries) > len(self.heap):
            room = np.zeros(self.size + len(entries), np.int64)
            self.heap = np.concatenate([self.heap[: self.size], room])
        _push(self.heap, self.size, entries)
        self.size += len(entries)

    def take(self, day: int) -> IntArray:
        """Remove the entries up to a day, and return their people, each once and in order."""
        first_later_entry = (day + 1) << _PERSON_BITS
        if not self.size or self.heap[0] >= first_later_entry:
            return NO_PEOPLE
        entries = _pop_below(self.heap, self.size, first_later_entry)
        self.size -= len(entries)
        return np.unique(entries % (1 << _PERSON_BITS))


@kernel
def _push(heap: IntArray, size: int, entries: IntArray) -> None:
    """Put each entry at the end of a heap, and let it rise past all that are later."""
    for number, entry in enumerate(entries):
        place = size + number
        while place > 0 and heap[(place - 1) // 2] > entry:
            parent = (place - 1) // 2
            heap[place] = heap[parent]
            place = parent
        heap[place] = entry


@kernel
def _pop_below(heap: IntArray, size: int, limit: int) -> IntArray:
    """Remove and return a heap's entries below a limit."""
    size_before = size
    while size > 0 and heap[0] < limit:
        earliest = heap[0]
        size -= 1
        # The last entry fills the gap at the top, and sinks past all that are earlier.
        entry = heap[size]
        place = 0
        while 2 * place + 1 < size:
            child = 2 * place + 1
            if child + 1 < size and heap[child + 1] < heap[child]:
                child += 1
            if entry <= heap[child]:
                break
            heap[place] = heap[child]
            place = child
        heap[place] = entry
        heap[size] = earliest
    return heap[size:size_before].copy()
