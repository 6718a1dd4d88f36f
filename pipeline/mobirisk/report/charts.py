"""The report's small charts, each of which is narrow enough for a phone.

The arguments are named for the result tables that they take.
"""

from collections.abc import Mapping

import matplotlib.dates as mdates
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mobirisk.analysis.findings import title_of
from mobirisk.report.figure import COLOURS, with_colours

_GREY = "#767676"
_BAND_PERCENTILES = [10, 90]
# The scale reaches this far above the data, to leave room for the legend.
_HEADROOM = 1.25
# The histogram of generation times ends at this quantile, or without any, after this many days.
_LONGEST_GENERATION_QUANTILE = 0.99
_DEFAULT_LONGEST_GENERATION_D = 10


def start_chart(x_label: str, y_label: str) -> tuple[Figure, Axes]:
    """Return an empty chart. Its margins are fixed, which costs far less than a computed layout."""
    figure = Figure(figsize=(5, 3.4))
    axes = figure.add_axes((0.18, 0.15, 0.79, 0.82), xlabel=x_label, ylabel=y_label)
    axes.spines[["top", "right"]].set_visible(False)
    return figure, axes


def start_date_chart(y_label: str) -> tuple[Figure, Axes]:
    """Return an empty chart whose horizontal axis has dates."""
    figure, axes = start_chart("", y_label)
    locator = mdates.AutoDateLocator(minticks=2, maxticks=7)  # type: ignore[no-untyped-call]
    formatter = mdates.ConciseDateFormatter(locator)  # type: ignore[no-untyped-call]
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(formatter)
    return figure, axes


def _finish_chart(axes: Axes) -> None:
    """Start the scale at 0, and add the legend."""
    _, top = axes.get_ylim()
    axes.set_ylim(0, max(1, _HEADROOM * top))
    handles, _ = axes.get_legend_handles_labels()
    if handles:
        axes.legend(frameon=False, loc="upper right", fontsize=9)


def by_day_and_realisation(rows: pd.DataFrame, column: str) -> pd.DataFrame:
    """Spread out a column, with a row for each day and a column for each realisation."""
    return rows.pivot(index="day", columns="realisation", values=column)


def _draw_band(axes: Axes, realisations: pd.DataFrame, colour: str, label: str) -> None:
    """Draw the mean of the columns, within a band that holds the middle 80% of them."""
    low, high = np.percentile(realisations, _BAND_PERCENTILES, axis=1)
    axes.fill_between(realisations.index, low, high, color=colour, alpha=0.2, linewidth=0)
    axes.plot(realisations.mean(axis=1), color=colour, label=label)


def _infectious(curves: pd.DataFrame) -> pd.DataFrame:
    return curves[curves["compartment"] == "I"]


def draw_infectious(curves: pd.DataFrame) -> Figure:
    """Draw each model's number of infectious people."""
    figure, axes = start_chart("Day", "Infectious people")
    for colour, (model, rows) in with_colours(_infectious(curves).groupby("model", sort=False)):
        _draw_band(axes, by_day_and_realisation(rows, "people"), colour, title_of(model))
    _finish_chart(axes)
    return figure


def draw_burden(summary: pd.DataFrame) -> Figure:
    """Draw each realisation's days in quarantine against its infections."""
    figure, axes = start_chart("People infected", "Days in quarantine")
    for colour, (model, rows) in with_colours(summary.groupby("model", sort=False)):
        infected = rows["infected"]
        quarantine_days = rows["quarantine_days"]
        axes.scatter(infected, quarantine_days, s=22, c=colour, alpha=0.7, label=title_of(model))
    axes.set_xlim(left=0)
    _finish_chart(axes)
    return figure


def draw_rt(rt: pd.DataFrame) -> Figure:
    """Draw each model's reproduction number by day of infection."""
    figure, axes = start_chart("Day of infection", "Rt: people infected by each")
    axes.axhline(1, color="#888888", linewidth=0.8)
    for colour, (model, cohorts) in with_colours(rt.groupby("model", sort=False)):
        day = cohorts["day"]
        axes.fill_between(day, cohorts["rt_low"], cohorts["rt_high"], color=colour, alpha=0.2, lw=0)
        axes.plot(day, cohorts["rt"], ".-", color=colour, label=title_of(model))
    if rt.empty:
        axes.text(0.5, 0.3, "Too few finished infections", ha="center", transform=axes.transAxes)
    _finish_chart(axes)
    return figure


def draw_generations(times_by_model: Mapping[str, pd.Series]) -> Figure:
    """Draw each model's distribution of generation times, which are in days."""
    figure, axes = start_chart("Days from one infection to the next", "Per cent of infections")
    longest_d = max(
        np.nan_to_num(
            times_d.quantile(_LONGEST_GENERATION_QUANTILE), nan=_DEFAULT_LONGEST_GENERATION_D
        )
        for times_d in times_by_model.values()
    )
    # The shift keeps a whole number of days in its own bin, whichever way it was rounded.
    edges_d = np.arange(longest_d + 2) - 1e-9
    for colour, (model, times_d) in with_colours(times_by_model.items()):
        counts, _ = np.histogram(times_d, edges_d)
        per_cent = 100 * counts / max(len(times_d), 1)
        label = title_of(model)
        if len(times_d):
            label += f", mean {times_d.mean():.1f}"
        axes.stairs(per_cent, edges_d, color=colour, linewidth=1.5, label=label)
    _finish_chart(axes)
    return figure


def draw_plan(daily_infections: pd.DataFrame) -> Figure:
    """Draw the mean infections a day, from a column for each plan under its title."""
    figure, axes = start_chart("Day", "Infections a day")
    for colour, (title, infections) in with_colours(daily_infections.items(), (_GREY, *COLOURS)):
        axes.plot(infections, color=colour, label=title)
    _finish_chart(axes)
    return figure


def _of_first_model(daily: pd.DataFrame) -> pd.DataFrame:
    return daily[daily["model"] == daily["model"].iloc[0]]


def draw_beds(daily: pd.DataFrame) -> Figure:
    """Draw the first model's hospital beds by age group."""
    daily = _of_first_model(daily)
    figure, axes = start_chart("Day", "Hospital beds")
    for colour, (age_group, rows) in with_colours(daily.groupby("age", sort=False)):
        _draw_band(axes, by_day_and_realisation(rows, "hospital_beds"), colour, age_group)
    _finish_chart(axes)
    return figure


def draw_quarantine(daily: pd.DataFrame) -> Figure:
    """Draw the first model's people in quarantine by reason, and its tests."""
    daily = _of_first_model(daily)
    figure, axes = start_chart("Day", "People")
    all_ages = daily.groupby(["day", "realisation"]).sum(numeric_only=True)
    drawn = all_ages.filter(regex="^quarantined|tests")
    for colour, (column, people) in with_colours(drawn.items()):
        _draw_band(axes, people.unstack("realisation"), colour, column.replace("_", ": "))
    _finish_chart(axes)
    return figure


def draw_forms(curves: pd.DataFrame, seir_forms: pd.DataFrame) -> Figure:
    """Draw the number of infectious people in the simulated SEIR model, and in its equations."""
    figure, axes = start_chart("Day", "Infectious people")
    simulated = by_day_and_realisation(_infectious(curves), "people")
    _draw_band(axes, simulated, COLOURS[0], "stochastic")
    for colour, (form, rows) in with_colours(_infectious(seir_forms).groupby("form"), COLOURS[1:]):
        axes.plot(rows["day"], rows["people"], "--", color=colour, label=form.replace("_", " "))
    _finish_chart(axes)
    return figure
