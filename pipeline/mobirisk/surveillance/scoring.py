"""The weighted interval score (Bracher et al. 2021), and the baseline that it is held against."""

import functools

import numpy as np

from mobirisk.arrays import FloatArray

LEVELS = np.array([0.01, 0.025, *(step / 20 for step in range(1, 20)), 0.975, 0.99])
"""The quantile levels that forecast hubs ask for."""
MEDIAN = len(LEVELS) // 2
_BASELINE_PATHS = 256


def weighted_interval_score(
    quantiles: FloatArray, truth: FloatArray, levels: FloatArray = LEVELS
) -> FloatArray:
    """Return twice the mean pinball loss. The levels are the last axis of `quantiles`."""
    error = np.asarray(truth)[..., None] - quantiles
    return 2 * np.maximum(levels * error, (levels - 1) * error).mean(axis=-1)


def interval(quantiles: FloatArray, chance: float) -> tuple[FloatArray, FloatArray]:
    """Return the ends of the central interval that has some chance, such as 0.95."""
    lower = int(np.abs(LEVELS - (1 - chance) / 2).argmin())
    return quantiles[..., lower], quantiles[..., -1 - lower]


def baseline_quantiles(counts: FloatArray, steps: int) -> FloatArray:
    """Repeat the last value, spread by sums of past changes and their negatives.

    `counts` is by period and location, and the result is by step, location and level.
    """
    is_known = np.isfinite(counts)
    last_known = len(counts) - 1 - is_known[::-1].argmax(axis=0)
    last_value = counts[last_known, np.arange(counts.shape[1])]

    # Sorting puts the unknown changes last, where no draw reaches them.
    sizes = np.sort(np.abs(np.diff(counts, axis=0, prepend=np.nan)), axis=0).T
    known_sizes = np.isfinite(sizes).sum(axis=1)
    signed_rank = _even_draws(steps)
    drawn = (np.abs(signed_rank.ravel()) * known_sizes[:, None]).astype(int)
    drawn_sizes = np.nan_to_num(np.take_along_axis(sizes, drawn, axis=1))
    changes = np.sign(signed_rank) * drawn_sizes.reshape(-1, *signed_rank.shape)
    paths = np.sort(changes.cumsum(axis=1), axis=2)

    spread = paths[..., (LEVELS * _BASELINE_PATHS).astype(int)]
    symmetric = (spread - spread[..., ::-1]) / 2
    return (last_value[:, None, None] + symmetric).clip(0).transpose(1, 0, 2)


@functools.cache
def _even_draws(steps: int) -> FloatArray:
    """Return numbers from −1 to 1, by step and path. Sobol's points lie more evenly than random."""
    from scipy.stats import qmc

    points = qmc.Sobol(steps, scramble=False).random(_BASELINE_PATHS).T
    return 2 * (points + 0.5 / _BASELINE_PATHS) - 1
