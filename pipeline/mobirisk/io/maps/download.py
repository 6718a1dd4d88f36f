"""Maps and outlines of places, fetched once and kept in the user's cache."""

import hashlib
import json
import tempfile
import urllib.parse
import urllib.request
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from filelock import FileLock

from mobirisk.caches import cache_folder
from mobirisk.errors import InputError, MobiriskError
from mobirisk.files import replacing
from mobirisk.io.maps import web

# A download reaches a little past the box, so that streets can be cut exactly at its border.
_MARGIN_DEGREES = 0.002
_NOMINATIM = "https://nominatim.openstreetmap.org/search"
_OUTLINES = ("Polygon", "MultiPolygon")
_RETRY = "Check the network and run again"


def cached_map(bounds: Sequence[float]) -> Path:
    """Return where the map of a box is, or will be, kept."""
    return cache_folder() / f"box_{'_'.join(f'{value:.6f}' for value in bounds)}.osm.pbf"


def cached_place(name: str) -> Path:
    """Return where the outline of a place is, or will be, kept."""
    key = hashlib.sha256(" ".join(name.casefold().split()).encode()).hexdigest()[:16]
    return cache_folder() / f"place_{key}.geojson"


def matched_place(name: str) -> str | None:
    """Return what the cached outline is of, or None if the name has to be looked up."""
    try:
        kept = json.loads(cached_place(name).read_bytes())
        if kept["type"] == "Feature":
            return kept["properties"]["name"]
        # A cache may hold an outline without its name. A bare box may be invented around a point.
        is_box = kept["type"] == "Polygon" and len(kept["coordinates"][0]) == 5
    except (FileNotFoundError, ValueError, LookupError, TypeError):
        return None
    return None if is_box else f"the outline in {cached_place(name).name}"


def download_place(name: str) -> str:
    """Look a name up in Nominatim, keep its outline, and return what was matched."""
    query = {"q": name, "format": "jsonv2", "limit": 5, "polygon_geojson": 1}
    request = urllib.request.Request(f"{_NOMINATIM}?{urllib.parse.urlencode(query)}")
    try:
        with web.Opener().open(request) as response:
            matches = [
                (match.get("display_name", name), match.get("geojson") or {"type": "Point"})
                for match in json.load(response)
            ]
        outlined = [found for found, shape in matches if shape["type"] in _OUTLINES]
    except (*web.FAULTS, ValueError, LookupError, TypeError, AttributeError) as error:
        cause = web.reason_of(error) if isinstance(error, web.FAULTS) else "the reply is unreadable"
        raise MobiriskError(
            f'The place "{name}" could not be looked up: {cause}.\n{_RETRY}, or use map.bbox.'
        ) from error
    if not matches:
        raise InputError(
            f'No place is called "{name}".\nCheck the spelling, add the country, or use map.bbox.'
        )
    found, shape = matches[0]
    if shape["type"] not in _OUTLINES:
        others = f" These have one: {'; '.join(outlined)}." if outlined else ""
        raise InputError(
            f'"{name}" matches {found}, which is only a point or a line, with no outline.{others}\n'
            "Name a district or a town in full, or use map.bbox."
        )
    cache_folder().mkdir(parents=True, exist_ok=True)
    with replacing(cached_place(name)) as draft:
        feature = {"type": "Feature", "properties": {"name": found}, "geometry": shape}
        draft.write_text(json.dumps(feature), encoding="utf-8")
    return found


def download_map(bounds: Sequence[float], *, most_mb: float, say: web.Say) -> Path:
    """Fetch the smallest published extract that holds the box and can be had, and crop it."""
    path = cached_map(bounds)
    opener = web.Opener()
    (folder := path.parent / "extracts").mkdir(parents=True, exist_ok=True)
    box = [v + side * _MARGIN_DEGREES for v, side in zip(bounds, (-1, -1, 1, 1), strict=True)]
    failures = []
    too_large = []
    with FileLock(path.parent / ".lock"), warnings.catch_warnings():
        # pyrosm warns of each provider that it cannot reach.
        warnings.simplefilter("ignore")
        if path.exists():
            return path
        for extract, url, size in _extracts(box, folder, opener):
            if extract.exists() and _crop(extract, box, path):
                return path
            download = web.Download(url, extract, most_bytes=most_mb * 1e6, say=say)
            try:
                if size > most_mb * 1e6:
                    raise web.TooLargeError(size)
                download.finish(opener)
            except web.TooLargeError as error:
                too_large.append((error.args[0], url))
                if isinstance(error, web.OverranError):
                    # Each further extract could cost the whole limit again.
                    break
            except web.TransferError as error:
                failures.append(f"{url}: {error}")
                if download.kept:
                    failures[-1] += ", and the next run goes on from there"
                    break
            else:
                if _crop(extract, box, path):
                    return path
                failures.append(f"{url}: the reply is not a map")
    raise _no_map(bounds, failures, min(too_large, default=None), most_mb)


def _extracts(box: list[float], folder: Path, opener: web.Opener) -> list[tuple[Path, str, int]]:
    """List the file, address and size (or 0) of each extract: those at hand, then the smallest."""
    import pyrosm

    found = pyrosm.find_extracts(
        box, contains_only=True, directory=str(folder), opener=opener, progress=False
    )
    extracts = [
        (folder / f"{provider.lower()}_{'_'.join(url.split('/')[-2:])}", url, int(size))
        for provider, url, size in zip(
            found["provider"], found["url"], found["bytes"].fillna(0), strict=True
        )
    ]
    return sorted(extracts, key=lambda extract: not extract[0].exists())


def _crop(extract: Path, box: list[float], path: Path) -> bool:
    """Write the box's map. An extract that turns out to be none is removed from the cache."""
    import pyrosm

    with tempfile.TemporaryDirectory(dir=path.parent) as scratch:
        draft = Path(scratch, path.name)
        try:
            pyrosm.OSM(str(extract), bounding_box=box).to_pbf(str(draft))
            sound = _has_ways(draft) or _has_ways(extract)
        except (OSError, MemoryError):
            raise
        except Exception:  # pyrosm passes on whatever its decoders raise
            sound = False
        if sound:
            draft.replace(path)
        else:
            extract.unlink()
    return sound


def _has_ways(path: Path) -> bool:
    import osmium

    return any(True for _ in osmium.FileProcessor(str(path), osmium.osm.WAY))


def _no_map(
    bounds: Sequence[float], failures: list[str], too_large: tuple[Any, str] | None, most_mb: float
) -> MobiriskError:
    causes = failures[:3]
    remedies = [_RETRY] * bool(failures)
    if too_large:
        causes.append(
            f"{too_large[1]} has {web.megabytes(too_large[0])} or more, and map.max_download_mb "
            f"is {most_mb:g}"
        )
        remedies.append("raise map.max_download_mb")
    remedy = ", or ".join([*remedies, "pass a map file of the area with --map FILE"])
    return (MobiriskError if failures else InputError)(
        f"The map of {list(bounds)} could not be downloaded.\n"
        + "".join(f"  {cause}.\n" for cause in causes or ["No published extract holds it"])
        + f"{remedy[0].upper()}{remedy[1:]}."
    )
