import subprocess

import numpy as np
import pandas as pd
import pytest

from kit import brute_force, recordings, towns
from kit.recordings import rows
from mobirisk import InputError
from mobirisk.city.grid import Grid
from mobirisk.contacts import encounters
from mobirisk.mobility.sumo import run_sumo, sumo_home

LOCAL = {"trajectories.crs": "local"}


def run(folder, content, changes=LOCAL, **options):
    return recordings.run(folder, "trajectories", content, changes, **options)


def fixes(*lines):
    return "id,t,x,y\n" + "".join(",".join(map(str, line)) + "\n" for line in lines)


def standing(person, *times, x=0):
    return [(person, time, x, 0) for time in times]


def total_s(results):
    return results.contacts["duration_s"].sum()


def test_people_sampled_at_different_times_meet_between_their_fixes(tmp_path):
    results = run(
        tmp_path, fixes(("a", 0, 0, 0), ("a", 100, 100, 0), ("b", 13, 87, 0), ("b", 71, 29, 0))
    )
    assert (rows(results.contacts, "a", "b"), total_s(results)) == ([("a", "b")], pytest.approx(2))


@pytest.mark.parametrize(("max_gap_s", "seconds"), [(300, 200), (500, 600)])
def test_a_long_gap_is_not_bridged(tmp_path, max_gap_s, seconds):
    data = fixes(*standing("a", 0, 100, 500, 600), *standing("b", 0, 200, 400, 600))
    results = run(tmp_path, data, LOCAL | {"trajectories.max_gap_s": max_gap_s})
    assert (total_s(results), results.facts["data"]["gaps"]) == (seconds, seconds == 200)


@pytest.mark.parametrize(("max_speed_m_s", "jumps"), [(30, 2), (200, 0)])
def test_an_impossible_jump_meets_nobody_on_its_way(tmp_path, max_speed_m_s, jumps):
    data = fixes(*standing("a", 0, 10, 30, 40), ("a", 20, 1000, 0), *standing("b", 0, 40, x=500))
    results = run(tmp_path, data, LOCAL | {"trajectories.max_speed_m_s": max_speed_m_s})
    assert (results.facts["data"]["jumps"], total_s(results) > 0) == (jumps, not jumps)
    assert any("max_speed_m_s" in note for note in results.notes) == bool(jumps)


def test_a_step_across_midnight_is_split_and_stays_one_leg(tmp_path):
    results = run(
        tmp_path, fixes(*standing("a", 86_300, 86_450, 86_450), *standing("b", 86_350, 86_500))
    )
    assert rows(results.contacts, "window", "duration_s") == [(1, 50), (2, 50)]
    assert rows(results.trajectories, "person", "leg") == [("a", 1), ("b", 1)] * 2
    assert results.facts["data"]["repeated"] == 1


@pytest.mark.parametrize("form", ["%Y-%m-%d %H:%M", "%Y-%m-%dT%H:%M%z"])
@pytest.mark.parametrize("step", [1, -1])
@pytest.mark.parametrize("every", ["1h", "20min"])
def test_fixes_across_madrids_autumn_clock_change_all_survive(tmp_path, form, step, every):
    times = pd.date_range("2026-10-24", "2026-10-26", freq=every, tz="Europe/Madrid")
    data = fixes(*[(who, f"{t:{form}}", x, 0) for x, t in enumerate(times) for who in "ab"][::step])
    settings = {"trajectories.timezone": "Europe/Madrid", "trajectories.max_gap_s": 3600}
    results = run(tmp_path, data, LOCAL | settings)
    points = results.trajectories.query("person == 'a'")
    assert rows(points, "x", "time_s") == list(enumerate((times - times[0]).total_seconds()))
    assert total_s(results) == pytest.approx(49 * 3600)


@pytest.mark.parametrize(("columns", "crs"), [(["lon", "lat"], None), (["x", "y"], "EPSG:32630")])
def test_a_simulated_day_read_back_gives_the_same_contacts(town, folder, tmp_path, columns, crs):
    simulated = towns.run(town, folder, {"days": 1}, until="contacts")
    exported = pd.read_csv(simulated.export("trajectories", tmp_path / "day.csv"))
    text = exported[["person", "leg", "time_s", *columns]].round(9).to_csv(index=False)
    same_grid = {"map.file": town.parent / "town.osm", "grid.columns": 3, "grid.rows": 3, "days": 1}
    again = run(tmp_path / "again", text, same_grid | {"trajectories.crs": crs}).contacts
    again[["a", "b"]] = np.sort(again[["a", "b"]].astype(int))
    gap_s = brute_force.largest_gap(*map(brute_force.as_counter, (simulated.contacts, again)))
    assert (len(again), gap_s) == (len(simulated.contacts), pytest.approx(0, abs=0.02))


def test_filmed_pedestrians_match_brute_force(tmp_path):
    path = towns.real("crowds_zara02.txt")
    results = run(tmp_path, path, LOCAL | {"trajectories.time_unit_s": 0.04})
    raw = pd.read_csv(path, sep="\t", names=["frame", "person", "x", "y"])
    raw = raw.assign(time_s=raw["frame"] / 25, leg=0, person=raw["person"].astype(int).astype(str))
    grid = Grid(**results.facts["city"]["grid"])
    slow = brute_force.contacts(raw, grid, radius_m=2, window_s=43_200, step_s=0.001)
    assert results.facts["people"] == 204
    assert brute_force.largest_gap(slow, brute_force.as_counter(results.contacts)) < 0.01


def test_a_folder_of_gpx_files_is_a_person_each(tmp_path):
    (tracks := tmp_path / "tracks").mkdir()
    for name, ends in (("Ana", (0, 100)), ("Bo", (100, 0))):
        points = "".join(
            '<trkpt lon="{}" lat="{}"><time>2026-05-01T10:{}Z</time></trkpt>'.format(
                *towns.degrees(x, 0), clock
            )
            for x, clock in zip(ends, ("00:00", "01:40"), strict=True)
        )
        gpx = f'<gpx xmlns="http://www.topografix.com/GPX/1/1"><trk><trkseg>{points}</trkseg></trk></gpx>'
        (tracks / f"{name}.gpx").write_text(gpx)
    results = run(tmp_path, tracks, {})
    assert set(rows(results.contacts, "a", "b")) == {("Ana", "Bo")}
    assert (total_s(results), results.facts["start"]) == (pytest.approx(2), "2026-05-01")


@pytest.fixture(scope="module")
def sumo_net(town, tmp_path_factory):
    path = tmp_path_factory.mktemp("net") / "town.net.xml"
    netconvert = [
        sumo_home() / "bin" / "netconvert",
        "--osm-files",
        town.parent / "town.osm",
        "-o",
        path,
    ]
    subprocess.run(netconvert, check=True, capture_output=True, env={"SUMO_HOME": str(sumo_home())})
    return path


@pytest.mark.parametrize(
    ("file", "geo", "with_map"),
    [("fcd.xml", "false", True), ("fcd.xml.gz", "true", False), ("fcd.parquet", "false", False)],
)
def test_sumos_own_output_is_read(sumo_net, tmp_path, file, geo, with_map):
    walks = "".join(
        f'<person id="{who}" depart="0"><walk edges="1#0 1#1"/></person>' for who in "ab"
    )
    (tmp_path / "r.xml").write_text(f"<routes>{walks}</routes>")
    run_sumo(
        ["-n", str(sumo_net), "-r", "r.xml", "--fcd-output", file, "--fcd-output.geo", geo],
        tmp_path,
    )
    results = run(tmp_path, tmp_path / file, {"map.file": sumo_net} if with_map else {})
    start = results.trajectories.iloc[0]
    assert set(rows(results.contacts, "a", "b")) == {("a", "b")}
    expected = towns.ORIGIN if with_map or geo == "true" else (0, 0)
    assert (start["x"], start["y"]) == pytest.approx(expected, abs=6)


def test_a_crowd_on_one_spot_is_one_row_a_pair_or_is_refused(tmp_path, monkeypatch):
    crowd = fixes(*[(person, time, 5, 5) for person in range(300) for time in range(0, 3001, 10)])
    contacts = run(tmp_path, crowd).contacts
    assert (len(contacts), set(contacts["duration_s"])) == (300 * 299 // 2, {3000})
    monkeypatch.setattr(encounters, "MAX_ROWS_PER_WINDOW", 1000)
    # The crowd is refused before the slow search.
    monkeypatch.delattr(encounters, "_sweep")
    with pytest.raises(InputError, match=r"contacts\.radius_m"):
        run(tmp_path, crowd, LOCAL | {"contacts.radius_m": 3})


def test_pairs_that_pass_the_limit_only_over_time_are_refused(tmp_path, monkeypatch):
    meetings = [(person, 100 * (person // 2) + t, 5, 5) for person in range(20) for t in (0, 10)]
    monkeypatch.setattr(encounters, "MAX_ROWS_PER_WINDOW", 5)
    with pytest.raises(InputError, match=r"contacts\.radius_m"):
        run(tmp_path, fixes(*meetings))


def test_a_stray_fix_does_not_stretch_the_grid(tmp_path):
    walk = [("a", t, t, t % 7) for t in range(200)]
    grid = run(tmp_path, fixes(*walk, ("a", 200, 9e6, 9e6))).facts["city"]["grid"]
    assert grid["columns"] * grid["cell_width_m"] < 210


def test_a_late_or_corrected_file_rebuilds_only_its_days(tmp_path):
    (data := tmp_path / "data").mkdir()

    def deliver(day, *people):
        noon = day * 86_400 + 40_000
        (data / f"{day}.csv").write_text(
            fixes(*[f for p in people for f in standing(p, noon, noon + 9)])
        )

    def days_built(before):
        results = run(tmp_path, data, LOCAL | {"grid.bounds": [-9, -9, 9, 9]})
        now = {path.name for path in results.folder.glob("artifacts/contacts/day-*")}
        return now, sorted(int(name[4:8]) for name in now - before)

    for day in (0, 1, 3):
        deliver(day, "m", "n")
    known, _ = days_built(set())
    for day, people in ((2, "am"), (1, "bcn"), (4, "mn")):
        deliver(day, *people)
        known, built = days_built(known)
        assert built == [day]
