"""Each reading of the study's G*, against values that were worked out by hand."""

import numpy as np
import pandas as pd
import pytest

from kit import epidemics
from kit.networks import well_mixed, window
from mobirisk.config.settings.epidemic import EpidemicSettings, TracedSirRates
from mobirisk.epidemic.conditions import Conditions
from mobirisk.epidemic.risk_weights import RiskWeighting, fitted_map, shuffled
from mobirisk.epidemic.traced_sir.events import QI, QS, I, S
from mobirisk.epidemic.traced_sir.model import TracedSir
from mobirisk.epidemic.traced_sir.visitors import VisitorCohorts
from mobirisk.readings import READINGS, Reading, reading_of
from mobirisk.risk.series import RiskSeries

# Persons 0 and 1 are susceptible, and 2 is infectious.
ROLES = np.array([0, 0, 1], np.int8)


def counted(index, observed, contacts):
    """Return a window that has these Y and cont in its cells."""
    cell = np.repeat(range(len(contacts)), contacts)
    is_exposure = np.concatenate(
        [np.arange(n) < y for y, n in zip(observed, contacts, strict=True)]
    )
    order = np.argsort(is_exposure, kind="stable")
    return window(index, np.zeros_like(cell), 1 + is_exposure[order], cell=cell[order])


def weighting_of(name, cells, covariates=None, estimator="glmm"):
    reading = reading_of(name)
    covariates = np.empty((cells, 0)) if covariates is None else covariates
    series = RiskSeries(covariates, "glmm_sigma_1" if reading.fixes_sigma else estimator)
    return RiskWeighting(reading, fitted_map(reading, series), cells)


@pytest.mark.parametrize(
    ("name", "observed", "contacts", "expected"),
    [
        # With so many contacts, a model's RR is Y/E, which is 1000/2500 and 4000/2500.
        ("ours", [1000, 4000], [5000, 5000], [0.4, 1.6]),
        ("tracing", [1000, 4000], [5000, 5000], [0.4, 1.6]),
        ("capped", [1000, 4000], [5000, 5000], [0.4, 1]),
        # The intercept is the mean of the two logarithms.
        ("fixed_effects", [1000, 4000], [5000, 5000], [0.8, 0.8]),
        # One cell's log θ has the variance 1/Y, and lies half of that below 0.
        ("median", [4, 0], [8, 0], [np.exp(-1 / 8), 1]),
        # Each variance is s·(1 + s·v), with the shrinkage s = 1/5 and the intercept's v = 5/8.
        ("median_sigma_1", [4, 4], [8, 8], [np.exp(-0.225 / 2)] * 2),
        # E is 2, 1 and 0.
        ("raw_ratio", [3, 0, 0], [4, 2, 0], [1.5, 0, 1]),
    ],
)
def test_a_window_is_weighted_by_the_map_of_the_one_before(name, observed, contacts, expected):
    weighting = weighting_of(name, len(contacts))
    _, first = weighting(counted(0, observed, contacts), ROLES)
    _, second = weighting(counted(1, observed[::-1], contacts[::-1]), ROLES)
    assert (first == 1).all()
    assert second == pytest.approx([*expected, 1], abs=0.003)


def test_without_a_random_effect_cells_with_one_covariate_share_their_ratio():
    weighting = weighting_of("ours", 3, np.array([[0.0], [0], [1]]), "glm")
    weighting(counted(0, [500, 1500, 4000], [5000] * 3), ROLES)
    _, weights = weighting(counted(1, [1, 1, 1], [1, 1, 1]), ROLES)
    assert weights == pytest.approx([0.5, 0.5, 2, 1], abs=0.003)


def test_the_same_window_is_weighted_by_its_own_map():
    _, weights = weighting_of("same_window", 2)(counted(0, [1000, 4000], [5000, 5000]), ROLES)
    assert weights == pytest.approx([0.4, 1.6, 1], abs=0.003)


def test_the_pairs_of_the_window_before_meet_at_this_ones_time():
    weighting = weighting_of("pairs_before", 2)
    first = counted(0, [1000, 4000], [5000, 5000])
    nobody, _ = weighting(first, ROLES)
    lagged, weights = weighting(window(1, [1], [2]), ROLES)
    assert len(nobody.a) == 0
    assert (lagged.start_d, lagged.b.tolist()) == (0.5, first.b.tolist())
    assert weights == pytest.approx([0.4, 1.6, 1], abs=0.003)
    # The one S-I pair spent a fifth of its time in the first cell.
    assert weighting.mean_weight == pytest.approx(0.2 * 0.4 + 0.8 * 1.6, abs=0.003)


def test_a_constant_weights_every_contact_from_the_first():
    _, weights = weighting_of(0.8, 2)(counted(0, [1, 0], [2, 2]), ROLES)
    assert weights.tolist() == [0.8, 0.8, 0.8]


def test_the_mean_weight_is_over_the_pairs_of_a_susceptible_and_an_infectious_person():
    weighting = RiskWeighting(READINGS["same_window"], lambda *_: np.array([2.0, 6.0]), cells=2)
    met = window(0, [0, 0, 0, 1], [1, 2, 2, 2], cell=[1, 0, 1, -1], duration_s=[9, 3, 1, 5])
    weighting(met, ROLES)
    # One pair has 2 for three quarters of its time and else 6. The other is in no cell.
    assert weighting.mean_weight == (3 + 1) / 2


def test_shuffling_moves_the_estimates_among_the_cells_that_have_one():
    rr = np.array([1, 0.5, 2, 1, 3, 4, 5])
    dealt = np.array([shuffled(rr, key) for key in range(20)])
    assert (np.sort(dealt) == np.sort(rr)).all()
    assert (dealt[:, [0, 3]] == 1).all()
    assert len(set(dealt[:, 1])) > 3


def traced_sir(people, **settings):
    return TracedSir(people, TracedSirRates.of(EpidemicSettings(**settings)), epidemics.STREAMS)


@pytest.mark.parametrize(("weighs_tracing", "rate"), [(False, 1), (True, 3)])
def test_weighted_tracing_alerts_at_the_highest_weight_of_a_contact(weighs_tracing, rate):
    people = 4001
    model = traced_sir(people, b=0, detection_per_day=0, release_per_day=1e-9)
    state = model.initial_state()
    today = epidemics.today(0, 1, weighs_tracing=weighs_tracing)
    weights = np.array([3.0, 0.5, 1])
    others = np.arange(1, people)
    for cell in (0, 1):
        met = window(cell, np.zeros_like(others), others, cell=np.full_like(others, cell))
        model.transmit(state, today, met, weights)
    state.compartment[0] = QI
    state.clocks["isolation_d"][0] = 1.0
    model.transmit(state, today, window(2, [], []), weights)
    assert np.mean(state.compartment[1:] == QS) == pytest.approx(1 - np.exp(-rate / 2), abs=0.025)


@pytest.mark.parametrize(
    "reading", [reading_of(1), Reading(weighs_tracing=True), Reading(uses_same_window=True)]
)
def test_a_weight_of_1_is_exactly_the_base_model(reading):
    def outbreak(conditions):
        contacts = well_mixed(400, 20, cells=2)
        run = epidemics.simulate(
            traced_sir(400, b=0.1), 20, conditions, contacts=lambda _: next(contacts), cells=2
        )
        return run.outputs.tables(["curves", "transmissions", "summary"])

    weighting = RiskWeighting(reading, lambda *_: np.ones(2), cells=2)
    weighted = outbreak(Conditions(risk_weights=weighting, weighs_tracing=reading.weighs_tracing))
    for name, table in outbreak(Conditions()).items():
        pd.testing.assert_frame_equal(weighted[name], table, check_exact=True)
    assert len(table) == 1
    assert table["infected"][0] > 40


def test_visitors_of_a_risky_cell_are_followed_for_a_week():
    state = traced_sir(8, b=0, first_infected=1).initial_state()
    state.compartment[:] = [I, S, S, S, S, S, S, S]
    cohorts = VisitorCohorts(people=8, cells=2, windows_per_day=1)
    # Cell 0 has the only S-I contact, and so is risky in the next window.
    cohorts.watch(state, window(0, [0, 2], [1, 3], cell=[0, 1], per_day=1))
    cohorts.watch(state, window(1, [2, 4, 6], [3, 5, 7], cell=[0, 1, 1], per_day=1))
    entries = {2: 2, 8: 4, 9: 3}
    for day in range(2, 10):
        if day in entries:
            state.clocks["quarantines"][entries[day]] += 1
        cohorts.watch(state, window(day, [], [], per_day=1))
    # Person 3 enters quarantine a day too late.
    assert cohorts.shares_quarantined() == (1 / 2, 1 / 4)
