"""From weekly counts back to the infections behind them, by penalised Poisson deconvolution.

The curve is that of the infections which will lead to a count, such as an admission. Its logarithm
is linear between knots a week apart. A week's expected count is the curve convolved with the delay.
Student's t is the prior on each change of growth, so the curve is smooth but can break at a
lockdown. Cases, where there are many, lend their shape to a curve of few admissions.

Each knot is taken from a fit to only the weeks around it. A new week therefore leaves all knots
before the last month as they were, which is what lets a night's run reuse its past.

A realisation adds a draw from the fit's normal approximation. Its random numbers belong to the
weeks and not to the fits, so the draws of neighbouring knots agree. The constants are ours.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mobirisk.arrays import BoolArray, FloatArray, IntArray

FIRST_KNOT = -4
"""Knot j stands on day 7j. Infections before day 0 may explain the first counts."""

_WEEKS_BEFORE = 9
_DISPERSION = 0.005
# A forecast's path is followed about this closely, on the log scale.
_SD_OF_FORECAST = 0.06
_BACKGROUND_COUNT = 0.02
# The scales of the prior: of a week's change of growth, or of the departure from the cases' shape.
_BEND_SCALE = 0.15
_DRIFT_SCALE = 0.1
_GROWTH_KEPT = 0.85
_DEGREES_OF_FREEDOM = 3
# A weak pull towards the window's mean keeps a knot finite where all counts are 0.
_LEVEL_SD = 6.0
_ITERATIONS = 14
_LARGEST_STEP = 1.0
_LARGEST_LOG_SD = 0.6
_FEWEST_CASES_FOR_SHAPE = 40
# With so many of its own events in a window, a target needs no other's shape.
_AMPLE_EVENTS = 400

Normals = Callable[[str, IntArray], FloatArray]
"""Takes a purpose and some weeks, and returns standard normal numbers by realisation and week."""


class WeeklyCounts(NamedTuple):
    """A target's known weeks, and then its forecast ones."""

    last_days: IntArray
    """Counted from the study's day 0."""
    counts: FloatArray
    """By realisation and week. Only the forecast differs between realisations."""
    is_forecast: BoolArray
    delay: FloatArray
    """The distribution of the days from an infection to its count."""

    def within(self, first_day: int, last_day: int) -> "WeeklyCounts":
        """Return the weeks that end between two days."""
        kept = (first_day <= self.last_days) & (self.last_days <= last_day)
        return WeeklyCounts(
            self.last_days[kept], self.counts[:, kept], self.is_forecast[kept], self.delay
        )

    @property
    def weeks_of_delay(self) -> int:
        """The weeks within which nine in ten counts follow their infections."""
        return int(np.searchsorted(self.delay.cumsum(), 0.9)) // 7 + 1


class _Fit(NamedTuple):
    """One window's fit. All but `knots` are by realisation first."""

    knots: IntArray
    log_curve: FloatArray
    data_rows: FloatArray
    prior_rows: FloatArray
    """The precision of the fit is the sum of each of these two times its own transpose."""
    covariance: FloatArray


def deconvolve(
    followed: WeeklyCounts, cases: WeeklyCounts | None, days: int, normals: Normals
) -> FloatArray:
    """Return each realisation's daily curve, from knot FIRST_KNOT's day up to some day."""
    knots = np.arange(FIRST_KNOT, days // 7 + 2)
    lag = followed.weeks_of_delay + 1
    # Knots beyond the first and the last counts are taken from the nearest window that has some.
    first_centre = followed.last_days[0] // 7 - 2
    last_centre = followed.last_days[-1] // 7 - lag + 1
    log_curve = np.empty((len(followed.counts), len(knots)))
    centres = knots.clip(first_centre, max(first_centre, last_centre))
    for centre in np.unique(centres).tolist():
        own = knots[centres == centre]
        window = np.arange(min(centre - _WEEKS_BEFORE, own[0]), max(centre + lag, own[-1]) + 1)
        span = 7 * (centre - _WEEKS_BEFORE + followed.weeks_of_delay), 7 * (centre + lag)
        weeks = followed.within(*span)
        shape = _shape_from_cases(cases.within(*span), weeks, window) if cases else None
        fit = _fit(weeks, window, shape)
        drawn = fit.log_curve + _draw(fit, weeks, normals)
        log_curve[:, own - FIRST_KNOT] = drawn[:, own - window[0]]
    all_days = np.arange(7 * FIRST_KNOT, days)
    return np.exp(log_curve @ _interpolation(all_days, knots).T)


def _shape_from_cases(
    cases: WeeklyCounts, followed: WeeklyCounts, knots: IntArray
) -> FloatArray | None:
    """Return the cases' own log curve, if they cover the window and say more than the target."""
    own_events = followed.counts[0, ~followed.is_forecast].sum()
    case_count = cases.counts[0, ~cases.is_forecast].sum()
    covers = len(cases.last_days) >= len(followed.last_days) - 1
    says_more = case_count >= max(_FEWEST_CASES_FOR_SHAPE, 2 * own_events)
    if covers and says_more and own_events < _AMPLE_EVENTS:
        return _fit(cases, knots, shape=None).log_curve
    return None


def _interpolation(days: IntArray, knots: IntArray) -> FloatArray:
    """Return the weight of each knot on each day. Beyond the ends, the end's value holds."""
    position = (days / 7).clip(knots[0], knots[-1])
    return np.maximum(1 - np.abs(position[:, None] - knots), 0)


def _weekly_delays(weeks: WeeklyCounts, days: IntArray) -> FloatArray:
    """Return the chance that an infection on each day is counted in each week."""
    by_then = np.append(0, weeks.delay.cumsum())
    days_until_end = weeks.last_days[:, None] - days + 1
    until_end = by_then[days_until_end.clip(0, len(by_then) - 1)]
    until_start = by_then[(days_until_end - 7).clip(0, len(by_then) - 1)]
    return until_end - until_start


def _fit(weeks: WeeklyCounts, knots: IntArray, shape: FloatArray | None) -> _Fit:
    """Find the most probable curve, by Gauss-Newton steps with reweighting for Student's t."""
    days = np.arange(7 * knots[0] - len(weeks.delay), 7 * knots[-1] + 1)
    to_days = _interpolation(days, knots)
    to_weeks = _weekly_delays(weeks, days)
    counts = weeks.counts + _BACKGROUND_COUNT
    steps = np.diff(np.eye(len(knots)), axis=0)
    bends = steps if shape is not None else steps[1:] - _GROWTH_KEPT * steps[:-1]
    scale = _DRIFT_SCALE if shape is not None else _BEND_SCALE
    offset = 0 if shape is None else shape

    log_curve = _first_guess(weeks, knots)
    level = log_curve.mean(axis=1, keepdims=True)
    for _ in range(_ITERATIONS):
        curve = np.exp(log_curve @ to_days.T)
        expected = curve @ to_weeks.T
        jacobian = (to_weeks * curve[:, None, :]) @ to_days
        of_counts = expected + _DISPERSION * expected**2
        of_forecast = expected / 4 + (_SD_OF_FORECAST * expected) ** 2
        sd = np.sqrt(np.where(weeks.is_forecast, of_forecast, of_counts) + _BACKGROUND_COUNT / 10)
        data_rows = jacobian / sd[..., None]

        bend = (log_curve - offset) @ bends.T
        weight = (_DEGREES_OF_FREEDOM + 1) / (_DEGREES_OF_FREEDOM * scale**2 + bend**2)
        prior_rows = np.sqrt(weight)[..., None] * bends

        precision = data_rows.mT @ data_rows + prior_rows.mT @ prior_rows
        covariance = np.asarray(np.linalg.inv(precision + np.eye(len(knots)) / _LEVEL_SD**2), float)
        gradient = _times(data_rows.mT, (counts - expected) / sd) - (weight * bend) @ bends
        gradient -= (log_curve - level) / _LEVEL_SD**2
        log_curve = log_curve + _times(covariance, gradient).clip(-_LARGEST_STEP, _LARGEST_STEP)
    return _Fit(knots, log_curve, data_rows, prior_rows, covariance)


def _first_guess(weeks: WeeklyCounts, knots: IntArray) -> FloatArray:
    """Shift the counts back by the mean delay."""
    if not len(weeks.last_days):
        return np.full((len(weeks.counts), len(knots)), np.log(_BACKGROUND_COUNT / 7))
    infection_days = weeks.last_days - 3 - weeks.delay @ np.arange(len(weeks.delay))
    log_daily = np.log((weeks.counts + 0.3) / 7)
    return np.array([np.interp(7 * knots, infection_days, row) for row in log_daily])


def _draw(fit: _Fit, weeks: WeeklyCounts, normals: Normals) -> FloatArray:
    """Return a departure from the fit whose exponential has the mean 1.

    Normal noise on each count and on each term of the prior moves the fit by a draw from its own
    covariance. A forecast's path is a draw already, and gets none.
    """
    of_counts = normals("count", weeks.last_days // 7) * ~weeks.is_forecast
    of_prior = normals("bend", fit.knots[-fit.prior_rows.shape[1] :])
    pull = _times(fit.data_rows.mT, of_counts) + _times(fit.prior_rows.mT, of_prior)
    sd = np.sqrt(np.diagonal(fit.covariance, axis1=1, axis2=2))
    # Where counts are near 0, the approximation would give wild curves.
    kept_sd = np.minimum(sd, _LARGEST_LOG_SD)
    return _times(fit.covariance, pull) * kept_sd / sd - kept_sd**2 / 2


def _times(matrices: FloatArray, vectors: FloatArray) -> FloatArray:
    """Multiply each realisation's matrix by its vector."""
    return (matrices @ vectors[..., None])[..., 0]
