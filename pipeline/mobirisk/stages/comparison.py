"""The recipe of `compare`: each variant's outcomes, and their differences from the reference."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from mobirisk.engine.artifact import Artifacts
from mobirisk.engine.recipe import Job, Recipe
from mobirisk.frozen import Frozen
from mobirisk.stages.city.people import Names
from mobirisk.stages.report.report_inputs import read_result

if TYPE_CHECKING:
    import pandas as pd

# The columns of each table that are summed into a realisation's outcomes.
OUTCOMES = {
    "summary": ["peak", "infected", "quarantine_days"],
    "weights": ["mean_weight"],
    "closure_costs": ["detour_min", "trips_cancelled"],
    "policy_costs": [
        "kept_away_h",
        "home_working_h",
        "moved_h",
        "masked_h",
        "clean_air_m3",
        "doses",
    ],
    "daily": ["deaths", "tests"],
    "forecasts": ["deviance", "deviance_flat", "deviance_raw"],
}


def table_role(variant_number: int, table: str) -> str:
    """Return the key of `Compare.tables` for one variant's table."""
    return f"{variant_number} {table}"


class Compared(Frozen):
    """The comparison as lines of text."""

    headline: list[str]


class Compare(Recipe[Compared]):
    """Holds each variant against the first, realisation by realisation."""

    builder = "compare:build_comparison"
    revision = 3

    variants: list[str]
    tables: Mapping[str, Artifacts[Any]]

    def build(self, job: Job) -> Compared:
        import pandas as pd

        from mobirisk.analysis.comparison import KEYS, compare_variants, informative, tabulate
        from mobirisk.report.differences import draw_differences
        from mobirisk.report.figure import save_figure
        from mobirisk.report.fonts import Lettering

        by_variant = [self._outcomes(number) for number in range(len(self.variants))]
        outcomes = pd.concat(by_variant, ignore_index=True)
        outcomes = outcomes[[*KEYS, *outcomes.columns.drop(KEYS)]]
        comparison = compare_variants(outcomes)
        job.write(comparison=comparison, variants=outcomes)

        lettering = Lettering(self.variants)
        job.notes += lettering.notes
        figure = draw_differences(informative(comparison), lettering)
        save_figure(figure, job.folder / "comparison")
        return Compared(tabulate(comparison))

    def _outcomes(self, variant_number: int) -> "pd.DataFrame":
        """Return one variant's outcomes, with a row for each model and realisation."""
        import pandas as pd

        sums = []
        for table, columns in OUTCOMES.items():
            artifacts = self.tables[table_role(variant_number, table)]
            if artifacts:
                rows = read_result(artifacts, table, Names())
                sums.append(rows.groupby(["model", "realisation"], sort=False)[columns].sum())
        outcomes = pd.concat(sums, axis=1).reset_index()
        if "mean_weight" in outcomes:
            # The other models weigh every contact as 1.
            outcomes["mean_weight"] = outcomes["mean_weight"].fillna(1.0)
        return outcomes.assign(variant=self.variants[variant_number])
