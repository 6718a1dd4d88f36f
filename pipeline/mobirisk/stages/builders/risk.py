"""A few weeks of relative risk."""

import numpy as np

from mobirisk.risk.series import RiskSeries, by_window
from mobirisk.settings import RiskSettings
from mobirisk.stages.job import Job
from mobirisk.store.tables import read_arrays, write_arrays


def build_risk(job: Job) -> None:
    """Fit each window of the counts that the baseline kept."""
    series, windows, counts = risk_series(job), windows_of(job), job.read("counts", "counts")
    observed, contacts = (
        by_window(counts, name, windows, job.settings["cells"]) for name in ("observed", "contacts")
    )
    for window, y, cont in zip(windows, observed, contacts, strict=True):
        series.add(window, y, cont)
    write_risk(job, series)


def windows_of(job: Job) -> range:
    """Return the windows of a job's days."""
    return range(*(day * job.settings["windows_per_day"] for day in job.settings["days"]))


def risk_series(job: Job) -> RiskSeries:
    """Return the estimator, in the state that the days before left."""
    settings = RiskSettings(**job.settings["risk"])
    cells = job.read("cells", "cells", ["cell", *dict.fromkeys(settings.covariates)])
    series = RiskSeries(cells.drop(columns="cell").to_numpy(np.float64), settings)
    if job.has("before"):
        series.state = read_arrays(job.folder("before"), "estimator")
    return series


def write_risk(job: Job, series: RiskSeries) -> None:
    """Store the `risk` table, and the estimator for the days after."""
    job.write(risk=series.table())
    write_arrays(job.draft, "estimator", series.state)
    windows = windows_of(job)
    job.draft.facts |= {
        "fits": series.fits,
        "failures": series.failures,
        "windows": [windows.start, windows.stop],
        "cells": job.settings["cells"],
    }
