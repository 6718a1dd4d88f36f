"""An estimator that borrows from recent windows and from neighbouring cells.

Y and E are summed over the past with fading weights. A cell's θ then has a gamma prior, whose mean
is the covariates' fit corrected by the neighbours' ratio. How fast to forget, and how far to trust
the prior and the neighbours, is not fixed: every combination forecasts each window, and they are
averaged by how well they have done so far.
"""

import numpy as np
from scipy.ndimage import convolve
from scipy.special import gammaincc, gammaincinv

from mobirisk.arrays import FloatArray, IntArray
from mobirisk.risk.estimate import RiskFit, expected_counts, fit_risk, no_estimate
from mobirisk.risk.forecast import deviance

HALF_LIVES_D = np.array([0.5, 1.5, 4.0])
# The weight, in expected S-I contacts, of the prior on a cell and of that on its neighbourhood.
CELL_PRIORS = np.array([0.5, 2.0, 8.0, 32.0])
AREA_PRIORS = np.array([2.0, 16.0, 1e9])
# A candidate's record fades too, since an epidemic's start and peak want different ones.
RECORD_HALF_LIFE_D = 10.0
# Contacts come in clusters, so the deviance overstates the evidence between candidates.
TEMPERATURE = 10.0
_AROUND = np.array([[[0.5, 1, 0.5], [1, 0, 1], [0.5, 1, 0.5]]])
# A cell with less than this many faded contacts has no estimate.
_FORGOTTEN = 0.5


class SmoothRisk:
    """`shape` is the grid's rows and columns, or None for places, which have no neighbours."""

    def __init__(
        self, covariates: FloatArray, shape: tuple[int, int] | None, window_d: float
    ) -> None:
        self._covariates, self._shape = covariates, shape
        self._fading = 0.5 ** (window_d / HALF_LIVES_D[:, None])
        self._record_fading = 0.5 ** (window_d / RECORD_HALF_LIFE_D)

    def start(self) -> dict[str, FloatArray]:
        """Return the state before any window."""
        cells, count = (
            len(self._covariates),
            HALF_LIVES_D.size * CELL_PRIORS.size * AREA_PRIORS.size,
        )
        return {
            "sums": np.zeros((3, HALF_LIVES_D.size, cells)),
            "candidates": np.ones((count, cells)),
            "record": np.zeros(count),
        }

    def fit(self, observed: IntArray, contacts: IntArray, state: dict[str, FloatArray]) -> RiskFit:
        """Take in the next window, and update the state."""
        expected = expected_counts(observed, contacts)
        state["sums"] = (
            state["sums"] * self._fading + np.array([observed, expected, contacts])[:, None]
        )
        y, e, recent = state["sums"]
        if not observed.any():
            return no_estimate(expected, self._covariates.shape[1])
        losses = deviance(observed, expected, state["candidates"])
        state["record"] = self._record_fading * state["record"] + losses
        fixed = fit_risk(y[-1], e[-1], self._covariates, estimator="glm")
        area, cell = AREA_PRIORS[:, None, None], CELL_PRIORS[:, None, None, None]
        prior = fixed.rr * (self._nearby(y) + area) / (self._nearby(e * fixed.rr) + area)
        shape = (y + cell * prior).reshape(len(losses), -1)
        rate = np.broadcast_to(e + cell, (len(cell), *prior.shape)).reshape(shape.shape)
        state["candidates"] = shape / rate
        weight = np.exp((state["record"].min() - state["record"]) / TEMPERATURE)
        weight /= weight.sum()
        rr = weight @ state["candidates"]
        variance = weight @ (shape / rate**2 + (state["candidates"] - rr) ** 2)
        a, b = rr**2 / variance, rr / variance
        known = np.where(recent[-1] >= _FORGOTTEN, 1, np.nan)
        low, high = (known * gammaincinv(a, share) / b for share in (0.025, 0.975))
        rr = np.where(np.isnan(known), 1, rr)
        return RiskFit(
            expected, rr, low, high, known * gammaincc(a, b), fixed.slopes, failed=fixed.failed
        )

    def _nearby(self, values: FloatArray) -> FloatArray:
        if self._shape is None:
            return np.zeros_like(values)
        return convolve(values.reshape(-1, *self._shape), _AROUND, mode="constant").reshape(
            values.shape
        )
