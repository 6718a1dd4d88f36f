"""Some days of a study, and how a recipe reads their contacts."""

import functools
from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Self

from mobirisk.config.settings import Scenario
from mobirisk.engine.artifact import Artifact, Artifacts
from mobirisk.engine.recipe import Part
from mobirisk.epidemic.spec import SimulationInputs
from mobirisk.stages.city.people import Names
from mobirisk.stages.city.plan import City
from mobirisk.stages.contacts.stored_days import ContactFacts

if TYPE_CHECKING:
    from mobirisk.epidemic.loop import DailyContacts
    from mobirisk.epidemic.windows import Window
    from mobirisk.population.indoors import IndoorWorld

# Below these sizes, a day stays in a process's memory for the next task that reads it.
_SMALL_DAY_ROWS = 25_000
_SMALL_TOWN_PEOPLE = 200_000
_SMALL_DAYS_KEPT = 160
_REPEATED_DAYS_KEPT = 28


class Period(Part):
    """Some days, and the artifacts of each. A list of artifacts starts with the first day."""

    people: int
    cells: int
    windows_per_day: int
    names: Names
    days: range
    contacts: Artifacts[ContactFacts] | None
    visits: Artifacts[None] | None = None
    traits: Artifact[None] | None = None
    town: Artifact[Any] | None = None
    stays: Artifacts[Any] | None = None
    pattern: tuple[Artifact[Any], ...] | None = None
    """The stays of the whole study, for policies that need a venue's usual peak."""
    homes: Artifact[None] | None = None

    @classmethod
    def of(cls, scenario: Scenario, city: City, contacts: Artifacts[ContactFacts]) -> Self:
        """Return the whole study."""
        return cls(
            people=city.people,
            cells=city.cells.facts.cells if city.cells else 0,
            windows_per_day=scenario.contacts.windows_per_day if scenario.has_contacts else 1,
            names=city.names,
            days=range(city.days),
            contacts=contacts,
            town=city.town,
        )

    def __getitem__(self, days: slice) -> Self:
        return replace(
            self,
            days=self.days[days],
            contacts=self.contacts and self.contacts[days],
            visits=self.visits and self.visits[days],
            stays=self.stays and self.stays[days],
        )

    @property
    def sizes(self) -> Self:
        """The same days, with nothing to read."""
        return type(self)(
            people=self.people,
            cells=self.cells,
            windows_per_day=self.windows_per_day,
            names=self.names,
            days=self.days,
            contacts=None,
        )

    @property
    def windows(self) -> range:
        """The numbers of its windows."""
        return range(self.days.start * self.windows_per_day, self.days.stop * self.windows_per_day)

    def with_pattern(self) -> Self:
        """Return the whole study, with what policies need of it."""
        distinct_days = dict.fromkeys(self.stays or ())
        return replace(self, pattern=tuple(distinct_days))

    def daily_contacts(self) -> "DailyContacts":
        """Return a function that reads any day's windows."""
        from mobirisk.epidemic.windows import whole_day

        contacts = self.contacts
        if not contacts:
            return whole_day
        # A large day's files are let go of with the function, and count against no later task.
        is_large = self.people > _SMALL_TOWN_PEOPLE
        read_packed = functools.cache(_read_packed) if is_large else _read_packed_and_keep

        def windows_of(day: int) -> list["Window"]:
            place = day - self.days.start
            if self.stays:
                windows = read_packed(self.stays[place], self.windows_per_day)
            else:
                windows = self._unpacked_day(contacts[place], place)
            # The artifact may be that of an earlier day, which this one repeats.
            return [window.on_day(day) for window in windows]

        return windows_of

    def read(self) -> Iterator[list["Window"]]:
        """Yield each day's windows."""
        windows_of = self.daily_contacts()
        for day in self.days:
            yield list(windows_of(day))

    def inputs(self, seed: int) -> SimulationInputs:
        """Return the population that a model's realisations run in."""
        return SimulationInputs(
            people=self.people,
            traits=self.traits.read("traits") if self.traits else None,
            indoors=self.indoor_world(seed) if self.town else None,
            area=self.homes.arrays("homes")["area"] if self.homes else None,
        )

    def indoor_world(self, seed: int) -> "IndoorWorld":
        """Return the people and rooms of a study that has rooms."""
        assert self.town
        return _indoor_world(self.town, seed, self.pattern or ())

    def _unpacked_day(self, contacts: Artifact[ContactFacts], place: int) -> list["Window"]:
        # Recorded positions may end before the contacts do.
        visits = self.visits[place] if self.visits and place < len(self.visits) else None
        if not visits and contacts.facts.rows < _SMALL_DAY_ROWS:
            return _read_small_day(contacts, visits, self.names, self.windows_per_day)
        if self.town:
            return _read_repeated_day(contacts, visits, self.names, self.windows_per_day)
        return _read_day(contacts, visits, self.names, self.windows_per_day)


def _read_day(
    contacts: Artifact[ContactFacts], visits: Artifact[Any] | None, names: Names, per_day: int
) -> list["Window"]:
    from mobirisk.epidemic.windows import split_windows

    numbered = names.labels.numbered
    first_window = contacts.facts.windows[0]
    return split_windows(
        numbered(contacts.read("contacts")),
        day=first_window // per_day,
        per_day=per_day,
        visits=numbered(visits.read("visits")) if visits else None,
    )


def _read_packed(day: Artifact[Any], per_day: int) -> list["Window"]:
    from mobirisk.engine.tables import read_mapped
    from mobirisk.epidemic.airborne.packing import unpack_windows

    windows = unpack_windows(read_mapped(day.folder), per_day)
    read_stays = functools.partial(day.read, "stays")
    return [replace(window, stays=read_stays, pattern=day.address) for window in windows]


# Every realisation reads the same days, and reading a small one takes longer than simulating it.
_read_small_day = functools.lru_cache(maxsize=_SMALL_DAYS_KEPT)(_read_day)
_read_repeated_day = functools.lru_cache(maxsize=_REPEATED_DAYS_KEPT)(_read_day)
_read_packed_and_keep = functools.lru_cache(maxsize=_REPEATED_DAYS_KEPT)(_read_packed)


@functools.lru_cache(maxsize=1)
def _indoor_world(
    town: Artifact[Any], seed: int, pattern: tuple[Artifact[Any], ...]
) -> "IndoorWorld":
    from mobirisk.population.indoors import IndoorWorld

    return IndoorWorld(
        people=town.read("people"),
        rooms=town.read("rooms"),
        venues=town.read("doors"),
        seed=seed,
        pattern=lambda: (day.read("stays") for day in pattern),
    )
