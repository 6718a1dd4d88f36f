"""Street lines and building outlines as councils publish them."""

import re

import geopandas as gpd
import pandas as pd
import shapely

from mobirisk.city.area import refuse_large
from mobirisk.city.noding import link_lines
from mobirisk.city.projection import LONLAT, area_km2, metric_crs, project_shape
from mobirisk.city.streetmap import StreetMap
from mobirisk.errors import InputError, UndecidedError
from mobirisk.readers.layers import LINES, POINTS, POLYGONS, LayerFile
from mobirisk.readers.osm_tags import building_use, is_walkable
from mobirisk.settings.city import MapSettings

_NAME_COLUMNS = ("name", "street", "street_name", "streetname", "st_name", "nombre", "nom", "nome")
_AT_GRADE = ("", "no", "n", "f", "false", "0", "0.0")
# In a file of several layers, only these are taken unasked: the others may be parks or districts.
_BUILDINGS = re.compile("build|edifi|b[aâ]ti|geb[aä]|footprint", re.IGNORECASE)
_AMENITIES = re.compile("amenit|shop|poi", re.IGNORECASE)


def read_gis_map(
    file: LayerFile, settings: MapSettings, area: shapely.Geometry | None
) -> StreetMap:
    """Read a file's streets, with any buildings and amenities that it holds."""
    layer = _street_layer(file, settings.layer)
    bounds, crs = file.extent(layer)
    if area is None:
        box = shapely.box(*bounds)
        size_km2 = area_km2(project_shape(box, crs, LONLAT)) if crs else box.area / 1e6
        refuse_large(size_km2, settings.max_area_km2, str(file.path))
    metric = crs and metric_crs(*((area.bounds, LONLAT) if area else (bounds, crs)))
    streets = file.read([layer], LINES, area).explode(ignore_index=True)
    streets = streets[streets.geom_type == "LineString"]
    streets, notes = streets.to_crs(metric) if metric else streets, []
    if _text(streets, "highway").any():
        tags = {name: _text(streets, name) for name in ("highway", "foot", "access", "motorroad")}
        rows = pd.DataFrame(tags).to_dict("records")
        walkable = [is_walkable({k: v for k, v in row.items() if v}) for row in rows]
        if closed := len(rows) - sum(walkable):
            notes.append(f"{file.path.name}: {closed:,} lines are not for walking, by their tags.")
        streets = streets[walkable]
    if file.without_shape:
        notes.append(f"{file.path.name}: {file.without_shape:,} streets have no sound geometry.")
    if streets.empty:
        raise InputError(
            f"{file.path} has no walkable streets{' in the area' * bool(area)}.\n"
            "Check its lines, and that map.bbox is [west, south, east, north] in degrees."
        )
    raised = [~_text(streets, c).str.casefold().isin(_AT_GRADE) for c in ("bridge", "tunnel")]
    links = link_lines(
        streets.geometry.to_numpy(),
        _text(streets, next((c for c in _NAME_COLUMNS if c in streets), "name")).to_numpy(),
        (raised[0] | raised[1]).to_numpy(),
        crossings=settings.join_crossings,
    )

    def beside(kind: int, named: re.Pattern[str]) -> gpd.GeoDataFrame:
        layers = [name for name in file.names(kind) if name == layer or named.search(name)]
        shapes = file.read(layers, kind, area)
        return shapes.to_crs(metric) if metric and shapes.crs else shapes.set_crs(metric)

    buildings, amenities = as_buildings(beside(POLYGONS, _BUILDINGS)), beside(POINTS, _AMENITIES)
    return StreetMap(links, buildings, amenities[["geometry"]], metric, file.path.name, notes)


def as_buildings(shapes: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """Give outlines a `use`, from an OSM `building` column if they have one."""
    uses = [building_use({"building": kind or "yes"}) for kind in _text(shapes, "building")]
    return shapes[["geometry"]].assign(use=pd.array(uses, dtype="str"))


def _text(frame: pd.DataFrame, column: str) -> pd.Series:
    return frame.reindex(columns=[column])[column].astype("str").fillna("")


def _street_layer(file: LayerFile, wanted: str | None) -> str:
    layers = file.names(LINES)
    if not layers:
        raise InputError(
            f"{file.path} has no lines.\n"
            "Name the streets in map.file, and outlines in map.buildings."
        )
    if wanted in layers or (wanted is None and len(layers) == 1):
        return wanted or layers[0]
    raise UndecidedError(
        f"{file.path}: cannot tell which layer holds the streets.\n"
        f"Set map.layer to one of {layers}.",
        "map.layer",
    )
