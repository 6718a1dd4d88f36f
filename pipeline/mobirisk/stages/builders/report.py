"""The findings and the figures."""

import numpy as np

from mobirisk.analysis.findings import compare_models
from mobirisk.randomness import stream, uniform
from mobirisk.report.curves import draw_curves
from mobirisk.report.figure import save_figure
from mobirisk.report.maps import Backdrop, draw_paths, draw_risk
from mobirisk.stages.job import Job

_WALKERS = 10


def build_findings(job: Job) -> None:
    """Compare the models."""
    job.draft.facts |= compare_models(job.result("summary"))


def build_curves(job: Job) -> None:
    """Draw the compartments over time."""
    save_figure(draw_curves(job.result("curves")), job.draft.folder / "curves")


def build_risk_maps(job: Job) -> None:
    """Draw the second window of each of the first days."""
    per_day = job.manifest("risk")["settings"]["windows_per_day"]
    windows = [day * per_day + min(1, per_day - 1) for day in range(job.settings["days"])]
    figure = draw_risk(job.result("risk"), windows, per_day, backdrop(job))
    save_figure(figure, job.draft.folder / "risk_maps")


def build_paths(job: Job) -> None:
    """Draw a few people's first day."""
    points = job.read("trajectories", "trajectories")
    people = np.unique(points["person"]).astype(np.int64)
    shown = people[np.argsort(uniform(stream(job.settings["seed"], "shown"), people))[:_WALKERS]]
    figure = draw_paths(points[points["person"].isin(shown)], backdrop(job))
    save_figure(figure, job.draft.folder / "paths")


def backdrop(job: Job) -> Backdrop:
    """Read what lies under the maps."""
    cells = job.read("cells", "cells")
    if not job.has("network"):
        return Backdrop(cells, cells[:0], cells[:0], "")
    streets, buildings = (job.read("network", name) for name in ("streets", "buildings"))
    credit = job.manifest("network")["facts"]["credit"]
    return Backdrop(cells, streets, buildings, credit)
