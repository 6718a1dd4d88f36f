"""How complete the latest counts are, by the chain ladder (Mack 1993).

A count that was published d days after its period held some share of what it came to in the end.
That share is estimated from the counts that earlier versions had at the same delay. Their own final
values are estimated first, so the ladder is climbed from the oldest period to the newest.

It assumes that reporting is about as slow as it was in the last few versions. A share above 1 means
that counts are usually revised downwards.
"""

from typing import NamedTuple

import numpy as np

from mobirisk.arrays import FloatArray, IntArray

# The constants are ours.
_LONGEST_DELAY_DAYS = 120
_MOST_VERSIONS = 16
# Each version has this weight against the one after it.
_RECENCY = 0.8
# With so many versions from today's weekday, no others are used.
_ENOUGH_OF_WEEKDAY = 3
# A final value that rests on less than this share is too uncertain to learn from.
_LEAST_MATURITY = 0.5
# Up to about this size, a count says more about the share the larger it is.
_AMPLE_COUNT = 50
# Few counts are pulled towards the share of the period before, as if it had been seen in so many.
_PRIOR_COUNT = 1
# Before there are past errors, the part that is missing is uncertain by this share of itself.
_PRIOR_ERROR = 0.3


class Completeness(NamedTuple):
    """For each period, the share of its final count that the last version holds."""

    share: FloatArray
    log_sd: FloatArray
    """The standard deviation of the share's logarithm, without the noise of counting."""


def chain_ladder(totals: FloatArray, published: IntArray, last_days: IntArray) -> Completeness:
    """Estimate the last version's completeness. `totals` is by version and period."""
    share = np.ones(len(last_days))
    variance = np.zeros(len(last_days))
    delays = published[-1] - last_days
    teachers = _versions_to_learn_from(published)
    recency: FloatArray = np.power(_RECENCY, np.arange(len(teachers))[::-1])

    for period in np.flatnonzero(delays <= _LONGEST_DELAY_DAYS).tolist():
        earlier = _nearest(last_days, published[teachers] - delays[period])
        then = totals[teachers, earlier]
        final = totals[-1, earlier] / share[earlier].clip(_LEAST_MATURITY)
        is_usable = (earlier < period) & (share[earlier] >= _LEAST_MATURITY)
        is_usable &= (then >= 0) & (final >= 0)
        share_before = share[max(period - 1, 0)]
        if not is_usable.any():
            share[period] = share_before
            variance[period] = variance[max(period - 1, 0)]
            continue
        share[period], variance[period] = _share_at_delay(
            then[is_usable], final[is_usable], recency[is_usable], share_before
        )
        # The final values were estimates themselves.
        variance[period] += np.average(variance[earlier[is_usable]], weights=recency[is_usable])
    return Completeness(share, np.sqrt(variance))


def _versions_to_learn_from(published: IntArray) -> IntArray:
    """Prefer versions from the last one's weekday, since less is reported at weekends."""
    earlier = np.arange(len(published) - 1)
    of_weekday = earlier[(published[-1] - published[:-1]) % 7 == 0]
    recent = of_weekday[published[of_weekday] >= published[-1] - 7 * _MOST_VERSIONS]
    chosen = recent if len(recent) >= _ENOUGH_OF_WEEKDAY else earlier
    return chosen[-_MOST_VERSIONS:]


def _nearest(last_days: IntArray, days: IntArray) -> IntArray:
    """Return the period that ends nearest to each day."""
    return np.searchsorted((last_days[1:] + last_days[:-1]) / 2, days)


def _share_at_delay(
    then: FloatArray, final: FloatArray, recency: FloatArray, share_before: float
) -> tuple[float, float]:
    """Return the share that was in by then, and the variance of its logarithm."""
    # The weeks of a wave's peak would otherwise drown all others.
    weights = recency * (final.mean() + _AMPLE_COUNT) / (final + _AMPLE_COUNT)
    weights /= recency.max()
    prior_count = _PRIOR_COUNT * _AMPLE_COUNT / (_AMPLE_COUNT + weights @ final)
    share = (weights @ then + prior_count * share_before) / (weights @ final + prior_count)

    expected = share * final
    squares_beyond_chance = (then - expected) ** 2 - expected * abs(1 - share)
    square_weights = weights**2 / recency
    scatter = max(square_weights @ squares_beyond_chance, 0) / (square_weights @ expected**2 + 1)
    versions = recency.sum() ** 2 / (recency**2).sum()
    prior_variance = (_PRIOR_ERROR * (1 - share)) ** 2
    return share, scatter * (1 + 2 / versions) + prior_variance / versions
