"""A window's RR, scored as a forecast of where the next window's S-I contacts fall."""

import numpy as np
from scipy.special import xlogy

from mobirisk.arrays import FloatArray, IntArray

# A raw ratio of 0 would score infinitely badly at the first contact in its cell.
LEAST_RAW_RR = 0.1


def deviance(observed: IntArray, expected: FloatArray, rr: FloatArray) -> FloatArray:
    """Return the Poisson deviance of each row of `rr`, with E·RR scaled to the window's total."""
    seen = observed > 0
    scale = observed.sum() / (rr @ expected)
    mean = expected[seen] * rr[..., seen] * scale[..., None]
    return 2 * xlogy(observed[seen], observed[seen] / mean).sum(axis=-1)


def raw_ratio(observed: IntArray, expected: FloatArray) -> FloatArray:
    """Return Y/E, or 1 where E is 0."""
    ratio = np.divide(observed, expected, out=np.ones(len(expected)), where=expected > 0)
    return np.maximum(ratio, LEAST_RAW_RR)
