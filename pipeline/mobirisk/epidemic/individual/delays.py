"""Gamma distributions on whole days, for delays and for infectiousness.

A gamma distribution with the mean m and the standard deviation s has the shape m²/s² and the scale
s²/m. Its distribution function at t is the regularised incomplete gamma function P(shape, t/scale).
"""

import functools

import numpy as np
from scipy.optimize import brentq
from scipy.special import gammainc

from mobirisk.arrays import FloatArray

# A delay is followed this far past its mean, which leaves out far less than one wait in a million.
_TAIL_SDS = 12
_TAIL_SCALES = 20
_LONGEST_DELAY_D = 2000
_BOUNDS_OF_MEAN_D = (1e-6, 1e6)


def gamma_mass(mean_d: float, sd_d: float, days: int) -> FloatArray:
    """Return a gamma distribution's mass between t − 1 and t, for each t from 0 to `days` − 1."""
    shape = (mean_d / sd_d) ** 2
    cumulative = gammainc(shape, np.arange(days) * mean_d / sd_d**2)
    return np.diff(cumulative, prepend=0)


@functools.lru_cache(maxsize=64)
def whole_day_cdf(mean_d: float, sd_d: float) -> FloatArray:
    """Return P(delay ≤ k) for k = 0, 1, 2 and so on, for a gamma delay in whole days.

    The delay is rounded to the nearest day, but to at least one. That would shift its mean, so the
    gamma distribution is first stretched until the rounded delay has exactly the given mean. All
    realisations share the result, which is read-only.
    """
    shape = (mean_d / sd_d) ** 2
    longest_d = int(mean_d + _TAIL_SDS * sd_d + _TAIL_SCALES * sd_d**2 / mean_d) + 3
    # A delay rounds to k or less if it is below k + 1/2.
    upper_edges_d = np.arange(1, min(longest_d, _LONGEST_DELAY_D) - 1) + 0.5

    def cdf(stretched_mean_d: float) -> FloatArray:
        inner = gammainc(shape, upper_edges_d * mean_d**2 / sd_d**2 / stretched_mean_d)
        return np.concatenate([[0], inner, [1]])

    def excess_mean_d(stretched_mean_d: float) -> float:
        # The mean of a whole number is the sum of the chances that it exceeds 0, 1, 2 and so on.
        return float((1 - cdf(stretched_mean_d)).sum() - mean_d)

    result = cdf(brentq(excess_mean_d, *_BOUNDS_OF_MEAN_D))
    result.flags.writeable = False
    return result
