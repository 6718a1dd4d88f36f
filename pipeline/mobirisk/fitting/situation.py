"""The table `situation`: the fitted model's ledgers, scaled up to real residents.

Admissions, beds and deaths are those that each day's infected are expected to have. A target that
was counted but did not steer is scaled to its own counts, by a ratio that may drift. For cases that
ratio is the share which is reported. How far it is from 1 for deaths is a check on the model.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.ndimage import uniform_filter1d

from mobirisk.analysis.paired import median_and_interval
from mobirisk.arrays import FloatArray
from mobirisk.fitting.course import Course, delayed
from mobirisk.fitting.deconvolution import WeeklyCounts

QUANTITIES = (
    "infections", "ever_infected", "infectious", "cases", "admissions", "hospital_beds", "deaths",
    "transmission_factor",
)  # fmt: skip
_LEDGER_ENTRY = {"cases": "infections", "admissions": "admissions", "deaths": "deaths"}
# Ours: a week's ratio rests on its neighbours until they hold about so many events.
_EVENTS_FOR_A_RATIO = 60
_RATIO_SPREADS_WEEKS = (0.7, 3.0)


@dataclass(frozen=True, kw_only=True)
class Scaling:
    """What turns ledgers into real residents. Arrays have an entry for each ledger."""

    course: Course
    residents_per_person: float
    follows: str
    factors: Mapping[str, FloatArray]
    weekly: Mapping[str, WeeklyCounts]

    def unsteered(self, ledgers: np.ndarray, target: str) -> FloatArray:
        """Return a target's daily events, as the model's own figures give them."""
        return delayed(self._by_infection_day(ledgers, target), self.course.delays[target])

    def ratios(self, ledgers: np.ndarray) -> dict[str, FloatArray]:
        """Return, by ledger and day, what scales each other counted target to its own counts."""
        return {
            target: _drifting_ratio(weeks, self.unsteered(ledgers, target))
            for target, weeks in self.weekly.items()
            if target != self.follows
        }

    def quantities(
        self, ledgers: np.ndarray, ratios: Mapping[str, FloatArray]
    ) -> dict[str, FloatArray]:
        """Return each of QUANTITIES, by ledger and day."""
        infections = self.residents_per_person * ledgers["infections"]
        events = {
            target: self.unsteered(ledgers, target) * ratios.get(target, 1.0)
            for target in _LEDGER_ENTRY
        }
        beds = delayed(self._by_infection_day(ledgers, "admissions"), self.course.in_hospital)
        return events | {
            "infections": infections,
            "ever_infected": self.residents_per_person * ledgers["first_infections"].cumsum(axis=1),
            "infectious": delayed(infections, self.course.is_infectious),
            "hospital_beds": beds * ratios.get("admissions", 1.0),
            "transmission_factor": ledgers["factor"],
        }

    def _by_infection_day(self, ledgers: np.ndarray, target: str) -> FloatArray:
        scale = self.residents_per_person * self.factors[target][:, None]
        return scale * ledgers[_LEDGER_ENTRY[target]]


def weekly_sums(daily: FloatArray, last_days: np.ndarray) -> FloatArray:
    """Return each row's sums over the weeks that end on some days."""
    so_far = np.pad(daily.cumsum(axis=1), [(0, 0), (1, 0)])
    ends = (last_days + 1).clip(0, daily.shape[1])
    return so_far[:, ends] - so_far[:, (last_days - 6).clip(0, daily.shape[1])]


def _drifting_ratio(weeks: WeeklyCounts, modelled: FloatArray) -> FloatArray:
    """Return counts over modelled events: near each week where there are many, else further off."""
    expected = weekly_sums(modelled, weeks.last_days)
    ratio = (weeks.counts.sum(axis=1) + 1) / (expected.sum(axis=1) + 1)
    ratio = ratio[:, None]
    weeks_apart = (weeks.last_days[:, None] - weeks.last_days) / 7
    for spread in reversed(_RATIO_SPREADS_WEEKS):
        nearness = np.exp(-((weeks_apart / spread) ** 2) / 2)
        prior_events = _EVENTS_FOR_A_RATIO * spread / _RATIO_SPREADS_WEEKS[-1]
        ratio = (weeks.counts @ nearness + prior_events) / (
            expected @ nearness + prior_events / ratio
        )
    days = np.arange(modelled.shape[1])
    return np.array([np.interp(days, weeks.last_days - 3, row) for row in ratio])


def situation_table(
    quantities: Mapping[str, FloatArray], dates: pd.DatetimeIndex, population: float
) -> pd.DataFrame:
    """Sum up the realisations. A sample's noise and the weekdays are first smoothed out."""
    smoothed = dict(quantities)
    smoothed["infections"] = uniform_filter1d(quantities["infections"], 7, mode="reflect").clip(0)
    log_factor = uniform_filter1d(np.log(quantities["transmission_factor"]), 7, mode="reflect")
    smoothed["transmission_factor"] = np.exp(log_factor)
    tables = []
    for quantity in QUANTITIES:
        median, low, high = median_and_interval(smoothed[quantity])
        if quantity == "ever_infected":
            low = np.maximum.accumulate(low)
            high = np.maximum.accumulate(high).clip(max=population)
        columns = {"date": dates, "quantity": quantity, "median": median, "low": low, "high": high}
        tables.append(pd.DataFrame(columns))
    return pd.concat(tables, ignore_index=True)
