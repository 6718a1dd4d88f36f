"""The record of each run in a result folder, and the lock that lets one run work at a time."""

import datetime as dt
import shutil
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from mobirisk.errors import InputError
from mobirisk.store.artifacts import Store
from mobirisk.store.files import read_record, read_sealed, replacing, write_record, write_sealed

MARKER = "mobirisk.json"
_LOCK = ".lock"
_OWN_NAMES = (
    "artifacts",
    "runs",
    "tmp",
    "figures",
    "report.html",
    "risk.gpkg",
    "request.json",
    "calibrated.toml",
)


@contextmanager
def locked(store: Store, on_wait: Callable[[], None]) -> Iterator[None]:
    """Hold the folder. The system frees the lock when its holder dies, however that happens."""
    _claim(store)
    lock = FileLock(store.root / _LOCK)
    try:
        lock.acquire(timeout=0)
    except Timeout:
        on_wait()
        lock.acquire()
    try:
        _clear_scratch(store)
        if read_record(store.root / MARKER) is None:
            write_record(store.root / MARKER, {})
        yield
    finally:
        lock.release()


def _clear_scratch(store: Store) -> None:
    """Move each leftover away first: a cluster's worker may still be filling it for a dead run."""
    store.scratch.mkdir(exist_ok=True)
    for path in list(store.scratch.iterdir()):
        with suppress(FileNotFoundError):
            moved = path.rename(path.with_name(uuid.uuid4().hex))
            shutil.rmtree(moved, ignore_errors=True) if moved.is_dir() else moved.unlink()


def _claim(store: Store) -> None:
    """Make the folder, but never take over a user's own `tmp` or `figures`."""
    root = store.root
    if root.exists() and not root.is_dir():
        raise InputError(f"{root} is a file.\nName a folder for the results.")
    read_record(root / MARKER)
    clashes = [name for name in _OWN_NAMES if (root / name).exists()]
    if clashes and not (root / MARKER).exists() and not (root / _LOCK).exists():
        raise InputError(
            f"{root} is not a mobirisk result folder, and already holds {', '.join(clashes)}.\n"
            "Name a new or empty folder with --output."
        )
    try:
        root.mkdir(parents=True, exist_ok=True)
    except (PermissionError, NotADirectoryError) as error:
        raise InputError(f"{root}: {error.strerror}.\nName another with --output.") from error


def open_store(folder: Path) -> Store:
    """Open an existing result folder."""
    if read_record(folder / MARKER) is None and not (folder / _LOCK).exists():
        raise InputError(
            f"{folder} is not a mobirisk result folder.\n"
            "Name the folder that `mobirisk run` printed, such as output/helsinki."
        )
    return Store(folder.resolve())


def records(store: Store) -> list[tuple[Path, dict[str, Any] | None]]:
    """List the files that record finished work, oldest first, with None for a damaged one."""
    return [(path, read_sealed(path)) for path in _record_files(store)]


def latest(store: Store, kind: str) -> dict[str, Any] | None:
    """Return the last record of a kind of work, such as "run", if it has a sound one."""
    files = _record_files(store, kind)
    return read_sealed(files[-1]) if files else None


def current_records(store: Store) -> list[dict[str, Any]]:
    """Return the last record of each kind: the run's first, then the others from the newest."""
    paths = {path.suffixes[0]: path for path in _record_files(store)}
    found = {path: read_sealed(path) for path in sorted(paths.values(), reverse=True)}
    for path, record in found.items():
        if record is None:
            raise InputError(f"{path} is damaged.\nRun the same command again to write it anew.")
    return sorted(filter(None, found.values()), key=lambda record: record["kind"] != "run")


def save_record(store: Store, record: dict[str, Any]) -> None:
    """Make a record the current one of its kind."""
    files = _record_files(store)
    number = int(files[-1].name.partition(".")[0]) + 1 if files else 1
    path = store.root / "runs" / f"{number:06d}.{record['kind']}.json"
    path.parent.mkdir(exist_ok=True)
    with replacing(path, store.scratch) as draft:
        finished = dt.datetime.now(dt.UTC).isoformat(timespec="seconds")
        write_sealed(draft, {"finished": finished} | record)


def _record_files(store: Store, kind: str = "*") -> list[Path]:
    return sorted(store.root.glob(f"runs/{'[0-9]' * 6}.{kind}.json"))
