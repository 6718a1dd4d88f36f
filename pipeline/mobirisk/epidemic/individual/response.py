"""Test, trace and isolate: the morning's response to new cases, in order.

People with symptoms isolate, tests are booked, taken and told, and the cases' contacts are traced.
All that settles where everybody spends the day. Nobody's location changes again before midnight, so
a measure cannot act faster than a day.
"""

from collections.abc import Mapping

import numpy as np

from mobirisk.arrays import Bytes, Int16s, IntArray
from mobirisk.compiled import kernel
from mobirisk.epidemic.individual import testing
from mobirisk.epidemic.individual.diary import Diary, DiaryReader, ReplayDay
from mobirisk.epidemic.individual.people import (
    ADMITTED,
    AT_HOME,
    DEAD,
    FREE,
    IN_HOSPITAL,
    SUSCEPTIBLE,
    Households,
    People,
)
from mobirisk.epidemic.individual.ranked import RankedTesting, Ranking
from mobirisk.epidemic.individual.records import (
    AS_CONTACT,
    AS_HOUSEMATE,
    FOR_SYMPTOMS,
    HealthRecords,
)
from mobirisk.epidemic.individual.tracing import ContactTracing, Triggered
from mobirisk.epidemic.measures import Measures, is_in_force
from mobirisk.epidemic.model import Today
from mobirisk.epidemic.outputs import add_by_age
from mobirisk.epidemic.streams import Streams
from mobirisk.epidemic.windows import NO_PEOPLE


class TestTraceIsolate:
    """The health service of one town, in one realisation."""

    __test__ = False  # Its name would make pytest take it for a class of tests.

    def __init__(
        self,
        *,
        households: Households,
        age_group: Bytes,
        rankings: Mapping[str, Ranking],
        streams: Streams,
        detectable_from_day: int,
        replay_day: ReplayDay | None = None,
    ) -> None:
        """`detectable_from_day` is the first day of an infection on which a test can find it."""
        self._detectable_from_day = detectable_from_day
        self._age_group = age_group
        self._streams = streams
        self._replay_day = replay_day
        self._ranked_testing = RankedTesting(rankings, age_group, streams)
        self._tracing = ContactTracing(households, age_group, streams)
        self._last_measures: Measures | None = None
        self._looks_for_cases = False

    def respond(self, people: People, records: HealthRecords, diary: Diary, today: Today) -> None:
        """Do a morning's work, and add it to the day's counts."""
        measures = today.conditions.measures
        if len(today.admitted):
            today.record.add("cases", records.diagnose(today.admitted), self._age_group)
        if not self._tests_or_traces(measures):
            self._settle_locations(people, records, today)
            return
        past_contacts = DiaryReader(diary, measures, self._replay_day)
        triggered = self._find_cases(people, records, today, past_contacts)
        self._tracing.trace(records, triggered, today.day, past_contacts)
        self._settle_locations(people, records, today)
        if self._replay_day:
            diary.remember_locations(today.day, people.location, measures.memory_days)

    def _tests_or_traces(self, measures: Measures) -> bool:
        """Tell whether anything is ever done about cases, beyond admitting them to hospital."""
        # Working it out takes as long as the rest of a quiet morning, and it seldom changes.
        if measures is not self._last_measures:
            self._last_measures = measures
            self._looks_for_cases = (
                measures.has_tests
                or measures.has_household_quarantine
                or measures.has_app_tracing
                or measures.has_manual_tracing
            )
        return self._looks_for_cases

    def _find_cases(
        self, people: People, records: HealthRecords, today: Today, past_contacts: DiaryReader
    ) -> Triggered:
        """Isolate and test, and return the people from whom tracing may start."""
        day = today.day
        measures = today.conditions.measures
        isolating = positive = NO_PEOPLE
        patients = today.admitted if is_in_force(measures.hospital, day) else NO_PEOPLE

        if measures.has_self_isolation:
            isolating = testing.self_isolate(people, records, today, self._streams)
            testing.book_tests(records, isolating, day, measures)
        if measures.has_ranked_testing:
            records.onset_day[isolating] = day
            records.add_results(patients, day=day, is_positive=True, told_day=day)
            self._ranked_testing.book_tests(people, records, day, past_contacts)
        if measures.has_tests:
            tested = testing.take_tests(
                people, records, today, self._detectable_from_day, self._streams
            )
            positive = testing.tell_results(records, day, measures)
            add_by_age(today.record.counts.tests, tested, self._age_group)
            today.record.add("cases", records.diagnose(positive), self._age_group)
        return {"symptoms": isolating, "positive": positive, "hospital": patients}

    def _settle_locations(self, people: People, records: HealthRecords, today: Today) -> None:
        """Place the quarantined and the patients. Everybody else is free already, or dead."""
        counts = today.record.counts
        if len(records.quarantined):
            records.quarantined = _keep_at_home(
                records.quarantined,
                records.quarantine_end_day,
                people.stage,
                self._age_group,
                today.day,
                people.location,
                people.first_isolated_day,
                counts.quarantined,
            )
            records.quarantine_days += float(counts.quarantined.sum())
        if people.has_patients:
            _keep_in_hospital(
                people.infected,
                is_in_force(today.conditions.measures.hospital, today.day),
                people.stage,
                self._age_group,
                today.day,
                people.location,
                people.first_isolated_day,
                counts.hospital_beds,
            )


@kernel
def _keep_at_home(
    listed: IntArray,
    quarantine_end_day: Int16s,
    stage: Bytes,
    age_group: Bytes,
    day: int,
    location: Bytes,
    first_isolated_day: Int16s,
    quarantined: IntArray,
) -> IntArray:
    """Keep the listed people at home or release them, and return those who stay on the list.

    It fills in the last three arrays. Somebody with several reasons to be at home is counted under
    the first of them. A patient is not counted, but stays listed in case they are discharged.
    """
    still_listed = np.empty(len(listed), np.int64)
    count = 0
    for person in listed:
        if stage[person] == DEAD:
            continue
        if quarantine_end_day[FOR_SYMPTOMS, person] > day:
            reason = FOR_SYMPTOMS
        elif quarantine_end_day[AS_HOUSEMATE, person] > day:
            reason = AS_HOUSEMATE
        elif quarantine_end_day[AS_CONTACT, person] > day:
            reason = AS_CONTACT
        else:
            location[person] = FREE
            continue
        still_listed[count] = person
        count += 1
        if stage[person] == ADMITTED:
            continue
        location[person] = AT_HOME
        quarantined[reason, age_group[person]] += 1
        if SUSCEPTIBLE < stage[person] < ADMITTED:
            first_isolated_day[person] = min(first_isolated_day[person], day)
    return still_listed[:count]


@kernel
def _keep_in_hospital(
    infected: IntArray,
    hospital_isolates: bool,
    stage: Bytes,
    age_group: Bytes,
    day: int,
    location: Bytes,
    first_isolated_day: Int16s,
    hospital_beds: IntArray,
) -> None:
    """Fill in the last three arrays for the patients among the infected."""
    for person in infected:
        if stage[person] != ADMITTED:
            continue
        hospital_beds[age_group[person]] += 1
        location[person] = IN_HOSPITAL if hospital_isolates else FREE
        if hospital_isolates:
            first_isolated_day[person] = min(first_isolated_day[person], day)
