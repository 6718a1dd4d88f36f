"""The run's headline: each model's outcome, and their paired difference."""

from typing import Any

import pandas as pd

from mobirisk.analysis.paired import describe, mean_interval, paired_difference

MODEL_NAMES = {"base": "Base model", "spatial": "Spatio-temporal model"}
OUTCOMES = {"peak": "peak", "infected": "total infected", "quarantine_days": "quarantine days"}


def compare_models(summary: pd.DataFrame) -> dict[str, Any]:
    """Return `means` by model, the spatial minus base `difference`, and a `headline` of both."""
    models = dict(list(summary.groupby("model", sort=False)))
    means = {
        model: {column: mean_interval(table[column]) for column in [*OUTCOMES, "peak_day"]}
        for model, table in models.items()
    }
    headline = [
        f"{MODEL_NAMES[model]}: peak {mean['peak']['mean']:,.1f} on day "
        f"{mean['peak_day']['mean']:.0f}, {mean['infected']['mean']:,.1f} infected, "
        f"{mean['quarantine_days']['mean']:,.0f} quarantine days (means of {mean['peak']['n']})."
        for model, mean in means.items()
    ]
    difference = {}
    if "spatial" in models:
        difference = {c: paired_difference(models["spatial"], models["base"], c) for c in OUTCOMES}
        headline += [
            f"Spatio-temporal minus base, {OUTCOMES[column]}: {describe(estimate)}."
            for column, estimate in difference.items()
        ]
    return {"means": means, "difference": difference, "headline": headline}
