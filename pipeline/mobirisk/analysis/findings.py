"""A run's findings, as numbers and as plain sentences.

A "model" here is a value of the result tables' `model` column: first the baseline, and then each
change to it, such as the closures or the policies.
"""

import math
from dataclasses import dataclass

import pandas as pd

from mobirisk.analysis.hot_spots import FEWEST_REALISATIONS
from mobirisk.analysis.paired import Estimate, describe, mean_interval, paired_difference, within
from mobirisk.arrays import FloatArray
from mobirisk.interventions.effects import COSTS

# The columns of the `summary` table that models are compared on, and what sentences call them.
OUTCOMES = {"peak": "peak", "infected": "total infected", "quarantine_days": "quarantine days"}
COST_TITLES = {
    "kept_away_h": "Hours kept away",
    "home_working_h": "Hours working from home",
    "moved_h": "Hours spent elsewhere",
    "masked_h": "Hours in masks",
    "clean_air_m3": "m³ of clean air",
    "doses": "Doses",
}
_MODEL_TITLES = {
    "spatial": "Spatio-temporal model",
    "seir": "SEIR model",
    "ibm": "Individual-based model",
    "closed": "With closures",
    "policies": "With policies",
    "observed": "Observed cases",
}
_CHANGE_TITLES = {
    "spatial": "Calculating with each contact weighted by its cell's risk",
    "closed": "Closing streets",
    "policies": "Following the policies",
}

# With fewer, equal differences are common by chance, and give an interval of no width. Ours.
FEWEST_PAIRS = 5
# An epidemic is still going if its last week holds this share of its infections. Ours.
_STILL_GOING_SHARE = 0.05
_LAST_WEEK_DAYS = 7
_BUSIEST_CELLS = 5


@dataclass(frozen=True)
class ModelComparison:
    """Estimates by model, and then by outcome."""

    means: dict[str, dict[str, Estimate]]
    differences: dict[str, dict[str, Estimate]]
    """Each later model's paired difference from the baseline."""

    @property
    def baseline(self) -> str:
        """The name of the first model."""
        return next(iter(self.means))


def title_of(model: str) -> str:
    """Return what the report calls a model."""
    return _MODEL_TITLES.get(model, f"{model.capitalize()} model")


def compare_models(summary: pd.DataFrame, people: int) -> ModelComparison:
    """Compare the models of a `summary` table, which has a row for each model and realisation."""
    tables = dict(list(summary.groupby("model", sort=False)))
    highest = {
        "peak": people,
        "infected": people,
        "quarantine_days": math.inf,
        "peak_day": math.inf,
    }
    means = {}
    for model, table in tables.items():
        means[model] = {
            outcome: within(mean_interval(table[outcome]), lowest=0, highest=most)
            for outcome, most in highest.items()
        }
    baseline, *changed_models = tables
    differences = {}
    for model in changed_models:
        differences[model] = {
            outcome: within(
                paired_difference(tables[model], tables[baseline], outcome),
                lowest=-means[baseline][outcome]["mean"],
            )
            for outcome in OUTCOMES
        }
    return ModelComparison(means, differences)


def headline_sentences(comparison: ModelComparison) -> list[str]:
    """Give every mean and difference briefly, for the terminal."""
    sentences = []
    for model, estimates in comparison.means.items():
        mean = _point_estimates(estimates)
        sentences.append(
            f"{title_of(model)}: peak {mean['peak']:,.1f} on day {mean['peak_day']:.0f}, "
            f"{mean['infected']:,.1f} infected, {mean['quarantine_days']:,.0f} quarantine days "
            f"(means of {estimates['peak']['n']})."
        )
    for model, estimates in comparison.differences.items():
        contrast = f"{title_of(model).removesuffix(' model')} minus {comparison.baseline}"
        for outcome, estimate in estimates.items():
            sentences.append(f"{contrast}, {OUTCOMES[outcome]}: {describe(estimate)}.")
    return sentences


def size_sentence(comparison: ModelComparison, *, people: int, days: int) -> str:
    """Say how many people the baseline infects."""
    infected = comparison.means[comparison.baseline]["infected"]["mean"]
    return (
        f"In the simulated epidemic, {infected:,.0f} of {people:,} people are infected in "
        f"{days:,} days, on average."
    )


def peak_sentence(comparison: ModelComparison) -> str:
    """Give the baseline's peak, and its days in quarantine."""
    mean = _point_estimates(comparison.means[comparison.baseline])
    peak = f"The peak comes around day {mean['peak_day']:.0f}, with {mean['peak']:,.0f} infectious."
    if not mean["quarantine_days"]:
        return peak
    return f"{peak} People spend {mean['quarantine_days']:,.0f} days in quarantine in all."


def _point_estimates(estimates: dict[str, Estimate]) -> dict[str, float]:
    return {outcome: estimate["mean"] for outcome, estimate in estimates.items()}


def change_sentences(comparison: ModelComparison) -> dict[str, str]:
    """Say what each change to the baseline does, by the name of its model."""
    sentences = {}
    for model, difference in comparison.differences.items():
        verdict = _verdict(difference["infected"], is_intervention=model != "spatial")
        sentences[model] = (
            f"{_CHANGE_TITLES[model]} {verdict}. The number infected changes by "
            f"{describe(difference['infected'])}, and the peak by {describe(difference['peak'])}."
        )
    return sentences


def _verdict(change: Estimate, *, is_intervention: bool) -> str:
    low = change["low"]
    high = change["high"]
    if low is None or high is None or change["n"] < FEWEST_PAIRS:
        return f"cannot be judged from fewer than {FEWEST_PAIRS} realisations"
    if low > 0 and is_intervention:
        return "does harm: more people are infected"
    if low > 0:
        return "leads to more infections"
    if high < 0:
        return "leads to fewer infections"
    return "makes no clear difference"


def closure_cost_sentence(costs: pd.DataFrame, change: Estimate) -> str:
    """Weigh the `closure_costs` table against the closures' `change` in the number infected."""
    mean = costs.groupby("realisation")[["detour_min", "trips_cancelled"]].sum().mean()
    cost = (
        f"The closures cost {mean['detour_min']:,.0f} minutes of detour and "
        f"{mean['trips_cancelled']:,.0f} cancelled trips"
    )
    if change["high"] is None or change["high"] >= 0 or change["n"] < FEWEST_PAIRS:
        return f"{cost}, and these runs do not show that they avert any infection."
    averted = -change["mean"]
    return (
        f"{cost}: {mean['detour_min'] / averted:,.0f} minutes and "
        f"{mean['trips_cancelled'] / averted:,.0f} trips for each infection averted."
    )


def policy_cost_sentence(costs: pd.DataFrame, rates_h: FloatArray, person_weeks: float) -> str:
    """Give the totals of the `policy_costs` table, and what they come to for one person.

    `rates_h` has the hours of normal life that one unit of each of COSTS is worth.
    """
    mean = costs.groupby("realisation")[list(COSTS)].sum().mean()
    hours_a_week = mean @ rates_h / person_weeks
    amounts = [f"{mean[cost]:,.0f} {COST_TITLES[cost].lower()}" for cost in COSTS if mean[cost]]
    breakdown = f" ({', '.join(amounts)})" if amounts else ""
    return (
        f"The policies cost each person {hours_a_week:.1f} hours of normal life a week{breakdown}. "
        "Nobody walks again, so meetings in the street stay as they were."
    )


def beds_sentences(daily: pd.DataFrame, capacity: int) -> list[str]:
    """Compare each model's peak in hospital with the number of beds."""
    return [
        f"{title_of(model)}: hospitals need {peaks.mean():,.0f} beds at the peak, and more than "
        f"their {capacity:,} in {(peaks > capacity).sum()} of {len(peaks)} realisations."
        for model, peaks in _peak_beds(daily).groupby("model", sort=False)
    ]


def beds_warning(daily: pd.DataFrame, capacity: int) -> list[str]:
    """Warn if the beds ever run out in the town as it is run, which is with any policies."""
    peaks = _peak_beds(daily)
    has_policies = "policies" in peaks.index.get_level_values("model")
    own = peaks["policies" if has_policies else daily["model"].iloc[0]]
    if own.max() <= capacity:
        return []
    return [
        f"With {'the policies' if has_policies else 'no action'}, the {capacity:,} hospital beds "
        f"run out in {(own > capacity).sum()} of {len(own)} simulated epidemics."
    ]


def _peak_beds(daily: pd.DataFrame) -> pd.Series:
    # The table has a row for each age group.
    beds = daily.groupby(["model", "realisation", "day"], sort=False)["hospital_beds"].sum()
    return beds.groupby(["model", "realisation"], sort=False).max()


def care_sentence(daily: pd.DataFrame) -> str:
    """Give the baseline's mean deaths, peak in hospital, and tests."""
    baseline = daily[daily["model"] == daily["model"].iloc[0]]
    all_ages = baseline.groupby(["realisation", "day"])[["deaths", "hospital_beds", "tests"]].sum()
    total = all_ages.groupby("realisation").sum().mean()
    peak = all_ages.groupby("realisation").max().mean()
    return (
        f"On average {total['deaths']:,.0f} people die, at most {peak['hospital_beds']:,.0f} "
        f"hospital beds are in use at once, and {total['tests']:,.0f} tests are taken."
    )


def unfinished_sentences(transmissions: pd.DataFrame, days: int) -> list[str]:
    """Warn if any model's last week still holds a good part of its infections."""
    in_last_week = transmissions["time_d"] >= days - _LAST_WEEK_DAYS
    is_late_spread = in_last_week & (transmissions["layer"] != "seed")
    late_share = is_late_spread.groupby(transmissions["model"]).mean()
    if late_share.max() < _STILL_GOING_SHARE:
        return []
    return [
        "The epidemic is still going on the last day. Its totals would grow, and what seems to "
        "avert infections may only delay them."
    ]


def place_sentences(hot_spots: pd.DataFrame, cells: int, realisations: int | None) -> list[str]:
    """Say where the susceptible and the infectious meet, and which cells are hot spots.

    `hot_spots` has the busiest cell first. For an observed outbreak, `realisations` is None.
    """
    if hot_spots["observed"].sum() == 0:
        return [
            "No cell that can be shown has a contact between a susceptible and an infectious "
            "person."
        ]
    return [_busiest_sentence(hot_spots, cells), _hot_spot_sentence(hot_spots, realisations)]


def _busiest_sentence(hot_spots: pd.DataFrame, cells: int) -> str:
    # More than a quarter of the cells would hold a large share wherever the contacts were.
    count = max(1, min(_BUSIEST_CELLS, cells // 4))
    busiest = hot_spots.iloc[:count]
    return (
        f"The busiest {len(busiest)} of {cells:,} cells hold {busiest['share'].sum():.0%} of the "
        "contacts between susceptible and infectious people. "
        f"The first is {_cell_label(busiest.iloc[0])}."
    )


def _hot_spot_sentence(hot_spots: pd.DataFrame, realisations: int | None) -> str:
    if realisations is not None and realisations < FEWEST_REALISATIONS:
        return f"Finding hot spots takes {FEWEST_REALISATIONS} or more realisations."
    significant = hot_spots[hot_spots["significant"]]
    if significant.empty:
        return "No cell is a hot spot: none stands out by more than chance explains."
    clearest = significant.loc[significant["rr_low"].idxmax()]
    are_hot = "cells are hot spots" if len(significant) > 1 else "cell is a hot spot"
    return (
        f"{len(significant):,} {are_hot}. The clearest is {_cell_label(clearest)}, where a contact "
        f"is {clearest['rr']:.2f} times as likely as elsewhere to be with somebody infectious "
        f"(95% interval {clearest['rr_low']:.2f} to {clearest['rr_high']:.2f}). "
        "That need not mean that they were infected there."
    )


def _cell_label(spot: pd.Series) -> str:
    if spot["name"]:
        return f"cell {spot['cell']} ({spot['name']})"
    return f"cell {spot['cell']}"


def forecast_sentences(forecasts: pd.DataFrame) -> list[str]:
    """Say whether one window's risk map forecasts the next better than a flat map does."""
    deviance = forecasts["deviance"].sum()
    flat_deviance = forecasts["deviance_flat"].sum()
    if flat_deviance == 0:
        return []
    direction = "lower (better)" if deviance < flat_deviance else "higher (worse)"
    return [
        "As a forecast of the next window's contacts, the risk map has a deviance "
        f"{abs(deviance / flat_deviance - 1):.1%} {direction} than that of assuming the same risk "
        "everywhere."
    ]


def map_skill_sentences(forecasts: pd.DataFrame) -> list[str]:
    """Say the same for the first screen."""
    if forecasts["deviance_flat"].sum() == 0:
        return []
    is_better = forecasts["deviance"].sum() < forecasts["deviance_flat"].sum()
    return [
        f"From one part of a day to the next, the map predicts {'' if is_better else 'no '}better "
        "than treating all places alike."
    ]
