"""How often each map finds a dangerous place, and what closing that place averts."""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mobirisk.analysis.power import RELIABLE_SHARE
from mobirisk.report.figure import with_colours

_LINE_OF_MAP = {"infections": "o-", "contacts": "x:"}


def draw_power(power: pd.DataFrame) -> Figure:
    """Draw the table `power`. The second panel is left out if no place could be closed."""
    has_closures = power["averted"].notna().any()
    figure = Figure(figsize=(5 + 4.5 * has_closures, 4.9), layout="constrained")
    panels = figure.subplots(1, 1 + int(has_closures), squeeze=False)[0]
    panels[0].axhline(100 * RELIABLE_SHARE, color="#cccccc", linewidth=0.8)
    panels[0].set(ylabel="Per cent of epidemics in which it is named", ylim=(-3, 103))
    for colour, (size, place) in with_colours(power.groupby("size", sort=False)):
        share = f"{100 * place['contact_share'].iloc[0]:.2g}% of contacts"
        for map_name, line in _LINE_OF_MAP.items():
            rows = place[place["map"] == map_name]
            label = f"{size.capitalize()} place ({share}), by the map of {map_name}"
            panels[0].plot(rows["factor"], 100 * rows["found"], line, color=colour, label=label)
            if has_closures:
                _draw_averted(panels[1], rows, line, colour)

    factors = power["factor"].unique()
    for axes in panels:
        axes.set(xscale="log", xlabel="Times as dangerous as other places")
        axes.set_xticks(factors, [f"{factor:g}" for factor in factors])
        axes.minorticks_off()
        axes.spines[["top", "right"]].set_visible(False)
    figure.legend(loc="outside lower center", ncols=len(panels), frameon=False, fontsize=9)
    return figure


def _draw_averted(axes: Axes, rows: pd.DataFrame, line: str, colour: str) -> None:
    axes.plot(rows["factor"], rows["averted"], line, color=colour)
    axes.vlines(rows["factor"], rows["averted_low"], rows["averted_high"], color=colour, lw=1)
    axes.set_ylabel("Infections averted by closing it once named")
