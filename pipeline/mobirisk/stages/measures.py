"""The advised plan, measure by measure: the table `measures`.

What a measure *adds* is the harm of the plan without it, less that of the whole plan, on the same
random numbers. Its cost is found in the same way. Measures overlap, so neither sums to the plan's.
"""

import datetime as dt
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from mobirisk.analysis.brief import COST_EXPLAINED
from mobirisk.config.settings.policies import CostRates
from mobirisk.engine.artifact import Artifact
from mobirisk.engine.recipe import Job, Recipe
from mobirisk.frozen import Frozen

if TYPE_CHECKING:
    import pandas as pd

MOST_MEASURES_OF_LIGHTEST = 3


class TriedMeasure(Frozen):
    """One measure, and each realisation's harm under the plan without it."""

    what: str
    where: str
    first_day: int
    last_day: int
    cost_h: float
    harm_without: Sequence[float]


class TabulateMeasures(Recipe[None]):
    """Writes `measures`, with the one that adds most first."""

    builder = "advice:measures"

    goal: str
    day_0: dt.date | None
    harm: Sequence[float]
    """In each realisation, under the whole plan."""
    measures: Sequence[TriedMeasure]

    def build(self, job: Job) -> None:
        import pandas as pd

        columns = ["measure", "where", "first_day", "last_day", "goal", "adds", "adds_low"]
        columns += ["adds_high", "cost_h"]
        table = pd.DataFrame(map(self._row, self.measures), columns=columns)
        if self.day_0:
            day_0 = pd.Timestamp(self.day_0)
            for name, days in (("start", "first_day"), ("end", "last_day")):
                dates = day_0 + pd.to_timedelta(table[days].astype(int), "D")
                table[name] = dates.dt.as_unit("ms")
        job.write(measures=table.sort_values("adds", ascending=False, ignore_index=True))

    def _row(self, measure: TriedMeasure) -> dict[str, Any]:
        import numpy as np

        from mobirisk.analysis.paired import mean_interval

        gain = mean_interval(np.subtract(measure.harm_without, self.harm))
        return {
            "measure": measure.what,
            "where": measure.where,
            "first_day": measure.first_day,
            "last_day": measure.last_day,
            "goal": self.goal,
            "adds": gain["mean"],
            "adds_low": gain["low"],
            "adds_high": gain["high"],
            "cost_h": measure.cost_h,
        }


def plan_table(measures: Artifact[None] | None, rates: CostRates) -> dict[str, Any] | None:
    """Return what `brief.html` shows of a plan, if there is one."""
    table = measures.read("measures") if measures else None
    if table is None or table.empty:
        return None
    goal = table["goal"].iloc[0]
    return {
        "goal": "beds at the peak" if goal == "beds" else goal,
        "rows": [_row_in_words(row) for _, row in table.iterrows()],
        "cost_explained": COST_EXPLAINED.format(
            kept_away=rates.cost_kept_away,
            home_working=rates.cost_home_working,
            mask=rates.cost_mask,
        ),
    }


def _row_in_words(row: "pd.Series") -> dict[str, str]:
    from mobirisk.analysis.outlook import whole_amount

    when = f"Day {row['first_day']} to day {row['last_day']}"
    if "start" in row:
        first, last = (f"{row[name].day} {row[name]:%b %Y}" for name in ("start", "end"))
        when = f"{first.removesuffix(last[-5:])} to {last}"
    return {
        "what": row["measure"],
        "where": row["where"][:1].upper() + row["where"][1:],
        "when": when,
        "adds": whole_amount(row["adds"]),
        "range": f"{whole_amount(row['adds_low'])} to {whole_amount(row['adds_high'])}",
        "cost": f"{row['cost_h']:.2f}" if row["cost_h"] < 0.95 else f"{row['cost_h']:.1f}",
    }
