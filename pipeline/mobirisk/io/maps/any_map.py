"""Any map file, told by its content."""

from dataclasses import replace
from pathlib import Path

import geopandas as gpd
import shapely

from mobirisk.city.area import checked_area
from mobirisk.city.projection import NetOrigin
from mobirisk.city.streetmap import StreetMap
from mobirisk.config.settings.city import MapSettings
from mobirisk.errors import InputError, UndecidedError
from mobirisk.io.maps.gis_map import as_amenities, as_buildings, map_of_lines, read_gis_map
from mobirisk.io.maps.graphml import read_graphml
from mobirisk.io.maps.layers import POLYGONS, LayerFile, is_layer_file, read_boundary
from mobirisk.io.maps.osm import osm_bounds, read_osm
from mobirisk.io.maps.osm_forms import is_osm_json, stated_boxes
from mobirisk.io.maps.sumo_map import read_net, read_polygons
from mobirisk.io.tabular.markup import root_tag
from mobirisk.io.tabular.text import first_bytes

# A PBF of this size holds a large region, and XML takes about twenty times the room.
_MOST_UNCROPPED_BYTES = {True: 100_000_000, False: 1_000_000_000}


def study_area(settings: MapSettings) -> shapely.Geometry | None:
    """Return the area in degrees that the settings crop to, unless it is too large."""
    if settings.bbox:
        return checked_area(shapely.box(*settings.bbox), settings.max_area_km2, "map.bbox")
    if settings.boundary:
        what = f'"{settings.place}"' if settings.place else str(settings.boundary)
        outline = read_boundary(settings.boundary, settings.crs)
        return checked_area(outline, settings.max_area_km2, what)
    return None


def read_map(path: Path, settings: MapSettings) -> tuple[StreetMap, shapely.Geometry | None]:
    """Return a map, and the area in degrees to which it is to be cropped."""
    area = study_area(settings)
    tag = root_tag(path)
    is_pbf = b"OSMHeader" in first_bytes(path, 64)
    if tag == "osm" or is_pbf or is_osm_json(path):
        if area is None:
            area = _stated_area(path, settings, is_pbf=is_pbf)
        street_map = read_osm(path, area and area.bounds)
    elif tag == "net":
        street_map = read_net(path)
    elif tag == "graphml":
        street_map = map_of_lines(read_graphml(path), path, settings, area)
    elif is_layer_file(path):
        street_map = read_gis_map(LayerFile(path, settings.crs), settings, area)
    else:
        raise InputError(
            f"{path} is not a map that can be read.\nUse OpenStreetMap as PBF, XML or JSON, a "
            "SUMO .net.xml, or street lines as GeoPackage, GeoJSON, shapefile or GraphML."
        )
    return _with_layers(street_map, settings, area), area


def _stated_area(path: Path, settings: MapSettings, *, is_pbf: bool) -> shapely.Geometry | None:
    """Return the box that an OpenStreetMap file states. A large file must state one."""
    is_large = path.stat().st_size > _MOST_UNCROPPED_BYTES[is_pbf]
    # Without a box at its top, XML would be read to its end before it was refused.
    is_worth_opening = is_pbf or not is_large or stated_boxes(path)
    if is_worth_opening and (box := osm_bounds(path)):
        return checked_area(shapely.box(*box), settings.max_area_km2, str(path))
    if is_large:
        raise UndecidedError(
            f"{path} is too large to be one study area.\n"
            "Crop it with map.bbox = [west, south, east, north] or map.boundary.",
            "map.bbox",
        )
    return None


def _with_layers(
    street_map: StreetMap, settings: MapSettings, area: shapely.Geometry | None
) -> StreetMap:
    for role, path in (("buildings", settings.buildings), ("amenities", settings.amenities)):
        if path is None:
            continue
        if root_tag(path) in ("additional", "shapes"):
            both = read_polygons(path, street_map.origin or NetOrigin(None, 0.0, 0.0))
            layers = dict(zip(("buildings", "amenities"), both, strict=True))
            layers = {
                k: v for k, v in layers.items() if k == role or (len(v) and role == "buildings")
            }
        else:
            file = LayerFile(path, settings.crs)
            kind = POLYGONS if role == "buildings" else None
            shapes = file.read(file.names(kind), kind, area)
            layers = {role: as_buildings(shapes) if kind else as_amenities(shapes)}
        placed = {name: in_system_of(street_map, layer, path) for name, layer in layers.items()}
        street_map = replace(street_map, **placed)
    return street_map


def in_system_of(
    other: StreetMap | gpd.GeoDataFrame, layer: gpd.GeoDataFrame, path: Path
) -> gpd.GeoDataFrame:
    """Move a layer into the coordinate system of a map or another layer."""
    if layer.empty:
        return layer.set_crs(other.crs, allow_override=True)
    if (layer.crs is None) != (other.crs is None):
        raise InputError(
            f"Of {path} and the map, one is in plain metres and the other has a place on Earth.\n"
            "Give both a coordinate system."
        )
    return layer.to_crs(other.crs) if other.crs else layer
