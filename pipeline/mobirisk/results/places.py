"""Result tables of places, with their shapes."""

from collections.abc import Iterator
from typing import Protocol

import geopandas as gpd
import pandas as pd

from mobirisk.errors import InputError


class TableSource(Protocol):
    """What is needed of a run's results."""

    @property
    def tables(self) -> list[str]:
        """The tables' names."""

    def pieces(self, name: str) -> Iterator[pd.DataFrame]:
        """Yield a table in parts."""


# A table's column of places, the table that has their shapes, and its own column of those places.
_WAYS_TO_A_SHAPE = (
    ("cell", "cells", "cell"),
    ("venue", "venues", "venue"),
    ("location", "areas", "place"),
    ("location", "cells", "place"),
)


def with_shapes(results: TableSource, name: str) -> gpd.GeoDataFrame:
    """Return a table with the shape of each row's place. A row without a place has none."""
    table = pd.concat(results.pieces(name), ignore_index=True)
    if "geometry" in table:
        return table
    for column, shapes_name, key in _WAYS_TO_A_SHAPE:
        if column in table and shapes_name in results.tables:
            places = next(results.pieces(shapes_name))
            if "geometry" in places and key in places:
                shapes = places.set_index(key).geometry.reindex(table[column])
                return gpd.GeoDataFrame(table, geometry=shapes.to_numpy(), crs=places.crs)
    if {"x", "y"} <= set(table):
        cells = next(results.pieces("cells")) if "cells" in results.tables else None
        points = gpd.points_from_xy(table["x"], table["y"])
        return gpd.GeoDataFrame(table, geometry=points, crs=getattr(cells, "crs", None))
    raise InputError(
        f'The table "{name}" has no cells with outlines, so it is not a map layer.\n'
        "Use it as a plain table, or export it as .csv or .parquet."
    )
