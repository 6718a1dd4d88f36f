"""Means and paired differences over realisations, with Student's 95% intervals."""

from typing import TypedDict

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import stdtrit


class Estimate(TypedDict):
    """A mean of n values. One value gives no interval."""

    mean: float
    low: float | None
    high: float | None
    n: int


def mean_interval(values: ArrayLike) -> Estimate:
    """Return the mean with its 95% interval."""
    sample = np.asarray(values, dtype=float)
    n, mean = len(sample), float(sample.mean())
    if n < 2:
        return {"mean": mean, "low": None, "high": None, "n": n}
    half = float(stdtrit(n - 1, 0.975) * sample.std(ddof=1) / np.sqrt(n))
    return {"mean": mean, "low": mean - half, "high": mean + half, "n": n}


def paired_difference(variant: pd.DataFrame, reference: pd.DataFrame, column: str) -> Estimate:
    """Compare two summaries, realisation by realisation."""
    one, other = (table.set_index("realisation")[column] for table in (variant, reference))
    return mean_interval((one - other).dropna())


def describe(estimate: Estimate, digits: int = 1) -> str:
    """Write a difference with its sign and interval."""
    mean, low, high = estimate["mean"], estimate["low"], estimate["high"]
    if low is None or high is None:
        return f"{mean:+,.{digits}f} (one realisation, so no interval)"
    return f"{mean:+,.{digits}f} (95% interval {low:+,.{digits}f} to {high:+,.{digits}f})"
