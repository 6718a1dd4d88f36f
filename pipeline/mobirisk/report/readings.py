"""The figure that separates a reading's level from its map."""

import pandas as pd
from matplotlib.figure import Figure

from mobirisk.analysis.readings import of_maps, rows_of
from mobirisk.report.figure import COLOURS

_GREY = "#777777"


def draw_level_and_map(readings: pd.DataFrame) -> Figure:
    """Draw each reading's change in the peak against its mean weight, over the line of constants.

    A reading that lies on the line does nothing that its mean weight alone would not do.
    """
    points = of_maps(readings, "peak").sort_values("mean_weight")
    figure = Figure(figsize=(6.4, 4.6 + 0.19 * len(points)), layout="constrained")
    axes = figure.subplots()
    axes.axhline(0, color="#cccccc", linewidth=0.8)
    axes.axvline(1, color="#cccccc", linewidth=0.8)
    line = _constants(readings)
    axes.plot(line.index, line, color=_GREY, label="One weight for all contacts, with no map")

    axes.vlines(points["mean_weight"], points["low"], points["high"], color=COLOURS[0], lw=1)
    for number, point in enumerate(points.itertuples(), start=1):
        axes.plot(point.mean_weight, point.difference, "o", color=COLOURS[0], ms=5)
        # Neighbours may coincide, so their numbers stand at alternate ends of their intervals.
        end, offset = (point.high, 3) if number % 2 else (point.low, -11)
        anchor = (point.mean_weight, point.difference if pd.isna(end) else end)
        axes.annotate(str(number), anchor, (0, offset), textcoords="offset points", ha="center")
        axes.plot([], [], " ", label=f"{number}  {point.reading}")

    axes.set_xlabel("Mean weight of a contact between a susceptible and an infectious person")
    axes.set_ylabel("Change in the peak, in people")
    axes.spines[["top", "right"]].set_visible(False)
    figure.legend(loc="outside lower center", frameon=False, fontsize=9)
    return figure


def _constants(readings: pd.DataFrame) -> pd.Series:
    """Return the change in the peak by weight, in the controls and in each reading's constant."""
    in_all = rows_of(readings, "peak", "base")
    by_map = rows_of(readings, "peak", "constant")["difference"]
    by_level = in_all["difference"].sub(by_map, fill_value=0)
    return by_level.groupby(in_all["mean_weight"]).mean()
