"""The report on a city that follows counts, with or without advice."""

from typing import TYPE_CHECKING, Any

from mobirisk.analysis.brief import Brief, joined
from mobirisk.config.settings import Scenario
from mobirisk.config.settings.policies import CostRates
from mobirisk.engine.artifact import Artifact
from mobirisk.engine.plan import BuildPlan
from mobirisk.engine.recipe import Job, Recipe
from mobirisk.engine.store import tool_versions
from mobirisk.frozen import Frozen
from mobirisk.stages.counts.areas import AreaFacts
from mobirisk.stages.counts.outlook_page import outlook_content, save_chart
from mobirisk.stages.counts.plan import ForecastFacts, KnownCounts
from mobirisk.stages.fitted.options import OptionsVerdict
from mobirisk.stages.fitted.plan import Fitted
from mobirisk.stages.fitted.situation import SituationFacts
from mobirisk.stages.measures import plan_table
from mobirisk.stages.report.account import Account

if TYPE_CHECKING:
    import pandas as pd

_AREAS_LISTED = 15
_CAPTIONS = {
    "infections": "Infections, whether or not they were found.",
    "ever_infected": "How many have been infected.",
    "hospital_beds": "Patients in hospital.",
    "transmission_factor": (
        "What the counts demand beyond immunity and the known measures. At 1, the disease spreads "
        "as it would in ordinary life."
    ),
}
_BASIS = "The trend and the forecast rest on the counts alone, and all else on a simulated city."
_NO_PLAN = "No plan has been asked for. Your analyst can weigh three with the command “advise”."
_ON_MEASURES = (
    "What a measure averts comes from a simulation in which people keep to it. If it is in use "
    "already, and the scenario does not say so, it will avert less."
)


class Advice(Frozen):
    """What `advise` adds to the report."""

    verdict: Artifact[OptionsVerdict]
    measures: Artifact[None]
    warnings: list[str]


class FittedPage(Recipe[None]):
    """Writes report.html and its charts."""

    builder = "fitted:page"
    revision = 3

    account: Account
    capacity: int | None
    forecast: Artifact[ForecastFacts]
    situation: Artifact[SituationFacts]
    areas: Artifact[AreaFacts] | None
    rates: CostRates
    verdict: Artifact[OptionsVerdict] | None
    measures: Artifact[None] | None
    warnings: list[str]

    def build(self, job: Job) -> None:
        from mobirisk.report.page import render_report

        facts = self.situation.facts
        outlook = outlook_content(job, self.forecast, self.areas)
        content: dict[str, Any] = vars(self.account) | {
            "versions": tool_versions(),
            "outlook": outlook,
            "brief": self._brief(),
            "plan": plan_table(self.measures, self.rates),
            "checks": facts.checks,
            "advice": self._advice(job, self.verdict) if self.verdict else None,
            "now": self._situation_charts(job),
            "fit": self._fit_charts(job),
            "areas": self._areas(job) if self.areas else None,
            "charts": {},
        }
        page = render_report(content, None, "fitted.html")
        (job.folder / "report.html").write_text(page, encoding="utf-8")

    def _brief(self) -> Brief:
        """Gather the first screen. Of the counts, it tells of those that steered the city."""
        standing = self.situation.facts
        of_counts = self.forecast.facts.brief_of_target[standing.figures["follows"]]
        if not self.verdict:
            return joined(of_counts, standing.brief, Brief(action=[_NO_PLAN]))
        advice = self.verdict.facts.brief
        on_advice = advice | Brief(action=[" ".join(advice["action"])])
        if self.verdict.facts.chosen != "none":
            on_advice["sure"] = [_ON_MEASURES]
        of_counts = of_counts | Brief(action=[])
        return joined(of_counts, standing.brief, on_advice, Brief(bad_news=self.warnings))

    @property
    def _last_date(self) -> "pd.Timestamp":
        import pandas as pd

        return pd.Timestamp(self.situation.facts.figures["last_date"])

    def _situation_charts(self, job: Job) -> dict[str, bytes]:
        from mobirisk.report.situation import draw_quantity

        situation = self.situation.read("situation")
        charts = {}
        for quantity, caption in _CAPTIONS.items():
            figure = draw_quantity(situation, quantity, self._last_date, self.capacity)
            charts[caption] = save_chart(job, quantity.replace("_", "-"), figure)
        return charts

    def _fit_charts(self, job: Job) -> dict[str, bytes]:
        from mobirisk.report.situation import draw_fit

        follows = self.situation.facts.figures["follows"]
        charts = {}
        fit = self.situation.read("fit")
        for target in fit["target"].unique():
            is_check = target == "deaths" and follows == "admissions"
            if target == follows or is_check:
                figure = draw_fit(fit, target, follows)
                role = "did not steer the city" if is_check else "steered the city"
                charts[f"The {target}, which {role}."] = save_chart(job, f"fit-{target}", figure)
        return charts

    def _areas(self, job: Job) -> dict[str, Any]:
        from mobirisk.analysis.outlook import amount
        from mobirisk.report.outlook import draw_rates

        areas = self.situation.read("areas").dropna(subset="ever_infected")
        areas["percent"] = 100 * areas["ever_infected"] / areas["population"].clip(lower=1)
        areas["rate"] = 100_000 * areas["weekly_infections"] / areas["population"].clip(lower=1)
        is_steered = self.situation.facts.figures["steers_areas"]
        maps = {}
        # Without counts by area, a map would point at places on no evidence.
        if is_steered:
            percent = areas.set_index("place")["percent"]
            figure = draw_rates(areas, percent, "Residents infected so far, in per cent")
            chart = save_chart(job, "infected-by-area", figure)
            maps["How many have been infected in each area."] = chart
        rows = [
            {
                "name": area.name,
                "population": f"{area.population:,.0f}",
                "percent": f"{area.percent:.0f}%",
                "weekly": amount(round(area.weekly_infections), "cases"),
            }
            for area in areas.nlargest(_AREAS_LISTED, "rate").itertuples()
        ]
        return {"maps": maps, "rows": rows, "is_steered": is_steered}

    def _advice(self, job: Job, verdict: Artifact[OptionsVerdict]) -> dict[str, Any]:
        from mobirisk.analysis.outlook import amount, day_in_words
        from mobirisk.report.situation import LABELS, draw_options

        advice = verdict.read("advice")
        curves = verdict.read("curves")
        charts = {}
        for quantity in ("admissions", "hospital_beds"):
            figure = draw_options(curves, quantity, advice, self._last_date, self.capacity)
            label = LABELS[quantity]
            caption = f"{label} under each option. The plans are in force in the grey stretch."
            charts[caption] = save_chart(job, f"options-{quantity.replace('_', '-')}", figure)

        rows = advice.to_dict("records")
        for row in rows:
            row["steps"] = verdict.facts.steps[row["plan"]]
            row["outcomes"] = [
                [amount(round(row[name + end]), "cases") for end in ("", "_low", "_high")]
                for name in ("admissions", "peak_beds", "deaths")
            ]
        dates = ("start", "end", "counted_until", "review_date")
        return {
            "rows": rows,
            "charts": charts,
            **{name: day_in_words(advice[name].iloc[0]) for name in dates},
        }


def plan_fitted_report(
    plan: BuildPlan,
    name: str,
    scenario: Scenario,
    known: KnownCounts,
    fitted: Fitted,
    advice: Advice | None = None,
) -> None:
    """Make the report, and add its findings to the headline."""
    page = FittedPage(
        account=Account.of(plan, name, scenario, _BASIS, files=[]),
        capacity=scenario.disease.hospital_beds,
        forecast=fitted.forecast,
        situation=fitted.situation,
        areas=known.areas,
        rates=CostRates.of(scenario.advice),
        verdict=advice.verdict if advice else None,
        measures=advice.measures if advice else None,
        warnings=advice.warnings if advice else [],
    )
    plan.get("report/fitted", page)
    situation = fitted.situation.facts
    plan.headline += [*fitted.forecast.facts.lines, *situation.lines, *situation.checks]
    if advice:
        verdict = advice.verdict
        plan.headline += verdict.facts.summary + advice.warnings
        steps = verdict.facts.steps[verdict.facts.chosen]
        plan.headline += [f"The plan is to {'; '.join(steps)}."] if steps else []
