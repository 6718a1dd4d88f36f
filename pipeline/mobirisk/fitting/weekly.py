"""The counts that a simulated city is steered by: whole weeks, and a path of the forecast."""

import numpy as np
import pandas as pd
from scipy.special import ndtri

from mobirisk.arrays import FloatArray
from mobirisk.fitting.deconvolution import WeeklyCounts
from mobirisk.surveillance.forecast import last_whole_day
from mobirisk.surveillance.observation import Observed
from mobirisk.surveillance.scoring import LEVELS

# A count that is nearer to complete is taken as it stands, so that it is the same every night.
_SETTLED_WITHIN = 0.03
_FEWEST_DAYS_OF_A_WEEK = 4
# Ours: an area's own cases weigh as much as the region's rate once so many are expected.
_PRIOR_CASES = 15


def known_weeks(observed: Observed) -> pd.Series:
    """Return the region's count for each whole week that has one, by its last day since 1970."""
    series = observed.series
    is_settled = np.abs(observed.completeness - 1) < _SETTLED_WITHIN
    completed = observed.with_oddities / np.where(is_settled, 1, observed.completeness.clip(1e-9))
    counts = pd.Series(completed, series.last_days)
    if series.period == "day":
        counts = 7 * counts.rolling(7, min_periods=_FEWEST_DAYS_OF_A_WEEK).mean()
        counts = counts[(counts.index - last_whole_day(series)) % 7 == 0]
    return counts.dropna().round()


def with_forecast(
    known: pd.Series,
    forecast: pd.DataFrame | None,
    chances: FloatArray,
    day_0: int,
    delay: FloatArray,
) -> WeeklyCounts:
    """Go on from the known weeks along one quantile of the forecast for each realisation.

    `forecast` has a row for each week's last day, and a column for each level. Its first row is
    the nowcast, which takes the place of the last known week.
    """
    paths = np.zeros((len(chances), 0))
    last_days = known.index.to_numpy()
    if forecast is not None:
        known = known[known.index < forecast.index[0]]
        by_week = [np.interp(ndtri(chances), ndtri(LEVELS), row) for row in forecast.to_numpy()]
        paths = np.column_stack(by_week)
        last_days = np.append(known.index, forecast.index)
    counts = np.hstack([np.tile(known.to_numpy(), (len(chances), 1)), paths])
    # The nowcast is as noisy as any week that has happened.
    is_forecast = np.arange(len(last_days)) > len(known)
    return WeeklyCounts(last_days - day_0, counts, is_forecast, delay)


def area_risks(observed: Observed, weeks: int, day_0: int, delay_d: float) -> FloatArray:
    """Return each area's infections for each resident, over the region's, by week of the study.

    They are those of the three weeks of counts around the one that the infections would show in.
    """
    series = observed.series
    counts = np.where(series.latest >= 0, series.latest, np.nan)
    is_known = np.isfinite(counts)
    rate = np.nansum(counts, axis=1) / (is_known @ series.people).clip(1)
    expected = is_known * np.outer(rate, series.people)
    shown_on = (day_0 + 7 * np.arange(weeks) + delay_d).clip(max=series.last_days[-1])
    is_near = np.abs(series.last_days - shown_on[:, None]) <= (
        15 if series.period == "month" else 10
    )
    observed_near = is_near @ np.nan_to_num(counts)
    return (observed_near + _PRIOR_CASES) / (is_near @ expected + _PRIOR_CASES)
