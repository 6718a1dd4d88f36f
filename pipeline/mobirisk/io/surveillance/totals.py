"""Running totals: how to know them, and how to get the new cases from them.

A total can fall for four reasons, and each is treated in its own way.

- **A restart,** as of a year-to-date total in January. The new total is that period's count.
- **A dip:** most of the total is missing for a while. Those totals are unknown.
- **A spike:** a few totals are far too high, and the next goes on from those before. They are
  unknown too.
- **A correction.** It is taken from the periods just before, so that the sum stays the last total.

The thresholds that tell them apart are ours. Arrays have a row for each date, and a column for each
series, such as an area.
"""

import numpy as np
import pandas as pd

from mobirisk.arrays import BoolArray, FloatArray, IntArray
from mobirisk.errors import InputError, UndecidedError
from mobirisk.io.surveillance.count_columns import SAYS_CUMULATIVE, SAYS_NEW, SAYS_TOTAL
from mobirisk.io.surveillance.count_rows import CountRows
from mobirisk.io.tabular.names import words

# Up to one step in so many may be a correction.
_STEPS_PER_FALL = 12
_LARGEST_CORRECTION_SHARE = 0.1
# New cases would hardly rise so often without a fall: in their sum, or else in all series.
_TELLING_RISES_OF_SUM = 5
_TELLING_RISES_OF_SERIES = 10
_FEWEST_STEPS = 3
# A total that keeps less than this share has dipped or restarted.
_LEAST_KEPT_SHARE = 0.5
_SHORTEST_SEASON_DAYS = 200
_LONGEST_SPIKE_DATES = 3
# Missing parts that hold no more than this share of a total leave it known.
_NEGLIGIBLE_SHARE = 0.02
# A part's first total is taken for new cases up to this, or up to twice its largest later rise.
_FEW_FIRST_CASES = 5


def is_cumulative(rows: CountRows, days: FloatArray, counts: FloatArray) -> bool:
    """Tell running totals from counts by the setting, or by their name and shape, or ask."""
    table = rows.table
    key = f"{table.section}.cumulative"
    if rows.is_line_list:
        return False
    by_series = pd.DataFrame(counts)
    is_step = ~restarts(days, counts)[1:]
    steps = by_series.diff().to_numpy()[1:][is_step]
    falls = int((steps < 0).sum())
    rises = int((steps > 0).sum())

    said = set(words(table.name("count")))
    is_named = any(word.startswith(SAYS_CUMULATIVE) for word in said)
    given = rows.settings.cumulative
    if given and falls > max(rises / 2, _FEWEST_STEPS):
        raise InputError(
            f'{table.path}: {key} is true, but "{table.name("count")}" falls {falls:,} times and '
            f"rises {rises:,} times.\nIf the file now has new cases, set {key} to false."
        )
    if given is not None:
        return given
    if is_named:
        most_falls = rises // _STEPS_PER_FALL if said & SAYS_NEW else max(rises / 2, _FEWEST_STEPS)
        table.ask(
            falls > most_falls,
            "count",
            doubt=f"is a running total by its column's name, but the column falls {falls:,} times",
            key="cumulative",
            how="to true if these are running totals, or else to false",
        )
        return True
    if said & SAYS_NEW:
        return False

    total = by_series.ffill().sum(axis=1).to_numpy()
    steps_of_sum = np.diff(total)[is_step]
    sum_falls = steps_of_sum < 0
    are_small = -steps_of_sum <= _LARGEST_CORRECTION_SHARE * total[1:][is_step] + 1
    sum_rises = sum_falls.sum() <= len(steps_of_sum) // _STEPS_PER_FALL and are_small.all()
    # While an outbreak grows, the sum of new cases only rises too, but single areas' do not.
    each_rises = falls <= np.isfinite(steps).sum() // _STEPS_PER_FALL
    is_named_total = sum_rises and bool(said & SAYS_TOTAL)
    if is_named_total and each_rises:
        return True
    sum_tells = sum_rises and (steps_of_sum > 0).sum() >= _TELLING_RISES_OF_SUM
    series_tell = each_rises and rises >= _TELLING_RISES_OF_SERIES and len(steps) >= _FEWEST_STEPS
    if is_named_total or sum_tells or (series_tell and falls <= rises // _STEPS_PER_FALL):
        raise UndecidedError(
            f"{table.path}: the counts next to never fall, so they look cumulative.\n"
            f"Set {key} to true if they are running totals, or else to false.",
            key,
        )
    return False


def restarts(days: FloatArray, totals: FloatArray) -> BoolArray:
    """Mark the dates on which all totals begin again, as at New Year or a new season."""
    by_series = pd.DataFrame(totals).ffill()
    raw_total = by_series.sum(axis=1)
    is_spike = _is_spike(raw_total.to_numpy(), raw_total.to_numpy())
    total = raw_total.mask(is_spike).ffill().to_numpy()
    before = np.append(0, total[:-1])
    after = np.append(total[1:], np.nan)
    month = days.astype("datetime64[D]").astype("datetime64[M]").astype(int) % 12
    is_first_of_year = (month == 0) & (np.append(0, month[:-1]) != 0)
    # A numbered week that holds 1 January may start in December.
    is_first_of_year |= np.append(is_first_of_year[1:], False)
    stays_low = (after < _LEAST_KEPT_SHARE * before) & (after > total)
    is_restart = (total < _LEAST_KEPT_SHARE * before) & (is_first_of_year | stays_low)
    # One large series can pull the sum down alone.
    falling = (by_series.diff() < 0).sum(axis=1).to_numpy()
    with_cases = (by_series.shift().where(~np.isnan(totals)) > 0).sum(axis=1).to_numpy()
    is_restart &= falling > with_cases / 2
    most_restarts = (days[-1] - days[0]) // _SHORTEST_SEASON_DAYS + 1 if len(days) else 0
    if is_restart.sum() > most_restarts:
        # Counts that collapse so often are waves of new cases, and no totals.
        return np.zeros_like(is_restart)
    return is_restart


def new_cases(
    low: FloatArray, high: FloatArray, is_restart: BoolArray
) -> tuple[FloatArray, FloatArray]:
    """Return the range of new cases in each period after the first, from that of its total."""
    low = low.copy()
    high = high.copy()
    for span in np.split(np.arange(len(low)), np.flatnonzero(is_restart)):
        highest_before = np.fmax.accumulate(low[span])
        for series in np.flatnonzero((high[span] < highest_before).any(axis=0)):
            low[span, series], high[span, series] = _mended(low[span, series], high[span, series])

    low_before = np.where(is_restart[1:, None], 0, low[:-1])
    high_before = np.where(is_restart[1:, None], 0, high[:-1])
    return low[1:] - high_before, high[1:] - low_before


def _mended(low: FloatArray, high: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Make one series' outliers unknown, and take its corrections from the periods before them.

    After a large fall that is never made up, the totals go on from their new level. That one step
    stays negative.
    """
    is_outlier = _is_outlier(low, high)
    low = np.where(is_outlier, np.nan, low)
    high = np.where(is_outlier, np.nan, high)

    last_known = pd.Series(low).ffill().shift().to_numpy()
    level = np.cumsum(high < _LEAST_KEPT_SHARE * last_known)
    lowest_after = pd.Series(high)[::-1].groupby(level[::-1]).cummin()[::-1].to_numpy()
    return np.minimum(low, lowest_after), np.minimum(high, lowest_after)


def _is_outlier(low: FloatArray, high: FloatArray) -> BoolArray:
    """Mark the spikes and the dips of one series that has no restart."""
    is_spike = _is_spike(low, high)
    highest_before = np.fmax.accumulate(np.where(is_spike, np.nan, low))
    highest_after = np.fmax.accumulate(np.where(is_spike, np.nan, high)[::-1])[::-1]
    is_far_below = high < _LEAST_KEPT_SHARE * highest_before
    is_last = np.arange(len(high)) == len(high) - 1
    is_dip = is_far_below & ((highest_after >= highest_before) | (high == 0) | is_last)
    return is_spike | is_dip


def _is_spike(low: FloatArray, high: FloatArray) -> BoolArray:
    """Mark short runs of totals that are over twice those on both sides, where the sides agree."""
    is_spike = np.zeros(len(low), bool)
    dates = np.flatnonzero(~np.isnan(high))
    low = low[dates]
    high = high[dates]
    for fall in np.flatnonzero(high[1:] < _LEAST_KEPT_SHARE * low[:-1]) + 1:
        level = high[fall]
        ordinary = np.flatnonzero(_LEAST_KEPT_SHARE * low[:fall] <= level)
        if not len(ordinary) or fall - ordinary[-1] - 1 > _LONGEST_SPIKE_DATES:
            continue
        before = ordinary[-1]
        sides_agree = level >= (1 - _LARGEST_CORRECTION_SHARE) * low[before]
        # If the totals next move back up to the run's height, it is the fall that was wrong.
        later = high[fall:][high[fall:] != level]
        is_dip = later[0] >= low[fall - 1] if len(later) else level == 0
        if sides_agree and not is_dip:
            is_spike[dates[before + 1 : fall]] = True
    return is_spike


def _without_outliers(days: FloatArray, totals: FloatArray) -> FloatArray:
    totals = totals.copy()
    for span in np.split(np.arange(len(totals)), np.flatnonzero(restarts(days, totals))):
        is_far_below = totals[span] < _LEAST_KEPT_SHARE * np.fmax.accumulate(totals[span])
        for series in np.flatnonzero(is_far_below.any(axis=0)):
            own = totals[span, series]
            totals[span, series] = np.where(_is_outlier(own, own), np.nan, own)
    return totals


def sum_of_parts(
    days: FloatArray, parts: FloatArray, series_of_part: IntArray, series: int, *, carries: bool
) -> tuple[FloatArray, BoolArray]:
    """Add up the running totals of parts, such as regions or ages, into those of `series` series.

    A sum is unknown while more than a negligible share of it is missing, dips or spikes. With
    `carries`, a part without a total has had no new case. Also mark the sums that lack a part.
    """
    is_absent = np.isnan(parts)
    by_part = pd.DataFrame(_without_outliers(days, parts))
    carried = by_part.ffill().bfill().fillna(0).to_numpy()
    is_missing = by_part.isna().to_numpy()

    is_before = np.logical_and.accumulate(is_absent)
    is_after = np.logical_and.accumulate(is_absent[::-1])[::-1]
    is_successor, is_replaced = _changes_of_parts(carried, is_before, is_after, series_of_part)
    largest_rise = np.diff(carried, axis=0).max(axis=0, initial=0)
    starts_from_0 = carried[0] <= np.maximum(2 * largest_rise, _FEW_FIRST_CASES)
    is_zero = (is_before & (starts_from_0 | is_successor | carries)) | (is_after & is_replaced)
    carried = np.where(is_zero, 0, carried)
    is_missing = is_missing & ~(is_absent & carries)

    def summed(values: FloatArray) -> FloatArray:
        sums = np.zeros((series, len(days)))
        np.add.at(sums, series_of_part, values.T)
        return sums.T

    total = summed(carried)
    missing = summed(carried * is_missing)
    return np.where(missing > _NEGLIGIBLE_SHARE * total, np.nan, total), missing > 0


def _changes_of_parts(
    carried: FloatArray, is_before: BoolArray, is_after: BoolArray, series_of_part: IntArray
) -> tuple[BoolArray, BoolArray]:
    """Mark the parts that take over others' cases on some date, as new bands do, and the others."""
    dates = len(carried)
    begins = series_of_part * (dates + 1) + is_before.sum(axis=0)
    ends = series_of_part * (dates + 1) + dates - is_after.sum(axis=0)
    size = (series_of_part.max() + 1) * (dates + 1)
    gained = np.bincount(begins, carried[0], size)
    lost = np.bincount(ends, carried[-1], size)
    is_change = (lost > 0) & (gained >= (1 - _LARGEST_CORRECTION_SHARE) * lost)
    return is_change[begins], is_change[ends]


def corrected(counts: pd.Series) -> pd.Series:
    """Take each negative count from the periods just before it, so that the total stays."""
    totals = counts.cumsum()[::-1].cummin()[::-1].clip(lower=0)
    return totals.diff().fillna(totals)
