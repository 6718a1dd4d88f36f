"""The contact diary: who met whom on the recent days that tracing may ask about.

Only the contacts that went ahead are in it, so somebody in quarantine met only their household.
Contacts that come from a table are written down. Those of the individual-based model's networks are
too many for that, and are worked out again from where everybody was on the day.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from mobirisk.arrays import BoolArray, Bytes, Int32s, IntArray, joined_rows
from mobirisk.compiled import kernel
from mobirisk.epidemic.measures import Measures


class Contacts(NamedTuple):
    """Some people's contacts. A pair has a row for each time that they met."""

    person: IntArray
    other: IntArray
    is_casual: BoolArray
    """Whether it was outside the home, school and work, and so is harder to recall."""

    @classmethod
    def joined(cls, batches: Sequence[Self]) -> Self:
        """Put some batches end to end."""
        nobody = np.empty(0, np.int64)
        return joined_rows(cls(nobody, nobody, np.empty(0, np.bool_)), *batches)


# Takes some people, a day, where everybody spent it, and the measures. Returns that day's contacts.
ReplayDay = Callable[[IntArray, int, Bytes, Measures], Contacts]


@dataclass(kw_only=True)
class Diary:
    """The recent past. It stays empty while no measure needs it."""

    a: list[Int32s]
    b: list[Int32s]
    is_casual: list[BoolArray]
    """These three have a *page* for each window, with a row for each of its contacts. Adding or
    dropping a page copies no other."""
    page_days: IntArray
    """The day of each page, in order."""
    locations: Bytes
    """Where everybody was, with a row for each of `location_days`."""
    location_days: IntArray

    @classmethod
    def empty(cls, people: int) -> Self:
        """Return the diary of a town in which nothing has happened yet."""
        return cls(
            a=[],
            b=[],
            is_casual=[],
            page_days=np.empty(0, np.int64),
            locations=np.empty((0, people), np.uint8),
            location_days=np.empty(0, np.int64),
        )

    def remember_locations(self, day: int, location: Bytes, memory_days: int) -> None:
        """Keep where everybody spends a day, in the place of a day that is no longer needed."""
        if len(self.location_days) < memory_days:
            self.locations = np.vstack([self.locations, location])
            self.location_days = np.append(self.location_days, day)
        elif memory_days:
            oldest = self.location_days.argmin()
            self.locations[oldest] = location
            self.location_days[oldest] = day

    def remember_contacts(
        self, day: int, a: np.ndarray, b: np.ndarray, is_casual: BoolArray, memory_days: int
    ) -> None:
        """Write down some of a day's contacts, and forget those that are no longer needed."""
        kept = slice(np.searchsorted(self.page_days, day - memory_days, side="right"), None)
        self.a = [*self.a[kept], a.astype(np.int32, copy=False)]
        self.b = [*self.b[kept], b.astype(np.int32, copy=False)]
        self.is_casual = [*self.is_casual[kept], is_casual]
        self.page_days = np.append(self.page_days[kept], day)

    def locations_on(self, day: int) -> Bytes:
        """Return where everybody spent a recent day."""
        (row,) = np.flatnonzero(self.location_days == day)
        return self.locations[row]


@dataclass(frozen=True)
class DiaryReader:
    """Answers a morning's questions about past contacts."""

    diary: Diary
    measures: Measures
    replay_day: ReplayDay | None
    """None in a model whose contacts are all written down."""

    def contacts_of(self, people: IntArray, days: range) -> Contacts:
        """List the contacts that some people had on some days before today."""
        if not len(people):
            return Contacts.joined([])
        batches = self._written_down(people, days)
        if self.replay_day:
            for day in range(max(days.start, 0), days.stop):
                location = self.diary.locations_on(day)
                batches.append(self.replay_day(people, day, location, self.measures))
        return Contacts.joined(batches)

    def _written_down(self, people: IntArray, days: range) -> list[Contacts]:
        diary = self.diary
        pages = range(*np.searchsorted(diary.page_days, [days.start, days.stop]))
        if not pages:
            return []
        is_asked = np.zeros(diary.locations.shape[1], np.bool_)
        is_asked[people] = True
        return [
            Contacts(*_on_page(diary.a[page], diary.b[page], diary.is_casual[page], is_asked))
            for page in pages
        ]


@kernel
def _on_page(
    a: Int32s, b: Int32s, is_casual: BoolArray, is_asked: BoolArray
) -> tuple[IntArray, IntArray, BoolArray]:
    """Return the columns of `Contacts` for the people who are asked about."""
    person = np.empty(2 * len(a), np.int64)
    other = np.empty(2 * len(a), np.int64)
    was_casual = np.empty(2 * len(a), np.bool_)
    count = 0
    for row in range(len(a)):
        for one, another in ((a[row], b[row]), (b[row], a[row])):
            if is_asked[one]:
                person[count] = one
                other[count] = another
                was_casual[count] = is_casual[row]
                count += 1
    return person[:count].copy(), other[:count].copy(), was_casual[:count].copy()
