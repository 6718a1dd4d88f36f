"""A census as a GeoTIFF whose cells count people, as WorldPop and GHSL publish it."""

import math
import warnings
from pathlib import Path
from typing import Any, NamedTuple

import geopandas as gpd
import numpy as np
import shapely

from mobirisk.arrays import FloatArray
from mobirisk.errors import InputError

MOST_CELLS = 5_000_000
# Ours: a square costs over a kilobyte later on, so more cells with people than this are merged.
_MOST_SQUARES = 500_000
# Those of TIFF and BigTIFF, each in both orders of bytes.
_SIGNATURES = (b"II*\x00", b"MM\x00*", b"II+\x00", b"MM\x00+")


class Census(NamedTuple):
    """Where people live."""

    units: gpd.GeoDataFrame
    """Shapes with `population`, and `jobs` if the file has them. Those may be NaN."""
    notes: list[str]
    unplaced: float = 0.0
    """The residents whom the file gives no position."""
    columns: dict[str, str | int] = {}  # noqa: RUF012


def is_raster(path: Path) -> bool:
    """Tell a TIFF by its first bytes."""
    with path.open("rb") as file:
        return file.read(4) in _SIGNATURES


def read_raster(path: Path, bounds: tuple[float, ...], crs: Any) -> Census:
    """Return a square for each cell with people that touches some bounds, and read no others."""
    try:
        import rasterio
        from rasterio.errors import RasterioError
    except ImportError as error:
        raise InputError(
            f"{path} is a raster, and reading one needs rasterio.\n"
            'Run pip install "mobirisk[raster]".'
        ) from error
    try:
        # Naming the driver keeps GDAL from following a file that points at others.
        with (
            warnings.catch_warnings(action="ignore"),
            rasterio.open(path, driver="GTiff") as raster,
        ):
            return _read_window(path, raster, bounds, crs)
    except RasterioError as error:
        raise InputError(
            f"{path}: not a readable GeoTIFF ({error}).\nDownload or export it again."
        ) from error


def _read_window(path: Path, raster: Any, bounds: tuple[float, ...], crs: Any) -> Census:
    from rasterio.warp import transform_bounds

    if raster.crs is None or not raster.transform.is_rectilinear or raster.count != 1:
        raise InputError(
            f"{path} must have one band, a coordinate system and north at the top.\n"
            "Give a GeoTIFF of the number of people in each cell."
        )
    west, south, east, north = transform_bounds(crs, raster.crs, *bounds)
    corners = [~raster.transform * corner for corner in ((west, north), (east, south))]
    columns = _span([column for column, _ in corners], raster.width)
    rows = _span([row for _, row in corners], raster.height)
    if len(columns) * len(rows) > MOST_CELLS:
        raise InputError(
            f"{path} has {len(columns) * len(rows):,} cells on this map, and the limit is "
            f"{MOST_CELLS:,}.\nGive a coarser raster, or crop the map."
        )

    window = (rows.start, rows.stop), (columns.start, columns.stop)
    people = raster.read(1, window=window, masked=True).astype(float).filled(np.nan)
    people = people * raster.scales[0] + raster.offsets[0]
    # A negative number is a mark for no data that the file has not declared.
    has_no_data = ~(np.isfinite(people) & (people >= 0))
    people = np.where(has_no_data, 0, people)
    side = max(math.ceil(math.sqrt(np.count_nonzero(people) / _MOST_SQUARES)), 1)
    people = _in_blocks(people, side)
    row, column = np.nonzero(people)
    first_column = columns.start + side * column
    first_row = rows.start + side * row
    end_column = np.minimum(first_column + side, columns.stop)
    end_row = np.minimum(first_row + side, rows.stop)
    left, top = raster.transform * (first_column, first_row)
    right, bottom = raster.transform * (end_column, end_row)
    units = gpd.GeoDataFrame(
        {"population": people[row, column]},
        geometry=shapely.box(left, bottom, right, top),
        crs=raster.crs.to_wkt(),
    )
    note = f"{path.name} is read as the number of people in each cell, and only around the map."
    if has_no_data.any():
        note += f" {has_no_data.sum():,} cells with no data are left out."
    if side > 1:
        note += f" Its cells are so many that blocks of {side} by {side} are added up."
    return Census(units, [note])


def _in_blocks(people: FloatArray, side: int) -> FloatArray:
    """Add up square blocks of cells. Those at the right and lower edges may be smaller."""
    if side == 1:
        return people
    by_rows = np.add.reduceat(people, np.arange(0, people.shape[0], side), axis=0)
    return np.add.reduceat(by_rows, np.arange(0, people.shape[1], side), axis=1)


def _span(edges: list[float], size: int) -> range:
    """Return the rows or columns between two fractional positions, with one to spare."""
    first = min(max(math.floor(min(edges)) - 1, 0), size)
    return range(first, max(min(math.ceil(max(edges)) + 1, size), first))
