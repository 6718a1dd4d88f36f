"""Counts that tell of the reporting and not of the epidemic.

Each of these would be read as a sudden fall or rise, and is known by its shape:

- **A gap:** no cases where many are usual. If the next report makes up for it, as Monday's does for
  a weekend, that report is spread over the gap. Otherwise the gap is unknown.
- **A backlog:** one count far above those on both sides. It is unknown.
- **A dip:** a few days far below the same weekdays a week before, as on holidays. They are unknown.
- **A tail that may be incomplete,** when there are no versions to learn its completeness from.

The thresholds are ours. A true sudden change is believed as soon as it lasts.
"""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from mobirisk.arrays import BoolArray, FloatArray, IntArray
from mobirisk.surveillance.series import DAYS_IN, Period

# Where so many cases are usual, chance hardly ever gives none.
_USUAL_THAT_RULES_OUT_ZERO = 10
_LONGEST_GAP_DAYS = 35
# A backlog is so many times the highest count before it. Weeks can truly treble.
_BACKLOG_FACTOR = {"day": 3, "week": 5, "month": 10}
_PERIODS_BEFORE_BACKLOG = {"day": 7, "week": 3, "month": 3}
_DIP_SHARE = 0.5
_DIP_STANDARD_DEVIATIONS = 4
_LONGEST_INCOMPLETE_TAIL_DAYS = 5
_TAIL_SHARE = 0.9


@dataclass
class Irregularities:
    """What was found. The arrays have an entry for each period."""

    counts: FloatArray
    """With each batch spread out, and NaN for what is unknown."""
    batches: list[slice] = field(default_factory=list)
    """The runs of periods that were all reported in the last of them."""
    found: dict[str, list[int]] = field(default_factory=dict)
    """The periods of each kind: "missed", "backlog", "dip" or "incomplete"."""

    def set_unknown(self, kind: str, periods: IntArray) -> None:
        """Leave some periods out."""
        self.counts[periods] = np.nan
        if len(periods):
            self.found.setdefault(kind, []).extend(periods.tolist())


def find_irregularities(
    counts: FloatArray, period: Period, *, may_be_incomplete: bool
) -> Irregularities:
    """Look through one series, in which an unknown count is NaN."""
    result = find_gaps(counts, period)
    result.set_unknown("backlog", np.flatnonzero(_is_backlog(result.counts, period)))
    if period == "day":
        expected = _expected_by_last_week(result.counts)
        if may_be_incomplete:
            result.set_unknown("incomplete", _incomplete_tail(result.counts))
        is_dip = result.counts < _DIP_SHARE * expected
        is_dip &= expected - result.counts > _DIP_STANDARD_DEVIATIONS * np.sqrt(expected)
        result.set_unknown("dip", np.flatnonzero(is_dip))
    elif may_be_incomplete and _ends_in_a_plunge(result.counts):
        result.set_unknown("incomplete", np.array([len(counts) - 1]))
    return result


def find_gaps(counts: FloatArray, period: Period) -> Irregularities:
    """Look only for gaps."""
    result = Irregularities(counts.copy())
    for gap in _runs(~(counts > 0)):
        _mend_gap(result, counts, gap, period)
    return result


def _ends_in_a_plunge(counts: FloatArray) -> bool:
    """Tell whether the last week or month has under half of what the two before it suggest."""
    if len(counts) < 4:
        return False
    earlier, before, last = counts[-3:]
    expected = min(earlier, before) * min(before / max(earlier, 1), 1)
    return bool(last < _DIP_SHARE * expected - _DIP_STANDARD_DEVIATIONS / 2 * np.sqrt(expected))


def _runs(is_marked: BoolArray) -> list[slice]:
    edges = np.flatnonzero(np.diff(is_marked, prepend=False, append=False))
    return [slice(start, stop) for start, stop in edges.reshape(-1, 2).tolist()]


def _mend_gap(result: Irregularities, reported: FloatArray, gap: slice, period: Period) -> None:
    length = gap.stop - gap.start
    usual = _usual_beside(result.counts, gap, period)
    if usual < _USUAL_THAT_RULES_OUT_ZERO or length * DAYS_IN[period] > _LONGEST_GAP_DAYS:
        return

    is_zero = reported[gap] == 0
    is_habit = period == "day" and is_zero.all() and _recurs_weekly(reported, gap)
    following = reported[gap.stop] if gap.stop < len(reported) else np.nan
    # On a log scale, it is then nearer to the count of the whole run than to that of one period.
    makes_up_for_it = following > usual * np.sqrt(length + 1)
    if makes_up_for_it or (is_habit and following > 0):
        batch = slice(gap.start, gap.stop + 1)
        result.counts[batch] = following / (length + 1)
        result.batches.append(batch)
    elif is_habit:
        result.counts[gap] = np.nan
    else:
        result.set_unknown("missed", gap.start + np.flatnonzero(is_zero))


def _usual_beside(counts: FloatArray, gap: slice, period: Period) -> float:
    """Return the count that the periods before a gap lead one to expect in it."""
    if period != "day":
        before = counts[: gap.start]
        before = before[np.isfinite(before)][-2:]
        return before.min() if len(before) else 0.0
    # A series may start on a weekend, and then only the days after can tell.
    starts_series = gap.stop < 7
    week = counts[gap.start : gap.start + 7] if starts_series else counts[: gap.start][-7:]
    week = week[np.isfinite(week)]
    return week.mean() if len(week) else 0.0


def _recurs_weekly(reported: FloatArray, gap: slice) -> bool:
    """Tell whether the same weekdays were 0 a week before, or else in the week after."""
    shift = -7 if gap.start >= 7 else 7
    other_week = reported[gap.start + shift : gap.stop + shift]
    return 0 < len(other_week) < 7 and bool((other_week == 0).all())


def _is_backlog(counts: FloatArray, period: Period) -> BoolArray:
    series = pd.Series(counts)
    before = series.shift().rolling(_PERIODS_BEFORE_BACKLOG[period], min_periods=3)
    is_spike = series > _BACKLOG_FACTOR[period] * before.max()
    is_spike &= before.mean() >= _USUAL_THAT_RULES_OUT_ZERO
    if period != "day":
        # After weeks of fast growth, a leap is just more of it.
        is_spike &= before.max() < 2 * before.min()
    stays_high = series.shift(-1).bfill() > series / 2
    return (is_spike & ~stays_high).to_numpy()


def _expected_by_last_week(counts: FloatArray) -> FloatArray:
    """Expect of each day the same weekday's count, times the usual change over a week."""
    series = pd.Series(counts)
    last_week = series.shift(7)
    change = (series + 1) / (last_week + 1)
    usual_change = change.shift().rolling(7, min_periods=3).median()
    # One high day, such as the one after a holiday, must not make a dip of the next week's.
    usual_day = series.shift().rolling(7, min_periods=3).median()
    return np.minimum(last_week * usual_change.fillna(1), usual_day).to_numpy()


def _incomplete_tail(counts: FloatArray) -> IntArray:
    """Return the last days, if they all fall short of what the two weeks before them suggest."""
    tail = _LONGEST_INCOMPLETE_TAIL_DAYS
    if len(counts) < tail + 14:
        return np.zeros(0, np.int64)
    week = counts[-tail - 7 : -tail]
    week_before = counts[-tail - 14 : -tail - 7]
    is_in_both = np.isfinite(week + week_before)
    change = (week[is_in_both].sum() + 1) / (week_before[is_in_both].sum() + 1)
    # Slower growth is no sign of missing reports, but a fall is.
    expected = counts[-tail - 7 : -7] * min(change, 1)

    is_short = ~(counts[-tail:] >= _TAIL_SHARE * expected)
    is_in_tail = np.logical_and.accumulate(is_short[::-1])[::-1]
    is_in_tail &= np.isfinite(expected + counts[-tail:])
    shortfall = (expected - counts[-tail:])[is_in_tail].sum()
    # Both weeks are noisy, so the variance is twice the count.
    is_beyond_chance = shortfall > 2 * np.sqrt(2 * expected[is_in_tail].sum())
    return len(counts) - tail + np.flatnonzero(is_in_tail & is_beyond_chance)
