"""The stages in order. Each runs when its result is first asked for."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from mobirisk.config.settings import Scenario
from mobirisk.engine.artifact import Artifact
from mobirisk.engine.plan import BuildPlan
from mobirisk.engine.runs import describe_plan
from mobirisk.errors import InputError
from mobirisk.stages.baseline import Baseline, plan_baseline
from mobirisk.stages.city.plan import City, plan_city
from mobirisk.stages.closures import plan_closures
from mobirisk.stages.contacts.plan import Contacts, plan_contacts
from mobirisk.stages.counts.areas import plan_area_risk
from mobirisk.stages.counts.plan import Counts, ForecastFacts, plan_counts, plan_forecast
from mobirisk.stages.counts.report import plan_counts_report
from mobirisk.stages.fitted.dates import FollowedCounts, plan_followed_counts
from mobirisk.stages.fitted.plan import Fitted, plan_fitted
from mobirisk.stages.fitted.report import plan_fitted_report
from mobirisk.stages.policies import plan_policies
from mobirisk.stages.report.plan import plan_report
from mobirisk.stages.risk.plan import Risk, plan_risk
from mobirisk.stages.schedule import Schedule
from mobirisk.stages.spatial import plan_spatial
from mobirisk.stages.trajectories.plan import plan_trajectories
from mobirisk.stages.trajectories.walks import Trajectories

STAGES = (
    "city",
    "trajectories",
    "contacts",
    "baseline",
    "risk",
    "spatial",
    "closures",
    "policies",
    "report",
)
# Counts alone have three stages, and these stand for them. The others have nothing to add.
_STEP_FOR_COUNTS = {"city": "counts", "risk": "count_findings", "report": "counts_report"}
# In a city that follows counts, the model `fitted` takes the place of the imagined outbreak.
_STEP_FOR_FITTED = {
    "city": "city",
    "trajectories": "trajectories",
    "contacts": "contacts",
    "baseline": "fitted",
    "report": "fitted_report",
}


@dataclass
class Study:
    """A scenario on its way through the stages.

    Each stage is a property. It first asks for the stages that it needs, and then opens its own.
    """

    plan: BuildPlan
    name: str
    scenario: Scenario
    schedule: Schedule = field(default_factory=Schedule)
    may_download: bool = True

    @cached_property
    def city(self) -> City:
        if self.scenario.is_counts_alone:
            raise InputError(
                "Counts alone have no people or contacts, which this needs.\nUse `mobirisk run`."
            )
        with self.plan.stage("city"):
            scenario = self.scenario
            schedule = self.schedule
            if scenario.is_fitted:
                scenario = scenario.replace(start=self.followed.start, days=self.followed.days)
                schedule = Schedule()
            return plan_city(self.plan, scenario, schedule, may_download=self.may_download)

    @cached_property
    def followed(self) -> FollowedCounts:
        """The counts of a fitted city. Reading them is part of the stage `city`."""
        return plan_followed_counts(self.plan, self.scenario, self.schedule)

    @cached_property
    def fitted(self) -> Fitted:
        contacts = self.contacts
        with self.plan.stage("baseline"):
            return plan_fitted(self.plan, self.scenario, self.followed.known, self.city, contacts)

    @cached_property
    def fitted_report(self) -> None:
        fitted = self.fitted
        with self.plan.stage("report"):
            plan_fitted_report(self.plan, self.name, self.scenario, self.followed.known, fitted)

    @cached_property
    def trajectories(self) -> Trajectories:
        city = self.city
        with self.plan.stage("trajectories"):
            return plan_trajectories(self.plan, self.scenario, city)

    @cached_property
    def contacts(self) -> Contacts:
        trajectories = self.trajectories
        with self.plan.stage("contacts"):
            return plan_contacts(self.plan, self.scenario, self.city, trajectories)

    @cached_property
    def baseline(self) -> Baseline:
        contacts = self.contacts
        with self.plan.stage("baseline"):
            return plan_baseline(self.plan, self.scenario, self.city, contacts)

    @cached_property
    def risk(self) -> Risk:
        baseline = self.baseline
        with self.plan.stage("risk"):
            return plan_risk(self.plan, self.scenario, self.city, baseline)

    @cached_property
    def spatial(self) -> None:
        risk = None if self.scenario.epidemic.risk_feedback else self.risk
        baseline = self.baseline
        with self.plan.stage("spatial"):
            plan_spatial(self.plan, self.scenario, self.city, baseline, risk)

    @cached_property
    def closures(self) -> None:
        baseline = self.baseline
        with self.plan.stage("closures"):
            plan_closures(self.plan, self.scenario, self.city, self.trajectories, baseline)

    @cached_property
    def policies(self) -> None:
        baseline = self.baseline
        with self.plan.stage("policies"):
            plan_policies(self.plan, self.scenario, self.city, baseline)

    @cached_property
    def report(self) -> None:
        risk = self.risk
        with self.plan.stage("report"):
            plan_report(
                self.plan,
                self.name,
                self.scenario,
                self.city,
                self.trajectories,
                self.baseline,
                risk,
            )

    @cached_property
    def counts(self) -> Counts:
        with self.plan.stage("city"):
            return plan_counts(self.plan, self.scenario, self.schedule)

    @cached_property
    def count_findings(self) -> tuple[Artifact[ForecastFacts] | None, Artifact[None] | None]:
        """The forecast and the areas' risk, as far as the counts allow each."""
        counts = self.counts
        with self.plan.stage("risk"):
            forecast = None
            risk = None
            if counts.known:
                forecast = plan_forecast(self.plan, self.scenario, counts.known)
            if counts.region:
                risk = plan_area_risk(self.plan, self.scenario, counts.region)
            return forecast, risk

    @cached_property
    def counts_report(self) -> None:
        forecast, risk = self.count_findings
        with self.plan.stage("report"):
            plan_counts_report(self.plan, self.name, self.scenario, self.counts, forecast, risk)

    def until(self, last: str | None = None) -> None:
        """Run the stages up to and including one, or all of them."""
        if last is not None and last not in STAGES:
            raise InputError(f'There is no stage "{last}".\nChoose from: {", ".join(STAGES)}.')
        steps = list(STAGES[: STAGES.index(last) + 1] if last else STAGES)
        if self.scenario.is_counts_alone:
            steps = [_STEP_FOR_COUNTS[stage] for stage in steps if stage in _STEP_FOR_COUNTS]
        if self.scenario.is_fitted:
            steps = [_STEP_FOR_FITTED[stage] for stage in steps if stage in _STEP_FOR_FITTED]
        for step in steps:
            getattr(self, step)

    def run_counterfactuals(self) -> None:
        """Run the stages that simulate the baseline in another way, and only what they need."""
        for stage in ("spatial", "closures", "policies"):
            getattr(self, stage)

    def record(self, kind: str) -> dict[str, Any]:
        """Return the record of what a kind of command has run."""
        roster = None
        if not self.scenario.is_counts_alone:
            city = self.city
            roster = city.names.artifact
            start = str(city.start) if city.start else None
            self.plan.facts |= {"days": city.days, "people": city.people, "start": start}
        return {
            "kind": kind,
            "is_whole_run": kind == "advise",
            "scenario": self.name,
            "settings": self.scenario.model_dump(mode="json"),
            "roster": roster.address if roster else None,
            **describe_plan(self.plan),
        }
