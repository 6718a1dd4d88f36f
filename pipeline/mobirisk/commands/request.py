"""What the user asked for: a scenario, changes to it, and how far it is to reach."""

import datetime as dt
import json
import os
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from mobirisk.config.keys import with_paths
from mobirisk.config.loading import find_scenario, load_scenario, shipped_scenarios, without_rivals
from mobirisk.config.settings import Scenario
from mobirisk.engine.plan import BuildPlan
from mobirisk.engine.result_folder import REQUEST_FILE
from mobirisk.engine.store import Store
from mobirisk.errors import InputError
from mobirisk.files import read_record, replacing, write_record
from mobirisk.stages.schedule import Schedule
from mobirisk.stages.study import Study


@dataclass(frozen=True)
class Request:
    """It is kept in the result folder, so that `status` can ask the same of today's files."""

    path: Path
    changes: dict[str, Any]
    """The values that replace the file's own, by their dotted keys."""
    through: dt.date | None = None
    before: dt.datetime | None = None
    given_by: Mapping[str, str] = field(default_factory=dict)
    """The option behind each change that did not come from `--set`."""

    @classmethod
    def of(
        cls,
        scenario: str | os.PathLike[str],
        changes: Mapping[str, Any],
        through: dt.date | str | None = None,
        before: dt.datetime | str | None = None,
    ) -> "Request":
        """Take a request as the user gives it."""
        date = _date(str(through)) if through else None
        if through and before:
            raise InputError("--through and --before each say where to stop.\nKeep one of them.")
        moment = _moment(str(before)) if before else None
        return cls(find_scenario(scenario), with_paths(changes, Path.cwd()), date, moment)

    @classmethod
    def last(cls, store: Store) -> "Request | None":
        """Return the last request made of a folder, whether or not its run finished."""
        kept = read_record(store.root / REQUEST_FILE)
        if kept is None:
            return None
        request = cls.of(kept["path"], kept["changes"], kept["through"], kept.get("before"))
        return replace(request, given_by=dict.fromkeys(request.changes, "The last run's options"))

    @cached_property
    def _loaded(self) -> tuple[str, Scenario]:
        return load_scenario(self.path, self.changes, self.given_by)

    @property
    def name(self) -> str:
        """The scenario's name."""
        name, _ = self._loaded
        return name

    @property
    def scenario(self) -> Scenario:
        """The checked settings. Asking for them raises whatever is wrong with the request."""
        _, scenario = self._loaded
        return scenario

    def changed(self, changes: Mapping[str, Any]) -> "Request":
        """Return the request with further changes."""
        more = with_paths(changes, Path.cwd())
        given_by = {key: option for key, option in self.given_by.items() if key not in more}
        return replace(self, changes=without_rivals(self.changes, more) | more, given_by=given_by)

    def folder(self, output: str | os.PathLike[str] | None) -> Path:
        """Return the result folder, once the scenario has been found to be sound."""
        name = self.name
        return Path("output", name) if output is None else Path(output)

    def keep(self, store: Store) -> None:
        """Write the request into the result folder."""
        values = {
            "path": self.path.resolve(),
            "changes": self.changes,
            "through": self.through,
            "before": self.before,
        }
        with replacing(store.root / REQUEST_FILE, store.scratch) as draft:
            write_record(draft, json.loads(json.dumps(values, default=str)))

    def study(self, plan: BuildPlan, *, may_download: bool = True) -> Study:
        """Start on the scenario."""
        schedule = Schedule(self.through, self.before)
        return Study(plan, self.name, self.scenario, schedule, may_download)


def folder_for_inputs(scenario: str | os.PathLike[str]) -> Path:
    """Return where frames are saved: beside the scenario, or for a shipped one in `inputs/`."""
    path = find_scenario(scenario)
    is_shipped = path.resolve() in {each.resolve() for each in shipped_scenarios().values()}
    return Path("inputs", path.parent.name) if is_shipped else path.parent


def _date(text: str) -> dt.date:
    """Read a date, and ignore any time after it."""
    try:
        return dt.date.fromisoformat(text[: len("YYYY-MM-DD")])
    except ValueError:
        raise InputError(f'--through "{text}" is not a date.\nWrite 2026-04-03.') from None


def _moment(text: str) -> dt.datetime:
    try:
        return dt.datetime.now(dt.UTC) if text == "now" else dt.datetime.fromisoformat(text)
    except ValueError:
        raise InputError(
            f'--before "{text}" is not a time.\nWrite now, or 2026-04-03T03:00Z.'
        ) from None
