"""The light members of the forecast. Each gives quantiles by origin, step ahead and level.

Every period is an origin, and a member uses nothing that came after it. It is NaN where it has
nothing to say. The members differ in the change that they expect of the log count, and share the
spread around it. Their constants were chosen on the series that docs/forecasts.md names.
"""

import numpy as np
import pandas as pd
from scipy.special import ndtri, stdtrit

from mobirisk.arrays import FloatArray
from mobirisk.surveillance.damped_trend import OFFSET, Filtered, damped_sums
from mobirisk.surveillance.scoring import LEVELS, MEDIAN

# A wave that stands above the past mean loses this share of its height in each period.
_REVERSION = 0.06
_MEMORY_OF_MEAN = 0.98
_MOST_GROWTH = 0.6

_EARLIER_YEARS = 4
# Seasons come some weeks early or late, so as many on both sides are averaged.
_SEASON_BLUR_WEEKS = 2
_TRUST_IN_SEASON = 0.5
_PULL_TO_SEASON = 0.1
_GROWTH_KEPT_IN_SEASON = 0.75

_MEMORY_OF_RATIO = 0.85
_GAP_CLOSED = 0.5

# However steady a series has been, each period may bring a surprise of this variance.
_SURPRISE_VARIANCE = 0.02
# The errors follow Student's t with 3 degrees of freedom. This scale gives about unit variance.
_ERROR_QUANTILES = 0.65 * stdtrit(3, LEVELS)
# Changes are applied to this root of the count, so that growth is not kept up exponentially.
_ROOT = 4


def trend_change(filtered: Filtered, steps: int) -> FloatArray:
    """Expect growth to fade, and a high wave to come down."""
    past_mean = _fading_mean(filtered.level, _MEMORY_OF_MEAN)
    height = np.maximum(filtered.level - past_mean, 0)
    reversion = _REVERSION * np.outer(height, np.arange(1, steps + 1))
    return np.outer(_lasting(filtered.growth), damped_sums(steps)) - reversion


def seasonal_change(filtered: Filtered, steps: int, periods_per_year: int) -> FloatArray:
    """Expect some of the change that earlier years had at this time, and a pull to their level."""
    blur = _SEASON_BLUR_WEEKS * periods_per_year // 52
    years = np.arange(1, _EARLIER_YEARS + 1)
    lags = (periods_per_year * years[:, None] + np.arange(-blur, blur + 1)).ravel()
    # An earlier year's steps ahead must lie in the origin's past.
    lags = lags[lags >= steps]
    then = _lagged(filtered.level, lags)

    def usual_change(step: int) -> FloatArray:
        return _mean_of_known(_lagged(filtered.level, lags - step) - then)

    seasonal = np.column_stack([usual_change(step) for step in range(1, steps + 1)])
    unusual_growth = _lasting(filtered.growth) + _TRUST_IN_SEASON * usual_change(-1)
    unusual_level = filtered.level - _mean_of_known(then)
    pull = 1 - (1 - _PULL_TO_SEASON) ** np.arange(1, steps + 1)
    return (
        _TRUST_IN_SEASON * seasonal
        + _GROWTH_KEPT_IN_SEASON * np.outer(unusual_growth, damped_sums(steps))
        - np.outer(unusual_level, pull)
    )


def leading_change(filtered: Filtered, leader: Filtered, steps: int) -> FloatArray:
    """Expect admissions or deaths to follow the cases of a period before, at their usual ratio."""
    leader_before = _lagged(leader.level, np.array([1]))[0]
    log_ratio = leader_before - filtered.level
    gap = log_ratio - _fading_mean(log_ratio, _MEMORY_OF_RATIO)
    already_seen = _lasting(leader.level - leader_before + _GAP_CLOSED * gap)
    to_come = np.outer(_lasting(leader.growth), np.append(0, damped_sums(steps - 1)))
    # At a count near 0 the level is mostly the offset, which follows nothing.
    above_offset = 1 / (1 + np.exp(-filtered.level))
    return (already_seen[:, None] + to_come) * above_offset[:, None]


def quantiles_around(filtered: Filtered, change: FloatArray) -> FloatArray:
    """Turn an expected change of the log count into quantiles of the count."""
    steps = change.shape[1]
    variance = filtered.variance_ahead(steps) + _SURPRISE_VARIANCE * np.arange(1, steps + 1)
    changes = change[..., None] + np.sqrt(variance)[..., None] * _ERROR_QUANTILES
    factor = np.maximum(1 + changes / _ROOT, 0) ** _ROOT
    means = np.exp(filtered.level)[:, None, None] * factor - OFFSET
    return with_counting_noise(means.clip(0))


def with_counting_noise(means: FloatArray, noisy_share: FloatArray | float = 1) -> FloatArray:
    """Widen the quantiles of a mean into those of a Poisson count.

    The Poisson quantiles are Cornish and Fisher's, and the two spreads add like standard
    deviations. `noisy_share` is the part of the count that is still to be drawn.
    """
    median = means[..., [MEDIAN]]
    to_draw = median * noisy_share
    normal = ndtri(LEVELS)
    # The skew does not fade with the mean, as it must for a count that is nearly always 0.
    skew = (normal**2 - 1) / 6 * np.minimum(10 * to_draw, 1)
    poisson = normal * np.sqrt(to_draw) + skew
    counts = median + np.sign(normal) * np.hypot(means - median, poisson)
    counts[..., MEDIAN] += skew[..., MEDIAN]
    return np.sort(counts.clip(0), axis=-1)


def _lasting(growth: FloatArray) -> FloatArray:
    """Discount very fast growth, much of which is the start of testing, and none of which lasts."""
    return np.minimum(growth, _MOST_GROWTH * np.tanh(growth.clip(0) / _MOST_GROWTH))


def _fading_mean(values: FloatArray, memory: float) -> FloatArray:
    return pd.Series(values).ewm(alpha=1 - memory).mean().to_numpy()


def _lagged(values: FloatArray, lags: np.ndarray) -> FloatArray:
    """Return the values of so many periods before, by lag and period."""
    source = np.arange(len(values)) - lags[:, None]
    return np.where(source >= 0, values[source.clip(0)], np.nan)


def _mean_of_known(values: FloatArray) -> FloatArray:
    known = np.isfinite(values).sum(axis=0)
    return np.nansum(values, axis=0) / np.where(known > 0, known, np.nan)
