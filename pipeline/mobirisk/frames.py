"""Frames and graphs that are given in place of files, and how they are saved as files.

A run must be repeatable from its scenario, so whatever is given from Python is written down first.
"""

import itertools
import sys
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mobirisk.errors import InputError
from mobirisk.files import digest, replacing

if TYPE_CHECKING:
    import geopandas as gpd
    import pandas as pd

# All other settings take a table, in which points are columns of coordinates.
_LAYER_KEYS = ("map.", "areas.file", "population.file", "risk.layers.")
_NAMES = {"calibration.file": "calibration-counts", "map.file": "streets"}


def with_frames_saved(values: Mapping[str, Any], folder: Path) -> dict[str, Any]:
    """Return some settings with a file in the folder for each frame or graph among their values."""
    return {key: _saved(value, key, folder) for key, value in values.items()}


def is_frame(value: object) -> bool:
    """Tell whether a value is a frame, a series or a graph, without importing their libraries."""
    pandas = sys.modules.get("pandas")
    return _is_graph(value) or bool(pandas and isinstance(value, pandas.DataFrame | pandas.Series))


def _is_graph(value: object) -> bool:
    return all(hasattr(value, name) for name in ("graph", "nodes", "edges"))


def _saved(value: Any, key: str, folder: Path) -> Any:
    if isinstance(value, list | tuple) and any(map(_holds_frame, value)):
        return [_saved(each, key, folder) for each in value]
    if isinstance(value, Mapping):
        return {name: _saved(each, f"{key}.{name}", folder) for name, each in value.items()}
    if not is_frame(value):
        return value

    import geopandas as gpd

    from mobirisk.io.tabular.reader import with_index_as_columns

    frame = _streets_of(value) if _is_graph(value) else value
    if isinstance(frame, gpd.GeoSeries):
        frame = frame.to_frame("geometry")
    name = _NAMES.get(key) or key.removesuffix(".file").removesuffix(".files").replace(".", "-")
    stem = folder / "".join(each if each.isalnum() or each in "-_" else "-" for each in name)
    frame = with_index_as_columns(frame)
    if isinstance(frame, gpd.GeoDataFrame) and key.startswith(_LAYER_KEYS):
        return _save_layer(frame, stem)
    return _save_table(_without_shapes(frame), stem)


def _holds_frame(value: object) -> bool:
    return is_frame(value) or (isinstance(value, Mapping) and any(map(is_frame, value.values())))


def _streets_of(graph: Any) -> "gpd.GeoDataFrame":
    """Return the edges of an OSMnx graph as lines with their tags."""
    import geopandas as gpd
    import shapely

    try:
        points = {node: (data["x"], data["y"]) for node, data in graph.nodes(data=True)}
        crs = graph.graph["crs"]
    except KeyError as error:
        raise InputError(
            f"The graph has no {error}, so it cannot be placed.\nPass one that OSMnx made."
        ) from error
    edges = [
        {"geometry": shapely.LineString([points[start], points[end]])} | tags
        for start, end, tags in graph.edges(data=True)
    ]
    if not edges:
        raise InputError("The graph has no edges.\nPass one with streets.")
    return gpd.GeoDataFrame(edges, crs=crs)


def _without_shapes(frame: "pd.DataFrame") -> "pd.DataFrame":
    """Return a plain table, in which any points have become columns of coordinates."""
    import geopandas as gpd
    import pandas as pd

    if not isinstance(frame, gpd.GeoDataFrame):
        return frame
    table = pd.DataFrame(frame.drop(columns=frame.geometry.name))
    if not (frame.geom_type.dropna() == "Point").all():
        return table
    # Columns of coordinates may be left over from another system, so the points take their place.
    table = table.drop(columns=["x", "y", "lon", "lat", "longitude", "latitude"], errors="ignore")
    if frame.crs is None:
        return table.assign(x=frame.geometry.x, y=frame.geometry.y)
    degrees = frame.geometry.to_crs(4326)
    return table.assign(lon=degrees.x, lat=degrees.y)


def _save_table(frame: "pd.DataFrame", stem: Path) -> Path:
    # Parquet, unlike CSV, leaves no doubt about the encoding, the separator or the decimal mark.
    text = frame.astype("str").set_axis([str(name) for name in frame.columns], axis=1)
    if text.columns.has_duplicates:
        twice = text.columns[text.columns.duplicated()][0]
        raise InputError(f'The frame has two columns called "{twice}".\nRename or drop one.')
    content = text.to_parquet(index=False)
    path = _free_or_same(stem, content)
    if not path.exists():
        with replacing(path) as draft:
            draft.touch(0o600)
            draft.write_bytes(content)
    return path


def _save_layer(frame: "gpd.GeoDataFrame", stem: Path) -> Path:
    layer = frame.rename(columns={frame.geometry.name: "geometry"}).set_geometry("geometry")
    layer.columns = [str(name) for name in layer.columns]
    for name in layer.columns[layer.dtypes == "object"]:
        # OSMnx gives a merged street a list of values, which a layer can hold only as text.
        layer[name] = layer[name].astype("str")
    # A GeoPackage holds the time of its writing, so its bytes cannot show that it is the same.
    content = digest([layer.to_wkt(rounding_precision=-1).to_csv(), str(layer.crs)])
    path = stem.with_name(f"{stem.name}-{content[:8]}.gpkg")
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        with replacing(path) as draft, warnings.catch_warnings():
            warnings.filterwarnings("ignore", "'crs' was not provided")
            layer.to_file(draft, layer=stem.name, driver="GPKG", index=False)
    return path


def _free_or_same(stem: Path, content: bytes) -> Path:
    """Return the first name that is free or has this content already. Nothing is overwritten."""
    stem.parent.mkdir(parents=True, exist_ok=True)
    endings = itertools.chain([""], (f"-{number}" for number in itertools.count(2)))
    paths = (stem.with_name(f"{stem.name}{ending}.parquet") for ending in endings)
    return next(path for path in paths if not path.exists() or path.read_bytes() == content)
