"""The recipe of the report's page.

A page is made from its `content`, which the template turns into text, and its `atlas`, which the
page's scripts draw as maps.
"""

import datetime as dt
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from mobirisk.analysis.brief import Brief, joined
from mobirisk.config.settings.policies import CostRates
from mobirisk.engine.artifact import Artifact, Artifacts
from mobirisk.engine.recipe import Job, Recipe
from mobirisk.engine.store import tool_versions
from mobirisk.stages.city.people import Names
from mobirisk.stages.city.town import TownFacts
from mobirisk.stages.measures import plan_table
from mobirisk.stages.report.account import Account
from mobirisk.stages.report.figures import drawn_charts
from mobirisk.stages.report.findings import FoundFacts
from mobirisk.stages.report.ranges import RangeFacts
from mobirisk.stages.report.report_inputs import ShownRisk
from mobirisk.stages.report.where import WhereFacts, where_section
from mobirisk.stages.verdict import Verdict

if TYPE_CHECKING:
    import pandas as pd

_CELLS_LISTED = 10
_INDOOR_CAVEAT = (
    "People's habits, the rooms' air and how readily the disease spreads are all assumed, so "
    "neither the shares nor the totals are measurements of the city."
)
_NO_PLAN_INDOORS = (
    "No plan has been asked for. With the command “advise”, your analyst can find the one that "
    "averts most for a cost that you choose."
)
_NO_PLAN_OUTDOORS = (
    "Do not use this map to decide on closures. It shows where the ill are met, and not where it "
    "is dangerous. Your analyst can test whether a map could help here, with the command “power”."
)
# The charts that the page shows, in its order.
_CAPTIONS = {
    "infectious": "The mean number infectious, and the band of the middle 80% of realisations.",
    "burden": "Quarantine beside infections, with a dot for each realisation.",
    "seir_forms": "The SEIR model as equations, as a pairwise approximation, and simulated.",
    "beds": "Hospital beds in use, by age.",
    "quarantine": "People in quarantine by reason, and people tested each day.",
    "rt": "Rt with its 95% interval. People infected too late to have finished are left out.",
    "generations": "Generation time. Quarantine and the study's end cut off the longest.",
}


class Page(Recipe[None]):
    """Writes report.html. The fields from `where` to `measures` are for indoor studies."""

    builder = "report:build_page"
    revision = 5

    account: Account
    start: dt.date | None
    names: Names
    shown: ShownRisk
    findings: Artifact[FoundFacts]
    figures: Artifacts[None]
    rates: CostRates
    where: Artifact[WhereFacts] | None = None
    town: Artifact[TownFacts] | None = None
    ranges: Artifact[RangeFacts] | None = None
    advice: Artifact[Verdict] | None = None
    measures: Artifact[None] | None = None
    is_the_studys_model: bool = False

    def build(self, job: Job) -> None:
        from mobirisk.analysis.findings import title_of
        from mobirisk.report.page import render_report

        found = self.findings.facts
        content = vars(self.account) | {
            "findings": found.sentences,
            "means": {title_of(model): means for model, means in found.means.items()},
            "charts": self._charts(),
            "versions": tool_versions(),
            "where": None,
            "advice": None,
            "study": self._study(),
            "subject": "risk around real cases"
            if self.shown.label == "observed"
            else "an imagined outbreak",
            "brief": self._brief(),
            "plan": plan_table(self.measures, self.rates),
        }
        atlas = None
        if self.shown.risk:
            spots = self.findings.read("hot_spots")
            hot_spots = spots[spots["significant"]].sort_values("rr_low", ascending=False)
            atlas = self._risk_atlas() | {"hot": hot_spots["cell"].tolist()}
            content |= self._map_remarks()
            content["hot_spots"] = hot_spots[:_CELLS_LISTED].to_dict("records")
            content["busiest"] = spots[spots["observed"] > 0][:_CELLS_LISTED].to_dict("records")

        if atlas and self.where and self.town and self.shown.network:
            section = where_section(
                self.where,
                town=self.town,
                ranges=self.ranges,
                advice=self.advice,
                streets=self.shown.network.read("streets"),
                cell_names=self.findings.read("named_cells").set_index("cell")["name"],
                origin=atlas["origin"],
            )
            atlas |= section.atlas
            content |= section.content

        (job.folder / "report.html").write_text(render_report(content, atlas), encoding="utf-8")

    def _brief(self) -> Brief:
        """Gather the first screen. Indoors, the shares by place and the ranges lead it."""
        brief = joined(Brief(stand=[self.account.basis]), self.findings.facts.brief)
        if self.where:
            brief["stand"] = [self.account.basis, self.where.facts.sentence]
            brief["sure"][0] = _INDOOR_CAVEAT
        if self.ranges:
            totals, on_ranges = self.ranges.facts.sentences
            brief["ahead"][0] = totals.replace("In the simulated epidemic", "With no action", 1)
            brief["sure"].append(on_ranges.replace("Each range", "Each range of those totals", 1))
        if self.advice:
            brief["action"] = []
            return joined(brief, self.advice.facts.brief)
        if not brief["action"]:
            brief["action"] = [_NO_PLAN_INDOORS if self.ranges else _NO_PLAN_OUTDOORS]
        return brief

    def _charts(self) -> dict[str, bytes]:
        """Return the SVG of each chart that this run has, by its caption."""
        drawn = drawn_charts(self.figures)
        return {caption: drawn[name] for name, caption in _CAPTIONS.items() if name in drawn}

    def _study(self) -> dict[str, Any] | None:
        """Set the Valencia study's claims and figures beside ours, if this run uses its method."""
        from mobirisk.analysis.published_study import claims_in_one_run, study_section

        differences = self.findings.facts.difference.get("spatial")
        if not (self.is_the_studys_model and differences):
            return None
        return study_section(claims_in_one_run(differences), drawn_charts(self.figures))

    def _risk_atlas(self) -> dict[str, Any]:
        from mobirisk.report.atlas import build_atlas, window_label

        shown = self.shown
        risk = shown.first_realisation(self.names)
        labels = {
            window: window_label(window, shown.windows_per_day, self.start)
            for window in _windows_on_slider(risk)
        }
        layers = {}
        if shown.network:
            layers = {name: shown.network.read(name) for name in ("streets", "buildings")}
        cells = self.findings.read("named_cells")
        return build_atlas(cells, layers, risk, labels, latest_first=shown.label == "observed")

    def _map_remarks(self) -> dict[str, str]:
        """Return the words that stand around the map of relative risk."""
        from mobirisk.analysis.hot_spots import FEWEST_PEOPLE

        shown = self.shown
        if shown.label == "observed":
            remark = "The map follows the observed cases."
        else:
            remark = (
                "The map follows one simulated epidemic; in another, other cells would light up."
            )
        no_data = "No estimate"
        if shown.cell_windows:
            no_data += f", or fewer than {FEWEST_PEOPLE} people"
        credit = f"Map: {shown.network.facts.credit}" if shown.network else ""
        return {"map_remark": remark, "no_data": no_data, "credit": credit}


def _windows_on_slider(risk: "pd.DataFrame") -> Sequence[int]:
    """Return all windows from the first estimate to the last, or if too many, those with one."""
    from mobirisk.report.atlas import MOST_WINDOWS

    if risk.empty:
        return [0]
    first = int(risk["window"].min())
    last = int(risk["window"].max())
    if last - first < MOST_WINDOWS:
        return range(first, last + 1)
    return sorted(set(risk["window"]))
