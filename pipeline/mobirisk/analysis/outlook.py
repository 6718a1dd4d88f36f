"""Where the epidemic is and where it is going, as plain sentences."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from mobirisk.analysis.brief import Brief
from mobirisk.surveillance.outlook import Outlook
from mobirisk.surveillance.reproduction import Generation, mean_generation_days
from mobirisk.surveillance.series import DAYS_IN, REGION

# With fewer past forecasts, their record is mostly luck.
_FEWEST_FORECASTS = 8
# A slower change is not put as a time to double or halve.
_LONGEST_DOUBLING_DAYS = 120
# This is more than any weekday's effect, even that of a Monday which reports the weekend.
_LEAP_FACTOR = 3.5
_WELL_ABOVE = 1.25


def title_of_target(target: str) -> str:
    """Return what a heading calls a target."""
    return "The rate" if target == "value" else target.capitalize()


def amount(value: float, target: str) -> str:
    """Write a count or a rate, without digits that would feign precision."""
    if target != "value" and value >= 1:
        value = round(value)
    rounded = float(f"{value:.3g}" if value >= 1 else f"{value:.2g}")
    return f"{rounded:,.0f}" if rounded >= 100 else np.format_float_positional(rounded, 4, trim="-")


def whole_amount(value: float) -> str:
    """Write a count that may be negative, such as a gain."""
    return "−" * (round(value) < 0) + amount(abs(round(value)), "cases")


def day_in_words(date: pd.Timestamp) -> str:
    """Write a date as "3 January 2026"."""
    return f"{date.day} {date:%B %Y}"


def latest_trends(trend: pd.DataFrame) -> pd.DataFrame:
    """Return the last row of each target and location."""
    return trend.groupby(["target", "location"], sort=False).tail(1)


def latest_figures(outlook: Outlook) -> dict[str, dict[str, Any]]:
    """Return the region's last trend for each target, and the weights of the forecast's members."""
    figures = {}
    latest = latest_trends(outlook.trend[outlook.trend["location"] == REGION])
    for row in latest.assign(date=latest["date"].astype("str")).to_dict("records"):
        known = {name: value for name, value in row.items() if not pd.isna(value)}
        forecast = outlook.of_region.get(row["target"])
        figures[row["target"]] = known | {"weights": forecast.weights if forecast else {}}
    return figures


def outlook_sentences(outlook: Outlook, generation: Generation) -> list[str]:
    """Say of each target where it stands and what comes next, and then how sure that is."""
    latest = latest_trends(outlook.trend)
    of_region = latest[latest["location"] == REGION].set_index("target", drop=False)
    sentences = []
    for target, forecast in outlook.of_region.items():
        now = _trend_sentences(of_region.loc[target], forecast.series.period)
        now += _warning_of_leap(of_region.loc[target])
        ahead = _forecast_sentence(outlook.fans, target)
        sentences.append(f"{now} {ahead}{_at_todays_pace(outlook, of_region.loc[target])}")
    first = of_region.loc[next(iter(outlook.of_region))]
    sentences.append(_reproduction_sentence(first, generation))
    areas = latest[latest["location"] != REGION]
    if len(areas):
        sentences.append(_areas_sentence(areas[areas["target"] == areas["target"].iloc[0]]))
    sentences.append(_record_sentence(outlook, list(outlook.of_region)))
    return sentences


def outlook_brief(outlook: Outlook, targets: Sequence[str]) -> Brief:
    """Say the same of some targets for the first screen, with the count at which to look again."""
    latest = latest_trends(outlook.trend)
    of_region = latest[latest["location"] == REGION].set_index("target", drop=False)
    brief = Brief(stand=[], ahead=[], sure=[_record_sentence(outlook, targets)], bad_news=[])
    for target in targets:
        row = of_region.loc[target]
        brief["stand"].append(_trend_sentences(row, outlook.of_region[target].series.period))
        forecast = _forecast_sentence(outlook.fans, target, names_target=True)
        brief["ahead"].append(forecast + _at_todays_pace(outlook, row))
        if leap := _warning_of_leap(row):
            brief["bad_news"].append(leap.strip().replace("above that", "above the trend"))
    areas = latest[latest["location"] != REGION]
    if len(areas):
        brief["stand"].append(_areas_sentence(areas[areas["target"] == areas["target"].iloc[0]]))
    brief["action"] = [_when_to_look_again(outlook.fans, targets[0])]
    return brief


def _at_todays_pace(outlook: Outlook, row: pd.Series) -> str:
    """Give a rise's plain continuation if that lies well above the forecast, which damps it."""
    target = row["target"]
    last = outlook.fans[outlook.fans["target"] == target].iloc[-1]
    days_ahead = (last["date"] - row["date"]).days
    level = row["estimate"] * np.exp(row["growth_per_day"] * days_ahead)
    if outlook.of_region[target].series.period == "day":
        days_of_week = level * np.exp(-row["growth_per_day"] * np.arange(7))
        level = days_of_week.mean() if target == "value" else days_of_week.sum()
    if row["direction"] != "rising" or level < _WELL_ABOVE * last["median"]:
        return ""
    return (
        " That assumes that the rise slows or turns, as past ones mostly have. If today's pace "
        f"held, it would be about {amount(float(f'{level:.2g}'), target)}."
    )


def _when_to_look_again(fans: pd.DataFrame, target: str) -> str:
    forecast = fans[fans["target"] == target].dropna(subset="median")
    # The first row is the nowcast, and the second has mostly passed when a report is read.
    row = forecast.iloc[min(2, len(forecast) - 1)]
    subject = "a rate above" if target == "value" else "more than"
    unit = "" if target == "value" else f" {target}"
    return (
        f"Prepare for the top of the ranges above. If the {row['period']} ending "
        f"{day_in_words(row['date'])} has {subject} {amount(row['high_95'], target)}{unit}, the "
        "epidemic is outrunning this forecast."
    )


def change_in_words(growth_per_day: float, days: float) -> str:
    """Write the change over some days, as "a rise of 12%"."""
    change = np.expm1(growth_per_day * days)
    if abs(change) < 0.005:
        return "a change of 0%"
    return f"a {'rise' if change >= 0 else 'fall'} of {abs(change):,.0%}"


def _trend_sentences(row: pd.Series, period: str) -> str:
    target = row["target"]
    subject = "The rate is" if target == "value" else f"{target.capitalize()} are"
    unit = "month" if period == "month" else "week"
    low, change, high = (
        change_in_words(row[name], DAYS_IN[unit])
        for name in ("growth_low", "growth_per_day", "growth_high")
    )
    level = amount(row["estimate"], target) + ("" if target == "value" else f" a {period}")
    standing = f"about {level} on {day_in_words(row['date'])}"
    if row["direction"] == "unclear" and _is_too_sparse(row, period):
        return f"{subject} too few to show a trend, at less than one a {unit}."
    if row["direction"] == "unclear":
        return (
            f"{subject} not clearly rising or falling, at {standing}. The best estimate is "
            f"{change} a {unit}, but anything from {low} to {high} fits."
        )

    sizes = np.abs(np.expm1(row[["growth_low", "growth_high"]].to_numpy(float) * DAYS_IN[unit]))
    sentences = (
        f"{subject} {row['direction']}, by {change.split()[-1]} a {unit} (95% interval "
        f"{sizes.min():,.0%} to {sizes.max():,.0%}), and stood at {standing}."
    )
    days = np.log(2) / abs(row["growth_per_day"])
    if days <= _LONGEST_DOUBLING_DAYS:
        time = f"{days:.0f} days" if days < 18 else f"{days / 7:.0f} weeks"
        sentences += f" That pace would {'double' if row['growth_per_day'] > 0 else 'halve'} "
        sentences += f"{'it' if target == 'value' else 'them'} in {time}."
    return sentences


def _is_too_sparse(row: pd.Series, period: str) -> bool:
    """Tell whether counts are so near 0 that a change in per cent would mean nothing."""
    periods = 7 if period == "day" else 1
    return row["target"] != "value" and row["estimate"] * periods < 1


def _warning_of_leap(row: pd.Series) -> str:
    """Tell of a last count that was set aside as a backlog, since it may be an outbreak instead."""
    if not row["reported"] > _LEAP_FACTOR * row["estimate_high"] + 10:
        return ""
    return (
        f" The latest count, {amount(row['reported'], row['target'])}, is far above that. It is "
        "taken for a backlog, but if it is real, the epidemic is growing fast."
    )


def _forecast_sentence(fans: pd.DataFrame, target: str, *, names_target: bool = False) -> str:
    last = fans[fans["target"] == target].iloc[-1]
    low, median, high = (amount(last[name], target) for name in ("low_95", "median", "high_95"))
    against = ""
    if names_target:
        median = f"{median} for the rate" if target == "value" else f"{median} {target}"
        latest = fans[fans["target"] == target].dropna(subset="median").iloc[0]
        against = f", against {amount(latest['median'], target)} in the last whole {last['period']}"
    return (
        f"For the {last['period']} ending {day_in_words(last['date'])}, expect about {median} "
        f"({low} to {high}){against}."
    )


def _reproduction_sentence(row: pd.Series, generation: Generation) -> str:
    source = "the rate" if row["target"] == "value" else f"the {row['target']}"
    return (
        f"Going by {source}, each infected person infects {row['rt']:.2f} others (Rt; "
        f"{row['rt_low']:.2f} to {row['rt_high']:.2f}). That assumes "
        f"{mean_generation_days(generation):.3g} days from one infection to the next."
    )


def _areas_sentence(areas: pd.DataFrame) -> str:
    rising = (areas["direction"] == "rising").sum()
    falling = (areas["direction"] == "falling").sum()
    target = areas["target"].iloc[0]
    subject = "the rate is" if target == "value" else f"{target} are"
    unclear = len(areas) - rising - falling
    if unclear == len(areas):
        return f"No single one of the {len(areas):,} areas shows a clear direction."
    sentence = (
        f"Of the {len(areas):,} areas, {subject} clearly rising in {rising or 'none'} and clearly "
        f"falling in {falling or 'none'}."
    )
    return f"{sentence} In the other {unclear:,} it is unclear." if unclear else sentence


def record_by_target(backtest: pd.DataFrame) -> pd.DataFrame:
    """Sum up the region's past forecasts: their number, their relative error and their coverage."""
    by_target = backtest[backtest["location"] == REGION].groupby("target", sort=False)
    baseline = by_target["wis_baseline"].sum()
    columns = {
        "forecasts": by_target["reference_date"].nunique(),
        "relative_wis": by_target["wis"].sum() / baseline.where(baseline > 0),
        "covered_50": by_target["covered_50"].mean(),
        "covered_95": by_target["covered_95"].mean(),
    }
    return pd.DataFrame(columns).dropna()


def _record_sentence(outlook: Outlook, targets: Sequence[str]) -> str:
    records = record_by_target(outlook.backtest[outlook.backtest["target"].isin(targets)])
    records = records[records["forecasts"] >= _FEWEST_FORECASTS]
    if records.empty:
        return (
            "The counts are too short or too even to show how well past forecasts would have done."
        )
    record = records.iloc[0]
    subject = "the rate" if record.name == "value" else record.name
    gain = 1 - record["relative_wis"]
    sentences = (
        f"The last {record['forecasts']:.0f} forecasts of {subject} did {abs(gain):.0%} "
        f"{'better' if gain >= 0 else 'worse'} than assuming no change, and their 95% "
        f"ranges held the truth {record['covered_95']:.0%} of the time."
    )
    if not outlook.backtest_used_versions:
        sentences += (
            " They were tried on counts that had since been corrected, which flatters them."
        )
    return sentences
