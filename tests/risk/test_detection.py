"""The search for a planted cell, on counts and contacts that are made up."""

import numpy as np
import pandas as pd
import pytest

from kit.networks import window
from mobirisk.epidemic.planted import Surveillance, planted_weights
from mobirisk.risk.detection import MAPS, Alarm, WeeklyCounts


def test_planting_keeps_the_mean_weight_of_a_contact():
    weights = planted_weights(cells=2, cell=1, contact_share=0.25, factor=5)
    assert weights.tolist() == [0.5, 2.5, 0.5]


def test_an_infection_is_shared_among_the_cells_of_its_windows_exposures():
    roles = np.array([0, 0, 1, 1], np.int8)
    surveillance = Surveillance(np.ones(3), days=8, windows_per_day=1)
    surveillance(window(0, [0, 1], [2, 2], cell=[0, 0], per_day=1), roles)
    met = window(1, [0, 0, 0], [2, 2, 3], cell=[0, 1, 1], duration_s=[1, 1, 7], per_day=1)
    surveillance(met, roles)
    # The true cell is not known to the city, so this table lacks it.
    transmissions = pd.DataFrame(
        {"infectee": [2, 3, 0], "time_d": [0, 0, 1.5], "layer": ["seed", "seed", "street"]}
    )
    counts = surveillance.weekly_counts(transmissions, people=4)
    assert counts.exposures.tolist() == [[2.5, 1.5]]
    assert counts.infections.tolist() == [[0.25, 0.75]]
    assert counts.observed.tolist() == [[3, 2]]


def test_the_statistic_is_the_signed_root_of_the_deviance():
    infections = np.array([[2.0, 0], [4, 2]])
    counts = WeeklyCounts(infections, infections, np.array([[10.0, 10], [10, 50]]), infections)
    # By the second week the first cell has 6 of 8 infections, and a quarter of the exposures.
    first = np.sqrt(2 * (6 * np.log(3) - 4))
    second = -np.sqrt(2 * (2 * np.log(1 / 3) + 4))
    assert counts.excess("infections")[1] == pytest.approx([first, second])
    assert (counts.excess("contacts") == 0).all()


def epidemic(rng, factor):
    """Return eight weeks of 30 cells, whose S-I contacts come in clusters."""
    expected = np.tile(np.geomspace(200, 5, 30), (8, 1))
    observed = rng.poisson(expected * rng.gamma(4, 1 / 4, expected.shape)).astype(float)
    infections = rng.poisson(0.03 * observed * np.r_[factor, np.ones(29)]).astype(float)
    return WeeklyCounts(observed, expected, observed, infections)


@pytest.mark.parametrize("name", MAPS)
def test_false_alarms_come_in_one_epidemic_of_twenty(name):
    rng = np.random.default_rng(0)
    alarm = Alarm.calibrated(np.array([epidemic(rng, 1).excess(name) for _ in range(1000)]))
    alarms = [alarm.names(epidemic(rng, 1).excess(name)).any() for _ in range(1000)]
    assert np.mean(alarms) == pytest.approx(0.05, abs=0.025)


def test_only_the_map_of_infections_finds_a_cell_whose_contacts_infect_more():
    rng = np.random.default_rng(1)
    found = {}
    for name in MAPS:
        alarm = Alarm.calibrated(np.array([epidemic(rng, 1).excess(name) for _ in range(100)]))
        found[name] = np.mean(
            [alarm.names(epidemic(rng, 4).excess(name))[-1, 0] for _ in range(50)]
        )
    assert found["infections"] == 1
    assert found["contacts"] < 0.1


def test_a_named_cell_improves_the_next_weeks_forecast():
    exposures = np.full((2, 2), 10.0)
    counts = WeeklyCounts(exposures, exposures, exposures, np.array([[3.0, 1], [3, 2]]))
    is_named = np.array([[True, False], [False, False]])
    # The first cell's ratio of 1.5 gives it three fifths of the infections, which it has.
    flat = 2 * (3 * np.log(3 / 2.5) + 2 * np.log(2 / 2.5))
    assert counts.forecast_deviances("infections", is_named) == pytest.approx((0, flat))
