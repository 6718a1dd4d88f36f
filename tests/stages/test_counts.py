"""A study of counts without areas, from `init` to its nights."""

import re

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import mobirisk
from kit import regions
from kit.series import daily, in_versions, quantiles

FINAL = (500 * np.exp(0.03 * np.arange(42) + 0.05 * np.sin(np.arange(42) * 2))).round()


@pytest.fixture(scope="module")
def rising(tmp_path_factory):
    folder = tmp_path_factory.mktemp("rising")
    daily(FINAL).assign(deaths=np.arange(42) % 3).to_csv(folder / "counts.csv", index=False)
    mobirisk.init(folder / "study", counts=folder / "counts.csv")
    return mobirisk.run(folder / "study", output=folder / "out", workers=1)


def test_the_report_leads_with_the_trend(rising):
    assert rising.tables == ["trend", "predictions", "backtest"]
    assert rising.headline[1].startswith("Cases are rising, by 2")
    assert "double them in 3 weeks" in rising.headline[1]
    assert rising.headline[2].startswith("Deaths are not clearly rising or falling")
    page = (rising.folder / "report.html").read_text()
    assert page.index("Cases are rising") < page.index("<img") < page.index("Data quality")
    # The last of the four weeks ahead has the days 63 to 69.
    at_this_pace = re.search(r"it would be about ([\d,]+)", page)[1].replace(",", "")
    assert float(at_this_pace) == pytest.approx(
        500 * np.exp(0.03 * np.arange(63, 70)).sum(), rel=0.15
    )
    assert any("may still be incomplete" in note for note in rising.notes)


def test_a_series_of_zeros_gets_no_change_in_per_cent(tmp_path):
    mobirisk.init(tmp_path / "study", counts=daily(FINAL).assign(deaths=0))
    found = mobirisk.run(tmp_path / "study", output=tmp_path / "out", workers=1)
    assert found.headline[2].startswith("Deaths are too few to show a trend, at less than one")


def test_a_run_gives_what_forecast_gives(rising):
    at_once = mobirisk.forecast(rising.folder.parent / "counts.csv")
    pd.testing.assert_frame_equal(rising.predictions, at_once)


def test_an_export_is_as_a_hub_wants_it(rising, tmp_path):
    lines = rising.export("predictions", tmp_path / "hub.csv").read_text().splitlines()
    assert lines[1].startswith("2026-03-14,cases,-1,2026-03-07,all,quantile,0.01,")
    schema = pq.read_schema(rising.export("predictions", tmp_path / "hub.parquet"))
    assert (
        schema.field("reference_date").type == schema.field("target_end_date").type == pa.date32()
    )


def test_nights_teach_the_nowcast_and_outlive_prune(tmp_path):
    versions = in_versions(FINAL, [0.4, 0.7], versions=5)
    (tmp_path / "scenario.toml").write_text('[counts]\nfile = "counts.csv"\ncumulative = false')
    options = {"output": tmp_path / "out", "workers": 1, "until": "risk"}
    for published, version in versions.groupby("published"):
        version.drop(columns="published").to_csv(tmp_path / "counts.csv", index=False)
        night = mobirisk.run(tmp_path, before=f"{published.date()}T03:00Z", **options)
        mobirisk.prune(tmp_path / "out")
    kept = sorted(path.stem for path in (tmp_path / "out" / "count_versions").iterdir())
    assert kept == [f"2026-03-0{day}" for day in range(4, 9)]
    assert quantiles(night.predictions)[0.5][-1] == pytest.approx(FINAL[-7:].sum(), rel=0.01)
    from_column = mobirisk.forecast(versions, set={"counts.cumulative": False})
    pd.testing.assert_frame_equal(night.predictions, from_column)

    # A night on which nothing is new keeps no version, and builds nothing.
    events = []
    mobirisk.run(tmp_path, before="2026-03-09T03:00Z", progress=events.append, **options)
    assert not any(event.get("built") for event in events)
    assert len(list((tmp_path / "out" / "count_versions").iterdir())) == 5

    # Neither a backfill nor an older file changes what later nights have kept.
    backfill = mobirisk.run(tmp_path, before="2026-03-05T03:00Z", **options)
    pd.testing.assert_frame_equal(backfill.predictions, night.predictions)
    last_file = (tmp_path / "counts.csv").read_text()
    last_kept = (tmp_path / "out" / "count_versions" / "2026-03-08.parquet").read_bytes()
    daily(FINAL)[:-9].to_csv(tmp_path / "counts.csv", index=False)
    mobirisk.run(tmp_path, **options)
    assert (tmp_path / "out" / "count_versions" / "2026-03-08.parquet").read_bytes() == last_kept
    (tmp_path / "counts.csv").write_text(last_file)

    (tmp_path / "out" / "count_versions" / "2026-03-05.parquet").write_text("damaged")
    assert any(
        "2026-03-05.parquet is damaged" in note for note in mobirisk.run(tmp_path, **options).notes
    )


def test_a_date_leaves_out_later_versions(tmp_path):
    versions = in_versions(FINAL, [0.4, 0.7])
    versions.to_csv(tmp_path / "counts.csv", index=False)
    (tmp_path / "scenario.toml").write_text('[counts]\nfile = "counts.csv"\ncumulative = false')
    then = mobirisk.run(
        tmp_path, through="2026-02-28", output=tmp_path / "out", workers=1, until="risk"
    )
    known = versions[versions["published"] <= "2026-03-01"]
    expected = mobirisk.forecast(known, set={"counts.cumulative": False})
    pd.testing.assert_frame_equal(then.predictions, expected)


def test_daily_totals_beside_weekly_areas(tmp_path):
    regions.layer().to_file(tmp_path / "areas.geojson")
    regions.counts(weeks=6).to_csv(tmp_path / "weekly.csv", index=False)
    totals = daily(np.random.default_rng(0).poisson(210, 42), end="2026-02-15")
    totals.to_csv(tmp_path / "daily.csv", index=False)
    files = [tmp_path / "daily.csv", tmp_path / "weekly.csv"]
    mobirisk.init(tmp_path / "study", counts=files, areas=tmp_path / "areas.geojson")
    found = mobirisk.run(tmp_path / "study", output=tmp_path / "out", workers=1, until="risk")
    assert [each["period"] for each in found.settings["counts"]["files"]] == ["day", "week"]
    trend = found.trend.set_index("location")
    assert trend.loc["all", "reported"].tolist() == totals["cases"].tolist()
    assert trend.loc["all", "per_100k"].mean() == pytest.approx(200 / 7, rel=0.03)
    assert trend.loc["007", "per_100k"].mean() == pytest.approx(200, rel=0.2)


def test_keys_of_a_simulation_are_refused(rising):
    for key in ("epidemic.r0", "risk.estimator"):
        with pytest.raises(mobirisk.InputError, match=f"{key} has no effect"):
            mobirisk.run(rising.folder.parent / "study", set={key: 2 if "r0" in key else "smooth"})


def test_whole_rates_by_area_are_never_taken_for_counts(tmp_path):
    scenario = regions.write_scenario(
        tmp_path, regions.counts(5).rename(columns={"cases": "cases_per_100k"})
    )
    with pytest.raises(mobirisk.InputError, match="is a rate"):
        mobirisk.run(scenario, output=tmp_path / "out", workers=1)
