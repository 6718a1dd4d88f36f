"""How often a map finds a dangerous place, and what closing it averts, as a table and in words.

The intervals of what is averted are widened by Bonferroni's rule for the number of rows.
"""

from typing import Any

import pandas as pd
from scipy.stats import binomtest

from mobirisk.analysis.paired import mean_interval

RELIABLE_SHARE = 0.8
"""A map is said to find a place if it does so in this share of the epidemics, as is usual."""
_KEYS = ["size", "cell", "contact_share", "factor", "map"]
_MAP_IN_WORDS = {
    "infections": "A map of infections for each contact",
    "contacts": "The usual map, of where the susceptible meet the infectious,",
}


def power_table(outbreaks: pd.DataFrame) -> pd.DataFrame:
    """Return the table `power`, from a row for each place, factor, map and epidemic."""
    groups = outbreaks.groupby(_KEYS, sort=False)
    rows = [
        dict(zip(_KEYS, key, strict=True)) | _summary(own, comparisons=len(groups))
        for key, own in groups
    ]
    return pd.DataFrame(rows)


def _summary(outbreaks: pd.DataFrame, comparisons: int) -> dict[str, Any]:
    found = outbreaks.dropna(subset="day")
    interval = binomtest(len(found), len(outbreaks)).proportion_ci(method="wilson")
    flat_deviance = outbreaks["deviance_flat"].sum()
    row = {
        "outbreaks": len(outbreaks),
        "infected": outbreaks["infected"].mean(),
        "found": len(found) / len(outbreaks),
        "found_low": interval.low,
        "found_high": interval.high,
        **found[["day", "contacts_there", "infections_so_far"]].median(),
        "names_another": outbreaks["names_another"].mean(),
        "names_any": (outbreaks["names_another"] | outbreaks["day"].notna()).mean(),
        "forecast_gain": 1 - outbreaks["deviance"].sum() / flat_deviance if flat_deviance else 0.0,
    }
    for name in ("averted", "averted_if_known"):
        gain = mean_interval(outbreaks[name], comparisons=comparisons)
        row |= {name: gain["mean"], f"{name}_low": gain["low"], f"{name}_high": gain["high"]}
    return row | {"trips_cancelled": outbreaks["trips_cancelled"].iloc[0]}


def answer_sentences(power: pd.DataFrame, people: int, contacts_per_day: float) -> list[str]:
    """Say in plain words whether a risk map can help."""
    null = power[power["factor"] == 1].drop_duplicates("map").set_index("map")
    planted = power[power["factor"] > 1]
    sentences = [
        f"Here {people:,} people have {contacts_per_day:,.0f} contacts a day, and an epidemic "
        f"infects about {null['infected'].iloc[0]:,.0f} of them. A map counts as finding a place "
        f"if it does so in {RELIABLE_SHARE:.0%} of the epidemics."
    ]
    for map_name, subject in _MAP_IN_WORDS.items():
        own = planted[planted["map"] == map_name]
        if own["found"].max() < RELIABLE_SHARE:
            sentences.append(
                f"{subject} finds no place, even one that is {own['factor'].max():g} times as "
                f"dangerous as the rest. At best it names it in {own['found'].max():.0%} of the "
                "epidemics."
            )
            continue
        sentences.append(f"{subject} can find a dangerous place.")
        sentences += [_place_sentence(rows) for _, rows in own.groupby("size", sort=False)]
    false_alarms = (null["names_any"] * null["outbreaks"]).round()
    sentences.append(
        f"With no dangerous place, the map of infections names one in "
        f"{false_alarms['infections']:.0f} of {null['outbreaks'].iloc[0]} epidemics, and the usual "
        f"map in {false_alarms['contacts']:.0f}."
    )
    sentences += _harm_of_closing(power)
    sentences.append(
        "All this assumes that every contact and every infection is known at once. With less, a "
        "place must be more dangerous still."
    )
    return sentences


def _harm_of_closing(power: pd.DataFrame) -> list[str]:
    """Warn if closing a place that is no more dangerous than others clearly adds infections."""
    harmful = power[(power["factor"] == 1) & (power["averted_if_known_high"] < 0)]
    if harmful.empty:
        return []
    row = harmful.iloc[0]
    return [
        f"Closing a {row['size']} place that is not dangerous does harm. It adds "
        f"{-row['averted_if_known']:,.0f} infections ({-row['averted_if_known_high']:,.0f} to "
        f"{-row['averted_if_known_low']:,.0f})."
    ]


def _place_sentence(rows: pd.DataFrame) -> str:
    """Say of one place and map how dangerous it must be, from its rows by rising factor."""
    first = rows.iloc[0]
    percent = f"{100 * first['contact_share']:.2g}%"
    place = f"A {first['size']} place, with {percent} of the contacts,"
    reliable = rows[rows["found"] >= RELIABLE_SHARE]
    if reliable.empty:
        last = rows.iloc[-1]
        return (
            f"{place} is found in only {last['found']:.0%} of the epidemics even if it is "
            f"{last['factor']:g} times as dangerous."
        )
    row = reliable.iloc[0]
    weaker = rows[rows["factor"] < row["factor"]]
    sentence = (
        f"{place} is found if it is {row['factor']:g} times as dangerous as the rest, typically "
        f"after {row['day']:.0f} days and {row['infections_so_far']:,.0f} infections."
    )
    if len(weaker):
        below = weaker.iloc[-1]
        sentence += f" At {below['factor']:g} times it is found in {below['found']:.0%}."
    return sentence + _closing_sentence(rows)


def _closing_sentence(rows: pd.DataFrame) -> str:
    if rows["averted"].isna().all():
        return ""
    # A gain counts only if every greater danger shows one too.
    pays = rows[(rows["averted_low"] > 0)[::-1].cummin()[::-1]]
    if pays.empty:
        return " Closing it once it is named is not shown to pay."
    row = pays.iloc[0]
    return (
        f" Closing it once it is named clearly pays from {row['factor']:g} times, where that "
        f"averts {row['averted']:,.0f} infections ({row['averted_low']:,.0f} to "
        f"{row['averted_high']:,.0f}) and cancels {row['trips_cancelled']:,.0f} trips a day."
    )
