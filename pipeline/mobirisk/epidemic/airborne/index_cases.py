"""What index cases do in a town where everybody else is susceptible, without drawing infections.

Many index cases are followed at once, each as though it were alone. All the doses that one of them
gives to one person are summed to D. The case's own factor ν is gamma-distributed with a mean of 1
and the shape k, so the chance that it infects that person is

    E[1 − exp(−νD)] = 1 − (1 + D/k)^(−k)

Summing these chances gives R0, and sharing them among rooms gives each room's part in it. For R0,
the index cases are infected on all days of the week alike, since one who sheds at the weekend meets
other people than one who sheds on working days. Nobody is
assumed to be infected by somebody else first, so R0 includes housemates whom a later case would
have reached anyway.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from typing_extensions import override

from mobirisk.arrays import FloatArray, IntArray, sum_by
from mobirisk.diseases import DISPERSION
from mobirisk.epidemic.airborne.model import Airborne, AirborneParameters, AirborneState
from mobirisk.epidemic.airborne.transmission import Doses
from mobirisk.epidemic.conditions import Conditions
from mobirisk.epidemic.infections import Infections
from mobirisk.epidemic.loop import DailyContacts, Simulator
from mobirisk.epidemic.model import Today
from mobirisk.epidemic.streams import Streams
from mobirisk.epidemic.windows import Window, pair_ids
from mobirisk.population.indoors import IndoorWorld

# The peak emissions, in quanta an hour, at which R0 is worked out. There are 12 to a factor of ten.
SCALES = np.geomspace(1e-2, 1e7, 109)
# Ours: the most index cases that are followed, for R0 and for the risk of rooms.
_CASES_FOR_R0 = 4000
_CASES_FOR_ROOMS = 20_000
# Doses are grouped by their logarithm, so that the cost of a scale does not grow with their number.
_DOSE_BINS = 2000
_NEGLIGIBLE_DOSE = 1e-15
# No simulated realisation has this number, so they share no random numbers with these cases.
_OWN_REALISATION = -1
# A mean incubation period that lets nobody fall ill in a week.
_NO_SYMPTOMS_D = 99


def infection_probability(dose: FloatArray) -> FloatArray:
    """Return the chance that a dose infects, averaged over the source's own factor."""
    return -np.expm1(-DISPERSION * np.log1p(dose / DISPERSION))


def offspring_by_scale(
    town: IndoorWorld,
    parameters: AirborneParameters,
    contacts: DailyContacts,
    cycle_days: int,
    conditions: Conditions | None = None,
) -> list[float]:
    """Return the mean number whom an index case infects, with its emission times each scale.

    The `contacts` repeat after `cycle_days`, and the cases are infected on each of those days.
    """
    cases = min(_CASES_FOR_R0, len(town.people))
    disease = parameters.natural_history.replace(n_seed_infection=cases)
    by_pair = _SumsByKey()

    def add(doses: Doses) -> None:
        by_pair.add(pair_ids(doses.source, doses.target), doses.dose)

    model = _IndexCasesAlone(town, replace(parameters, natural_history=disease), add, cycle_days)
    # The last day is for the virus that is still in the air when the last cases stop shedding.
    model.follow(
        contacts, cycle_days + len(parameters.relative_shedding), conditions or Conditions()
    )
    _, dose = by_pair.totals()

    pairs, log_edges = np.histogram(np.log(dose[dose > _NEGLIGIBLE_DOSE]), _DOSE_BINS)
    typical_dose = np.exp((log_edges[1:] + log_edges[:-1]) / 2)
    infected = infection_probability(np.outer(SCALES, typical_dose)) @ pairs
    return list(map(float, infected / cases))


class OutbreakRisk(NamedTuple):
    """Where an outbreak does its harm. Only the ratios within each have a meaning."""

    by_room: pd.DataFrame
    """What each room adds, by `air` and by `close` contact."""
    by_person: FloatArray
    """What would be spared if each person were immune."""


def outbreak_risk(
    town: IndoorWorld,
    parameters: AirborneParameters,
    contacts: DailyContacts,
    days: int,
    *,
    conditions: Conditions,
    harm: FloatArray,
    susceptible: FloatArray,
) -> OutbreakRisk:
    """Return what each room and each person adds to an outbreak over some days.

    An infection counts for more if its source is often exposed, and so is likely to be a case. It
    also counts by the `harm` that it does to its target, and by the infections that they would go
    on to cause. Both ends count by their chance of being `susceptible`. The form of these weights
    is ours.
    """
    people = len(town.people)
    # Places are the rooms, after one for the street.
    places = len(town.rooms) + 1
    by_pair_and_place = _SumsByKey()

    def add(doses: Doses) -> None:
        key = (doses.source * people + doses.target) * places + doses.room + 1
        by_pair_and_place.add(key, doses.dose, doses.dose * ~doses.is_close)

    model = _IndexCasesAlone(town, _shedding_evenly(parameters, people, days), add, 1)
    model.follow(contacts, days, conditions)
    key, dose, dose_by_air = by_pair_and_place.totals()
    pair, place = np.divmod(key, places)
    source, target = np.divmod(pair, people)

    chance = infection_probability(dose)
    exposure = sum_by(target, chance * susceptible[source], people)
    onward = _relative_to_mean(sum_by(source, chance * susceptible[target], people))
    is_likely_case = susceptible * np.sqrt(exposure)
    weight = chance * is_likely_case[source] * (susceptible * (harm + onward))[target]
    share_by_air = dose_by_air / dose.clip(1e-300)
    by_air = np.bincount(place, weight * share_by_air, places)
    by_close_contact = np.bincount(place, weight * (1 - share_by_air), places)
    return OutbreakRisk(
        by_room=pd.DataFrame({"air": by_air[1:], "close": by_close_contact[1:]}),
        by_person=is_likely_case * (harm + onward),
    )


def _shedding_evenly(parameters: AirborneParameters, people: int, days: int) -> AirborneParameters:
    """Spread a case's quanta evenly over some days without symptoms, so that each counts alike."""
    disease = parameters.natural_history.replace(
        n_seed_infection=min(_CASES_FOR_ROOMS, people),
        mean_time_to_symptoms=_NO_SYMPTOMS_D,
        fraction_asymptomatic=0,
    )
    by_age = parameters.by_age
    if by_age:
        by_age = replace(by_age, own_keys=(*by_age.own_keys, "fraction_asymptomatic"))
    quanta_per_h = parameters.peak_quanta_per_h * parameters.relative_shedding
    return AirborneParameters(
        natural_history=disease,
        by_age=by_age,
        peak_quanta_per_h=quanta_per_h.sum() / days,
        relative_shedding=np.ones(days),
    )


def _relative_to_mean(offspring: FloatArray) -> FloatArray:
    """Scale the index cases' offspring to a mean of 1, and take everybody else for average."""
    has_offspring = offspring > 0
    if not has_offspring.any():
        return offspring
    return np.where(has_offspring, offspring / offspring[has_offspring].mean(), 1)


class _IndexCasesAlone(Airborne):
    """The airborne model, but each window's doses are handed over and infect nobody.

    The index cases are infected in equal numbers on each of the first `cohorts` days.
    """

    def __init__(
        self,
        town: IndoorWorld,
        parameters: AirborneParameters,
        receive: Callable[[Doses], None],
        cohorts: int,
    ) -> None:
        super().__init__(town, parameters, Streams(town.seed, _OWN_REALISATION))
        self._receive = receive
        self._cases_by_day = {day: self.index_cases[day::cohorts] for day in range(cohorts)}
        self.index_cases = self._cases_by_day.pop(0)

    def follow(self, contacts: DailyContacts, days: int, conditions: Conditions) -> None:
        """Go through some days from day 0."""
        simulator = Simulator(self, contacts)
        simulator.advance(simulator.initial_state(), range(days), conditions)

    @override
    def import_infections(self, state: AirborneState, today: Today) -> list[Infections]:
        """Infect the day's cohort."""
        if today.day not in self._cases_by_day:
            return []
        return [self.infect_from_outside(state, today, self._cases_by_day[today.day])]

    @override
    def update_immunity(self, state: AirborneState, today: Today) -> None:
        """Vaccinate nobody, and let nobody's immunity change."""

    @override
    def transmit(
        self, state: AirborneState, today: Today, window: Window, weights: FloatArray
    ) -> list[Infections]:
        # Every case exposes everybody, even other index cases, with an own factor of 1.
        state.immunity.susceptible_to_any[:] = True
        state.relative_infectiousness[:] = 1
        exposure = self.town_days.exposure(window, today.policies)
        emitters = self.emitters(state, today, exposure)
        self._receive(self.doses(state, emitters, exposure))
        return []


class _SumsByKey:
    """Sums some columns by a key. Each batch is summed as it comes, to bound the memory."""

    def __init__(self) -> None:
        self._batches: list[tuple[np.ndarray, ...]] = []

    def add(self, key: IntArray, *columns: FloatArray) -> None:
        self._batches.append(self._summed(key, *columns))

    def totals(self) -> tuple[np.ndarray, ...]:
        """Return the distinct keys, and each column's sums."""
        return self._summed(*map(np.concatenate, zip(*self._batches, strict=True)))

    @staticmethod
    def _summed(key: IntArray, *columns: FloatArray) -> tuple[np.ndarray, ...]:
        distinct, place = np.unique(key, return_inverse=True)
        return distinct, *(np.bincount(place, column) for column in columns)
