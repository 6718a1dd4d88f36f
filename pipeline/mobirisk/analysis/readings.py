"""What each reading of the Valencia study does, and whether its level or its map does it.

A reading's whole effect is its paired difference from the base model. What its *map* adds is its
paired difference from a control in which every contact has the reading's own mean weight. The rest
is due to its *level*. The control's weight is constant in time too, so "the map" also covers any
drift of the mean weight during the epidemic.

All intervals are widened by Bonferroni's rule for their number, so that a table has a false verdict
at most one time in twenty.
"""

from typing import Any

import numpy as np
import pandas as pd

from mobirisk.analysis.findings import FEWEST_PAIRS
from mobirisk.analysis.paired import mean_interval

OUTCOMES = ("peak", "infected", "quarantine_days", "visitors_quarantined")
_FORMATS = dict.fromkeys(OUTCOMES, "+,.0f") | {"peak": "+.1f", "visitors_quarantined": "+.1%"}


def judge_readings(outcomes: pd.DataFrame) -> pd.DataFrame:
    """Return the table `readings`, from a row for each variant, model and realisation."""
    runs = {
        key: table.set_index("realisation")
        for key, table in outcomes.groupby(["variant", "model"], sort=False)
    }
    pairs = [(variant, model) for variant, model in runs if model != "spatial"]
    rows = []
    for variant, against in pairs:
        own = runs[variant, "spatial"]
        for outcome in OUTCOMES:
            differences = (own[outcome] - runs[variant, against][outcome]).dropna()
            row = {
                "variant": variant,
                "mean_weight": own["mean_weight"].mean(),
                "against": against,
                "outcome": outcome,
                "mean": own[outcome].mean(),
            }
            rows.append(row | _judge(differences, comparisons=len(pairs) * len(OUTCOMES)))
    return pd.DataFrame(rows)


def _judge(differences: pd.Series, comparisons: int) -> dict[str, Any]:
    low = np.nan
    high = np.nan
    if len(differences) >= FEWEST_PAIRS:
        estimate = mean_interval(differences, comparisons=comparisons)
        low = estimate["low"] or 0.0
        high = estimate["high"] or 0.0
    return {
        "difference": differences.mean(),
        "low": low,
        "high": high,
        "n": len(differences),
        "verdict": "lower" if high < 0 else "higher" if low > 0 else "unclear",
    }


def rows_of(readings: pd.DataFrame, outcome: str, against: str) -> pd.DataFrame:
    """Return one kind of comparison, indexed by variant."""
    is_wanted = (readings["outcome"] == outcome) & (readings["against"] == against)
    return readings[is_wanted].set_index("variant")


def of_maps(readings: pd.DataFrame, outcome: str) -> pd.DataFrame:
    """Return an outcome's change from the base model, for all variants but the constant weights."""
    return rows_of(readings, outcome, "base").loc[rows_of(readings, outcome, "constant").index]


def change_text(row: pd.Series) -> str:
    """Write a row's difference, with its interval if it has one."""
    form = _FORMATS[row["outcome"]]
    text = f"{row['difference']:{form}}" if row["n"] else "none"
    if not np.isnan(row["low"]):
        text += f" ({row['low']:{form}} to {row['high']:{form}})"
    return text.replace("-", "−")


def explanation(readings: pd.DataFrame) -> list[str]:
    """Say which readings lower the peak, whether their maps do it, and what quarantine does."""
    peak = of_maps(readings, "peak")
    if peak.empty:
        return ["All variants are constant weights, so there is no map to judge."]
    if peak["low"].isna().any():
        return [f"No reading can be judged from fewer than {FEWEST_PAIRS} realisations."]
    lowers = peak.index[peak["verdict"] == "lower"]
    raises = peak.index[peak["verdict"] == "higher"]
    return [
        f"Of {len(peak)} readings of the study's model, {len(lowers)} clearly lower the peak, as "
        f"the study reports, and {len(raises)} clearly raise it. We do not know which reading the "
        "authors used.",
        *_level_sentences(readings, lowers),
        *_quarantine_sentences(readings, lowers),
    ]


def _level_sentences(readings: pd.DataFrame, lowers: pd.Index) -> list[str]:
    if lowers.empty:
        return []
    peak = of_maps(readings, "peak").loc[lowers]
    by_map = rows_of(readings, "peak", "constant").loc[lowers]
    by_level = peak["difference"] - by_map["difference"]
    by_map_too = (by_map["verdict"] == "lower").sum()
    sentences = (
        f"Those that lower it give the average contact a weight of {_span(peak['mean_weight'])}, "
        f"where the base model gives 1. The peak changes by {peak['difference'].mean():+.1f} "
        f"people in them, and by {by_level.mean():+.1f} if every contact simply gets that weight, "
        "with no map at all. The map itself clearly adds to the fall in "
        f"{by_map_too or 'none'} of them."
    )
    return [sentences.replace("-", "−")]


def _span(values: pd.Series) -> str:
    lowest = f"{values.min():.2f}"
    highest = f"{values.max():.2f}"
    return lowest if lowest == highest else f"{lowest} to {highest}"


def _quarantine_sentences(readings: pd.DataFrame, lowers: pd.Index) -> list[str]:
    if lowers.empty:
        return []
    verdicts = of_maps(readings, "quarantine_days").loc[lowers, "verdict"]
    return [
        "The study explains its lower peak by more quarantine. Of the readings that lower the "
        f"peak, {(verdicts == 'higher').sum() or 'none'} have clearly more quarantine, and "
        f"{(verdicts == 'lower').sum() or 'none'} clearly less."
    ]


def page_rows(readings: pd.DataFrame) -> list[dict[str, Any]]:
    """Return each variant's figures as text, from the lowest mean weight to the highest."""
    rows = []
    for _, own in readings.sort_values("mean_weight", kind="stable").groupby("variant", sort=False):
        changes = {
            f"{row['outcome']} {row['against']}": (change_text(row), row["verdict"] != "unclear")
            for _, row in own.iterrows()
        }
        first = own.iloc[0]
        rows.append({"title": first["reading"], "weight": first["mean_weight"], "changes": changes})
    return rows


def reading_lines(readings: pd.DataFrame) -> list[str]:
    """Write the changes in the peak as lines for a terminal."""
    rows = page_rows(readings)
    width = max(len(row["title"]) for row in rows)
    lines = [f"{'Reading':<{width}}  Weight  {'Change in the peak':<26}Of that, by the map"]
    for row in rows:
        in_all, _ = row["changes"]["peak base"]
        by_map, _ = row["changes"].get("peak constant", ("", False))
        line = f"{row['title']:<{width}}  {row['weight']:>6.2f}  {in_all:<26}{by_map}"
        lines.append(line.strip())
    lines.append(f"The intervals allow for all {len(readings)} comparisons in the table readings.")
    return lines
