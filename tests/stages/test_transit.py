"""A made-up town with a bus, in one shard and in many."""

import numpy as np
import pandas as pd
import pytest

import mobirisk
from kit import feeds, towns

ON_FOOT = {"transit.vehicle_share": 0}


@pytest.fixture(scope="module")
def scenario(tmp_path_factory):
    return feeds.write_scenario(tmp_path_factory.mktemp("bus"))


@pytest.fixture(scope="module")
def results(scenario):
    return towns.run(scenario, scenario.parent / "r", ON_FOOT, until=None)


def test_every_ride_matches_its_trips_times(results):
    rides = results.rides
    east = rides["trip_id"] == "east"
    for stop, time in (("from_stop", "start_s"), ("to_stop", "end_s")):
        minutes = np.where(east, rides[stop].astype(int), 5 + 6 - rides[stop].astype(int))
        assert ((rides[time] - 60 * minutes + 1) % 600 <= 2).all()
    assert (east == (rides["from_stop"] < rides["to_stop"])).all()
    assert len(rides) > 100
    assert rides["end_s"].max() < 86_400


def test_riders_walk_to_the_stop_wait_and_sit_in_their_vehicle(results):
    stays = results.stays.merge(results.rooms[["room", "kind"]])
    aboard = stays.query("kind == 'bus'").merge(results.rides, on=["person", "start_s", "end_s"])
    assert len(aboard) == len(results.rides)
    assert (aboard.groupby("room")["trip_id"].nunique() == 1).all()
    walks = results.walks.rename(columns={"depart_s": "start_s", "arrive_s": "end_s"})
    day = pd.concat([stays, walks]).sort_values(["person", "start_s", "end_s"], ignore_index=True)
    gaps = day["start_s"] - day.groupby("person")["end_s"].shift()
    assert gaps.min() == 0
    assert (gaps > 0).sum() == results.facts["trajectories"]["driven"]
    waits = day.shift()[day["kind"] == "bus"]
    assert set(waits["kind"]) == {"stop"}
    assert (waits["end_s"] - waits["start_s"]).max() < 400


def test_the_report_has_the_line_and_the_notes_have_the_weekend(results):
    assert "&lt;b&gt;1&lt;/b&gt; (bus)" in (results.folder / "report.html").read_text(
        encoding="utf-8"
    )
    assert "transport" in set(results.contacts["layer"])
    assert any("no trips on Saturday" in note for note in results.notes)


def test_those_with_a_vehicle_ride_less(scenario, results, tmp_path):
    driven = towns.run(
        scenario,
        towns.copy(results, tmp_path / "r"),
        {"transit.vehicle_share": 1},
        until="trajectories",
    )
    assert len(driven.rides) < len(results.rides) / 2


@pytest.mark.parametrize("policy", [{"kinds": ["bus"]}, {}])
def test_a_policy_reaches_the_bus(scenario, results, tmp_path, policy):
    changes = ON_FOOT | {
        "policies": [{"action": "close"} | policy],
        "epidemic.first_infected": 60,
        "disease.quanta_per_h": 2000,
        "days": 12,
    }
    cases = towns.run(
        scenario, towns.copy(results, tmp_path / "r"), changes, until="policies"
    ).transmissions
    aboard = cases[cases["venue"].map(results.venues["kind"]) == "bus"]
    assert set(aboard["model"]) == {"airborne"}


@pytest.mark.slow
def test_many_shards_give_the_tables_of_one(scenario, results, tmp_path):
    many = towns.run(scenario, tmp_path, ON_FOOT | {"mobility.shard_people": 170}, until=None)
    assert many.built["trajectories"] == 3 * (1 + 4)
    towns.assert_same_tables(results, many)


def test_a_timetable_of_other_dates_has_no_riders(scenario, tmp_path):
    results = towns.run(scenario, tmp_path, {"start": "2030-01-07", "days": 1}, until="baseline")
    assert results.rides.empty
    assert any("does not cover the dates" in note for note in results.notes)


def test_init_takes_the_census_and_the_feed(scenario, tmp_path):
    lon, lat = towns.degrees(1000, 50)
    (tmp_path / "census.csv").write_text(
        f"lon,lat,population,jobs\n{lon},{lat},321,50\n{lon},{lat},0,\n"
    )
    sources = {"map": scenario.with_name("town.osm"), "transit": [scenario.with_name("feed.zip")]}
    path = mobirisk.init(tmp_path / "city", **sources, population=tmp_path / "census.csv")
    results = towns.run(path, tmp_path / "r", until="city")
    assert (len(results.people), results.facts["start"]) == (321, "2026-01-05")


def test_a_long_run_says_what_it_needs_and_one_that_cannot_fit_is_refused_at_once(
    scenario, tmp_path, monkeypatch
):
    changes, said = {"mobility.people": 1_000_000}, []
    monkeypatch.setattr("mobirisk.stages.city.resources.memory_gb", lambda: 5)
    with pytest.raises(mobirisk.InputError, match="--workers 1"):
        towns.run(scenario, tmp_path, changes, workers=2)
    with pytest.raises(mobirisk.InputError, match="of disk"):
        towns.run(scenario, tmp_path, changes | {"epidemic.realisations": 100_000, "days": 9000})
    assert not (tmp_path / "artifacts").exists()
    monkeypatch.setattr("mobirisk.stages.city.resources._LONG_RUN_CPU_S", 0)
    mobirisk.run(scenario, output=tmp_path, until="city", workers=1, progress=said.append)
    assert "of memory for each worker" in said[1]["message"]
