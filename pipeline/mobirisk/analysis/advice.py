"""Plans and what they avert, as figures and as plain sentences.

All plans are simulated on the same random numbers, so two of them are compared realisation by
realisation. A gain is called clear when the 95% interval of the mean difference lies above 0.

*Outcomes* map a plan's name to a table with a row for each realisation and a column for each goal,
such as `infections`. The plan "none" does nothing, "by_kind" and "by_venue" are the optimiser's,
and "even" and "busiest" are plain comparators. *Fresh* outcomes come from random numbers that
played no part in choosing the plan.
"""

from collections.abc import Mapping

import pandas as pd

from mobirisk.analysis.brief import Brief
from mobirisk.analysis.paired import Estimate, mean_interval, within

Outcomes = Mapping[str, pd.DataFrame]

# A comparator that costs less than this share of a plan is not said to cost the same.
_SAME_COST_SHARE = 0.9
_COMPARATORS = {"even": "cutting all visits alike", "busiest": "closing the busiest venues"}


def averted(outcomes: Outcomes, plan: str, goal: str, against: str = "none") -> Estimate:
    """Return how much less of the goal a plan has than another, with its interval.

    A plan cannot avert more than there is, so the interval ends there at the latest.
    """
    without = outcomes[against][goal].to_numpy()
    gain = mean_interval(without - outcomes[plan][goal].to_numpy())
    return within(gain, highest=float(without.mean()))


def is_clear(gain: Estimate) -> bool:
    """Tell whether a gain has an interval, and it lies above 0."""
    return gain["low"] is not None and gain["low"] > 0


def verdict(
    description: str, cost_h: float, goal: str, trials: Mapping[str, Outcomes], chosen: str
) -> list[str]:
    """Say what to do, what it averts and costs, what follows, and how sure that is.

    `cost_h` is for each person and week.
    `trials` has the outcomes of the study itself as "fresh", and those of a study that goes on
    after the plan ends as "lifted". Any other key describes a changed assumption.
    """
    gain = averted(trials["fresh"], chosen, goal)
    without_plan = trials["fresh"]["none"][goal].mean()
    averts = (
        f"averts {gain['mean']:,.0f} (95% interval {gain['low']:,.0f} to {gain['high']:,.0f}) of "
        f"{without_plan:,.0f} {goal}"
    )
    if not is_clear(gain):
        return [f"Nothing that was tried within this budget clearly helps: the best plan {averts}."]

    rounded_cost_h = round(cost_h, 2 if cost_h < 1 else 1)
    lasting_gain = averted(trials["lifted"], chosen, goal)
    return [
        f"The best plan found is to {description}.",
        f"It {averts}, and costs each person {rounded_cost_h} hours of normal life a week.",
        _after_lifting(gain, lasting_gain),
        _under_other_assumptions(trials, chosen, goal),
    ]


def advice_brief(
    costs_h: Mapping[str, float], goal: str, trials: Mapping[str, Outcomes], chosen: str
) -> Brief:
    """Say the same for the first screen, where a table lists the plan's measures."""
    fresh = trials["fresh"]
    sentences = verdict("", costs_h[chosen], goal, trials, chosen)
    gain = averted(fresh, chosen, goal)
    if not is_clear(gain):
        return Brief(action=sentences)
    _, effect, after_lifting, assumptions = sentences
    lighter = averted(fresh, "third", goal)
    action = [
        f"In an outbreak like this one, follow the plan below. {effect} The lightest plan, with at "
        f"most three measures, averts {_with_interval(lighter)} for {costs_h['third']:.1f} hours."
    ]
    bad_news = even_cut_warning(fresh, chosen, goal) if costs_h["even"] else []
    sure = [assumptions]
    lasting_gain = averted(trials["lifted"], chosen, goal)
    if is_clear(lasting_gain) and lasting_gain["mean"] >= gain["mean"] / 2:
        sure.append(after_lifting)
    else:
        bad_news.append(after_lifting.replace("It ", "The plan ", 1).replace("them", f"the {goal}"))
    return Brief(action=action, bad_news=bad_news, sure=sure)


def even_cut_warning(fresh: Outcomes, chosen: str, goal: str) -> list[str]:
    """Warn unless a plan clearly beats the comparator "even", which may spend as much."""
    if is_clear(averted(fresh, chosen, goal, against="even")):
        return []
    return ["This plan is not clearly better than cutting all visits alike, at no greater cost."]


def against_comparators(
    fresh: Outcomes, costs_h: Mapping[str, float], chosen: str, goal: str
) -> list[str]:
    """Say whether the plan beats the plain comparators, and whether naming venues gains."""
    sentences = []
    for comparator, words in _COMPARATORS.items():
        cost_h = costs_h[comparator]
        if not cost_h:
            sentences.append(f"The plan costs too little to be held against {words}.")
            continue
        comparison = _comparison(fresh, chosen, comparator, goal)
        if cost_h >= _SAME_COST_SHARE * costs_h[chosen]:
            sentences.append(f"At the same cost, the plan {comparison} {words}.")
        else:
            share = cost_h / costs_h[chosen]
            sentences.append(f"The plan {comparison} {words}, which costs {share:.0%} as much.")

    if fresh["by_venue"].equals(fresh["by_kind"]):
        sentences.append(
            "The plan acts on whole kinds of place. A single venue is weighed only if you give "
            "its floor area or ventilation."
        )
        return sentences
    gain = averted(fresh, "by_venue", goal, against="by_kind")
    if not is_clear(gain):
        sentences.append("Choosing among venues of one kind shows no clear gain.")
    elif chosen == "by_venue":
        # A gain is claimed only if the search found it too.
        sentences.append(
            f"Choosing single venues averts {_with_interval(gain)} more than acting on whole kinds."
        )
    return sentences


def _comparison(fresh: Outcomes, plan: str, comparator: str, goal: str) -> str:
    gain = averted(fresh, plan, goal, against=comparator)
    loss = averted(fresh, comparator, goal, against=plan)
    if is_clear(gain):
        return f"averts {_with_interval(gain)} more {goal} than"
    if is_clear(loss):
        return f"averts {_with_interval(loss)} fewer {goal} than"
    return "is not clearly better than"


def _after_lifting(gain: Estimate, lasting_gain: Estimate) -> str:
    """Say whether the plan prevents what it averts, or only delays it."""
    still_averted = f"{_with_interval(lasting_gain)} are still averted"
    if lasting_gain["mean"] < gain["mean"] / 2:
        return (
            "It mostly puts them off: once it is lifted the outbreak returns, and after as long "
            f"again {still_averted}."
        )
    if not is_clear(lasting_gain):
        return f"It may only put them off: once it has been lifted for as long, {still_averted}."
    return f"If the plan is then lifted for as long as it was in force, {still_averted}."


def _under_other_assumptions(trials: Mapping[str, Outcomes], chosen: str, goal: str) -> str:
    """Say under which of the changed assumptions the plan still helps."""
    assumptions = [name for name in trials if name not in ("fresh", "lifted")]
    helps = [name for name in assumptions if is_clear(averted(trials[name], chosen, goal))]
    fails = [name for name in assumptions if name not in helps]
    clauses = []
    if helps:
        clauses.append(f"it still helps with {', and with '.join(helps)}")
    if fails:
        clauses.append(f"it does not clearly help with {', or with '.join(fails)}")
    return (
        f"The plan's figures come from simulations, and not from inspections; "
        f"{', but '.join(clauses)}."
    )


def _with_interval(gain: Estimate) -> str:
    text = f"{gain['mean']:,.0f} ({gain['low']:,.0f} to {gain['high']:,.0f})"
    return text.replace("-", "−")
