from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats
from statsmodels.tsa.statespace.kalman_smoother import KalmanSmoother

from kit import regions
from kit.series import GENERATION, daily, in_versions, read, renewal_outbreak, trend_of, weekly
from mobirisk.diseases import DISEASES
from mobirisk.risk.areas import neighbours
from mobirisk.surveillance.nowcast import chain_ladder
from mobirisk.surveillance.observation import observe
from mobirisk.surveillance.reproduction import generation_of, reproduction_number
from mobirisk.surveillance.smoother import TrendPrior, kalman_smooth
from mobirisk.surveillance.trend import trend_table


def test_the_smoother_agrees_with_statsmodels():
    rng = np.random.default_rng(0)
    observed = rng.normal(size=30).cumsum()
    variance = rng.uniform(0.1, 2, 30)
    variance[[4, 5, 29]] = np.inf
    prior = TrendPrior(
        step_sds=np.ones(1),
        log_chances=np.zeros(1),
        local_periods=None,
        persistence=0.9,
        first_growth_sd=0.5,
        pilot_periods=1,
    )
    ours = kalman_smooth(observed[:, None], variance[:, None], np.array([0.3]), prior)

    theirs = KalmanSmoother(k_endog=1, k_states=2)
    theirs.bind(np.where(np.isinf(variance), np.nan, observed)[:, None].copy())
    theirs["design"] = [[1, 0]]
    theirs["transition"] = [[1, 1], [0, 0.9]]
    theirs["selection"] = np.eye(2)
    theirs["state_cov"] = np.diag([0, 0.09])
    theirs["obs_cov"] = np.nan_to_num(variance, posinf=1)[None, None]
    theirs.initialize_known(np.array([observed[0], 0]), np.diag([100, 0.25]))
    result = theirs.smooth()
    (level, growth), covariance = result.smoothed_state, result.smoothed_state_cov
    expected = [level, covariance[0, 0], growth, covariance[1, 1]]
    np.testing.assert_allclose(np.array(ours)[..., 0], expected, atol=1e-8)


@pytest.mark.parametrize("growth", [-0.1, 0, 0.2])
def test_rt_solves_the_euler_lotka_equation(growth):
    densities = {
        "covid-19": stats.gamma(5.76, scale=4 / 4.8).pdf,
        "measles": stats.uniform(9, 8).pdf,
    }
    for disease, density in densities.items():
        rt = reproduction_number(np.array(growth), DISEASES[disease].shedding)
        offspring, _ = integrate.quad(
            lambda day, f=density: f(day) * np.exp(-growth * day), 0, 100, points=[9, 17]
        )
        assert rt * offspring == pytest.approx(1, rel=1e-6)


@pytest.mark.parametrize("disease", ["covid-19", "influenza"])
def test_twice_the_generation_time_is_like_twice_the_growth(disease):
    short = reproduction_number(np.array(0.2), generation_of(disease, 3))
    assert reproduction_number(np.array(0.1), generation_of(disease, 6)) == pytest.approx(short)


def test_the_chain_ladder_finds_the_shares_that_were_planted():
    shares = [0.3, 0.6, 0.8, 0.95]
    final = (5000 * np.exp(0.03 * np.arange(60))).round()
    (series,) = read(in_versions(final, shares))
    found = chain_ladder(series.versions[..., 0], series.published, series.last_days)
    np.testing.assert_allclose(found.share[::-1][:6], [*shares, 1, 1], atol=0.001)


def test_the_ladder_learns_from_the_same_weekday():
    frame = in_versions(np.full(70, 1000), [0.8], versions=35)
    is_newest = frame["published"] - frame["date"] == pd.Timedelta(days=1)
    frame.loc[is_newest & (frame["published"].dt.day_name() == "Sunday"), "cases"] = 400
    assert observe(read(frame)[0]).completeness[-1] == pytest.approx(0.4, abs=0.005)


def test_erratic_reporting_widens_the_nowcast():
    steady = in_versions(np.full(60, 1000), [0.6])
    erratic = steady.copy()
    is_newest = erratic["cases"] == 600
    erratic.loc[is_newest, "cases"] = np.resize([450, 750], is_newest.sum())
    spreads = [observe(read(each)[0]).completeness_log_sd[-1] for each in (steady, erratic)]
    assert spreads[0] < 0.05
    assert 0.2 < spreads[1] < 0.4


def test_a_rise_that_is_reported_late_is_still_a_rise():
    final = (500 * np.exp(0.03 * np.arange(60))).round()
    last = trend_of(in_versions(final, np.linspace(0.3, 0.95, 8))).iloc[-1]
    assert last["direction"] == "rising"
    assert last["growth_per_day"] == pytest.approx(0.03, abs=0.003)
    assert last["estimate"] == pytest.approx(final[-1], rel=0.03)


def test_the_level_is_free_of_the_weekday():
    pattern = np.array([1.4, 1.2, 1.1, 1.1, 1, 0.7, 0.5])
    level = 1000 * np.exp(0.02 * np.arange(70))
    trend = trend_of(daily((level * np.tile(pattern, 10)).round()))
    np.testing.assert_allclose(trend["estimate"], level, rtol=0.02)


def test_flat_counts_are_seldom_given_a_direction():
    rng = np.random.default_rng(1)
    called = [
        trend_of(frame_of(rng.poisson(mean * rng.gamma(20, 1 / 20, 35))))["direction"] != "unclear"
        for frame_of in (daily, weekly)
        for mean in (3, 30, 3000) * 3
    ]
    assert np.mean(called) < 0.05


def test_the_intervals_cover_the_rt_of_a_renewal_outbreak():
    rng = np.random.default_rng(2)
    covered = []
    widths = []
    for _ in range(12):
        rt = np.exp(rng.normal(0.05, 0.05) + rng.normal(0, 0.012, 90).cumsum())
        trend = trend_of(daily(renewal_outbreak(rt, rng)))
        covered.append(((trend["rt_low"] <= rt) & (rt <= trend["rt_high"]))[14:])
        widths.append((trend["rt_high"] - trend["rt_low"]).median())
    assert 0.88 < np.mean(covered) < 0.995
    assert np.median(widths) < 0.25


def test_months_of_equal_daily_counts_do_not_grow():
    months = pd.period_range("2025-01", periods=14, freq="M")
    trend = trend_of(
        pd.DataFrame({"month": months.astype("str"), "cases": 1000 * months.days_in_month})
    )
    assert trend["date"].iloc[-1] == pd.Timestamp("2026-02-28")
    np.testing.assert_allclose(trend["growth_per_day"], 0, atol=1e-5)
    np.testing.assert_allclose(trend["estimate"], trend["reported"], rtol=0.001)


def latest_by_area(cases, *, with_neighbours=True):
    frame = regions.counts(weeks=len(cases)).assign(cases=np.ravel(cases))
    (series,) = read(frame)
    if with_neighbours:
        series = replace(series, neighbours=neighbours(regions.layer().geometry.to_numpy()))
    trend = trend_table(observe(series), GENERATION)
    return trend.groupby("location").last()


def test_a_small_area_follows_its_neighbours():
    # The western third grows by 0.04 a day. One of its areas is too small to show that itself.
    growth = np.where(np.arange(30) < 10, 0.04, 0)
    size = np.where(np.arange(30) == 2, 0.5, 300)
    cases = np.random.default_rng(3).poisson(size * np.exp(7 * np.outer(np.arange(8), growth)))
    found = latest_by_area(cases)["growth_per_day"]
    alone = latest_by_area(cases, with_neighbours=False)["growth_per_day"]
    assert found["002"] == pytest.approx(0.04, abs=0.01)
    assert abs(found["002"] - 0.04) < abs(alone["002"] - 0.04)
    assert abs(found["027"]) < 0.015


def test_no_area_has_a_direction_where_nothing_changes():
    cases = np.random.default_rng(4).poisson(20, (20, 30))
    assert (latest_by_area(cases)["direction"] == "unclear").all()


def test_an_area_that_fails_to_report_is_no_fall_of_the_region():
    cases = np.full((12, 30), 100.0)
    cases[-1, :10] = np.nan
    region = latest_by_area(cases).loc["all"]
    assert region["reported"] == 2000
    assert region["estimate"] == pytest.approx(3000, rel=0.01)
