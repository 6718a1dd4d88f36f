"""The commands, for Python. Heavy imports wait until a command needs them."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from mobirisk.events import Listener, ignore
from mobirisk.results import Results

PathLike = str | os.PathLike[str]


def run(
    scenario: PathLike,
    *,
    map: PathLike | None = None,  # noqa: A002 - named as on the command line
    set: Mapping[str, Any] | None = None,  # noqa: A002
    until: str | None = None,
    output: PathLike | None = None,
    workers: int | None = None,
    progress: Listener | None = None,
) -> Results:
    """Run a scenario, computing only what its result folder lacks.

    `scenario` is a shipped name, a `scenario.toml` or its folder. `set` maps keys such as
    "epidemic.r0" to values. `progress` receives each event as a dictionary.
    """
    from mobirisk.scenario import load_scenario
    from mobirisk.stages.runner import run_scenario
    from mobirisk.stages.workers import Workers

    changes = dict(set or {}) | ({} if map is None else {"map.file": map})
    name, settings = load_scenario(scenario, changes)
    folder = Path("output", name) if output is None else Path(output)
    with Workers(workers) as pool:
        return run_scenario(name, settings, folder, pool, until=until, emit=progress or ignore)


def init(
    folder: PathLike,
    *,
    map: PathLike | None = None,  # noqa: A002
    bbox: Sequence[float] | None = None,
    place: str | None = None,
    trajectories: PathLike | None = None,
    contacts: PathLike | None = None,
    cases: PathLike | None = None,
    set: Mapping[str, Any] | None = None,  # noqa: A002
    progress: Listener | None = None,
) -> Path:
    """Write a commented scenario for a map or data, and return its path.

    `progress` receives what was detected, as events named "detected".
    """
    from mobirisk.stages.first_scenario import init_scenario

    sources = {
        "map.file": map,
        "map.bbox": bbox and list(bbox),
        "map.place": place,
        "cases.file": cases,
    }
    sources |= {"trajectories.file": trajectories, "contacts.file": contacts}
    given = {key: value for key, value in (sources | dict(set or {})).items() if value is not None}
    path, detected = init_scenario(Path(folder), given)
    for message in detected:
        (progress or ignore)({"event": "detected", "message": message})
    return path


def load(folder: PathLike) -> Results:
    """Open the last run in a result folder."""
    return Results.open(Path(folder))


def export(folder: PathLike, table: str, file: PathLike) -> Path:
    """Write a table of the last run as .csv, .parquet, .geojson or .gpkg."""
    return load(folder).export(table, file)
