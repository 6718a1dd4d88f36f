"""The ways in which one can read the Valencia study's spatio-temporal model.

The study weights each contact by its cell's relative risk (RR), and calls the weighted network G*.
Its slides do not say which summary of the fitted model is the RR, how that model's priors are set,
or exactly which contacts are weighted. A *reading* settles those choices. We do not know which one
the authors used.
"""

from typing import Literal

from mobirisk.frozen import Frozen

Statistic = Literal["estimate", "median", "fixed_effects", "raw_ratio", "constant"]


class Reading(Frozen):
    """How a window's counts become weights, and what those weights act on."""

    statistic: Statistic = "estimate"
    """The "estimate" is the RR of the table `risk`, whose fitted total equals the count."""
    constant: float = 1.0
    """The weight of every contact, if the statistic is "constant"."""
    highest: float | None = None
    fixes_sigma: bool = False
    """Whether the random effects' standard deviation is held at 1, and not estimated."""
    uses_same_window: bool = False
    """Whether a window is weighted by its own RR, and not by that of the window before."""
    uses_pairs_before: bool = False
    """Whether infection passes between those who met in the window before."""
    weighs_tracing: bool = False
    """Whether the rate of going into quarantine is weighted too."""

    @property
    def needs_fit(self) -> bool:
        """Whether the weights come from a fitted risk model."""
        return self.statistic not in ("raw_ratio", "constant")

    @property
    def needs_mixed_model(self) -> bool:
        """Whether the weights come from parts of the estimator `glmm` that no table keeps."""
        return self.statistic in ("median", "fixed_effects")

    @property
    def needs_traced_sir(self) -> bool:
        """Whether it changes a rule that only the study's own epidemic model has."""
        return self.uses_pairs_before or self.weighs_tracing


READINGS = {
    "ours": Reading(),
    "median": Reading("median"),
    "median_sigma_1": Reading("median", fixes_sigma=True),
    "fixed_effects": Reading("fixed_effects"),
    "capped": Reading(highest=1.0),
    "raw_ratio": Reading("raw_ratio"),
    "same_window": Reading(uses_same_window=True),
    "pairs_before": Reading(uses_pairs_before=True),
    "tracing": Reading(weighs_tracing=True),
}
_TITLES = {
    "ours": "Our reading",
    "median": "The median risk",
    "median_sigma_1": "The median risk, with a fixed wide prior",
    "fixed_effects": "The covariates' part of the risk alone",
    "capped": "The risk capped at 1",
    "raw_ratio": "Observed over expected, with no model",
    "same_window": "The risk of the same window",
    "pairs_before": "The pairs of the window before",
    "tracing": "Tracing weighted too",
}


def reading_of(setting: str | float) -> Reading:
    """Return the reading that has a name, or else the control with one weight for all contacts."""
    if isinstance(setting, str):
        return READINGS[setting]
    return Reading("constant", float(setting))


def reading_in_words(setting: str | float) -> str:
    """Return what a report calls a reading or a control."""
    if isinstance(setting, str):
        return _TITLES[setting]
    return f"Every weight {setting:g}"
