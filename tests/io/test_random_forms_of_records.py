"""Known records, written in a random mix of usual forms, come back or are refused."""

import csv
import datetime as dt
import io
import zipfile

import numpy as np
import pandas as pd
from pyproj import Transformer

from kit import feeds
from kit.forms import pick, save, trials
from mobirisk.config.settings.data import CaseSettings, LogReading, TrackReading
from mobirisk.io.population.severity import read_severity
from mobirisk.io.surveillance.cases import read_cases
from mobirisk.io.tracks.proximity import read_log
from mobirisk.io.tracks.trajectories import read_fixes
from mobirisk.io.transit.gtfs import read_feed

TRIALS = 15
ZONE = "Europe/Madrid"
# The clocks go forward at 02:00 on the next day, which is 26 hours after this.
DAY_0 = pd.Timestamp("2026-03-28", tz=ZONE)
PEOPLE = np.array(["Ana", "Zoë", "007", "7"])
VENUES = np.array(["Café Sol", "Gym, north"])
DATE_FORMATS = ("%Y-%m-%d", "%d.%m.%Y", "%d/%m/%Y", "%m/%d/%Y", "%d %b %Y", "%Y/%m/%d")
CLOCK_FORMATS = ("%H:%M:%S", "%H:%M", "%I:%M %p")


def moments(minutes):
    return DAY_0 + pd.to_timedelta(minutes, unit="min")


def minutes_of(unix_s):
    """Count from day 0, since a relative tolerance of a Unix time would hide whole minutes."""
    return (unix_s - DAY_0.timestamp()) / 60


def numbered(ids, known):
    return pd.Index(known).get_indexer(ids)


def form_of_moments(rng):
    """Return a function that writes moments in one of the usual forms."""
    local = f"{pick(rng, *DATE_FORMATS)} {pick(rng, *CLOCK_FORMATS)}"
    return pick(
        rng,
        lambda times: times.strftime(local),
        lambda times: times.strftime(local),
        lambda times: times.map(pd.Timestamp.isoformat),
        lambda times: times.tz_convert("UTC").strftime("%FT%TZ"),
        lambda times: times.tz_convert("America/St_Johns").strftime("%F %T%z"),
        lambda times: times.as_unit("s").asi8,
        lambda times: times.as_unit("ms").asi8,
    )


def add_times(table, rng, start, names):
    """Add a column of moments, or one of dates and one of clocks. Return the function used."""
    if rng.random() < 0.3:
        clock = pick(rng, *CLOCK_FORMATS)
        table[pick(rng, "date", "Datum")] = start.strftime(pick(rng, *DATE_FORMATS))

        def written(times):
            return times.strftime(clock)
    else:
        written = form_of_moments(rng)
    table[pick(rng, *names)] = written(start)
    return written


def durations(rng, minutes):
    return pick(
        rng,
        {"duration_s": 60 * minutes},
        {"Duration (min)": minutes},
        {"duration_hours": minutes / 60},
        {"duration": [f"{each} min" for each in minutes]},
        {"duration": [f"{each // 60}:{each % 60:02}:00" for each in minutes]},
    )


def with_some(table, rng, **extra_columns):
    kept = {name: column for name, column in extra_columns.items() if rng.random() < 0.4}
    return table.assign(**kept)


def test_stays(tmp_path):
    person = np.array([0, 1, 2, 3, 0])
    venue = np.array([0, 0, 1, 0, 1])
    # The fourth stay lasts through midnight and the change of the clocks.
    start_min = np.array([15, 555, 735, 1380, 2400])
    length_min = np.array([90, 45, 150, 300, 30])

    def write_and_read(rng):
        table = pd.DataFrame({pick(rng, "person", "visitor", "User ID"): PEOPLE[person]})
        table[pick(rng, "venue", "Room", "location")] = VENUES[venue]
        written = add_times(table, rng, moments(start_min), ("arrival", "Check-in", "from"))
        if rng.random() < 0.7:
            ends = written(moments(start_min + length_min))
            table[pick(rng, "departure", "Check-out", "until")] = ends
        else:
            table = table.assign(**durations(rng, length_min))
        table = with_some(table, rng, party_size=[1, 2, 7, 1, 3], note="paid; by card")

        path = save(table, tmp_path / "stays.csv", rng)
        rows = read_log(path, LogReading(timezone=ZONE)).rows.sort_values("time_s")
        ids = [numbered(rows["a"], PEOPLE), numbered(rows["place"], VENUES)]
        return [*ids, minutes_of(rows["time_s"]), minutes_of(rows["end_s"])]

    trials(write_and_read, [person, venue, start_min, start_min + length_min], count=TRIALS)


def test_contact_logs(tmp_path):
    a = np.array([0, 2, 3, 2])
    b = np.array([1, 0, 1, 3])
    start_min = np.array([30, 750, 1425, 2000])
    length_min = np.array([3, 21, 75, 6])
    distance_m = np.array([0.5, 1.125, 2, 1.75])

    def write_and_read(rng):
        names = pick(rng, ("a", "b"), ("id1", "id2"), ("Source", "Target"), ("user_i", "user_j"))
        pairs = rng.permuted([PEOPLE[a], PEOPLE[b]], axis=0)
        table = pd.DataFrame(pairs.T, columns=names)
        written = add_times(table, rng, moments(start_min), ("time", "Start", "start_time"))
        if rng.random() < 0.4:
            table[pick(rng, "end", "End time")] = written(moments(start_min + length_min))
        else:
            table = table.assign(**durations(rng, length_min))
        distances = pick(
            rng,
            {"distance": distance_m},
            {"distance_cm": 100 * distance_m},
            {"Distance (ft)": distance_m / 0.3048},
            {"dist": [f"{100 * each:g} cm" for each in distance_m]},
        )
        table = with_some(table.assign(**distances), rng, rssi=-70, battery=0.85)

        path = save(table, tmp_path / "log.csv", rng)
        rows = read_log(path, LogReading(timezone=ZONE)).rows.sort_values("time_s")
        ids = [numbered(rows["a"], PEOPLE), numbered(rows["b"], PEOPLE)]
        return [*ids, minutes_of(rows["time_s"]), minutes_of(rows["end_s"]), rows["distance_m"]]

    trials(write_and_read, [a, b, start_min, start_min + length_min, distance_m], count=TRIALS)


def test_trajectories(tmp_path):
    person = np.array([0, 0, 1, 1, 2, 3])
    time_min = np.array([5, 6, 725, 726, 1559, 1561])
    lon = -0.376 + np.arange(6) / 1000
    lat = 39.471 + np.arange(6) / 500
    east, north = Transformer.from_crs(4326, 25830, always_xy=True).transform(lon, lat)

    def write_and_read(rng):
        crs, positions = pick(
            rng,
            (None, {"lon": lon.round(3), "lat": lat.round(3)}),
            (None, {"Longitude": lon, "Latitude": lat}),
            (None, {"location-long": lon, "location-lat": lat}),
            ("EPSG:4326", {"x": lon, "y": lat}),
            ("EPSG:25830", {"easting": east, "northing": north}),
        )
        table = pd.DataFrame(positions)
        table[pick(rng, "person", "user_id", "Device")] = PEOPLE[person]
        add_times(table, rng, moments(time_min), ("time", "Timestamp", "hora"))
        table = with_some(table, rng, altitude=12.5, speed=1.25, accuracy=8)

        path = save(table, tmp_path / "gps.csv", rng)
        rows = read_fixes(path, TrackReading(timezone=ZONE, crs=crs)).rows.sort_values("time_s")
        return [numbered(rows["person"], PEOPLE), minutes_of(rows["time_s"]), rows["x"], rows["y"]]

    trials(write_and_read, [person, time_min, lon, lat], count=TRIALS)


def test_cases(tmp_path):
    statuses = ["confirmed", "suspected", "negative", "recovered"]
    day = np.array([2, 3, 6, 12])
    onset = np.array([0, 1, np.nan, 5])

    def write_and_read(rng):
        date_format = pick(rng, *DATE_FORMATS, "%Y%m%d")

        def just_after_midnight(days):
            local = DAY_0.tz_localize(None) + pd.to_timedelta(24 * days + 0.5, unit="h")
            return local.tz_localize(ZONE)

        written = pick(
            rng,
            lambda days: days,
            # A spreadsheet counts its days from 30 December 1899.
            lambda days: days + (DAY_0.date() - dt.date(1899, 12, 30)).days,
            lambda days: just_after_midnight(days).strftime(date_format),
            lambda days: just_after_midnight(days).strftime(date_format),
            lambda days: just_after_midnight(days).tz_convert("UTC").strftime("%FT%TZ"),
        )
        table = pd.DataFrame({pick(rng, "person", "Case ID", "patient"): PEOPLE})
        table[pick(rng, "date", "Test date", "report_date", "Fecha")] = written(day)
        table[pick(rng, "onset", "Symptom onset", "date_of_onset")] = written(onset)
        table[pick(rng, "status", "Result", "classification")] = pick(
            rng,
            statuses,
            ["POSITIVE", "Probable", "NEG", "Recovered"],
            ["positivo", "sospechosa", "negativo", "recuperada"],
        )
        table = with_some(table, rng, age=[34, 8, 71, 50], date_of_birth="1990-01-15")

        path = save(table, tmp_path / "cases.csv", rng)
        cases, _ = read_cases(path, CaseSettings(), start=DAY_0.date(), timezone=ZONE)
        cases = cases.set_index("id").loc[PEOPLE]
        return [numbered(cases["status"], statuses), cases["day"], cases["onset"]]

    trials(write_and_read, [range(4), day, onset], count=TRIALS)


def test_severity(tmp_path):
    shares = {
        "admissions_per_infection": np.array([0.001, 0.025, 0.125]),
        # As percentages, these would still pass for shares.
        "deaths_per_infection": np.array([0.00002, 0.0015, 0.009]),
    }

    def write_and_read(rng):
        bands = [
            pick(rng, "0-19", "Under 20", "<20", "0 bis 19 Jahre"),
            pick(rng, "20-59", "20–59", "20 to 59 years", "20 bis unter 60"),
            pick(rng, "60+", "60 and over", ">=60", ">59"),
        ]
        table = pd.DataFrame({pick(rng, "age", "Age group", "Altersgruppe"): bands})
        for column, share in shares.items():
            name = pick(rng, column, column.replace("_", " ").capitalize())
            written = pick(
                rng,
                {name: share},
                {name: [f"{each:.2E}" for each in share]},
                {f"{name} (%)": 100 * share},
                {name: [f"{100 * each:g}%" for each in share]},
                {name: [f"{100 * each:g} %".replace(".", ",") for each in share]},
            )
            table = table.assign(**written)
        table = with_some(table, rng, source="Table 1, 2020")

        from_age, found = read_severity(save(table, tmp_path / "severity.csv", rng))
        return [from_age, *(found[column] for column in shares)]

    trials(write_and_read, [[0, 20, 60], *shares.values()], count=TRIALS)


def feed_file(table, rng):
    """Return the bytes of one of a feed's files, with its rows and columns in any order."""
    table = with_some(table, rng, remark='Says "hello", twice')
    table = table.sample(frac=1, random_state=rng)[rng.permutation(table.columns)]
    quoting = pick(rng, csv.QUOTE_MINIMAL, csv.QUOTE_ALL)
    text = table.to_csv(index=False, quoting=quoting, lineterminator=pick(rng, "\n", "\r\n"))
    return pick(rng, text, text.rstrip()).encode(pick(rng, "utf-8", "utf-8-sig"))


def save_feed(tables, path, rng):
    """Write a feed as a folder, as a zip, or as a folder within a zip."""
    files = {f"{name}.txt": feed_file(table, rng) for name, table in tables.items()}
    if rng.random() < 0.4:
        path.mkdir()
        for name, content in files.items():
            (path / name).write_bytes(content)
        return path
    folder = pick(rng, "", "gtfs/")
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(folder + name, content)
    return path


def test_a_timetable(tmp_path_factory):
    clean = {
        name: pd.read_csv(io.StringIO(text), dtype="str")
        for name, text in feeds.files().items()
        if name != "frequencies"
    }
    stop_ids = list(feeds.STOPS)
    stop = np.array([0, 1, 2, 2, 1, 0])
    lon = clean["stops"]["stop_lon"].astype(float)[stop]
    # The second trip passes midnight.
    arrive_min = np.array([485, 488, 492, 1438, 1441, 1505])

    def write_and_read(rng):
        clock = pick(rng, "{:02}:{:02}:00", "{}:{:02}:00", "{}:{:02}")
        wraps_at_h = pick(rng, 48, 48, 24)

        def clocks(minutes):
            return [clock.format(each // 60 % wraps_at_h, each % 60) for each in minutes]

        calls = {
            "trip_id": np.repeat(["east", "west"], 3),
            "stop_id": np.take(stop_ids, stop),
            "arrival_time": clocks(arrive_min),
            "departure_time": clocks(arrive_min + 1),
            "stop_sequence": 2 * pick(rng, [0, 1, 2], [9, 10, 100], [1.0, 2.0, 3.0]),
        }
        tables = clean | {"stop_times": pd.DataFrame(calls)}
        feed, _ = read_feed(save_feed(tables, tmp_path_factory.mktemp("gtfs") / "feed", rng))

        assert feed.runs_a_day().tolist() == [2] * len(pd.bdate_range("2026-01-01", "2026-12-31"))
        found = feed.calls.join(feed.stops, on="stop").merge(feed.runs, on="trip")
        found = found.sort_values("trip_id", kind="stable")
        times_min = [found["arrive_s"] / 60, found["depart_s"] / 60]
        return [numbered(found["stop_id"], stop_ids), found["lon"], *times_min]

    trials(write_and_read, [stop, lon, arrive_min, arrive_min + 1], count=TRIALS)
