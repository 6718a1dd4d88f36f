"""Cells ranked over a whole study."""

from collections.abc import Iterable

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from scipy.special import stdtrit

# For real people, a cell and window with fewer than this in contact is never shown.
FEWEST_PEOPLE = 5
_STREETS_NAMED = 3
_FEWEST_UNITS = 3


def pool_risk(pieces: Iterable[tuple[int, pd.DataFrame]], *, windows_per_day: int) -> pd.DataFrame:
    """Pool (realisation, rows) into each cell's mean `observed` and `expected`, and their ratio.

    The interval is that of a ratio estimator. Its units are the realisations or, for a single
    outbreak, its days, because one infectious person makes many contacts in the same place.
    """
    sums = [
        rows.assign(
            day=rows["window"] // windows_per_day * (realisation == 0), realisation=realisation
        )
        .groupby(["cell", "realisation", "day"])[["observed", "expected"]]
        .sum()
        for realisation, rows in pieces
    ]
    table = pd.concat(sums)
    count = max(1, table.index.get_level_values("realisation").nunique())
    units = (
        table.groupby(["cell", "realisation" if count > 1 else "day"]).sum().query("expected > 0")
    )
    totals = units.groupby("cell").sum()
    rr, n = totals["observed"] / totals["expected"], units.groupby("cell").size()
    residual = units["observed"] - units["expected"].mul(rr, level="cell")
    variance = ((residual**2).groupby("cell").sum() * n / (n - 1)).clip(lower=totals["observed"])
    spread = np.exp(stdtrit(n - 1, 0.975) * np.sqrt(variance) / totals["observed"])
    spread = spread.where((n >= _FEWEST_UNITS) & (rr > 0))
    pooled = (totals / count).assign(rr=rr, rr_low=rr / spread, rr_high=rr * spread)
    pooled["share"] = pooled["observed"] / pooled["observed"].sum()
    return pooled.sort_values("observed", ascending=False, kind="stable").reset_index()


def name_cells(cells: pd.DataFrame, streets: gpd.GeoDataFrame | None) -> pd.Series:
    """Return each cell's place, or its longest streets."""
    if "place" in cells:
        return cells["place"]
    names = pd.Series("", index=cells.index, dtype="str")
    if streets is not None:
        named, outlines = streets[streets["name"] != ""], cells.geometry.to_numpy()
        street, cell = shapely.STRtree(outlines).query(named.geometry.to_numpy(), "intersects")
        inside_m = shapely.length(
            shapely.intersection(named.geometry.to_numpy()[street], outlines[cell])
        )
        lengths = pd.Series(inside_m).groupby([cell, named["name"].to_numpy()[street]]).sum()
        longest = (
            lengths.sort_values(ascending=False, kind="stable")
            .groupby(level=0)
            .head(_STREETS_NAMED)
        )
        for number, name in longest.index:
            names[number] += f", {name}" if names[number] else name
    return names
