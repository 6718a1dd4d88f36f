"""The level and growth behind noisy counts, by a local linear trend on the log scale.

    count ~ negative binomial, with mean μ = exposure · exp(level) and variance μ + dispersion · μ²
    level(t + 1) = level(t) + growth(t)
    growth(t + 1) = persistence · growth(t) + a normal step

The counts are linearised around the current estimate and passed through Kalman's filter and
smoother, until that settles (Durbin and Koopman 2012, chapter 10). The size of the steps and the
dispersion are not known, so the results for a grid of them are averaged by their likelihood.

statsmodels has this model for one series at a time. Here each column of an array is a series, which
is what makes thousands of areas quick.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d, uniform_filter1d

from mobirisk.arrays import FloatArray

_DISPERSIONS = np.array([0.0002, 0.001, 0.003, 0.01, 0.03, 0.1, 0.3, 1.0])
# The first level is as good as unknown.
_FIRST_LEVEL_VARIANCE = 100.0
# Without it, the level of a long run of zeros would fall for ever.
_BACKGROUND_COUNT = 0.005
_LINEARISATIONS = 5
_LARGEST_CORRECTION = 1.5
# So many series are enough to find the parameters that all share.
_SERIES_FOR_PARAMETERS = 48
# Parameters with less weight are not worth smoothing with.
_LEAST_WEIGHT = 0.02


@dataclass(frozen=True, kw_only=True)
class TrendPrior:
    """What is assumed of the growth. All figures are for one period."""

    step_sds: FloatArray
    """The standard deviations that a step may have."""
    log_chances: FloatArray
    """How likely each of those is thought to be."""
    local_periods: float | None
    """The parameters are judged by about so many periods on both sides, or else by all."""
    persistence: float
    first_growth_sd: float | None
    """None takes the spread that the steps give in the long run."""
    pilot_periods: int
    """The first linearisation is around the mean of so many periods."""


class Smoothed(NamedTuple):
    """Means and variances, by period and series. Growth is that into the next period."""

    level: FloatArray
    level_variance: FloatArray
    growth: FloatArray
    growth_variance: FloatArray


class _Innovations(NamedTuple):
    """What the filter predicted for each period, and by how much it erred."""

    predicted: Smoothed
    covariance: FloatArray
    error: FloatArray
    precision: FloatArray
    """One over the error's variance, and 0 where nothing was observed."""

    def log_likelihood(self) -> FloatArray:
        """Return each period's term of the log likelihood, apart from a constant."""
        log_precision = np.log(np.where(self.precision > 0, self.precision, 1))
        return (log_precision - self.precision * self.error**2) / 2


def smooth_counts(
    counts: FloatArray, exposure: FloatArray, extra_variance: FloatArray, prior: TrendPrior
) -> Smoothed:
    """Estimate the trend of some series that share their parameters. NaN is an unknown count.

    The arrays are by period and series. `extra_variance` is that of the log of the exposure.
    """
    is_known = np.isfinite(counts) & (exposure > 0)
    exposure = np.where(is_known, exposure, 1)
    counts = np.where(is_known, counts, 0) + _BACKGROUND_COUNT
    level = _pilot_level(counts * is_known, exposure * is_known, prior.pilot_periods)

    for linearisation in range(_LINEARISATIONS):
        mean = exposure * np.exp(level)
        working_level = level + _working_residual(counts, mean)
        variance = np.where(is_known, 1 / mean + extra_variance, np.inf)
        # Once the estimate has nearly settled, the weights no longer change.
        if linearisation in (0, _LINEARISATIONS - 2):
            step_sd, dispersion, weight = _likely_parameters(working_level, variance, prior)
        by_parameters = kalman_smooth(
            working_level[..., None], variance[..., None] + dispersion, step_sd, prior
        )
        result = _mixture(by_parameters, weight)
        level += (result.level - level).clip(-_LARGEST_CORRECTION, _LARGEST_CORRECTION)
    return result


def _working_residual(counts: FloatArray, mean: FloatArray) -> FloatArray:
    """Return the relative error, but no more than its logarithm allows for a count far above."""
    ratio = counts / mean
    return np.minimum(ratio - 1, np.log(np.maximum(ratio, 1)) + 2 + 3 / mean)


def _pilot_level(counts: FloatArray, exposure: FloatArray, periods: int) -> FloatArray:
    """Return the log of a moving mean, which leans on the series' own mean where it has little."""
    overall = (counts.sum(axis=0) + 0.5) / exposure.sum(axis=0).clip(np.finfo(float).eps)
    near_counts = periods * uniform_filter1d(counts, periods, axis=0, mode="constant").clip(0)
    near_exposure = periods * uniform_filter1d(exposure, periods, axis=0, mode="constant").clip(0)
    return np.log((near_counts + 0.5) / (near_exposure + 0.5 / overall))


def _likely_parameters(
    observed: FloatArray, variance: FloatArray, prior: TrendPrior
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Return the likely sizes of a step, the dispersions with them, and each period's weights."""
    step_sd, dispersion = (each.ravel() for each in np.meshgrid(prior.step_sds, _DISPERSIONS))
    sample = slice(None, None, -(-observed.shape[1] // _SERIES_FOR_PARAMETERS))
    innovations = _kalman_filter(
        observed[:, sample, None], variance[:, sample, None] + dispersion, step_sd, prior
    )
    by_period = innovations.log_likelihood().sum(axis=1)
    if prior.local_periods and len(by_period) > 2 * prior.local_periods:
        # A violent first wave must not set the parameters of a quiet year.
        local_mean = gaussian_filter1d(by_period, prior.local_periods, axis=0)
        log_weight = 2 * prior.local_periods * local_mean
    else:
        log_weight = by_period.sum(axis=0, keepdims=True)
    log_weight += np.tile(prior.log_chances, len(_DISPERSIONS))

    weight = np.exp(log_weight - log_weight.max(axis=1, keepdims=True))
    is_likely = weight.max(axis=0) >= _LEAST_WEIGHT
    weight = weight[:, is_likely]
    return step_sd[is_likely], dispersion[is_likely], weight / weight.sum(axis=1, keepdims=True)


def _mixture(by_parameters: Smoothed, weight: FloatArray) -> Smoothed:
    """Average over the last axis. The variances include the disagreement along it."""

    def mean(values: FloatArray) -> FloatArray:
        return (values @ weight[..., None])[..., 0]

    level = mean(by_parameters.level)
    growth = mean(by_parameters.growth)
    level_spread = (by_parameters.level - level[..., None]) ** 2
    growth_spread = (by_parameters.growth - growth[..., None]) ** 2
    return Smoothed(
        level=level,
        level_variance=mean(by_parameters.level_variance + level_spread),
        growth=growth,
        growth_variance=mean(by_parameters.growth_variance + growth_spread),
    )


def _kalman_filter(
    observed: FloatArray, variance: FloatArray, step_sd: FloatArray, prior: TrendPrior
) -> _Innovations:
    persistence = prior.persistence
    shape = np.broadcast_shapes(observed.shape, variance.shape)
    stored = np.empty((7, *shape))
    first_growth_sd = prior.first_growth_sd or step_sd / np.sqrt(1 - persistence**2)

    level = observed[0] + np.zeros(shape[1:])
    growth = np.zeros(shape[1:])
    level_variance = np.full(shape[1:], _FIRST_LEVEL_VARIANCE)
    growth_variance = first_growth_sd**2 + np.zeros(shape[1:])
    covariance = np.zeros(shape[1:])
    for period in range(len(observed)):
        error = observed[period] - level
        precision = 1 / (level_variance + variance[period])
        stored[:4, period] = level, level_variance, growth, growth_variance
        stored[4:, period] = covariance, error, precision

        # Learn from this period.
        level_gain = level_variance * precision
        growth_gain = covariance * precision
        level = level + level_gain * error
        growth = growth + growth_gain * error
        growth_variance = growth_variance - growth_gain * covariance
        covariance = covariance * (1 - level_gain)
        level_variance = level_variance * (1 - level_gain)

        # Go on to the next.
        level = level + growth
        growth = persistence * growth
        level_variance = level_variance + 2 * covariance + growth_variance
        covariance = persistence * (covariance + growth_variance)
        growth_variance = persistence**2 * growth_variance + step_sd**2
    return _Innovations(Smoothed(*stored[:4]), *stored[4:])


def kalman_smooth(
    observed: FloatArray, variance: FloatArray, step_sd: FloatArray, prior: TrendPrior
) -> Smoothed:
    """Smooth normal observations of the level. An infinite variance marks a missing one.

    This is the state smoother of Durbin and Koopman (2012, section 4.4), written out for two
    states. Their vector r is `score`, their matrix N is `information`, and L is `carry`.
    """
    predicted, covariance, error, precision = _kalman_filter(observed, variance, step_sd, prior)
    persistence = prior.persistence
    level_carry = 1 - (predicted.level_variance + covariance) * precision
    growth_carry = -persistence * covariance * precision

    stored = np.zeros((5, len(error) + 1, *error.shape[1:]))
    level_score, growth_score, level_information, cross_information, growth_information = stored
    for period in reversed(range(len(error))):
        later = period + 1
        to_level = level_carry[period]
        to_growth = growth_carry[period]
        level_score[period] = (
            precision[period] * error[period]
            + to_level * level_score[later]
            + to_growth * growth_score[later]
        )
        growth_score[period] = level_score[later] + persistence * growth_score[later]
        on_level = to_level * level_information[later] + to_growth * cross_information[later]
        on_growth = to_level * cross_information[later] + to_growth * growth_information[later]
        level_information[period] = precision[period] + to_level * on_level + to_growth * on_growth
        cross_information[period] = on_level + persistence * on_growth
        growth_information[period] = (
            level_information[later]
            + 2 * persistence * cross_information[later]
            + persistence**2 * growth_information[later]
        )

    def shift(with_level: FloatArray, with_growth: FloatArray) -> FloatArray:
        return with_level * level_score[:-1] + with_growth * growth_score[:-1]

    def explained(with_level: FloatArray, with_growth: FloatArray) -> FloatArray:
        return (
            with_level**2 * level_information[:-1]
            + 2 * with_level * with_growth * cross_information[:-1]
            + with_growth**2 * growth_information[:-1]
        )

    of_level = predicted.level_variance, covariance
    of_growth = covariance, predicted.growth_variance
    return Smoothed(
        level=predicted.level + shift(*of_level),
        level_variance=(predicted.level_variance - explained(*of_level)).clip(0),
        growth=predicted.growth + shift(*of_growth),
        growth_variance=(predicted.growth_variance - explained(*of_growth)).clip(0),
    )
