"""The one loop that takes any model through the days.

Every command that simulates calls `Simulator.advance`. `Simulator._simulate_day` lists what happens
in a day, in order.
"""

import copy
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Generic

import numpy as np

from mobirisk.arrays import FloatArray, IntArray
from mobirisk.epidemic.conditions import Conditions
from mobirisk.epidemic.infections import Infections, place_in_rooms
from mobirisk.epidemic.model import Model, Today
from mobirisk.epidemic.outputs import (
    DailyCounts,
    DayRecord,
    Outputs,
    Summary,
    TableNames,
    add_by_age,
)
from mobirisk.epidemic.state import ModelState, State
from mobirisk.epidemic.windows import Window, whole_day
from mobirisk.risk.counts import count_contacts
from mobirisk.venue_kinds import LAYERS

# Takes a day's number, and returns its windows. The loop asks for each day once, in order.
DailyContacts = Callable[[int], Sequence[Window]]
# Takes a window's number, and by cell its susceptible-infectious contacts and all counted contacts.
Observer = Callable[[int, IntArray, IntArray], None]


@dataclass(frozen=True)
class Simulator(Generic[ModelState]):
    """One realisation of a model in a town."""

    model: Model[ModelState]
    contacts: DailyContacts = whole_day
    cells: int = 0
    observe: Observer | None = None
    """Receives each window's counts for the risk model."""
    venue_of_room: IntArray | None = None
    """None in a town without rooms."""
    watch: Callable[[ModelState, Window], None] | None = None
    """Is shown the model's own state before each window."""

    def initial_state(self) -> State[ModelState]:
        """Return the state at the start of day 0, before anybody is infected."""
        return State(self.model.initial_state(), was_infected=np.zeros(self.model.people, bool))

    def advance(
        self, state: State[ModelState], days: range, conditions: Conditions
    ) -> tuple[State[ModelState], Outputs]:
        """Simulate some days from a state, and return the state after them and what happened.

        The given state is left unchanged, so several futures can branch from it. Cutting a span of
        days into several calls changes no result.
        """
        if days.start != state.day:
            raise ValueError(f"The state is that of day {state.day}, and not day {days.start}.")
        state = copy.deepcopy(state)
        records = [self._simulate_day(state, conditions) for _ in days]
        return state, self._outputs(state, records, conditions)

    def _simulate_day(self, state: State[ModelState], conditions: Conditions) -> DayRecord:
        """Take the steps of one day, in order."""
        today = self._start_day(state, conditions)

        self.model.choose_policies(state.model, today)
        self.model.update_immunity(state.model, today)
        self._record(state, today, self.model.import_infections(state.model, today))

        for contacts in self.contacts(today.day):
            self._observe(state, contacts)
            window, weights = self._weigh(state, today, contacts)
            infections = self.model.transmit(state.model, today, window, weights)
            self._record(state, today, [_with_rooms(batch, window) for batch in infections])

        state.day += 1
        return today.record

    def _start_day(self, state: State[ModelState], conditions: Conditions) -> Today:
        """Take the morning's steps: illnesses move on, cases are isolated, and all are counted."""
        model = self.model
        record = DayRecord(state.day, DailyCounts.zeros(len(model.age_groups)))
        today = Today(state.day, conditions, record)
        if today.day == 0:
            index_cases = model.infect_from_outside(state.model, today, model.index_cases)
            self._record(state, today, [index_cases])
        model.progress_disease(state.model, today)
        model.test_trace_isolate(state.model, today)
        self._take_census(state, today)
        return today

    def _take_census(self, state: State[ModelState], today: Today) -> None:
        census = self.model.census(state.model, today.day)
        today.record.census = census
        infectious = int(census[self.model.compartments.index("I")])
        if infectious > state.peak:
            state.peak = infectious
            state.peak_day = today.day

    def _weigh(
        self, state: State[ModelState], today: Today, window: Window
    ) -> tuple[Window, FloatArray]:
        """Return the contacts that can infect, and the factor on their hazard in each cell.

        The last factor is for contacts that have no cell.
        """
        weights = np.empty(self.cells + 1)
        weights.fill(today.conditions.transmission_factor.on(today.day))
        if today.conditions.risk_weights:
            window, relative_risk = today.conditions.risk_weights(window, self._roles(state))
            weights *= relative_risk
        return window, weights

    def _roles(self, state: State[ModelState]) -> np.ndarray:
        """Return each person's role in the risk model."""
        return self.model.roles(state.model, state.day).astype(np.int8, copy=False)

    def _observe(self, state: State[ModelState], window: Window) -> None:
        if self.watch:
            self.watch(state.model, window)
        if self.observe and self.cells:
            roles = self._roles(state)
            observed, contacts = count_contacts(roles, window.a, window.b, window.cell, self.cells)
            self.observe(window.index, observed, contacts)

    def _record(self, state: State[ModelState], today: Today, batches: list[Infections]) -> None:
        for infections in batches:
            if len(infections):
                today.record.infections.append(infections)
                counts = today.record.counts
                add_by_age(counts.infections, infections.infectee, self.model.age_group)
                state.infections += len(infections)
                state.was_infected[infections.infectee] = True

    def _outputs(
        self, state: State[ModelState], records: list[DayRecord], conditions: Conditions
    ) -> Outputs:
        """Gather the days' records, with a look at the next morning."""
        # The morning is taken on a copy, so that the state holds nothing of a day yet to come.
        ahead = copy.deepcopy(state)
        next_morning = self._start_day(ahead, conditions)
        summary = Summary(
            peak=ahead.peak,
            peak_day=ahead.peak_day,
            infected=int(np.count_nonzero(state.was_infected)),
            infections=state.infections,
            quarantine_days=self.model.quarantine_days(state.model),
        )
        later_strains = [strain.name for strain in conditions.strains]
        names = TableNames(
            compartments=self.model.compartments,
            layers=self.model.layers if self.venue_of_room is None else LAYERS,
            age_groups=self.model.age_groups,
            strains=["first", *later_strains] if later_strains else [],
            venue_of_room=self.venue_of_room,
            has_intensive_care=self.model.has_intensive_care,
        )
        return Outputs(
            days=records,
            next_morning=next_morning.record,
            isolated=self.model.isolations(ahead.model),
            summary=summary,
            names=names,
        )


def _with_rooms(infections: Infections, window: Window) -> Infections:
    """In a town with rooms, add them to the infections of a model that knows none."""
    if window.room is None or infections.room is not None:
        return infections
    return place_in_rooms(infections, window)
