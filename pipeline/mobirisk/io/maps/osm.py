"""OpenStreetMap files, as PBF, XML or JSON, plain or compressed."""

import functools
import math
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
from mobirisk.city.streetmap import LINK_COLUMNS, NO_SQUARE, PLACE_DEFAULTS, StreetMap
from mobirisk.errors import InputError
from mobirisk.io.maps.osm_forms import as_plain_xml, is_osm_json, is_plain, stated_boxes
from mobirisk.io.maps.osm_tags import (
    PLACE_KEYS,
    VENUE_KEYS,
    building_use,
    floors_in_use,
    floors_of,
    is_amenity,
    is_closed,
    is_last_resort,
    is_square,
    is_walkable,
    level_of,
    place_kind,
)
from mobirisk.io.tabular.markup import as_utf8
from mobirisk.io.tabular.text import MAX_BYTES, LargeFileError, first_bytes, read_bytes
from mobirisk.venue_kinds import KINDS

CREDIT = "© OpenStreetMap contributors, ODbL"
# A way whose ends both lie this far (about 5 km) outside the crop is skipped unread.
_MARGIN_DEGREES = 0.05
_DEGREE_M = 111_200

Point = tuple[float, float]
Line = tuple[list[int], list[Point | None]]


def osm_bounds(path: Path) -> tuple[float, float, float, float] | None:
    """Return the box that the file says it was cut to, if it says."""
    if boxes := stated_boxes(path):
        west, south, east, north = zip(*boxes, strict=True)
        sound = all(w < e and s < n for w, s, e, n in boxes) and max(east) - min(west) < 180
        return (min(west), min(south), max(east), max(north)) if sound else None
    with _explained(path), osmium.io.Reader(_as_file(path), osmium.osm.NOTHING) as reader:
        box = reader.header().box()
    if not box.valid() or box.size() == 0 or box.top_right.lon - box.bottom_left.lon > 359:
        return None
    return box.bottom_left.lon, box.bottom_left.lat, box.top_right.lon, box.top_right.lat


def read_osm(path: Path, bounds: Sequence[float] | None = None) -> StreetMap:
    """Read the walkable streets, buildings and amenities in and near the bounds."""
    found = _Features()
    with _explained(path):
        nodes = _Nodes(path, bounds)
        for node in _objects(path, NODE, KeyFilter(*PLACE_KEYS, "barrier")):
            if "barrier" in node.tags and is_closed(dict(node.tags)):
                found.gates.add(node.id)
            if nodes.is_near(node.location) and (is_amenity(node.tags) or place_kind(node.tags)):
                found.add_place(node.tags, shapely.Point(node.lon, node.lat))
        for way in _objects(path, WAY, KeyFilter("highway", "building", *VENUE_KEYS), nodes):
            if nodes.touches(way):
                found.add_way({tag.k: tag.v for tag in way.tags}, *nodes.line(way))
        for tags, members in _multipolygons(path, nodes):
            found.add_relation(tags, members)
    counts = {
        "streets name nodes that the file lacks, and are cut there": found.cut_streets,
        "buildings have an incomplete outline, and are left out": found.broken_buildings,
    }
    return StreetMap(
        pd.DataFrame(found.links, columns=LINK_COLUMNS),
        gpd.GeoDataFrame(
            pd.DataFrame(found.uses, columns=["use", "name", "floors"]),
            geometry=found.buildings,
            crs=LONLAT,
        ),
        gpd.GeoDataFrame(
            pd.DataFrame(found.places, columns=list(PLACE_DEFAULTS)),
            geometry=found.amenities,
            crs=LONLAT,
        ),
        LONLAT,
        CREDIT,
        [f"{path.name}: {count:,} {what}." for what, count in counts.items() if count],
    )


@dataclass
class _Features:
    links: list[tuple[Any, ...]] = field(default_factory=list)
    buildings: list[shapely.Geometry] = field(default_factory=list)
    uses: list[tuple[str, str, float]] = field(default_factory=list)
    places: list[tuple[bool, str, str, float]] = field(default_factory=list)
    amenities: list[shapely.Geometry] = field(default_factory=list)
    gates: set[int] = field(default_factory=set)
    cut_streets: int = 0
    broken_buildings: int = 0

    def add_relation(self, tags: dict[str, str], members: list[Line]) -> None:
        if "building" in tags or ("highway" not in tags and place_kind(tags)):
            rings = [shapely.LineString(points) for _, points in members]
            self.add_area(tags, shapely.build_area(shapely.union_all(rings)) if rings else None)
        elif is_square(tags) and is_walkable(tags):
            square = len(self.links)
            for member in members:
                self.add_links(tags, *member, square)

    def add_links(
        self, tags: dict[str, str], ids: list[int], points: list[Point | None], square: int
    ) -> None:
        kind = tags.get("name", ""), level_of(tags), is_last_resort(tags), square
        if square == NO_SQUARE and not self.gates.isdisjoint(ids):
            # A locked gate cuts the way as a missing node does.
            points = [None if n in self.gates else xy for n, xy in zip(ids, points, strict=True)]
        self.links += [
            (u, v, *start, *end, *kind)
            for (u, start), (v, end) in pairwise(zip(ids, points, strict=True))
            if start and end and u != v
        ]

    def add_way(self, tags: dict[str, str], ids: list[int], points: list[Point | None]) -> None:
        if "highway" in tags and is_walkable(tags):
            self.cut_streets += None in points
            self.add_links(tags, ids, points, len(self.links) if is_square(tags) else NO_SQUARE)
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
            self.uses.append((building_use(tags), tags.get("name", ""), floors_of(tags)))
        if is_amenity(tags) or place_kind(tags):
            point = shape.point_on_surface()
            # Only a building's outline is floor. A school's or a sports centre's is its grounds.
            area_m2 = shape.area * _DEGREE_M**2 * math.cos(math.radians(point.y))
            has_floor = is_building and area_m2 > 10
            self.add_place(tags, point, area_m2 * floors_in_use(tags) if has_floor else math.nan)

    def add_place(
        self, tags: Mapping[str, str], point: shapely.Point, floor_m2: float = math.nan
    ) -> None:
        kind = place_kind(tags)
        self.amenities.append(point)
        if kind in KINDS and not KINDS[kind].floor_m2:
            # The size of a school or a care home follows from its users.
            floor_m2 = math.nan
        self.places.append((is_amenity(tags), kind, tags.get("name", ""), floor_m2))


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
        count = len(nodes)
        ends = (nodes[i].location for i in (0, count - 1) if count > 1)
        return any(self.is_near(end) or not end.valid() for end in ends)

    def line(self, way: Any) -> Line:
        """Return a way's nodes and their positions."""
        nodes = way.nodes
        refs = [nodes[k] for k in range(len(nodes))]
        return [node.ref for node in refs], [
            (at.x / 1e7, at.y / 1e7)
            if (at := node.location).valid()
            else self._drawn_point(node.ref)
            for node in refs
        ]

    def _drawn_point(self, node: int) -> Point | None:
        """Find a node drawn in an editor, whose negative id osmium's index cannot hold."""
        if node >= 0:
            return None
        if self._drawn is None:
            self._drawn = {n.id: (n.lon, n.lat) for n in _objects(self._path, NODE) if n.id < 0}
        return self._drawn.get(node)


def _multipolygons(path: Path, nodes: _Nodes) -> Iterator[tuple[dict[str, str], list[Line]]]:
    """Yield the tags and lines of each nearby building, venue or square. A broken one has none."""
    relations = [
        (dict(relation.tags), [member.ref for member in relation.members if member.type == "w"])
        for relation in _objects(path, RELATION, KeyFilter("building", "highway", *VENUE_KEYS))
        if relation.tags.get("type") == "multipolygon"
    ]
    wanted = {way for _, members in relations for way in members}
    if not wanted:
        return
    only = IdFilter(wanted) if min(wanted) >= 0 else None
    ways = {
        way.id: nodes.line(way)
        for way in _objects(path, WAY, only, nodes)
        if way.id in wanted and nodes.touches(way)
    }
    for tags, members in relations:
        if any(way in ways for way in members):
            whole = all(way in ways and None not in ways[way][1] for way in members)
            yield tags, [ways[way] for way in members] if whole else []


def _objects(path: Path, kind: Any, only: Any = None, nodes: _Nodes | None = None) -> Iterator[Any]:
    processor = osmium.FileProcessor(_as_file(path), kind)
    for step in (only, nodes.locator if nodes else None):
        if step is not None:
            processor = processor.with_filter(step)
    return iter(processor)


def _as_file(path: Path) -> Any:
    """Name the format from the first bytes, since downloads often lack the right ending."""
    kind = "pbf" if b"OSMHeader" in first_bytes(path, 64) else "osm"
    found = path.stat()
    if (content := _rewritten(path, kind, found.st_mtime_ns, found.st_size)) is not None:
        return osmium.io.FileBuffer(content, kind)
    return osmium.io.File(str(path.resolve()), kind)


@functools.lru_cache(maxsize=1)
def _rewritten(path: Path, kind: str, *version: int) -> bytes | None:
    """Unpack, decode and tidy a file once for all passes over it, unless osmium can read it."""
    with path.open("rb") as file:
        head = file.read(64)
        if kind == "pbf":
            return None if head[6:15] == b"OSMHeader" else read_bytes(path)
        if head.startswith((b"<?xml", b"<osm ")) and not re.search(
            rb"(?i)encoding=.(?!utf-8)", head
        ):
            file.seek(0)
            pieces = iter(lambda: file.read(1 << 24) + file.readline(1 << 24), b"")
            return None if all(map(is_plain, pieces)) else as_plain_xml(path)
    plain = not is_osm_json(path) and is_plain(xml := as_utf8(path))
    return xml if plain else as_plain_xml(path)


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except LargeFileError as error:
        raise InputError(
            f"{path} holds more than {MAX_BYTES / 1e9:g} GB, which is too much to unpack.\n"
            "Give the map as PBF or as a smaller extract, and crop it with map.bbox."
        ) from error
    except (RuntimeError, ValueError, osmium.InvalidLocationError) as error:
        raise InputError(
            f"{path}: not a readable OpenStreetMap file ({error}).\n"
            "It may be cut short or damaged. Download or export it again."
        ) from error
