"""The charts of a city that follows counts."""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import StrMethodFormatter

from mobirisk.report.charts import start_date_chart
from mobirisk.report.figure import COLOURS

_COLOUR_OF_OPTION = {
    "none": "#333333",
    "light": COLOURS[5],
    "middle": COLOURS[0],
    "strong": COLOURS[2],
}
_DAYS_BEFORE_OPTIONS = 56
LABELS = {
    "infections": "Infections a day",
    "ever_infected": "Residents infected so far",
    "admissions": "Admissions a day",
    "hospital_beds": "Hospital beds in use",
    "transmission_factor": "Factor on transmission",
}


def draw_quantity(
    situation: pd.DataFrame, quantity: str, last_date: pd.Timestamp, capacity: int | None
) -> Figure:
    """Draw one quantity with its interval, and any level to hold it against."""
    rows = situation[situation["quantity"] == quantity]
    level = {"hospital_beds": capacity, "transmission_factor": 1}.get(quantity)
    figure, axes = start_date_chart(LABELS[quantity])
    _draw_range(axes, rows, COLOURS[0], None)
    axes.axvline(last_date, color="#767676", linewidth=0.8, linestyle=":")
    if level is not None:
        axes.axhline(level, color=COLOURS[1], linewidth=1, linestyle="--")
    _finish(axes)
    return figure


def draw_fit(fit: pd.DataFrame, target: str, follows: str) -> Figure:
    """Draw one target's weekly counts, and the model's. `follows` is the target that steered."""
    fit = fit[fit["target"] == target]
    figure, axes = start_date_chart(f"{target.capitalize()} a week")
    axes.plot(fit["date"], fit["counted"], ".", color="#333333", label="Counted")
    if target != follows:
        axes.plot(fit["date"], fit["unscaled"], color=COLOURS[1], label="Simulated, not steered")
    else:
        axes.plot(fit["date"], fit["fitted"], color=COLOURS[0], label="Simulated, steered")
    _finish(axes)
    # The legend gets a strip of its own above the highest count.
    axes.set_ylim(top=1.05 * axes.get_ylim()[1])
    axes.legend(frameon=False, fontsize=9, loc="upper center", ncols=2)
    return figure


def draw_options(
    curves: pd.DataFrame,
    quantity: str,
    advice: pd.DataFrame,
    last_date: pd.Timestamp,
    capacity: int | None,
) -> Figure:
    """Draw each option's median, with the intervals of doing nothing and of the advised one."""
    figure, axes = start_date_chart(LABELS[quantity])
    capacity = capacity if quantity == "hospital_beds" else None
    curves = curves[curves["quantity"] == quantity]
    curves = curves[curves["date"] >= last_date - pd.Timedelta(days=_DAYS_BEFORE_OPTIONS)]
    with_interval = {"none", *advice["plan"][advice["chosen"]]}
    axes.axvspan(advice["start"].iloc[0], advice["end"].iloc[0], color="#f3f3f3", zorder=0)
    for name, rows in reversed(list(curves.groupby("plan", sort=False))):
        title = "Nothing new" if name == "none" else name.capitalize()
        if name in with_interval:
            _draw_range(axes, rows, _COLOUR_OF_OPTION[name], title)
        else:
            axes.plot(rows["date"], rows["median"], color=_COLOUR_OF_OPTION[name], label=title)
    if capacity is not None:
        axes.axhline(capacity, color=COLOURS[1], linewidth=1, linestyle="--", label="Capacity")
    # The far end of an interval must not flatten the curves.
    axes.set_ylim(top=min(axes.get_ylim()[1], 2.5 * max(curves["median"].max(), capacity or 0, 1)))
    _finish(axes)
    axes.legend(frameon=False, fontsize=9, loc="upper left", reverse=True)
    return figure


def _draw_range(axes: Axes, rows: pd.DataFrame, colour: str, label: str | None) -> None:
    axes.fill_between(
        rows["date"], rows["low"], rows["high"], color=colour, alpha=0.15, linewidth=0
    )
    axes.plot(rows["date"], rows["median"], color=colour, label=label)


def _finish(axes: Axes) -> None:
    axes.set_ylim(0, 1.1 * axes.get_ylim()[1])
    axes.yaxis.set_major_formatter(StrMethodFormatter("{x:,.10g}"))
