"""`containment`: from four numbers, from a run, or from a user's table."""

import datetime as dt
from pathlib import Path
from typing import Any

from mobirisk.containing.threshold import Threshold
from mobirisk.errors import InputError


def plot_regions(point: Threshold, path: Path) -> None:
    """Save both region plots."""
    from mobirisk.report.regions import draw_regions

    if path.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise InputError(f"{path}: cannot tell the format.\nEnd the name with .png, .svg or .pdf.")
    path.parent.mkdir(parents=True, exist_ok=True)
    draw_regions(point).savefig(path, dpi=130)


def estimate_from(
    source: Path, *, within_days: float, end: str | float | dt.date | None
) -> dict[str, Any]:
    """Estimate from the first model of a result folder, or from a table followed up to `end`."""
    from mobirisk.containing.estimate import estimate_from_run, estimate_offspring, isolated_within

    if not 0 <= within_days <= 365:
        raise InputError(f"--within-days {within_days:g} is not possible.\nGive 0 to 365.")
    if source.is_dir():
        if end is not None:
            raise InputError("--end has no effect on a run, whose end is known.\nLeave it out.")
        from mobirisk.stages.tables import first_model_tables
        from mobirisk.store.runs import latest, open_store

        store = open_store(source)
        record = latest(store, "run")
        if not (record and "transmissions" in record["tables"]):
            raise InputError(f"{source} has no simulated epidemic.\nRun its scenario first.")
        sizes = {name: record["facts"][name] for name in ("people", "days")}
        tables = first_model_tables(store, record, "transmissions", "isolations")
        from_day = record["settings"]["containment"]["from_day"]
        return estimate_from_run(*tables, **sizes, within_days=within_days, from_day=from_day)
    from mobirisk.readers.transmissions import day_number, read_transmissions

    cases, means = read_transmissions(source), "those that the table marks"
    last_d = cases["time_d"].max() if end is None else day_number(end)
    # A date stands for a whole day, so the follow-up runs to that day's end.
    end_d = last_d + (1 if (cases["time_d"] % 1 == 0).all() else 1e-9)
    if "isolated_d" in cases:
        cases["monitored"] = cases["isolated_d"] - cases["time_d"] <= within_days
        end_d, means = end_d - within_days, isolated_within(within_days)
    return estimate_offspring(cases, end_d=end_d) | {"monitored_means": means}
