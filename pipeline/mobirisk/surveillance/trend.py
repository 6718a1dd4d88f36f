"""The table `trend`: each period's level, growth, Rt and direction, with 95% intervals.

An area's count is the region's, times its neighbourhood's share of the region, times its own share
of the neighbourhood. Each of the three has a trend, and their growth rates add up. A share moves
only as far as the counts demand, so a small area follows its neighbours and the region.
"""

import functools
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.ndimage import convolve1d

from mobirisk.arrays import BoolArray, FloatArray, IntArray
from mobirisk.surveillance.observation import Observed
from mobirisk.surveillance.reproduction import Generation, mean_generation_days, reproduction_number
from mobirisk.surveillance.series import DAYS_IN, REGION, Period, as_timestamps
from mobirisk.surveillance.smoother import Smoothed, TrendPrior, smooth_counts

_NORMAL_95 = 1.96
# The constants are ours. These are the changes of the daily growth rate that one day may bring.
_STEP_SDS_PER_DAY = 0.001 * 1.8 ** np.arange(7)
# Holidays and storms bend daily counts for some days. Large steps would take that for growth, so
# they need strong evidence.
_LOG_CHANCES = {"day": np.array([0, 0, 0, 0, -5, -12, -20]), "week": np.zeros(7)}
_LOCAL_DAYS = {"day": 35, "week": 70, "month": 365}
_FIRST_GROWTH_SD_PER_DAY = 0.15
_MEMORY_OF_REGION_DAYS = 120
_MEMORY_OF_SHARE_DAYS = 14
# Who infects whom is chance, and chance infections have offspring too. So a week's growth strays
# from what Rt implies, with a variance of 1 / (cases · generation time²). Smoothing leaves this
# part.
_CHANCE_KEPT = 0.12
# A day's count differs from its level by about this variance, and a week's from its trend too.
_DEPARTURE_VARIANCE = 0.01
# No epidemic keeps doubling or halving in under a day and a half.
_FASTEST_GROWTH_PER_DAY = 0.5
# With fewer cases in the last weeks, no direction is given. Cori et al. (2013) ask for 12.
_FEWEST_CASES_OF_REGION = 12
_FEWEST_CASES_OF_AREA = 3
_RECENT_PERIODS = {"day": 21, "week": 3, "month": 2}
# An interval that is widened to hold 0 goes this far beyond.
_MARGIN_PER_DAY = 0.002


def region_trend(observed: Observed) -> Smoothed:
    """Return the region's trend for one period, on the log scale of the observed counts."""
    series = observed.series
    exposure = observed.completeness * observed.weekday_effect * _relative_lengths(observed)
    counts = np.where(observed.is_own_report, observed.counts, np.nan)
    # The errors of a week's incomplete days go together, so each counts for all seven.
    variance = observed.completeness_log_sd**2 * (7 if series.period == "day" else 1)
    prior = _prior(series.period, _MEMORY_OF_REGION_DAYS)
    return smooth_counts(counts[:, None], exposure[:, None], variance[:, None], prior)


def trend_table(
    observed: Observed, generation: Generation, own_total: Observed | None = None
) -> pd.DataFrame:
    """Return the rows of the region, followed by those of any areas.

    `own_total` has the same target for the whole region. If it is daily, it tells the growth that
    the areas start from better than their weekly sum does.
    """
    series = observed.series
    region = region_trend(observed)
    if series.period == "day":
        region = region._replace(level=region.level + _passing_departure(observed, region))
    region = _with_growth_in_middle(region, series.period)
    if own_total and own_total.series.period == "day":
        region = _with_growth_of(own_total, region, series.last_days)
    trend = region
    locations = [REGION]
    reported = series.reported_totals(series.latest)[:, None]
    people = np.array([series.people.sum()])
    is_telling = _has_enough(observed.counts[:, None], series.period, _FEWEST_CASES_OF_REGION)
    if series.is_by_area:
        shares = [_with_growth_in_middle(each, series.period) for each in _share_trends(observed)]
        areas = _product(region, *shares)
        trend = Smoothed(*map(np.hstack, zip(region, areas, strict=True)))
        locations += series.locations
        reported = np.hstack([reported, series.latest])
        people = np.append(people, series.people)
        has_own = _has_enough(observed.by_area, series.period, _FEWEST_CASES_OF_AREA)
        is_telling = np.hstack([is_telling, is_telling & has_own])

    level_margin = _NORMAL_95 * np.sqrt(trend.level_variance)
    per_period = _relative_lengths(observed)[:, None] / observed.scale
    estimate = per_period * np.exp(trend.level)
    growth, growth_low, growth_high = _growth_per_day(observed, trend, is_telling, generation)
    columns = {
        "reported": reported,
        "estimate": estimate,
        "estimate_low": per_period * np.exp(trend.level - level_margin),
        "estimate_high": _upper_estimate(estimate, level_margin, observed.scale),
        "per_100k": estimate / (np.nan if series.is_rate else people.clip(1) / 100_000),
        "growth_per_day": growth,
        "growth_low": growth_low,
        "growth_high": growth_high,
        "rt": reproduction_number(growth, generation),
        "rt_low": reproduction_number(growth_low, generation),
        "rt_high": reproduction_number(growth_high, generation),
        "direction": np.select([growth_low > 0, growth_high < 0], ["rising", "falling"], "unclear"),
    }
    keys = {
        "date": np.tile(as_timestamps(series.last_days), len(locations)),
        "location": np.repeat(locations, len(series.last_days)),
        "target": series.target,
    }
    return pd.DataFrame(keys | {name: values.T.ravel() for name, values in columns.items()})


def _passing_departure(observed: Observed, trend: Smoothed) -> FloatArray:
    """Return by how much the week around each day lay off the trend, as far as it can be told.

    A storm or a holiday is part of how many cases there were, though it is no growth.
    """
    expected = np.exp(trend.level[:, 0]) * observed.completeness * observed.weekday_effect
    is_seen = np.isfinite(observed.counts)
    expected = np.where(is_seen, expected, 1)
    noise = 1 / expected + _DEPARTURE_VARIANCE + observed.completeness_log_sd**2
    precision = is_seen / noise
    departure = np.where(is_seen, observed.counts / expected - 1, 0)

    def over_week(values: FloatArray) -> FloatArray:
        return convolve1d(values, np.ones(7), mode="constant")

    shrunk = over_week(precision * departure) / (over_week(precision) + 1 / _DEPARTURE_VARIANCE)
    return np.log1p(shrunk)[:, None]


def _upper_estimate(estimate: FloatArray, log_margin: FloatArray, scale: float) -> FloatArray:
    """Return the interval's upper end, which a log scale overstates where there are no cases."""
    # Zeros rule out a level of more than about three, whatever its logarithm's variance.
    most = 20 * estimate + 3 / scale
    return np.minimum(estimate * np.exp(log_margin.clip(max=20)), most)


def _relative_lengths(observed: Observed) -> FloatArray:
    """Return each period's length over the mean. Only months differ, and only for counts."""
    series = observed.series
    if series.period != "month" or series.is_rate:
        return np.ones(len(series.last_days))
    return pd.DatetimeIndex(as_timestamps(series.last_days)).day.to_numpy() / DAYS_IN["month"]


def _prior(period: Period, memory_days: float) -> TrendPrior:
    days = DAYS_IN[period]
    return TrendPrior(
        # A random walk spreads with the root of time, and growth is counted for a whole period.
        step_sds=_STEP_SDS_PER_DAY * min(days, 14) ** 0.5 * days,
        log_chances=_LOG_CHANCES.get(period, _LOG_CHANCES["week"]),
        local_periods=_LOCAL_DAYS[period] / days,
        persistence=np.exp(-days / memory_days),
        first_growth_sd=_FIRST_GROWTH_SD_PER_DAY * days,
        pilot_periods=7 if period == "day" else 1,
    )


def _share_trends(observed: Observed) -> list[Smoothed]:
    """Return the trends of the shares by which the region's count becomes each area's."""
    series = observed.series
    prior = _prior(series.period, _MEMORY_OF_SHARE_DAYS)
    prior = replace(
        prior,
        step_sds=prior.step_sds / 4,
        local_periods=None,
        first_growth_sd=None,
        pilot_periods=_RECENT_PERIODS[series.period],
    )
    counts = np.where(observed.is_own_report[:, None], observed.by_area, np.nan)
    wholes = [observed.counts[:, None] + np.zeros(counts.shape)]
    if series.neighbours is not None:
        # A neighbour without a count is taken to go on as it was.
        filled = pd.DataFrame(counts).ffill().bfill().fillna(0).to_numpy()
        is_known = np.isfinite(counts + wholes[0])
        wholes.append(np.where(is_known, filled @ series.neighbours, np.nan))
    parts = [*wholes[1:], counts]
    return [
        smooth_counts(part, whole, np.zeros((1, 1)), prior)
        for part, whole in zip(parts, wholes, strict=True)
    ]


def _product(*factors: Smoothed) -> Smoothed:
    """On the log scale, the means and the variances of independent factors add up."""
    return Smoothed(*(functools.reduce(np.add, each) for each in zip(*factors, strict=True)))


def _has_enough(counts: FloatArray, period: Period, fewest: int) -> BoolArray:
    """Mark where the last weeks have enough cases to tell a direction by."""
    recent = pd.DataFrame(counts).rolling(_RECENT_PERIODS[period], min_periods=1)
    return (recent.sum() >= fewest).to_numpy()


def _growth_per_day(
    observed: Observed, trend: Smoothed, is_telling: BoolArray, generation: Generation
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Return the growth over the week or month that ends on each date, and its interval."""
    series = observed.series
    days = DAYS_IN[series.period]
    growth = trend.growth
    weekly_cases = np.exp(trend.level[:, :1]) * 7 / days
    chance_variance = _CHANCE_KEPT / ((weekly_cases + 1) * mean_generation_days(generation) ** 2)
    margin = _NORMAL_95 * np.sqrt(trend.growth_variance + chance_variance)

    may_not_rise = ~is_telling
    may_not_fall = ~is_telling
    if len(series.published) == 1:
        may_not_fall = may_not_fall | _rests_on_last_week(observed)[:, None]
    low = np.where(may_not_rise, np.minimum(growth - margin, -_MARGIN_PER_DAY), growth - margin)
    high = np.where(may_not_fall, np.maximum(growth + margin, _MARGIN_PER_DAY), growth + margin)
    limits = -_FASTEST_GROWTH_PER_DAY, _FASTEST_GROWTH_PER_DAY
    return growth.clip(*limits), low.clip(*limits), high.clip(*limits)


def _with_growth_in_middle(trend: Smoothed, period: Period) -> Smoothed:
    """Put in the growth for each day, in the middle of the week or month up to each date."""
    periods = np.arange(len(trend.growth))
    if period == "day":
        middle = (periods - 4).clip(0)
        return trend._replace(
            growth=trend.growth[middle], growth_variance=trend.growth_variance[middle]
        )
    # A period lies between the growth into it and that out of it. At the end they differ by a step
    # that is unknown, of whose variance a quarter is left in their mean.
    before = (periods - 1).clip(0)
    growth = (trend.growth[before] + trend.growth) / 2
    variance = (3 * trend.growth_variance[before] + trend.growth_variance) / 4
    days = DAYS_IN[period]
    return trend._replace(growth=growth / days, growth_variance=variance / days**2)


def _with_growth_of(daily: Observed, trend: Smoothed, last_days: IntArray) -> Smoothed:
    """Take the growth from a daily series, on the dates that it has."""
    theirs = _with_growth_in_middle(region_trend(daily), "day")
    day = pd.Index(daily.series.last_days).get_indexer(last_days)
    is_shared = (day >= 0)[:, None]
    return trend._replace(
        growth=np.where(is_shared, theirs.growth[day], trend.growth),
        growth_variance=np.where(is_shared, theirs.growth_variance[day], trend.growth_variance),
    )


def _rests_on_last_week(observed: Observed) -> BoolArray:
    """Mark the last dates, unless the region was already falling without the last week's counts.

    With no versions to learn from, nobody can tell a fall that has just begun from late reports.
    """
    series = observed.series
    is_last_week = series.last_days > series.last_days[-1] - 7
    earlier = replace(observed, counts=np.where(is_last_week, np.nan, observed.counts))
    was_falling = region_trend(earlier).growth[-1, 0] < 0
    is_affected = series.last_days > series.last_days[-1] - (10 if series.period == "day" else 7)
    return is_affected & ~was_falling
