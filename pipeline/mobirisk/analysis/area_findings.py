"""The findings of a study of counts by area, as plain sentences."""

import numpy as np
import pandas as pd

from mobirisk.analysis.overdispersion import FEWEST_WINDOWS

_AREAS_NAMED = 3
_NONE_FLAGGED = {
    "high_now": "No area is clearly worse off than the rest now, though all may be badly off.",
    "rising": "No area is clearly gaining on the rest, though all may be rising together.",
    "significant": "No area was clearly worse off than the rest over the whole period.",
}
# A forecast with a smaller deviance is exact, and no other can be put as a ratio to it.
_LEAST_DEVIANCE = 1e-9


def area_sentences(
    spots: pd.DataFrame, forecasts: pd.DataFrame, effects: pd.DataFrame, *, unit: str, windows: int
) -> list[str]:
    """Say where risk is high and rising, how well the outlooks did, and what covariates do.

    The tables are `hot_spots`, `forecasts` and `effects`. `unit` is "day", "week" or "month", and
    `windows` is how many of those have counts.
    """
    rise = spots["rr_now"] - spots["rr_before"]
    now = "the last month" if unit == "month" else "the last two weeks"
    sentences = [
        _flagged_sentence(
            spots, "high_now", spots["rr_now"], "is", f"above the region's over {now}"
        ),
        _flagged_sentence(spots, "rising", rise, "is", "gaining on the region's"),
        _flagged_sentence(
            spots, "significant", spots["rr"], "was", "above the region's over the whole period"
        ),
    ]
    if windows < FEWEST_WINDOWS:
        sentences.append(
            f"With under {FEWEST_WINDOWS} {unit}s, risk cannot be told from noise, so high "
            "areas may be missed."
        )
    return sentences + _outlook_sentences(forecasts, unit) + _effect_sentences(effects)


def _flagged_sentence(
    spots: pd.DataFrame, flag: str, ranking: pd.Series, verb: str, state: str
) -> str:
    """Count the areas that one test has flagged, and name those that rank highest."""
    if ranking.isna().all():
        return f"There are too few counts to say where risk {verb} {state}."
    flagged = ranking[spots[flag]].sort_values(ascending=False).index
    if flagged.empty:
        return _NONE_FLAGGED[flag]
    names = "; ".join(spots.loc[flagged[:_AREAS_NAMED], "name"])
    return f"Risk {verb} {state} in {len(flagged):,} of {len(spots):,} areas, most in {names}."


def _outlook_sentences(forecasts: pd.DataFrame, unit: str) -> list[str]:
    """Compare past outlooks with the naive forecast that each window is like the one before."""
    naive_deviance = forecasts["deviance_last"]
    ratios = forecasts["deviance"] / naive_deviance.where(naive_deviance > _LEAST_DEVIANCE)
    ratios = ratios.dropna()
    if ratios.empty:
        return []
    return [
        f'Past outlooks of relative risk did better than "as last {unit}" in '
        f"{(ratios < 1).sum():,} of {len(ratios):,} {unit}s. In the median one, their error "
        f"(deviance) was {ratios.median():.2f} of that rival's."
    ]


def _effect_sentences(effects: pd.DataFrame) -> list[str]:
    sentences = []
    for effect in effects.itertuples():
        if np.isfinite(effect.rr):
            sentences.append(
                f"Where {effect.covariate} is higher by {effect.sd:.3g}, risk is {effect.rr:.2f} "
                f"times as high (95% interval {effect.rr_low:.2f} to {effect.rr_high:.2f}). "
                "That need not be a cause."
            )
        else:
            sentences.append(
                f"The effect of {effect.covariate} cannot be told from the other covariates'."
            )
    return sentences
