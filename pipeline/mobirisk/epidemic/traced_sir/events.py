"""The seven transitions of the traced SIR model, at continuous times.

With λ the force of infection on a person, and C equal to 1 if they have been traced:

    S → I    (1 − C)·λ             I → QI     δ, the rate of detection
    S → QI   C·λ                   I → R      γ, the rate of recovery
    S → QS   C·max(0, 1 − λ)       QS → S and QI → R    τ, the rate of release

λ and C are held constant through a window. We use Sellke's construction: each person has an Exp(1)
threshold, and is infected when their summed force of infection reaches it. Two runs with nearly the
same hazards therefore infect nearly the same people at nearly the same times.
"""

import math
from typing import NamedTuple

import numpy as np

from mobirisk.arrays import FloatArray, IntArray
from mobirisk.compiled import inlined, kernel
from mobirisk.randomness import uniform_at

COMPARTMENTS = ("S", "I", "R", "QS", "QI")
S, I, R, QS, QI = range(len(COMPARTMENTS))  # noqa: E741 - the model's own letters

# What decides each person's next event. A time is infinite until it has been drawn.
CLOCKS = np.dtype(
    [
        ("infection_threshold", "f8"),  # the hazard that is left before infection
        ("alert_threshold", "f8"),  # the same, before tracing sends them to quarantine
        ("recovery_d", "f8"),
        ("detection_d", "f8"),
        ("isolation_d", "f8"),  # when they entered QI
        ("release_d", "f8"),
        ("quarantines", "i8"),  # how often they have entered QS
    ]
)


class Process(NamedTuple):
    """The rates of the transitions, and the keys of their random streams."""

    recovery_per_day: float
    detection_per_day: float
    release_per_day: float
    traces_infected: bool
    """Whether tracing also moves people from I to QI, which the study's model does not."""
    recovery_key: int
    detection_key: int
    isolation_key: int
    quarantine_key: int
    alert_key: int


@inlined
def _exponential_wait(key: int, counter: int, rate: float) -> float:
    if rate > 0:
        return -math.log(uniform_at(key, counter)) / rate
    return np.inf


@inlined
def _time_to_reach(threshold: float, rate: float) -> float:
    if rate > 0:
        return threshold / rate
    return np.inf


@kernel
def start_infection(clocks: np.ndarray, person: int, now_d: float, process: Process) -> None:
    """Draw when somebody who enters I would recover, and when they would be detected."""
    to_recovery_d = _exponential_wait(process.recovery_key, person, process.recovery_per_day)
    to_detection_d = _exponential_wait(process.detection_key, person, process.detection_per_day)
    clocks[person]["recovery_d"] = now_d + to_recovery_d
    clocks[person]["detection_d"] = now_d + to_detection_d


@kernel
def _enter(clocks: np.ndarray, person: int, new: int, now_d: float, process: Process) -> None:
    """Draw the waits that start when somebody enters a compartment."""
    clock = clocks[person]
    if new == I:
        start_infection(clocks, person, now_d, process)
    elif new == QI:
        stay_d = _exponential_wait(process.isolation_key, person, process.release_per_day)
        clock["isolation_d"] = now_d
        clock["release_d"] = now_d + stay_d
    elif new == QS:
        clock["quarantines"] += 1
        # Somebody can be quarantined again and again, and each stay needs a number of its own.
        stay_id = clock["quarantines"] * len(clocks) + person
        stay_d = _exponential_wait(process.quarantine_key, stay_id, process.release_per_day)
        clock["release_d"] = now_d + stay_d
        clock["alert_threshold"] = _exponential_wait(process.alert_key, stay_id, 1.0)


@inlined
def _next_event(
    clock: np.void, old: int, now_d: float, force: float, alert_rate: float, is_traced: bool
) -> tuple[float, int]:
    """Return the time of somebody's next transition at today's rates, and where it leads."""
    alert_d = now_d + _time_to_reach(clock["alert_threshold"], alert_rate)
    if old == S:
        infection_d = now_d + _time_to_reach(clock["infection_threshold"], force)
        if alert_d < infection_d:
            return alert_d, QS
        return infection_d, (QI if is_traced else I)
    if old == I:
        isolation_d = min(clock["detection_d"], alert_d)
        if clock["recovery_d"] <= isolation_d:
            return clock["recovery_d"], R
        return isolation_d, QI
    if old == QS:
        return clock["release_d"], S
    if old == QI:
        return clock["release_d"], R
    return np.inf, R


@kernel
def run_events(
    compartment: IntArray,
    clocks: np.ndarray,
    transitions: IntArray,
    person_days: FloatArray,
    force_per_day: FloatArray,
    tracing_weight: FloatArray,
    start_d: float,
    end_d: float,
    process: Process,
) -> FloatArray:
    """Take each person through a window, and return their time of infection, or NaN.

    It changes `compartment` and `clocks`, counts each move in `transitions[old, new]`, and adds the
    time spent in each compartment to `person_days`. `tracing_weight` is C, which multiplies the
    rate of alerts. Whoever has a weight above 0 is traced.
    """
    infected_d = np.full(len(compartment), np.nan)
    for person in range(len(compartment)):
        clock = clocks[person]
        is_traced = tracing_weight[person] > 0
        now_d = start_d
        while now_d < end_d:
            old = compartment[person]
            force = force_per_day[person] if old == S else 0.0
            can_be_alerted = old == S or (old == I and process.traces_infected)
            alert_rate = tracing_weight[person] * max(0.0, 1 - force) if can_be_alerted else 0.0
            event_d, new = _next_event(clock, old, now_d, force, alert_rate, is_traced)

            stay_d = min(event_d, end_d) - now_d
            person_days[old] += stay_d
            clock["infection_threshold"] -= force * stay_d
            clock["alert_threshold"] -= alert_rate * stay_d
            if event_d >= end_d:
                break

            now_d = event_d
            compartment[person] = new
            transitions[old, new] += 1
            if old == S and new != QS:
                infected_d[person] = now_d
            _enter(clocks, person, new, now_d, process)
    return infected_d
