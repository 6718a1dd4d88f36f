"""G*(t): the contact network in which each contact weighs its cell's relative risk.

The source is Mahmood, Amaral, Mateu and Moraga, Spatial Statistics 51, 100691 (2022). `readings.py`
lists the ways of filling in what their slides leave open.

An epidemic feels a map of weights in two ways. Its *level* is the mean weight over the contacts
between the susceptible and the infectious, which scales all transmission. Its *pattern* decides
which of those contacts count more. The mean is therefore tallied as the simulation goes.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from mobirisk.arrays import FloatArray, IntArray
from mobirisk.epidemic.streams import Streams
from mobirisk.epidemic.windows import Window, susceptible_exposures
from mobirisk.randomness import uniform
from mobirisk.readings import Reading
from mobirisk.risk.counts import count_contacts
from mobirisk.risk.estimate import expected_counts
from mobirisk.risk.forecast import incidence_ratio
from mobirisk.risk.series import RiskSeries

# Takes a window's number, and each cell's Y and cont. It returns each cell's weight.
RiskMap = Callable[[int, IntArray, IntArray], FloatArray]


@dataclass(kw_only=True)
class WeightingState:
    """What one window hands on to the next."""

    map_before: FloatArray
    a: IntArray
    b: IntArray
    cell: IntArray
    duration_s: FloatArray
    """The contacts of the window before, which are kept only if the reading uses them."""
    exposures: float = 0.0
    """The contacts so far between a susceptible and an infectious person."""
    weighted_exposures: float = 0.0


class RiskWeighting:
    """Turns each window of G into one of G*. It must be called for each window, in order."""

    def __init__(
        self, reading: Reading, risk_map: RiskMap, cells: int, shuffle: Streams | None = None
    ) -> None:
        """Given the streams to `shuffle` by, deal the weights out again among the cells."""
        self.reading = reading
        self._risk_map = risk_map
        self._cells = cells
        self._shuffle = shuffle
        no_rows = np.empty(0, np.int64)
        self.state = WeightingState(
            map_before=np.ones(cells), a=no_rows, b=no_rows, cell=no_rows, duration_s=np.empty(0)
        )

    @property
    def mean_weight(self) -> float:
        """The mean of G* over the S-I contacts so far, or 1 if there has been none."""
        if not self.state.exposures:
            return 1.0
        return self.state.weighted_exposures / self.state.exposures

    def __call__(self, window: Window, roles: np.ndarray) -> tuple[Window, FloatArray]:
        """Return the contacts that can infect, and the weights by cell and last for no cell."""
        weights = self._weights(window, roles)
        if self.reading.uses_pairs_before:
            window = self._with_pairs_before(window)
        exposures = susceptible_exposures(window, roles)
        self.state.exposures += exposures.share.sum()
        self.state.weighted_exposures += (exposures.share * weights[exposures.cell]).sum()
        return window, weights

    def _weights(self, window: Window, roles: np.ndarray) -> FloatArray:
        reading = self.reading
        observed, contacts = count_contacts(roles, window.a, window.b, window.cell, self._cells)
        own_map = self._risk_map(window.index, observed, contacts)
        by_cell = own_map if reading.uses_same_window else self.state.map_before
        self.state.map_before = own_map

        if reading.statistic == "constant":
            return np.full(self._cells + 1, reading.constant)
        if self._shuffle:
            by_cell = shuffled(by_cell, self._shuffle.key("shuffle", window.index))
        return np.append(by_cell.clip(max=reading.highest or np.inf), 1.0)

    def _with_pairs_before(self, window: Window) -> Window:
        """Put the last window's contacts in this one's time. The very first window has none."""
        state = self.state
        lagged = replace(window, a=state.a, b=state.b, cell=state.cell, duration_s=state.duration_s)
        state.a = window.a
        state.b = window.b
        state.cell = window.cell
        state.duration_s = window.duration_s
        return lagged


def fitted_map(reading: Reading, series: RiskSeries | None) -> RiskMap:
    """Return the map that a reading makes of each window, after adding the window to `series`.

    A reading that needs no fit may be given no series, which saves most of the time.
    """

    def risk_map(window: int, observed: IntArray, contacts: IntArray) -> FloatArray:
        fit = series.fit_next(window, observed, contacts) if series else None
        if not reading.needs_fit:
            return _raw_ratio(observed, contacts)
        assert fit
        statistics = {"estimate": fit.rr, "median": fit.median, "fixed_effects": fit.fixed_effects}
        weights = statistics[reading.statistic]
        assert weights is not None
        return weights

    return risk_map


def _raw_ratio(observed: IntArray, contacts: IntArray) -> FloatArray:
    """Return Y/E, which is 1 where no S-I contact was expected."""
    expected = expected_counts(observed, contacts)
    return incidence_ratio(observed, expected)


def shuffled(rr: FloatArray, key: int) -> FloatArray:
    """Deal the relative risks out again, among the cells that have an estimate.

    This is a permutation test. Whatever G* also does with shuffled risks comes from their sizes,
    and not from where they are.
    """
    estimated = np.flatnonzero(rr != 1)
    order = np.argsort(uniform(key, estimated))
    dealt = rr.copy()
    dealt[estimated] = rr[estimated[order]]
    return dealt
