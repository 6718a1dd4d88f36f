"""The areas' forecasts: the region's, times each area's share of it.

A share starts from its long-run value. It moves by how far the last weeks have differed from that:
in the neighbourhood first, and then in the area itself, as far as its counts can show (a Poisson
count with a gamma prior). The difference fades as the forecast looks further ahead.
"""

import numpy as np
from scipy.sparse import csr_array
from scipy.special import stdtrit

from mobirisk.arrays import FloatArray
from mobirisk.surveillance.members import with_counting_noise
from mobirisk.surveillance.scoring import LEVELS, MEDIAN

# The constants are ours. Each period has this weight against the one after it.
_LONG_MEMORY = 0.92
_SHORT_MEMORY = 0.45
# An area's own counts weigh as much as its neighbourhood's ratio once there are so many.
_PRIOR_CASES = 25
_DIFFERENCE_KEPT = 0.9
_PERIODS_FOR_DRIFT = 8
_LEAST_DRIFT_VARIANCE = 0.005
# Each further step adds this much of the first one's variance.
_DRIFT_PER_STEP = 0.5
# Student's t with 5 degrees of freedom, scaled to unit variance.
_ERROR_QUANTILES = stdtrit(5, LEVELS) * np.sqrt(3 / 5)


def forecast_areas(
    region: FloatArray,
    steps_ahead: FloatArray,
    counts: FloatArray,
    totals: FloatArray,
    neighbours: csr_array | None,
) -> FloatArray:
    """Return quantiles by step, area and level, from the region's by step and level.

    `counts` is by past period and area, and `totals` has the region's for the same periods.
    """
    is_known = np.isfinite(counts + totals[:, None])
    counts = np.where(is_known, counts, 0)
    wholes = np.where(is_known, totals[:, None], 0)
    long_counts = _fading_sum(counts, _LONG_MEMORY) + 0.5
    usual_share = long_counts / (_fading_sum(wholes, _LONG_MEMORY) + 0.5 * counts.shape[1])
    ratio = _recent_ratio(counts, usual_share * _fading_sum(wholes, _SHORT_MEMORY), neighbours)

    expected = (usual_share * ratio**_DIFFERENCE_KEPT)[:-1] * wholes[1:]
    drift = _drift_variance(counts[1:][-_PERIODS_FOR_DRIFT:], expected[-_PERIODS_FOR_DRIFT:])
    steps = steps_ahead.clip(0)[:, None]
    share = usual_share[-1] * ratio[-1] ** (_DIFFERENCE_KEPT**steps)
    variance = drift * (1 + _DRIFT_PER_STEP * (steps - 1)) + 1 / (long_counts[-1] + 1)

    # The two uncertainties add like standard deviations, on the scale of the fourth root.
    median = region[:, None, [MEDIAN]] ** 0.25
    of_region = region[:, None, :] ** 0.25 - median
    of_share = median * np.sqrt(variance)[..., None] * _ERROR_QUANTILES / 4
    roots = median + np.sign(_ERROR_QUANTILES) * np.hypot(of_region, of_share)
    return with_counting_noise(share[..., None] * roots.clip(0) ** 4)


def _fading_sum(values: FloatArray, memory: float) -> FloatArray:
    """Return, for each period, the sum so far in which earlier periods count for less."""
    sums = values.copy()
    for period in range(1, len(sums)):
        sums[period] += memory * sums[period - 1]
    return sums


def _recent_ratio(
    counts: FloatArray, expected: FloatArray, neighbours: csr_array | None
) -> FloatArray:
    recent = _fading_sum(counts, _SHORT_MEMORY)
    prior = np.ones(1)
    if neighbours is not None:
        prior = (recent @ neighbours + _PRIOR_CASES) / (expected @ neighbours + _PRIOR_CASES)
    return (recent + _PRIOR_CASES * prior) / (expected + _PRIOR_CASES)


def _drift_variance(counts: FloatArray, expected: FloatArray) -> float:
    """Return how far shares have lately strayed in one period, beyond what chance explains."""
    weights = 1 / (expected + _PRIOR_CASES) ** 2
    excess = (weights * ((counts - expected) ** 2 - expected)).sum()
    return max(excess / ((weights * expected**2).sum() + 1), _LEAST_DRIFT_VARIANCE)
