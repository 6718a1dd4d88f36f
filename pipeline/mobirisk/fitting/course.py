"""What follows an infection, on average: how likely each event is, and when it comes."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from mobirisk.arrays import FloatArray
from mobirisk.epidemic.airborne.model import AirborneParameters
from mobirisk.epidemic.airborne.prognosis import prognosis_of, waits_of
from mobirisk.epidemic.individual.delays import whole_day_cdf
from mobirisk.population.indoors import IndoorWorld

# Ours: the mean and the standard deviation of the days from symptoms to the date of a case.
_ONSET_TO_CASE_D = (3.0, 2.0)
_NEGLIGIBLE_TAIL = 0.002


@dataclass(frozen=True, kw_only=True)
class Course:
    """Each array is by the days since infection."""

    delays: dict[str, FloatArray]
    """For "cases", "admissions" and "deaths", the distribution of the event's day."""
    in_hospital: FloatArray
    """The chance of being in a bed, for somebody who is admitted at some time."""
    is_infectious: FloatArray
    risks: dict[str, float]
    """A resident's mean risk of "admissions" and "deaths". Every infection could be a case."""

    @classmethod
    def of(cls, town: IndoorWorld, parameters: AirborneParameters) -> Self:
        """Work it out from the same figures that the simulation draws from."""
        waits = waits_of(parameters.natural_history, parameters.by_age)
        prognosis = prognosis_of(town, parameters.natural_history, parameters.by_age)
        is_resident = town.people["resident"].to_numpy()
        admissions = prognosis.admissions_per_infection()[is_resident]
        deaths = prognosis.deaths_per_infection()[is_resident].sum()
        deaths_in_hospital = admissions @ prognosis.dies_if_admitted[prognosis.group[is_resident]]

        to_onset = _mass(waits.incubation)
        to_admission = np.convolve(to_onset, _mass(waits.onset_to_admission))
        to_death = _mixed(
            np.convolve(to_admission, _mass(waits.admission_to_death)),
            np.convolve(to_onset, _mass(waits.onset_to_death)),
            deaths_in_hospital / deaths if deaths else 1,
        )
        stay = _mixed(
            _mass(waits.admission_to_death),
            _mass(waits.admission_to_discharge),
            deaths_in_hospital / admissions.sum() if admissions.any() else 0,
        )
        to_case = np.convolve(to_onset, _mass(whole_day_cdf(*_ONSET_TO_CASE_D)))
        delays = {"cases": to_case, "admissions": to_admission, "deaths": to_death}
        return cls(
            delays={target: _without_tail(delay) for target, delay in delays.items()},
            in_hospital=np.convolve(_without_tail(to_admission), 1 - stay.cumsum()).clip(0),
            is_infectious=(parameters.relative_shedding > 0).astype(float),
            risks={
                "cases": 1.0,
                "admissions": admissions.mean(),
                "deaths": deaths / is_resident.sum(),
            },
        )


def delayed(daily: FloatArray, by_delay: FloatArray) -> FloatArray:
    """Convolve each row of days, and keep the same days."""
    return np.array([np.convolve(row, by_delay)[: daily.shape[1]] for row in daily])


def _mass(cdf: FloatArray) -> FloatArray:
    return np.diff(cdf, prepend=0)


def _mixed(one: FloatArray, other: FloatArray, share_of_one: float) -> FloatArray:
    mixture = np.zeros(max(len(one), len(other)))
    mixture[: len(one)] += share_of_one * one
    mixture[: len(other)] += (1 - share_of_one) * other
    return mixture


def _without_tail(mass: FloatArray) -> FloatArray:
    kept = mass[: np.searchsorted(mass.cumsum(), 1 - _NEGLIGIBLE_TAIL) + 1]
    return kept / kept.sum()
