"""`advise`: rank what can be done, try the candidates, and judge the winner on fresh numbers."""

from dataclasses import replace
from typing import Any, NamedTuple

from mobirisk.commands.advise_today import DEFAULT_BUDGET_H, advise_from_today
from mobirisk.commands.plan_search import PlanSearch, plan_trials
from mobirisk.commands.request import Request
from mobirisk.commands.run import save
from mobirisk.config.loading import given_values
from mobirisk.config.writing import scenario_text
from mobirisk.engine.artifact import Artifact, Artifacts, read_all
from mobirisk.engine.runner import Runner
from mobirisk.errors import InputError
from mobirisk.results import Results
from mobirisk.stages.advice import DO_NOTHING, Candidate, MakePlan, RoomRisk
from mobirisk.stages.baseline import plan_resolver
from mobirisk.stages.calibration import WriteScenario
from mobirisk.stages.measures import (
    MOST_MEASURES_OF_LIGHTEST,
    TabulateMeasures,
    TriedMeasure,
)
from mobirisk.stages.policies import with_own_policies
from mobirisk.stages.report.plan import plan_report
from mobirisk.stages.simulation import Simulation
from mobirisk.stages.study import Study
from mobirisk.stages.verdict import EvaluatePlans, Verdict

# No run or search has realisations with these numbers, so the verdict has its own random numbers.
_FIRST_FRESH_REALISATION = 2_000_000
_REALISATIONS_FOR_A_MEASURE = 10
# Ours: how the winner is tried under other assumptions.
_REALISATIONS_PER_ASSUMPTION = 8
_FASTER_R0_FACTOR = 1.5
_BETTER_AIR_FACTOR = 2.0
_WEEK_DAYS = 7
_HOURS_IN_A_WEEK = 168


class _Assumption(NamedTuple):
    """A world in which a plan is tried."""

    simulation: Simulation
    ventilation: float = 1.0
    """The factor on every room's air changes."""


def advise_scenario(request: Request, runner: Runner, budget_h: float | None) -> Results:
    """Find the plan that averts most within the budget, and write the report around it."""
    if budget_h is not None and not 0 < budget_h <= _HOURS_IN_A_WEEK:
        raise InputError(
            f"--budget {budget_h:g} is not possible.\nGive the hours for each person and week, "
            f"above 0 and up to a week's {_HOURS_IN_A_WEEK} hours."
        )
    plan = runner.plan()
    study = request.study(plan)
    if study.scenario.is_fitted:
        return advise_from_today(study, runner, budget_h or DEFAULT_BUDGET_H)
    if study.scenario.epidemic.model != "airborne":
        raise InputError(
            'advise needs indoors.enabled and the model "airborne".\n'
            "Try helsinki-indoors, or `mobirisk init DIR --map FILE --indoors`."
        )
    if budget_h is None:
        raise InputError(
            "advise needs --budget.\nGive the hours for each person and week, such as 3."
        )
    if study.scenario.advice.goal == "beds":
        raise InputError(
            'advice.goal = "beds" needs a city that follows counts.\nSet counts.file, or avert '
            '"admissions".'
        )
    if study.scenario.policies:
        plan.note(
            "The scenario's own policies stay in force. Each plan is added to them, and its gain "
            "and cost are what it adds."
        )
    study.until("policies")
    with plan.stage("advise"):
        verdict, measures = _Adviser(study).advise(budget_h)
    with plan.stage("report"):
        plan_report(
            plan,
            study.name,
            study.scenario,
            study.city,
            study.trajectories,
            study.baseline,
            study.risk,
            verdict,
            measures,
        )
    plan.facts["advice"] = vars(verdict.facts)
    plan.headline[:] = [plan.headline[-1], *verdict.facts.summary, *verdict.facts.rivals]
    return save(runner, study, "advise")


class _Adviser:
    """Asks for the plans and the trials of one study."""

    def __init__(self, study: Study) -> None:
        self._study = study
        self._plan = study.plan
        self._settings = study.scenario.advice
        simulation = study.baseline.simulation.under([])
        simulation = with_own_policies(study.plan, study.scenario, study.city, simulation)
        self._as_given = _Assumption(simulation)
        self._search = PlanSearch(self._plan, simulation, self._settings.goal)

    def advise(self, budget_h: float) -> tuple[Artifact[Verdict], Artifact[None]]:
        """Choose a plan, evaluate it and its measures, and write the scenario that follows it."""
        plans, chosen = self._plans(budget_h)
        city = self._study.city
        assert city.town
        trials = self._fresh_trials(plans, chosen)
        recipe = EvaluatePlans(
            chosen=chosen,
            budget_h=budget_h,
            settings=self._settings,
            plans=plans,
            trials=trials,
            town=city.town,
            has_own_policies=bool(self._study.scenario.policies),
            hospital_beds=self._study.scenario.disease.hospital_beds,
        )
        verdict = self._plan.get("advise/verdict", recipe, "advice")

        values: dict[str, Any] = given_values(self._study.scenario)
        values |= {"days": city.days}
        if verdict.facts.helps:
            values["policies"] = [*values.get("policies", []), *plans[chosen].policies]
        self._plan.add("advise/scenario", WriteScenario(scenario_text(values, {}), "advised.toml"))
        return verdict, self._weigh_measures(plans[chosen] if verdict.facts.helps else DO_NOTHING)

    def _weigh_measures(self, plan: Candidate) -> Artifact[None]:
        """Simulate the plan without each of its measures in turn."""
        city = self._study.city
        goal = self._settings.goal
        count = min(_REALISATIONS_FOR_A_MEASURE, self._settings.realisations)
        fresh = range(_FIRST_FRESH_REALISATION, _FIRST_FRESH_REALISATION + count)
        candidates = [plan, *map(plan.without, plan.steps)]
        trials = [self._try(each, fresh, self._as_given) for each in candidates]
        self._plan.wait()
        harm, *without = (read_all(each, "outcomes")[goal].tolist() for each in trials)

        measures = []
        for step, harm_without in zip(plan.steps, without, strict=True):
            first_day, last_day = plan.days_of(step, city.days - 1)
            measures.append(
                TriedMeasure(
                    step["what"], step["where"], first_day, last_day, step["cost_h"], harm_without
                )
            )
        recipe = TabulateMeasures(goal, city.start, harm, measures)
        return self._plan.add("advise/measures", recipe, "measures")

    def _plans(self, budget_h: float) -> tuple[dict[str, Candidate], str]:
        """Return the plans that the report shows, and the name of the one that the search chose."""
        city = self._study.city
        simulation = self._as_given.simulation
        cycle_days = max(city.pattern.length or _WEEK_DAYS, _WEEK_DAYS)
        room_risk = RoomRisk.of(simulation, cycle_days, self._settings.goal)
        risk = self._plan.add("advise/room-risk", room_risk)
        by_kind = MakePlan("kind", budget_h, self._settings, simulation, risk)
        by_kind = self._search.best_by_kind(by_kind)
        recipes = {"by_kind": by_kind, "by_venue": replace(by_kind, way="venue")}
        plans = {"none": DO_NOTHING} | self._make(recipes)

        is_list_better = self._search.is_a_list_worth_it(plans["by_kind"], plans["by_venue"])
        chosen = "by_venue" if is_list_better else "by_kind"
        comparator = MakePlan("even", plans[chosen].cost_h, self._settings, simulation, risk)
        others = {
            "third": replace(
                recipes[chosen], budget_h=budget_h / 3, most_measures=MOST_MEASURES_OF_LIGHTEST
            ),
            "two_thirds": replace(recipes[chosen], budget_h=2 * budget_h / 3),
            "even": comparator,
            "busiest": replace(comparator, way="busiest"),
        }
        return plans | self._make(others), chosen

    def _make(self, recipes: dict[str, MakePlan]) -> dict[str, Candidate]:
        candidates = self._search.make(list(recipes.values()))
        return dict(zip(recipes, candidates, strict=True))

    def _fresh_trials(self, plans: dict[str, Candidate], chosen: str) -> dict[str, Artifacts[None]]:
        """Try every plan on fresh numbers, and the chosen one under other assumptions too."""
        first = _FIRST_FRESH_REALISATION
        fresh = range(first, first + self._settings.realisations)
        trials = {
            f"fresh/{name}": self._try(plan, fresh, self._as_given) for name, plan in plans.items()
        }
        fewer = fresh[:_REALISATIONS_PER_ASSUMPTION]
        assumptions = self._other_assumptions()
        for name in ("none", chosen):
            for words, assumption in assumptions.items():
                trials[f"{words}/{name}"] = self._try(plans[name], fewer, assumption)
        return trials

    def _try(self, plan: Candidate, realisations: range, world: _Assumption) -> Artifacts[None]:
        """Ask for some realisations of a plan, which is lifted when the study's own days end."""
        return plan_trials(
            self._plan,
            plan,
            world.simulation,
            realisations,
            last_day=self._study.city.days - 1,
            ventilation=world.ventilation,
        )

    def _other_assumptions(self) -> dict[str, _Assumption]:
        """Return the study twice as long, with another R0, and with other air."""
        speed_up, faster = self._spreading_faster()
        return {
            "lifted": _Assumption(self._twice_as_long()),
            f"a disease that is {speed_up - 1:.0%} more catching": _Assumption(faster),
            "twice the ventilation": _Assumption(self._as_given.simulation, _BETTER_AIR_FACTOR),
        }

    def _twice_as_long(self) -> Simulation:
        """Go on past the study's end, with the days that it already has."""
        city = self._study.city
        contacts = self._study.contacts
        day_like = {city.pattern.stands_for(day): day for day in range(city.days)}
        days = [
            day_like.get(city.pattern.stands_for(day), day % city.days)
            for day in range(2 * city.days)
        ]
        simulation = self._as_given.simulation
        period = replace(
            simulation.period,
            days=range(len(days)),
            contacts=[contacts.days[day] for day in days],
            stays=[contacts.stays[day] for day in days],
        )
        return replace(simulation, period=period)

    def _spreading_faster(self) -> tuple[float, Simulation]:
        """Return a factor on R0 that the town can still reach, and the simulation that has it."""
        study = self._study
        scenario = study.scenario
        resolver = plan_resolver(self._plan, scenario, study.city, study.contacts)
        fastest_strain = max([1.0, *(strain.transmission for strain in scenario.strains)])
        highest_r0 = 0.99 * resolver.offspring.infected[-1] / fastest_strain
        usual_r0 = self._plan.facts["baseline"]["r0"]
        r0 = min(_FASTER_R0_FACTOR * usual_r0, highest_r0)
        faster = scenario.replace(
            epidemic=scenario.epidemic.replace(r0=r0),
            disease=scenario.disease.replace(quanta_per_h=None),
        )
        # A strain's R0 is a multiple of the first one's, so its emission changes too.
        model, conditions = resolver.resolve(faster)
        simulation = self._as_given.simulation
        conditions = replace(conditions, policies=simulation.conditions.policies)
        return r0 / usual_r0 if usual_r0 else 1, replace(
            simulation, model=model, conditions=conditions
        )
