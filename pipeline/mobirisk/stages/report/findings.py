"""A run's findings: the models compared, the cells ranked, and both in words."""

from typing import TYPE_CHECKING, Annotated, Any

from mobirisk.analysis.brief import Brief
from mobirisk.config.settings.policies import CostRates
from mobirisk.engine.artifact import Artifact, Artifacts, read_all
from mobirisk.engine.recipe import Job, Recipe
from mobirisk.frozen import Frozen
from mobirisk.stages.city.people import Names
from mobirisk.stages.period import Period
from mobirisk.stages.report.report_inputs import ShownRisk, read_result
from mobirisk.stages.risk.cases import CaseFacts

if TYPE_CHECKING:
    import pandas as pd

    from mobirisk.analysis.findings import ModelComparison

_ON_ASSUMED_RATES = (
    "How readily the disease spreads is assumed, so the totals are no forecast for the city."
)


class Shuffles(Recipe[None]):
    """Counts the observed outbreak's contacts by cell, beside those of its permutations."""

    builder = "risk:build_shuffles"

    period: Period
    seed: int
    real: bool
    """Whether the contacts are real people's, so that cells with few of them do not count."""
    cases: Artifact[CaseFacts]

    def build(self, job: Job) -> None:
        import numpy as np

        from mobirisk.analysis.hot_spots import FEWEST_PEOPLE, people_in_contact
        from mobirisk.randomness import stream
        from mobirisk.risk.shuffles import ShuffledOutbreaks

        cells = self.period.cells
        outbreaks = ShuffledOutbreaks(
            self.cases.read("spells").set_index("person"),
            people=self.period.people,
            cells=cells,
            key=stream(self.seed, "who is ill"),
        )
        is_shown = np.ones(cells, bool)
        for day, windows in enumerate(self.period.read()):
            for window in windows:
                if self.real:
                    people = people_in_contact(window.a, window.b, window.cell, cells)
                    is_shown = people >= FEWEST_PEOPLE
                outbreaks.add(day, window.a, window.b, window.cell, is_shown)
        counts = {"observed": outbreaks.observed, "expected": outbreaks.expected}
        job.write_arrays("shuffles", counts)


class Monitoring(Frozen):
    """The settings with which the distance from containment is estimated."""

    people: int
    days: int
    within_days: float
    from_day: int


class FoundFacts(Frozen):
    """The numbers, and the same findings in words at three lengths."""

    means: dict[str, Any]
    difference: dict[str, Any]
    containment: dict[str, Any]
    headline: list[str]
    """For the terminal."""
    sentences: list[str]
    """For the report's list of findings."""
    brief: Brief
    """For the report's first screen."""


class Findings(Recipe[FoundFacts]):
    """Draws the findings from the result tables. Each field of artifacts is named for its table."""

    builder = "report:build_findings"
    revision = 4

    people: int
    days: int
    containment: Monitoring
    names: Names
    shown: ShownRisk
    shuffles: Artifact[None] | None
    transmissions: Artifacts[Any]
    """Those under the policies if there are any, or else the baseline's, as are the isolations."""
    isolations: Artifacts[Any]
    every_model: Annotated[Artifacts[Any], "all"]
    """The transmissions of all models."""
    summary: Artifacts[Any]
    closure_costs: Artifacts[Any]
    daily: Artifacts[Any]
    policy_costs: Artifacts[Any] | None = None
    rates: CostRates | None = None
    hospital_beds: int | None = None

    def build(self, job: Job) -> FoundFacts:
        from mobirisk.analysis import findings

        comparison = findings.compare_models(self._read(self.summary, "summary"), self.people)
        containment = self._estimate_containment()

        size = findings.size_sentence(comparison, people=self.people, days=self.days)
        peak = findings.peak_sentence(comparison)
        daily = self._read(self.daily, "daily") if self.daily else None
        care = [] if daily is None else [findings.care_sentence(daily)]
        every_model = self._read(self.every_model, "transmissions")
        unfinished = findings.unfinished_sentences(every_model, self.days)
        costs = self._cost_sentences(comparison)
        remarks = [*unfinished, self._containment_sentence(containment), *costs]
        bad_news = []
        if daily is not None and self.hospital_beds is not None:
            remarks += findings.beds_sentences(daily, self.hospital_beds)
            bad_news = findings.beds_warning(daily, self.hospital_beds)

        changes = findings.change_sentences(comparison)
        sentences = [f"{size} {peak}", *care, *changes.values(), *remarks]
        on_places = []
        on_skill = []
        if self.shown.risk:
            on_places = self._rank_cells(job)
            forecasts = read_all(self.shown.risk, "forecasts")
            sentences = on_places + sentences + findings.forecast_sentences(forecasts)
            on_skill = findings.map_skill_sentences(forecasts)

        of_measures = [words for model, words in changes.items() if model != "spatial"]
        brief = Brief(
            stand=self._origin_of_map() + on_places,
            ahead=[size, peak],
            action=of_measures + costs,
            sure=[_ON_ASSUMED_RATES, *unfinished, *([] if self.daily else on_skill)],
            bad_news=bad_news,
        )
        return FoundFacts(
            means=comparison.means,
            difference=comparison.differences,
            containment=containment,
            headline=findings.headline_sentences(comparison) + care + remarks,
            sentences=sentences,
            brief=brief,
        )

    def _origin_of_map(self) -> list[str]:
        if self.shuffles:
            return ["The map, however, follows the real cases. Its places are called cells."]
        return ["Its map is divided into places that are called cells."] if self.shown.risk else []

    def _read(self, artifacts: Artifacts[Any], table: str) -> "pd.DataFrame":
        return read_result(artifacts, table, self.names)

    def _estimate_containment(self) -> dict[str, Any]:
        from mobirisk.threshold.estimate import estimate_from_run

        return estimate_from_run(
            self._read(self.transmissions, "transmissions"),
            self._read(self.isolations, "isolations"),
            people=self.containment.people,
            days=self.containment.days,
            within_days=self.containment.within_days,
            from_day=self.containment.from_day,
        )

    def _containment_sentence(self, containment: dict[str, Any]) -> str:
        from mobirisk.threshold.words import estimate_sentence

        sentence = estimate_sentence(containment, simulated=True)
        return f"{sentence} That is with the policies." if self.policy_costs else sentence

    def _cost_sentences(self, comparison: "ModelComparison") -> list[str]:
        """Say what the closures and the policies cost, where the run has them."""
        from mobirisk.analysis.findings import closure_cost_sentence, policy_cost_sentence
        from mobirisk.interventions.effects import in_hours

        sentences = []
        if self.closure_costs:
            costs = self._read(self.closure_costs, "closure_costs")
            change = comparison.differences["closed"]["infected"]
            sentences.append(closure_cost_sentence(costs, change))
        if self.policy_costs and self.rates:
            costs = self._read(self.policy_costs, "policy_costs")
            person_weeks = self.people * self.days / 7
            sentences.append(policy_cost_sentence(costs, in_hours(self.rates), person_weeks))
        return sentences

    def _rank_cells(self, job: Job) -> list[str]:
        """Write the `hot_spots` table and its map layer, and return the sentences on them."""
        from mobirisk.analysis.findings import place_sentences
        from mobirisk.analysis.hot_spots import judge_by_shuffles, name_cells, pool_risk

        shown = self.shown
        assert shown.cells
        cells = shown.cells.read("cells")
        streets = shown.network.read("streets") if shown.network else None
        cells["name"] = name_cells(cells, streets)

        spots = pool_risk(shown.pieces(self.names))
        if self.shuffles:
            counts = self.shuffles.arrays("shuffles")
            spots = judge_by_shuffles(spots, counts["observed"], counts["expected"])
        spots = spots.merge(cells[["cell", "name"]])
        # In the public table, the verdict is the last column.
        spots["significant"] = spots.pop("significant")

        job.write(hot_spots=spots, named_cells=cells)
        if "geometry" in cells:
            _write_risk_layer(job, cells, spots)
        realisations = None if self.shuffles else shown.realisations
        return place_sentences(spots, len(cells), realisations)


def _write_risk_layer(job: Job, cells: "pd.DataFrame", spots: "pd.DataFrame") -> None:
    """Write every cell to a GeoPackage. One without contacts has no estimate or hot spot."""
    from mobirisk.results.exporting import write_geopackage

    layer = cells[["cell", "name", "geometry"]].merge(spots.drop(columns="name"), how="left")
    layer["significant"] = layer["significant"].eq(True)
    write_geopackage(layer, "risk", job.folder / "risk.gpkg")
