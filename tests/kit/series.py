"""Counts as frames and as series, and what the product makes of them without a result folder."""

import numpy as np
import pandas as pd
from scipy import stats

from mobirisk.config.settings.areas import AreaCountSettings
from mobirisk.diseases import DISEASES
from mobirisk.io.surveillance.series import read_series
from mobirisk.surveillance.observation import observe
from mobirisk.surveillance.trend import trend_table

SATURDAY = "2026-03-07"
GENERATION = DISEASES["covid-19"].shedding


def daily(counts, end=SATURDAY, target="cases"):
    return pd.DataFrame({"date": pd.date_range(end=end, periods=len(counts)), target: counts})


def weekly(counts, end=SATURDAY, target="cases"):
    weeks = pd.date_range(end=end, periods=len(counts), freq="7D")
    return pd.DataFrame({"week_ending": weeks, target: counts})


def in_versions(final, shares, versions=20, rng=None, end=SATURDAY):
    """Publish daily counts each night. At k days old, a count shows `shares[k - 1]` of itself."""
    table = daily(final, end)
    shares = np.append(shares, np.ones(len(final)))[: len(final)]
    if rng is None:
        by_age = np.outer(final, shares).round()
    else:
        by_age = rng.multinomial(final, np.diff(shares, prepend=0)).cumsum(axis=1)
    parts = []
    for days in range(len(final) - versions + 1, len(final) + 1):
        known = by_age[np.arange(days), np.arange(days)[::-1]].astype(int)
        published = table["date"][days - 1] + pd.Timedelta(days=1)
        parts.append(table[:days].assign(cases=known, published=published))
    return pd.concat(parts, ignore_index=True)


def read(frame, **settings):
    return read_series(frame, AreaCountSettings(**{"cumulative": False} | settings)).series


def trend_of(frame):
    return trend_table(observe(read(frame)[0]), GENERATION)


def quantiles(predictions, target="cases", location="all"):
    """Return a row for each horizon, and a column for each level."""
    own = predictions[(predictions["target"] == target) & (predictions["location"] == location)]
    return own.pivot(index="horizon", columns="output_type_id", values="value")


def renewal_outbreak(rt, rng, first=50):
    """Draw daily infections from the renewal equation."""
    scale = GENERATION.sd_d**2 / GENERATION.mean_d
    weights = np.diff(stats.gamma.cdf(np.arange(0.5, 21), GENERATION.mean_d / scale, scale=scale))
    infections = [first] * 20
    for r in rt:
        infections.append(rng.poisson(r * np.average(infections[:-21:-1], weights=weights)))
    return np.array(infections[20:])
