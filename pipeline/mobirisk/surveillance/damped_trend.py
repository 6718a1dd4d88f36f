"""The filter that every light member of the forecast starts from.

The log of the count has a level and a growth, and growth fades by a fixed factor each period
(Gardner and McKenzie 1985). A bank of Kalman filters tries several sizes of the noise, and they are
averaged by how well each has predicted lately (dynamic model averaging; Raftery et al. 2010).

Unlike `smoother`, it looks only backwards. So one pass gives the state that was known at the end of
every period, and with it every forecast that would have been made.
"""

from typing import NamedTuple

import numpy as np

from mobirisk.arrays import FloatArray
from mobirisk.surveillance.observation import Sums

# The constants were chosen on the series that docs/forecasts.md names.
DAMPING = 0.75
OFFSET = 0.5
"""It is added to each count before the logarithm is taken."""
_STEP_VARIANCES = np.repeat([0.05, 0.1, 0.2, 0.4], 3) ** 2
_DISPERSIONS = np.tile([0.002, 0.02, 0.2], 4)
_MEMORY_OF_FIT = 0.93
# The fit is judged by Student's t, so that one odd week does not rule a filter out.
_DEGREES_OF_FREEDOM = 5
_FIRST_LEVEL_VARIANCE = 100.0
# A count near 0 varies less on this log scale than 1 / mean would say.
_OFFSET_WITHOUT_NOISE = 0.7 * OFFSET
_LEAST_NOISY_COUNT = 0.2


class Filtered(NamedTuple):
    """The state at the end of each period. It is NaN before the first count."""

    level: FloatArray
    growth: FloatArray
    """Over the period that has just ended."""
    level_variance: FloatArray
    covariance: FloatArray
    growth_variance: FloatArray
    step_variance: FloatArray
    dispersion: FloatArray

    def variance_ahead(self, steps: int) -> FloatArray:
        """Return the variance of the log count, by origin and step, without that of counting."""
        reach = damped_sums(steps)
        reach_of_new_steps = np.cumsum((reach / DAMPING) ** 2)
        return (
            (self.level_variance + self.dispersion)[:, None]
            + 2 * np.outer(self.covariance, reach)
            + np.outer(self.growth_variance, reach**2)
            + np.outer(self.step_variance, reach_of_new_steps)
        )


def damped_sums(steps: int) -> FloatArray:
    """Return how many periods' worth of today's growth has been added after each step."""
    return np.cumsum(DAMPING ** np.arange(1, steps + 1))


def filter_counts(sums: Sums) -> Filtered:
    """Follow the region's counts from the first period to the last."""
    states = np.full((len(sums.counts), len(Filtered._fields)), np.nan)
    first = int(np.isfinite(sums.counts).argmax())
    log_counts = np.log(sums.counts + OFFSET)

    level = np.full(len(_DISPERSIONS), log_counts[first])
    growth = np.zeros_like(level)
    level_variance = np.full_like(level, _FIRST_LEVEL_VARIANCE)
    covariance = np.zeros_like(level)
    growth_variance = _STEP_VARIANCES / (1 - DAMPING**2)
    log_fit = np.zeros_like(level)
    for period in range(first, len(log_counts)):
        growth = DAMPING * growth
        growth_variance = DAMPING**2 * growth_variance + _STEP_VARIANCES
        level = level + growth
        level_variance = level_variance + 2 * DAMPING * covariance + growth_variance
        covariance = DAMPING * covariance + growth_variance
        log_fit = _MEMORY_OF_FIT * log_fit

        if np.isfinite(log_counts[period]):
            error = log_counts[period] - level
            mean = np.exp(level + error / 2)
            counting = np.maximum(mean - _OFFSET_WITHOUT_NOISE, _LEAST_NOISY_COUNT) / mean**2
            noise = counting / sums.seen_share[period] + sums.log_sd[period] ** 2 + _DISPERSIONS
            error_variance = level_variance + noise
            log_fit = log_fit + _log_density(error, error_variance)

            level_gain = level_variance / error_variance
            growth_gain = covariance / error_variance
            level = level + level_gain * error
            growth = growth + growth_gain * error
            growth_variance = growth_variance - growth_gain * covariance
            covariance = covariance * (1 - level_gain)
            level_variance = level_variance * (1 - level_gain)

        weight = np.exp(log_fit - log_fit.max())
        bank = Filtered(
            level, growth, level_variance, covariance, growth_variance,
            _STEP_VARIANCES, _DISPERSIONS,
        )  # fmt: skip
        states[period] = np.dot(bank, weight) / weight.sum()
    return Filtered(*states.T)


def _log_density(error: FloatArray, variance: FloatArray) -> FloatArray:
    tail = np.log1p(error**2 / variance / _DEGREES_OF_FREEDOM)
    return -(np.log(variance) + (_DEGREES_OF_FREEDOM + 1) * tail) / 2
