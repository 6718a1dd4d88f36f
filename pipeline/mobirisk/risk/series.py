"""Relative risk through time: one fit for each window, gathered into the `risk` table.

Each fit is also scored as a forecast of the next window, beside two naive forecasts.
"""

import numpy as np
import pandas as pd

from mobirisk.arrays import FloatArray, IntArray
from mobirisk.risk.count_series import CountSeries
from mobirisk.risk.estimate import RiskFit, estimate_risk
from mobirisk.risk.forecast import deviance, raw_ratio
from mobirisk.risk.smooth import SmoothRisk

ESTIMATES = ("expected", "rr", "rr_low", "rr_high", "p_elevated")

# The forecasts that are scored: the estimator's last RR, RR 1 everywhere, and the last Y/E.
# Each has its key in `RiskSeries.state`, and its column in the `forecasts` table.
_FORECAST_COLUMNS = {"rr": "deviance", "flat": "deviance_flat", "raw": "deviance_raw"}


class RiskSeries(CountSeries):
    """Fits each window as it comes, by the estimator "glm", "glmm" or "smooth".

    `covariates` is an array of cells by covariates. Only "smooth" uses `shape`, the grid's rows and
    columns if the cells are a grid, and `window_d`, the length of a window in days.

    `state` holds all that one window hands to the next. It is stored under these keys, and a series
    goes on from a stored one when it is assigned.
    """

    def __init__(
        self,
        covariates: FloatArray,
        estimator: str,
        *,
        shape: tuple[int, int] | None = None,
        window_d: float = 0.5,
    ) -> None:
        super().__init__()
        self.covariates = covariates
        self.estimator = estimator
        self.state = {name: np.ones(len(covariates)) for name in _FORECAST_COLUMNS}
        self.fits = 0
        self.failures = 0
        self._scores: list[tuple[float, ...]] = []
        self._smooth: SmoothRisk | None = None
        if estimator == "smooth":
            self._smooth = SmoothRisk(covariates, shape, window_d)
            self.state |= self._smooth.start()

    @property
    def rr(self) -> FloatArray:
        """Each cell's RR in the last window added. It is 1 before the first."""
        return self.state["rr"]

    def add(self, window: int, observed: IntArray, contacts: IntArray) -> None:
        """Fit the next window, given each cell's Y and cont."""
        self.fit_next(window, observed, contacts)

    def fit_next(self, window: int, observed: IntArray, contacts: IntArray) -> RiskFit:
        """Add the next window, and return its fit."""
        fit = self._fit(observed, contacts)
        self.failures += fit.failed
        if observed.any():
            self.fits += 1
            self._score_forecasts(window, observed, fit.expected)
        self.state["rr"] = fit.rr
        self.state["raw"] = raw_ratio(observed, fit.expected)

        # The smooth estimator also has estimates for cells whose contacts were in earlier windows.
        has_estimate = ~np.isnan(fit.rr_low)
        kept = np.flatnonzero((contacts > 0) | has_estimate)
        estimates = {name: getattr(fit, name) for name in ESTIMATES}
        self._append_rows(window, kept, contacts=contacts, observed=observed, **estimates)
        return fit

    def forecasts(self) -> pd.DataFrame:
        """Return, for each window with S-I contacts, the deviance of three forecasts of them."""
        columns = ["window", "observed", *_FORECAST_COLUMNS.values()]
        table = pd.DataFrame(self._scores, columns=columns, dtype=float)
        return table.astype({"window": "int32", "observed": "int32"})

    def _fit(self, observed: IntArray, contacts: IntArray) -> RiskFit:
        if self._smooth:
            return self._smooth.fit(observed, contacts, self.state)
        return estimate_risk(observed, contacts, self.covariates, estimator=self.estimator)

    def _score_forecasts(self, window: int, observed: IntArray, expected: FloatArray) -> None:
        forecasts = np.array([self.state[name] for name in _FORECAST_COLUMNS])
        deviances = deviance(observed, expected, forecasts)
        self._scores.append((window, observed.sum(), *deviances))
