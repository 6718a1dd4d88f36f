"""What each cell holds. A function here with an entry in `COVARIATES` is a new covariate."""

from collections.abc import Callable, Mapping

import geopandas as gpd
import numpy as np
import shapely
from numpy.typing import NDArray

from mobirisk.arrays import FloatArray, IntArray

Shapes = NDArray[np.object_]


def count_in(cells: Shapes, shapes: Shapes, values: FloatArray | None = None) -> IntArray:
    """Count each shape or its value once, in the cell that holds a point of it."""
    which, cell = shapely.STRtree(cells).query(shapely.point_on_surface(shapes), "intersects")
    first = np.unique(which, return_index=True)[1]
    return np.bincount(cell[first], None if values is None else values[which[first]], len(cells))


def length_in(cells: Shapes, lines: Shapes) -> FloatArray:
    """Return the metres of line within each cell."""
    return measure_layer(cells, lines, None)


# A covariate's name, the map layer that it measures, and how.
COVARIATES: dict[str, tuple[str, Callable[[Shapes, Shapes], IntArray | FloatArray]]] = {
    "buildings": ("buildings", count_in),
    "amenities": ("amenities", count_in),
    "street_m": ("streets", length_in),
}


def measure_cells(
    cells: Shapes, layers: Mapping[str, gpd.GeoDataFrame]
) -> dict[str, IntArray | FloatArray]:
    """Return each covariate. One whose layer is absent is 0 everywhere."""
    nothing = np.empty(0, dtype=object)
    return {
        name: measure(cells, layers[layer].geometry.to_numpy() if layer in layers else nothing)
        for name, (layer, measure) in COVARIATES.items()
    }


def measure_layer(cells: Shapes, shapes: Shapes, values: FloatArray | None) -> FloatArray:
    """Count points, or measure lines in m or polygons in m², in each cell.

    With `values`, they are summed over points, and averaged by length or area over the others.
    """
    dimension = shapely.get_dimensions(shapes).max(initial=0)
    if dimension == 0:
        return count_in(cells, shapes, values).astype(float)
    # A line along the edge between two cells must not count in both.
    shapes = shapely.transform(shapes, lambda xy: xy + 1e-6)
    shape, cell = shapely.STRtree(cells).query(shapes, "intersects")
    parts = shapely.intersection(shapes[shape], cells[cell])
    size = shapely.length(parts) if dimension == 1 else shapely.area(parts)
    total = np.bincount(cell, size, len(cells)).astype(float)
    if values is None:
        return total
    return np.bincount(cell, size * values[shape], len(cells)) / np.where(total > 0, total, 1)
