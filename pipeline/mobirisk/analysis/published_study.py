"""The claims and figures of the Valencia study's slides, each with what we find and a verdict.

The slides give no rates and no numerical results, so only directions and forms can be compared.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import pandas as pd
from scipy.special import stdtrit

from mobirisk.analysis.advice import is_clear
from mobirisk.analysis.findings import FEWEST_PAIRS
from mobirisk.analysis.paired import Estimate, describe, mean_interval
from mobirisk.analysis.readings import change_text, of_maps, rows_of

CITATION = (
    "Mahmood, Amaral, Mateu and Moraga, “Modeling infectious disease dynamics: integrating contact "
    "tracing-based stochastic compartment and spatio-temporal risk models”, Spatial Statistics 51, "
    "100691 (2022)"
)
_PEAK = "Weighting contacts by their cell's risk lowers the peak."
_CASES = "Fewer people are then infected. The slides imply this, and do not state it."
_VISITORS = "People who visit risky cells are more likely to be quarantined."
_MECHANISM = "The weighting sends more of those visitors into quarantine, which lowers the peak."
_TOO_FEW = "Too few epidemics to judge."
_FIGURES = {
    "paths": (
        "Their figure 4 shows ten pedestrians' walks on the first day.",
        "Alike in form. The daily plans are ours, since the slides give none.",
    ),
    "curves": (
        "Their figure 5 and their last one show the five compartments, in the base model and in "
        "the spatio-temporal one.",
        "Alike in form. The heights cannot be compared, since the slides give no rates.",
    ),
    "risk_maps": (
        "Their figure 6 shows the relative risks in the second window of the first four days.",
        "Alike in form. So early, a map rests on few contacts, and its colours are mostly chance.",
    ),
}


class Claim(NamedTuple):
    """One row of the table of claims."""

    theirs: str
    ours: str
    verdict: str


_OTHER_CLAIMS = [
    Claim(
        "A map of recent risk lets a city keep people from dangerous places, and spare the rest.",
        "In these simulations no place is truly more dangerous than another, so they are no fair "
        "test. The command “mobirisk power” plants such a place, and looks for it.",
        "Not tested here.",
    ),
    Claim(
        "Contact-tracing data are hard to get, for reasons of privacy.",
        "We had none for Valencia either, and simulate the walks as they did.",
        "Agreed.",
    ),
]


def claims_in_one_run(differences: Mapping[str, Estimate]) -> list[Claim]:
    """Judge the claims by one run's paired differences of the spatial model from the base model."""
    claims = []
    for claim, outcome, subject, sign in (
        (_PEAK, "peak", "The peak changes", -1),
        (_CASES, "infected", "The number infected changes", -1),
        (
            "The weighting sends more people into quarantine.",
            "quarantine_days",
            "Everybody's days in quarantine change",
            1,
        ),
    ):
        change = differences[outcome]
        ours = f"{subject} by {describe(change)}, in {change['n']:,} pairs of epidemics."
        claims.append(Claim(claim, ours, _verdict_of_one_run(change, sign)))
    return [*claims, *_OTHER_CLAIMS]


def _verdict_of_one_run(change: Estimate, claimed_sign: int) -> str:
    if change["low"] is None or change["high"] is None or change["n"] < FEWEST_PAIRS:
        return _TOO_FEW
    # A verdict allows for the three claims that are tested, by Bonferroni's rule.
    degrees = change["n"] - 1
    widening = stdtrit(degrees, 1 - 0.025 / 3) / stdtrit(degrees, 0.975)
    if abs(change["mean"]) <= widening * (change["high"] - change["mean"]):
        return "Neither this nor its opposite is shown by these epidemics."
    if change["mean"] * claimed_sign > 0:
        return "Found in this run."
    return "The opposite is found in this run."


def claims_in_readings(readings: pd.DataFrame, variants: pd.DataFrame) -> list[Claim]:
    """Judge the claims by the tables `readings` and `variants`."""
    return [
        _judged_by_readings(readings, _PEAK, "peak", "The peak", claimed="lower"),
        _judged_by_readings(readings, _CASES, "infected", "The number infected", claimed="lower"),
        _visitors_against_others(variants),
        _judged_mechanism(readings),
        *_OTHER_CLAIMS,
    ]


def _visitors_against_others(variants: pd.DataFrame) -> Claim:
    """Compare the two cohorts of the reference, with the weights and without."""
    reference = variants[variants["variant"] == variants["variant"].iloc[0]]
    reference = reference.dropna(subset=["visitors_quarantined", "others_quarantined"])
    runs = [reference[reference["model"] == model] for model in ("spatial", "base")]
    if min(map(len, runs)) < FEWEST_PAIRS:
        return Claim(_VISITORS, "Too few epidemics had such visitors.", _TOO_FEW)
    weighted, base = (
        f"{run['visitors_quarantined'].mean():.1%} against {run['others_quarantined'].mean():.1%}"
        for run in runs
    )
    ours = (
        f"Of such visitors and of others, the shares who enter quarantine within a week are "
        f"{weighted}. In the base model, which weights nothing, they are {base}."
    )
    with_weights, without = (
        is_clear(
            mean_interval(run["visitors_quarantined"] - run["others_quarantined"], comparisons=2)
        )
        for run in runs
    )
    if not with_weights:
        return Claim(_VISITORS, ours, "Not shown.")
    return Claim(_VISITORS, ours, "Found, but in the base model too." if without else "Found.")


def _judged_mechanism(readings: pd.DataFrame) -> Claim:
    """Look for a reading that both quarantines more visitors and lowers the peak."""
    visitors = of_maps(readings, "visitors_quarantined")
    quarantines_more = visitors["verdict"] == "higher"
    lowers_peak = of_maps(readings, "peak")["verdict"] == "lower"
    both = (quarantines_more & lowers_peak).sum()
    ours = (
        f"Clearly more of those visitors are quarantined than in the base model in "
        f"{quarantines_more.sum()} of {len(visitors)} readings. The peak is clearly lower in "
        f"{both or 'none'} of these."
    )
    if visitors["low"].isna().all():
        return Claim(_MECHANISM, ours, _TOO_FEW)
    verdict = f"Possible in {both} of the readings." if both else "Not found in any reading."
    return Claim(_MECHANISM, ours, verdict)


def _judged_by_readings(
    readings: pd.DataFrame, claim: str, outcome: str, subject: str, *, claimed: str
) -> Claim:
    in_all = of_maps(readings, outcome)
    is_found = in_all["verdict"] == claimed
    is_by_map = rows_of(readings, outcome, "constant")["verdict"] == claimed
    reference = rows_of(readings, outcome, "base").iloc[0]
    ours = (
        f"{subject} is clearly {claimed} than in the base model in {is_found.sum()} of "
        f"{len(in_all)} readings. In “{reference['reading']}” it changes by "
        f"{change_text(reference)}."
    )
    if in_all["low"].isna().all():
        verdict = _TOO_FEW
    elif not is_found.any():
        verdict = "Not found in any reading."
    elif (is_found & is_by_map).any():
        verdict = (
            f"Found in {is_found.sum()} of the readings. In {(is_found & is_by_map).sum()} of "
            "those, the map itself has a clear part in it."
        )
    else:
        verdict = (
            f"Found in {is_found.sum()} of the readings. One weight for all contacts, with no "
            "map, does much the same."
        )
    return Claim(claim, ours, verdict)


def study_section(claims: list[Claim], charts: Mapping[str, bytes]) -> dict[str, Any]:
    """Return what `study.html` shows, given the SVG of each figure that a run has drawn."""
    figures = [
        {"theirs": theirs, "verdict": verdict, "svg": charts[name]}
        for name, (theirs, verdict) in _FIGURES.items()
        if name in charts
    ]
    return {"citation": CITATION, "claims": claims, "figures": figures}
