"""Relative risk through time: one fit for each window, gathered into the `risk` table."""

import numpy as np
import pandas as pd

from mobirisk.arrays import FloatArray, IntArray
from mobirisk.risk.estimate import estimate_risk
from mobirisk.settings.epidemic import RiskSettings

COUNT_TYPES = {"window": "int32", "cell": "int32", "contacts": "int32", "observed": "int32"}
ESTIMATES = ("expected", "rr", "rr_low", "rr_high", "p_elevated")


class CountSeries:
    """Keeps the counts of the cells that have any, window by window."""

    def __init__(self) -> None:
        self._columns: dict[str, list[IntArray | FloatArray]] = {name: [] for name in COUNT_TYPES}

    def add(self, window: int, observed: IntArray, contacts: IntArray) -> None:
        """Take in the next window."""
        self._keep(window, contacts, observed=observed)

    def table(self) -> pd.DataFrame:
        """Return a row for each window and cell with contacts."""
        return pd.DataFrame(
            {
                name: np.concatenate(pieces).astype(COUNT_TYPES.get(name, "float64"))
                for name, pieces in self._columns.items()
            }
        )

    def _keep(self, window: int, contacts: IntArray, **values: IntArray | FloatArray) -> None:
        cell = np.flatnonzero(contacts)
        row = {"window": np.full(len(cell), window), "cell": cell, "contacts": contacts[cell]}
        for name, column in (row | {name: v[cell] for name, v in values.items()}).items():
            self._columns.setdefault(name, []).append(column)


class RiskSeries(CountSeries):
    """Also fits each window. `rr` is the latest estimate."""

    def __init__(self, covariates: FloatArray, settings: RiskSettings) -> None:
        super().__init__()
        self._covariates, self._settings = covariates, settings
        self.state = {"rr": np.ones(len(covariates))}
        self.fits = self.failures = 0

    @property
    def rr(self) -> FloatArray:
        """Each cell's RR in the last window added; 1 before the first."""
        return self.state["rr"]

    def add(self, window: int, observed: IntArray, contacts: IntArray) -> None:
        """Fit the next window."""
        fit = estimate_risk(
            observed, contacts, self._covariates, estimator=self._settings.estimator
        )
        self.state["rr"] = fit.rr
        self.fits += bool(observed.any())
        self.failures += fit.failed
        self._keep(window, contacts, observed=observed, **{c: getattr(fit, c) for c in ESTIMATES})


def by_window(table: pd.DataFrame, column: str, windows: range, cells: int) -> FloatArray:
    """Spread a column of a sparse table into an array of windows by cells."""
    empty = {"contacts": 0, "observed": 0, "expected": 0.0, "rr": 1.0}.get(column, np.nan)
    values = np.full((len(windows), cells), empty)
    values[table["window"].to_numpy() - windows.start, table["cell"].to_numpy()] = table[column]
    return values
