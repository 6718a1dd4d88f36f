"""The record of each finished run, in the result folder's `runs/`.

A record is a JSON object in a file such as `000003.compare.json`. It has:

- `kind`: the command, such as "run" or "compare"
- `scenario` and `settings`: the scenario's name, and all its values
- `is_whole_run`: true if another command than `run` has gone through all of its stages
- `roster`: the address of the artifact with real people's ids, if there is one
- `stages`, `facts`, `headline` and `notes`: as its `BuildPlan` ended with them
- `artifacts`: the address of each artifact that it needs
- `tables`: for each result table, the addresses of the artifacts that hold its rows
- `shown`: for each page or figure in the result folder, the artifact's file that it is a copy of

The last record of each kind is the current one.
"""

import datetime as dt
from pathlib import Path
from typing import Any

from mobirisk.engine.plan import BuildPlan
from mobirisk.engine.shown_files import shown_name
from mobirisk.engine.store import Store
from mobirisk.errors import InputError
from mobirisk.files import read_sealed, replacing, write_sealed

Record = dict[str, Any]

_KINDS = ("run", "compare", "trace", "calibrate", "advise", "power")
_NUMBER_DIGITS = 6


def describe_plan(plan: BuildPlan) -> Record:
    """Return what the record of a built plan says of its findings and artifacts."""
    tasks = {task.artifact.address: task for task in plan.tasks}
    tables: dict[str, list[str]] = {}
    shown: dict[str, str] = {}
    for address, task in tasks.items():
        for table in task.tables:
            tables.setdefault(table, []).append(address)
        for file in task.artifact.manifest["files"]:
            name = shown_name(file)
            if name:
                shown[name] = f"{address}/{file}"
    return {
        "stages": plan.stages,
        "facts": plan.facts,
        "headline": plan.headline,
        "notes": plan.notes,
        "artifacts": list(tasks),
        "tables": tables,
        "shown": shown,
    }


def save_record(store: Store, record: Record) -> None:
    """Make a record the current one of its kind."""
    files = _record_files(store)
    number = _number_of(files[-1]) + 1 if files else 1
    path = store.root / "runs" / f"{number:0{_NUMBER_DIGITS}d}.{record['kind']}.json"
    path.parent.mkdir(exist_ok=True)
    finished = dt.datetime.now(dt.UTC).isoformat(timespec="seconds")
    with replacing(path, store.scratch) as draft:
        write_sealed(draft, {"finished": finished} | record)


def all_records(store: Store) -> list[tuple[Path, Record | None]]:
    """List each record with its file, oldest first. A damaged one is None."""
    return [(path, read_sealed(path)) for path in _record_files(store)]


def latest_record(store: Store, kind: str) -> Record | None:
    """Return the last record of a kind, such as "run", unless it is missing or damaged."""
    files = [path for path in _record_files(store) if _kind_of(path) == kind]
    return read_sealed(files[-1]) if files else None


def current_records(store: Store) -> list[Record]:
    """Return the last record of each kind, from the newest, but with the report's own first.

    Both `run` and `advise` write the report, and the tables must be those that it shows.
    """
    last_file_by_kind = {_kind_of(path): path for path in _record_files(store)}
    newest_first = sorted(last_file_by_kind.values(), reverse=True)
    found = {path: read_sealed(path) for path in newest_first}
    records = []
    for path, record in found.items():
        if record is None:
            raise InputError(f"{path} is damaged.\nRun the same command again to write it anew.")
        records.append(record)
    return sorted(records, key=lambda each: not (each["kind"] == "run" or each.get("is_whole_run")))


def _record_files(store: Store) -> list[Path]:
    """List the records' files, oldest first, without any that a user has put among them."""
    number = "[0-9]" * _NUMBER_DIGITS
    paths = sorted(store.root.glob(f"runs/{number}.*.json"))
    return [path for path in paths if _kind_of(path) in _KINDS]


def _number_of(record_file: Path) -> int:
    return int(record_file.stem.partition(".")[0])


def _kind_of(record_file: Path) -> str:
    return record_file.stem.partition(".")[2]
