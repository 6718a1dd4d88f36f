"""Steering: the feedback that makes the simulated infections follow a given curve.

Each morning it sets one factor on all transmission, and a number of infections from outside.

    expected infections = pressure · efficiency · factor ^ 0.75

The *pressure* is the recent infections, weighted by how much each sheds today. The *efficiency* is
the reproduction number that a factor of 1 would give, as the last week has shown it. It takes in
immunity, policies and activity. The power is below 1 because more virus is partly wasted on people
who would have been infected anyway.

The factor aims at the curve's own reproduction number, corrected for what the town is ahead or
behind. With few cases that is mostly chance, so the factor then moves slowly, and infections from
outside make up for what is lacking. The constants are ours.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from mobirisk.arrays import FloatArray, IntArray

RESPONSE_POWER = 0.75
_FACTOR_RANGE = (0.02, 12.0)
# Each day has this weight against the one after it.
_MEMORY_OF_EFFICIENCY = 0.9
_MEMORY_OF_RISK = 0.95
# The last estimates count as much as so many infections.
_PRIOR_INFECTIONS = 20
# What the town is behind is made up over so many days, and is forgotten beyond two weeks' worth.
_CATCH_UP_DAYS = 4
_MOST_DAYS_BEHIND = 14
# The factor may aim this far from the curve's own reproduction number.
_CORRECTION_RANGE = (0.6, 1.3)
# It closes only part of a gap at once, or else it would overshoot.
_CORRECTION_POWER = 0.6
# At this pressure, the factor moves half of its greatest step.
_HALF_SPEED_PRESSURE = 3
_GREATEST_STEP = 0.8
# With many cases, corrections are up to twice as strong, and memory fades so many times faster.
_HALF_SURE_PRESSURE = 30
_HASTE = 3

_AREA_FACTOR_RANGE = (0.25, 4.0)
_AREA_GAIN = 0.5
_PRIOR_INFECTIONS_OF_AREA = 8


class Controls(NamedTuple):
    """What the steering sets for one day."""

    factor: float
    imported: float
    """The expected infections of residents from outside."""


@dataclass(kw_only=True)
class SteeringState:
    """The steering's memory. Arrays of recent days start with yesterday."""

    factor: float
    recent_infections: FloatArray
    recent_wanted: FloatArray
    behind: float
    """The events that the curve has asked for and the town has not yet had."""
    efficiency: float
    weight_of_efficiency: float
    events_per_infection: float
    """The risk of the event that is followed, such as admission, among the lately infected."""
    weight_of_risk: float

    @classmethod
    def initial(cls, shedding_days: int, r0: float, events_per_infection: float) -> Self:
        """Return the memory before anybody is infected."""
        return cls(
            factor=1.0,
            recent_infections=np.zeros(shedding_days),
            recent_wanted=np.zeros(shedding_days),
            behind=0.0,
            efficiency=r0,
            weight_of_efficiency=0.0,
            events_per_infection=events_per_infection,
            weight_of_risk=0.0,
        )


class Steering:
    """The rules. `shedding` is a case's curve by the days since infection."""

    def __init__(self, shedding: FloatArray) -> None:
        self._generation_time = shedding[1:] / shedding.sum()

    @property
    def days_remembered(self) -> int:
        """How many past days' infections can still infect."""
        return len(self._generation_time)

    def controls(self, state: SteeringState, wanted_events: float) -> Controls:
        """Set the day's factor, given the events that its infections are to lead to."""
        on_curve = wanted_events / state.events_per_infection
        wanted = max(on_curve + state.behind / state.events_per_infection / _CATCH_UP_DAYS, 0)
        pressure = self._generation_time @ state.recent_infections
        pressure_of_curve = self._generation_time @ state.recent_wanted

        if pressure > 0 and pressure_of_curve > 0 and on_curve > 0:
            rt_of_curve = on_curve / pressure_of_curve
            lowest, highest = _CORRECTION_RANGE
            correction = (wanted / pressure / rt_of_curve) ** _CORRECTION_POWER
            rt = rt_of_curve * min(max(correction, lowest), highest) ** (1 + _sureness(pressure))
            needed = (rt / state.efficiency) ** (1 / RESPONSE_POWER)
            step = _GREATEST_STEP * pressure / (pressure + _HALF_SPEED_PRESSURE)
            moved = state.factor * (needed / state.factor) ** step
            state.factor = min(max(moved, _FACTOR_RANGE[0]), _FACTOR_RANGE[1])
        # The town's own chains are given the benefit of the doubt, which keeps imports few.
        hoped_for = (
            _CORRECTION_RANGE[1] * pressure * state.efficiency * state.factor**RESPONSE_POWER
        )
        return Controls(state.factor, max(wanted - hoped_for, 0))

    def learn(
        self,
        state: SteeringState,
        *,
        wanted_events: float,
        events: float,
        infections: int,
        imported: int,
    ) -> None:
        """Take in how the day went."""
        pressure = self._generation_time @ state.recent_infections
        # Each estimate is a fading mean, whose weight is counted in infections.
        opportunity = pressure * state.factor**RESPONSE_POWER
        kept = (
            _MEMORY_OF_EFFICIENCY ** (1 + _HASTE * _sureness(pressure)) * state.weight_of_efficiency
        )
        prior = kept + _PRIOR_INFECTIONS / state.efficiency
        local = infections - imported
        state.efficiency = (prior * state.efficiency + local) / (prior + opportunity)
        state.weight_of_efficiency = kept + opportunity

        kept = _MEMORY_OF_RISK * state.weight_of_risk
        prior = kept + 10 * _PRIOR_INFECTIONS
        on_curve = wanted_events / state.events_per_infection
        state.events_per_infection = (prior * state.events_per_infection + events) / (
            prior + infections
        )
        state.weight_of_risk = kept + infections

        most = _MOST_DAYS_BEHIND * wanted_events + _PRIOR_INFECTIONS * state.events_per_infection
        state.behind = min(max(state.behind + wanted_events - events, -most), most)
        state.recent_infections = np.append(infections, state.recent_infections[:-1])
        state.recent_wanted = np.append(on_curve, state.recent_wanted[:-1])


def _sureness(pressure: float) -> float:
    """Return how far a day's infections are more than chance, from 0 to 1."""
    return pressure / (pressure + _HALF_SURE_PRESSURE)


def area_factors(
    factors: FloatArray, infections: IntArray, residents: IntArray, relative_risk: FloatArray
) -> FloatArray:
    """Move each area's factor so that its share of a week's infections nears the one wanted."""
    wanted = residents * relative_risk
    wanted = wanted * infections.sum() / wanted.sum()
    prior = _PRIOR_INFECTIONS_OF_AREA
    moved = factors * ((wanted + prior) / (infections + prior)) ** _AREA_GAIN
    # The level is the business of the common factor.
    moved /= np.exp(np.average(np.log(moved), weights=residents))
    return moved.clip(*_AREA_FACTOR_RANGE)
