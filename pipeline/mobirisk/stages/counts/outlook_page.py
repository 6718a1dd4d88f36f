"""The part of a report that leads with the trend and the forecast."""

from typing import TYPE_CHECKING, Any

from mobirisk.engine.artifact import Artifact
from mobirisk.engine.recipe import Job
from mobirisk.stages.counts.areas import AreaFacts
from mobirisk.stages.counts.plan import ForecastFacts

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

_AREAS_LISTED = 10


def outlook_content(
    job: Job, forecast: Artifact[ForecastFacts], areas: Artifact[AreaFacts] | None
) -> dict[str, Any]:
    """Save the figures, and return what `outlook.html` shows."""
    from mobirisk.analysis.outlook import record_by_target, title_of_target
    from mobirisk.report.outlook import draw_fan

    fans = forecast.read("fans")
    unit = fans["period"].iloc[0]
    heading = unit if fans["period"].nunique() == 1 else "period"
    charts = {}
    for target, fan in fans.groupby("target", sort=False):
        caption = f"{title_of_target(target)} in the whole region, and the forecast."
        charts[caption] = save_chart(job, f"forecast-{target}", draw_fan(fan))
    records = record_by_target(forecast.read("backtest")).rename(index=title_of_target)
    return {
        "sentences": forecast.facts.lines,
        "unit": unit,
        "heading": heading,
        "fans": charts,
        "titles": [title_of_target(target) for target in fans["target"].unique()],
        "weeks": _weeks_ahead(fans),
        "records": records.to_dict("index"),
        **_areas_now(job, forecast.read("trend"), areas, unit),
    }


def save_chart(job: Job, name: str, figure: "Figure") -> bytes:
    """Save a figure among the results, and return it as SVG."""
    from mobirisk.report.figure import save_figure

    save_figure(figure, job.folder / name)
    return (job.folder / f"{name}.svg").read_bytes()


def _weeks_ahead(fans: "pd.DataFrame") -> dict[str, list[dict[str, str] | None]]:
    """Return, for each date, each target's median and 95% range as text."""
    from mobirisk.analysis.outlook import amount, day_in_words

    targets = fans["target"].unique().tolist()
    weeks: dict[str, list[dict[str, str] | None]] = {}
    for row in fans.dropna(subset="median").sort_values("date", kind="stable").itertuples():
        cells = weeks.setdefault(day_in_words(row.date), [None] * len(targets))
        figures = {"median": row.median, "low": row.low_95, "high": row.high_95}
        cells[targets.index(row.target)] = {
            name: amount(value, row.target) for name, value in figures.items()
        }
    return weeks


def _areas_now(
    job: Job, trend: "pd.DataFrame", areas: Artifact[AreaFacts] | None, unit: str
) -> dict[str, Any]:
    """Return the maps and the list of the first target that is counted by area."""
    import numpy as np

    from mobirisk.analysis.outlook import amount, latest_trends, title_of_target
    from mobirisk.report.outlook import draw_growth, draw_rates
    from mobirisk.surveillance.series import DAYS_IN, REGION

    trend = trend[trend["location"] != REGION]
    if trend.empty:
        return {"areas": []}
    target = trend["target"].iloc[0]
    latest = latest_trends(trend[trend["target"] == target]).set_index("location")
    is_daily = (trend["date"].iloc[1] - trend["date"].iloc[0]).days == 1
    has_people = latest["per_100k"].notna().any()
    level = latest["per_100k" if has_people else "estimate"]
    level_title = title_of_target(target)
    if target != "value":
        level = level * (7 if is_daily else 1)
        level_title += f" a {unit}" + " in 100,000 people" * bool(has_people)
    growth = latest[["growth_per_day", "growth_low", "growth_high"]]
    percent = 100 * np.expm1(growth * DAYS_IN[unit])

    maps = {}
    names = latest.index.to_series()
    if areas and has_people:
        cells = areas.read("cells")
        names = areas.read("names")["name"].set_axis(cells["place"])
        rates = draw_rates(cells, level, level_title)
        maps[f"Where there are most {target} now. Grey areas have no counts."] = save_chart(
            job, "rates", rates
        )
        changes = draw_growth(cells, percent["growth_per_day"], f"Change in a {unit}, in per cent")
        maps[f"Where {target} are rising (red) and falling (blue)."] = save_chart(
            job, "growth", changes
        )

    listed = []
    for place in level.nlargest(_AREAS_LISTED).index:
        change, low, high = (f"{each:+,.0f}%".replace("-", "−") for each in percent.loc[place])
        listed.append(
            {
                "name": names[place],
                "level": amount(level[place], target),
                "change": change,
                "low": low,
                "high": high,
                "direction": latest.loc[place, "direction"],
            }
        )
    return {"areas": listed, "maps": maps, "level_title": level_title}
