"""Isolation, tests and tracing, one morning at a time among a few people."""

import numpy as np
import pytest

from kit import epidemics
from kit.epidemics import STREAMS
from mobirisk.epidemic.individual.diary import Diary
from mobirisk.epidemic.individual.people import (
    ADMITTED,
    AT_HOME,
    DEAD,
    FREE,
    GONE,
    IN_HOSPITAL,
    NEVER,
    PRESYMPTOMATIC,
    SYMPTOMATIC,
    Households,
    People,
)
from mobirisk.epidemic.individual.ranked import by_counting
from mobirisk.epidemic.individual.records import HealthRecords
from mobirisk.epidemic.individual.response import TestTraceIsolate
from mobirisk.epidemic.individual.testing import take_tests
from mobirisk.risk.counts import INFECTIOUS, NOT_COUNTED, SUSCEPTIBLE

ISOLATES = {"share": 1, "flu_per_day": 0, "days": 5}
NO_TESTS = {"start": 900}


class Village:
    """People in households of three, whose illnesses and contacts a test scripts."""

    def __init__(self, people=9, rankings=None, **ibm):
        self.measures = epidemics.measures(**ibm)
        self.people = People.all_susceptible(people)
        self.records = HealthRecords.empty(people)
        self.diary = Diary.empty(people)
        self.service = TestTraceIsolate(
            households=Households.from_numbers(np.arange(people) // 3),
            age_group=(np.arange(people) % 3).astype(np.uint8),
            rankings=rankings or {},
            detectable_from_day=0,
            streams=STREAMS,
        )
        self.counts = []
        self.at_home = []

    def live(self, days, *, onsets=None, admissions=None, contacts=None):
        """The last three have lists by day. A contact is a, b and whether it is casual."""
        for day in range(len(self.counts), days):
            today = epidemics.today(day, measures=self.measures)
            today.onsets = np.array((onsets or {}).get(day, []), np.int64)
            today.admitted = np.array((admissions or {}).get(day, []), np.int64)
            self.people.set_stage(today.onsets, SYMPTOMATIC)
            self.people.set_stage(today.admitted, ADMITTED)
            self.service.respond(self.people, self.records, self.diary, today)
            self.counts.append(today.record.counts)
            self.at_home.append(set(np.flatnonzero(self.people.location == AT_HOME)))
            a, b, casual = np.array((contacts or {}).get(day, []), np.int64).reshape(-1, 3).T
            self.diary.remember_contacts(day, a, b, casual == 1, self.measures.memory_days)
        return self

    def days_at_home(self, person):
        return [day for day, people in enumerate(self.at_home) if person in people]


def test_symptoms_keep_somebody_at_home_for_the_set_days_within_the_rules_dates():
    village = Village(self_isolation=ISOLATES | {"start": 2}, testing=NO_TESTS)
    village.live(10, onsets={1: [0], 3: [4]})
    assert (village.days_at_home(0), village.days_at_home(4)) == ([], [3, 4, 5, 6, 7])
    assert village.counts[3].quarantined.tolist() == [[0, 1, 0], [0, 0, 0], [0, 0, 0]]
    assert village.records.quarantine_days == 5
    assert village.people.first_isolated_day[[0, 4]].tolist() == [NEVER, 3]


@pytest.mark.parametrize(("sensitivity", "last_day", "cases"), [(1, 10, 1), (0, 5, 0)])
def test_a_result_starts_the_isolation_again_or_ends_it(sensitivity, last_day, cases):
    testing = {"wait_days": 1, "result_days": 2, "sensitivity": sensitivity}
    village = Village(self_isolation=ISOLATES, testing=testing).live(14, onsets={3: [4]})
    assert village.days_at_home(4) == list(range(3, last_day + 1))
    assert [day for day, each in enumerate(village.counts) if each.tests.any()] == [4]
    assert village.counts[6].cases.tolist() == [0, cases, 0]


def test_a_case_is_counted_once_though_an_admission_follows_a_test():
    village = Village(self_isolation=ISOLATES).live(9, onsets={0: [1]}, admissions={6: [1, 2]})
    assert sum(each.cases for each in village.counts).tolist() == [0, 1, 1]
    assert village.counts[6].hospital_beds.tolist() == [0, 1, 1]


def test_where_everybody_is_and_whom_the_risk_model_counts():
    village = Village(hospital={"start": 1}, self_isolation=ISOLATES)
    village.people.set_stage(np.array([0]), DEAD)
    village.people.set_stage(np.array([3]), PRESYMPTOMATIC)
    village.live(1, admissions={0: [1]}, onsets={0: [2]})
    assert village.people.location[:4].tolist() == [GONE, FREE, AT_HOME, FREE]
    village.live(2)
    assert village.people.location[1] == IN_HOSPITAL
    assert village.people.roles()[:5].tolist() == [*[NOT_COUNTED] * 3, INFECTIOUS, SUSCEPTIBLE]
    assert village.people.census.tolist() == [5, 2, 1, 0, 1]


def test_a_household_follows_its_case_once_and_each_is_counted_under_one_reason():
    village = Village(
        self_isolation=ISOLATES,
        household={"share": 1, "triggers": ["symptoms", "positive"]},
        quarantine={"days": 3},
    )
    village.live(12, onsets={2: [4], 3: [5]})
    assert village.days_at_home(3) == [2, 3, 4, 5]
    assert village.days_at_home(0) == village.days_at_home(6) == []
    assert village.counts[3].quarantined.tolist() == [[0, 1, 1], [1, 0, 0], [0, 0, 0]]


@pytest.mark.parametrize(
    ("ibm", "expected"),
    [
        ({"household": {"share": 0.3, "triggers": ["hospital"]}}, 0.3),
        (
            {"household": {"share": 1, "triggers": ["hospital"]}, "quarantine": {"adherence": 0.2}},
            0.2,
        ),
        ({"app": {"uptake": 0.7}}, 0.49),
        ({"manual": {"capacity_per_day": 9999, "delay_days": 0, "recall": 0.6}}, 0.6),
    ],
)
def test_each_method_reaches_its_share(ibm, expected):
    cases = np.arange(0, 9000, 3)
    contacts = {0: np.c_[cases, cases + 1, np.zeros(3000)]}
    village = Village(9000, **ibm).live(2, admissions={1: cases}, contacts=contacts)
    assert np.isin(cases + 1, list(village.at_home[1])).mean() == pytest.approx(expected, abs=0.03)


def test_the_app_looks_back_over_the_diarys_days_in_both_directions():
    contacts = {2: [(0, 4, 0)], 3: [(1, 4, 1)], 5: [(4, 7, 0), (6, 8, 0)]}
    village = Village(app={"uptake": 1}, quarantine={"diary_days": 3})
    village.live(7, admissions={6: [4]}, contacts=contacts)
    assert village.at_home[6] == {1, 7}
    assert village.counts[6].quarantined[2].tolist() == [0, 2, 0]


def test_tracers_take_the_longest_waiting_after_their_delay_and_drop_the_stale():
    manual = {"capacity_per_day": 1, "delay_days": 2, "recall": 1, "recall_random": 0}
    village = Village(18, manual=manual, quarantine={"diary_days": 2})
    contacts = {
        0: [(0, 17, 0)],
        1: [(k, 10 + k, 0) for k in range(5)] + [(0, 16, 1)],
        3: [(5, 15, 0)],
    }
    village.live(12, admissions={3: range(5), 4: [5]}, contacts=contacts)
    assert [len(people) for people in village.at_home] == [0] * 5 + [1, 2, 3, 4, 4, 4, 4]
    assert village.days_at_home(15)[0] == 8
    assert not village.at_home[-1] & {16, 17}


def test_a_test_misses_an_infection_until_there_is_enough_virus_or_symptoms():
    village = Village(people=3)
    village.people.set_stage(np.arange(3), np.array([PRESYMPTOMATIC, PRESYMPTOMATIC, SYMPTOMATIC]))
    village.people.infection_day[:] = [1, 2, 2]
    village.records.book_tests(np.arange(3), 5)
    take_tests(village.people, village.records, epidemics.today(5), 4, STREAMS)
    assert village.records.is_positive.tolist() == [True, False, True]


def test_ranked_tests_go_to_the_highest_who_may_be_tested_and_see_only_results_that_are_back():
    seen = []

    def by_number(known):
        seen.append(known.results[["person", "day", "is_positive"]].tolist())
        return np.arange(9.0)

    village = Village(
        rankings={"count": by_number},
        ranked_testing={"tests_per_day": 1, "ranking": "count"},
        testing={"result_days": 2},
    )
    village.people.set_stage(np.array([7]), PRESYMPTOMATIC)
    village.people.infection_day[7] = 0
    village.live(5, admissions={0: [8]})
    assert village.records.results["person"].tolist() == [8, 7, 6, 5, 4, 6]
    assert seen[1:3] == [[(8, 0, True)], [(8, 0, True), (7, 0, True)]]
    assert village.days_at_home(7) == [2, 3, 4]


def test_the_team_sees_each_pair_once_a_day_and_counts_contacts_with_recent_cases():
    seen = []
    rankings = {"count": lambda known: seen.append(known) or by_counting(known)}
    village = Village(rankings=rankings, ranked_testing={"tests_per_day": 1, "ranking": "count"})
    contacts = {0: [(0, 1, 0)], 7: [(0, 2, 1), (0, 2, 0), (3, 4, 1)], 8: [(0, 2, 1)]}
    village.live(10, admissions={9: [0]}, contacts=contacts)
    rows = np.column_stack(seen[-1].contacts).tolist()
    assert rows == [[0, 0, 1, 0], [7, 0, 2, 0], [7, 3, 4, 1], [8, 0, 2, 1]]
    assert by_counting(seen[-1]).tolist() == [0, 0, 2, 0, 0, 0, 0, 0, 0]
