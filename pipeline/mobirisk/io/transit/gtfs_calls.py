"""stop_times.txt: the calls of each trip in order, each with its times.

A call that names an unknown stop is dropped. A trip whose times make no sense is dropped whole.
"""

import numpy as np
import pandas as pd

from mobirisk.arrays import DAY_S, BoolArray, FloatArray, IntArray
from mobirisk.io.transit.gtfs_files import FeedFile, FeedFiles

DECIMAL = r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?"
_NOBODY_MAY = 1


def read_calls(
    files: FeedFiles, trip_ids: pd.Series, known_trips: pd.Series, stops: pd.DataFrame
) -> pd.DataFrame:
    """Return the `calls` of a `Feed`. `known_trips` also has those that were dropped before."""
    file = files.read("stop_times", "trip_id stop_sequence", key=2)
    _drop_unusable_calls(files, file, known_trips, stops)
    file.rows = file.rows[file.find("trip_id", trip_ids) >= 0]
    in_order = np.lexsort((file.numbers("stop_sequence"), file.find("trip_id", trip_ids)))
    file.rows = file.rows.iloc[in_order]

    trip = file.find("trip_id", trip_ids)
    arrive_s, depart_s = _times_s(file, trip)
    is_sound = _has_sound_times(file, trip, arrive_s, depart_s)
    file.rows = file.rows[is_sound]
    trip = trip[is_sound]
    arrive_s = arrive_s[is_sound]
    depart_s = depart_s[is_sound]

    stop = file.find("stop_id", stops["stop_id"])
    between_s = _interpolated_s(arrive_s, depart_s, _distances(file, trip, stops.iloc[stop]))
    return pd.DataFrame(
        {
            "trip": trip,
            "stop": stop,
            "arrive_s": np.where(np.isnan(arrive_s), between_s, arrive_s),
            "depart_s": np.where(np.isnan(depart_s), between_s, depart_s),
            "boards": _is_allowed(file, "pickup_type"),
            "alights": _is_allowed(file, "drop_off_type"),
        }
    )


def _is_allowed(file: FeedFile, name: str) -> BoolArray:
    """Mark the calls at which people may board, or alight, and count the unknown codes."""
    code = file.numbers(name, "0*[0-3]")
    is_unknown = np.isnan(code) & (file[name] != "").to_numpy()
    if is_unknown.any():
        file.faults.append(
            f"{file.locate(is_unknown, name)} is not 0, 1, 2 or 3. In all, {is_unknown.sum():,} "
            "such calls are read as regular ones."
        )
    return code != _NOBODY_MAY


def _drop_unusable_calls(
    files: FeedFiles, file: FeedFile, known_trips: pd.Series, stops: pd.DataFrame
) -> None:
    is_on_demand = file["start_pickup_drop_off_window"] != ""
    if is_on_demand.any():
        files.notes.append(
            f"{files.path.name}: dropped {is_on_demand.sum():,} calls that are on demand."
        )
        file.rows = file.rows[~is_on_demand]
    file.drop(file.find("trip_id", known_trips) < 0, "trip_id", "is not in trips.txt", "calls")
    file.drop(file.find("stop_id", stops["stop_id"]) < 0, "stop_id", "is not in stops.txt", "calls")
    is_unnumbered = np.isnan(file.numbers("stop_sequence"))
    file.drop(is_unnumbered, "stop_sequence", "is not a whole number", "calls")


def _times_s(file: FeedFile, trip: IntArray) -> tuple[FloatArray, FloatArray]:
    """Return the arrivals and departures. A clock that wraps round at midnight is carried on."""
    times_s = np.column_stack([file.seconds("arrival_time"), file.seconds("departure_time")])
    times_s = np.where(np.isnan(times_s), times_s[:, ::-1], times_s)

    in_turn_s = pd.Series(times_s.ravel())
    trip_of_time = trip.repeat(2)
    before_s = in_turn_s.groupby(trip_of_time).ffill().groupby(trip_of_time).shift()
    wraps = in_turn_s < before_s - DAY_S / 2
    if wraps.any():
        is_marked = wraps.to_numpy().reshape(-1, 2).any(axis=1)
        file.faults.append(
            f"{file.locate(is_marked, 'departure_time')} is read as after midnight. In all, "
            f"{len(np.unique(trip[is_marked])):,} such trips are mended."
        )
        in_turn_s += DAY_S * wraps.groupby(trip_of_time).cumsum()
    arrive_s, depart_s = in_turn_s.to_numpy().reshape(-1, 2).T
    return arrive_s, depart_s


def _has_sound_times(
    file: FeedFile, trip: IntArray, arrive_s: FloatArray, depart_s: FloatArray
) -> BoolArray:
    """Mark the calls of the trips whose times can be used, and count the other trips."""
    is_first = np.diff(trip, prepend=-1) != 0
    is_last = np.diff(trip, append=-1) != 0
    before_s = pd.Series(depart_s).groupby(trip).ffill().groupby(trip).shift().to_numpy()
    checks = [
        *(
            (name, "is not a time", np.isnan(file.seconds(name)) & (file[name] != "").to_numpy())
            for name in ("arrival_time", "departure_time")
        ),
        (
            "arrival_time",
            "is empty at a trip's first or last stop",
            (is_first | is_last) & np.isnan(arrive_s),
        ),
        ("departure_time", "is before the arrival", depart_s < arrive_s),
        ("arrival_time", "is before the stop before", arrive_s < before_s),
    ]
    is_sound = np.ones(len(trip), bool)
    for name, problem, is_faulty in checks:
        faulty_trips = np.unique(trip[is_faulty & is_sound])
        if len(faulty_trips):
            file.faults.append(
                f"{file.locate(is_faulty & is_sound, name)} {problem}. In all, "
                f"{len(faulty_trips):,} such trips are dropped."
            )
            is_sound &= ~np.isin(trip, faulty_trips)
    return is_sound


def _interpolated_s(arrive_s: FloatArray, depart_s: FloatArray, distance: FloatArray) -> FloatArray:
    """Give each call a time by its distance between the timed calls before and after it."""
    before_s = pd.Series(depart_s).ffill().to_numpy()
    after_s = pd.Series(arrive_s).bfill().to_numpy()
    along = pd.Series(distance)
    timed = along.where(np.isfinite(arrive_s))
    share = ((along - timed.ffill()) / (timed.bfill() - timed.ffill())).fillna(0).to_numpy()
    return np.round(before_s + share * (after_s - before_s))


def _distances(file: FeedFile, trip: IntArray, stops: pd.DataFrame) -> FloatArray:
    """Return how far along its trip each call is: as the feed says, or else from stop to stop."""
    lon, lat = np.radians(stops[["lon", "lat"]].ffill().fillna(0).to_numpy()).T
    east = np.diff(np.unwrap(lon), prepend=0) * np.cos(lat)
    north = np.diff(lat, prepend=0)
    given = pd.Series(file.numbers("shape_dist_traveled", DECIMAL))
    is_sound = given.notna() & ~(given.groupby(trip).diff() < 0)
    return np.where(
        is_sound.groupby(trip).transform("all"), given, np.cumsum(np.hypot(east, north))
    )
