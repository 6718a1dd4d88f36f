"""The tables `situation` and `areas`, and how well the fit went."""

import datetime as dt
from typing import TYPE_CHECKING, Any

from mobirisk.analysis.brief import Brief
from mobirisk.engine.artifact import Artifact, Artifacts
from mobirisk.engine.recipe import Job, Recipe
from mobirisk.frozen import Frozen
from mobirisk.stages.counts.areas import AreaFacts
from mobirisk.stages.fitted.futures import Outcomes, joined_arrays
from mobirisk.stages.fitted.inference import InferredFacts

if TYPE_CHECKING:
    import geopandas as gpd
    import pandas as pd

    from mobirisk.arrays import FloatArray

_RECENT_WEEKS = 4


class SituationFacts(Frozen):
    """Where the city stands, in words and in figures."""

    lines: list[str]
    checks: list[str]
    """On the fit, and on what was not fitted."""
    figures: dict[str, Any]
    brief: Brief


class SumUpSituation(Recipe[SituationFacts]):
    """Also writes `fit`, which has each counted week beside the model's."""

    builder = "fitted:situation"
    revision = 2

    start: dt.date
    today: int
    capacity: int | None
    inferred: Artifact[InferredFacts]
    futures: Artifacts[Outcomes]
    checkpoints: Artifacts[Any]
    homes: Artifact[None] | None
    areas: Artifact[AreaFacts] | None

    def build(self, job: Job) -> SituationFacts:
        import pandas as pd

        from mobirisk.analysis.situation import Standing, fit_figures
        from mobirisk.fitting.situation import situation_table

        inferred = self.inferred.facts
        quantities = joined_arrays(self.futures, "quantities")
        ledgers = joined_arrays(self.futures, "ledgers")
        dates = pd.date_range(self.start, periods=quantities["infections"].shape[1], unit="ms")
        situation = situation_table(quantities, dates, inferred.population)
        fit = self._weekly_fit(quantities, dates)
        job.write(situation=situation, fit=fit)
        if self.areas:
            job.write(areas=self._areas())

        past = slice(self.today)
        figures = fit_figures(fit, inferred.follows) | {
            "follows": inferred.follows,
            "population": inferred.population,
            "last_date": str(dates[self.today - 1].date()),
            "steers_areas": bool(inferred.area_risk),
            "imported_share": float(
                ledgers["imported"][:, past].sum() / max(ledgers["infections"][:, past].sum(), 1)
            ),
        }
        standing = Standing(situation, dates[self.today - 1], figures, self.capacity)
        return SituationFacts(standing.sentences(), standing.checks(), figures, standing.brief())

    def _weekly_fit(
        self, quantities: dict[str, "FloatArray"], dates: "pd.DatetimeIndex"
    ) -> "pd.DataFrame":
        """Return each counted week with the model's median, and what it gave before any scaling."""
        import numpy as np
        import pandas as pd

        from mobirisk.fitting.situation import weekly_sums

        unscaled = {"cases": "infections", "admissions": "admissions", "deaths": "unsteered_deaths"}
        tables = []
        for target in self.inferred.facts.counted:
            weeks = self.inferred.arrays(target)
            is_known = ~weeks["is_forecast"] & (weeks["last_days"] < self.today)
            last_days = weeks["last_days"][is_known]
            columns = {
                "date": dates[last_days],
                "target": target,
                "counted": np.median(weeks["counts"][:, is_known], axis=0),
                "fitted": np.median(weekly_sums(quantities[target], last_days), axis=0),
                "unscaled": np.median(weekly_sums(quantities[unscaled[target]], last_days), axis=0),
            }
            tables.append(pd.DataFrame(columns))
        return pd.concat(tables, ignore_index=True)

    def _areas(self) -> "gpd.GeoDataFrame":
        """Return each area's infections, from its simulated residents' share of infected."""
        import numpy as np

        from mobirisk.analysis.paired import median_and_interval

        assert self.areas
        assert self.homes
        areas = self.areas.read("cells")[["place", "population", "geometry"]]
        areas.insert(1, "name", self.areas.read("names")["name"])
        area_of_person = self.homes.arrays("homes")["area"]
        simulated = np.bincount(area_of_person[area_of_person >= 0], minlength=len(areas))
        per_person = areas["population"].to_numpy() / np.where(simulated > 0, simulated, np.nan)

        def in_residents(by_area: "FloatArray") -> "FloatArray":
            # The last entry is for people in no area, and areas after the last home have none.
            lacking = len(areas) + 1 - by_area.shape[1]
            return np.pad(by_area[:, :-1], [(0, 0), (0, lacking)]) * per_person

        states = [each.arrays("state") for each in self.checkpoints]
        ever = np.array([state["state/model/first_infected_by_area"] for state in states])
        whole_weeks = slice(max(self.today // 7 - _RECENT_WEEKS, 0), self.today // 7)
        recent = np.array(
            [state["state/model/weekly_by_area"][whole_weeks].mean(axis=0) for state in states]
        )
        median, low, high = median_and_interval(in_residents(ever))
        areas["ever_infected"] = median
        areas["ever_infected_low"] = low
        areas["ever_infected_high"] = np.minimum(high, areas["population"])
        areas["weekly_infections"] = in_residents(recent).mean(axis=0)
        return areas
