"""Rt from the growth rate, by the Euler-Lotka equation (Wallinga and Lipsitch 2007).

    Rt = 1 / E[exp(−growth · generation time)]

It assumes that growth has been about steady for a generation. Counts follow infections by some
days, and so does an Rt that is taken from them.
"""

import numpy as np
from scipy.special import exprel

from mobirisk.arrays import FloatArray
from mobirisk.diseases import DISEASES, Delay, FlatShedding

Generation = Delay | FlatShedding
"""The time from one infection to those that it causes: a gamma, or even after a latent time."""


def generation_of(disease: str, mean_days: float | None) -> Generation:
    """Return a disease's generation time, or one of the same shape that has another mean."""
    own = DISEASES[disease].shedding
    if mean_days is None:
        return own
    stretch = mean_days / mean_generation_days(own)
    if isinstance(own, FlatShedding):
        return FlatShedding(
            latent_d=stretch * own.latent_d, infectious_d=stretch * own.infectious_d
        )
    return Delay(mean_d=mean_days, sd_d=stretch * own.sd_d)


def reproduction_number(growth_per_day: FloatArray, generation: Generation) -> FloatArray:
    """Return the Rt at which infections grow at each rate."""
    if isinstance(generation, FlatShedding):
        while_latent = np.exp(growth_per_day * generation.latent_d)
        return while_latent / exprel(-growth_per_day * generation.infectious_d)
    scale_d = generation.sd_d**2 / generation.mean_d
    shape = generation.mean_d / scale_d
    # Infections cannot fall faster than the generation time's own tail does.
    return np.maximum(1 + growth_per_day * scale_d, 0) ** shape


def mean_generation_days(generation: Generation) -> float:
    """Return the mean of the generation time."""
    if isinstance(generation, FlatShedding):
        return generation.latent_d + generation.infectious_d / 2
    return generation.mean_d
