"""The commands, for Python. Heavy imports wait until a command needs them."""

import dataclasses
import datetime as dt
import os
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypedDict, Unpack

from mobirisk.events import Listener
from mobirisk.frames import is_frame, with_frames_saved
from mobirisk.notebook import default_listener
from mobirisk.results import Results

if TYPE_CHECKING:
    import pandas as pd

    from mobirisk.commands.forecast import Source
    from mobirisk.commands.request import Request
    from mobirisk.engine.runner import Runner

PathLike = str | os.PathLike[str]
Data = Any
"""A path, a DataFrame or a GeoDataFrame, or for a map also an OSMnx graph."""


class Options(TypedDict, total=False):
    """The options of every command that takes a scenario, named as on the command line."""

    map: Data
    set: Mapping[str, Any] | None
    through: dt.date | str | None
    before: dt.datetime | str | None
    output: PathLike | None
    workers: int | None
    scheduler: str | None
    progress: Listener | None


def run(
    scenario: PathLike, *, until: str | None = None, record: bool = True, **options: Unpack[Options]
) -> Results:
    """Run a scenario, computing only what its result folder lacks.

    Parameters
    ----------
    scenario
        A shipped name such as "helsinki", a `scenario.toml`, or its folder.
    until
        The last stage: "city", "trajectories", "contacts", "baseline", "risk", "spatial",
        "closures", "policies" or "report".
    record
        False builds, but leaves the run that `load` and `export` see as it is.
    map
        A map file, a GeoDataFrame or an OSMnx graph to use in place of the scenario's.
    set
        Changed settings by their dotted keys, as {"epidemic.r0": 2.5}. None unsets one.
    through
        The last date, in place of `days`.
    before
        In place of `through`: the last day is the last that had ended at this time, or "now".
    output
        The result folder; by default `output/<scenario>`.
    workers
        How many processes to use; by default the cores, up to 8.
    scheduler
        The address of a dask cluster to use instead.
    progress
        A function that receives each event as a dictionary. A notebook shows a bar without it.

    Returns
    -------
    Results
        The run's tables, headline and files.

    Raises
    ------
    InputError
        If the scenario, a file or an argument has a fault.
    MobiriskError
        If SUMO, a worker or the network fails. Finished work is kept.

    Examples
    --------
    >>> results = mobirisk.run("town", output="out", workers=1, until="baseline")
    >>> "summary" in results.tables
    True
    """
    from mobirisk.commands.run import run_scenario

    with _working(scenario, options) as (request, runner):
        return run_scenario(request, runner, until, record=record)


def compare(
    scenario: PathLike,
    *,
    variants: Mapping[str, Mapping[str, Any]] | None = None,
    sweep: Mapping[str, Sequence[Any]] | None = None,
    **options: Unpack[Options],
) -> Results:
    """Compare a scenario with variants of it, on shared random numbers.

    Parameters
    ----------
    scenario
        A shipped name such as "helsinki", a `scenario.toml`, or its folder.
    variants
        Each variant's name and changed settings. By default, the scenario's own.
    sweep
        Keys and their values, of which every combination is a variant.
    map
        A map file, a GeoDataFrame or an OSMnx graph to use in place of the scenario's.
    set
        Changed settings by their dotted keys, as {"epidemic.r0": 2.5}. None unsets one.
    through
        The last date, in place of `days`.
    before
        In place of `through`: the last day is the last that had ended at this time, or "now".
    output
        The result folder; by default `output/<scenario>`.
    workers
        How many processes to use; by default the cores, up to 8.
    scheduler
        The address of a dask cluster to use instead.
    progress
        A function that receives each event as a dictionary. A notebook shows a bar without it.

    Returns
    -------
    Results
        With the tables `comparison` and `variants`.

    Raises
    ------
    InputError
        If the scenario, a file or an argument has a fault.
    MobiriskError
        If SUMO, a worker or the network fails. Finished work is kept.

    Examples
    --------
    >>> sweep = {"epidemic.app_uptake": [0.5]}
    >>> found = mobirisk.compare("town", sweep=sweep, output="out", workers=1)
    >>> found.variants["variant"].unique().tolist()
    ['reference', 'epidemic.app_uptake=0.5']
    """
    from mobirisk.commands.compare import compare_scenario
    from mobirisk.commands.request import folder_for_inputs

    with _working(scenario, options) as (request, runner):
        folder = folder_for_inputs(scenario)
        saved = {name: with_frames_saved(own, folder) for name, own in (variants or {}).items()}
        return compare_scenario(request, runner, saved, with_frames_saved(sweep or {}, folder))


def trace(
    scenario: PathLike,
    *,
    cases: Data = None,
    as_of: int | dt.date | str | None = None,
    **options: Unpack[Options],
) -> Results:
    """Find from observed cases who is exposed, who may be a hidden source, and where is next.

    Parameters
    ----------
    scenario
        A shipped name such as "helsinki", a `scenario.toml`, or its folder.
    cases
        A file or frame of person, date, status and onset; by default `cases.file`.
    as_of
        A day or date. Nothing later is used.
    map
        A map file, a GeoDataFrame or an OSMnx graph to use in place of the scenario's.
    set
        Changed settings by their dotted keys, as {"epidemic.r0": 2.5}. None unsets one.
    through
        The last date, in place of `days`.
    before
        In place of `through`: the last day is the last that had ended at this time, or "now".
    output
        The result folder; by default `output/<scenario>`.
    workers
        How many processes to use; by default the cores, up to 8.
    scheduler
        The address of a dask cluster to use instead.
    progress
        A function that receives each event as a dictionary. A notebook shows a bar without it.

    Returns
    -------
    Results
        With the tables `exposures`, `explanations`, `sources`, `places`, `groups`, `members` and
        `alerts`.

    Raises
    ------
    InputError
        If the scenario, a file or an argument has a fault.
    MobiriskError
        If SUMO, a worker or the network fails. Finished work is kept.

    Examples
    --------
    >>> found = mobirisk.trace("town", cases="cases.csv", as_of=5, output="out", workers=1)
    >>> found.exposures["p_infected"].is_monotonic_decreasing
    True
    """
    from mobirisk.commands.trace import trace_scenario

    with _working(scenario, options, {"cases.file": cases}) as (request, runner):
        return trace_scenario(request, runner, as_of)


def calibrate(
    scenario: PathLike,
    *,
    cases: Data = None,
    fit: Mapping[str, Sequence[float]] | None = None,
    **options: Unpack[Options],
) -> Results:
    """Fit a model's parameters to counts of detected cases.

    Parameters
    ----------
    scenario
        A shipped name such as "helsinki", a `scenario.toml`, or its folder.
    cases
        A file or frame of dates and counts; by default `calibration.file`.
    fit
        Keys, each with its lowest and highest value. By default, the model's R.
    map
        A map file, a GeoDataFrame or an OSMnx graph to use in place of the scenario's.
    set
        Changed settings by their dotted keys, as {"epidemic.r0": 2.5}. None unsets one.
    through
        The last date, in place of `days`.
    before
        In place of `through`: the last day is the last that had ended at this time, or "now".
    output
        The result folder; by default `output/<scenario>`.
    workers
        How many processes to use; by default the cores, up to 8.
    scheduler
        The address of a dask cluster to use instead.
    progress
        A function that receives each event as a dictionary. A notebook shows a bar without it.

    Returns
    -------
    Results
        With the tables `parameters`, `posterior` and `fit`, and the file `calibrated.toml`.

    Raises
    ------
    InputError
        If the scenario, a file or an argument has a fault.
    MobiriskError
        If SUMO, a worker or the network fails. Finished work is kept.

    Examples
    --------
    >>> small = {"ibm.n_total": 200, "calibration.simulations": 100}
    >>> found = mobirisk.calibrate("uk-town", cases="counts.csv", set=small, workers=1)
    >>> found.parameters["parameter"].tolist()
    ['ibm.infectious_rate']
    """
    from mobirisk.commands.calibrate import calibrate_scenario

    own: dict[str, Any] = {"calibration.file": cases}
    if fit:
        own |= {f"calibration.fit.{key}": ends for key, ends in fit.items()}
        # These ranges replace the file's own, and are not added to them.
        options["set"] = {"calibration.fit": None, **(options.get("set") or {})}
    with _working(scenario, options, own) as (request, runner):
        return calibrate_scenario(request, runner)


def advise(
    scenario: PathLike, *, budget: float | None = None, **options: Unpack[Options]
) -> Results:
    """Find the plan that averts most within a budget.

    Parameters
    ----------
    scenario
        An indoor one: a shipped name such as "helsinki-indoors", a `scenario.toml`, or its folder.
    budget
        The hours of normal life that each person may lose in a week. For a city that follows
        counts it is that of the strongest of three options, and by default 9.
    map
        A map file, a GeoDataFrame or an OSMnx graph to use in place of the scenario's.
    set
        Changed settings by their dotted keys, as {"epidemic.r0": 2.5}. None unsets one.
    through
        The last date, in place of `days`.
    before
        In place of `through`: the last day is the last that had ended at this time, or "now".
    output
        The result folder; by default `output/<scenario>`.
    workers
        How many processes to use; by default the cores, up to 8.
    scheduler
        The address of a dask cluster to use instead.
    progress
        A function that receives each event as a dictionary. A notebook shows a bar without it.

    Returns
    -------
    Results
        With the table `advice`, the report, and the file `advised.toml`.

    Raises
    ------
    InputError
        If the scenario, a file or an argument has a fault.
    MobiriskError
        If SUMO, a worker or the network fails. Finished work is kept.

    Examples
    --------
    >>> small = {"indoors.enabled": True, "epidemic.model": "airborne", "advice.realisations": 5}
    >>> found = mobirisk.advise("town", budget=3, set=small, output="indoors", workers=1)
    >>> bool(found.advice["cost_h"].max() <= 3)
    True
    """
    from mobirisk.commands.advise import advise_scenario

    with _working(scenario, options) as (request, runner):
        return advise_scenario(request, runner, budget)


def power(scenario: PathLike, *, outbreaks: int = 100, **options: Unpack[Options]) -> Results:
    """Say how dangerous a place must be for a risk map to find it, and whether closing it pays.

    Parameters
    ----------
    scenario
        One with the model "traced_sir": a shipped name such as "helsinki", a `scenario.toml`, or
        its folder.
    outbreaks
        How many epidemics to simulate for each place and risk.
    map
        A map file, a GeoDataFrame or an OSMnx graph to use in place of the scenario's.
    set
        Changed settings by their dotted keys, as {"epidemic.r0": 2.5}. None unsets one.
    through
        The last date, in place of `days`.
    before
        In place of `through`: the last day is the last that had ended at this time, or "now".
    output
        The result folder; by default `output/<scenario>`.
    workers
        How many processes to use; by default the cores, up to 8.
    scheduler
        The address of a dask cluster to use instead.
    progress
        A function that receives each event as a dictionary. A notebook shows a bar without it.

    Returns
    -------
    Results
        With the answer as its headline, and the table `power`.

    Raises
    ------
    InputError
        If the scenario, a file or an argument has a fault.
    MobiriskError
        If SUMO, a worker or the network fails. Finished work is kept.

    Examples
    --------
    >>> found = mobirisk.power("town", outbreaks=5, output="out", workers=1)
    >>> found.power["map"].unique().tolist()
    ['contacts', 'infections']
    """
    from mobirisk.commands.power import power_of_maps

    with _working(scenario, options) as (request, runner):
        return power_of_maps(request, runner, outbreaks)


def forecast(
    counts: "Source | Sequence[Source]",
    *,
    pretrained: bool = False,
    set: Mapping[str, Any] | None = None,  # noqa: A002
) -> "pd.DataFrame":
    """Forecast four weeks of counts at once, with no scenario and no result folder.

    Parameters
    ----------
    counts
        A path or a frame, or a list of them, with dates and `cases`, `admissions`, `deaths` or a
        `value`. There may also be a column of areas, and one of the dates `published`.
    pretrained
        Add the pretrained model, which needs the extra `pretrained`.
    set
        Keys of `[counts]` and `[forecast]`, as {"counts.cumulative": False}.

    Returns
    -------
    DataFrame
        The table `predictions`. Its `attrs["notes"]` say what was assumed or set aside.

    Raises
    ------
    InputError
        If the counts have a fault, or cover under four periods.

    Examples
    --------
    >>> import pandas as pd
    >>> weeks = pd.date_range("2026-01-03", periods=6, freq="7D")
    >>> counts = pd.DataFrame({"week_ending": weeks, "admissions": [31, 28, 35, 44, 41, 52]})
    >>> mobirisk.forecast(counts)["horizon"].unique().tolist()
    [-1, 0, 1, 2, 3]
    """
    from mobirisk.commands.forecast import forecast_counts

    changes = dict(set or {}) | ({"forecast.pretrained": True} if pretrained else {})
    return forecast_counts(counts, changes)


def containment(
    *,
    r0: float,
    kappa: float,
    alpha: float,
    beta: float,
    imported: tuple[float, float] = (0, 1),
    plot: PathLike | None = None,
) -> dict[str, Any]:
    """Say whether tracing contains an outbreak, from four numbers.

    Parameters
    ----------
    r0
        The people whom an unmonitored case infects.
    kappa
        A monitored case's infectivity, as a share of that.
    alpha
        The chance that a monitored case's infectee is monitored.
    beta
        The chance that an unmonitored case's infectee stays unmonitored.
    imported
        The monitored and the unmonitored cases that arrive each day.
    plot
        A .png, .svg or .pdf file in which to draw the contained regions.

    Returns
    -------
    dict
        `rho`, `contained`, `least_alpha`, `greatest_beta`, `outbreak_size` and
        `stationary_rates`.

    Raises
    ------
    InputError
        If a number is out of range.

    Examples
    --------
    >>> mobirisk.containment(r0=2, kappa=0.25, alpha=0.9, beta=0.4)["contained"]
    True
    """
    from mobirisk.commands.containment import plot_regions
    from mobirisk.threshold.two_types import Threshold

    point = Threshold(r0, kappa, alpha, beta)
    found = point.report(imported)
    if plot:
        plot_regions(point, Path(plot))
    return found


def estimate_containment(
    source: Data,
    *,
    within_days: float = 5,
    end: str | float | dt.date | None = None,
    find_cut: bool = False,
    workers: int | None = None,
    progress: Listener | None = None,
) -> dict[str, Any]:
    """Estimate from who infected whom how far an outbreak is from containment.

    Parameters
    ----------
    source
        A result folder, or a file or frame of infectee, infector, date and monitored.
    within_days
        A case isolated this soon after infection is monitored.
    end
        The last day that a table covers; by default, that of its last case.
    find_cut
        Also simulate a run again, to find the fall in transmission that contains it.
    workers
        How many processes to use for that.
    progress
        A function that receives each event as a dictionary. A notebook shows a bar without it.

    Returns
    -------
    dict
        `rho`, `r0`, `kappa`, `alpha` and `beta`, their `intervals`, and `contained`. With
        `find_cut`, also `cut`, `cut_low`, `cut_high` and `cut_setting`.

    Raises
    ------
    InputError
        If the source has a fault, or is too short to search.

    Examples
    --------
    >>> results = mobirisk.run("town", output="out", workers=1, until="baseline")
    >>> mobirisk.estimate_containment("out")["cases"] > 0
    True
    """
    from mobirisk.commands.containment import Search, estimate_from
    from mobirisk.engine.workers import Workers

    search = Search(Workers(workers), progress or default_listener()) if find_cut else None
    with tempfile.TemporaryDirectory() as scratch:
        # There is no scenario beside which to keep a frame.
        path = with_frames_saved({"cases.file": source}, Path(scratch))["cases.file"]
        return estimate_from(Path(path), within_days=within_days, end=end, search=search)


def init(
    folder: PathLike,
    *,
    map: Data = None,  # noqa: A002
    bbox: Sequence[float] | None = None,
    place: str | None = None,
    trajectories: Data = None,
    contacts: Data = None,
    cases: Data = None,
    indoors: bool = False,
    population: Data = None,
    transit: Sequence[PathLike] = (),
    areas: Data = None,
    counts: Data | Sequence[Data] = None,
    set: Mapping[str, Any] | None = None,  # noqa: A002
    progress: Listener | None = None,
) -> Path:
    """Write a commented scenario for a map or data.

    A frame will do for any table, and a GeoDataFrame for any layer. Each is saved in the folder.

    Parameters
    ----------
    folder
        Where to write `scenario.toml`.
    map
        An OpenStreetMap file, a SUMO net, a GIS layer of streets, or an OSMnx graph.
    bbox
        West, south, east and north in degrees, to download or to crop to.
    place
        The name of a place, to download or to crop to.
    trajectories
        A file or folder of positions.
    contacts
        A file or folder of proximity logs.
    cases
        A table of observed cases.
    indoors
        Give the map homes, schools, work and shops, and use the `airborne` model.
    population
        A census. All its people are simulated, indoors.
    transit
        GTFS feeds, for buses and trains. These too take the study indoors.
    areas
        A GIS layer of polygons with their populations, for a risk map with no simulation.
    counts
        One or more tables of cases, admissions, deaths or a rate, for the region or by area.
    set
        Changed settings by their dotted keys, as {"epidemic.r0": 2.5}. None unsets one.
    progress
        Receives what was found as events named "detected", and any "download".

    Returns
    -------
    Path
        The scenario file.

    Raises
    ------
    InputError
        If a file has a fault, or the scenario exists already.
    MobiriskError
        If SUMO, a worker or the network fails. Finished work is kept.

    Examples
    --------
    >>> mobirisk.init("mine", map="town/town.osm").name
    'scenario.toml'
    """
    from mobirisk.commands.init import check_folder, init_scenario
    from mobirisk.commands.init_sources import settings_for

    check_folder(Path(folder))
    sources = {
        "map.file": map,
        "map.bbox": None if bbox is None else list(bbox),
        "map.place": place,
        "cases.file": cases,
        "trajectories.file": trajectories,
        "contacts.file": contacts,
        "population.file": population,
        "transit.files": _as_list(transit),
        "areas.file": areas,
        "counts.files": _as_list(counts),
    }
    typed = with_frames_saved(set or {}, Path(folder))
    given = settings_for(with_frames_saved(sources, Path(folder)), typed, indoors=indoors)
    listener = progress or default_listener()
    path, detected = init_scenario(Path(folder), given, list(typed), listener)
    for message in detected:
        listener({"event": "detected", "message": message})
    return path


def _as_list(sources: Data | Sequence[Data]) -> list[Data]:
    if isinstance(sources, str | os.PathLike) or is_frame(sources):
        return [sources]
    return list(sources or ())


def load(folder: PathLike) -> Results:
    """Open the last run in a result folder.

    Parameters
    ----------
    folder
        A result folder.

    Returns
    -------
    Results
        Its tables, and those of the last analysis of each kind.

    Raises
    ------
    InputError
        If the folder holds no results.

    Examples
    --------
    >>> results = mobirisk.run("town", output="out", workers=1, until="baseline")
    >>> len(mobirisk.load("out").summary)
    2
    """
    return Results.open(Path(folder))


def export(folder: PathLike, table: str, file: PathLike) -> Path:
    """Write a table of the last run to a file.

    Parameters
    ----------
    folder
        A result folder.
    table
        The table's name.
    file
        A .csv or .parquet file, or for a table of places a .geojson or .gpkg.

    Returns
    -------
    Path
        The file.

    Raises
    ------
    InputError
        If there is no such table, or the file cannot be written.

    Examples
    --------
    >>> results = mobirisk.run("town", output="out", workers=1, until="baseline")
    >>> mobirisk.export("out", "summary", "summary.csv").exists()
    True
    """
    return load(folder).export(table, file)


def status(folder: PathLike, *, set: Mapping[str, Any] | None = None) -> list[dict[str, Any]]:  # noqa: A002
    """Say which stages of a folder's last run are current on today's files.

    Parameters
    ----------
    folder
        A result folder.
    set
        Changed settings to ask about.

    Returns
    -------
    list of dict
        Each `stage`, its `state`, its `current` and `stale` artifacts, and `why`.

    Raises
    ------
    InputError
        If the folder holds no results.

    Examples
    --------
    >>> results = mobirisk.run("town", output="out", workers=1, until="baseline")
    >>> mobirisk.status("out", set={"epidemic.r0": 2})[3]["state"]
    'stale'
    """
    from mobirisk.commands.status import stage_status

    return stage_status(Path(folder), set or {})


def verify(folder: PathLike) -> list[str]:
    """Check every stored file against its checksum.

    Parameters
    ----------
    folder
        A result folder.

    Returns
    -------
    list of str
        A line for each damaged or missing file.

    Raises
    ------
    InputError
        If the folder holds no results.

    Examples
    --------
    >>> results = mobirisk.run("town", output="out", workers=1, until="baseline")
    >>> mobirisk.verify("out")
    []
    """
    from mobirisk.commands.upkeep import find_damage

    return find_damage(Path(folder))


def prune(folder: PathLike, *, keep: int = 1, dry_run: bool = False) -> dict[str, Any]:
    """Remove the artifacts that no recent run uses.

    Parameters
    ----------
    folder
        A result folder.
    keep
        How many of the latest runs of each kind keep their artifacts.
    dry_run
        Only say what would be removed.

    Returns
    -------
    dict
        The `artifacts`, their `bytes`, and the number of `runs` whose records go.

    Raises
    ------
    InputError
        If the folder holds no results.

    Examples
    --------
    >>> results = mobirisk.run("town", output="out", workers=1, until="baseline")
    >>> sorted(mobirisk.prune("out", dry_run=True))
    ['artifacts', 'bytes', 'runs']
    """
    from mobirisk.commands.upkeep import prune_folder

    return prune_folder(Path(folder), keep=keep, dry_run=dry_run)


_OPTION_OF_KEY = {"map.file": "--map", "cases.file": "--cases", "calibration.file": "--cases"}


@contextmanager
def _working(
    scenario: PathLike, options: Options, own: Mapping[str, Any] | None = None
) -> Iterator[tuple["Request", "Runner"]]:
    from mobirisk.commands.request import Request, folder_for_inputs
    from mobirisk.engine.runner import Runner
    from mobirisk.engine.workers import Workers

    if unknown := sorted(options.keys() - Options.__optional_keys__):
        raise TypeError(
            f"unexpected keyword argument {unknown[0]!r}. A setting goes in set={{...}}."
        )
    named = {"map.file": options.get("map"), **(own or {})}
    named = {key: value for key, value in named.items() if value is not None}
    changes = dict(options.get("set") or {}) | named
    changes = with_frames_saved(changes, folder_for_inputs(scenario))
    request = Request.of(scenario, changes, options.get("through"), options.get("before"))
    given_by = {key: _OPTION_OF_KEY.get(key, "--fit") for key in named}
    request = dataclasses.replace(request, given_by=given_by)
    workers = Workers(options.get("workers"), options.get("scheduler"))
    folder = request.folder(options.get("output"))
    listener = options.get("progress") or default_listener()
    with Runner.working_in(folder, workers, listener) as runner:
        yield request, runner
