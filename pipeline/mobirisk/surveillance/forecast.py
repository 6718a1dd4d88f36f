"""Quantiles for the last whole week and the next four, and the table `predictions`.

Monthly counts have months where this says weeks.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from mobirisk.arrays import FloatArray, IntArray
from mobirisk.surveillance.ensemble import Pretrained, forecast_region
from mobirisk.surveillance.members import with_counting_noise
from mobirisk.surveillance.observation import Observed, Sums
from mobirisk.surveillance.scoring import LEVELS
from mobirisk.surveillance.series import DAYS_IN, REGION, CountSeries, as_timestamps, months_later
from mobirisk.surveillance.shares import forecast_areas

HORIZONS = np.arange(-1, 4)
"""Horizon −1 is the last whole week, and horizon 0 ends on the reference date."""

# Day 2 since 1970 was a Saturday.
_SATURDAY = 2
# A target that ends so many weeks before the others is not forecast.
MOST_WEEKS_BEHIND = 8
_LEADERS = {"admissions": ["cases"], "deaths": ["cases", "admissions"]}
# Ours: a count that seems complete is still revised by about this share.
_LEAST_REVISION_SD = 0.02
# Ours: with no versions to learn from, late reports are thought to add about this share.
_UNKNOWN_REVISION_SD = 0.1
# A count that is further from complete will only grow.
_NEARLY_COMPLETE = 0.99
_REVISION_QUANTILES = stdtrit(5, LEVELS)


@dataclass(frozen=True, kw_only=True)
class Forecast:
    """One target's forecast."""

    series: CountSeries
    end_days: IntArray
    """The last day of each horizon."""
    locations: list[str]
    quantiles: FloatArray
    """By horizon, location and level."""
    weights: dict[str, float]
    """Those of the members."""

    @property
    def reference_day(self) -> int:
        """The last day of horizon 0."""
        return int(self.end_days[1])


def last_whole_day(series: CountSeries) -> int:
    """Return the last day of the last whole week. Days are summed into weeks to Saturday."""
    last_day = int(series.last_days[-1])
    return last_day - (last_day - _SATURDAY) % 7 if series.period == "day" else last_day


def forecast_all(
    everything: Sequence[Observed], pretrained: Pretrained | None = None
) -> list[Forecast]:
    """Forecast every series that has enough counts, from one date as far as their weeks agree.

    The region's rows come from its own counts where there are any, and else from its areas' sum.
    """
    of_region = {each.series.target: each for each in everything if each.series.is_by_area}
    of_region |= {each.series.target: each for each in everything if not each.series.is_by_area}
    forecasts = []
    for observed in everything:
        series = observed.series
        last_day = max(
            last_whole_day(other.series)
            for other in everything
            if _same_weeks(other.series, series)
        )
        leaders = [of_region[name] for name in _LEADERS.get(series.target, []) if name in of_region]
        forecast = _forecast_series(
            observed,
            last_day,
            leader=leaders[0] if leaders else None,
            pretrained=pretrained,
            with_region=of_region[series.target] is observed,
        )
        if forecast:
            forecasts.append(forecast)
    return forecasts


def _same_weeks(one: CountSeries, other: CountSeries) -> bool:
    if "month" in (one.period, other.period):
        return one.period == other.period
    return (last_whole_day(one) - last_whole_day(other)) % 7 == 0


def _forecast_series(
    observed: Observed,
    last_day: int,
    *,
    leader: Observed | None,
    pretrained: Pretrained | None,
    with_region: bool,
) -> Forecast | None:
    """Forecast from the last period that was seen, which for days is the last seven of them."""
    series = observed.series
    is_monthly = series.period == "month"
    end_days = months_later(last_day, HORIZONS + 1) if is_monthly else last_day + 7 * (HORIZONS + 1)
    seen_days = series.last_days[np.isfinite(observed.counts)]
    if not len(seen_days):
        return None
    origin = int(seen_days[-1])
    sums = observed.sums(origin)
    steps_ahead = (end_days - origin) / DAYS_IN["month" if is_monthly else "week"]
    steps_ahead = steps_ahead.round() if is_monthly else steps_ahead
    if steps_ahead[0] > MOST_WEEKS_BEHIND or np.isnan(sums.counts).all():
        return None

    ensemble = forecast_region(
        sums,
        int(np.ceil(steps_ahead[-1])),
        periods_per_year=12 if is_monthly else 52,
        leader=_leading_sums(leader, series, origin, len(sums.counts)) if leader else None,
        pretrained=pretrained,
    )
    now = _nowcast_quantiles(observed, sums, sums.seen[-1:])[0]
    from_origin = np.vstack(
        [np.where(np.isnan(now), ensemble.quantiles[0], now), ensemble.quantiles]
    )
    region = _between_steps(from_origin, steps_ahead.clip(0))

    quantiles = region[:, None]
    if series.is_by_area:
        totals = np.where(np.isfinite(sums.counts), sums.seen, np.nan)
        areas = forecast_areas(region, steps_ahead, sums.by_area, totals, series.neighbours)
        quantiles = np.hstack([quantiles, areas])
    if series.period == "day" or last_day in series.last_days:
        nowcast = _last_week_quantiles(observed, last_day)
        quantiles[0] = np.where(np.isnan(nowcast), quantiles[0], nowcast)

    locations = [REGION, *series.locations] if series.is_by_area else [REGION]
    kept = slice(0 if with_region else 1, None)
    return Forecast(
        series=series,
        end_days=end_days,
        locations=locations[kept],
        quantiles=_in_users_units(observed, quantiles)[:, kept],
        weights=ensemble.weights,
    )


def _leading_sums(leader: Observed, series: CountSeries, origin: int, periods: int) -> Sums | None:
    """Return a leader's counts for a series' own periods, if it has them up to the origin."""
    own = leader.series
    fits = own.period == "day" or (own.period == series.period and origin in own.last_days)
    if series.period == "month" or not fits or not origin - own.last_days[0] >= 0:
        return None
    sums = leader.sums(origin)
    if not np.isfinite(sums.counts[-1]):
        return None
    missing = np.full(max(periods - len(sums.counts), 0), np.nan)
    of_region = [np.append(missing, each[-periods:]) for each in sums[:-1]]
    return Sums._make([*of_region, sums.by_area])


def _between_steps(quantiles: FloatArray, steps: FloatArray) -> FloatArray:
    """Interpolate quantiles, which are by whole step from 0 and level, on their square roots."""
    whole_steps = np.arange(len(quantiles))
    by_level = [np.interp(steps, whole_steps, np.sqrt(each)) for each in quantiles.T]
    return np.column_stack(by_level) ** 2


def _last_week_quantiles(observed: Observed, last_day: int) -> FloatArray:
    """Nowcast the last whole week, by location and level. It is NaN where too little was seen."""
    sums = replace(observed, counts=observed.with_oddities).sums(last_day)
    locations = 1 + len(observed.series.locations) * observed.series.is_by_area
    if not len(sums.counts):
        return np.full((locations, len(LEVELS)), np.nan)
    seen = np.append(sums.seen[-1], sums.by_area[-1])
    return _nowcast_quantiles(observed, sums, seen[:locations])


def _nowcast_quantiles(observed: Observed, sums: Sums, seen: FloatArray) -> FloatArray:
    """Return the quantiles of the last period's final count, from what has been seen of it."""
    share = sums.seen_share[-1]
    revisions = np.hypot(sums.log_sd[-1], _LEAST_REVISION_SD) * _REVISION_QUANTILES
    if len(observed.series.published) == 1:
        revisions = _UNKNOWN_REVISION_SD * _REVISION_QUANTILES.clip(0)
    expected = seen * (sums.counts[-1] / sums.seen[-1] if sums.seen[-1] > 0 else 1 / share)
    means = np.outer(expected, np.exp(revisions))
    # The part that is unseen is noisy, and so is the part from which it is estimated.
    quantiles = with_counting_noise(means, noisy_share=np.maximum(1 - share, 0) / share)
    quantiles = np.maximum(quantiles, seen[:, None] * (share < _NEARLY_COMPLETE))
    # One more case can always turn up.
    quantiles[:, -2:] = np.maximum(quantiles[:, -2:], expected[:, None] + 1)
    return quantiles


def _in_users_units(observed: Observed, quantiles: FloatArray) -> FloatArray:
    """Return rates as rates, and counts as whole numbers below the population."""
    series = observed.series
    if series.is_rate:
        # A week's rate is the mean of its days'.
        rates = quantiles / observed.scale / (7 if series.period == "day" else 1)
        return rates.clip(max=100) if series.is_percent else rates
    people = np.append(series.people.sum(), series.people)[: quantiles.shape[1]]
    most = np.maximum(people - 1, 0)
    whole = quantiles.round()
    whole[..., -2:] = np.maximum(whole[..., -2:], whole[..., [1]] + 1)
    return np.fmin(whole, most[:, None])


def predictions_table(forecasts: Sequence[Forecast]) -> pd.DataFrame:
    """Lay forecasts out as the hubverse does, with a row for each quantile."""
    tables = []
    for forecast in forecasts:
        by_location = forecast.quantiles.transpose(1, 0, 2)
        location, horizon, level = np.indices(by_location.shape).reshape(3, -1)
        columns = {
            "reference_date": as_timestamps(np.full(len(level), forecast.reference_day)),
            "target": forecast.series.target,
            "horizon": HORIZONS[horizon],
            "target_end_date": as_timestamps(forecast.end_days[horizon]),
            "location": np.array(forecast.locations)[location],
            "output_type": "quantile",
            "output_type_id": LEVELS[level],
            "value": by_location.ravel(),
        }
        tables.append(pd.DataFrame(columns))
    return pd.concat(tables, ignore_index=True)
