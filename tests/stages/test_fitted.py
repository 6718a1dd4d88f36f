"""A small town that stands for 60,000 residents, and follows their counts."""

import tomllib

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from scipy import stats

import mobirisk
from kit import towns

START = pd.Timestamp("2026-01-05")
DAYS = np.arange(84)
# Daily infections grow until day 45, and then fall.
INFECTIONS = 15 * np.exp(np.where(DAYS < 45, 0.07, -0.04).cumsum())
TO_ADMISSION = np.diff(stats.gamma.cdf(np.arange(46) - 0.5, 4.2, scale=3.17))
ADMISSIONS = (0.045 * np.convolve(INFECTIONS, TO_ADMISSION)[:84]).round().astype(int)
SCENARIO = """\
start = 2026-01-05
[map]
file = "town.osm"
[mobility]
people = 3000
pattern_days = 3
[indoors]
enabled = true
[population]
commuter_share = 0
[counts]
file = "counts.csv"
cumulative = false
population = 60000
[epidemic]
model = "airborne"
realisations = 4
[advice]
realisations = 5
weeks = 4
"""


def write_counts(path, **targets):
    days = len(next(iter(targets.values())))
    pd.DataFrame({"date": pd.date_range(START, periods=days)} | targets).to_csv(path, index=False)
    return path


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fitted")
    write_counts(folder / "counts.csv", admissions=ADMISSIONS, deaths=ADMISSIONS // 2)
    return towns.write_scenario(folder, towns.with_venues(), SCENARIO)


@pytest.fixture(scope="module")
def fitted(town):
    return towns.run(town, town.parent / "results", until=None)


@pytest.fixture
def again(town, fitted):
    """Run the town with changes, on the same walks."""
    return lambda changes, **options: towns.run(
        town, fitted.folder, changes, until="baseline", record=False, **options
    )


def medians(results):
    return results.situation.pivot(index="date", columns="quantity", values="median")


def test_the_situation_is_in_real_residents(fitted):
    situation = fitted.situation
    assert list(situation) == ["date", "quantity", "median", "low", "high"]
    assert (
        (situation["low"] <= situation["median"]) & (situation["median"] <= situation["high"])
    ).all()
    daily = medians(fitted)
    assert daily.index.tolist() == pd.date_range(START, periods=84 + 28).tolist()
    assert daily["admissions"][:84].sum() == pytest.approx(ADMISSIONS.sum(), rel=0.12)
    assert daily["ever_infected"].iloc[83] == pytest.approx(INFECTIONS.sum(), rel=0.3)
    assert abs(daily["infections"].to_numpy().argmax() - 45) < 10
    # By Little's law, the bed-days are the admissions times a stay of about ten days.
    assert daily["hospital_beds"].sum() / daily["admissions"].sum() == pytest.approx(9.5, rel=0.1)
    assert set(fitted.curves["model"]) == {"fitted"}


def test_the_factor_shows_the_turn(fitted):
    factor = medians(fitted)["transmission_factor"].to_numpy()
    assert factor[52:72].mean() < 0.75 * factor[22:42].mean()


def test_deaths_are_a_check_before_they_are_scaled(fitted):
    deaths = fitted.facts["fitted"]["totals"]["deaths"]
    assert deaths["fitted"] == pytest.approx(deaths["counted"], rel=0.1)
    assert deaths["unscaled"] < 0.7 * deaths["counted"]
    page = (fitted.folder / "report.html").read_text()
    assert "Deaths did not steer it" in page
    assert "rest on an assumed risk" in page


def test_its_charts_are_drawn_again_from_the_tables(fitted):
    (median, *_) = fitted.plot().axes[0].lines
    assert median.get_ydata().tolist() == medians(fitted)["infections"].tolist()
    assert all(fitted.plot(name).axes[0].lines for name in fitted.figures)


def test_the_next_weeks_agree_with_the_forecast(fitted):
    forecast = fitted.predictions.query("target == 'admissions' and output_type_id == 0.5")
    weekly = medians(fitted)["admissions"].rolling(7).sum()
    found = weekly[forecast["target_end_date"][1:]].sum()
    assert found == pytest.approx(forecast["value"][1:].sum(), rel=0.3)


def test_a_night_simulates_only_the_last_weeks(again):
    again({}, through="2026-03-28")
    night = again({"days": 82})
    # For each of 4 realisations there are 3 segments, of which the first two are settled.
    assert night.built["baseline"] <= 4 * 2 + 4
    first_weeks = [medians(each)["ever_infected"][:28] for each in (night, again({}))]
    pd.testing.assert_series_equal(*first_weeks)


def test_cases_alone_rest_on_the_reported_share(again, tmp_path):
    cases = write_counts(tmp_path / "cases.csv", cases=5 * ADMISSIONS)
    for share in (0.2, 0.5):
        daily = medians(again({"counts.file": cases, "counts.reported_share": share}))
        assert daily["cases"][:84].sum() == pytest.approx(5 * ADMISSIONS.sum(), rel=0.12)
        assert daily["infections"][:76].sum() * share == pytest.approx(
            5 * ADMISSIONS.sum(), rel=0.15
        )


@pytest.mark.parametrize("known", ["policy", "activity"])
def test_what_is_in_force_moves_infections_home(again, fitted, tmp_path, known):
    changes = {
        "policies": [{"action": "stay_home", "kinds": ["office"], "share": 1.0, "start": 30}]
    }
    if known == "activity":
        changes = {
            "activity.file": write_counts(tmp_path / "visits.csv", workplaces=-1.0 * (DAYS >= 30))
        }
    found = again(changes)

    def in_offices(results):
        infections = results.transmissions.query("time_d >= 30").dropna(subset="venue")
        return (
            results.venues["kind"].to_numpy()[infections["venue"].astype(int)] == "office"
        ).sum()

    assert in_offices(found) == 0 < in_offices(fitted)
    # With less left unexplained, the factor need not fall so far.
    with_it, without = (
        medians(each)["transmission_factor"][35:80].mean() for each in (found, fitted)
    )
    assert with_it > 1.1 * without


def test_counts_by_area_steer_each_area(again, fitted, tmp_path):
    west, south, east, north = fitted.venues.total_bounds
    middle = fitted.venues.geometry.x.median()
    halves = shapely.box([west - 9, middle], south - 9, [middle, east + 9], north + 9)
    columns = {"id": ["W", "E"], "name": ["Westend", "Eastend"], "population": 30_000}
    gpd.GeoDataFrame(columns, geometry=halves, crs=fitted.venues.crs).to_file(
        tmp_path / "areas.gpkg"
    )
    write_counts(tmp_path / "by_area.csv", W=6 * ADMISSIONS, E=2 * ADMISSIONS)
    layer = {"areas.file": tmp_path / "areas.gpkg"}

    def west_over_east(changes):
        areas = again(layer | changes).areas.set_index("name")["ever_infected"]
        return areas["Westend (W)"] / areas["Eastend (E)"]

    assert 0.6 < west_over_east({}) < 1.6
    assert 2 < west_over_east({"counts.files": [tmp_path / "by_area.csv"]}) < 4


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (
            {"counts.population": 1500},
            r"\d+ admissions, which would take about .*\n.*counts\.population",
        ),
        ({"start": "2027-01-04"}, r"run from 2026-01-05 to 2026-03-29, outside the study"),
        ({"start": "2025-01-06"}, r"outside the study.*\nCheck their year"),
        ({"start": "2026-03-02"}, r"lie before the study's start.*\n.*immune_share"),
        ({"epidemic.first_infected": 5}, "follows the counts"),
    ],
)
def test_counts_that_the_city_could_not_have_are_refused(again, changes, message):
    with pytest.raises(mobirisk.InputError, match=message):
        again(changes)


def advise(town, fitted, through, **changes):
    changes = {key.replace("__", "."): value for key, value in changes.items()}
    output = towns.copy(fitted, town.parent / f"advice-{len(list(town.parent.iterdir()))}")
    days = (pd.Timestamp(through) - START).days + 1
    return mobirisk.advise(town, set=changes | {"days": days}, output=output, workers=1)


@pytest.mark.slow
def test_advice_in_a_rising_wave(town, fitted):
    found = advise(town, fitted, "2026-02-20", advice__goal="admissions")
    advice = found.advice.set_index("plan")
    assert advice.index.tolist() == ["none", "light", "middle", "strong"]
    assert (advice["start"] == "2026-02-23").all()
    assert (advice["end"] == "2026-03-22").all()
    assert (advice["cost_h"] <= [0, 1.3, 3.3, 9.3]).all()
    assert advice["cost_h"].is_monotonic_increasing
    assert advice.loc["none", "admissions"] > 1.5 * advice.loc["strong", "admissions"] > 150
    assert not advice.loc["none", "chosen"]
    assert len(advice.loc["light", "description"].split("; ")) <= 3
    (chosen,) = advice[advice["chosen"]].itertuples()
    measures = found.measures
    assert len(measures) == len(chosen.description.split("; "))
    assert (measures["start"] == "2026-02-23").all()
    assert 0 < measures["adds"].max() < chosen.averted_high
    assert all(found.plot(name).axes for name in found.figures)

    # The scenario that follows the advice has the same past, and fewer infections after it.
    advised = tomllib.loads((found.folder / "advised.toml").read_text())
    assert {(each["start"], each["end"]) for each in advised["policies"]} == {
        ("2026-02-23", "2026-03-22")
    }
    followed = towns.run(
        found.folder / "advised.toml", found.folder, until="baseline", record=False
    )
    with_plan, without = (medians(each)["ever_infected"] for each in (followed, found))
    pd.testing.assert_series_equal(with_plan[:"2026-02-22"], without[:"2026-02-22"])
    assert with_plan.iloc[-1] < 0.9 * without.iloc[-1]


@pytest.mark.slow
def test_a_falling_wave_needs_nothing(town, fitted):
    found = advise(town, fitted, "2026-03-29", advice__test_and_trace=False)
    assert found.advice.set_index("plan")["chosen"]["none"]
    assert "The counts are falling, and no new measure is needed." in found.headline


@pytest.mark.slow
def test_beds_are_kept_at_the_least_cost(town, fitted):
    goal = {"advice__goal": "beds", "advice__test_and_trace": False}
    ample = advise(town, fitted, "2026-02-20", disease__hospital_beds=5000, **goal)
    assert ample.advice.set_index("plan")["chosen"]["none"]
    too_few = advise(town, fitted, "2026-02-20", disease__hospital_beds=5, **goal)
    assert any("beds run out in 100%" in line for line in too_few.headline)


@pytest.mark.slow
def test_no_gain_is_claimed_from_offices_that_are_empty(town, fitted, tmp_path):
    visits = write_counts(tmp_path / "visits.csv", workplaces=-1.0 * (DAYS >= 10))
    found = advise(town, fitted, "2026-02-20", activity__file=visits, advice__test_and_trace=False)
    assert not found.advice["description"].str.contains("offices").any()


def test_init_takes_the_dates_from_the_counts(town, tmp_path):
    cases = write_counts(tmp_path / "cases.csv", cases=ADMISSIONS)
    few = {"mobility.people": 300, "counts.cumulative": False}
    path = mobirisk.init(
        tmp_path / "study", map=town.parent / "town.osm", indoors=True, counts=cases, set=few
    )
    written = tomllib.loads(path.read_text())
    assert written["start"] == "2025-12-15"
    assert written["counts"]["reported_share"] == [0.1, 0.5]
