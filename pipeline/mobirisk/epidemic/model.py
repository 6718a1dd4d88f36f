"""What a model does in each step of a day. `loop.py` takes the steps in order."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import Generic

import numpy as np

from mobirisk.arrays import Bytes, FloatArray, IntArray
from mobirisk.config.settings.policies import Policy
from mobirisk.epidemic.conditions import Conditions
from mobirisk.epidemic.infections import Infections, choose_index_cases
from mobirisk.epidemic.outputs import DayRecord, Event, Isolations
from mobirisk.epidemic.state import ModelState
from mobirisk.epidemic.streams import Streams
from mobirisk.epidemic.windows import NO_PEOPLE, Window
from mobirisk.randomness import chosen_few
from mobirisk.risk.counts import SUSCEPTIBLE


@dataclass
class Today:
    """What the steps of one day pass on to each other. Only its record outlasts the day."""

    day: int
    conditions: Conditions
    record: DayRecord
    onsets: IntArray = field(default_factory=lambda: NO_PEOPLE)
    admitted: IntArray = field(default_factory=lambda: NO_PEOPLE)
    """The people whose symptoms began this morning, and those who entered hospital."""
    policies: list[Policy] = field(default_factory=list)
    """Those that are in force."""


class Model(ABC, Generic[ModelState]):
    """The rules of one realisation of an epidemic model.

    A model never changes. All that does is in a state, which its steps change in place. A step
    that a model has no use for does nothing.
    """

    compartments: tuple[str, ...]
    """The names in the table `curves`. The peak is that of the one named "I"."""
    layers: tuple[str, ...]
    """The settings in which infection can pass. The first is "seed", for infection from outside."""
    age_groups: tuple[str, ...] = ("all",)
    has_intensive_care: bool = False

    def __init__(self, age_group: Bytes, index_cases: int, streams: Streams) -> None:
        """Take each person's place in `age_groups`, and the number who are infected on day 0."""
        self.age_group = age_group
        self.people = len(age_group)
        self.streams = streams
        self.index_cases = choose_index_cases(self.people, index_cases, streams)

    @abstractmethod
    def initial_state(self) -> ModelState:
        """Return the population before anybody is infected."""

    @abstractmethod
    def infect_from_outside(self, state: ModelState, today: Today, people: IntArray) -> Infections:
        """Infect some people at the start of the day."""

    def progress_disease(self, state: ModelState, today: Today) -> None:
        """Move on those whose illness enters its next stage this morning."""

    def test_trace_isolate(self, state: ModelState, today: Today) -> None:
        """Respond to the morning's new cases, and settle who spends the day in isolation."""

    def choose_policies(self, state: ModelState, today: Today) -> None:
        """Decide which policies are in force."""

    def update_immunity(self, state: ModelState, today: Today) -> None:
        """Give the day's vaccines, and let immunity wane."""

    def import_infections(self, state: ModelState, today: Today) -> list[Infections]:
        """Infect the susceptible among those who are exposed outside."""
        exposed = self.exposed_outside(today)
        if not len(exposed):
            return []
        susceptible = exposed[self.roles_of(state, today.day, exposed) == SUSCEPTIBLE]
        return [self.infect_from_outside(state, today, susceptible)]

    @abstractmethod
    def transmit(
        self, state: ModelState, today: Today, window: Window, weights: FloatArray
    ) -> list[Infections]:
        """Pass infection on during a window.

        The hazard of a contact in cell j is multiplied by `weights[j]`. The last weight is for
        contacts that have no cell.
        """

    @abstractmethod
    def census(self, state: ModelState, day: int) -> IntArray:
        """Return the number of people in each compartment."""

    @abstractmethod
    def roles(self, state: ModelState, day: int) -> np.ndarray:
        """Return each person's role in the risk model, as `risk.counts` numbers them."""

    def roles_of(self, state: ModelState, day: int, people: IntArray) -> np.ndarray:
        """Return some people's roles. A model may do so without working out everybody's."""
        return self.roles(state, day)[people]

    def isolations(self, state: ModelState) -> Isolations:
        """Return the first isolation during each infection so far."""
        return Isolations(person=np.empty(0, np.int64), time_d=np.empty(0))

    def quarantine_days(self, state: ModelState) -> float:
        """Return the days that people have spent in isolation or quarantine so far."""
        return 0.0

    def exposed_outside(self, today: Today) -> IntArray:
        """Choose who meets the infection outside the town today. Everybody is equally likely to."""
        expected = today.conditions.imported_per_day.on(today.day)
        if not expected:
            return NO_PEOPLE
        probability = min(expected / self.people, 1)
        return chosen_few(self.streams.key("imported", today.day), self.people, probability)

    def record(self, today: Today, event: Event, people: IntArray) -> None:
        """Note that something has happened to some people today."""
        today.record.add(event, people, self.age_group)

    def count_by_age(self, people: IntArray) -> IntArray:
        """Return how many of some people are in each age group."""
        return np.bincount(self.age_group[people], minlength=len(self.age_groups))
