"""The options of advice from today, and what fresh futures say of each."""

import datetime as dt
import statistics
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from mobirisk.analysis.brief import Brief
from mobirisk.config.settings.policies import AdviceSettings, Policy
from mobirisk.engine.artifact import Artifact, Artifacts
from mobirisk.engine.recipe import Job, Recipe
from mobirisk.frozen import Frozen
from mobirisk.stages.advice import Candidate
from mobirisk.stages.fitted.futures import Outcomes, joined_arrays, joined_outcomes
from mobirisk.stages.fitted.inference import InferredFacts

if TYPE_CHECKING:
    import pandas as pd

SAFE_CHANCE = 0.8
"""Ours: a plan keeps within the beds if it does so in this share of the futures."""
# A plan is reviewed in the week that ends so many days after its start, when it has begun to show.
_REVIEW_AFTER_DAYS = 27
_REVIEW_QUANTILE = 0.9
_WORDS_FOR_MEASURE = {
    "self_isolation": "test and isolate half of those who now go out with symptoms",
    "household": "quarantine cases' households",
    "manual": "trace contacts",
}


class Option(Frozen):
    """A plan for places, and any measures of testing and tracing by their names under `[ibm]`."""

    plan: Candidate
    measures: dict[str, Any]

    @property
    def steps(self) -> list[str]:
        """Its instructions in words."""
        on_places = [step["instruction"] for step in self.plan.steps]
        return [*on_places, self.tracing_in_words] if self.measures else on_places

    @property
    def tracing_in_words(self) -> str:
        """Its testing and tracing, which count as one measure."""
        from mobirisk.analysis.plan_words import listed

        return listed([_WORDS_FOR_MEASURE[name] for name in self.measures])

    def policies(self, days: range) -> list[Policy]:
        """Return its policies on some days. A campaign's own days count from the first."""
        dated = []
        for policy in self.plan.until(len(days) - 1):
            assert isinstance(policy.start, int)
            assert isinstance(policy.end, int)
            dated.append(
                policy.replace(start=days.start + policy.start, end=days.start + policy.end)
            )
        return dated

    def cost_h(
        self,
        outcomes: Mapping[str, list[float]],
        unaided: Mapping[str, list[float]],
        settings: AdviceSettings,
    ) -> float:
        """Return the hours of normal life that it costs each person in each of its weeks."""
        if not self.measures:
            return self.plan.cost_h
        rates_h = {"quarantine_days": settings.cost_quarantine_day, "tests": settings.cost_test}
        added_h = sum(
            rate_h * (statistics.mean(outcomes[name]) - statistics.mean(unaided[name]))
            for name, rate_h in rates_h.items()
        )
        return self.plan.cost_h + max(added_h, 0) / settings.weeks


class OptionsVerdict(Frozen):
    """Which option is advised, and why."""

    chosen: str
    summary: list[str]
    brief: Brief
    steps: dict[str, list[str]]
    """Each option's instructions."""


class EvaluateOptions(Recipe[OptionsVerdict]):
    """Writes `advice`, and each option's curves for the report."""

    builder = "fitted:verdict"
    revision = 2

    options: dict[str, Option]
    futures: Mapping[str, Artifacts[Outcomes]]
    settings: AdviceSettings
    capacity: int | None
    day_0: dt.date
    today: int
    plan_days: range
    trends: dict[str, dict[str, Any]]
    """The last row of each target's trend."""
    inferred: Artifact[InferredFacts]

    def build(self, job: Job) -> OptionsVerdict:
        import pandas as pd

        from mobirisk.analysis.options import Weighing

        outcomes = {
            name: pd.DataFrame(joined_outcomes(each)) for name, each in self.futures.items()
        }
        quantities = {
            name: joined_arrays(each, "quantities") for name, each in self.futures.items()
        }
        weighing = Weighing(
            outcomes=outcomes,
            goal=self.settings.goal,
            capacity=self.capacity,
            safe_chance=SAFE_CHANCE,
            beds_today=quantities["none"]["hospital_beds"][:, self.today - 1],
            directions={target: row["direction"] for target, row in self.trends.items()},
            growth_per_day=self.trends[self.inferred.facts.follows]["growth_per_day"],
        )
        chosen = weighing.choice()
        rows = [
            self._row(name, outcomes, quantities[name])
            | weighing.figures(name)
            | {"chosen": name == chosen}
            for name in self.options
        ]
        advice = pd.DataFrame(rows)
        job.write(advice=advice, curves=self._curves(quantities))
        steps = {name: option.steps for name, option in self.options.items()}
        brief = weighing.brief(advice.set_index("plan"), chosen)
        return OptionsVerdict(chosen, brief["action"] + brief["bad_news"], brief, steps)

    def _date(self, day: int) -> "pd.Timestamp":
        import pandas as pd

        return pd.Timestamp(self.day_0 + dt.timedelta(days=day)).as_unit("ms")

    def _row(
        self, name: str, outcomes: Mapping[str, "pd.DataFrame"], quantities: Mapping[str, Any]
    ) -> dict[str, Any]:
        """Return an option's dates, its cost, and the count at which to think again."""
        import numpy as np
        from scipy.stats import poisson

        option = self.options[name]
        follows = self.inferred.facts.follows
        last_day = quantities[follows].shape[1] - 1
        review_day = min(self.plan_days.start + _REVIEW_AFTER_DAYS, last_day)
        in_that_week = quantities[follows][:, review_day - 6 : review_day + 1].sum(axis=1)
        # A real count is noisy too, so the quantile is that of a mixture of Poisson counts.
        levels = np.linspace(0.025, 0.975, 20)
        counts = poisson.ppf(levels, in_that_week[:, None] + 1e-9)
        own, unaided = (outcomes[each].to_dict("list") for each in (name, "none"))
        return {
            "plan": name,
            "description": "; ".join(option.steps) or "do nothing",
            "chosen": False,
            "start": self._date(self.plan_days[0]),
            "end": self._date(self.plan_days[-1]),
            "counted_until": self._date(last_day),
            "cost_h": option.cost_h(own, unaided, self.settings),
            "review_date": self._date(review_day),
            "review_target": follows,
            "review_above": float(np.ceil(np.quantile(counts, _REVIEW_QUANTILE))),
        }

    def _curves(self, quantities: Mapping[str, Mapping[str, Any]]) -> "pd.DataFrame":
        import pandas as pd

        from mobirisk.analysis.paired import median_and_interval

        tables = []
        for name, own in quantities.items():
            for quantity in ("admissions", "hospital_beds"):
                median, low, high = median_and_interval(own[quantity])
                dates = pd.date_range(self.day_0, periods=len(median), unit="ms")
                columns = {"date": dates, "median": median, "low": low, "high": high}
                tables.append(pd.DataFrame(columns).assign(plan=name, quantity=quantity))
        return pd.concat(tables, ignore_index=True)
