"""SIR with detection, contact tracing and quarantine, on a contact network that changes in time.

The source is Mahmood, Amaral, Mateu and Moraga, Spatial Statistics 51, 100691 (2022). In a window
of h days, the force of infection on person i is

    λ_i = b·K_i / h

where K_i is the number of their contacts who are in I, and b is the hazard of one contact. In the
study's spatio-temporal model each contact counts as its cell's relative risk in place of 1.
Somebody is traced if they have lately met a person who is now in QI. `events.py` has the
transitions.

We assume that a contact with somebody in quarantine did not happen, and that who is infectious,
quarantined or traced is read at each window's start.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from typing_extensions import override

from mobirisk.arrays import BoolArray, FloatArray, IntArray, sum_by
from mobirisk.compiled import kernel
from mobirisk.config.settings.epidemic import TracedSirRates
from mobirisk.epidemic.infections import Infections, attribute_infections
from mobirisk.epidemic.model import Model, Today
from mobirisk.epidemic.outputs import Isolations
from mobirisk.epidemic.streams import Streams
from mobirisk.epidemic.traced_sir import events
from mobirisk.epidemic.traced_sir.events import COMPARTMENTS, QI, QS, I, S
from mobirisk.epidemic.windows import Window
from mobirisk.randomness import exponential, uniform
from mobirisk.risk.counts import INFECTIOUS, NOT_COUNTED, SUSCEPTIBLE

ROLE_OF_COMPARTMENT = np.array(
    [SUSCEPTIBLE, INFECTIOUS, NOT_COUNTED, NOT_COUNTED, NOT_COUNTED], np.int8
)
_STREET = 1
# Keeps a time that is a whole number of windows from being rounded to the wrong side of it.
_ROUNDING = 1e-9


@dataclass
class TracedSirState:
    """All that changes in the traced SIR model."""

    compartment: IntArray
    clocks: np.ndarray
    """A record for each person: see `events.CLOCKS`."""
    diary: IntArray
    """The recent contacts that tracing may need, as rows of window, a and b."""
    diary_weights: FloatArray
    """What each of those contacts counts as in tracing. It is 1 unless tracing is weighted."""
    transitions: IntArray
    """The number of moves so far from each compartment to each other."""
    person_days: FloatArray
    """The time spent so far in each compartment."""


class Exposures(NamedTuple):
    """The rows of a window in which a susceptible target meets an infectious source."""

    target: IntArray
    source: IntArray
    cell: IntArray
    weight: FloatArray
    """The row's part of its pair's one contact, times its cell's weight."""


class TracedSir(Model[TracedSirState]):
    """With weights of 1 it is the study's base model, and otherwise its spatio-temporal one."""

    compartments = COMPARTMENTS
    layers = ("seed", "street")

    def __init__(self, people: int, rates: TracedSirRates, streams: Streams) -> None:
        super().__init__(np.zeros(people, np.uint8), rates.first_infected, streams)
        self._rates = rates
        self._process = events.Process(
            recovery_per_day=float(rates.recovery_per_day),
            detection_per_day=float(rates.detection_per_day),
            release_per_day=float(rates.release_per_day),
            traces_infected=rates.trace_infected,
            recovery_key=streams.key("recovery"),
            detection_key=streams.key("detection"),
            isolation_key=streams.key("isolation"),
            quarantine_key=streams.key("quarantine"),
            alert_key=streams.key("alert"),
        )
        self._infector_key = streams.key("infector")
        everybody = np.arange(people)
        self._has_app = uniform(streams.key("app"), everybody) < rates.app_uptake
        self._obeys = uniform(streams.key("adherence"), everybody) < rates.adherence

    @override
    def initial_state(self) -> TracedSirState:
        """Return a susceptible population, with everybody's thresholds drawn."""
        everybody = np.arange(self.people)
        clocks = np.zeros(self.people, events.CLOCKS)
        for name in ("recovery_d", "detection_d", "isolation_d", "release_d"):
            clocks[name] = np.inf
        clocks["infection_threshold"] = exponential(self.streams.key("resistance"), everybody)
        clocks["alert_threshold"] = exponential(self.streams.key("alert"), everybody)
        return TracedSirState(
            compartment=np.full(self.people, S),
            clocks=clocks,
            diary=np.empty((0, 3), np.int64),
            diary_weights=np.empty(0),
            transitions=np.zeros((len(COMPARTMENTS), len(COMPARTMENTS)), np.int64),
            person_days=np.zeros(len(COMPARTMENTS)),
        )

    @override
    def infect_from_outside(
        self, state: TracedSirState, today: Today, people: IntArray
    ) -> Infections:
        """Put some people in I."""
        for person in people:
            events.start_infection(state.clocks, person, float(today.day), self._process)
        state.compartment[people] = I
        return Infections.from_outside(people, today.day)

    @override
    def transmit(
        self, state: TracedSirState, today: Today, window: Window, weights: FloatArray
    ) -> list[Infections]:
        """Run all the transitions of a window."""
        tracing_weight = self._tracing_weights(state, window)
        exposures = self._meet(state, window, weights, today.conditions.weighs_tracing)
        infectious_contacts = sum_by(exposures.target, exposures.weight, self.people)
        infectious_contacts = infectious_contacts.astype(float, copy=False)
        hazard_per_contact = self._rates.b or 0.0
        force_per_day = hazard_per_contact * infectious_contacts / (window.end_d - window.start_d)

        was_isolated = np.isfinite(state.clocks["isolation_d"])
        infected_d = events.run_events(
            state.compartment,
            state.clocks,
            state.transitions,
            state.person_days,
            force_per_day,
            tracing_weight,
            float(window.start_d),
            float(window.end_d),
            self._process,
        )
        # A case is somebody who enters QI, whether by detection or by tracing.
        is_new_case = np.isfinite(state.clocks["isolation_d"]) & ~was_isolated
        self.record(today, "cases", np.flatnonzero(is_new_case))

        causes = attribute_infections(
            exposures.target, exposures.weight, infectious_contacts, infected_d, self._infector_key
        )
        infectee = exposures.target[causes]
        infections = Infections(
            time_d=infected_d[infectee],
            infector=exposures.source[causes],
            infectee=infectee,
            cell=exposures.cell[causes],
            layer=np.full(len(causes), _STREET),
        )
        return [infections]

    @override
    def census(self, state: TracedSirState, day: int) -> IntArray:
        """Return the number of people in S, I, R, QS and QI."""
        return np.bincount(state.compartment, minlength=len(COMPARTMENTS))

    @override
    def roles(self, state: TracedSirState, day: int) -> np.ndarray:
        """Count S and I. The recovered and the quarantined take no part."""
        return ROLE_OF_COMPARTMENT[state.compartment]

    @override
    def isolations(self, state: TracedSirState) -> Isolations:
        """Return who entered QI, and when."""
        isolation_d = state.clocks["isolation_d"]
        isolated = np.flatnonzero(np.isfinite(isolation_d))
        return Isolations(isolated, isolation_d[isolated])

    @override
    def quarantine_days(self, state: TracedSirState) -> float:
        """Return the person-days in QS and QI."""
        return float(state.person_days[QS] + state.person_days[QI])

    def _meet(
        self, state: TracedSirState, window: Window, weights: FloatArray, weighs_tracing: bool
    ) -> Exposures:
        """Write the window's contacts in the diary, and return those between S and I."""
        contact_weights = window.contact_weights
        exposures, diary_rows, diary_weights = _sort_contacts(
            state.compartment,
            window.a,
            window.b,
            window.cell,
            window.duration_s,
            np.empty(0) if contact_weights is None else contact_weights,
            weights,
            window.index,
            weighs_tracing,
        )
        state.diary = np.concatenate([state.diary, diary_rows])
        state.diary_weights = np.concatenate([state.diary_weights, diary_weights])
        return Exposures(*exposures)

    def _tracing_weights(self, state: TracedSirState, window: Window) -> FloatArray:
        """Return C: the weight of a contact, within the days of tracing, with somebody now in QI.

        It is the highest of several such contacts, and 0 without any.

        With a delay, it is what the answer would have been that long ago. Both people need the app,
        and the traced one must obey it. Contacts that are too old to matter leave the diary.
        """
        rates = self._rates
        as_of_d = window.start_d - rates.tracing_delay_days
        first_window = math.floor((as_of_d - rates.tracing_days) * window.per_day + _ROUNDING)
        stop_window = first_window
        if rates.tracing_days:
            stop_window = math.ceil(as_of_d * window.per_day - _ROUNDING)
        first_row = np.searchsorted(state.diary[:, 0], first_window)
        state.diary = state.diary[first_row:]
        state.diary_weights = state.diary_weights[first_row:]

        was_isolated = state.clocks["isolation_d"] <= as_of_d
        was_in_qi = was_isolated & (as_of_d < state.clocks["release_d"])
        sends_alerts = was_in_qi & self._has_app
        weights = _highest_weights(state.diary, state.diary_weights, stop_window, sends_alerts)
        return weights * (self._has_app & self._obeys)


@kernel
def _highest_weights(
    diary: IntArray, diary_weights: FloatArray, stop_window: int, is_marked: BoolArray
) -> FloatArray:
    """Return the highest weight of each person's contacts with marked people, before a window."""
    highest = np.zeros(len(is_marked))
    for row in range(len(diary)):
        if diary[row, 0] >= stop_window:
            break
        a = diary[row, 1]
        b = diary[row, 2]
        if is_marked[b]:
            highest[a] = max(highest[a], diary_weights[row])
        if is_marked[a]:
            highest[b] = max(highest[b], diary_weights[row])
    return highest


@kernel
def _sort_contacts(
    compartment: IntArray,
    a: IntArray,
    b: IntArray,
    cell: IntArray,
    duration_s: FloatArray,
    contact_weights: FloatArray,
    cell_weights: FloatArray,
    window: int,
    weighs_tracing: bool,
) -> tuple[tuple[IntArray, IntArray, IntArray, FloatArray], IntArray, FloatArray]:
    """Return the columns of `Exposures`, and the diary's rows and weights for the pairs that met.

    `contact_weights` is empty in a town without rooms. In one with rooms, a pair that only passed
    in the street is left out of the diary.
    """
    has_rooms = len(contact_weights) > 0
    targets = np.empty(len(a), np.int64)
    sources = np.empty(len(a), np.int64)
    cells = np.empty(len(a), np.int64)
    weights = np.empty(len(a))
    diary = np.empty((len(a), 3), np.int64)
    diary_weights = np.ones(len(a))
    found = 0
    written = 0

    first = 0
    while first < len(a):
        # One pair has the rows from `first` up to `stop`.
        stop = first + 1
        while stop < len(a) and a[stop] == a[first] and b[stop] == b[first]:
            stop += 1

        target = a[first]
        source = b[first]
        is_noticed = not has_rooms or contact_weights[first:stop].max() >= 1
        both_are_out = compartment[target] < QS and compartment[source] < QS
        if is_noticed and both_are_out:
            diary[written, 0] = window
            diary[written, 1] = target
            diary[written, 2] = source
            if weighs_tracing:
                weighted_s = (cell_weights[cell[first:stop]] * duration_s[first:stop]).sum()
                diary_weights[written] = weighted_s / duration_s[first:stop].sum()
            written += 1

        if compartment[target] == I:
            target, source = source, target
        if compartment[target] == S and compartment[source] == I:
            pair_duration_s = duration_s[first:stop].sum()
            for row in range(first, stop):
                targets[found] = target
                sources[found] = source
                cells[found] = cell[row]
                weights[found] = cell_weights[cell[row]] * duration_s[row] / pair_duration_s
                if has_rooms:
                    weights[found] *= contact_weights[row]
                found += 1
        first = stop
    exposures = (targets[:found], sources[:found], cells[:found], weights[:found])
    return exposures, diary[:written], diary_weights[:written]
