"""Random numbers that depend on what they are for, never on the order of drawing.

A stream is named by the seed, a purpose and any indices such as the day. Its n-th number is a
hash of the name and n, where n is usually the person. Results therefore do not depend on workers,
and two models that ask for the same number get the same number.
"""

import hashlib

import numpy as np
from scipy.special import ndtri

from mobirisk.arrays import FloatArray, IntArray
from mobirisk.compiled import kernel


def stream(seed: int, purpose: str, *indices: int) -> int:
    """Return the key of one stream."""
    name = "/".join([str(seed), purpose, *map(str, indices)])
    return int.from_bytes(hashlib.sha256(name.encode()).digest()[:8], "little", signed=True)


@kernel
def uniform_at(key: int, counter: int) -> float:
    """Return one number in (0, 1): the SplitMix64 output at a position of a stream."""
    z = np.uint64(key) + np.uint64(counter) * np.uint64(0x9E3779B97F4A7C15)
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    z = z ^ (z >> np.uint64(31))
    return (float(z >> np.uint64(12)) + 0.5) / 2.0**52


@kernel
def uniform(key: int, counters: IntArray) -> FloatArray:
    """Return the stream's uniform number at each counter."""
    numbers = np.empty(len(counters))
    for i in range(len(counters)):
        numbers[i] = uniform_at(key, counters[i])
    return numbers


def normal(key: int, counters: IntArray) -> FloatArray:
    """Return standard normal numbers."""
    return ndtri(uniform(key, counters))


def exponential(key: int, counters: IntArray) -> FloatArray:
    """Return exponential numbers with mean 1."""
    return -np.log(uniform(key, counters))


def choose(key: int, counters: IntArray, weights: FloatArray) -> IntArray:
    """Return indices drawn in proportion to the weights."""
    total = np.cumsum(weights)
    return np.searchsorted(total, uniform(key, counters) * total[-1])


def chosen_few(key: int, count: int, chance: float) -> IntArray:
    """Pick each of `count` with a chance. Geometric jumps make the work follow the picked."""
    if not 0 < chance < 1:
        return np.arange(count if chance else 0)
    enough = int(count * chance + 8 * (count * chance) ** 0.5 + 16)
    picked = np.cumsum(exponential(key, np.arange(enough)) // -np.log1p(-chance) + 1) - 1
    return picked[picked < count].astype(np.int64)
