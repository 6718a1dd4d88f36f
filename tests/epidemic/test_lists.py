"""The lists of people and the calendars of their events, against passes over everybody."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from kit import epidemics, rooms
from kit.epidemics import STREAMS
from mobirisk.config.settings.policies import Policy, Strain
from mobirisk.epidemic.airborne.model import Airborne
from mobirisk.epidemic.airborne.vaccination import _campaign_id
from mobirisk.epidemic.conditions import Conditions, DailySeries
from mobirisk.epidemic.individual import people as stages
from mobirisk.epidemic.individual.calendar import Calendar
from mobirisk.epidemic.individual.diary import Diary
from mobirisk.epidemic.individual.people import ADMITTED, DEAD, RECOVERED, SUSCEPTIBLE
from mobirisk.epidemic.loop import Simulator
from mobirisk.epidemic.state import from_arrays, to_arrays
from mobirisk.randomness import uniform

PEOPLE = 300
EVERYBODY = np.arange(PEOPLE)
VACCINE = {"action": "vaccinate", "efficacy": 0.7, "delay_days": 2, "half_life_days": 8}
CONDITIONS = Conditions(
    policies=[
        Policy(doses_per_day=9.5, start=4, end=30, **VACCINE),
        Policy(doses_per_day=12, start=20, **VACCINE),
    ],
    measures=epidemics.measures(
        hospital={"start": 12, "end": 45},
        self_isolation={"share": 0.7, "flu_per_day": 0.03, "days": 5},
        testing={"wait_days": 2, "result_days": 2, "sensitivity": 0.7},
        ranked_testing={"tests_per_day": 2, "ranking": "count", "start": 20, "end": 24},
        household={"share": 0.5},
        app={"uptake": 0.3},
        manual={"capacity_per_day": 1},
        quarantine={"diary_days": 3, "days": 9, "adherence": 0.6},
    ),
    strains=[Strain(name="second", day=10, cases=10, escape=0.6)],
    imported_per_day=DailySeries([4]),
)
SEVERE = {"hospitalised_fraction_adult": 0.5, "fatality_fraction_adult": 0.3}


class Audited(Airborne):
    """Repeats each step by a pass over everybody, and counts what it has `seen` agree."""

    def __init__(self, *arguments):
        super().__init__(*arguments)
        self.seen = Counter()

    def agree(self, name, found, expected):
        assert found.tolist() == expected.tolist(), name
        self.seen[name] += np.count_nonzero(expected)

    def progress_disease(self, state, today):
        people = state.people
        due = np.flatnonzero(people.next_stage_day == today.day)
        self.agree("due", people.due_on(today.day), due)
        super().progress_disease(state, today)
        self.agree("infected", people.infected, np.flatnonzero(stages.is_infected(people.stage)))
        census = np.bincount(np.array([0, 1, 1, 1, 2, 3, 4])[people.stage], minlength=5)
        self.agree("census", people.census, census)

    def test_trace_isolate(self, state, today):
        first_isolated_day = state.people.first_isolated_day.copy()
        super().test_trace_isolate(state, today)
        self.check_tests(state.people, state.records, today)
        self.check_locations(state.people, state.records, today, first_isolated_day)

    def check_tests(self, people, records, today):
        is_tested = (records.test_day == today.day) & (people.stage != DEAD)
        self.agree("tests", today.record.counts.tests, self.count_by_age(EVERYBODY[is_tested]))
        told = np.flatnonzero(records.result_day == today.day)
        end_day = today.day + 5 * records.is_positive[told]
        self.agree("results", records.quarantine_end_day[0, told], end_day)

    def check_locations(self, people, records, today, first_isolated_day):
        has_reason = records.quarantine_end_day > today.day
        in_hospital = stages.IN_HOSPITAL if 12 <= today.day <= 45 else stages.FREE
        location = np.select(
            [people.stage == DEAD, people.stage == ADMITTED, has_reason.any(axis=0)],
            [stages.GONE, in_hospital, stages.AT_HOME],
            stages.FREE,
        )
        self.agree("location", people.location, location)

        counts = today.record.counts
        reasons = has_reason.argmax(axis=0)[location == stages.AT_HOME]
        self.agree("reasons", counts.quarantined.sum(axis=1), np.bincount(reasons, minlength=3))
        patients = EVERYBODY[people.stage == ADMITTED]
        self.agree("beds", counts.hospital_beds, self.count_by_age(patients))
        is_isolated = stages.is_infected(people.stage) & (location != stages.FREE)
        first_isolated_day[is_isolated & (first_isolated_day == stages.NEVER)] = today.day
        self.agree("first isolation", people.first_isolated_day, first_isolated_day)

    def update_immunity(self, state, today):
        immunity = state.immunity
        stage = state.people.stage
        wanes = (stage == RECOVERED) & (immunity.immune_until_d <= today.day)
        was_susceptible = stage == SUSCEPTIBLE
        last_dose_day = self.after_vaccination(state, today)
        super().update_immunity(state, today)
        self.agree("doses", immunity.vaccines.last_dose_day, last_dose_day)
        self.agree("waned", (stage == SUSCEPTIBLE) & ~was_susceptible, wanes)
        self.check_susceptibility(state, today)

    def after_vaccination(self, state, today):
        last_dose_day = state.immunity.vaccines.last_dose_day.copy()
        lot = uniform(STREAMS.key("vaccine turn", 0), EVERYBODY)
        for policy in sorted(today.policies, key=_campaign_id):
            doses_so_far = np.floor(policy.doses_per_day * (today.day - policy.start + np.r_[0, 1]))
            line = np.lexsort([lot, last_dose_day])
            line = line[(last_dose_day[line] < policy.start) & (state.people.stage[line] != DEAD)]
            last_dose_day[line[: int(np.ptp(doses_so_far))]] = today.day
        return last_dose_day

    def transmit(self, state, today, window, weights):
        infections = super().transmit(state, today, window, weights)
        self.check_susceptibility(state, today)
        return infections

    def check_susceptibility(self, state, today):
        immunity = state.immunity
        stage = state.people.stage
        to_first = (stage == SUSCEPTIBLE) & (immunity.vaccines.blocks_until_d <= today.day)
        is_escaped = uniform(STREAMS.key("escape", 1), EVERYBODY) < 0.6
        had_only_the_first = (stage == RECOVERED) & (immunity.past_strains == 1)
        to_second = to_first | (is_escaped & ((stage == SUSCEPTIBLE) | had_only_the_first))
        self.agree("strains", immunity.susceptible_to_strain, np.array([to_first, to_second]))
        self.agree("any strain", immunity.susceptible_to_any, to_first | to_second)


def simulator_of(model_class):
    visits = np.c_[EVERYBODY // 3 % 6, np.full(PEOPLE, 11), np.full(PEOPLE, 14)]
    town, stays = rooms.halls(PEOPLE, visits, count=6, household_size=3)
    parameters = rooms.parameters(
        quanta=[0, 0, 6, 9, 9, 6, 2],
        cases=20,
        ibm=SEVERE,
        immune_share=(0.2, 0.2, 0.2),
        immunity_half_life_days=10,
    )
    model = model_class(town, parameters, STREAMS)
    return Simulator(model, **rooms.repeating(town, stays, close=True, per_day=2))


def test_every_day_agrees_with_passes_over_everybody_though_it_comes_from_a_checkpoint():
    simulator = simulator_of(Audited)
    state = simulator.initial_state()
    for start in range(0, 60, 15):
        state = from_arrays(simulator.initial_state(), to_arrays(state))
        state, _ = simulator.advance(state, range(start, start + 15), CONDITIONS)
    assert min(simulator.model.seen.values()) > 40
    assert (state.model.people.stage == DEAD).sum() > 10
    assert (state.model.immunity.past_strains == 3).any()


def test_a_strain_that_a_checkpoint_did_not_know_reaches_those_whom_it_escapes():
    audited = simulator_of(Audited)
    plain = simulator_of(Airborne)
    state, _ = plain.advance(plain.initial_state(), range(9), replace(CONDITIONS, strains=[]))
    audited.advance(state, range(9, 11), CONDITIONS)
    assert audited.model.seen["strains"]


def test_a_calendar_gives_each_day_its_people_once_and_in_order():
    rng = np.random.default_rng(1)
    calendar = Calendar.empty()
    entries = []
    for day in range(40):
        people = rng.integers(0, 30, 25)
        time_d = day + rng.choice([0, 0.5, 1, 3.2, 9, np.inf], 25)
        calendar.add(people, time_d)
        entries += zip(people, np.ceil(time_d), strict=True)
        due = {person for person, due_day in entries if due_day == day}
        assert calendar.take(day).tolist() == sorted(due)


@pytest.mark.parametrize("days", [0, 5])
def test_the_diary_drops_old_pages_copies_none_and_survives_a_checkpoint(days):
    diary = Diary.empty(9)
    pages = [np.arange(day % 3, dtype=np.int32) for day in range(days)]
    for day, a in enumerate(pages):
        diary.remember_contacts(day, a, a + 1, a == 0, memory_days=3)
    assert all(kept is page for kept, page in zip(diary.a, pages[2:], strict=True))
    np.testing.assert_equal(vars(from_arrays(Diary.empty(9), to_arrays(diary))), vars(diary))
