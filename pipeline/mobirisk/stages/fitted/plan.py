"""The `baseline` stage of a city that follows real counts: its past, and the next four weeks."""

import datetime as dt
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from mobirisk.config.settings import Scenario
from mobirisk.config.settings.policies import Policy
from mobirisk.engine.artifact import Artifact, Artifacts
from mobirisk.engine.plan import BuildPlan
from mobirisk.epidemic.airborne.spec import AirborneSpec
from mobirisk.epidemic.conditions import Conditions
from mobirisk.epidemic.fitted.spec import FittedSpec
from mobirisk.epidemic.measures import first_day, is_in_force
from mobirisk.frozen import Frozen
from mobirisk.stages.baseline import plan_simulation
from mobirisk.stages.city.plan import City
from mobirisk.stages.contacts.plan import Contacts
from mobirisk.stages.counts.plan import ForecastFacts, KnownCounts, plan_forecast
from mobirisk.stages.fitted.futures import Outcomes, Project
from mobirisk.stages.fitted.inference import FORECAST_DAYS, InferInfections, InferredFacts
from mobirisk.stages.fitted.inputs import FindHomes, Visits, plan_visits
from mobirisk.stages.fitted.situation import SituationFacts, SumUpSituation
from mobirisk.stages.period import Period
from mobirisk.stages.policies import with_own_policies
from mobirisk.stages.simulate import Simulate
from mobirisk.stages.simulation import Segment, Simulation, plan_chain

# A night's run simulates again from the last checkpoint before the weeks that have changed.
_DAYS_PER_SEGMENT = 28
_FUTURES_PER_TASK = 5
_STAGE = "baseline"
_DATED_MEASURES = ("self_isolation", "ranked_testing", "household", "app", "manual")


class FittedPast(Frozen):
    """The realisations up to today, from which futures branch."""

    city: City
    simulation: Simulation
    """Of the past, with the scenario's own policies and measures."""
    visits: Visits
    inferred: Artifact[InferredFacts]
    checkpoints: Artifacts[Any]

    @property
    def today(self) -> int:
        """The first day after the last count."""
        return self.city.days

    def date_of(self, day: int) -> dt.date:
        """Return the date of one of the study's days."""
        assert self.city.start
        return self.city.start + dt.timedelta(days=day)

    def period(self, days: range) -> Period:
        """Return any days, which repeat those that were walked."""
        past = self.simulation.period
        pattern = self.city.pattern
        day_like = {pattern.stands_for(day): day for day in past.days}
        alike = [day_like.get(pattern.stands_for(day), day % self.today) for day in days]
        assert past.contacts
        assert past.stays
        return replace(
            past.with_pattern(),
            days=days,
            contacts=[past.contacts[day] for day in alike],
            stays=[past.stays[day] for day in alike],
        )

    def as_today(self, conditions: Conditions) -> Conditions:
        """Return the conditions if nothing were started or lifted, as a forecast assumes."""
        yesterday = self.today - 1
        policies = [
            each.replace(end=None) for each in conditions.policies if is_in_force(each, yesterday)
        ]
        measures = conditions.measures
        for name in _DATED_MEASURES:
            measure = getattr(measures, name)
            if first_day(measure) > yesterday:
                measures = replace(measures, **{name: type(measure)()})
        return replace(conditions, policies=policies, measures=measures)

    def futures(
        self,
        plan: BuildPlan,
        name: str,
        days: range,
        numbers: range,
        conditions: Conditions,
        reference: Artifacts[Outcomes] | None = None,
    ) -> Artifacts[Outcomes]:
        """Ask for some futures: steered ones, or those of a reference under other conditions."""
        simulation = replace(self.simulation, period=self.period(days), conditions=conditions)
        batches = []
        for batch, start in enumerate(range(0, len(numbers), _FUTURES_PER_TASK)):
            recipe = Project(
                simulation=simulation,
                checkpoints=self.checkpoints,
                inferred=self.inferred,
                numbers=numbers[start : start + _FUTURES_PER_TASK],
                reference=reference[batch] if reference else None,
            )
            batches.append(plan.add(f"{name}-{batch}", recipe))
        return batches

    def unaided_futures(
        self, plan: BuildPlan, name: str, days: range, numbers: range, conditions: Conditions
    ) -> tuple[Artifacts[Outcomes], Artifacts[Outcomes]]:
        """Ask for the reference, and for what the scenario's own future dates make of it."""
        as_today = self.as_today(conditions)
        reference = self.futures(plan, name, days, numbers, as_today)
        still_to_come = [
            each
            for each in conditions.policies
            if is_in_force(each, self.today - 1) or first_day(each) >= self.today
        ]
        if replace(conditions, policies=still_to_come) == as_today:
            return reference, reference
        return reference, self.futures(plan, f"{name}-own", days, numbers, conditions, reference)


class Fitted(Frozen):
    """The stage's results."""

    past: FittedPast
    forecast: Artifact[ForecastFacts]
    situation: Artifact[SituationFacts]


def plan_fitted(
    plan: BuildPlan, scenario: Scenario, known: KnownCounts, city: City, contacts: Contacts
) -> Fitted:
    """Infer the infections, steer each realisation along them, and go on for four weeks."""
    assert city.start
    assert city.town
    forecast = plan_forecast(plan, scenario, known)
    visits = plan_visits(plan, scenario, city.start, city.days)
    simulation = plan_simulation(plan, scenario, city, contacts)
    simulation = with_own_policies(plan, scenario, city, simulation)
    _note_double_counting(plan, simulation.conditions.policies, visits)
    if known.areas:
        homes = plan.add("baseline/homes", FindHomes(city.town, known.areas))
        simulation = replace(simulation, period=replace(simulation.period, homes=homes))

    assert isinstance(simulation.model, AirborneSpec)
    realisations = scenario.epidemic.realisations
    inference = InferInfections(
        seed=scenario.seed,
        model=simulation.model,
        town=replace(simulation.period[:0].sizes, town=city.town),
        start=city.start,
        days=city.days,
        realisations=realisations,
        population=_population(plan, scenario, known, city),
        infections_per_person=_infections_per_person(scenario, simulation.model, city.days),
        reported_share=scenario.counts.reported_share,
        known=known,
        forecast=forecast,
    )
    inferred = plan.get("baseline/infections", inference)
    model = FittedSpec.of(
        simulation.model, follows=inferred.facts.follows, r0=plan.facts["baseline"]["r0"] or 1
    )
    simulation = replace(simulation, model=model)
    checkpoints = [
        _plan_past(plan, simulation, visits, inferred.facts, each) for each in range(realisations)
    ]
    past = FittedPast(city, simulation, visits, inferred, checkpoints)

    ahead = range(past.today, past.today + FORECAST_DAYS)
    conditions = replace(simulation.conditions, activity=visits.on(ahead))
    _, futures = past.unaided_futures(
        plan, "baseline/ahead", ahead, range(realisations), conditions
    )
    recipe = SumUpSituation(
        start=city.start,
        today=past.today,
        capacity=scenario.disease.hospital_beds,
        inferred=inferred,
        futures=futures,
        checkpoints=checkpoints,
        homes=simulation.period.homes,
        areas=known.areas,
    )
    tables = ["situation", "areas"] if known.areas else ["situation"]
    situation = plan.get("baseline/situation", recipe, *tables)
    plan.facts["fitted"] = situation.facts.figures
    return Fitted(past, forecast, situation)


def _plan_past(
    plan: BuildPlan,
    simulation: Simulation,
    visits: Visits,
    inferred: InferredFacts,
    realisation: int,
) -> Artifact[Any]:
    """Ask for one realisation's segments, and return the last."""

    def recipe(segment: Segment, days: slice) -> Simulate:
        own = simulation[days]
        conditions = replace(
            own.conditions,
            steering=inferred.steering(realisation, own.period.days),
            activity=visits.on(own.period.days),
        )
        return Simulate(replace(own, conditions=conditions), segment, keeps_counts=False)

    days = len(simulation.period.days)
    starts = range(0, days, _DAYS_PER_SEGMENT)
    segments = [slice(start, min(start + _DAYS_PER_SEGMENT, days)) for start in starts]
    first = Segment(simulation.model.label, realisation, before=None)
    return plan_chain(plan, _STAGE, first, segments, recipe=recipe, tables=simulation.tables)[-1]


def _population(plan: BuildPlan, scenario: Scenario, known: KnownCounts, city: City) -> int:
    """Return the real residents whom the counts cover, and of whom the town is a sample."""
    assert city.town
    if scenario.counts.population:
        return scenario.counts.population
    if known.areas:
        population = known.areas.facts.people
        source = "areas"
    else:
        population = round(city.town.facts.residents / city.town.facts.sample)
        source = "census" if scenario.population.file else "map's buildings"
    plan.note(
        f"The counts are taken to cover the {population:,} residents of the {source}. If they "
        "cover others, set counts.population."
    )
    return population


def _infections_per_person(scenario: Scenario, model: AirborneSpec, days: int) -> float:
    """Return how often somebody can be infected at most, on average."""
    times = 1 - min(model.immune) + sum(strain.escape for strain in scenario.strains)
    if model.half_life_days:
        times += math.log(2) * days / model.half_life_days
    return times


def _note_double_counting(plan: BuildPlan, policies: Sequence[Policy], visits: Visits) -> None:
    keeps_away = [each for each in policies if each.action in ("close", "cap", "stay_home")]
    twice = {kind for each in keeps_away for kind in each.kinds or visits.past} & visits.past.keys()
    if twice:
        plan.note(
            f"Both policies and activity.file keep people from: {', '.join(sorted(twice))}. "
            "Measured visits already show what a closure did, so it counts twice there, and the "
            "factor on transmission makes up for that."
        )
