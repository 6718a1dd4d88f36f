"""What each cell holds. A function here with an entry in `COVARIATES` is a new covariate."""

from collections.abc import Callable, Mapping

import geopandas as gpd
import numpy as np
import shapely
from numpy.typing import NDArray

from mobirisk.arrays import FloatArray, IntArray

Shapes = NDArray[np.object_]


def count_in(cells: Shapes, shapes: Shapes) -> IntArray:
    """Count each shape once, in the cell that holds a point of it."""
    which, cell = shapely.STRtree(cells).query(shapely.point_on_surface(shapes), "intersects")
    first = np.unique(which, return_index=True)[1]
    return np.bincount(cell[first], minlength=len(cells))


def length_in(cells: Shapes, lines: Shapes) -> FloatArray:
    """Return the metres of line within each cell."""
    line, cell = shapely.STRtree(cells).query(lines, "intersects")
    inside_m = shapely.length(shapely.intersection(lines[line], cells[cell]))
    return np.bincount(cell, inside_m, minlength=len(cells)).astype(float)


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
