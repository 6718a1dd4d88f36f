"""Check the nowcast on real versions, and the trend where the truth is known.

    python studies/trend_checks.py [AS_KNOWN.csv FINAL.csv]

The two files have daily `cases`, `admissions` and `deaths`: in versions, and as they ended up.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

from mobirisk.arrays import FloatArray
from mobirisk.config.settings.areas import AreaCountSettings
from mobirisk.diseases import Delay
from mobirisk.io.surveillance.series import read_series
from mobirisk.surveillance.forecast import forecast_all
from mobirisk.surveillance.observation import observe
from mobirisk.surveillance.scoring import MEDIAN, interval
from mobirisk.surveillance.series import as_dates
from mobirisk.surveillance.trend import trend_table

GENERATION = Delay(mean_d=4.8, sd_d=2.0)
SETTINGS = AreaCountSettings(cumulative=False)
DAYS = 126
OUTBREAKS = 100
# A week with so many times the count of the one before rose clearly.
CLEAR_RISE = 1.1


def check_nowcast(as_known: Path, final_file: Path) -> None:
    """Hold each version's last seven days, and its last whole week, against their final counts."""
    final = pd.read_csv(final_file, index_col="date", parse_dates=True).rolling(7).sum()
    for series in read_series(as_known, SETTINGS).series:
        truth = final[series.target]
        rows = []
        for day in series.published:
            observed = observe(series.as_known_on(day))
            trend = trend_table(observed, GENERATION)
            (forecast,) = forecast_all([observed])
            last = trend["date"].iloc[-1]
            saturday = pd.Timestamp(as_dates(forecast.end_days)[0])
            low, high = interval(forecast.quantiles[0, 0], 0.95)
            reported = trend.set_index("date")["reported"].rolling(7).sum()
            rows.append(
                {
                    "raw, 7 days": abs(reported[last] - truth[last]),
                    "estimate": abs(trend["estimate"][-7:].sum() - truth[last]),
                    "raw, whole week": abs(reported[saturday] - truth[saturday]),
                    "horizon -1": abs(forecast.quantiles[0, 0, MEDIAN] - truth[saturday]),
                    "covered": low <= truth[saturday] <= high,
                    "rose": truth[last] > CLEAR_RISE * truth[last - pd.Timedelta(days=7)],
                    "direction": trend["direction"].iloc[-1],
                }
            )
        table = pd.DataFrame(rows)
        in_rises = table["direction"][table["rose"]].value_counts().to_dict()
        sums = table.sum(numeric_only=True)
        print(
            f"{series.target}: error against the raw count's, last 7 days "
            f"{sums['estimate'] / sums['raw, 7 days']:.2f}, last whole week "
            f"{sums['horizon -1'] / sums['raw, whole week']:.2f} (covered {sums['covered']:.0f} of "
            f"{len(table)}); in clear rises {in_rises}"
        )


def trend_of(counts: FloatArray, period_days: int) -> pd.DataFrame:
    """Return the trend of daily counts, which are first summed if the period is longer."""
    sums = counts.reshape(-1, period_days).sum(axis=1)
    dates = pd.date_range("2026-01-03", periods=len(sums), freq=f"{period_days}D")
    (series,) = read_series(pd.DataFrame({"date": dates, "cases": sums}), SETTINGS).series
    return trend_table(observe(series), GENERATION)


def check_flat(rng: np.random.Generator) -> None:
    """Count how often counts with a constant mean are given a direction."""
    for period_days in (1, 7):
        called = []
        for mean in np.geomspace(0.5, 2000, 3 * OUTBREAKS):
            shape = rng.choice([3, 10, 50, 10_000])
            trend = trend_of(rng.poisson(mean * rng.gamma(shape, 1 / shape, DAYS)), period_days)
            called.append((trend["direction"] != "unclear").to_numpy())
        print(
            f"Flat, by {period_days} days: a direction on {np.mean(called):.1%} of all dates, and "
            f"on {np.mean(called, axis=0)[-1]:.1%} of last dates"
        )


def drawn_rt(kind: str, rng: np.random.Generator) -> FloatArray:
    """Return each day's true Rt."""
    day = np.arange(DAYS)
    if kind == "constant":
        return np.full(DAYS, rng.uniform(0.95, 1.15))
    if kind == "waves":
        return 1 + 0.3 * np.sin(day / rng.uniform(10, 20) + rng.uniform(-1, 1))
    if kind == "lockdown":
        return np.where(day < rng.integers(30, 50), 1.4, 0.85)
    return np.exp(rng.normal(0, 0.015, DAYS).cumsum())


def check_renewal(rng: np.random.Generator) -> None:
    """Count how often the 95% interval holds the Rt of an outbreak of the renewal equation."""
    scale_d = GENERATION.sd_d**2 / GENERATION.mean_d
    weights = np.diff(stats.gamma.cdf(np.arange(0.5, 21), GENERATION.mean_d / scale_d, 0, scale_d))
    for kind in ("constant", "waves", "lockdown", "drifting"):
        covered: dict[int, list[float]] = {1: [], 7: []}
        for _ in range(OUTBREAKS):
            rt = drawn_rt(kind, rng)
            infections = [50] * len(weights)
            for today in rt:
                pressure = np.average(infections[: -len(weights) - 1 : -1], weights=weights)
                infections.append(min(rng.poisson(today * pressure), 10**8))
            for period_days, shares in covered.items():
                trend = trend_of(np.array(infections[-DAYS:]), period_days)
                truth = rt[period_days - 1 :: period_days]
                shares.append(((trend["rt_low"] <= truth) & (truth <= trend["rt_high"])).mean())
        by_days, by_weeks = map(np.mean, covered.values())
        print(f"Rt {kind}: covered by days {by_days:.1%}, by weeks {by_weeks:.1%}")


if __name__ == "__main__":
    if sys.argv[1:]:
        check_nowcast(*map(Path, sys.argv[1:]))
    check_flat(np.random.default_rng(101))
    check_renewal(np.random.default_rng(102))
