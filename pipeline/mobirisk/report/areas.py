"""The map and the charts of counts by area."""

import datetime as dt
from collections.abc import Sequence
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mobirisk.arrays import FloatArray
from mobirisk.report.atlas import MOST_VERTICES, last_windows
from mobirisk.report.charts import start_chart, start_date_chart
from mobirisk.report.figure import COLOURS

# Each window's first day, or its number if the counts have no dates. The last is the coming window.
WindowStarts = Sequence[dt.date] | Sequence[int]

# Outlines first lose the detail that a map of this width could not show.
_MAP_WIDTH_PIXELS = 3000
_MOST_SIMPLIFICATIONS = 8


def area_atlas(
    cells: gpd.GeoDataFrame,
    spots: pd.DataFrame,
    risk: pd.DataFrame,
    outlook: pd.DataFrame,
    starts: WindowStarts,
    unit: str,
) -> dict[str, Any]:
    """Return the data of the page's map: the outlines, and a frame for each window.

    `cells`, `spots` and the coming window's `outlook` have a row for each area. The outlook is the
    last frame, and the one that the page opens with.
    """
    origin = cells.total_bounds[:2]
    has_estimate = spots["rr"].notna()
    is_shown = risk["observed"].notna() & has_estimate.to_numpy()[risk["cell"]]
    shown = last_windows(risk[is_shown])
    shown = shown.assign(cases=_cases_as_text(shown))

    title = "Week from" if unit == "week" and _has_dates(starts) else unit.capitalize()
    labels = []
    frames = []
    for window, rows in shown.groupby("window"):
        labels.append(f"{title} {starts[window]}")
        frames.append(_frame(rows))
    labels.append(f"{title} {starts[-1]}: outlook")
    frames.append(_frame(outlook[has_estimate].assign(cases="")))

    return {
        "boxes": (cells.bounds.to_numpy() - np.tile(origin, 2)).round(1).tolist(),
        "rings": [rings_of(outline, origin) for outline in simplified_outlines(cells)],
        "names": spots["name"].tolist(),
        "hot": spots["cell"][spots["high_now"]].tolist(),
        "labels": labels,
        "frames": frames,
        "first": len(frames) - 1,
    }


def _has_dates(starts: WindowStarts) -> bool:
    return isinstance(starts[0], dt.date)


def _cases_as_text(risk: pd.DataFrame) -> pd.Series:
    """Write each count, or its range if it was withheld."""
    low = risk["observed_low"].astype(int).astype("str")
    high = risk["observed_high"].astype(int).astype("str")
    return low.where(low == high, low + " to " + high)


def _frame(rows: pd.DataFrame) -> list[list[Any]]:
    """Return one window's columns, in the order in which the page's script reads them."""
    numbers = [rows[column].round(2).tolist() for column in ("cell", "rr", "rr_low", "rr_high")]
    return [*numbers, rows["cases"].tolist()]


def simplified_outlines(cells: gpd.GeoDataFrame) -> Sequence[shapely.Geometry]:
    """Simplify the areas ever more coarsely, until their vertices fit the page."""
    west, south, east, north = cells.total_bounds
    tolerance_m = max(east - west, north - south) / _MAP_WIDTH_PIXELS
    for _ in range(_MOST_SIMPLIFICATIONS):
        outlines = shapely.simplify(cells.geometry.to_numpy(), tolerance_m)
        if shapely.get_num_coordinates(outlines).sum() <= MOST_VERTICES / 2:
            break
        tolerance_m *= 2
    return outlines


def rings_of(outline: shapely.Geometry, origin: FloatArray) -> list[list[float]]:
    """Return each ring of an area, holes included, as x₀, y₀, x₁, y₁ and so on."""
    # A repaired outline may be a collection that holds a multipolygon.
    polygons = shapely.get_parts(shapely.get_parts(outline))
    return [
        (shapely.get_coordinates(ring) - origin).round(1).ravel().tolist()
        for ring in shapely.get_rings(polygons)
    ]


def draw_cases(risk: pd.DataFrame, starts: WindowStarts) -> Figure:
    """Draw the whole region's cases, with a gap for a window without any count."""
    figure, axes = _start_time_chart(starts, "Cases")
    cases = risk.groupby("window")["observed"].sum(min_count=1)
    axes.plot(np.asarray(starts[:-1]), cases, ".-", color=COLOURS[0])
    axes.set_ylim(0)
    return figure


def draw_scores(forecasts: pd.DataFrame, starts: WindowStarts) -> Figure:
    """Draw each outlook's deviance, divided by that of repeating the window before."""
    figure, axes = _start_time_chart(starts, "Error, against the rival's")
    axes.axhline(1, color="#767676", linewidth=1)
    when = np.asarray(starts)[forecasts["window"]]
    relative_deviance = forecasts["deviance"] / forecasts["deviance_last"]
    axes.plot(when, relative_deviance, "o", markersize=4, color=COLOURS[0])
    axes.set_ylim(0)
    return figure


def _start_time_chart(starts: WindowStarts, y_label: str) -> tuple[Figure, Axes]:
    if not _has_dates(starts):
        return start_chart("Window", y_label)
    return start_date_chart(y_label)
