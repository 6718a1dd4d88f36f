"""The report on a city that follows counts, with or without advice."""

from typing import TYPE_CHECKING, Any

from mobirisk.config.settings import Scenario
from mobirisk.engine.artifact import Artifact
from mobirisk.engine.plan import BuildPlan
from mobirisk.engine.recipe import Job, Recipe
from mobirisk.engine.store import tool_versions
from mobirisk.stages.counts.areas import AreaFacts
from mobirisk.stages.counts.outlook_page import outlook_content, save_chart
from mobirisk.stages.counts.plan import ForecastFacts, KnownCounts
from mobirisk.stages.fitted.options import OptionsVerdict
from mobirisk.stages.fitted.plan import Fitted
from mobirisk.stages.fitted.situation import SituationFacts
from mobirisk.stages.report.account import Account

if TYPE_CHECKING:
    import pandas as pd

_AREAS_LISTED = 15
_BASIS = "The trend and the forecast rest on the counts alone, and all else on a simulated city."


class FittedPage(Recipe[None]):
    """Writes report.html and its charts."""

    builder = "fitted:page"
    revision = 2

    account: Account
    capacity: int | None
    forecast: Artifact[ForecastFacts]
    situation: Artifact[SituationFacts]
    areas: Artifact[AreaFacts] | None
    verdict: Artifact[OptionsVerdict] | None

    def build(self, job: Job) -> None:
        from mobirisk.report.page import render_report

        facts = self.situation.facts
        outlook = outlook_content(job, self.forecast, self.areas)
        content: dict[str, Any] = vars(self.account) | {
            "versions": tool_versions(),
            "outlook": outlook,
            "standing": facts.lines,
            "checks": facts.checks,
            "advice": self._advice(job, self.verdict) if self.verdict else None,
            "now": self._situation_charts(job),
            "fit": self._fit_charts(job),
            "areas": self._areas(job) if self.areas else None,
            "charts": {},
        }
        page = render_report(content, None, "fitted.html")
        (job.folder / "report.html").write_text(page, encoding="utf-8")

    @property
    def _last_date(self) -> "pd.Timestamp":
        import pandas as pd

        return pd.Timestamp(self.situation.facts.figures["last_date"])

    def _situation_charts(self, job: Job) -> dict[str, bytes]:
        from mobirisk.report.situation import draw_quantity

        situation = self.situation.read("situation")
        charts = {}
        for quantity, label, level, caption in (
            ("infections", "Infections a day", None, "Infections, whether or not they were found."),
            ("ever_infected", "Residents infected so far", None, "How many have been infected."),
            ("hospital_beds", "Hospital beds in use", self.capacity, "Patients in hospital."),
            (
                "transmission_factor",
                "Factor on transmission",
                1,
                "What the counts demand beyond immunity and the known measures. At 1, the disease "
                "spreads as it would in ordinary life.",
            ),
        ):
            rows = situation[situation["quantity"] == quantity]
            figure = draw_quantity(rows, label, self._last_date, level=level)
            charts[caption] = save_chart(job, quantity.replace("_", "-"), figure)
        return charts

    def _fit_charts(self, job: Job) -> dict[str, bytes]:
        from mobirisk.report.situation import draw_fit

        follows = self.situation.facts.figures["follows"]
        charts = {}
        for target, rows in self.situation.read("fit").groupby("target", sort=False):
            is_check = target == "deaths" and follows == "admissions"
            if target == follows or is_check:
                figure = draw_fit(rows, f"{target.capitalize()} a week", shows_unscaled=is_check)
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
        from mobirisk.report.situation import draw_options

        advice = verdict.read("advice")
        curves = verdict.read("curves")
        charts = {}
        for quantity, label in (
            ("admissions", "Admissions a day"),
            ("hospital_beds", "Hospital beds in use"),
        ):
            capacity = self.capacity if quantity == "hospital_beds" else None
            figure = draw_options(
                curves[curves["quantity"] == quantity], label, advice, self._last_date, capacity
            )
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
            "summary": verdict.facts.summary,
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
    verdict: Artifact[OptionsVerdict] | None = None,
) -> None:
    """Make the report, and add its findings to the headline."""
    page = FittedPage(
        account=Account.of(plan, name, scenario, _BASIS, files=[]),
        capacity=scenario.disease.hospital_beds,
        forecast=fitted.forecast,
        situation=fitted.situation,
        areas=known.areas,
        verdict=verdict,
    )
    plan.get("report/fitted", page)
    situation = fitted.situation.facts
    plan.headline += [*fitted.forecast.facts.lines, *situation.lines, *situation.checks]
    if verdict:
        plan.headline += verdict.facts.summary
        steps = verdict.facts.steps[verdict.facts.chosen]
        plan.headline += [f"The plan is to {'; '.join(steps)}."] if steps else []
