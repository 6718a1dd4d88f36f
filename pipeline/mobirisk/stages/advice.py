"""The recipes of `advise`: the risk of rooms, candidate plans, and their trials."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Self

from mobirisk.config.settings.policies import AdviceSettings, Policy
from mobirisk.engine.artifact import Artifact
from mobirisk.engine.recipe import Job, Recipe
from mobirisk.epidemic.airborne.spec import AirborneSpec
from mobirisk.epidemic.conditions import Conditions
from mobirisk.epidemic.measures import dated_policies_on
from mobirisk.frozen import Frozen
from mobirisk.stages.simulation import Simulation

if TYPE_CHECKING:
    from mobirisk.arrays import FloatArray
    from mobirisk.epidemic.outputs import Outputs
    from mobirisk.interventions.optimiser import PolicyOptimiser
    from mobirisk.population.indoors import IndoorWorld

# What a trial sums over its realisations: the infections by day, by cell and by venue.
SUMS = ("curve", "cells", "venues")
# The keys of a `vaccinate` policy that describe the vaccine, and not the campaign.
_VACCINE_KEYS = {"efficacy", "efficacy_admission", "delay_days", "half_life_days"}


class RoomRisk(Recipe[None]):
    """Works out what each room and each person adds to an outbreak.

    It sees each room's typical ventilation, as a real planner would. It does not see the random
    value that the simulation uses.
    """

    builder = "advice:build_room_risk"
    revision = 2

    simulation: Simulation
    """The days after which life repeats, under the policies that usually hold."""
    goal: str
    conditions: Conditions
    study_days: int
    """With `conditions`, it decides who is immune."""

    @classmethod
    def of(cls, study: Simulation, cycle_days: int, goal: str) -> Self:
        """Return the recipe for a whole study, whose life repeats after some days."""
        cycle = study.under(usual_policies(study))[:cycle_days]
        return cls(cycle, goal, study.conditions, len(study.period.days))

    def build(self, job: Job) -> None:
        import pandas as pd

        from mobirisk.epidemic.airborne.index_cases import outbreak_risk

        period = self.simulation.period
        conditions = self.simulation.conditions
        town = period.indoor_world(self.simulation.seed)
        risk = outbreak_risk(
            town.with_ventilation(town.rooms["known_air_changes_per_h"]),
            self._model.parameters(),
            period.daily_contacts(),
            len(period.days),
            conditions=Conditions(policies=conditions.policies, measures=conditions.measures),
            harm=self._harm(town),
            susceptible=self._mean_susceptibility(town),
        )
        job.write(risk=risk.by_room, benefit=pd.DataFrame({"benefit": risk.by_person}))

    @property
    def _model(self) -> AirborneSpec:
        assert isinstance(self.simulation.model, AirborneSpec)
        return self.simulation.model

    def _harm(self, town: "IndoorWorld") -> "FloatArray":
        """Return what each person's infection adds to the goal, scaled to a mean of 1."""
        import numpy as np

        from mobirisk.epidemic.airborne.prognosis import prognosis_of

        prognosis = prognosis_of(town, self._model.ibm, self._model.by_age)
        harm = {
            "infections": np.ones(len(town.people)),
            "admissions": prognosis.admissions_per_infection(),
            "deaths": prognosis.deaths_per_infection(),
        }[self.goal]
        return harm / max(harm.mean(), 1e-12)

    def _mean_susceptibility(self, town: "IndoorWorld") -> "FloatArray":
        import numpy as np

        from mobirisk.epidemic.airborne.expected_immunity import expected_susceptibility

        by_day = (
            expected_susceptibility(
                town,
                self.conditions,
                day,
                immune_share=self._model.immune,
                half_life_days=self._model.half_life_days,
            )
            for day in range(self.study_days)
        )
        return sum(by_day, np.zeros(len(town.people))) / self.study_days


def usual_policies(study: Simulation) -> list[Policy]:
    """Return the policies on places that hold on at least half the days, without their dates."""
    days = study.period.days
    usual = []
    for policy in study.conditions.policies:
        days_in_force = sum(bool(dated_policies_on([policy], day)) for day in days)
        if policy.acts_on_places and 2 * days_in_force >= len(days):
            usual.append(policy.replace(start=None, end=None))
    return usual


class Candidate(Frozen):
    """A plan, with its cost in hours for each person and week."""

    policies: list[dict[str, Any]]
    """As a scenario writes them."""
    cost_h: float
    description: str
    steps: Sequence[dict[str, Any]] = ()
    """Each measure's `what`, `where`, `policies` by position, and the `cost_h` that it adds."""

    def without(self, step: dict[str, Any]) -> Self:
        """Return the rest of the plan, to be simulated. Its cost and words are not kept right."""
        rest = [each for number, each in enumerate(self.policies) if number not in step["policies"]]
        return replace(self, policies=rest, steps=())

    def days_of(self, step: dict[str, Any], last_day: int) -> tuple[int, int]:
        """Return the first and the last day of one of its measures."""
        own = [self.policies[number] for number in step["policies"]]
        return own[0].get("start", 0), own[-1].get("end", last_day)

    def until(self, last_day: int) -> list[Policy]:
        """Return its policies. Those without dates of their own hold from day 0 to a last day."""
        whole_study: dict[str, Any] = {"start": 0, "end": last_day}
        return [Policy(**whole_study | policy) for policy in self.policies]


DO_NOTHING = Candidate(policies=[], cost_h=0.0, description="do nothing")


class MakePlan(Recipe[Candidate]):
    """Makes a plan within a budget.

    `way` is "kind" or "venue" for the optimiser's own plan, or the comparator "even" or "busiest".
    """

    builder = "advice:build_plan"
    revision = 4

    way: str
    budget_h: float
    settings: AdviceSettings
    simulation: Simulation
    risk: Artifact[None]
    vaccine_share: float = 0.0
    """The most of the budget that goes to doses."""
    most_measures: int | None = None

    def build(self, job: Job) -> Candidate:
        from mobirisk.analysis.plan_words import describe_plan

        town = self.simulation.period.indoor_world(self.simulation.seed)
        optimiser = self._optimiser(town)
        if self.way == "even":
            policies = optimiser.even(self.budget_h)
        elif self.way == "busiest":
            policies = optimiser.busiest(self.budget_h)
        else:
            campaign = self._campaign(town, optimiser)
            policies = optimiser.ranked(
                self.budget_h,
                campaign,
                by_venue=self.way == "venue",
                most_measures=self.most_measures,
            )

        description = describe_plan(policies, town.venues)
        if self.way == "even" and policies:
            percent = round(100 * policies[0].share, 1)
            description = f"cut all visits outside the home by {percent:.3g}%"
        return Candidate(
            policies=[policy.model_dump(mode="json", exclude_unset=True) for policy in policies],
            cost_h=optimiser.cost_h(policies),
            description=description,
            steps=_costed_steps(policies, town, optimiser),
        )

    def _optimiser(self, town: "IndoorWorld") -> "PolicyOptimiser":
        from mobirisk.epidemic.airborne.occupancy import DECAY_AND_SETTLING_PER_H
        from mobirisk.interventions.optimiser import PolicyOptimiser, StudyDay

        period = self.simulation.period
        assert period.stays
        own = [each for each in self.simulation.conditions.policies if each.acts_on_places]
        # Days are alike if they repeat one walked day under the same of those policies.
        alike = Counter(
            (stays, tuple(own.index(policy) for policy in dated_policies_on(own, day)))
            for day, stays in zip(period.days, period.stays, strict=True)
        )
        stays_of = {stays: stays.read("stays") for stays in set(period.stays)}
        days = [
            StudyDay(stays_of[stays], [own[number] for number in in_force], repeats)
            for (stays, in_force), repeats in alike.items()
        ]
        return PolicyOptimiser(
            town,
            days,
            usual_policies=usual_policies(self.simulation),
            risk=self.risk.read("risk"),
            removal_per_h=DECAY_AND_SETTLING_PER_H,
            settings=self.settings,
        )

    def _campaign(self, town: "IndoorWorld", optimiser: "PolicyOptimiser") -> list[Policy]:
        """Spend the vaccine's share on doses, like those of the scenario's own last campaign."""
        from mobirisk.interventions.campaigns import ranked_campaign

        if not self.vaccine_share:
            return []
        own = [each for each in self.simulation.conditions.policies if each.action == "vaccinate"]
        vaccine = own[-1].model_dump(include=_VACCINE_KEYS, exclude_defaults=True) if own else {}
        return ranked_campaign(
            town,
            self.risk.read("benefit")["benefit"].to_numpy(),
            doses=optimiser.affordable_doses(self.vaccine_share * self.budget_h),
            days=len(self.simulation.period.days),
            vaccine=vaccine,
        )


def _costed_steps(
    policies: list[Policy], town: "IndoorWorld", optimiser: "PolicyOptimiser"
) -> list[dict[str, Any]]:
    from mobirisk.analysis.plan_words import plan_steps

    whole_h = optimiser.cost_h(policies)
    steps = []
    for step in plan_steps(policies, town.venues):
        rest = [each for number, each in enumerate(policies) if number not in step.policies]
        steps.append(step._asdict() | {"cost_h": whole_h - optimiser.cost_h(rest)})
    return steps


class Trial(Recipe[None]):
    """Runs some realisations of a plan, with each room's ventilation times `ventilation`."""

    builder = "advice:build_trial"
    revision = 2

    simulation: Simulation
    realisations: range
    ventilation: float

    def build(self, job: Job) -> None:
        import numpy as np
        import pandas as pd

        simulation = self.simulation
        town = simulation.period.indoor_world(simulation.seed)
        if self.ventilation != 1:
            town = town.with_ventilation(self.ventilation * town.rooms["air_changes_per_h"])
        inputs = replace(simulation.period.inputs(simulation.seed), indoors=town)

        outcomes = []
        infections = []
        for realisation in self.realisations:
            outputs = simulation.run(realisation, inputs)
            outcomes.append(_outcome(outputs))
            infections.append(_infections_by_place(outputs, town, simulation.period.cells))
        job.write(outcomes=pd.DataFrame(outcomes))
        sums = {name: np.sum([each[name] for each in infections], axis=0) for name in SUMS}
        job.write_arrays("sums", sums)


def _outcome(outputs: "Outputs") -> dict[str, float]:
    """Return one realisation's totals, its peak of hospital beds, and its costs."""
    from mobirisk.interventions.effects import COSTS

    costs = outputs.policy_costs()[list(COSTS)].sum().astype(float)
    return {
        "infections": outputs.infections.sum(),
        "admissions": outputs.admissions.sum(),
        "deaths": outputs.deaths.sum(),
        "beds": outputs.hospital_beds.max(),
        **costs,
    }


def _infections_by_place(outputs: "Outputs", town: "IndoorWorld", cells: int) -> dict[str, Any]:
    import numpy as np

    from mobirisk.analysis.venues import by_cell

    transmissions = outputs.transmissions()
    venue = transmissions["venue"]
    return {
        "curve": outputs.infections,
        "cells": by_cell(transmissions, town.venues, cells),
        "venues": np.bincount(venue[venue >= 0], minlength=len(town.venues)),
    }
