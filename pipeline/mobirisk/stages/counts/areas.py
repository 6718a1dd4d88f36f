"""The areas of a study of counts, and each one's risk against the region's."""

import bisect
import datetime as dt
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from mobirisk.config.settings import Scenario
from mobirisk.config.settings.areas import AreaCountSettings, AreaSettings
from mobirisk.engine.artifact import Artifact
from mobirisk.engine.plan import BuildPlan
from mobirisk.engine.recipe import InputFile, Job, Recipe, input_file, layer_files
from mobirisk.errors import InputError
from mobirisk.frozen import Frozen
from mobirisk.stages.city.covariates import OwnCovariates, choose_covariates
from mobirisk.stages.counts.history import check_against_last_run
from mobirisk.stages.schedule import Schedule

if TYPE_CHECKING:
    import geopandas as gpd
    import pandas as pd


class AreaFacts(Frozen):
    """The areas are the study's cells. A window is a day, a week or a month."""

    cells: int
    covariates: dict[str, bool]
    """Whether each covariate varies between the areas."""
    crs: str | None
    people: int
    start: str | None
    period_days: int
    """For a month it is 30, whatever its length."""
    windows: int
    cases: list[float]
    """The sum of each window's known counts."""
    choices: dict[str, Any]
    """The settings that would read the files in the same way."""
    file: int | None
    """Which of the files of counts is by area, if any is."""

    @property
    def start_date(self) -> dt.date | None:
        """The first day of the first window, if the counts have dates."""
        return dt.date.fromisoformat(self.start) if self.start else None

    @property
    def unit(self) -> str:
        """What sentences call a window."""
        return {1: "day", 7: "week"}.get(self.period_days, "month")

    def first_day_of(self, window: int) -> int:
        """Return the day of the study on which a window starts."""
        start = self.start_date
        if self.unit != "month" or not start:
            return window * self.period_days
        years_later, month = divmod(start.month - 1 + window, 12)
        return (dt.date(start.year + years_later, month + 1, 1) - start).days

    def windows_within(self, days: int) -> int:
        """Return how many windows end within so many days."""
        return bisect.bisect_right(range(1, days + 1), days, key=self.first_day_of)


class ReadAreas(Recipe[AreaFacts]):
    """Reads the areas with their counts, whose ids tell which of the layer's columns is the id."""

    builder = "areas:build_areas"
    revision = 4

    areas: AreaSettings
    counts: Sequence[AreaCountSettings]
    crs: str | None
    start: dt.date | None
    timezone: str | None
    wanted: list[str]
    """The covariates to take from the layer's own columns, where it has them."""
    own: OwnCovariates
    sources: Mapping[str, InputFile]
    needs_counts: bool
    """False if the areas may serve just to name a simulated city's places."""

    def build(self, job: Job) -> AreaFacts:
        import numpy as np

        from mobirisk.io.surveillance.area_counts import read_area_counts, without_counts
        from mobirisk.io.surveillance.areas import Areas
        from mobirisk.io.surveillance.count_table import first_file_by_area

        paths = {role: source.path for role, source in self.sources.items()}
        layer = Areas(paths["areas"], self.areas, self.crs, paths.get("population"))
        count_paths = [path for role, path in paths.items() if role.startswith("counts")]
        file = None
        if len(count_paths) > 1 or not self.needs_counts:
            file = first_file_by_area(count_paths, self.counts, layer.candidates())
        if file is None and not self.needs_counts:
            counts = without_counts(layer)
        else:
            # If no file is by area, reading the last one says what is wrong with it.
            read = -1 if file is None else file
            counts = read_area_counts(
                count_paths[read], self.counts[read], layer, self.start, self.timezone
            )
            file = read % len(count_paths)
        job.notes += counts.notes
        cells = self._as_cells(counts.cells)
        job.notes += self._check_population(cells)

        job.write(names=counts.cells[["name"]])
        job.write_arrays(
            "counts", {"low": counts.low, "high": counts.high, "people": counts.people}
        )
        covariates = self.own.write(job, cells)
        return AreaFacts(
            cells=len(cells),
            covariates=covariates,
            crs=cells.crs.to_string() if cells.crs else None,
            people=round(cells["population"].sum()),
            start=str(counts.start) if counts.start else None,
            period_days=counts.period_days,
            windows=len(counts.low),
            cases=np.nansum(counts.low, axis=(1, 2)).tolist(),
            choices=counts.choices,
            file=file,
        )

    def _as_cells(self, layer: "gpd.GeoDataFrame") -> "gpd.GeoDataFrame":
        """Give the areas numbers, and keep those of their other columns that are wanted."""
        import numpy as np
        import pandas as pd

        cells = layer[["place", "population", "geometry"]].copy()
        cells.insert(0, "cell", cells.index.astype("int32"))
        for name in self.wanted:
            if name.casefold() not in layer:
                continue
            cells[name] = pd.to_numeric(layer[name.casefold()], errors="coerce")
            unreadable = cells["place"][~np.isfinite(cells[name])]
            if len(unreadable):
                raise InputError(
                    f'{self.sources["areas"].path}, area "{unreadable.iloc[0]}": {name} is not a '
                    "number.\nFill it in."
                )
        return cells

    def _check_population(self, cells: "pd.DataFrame") -> list[str]:
        """Refuse a region without people, and return a note on any areas without."""
        if not cells["population"].any():
            path = self.sources["areas"].path
            raise InputError(f"{path} has no people.\nCheck areas.population.")
        empty_areas = int((cells["population"] == 0).sum())
        if empty_areas:
            return [f"{empty_areas:,} areas have no people, so their counts are left out."]
        return []


class Region(Frozen):
    """The areas, how many of their first windows are used, and the covariates in use."""

    areas: Artifact[AreaFacts]
    windows: int
    covariates: list[str]

    @property
    def unit(self) -> str:
        """What sentences call a window."""
        return self.areas.facts.unit


class FitAreas(Recipe[None]):
    """Estimates each window's relative risks, forecasts the next, and tests for hot spots."""

    builder = "areas:build_risk"
    revision = 2

    windows: int
    estimator: str
    covariates: list[str]
    areas: Artifact[AreaFacts]

    def build(self, job: Job) -> None:
        from mobirisk.analysis.areas import judge_areas
        from mobirisk.analysis.covariates import covariate_effects
        from mobirisk.risk.areas import fit_areas, neighbours

        cells = self.areas.read("cells")
        counts = self.areas.arrays("counts")
        tables = fit_areas(
            counts["low"][: self.windows],
            counts["high"][: self.windows],
            counts["people"],
            neighbours(cells.geometry.to_numpy()),
            cells[self.covariates].to_numpy(float),
            self.estimator,
        )
        spots = judge_areas(tables["risk"], self.areas.facts.period_days)
        tables["hot_spots"] = spots.join(self.areas.read("names"))
        tables["effects"] = covariate_effects(spots, cells[self.covariates])

        for name in ("risk", "outlook", "hot_spots"):
            _insert_places(tables[name], cells["place"])
        for name in ("risk", "forecasts"):
            _mark_as_observed(tables[name])
        job.write(**tables)


def _insert_places(table: "pd.DataFrame", place_of_cell: "pd.Series") -> None:
    """Put the user's id of each area just after its number."""
    places = place_of_cell.array[table["cell"].to_numpy()]
    table.insert(table.columns.get_loc("cell") + 1, "place", places)


def _mark_as_observed(table: "pd.DataFrame") -> None:
    """Add the two first columns that this table has in a simulated study."""
    import numpy as np

    table.insert(0, "realisation", np.int32(0))
    table.insert(0, "model", "observed")


def plan_areas(plan: BuildPlan, scenario: Scenario, schedule: Schedule) -> Region:
    """Read the areas and their counts, and settle how many windows the study has."""
    if "covariates" not in scenario.risk.model_fields_set:
        # The default covariates are measured on a street map, which this study does not have.
        scenario = scenario.replace(risk=scenario.risk.replace(covariates=[*scenario.risk.layers]))
    areas = plan_layer(plan, scenario, "cells")
    facts = areas.facts

    if schedule:
        check_against_last_run(
            plan,
            scenario.counts.of_each_file()[facts.file or 0].file,
            facts.start_date,
            facts.first_day_of(facts.windows),
            _cases_by_date(facts),
        )
    days_asked = schedule.days(plan, scenario, facts.start_date, start_may_move=True)
    windows_asked = facts.windows_within(days_asked) if days_asked else facts.windows
    covariates = choose_covariates(plan, scenario, facts.covariates, has_buildings=True)
    region = Region(areas, windows=min(windows_asked, facts.windows), covariates=covariates)
    if region.windows == 0:
        raise InputError(
            f"The study ends before its first {region.unit} does.\n"
            "Give a later date, or raise days."
        )

    _report_region(plan, region)
    if windows_asked > facts.windows:
        plan.note(f"The counts end a {region.unit} or more before the study was to.")
    return region


def count_files(scenario: Scenario) -> dict[str, InputFile]:
    """Hash the files of counts, in their order."""
    files = {}
    for number, reading in enumerate(scenario.counts.of_each_file()):
        assert reading.file
        key = "counts.file" if reading.file == scenario.counts.file else "counts.files"
        files[f"counts-{number + 1}" if number else "counts"] = input_file(reading.file, key)
    return files


def plan_layer(plan: BuildPlan, scenario: Scenario, *tables: str) -> Artifact[AreaFacts]:
    """Read the areas, with the counts that tell their ids and perhaps their people."""
    assert scenario.areas.file
    sources = layer_files({"areas": scenario.areas.file}, "areas.file")
    sources |= count_files(scenario)
    if scenario.areas.population_file:
        sources["population"] = input_file(scenario.areas.population_file, "areas.population_file")
    recipe = ReadAreas(
        areas=scenario.areas,
        counts=scenario.counts.of_each_file(),
        crs=scenario.map.crs,
        start=scenario.start,
        timezone=scenario.timezone,
        wanted=[] if scenario.is_fitted else scenario.risk.covariates,
        own=OwnCovariates.of(scenario),
        sources=sources,
        needs_counts=not scenario.is_fitted,
    )
    return plan.get("city/areas", recipe, *tables)


def _report_region(plan: BuildPlan, region: Region) -> None:
    facts = region.areas.facts
    days = facts.first_day_of(region.windows)
    plan.facts |= {
        "city": {"cells": facts.cells, "crs": facts.crs},
        "days": days,
        "people": facts.people,
        "start": facts.start,
        "counts": _cases_by_date(facts, region.windows),
    }
    start = facts.start_date
    dates = f", from {start} to {start + dt.timedelta(days=days - 1)}" if start else ""
    plan.headline.append(
        f"Counts: {facts.cells:,} areas with {facts.people:,} people, for {region.windows:,} "
        f"{region.unit}s{dates}. They hold {sum(facts.cases[: region.windows]):,.0f} cases."
    )


def _cases_by_date(facts: AreaFacts, windows: int | None = None) -> dict[str, float]:
    """Return the cases of the first windows, each under its first date."""
    start = facts.start_date
    if not start:
        return {}
    return {
        str(start + dt.timedelta(days=facts.first_day_of(window))): cases
        for window, cases in enumerate(facts.cases[:windows])
    }


def plan_area_risk(plan: BuildPlan, scenario: Scenario, region: Region) -> Artifact[None]:
    """Fit each window, and forecast the next."""
    recipe = FitAreas(
        windows=region.windows,
        estimator=scenario.risk.estimator,
        covariates=region.covariates,
        areas=region.areas,
    )
    return plan.get("risk/areas", recipe, "risk", "outlook", "forecasts", "hot_spots", "effects")
