"""The fan chart of a forecast, and the maps of the areas' rates and growth."""

import geopandas as gpd
import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.cm import ScalarMappable
from matplotlib.collections import PathCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.path import Path
from matplotlib.ticker import StrMethodFormatter

from mobirisk.analysis.outlook import title_of_target
from mobirisk.arrays import FloatArray
from mobirisk.report.areas import rings_of, simplified_outlines
from mobirisk.report.charts import start_date_chart
from mobirisk.report.figure import COLOURS

# With more areas than this, a map is stored as a picture.
_MOST_DRAWN_AREAS = 400
_LEAST_GROWTH_SCALE = 20
_NO_DATA_COLOUR = "#d9d9d9"


def draw_fan(fan: pd.DataFrame) -> Figure:
    """Draw one target's last weeks as reported, and the ranges of its forecast."""
    target = fan["target"].iloc[0]
    label = title_of_target(target) + ("" if target == "value" else f" a {fan['period'].iloc[0]}")
    figure, axes = start_date_chart(label)
    dates = fan["date"]
    colour = COLOURS[0]
    axes.plot(dates, fan["reported"], ".-", color="#333333", linewidth=1, label="Reported")
    axes.plot(dates, fan["median"], color=colour, linewidth=2, label="Forecast")
    for chance, opacity in ((50, 0.35), (95, 0.15)):
        low, high = (fan[f"{end}_{chance}"] for end in ("low", "high"))
        axes.fill_between(
            dates, low, high, color=colour, alpha=opacity, lw=0, label=f"{chance}% range"
        )
    axes.set_ylim(0, 1.15 * axes.get_ylim()[1])
    axes.yaxis.set_major_formatter(
        StrMethodFormatter("{x:,g}" if target == "value" else "{x:,.10g}")
    )
    axes.legend(frameon=False, loc="upper left", fontsize=9, ncols=2)
    return figure


def draw_rates(cells: gpd.GeoDataFrame, per_100k: pd.Series, label: str) -> Figure:
    """Map each area's rate. `per_100k` is by the areas' ids."""
    rates = per_100k.reindex(cells["place"]).to_numpy()
    # One tiny area must not wash out all others.
    highest = np.nanquantile(rates, 0.98)
    colours = ScalarMappable(Normalize(0, highest or 1), "YlOrRd")
    return _draw_map(cells, rates, colours, label)


def draw_growth(cells: gpd.GeoDataFrame, change_percent: pd.Series, label: str) -> Figure:
    """Map each area's change, on a scale whose middle is no change."""
    changes = change_percent.reindex(cells["place"]).to_numpy()
    widest = max(np.nanquantile(np.abs(changes), 0.98), _LEAST_GROWTH_SCALE)
    colours = ScalarMappable(Normalize(-widest, widest), "RdBu_r")
    return _draw_map(cells, changes, colours, label)


def _draw_map(
    cells: gpd.GeoDataFrame, values: FloatArray, colours: ScalarMappable, label: str
) -> Figure:
    figure = Figure(figsize=(5, 4.8))
    axes = figure.add_axes((0.01, 0.15, 0.98, 0.84), aspect="equal")
    axes.set_axis_off()
    west, south, east, north = cells.total_bounds
    outlines = [
        Path.make_compound_path(
            *(
                Path(np.reshape(ring, (-1, 2)), closed=True)
                for ring in rings_of(outline, np.array([west, south]))
            )
        )
        for outline in simplified_outlines(cells)
    ]
    fills = colours.to_rgba(values)
    fills[np.isnan(values)] = mpl.colors.to_rgba(_NO_DATA_COLOUR)
    shapes = PathCollection(outlines, facecolors=fills, edgecolors="#777777", linewidths=0.25)
    shapes.set_rasterized(len(cells) > _MOST_DRAWN_AREAS)
    axes.add_collection(shapes)
    axes.set(xlim=(0, east - west), ylim=(0, north - south))
    scale = figure.add_axes((0.15, 0.1, 0.7, 0.03))
    figure.colorbar(colours, cax=scale, orientation="horizontal", label=label)
    return figure
