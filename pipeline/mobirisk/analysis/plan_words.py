"""A plan's policies as measures in plain words."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import pandas as pd

from mobirisk.analysis.venues import is_real, venue_label
from mobirisk.config.settings.policies import Policy
from mobirisk.interventions.campaigns import days_of, doses_of
from mobirisk.venue_kinds import CARE_HOME, KINDS

# A sentence names this many venues, or kinds of venue, and counts any more.
_MOST_NAMED = 3
_OLDEST_AGE = Policy.model_fields["ages"].default[1]


class Step(NamedTuple):
    """One measure of a plan, with all the places in which it is taken."""

    what: str
    where: str
    instruction: str
    """Both in one phrase."""
    policies: list[int]
    """The positions of its policies in the plan."""


def describe_plan(policies: Sequence[Policy], venues: pd.DataFrame) -> str:
    """Write a plan as one instruction, such as "close bars and gyms; cap shops at 40%"."""
    return "; ".join(step.instruction for step in plan_steps(policies, venues)) or "do nothing"


def plan_steps(policies: Sequence[Policy], venues: pd.DataFrame) -> list[Step]:
    """Gather a plan's policies into measures. Those that do the same in other places are one."""
    on_places = {number: each for number, each in enumerate(policies) if each.acts_on_places}
    steps = []

    # Caps on many single venues are given together, since each share would need its own list.
    caps = {number: each for number, each in on_places.items() if _caps_many_venues(each)}
    if len(caps) > 1:
        shares = [cap.share for cap in caps.values()]
        wording = _cap_wording(f"{min(shares):.0%} to {max(shares):.0%}")
        capped = [venue for cap in caps.values() for venue in cap.venues or ()]
        places = _places(policies[min(caps)].replace(venues=capped), venues)
        steps.append(wording.step(places, list(caps)))
        on_places = {number: each for number, each in on_places.items() if number not in caps}

    numbers_by_wording: dict[_Wording, list[int]] = {}
    for number, policy in on_places.items():
        numbers_by_wording.setdefault(_wording(policy), []).append(number)
    for wording, numbers in numbers_by_wording.items():
        places = [place for number in numbers for place in _places(policies[number], venues)]
        steps.append(wording.step(places, numbers))

    campaign = {number: each for number, each in enumerate(policies) if each.action == "vaccinate"}
    if campaign:
        steps.append(_campaign_step(campaign))
    return steps


class _Wording(NamedTuple):
    what: str
    instruction: str
    """It has {} where the places go."""

    def step(self, places: Sequence[str], policies: list[int]) -> Step:
        where = listed(places)
        return Step(self.what, where, self.instruction.format(where), policies)


def _campaign_step(campaign: Mapping[int, Policy]) -> Step:
    """Describe policies that vaccinate one group after another."""
    policies = list(campaign.values())
    doses = f"{doses_of(policies):,.0f} people"
    groups = ", then ".join(map(_group_in_words, policies))
    instruction = f"vaccinate {doses} in {sum(map(days_of, policies))} days ({groups})"
    return Step(f"Vaccinate {doses}", groups, instruction, list(campaign))


def _group_in_words(policy: Policy) -> str:
    youngest, oldest = policy.ages
    if policy.kinds:
        return f"{listed([KINDS[kind].plural for kind in policy.kinds])} with their staff"
    if oldest >= _OLDEST_AGE:
        return f"ages {youngest} and over"
    return f"ages {youngest} to {oldest}"


def _caps_many_venues(policy: Policy) -> bool:
    return policy.action == "cap" and len(policy.venues or ()) > _MOST_NAMED


def _cap_wording(share: str) -> _Wording:
    return _Wording(
        f"Limit to {share} of the peak crowd", f"cap {{}} at {share} of their usual peak"
    )


def _wording(policy: Policy) -> _Wording:
    share = f"{policy.share:.0%}"
    air = f"{policy.air_changes_per_h:g} changes of clean air an hour"
    masks = f"{share} of people wear masks"
    at_home = f"{share} of people at home"
    wordings = {
        "close": _Wording("Close or stop", "close {}"),
        "cap": _cap_wording(share),
        "ventilate": _Wording(f"Ventilate with {air}", f"give {{}} {air}"),
        "mask": _Wording(f"Have {masks}", f"have {masks} in {{}}"),
        "stay_home": _Wording(f"Have {share} of people stay at home", f"keep {at_home} from {{}}"),
    }
    return wordings[policy.action]


def _places(policy: Policy, venues: pd.DataFrame) -> list[str]:
    """Return a policy's kinds and venues in words."""
    restricts = policy.action in ("close", "cap", "stay_home")
    kinds = [_kind_in_words(kind, restricts) for kind in policy.kinds or ()]
    return kinds + _venues_in_words(venues.iloc[policy.venues or []])


def _kind_in_words(kind: str, restricts: bool) -> str:
    if kind == "home":
        return "other people's homes"
    if kind == CARE_HOME and restricts:
        return "visits to care homes"
    return KINDS[kind].plural


def _venues_in_words(venues: pd.DataFrame) -> list[str]:
    """Name a few venues, or count them by kind, or count them all together."""
    if len(venues) <= _MOST_NAMED and is_real(venues).all():
        return [venue_label(row, with_number=True) for row in venues.itertuples()]
    if venues["kind"].nunique() <= _MOST_NAMED:
        counts = venues["kind"].value_counts()
        return [f"{count:,} of the {KINDS[kind].plural}" for kind, count in counts.items()]
    commonest = venues["kind"].mode()[0]
    return [f"{len(venues):,} venues (chiefly {KINDS[commonest].plural})"]


def listed(parts: Sequence[str]) -> str:
    """Join some words as a sentence does: "a, b and c"."""
    if len(parts) <= 1:
        return "".join(parts)
    return f"{', '.join(parts[:-1])} and {parts[-1]}"
