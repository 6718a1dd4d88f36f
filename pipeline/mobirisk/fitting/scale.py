"""How many infections stand behind each count. It is the least certain part of a fit.

Admissions and deaths are taken to come at the disease's own risks, times a factor that is
log-normal around 1. Cases are a share of the infections, which the user gives as a range. Two
things are sure and cut those distributions off: there were no more infections than people to
infect, and no fewer than the cases that were found.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from mobirisk.arrays import FloatArray

SEVERITY_LOG_SD = 0.35
"""Published risks of admission and of death differ from their mean by up to about twice."""
# Ours: a factor that lies further out than so many standard deviations is not believed.
_MOST_SDS = 3
# A limit that lies further out hardly matters, and is ignored.
_TELLING_SDS = 2.5
# Limits move in steps, since each move makes the whole past be simulated again.
_STEP_OF_LIMITS = 0.15


class Prior(NamedTuple):
    """A log-normal distribution."""

    median: float
    log_sd: float

    @classmethod
    def between(cls, low: float, high: float) -> "Prior":
        """Return the one that has this 95% interval."""
        return cls(float(np.sqrt(low * high)), float(np.log(high / low) / (2 * 1.96)))

    @property
    def highest(self) -> float:
        """The greatest value that is believed."""
        return self.median * np.exp(_MOST_SDS * self.log_sd)

    def at(self, chances: FloatArray, least: float = 0, most: float = np.inf) -> FloatArray:
        """Return some quantiles, given that the value lies between two limits."""
        if not self.log_sd:
            return np.full(len(chances), self.median)
        with np.errstate(divide="ignore"):
            steps = np.log(np.array([least, most]) / self.median) / _STEP_OF_LIMITS
        lower = np.ceil(steps[0]) * _STEP_OF_LIMITS / self.log_sd
        upper = np.floor(steps[1]) * _STEP_OF_LIMITS / self.log_sd
        lower = -np.inf if lower < -_TELLING_SDS else lower
        upper = np.inf if upper > _TELLING_SDS else upper
        if upper <= lower or upper < -2 * _MOST_SDS:
            return np.full(len(chances), self.median * np.exp(max(upper, lower) * self.log_sd))
        within = ndtr(lower) + chances * (ndtr(upper) - ndtr(lower))
        return self.median * np.exp(self.log_sd * ndtri(within))


SEVERITY = Prior(1.0, SEVERITY_LOG_SD)


def even_chances(count: int, dimension: int) -> FloatArray:
    """Return chances that are spread evenly from 0 to 1, in an order of the dimension's own.

    The orders follow from irrational steps, so that a few realisations mix high and low values of
    the things that are drawn, as a Latin hypercube does.
    """
    step = np.sqrt([0, 5, 2, 3][dimension]) / (2 if dimension == 1 else 1)
    place = (np.arange(count) * step + 0.37) % 1 if dimension else np.arange(count)
    return (place.argsort().argsort() + 0.5) / count
