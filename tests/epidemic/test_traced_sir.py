import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq

from kit import epidemics
from kit.networks import well_mixed, window
from mobirisk.config.settings.epidemic import EpidemicSettings, TracedSirRates
from mobirisk.epidemic.conditions import Conditions
from mobirisk.epidemic.traced_sir.events import QI, QS, I, R, S
from mobirisk.epidemic.traced_sir.model import TracedSir

FROZEN = {"recovery_per_day": 1e-12, "detection_per_day": 0, "release_per_day": 1e-12}


def traced_sir(people, b, **settings):
    rates = TracedSirRates.of(EpidemicSettings(b=b, **settings))
    return TracedSir(people, rates, epidemics.STREAMS)


class Stepped:
    """A model in which nobody is infected yet, to be taken through single windows."""

    def __init__(self, people, b, **settings):
        self.model = traced_sir(people, b, **settings)
        self.state = self.model.initial_state()

    def advance(self, window, weights=(1, 1, 1)):
        return epidemics.transmit(self.model, self.state, window, weights)

    def census(self):
        return self.model.census(self.state, day=0)


def outbreak(people=2000, days=40, *, b=0.1, weights=None, **settings):
    contacts = well_mixed(people, days, cells=2)
    return epidemics.simulate(
        traced_sir(people, b, **settings),
        days,
        Conditions(risk_weights=weights and (lambda window, _: (window, np.array(weights)))),
        contacts=lambda _: next(contacts),
        cells=2,
    )


def assert_rate(state, old, new, rate):
    """The events in a state are Poisson in the time spent there: allow four standard errors."""
    expected = rate * state.person_days[old]
    assert abs(state.transitions[old, new] - expected) <= 4 * np.sqrt(expected)


def test_people_are_conserved_and_each_infection_is_recorded_once():
    run = outbreak()
    tables = run.outputs.tables(["curves", "transmissions"])
    moves = run.state.transitions
    assert (tables["curves"].groupby("day")["people"].sum() == 2000).all()
    assert tables["transmissions"]["infectee"].is_unique
    assert len(tables["transmissions"]) == 10 + moves[S, I] + moves[S, QI]
    seven = {(S, I), (S, QS), (S, QI), (I, QI), (I, R), (QS, S), (QI, R)}
    assert set(zip(*np.nonzero(moves), strict=True)) == seven


def test_recovery_detection_and_release_have_their_rates():
    rates = {"recovery_per_day": 0.2, "detection_per_day": 0.07, "release_per_day": 0.3}
    state = outbreak(30_000, b=0.25, **rates).state
    for old, new, rate in [(I, R, 0.2), (I, QI, 0.07), (QS, S, 0.3), (QI, R, 0.3)]:
        assert state.transitions[old, new] > 1000
        assert_rate(state, old, new, rate)


def exposed(b, *, traced, per_day=2, n=20_000):
    """Each of n susceptible people meets two infectious ones, after meeting a case if traced."""
    sir = Stepped(n + 3, b, **FROZEN)
    case, sources, people = n, [n + 1, n + 2], np.arange(n)
    first = window(0, people, np.full(n, case), per_day=per_day)
    sir.advance(first)
    sir.state.compartment[sources] = I
    if traced:
        isolate(sir, case, first.end_d)
    sir.state.person_days[:] = 0
    sir.advance(window(1, np.repeat(people, 2), np.tile(sources, n), per_day=per_day))
    return sir.state


def isolate(sir, person, at_d):
    """Make somebody's detection fall just before a time, and keep them in QI."""
    sir.state.compartment[person] = QI
    sir.state.clocks["isolation_d"][person] = at_d - 1e-6


@pytest.mark.parametrize("traced", [False, True])
@pytest.mark.parametrize(("b", "per_day"), [(0.1, 2), (0.02, 6), (0.4, 2)])
def test_the_susceptible_leave_at_the_stated_rates(traced, b, per_day):
    state, force = exposed(b, traced=traced, per_day=per_day), b * 2 * per_day
    assert_rate(state, S, I, (1 - traced) * force)
    assert_rate(state, S, QS, traced * max(0, 1 - force))
    assert_rate(state, S, QI, traced * force)


@pytest.mark.parametrize(
    ("settings", "alerted_in"),
    [
        ({}, {1, 2, 3, 4}),
        ({"tracing_days": 1}, {1, 2}),
        ({"tracing_days": 0}, set()),
        ({"tracing_delay_days": 1}, {3, 4, 5, 6}),
        ({"app_uptake": 0}, set()),
        ({"adherence": 0}, set()),
    ],
)
def test_tracing_reaches_back_as_far_as_set(settings, alerted_in):
    sir = Stepped(501, 0, **FROZEN, **settings)
    alerts = []
    sir.advance(window(0, range(500), [500] * 500))
    isolate(sir, 500, 0.5)
    for index in range(1, 9):
        before = sir.census()[QS]
        sir.advance(window(index, [], []))
        alerts += [index] * int(sir.census()[QS] > before)
    assert set(alerts) == alerted_in


def test_a_contact_with_someone_in_quarantine_did_not_happen():
    sir = Stepped(501, 5, **FROZEN)
    isolate(sir, 500, 0)
    for index in range(4):
        sir.advance(window(index, range(500), [500] * 500))
    assert sir.census()[S] == 500


def test_a_pair_weighs_the_mean_rr_of_its_cells_by_duration():
    n = 20_000
    sir = Stepped(n + 1, 0.2, **FROZEN)
    sir.state.compartment[n] = I
    rows = {"cell": [0, 1] * n, "duration_s": [30, 10] * n}
    (events,) = sir.advance(
        window(0, np.repeat(range(n), 2), [n] * 2 * n, **rows), np.r_[0.5, 4, 1]
    )
    assert_rate(sir.state, S, I, 0.2 * (0.75 * 0.5 + 0.25 * 4) / 0.5)
    assert np.mean(events.cell == 1) == pytest.approx(1 / 1.375, abs=0.03)
    assert set(events.infector) == {n}


@pytest.mark.parametrize("r0", [1.5, 3])
def test_final_size_matches_the_classical_equation(r0):
    people, first = 20_000, 200
    # Two meetings in each of two windows make κ = 4.
    run = outbreak(people, 250, b=r0 * 0.1 / 4, detection_per_day=0, first_infected=first)
    size = brentq(lambda z: 1 - z - (1 - first / people) * np.exp(-r0 * z), 1e-6, 1)
    assert run.outputs.summary.infected / people == pytest.approx(size, abs=0.025)


def test_with_rr_one_the_two_models_agree_exactly():
    base, same, other = (
        outbreak(weights=weights).outputs.tables(
            ["curves", "transmissions", "isolations", "summary"]
        )
        for weights in (None, [1, 1, 1], [0.5, 2, 1])
    )
    for name, table in base.items():
        pd.testing.assert_frame_equal(table, same[name], check_exact=True)
        assert not table.equals(other[name])
