"""`init`: a first scenario for a user's map or data."""

import math
import os
import tempfile
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from mobirisk.config.keys import KEYS, nest, with_paths
from mobirisk.config.loading import FILE_NAME, parse_scenario
from mobirisk.config.writing import scenario_text, to_toml
from mobirisk.engine.runner import Runner
from mobirisk.engine.workers import Workers
from mobirisk.errors import InputError, UndecidedError
from mobirisk.events import Listener
from mobirisk.stages.city.network import MUCH_DROPPED
from mobirisk.stages.city.recording import Recording
from mobirisk.stages.city.town import TownFacts
from mobirisk.stages.counts.areas import AreaFacts, plan_layer
from mobirisk.stages.counts.reading import CountFacts
from mobirisk.stages.fitted.dates import FollowedCounts
from mobirisk.stages.risk.cases import plan_cases
from mobirisk.stages.study import Study

# A map is cropped to its core if the few streets that run out of it make it this much larger.
_SPRAWL = 2.0
_TRIAL_PEOPLE = 10_000
# So many can be fitted and advised each night on two cores.
_SAMPLE_THAT_FOLLOWS_COUNTS = 20_000
_MOST_NAMED_PLACES = 200
_WHOLE_CITY = 100_000
# So many people even out chance, so fewer days and epidemics are enough.
_FOR_A_CITY = {"mobility.pattern_days": 3, "epidemic.realisations": 4}


def check_folder(folder: Path) -> None:
    """Refuse a folder in which no new scenario can be written."""
    if (folder / FILE_NAME).exists():
        raise InputError(f"{folder / FILE_NAME} exists already.\nEdit it, or name another folder.")
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file.\nName a folder for the scenario.")


def init_scenario(
    folder: Path, given: Mapping[str, Any], typed: Collection[str], emit: Listener
) -> tuple[Path, list[str]]:
    """Write a commented scenario, and return it with what was detected.

    Where a file can be read in several ways, the scenario is written with the deciding key left
    open, and the question is raised. `typed` has the keys that came from `--set`.
    """
    path = folder / FILE_NAME
    values = with_paths(given, Path.cwd())
    with tempfile.TemporaryDirectory() as scratch:
        trial = _Trial(path, Path(scratch), values, typed, emit)
        try:
            said = trial.detect()
        except UndecidedError as error:
            _write(path, values, {error.key: str(error)})
            raise UndecidedError(
                f"{error}\n{path} is written, with that left open. Set it in that file.", error.key
            ) from error
    _write(path, values, {})
    return path, said


class _Trial:
    """Reads the inputs as a run would, and adds what it finds to `values`."""

    def __init__(
        self,
        path: Path,
        scratch: Path,
        values: dict[str, Any],
        typed: Collection[str],
        emit: Listener,
    ) -> None:
        self._path = path
        self._scratch = scratch
        self._values = values
        self._typed = typed
        self._emit: Listener = lambda event: emit(event) if event["event"] == "download" else None

    def detect(self) -> list[str]:
        values = self._values
        said = list[str]()
        self._prepare_to_follow_counts()
        study = self._run("city")
        if study.scenario.is_counts_alone:
            known = study.counts.known
            region = study.counts.region
            said += self._pin_counts(
                known.counts.facts if known else None, region.areas.facts if region else None
            )
            return study.plan.headline + said + [f"Note: {note}" for note in study.plan.notes]
        study = self._improve_map(study, said)
        if study.city.recording:
            said += self._pin_data(study, study.city.recording)
            study = self._run("city")
        cells = study.city.cells
        if cells and cells.facts.grid and not values.keys() & {"grid.columns", "grid.cell_m"}:
            values["grid.cell_m"] = cells.facts.lattice.cell_width_m
        study = self._run("trajectories" if "trajectories.file" in values else "city")
        if (cells := study.city.cells) and cells.facts.grid:
            grid = cells.facts.lattice
            said.append(
                f"Grid: {grid.columns} by {grid.rows} cells, {grid.cell_width_m:,.4g} m wide."
            )
            said += [f"Distances are measured in {cells.facts.crs}."] * bool(cells.facts.crs)
        if study.scenario.is_fitted:
            said += self._pin_followed(study.followed)
        elif study.city.cells and study.scenario.epidemic.reading == "ours":
            # Of the estimators, this one forecasts best. The default is the Valencia study's.
            values.setdefault("risk.estimator", "smooth")
        if study.city.town:
            said = self._pin_town(study, study.city.town.facts) + said
        return study.plan.headline + said + [f"Note: {note}" for note in study.plan.notes]

    def _prepare_to_follow_counts(self) -> None:
        """Make a city of residents, and let a census of a few polygons name its places."""
        values = self._values
        if not (values.get("indoors.enabled") and values.keys() & {"counts.file", "counts.files"}):
            return
        # The counts are those of residents, and infections from elsewhere are imported.
        values.setdefault("population.commuter_share", 0)
        if "areas.file" in values or "population.file" not in values:
            return
        census = {"areas.file": values["population.file"]}
        with suppress(InputError), self._study(census) as study:
            areas = plan_layer(study.plan, study.scenario).facts
            if areas.file is not None or areas.cells <= _MOST_NAMED_PLACES:
                values |= census

    def _pin_followed(self, followed: FollowedCounts) -> list[str]:
        """Write down the counts' reading and their dates, and any share that is assumed."""
        values = self._values
        known = followed.known
        said = self._pin_counts(known.counts.facts, known.areas and known.areas.facts)
        values.setdefault("start", str(followed.start))
        said.append(f"The city starts on {followed.start}, and follows the counts from then on.")
        if not {"admissions", "deaths"} & {each["target"] for each in known.counts.facts.series}:
            values.setdefault("counts.reported_share", KEYS["counts.reported_share"].default)
            said.append(
                "Cases alone do not show how many were infected. Check counts.reported_share."
            )
        return said

    def _pin_counts(self, counts: CountFacts | None, areas: AreaFacts | None) -> list[str]:
        """Write down how the counts and any areas were read, so that later runs do not guess."""
        values = self._values
        of_layer, of_files = _choices_of(counts, areas)
        if len(of_files) == 1 and "counts.file" in values:
            choices = of_layer | {f"counts.{key}": value for key, value in of_files[0].items()}
        else:
            paths = [values.pop("counts.file")] if "counts.file" in values else []
            entries = paths + values.pop("counts.files")
            choices = of_layer | {"counts.files": list(map(_with_choices, entries, of_files))}
        for key, value in choices.items():
            values.setdefault(key, value)
        chosen = [f"{key} = {to_toml(value)}" for key, value in choices.items()]
        return [f"Written into the scenario: {', '.join(chosen)}."]

    def _pin_town(self, study: Study, town: TownFacts) -> list[str]:
        """Write down the timetable's dates, and the size of the town in place of the trial's."""
        values = self._values
        for role, column in town.census_columns.items():
            values.setdefault(f"population.columns.{role}", column)
        if study.city.timetable:
            values.setdefault("start", study.city.timetable.facts.start)
        people = town.census_people or _TRIAL_PEOPLE
        if study.scenario.is_fitted:
            people = min(people, _SAMPLE_THAT_FOLLOWS_COUNTS)
        people = values.setdefault("mobility.people", people)
        if people > _WHOLE_CITY:
            for key, value in _FOR_A_CITY.items():
                values.setdefault(key, value)
            if not study.scenario.is_fitted:
                values.setdefault("epidemic.first_infected", people // 1000)
        if people == study.city.people:
            return []
        study.plan.headline[:] = [
            line for line in study.plan.headline if not line.startswith("People")
        ]
        return [f"People: {people:,}. A lower mobility.people takes a sample, which is quicker."]

    @contextmanager
    def _study(self, more: Mapping[str, Any]) -> Iterator[Study]:
        values = self._values | dict(more)
        given_by = {key: "The options of init" for key in values if key not in self._typed}
        scenario = parse_scenario("", self._path, values, given_by)
        if scenario.indoors.enabled and scenario.mobility.people > _TRIAL_PEOPLE:
            scenario = scenario.replace(mobility=scenario.mobility.replace(people=_TRIAL_PEOPLE))
        with Runner.working_in(self._scratch, Workers(1), self._emit) as runner:
            yield Study(runner.plan(), "", scenario)

    def _run(self, until: str, **more: Any) -> Study:
        with self._study(more) as study:
            study.until(until)
            if study.scenario.cases.file:
                plan_cases(study.plan, "risk", study.scenario, study.city)
        return study

    def _improve_map(self, study: Study, said: list[str]) -> Study:
        values = self._values
        network = study.city.network
        if not network:
            return study
        if (
            dropped := network.facts.dropped_share
        ) > MUCH_DROPPED and "map.join_crossings" not in values:
            joined = self._run("city", **{"map.join_crossings": True})
            if joined.city.network and joined.city.network.facts.dropped_share < dropped / 2:
                study = joined
                network = joined.city.network
                values["map.join_crossings"] = True
                said.append("The lines cross without shared points, so crossings are joined.")
        streets = network.read("streets")
        if streets.crs and not values.keys() & {
            "map.bbox",
            "map.place",
            "map.boundary",
            "population.file",
        }:
            middles = streets.interpolate(0.5, normalized=True).to_crs(4326).get_coordinates()
            low = middles.quantile(0.01)
            high = middles.quantile(0.99)
            margin = 0.05 * (high - low)
            low -= margin
            high += margin
            west, south, east, north = streets.to_crs(4326).total_bounds
            sprawls = (east - west) * (north - south) > _SPRAWL * (high - low).prod() > 0
            if len(streets) > 100 and sprawls and east - west < 180:
                values["map.bbox"] = [round(float(value), 5) for value in (*low, *high)]
                said.append("A few streets run far beyond the rest, so map.bbox crops them.")
                study = self._run("city")
        return study

    def _pin_data(self, study: Study, recording: Recording) -> list[str]:
        """Write down what later files must not change: the reading, day 0 and the grid."""
        section = "trajectories" if "trajectories.file" in self._values else "contacts"
        file = recording.used[0]
        people = study.city.people
        bounds = study.plan.facts["data"].get("bounds")
        columns = (detected := dict(file.detected)).pop("columns")
        found = {f"{section}.{name}": value for name, value in detected.items()}
        if len(recording.files) == 1:
            found |= {f"{section}.columns.{role}": name for role, name in columns.items()}
        if file.dated:
            found["start"] = str(recording.start)
        if bounds:
            scale = 1 if file.local else 10_000
            found["grid.bounds"] = [(math.ceil(v * scale) - 1) / scale for v in bounds[:2]]
            found["grid.bounds"] += [(math.floor(v * scale) + 1) / scale for v in bounds[2:]]
        if people < 100:
            found["epidemic.first_infected"] = max(1, people // 10)
        for key, value in found.items():
            self._values.setdefault(key, value)
        when = f"from {recording.start}" if file.dated else "counted from the data's own zero"
        rows = sum(each.rows for each in recording.used)
        said = [
            f"Data: {rows:,} rows of {people:,} people over {recording.span_days:,} days, {when}."
        ]
        said += [f"Columns: {to_toml(columns)}."] if columns else []
        if bounds and not file.local:
            said.append("The data lies around longitude {:.3f}, latitude {:.3f}.".format(*bounds))
        if not file.dated:
            unit_s = detected["time_unit_s"]
            said.append(f"One unit of time is read as {unit_s:g} s; {section}.time_unit_s sets it.")
        if section == "contacts" and not study.city.cells:
            said.append("No row has a place, so there will be no risk map.")
        return said


def _choices_of(
    counts: CountFacts | None, areas: AreaFacts | None
) -> tuple[dict[str, Any], list[dict[str, Any]]]:
    """Return the keys that fix the reading of the layer, and those of `[counts]` for each file."""
    of_files = [dict(each) for each in counts.choices] if counts else [{}]
    if not areas:
        return {}, of_files
    of_layer = {}
    own = of_files[areas.file or 0] if counts else of_files[0]
    for key, value in areas.choices.items():
        section, _, name = key.partition(".")
        if section != "counts":
            of_layer[key] = value
        elif not counts or name in ("columns.age", "columns.population"):
            own[name] = value
    return of_layer, of_files


def _with_choices(entry: Path | dict[str, Any], choices: Mapping[str, Any]) -> dict[str, Any]:
    """Return an entry of `counts.files` with its choices. What the user gave comes first."""
    given = {"file": entry} if isinstance(entry, Path) else entry
    found = nest({f"counts.{key}": value for key, value in choices.items()}).get("counts", {})
    columns = found.get("columns", {}) | given.get("columns", {})
    return {"file": given["file"]} | found | given | {"columns": columns}


def _write(path: Path, values: Mapping[str, Any], open_keys: Mapping[str, str]) -> None:
    folder = path.parent.resolve()

    def portable(value: Any) -> Any:
        """Keep a path relative if it lies in or beside the folder, so that both can move."""
        if isinstance(value, list):
            return [portable(each) for each in value]
        if isinstance(value, dict):
            return {name: portable(each) for name, each in value.items()}
        if not isinstance(value, Path):
            return value
        near = value.is_relative_to(folder.parent)
        return Path(os.path.relpath(value, folder) if near else value).as_posix()

    text = scenario_text({key: portable(value) for key, value in values.items()}, open_keys)
    folder.mkdir(parents=True, exist_ok=True)
    path.write_text(text, encoding="utf-8")
