"""Where a fitted city stands, and how far that can be trusted, as plain sentences."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from mobirisk.analysis.brief import Brief
from mobirisk.analysis.outlook import amount, day_in_words

# A week with fewer is too noisy to judge a fit by.
ENOUGH_TO_JUDGE = 20
_NOTABLE_IMPORTED_SHARE = 0.2


def fit_figures(fit: pd.DataFrame, follows: str) -> dict[str, Any]:
    """Return the median weekly error of the target that steered, and how the others came out."""
    own = fit[fit["target"] == follows]
    judged = own[own["counted"] >= ENOUGH_TO_JUDGE]
    errors = (judged["fitted"] / judged["counted"] - 1).abs()
    totals = fit.groupby("target")[["counted", "fitted", "unscaled"]].sum()
    return {
        "weeks_judged": len(judged),
        "weekly_error": float(errors.median()) if len(judged) else None,
        "totals": totals.round().to_dict("index"),
    }


def with_range(row: pd.Series) -> str:
    """Write a row of `situation` as "about 120 (80 to 190)"."""
    median, low, high = (amount(round(row[name]), "cases") for name in ("median", "low", "high"))
    return f"about {median} ({low} to {high})"


@dataclass(frozen=True)
class Standing:
    """The table `situation`, the last day with counts, the fit's figures, and any beds to hand."""

    situation: pd.DataFrame
    last_date: pd.Timestamp
    figures: dict[str, Any]
    capacity: int | None

    def sentences(self) -> list[str]:
        """Say how many have been infected, and what hospitals can expect."""
        now = self.situation[self.situation["date"] == self.last_date].set_index("quantity")
        ever = now.loc["ever_infected"]
        share, low, high = ever[["median", "low", "high"]] / self.figures["population"]
        infected = (
            f"By {day_in_words(self.last_date)}, about {amount(ever['median'], 'cases')} of the "
            f"{self.figures['population']:,} residents had been infected. That is "
            f"{_percent(share)} ({_percent(low)} to {_percent(high)}). On that day "
            f"{with_range(now.loc['infectious'])} were infectious."
        )
        return [infected, " ".join([self._beds_now(), self._beds_ahead(), *self._capacity()])]

    def brief(self) -> Brief:
        """Say the same for the first screen, with what it rests on."""
        infected, _ = self.sentences()
        brief = Brief(
            stand=[f"{infected} {self._beds_now()}"],
            ahead=[self._beds_ahead()],
            sure=[_ASSUMPTIONS[self.figures["follows"]]],
        )
        if self.capacity is not None and self._beds_to_come["high"].max() > self.capacity:
            brief["bad_news"] = [self._capacity()[0].replace("The", "With no new measure, the", 1)]
        else:
            brief["ahead"] += self._capacity()
        return brief

    @property
    def _beds_to_come(self) -> pd.DataFrame:
        beds = self.situation[self.situation["quantity"] == "hospital_beds"]
        return beds[beds["date"] > self.last_date]

    def _beds_now(self) -> str:
        now = self.situation[self.situation["date"] == self.last_date].set_index("quantity")
        return f"Patients filled {with_range(now.loc['hospital_beds'])} hospital beds."

    def _beds_ahead(self) -> str:
        beds = with_range(self._beds_to_come.iloc[-1])
        return f"With no new measure, patients will fill {beds} beds in four weeks."

    def _capacity(self) -> list[str]:
        if self.capacity is None:
            return []
        ahead = self._beds_to_come
        for column, words in (("median", "are expected to"), ("high", "could at worst")):
            is_over = ahead[column] > self.capacity
            if is_over.any():
                date = day_in_words(ahead["date"][is_over].iloc[0])
                return [f"The {self.capacity:,} beds {words} run out by {date}."]
        return [f"The {self.capacity:,} beds are enough for that long."]

    def checks(self) -> list[str]:
        """Say how the fit went, what was not fitted, and what is assumed."""
        follows = self.figures["follows"]
        totals = self.figures["totals"]
        fit = (
            f"The simulated city was steered by the {follows}, and has "
            f"{totals[follows]['fitted']:,.0f} where {totals[follows]['counted']:,.0f} were "
            "counted."
        )
        if self.figures["weeks_judged"]:
            fit += (
                f" In the median week with {ENOUGH_TO_JUDGE} or more, it is off by "
                f"{self.figures['weekly_error']:.0%}."
            )
        sentences = [f"{fit} That match is by construction, and proves nothing."]
        if follows == "admissions" and "deaths" in totals:
            sentences.append(
                "Deaths did not steer it. By its own figures it gives "
                f"{totals['deaths']['unscaled']:,.0f}, where {totals['deaths']['counted']:,.0f} "
                "were counted. The deaths in this report are scaled to those counts."
            )
        if follows != "cases" and "cases" in totals and totals["cases"]["unscaled"]:
            found = totals["cases"]["counted"] / totals["cases"]["unscaled"]
            sentences.append(f"The cases that were counted are {found:.0%} of its infections.")
        if self.figures["imported_share"] > _NOTABLE_IMPORTED_SHARE:
            sentences.append(
                f"It needs {self.figures['imported_share']:.0%} of its infections to come from "
                "outside, which no measure in the city can stop. A larger sample would need "
                "fewer."
            )
        return [*sentences, _ASSUMPTIONS[follows]]


def _percent(share: float) -> str:
    return f"{np.format_float_positional(100 * share, 2, fractional=False, trim='-')}%"


_OF_SEVERITY = (
    "The numbers of infected rest on an assumed risk of {} at each age, which may be out by half "
    "or double. The beds rest on an assumed length of stay. Who is infected, and where, rests on "
    "the simulated habits."
)
_ASSUMPTIONS = {
    "admissions": _OF_SEVERITY.format("admission"),
    "deaths": _OF_SEVERITY.format("death"),
    "cases": (
        "Cases alone cannot tell how many were infected, so all these numbers rest on an assumed "
        "share of infections that is reported. Admissions, beds and deaths also rest on assumed "
        "risks at each age. Counts of admissions would make them firmer."
    ),
}
