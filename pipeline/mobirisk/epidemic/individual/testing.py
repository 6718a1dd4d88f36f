"""Self-isolation on symptoms, and the tests that follow, after Hinch et al. (2020).

A fixed share of people isolate whenever they have symptoms, whether from this disease or from
another such as flu. If testing is in force, they are tested after a wait and told after another. A
positive result starts their isolation again, and a negative one ends it.

A test cannot find an infection while the virus is still scarce: before the case has symptoms, and
before its infectiousness reaches half of its peak. From then until recovery the sensitivity is
constant. There are no false positives.
"""

import numpy as np

from mobirisk.arrays import FloatArray, IntArray
from mobirisk.epidemic.individual.people import (
    DEAD,
    NEVER,
    SYMPTOMATIC,
    People,
    is_admitted_or_dead,
    is_infected,
    those_with,
)
from mobirisk.epidemic.individual.records import FOR_SYMPTOMS, HealthRecords
from mobirisk.epidemic.measures import Measures, is_in_force
from mobirisk.epidemic.model import Today
from mobirisk.epidemic.streams import Streams
from mobirisk.randomness import chosen_few, uniform

# Ours.
_DETECTABLE_SHARE_OF_PEAK = 0.5


def first_detectable_day(infectiousness: FloatArray) -> int:
    """Return the first day of an infection on which a test can find it, given its daily curve."""
    return int(np.argmax(infectiousness >= _DETECTABLE_SHARE_OF_PEAK * infectiousness.max()))


def self_isolate(
    people: People, records: HealthRecords, today: Today, streams: Streams
) -> IntArray:
    """Send home those who isolate for this morning's symptoms, and return them."""
    day = today.day
    rule = today.conditions.measures.self_isolation
    if not is_in_force(rule, day):
        return np.empty(0, np.int64)
    with_flu = chosen_few(streams.key("flu", day), len(people), rule.flu_per_day)
    ill = np.union1d(today.onsets, with_flu)
    ill = ill[~is_admitted_or_dead(people.stage[ill])]
    # The stream is the same on every day, so it is always the same people who comply.
    isolating = ill[uniform(streams.key("isolates"), ill) < rule.share]
    end_day = np.maximum(records.quarantine_end_day[FOR_SYMPTOMS, isolating], day + rule.days)
    records.set_quarantine(isolating, FOR_SYMPTOMS, end_day)
    return isolating


def book_tests(records: HealthRecords, isolating: IntArray, day: int, measures: Measures) -> None:
    """Book a test for those who have just isolated, if testing is in force."""
    if not is_in_force(measures.testing, day):
        return
    if measures.has_ranked_testing:
        # A ranked test whose result is on its way stands in for this one.
        isolating = isolating[~records.awaits_result(day, isolating)]
    records.book_tests(isolating, day + measures.testing.wait_days)
    records.result_day[isolating] = NEVER


def take_tests(
    people: People, records: HealthRecords, today: Today, detectable_from_day: int, streams: Streams
) -> IntArray:
    """Test those who are booked for today, and return them."""
    day = today.day
    measures = today.conditions.measures
    booked = those_with(records.tests_due.take(day), records.test_day, day)
    if not len(booked):
        return booked
    tested = booked[people.stage[booked] != DEAD]
    would_detect = uniform(streams.key("test", day), tested) < measures.testing.sensitivity
    stage = people.stage[tested]
    is_old_enough = day - people.infection_day[tested] >= detectable_from_day
    has_enough_virus = is_infected(stage) & (is_old_enough | (stage >= SYMPTOMATIC))
    is_positive = has_enough_virus & would_detect
    told_day = day + measures.testing.result_days

    records.is_positive[tested] = is_positive
    records.result_day[tested] = told_day
    records.results_due.add(tested, told_day)
    if measures.has_ranked_testing:
        records.add_results(tested, day=day, is_positive=is_positive, told_day=told_day)
    return tested


def tell_results(records: HealthRecords, day: int, measures: Measures) -> IntArray:
    """Isolate or release those whose results come today, and return the positive ones."""
    told = those_with(records.results_due.take(day), records.result_day, day)
    if not len(told):
        return told
    is_positive = records.is_positive[told]
    isolation_days = np.where(is_positive, measures.self_isolation.days, 0)
    records.set_quarantine(told, FOR_SYMPTOMS, day + isolation_days)
    return told[is_positive]
