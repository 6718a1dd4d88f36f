"""OpenStreetMap files, as PBF or XML, plain or compressed."""

import functools
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path
from typing import Any

import geopandas as gpd
import osmium
import pandas as pd
import shapely
from osmium.filter import IdFilter, KeyFilter
from osmium.osm import NODE, RELATION, WAY

from mobirisk.city.projection import LONLAT
from mobirisk.city.streetmap import LINK_COLUMNS, StreetMap
from mobirisk.errors import InputError
from mobirisk.readers.markup import as_utf8
from mobirisk.readers.osm_tags import building_use, is_amenity, is_walkable
from mobirisk.readers.text import first_bytes, read_bytes

CREDIT = "© OpenStreetMap contributors, ODbL"
# A way whose ends both lie this far (about 5 km) outside the crop is skipped unread.
_MARGIN_DEGREES = 0.05

Point = tuple[float, float]


def osm_bounds(path: Path) -> tuple[float, float, float, float] | None:
    """Return the box that the file says it was cut to, if it says."""
    with _explained(path), osmium.io.Reader(_as_file(path), osmium.osm.NOTHING) as reader:
        box = reader.header().box()
    if not box.valid() or box.size() == 0:
        return None
    return box.bottom_left.lon, box.bottom_left.lat, box.top_right.lon, box.top_right.lat


def read_osm(path: Path, bounds: Sequence[float] | None = None) -> StreetMap:
    """Read the walkable streets, buildings and amenities in and near the bounds."""
    found = _Features()
    with _explained(path):
        nodes = _Nodes(path, bounds)
        for node in _objects(path, NODE, KeyFilter("amenity", "shop")):
            if nodes.is_near(node.location) and is_amenity(node.tags):
                found.amenities.append(shapely.Point(node.lon, node.lat))
        for way in _objects(path, WAY, KeyFilter("highway", "building", "amenity", "shop"), nodes):
            if nodes.touches(way):
                found.add_way(way, nodes.points(way))
        for tags, rings in _multipolygons(path, nodes):
            found.add_area(tags, shapely.build_area(shapely.union_all(rings)) if rings else None)
    counts = {
        "streets name nodes that the file lacks, and are cut there": found.cut_streets,
        "buildings have an incomplete outline, and are left out": found.broken_buildings,
    }
    return StreetMap(
        pd.DataFrame(found.links, columns=LINK_COLUMNS),
        gpd.GeoDataFrame({"use": found.uses}, geometry=found.buildings, crs=LONLAT),
        gpd.GeoDataFrame(geometry=found.amenities, crs=LONLAT),
        LONLAT,
        CREDIT,
        [f"{path.name}: {count:,} {what}." for what, count in counts.items() if count],
    )


@dataclass
class _Features:
    links: list[tuple[Any, ...]] = field(default_factory=list)
    buildings: list[shapely.Geometry] = field(default_factory=list)
    uses: list[str] = field(default_factory=list)
    amenities: list[shapely.Geometry] = field(default_factory=list)
    cut_streets: int = 0
    broken_buildings: int = 0

    def add_way(self, way: Any, points: list[Point | None]) -> None:
        tags = dict(way.tags)
        if is_walkable(tags):
            self.cut_streets += None in points
            ids = [node.ref for node in way.nodes]
            self.links += [
                (u, v, *start, *end, tags.get("name", ""))
                for (u, start), (v, end) in pairwise(zip(ids, points, strict=True))
                if start and end and u != v
            ]
        if "highway" not in tags:
            whole = len(points) > 3 and None not in points and points[0] == points[-1]
            self.add_area(tags, shapely.Polygon(points) if whole else None)

    def add_area(self, tags: Mapping[str, str], shape: shapely.Geometry | None) -> None:
        is_building = tags.get("building", "no") != "no"
        if shape is None or shape.is_empty:
            self.broken_buildings += is_building
            return
        if is_building:
            self.buildings.append(shape if shape.is_valid else shapely.make_valid(shape))
            self.uses.append(building_use(tags))
        if is_amenity(tags):
            self.amenities.append(shape.point_on_surface())


class _Nodes:
    """Every node's position, read in a pass of its own so that the file's order does not matter."""

    def __init__(self, path: Path, bounds: Sequence[float] | None) -> None:
        self._path = path
        self._table = osmium.index.create_map("flex_mem")
        self.locator = osmium.NodeLocationsForWays(self._table)
        self.locator.ignore_errors()
        with osmium.io.Reader(_as_file(path), NODE) as reader:
            osmium.apply(reader, self.locator)
        self._drawn: dict[int, Point] | None = None
        self._bounds = bounds or (-180, -90, 180, 90)

    def is_near(self, location: Any) -> bool:
        west, south, east, north = self._bounds
        return (
            location.valid()
            and west - _MARGIN_DEGREES <= location.lon <= east + _MARGIN_DEGREES
            and south - _MARGIN_DEGREES <= location.lat <= north + _MARGIN_DEGREES
        )

    def touches(self, way: Any) -> bool:
        nodes = way.nodes
        ends = [nodes[i].location for i in (0, len(nodes) - 1)] if len(nodes) > 1 else []
        return any(self.is_near(end) or not end.valid() for end in ends)

    def points(self, way: Any) -> list[Point | None]:
        return [
            (node.lon, node.lat) if node.location.valid() else self._drawn_point(node.ref)
            for node in way.nodes
        ]

    def _drawn_point(self, node: int) -> Point | None:
        """Find a node drawn in an editor, whose negative id osmium's index cannot hold."""
        if node >= 0:
            return None
        if self._drawn is None:
            self._drawn = {n.id: (n.lon, n.lat) for n in _objects(self._path, NODE) if n.id < 0}
        return self._drawn.get(node)


def _multipolygons(path: Path, nodes: _Nodes) -> Iterator[tuple[dict[str, str], list[Any]]]:
    """Yield each nearby building relation's tags and lines; no lines if a part is missing."""
    relations = [
        (dict(relation.tags), [member.ref for member in relation.members if member.type == "w"])
        for relation in _objects(path, RELATION, KeyFilter("building"))
        if relation.tags.get("type") == "multipolygon"
    ]
    wanted = {way for _, members in relations for way in members}
    if not wanted:
        return
    only = IdFilter(wanted) if min(wanted) >= 0 else None
    ways = {
        way.id: nodes.points(way)
        for way in _objects(path, WAY, only, nodes)
        if way.id in wanted and nodes.touches(way)
    }
    for tags, members in relations:
        if any(way in ways for way in members):
            whole = all(way in ways and None not in ways[way] for way in members)
            yield tags, [shapely.LineString(ways[way]) for way in members] if whole else []


def _objects(path: Path, kind: Any, only: Any = None, nodes: _Nodes | None = None) -> Iterator[Any]:
    processor = osmium.FileProcessor(_as_file(path), kind)
    for step in (only, nodes.locator if nodes else None):
        if step is not None:
            processor = processor.with_filter(step)
    return iter(processor)


def _as_file(path: Path) -> Any:
    """Name the format from the first bytes, since downloads often lack the right ending."""
    with path.open("rb") as file:
        head = file.read(64)
    kind = "pbf" if b"OSMHeader" in first_bytes(path, 64) else "osm"
    plain_xml = head.startswith((b"<?xml", b"<osm ")) and not re.search(
        rb"(?i)encoding=.(?!utf-8)", head
    )
    if plain_xml or head[6:15] == b"OSMHeader":
        return osmium.io.File(str(path.resolve()), kind)
    found = path.stat()
    return osmium.io.FileBuffer(_unpacked(path, kind, found.st_mtime_ns, found.st_size), kind)


@functools.lru_cache(maxsize=1)
def _unpacked(path: Path, kind: str, *version: int) -> bytes:
    """Unpack and decode a file once for all passes over it."""
    return read_bytes(path) if kind == "pbf" else as_utf8(path)


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except (RuntimeError, ValueError, osmium.InvalidLocationError) as error:
        raise InputError(
            f"{path}: not a readable OpenStreetMap file ({error}).\n"
            "It may be cut short or damaged. Download or export it again."
        ) from error
