"""The observation process: how much of each period's true count has been seen."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from mobirisk.arrays import BoolArray, FloatArray, IntArray
from mobirisk.surveillance.irregular import Irregularities, find_gaps, find_irregularities
from mobirisk.surveillance.nowcast import chain_ladder
from mobirisk.surveillance.series import CountSeries, as_dates

# Ours: a period of which less has been reported counts as not yet seen.
LEAST_SEEN_SHARE = 0.2
# A rate has no noise of counting, so it is scaled up to a count that has next to none.
_MEAN_COUNT_OF_A_RATE = 2000
# A rate that is 0 more often than this comes from small counts, and its least value is one case.
_MOST_ZEROS_OF_A_RATE = 0.05
_WEEKS_FOR_WEEKDAYS = 8
# Each weekday's effect is pulled towards none, as if that had been seen in so many cases.
_PRIOR_CASES_OF_WEEKDAY = 10
# An area with so many in one week does not have none in the next by chance.
_USUAL_OF_AREA = 20
_PERIODS_NAMED = 3
_NOTE_ON = {
    "missed": "0 for {dates} looks like a missed report",
    "backlog": "the leap on {dates} looks like a backlog",
    "dip": "the dip on {dates} looks like a holiday or a late report",
    "incomplete": "the counts for {dates} look incomplete",
}


class Sums(NamedTuple):
    """Counts for consecutive weeks or months, with an entry for each."""

    counts: FloatArray
    """The region's, as estimated for the whole period, or NaN if too little of it was seen."""
    seen_share: FloatArray
    log_sd: FloatArray
    """The uncertainty of `seen_share`."""
    seen: FloatArray
    """The region's counts as far as they were seen."""
    by_area: FloatArray
    """The same by period and area."""


@dataclass(frozen=True, kw_only=True)
class Observed:
    """A series as it is modelled. The arrays have an entry for each period."""

    series: CountSeries
    scale: float
    """Turns a rate into a count. For counts it is 1."""
    counts: FloatArray
    """The region's, scaled, as far as they have been reported. NaN is unknown."""
    with_oddities: FloatArray
    """The same, but with the dips and backlogs, which the final count will hold too."""
    by_area: FloatArray
    completeness: FloatArray
    completeness_log_sd: FloatArray
    weekday_effect: FloatArray
    """A day's expected count over its week's mean. For weeks and months it is 1."""
    is_own_report: BoolArray
    """False for the copies that were made in spreading a report over several periods."""
    notes: list[str]

    def sums(self, last_day: int) -> Sums:
        """Add days up into weeks, of which the last ends on a day. Other periods stay."""
        last_days = self.series.last_days
        days = 7 if self.series.period == "day" else 1
        periods = int(np.searchsorted(last_days, last_day, side="right"))
        beyond = max(last_day - last_days[-1], 0) if days > 1 else 0
        before = -(periods + beyond) % days

        def summed(values: FloatArray) -> FloatArray:
            padding = [(before, beyond)] + [(0, 0)] * (values.ndim - 1)
            padded = np.pad(values[:periods], padding)
            return padded.reshape(-1, days, *values.shape[1:]).sum(axis=1)

        is_seen = np.isfinite(self.counts)
        share_of_week = np.where(is_seen, self.weekday_effect / days, 0)
        seen = share_of_week * self.completeness
        seen_share = summed(seen)
        usable_share = np.where(seen_share >= LEAST_SEEN_SHARE, seen_share, np.nan)
        completed = np.nan_to_num(self.counts / self.completeness.clip(LEAST_SEEN_SHARE))
        return Sums(
            counts=summed(completed) / np.where(usable_share > 0, summed(share_of_week), np.nan),
            seen_share=usable_share,
            # The errors of neighbouring days go together, so they add up in full.
            log_sd=summed(seen * self.completeness_log_sd) / usable_share,
            seen=summed(np.nan_to_num(self.counts)),
            by_area=summed(np.where(is_seen[:, None], self.by_area, 0)),
        )


def observe(series: CountSeries) -> Observed:
    """Find how complete the last version is, and leave out what says nothing of the epidemic."""
    mended, notes_on_areas = _without_gaps_of_areas(series)
    by_version = mended.totals()
    totals = by_version[-1]
    scale = _scale_of_rate(totals) if series.is_rate else 1.0
    completeness, log_sd = chain_ladder(scale * by_version, series.published, series.last_days)

    is_seen = (completeness >= LEAST_SEEN_SHARE) & (totals >= 0)
    completed = np.where(is_seen, scale * totals / completeness.clip(LEAST_SEEN_SHARE), np.nan)
    irregular = find_irregularities(
        completed, series.period, may_be_incomplete=len(series.published) == 1
    )

    by_area = scale * np.where(mended.latest >= 0, mended.latest, np.nan)
    is_own_report = np.ones(len(totals), bool)
    for batch in irregular.batches:
        periods = batch.stop - batch.start
        by_area[batch] = by_area[batch.stop - 1] / periods
        is_own_report[batch] = np.arange(periods) == periods // 2

    weekday_effect = np.ones(len(totals))
    if series.period == "day":
        weekday_effect = _weekday_effects(irregular.counts, series.last_days)
    with_oddities = irregular.counts.copy()
    oddities = irregular.found.get("dip", []) + irregular.found.get("backlog", [])
    with_oddities[oddities] = completed[oddities]
    return Observed(
        series=series,
        scale=scale,
        counts=irregular.counts * completeness,
        with_oddities=with_oddities * completeness,
        by_area=by_area,
        completeness=completeness,
        completeness_log_sd=log_sd,
        weekday_effect=weekday_effect,
        is_own_report=is_own_report,
        notes=_notes(series, irregular) + notes_on_areas,
    )


def _without_gaps_of_areas(series: CountSeries) -> tuple[CountSeries, list[str]]:
    """Mend the weeks for which single areas report 0, and name the areas that lack the last one."""
    if not series.is_by_area:
        return series, []
    counts = series.latest.copy()
    if series.period != "day" and not series.is_rate:
        has_others = series.reported_totals(counts) > 0
        drops_to_0 = (counts[1:] == 0) & (counts[:-1] >= _USUAL_OF_AREA) & has_others[1:, None]
        for area in np.flatnonzero(drops_to_0.any(axis=0)):
            counts[:, area] = find_gaps(counts[:, area], series.period).counts
    lacking = np.array(series.locations)[np.isnan(counts[-1])]
    notes = []
    if len(lacking):
        notes.append(
            f"{series.target.capitalize()}: {len(lacking):,} areas have no usable count for the "
            f"last {series.period}, such as {lacking[0]}. They are taken to keep their share of "
            "the region."
        )
    return replace(series, versions=np.concatenate([series.versions[:-1], counts[None]])), notes


def _scale_of_rate(rates: FloatArray) -> float:
    positive = rates[rates > 0]
    if not len(positive):
        return 1.0
    if (rates == 0).mean() > _MOST_ZEROS_OF_A_RATE:
        return 1 / positive.min()
    return _MEAN_COUNT_OF_A_RATE / positive.mean()


def _weekday_effects(counts: FloatArray, days: IntArray) -> FloatArray:
    """Compare each weekday with the centred mean of seven days, over the weeks around it.

    The effects change as reporting does, so each block of weeks has its own. They are counted back
    from the last day, and each is estimated from itself and the weeks just before.
    """
    centred_mean = np.convolve(counts, np.ones(7) / 7)[3:-3] if len(counts) else counts
    centred_mean[:3] = np.nan
    centred_mean[-3:] = np.nan
    is_usable = np.isfinite(centred_mean)
    # A geometric mean would be exact under growth. This one errs alike on every weekday.
    seen = np.where(is_usable, counts, 0)
    expected = np.where(is_usable, centred_mean, 0)

    effects = np.ones(len(counts))
    window = 7 * _WEEKS_FOR_WEEKDAYS
    for end in range(len(counts), 0, -window // 2):
        start = max(end - window, 0)
        basis = slice(start, start + window)
        weekday = days[basis] % 7
        seen_by_weekday = np.bincount(weekday, seen[basis], 7) + _PRIOR_CASES_OF_WEEKDAY
        expected_by_weekday = np.bincount(weekday, expected[basis], 7) + _PRIOR_CASES_OF_WEEKDAY
        ratio = seen_by_weekday / expected_by_weekday
        effects[:end] = (ratio / ratio.mean())[days[:end] % 7]
    return effects


def _notes(series: CountSeries, irregular: Irregularities) -> list[str]:
    notes = []
    for kind, periods in irregular.found.items():
        named = as_dates(series.last_days[periods[-_PERIODS_NAMED:]])
        dates = ", ".join(map(str, named))
        if series.period != "day":
            dates = f"the {series.period}{'s' * (len(named) > 1)} ending {dates}"
        if len(periods) > _PERIODS_NAMED:
            dates += f" and {len(periods) - _PERIODS_NAMED:,} earlier"
        finding = _NOTE_ON[kind].format(dates=dates)
        notes.append(f"{series.target.capitalize()}: {finding}, so the trend does without.")
    return notes
