"""Claiming a folder for results, and the lock that lets one run work in it at a time.

A user may name any folder, so nothing in it is replaced or removed unless it is provably ours.
"""

import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from mobirisk.engine.store import Store
from mobirisk.errors import InputError
from mobirisk.files import is_temporary, read_record, replacing, temporary_name, write_record

MARKER_FILE = "mobirisk.json"
REQUEST_FILE = "request.json"
VERSIONS_FOLDER = "count_versions"
_LOCK_FILE = ".lock"
# Everything that a run may write at the top of a result folder.
_OWN_NAMES = (
    MARKER_FILE,
    REQUEST_FILE,
    _LOCK_FILE,
    "artifacts",
    "runs",
    VERSIONS_FOLDER,
    "tmp",
    "figures",
    "report.html",
    "comparison.html",
    "risk.gpkg",
    "calibrated.toml",
    "advised.toml",
)
# The fields by which our two JSON files are told from a user's files of the same names.
_REQUIRED_FIELDS = {
    MARKER_FILE: {"format"},
    REQUEST_FILE: {"format", "path", "changes", "through"},
}
_OPTIONAL_FIELDS = {"before"}


def open_store(folder: Path) -> Store:
    """Open an existing result folder."""
    if not _is_result_folder(Store(folder)):
        raise InputError(
            f"{folder} is not a mobirisk result folder.\n"
            "Name the folder that `mobirisk run` printed, such as output/helsinki."
        )
    return Store(folder.resolve())


@contextmanager
def locked(store: Store, say: Callable[[str], None]) -> Iterator[None]:
    """Hold the folder. The system frees the lock when its holder dies, however that happens."""
    _refuse_if_taken(store)
    if not (store.root / MARKER_FILE).exists():
        _mark_as_result_folder(store.root, say)
    lock = FileLock(store.root / _LOCK_FILE)
    try:
        lock.acquire(timeout=0)
    except Timeout:
        say(f"Waiting for another run to finish with {store.root}.")
        lock.acquire()
    try:
        _clear_scratch(store)
        yield
    finally:
        lock.release()


def _refuse_if_taken(store: Store) -> None:
    """Stop if a user's files have the names that we need."""
    root = store.root
    if root.exists() and not root.is_dir():
        raise InputError(f"{root} is a file.\nName a folder for the results.")
    # The names are listed before the marker is read. Another run that claims the folder meanwhile
    # writes its marker before all else, so its files are not taken for a user's.
    taken = [name for name in _OWN_NAMES if (root / name).exists()]
    if _is_result_folder(store):
        taken = [name for name in taken if _has_foreign_content(root / name)]
    if taken:
        raise InputError(
            f"{root} holds files that are not mobirisk's: {', '.join(taken)}.\n"
            "Move them, or name a new or empty folder with --output."
        )


def _mark_as_result_folder(root: Path, say: Callable[[str], None]) -> None:
    try:
        root.mkdir(parents=True, exist_ok=True)
        if any(path.name not in _OWN_NAMES and not is_temporary(path) for path in root.iterdir()):
            say(f"{root} holds other files. They are left as they are.")
        with replacing(root / MARKER_FILE) as draft:
            write_record(draft, {})
    except (PermissionError, NotADirectoryError) as error:
        raise InputError(f"{root}: {error.strerror}.\nName another with --output.") from error


def _is_result_folder(store: Store) -> bool:
    """Tell whether a folder has our marker or, if that is lost, any sound artifact."""
    if not _has_foreign_content(store.root / MARKER_FILE):
        return True
    return any(store.manifest(address) for address in store.addresses())


def _has_foreign_content(path: Path) -> bool:
    """Tell whether the lock, the marker or the request is other than a run would leave it."""
    if path.name == _LOCK_FILE:
        return not path.is_file() or path.stat().st_size > 0
    if path.name in _REQUIRED_FIELDS:
        fields = set(read_record(path) or ())
        return fields - _OPTIONAL_FIELDS != _REQUIRED_FIELDS[path.name]
    return False


def _clear_scratch(store: Store) -> None:
    """Remove what interrupted runs have left."""
    store.scratch.mkdir(exist_ok=True)
    leftovers = [path for path in store.scratch.iterdir() if is_temporary(path)]
    for path in leftovers:
        with suppress(FileNotFoundError):
            # A cluster's worker may still be filling it for a dead run. Once it has been moved,
            # that worker cannot publish a half-deleted folder.
            moved = path.rename(path.with_name(temporary_name()))
            if moved.is_dir():
                shutil.rmtree(moved, ignore_errors=True)
            else:
                moved.unlink()
