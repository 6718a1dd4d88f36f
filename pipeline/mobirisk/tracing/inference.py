"""From contacts and results to each person's chance of having been infected."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from mobirisk.arrays import BoolArray, FloatArray, IntArray
from mobirisk.epidemic.model import Window, pair_shares
from mobirisk.epidemic.seir.lingering import left_by
from mobirisk.epidemic.seir.traits import contact_doses, draw_traits
from mobirisk.risk.observed import infectious_spells
from mobirisk.settings.data import CaseSettings
from mobirisk.settings.seir import SeirSettings, TraceSettings
from mobirisk.tracing.beliefs import CHANCE, Meetings, propagate
from mobirisk.tracing.evidence import infectious_profile, weigh_evidence

# People may have been infected this long before the first contact that is used.
LEAD_DAYS = 7


@dataclass(frozen=True)
class Tracing:
    """The settings of a trace."""

    seir: SeirSettings
    cases: CaseSettings
    trace: TraceSettings
    r0: float


@dataclass(frozen=True)
class Inference:
    """Column t of `belief` is the study's day `first_day` + t, and the last is "not infected"."""

    first_day: int
    belief: FloatArray
    profile: FloatArray
    meetings: Meetings
    duration_s: FloatArray
    infected_by: FloatArray
    """For each meeting and end: the chance that this is how that person was infected."""
    spells: pd.DataFrame
    seen: BoolArray
    seir: SeirSettings
    """With the hazard that was used."""

    @property
    def p_infected(self) -> FloatArray:
        """Each person's chance of having been infected in the period."""
        return self.belief[:, :-1].sum(axis=1).clip(0, 1)

    def infectious_on(self, day: int) -> FloatArray:
        """Return each person's chance of being infectious on a day, which may lie ahead."""
        since = day - self.first_day - np.arange(self.belief.shape[1] - 1)
        return self.belief[:, :-1] @ self.profile[since.clip(0, len(self.profile) - 1)]


def infer(
    windows: Sequence[Window],
    cases: pd.DataFrame,
    settings: Tracing,
    *,
    people: int,
    as_of: int,
    known: pd.DataFrame | None = None,
) -> Inference:
    """Set the screened cases back to when they were probably infected, and rerun the network."""
    start_d, end_d = int(windows[0].start_d), round(windows[-1].end_d)
    first_day, seen = start_d - LEAD_DAYS, np.zeros(people, bool)
    days = as_of - first_day + 1
    for window in windows:
        seen[window.a] = seen[window.b] = True
    person_days = max(seen.sum(), 1) * (end_d - start_d)
    duration_s = sum(w.duration_s.sum() for w in windows)
    outdoor_s = sum((w.duration_s if w.outdoor_s is None else w.outdoor_s).sum() for w in windows)
    seir = settings.seir.with_hazard(
        settings.r0, 2 * duration_s / person_days, 2 * outdoor_s / person_days
    )

    spells = infectious_spells(cases, settings.cases)
    negatives = cases[(cases["status"] == "negative") & (cases["problem"] == "")]
    recent = max(int((spells["onset"][seen[spells.index]] >= first_day).sum()), 1)
    rate = min(recent / settings.trace.detected_share / (max(seen.sum(), 1) * days), 0.02)
    background = np.full(days, rate * settings.trace.imported_share)
    # Before the first contact that is used, every infection comes from outside.
    background[:LEAD_DAYS] = rate
    likelihood = weigh_evidence(
        spells.assign(onset=spells["onset"] - first_day),
        negatives.assign(day=negatives["day"] - first_day),
        background,
        people=people,
        seir=seir,
        cases=settings.cases,
        trace=settings.trace,
    )
    meetings, seconds = _meetings(
        windows, seir, known, spells.index.to_numpy(), people, first_day, settings.trace.doubt
    )
    profile = infectious_profile(
        seir, settings.cases, settings.trace.doubt, days + settings.trace.ahead_days
    )
    belief, infected_by = propagate(meetings, likelihood, background, profile)
    return Inference(first_day, belief, profile, meetings, seconds, infected_by, spells, seen, seir)


def _meetings(
    windows: Sequence[Window],
    seir: SeirSettings,
    known: pd.DataFrame | None,
    cases: IntArray,
    people: int,
    first_day: int,
    doubt: float,
) -> tuple[Meetings, FloatArray]:
    """Sum the doses of each pair and day, and turn them into chances of infection."""
    days = round(windows[-1].end_d) - first_day
    keys = [(w.a * people + w.b) * days + int(w.start_d) - first_day for w in windows]
    doses, seconds = [contact_doses(w, seir) for w in windows], [w.duration_s for w in windows]
    pairs = sum(np.count_nonzero(np.diff(key, prepend=-1)) for key in keys)
    mean_dose = sum(dose.sum() for dose in doses) / max(pairs, 1)
    doses = [
        (1 - doubt) * dose + doubt * mean_dose * pair_shares(w)
        for dose, w in zip(doses, windows, strict=True)
    ]
    source, target, day, left = left_by(cases, windows, seir)
    low, high = np.minimum(source, target), np.maximum(source, target)
    key = np.concatenate([*keys, (low * people + high) * days + day - first_day])
    order = np.argsort(key, kind="stable")
    starts = np.flatnonzero(np.diff(key := key[order], prepend=-1))

    def summed(parts: list[FloatArray], indirect: FloatArray) -> FloatArray:
        return np.add.reduceat(np.concatenate([*parts, indirect])[order], starts)

    pair, day = np.divmod(key[starts], days)
    a, b = np.divmod(pair, people)
    giving, taking = draw_traits(people, seir, known, seed=None)
    values, takes = (
        np.empty((len(a), 2, 3), np.float32),
        seir.onset_per_day / (seir.onset_per_day + seir.f),
    )
    for end, (own, other, reached) in enumerate(((a, b, low), (b, a, high))):
        dose = summed(doses, left * (target == reached)) * giving[other] * taking[own]
        # However long the contact, somebody can leave E and be exposed again only so often a day.
        values[:, end, CHANCE] = -np.expm1(-takes * dose / (1 + dose / (1 + seir.f)))
    return Meetings(a, b, day, values), summed(seconds, 0 * left)
