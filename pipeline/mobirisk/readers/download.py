"""Maps fetched once through pyrosm, and kept in the user's cache."""

import hashlib
import os
import ssl
import urllib.error
import urllib.parse
import urllib.request
import warnings
from collections.abc import Sequence
from email.message import Message
from pathlib import Path
from typing import Any

from filelock import FileLock

from mobirisk.errors import InputError
from mobirisk.store.files import replacing

# A download reaches a little past the box, so that streets can be cut exactly at its border.
_MARGIN_DEGREES = 0.002


def cache_folder() -> Path:
    """Return MOBIRISK_CACHE, or else the user's cache folder."""
    default = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "mobirisk"
    return Path(os.environ.get("MOBIRISK_CACHE") or default).resolve()


def cached_map(bounds: Sequence[float]) -> Path:
    """Return where the map of a box is, or will be, kept."""
    return cache_folder() / f"box_{'_'.join(f'{value:.6f}' for value in bounds)}.osm.pbf"


def cached_place(name: str) -> Path:
    """Return where the outline of a place is, or will be, kept."""
    key = hashlib.sha256(" ".join(name.casefold().split()).encode()).hexdigest()[:16]
    return cache_folder() / f"place_{key}.geojson"


def download_place(name: str) -> None:
    """Look a name up in Nominatim, and keep its outline."""
    import pyrosm
    import shapely

    opener = _Opener()
    try:
        outline = pyrosm.geocode(name, opener=opener)
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(
            f'The place "{name}" could not be looked up: {opener.failure or error}\n'
            "Check the network and the spelling, add the country, or use map.bbox instead."
        ) from error
    cache_folder().mkdir(parents=True, exist_ok=True)
    with replacing(cached_place(name)) as draft:
        draft.write_text(shapely.to_geojson(outline), encoding="utf-8")


def download_map(bounds: Sequence[float]) -> Path:
    """Fetch the smallest published extract that holds the box, and crop it."""
    import pyrosm

    path, opener = cached_map(bounds), _Opener()
    (path.parent / "extracts").mkdir(parents=True, exist_ok=True)
    padded = [
        value + side * _MARGIN_DEGREES for value, side in zip(bounds, (-1, -1, 1, 1), strict=True)
    ]
    with FileLock(path.parent / ".lock"), warnings.catch_warnings():
        # pyrosm warns of each provider that it cannot reach, and goes on to the next.
        warnings.simplefilter("ignore")
        if path.exists():
            return path
        try:
            with replacing(path) as draft:
                pyrosm.get_data_by_bbox(
                    padded,
                    directory=str(path.parent / "extracts"),
                    output_path=str(draft),
                    opener=opener,
                )
        except Exception as error:  # pyrosm passes on whatever its decoders raise
            raise InputError(
                f"The map of {list(bounds)} could not be downloaded: {opener.failure or error}.\n"
                "Check the network and run again, or pass a map file of the area with --map FILE."
            ) from error
    return path


class _Opener:
    """Sends requests through MOBIRISK_MIRROR if set, and asks an unreachable host only once."""

    def __init__(self) -> None:
        self.failure = ""
        self._unreachable: set[str] = set()

    def open(self, request: urllib.request.Request, timeout: float | None = None) -> Any:
        import certifi

        if mirror := os.environ.get("MOBIRISK_MIRROR"):
            request.full_url = f"{mirror.rstrip('/')}/{request.full_url.partition('://')[2]}"
        host = urllib.parse.urlsplit(request.full_url).netloc
        if host not in self._unreachable:
            context = ssl.create_default_context()
            context.load_verify_locations(certifi.where())
            try:
                return urllib.request.urlopen(request, timeout=timeout, context=context)
            except urllib.error.HTTPError:
                raise
            except OSError as error:
                self._unreachable.add(host)
                self.failure = f"{host} cannot be reached ({getattr(error, 'reason', error)})"
        # pyrosm would wait and retry after any other error, for each of many extracts.
        raise urllib.error.HTTPError(request.full_url, 404, self.failure, Message(), None)
