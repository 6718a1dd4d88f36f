"""Small files that invite a wrong reading. Each gives the right values, or a refusal."""

import datetime as dt

import pytest

from kit import feeds
from mobirisk import InputError
from mobirisk.config.settings.data import CaseSettings, LogReading, TrackReading
from mobirisk.io.population.demography import read_ages
from mobirisk.io.population.severity import read_severity
from mobirisk.io.population.venues import read_venues
from mobirisk.io.surveillance.cases import read_cases
from mobirisk.io.surveillance.transmissions import read_transmissions
from mobirisk.io.tracks.proximity import read_log
from mobirisk.io.tracks.trajectories import read_fixes
from mobirisk.io.transit.gtfs import read_feed

CALLS = "trip_id,arrival_time,departure_time,stop_id,stop_sequence"
PAIRS = "infectee,infector,date"


@pytest.fixture
def saved(tmp_path):
    def save(*lines):
        path = tmp_path / "table.csv"
        path.write_text("\n".join(lines) + "\n", encoding="utf-8")
        return path

    return save


def log(path):
    return read_log(path, LogReading(timezone="Europe/Madrid"))


def cases(path):
    return read_cases(path, CaseSettings(), start=dt.date(2026, 3, 2), timezone=None)


def feed_with(tmp_path, column, values):
    """Read a trip of three calls, which have some values in a further column."""
    rows = [f"east,8:0{k}:00,8:0{k}:00,0{k},{k},{value}" for k, value in enumerate(values)]
    calls = "\n".join([f"{CALLS},{column}", *rows])
    return read_feed(feeds.write(tmp_path / "feed.zip", stop_times=calls, frequencies=None))


@pytest.mark.parametrize(("opening", "closing"), [("```csv", "```"), ("~~~", "~~~")])
def test_a_code_fence_is_no_venue(saved, opening, closing):
    path = saved(opening, "name,floor_m2", "Heron,120", closing)
    assert read_venues(path)[0]["name"].to_dict() == {f"{path}, line 3": "Heron"}


@pytest.mark.parametrize(
    ("header", "row", "hours"),
    [
        ("date,start,end", "2026-03-28,23:00,04:00", 4),
        ("date,start,end", "2026-03-29,00:30,00:15", 22.75),
        ("date,start,end", "2026-10-24,23:00,04:00", 6),
        ("day,start,end", "1,23:00,04:00", 5),
        ("date,start,end_date,end", "2026-03-13,09:00,2026-03-15,10:00", 49),
        ("date,start,Date out,Time out", "13.03.2026,09:00,15.03.2026,08:00", 47),
    ],
)
def test_an_end_that_is_only_a_clock_gets_its_right_date(saved, header, row, hours):
    stays = log(saved(f"person,venue,{header}", f"Ana,Heron,{row}")).rows
    assert (stays["end_s"] - stays["time_s"]).tolist() == [3600 * hours]


@pytest.mark.parametrize(("column", "value"), [("end", "01:00"), ("duration", "3:00:00")])
def test_a_missing_end_does_not_spoil_the_others(saved, column, value):
    rows = f"Ana,Heron,2026-03-13,22:00,{value}", "Ben,Heron,2026-03-13,22:00,NA"
    stays = log(saved(f"person,venue,date,start,{column}", *rows))
    assert (stays.rows["end_s"] - stays.rows["time_s"]).tolist() == [3 * 3600]
    assert stays.dropped == {"without a time": 1}


@pytest.mark.parametrize(
    ("name", "metres"), [("distance_in", 1.27), ("distance_in_cm", 0.5), ("distance_yd", 45.72)]
)
def test_distances_in_inches_and_yards(saved, name, metres):
    contacts = log(saved(f"time,a,b,duration_s,{name}", "0,Ana,Ben,20,50")).rows
    assert contacts["distance_m"].tolist() == [metres]


@pytest.mark.parametrize("again", ["ana", "Ana.", "Ａｎａ"])
def test_an_id_that_is_typed_in_two_ways_is_pointed_out(saved, again):
    path = saved("time,a,b,duration_s", "0,Ana,Ben,20", f"60,{again},Ben,20")
    assert "1 ids differ from another" in " ".join(log(path).notes)
    path = saved("person,time,lon,lat", "Ana,0,9,48", f"{again},0,9,48")
    assert "1 ids differ from another" in " ".join(read_fixes(path, TrackReading()).notes)


def test_hemispheres_in_columns_of_their_own_give_the_signs(saved):
    path = saved("person,time,lat,N/S,lon,E/W", "Ana,0,34.6,S,58.4,W", "Ben,0,39.4,N,0.3,E")
    fixes = read_fixes(path, TrackReading()).rows
    assert fixes[["x", "y"]].to_numpy().tolist() == [[-58.4, -34.6], [0.3, 39.4]]


def test_a_heading_is_no_hemisphere(saved):
    path = saved("person,time,lat,lon,heading", "Ana,0,48,9,W")
    assert read_fixes(path, TrackReading()).rows["x"].tolist() == [9]


@pytest.mark.parametrize(
    ("read", "lines", "words"),
    [
        (log, ["time,a,b,end", '0,A,"B,9', "1,A,C,9", '2,A,D",9'], "line 2: .* takes in the rows"),
        (log, ["time,a,b,duration", "0,A,B,99999999999:30:00"], "line 2: .* not a duration"),
        (log, ["time,a,b,duration", "2026-03-13 09:00+99:00,A,B,9"], "line 2: .* no zone has"),
        (cases, ["person,date,status", "A,1e30,positive"], "line 2: .* neither a date"),
        (cases, ["person,date,status", "A,202610,positive"], "line 2: .* neither a date"),
        (read_transmissions, [f"{PAIRS},monitored"], "has no rows"),
        (read_transmissions, [f"{PAIRS},monitored", "A,B,3,no", "B,A,3,no"], "line 2: .* circle"),
        (read_transmissions, [f"{PAIRS},monitored", "A,,3,1-0"], "line 2: .* neither yes nor"),
        (read_transmissions, [f"{PAIRS},isolated", "A,,2026-03-01,3"], "line 2: .* the scale"),
        (read_transmissions, [f"{PAIRS},monitored", "A,,03/04/2026,no"], "Write dates as"),
        (read_severity, ["age,deaths_per_infection", "0-9,1%", "10+,0.5"], "line 3: .* no % sign"),
        (read_severity, ["age,deaths_per_infection (‰)", "0+,0.5"], "line 2: .* per thousand"),
        (read_severity, ["age,deaths_per_infection", f"0-{'9' * 20},0.1"], "line 2: .* not an age"),
        (read_ages, ["age,share", "0-17,40%", "18+,0.6"], "line 3: .* no % sign"),
        (read_ages, ["age,population", f"0-{'9' * 20},5"], "line 2: .* not an age"),
        (read_ages, ["age,population", "0-64,2.100", "65+,950"], "line 2: .* thousands or"),
        (read_ages, ["age;population", "0-64;2.100", "65+;950"], "without thousands separators"),
        (read_venues, ["name,opens", "Heron,8.30"], "line 2: .* hours and minutes"),
    ],
)
def test_what_could_be_misread_is_refused(saved, read, lines, words):
    with pytest.raises(InputError, match=words):
        read(saved(*lines))


def test_a_long_chain_of_infectors_is_no_circle(saved):
    chain = [f"{case + 1},{case},0,no" for case in range(15)]
    assert len(read_transmissions(saved(f"{PAIRS},monitored", "0,,0,no", *chain))) == 16


def test_stray_quotes_in_a_feed_swallow_no_call(tmp_path):
    feed, _ = feed_with(tmp_path, "stop_headsign", ['"East', '"East', "East"])
    assert feed.calls["stop"].tolist() == [0, 1, 2]


def test_an_unknown_pickup_type_is_reported_with_its_line(tmp_path):
    feed, notes = feed_with(tmp_path, "pickup_type,remark", ['01,"two\nlines"', "no,", "1.0,"])
    assert feed.calls["boards"].tolist() == [False, True, False]
    assert 'line 4: pickup_type "no" is not 0, 1, 2 or 3' in notes[0]


def test_a_number_with_two_points_is_no_distance(tmp_path):
    feed, _ = feed_with(tmp_path, "shape_dist_traveled", ["0", "1.5.0", "3"])
    assert len(feed.calls) == 3


@pytest.mark.parametrize(
    ("calls", "words"), [("\ufeff", "is empty"), (CALLS.replace(",", ";"), "not separated by")]
)
def test_a_feeds_unusable_file_is_refused_with_its_cause(tmp_path, calls, words):
    with pytest.raises(InputError, match=words):
        read_feed(feeds.write(tmp_path / "feed.zip", stop_times=calls))
