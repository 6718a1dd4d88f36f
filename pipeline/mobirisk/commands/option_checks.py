"""What the advised option's own measures add, and whether it beats an even cut of all visits."""

from collections.abc import Callable
from dataclasses import replace

from mobirisk.stages.advice import Candidate
from mobirisk.stages.fitted.options import Option
from mobirisk.stages.measures import TriedMeasure

# Takes some options, and returns each one's harm in each of the same fresh futures.
Harms = Callable[[list[Option]], list[list[float]]]


def tried_measures(option: Option, cost_h: float, days: range, harms: Harms) -> list[TriedMeasure]:
    """Simulate an option without each of its measures in turn. It is in force on some `days`."""
    plan = option.plan
    without_each = harms([replace(option, plan=plan.without(step)) for step in plan.steps])
    measures = []
    for step, harm in zip(plan.steps, without_each, strict=True):
        first, last = plan.days_of(step, len(days) - 1)
        measures.append(
            TriedMeasure(step["what"], step["where"], days[first], days[last], step["cost_h"], harm)
        )
    if option.measures:
        (harm,) = harms([replace(option, measures={})])
        what = option.tracing_in_words.capitalize()
        tracing_h = cost_h - plan.cost_h
        measures.append(TriedMeasure(what, "the whole city", days[0], days[-1], tracing_h, harm))
    return measures


def against_even_cut(option: Option, even: Candidate, harms: Harms) -> list[str]:
    """Warn unless an option clearly beats a cut of all visits alike, which may cost as much."""
    import pandas as pd

    from mobirisk.analysis.advice import even_cut_warning

    own, of_even = (pd.DataFrame({"harm": harm}) for harm in harms([option, Option(even, {})]))
    return even_cut_warning({"own": own, "even": of_even}, "own", "harm")
