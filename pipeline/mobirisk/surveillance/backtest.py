"""The table `backtest`: how the same forecasts would have done on the user's own past."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from mobirisk.arrays import FloatArray, IntArray
from mobirisk.surveillance.ensemble import Pretrained
from mobirisk.surveillance.forecast import HORIZONS, Forecast, forecast_all, last_whole_day
from mobirisk.surveillance.observation import Observed, observe
from mobirisk.surveillance.scoring import baseline_quantiles, interval, weighted_interval_score
from mobirisk.surveillance.series import FEWEST_PERIODS, REGION, CountSeries, as_timestamps

_MOST_ORIGINS = 52
# With versions over so many days, the backtest uses nothing else.
_DAYS_OF_ENOUGH_VERSIONS = 56
# A count that is further than this from complete is no truth to score against.
_MOST_REVISION = 0.05
_COLUMNS = {
    "reference_date": "datetime64[ms]",
    "target": "str",
    "location": "str",
    "horizon": "int64",
    "wis": "float64",
    "wis_baseline": "float64",
    "covered_50": "bool",
    "covered_95": "bool",
}


def uses_versions(series: CountSeries) -> bool:
    """Tell whether past forecasts come from past versions, and not from a later one cut short."""
    return bool(np.ptp(series.published) >= _DAYS_OF_ENOUGH_VERSIONS)


def backtest_table(
    everything: Sequence[Observed], pretrained: Pretrained | None = None
) -> pd.DataFrame:
    """Forecast from each of the last weeks, and score the horizons from 0 whose truth is in."""
    truths = {_key(observed.series): weekly_counts(observed) for observed in everything}
    scores = {}
    for day in _origin_days([observed.series for observed in everything]):
        known = [each.series.as_known_on(day) for each in everything if _had_counts(each, day)]
        then = {_key(each): observe(each) for each in known if _is_long_enough(each)}
        for forecast in forecast_all(list(then.values()), pretrained):
            key = _key(forecast.series)
            # Of several forecasts for one reference date, the last is kept.
            scores[key, forecast.reference_day] = _score(forecast, then[key], truths[key])
    empty = pd.DataFrame(columns=list(_COLUMNS)).astype(_COLUMNS)
    return pd.concat([empty, *scores.values()], ignore_index=True).astype(_COLUMNS)


def _key(series: CountSeries) -> tuple[str, bool]:
    return series.target, series.is_by_area


def _had_counts(observed: Observed, day: int) -> bool:
    return not uses_versions(observed.series) or observed.series.published[0] <= day


def _is_long_enough(series: CountSeries) -> bool:
    return series.known_periods >= FEWEST_PERIODS * (7 if series.period == "day" else 1)


def _origin_days(everything: Sequence[CountSeries]) -> IntArray:
    """Return the days on which forecasts are made: one in each week, or after each month."""
    days = []
    for series in everything:
        if uses_versions(series):
            weeks_ago = (series.published[-1] - series.published) // 7
            is_last_of_week = np.diff(weeks_ago, append=-1) != 0
            own = series.published[is_last_of_week & (weeks_ago > 0)]
        else:
            days_before_end = last_whole_day(series) - series.last_days
            ends_week = (days_before_end % 7 == 0) | (series.period == "month")
            own = series.last_days[ends_week & (days_before_end > 0)] + 1
        days.append(own[-_MOST_ORIGINS:])
    return np.unique(np.concatenate(days))


def weekly_counts(observed: Observed, *, settled_only: bool = True) -> pd.DataFrame:
    """Return the counts as reported, by the last day of each whole week and by location."""
    series = observed.series
    counts = pd.DataFrame(series.latest, series.last_days, series.locations)
    if series.is_by_area:
        counts.insert(0, REGION, series.reported_totals(series.latest))
    if settled_only:
        counts.loc[np.abs(observed.completeness - 1) > _MOST_REVISION] = np.nan
    if series.period == "day":
        weeks = counts.rolling(7)
        counts = weeks.mean() if series.is_rate else weeks.sum()
        counts = counts[(counts.index - last_whole_day(series)) % 7 == 0]
    return counts.where(counts >= 0)


def _score(forecast: Forecast, then: Observed, truths: pd.DataFrame) -> pd.DataFrame:
    is_ahead = HORIZONS >= 0
    quantiles = forecast.quantiles[is_ahead]
    truth = truths.reindex(forecast.end_days[is_ahead])[forecast.locations].to_numpy()
    past = weekly_counts(then, settled_only=False)[forecast.locations].to_numpy()
    baseline = baseline_quantiles(past, int(is_ahead.sum()))
    horizon, location = np.indices(truth.shape)

    def covered(chance: float) -> FloatArray:
        low, high = interval(quantiles, chance)
        return (low <= truth) & (truth <= high)

    columns = {
        "location": np.array(forecast.locations)[location],
        "horizon": horizon,
        "wis": weighted_interval_score(quantiles, truth),
        "wis_baseline": weighted_interval_score(baseline, truth),
        "covered_50": covered(0.5),
        "covered_95": covered(0.95),
    }
    keys = {
        "reference_date": as_timestamps(np.full(truth.size, forecast.reference_day)),
        "target": forecast.series.target,
    }
    scores = pd.DataFrame(keys | {name: values.ravel() for name, values in columns.items()})
    return scores.dropna(subset=["wis", "wis_baseline"])
