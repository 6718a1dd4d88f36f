"""Means and paired differences over realisations, with Student's 95% intervals.

The interval is mean ± t(n − 1) · s / √n. Two runs share the random numbers of each realisation, so
their difference is taken realisation by realisation, which removes much of the noise. The main
assumption is that the mean over realisations is nearly normal.
"""

from typing import TypedDict

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import stdtrit

from mobirisk.arrays import FloatArray

_ENOUGH_FOR_QUANTILES = 30


class Estimate(TypedDict):
    """A mean of `n` values and its 95% interval, which is None for a single value.

    It is a dictionary because runs store it as JSON.
    """

    mean: float
    low: float | None
    high: float | None
    n: int


def mean_interval(values: ArrayLike, *, comparisons: int = 1) -> Estimate:
    """Return the mean of some independent values, with its 95% interval.

    As one of several `comparisons`, the interval is widened by Bonferroni's rule, so that all of
    them together hold their true means at least 95% of the time.
    """
    sample = np.asarray(values, dtype=float)
    count = len(sample)
    mean = float(sample.mean())
    if count < 2:
        return Estimate(mean=mean, low=None, high=None, n=count)
    critical = stdtrit(count - 1, 1 - 0.025 / comparisons)
    half_width = float(critical * sample.std(ddof=1) / np.sqrt(count))
    return Estimate(mean=mean, low=mean - half_width, high=mean + half_width, n=count)


def median_and_interval(values: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Return the median of realisations, which are the first axis, and the range of 95% of them.

    Ten realisations have no 2.5% quantile, so the range of so few is the normal one of their fourth
    roots.
    """
    median = np.median(values, axis=0)
    if len(values) >= _ENOUGH_FOR_QUANTILES:
        low, high = np.quantile(values, [0.025, 0.975], axis=0, method="weibull")
        return median, low, high
    margin = 1.96 * (values**0.25).std(axis=0, ddof=1) if len(values) > 1 else 0
    low = (median**0.25 - margin).clip(0) ** 4
    high = (median**0.25 + margin) ** 4
    return median, np.minimum(low, median), np.maximum(high, median)


def within(estimate: Estimate, *, lowest: float = -np.inf, highest: float = np.inf) -> Estimate:
    """Cut an interval back to what is possible, which Student's interval does not know."""
    low = estimate["low"]
    high = estimate["high"]
    if low is None or high is None:
        return estimate
    return Estimate(
        mean=estimate["mean"], low=max(low, lowest), high=min(high, highest), n=estimate["n"]
    )


def paired_difference(variant: pd.DataFrame, reference: pd.DataFrame, column: str) -> Estimate:
    """Estimate a column's `variant` minus `reference`, over the realisations that both have."""
    with_change = variant.set_index("realisation")[column]
    without_change = reference.set_index("realisation")[column]
    return mean_interval((with_change - without_change).dropna())


def describe(estimate: Estimate, digits: int = 1) -> str:
    """Write a difference with its sign and its interval, to some decimal places."""
    signed = f"+,.{digits}f"
    mean = estimate["mean"]
    low = estimate["low"]
    high = estimate["high"]
    if low is None or high is None:
        return f"{mean:{signed}} (one realisation, so no interval)"
    return f"{mean:{signed}} (95% interval {low:{signed}} to {high:{signed}})"
