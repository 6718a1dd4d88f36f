"""Series of the kinds that have misled other tools."""

import io

import numpy as np
import pandas as pd
import pytest

import mobirisk
from kit.series import daily, in_versions, quantiles, read, trend_of, weekly
from mobirisk.surveillance.observation import observe


def forecast(frame):
    return mobirisk.forecast(frame, set={"counts.cumulative": False})


def medians(frame):
    return quantiles(forecast(frame))[0.5]


def test_a_missed_report_is_named_and_is_no_fall():
    found = forecast(weekly([700] * 10 + [0]))
    assert any("2026-03-07" in note and "missed" in note for note in found.attrs["notes"])
    assert quantiles(found)[0.5][0] == pytest.approx(700, rel=0.05)


def test_a_missed_report_that_is_made_up_for_is_no_rise():
    frame = weekly([700] * 10 + [0, 1400])
    assert medians(frame)[0] == pytest.approx(700, rel=0.05)
    assert trend_of(frame)["direction"].iloc[-1] == "unclear"


@pytest.mark.parametrize("days", range(56, 63))
def test_weekends_reported_on_monday(days):
    end = pd.Timestamp("2026-01-05") + pd.Timedelta(days=days - 1)
    frame = daily(([300, 100, 100, 100, 100, 0, 0] * 9)[:days], end)
    assert abs(trend_of(frame)["growth_per_day"].iloc[-1]) < 0.003
    np.testing.assert_allclose(medians(frame), 700, rtol=0.03)


@pytest.mark.parametrize("between", ["zeros", "blanks", "no rows"])
def test_days_that_turn_into_weeks(between):
    frame = daily([100] * 42 + [0, 0, 0, 0, 0, 0, 700] * 4, end="2026-03-06")
    if between != "zeros":
        frame["cases"] = frame["cases"].replace(0, np.nan)
    if between == "no rows":
        frame = frame.dropna()
    np.testing.assert_allclose(medians(frame), 700, rtol=0.03)


def test_a_backlog_is_named_and_is_no_rise():
    frame = daily([1000] * 50 + [14_000])
    last = trend_of(frame).iloc[-1]
    assert (last["direction"], last["reported"]) == ("unclear", 14_000)
    found = forecast(frame)
    assert any("2026-03-07" in note and "backlog" in note for note in found.attrs["notes"])
    assert quantiles(found)[0.5][0] == pytest.approx(7000, rel=0.03)


def test_a_leap_that_lasts_is_believed():
    trend = trend_of(daily([100] * 50 + [400] * 5))
    assert trend["direction"].iloc[-1] == "rising"


def test_christmas_is_no_fall():
    frame = daily([100] * 50 + [20, 20], end="2025-12-25")
    assert trend_of(frame)["direction"].iloc[-1] == "unclear"
    assert medians(frame)[1] == pytest.approx(700, rel=0.05)


def test_a_holiday_is_no_fall_when_there_are_versions_either():
    frame = in_versions([100] * 50 + [20, 20], shares=[0.9], end="2025-12-25")
    assert abs(trend_of(frame)["growth_per_day"].iloc[-1]) < 0.003


def test_late_reports_are_no_fall_without_versions():
    frame = daily([1000] * 50 + [950, 900, 850, 800, 700, 600])
    assert trend_of(frame)["direction"].iloc[-1] == "unclear"
    assert medians(frame)[0] > 0.85 * 7000
    assert trend_of(weekly([7000] * 10 + [4000]))["direction"].iloc[-1] == "unclear"


def test_a_lasting_fall_is_believed():
    assert (
        trend_of(daily((2000 * 0.95 ** np.arange(50)).round()))["direction"].iloc[-1] == "falling"
    )


def test_revisions_downwards():
    final = np.full(60, 100)
    final[40] = -50
    frame = in_versions(final, shares=[1.1] * 3)
    trend = trend_of(frame)
    np.testing.assert_allclose(trend["estimate"][-7:], 100, rtol=0.02)
    assert (trend[["estimate_low", "rt_low"]] >= 0).all(axis=None)
    assert np.isfinite(trend.filter(regex="^(estimate|growth|rt)")).all(axis=None)
    np.testing.assert_allclose(medians(frame), 700, rtol=0.02)


def test_days_of_which_nothing_is_reported_at_first_are_not_yet_seen():
    frame = in_versions(np.full(60, 100), shares=[0, 0, 0.6])
    observed = observe(read(frame)[0])
    assert np.isnan(observed.counts[-2:]).all()
    assert not observed.notes
    np.testing.assert_allclose(trend_of(frame)["estimate"][-7:], 100, rtol=0.02)
    np.testing.assert_allclose(medians(frame), 700, rtol=0.02)


def test_counts_near_zero_with_delays():
    errors = []
    for seed in range(12):
        rng = np.random.default_rng(seed)
        final = rng.poisson(0.1, 60)
        trend = trend_of(in_versions(final, [0.2, 0.5, 0.8], rng=rng))
        errors.append(trend["estimate"][-7:].mean() - final[-7:].mean())
        assert trend["direction"].iloc[-1] == "unclear"
    assert abs(np.mean(errors)) < 0.05
    assert np.abs(errors).mean() < 0.1


def test_a_waves_tail():
    last = quantiles(forecast(weekly([40, 20, 9, 4, 1, 0, 0, 1]))).loc[3]
    assert last[0.5] <= 2
    assert 3 < last[0.99] < 50


@pytest.mark.parametrize("frame_of", [daily, weekly])
def test_a_few_cases_after_a_gap(frame_of):
    last = trend_of(frame_of([0] * 30 + [1, 0, 2])).iloc[-1]
    assert last["direction"] == "unclear"
    assert 0.1 < last["rt_low"] < 1 < last["rt_high"] < 10


def test_a_series_that_starts_in_mid_wave():
    rt = trend_of(daily((200 * np.exp(0.1 * np.arange(35))).round()))["rt"]
    # (1 + r · sd² / mean) ^ (mean / sd)²
    np.testing.assert_allclose(rt, (1 + 0.1 * 4 / 4.8) ** 5.76, rtol=0.04)


def test_targets_that_end_on_different_days():
    frame = daily([100] * 56).assign(admissions=[10] * 54 + [np.nan] * 2)
    found = forecast(frame)
    assert not found.duplicated(["target", "horizon", "output_type_id"]).any()
    assert found["reference_date"].nunique() == 1
    for target, level in (("cases", 700), ("admissions", 70)):
        own = quantiles(found, target)
        assert (own[0.975] > own[0.025]).all()
        np.testing.assert_allclose(own[0.5], level, rtol=0.03)


def test_levels_as_text():
    text = forecast(weekly([5, 9, 7, 8])).to_csv(index=False)
    levels = pd.read_csv(io.StringIO(text), dtype="str")["output_type_id"].unique().tolist()
    middle = [f"0.{hundredths:02d}".rstrip("0") for hundredths in range(5, 100, 5)]
    assert levels == ["0.01", "0.025", *middle, "0.975", "0.99"]


@pytest.mark.parametrize(
    ("column", "weeks", "last_day"),
    [
        ("mmwr_week", ["202551", "202552", "202553", "202601", "202602"], "2026-01-17"),
        ("week", ["2025-W51", "2025-W52", "2026-W01", "2026-W02", "2026-W03"], "2026-01-18"),
    ],
)
def test_numbered_weeks_across_new_year(column, weeks, last_day):
    found = forecast(pd.DataFrame({column: weeks, "cases": 700}))
    assert (quantiles(found)[0.5] == 700).all()
    assert found["target_end_date"].min() == pd.Timestamp(last_day)


@pytest.mark.parametrize("end", ["2026-01-03", "2026-01-06", "2026-01-10"])
def test_days_across_new_year(end):
    assert (medians(daily([100] * 40, end)) == 700).all()


@pytest.mark.parametrize(
    "counts", [[0, 0, 0, 0], [3, 5, 2, 8], [0] * 20 + [1], [10**6, 1, 10**6, 1]]
)
@pytest.mark.parametrize("frame_of", [daily, weekly])
def test_a_short_or_sparse_series_is_unclear_but_sane(counts, frame_of):
    trend = trend_of(frame_of(counts))
    assert trend["direction"].iloc[-1] == "unclear"
    assert trend["rt_high"].max() < 10
    own = quantiles(forecast(frame_of(counts)))
    assert (own[0.99] > own[0.01]).all()
    assert own[0.99].max() < 1000 * (max(counts) + 1)


def test_three_periods_are_refused_with_what_is_needed():
    with pytest.raises(mobirisk.InputError, match=r"3 weeks of counts.*needs 4.\nGive 1 more"):
        forecast(weekly([5, 9, 7]))


def test_a_plunge_in_the_last_week_does_not_drive_the_forecast():
    assert medians(weekly([700] * 10 + [200]))[3] > 600


def test_a_leap_that_is_set_aside_is_still_in_the_nowcast():
    assert medians(weekly([12] * 10 + [90]))[-1] == 90


def test_a_percentage_stays_within_100():
    frame = weekly([70, 76, 81, 88, 93, 97, 99.5], target="percent")
    assert forecast(frame)["value"].max() == 100


def by_area(target="cases", **counts):
    return pd.concat(weekly(own, target=target).assign(area=area) for area, own in counts.items())


@pytest.mark.parametrize(
    "other",
    [[200] * 29 + [0], [200] * 29 + [np.nan], [np.nan] * 26 + [300] * 4, [600] * 9 + [np.nan] * 21],
)
@pytest.mark.parametrize("target", ["cases", "value"])
def test_one_areas_reporting_does_not_bend_anothers_forecast(other, target):
    if target == "value" and other[-1] == 0:
        other = [*other[:-1], np.nan]
    found = forecast(by_area(target, A=[100] * 30, B=[170] * 30, C=other))
    np.testing.assert_allclose(quantiles(found, target, "A")[0.5], 100, rtol=0.04)


def test_an_area_that_is_always_late_is_allowed_for_once():
    counts = by_area(A=[100] * 20, B=[170] * 20, C=[200] * 20)
    days_late = np.where(counts["area"] == "C", 9, 2)
    counts["known"] = counts["week_ending"] + pd.to_timedelta(days_late, "D")
    dates = counts["week_ending"].unique()[8:] + pd.Timedelta(days=2)
    versions = pd.concat(counts[counts["known"] <= date].assign(published=date) for date in dates)
    assert medians(versions.drop(columns="known"))[-1] == pytest.approx(470, rel=0.02)


def test_totals_that_stopped_long_ago_give_way_to_the_areas_sum():
    found = forecast([daily([40] * 40, end="2025-10-01"), by_area(A=[100] * 30, B=[170] * 30)])
    assert quantiles(found)[0.5][0] == 270
    assert any("end on 2025-10-01" in note for note in found.attrs["notes"])
