"""The counts of a city that follows them, and the dates that they give the study."""

import datetime as dt

from mobirisk.config.settings import Scenario
from mobirisk.config.settings.days import LEAD_IN_DAYS
from mobirisk.engine.plan import BuildPlan
from mobirisk.errors import InputError
from mobirisk.frozen import Frozen
from mobirisk.stages.counts.areas import plan_layer
from mobirisk.stages.counts.history import check_against_last_run
from mobirisk.stages.counts.plan import KnownCounts, known_counts
from mobirisk.stages.counts.reading import CountFacts, counts_sentence, plan_reading
from mobirisk.stages.schedule import Schedule

# Counts that begin later than this after `start` probably have a wrong year.
_LONGEST_LEAD_IN_DAYS = 180
_FEWEST_DAYS = 7


class FollowedCounts(Frozen):
    """The counts, and the days from `start` to the last of them."""

    known: KnownCounts
    start: dt.date
    days: int
    run_date: dt.date | None
    """The morning of a scheduled run, which may come long after the last count."""


def plan_followed_counts(plan: BuildPlan, scenario: Scenario, schedule: Schedule) -> FollowedCounts:
    """Read the counts and any areas, and settle the study's dates."""
    areas = plan_layer(plan, scenario.replace(start=None)) if scenario.areas.file else None
    counts = plan_reading(plan, scenario, areas)
    facts = counts.facts
    start = scenario.start or facts.start - dt.timedelta(days=LEAD_IN_DAYS)
    counted_days = (facts.end - start).days + 1
    if schedule:
        path = scenario.counts.of_each_file()[0].file
        check_against_last_run(plan, path, start, counted_days, facts.first_by_date)
    asked_days = schedule.days(plan, scenario, start, start_may_move=True)
    days = min(asked_days or counted_days, counted_days)
    _check_dates(scenario, facts, start, days)

    known_on = start + dt.timedelta(days=asked_days) if asked_days else None
    last_date = str(start + dt.timedelta(days=days - 1))
    plan.facts["counts"] = {
        date: sum_ for date, sum_ in facts.first_by_date.items() if date <= last_date
    }
    plan.headline.append(counts_sentence(facts))
    known = known_counts(plan, counts, areas, known_on, schedule)
    return FollowedCounts(known, start, days, known_on if schedule else None)


def _check_dates(scenario: Scenario, facts: CountFacts, start: dt.date, days: int) -> None:
    """Refuse counts that lie outside the study."""
    span = f"The counts run from {facts.start} to {facts.end}"
    proper_start = facts.start - dt.timedelta(days=LEAD_IN_DAYS)
    days_before_counts = (facts.start - start).days
    if (
        days < _FEWEST_DAYS
        or days <= days_before_counts
        or days_before_counts > _LONGEST_LEAD_IN_DAYS
    ):
        end = f" and ends after {scenario.days} days" if scenario.days else ""
        raise InputError(
            f"{span}, outside the study, which starts on {start}{end}.\n"
            f"Check their year. Otherwise set start = {proper_start}, and remove days."
        )
    # A week that has begun before the study may still end in it.
    before_study = str(start - dt.timedelta(days=6))
    missed = sum(count for date, count in facts.first_by_date.items() if date < before_study)
    if missed and not scenario.disease.is_set("immune_share"):
        raise InputError(
            f"{span}, so {missed:,.0f} {facts.series[0]['target']} lie before the study's start on "
            f"{start}, and those people would be taken for susceptible.\n"
            f"Set start = {proper_start}, or say who was immune by then in disease.immune_share."
        )
