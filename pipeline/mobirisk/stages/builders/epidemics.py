"""A few weeks of one realisation."""

import numpy as np

from mobirisk.arrays import FloatArray
from mobirisk.epidemic.model import Epidemic
from mobirisk.epidemic.models import make_model
from mobirisk.epidemic.realisation import Realisation, Weights
from mobirisk.randomness import stream, uniform
from mobirisk.risk.series import CountSeries, by_window
from mobirisk.stages.builders.risk import risk_series, windows_of, write_risk
from mobirisk.stages.builders.windows import days_of_windows
from mobirisk.stages.job import Job
from mobirisk.store.tables import read_arrays, write_arrays


def build_epidemic(job: Job) -> None:
    """Run a model through some days, from the state that the days before left."""
    settings = job.settings
    fitted = risk_series(job) if "risk" in settings else None
    counts = fitted or CountSeries()
    weights = (lambda _: fitted.rr) if fitted else _stored_weights(job)
    if weights and settings.get("shuffle"):
        weights = _shuffled(weights, settings["seed"], settings["realisation"])
    realisation = Realisation(
        model_of(job),
        cells=settings["cells"],
        observe=counts.add,
        weights=weights,
        saved=read_arrays(job.folder("before"), "state") if job.has("before") else None,
    )
    for windows in days_of_windows(job):
        realisation.run_day(windows)
    job.write(**realisation.tables())
    write_arrays(job.draft, "state", realisation.state())
    if fitted:
        write_risk(job, fitted)
    else:
        job.write(counts=counts.table())


def model_of(job: Job) -> Epidemic:
    """Return a job's model, before its first infections."""
    sizes = {name: job.settings[name] for name in ("people", "seed", "realisation")}
    return make_model(job.settings["epidemic"], job.optional("traits"), **sizes)


def _stored_weights(job: Job) -> Weights | None:
    """Return the RR of the window before, as the `risk` stage estimated it."""
    if not job.has("risk"):
        return None
    own = windows_of(job)
    earlier = range(own.start - 1, own.stop - 1)
    risk = job.read("risk", "risk")
    risk = risk[risk["window"].between(earlier.start, earlier.stop - 1)]
    rr: FloatArray = by_window(risk, "rr", earlier, job.settings["cells"])
    return lambda window: rr[window - own.start]


def _shuffled(weights: Weights, seed: int, realisation: int) -> Weights:
    """Deal each window's RRs out again among the cells that have one."""

    def shuffled(window: int) -> FloatArray:
        rr = weights(window).copy()
        cell = np.flatnonzero(rr != 1)
        rr[cell] = rr[cell[np.argsort(uniform(stream(seed, "shuffle", realisation, window), cell))]]
        return rr

    return shuffled
