"""The record of each run in a result folder, and the lock that lets one run work at a time."""

import datetime as dt
import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from mobirisk.errors import InputError
from mobirisk.store.artifacts import Store
from mobirisk.store.files import read_record, replacing, write_record

MARKER = "mobirisk.json"
_LOCK = ".lock"
_OWN_NAMES = ("artifacts", "runs", "tmp", "figures", "report.html")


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
        shutil.rmtree(store.scratch, ignore_errors=True)
        store.scratch.mkdir(exist_ok=True)
        if read_record(store.root / MARKER) is None:
            write_record(store.root / MARKER, {})
        yield
    finally:
        lock.release()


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


def run_files(store: Store) -> list[Path]:
    """List the runs' records, oldest first."""
    return sorted(store.root.glob("runs/[0-9]*.json"))


def current_run(store: Store) -> dict[str, Any] | None:
    """Return the record of the last run that finished, or None if it has none that is readable."""
    files = run_files(store)
    return read_record(files[-1]) if files else None


def save_run(store: Store, record: dict[str, Any]) -> None:
    """Make a run the current one, unless it only repeats the current one."""
    current = current_run(store)
    if current and all(current.get(name) == value for name, value in record.items()):
        return
    files = run_files(store)
    path = store.root / "runs" / f"{int(files[-1].stem) + 1 if files else 1:06d}.json"
    path.parent.mkdir(exist_ok=True)
    with replacing(path, store.scratch) as draft:
        finished = dt.datetime.now(dt.UTC).isoformat(timespec="seconds")
        write_record(draft, {"finished": finished} | record)
