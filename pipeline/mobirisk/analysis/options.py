"""Which of some options to advise, from their paired futures, and how to say so."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import bdtr

from mobirisk.analysis.advice import averted, is_clear
from mobirisk.analysis.brief import Brief
from mobirisk.analysis.outlook import day_in_words, whole_amount
from mobirisk.analysis.paired import median_and_interval
from mobirisk.arrays import FloatArray

# Beds that peak within this factor of today's are not rising.
_LEVEL_FACTOR = 1.1
# Ours: a dearer option must avert this much more, as a share of the harm of doing nothing.
_WORTHWHILE_SHARE = 0.1
_LEVEL_OF_SIGN_TEST = 0.05
_COLUMN_OF_OUTCOME = {
    "infections": "infections",
    "admissions": "admissions",
    "beds": "peak_beds",
    "deaths": "deaths",
}
_GOAL_IN_WORDS = {"beds": "beds at the peak"}


@dataclass(frozen=True, kw_only=True)
class Weighing:
    """Each option's outcomes, with a row for each future. They run from "none" to the strongest."""

    outcomes: Mapping[str, pd.DataFrame]
    goal: str
    capacity: int | None
    safe_chance: float
    beds_today: FloatArray
    directions: Mapping[str, str]
    """Of each counted target's trend."""
    growth_per_day: float
    """The best estimate for the target that steers."""

    def chance_within_beds(self, name: str) -> float:
        """Return the share of an option's futures in which the beds are enough."""
        if self.capacity is None:
            return np.nan
        return float((self.outcomes[name]["beds"] <= self.capacity).mean())

    @property
    def is_ebbing(self) -> bool:
        """Whether the counts are falling, and beds are not expected to rise or to run short."""
        directions = set(self.directions.values())
        peak = self.outcomes["none"]["beds"].to_numpy()
        chance_of_level = np.mean(peak <= _LEVEL_FACTOR * self.beds_today + 1)
        # Few counts seldom show a clear direction, and then the futures must agree the more.
        chance_needed = 0.5 if "falling" in directions else self.safe_chance
        is_falling = self.growth_per_day < 0 and "rising" not in directions
        runs_short = self.chance_within_beds("none") < self.safe_chance
        return bool(is_falling and chance_of_level >= chance_needed and not runs_short)

    def choice(self) -> str:
        """Return the cheapest option that meets the goal, or that no dearer one beats by much."""
        if self.is_ebbing:
            return "none"
        if self.goal == "beds":
            for name in self.outcomes:
                if self.chance_within_beds(name) >= self.safe_chance:
                    return name
        chosen = "none"
        worthwhile = max(_WORTHWHILE_SHARE * self.outcomes["none"][self.goal].mean(), 1)
        for name in self.outcomes:
            gain = averted(self.outcomes, name, self.goal, against=chosen)
            is_sure = is_clear(gain) or self._gains_in_most_futures(name, against=chosen)
            if is_sure and gain["mean"] >= worthwhile:
                chosen = name
        return chosen

    def _gains_in_most_futures(self, name: str, against: str) -> bool:
        """Make a one-sided sign test.

        In a rising wave a few futures are far worse than the rest. They widen the mean's interval
        so much that it can hold 0 even when every future gains.
        """
        gains = self.outcomes[against][self.goal] - self.outcomes[name][self.goal]
        without_gain = int((gains <= 0).sum())
        return bool(bdtr(without_gain, len(gains), 0.5) < _LEVEL_OF_SIGN_TEST)

    def figures(self, name: str) -> dict[str, float]:
        """Return an option's median outcomes, and what it averts, with their 95% ranges."""
        own = self.outcomes[name]
        figures: dict[str, float] = {}
        for outcome, column in _COLUMN_OF_OUTCOME.items():
            summary = median_and_interval(own[outcome].to_numpy())
            figures |= dict(
                zip([column, f"{column}_low", f"{column}_high"], map(float, summary), strict=True)
            )
        # The range is that of one future, which is what a city will live through.
        gains = self.outcomes["none"][self.goal] - own[self.goal]
        low, high = np.quantile(gains, [0.025, 0.975], method="weibull")
        return figures | {
            "averted": gains.mean(),
            "averted_low": low,
            "averted_high": high,
            "chance_within_beds": self.chance_within_beds(name),
        }

    def brief(self, advice: pd.DataFrame, chosen: str) -> Brief:
        """Say what to do and why, any bad news, and when to think again."""
        row = advice.loc[chosen]
        if chosen == "none":
            sentences = [self._why_nothing()]
        else:
            goal = _GOAL_IN_WORDS.get(self.goal, self.goal)
            gain, low, high = (
                whole_amount(row[name]) for name in ("averted", "averted_low", "averted_high")
            )
            share = row["averted"] / self.outcomes["none"][self.goal].mean()
            sentences = [
                f"The {chosen} one of three plans is advised, from {day_in_words(row['start'])} "
                f"to {day_in_words(row['end'])}. On average it averts {share:.0%} of the {goal} "
                f"until {day_in_words(row['counted_until'])}, which is {gain} ({low} to {high}). "
                f"It costs each person {row['cost_h']:.1f} hours of normal life a week."
            ]
        bad_news = []
        if self.chance_within_beds(chosen) < self.safe_chance:
            bad_news.append(
                f"Even if this advice is followed, the {self.capacity:,} beds run out in "
                f"{1 - row['chance_within_beds']:.0%} of the simulated futures."
            )
        elif self.capacity is not None and chosen != "none":
            sentences.append(
                f"The {self.capacity:,} beds are then enough in {row['chance_within_beds']:.0%} "
                "of the simulated futures, and without it in "
                f"{self.chance_within_beds('none'):.0%}."
            )
        sentences.append(
            f"Think again if, {'with no new measure' if chosen == 'none' else 'with this plan'}, "
            f"the week ending {day_in_words(row['review_date'])} has more than "
            f"{row['review_above']:,.0f} {row['review_target']}."
        )
        return Brief(
            ahead=[self._without_measures(advice.loc["none"])], action=sentences, bad_news=bad_news
        )

    def _without_measures(self, row: pd.Series) -> str:
        """Say what the options are held against. These are means, as what they avert is."""
        means = self.outcomes["none"].mean()
        admissions, beds = (
            f"{whole_amount(means[outcome])} {outcome} ({whole_amount(row[f'{column}_low'])} to "
            f"{whole_amount(row[f'{column}_high'])})"
            for outcome, column in (("admissions", "admissions"), ("beds", "peak_beds"))
        )
        return (
            "If it then spreads as readily as in the last two weeks, and nobody changes their "
            f"habits, there will on average be {admissions} by "
            f"{day_in_words(row['counted_until'])}, and {beds} in use at the peak."
        )

    def _why_nothing(self) -> str:
        if self.is_ebbing:
            return "The counts are falling, and no new measure is needed."
        if self.goal == "beds" and self.chance_within_beds("none") >= self.safe_chance:
            return (
                f"No new measure is needed to keep within the {self.capacity:,} beds. They are "
                f"enough in {self.chance_within_beds('none'):.0%} of the simulated futures."
            )
        return "No option clearly averts a tenth of what is to come, so none is advised."
