"""GPX and SUMO's floating car data, as sheets like any other table."""

import re
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from mobirisk.readers.markup import elements, opening
from mobirisk.readers.sheets import Sheet


def read_gpx(path: Path) -> Sheet:
    """Read track points. A file is one person, named by the file; its segments are legs."""
    person, rows = re.sub(r"(?i)\.gpx(\.\w+)?$", "", path.name), []
    for leg, segment in enumerate(elements(path, "trkseg")):
        for point in segment.iterfind("trkpt"):
            time = (point.findtext("time") or "").strip()
            # GPX times are in UTC, with or without their Z.
            time += "Z" if re.fullmatch(r".*T[\d:.]+", time) else ""
            rows.append((person, time, point.get("lon", ""), point.get("lat", ""), str(leg)))
    return _sheet(("person", "time", "lon", "lat", "leg"), rows)


def read_fcd(path: Path) -> Sheet:
    """Read the persons of an FCD file; vehicles are left out."""
    in_degrees = re.search(r'fcd-output\.geo value="(true|1)"', opening(path))
    rows, vehicles = [], set()
    for step in elements(path, "timestep"):
        time = step.get("time", "")
        if ":" in time:
            units = zip((1, 60, 3600, 86_400), time.split(":")[::-1], strict=False)
            time = str(sum(unit * float(count) for unit, count in units))
        vehicles |= {vehicle.get("id") for vehicle in step.iterfind("vehicle")}
        rows += [
            (person.get("id", ""), time, person.get("x", ""), person.get("y", ""))
            for person in step.iter("person")
        ]
    sheet = _sheet(("person", "time_s", *(("lon", "lat") if in_degrees else ("x_m", "y_m"))), rows)
    if vehicles:
        sheet.notes.append(f"{path.name}: {len(vehicles):,} vehicles are left out.")
    return sheet


def _sheet(header: tuple[str, ...], rows: Sequence[tuple[str, ...]]) -> Sheet:
    return Sheet(pd.DataFrame([header, *rows], dtype="str"), decimal=".")
