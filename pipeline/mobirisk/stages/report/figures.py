"""The report's figures. Each group of them is an artifact, so that groups are drawn in parallel."""

from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

from mobirisk.engine.artifact import Artifact, Artifacts
from mobirisk.engine.plan import BuildPlan
from mobirisk.engine.recipe import Job, Recipe, Unhashed
from mobirisk.stages.city.network import NetworkFacts
from mobirisk.stages.city.people import Names
from mobirisk.stages.city.plan import City
from mobirisk.stages.report.report_inputs import ShownRisk, read_result
from mobirisk.stages.trajectories.walks import Trajectories

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from mobirisk.report.maps import Backdrop

_WALKERS_DRAWN = 10
_WINDOWS_MAPPED = 4


class Drawing(Recipe[None]):
    """Saves a group of figures. A field of artifacts is named for the table that it holds."""

    names: Names

    def draw(self) -> dict[str, "Figure"]:
        """Return the figures by the names of their files."""
        raise NotImplementedError

    def build(self, job: Job) -> None:
        from mobirisk.report.figure import save_figure

        for name, figure in self.draw().items():
            save_figure(figure, job.folder / name)


class Curves(Drawing):
    """The compartments over time."""

    builder = "figures:build_curves"

    curves: Artifacts[Any]

    def draw(self) -> dict[str, "Figure"]:
        from mobirisk.report.charts import draw_infectious
        from mobirisk.report.curves import draw_curves

        curves = read_result(self.curves, "curves", self.names)
        return {"curves": draw_curves(curves), "infectious": draw_infectious(curves)}


class Spread(Drawing):
    """Each model's Rt, which is also the table `rt`, its generation times, and its quarantine."""

    builder = "figures:build_spread"
    revision = 2

    people: int
    days: int
    transmissions: Artifacts[Any]
    summary: Artifacts[Any]

    def build(self, job: Job) -> None:
        super().build(job)
        job.write(rt=self._rt)

    def draw(self) -> dict[str, "Figure"]:
        from mobirisk.report import charts

        generation_d = {
            model: cases["generation_d"].dropna() for model, cases in self._cases.items()
        }
        return {
            "rt": charts.draw_rt(self._rt),
            "generations": charts.draw_generations(generation_d),
            "burden": charts.draw_burden(read_result(self.summary, "summary", self.names)),
        }

    @cached_property
    def _cases(self) -> dict[str, "pd.DataFrame"]:
        from mobirisk.analysis.generations import with_generations

        transmissions = read_result(self.transmissions, "transmissions", self.names)
        by_model = transmissions.groupby("model", sort=False)
        return {model: with_generations(infections) for model, infections in by_model}

    @cached_property
    def _rt(self) -> "pd.DataFrame":
        import pandas as pd

        from mobirisk.analysis.generations import reproduction

        cohorts = {model: reproduction(cases, self.days) for model, cases in self._cases.items()}
        rt = pd.concat(cohorts, names=["model"]).reset_index("model").reset_index(drop=True)
        rt = rt.rename(columns={"low": "rt_low", "high": "rt_high"})
        return rt[["model", "day", "rt", "rt_low", "rt_high", "cases"]]


class Daily(Drawing):
    """The baseline's hospital beds, quarantine and tests."""

    builder = "figures:build_daily"

    daily: Artifacts[Any]
    curves: Artifacts[Any]

    def draw(self) -> dict[str, "Figure"]:
        from mobirisk.report.charts import draw_beds, draw_quarantine

        daily = read_result(self.daily, "daily", self.names)
        return {"beds": draw_beds(daily), "quarantine": draw_quarantine(daily)}


class Forms(Drawing):
    """The simulated SEIR model beside its deterministic forms."""

    builder = "figures:build_forms"

    seir_forms: Artifacts[Any]
    curves: Artifacts[Any]

    def draw(self) -> dict[str, "Figure"]:
        from mobirisk.report.charts import draw_forms

        curves = read_result(self.curves, "curves", self.names)
        forms = read_result(self.seir_forms, "seir_forms", self.names)
        return {"seir_forms": draw_forms(curves[curves["model"] == "seir"], forms)}


class RiskMaps(Drawing):
    """The relative risk of a few windows."""

    builder = "figures:build_risk_maps"

    shown: ShownRisk
    days: Unhashed[int]

    def draw(self) -> dict[str, "Figure"]:
        from mobirisk.report.maps import draw_risk

        shown = self.shown
        risk = shown.first_realisation(self.names)
        backdrop = _backdrop(shown.cells, shown.network)
        windows = self._choose_windows(risk)
        figure = draw_risk(risk, windows, shown.windows_per_day, backdrop, model=shown.label)
        return {"risk_maps": figure}

    def _choose_windows(self, risk: "pd.DataFrame") -> list[int]:
        """Choose real data's busiest windows, or else the second of each of the first days.

        The latter are the ones that the original study maps.
        """
        if self.shown.cell_windows and len(risk):
            observed = risk.groupby("window")["observed"].sum()
            return sorted(observed.nlargest(_WINDOWS_MAPPED).index)
        per_day = self.shown.windows_per_day
        window_of_day = min(1, per_day - 1)
        return [day * per_day + window_of_day for day in range(min(_WINDOWS_MAPPED, self.days))]


class Paths(Drawing):
    """The first day's walks of a few simulated people, who are chosen at random."""

    builder = "figures:build_paths"

    seed: int
    trajectories: Artifact[Any]
    network: Artifact[NetworkFacts] | None
    cells: Artifact[Any] | None

    def draw(self) -> dict[str, "Figure"]:
        import numpy as np

        from mobirisk.randomness import stream, uniform
        from mobirisk.report.maps import draw_paths

        points = self.trajectories.read("trajectories")
        walkers = np.unique(points["person"]).astype(np.int64)
        random_order = np.argsort(uniform(stream(self.seed, "shown"), walkers))
        is_drawn = points["person"].isin(walkers[random_order[:_WALKERS_DRAWN]])
        return {"paths": draw_paths(points[is_drawn], _backdrop(self.cells, self.network))}


def _backdrop(grid: Artifact[Any] | None, network: Artifact[NetworkFacts] | None) -> "Backdrop":
    from mobirisk.report.maps import Backdrop

    assert grid
    cells = grid.read("cells")
    if not network:
        empty_layer = cells[:0]
        return Backdrop(cells, streets=empty_layer, buildings=empty_layer, credit="")
    return Backdrop(cells, network.read("streets"), network.read("buildings"), network.facts.credit)


def plan_figures(
    plan: BuildPlan, seed: int, city: City, paths: Trajectories, shown: ShownRisk
) -> Artifacts[None]:
    """Ask for every group of figures that the run has the tables for."""
    names = city.names
    curves = plan.holding("curves")
    daily = plan.holding("daily")
    seir_forms = plan.holding("seir_forms")

    spread = Spread(
        names,
        people=city.people,
        days=city.days,
        transmissions=plan.holding("transmissions"),
        summary=plan.holding("summary"),
    )
    figures = [*plan_study_figures(plan, seed, city, paths, shown)]
    figures.append(plan.add("report/spread", spread, "rt"))
    if daily:
        figures.append(plan.add("report/daily", Daily(names, daily, curves)))
    if seir_forms:
        figures.append(plan.add("report/forms", Forms(names, seir_forms, curves)))
    return figures


def plan_study_figures(
    plan: BuildPlan, seed: int, city: City, paths: Trajectories, shown: ShownRisk
) -> Artifacts[None]:
    """Ask for the figures that the Valencia study has: the curves, the risk and the walks."""
    names = city.names
    drawings: dict[str, Drawing] = {"curves": Curves(names, plan.holding("curves"))}
    if city.cells and city.cells.facts.grid and shown.risk:
        # A simulated study maps only its first days, so a longer one can reuse the figure.
        mapped = shown if city.recording else replace(shown, risk=shown.risk[:1])
        drawings["risk_maps"] = RiskMaps(names, mapped, city.days)
    if city.sumo:
        first_day = next(iter(paths.days.values()))
        drawings["paths"] = Paths(names, seed, first_day, city.network, city.cells)
    return [plan.add(f"report/{name}", drawing) for name, drawing in drawings.items()]


def drawn_charts(figures: Artifacts[None]) -> dict[str, bytes]:
    """Return the SVG of each figure, by its name."""
    return {path.stem: path.read_bytes() for each in figures for path in each.folder.glob("*.svg")}
