"""The plan that averts most within a budget, and two plain comparators of the same cost.

Each kind of venue takes one of the options in `options`. That is a
multiple-choice knapsack problem, which we solve approximately by Lagrangian relaxation: at a price
λ for an hour of normal life, each takes the option with the least

    risk + λ · cost

and bisection finds the lowest price whose plan fits the budget. A greedy pass then spends what is
left. The choice rests on the estimates, which assume that the rooms do not affect each other.
Whether a plan fits is always decided by applying it to the stays.

A venue can also be a unit of its own, but only if the user has given figures for it. Otherwise
all that sets it apart is our guess. What its kind must do still holds for it.

A budget is in hours of normal life for each person and week. Where a scenario has policies of its
own, a plan's cost is what it adds to theirs.
"""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mobirisk.arrays import FloatArray, IntArray
from mobirisk.config.settings.policies import AdviceSettings, Policy
from mobirisk.interventions.campaigns import doses_of
from mobirisk.interventions.effects import air_changes_under, apply_policies, in_hours
from mobirisk.interventions.options import BARRED_COST_H, Measure, estimate_options
from mobirisk.population.indoors import IndoorWorld
from mobirisk.venue_kinds import TRANSIT

# The prices, and the shares of visits, that a search chooses among by bisection.
_SEARCH_STEPS = 2**9
_SHARE_STEPS = 2**13
# The lowest price that is tried, as a share of the highest at which any option is worth its cost.
_LOWEST_PRICE_SHARE = 1e-5
# A price at which only what is free is taken. Infinity would make 0 · λ undefined.
_PROHIBITIVE_PRICE = 1e30
_MOST_GREEDY_STEPS = 31
# Smaller amounts than these are rounding errors.
_NEGLIGIBLE_COST_H = 1e-9
_NEGLIGIBLE_RISK = 1e-12
_DAYS_PER_WEEK = 7


class StudyDay(NamedTuple):
    """One of the walked days, and how many of the study's days it stands for."""

    stays: pd.DataFrame
    own_policies: Sequence[Policy]
    """Those of the scenario that hold on these days."""
    repeats: int


@dataclass(frozen=True)
class _Knapsack:
    """The options' estimates, summed over the rooms of each unit: a kind of venue, or a venue.

    `cost_h` and `risk` have a row for each unit and a column for each option. A *choice* is an
    array of each unit's option.
    """

    units: list[str | int]
    """Each is a kind's name or a venue's number."""
    cost_h: FloatArray
    risk: FloatArray

    def prices(self) -> FloatArray:
        """Return falling prices, from one at which next to nothing is worth its cost."""
        averted = self.risk[:, [0]] - self.risk
        has_cost = self.cost_h > _NEGLIGIBLE_COST_H
        highest = (averted[has_cost] / self.cost_h[has_cost]).max(initial=_NEGLIGIBLE_COST_H)
        falling = np.geomspace(1, _LOWEST_PRICE_SHARE, _SEARCH_STEPS - 1) * highest
        return np.insert(falling, 0, _PROHIBITIVE_PRICE)

    def choice_at(self, price: float) -> IntArray:
        """Return the choice with the least risk + price · cost."""
        # A token cost lets doing nothing win a tie.
        does_something = np.arange(self.cost_h.shape[1]) > 0
        cost_h = self.cost_h + _NEGLIGIBLE_COST_H * does_something
        return (self.risk + price * cost_h).argmin(axis=1)

    def greedy_upgrades(self, choice: IntArray, spare_h: float) -> list[IntArray]:
        """Return a choice and its successors, each with the best further change that still fits.

        A price alone leaves hours to spare when the next option is a large one.
        """
        choices = [choice]
        units = np.arange(len(choice))
        for _ in range(_MOST_GREEDY_STEPS):
            extra_h = self.cost_h - self.cost_h[units, choice, None]
            averted = self.risk[units, choice, None] - self.risk
            is_useful = (extra_h <= spare_h) & (averted > _NEGLIGIBLE_RISK)
            if not is_useful.any():
                break
            averted_per_h = np.where(is_useful, averted / extra_h.clip(_NEGLIGIBLE_COST_H), 0)
            unit, option = np.unravel_index(averted_per_h.argmax(), averted_per_h.shape)
            spare_h -= extra_h[unit, option]
            choice = choice.copy()
            choice[unit] = option
            choices.append(choice)
        return choices


class PolicyOptimiser:
    """Makes plans for one town. A plan is a list of policies that hold for the whole study.

    The options are estimated in the town as its `usual_policies` leave it.
    `risk` has what each room adds to an outbreak by its `air` and by `close` contact.
    `removal_per_h` is the rate at which virus leaves the air other than by ventilation.
    """

    def __init__(
        self,
        town: IndoorWorld,
        days: Sequence[StudyDay],
        *,
        usual_policies: Sequence[Policy],
        risk: pd.DataFrame,
        removal_per_h: float,
        settings: AdviceSettings,
    ) -> None:
        self._town = town
        self._days = days
        self._settings = settings
        self._usual_policies = usual_policies
        study_days = sum(day.repeats for day in days)
        self._person_weeks = len(town.people) * study_days / _DAYS_PER_WEEK
        self._own_cost_h = self._venue_cost_h([])

        known = town.rooms.assign(air_changes_per_h=town.rooms["known_air_changes_per_h"])
        rooms = town.rooms.assign(known_air_changes_per_h=air_changes_under(usual_policies, known))
        usual_days = [
            (apply_policies(usual_policies, day.stays, town).stays, day.repeats) for day in days
        ]
        usual_town = replace(town, rooms=rooms)
        self._options = estimate_options(usual_town, usual_days, risk, removal_per_h, settings)

    def cost_h(self, policies: Sequence[Policy]) -> float:
        """Return the hours of normal life that a plan costs each person in a week of the study."""
        on_venues_h = max(self._venue_cost_h(policies) - self._own_cost_h, 0)
        return (on_venues_h + self._settings.cost_dose * doses_of(policies)) / self._person_weeks

    def affordable_doses(self, budget_h: float) -> float:
        """Return the doses of vaccine that a budget pays for."""
        if not self._settings.cost_dose:
            return np.inf
        return budget_h * self._person_weeks / self._settings.cost_dose

    def ranked(
        self,
        budget_h: float,
        campaign: Sequence[Policy] = (),
        *,
        by_venue: bool = False,
        most_measures: int | None = None,
    ) -> list[Policy]:
        """Return the best plan found around a campaign of vaccination, which may be empty.

        While it has too many measures, the one that averts least is barred, and the budget is spent
        again on those that are left.
        """
        knapsack = self._knapsack(by_venue)
        while True:
            choice = self._best_choice(knapsack, budget_h, campaign)
            on_places = self._policies(choice, knapsack.units)
            measures = {(each.action, each.share) for each in on_places}
            if not measures or len(measures) + bool(campaign) <= (most_measures or np.inf):
                return [*on_places, *campaign]
            knapsack = self._without_weakest_measure(knapsack, choice)

    def _without_weakest_measure(self, knapsack: _Knapsack, choice: IntArray) -> _Knapsack:
        """Allow only a choice's own measures, less the one whose loss would add least risk."""
        options = self._options.measures
        averted: dict[Measure, float] = defaultdict(float)
        for unit, option in enumerate(choice):
            for measure in options[option]:
                without = options.index([other for other in options[option] if other != measure])
                averted[measure] += knapsack.risk[unit, without] - knapsack.risk[unit, option]
        kept = set(sorted(averted, key=averted.__getitem__)[1:])
        is_allowed = np.array([kept.issuperset(measures) for measures in options])
        return replace(knapsack, cost_h=np.where(is_allowed, knapsack.cost_h, BARRED_COST_H))

    def _best_choice(
        self, knapsack: _Knapsack, budget_h: float, campaign: Sequence[Policy]
    ) -> IntArray:
        def plan_of(choice: IntArray) -> list[Policy]:
            return [*self._policies(choice, knapsack.units), *campaign]

        prices = knapsack.prices()
        lowest = self._last_affordable(
            budget_h, len(prices), lambda step: plan_of(knapsack.choice_at(prices[step]))
        )
        choice = knapsack.choice_at(prices[lowest])

        spare_h = (budget_h - self.cost_h(plan_of(choice))) * self._person_weeks
        upgrades = knapsack.greedy_upgrades(choice, spare_h)
        fullest = self._last_affordable(
            budget_h, len(upgrades), lambda step: plan_of(upgrades[step])
        )
        return upgrades[fullest]

    def even(self, budget_h: float) -> list[Policy]:
        """Return the comparator that cuts all visits outside one's own home by the same share."""
        kinds = sorted(set(self._town.rooms["kind"]) - set(TRANSIT))

        def cut(steps: int) -> list[Policy]:
            if steps == 0:
                return []
            return [Policy(action="stay_home", kinds=kinds, share=steps / _SHARE_STEPS)]

        return cut(self._last_affordable(budget_h, _SHARE_STEPS + 1, cut))

    def busiest(self, budget_h: float) -> list[Policy]:
        """Return the comparator that closes the venues in which people spend most hours.

        It passes over any venue that would cost more than is left.
        """
        rooms = self._town.rooms
        closing_cost_h = np.bincount(rooms["venue"], weights=self._options.closing_cost_h)
        spare_h = budget_h * self._person_weeks
        venues = []
        for venue in self._venues_by_hours():
            if closing_cost_h[venue] <= spare_h:
                venues.append(venue)
                spare_h -= closing_cost_h[venue]

        def close_first(count: int) -> list[Policy]:
            if count == 0:
                return []
            return [Policy(action="close", venues=venues[:count])]

        return close_first(self._last_affordable(budget_h, len(venues) + 1, close_first))

    def _venues_by_hours(self) -> list[int]:
        """Return the visited venues that could be closed, beginning with the busiest."""
        rooms = self._town.rooms
        can_close = ~rooms["kind"].isin(["home", *TRANSIT])
        hours = pd.Series(self._options.visited_h)[can_close].groupby(rooms["venue"]).sum()
        return hours[hours > 0].sort_values(ascending=False, kind="stable").index.tolist()

    def _venue_cost_h(self, policies: Sequence[Policy]) -> float:
        """Return what all people lose in the study, under a plan and the scenario's policies."""
        rates_h = in_hours(self._settings)
        total_h = 0.0
        for day in self._days:
            costs = apply_policies([*day.own_policies, *policies], day.stays, self._town).costs
            total_h += day.repeats * float(costs @ rates_h)
        return total_h

    def _knapsack(self, by_venue: bool) -> _Knapsack:
        """Sum the rooms' estimates by kind, apart from those of the venues that are units."""
        rooms = self._town.rooms
        is_own_unit = self._town.venues["is_surveyed"].to_numpy()[rooms["venue"]] & by_venue
        unit = rooms["kind"].astype(object).mask(is_own_unit, rooms["venue"].astype(object))
        unit_of_room, units = pd.factorize(unit)
        by_room_h = pd.DataFrame(self._options.cost_h)
        cost_h = by_room_h.groupby(unit_of_room).sum().set_axis(units)
        # A measure on a kind also costs in those of its venues that are units of their own.
        by_kind_h = by_room_h.groupby(rooms["kind"]).sum()
        cost_h.update(by_kind_h)
        return _Knapsack(
            units=units.tolist(),
            cost_h=cost_h.to_numpy(),
            risk=pd.DataFrame(self._options.risk).groupby(unit_of_room).sum().to_numpy(),
        )

    def _policies(self, choice: IntArray, units: list[str | int]) -> list[Policy]:
        """Write a choice as policies, each of which gathers the units that take one measure."""
        units_by_measure: dict[Measure, list[Any]] = defaultdict(list)
        for unit, option in zip(units, choice, strict=True):
            for measure in self._options.measures[option]:
                units_by_measure[measure].append(unit)

        kind_of_venue = self._town.venues["kind"].to_numpy()
        policies = []
        for measure, its_units in units_by_measure.items():
            kinds = sorted(unit for unit in its_units if isinstance(unit, str))
            numbers = sorted(unit for unit in its_units if not isinstance(unit, str))
            venues = [venue for venue in numbers if kind_of_venue[venue] not in kinds]
            if kinds:
                policies += self._on_top_of_usual(measure, kinds)
            if venues:
                policies.append(measure.policy(venues=venues))
        return policies

    def _on_top_of_usual(self, measure: Measure, kinds: list[str]) -> list[Policy]:
        """Return a measure's policies for some kinds, in which people may stay at home already.

        An option keeps a share of those who still come at home, but of two such policies only the
        stricter holds. So the policy must name the share of everybody.
        """
        if measure.action != "stay_home" or measure.share is None:
            return [measure.policy(kinds=kinds)]
        kinds_by_share: dict[float, list[str]] = defaultdict(list)
        for kind in kinds:
            already = [
                policy.share
                for policy in self._usual_policies
                if policy.action == "stay_home"
                and kind in (policy.kinds or [kind])
                and not (policy.venues or policy.cells)
            ]
            share = 1 - (1 - measure.share) * (1 - max(already, default=0))
            kinds_by_share[round(share, 2)].append(kind)
        return [
            replace(measure, share=share).policy(kinds=own) for share, own in kinds_by_share.items()
        ]

    def _last_affordable(
        self, budget_h: float, count: int, plan_at: Callable[[int], list[Policy]]
    ) -> int:
        """Bisect `count` ever dearer plans for the last that fits. Plan 0 is taken to fit."""
        affordable = 0
        too_dear = count
        while too_dear - affordable > 1:
            middle = (affordable + too_dear) // 2
            if self.cost_h(plan_at(middle)) <= budget_h:
                affordable = middle
            else:
                too_dear = middle
        return affordable
