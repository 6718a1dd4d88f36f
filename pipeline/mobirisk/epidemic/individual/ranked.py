"""Ranked testing: each day's tests go to the people whom a ranking puts first.

A ranking sees only what a tracing team would know, which is `Known`: recent contacts, reported
symptoms, and the results that have come back. It never sees who is really infected. The simplest
ranking counts contacts with known cases, and `ranking_by_tracing.py` has one that infers
infections.
"""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from mobirisk.arrays import BoolArray, Bytes, FloatArray, Int16s, IntArray, joined_rows
from mobirisk.epidemic.individual.diary import DiaryReader
from mobirisk.epidemic.individual.people import NEVER, People, is_admitted_or_dead
from mobirisk.epidemic.individual.records import FOR_SYMPTOMS, HealthRecords
from mobirisk.epidemic.measures import RANKING_DIARY_DAYS, Measures, is_in_force
from mobirisk.epidemic.streams import Streams
from mobirisk.epidemic.windows import pair_ids
from mobirisk.randomness import uniform

# Ours: the days before anybody is tested again.
_RETEST_DAYS = 3
# Ours: a case counts against its contacts from this many days before it was found.
_INFECTIOUS_BEFORE_FOUND_DAYS = 7


class KnownContacts(NamedTuple):
    """A row for each pair and each day on which they met, with a < b."""

    day: IntArray
    a: IntArray
    b: IntArray
    is_casual: BoolArray
    """False if any of the pair's meetings on that day was at home, school or work."""


class Known(NamedTuple):
    """What the team has on one morning."""

    day: int
    age_group: Bytes
    contacts: KnownContacts
    results: np.ndarray
    """A `records.TEST_RESULT` for each result that has come back, and for each admission."""
    onset_day: Int16s
    """When each person last reported symptoms, or NEVER."""
    measures: Measures

    @property
    def found_day(self) -> FloatArray:
        """The day of each person's last positive test, or NaN."""
        positive = self.results[self.results["is_positive"]]
        found_day = np.full(len(self.age_group), np.nan)
        np.fmax.at(found_day, positive["person"], positive["day"])
        return found_day


# Returns a score for each person. The highest are tested.
Ranking = Callable[[Known], FloatArray]


class RankedTesting:
    """Books each day's ranked tests."""

    def __init__(self, rankings: Mapping[str, Ranking], age_group: Bytes, streams: Streams) -> None:
        """Take the rankings by their names in the settings. Under any other, tests go by lot."""
        self._rankings = rankings
        self._age_group = age_group
        self._streams = streams

    def book_tests(
        self, people: People, records: HealthRecords, day: int, diary: DiaryReader
    ) -> None:
        """Book today's tests for those who come first. Ties are broken by lot."""
        rule = diary.measures.ranked_testing
        if not is_in_force(rule, day):
            return
        candidates = _eligible(people, records, day)
        lot = uniform(self._streams.key("ranked", day), candidates)
        candidates = candidates[np.argsort(lot)]
        if rule.ranking in self._rankings:
            score = self._rankings[rule.ranking](self._what_is_known(records, day, diary))
            candidates = candidates[np.argsort(-score[candidates], kind="stable")]
        records.book_tests(candidates[: rule.tests_per_day], day)

    def _what_is_known(self, records: HealthRecords, day: int, diary: DiaryReader) -> Known:
        return Known(
            day=day,
            age_group=self._age_group,
            contacts=_recent_contacts(len(self._age_group), day, diary),
            results=records.results[records.results["told_day"] <= day],
            onset_day=records.onset_day,
            measures=diary.measures,
        )


def by_counting(known: Known) -> FloatArray:
    """Count each person's contacts with recent cases, from a week before those were found."""
    contacts = known.contacts
    found_day = known.found_day
    score = np.zeros(len(found_day))
    for person, other in ((contacts.a, contacts.b), (contacts.b, contacts.a)):
        is_recent_case = found_day[other] >= known.day - RANKING_DIARY_DAYS
        was_infectious = contacts.day >= found_day[other] - _INFECTIOUS_BEFORE_FOUND_DAYS
        score += np.bincount(person, is_recent_case & was_infectious, len(score))
    return score


def _eligible(people: People, records: HealthRecords, day: int) -> IntArray:
    """Leave out cases, patients, those at home with symptoms, and those tested only just now."""
    is_isolating = records.quarantine_end_day[FOR_SYMPTOMS] > day
    was_just_tested = (records.test_day != NEVER) & (records.test_day > day - _RETEST_DAYS)
    is_left_out = (
        records.is_diagnosed
        | is_admitted_or_dead(people.stage)
        | is_isolating
        | records.awaits_result(day)
        | was_just_tested
    )
    return np.flatnonzero(~is_left_out)


def _recent_contacts(people: int, today: int, diary: DiaryReader) -> KnownContacts:
    everybody = np.arange(people)
    nobody = everybody[:0]
    days = [KnownContacts(day=nobody, a=nobody, b=nobody, is_casual=np.empty(0, np.bool_))]
    for day in range(max(today - RANKING_DIARY_DAYS, 0), today):
        contacts = diary.contacts_of(everybody, range(day, day + 1))
        rows = np.flatnonzero(contacts.person < contacts.other)
        pair = pair_ids(contacts.person[rows], contacts.other[rows])
        # Each pair keeps one row, and a meeting that was not casual sorts first.
        order = np.argsort(2 * pair + contacts.is_casual[rows])
        starts_pair = np.diff(pair[order], prepend=-1) != 0
        rows = rows[order[starts_pair]]
        one_day = KnownContacts(
            day=np.full(len(rows), day),
            a=contacts.person[rows],
            b=contacts.other[rows],
            is_casual=contacts.is_casual[rows],
        )
        days.append(one_day)
    return joined_rows(*days)
