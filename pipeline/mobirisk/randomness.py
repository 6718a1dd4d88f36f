"""Random numbers that depend on what they are for, never on the order of drawing.

The generator is counter-based. A stream is named by the seed, a purpose and any indices such as
the day, and its *key* is a hash of that name. Its n-th number is SplitMix64's output for the key
and the *counter* n, which is usually the person. Results therefore do not depend on workers, and
two models that ask for the same number get the same number (common random numbers).
"""

import hashlib

import numpy as np
from scipy.special import ndtri

from mobirisk.arrays import FloatArray, IntArray
from mobirisk.compiled import kernel

# SplitMix64's step, which is 2**64 over the golden ratio, and the multipliers of its mixer.
_STEP = np.uint64(0x9E3779B97F4A7C15)
_FIRST_MULTIPLIER = np.uint64(0xBF58476D1CE4E5B9)
_SECOND_MULTIPLIER = np.uint64(0x94D049BB133111EB)
# `chosen_few` draws this many more jumps than it expects to need. The margin is ours.
_SPARE_STANDARD_DEVIATIONS = 8
_SPARE_JUMPS = 16


def stream(seed: int, purpose: str, *indices: int) -> int:
    """Return the key of one stream, a signed 64-bit integer."""
    name = "/".join([str(seed), purpose, *map(str, indices)])
    name_hash = hashlib.sha256(name.encode()).digest()
    return int.from_bytes(name_hash[:8], "little", signed=True)


@kernel
def bits_at(key: int, counter: int) -> np.uint64:
    """Return a stream's 64 random bits at one counter."""
    bits = np.uint64(key) + np.uint64(counter) * _STEP
    bits = (bits ^ (bits >> np.uint64(30))) * _FIRST_MULTIPLIER
    bits = (bits ^ (bits >> np.uint64(27))) * _SECOND_MULTIPLIER
    return bits ^ (bits >> np.uint64(31))


@kernel
def uniform_at(key: int, counter: int) -> float:
    """Return a stream's uniform number at one counter. It is never exactly 0 or 1."""
    # The top 52 bits pick one of 2**52 equal intervals, whose midpoint a float holds exactly.
    interval = float(bits_at(key, counter) >> np.uint64(12))
    return (interval + 0.5) / 2.0**52


@kernel
def uniform(key: int, counters: IntArray) -> FloatArray:
    """Return the stream's uniform number at each counter."""
    numbers = np.empty(len(counters))
    for index in range(len(counters)):
        numbers[index] = uniform_at(key, counters[index])
    return numbers


def normal(key: int, counters: IntArray) -> FloatArray:
    """Return a standard normal number for each counter, by the inverse of its distribution."""
    return ndtri(uniform(key, counters))


def exponential(key: int, counters: IntArray) -> FloatArray:
    """Return an exponential number with mean 1 for each counter."""
    return -np.log(uniform(key, counters))


def choose(key: int, counters: IntArray, weights: FloatArray) -> IntArray:
    """Return an index into `weights` for each counter, drawn in proportion to the weights."""
    cumulative = np.cumsum(weights)
    return np.searchsorted(cumulative, uniform(key, counters) * cumulative[-1])


def chosen_few(key: int, count: int, chance: float) -> IntArray:
    """Pick each of `range(count)` independently with a chance, and return the picks in order.

    The jumps from one pick to the next are geometric. Drawing those, and not a number for
    everybody, makes the work proportional to the number of picks.
    """
    if chance == 0:
        return np.arange(0)
    if not 0 < chance < 1:
        return np.arange(count)
    expected = count * chance
    jump_count = int(expected + _SPARE_STANDARD_DEVIATIONS * expected**0.5 + _SPARE_JUMPS)
    hazard = -np.log1p(-chance)
    skipped = exponential(key, np.arange(jump_count)) // hazard
    picks = np.cumsum(skipped + 1) - 1
    return picks[picks < count].astype(np.int64)
