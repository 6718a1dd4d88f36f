"""An epidemic in which one cell truly is more dangerous, and what a city would see of it.

The *planted* cell's contacts pass infection on a given number of times more readily than all
others. The weights are scaled to a mean of 1 over the contacts, so that the epidemic keeps about
its size and only its places change.

The city sees what the Valencia study assumes: every contact with its cell, and who is susceptible
or infectious in each window. It does not see where anybody was infected. So each new infection is
shared among the cells of that person's contacts with the infectious in its window.
"""

import numpy as np
import pandas as pd

from mobirisk.arrays import FloatArray
from mobirisk.epidemic.windows import NOBODY, SusceptibleExposures, Window, susceptible_exposures
from mobirisk.risk.counts import count_contacts
from mobirisk.risk.detection import WeeklyCounts
from mobirisk.risk.estimate import expected_counts


def planted_weights(cells: int, cell: int, contact_share: float, factor: float) -> FloatArray:
    """Return the weight of each cell, and last that of no cell, given the planted one's share."""
    weights = np.ones(cells + 1)
    weights[cell] = factor
    return weights / (1 + (factor - 1) * contact_share)


class Surveillance:
    """Serves as a simulation's `risk_weights`, and notes what is seen in each window from day 0."""

    def __init__(self, weights: FloatArray, days: int, windows_per_day: int) -> None:
        self._weights = weights
        self._cells = len(weights) - 1
        self._windows_per_day = windows_per_day
        self._weeks = days // 7
        # The last row takes the days after the last whole week.
        self._observed = np.zeros((self._weeks + 1, self._cells))
        self._expected = np.zeros((self._weeks + 1, self._cells))
        self._exposures: list[SusceptibleExposures] = []

    def __call__(self, window: Window, roles: np.ndarray) -> tuple[Window, FloatArray]:
        """Note a window's contacts, and return them with the true weights."""
        week = window.index // (7 * self._windows_per_day)
        observed, contacts = count_contacts(roles, window.a, window.b, window.cell, self._cells)
        self._observed[week] += observed
        self._expected[week] += expected_counts(observed, contacts)
        self._exposures.append(susceptible_exposures(window, roles))
        return window, self._weights

    def weekly_counts(self, transmissions: pd.DataFrame, people: int) -> WeeklyCounts:
        """Sum up the whole weeks. Of the transmissions, only who and when are read."""
        rows_by_window = [len(each.person) for each in self._exposures]
        window = np.repeat(np.arange(len(rows_by_window)), rows_by_window)
        person, cell, share = map(np.concatenate, zip(*self._exposures, strict=True))

        local = transmissions[transmissions["layer"] != "seed"]
        window_of_infection = np.full(people, NOBODY)
        window_of_infection[local["infectee"]] = local["time_d"] * self._windows_per_day // 1
        may_have_infected = window == window_of_infection[person]
        suspect_share = share * may_have_infected
        total_share = np.bincount(person, suspect_share, minlength=people)
        blame = suspect_share / np.where(may_have_infected, total_share[person], 1)

        week = window // (7 * self._windows_per_day)

        def by_week_and_cell(values: FloatArray) -> FloatArray:
            # The last column takes the contacts that have no cell.
            sums = np.zeros((self._weeks + 1, self._cells + 1))
            np.add.at(sums, (week, cell), values)
            return sums[:-1, :-1]

        return WeeklyCounts(
            observed=self._observed[:-1],
            expected=self._expected[:-1],
            exposures=by_week_and_cell(share),
            infections=by_week_and_cell(blame),
        )
