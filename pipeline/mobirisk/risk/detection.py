"""Naming a dangerous cell, from all the counts so far, at the end of each week.

Two maps are tried. Each holds a cell's count against what it would have if all cells were alike.

- `contacts` is the Valencia study's. It counts the contacts between the susceptible and the
  infectious (S-I), against the cell's share of all contacts.
- `infections` counts the infections, against the cell's share of the S-I contacts.

The statistic is the signed root of the Poisson deviance. The test is a Monte Carlo one: its
threshold is passed by any cell, in any week, in 5% of simulated epidemics that have no dangerous
cell. So it allows for the number of cells, for looking each week, and for contacts that come in
clusters.
"""

import math
from typing import NamedTuple, Self

import numpy as np
from scipy.special import xlogy

from mobirisk.arrays import BoolArray, FloatArray
from mobirisk.risk.forecast import deviance, incidence_ratio

MAPS = ("contacts", "infections")
FALSE_ALARMS = 0.05


class WeeklyCounts(NamedTuple):
    """One epidemic's counts, each by week and cell."""

    observed: FloatArray
    expected: FloatArray
    """The study's Y and E."""
    exposures: FloatArray
    """The S-I contacts. One that spans several cells is shared among them by time."""
    infections: FloatArray

    def so_far(self, map_name: str) -> tuple[FloatArray, FloatArray]:
        """Return a map's counts and their expectations, up to the end of each week."""
        if map_name == "contacts":
            return self.observed.cumsum(axis=0), self.expected.cumsum(axis=0)
        infections = self.infections.cumsum(axis=0)
        exposures = self.exposures.cumsum(axis=0)
        total_exposures = exposures.sum(axis=1, keepdims=True)
        per_exposure = infections.sum(axis=1, keepdims=True) / total_exposures.clip(1e-12)
        return infections, exposures * per_exposure

    def excess(self, map_name: str) -> FloatArray:
        """Return a map's statistic, by week and cell."""
        observed, expected = self.so_far(map_name)
        half_deviance = xlogy(observed, incidence_ratio(observed, expected)) - observed + expected
        return np.sign(observed - expected) * np.sqrt(2 * half_deviance.clip(0))

    def forecast_deviances(self, map_name: str, is_named: BoolArray) -> tuple[float, float]:
        """Score each week's forecast of where its infections fall, with the map and without.

        The map gives each cell that it named a week before its own ratio, and all others 1.
        """
        rr = np.where(is_named, incidence_ratio(*self.so_far(map_name)), 1)
        total = np.zeros(2)
        for week in np.flatnonzero(self.infections[1:].any(axis=1)) + 1:
            forecasts = np.array([rr[week - 1], np.ones(rr.shape[1])])
            total += deviance(self.infections[week], self.exposures[week], forecasts)
        return total[0], total[1]


class Alarm(NamedTuple):
    """The test of one map."""

    spread: FloatArray
    """By week and cell: the statistic's root mean square if all cells are alike, at least 1."""
    threshold: float

    @classmethod
    def calibrated(cls, null_excess: FloatArray) -> Self:
        """Take the statistic, by epidemic, week and cell, of epidemics with no dangerous cell.

        Each epidemic is scaled by the spread of the others, as a new one will be.
        """
        epidemics = len(null_excess)
        squares = null_excess**2
        spread_of_others = np.sqrt((squares.sum(axis=0) - squares).clip(0) / (epidemics - 1))
        highest = np.sort((null_excess / spread_of_others.clip(1)).max(axis=(1, 2)))
        rank = math.ceil((1 - FALSE_ALARMS) * (epidemics + 1))
        return cls(np.sqrt(squares.mean(axis=0)).clip(1), float(highest[rank - 1]))

    def names(self, excess: FloatArray) -> BoolArray:
        """Mark the cells that are named at the end of each week."""
        return excess / self.spread > self.threshold
