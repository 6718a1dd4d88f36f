"""Poisson deviance, as the score of a forecast of where a window's S-I contacts fall.

    D = 2·Σ Y_j·log(Y_j / μ_j),   μ_j = E_j·RR_j·ΣY / Σ(E·RR)

The score takes the window's total as given, so it judges only the pattern. Lower is better.
"""

import numpy as np
from scipy.special import xlogy

from mobirisk.arrays import FloatArray, IntArray

# Ours. A raw ratio of 0 would score infinitely badly at the first contact in its cell.
LEAST_RAW_RR = 0.1


def deviance(observed: IntArray | FloatArray, expected: FloatArray, rr: FloatArray) -> FloatArray:
    """Return the deviance of one forecast `rr`, or of each in an array of forecasts by cells."""
    scale_to_total = observed.sum() / (rr @ expected)
    # A cell with Y = 0 adds nothing to the sum.
    nonzero = observed > 0
    mean = expected[nonzero] * rr[..., nonzero] * scale_to_total[..., None]
    return 2 * xlogy(observed[nonzero], observed[nonzero] / mean).sum(axis=-1)


def incidence_ratio(observed: IntArray | FloatArray, expected: FloatArray) -> FloatArray:
    """Return the observed count over the expected one, Y/E. It is 1 where E is 0."""
    return np.divide(observed, expected, out=np.ones(observed.shape), where=expected > 0)


def raw_ratio(observed: IntArray, expected: FloatArray) -> FloatArray:
    """Return the naive estimate Y/E, raised to `LEAST_RAW_RR`. It is 1 where E is 0."""
    ratio = incidence_ratio(observed, expected)
    return np.maximum(ratio, LEAST_RAW_RR)
