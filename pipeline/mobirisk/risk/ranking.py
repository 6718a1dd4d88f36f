"""Which cells to close, from what was known before the period."""

import numpy as np

from mobirisk.arrays import FloatArray, IntArray
from mobirisk.randomness import uniform
from mobirisk.risk.estimate import expected_counts, fit_risk
from mobirisk.risk.series import RiskSeries


class CellRanking:
    """Keeps the counts of the last period, as a realisation's observer."""

    def __init__(self, series: RiskSeries, *, windows: int) -> None:
        self._series, self._windows = series, windows
        self._recent: list[FloatArray] = []

    def observe(self, window: int, observed: IntArray, contacts: IntArray) -> None:
        """Take in the next window."""
        self._series.add(window, observed, contacts)
        counts = np.array([observed, expected_counts(observed, contacts), contacts])
        self._recent = [*self._recent, counts][-self._windows :]

    def top(self, rank: str, count: int, *, key: int) -> IntArray:
        """Return the first cells among those with contacts; none once no S meets an I."""
        if not any(counts[0].any() for counts in self._recent):
            return np.empty(0, np.int64)
        y, e, contacts = np.sum(self._recent, axis=0)
        series = self._series
        rr = series.rr
        if series.estimator != "smooth" or not (rr != 1).any():
            estimator = series.estimator.replace("smooth", "glmm")
            rr = fit_risk(y, e, series.covariates, estimator=estimator).rr
        cell = np.flatnonzero(contacts)
        scores = {"rr": rr[cell], "expected": (e * rr)[cell], "crowding": contacts[cell]}
        chance = uniform(key, cell)
        order = np.lexsort((chance, -scores.get(rank, chance)))
        return np.sort(cell[order[:count]])
