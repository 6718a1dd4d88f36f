"""`advise` for a city that follows counts: three dated options, from today's state.

Every plan is a change from today's behaviour. So measured visits that are already down are first
turned into policies of the scenario's own, and a plan gains and costs only what it adds to those.

The search and the verdict branch from the same checkpoints, but on different random numbers.
"""

import datetime as dt
import functools
import math
import statistics
from dataclasses import replace
from typing import Any

from mobirisk.commands.option_checks import against_even_cut, tried_measures
from mobirisk.commands.run import save
from mobirisk.config.loading import given_values
from mobirisk.config.settings.ibm import HouseholdQuarantine, ManualTracing, SelfIsolation
from mobirisk.config.settings.policies import Policy
from mobirisk.config.writing import scenario_text
from mobirisk.engine.artifact import Artifact, Artifacts
from mobirisk.engine.runner import Runner
from mobirisk.epidemic.measures import dated_policies_on
from mobirisk.errors import InputError
from mobirisk.results import Results
from mobirisk.stages.advice import DO_NOTHING, MakePlan, RoomRisk
from mobirisk.stages.calibration import WriteScenario
from mobirisk.stages.fitted.futures import Outcomes, joined_outcomes
from mobirisk.stages.fitted.inference import FORECAST_DAYS
from mobirisk.stages.fitted.options import SAFE_CHANCE, EvaluateOptions, Option
from mobirisk.stages.fitted.report import Advice, plan_fitted_report
from mobirisk.stages.measures import (
    MOST_MEASURES_OF_LIGHTEST,
    TabulateMeasures,
)
from mobirisk.stages.study import Study
from mobirisk.venue_kinds import KINDS

DEFAULT_BUDGET_H = 9.0
_NAMES = ("light", "middle", "strong")
# Each option may cost this many times the one before.
_STEP_BETWEEN_OPTIONS = 3
# The budgets among which the least that keeps within the beds is sought, as shares of the whole.
_BUDGET_SHARES = [3 ** (-step / 2) for step in range(7, -1, -1)]
_SEARCH_FUTURES = range(1_000_000, 1_000_010)
_FIRST_FRESH_FUTURE = 2_000_000
# Today's visits are rounded to this, so that a plan is not made anew for each day's noise.
_VISITS_STEP = 0.05
_LATEST_START_DAYS = 120
# Ours: what a campaign of testing and tracing achieves beyond today's.
_ISOLATING_SHARE = 0.5
_QUARANTINING_HOUSEHOLDS = 0.8
_INTERVIEWS_PER_PERSON_DAY = 0.001
_VACCINE_SHARE = 0.5


def advise_from_today(study: Study, runner: Runner, budget_h: float) -> Results:
    """Weigh three options against doing nothing, and write the report around them."""
    scenario = study.scenario
    if scenario.advice.goal == "beds" and scenario.disease.hospital_beds is None:
        raise InputError(
            'advice.goal = "beds" needs the beds that there are.\nSet disease.hospital_beds.'
        )
    plan = study.plan
    fitted = study.fitted
    with plan.stage("advise"):
        advice = _AdviserOfToday(study).advise(budget_h)
    with plan.stage("report"):
        plan_fitted_report(plan, study.name, scenario, study.followed.known, fitted, advice)
    plan.facts["advice"] = vars(advice.verdict.facts)
    return save(runner, study, "advise")


class _AdviserOfToday:
    """Asks for the plans and the futures of one fitted study."""

    def __init__(self, study: Study) -> None:
        self._study = study
        self._plan = study.plan
        self._settings = study.scenario.advice
        self._past = past = study.fitted.past
        start = self._first_day()
        self._plan_days = range(start, start + 7 * self._settings.weeks)
        # What a plan has averted goes on showing in hospitals after it ends.
        self._days = range(past.today, self._plan_days.stop + FORECAST_DAYS)
        conditions = past.simulation.conditions
        self._conditions = replace(
            conditions, policies=[*conditions.policies, *self._todays_habits()]
        )
        self._search = past.unaided_futures(
            self._plan, "advise/search", self._days, _SEARCH_FUTURES, self._conditions
        )

    def advise(self, budget_h: float) -> Advice:
        """Choose the options, judge them on fresh random numbers, and write their scenarios."""
        past = self._past
        scenario = self._study.scenario
        options = {"none": Option(DO_NOTHING, {})} | dict(
            zip(_NAMES, self._options(budget_h), strict=True)
        )
        fresh = range(_FIRST_FRESH_FUTURE, _FIRST_FRESH_FUTURE + self._settings.realisations)
        reference, unaided = past.unaided_futures(
            self._plan, "advise/none", self._days, fresh, self._conditions
        )
        futures = {"none": unaided} | {
            name: self._try(options[name], fresh, reference) for name in _NAMES
        }
        recipe = EvaluateOptions(
            options=options,
            futures=futures,
            settings=self._settings,
            capacity=scenario.disease.hospital_beds,
            day_0=past.date_of(0),
            today=past.today,
            plan_days=self._plan_days,
            trends=self._study.fitted.forecast.facts.latest,
            inferred=past.inferred,
        )
        verdict = self._plan.get("advise/verdict", recipe, "advice")
        chosen = options[verdict.facts.chosen]
        values = self._scenario_with(chosen)
        self._plan.add("advise/scenario", WriteScenario(scenario_text(values, {}), "advised.toml"))
        advice = verdict.read("advice").set_index("plan")
        cost_h = float(advice.loc[verdict.facts.chosen, "cost_h"])
        harms = functools.partial(self._harms, futures=fresh, reference=reference)
        (harm,) = harms([chosen])
        measures = tried_measures(chosen, cost_h, self._plan_days, harms)
        table = TabulateMeasures(self._settings.goal, past.date_of(0), harm, measures)
        warnings = []
        if chosen.steps:
            even = self._ask_for_plan(cost_h, way="even")
            self._plan.wait()
            warnings = against_even_cut(chosen, even.facts, harms)
        return Advice(verdict, self._plan.add("advise/measures", table, "measures"), warnings)

    def _harms(
        self, options: list[Option], futures: range, reference: Artifacts[Outcomes]
    ) -> list[list[float]]:
        """Return each option's harm in each of some futures."""
        trials = [self._try(option, futures, reference) for option in options]
        self._plan.wait()
        return [joined_outcomes(each)[self._settings.goal] for each in trials]

    def _first_day(self) -> int:
        past = self._past
        after_counts = past.date_of(past.today)
        earliest = max(after_counts, self._study.followed.run_date or after_counts)
        date = self._settings.start or earliest + dt.timedelta(days=-earliest.weekday() % 7)
        if not 0 <= (date - after_counts).days <= _LATEST_START_DAYS:
            latest = after_counts + dt.timedelta(days=_LATEST_START_DAYS)
            raise InputError(
                f"A plan cannot start on {date}, since the counts end the day before "
                f"{after_counts}.\n"
                f"Bring the counts up to date, or set advice.start between that and {latest}."
            )
        return past.today + (date - after_counts).days

    def _todays_habits(self) -> list[Policy]:
        """Return the policies that keep as many people at home as the measured visits show."""
        habits = []
        for kind, week in self._past.visits.usual_week.items():
            working_days = [
                share
                for day, share in enumerate(week)
                if self._past.date_of(self._past.today + day).weekday() < 5
            ]
            kept = statistics.mean(working_days if kind in ("office", "school") else week)
            away = round(_VISITS_STEP * round((1 - kept) / _VISITS_STEP), 2)
            if away > 0 and kind != "stop" and kind in KINDS:
                habits.append(Policy(action="stay_home", kinds=[kind], share=away, start=0))
        return habits

    def _options(self, budget_h: float) -> list[Option]:
        """Return the light, the middle and the strong one."""
        strongest_h = budget_h
        if self._settings.goal == "beds":
            enough_h = self._least_budget_for_beds(budget_h)
            has_room_above = enough_h * _STEP_BETWEEN_OPTIONS <= budget_h * (1 + 1e-9)
            strongest_h = enough_h * _STEP_BETWEEN_OPTIONS if has_room_above else enough_h
        light_h, *others_h = (strongest_h / _STEP_BETWEEN_OPTIONS**step for step in (2, 1, 0))
        return self._best_within([light_h], MOST_MEASURES_OF_LIGHTEST) + self._best_within(others_h)

    def _least_budget_for_beds(self, budget_h: float) -> float:
        """Bisect the budgets for the least whose plan keeps within the beds, or else the whole."""
        _, unaided = self._search
        self._plan.wait()
        if self._keeps_within_beds(unaided):
            return budget_h
        too_little = -1
        enough = len(_BUDGET_SHARES) - 1
        while enough - too_little > 1:
            middle = (too_little + enough) // 2
            (option,) = self._best_within([budget_h * _BUDGET_SHARES[middle]])
            futures = self._try_in_search(option)
            self._plan.wait()
            if self._keeps_within_beds(futures):
                enough = middle
            else:
                too_little = middle
        return budget_h * _BUDGET_SHARES[enough]

    def _keeps_within_beds(self, futures: Artifacts[Outcomes]) -> bool:
        capacity = self._study.scenario.disease.hospital_beds or 0
        # A little more is asked than the verdict does, since ten futures can be lucky.
        return (
            statistics.mean(peak <= capacity for peak in joined_outcomes(futures)["beds"])
            > SAFE_CHANCE
        )

    def _best_within(
        self, budgets_h: list[float], most_measures: int | None = None
    ) -> list[Option]:
        """For each budget, let plans for places compete with ones that also test or vaccinate."""
        tracing = self._testing_and_tracing()
        tracing_h = self._cost_of_tracing_h(tracing) if tracing else math.inf
        shares = [0.0, _VACCINE_SHARE] if "vaccinate" in self._settings.actions else [0.0]
        asked = []
        for budget_h in budgets_h:
            own: list[tuple[Artifact[Any], dict[str, Any]]] = [
                (self._ask_for_plan(budget_h, share, most_measures), {}) for share in shares
            ]
            if tracing_h <= budget_h:
                spare_h = budget_h - tracing_h
                fewer = most_measures and most_measures - 1
                own += [(self._ask_for_plan(spare_h, share, fewer), tracing) for share in shares]
            asked.append(own)
        self._plan.wait()
        rivals = [[Option(plan.facts, measures) for plan, measures in own] for own in asked]
        trials = [
            [self._try_in_search(each) for each in own] if len(own) > 1 else [] for own in rivals
        ]
        self._plan.wait()

        best = []
        for options, tried in zip(rivals, trials, strict=True):
            harm = [sum(joined_outcomes(futures)[self._settings.goal]) for futures in tried]
            best.append(options[harm.index(min(harm)) if harm else 0])
        return best

    def _ask_for_plan(
        self,
        budget_h: float,
        vaccine_share: float = 0.0,
        most_measures: int | None = None,
        *,
        way: str = "kind",
    ) -> Artifact[Any]:
        """Ask for a plan for places. Its days are counted from its own start."""
        past = self._past
        in_force = dated_policies_on(self._conditions.policies, self._plan_days.start)
        days = range(len(self._plan_days))
        simulation = replace(
            past.simulation,
            period=past.period(days),
            conditions=replace(
                self._conditions,
                policies=[each.replace(start=None, end=None) for each in in_force],
                strains=[],
            ),
        )
        goal = "admissions" if self._settings.goal == "beds" else self._settings.goal
        cycle_days = max(past.city.pattern.length or 7, 7)
        risk = self._plan.add("advise/room-risk", RoomRisk.of(simulation, cycle_days, goal))
        settings = self._settings.replace(start=None)
        recipe = MakePlan(
            way, round(budget_h, 2), settings, simulation, risk, vaccine_share, most_measures
        )
        return self._plan.add(f"advise/plan-{way}", recipe)

    def _testing_and_tracing(self) -> dict[str, Any]:
        """Return those measures that the scenario does not have, by their names under `[ibm]`."""
        own = self._conditions.measures
        dates: dict[str, Any] = {"start": self._plan_days[0], "end": self._plan_days[-1]}
        interviews = max(round(_INTERVIEWS_PER_PERSON_DAY * self._past.city.people), 1)
        measures: dict[str, Any] = {}
        if not own.has_self_isolation:
            measures["self_isolation"] = SelfIsolation(share=_ISOLATING_SHARE, **dates)
        if not own.has_household_quarantine:
            triggers: Any = ["positive", "hospital"]
            measures["household"] = HouseholdQuarantine(
                share=_QUARANTINING_HOUSEHOLDS, triggers=triggers, **dates
            )
        if not own.has_manual_tracing:
            measures["manual"] = ManualTracing(capacity_per_day=interviews, **dates)
        return measures if self._settings.test_and_trace else {}

    def _cost_of_tracing_h(self, measures: dict[str, Any]) -> float:
        """Return its cost without any other measure, which is the most that it can have."""
        option = Option(DO_NOTHING, measures)
        futures = self._try_in_search(option)
        _, unaided = self._search
        self._plan.wait()
        return option.cost_h(joined_outcomes(futures), joined_outcomes(unaided), self._settings)

    def _try_in_search(self, option: Option) -> Artifacts[Outcomes]:
        reference, _ = self._search
        return self._try(option, _SEARCH_FUTURES, reference)

    def _try(
        self, option: Option, numbers: range, reference: Artifacts[Outcomes]
    ) -> Artifacts[Outcomes]:
        conditions = replace(
            self._conditions,
            policies=[*self._conditions.policies, *option.policies(self._plan_days)],
            measures=replace(self._conditions.measures, **option.measures),
        )
        return self._past.futures(
            self._plan, "advise/future", self._days, numbers, conditions, reference
        )

    def _scenario_with(self, option: Option) -> dict[str, Any]:
        """Return the scenario's keys with an option added, under its real dates."""

        def with_dates(measure: Any) -> dict[str, Any]:
            values = measure.model_dump(mode="json", exclude_unset=True)
            return values | {end: str(self._past.date_of(values[end])) for end in ("start", "end")}

        values = given_values(self._study.scenario) | {"start": str(self._past.date_of(0))}
        policies = [*values.get("policies", []), *map(with_dates, option.policies(self._plan_days))]
        if policies:
            values["policies"] = policies
        for name, measure in option.measures.items():
            values |= {f"ibm.{name}.{key}": value for key, value in with_dates(measure).items()}
        return values
