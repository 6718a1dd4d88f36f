"""The report on real counts: their trend and forecast, and then the risk of any areas."""

import datetime as dt
from typing import TYPE_CHECKING, Any

from mobirisk.analysis.brief import Brief, joined
from mobirisk.config.settings import Scenario
from mobirisk.engine.artifact import Artifact
from mobirisk.engine.plan import BuildPlan
from mobirisk.engine.recipe import Job, Recipe
from mobirisk.engine.store import tool_versions
from mobirisk.frozen import Frozen
from mobirisk.stages.counts.areas import AreaFacts
from mobirisk.stages.counts.outlook_page import outlook_content, save_chart
from mobirisk.stages.counts.plan import Counts, ForecastFacts
from mobirisk.stages.report.account import Account

if TYPE_CHECKING:
    import pandas as pd

    from mobirisk.report.areas import WindowStarts

_AREAS_LISTED = 10
_BASIS = (
    "From reported cases and populations alone; nothing is simulated. An area that tests more "
    "will look worse."
)
_ON_TESTING = "An area that tests more will look worse."
_WITHOUT_FORECAST = Brief(
    stand=["The counts are too few, or have no dates, so there is no trend for the region."],
    ahead=["For the same reason there is no forecast."],
)
_WITHOUT_A_CITY = Brief(
    action=[
        "Counts alone cannot say what a measure would achieve. For that, ask your analyst to add a "
        "map of the city."
    ],
    sure=[
        "The counts miss whoever is not reported, and the forecast knows nothing of new strains or "
        "measures."
    ],
)


class Sentences(Frozen):
    lines: list[str]


class CountsPage(Recipe[Sentences]):
    """Writes report.html and its charts, and for areas risk.gpkg."""

    builder = "areas:build_page"
    revision = 4

    account: Account
    forecast: Artifact[ForecastFacts] | None
    areas: Artifact[AreaFacts] | None
    risk: Artifact[None] | None

    def build(self, job: Job) -> Sentences:
        from mobirisk.report.page import render_report

        content: dict[str, Any] = {"versions": tool_versions(), "findings": [], "charts": {}}
        content |= vars(self.account)
        content["outlook"] = self.forecast and outlook_content(job, self.forecast, self.areas)
        atlas = None
        if self.areas and self.risk:
            of_risk, atlas = AreaRisk(self.areas, self.risk).content(job)
            content |= of_risk
        content["brief"] = self._brief(content["findings"])
        page = render_report(content, atlas, "counts.html")
        (job.folder / "report.html").write_text(page, encoding="utf-8")
        return Sentences((self.forecast.facts.lines if self.forecast else []) + content["findings"])

    def _brief(self, on_areas: list[str]) -> Brief:
        """Lead with the trend. The first sentence on the areas says which are worst off now."""
        of_forecast = self.forecast.facts.brief if self.forecast else _WITHOUT_FORECAST
        of_areas = Brief(stand=on_areas[:1], sure=[_ON_TESTING])
        return joined(of_forecast, of_areas if on_areas else Brief(), _WITHOUT_A_CITY)


class AreaRisk(Frozen):
    """The part of the report on each area's risk against the region's."""

    areas: Artifact[AreaFacts]
    risk: Artifact[None]

    @property
    def unit(self) -> str:
        """What sentences call a window."""
        return self.areas.facts.unit

    def content(self, job: Job) -> tuple[dict[str, Any], dict[str, Any]]:
        """Save the files, and return what the page shows, with the data of its map."""
        from mobirisk.analysis.area_findings import area_sentences
        from mobirisk.report.areas import area_atlas
        from mobirisk.results.exporting import write_geopackage

        cells = self.areas.read("cells")
        risk = self.risk.read("risk")
        forecasts = self.risk.read("forecasts")
        outlooks = self.risk.read("outlook")

        coming_window = outlooks["window"].max()
        outlook = outlooks[outlooks["window"] == coming_window].reset_index(drop=True)
        starts = self._window_starts(coming_window + 1)
        spots = self.risk.read("hot_spots")
        spots = spots.join(outlook[["rr", "rr_low", "rr_high"]].add_prefix("next_"))
        write_geopackage(cells[["geometry"]].join(spots), "risk", job.folder / "risk.gpkg")

        windows_with_counts = risk.loc[risk["expected"] > 0, "window"].nunique()
        sentences = area_sentences(
            spots, forecasts, self.risk.read("effects"), unit=self.unit, windows=windows_with_counts
        )
        content = {
            "findings": sentences,
            "unit": self.unit,
            "charts": self._save_charts(job, risk, forecasts, starts),
            "lists": _flagged_areas(spots),
        }
        return content, area_atlas(cells, spots, risk, outlook, starts, self.unit)

    def _window_starts(self, windows: int) -> "WindowStarts":
        start = self.areas.facts.start_date
        if not start:
            return list(range(windows))
        first_days = map(self.areas.facts.first_day_of, range(windows))
        return [start + dt.timedelta(days=day) for day in first_days]

    def _save_charts(
        self, job: Job, risk: "pd.DataFrame", forecasts: "pd.DataFrame", starts: "WindowStarts"
    ) -> dict[str, bytes]:
        """Save the charts as files, and return the SVG of each by its caption."""
        from mobirisk.report.areas import draw_cases, draw_scores

        caption = f"Cases a {self.unit}, in all areas."
        charts = {caption: save_chart(job, "cases", draw_cases(risk, starts))}
        if len(forecasts):
            caption = (
                f'Each outlook\'s error, against that of "as last {self.unit}". Below 1, the '
                "outlook did better."
            )
            charts[caption] = save_chart(job, "outlooks", draw_scores(forecasts, starts))
        return charts


def _flagged_areas(spots: "pd.DataFrame") -> dict[str, list[dict[str, Any]]]:
    """Return, for each of the three tests, the rows of the flagged areas that rank highest."""
    spots = spots.assign(rise=spots["rr_now"] - spots["rr_before"])
    ranked_by = {"high_now": "rr_now", "rising": "rise", "significant": "rr"}
    return {
        flag: spots[spots[flag]].nlargest(_AREAS_LISTED, column).to_dict("records")
        for flag, column in ranked_by.items()
    }


def plan_counts_report(
    plan: BuildPlan,
    name: str,
    scenario: Scenario,
    counts: Counts,
    forecast: Artifact[ForecastFacts] | None,
    risk: Artifact[None] | None,
) -> None:
    """Make the report, and add its findings to the headline."""
    account = Account.of(plan, name, scenario, _BASIS, files=[])
    areas = counts.region.areas if counts.region else None
    page = plan.get("report/areas", CountsPage(account, forecast, areas, risk))
    plan.headline += page.facts.lines
