"""The region's forecast: the members' quantiles, averaged by their record on this same series."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mobirisk.arrays import FloatArray
from mobirisk.surveillance import members
from mobirisk.surveillance.damped_trend import filter_counts
from mobirisk.surveillance.observation import Sums
from mobirisk.surveillance.scoring import LEVELS, weighted_interval_score

Pretrained = Callable[[FloatArray, int], FloatArray]
"""Takes past counts and a number of steps, and returns quantiles by step and level."""

# Ours: the weights before there is a record.
_PRIOR_WEIGHTS = {"trend": 1.0, "seasonal": 0.5, "leading": 1.0, "pretrained": 0.75}
# A member's weight falls with this power of its error, against that of the trend.
_SHARPNESS = 3
_MEMORY_OF_RECORD = 0.97
# A record of so many forecasts counts for half.
_HALF_TRUSTED_ORIGINS = 8
_SCORED_STEPS = 4
_ORIGINS_OF_PRETRAINED = 16
# The pretrained model is wild on shorter series, and poor on smaller counts.
_FEWEST_PERIODS_FOR_PRETRAINED = 12
_LEAST_COUNT_FOR_PRETRAINED = 3


class Ensemble(NamedTuple):
    """Quantiles by step and level, and the weight that each member had."""

    quantiles: FloatArray
    weights: dict[str, float]


def forecast_region(
    sums: Sums,
    steps: int,
    *,
    periods_per_year: int,
    leader: Sums | None = None,
    pretrained: Pretrained | None = None,
) -> Ensemble:
    """Forecast the periods after the last. A `leader` has the same periods, and moves earlier."""
    filtered = filter_counts(sums)
    changes = {
        "trend": members.trend_change(filtered, steps),
        "seasonal": members.seasonal_change(filtered, steps, periods_per_year),
    }
    if leader is not None:
        changes["leading"] = members.leading_change(filtered, filter_counts(leader), steps)
    forecasts = {name: members.quantiles_around(filtered, each) for name, each in changes.items()}
    if pretrained:
        forecasts["pretrained"] = _pretrained_forecasts(pretrained, sums.counts, steps)
    forecasts = {name: each for name, each in forecasts.items() if np.isfinite(each[-1]).all()}

    errors = {name: _past_errors(each, sums.counts) for name, each in forecasts.items()}
    weights = np.array(
        [_PRIOR_WEIGHTS[name] * _merit(errors[name], errors["trend"]) for name in forecasts]
    )
    weights /= weights.sum()
    roots = np.sqrt([each[-1] for each in forecasts.values()])
    quantiles = np.tensordot(weights, roots, axes=1) ** 2
    return Ensemble(quantiles, dict(zip(forecasts, weights.tolist(), strict=True)))


def _pretrained_forecasts(pretrained: Pretrained, counts: FloatArray, steps: int) -> FloatArray:
    """Ask the model for today's forecast, and for enough past ones to give it a record."""
    forecasts = np.full((len(counts), steps, len(LEVELS)), np.nan)
    known = counts[np.isfinite(counts)]
    recent = known[-_FEWEST_PERIODS_FOR_PRETRAINED:]
    if len(known) < _FEWEST_PERIODS_FOR_PRETRAINED or recent.mean() < _LEAST_COUNT_FOR_PRETRAINED:
        return forecasts
    first = max(len(counts) - 1 - _ORIGINS_OF_PRETRAINED, _FEWEST_PERIODS_FOR_PRETRAINED - 1)
    for origin in range(first, len(counts)):
        forecasts[origin] = pretrained(counts[: origin + 1], steps)
    return forecasts


def _past_errors(forecasts: FloatArray, counts: FloatArray) -> FloatArray:
    """Score each origin and step on the fourth root, so that one peak does not decide all."""
    steps = min(forecasts.shape[1], _SCORED_STEPS)
    padded = np.append(counts[1:], np.full(steps, np.nan))
    truth = np.lib.stride_tricks.sliding_window_view(padded, steps)
    return weighted_interval_score((forecasts[:, :steps] + 1) ** 0.25, (truth + 1) ** 0.25)


def _merit(errors: FloatArray, errors_of_trend: FloatArray) -> float:
    """Return the factor on a member's weight, from the forecasts that it and the trend made."""
    is_scored = np.isfinite(errors + errors_of_trend)
    recency = is_scored * _MEMORY_OF_RECORD ** np.arange(len(errors))[::-1, None]
    own = np.nansum(recency * errors)
    of_trend = np.nansum(recency * errors_of_trend)
    if not (own and of_trend):
        return 1.0
    origins = recency.sum() / errors.shape[1]
    trust = origins / (origins + _HALF_TRUSTED_ORIGINS)
    return (of_trend / own) ** (_SHARPNESS * trust)
