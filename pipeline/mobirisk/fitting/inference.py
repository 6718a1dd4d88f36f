"""From real counts to what each realisation of the simulated city is to follow."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from mobirisk.arrays import FloatArray, IntArray
from mobirisk.config.settings.days import LEAD_IN_DAYS
from mobirisk.errors import InputError
from mobirisk.fitting.course import Course
from mobirisk.fitting.deconvolution import FIRST_KNOT, WeeklyCounts, deconvolve
from mobirisk.fitting.scale import SEVERITY, Prior, even_chances
from mobirisk.fitting.weekly import known_weeks, with_forecast
from mobirisk.randomness import normal, stream
from mobirisk.surveillance.observation import Observed

FOLLOWED_IN_ORDER = ("admissions", "deaths", "cases")
"""The first of these that the counts have is the one that steers."""
# Ours: no outbreak reaches more of those whom it could.
_HIGHEST_ATTACK_RATE = 0.85


@dataclass(frozen=True, kw_only=True)
class Inferred:
    """Arrays are by realisation first, and in real residents."""

    follows: str
    events: FloatArray
    """By day: the infections that will lead to the event that is followed."""
    factors: dict[str, FloatArray]
    """For each target, the real events for each one that the model's own risks give."""
    weekly: dict[str, WeeklyCounts]
    """For each target that was counted."""
    notes: list[str]


def infer(
    of_region: Mapping[str, Observed],
    forecasts: Mapping[str, pd.DataFrame],
    course: Course,
    *,
    day_0: int,
    days: int,
    infectable: float,
    reported_share: Sequence[float],
    realisations: int,
    seed: int,
) -> Inferred:
    """Draw a curve and a scale for each realisation.

    `infectable` is the most infections that the people could have, which is their number unless
    they can be infected again.
    """
    path_chances = even_chances(realisations, dimension=1)
    weekly = {
        target: with_forecast(
            known_weeks(observed).loc[day_0:],
            forecasts.get(target),
            path_chances,
            day_0,
            course.delays[target],
        )
        for target, observed in of_region.items()
    }
    follows = _target_to_follow(weekly, forecasts)

    def normals(purpose: str, weeks: IntArray) -> FloatArray:
        counters = weeks.astype(np.int64) + 2**20
        return np.array(
            [normal(stream(seed, purpose, each), counters) for each in range(realisations)]
        )

    cases = weekly.get("cases") if follows != "cases" else None
    curve = deconvolve(weekly[follows], cases, days, normals)
    factors, notes = _factors(weekly, follows, course, infectable, reported_share)
    return Inferred(
        follows=follows,
        events=_from_day_0(curve, weekly[follows]),
        factors=factors,
        weekly=weekly,
        notes=notes,
    )


def _known_total(weeks: WeeklyCounts) -> float:
    return float(np.median(weeks.counts[:, ~weeks.is_forecast].sum(axis=1)))


def _target_to_follow(weekly: Mapping[str, WeeklyCounts], forecasts: Mapping[str, object]) -> str:
    usable = [target for target in FOLLOWED_IN_ORDER if target in weekly and target in forecasts]
    if not usable:
        raise InputError(
            "A city can follow only cases, admissions or deaths, by day or by week.\n"
            "Give such counts. For a forecast of a rate or of months, remove the map."
        )
    with_any = [target for target in usable if _known_total(weekly[target]) > 0]
    return (with_any or usable)[0]


def _from_day_0(curve: FloatArray, followed: WeeklyCounts) -> FloatArray:
    """Cut the curve to the study. What came shortly before day 0 is put into its first week."""
    day = np.arange(curve.shape[1]) + 7 * FIRST_KNOT
    curve = curve * (day >= followed.last_days[0] - 6 - LEAD_IN_DAYS)
    from_day_0 = curve[:, day >= 0]
    from_day_0[:, :7] += curve[:, day < 0].sum(axis=1, keepdims=True) / 7
    return from_day_0


def _factors(
    weekly: Mapping[str, WeeklyCounts],
    follows: str,
    course: Course,
    infectable: float,
    reported_share: Sequence[float],
) -> tuple[dict[str, FloatArray], list[str]]:
    """Draw the scale of the target that is followed, and those of the others."""
    share = Prior.between(reported_share[0], reported_share[-1])
    prior = share if follows == "cases" else SEVERITY
    total = _known_total(weekly[follows])
    if not course.risks[follows]:
        raise InputError(
            f"The disease causes no {follows} here, so it cannot follow them.\n"
            "Check disease.severity_file and the [ibm] keys."
        )
    at_usual_risk = total / course.risks[follows]
    least = at_usual_risk / (_HIGHEST_ATTACK_RATE * infectable)
    most = 1.0 if follows == "cases" else np.inf
    if follows != "cases" and "cases" in weekly and total > 0:
        most = at_usual_risk / max(_known_total(weekly["cases"]), 1)
    if least > min(prior.highest, 1 if follows == "cases" else np.inf):
        raise _too_many(follows, total, at_usual_risk / prior.median, infectable)

    realisations = len(weekly[follows].counts)
    own = prior.at(even_chances(realisations, dimension=0), least, most)
    others = SEVERITY.at(even_chances(realisations, dimension=2))
    factors = {
        "cases": np.minimum(share.at(even_chances(realisations, dimension=3)), 1),
        "admissions": others,
        "deaths": others,
    }
    if follows != "cases":
        # A disease that is more severe than assumed is so in both ways, though not equally.
        factors |= dict.fromkeys(["admissions", "deaths"], own * np.sqrt(others))
    factors[follows] = own

    notes = []
    if least > prior.median:
        notes.append(
            f"The {follows} are more than these people could give at the usual figures, so nearly "
            "all are taken to have been infected. Check counts.population, and whether immunity "
            "wanes."
        )
    if most < prior.median / 1.5:
        notes.append(
            f"There are more cases than the {follows} would imply infections, so the disease is "
            "taken to be milder than assumed. disease.severity_file gives its own figures."
        )
    return factors, notes


def _too_many(target: str, total: float, infections: float, infectable: float) -> InputError:
    other_figure = "counts.reported_share" if target == "cases" else "disease.severity_file"
    return InputError(
        f"The counts have {total:,.0f} {target}, which would take about {infections:,.0f} "
        f"infections. This city's people can have at most {infectable:,.0f}.\n"
        "If the counts cover more people than the map, set counts.population. If people were "
        f"infected again, set disease.immunity_half_life_days. Otherwise check {other_figure}."
    )
