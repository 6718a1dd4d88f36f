"""Are the visitors of risky cells quarantined more often? That is the study's stated mechanism.

Each window starts two cohorts of susceptible people: those who meet somebody in a risky cell, and
those who meet people only elsewhere. Each member is followed for a week, to see whether they enter
quarantine. A cell is *risky* if it had more S-I contacts than expected in the window before. That
needs no fitted model, so it means the same in every reading and in the base model.
"""

import numpy as np

from mobirisk.arrays import IntArray
from mobirisk.epidemic.traced_sir.events import S
from mobirisk.epidemic.traced_sir.model import ROLE_OF_COMPARTMENT, TracedSirState
from mobirisk.epidemic.windows import Window
from mobirisk.risk.counts import count_contacts
from mobirisk.risk.estimate import expected_counts

FOLLOW_UP_DAYS = 7
_NO_COHORT, _ELSEWHERE, _RISKY = range(3)


class VisitorCohorts:
    """Watches one realisation from day 0."""

    def __init__(self, people: int, cells: int, windows_per_day: int) -> None:
        self._cells = cells
        # The last entry serves the contacts that have no cell.
        self._is_risky = np.zeros(cells + 1, bool)
        self._entries = np.zeros(people, np.int64)
        # Each person's cohort in each of the windows that are still being followed, as a ring.
        self._followed = np.zeros((FOLLOW_UP_DAYS * windows_per_day, people), np.int8)
        self._members = np.zeros(3, np.int64)
        self._quarantined = np.zeros(3, np.int64)

    def watch(self, state: TracedSirState, window: Window) -> None:
        """Count who has entered quarantine since the last window, and start this one's cohorts."""
        entries = state.clocks["quarantines"] + np.isfinite(state.clocks["isolation_d"])
        has_entered = np.flatnonzero(entries > self._entries)
        self._entries = entries
        self._quarantined += np.bincount(self._followed[:, has_entered].ravel(), minlength=3)
        self._followed[:, has_entered] = _NO_COHORT

        cohort = self._cohorts(state.compartment, window)
        self._followed[window.index % len(self._followed)] = cohort
        self._members += np.bincount(cohort, minlength=3)

        roles = ROLE_OF_COMPARTMENT[state.compartment]
        observed, contacts = count_contacts(roles, window.a, window.b, window.cell, self._cells)
        self._is_risky[:-1] = observed > expected_counts(observed, contacts)

    def shares_quarantined(self) -> tuple[float, float]:
        """Return the shares of the risky cells' visitors and of the others, or NaN without any."""
        shares = self._quarantined / np.where(self._members > 0, self._members, np.nan)
        return shares[_RISKY], shares[_ELSEWHERE]

    def _cohorts(self, compartment: IntArray, window: Window) -> np.ndarray:
        cohort = np.full(len(compartment), _NO_COHORT, np.int8)
        # Without any risky cell, as after the epidemic, there is nobody to compare the others with.
        if not self._is_risky.any():
            return cohort
        cohort[window.a] = _ELSEWHERE
        cohort[window.b] = _ELSEWHERE
        in_risky_cell = self._is_risky[window.cell]
        cohort[window.a[in_risky_cell]] = _RISKY
        cohort[window.b[in_risky_cell]] = _RISKY
        cohort[compartment != S] = _NO_COHORT
        return cohort
