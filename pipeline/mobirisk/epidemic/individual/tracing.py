"""Contact tracing and quarantine. The methods and their defaults are ours.

There are three methods. Each takes up the cases of its own triggers, finds some of their contacts,
and asks those to stay at home.

- Household quarantine reaches a case's housemates.
- An app reaches the contacts of the past days, if both people have it.
- Tracers interview a limited number of cases a day, and reach the contacts whom those recall.

Only direct contacts are traced. Having the app, and keeping to a quarantine, are fixed traits that
are independent of each other and of somebody's risk.
"""

from collections.abc import Mapping

import numpy as np

from mobirisk.arrays import Bytes, IntArray, expand
from mobirisk.config.settings.ibm import AppTracing, HouseholdQuarantine, ManualTracing, Trigger
from mobirisk.epidemic.individual.diary import Contacts, DiaryReader
from mobirisk.epidemic.individual.people import Households
from mobirisk.epidemic.individual.records import (
    AS_CONTACT,
    AS_HOUSEMATE,
    BY_APP,
    BY_HOUSEHOLD,
    BY_INTERVIEW,
    HealthRecords,
)
from mobirisk.epidemic.measures import Measures, is_in_force
from mobirisk.epidemic.streams import Streams
from mobirisk.epidemic.windows import pair_ids
from mobirisk.randomness import uniform

# The people to whom each trigger applies this morning.
Triggered = Mapping[Trigger, IntArray]


class ContactTracing:
    """The three methods, in one town and one realisation."""

    def __init__(self, households: Households, age_group: Bytes, streams: Streams) -> None:
        self._households = households
        self._age_group = age_group
        self._streams = streams

    def trace(
        self, records: HealthRecords, triggered: Triggered, day: int, diary: DiaryReader
    ) -> None:
        """Quarantine the contacts that each method reaches this morning."""
        measures = diary.measures

        def new_cases(
            method: int, rule: HouseholdQuarantine | AppTracing | ManualTracing
        ) -> IntArray:
            batches = [triggered[name] for name in rule.triggers if is_in_force(rule, day)]
            return _take_up(records.traced_day[method], batches, day, measures)

        if measures.has_household_quarantine:
            cases = new_cases(BY_HOUSEHOLD, measures.household)
            housemates = self._housemates(cases, measures.household)
            self._quarantine(records, housemates, AS_HOUSEMATE, day, measures)
        if measures.has_app_tracing:
            cases = new_cases(BY_APP, measures.app)
            notified = self._notified_by_app(cases, day, diary)
            self._quarantine(records, notified, AS_CONTACT, day, measures)
        if measures.has_manual_tracing:
            self._join_queue(records, new_cases(BY_INTERVIEW, measures.manual), day)
            recalled = self._interview(records, day, diary)
            self._quarantine(records, recalled, AS_CONTACT, day, measures)

    def _housemates(self, cases: IntArray, rule: HouseholdQuarantine) -> IntArray:
        """Return the cases' housemates, in the share of households that follow the rule."""
        first_member = self._households.first_member[cases].astype(np.int64)
        complies = uniform(self._streams.key("household"), first_member) < rule.share
        cases = cases[complies]
        case, place_in_household = expand(self._households.size[cases].astype(np.int64))
        members = first_member[complies][case] + place_in_household
        return members[members != cases[case]]

    def _notified_by_app(self, cases: IntArray, day: int, diary: DiaryReader) -> IntArray:
        uptake = np.array(diary.measures.app.by_age)

        def with_app(people: IntArray) -> IntArray:
            reluctance = uniform(self._streams.key("app"), people)
            return people[reluctance < uptake[self._age_group[people]]]

        days = range(day - diary.measures.quarantine.diary_days, day)
        return with_app(diary.contacts_of(with_app(cases), days).other)

    def _join_queue(self, records: HealthRecords, cases: IntArray, day: int) -> None:
        """Put a day's cases at the end of the queue for an interview, in random order."""
        cases = cases[np.argsort(uniform(self._streams.key("queue", day), cases))]
        records.interview_queue = np.append(records.interview_queue, cases)
        queued_day = np.full(len(cases), day)
        records.interview_queued_day = np.append(records.interview_queued_day, queued_day)

    def _interview(self, records: HealthRecords, day: int, diary: DiaryReader) -> IntArray:
        """Interview the cases who have waited longest, and return the contacts whom they recall.

        A case is asked about the days from a diary's length before they were found, up to today.
        """
        rule = diary.measures.manual
        diary_days = diary.measures.quarantine.diary_days
        cases, found_day = _leave_queue(records, day, rule, diary_days)
        batches = [
            diary.contacts_of(cases[found_day == then], range(then - diary_days, day))
            for then in np.unique(found_day)
        ]
        contacts = Contacts.joined(batches)
        # A pair has one lot, so meeting often does not make somebody likelier to be recalled.
        lot = uniform(self._streams.key("recall"), pair_ids(contacts.person, contacts.other))
        recall = np.where(contacts.is_casual, rule.recall_random, rule.recall)
        return contacts.other[lot < recall]

    def _quarantine(
        self, records: HealthRecords, asked: IntArray, reason: int, day: int, measures: Measures
    ) -> None:
        if not len(asked):
            return
        rule = measures.quarantine
        complying = asked[uniform(self._streams.key("obeys"), asked) < rule.adherence]
        records.set_quarantine(complying, reason, day + rule.days)


def _take_up(
    traced_day: np.ndarray, batches: list[IntArray], day: int, measures: Measures
) -> IntArray:
    """Return the cases that one method has not lately traced, and note that it now has.

    So a case is traced once, although a test and an admission may follow its symptoms.
    """
    found = np.unique(np.concatenate([np.empty(0, np.int64), *batches]))
    cases = found[day - traced_day[found] > measures.quarantine.diary_days]
    traced_day[cases] = day
    return cases


def _leave_queue(
    records: HealthRecords, day: int, rule: ManualTracing, diary_days: int
) -> tuple[IntArray, IntArray]:
    """Take today's interviews from the queue, and return those cases and when each was found.

    A case is ready after the delay, and is dropped once it has been ready for a diary's length.
    """
    ready_for_days = day - rule.delay_days - records.interview_queued_day
    dropped = int(np.sum(ready_for_days > diary_days))
    ready = int(np.sum(ready_for_days >= 0)) - dropped
    capacity = rule.capacity_per_day if is_in_force(rule, day) else 0
    interviews = slice(dropped, dropped + min(ready, capacity))

    cases = records.interview_queue[interviews]
    found_day = records.interview_queued_day[interviews]
    records.interview_queue = records.interview_queue[interviews.stop :]
    records.interview_queued_day = records.interview_queued_day[interviews.stop :]
    return cases, found_day
