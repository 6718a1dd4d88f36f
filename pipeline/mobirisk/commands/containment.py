"""`containment`: from four numbers, from a run, or from a user's table."""

import datetime as dt
import functools
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from mobirisk.config.settings.policies import Policy
from mobirisk.engine.artifact import Artifact, Artifacts, read_all
from mobirisk.engine.plan import BuildPlan
from mobirisk.engine.result_folder import open_store
from mobirisk.engine.runner import Runner
from mobirisk.engine.runs import Record, latest_record
from mobirisk.engine.store import Store
from mobirisk.engine.workers import Workers
from mobirisk.epidemic.measures import in_days
from mobirisk.errors import InputError
from mobirisk.events import Listener
from mobirisk.stages.city.people import Names
from mobirisk.stages.containment import THRESHOLD_TABLES, SimulateOutbreaks
from mobirisk.stages.report.report_inputs import read_result
from mobirisk.stages.simulation import Simulation
from mobirisk.stages.stored_simulation import stored_simulation
from mobirisk.threshold.two_types import Threshold

Estimate = dict[str, Any]

_REALISATIONS_PER_BATCH = 25
_LONGEST_WITHIN_DAYS = 365
_PLOT_DPI = 130


class Search(NamedTuple):
    """What a search for the cut needs in order to simulate."""

    workers: Workers
    listener: Listener


def plot_regions(point: Threshold, path: Path) -> None:
    """Save both region plots."""
    from mobirisk.report.regions import draw_regions

    if path.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise InputError(f"{path}: cannot tell the format.\nEnd the name with .png, .svg or .pdf.")
    path.parent.mkdir(parents=True, exist_ok=True)
    draw_regions(point).savefig(path, dpi=_PLOT_DPI)


def estimate_from(
    source: Path, *, within_days: float, end: str | float | dt.date | None, search: Search | None
) -> Estimate:
    """Estimate from the first model of a result folder, or from a table followed up to `end`.

    A case counts as monitored if it was isolated `within_days` of its infection.
    """
    if not 0 <= within_days <= _LONGEST_WITHIN_DAYS:
        raise InputError(
            f"--within-days {within_days:g} is not possible.\nGive 0 to {_LONGEST_WITHIN_DAYS}."
        )
    if source.is_dir():
        if end is not None:
            raise InputError("--end has no effect on a run, whose end is known.\nLeave it out.")
        return _from_run(source, within_days, search)
    if search:
        raise InputError(
            f"--find-cut simulates a run again, and {source} is no result folder.\nFor a table, "
            "leave it out: the cut then assumes that ρ falls in proportion to transmission."
        )
    return _from_table(source, within_days, end)


def _from_table(path: Path, within_days: float, end: str | float | dt.date | None) -> Estimate:
    from mobirisk.io.surveillance.transmissions import day_number, read_transmissions
    from mobirisk.threshold.estimate import estimate_offspring, isolated_within

    cases = read_transmissions(path)
    last_d = cases["time_d"].max() if end is None else day_number(end)
    # A date stands for a whole day, so the follow-up runs to that day's end.
    has_whole_days = (cases["time_d"] % 1 == 0).all()
    end_d = last_d + (1 if has_whole_days else 1e-9)
    monitored_means = "those that the table marks"
    if "isolated_d" in cases:
        cases["monitored"] = cases["isolated_d"] - cases["time_d"] <= within_days
        monitored_means = isolated_within(within_days)
        # Of a later case it is not yet known whether it will be isolated in time.
        end_d -= within_days
    return estimate_offspring(cases, end_d=end_d) | {"monitored_means": monitored_means}


def _from_run(folder: Path, within_days: float, search: Search | None) -> Estimate:
    from mobirisk.threshold.estimate import SHORTEST_DAYS, estimate_from_run

    store = open_store(folder)
    record = latest_record(store, "run")
    if not (record and "transmissions" in record["tables"]):
        raise InputError(f"{folder} has no simulated epidemic.\nRun its scenario first.")
    days = record["facts"]["days"]
    from_day = record["settings"]["containment"]["from_day"]
    estimate = functools.partial(
        estimate_from_run,
        people=record["facts"]["people"],
        days=days,
        within_days=within_days,
        from_day=from_day,
    )
    baseline = _segments(store, record, "baseline")
    with_policies = _segments(store, record, "policies")
    segments = with_policies or baseline
    transmissions = read_result(segments, "transmissions", Names())
    isolations = read_result(segments, "isolations", Names())
    as_run = estimate(transmissions, isolations)
    if not search:
        return as_run

    if "fitted" in record["facts"]:
        raise InputError(
            f"{folder} follows real counts, so it has the same outbreak under every cut.\n"
            "Leave out --find-cut, and use `mobirisk advise`."
        )
    fewest_days = from_day + within_days + SHORTEST_DAYS
    if days < fewest_days:
        raise InputError(
            f"{folder} has {days} days, too few to see whether an outbreak is contained.\n"
            f"Run it with --set days={fewest_days:.0f} or more; 42 days are usually enough."
        )
    from_outside = transmissions[transmissions["layer"] == "seed"]
    index_cases = int((from_outside["realisation"] == 0).sum())
    roster: Artifact[Any] | None = Artifact(store, record["roster"]) if record["roster"] else None
    with Runner.working_in(folder, search.workers, search.listener) as runner:
        simulation = stored_simulation(baseline, roster)
        if with_policies:
            simulation = simulation.under(_policies_of(record))
        return as_run | _search_for_cut(runner.plan(), simulation, index_cases, estimate)


def _segments(store: Store, record: Record, stage: str) -> Artifacts[Any]:
    prefix = f"{stage}/realisation-"
    return [Artifact(store, each) for each in record["artifacts"] if each.startswith(prefix)]


def _policies_of(record: Record) -> list[Policy]:
    """Return a run's policies, with days for their dates."""
    start = record["facts"]["start"]
    day_0 = dt.date.fromisoformat(start) if start else None
    return [in_days(Policy(**each), day_0, "policies") for each in record["settings"]["policies"]]


def _search_for_cut(
    plan: BuildPlan, simulation: Simulation, index_cases: int, estimate: Callable[..., Estimate]
) -> Estimate:
    """Simulate the run again, on its stored contacts, with less transmission."""
    from mobirisk.threshold.cut import find_cut, realisations_needed
    from mobirisk.threshold.estimate import EARLY_SHARE

    early_cases = EARLY_SHARE * simulation.period.people
    realisations = range(realisations_needed(index_cases, early_cases))

    def estimate_with(share: float) -> Estimate:
        model, _ = simulation.model.with_transmission(share)
        batches = []
        with plan.stage("containment"):
            for first in realisations[::_REALISATIONS_PER_BATCH]:
                batch = realisations[first : first + _REALISATIONS_PER_BATCH]
                recipe = SimulateOutbreaks(replace(simulation, model=model), batch)
                batches.append(plan.add(f"containment/trials-{first:03d}", recipe))
        found = estimate(*(read_all(batches, table) for table in THRESHOLD_TABLES))
        if found["rho"] is None:
            raise InputError(
                f"With {share:.0%} of the transmission, too few cases arise from "
                "containment.from_day on to estimate ρ.\nRun with containment.from_day = 0."
            )
        return found

    cuts = find_cut(estimate_with)
    _, value = simulation.model.with_transmission(1 - (cuts["cut"] or 0))
    return cuts | {"cut_setting": f"{simulation.model.transmission_key}={value:.4g}"}
