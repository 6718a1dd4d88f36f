"""Relative risk through time: one fit for each window, gathered into the `risk` table."""

import numpy as np
import pandas as pd

from mobirisk.arrays import FloatArray, IntArray
from mobirisk.risk.estimate import estimate_risk
from mobirisk.risk.forecast import deviance, raw_ratio
from mobirisk.risk.smooth import SmoothRisk

COUNT_TYPES = {"window": "int32", "cell": "int32", "contacts": "int32", "observed": "int32"}
ESTIMATES = ("expected", "rr", "rr_low", "rr_high", "p_elevated")


class CountSeries:
    """Keeps the counts of the cells that have any, window by window."""

    def __init__(self) -> None:
        self._columns: dict[str, list[IntArray | FloatArray]] = {
            name: [np.empty(0)] for name in COUNT_TYPES
        }

    def add(self, window: int, observed: IntArray, contacts: IntArray) -> None:
        """Take in the next window."""
        self._keep(window, np.flatnonzero(contacts), contacts=contacts, observed=observed)

    def table(self) -> pd.DataFrame:
        """Return a row for each window and cell with contacts."""
        return pd.DataFrame(
            {
                name: np.concatenate(pieces).astype(COUNT_TYPES.get(name, "float64"))
                for name, pieces in self._columns.items()
            }
        )

    def _keep(self, window: int, cell: IntArray, **values: IntArray | FloatArray) -> None:
        row = {"window": np.full(len(cell), window), "cell": cell}
        for name, column in (row | {name: v[cell] for name, v in values.items()}).items():
            self._columns.setdefault(name, []).append(column)


class RiskSeries(CountSeries):
    """Also fits each window, and scores the fit before it as a forecast.

    `shape` is the grid's rows and columns, if the cells are a grid.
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
        self.covariates, self.estimator = covariates, estimator
        self._smooth = SmoothRisk(covariates, shape, window_d) if estimator == "smooth" else None
        self.state = {name: np.ones(len(covariates)) for name in ("rr", "flat", "raw")}
        self.state |= self._smooth.start() if self._smooth else {}
        self.fits = self.failures = 0
        self._scores: list[tuple[float, ...]] = []

    @property
    def rr(self) -> FloatArray:
        """Each cell's RR in the last window added; 1 before the first."""
        return self.state["rr"]

    def add(self, window: int, observed: IntArray, contacts: IntArray) -> None:
        """Fit the next window."""
        state = self.state
        if self._smooth:
            fit = self._smooth.fit(observed, contacts, state)
        else:
            fit = estimate_risk(observed, contacts, self.covariates, estimator=self.estimator)
        if observed.any():
            forecasts = np.array([state["rr"], state["flat"], state["raw"]])
            self._scores.append(
                (window, observed.sum(), *deviance(observed, fit.expected, forecasts))
            )
            self.fits += 1
        state["rr"], state["raw"] = fit.rr, raw_ratio(observed, fit.expected)
        self.failures += fit.failed
        cell = np.flatnonzero((contacts > 0) | ~np.isnan(fit.rr_low))
        estimates = {name: getattr(fit, name) for name in ESTIMATES}
        self._keep(window, cell, contacts=contacts, observed=observed, **estimates)

    def forecasts(self) -> pd.DataFrame:
        """Return, for each window with S-I contacts, the deviance of three forecasts of them."""
        columns = ["window", "observed", "deviance", "deviance_flat", "deviance_raw"]
        table = pd.DataFrame(self._scores, columns=columns, dtype=float)
        return table.astype({"window": "int32", "observed": "int32"})


def by_window(table: pd.DataFrame, column: str, windows: range, cells: int) -> FloatArray:
    """Spread a column of a sparse table into an array of windows by cells."""
    empty = {"contacts": 0, "observed": 0, "expected": 0.0, "rr": 1.0}.get(column, np.nan)
    values = np.full((len(windows), cells), empty)
    values[table["window"].to_numpy() - windows.start, table["cell"].to_numpy()] = table[column]
    return values
