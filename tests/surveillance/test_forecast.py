import importlib.util

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.tsa.statespace.kalman_filter import KalmanFilter

import mobirisk
from kit import regions
from kit.series import daily, in_versions, quantiles, read, weekly
from mobirisk.surveillance import damped_trend
from mobirisk.surveillance.backtest import backtest_table
from mobirisk.surveillance.forecast import forecast_all
from mobirisk.surveillance.members import with_counting_noise
from mobirisk.surveillance.observation import Sums, observe
from mobirisk.surveillance.scoring import LEVELS, baseline_quantiles, weighted_interval_score

WAVES = np.random.default_rng(0).poisson(300 * np.exp(np.sin(np.arange(60) / 4)))


def observed(frame):
    return [observe(series) for series in read(frame)]


def test_the_score_of_a_known_forecast():
    assert weighted_interval_score(50 + 100 * LEVELS, 120) == pytest.approx(10.943913)


def test_the_baseline_is_a_random_walk_of_past_changes():
    counts = 5000 + np.random.default_rng(0).normal(0, 10, (3000, 1)).cumsum(axis=0)
    spread = baseline_quantiles(counts, 4)[:, 0] - counts[-1]
    expected = 10 * np.outer(np.sqrt([1, 2, 3, 4]), stats.norm.ppf(LEVELS))
    np.testing.assert_allclose(spread[:, 2:-2], expected[:, 2:-2], atol=2.5)


@pytest.mark.parametrize("mean", [0, 0.5, 3, 40, 1000])
def test_counting_noise_is_poisson(mean):
    found = with_counting_noise(np.full(len(LEVELS), float(mean))).round()
    np.testing.assert_allclose(found, stats.poisson.ppf(LEVELS, mean), atol=1)


def test_the_filter_and_its_spread_agree_with_statsmodels(monkeypatch):
    monkeypatch.setattr(damped_trend, "_STEP_VARIANCES", np.array([0.04]))
    monkeypatch.setattr(damped_trend, "_DISPERSIONS", np.array([0.02]))
    counts = 1e9 * WAVES
    ours = damped_trend.filter_counts(Sums(counts, np.ones(60), np.zeros(60), counts, np.zeros(0)))

    theirs = KalmanFilter(k_endog=1, k_states=2, k_posdef=1)
    theirs.bind(np.append(np.log(counts), [np.nan] * 4)[:, None].copy())
    theirs["design"] = [[1, 0]]
    theirs["transition"] = [[1, 0.75], [0, 0.75]]
    theirs["selection"] = [[1], [1]]
    theirs["state_cov"] = [[0.04]]
    theirs["obs_cov"] = [[0.02]]
    theirs.initialize_approximate_diffuse()
    result = theirs.filter()
    np.testing.assert_allclose([ours.level[-1], ours.growth[-1]], result.filtered_state[:, 59])
    np.testing.assert_allclose(ours.variance_ahead(4)[-1], result.forecasts_error_cov[0, 0, 60:])


def test_the_layout_is_the_hubverses():
    found = mobirisk.forecast(daily(WAVES, end="2026-03-11"))
    assert list(found) == [
        "reference_date", "target", "horizon", "target_end_date", "location", "output_type",
        "output_type_id", "value",
    ]  # fmt: skip
    assert len(found) == 5 * 23
    assert (found["reference_date"] == "2026-03-14").all()
    ahead = found["target_end_date"] - found["reference_date"]
    assert (ahead.dt.days == 7 * found["horizon"]).all()
    own = quantiles(found)
    assert (own.diff(axis=1).iloc[:, 1:] >= 0).all(axis=None)
    assert (own >= 0).all(axis=None)
    assert (own % 1 == 0).all(axis=None)
    assert own[0.5][-1] == WAVES[-11:-4].sum()


def test_weekly_counts_keep_their_weeks_and_months_their_months():
    found = mobirisk.forecast(weekly(WAVES, end="2026-03-08"))
    assert (found["reference_date"] == "2026-03-15").all()
    months = pd.DataFrame(
        {"month": ["2025-09", "2025-10", "2025-11", "2025-12"], "cases": [9, 5, 8, 7]}
    )
    ends = mobirisk.forecast(months)["target_end_date"].astype("str").unique().tolist()
    assert ends == ["2025-12-31", "2026-01-31", "2026-02-28", "2026-03-31", "2026-04-30"]


def test_the_days_of_an_unfinished_week_are_used():
    counts = np.append(np.full(56, 100), [130, 150, 170, 200, 230])
    assert (
        quantiles(mobirisk.forecast(daily(counts, "2026-03-12"), set={"counts.cumulative": False}))[
            0.05
        ][0]
        > 900
    )


def test_counts_stay_below_the_population():
    frame = weekly([10, 40, 35, 150, 400, 800])
    assert mobirisk.forecast(frame)["value"].max() > 1000
    assert mobirisk.forecast(frame, set={"counts.population": 1000})["value"].max() == 999


@pytest.mark.parametrize("frame_of", [daily, weekly])
def test_a_rate_is_forecast_in_its_own_unit(frame_of):
    rates = WAVES / 1000
    found = quantiles(mobirisk.forecast(frame_of(rates, target="value")), "value")
    larger = quantiles(mobirisk.forecast(frame_of(100 * rates, target="value")), "value")
    np.testing.assert_allclose(100 * found, larger, rtol=1e-6, atol=1e-9)
    assert found[0.5][-1] == pytest.approx(
        rates[-7:].mean() if frame_of is daily else rates[-1], rel=0.01
    )


def test_earlier_years_foretell_a_season():
    week = np.arange(3 * 52 + 20)
    counts = (20 + 2000 * np.exp(-(((week % 52 - 26) / 4) ** 2))).round()
    (with_years,) = forecast_all(observed(weekly(counts)))
    (without,) = forecast_all(observed(weekly(counts[-40:])))
    assert with_years.weights["seasonal"] > 0.4
    assert "seasonal" not in without.weights
    assert with_years.quantiles[-1, 0, 11] > 1.2 * without.quantiles[-1, 0, 11]


def test_cases_lead_deaths():
    frame = weekly(100 * WAVES[1:]).assign(deaths=WAVES[:-1])

    def error(frame):
        scores = backtest_table(observed(frame))
        return scores["wis"][scores["target"] == "deaths"].sum()

    assert error(frame) < 0.85 * error(frame.drop(columns="cases"))


def test_a_member_gains_weight_by_its_record():
    def knowing(counts, steps):
        return np.outer(np.append(WAVES, WAVES)[len(counts) :][:steps], 0.9 + 0.2 * LEVELS)

    def wild(counts, steps):
        return 5 * knowing(counts, steps)

    good, bad = (forecast_all(observed(weekly(WAVES[:50])), each)[0] for each in (knowing, wild))
    assert good.weights["pretrained"] > 0.8
    assert bad.weights["pretrained"] < 0.05
    assert "pretrained" not in forecast_all(observed(weekly(WAVES[:11])), wild)[0].weights


def test_areas_share_out_the_region():
    found = mobirisk.forecast(regions.counts(risk={"004": 3}))
    medians = found[(found["output_type_id"] == 0.5) & (found["horizon"] == 1)]
    medians = medians.set_index("location")["value"]
    expected = 2e-3 * regions.PEOPLE * np.where(np.arange(30) == 4, 3, 1)
    np.testing.assert_allclose(medians[regions.IDS], expected, rtol=0.25)
    assert medians[regions.IDS].sum() == pytest.approx(medians["all"], rel=0.03)


def test_totals_and_areas_of_one_target_are_not_added():
    by_area = regions.counts()
    totals = by_area.groupby("week_ending", as_index=False)["cases"].sum()
    both = mobirisk.forecast([by_area, totals])
    pd.testing.assert_frame_equal(quantiles(both), quantiles(mobirisk.forecast(totals)))
    assert both["location"].nunique() == 31
    with pytest.raises(mobirisk.InputError, match="both have the cases of the whole region"):
        mobirisk.forecast([totals, totals])


@pytest.mark.parametrize("has_versions", [False, True])
def test_a_backtest_scores_what_would_have_been_forecast_then(has_versions):
    rng = np.random.default_rng(1)
    final = rng.poisson(200 * np.exp(np.sin(np.arange(140) / 20)))
    frame = in_versions(final, [0.4, 0.7, 0.9], 80, rng) if has_versions else daily(final)
    scores = backtest_table(observed(frame))

    then = pd.Timestamp("2026-01-25")
    known = frame[frame["published"] <= then] if has_versions else frame[frame["date"] < then]
    own = quantiles(mobirisk.forecast(known)).loc[0:]
    truth = final[-42:-14].reshape(4, 7).sum(axis=1)
    scores = scores[scores["reference_date"] == "2026-01-31"]
    np.testing.assert_allclose(scores["wis"], weighted_interval_score(own.to_numpy(), truth))
    assert scores["covered_50"].tolist() == ((own[0.25] <= truth) & (truth <= own[0.75])).tolist()


def test_no_past_forecast_of_an_area_changes_with_later_rows():
    frame = regions.counts(weeks=24)
    whole = backtest_table(observed(frame))
    cut = backtest_table(observed(frame[: 16 * 30]))
    both = cut.merge(whole, on=["reference_date", "location", "horizon"])
    assert len(both) == len(cut) > 1000
    np.testing.assert_array_equal(
        both[["wis_x", "wis_baseline_x"]], both[["wis_y", "wis_baseline_y"]]
    )


def test_a_hubs_names():
    names = {"forecast.target_names": {"cases": "wk inc case"}, "forecast.location_names.all": "06"}
    found = mobirisk.forecast(weekly(WAVES), set=names)
    assert set(found["target"] + found["location"]) == {"wk inc case06"}
    with pytest.raises(mobirisk.InputError, match='no location "US"'):
        mobirisk.forecast(weekly(WAVES), set={"forecast.location_names.US": "06"})


@pytest.mark.skipif(importlib.util.find_spec("chronos"), reason="the extra is installed")
def test_the_pretrained_member_asks_for_its_extra():
    with pytest.raises(mobirisk.InputError, match=r"mobirisk\[pretrained\]"):
        mobirisk.forecast(weekly(WAVES), pretrained=True)
