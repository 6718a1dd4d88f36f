"""One target's counts, in every version that was published."""

from dataclasses import dataclass, replace
from typing import Literal, Self

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from mobirisk.arrays import FloatArray, IntArray

Period = Literal["day", "week", "month"]

# In this order, the report tells of them.
TARGETS = ("cases", "admissions", "deaths", "value")
REGION = "all"
"""The location that stands for the whole region."""
DAYS_IN = {"day": 1.0, "week": 7.0, "month": 365.25 / 12}
FEWEST_PERIODS = 4

# With less of the region than this, its total is unknown.
_LEAST_KNOWN_SHARE = 0.1
_HALF_LIFE_OF_SHARES_DAYS = 28


@dataclass(frozen=True, kw_only=True)
class CountSeries:
    """Counts for consecutive periods, for the whole region or for each of its areas."""

    target: str
    """One of `TARGETS`. A "value" is a rate or a percentage, and the others are counts."""
    period: Period
    last_days: IntArray
    locations: list[str]
    """The areas' ids, or just `REGION`."""
    versions: FloatArray
    """By version, period and location. It is NaN where a version has no count."""
    published: IntArray
    """The day of each version, from the oldest."""
    people: FloatArray
    """By location, and NaN where it is not known."""
    is_percent: bool = False
    """Whether it is a rate that cannot exceed 100."""
    neighbours: csr_array | None = None
    """Links each area to itself and to those that it borders."""

    @property
    def is_by_area(self) -> bool:
        """Whether the locations are areas."""
        return self.locations != [REGION]

    @property
    def is_rate(self) -> bool:
        """Whether the numbers are rates or percentages, which are not added up."""
        return self.target == "value"

    @property
    def latest(self) -> FloatArray:
        """The last version, by period and location."""
        return self.versions[-1]

    @property
    def first_days(self) -> IntArray:
        """The day on which each period starts."""
        if self.period == "month":
            return (
                as_dates(self.last_days).astype("datetime64[M]").astype("datetime64[D]").astype(int)
            )
        return self.last_days - int(DAYS_IN[self.period]) + 1

    @property
    def known_periods(self) -> int:
        """How many periods have any count in the last version."""
        return int(np.isfinite(self.latest).any(axis=1).sum())

    def as_known_on(self, day: int) -> Self:
        """Return the versions up to a day, and the periods that had ended before it.

        Before the first version there is no record of what was known, so that one is cut short.
        """
        versions = max(1, int(np.searchsorted(self.published, day, side="right")))
        has_count = np.isfinite(self.versions[versions - 1]).any(axis=1)
        known = np.flatnonzero(has_count & (self.last_days < day))
        periods = slice(known[0], known[-1] + 1) if len(known) else slice(0)
        return replace(
            self,
            last_days=self.last_days[periods],
            versions=self.versions[:versions, periods],
            published=np.minimum(self.published[:versions], day),
        )

    def reported_totals(self, counts: FloatArray) -> FloatArray:
        """Add up the last axis as it stands. Rates are averaged, by population if that is known."""
        is_known = np.isfinite(counts)
        weights = np.ones(len(self.locations))
        if self.is_rate and np.isfinite(self.people).all():
            weights = self.people
        totals = np.where(is_known, counts, 0) @ weights
        if self.is_rate:
            totals /= np.maximum(is_known @ weights, np.finfo(float).tiny)
        return np.where(is_known.any(axis=-1), totals, np.nan)

    def totals(self) -> FloatArray:
        """Return the region's counts by version, so that an area which fails to report is no fall.

        Such an area is taken to stand to the others as it did when it last reported, or first did.
        """
        totals = self.reported_totals(self.versions)
        if not self.is_by_area:
            return totals
        usual = self._usual_shares()
        of_known = self.reported_totals(np.where(np.isfinite(self.versions), usual, np.nan))
        known_share = of_known / self.reported_totals(usual)
        return totals / np.where(known_share < _LEAST_KNOWN_SHARE, np.nan, known_share)

    def _usual_shares(self) -> FloatArray:
        """Return each area's recent counts, over a chained index of the areas that report."""
        counts = pd.DataFrame(self.latest.clip(0))
        before = counts.ffill().shift()
        is_in_both = counts.notna() & counts.shift().notna()
        is_in_both[~is_in_both.any(axis=1)] = counts.notna() & before.notna()
        cushion = np.nanmean(self.latest.clip(0)) / 100 + np.finfo(float).tiny
        change = (counts[is_in_both].sum(axis=1) + cushion) / (
            before[is_in_both].sum(axis=1) + cushion
        )
        index = counts.notna().mul(change.cumprod(), axis=0).where(counts.notna())

        half_life = _HALF_LIFE_OF_SHARES_DAYS / DAYS_IN[self.period]
        shares = (counts + cushion).ewm(halflife=half_life).mean() / index.ewm(
            halflife=half_life
        ).mean()
        return shares.bfill().fillna(np.finfo(float).tiny).to_numpy()


def as_dates(days: IntArray) -> np.ndarray:
    """Return numbers of days as dates."""
    return np.asarray(days).astype("datetime64[D]")


def as_timestamps(days: IntArray) -> np.ndarray:
    """Return numbers of days as a result table has them."""
    return as_dates(days).astype("datetime64[ms]")


def months_later(last_day: int, months: IntArray) -> IntArray:
    """Return the last days of the months that lie so many after a day's own."""
    month = np.datetime64(int(last_day), "D").astype("datetime64[M]")
    first_of_next = (month + months + 1).astype("datetime64[D]")
    return first_of_next.astype(np.int64) - 1
