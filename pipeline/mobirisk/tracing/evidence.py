"""What results, and the lack of them, say about the day on which each person was infected.

Days are counted from the start of the traced period. The last column stands for "not infected".
"""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.linalg import expm
from scipy.special import gammainc

from mobirisk.arrays import FloatArray
from mobirisk.epidemic.seir.equations import E, I, S, generator
from mobirisk.settings.data import CaseSettings
from mobirisk.settings.seir import SeirSettings, TraceSettings

# The further spread of a case's dates where only the report, and not the onset, is known.
_REPORT_SD_DAYS = 2.0
# A test finds an infection fully from this many days after it, for `_DETECTABLE_DAYS`.
_UNDETECTABLE_DAYS, _DETECTABLE_DAYS = 2, 10
_NEGLIGIBLE = 0.002


def infectious_profile(
    seir: SeirSettings, cases: CaseSettings, doubt: float, days: int
) -> FloatArray:
    """Return the chance of being infectious k days after an exposure that took.

    A share `doubt` of the infectious time is spread evenly over a case's whole spell instead.
    """
    rates = generator(seir)
    rates[E, I], rates[E, S] = -rates[E, E], 0
    step, state, modelled = expm(rates), np.eye(4)[E], np.zeros(days + 1)
    for k in range(1, days + 1):
        state = state @ step
        modelled[k] = state[I]
    spell, since = cases.before_onset_days + cases.after_onset_days, np.arange(days + 1)
    even = ((since > 0) & (since <= spell)) * min(1, 1 / seir.recovery_per_day / spell)
    return (1 - doubt) * modelled + doubt * even


def weigh_evidence(
    spells: pd.DataFrame,
    negatives: pd.DataFrame,
    background: FloatArray,
    *,
    people: int,
    seir: SeirSettings,
    cases: CaseSettings,
    trace: TraceSettings,
) -> FloatArray:
    """Return each person's likelihood for each day of infection, and for none."""
    days = len(background)
    incubation = 1 / (seir.onset_per_day + seir.f) + cases.before_onset_days
    report_sd = float(np.hypot(trace.onset_sd_days, _REPORT_SD_DAYS))
    report = incubation + cases.onset_to_report_days
    # Somebody who is no case is less likely to have been infected long ago.
    unreported = 1 - trace.detected_share * _below(np.arange(days)[::-1] + 0.5, report, report_sd)
    likelihood = np.tile(np.r_[unreported, 1.0], (people, 1))

    lag = spells["onset"].to_numpy()[:, None] - np.arange(days)
    known = spells["onset_known"].to_numpy()[:, None]
    lag = np.where(known, lag, lag + cases.onset_to_report_days)
    mean, sd = np.where(known, incubation, report), np.where(known, trace.onset_sd_days, report_sd)
    fit = _below(lag + 0.5, mean, sd) - _below(lag - 0.5, mean, sd)
    fit = np.where(fit > _NEGLIGIBLE, fit, 0.0)
    # An infection from before the period, or one known only by its recovery, is set earliest.
    fit[~fit.any(axis=1), 0] = 1
    # A suspected case that nothing explains is as likely as not to be real.
    never = np.where(spells["confirmed"] | spells["onset"].isna(), 0, fit @ background)
    likelihood[spells.index] = np.c_[fit, never]

    since = negatives["day"].to_numpy()[:, None] - np.arange(days)
    found = np.clip(since / _UNDETECTABLE_DAYS, 0, 1) * (since <= _DETECTABLE_DAYS)
    np.multiply.at(
        likelihood[:, :-1], negatives["person"].to_numpy(), 1 - trace.sensitivity * found
    )
    return likelihood


def _below(days: ArrayLike, mean: FloatArray | float, sd: FloatArray | float) -> FloatArray:
    return gammainc((mean / sd) ** 2, np.maximum(days, 0) * mean / sd**2)
