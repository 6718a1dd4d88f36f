"""The last recipe of `advise`: what the trials on fresh random numbers say of each plan."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from mobirisk.analysis.brief import Brief, joined
from mobirisk.config.settings.policies import AdviceSettings
from mobirisk.engine.artifact import Artifact, Artifacts, read_all
from mobirisk.engine.recipe import Job, Recipe
from mobirisk.frozen import Frozen
from mobirisk.stages.advice import SUMS, Candidate
from mobirisk.stages.city.town import TownFacts

if TYPE_CHECKING:
    import pandas as pd

    from mobirisk.arrays import FloatArray


class Verdict(Frozen):
    """What the trials on fresh random numbers say of the chosen plan."""

    summary: list[str]
    """The sentences for the terminal."""
    brief: Brief
    rivals: list[str]
    """Those that hold it against the comparators."""
    rows: list[dict[str, Any]]
    """The rows of the table `advice`, with the costs in their own units."""
    helps: bool
    has_own_policies: bool
    """Whether the plans are added to policies that the scenario has already."""
    goal: str
    budget_h: float
    rates: dict[str, float]
    """The hours of normal life that a unit of each cost is worth."""


class EvaluatePlans(Recipe[Verdict]):
    """Holds each plan against doing nothing. `trials` are named "assumption/plan"."""

    builder = "advice:build_verdict"
    revision = 3

    chosen: str
    budget_h: float
    settings: AdviceSettings
    plans: dict[str, Candidate]
    trials: Mapping[str, Artifacts[None]]
    town: Artifact[TownFacts]
    has_own_policies: bool
    hospital_beds: int | None = None

    def build(self, job: Job) -> Verdict:
        import pandas as pd

        from mobirisk.analysis import advice
        from mobirisk.interventions.effects import cost_rates_h
        from mobirisk.report.charts import draw_plan
        from mobirisk.report.figure import save_figure

        goal = self.settings.goal
        outcomes: dict[str, dict[str, pd.DataFrame]] = {}
        for role, artifacts in self.trials.items():
            assumption, name = role.split("/")
            outcomes.setdefault(assumption, {})[name] = read_all(artifacts, "outcomes")
        fresh = outcomes["fresh"]
        helps = advice.is_clear(advice.averted(fresh, self.chosen, goal))
        advised = self.chosen if helps else "none"
        rows = [self._row(name, fresh, is_advised=name == advised) for name in self.plans]
        job.write(advice=pd.DataFrame(rows))
        means = self._mean_infections(fresh)
        job.write_arrays("means", means)
        curves = {"No action": means["none curve"], "The plan": means[f"{self.chosen} curve"]}
        job.write(daily_infections=pd.DataFrame(curves))
        save_figure(draw_plan(pd.DataFrame(curves)), job.folder / "plan")

        best = self.plans[self.chosen]
        costs_h = {name: plan.cost_h for name, plan in self.plans.items()}
        return Verdict(
            summary=advice.verdict(best.description, best.cost_h, goal, outcomes, self.chosen),
            brief=joined(
                advice.advice_brief(costs_h, goal, outcomes, self.chosen),
                Brief(bad_news=self._beds_warning(fresh[advised]) if helps else []),
            ),
            rivals=advice.against_comparators(fresh, costs_h, self.chosen, goal) if helps else [],
            rows=rows,
            has_own_policies=self.has_own_policies,
            helps=helps,
            goal=goal,
            budget_h=self.budget_h,
            rates=cost_rates_h(self.settings),
        )

    def _beds_warning(self, outcomes: "pd.DataFrame") -> list[str]:
        if self.hospital_beds is None:
            return []
        overruns = (outcomes["beds"] > self.hospital_beds).sum()
        if not overruns:
            return []
        return [
            f"Even with the plan, the {self.hospital_beds:,} hospital beds run out in {overruns} "
            f"of {len(outcomes)} simulated epidemics."
        ]

    def _row(
        self, name: str, fresh: Mapping[str, "pd.DataFrame"], *, is_advised: bool
    ) -> dict[str, Any]:
        from mobirisk.analysis.advice import averted
        from mobirisk.interventions.effects import COSTS

        gain = averted(fresh, name, self.settings.goal)
        means = fresh[name].mean()
        return {
            "plan": name,
            "description": self.plans[name].description,
            "chosen": is_advised,
            "cost_h": self.plans[name].cost_h,
            "averted": gain["mean"],
            "averted_low": gain["low"],
            "averted_high": gain["high"],
            "peak_beds": means["beds"],
            **means[list(COSTS)].to_dict(),
        }

    def _mean_infections(self, fresh: Mapping[str, "pd.DataFrame"]) -> dict[str, "FloatArray"]:
        """Return each plan's infections in a realisation, under names such as "none curve"."""
        import numpy as np

        means = {}
        for plan, outcomes in fresh.items():
            batches = [trial.arrays("sums") for trial in self.trials[f"fresh/{plan}"]]
            for name in SUMS:
                total = np.sum([batch[name] for batch in batches], axis=0)
                means[f"{plan} {name}"] = total / len(outcomes)
        return means
