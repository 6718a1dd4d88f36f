"""What the two individual-based models, `ibm` and `airborne`, have in common.

Both follow people through a `NaturalHistory` in whole days, and respond to cases with
`TestTraceIsolate`. They differ in how infection passes.
"""

from dataclasses import dataclass
from typing import TypeVar

import numpy as np
from typing_extensions import override

from mobirisk.arrays import Bytes, IntArray
from mobirisk.config.settings.ibm import AGES
from mobirisk.epidemic.individual.diary import Diary
from mobirisk.epidemic.individual.natural_history import NaturalHistory
from mobirisk.epidemic.individual.people import (
    ADMITTED,
    COMPARTMENTS,
    DEAD,
    NEVER,
    SYMPTOMATIC,
    People,
)
from mobirisk.epidemic.individual.records import HealthRecords
from mobirisk.epidemic.individual.response import TestTraceIsolate
from mobirisk.epidemic.model import Model, Today
from mobirisk.epidemic.outputs import Isolations
from mobirisk.epidemic.streams import Streams


@dataclass(kw_only=True)
class IndividualState:
    """The people, what the health service knows of them, and whom they have lately met."""

    people: People
    records: HealthRecords
    diary: Diary


OwnState = TypeVar("OwnState", bound=IndividualState)


class IndividualModel(Model[OwnState]):
    """The steps and the counts that are the same in both."""

    compartments: tuple[str, ...] = COMPARTMENTS
    age_groups = AGES

    def __init__(
        self,
        *,
        age_group: Bytes,
        natural_history: NaturalHistory,
        response: TestTraceIsolate,
        index_cases: int,
        streams: Streams,
    ) -> None:
        super().__init__(age_group, index_cases, streams)
        self.natural_history = natural_history
        self.response = response

    @override
    def test_trace_isolate(self, state: OwnState, today: Today) -> None:
        self.response.respond(state.people, state.records, state.diary, today)

    @override
    def census(self, state: OwnState, day: int) -> IntArray:
        return state.people.census.copy()

    @override
    def roles(self, state: OwnState, day: int) -> IntArray:
        return state.people.roles()

    @override
    def isolations(self, state: OwnState) -> Isolations:
        first_day = state.people.first_isolated_day
        isolated = np.flatnonzero(first_day != NEVER)
        return Isolations(isolated, first_day[isolated].astype(float))

    @override
    def quarantine_days(self, state: OwnState) -> float:
        """Return the days that people have spent at home for any reason, but not in hospital."""
        return state.records.quarantine_days

    def note_new_stages(self, people: People, moved_on: IntArray, today: Today) -> None:
        """Pass on the morning's onsets and admissions, and count them and its deaths."""
        today.onsets = people.in_stage(moved_on, SYMPTOMATIC)
        today.admitted = people.in_stage(moved_on, ADMITTED)
        self.record(today, "onsets", today.onsets)
        self.record(today, "admissions", today.admitted)
        self.record(today, "deaths", people.in_stage(moved_on, DEAD))
