"""The report stage's figures."""

import numpy as np

from mobirisk.analysis.generations import reproduction, with_generations
from mobirisk.randomness import stream, uniform
from mobirisk.report import charts
from mobirisk.report.curves import draw_curves
from mobirisk.report.figure import save_figure
from mobirisk.report.maps import Backdrop, draw_paths, draw_risk
from mobirisk.stages.builders.shown import first_realisation
from mobirisk.stages.job import Job

_WALKERS = 10
_MAPS = 4


def build_curves(job: Job) -> None:
    """Draw the compartments over time."""
    curves = job.result("curves")
    save_figure(draw_curves(curves), job.draft.folder / "curves")
    save_figure(charts.draw_infectious(curves), job.draft.folder / "infectious")


def build_spread(job: Job) -> None:
    """Draw Rt, the generation times and the burden of quarantine."""
    models = job.result("transmissions").groupby("model", sort=False)
    cases = {model: with_generations(table) for model, table in models}
    figures = {
        "rt": charts.draw_rt({m: reproduction(c, job.settings["days"]) for m, c in cases.items()}),
        "generations": charts.draw_generations(
            {m: c["generation_d"].dropna() for m, c in cases.items()}
        ),
        "burden": charts.draw_burden(job.result("summary")),
    }
    for name, figure in figures.items():
        save_figure(figure, job.draft.folder / name)


def build_daily(job: Job) -> None:
    """Draw the individual-based model's hospital beds and quarantine."""
    daily = job.result("daily")
    daily = daily[daily["model"] == daily["model"].iloc[0]]
    save_figure(charts.draw_beds(daily), job.draft.folder / "beds")
    save_figure(charts.draw_quarantine(daily), job.draft.folder / "quarantine")


def build_forms(job: Job) -> None:
    """Draw the SEIR model's three forms together."""
    figure = charts.draw_forms(
        job.result("curves").query("model == 'seir'"), job.result("seir_forms")
    )
    save_figure(figure, job.draft.folder / "seir_forms")


def build_risk_maps(job: Job) -> None:
    """Draw the second window of the first days, as the study does; of real data, the busiest."""
    made, risk = job.manifest("risk")["settings"], first_realisation(job)
    per_day = made["windows_per_day"]
    windows = [day * per_day + min(1, per_day - 1) for day in range(min(_MAPS, made["days"][1]))]
    if job.has("cell_windows") and len(risk):
        windows = sorted(risk.groupby("window")["observed"].sum().nlargest(_MAPS).index)
    figure = draw_risk(risk, windows, per_day, _backdrop(job), model=made["model"])
    save_figure(figure, job.draft.folder / "risk_maps")


def build_paths(job: Job) -> None:
    """Draw a few simulated people's first day."""
    points = job.read("trajectories", "trajectories")
    people = np.unique(points["person"]).astype(np.int64)
    shown = people[np.argsort(uniform(stream(job.settings["seed"], "shown"), people))[:_WALKERS]]
    figure = draw_paths(points[points["person"].isin(shown)], _backdrop(job))
    save_figure(figure, job.draft.folder / "paths")


def _backdrop(job: Job) -> Backdrop:
    cells = job.read("cells", "cells")
    if not job.has("network"):
        return Backdrop(cells, cells[:0], cells[:0], "")
    streets, buildings = (job.read("network", name) for name in ("streets", "buildings"))
    return Backdrop(cells, streets, buildings, job.manifest("network")["facts"]["credit"])
