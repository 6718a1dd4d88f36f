"""The tables, the figures and the page of a comparison of readings."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from mobirisk.engine.artifact import Artifact, Artifacts, read_all
from mobirisk.engine.recipe import Job, Recipe
from mobirisk.engine.store import tool_versions
from mobirisk.stages.comparison import Compared
from mobirisk.stages.readings.trials import TrialFacts
from mobirisk.stages.report.account import Account
from mobirisk.stages.report.figures import drawn_charts

if TYPE_CHECKING:
    import pandas as pd


def trial_role(variant_number: int, model: str) -> str:
    """Return the key of `CompareReadings.trials` for a variant's "spatial" or "constant" model."""
    return f"{variant_number} {model}"


class CompareReadings(Recipe[Compared]):
    """Writes `variants`, `comparison` and `readings`, and draws them."""

    builder = "readings:compare"

    titles: list[tuple[str, str]]
    """Each variant's name, and its reading in words. The first is the reference."""
    trials: Mapping[str, Artifacts[TrialFacts]]
    """The base model's have the key "base"."""

    def build(self, job: Job) -> Compared:
        from mobirisk.analysis.comparison import compare_variants
        from mobirisk.analysis.readings import explanation, judge_readings, reading_lines
        from mobirisk.report.differences import draw_differences
        from mobirisk.report.figure import save_figure
        from mobirisk.report.fonts import Lettering
        from mobirisk.report.readings import draw_level_and_map

        outcomes = self._outcomes()
        comparison = compare_variants(outcomes[outcomes["model"] != "constant"])
        readings = judge_readings(outcomes)
        readings.insert(1, "reading", readings["variant"].map(dict(self.titles)))
        job.write(variants=outcomes, comparison=comparison, readings=readings)

        lettering = Lettering([name for name, _ in self.titles])
        job.notes += lettering.notes
        against_base = comparison[comparison["against"] == "base"]
        save_figure(draw_differences(against_base, lettering), job.folder / "comparison")
        save_figure(draw_level_and_map(readings), job.folder / "level_and_map")
        return Compared([*reading_lines(readings), *explanation(readings)])

    def _outcomes(self) -> "pd.DataFrame":
        """Return a row for each variant, model and realisation."""
        import pandas as pd

        from mobirisk.analysis.comparison import KEYS

        base = read_all(self.trials["base"], "outcomes")
        tables = []
        for number, (variant, _) in enumerate(self.titles):
            tables.append(base.assign(variant=variant, model="base"))
            for model in ("spatial", "constant"):
                batches = self.trials.get(trial_role(number, model))
                if batches:
                    rows = read_all(batches, "outcomes")
                    tables.append(rows.assign(variant=variant, model=model))
        outcomes = pd.concat(tables, ignore_index=True)
        return outcomes[[*KEYS, *outcomes.columns.drop(KEYS)]]


class ReadingsPage(Recipe[None]):
    """Writes comparison.html, which leaves a run's own report.html in the same folder alone."""

    builder = "readings:page"

    account: Account
    compared: Artifact[Compared]
    figures: Artifacts[None]

    def build(self, job: Job) -> None:
        from mobirisk.analysis.published_study import claims_in_readings, study_section
        from mobirisk.analysis.readings import explanation, page_rows
        from mobirisk.report.page import render_report

        readings = self.compared.read("readings")
        claims = claims_in_readings(readings, self.compared.read("variants"))
        content: dict[str, Any] = vars(self.account) | {
            "versions": tool_versions(),
            "summary": explanation(readings),
            "level_and_map": (self.compared.folder / "level_and_map.svg").read_bytes(),
            "rows": page_rows(readings),
            "comparisons": len(readings),
            "study": study_section(claims, drawn_charts(self.figures)),
            "charts": {},
        }
        page = render_report(content, None, "readings.html")
        (job.folder / "comparison.html").write_text(page, encoding="utf-8")
