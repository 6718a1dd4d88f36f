"""Run every `mobirisk` command in the docs' `sh` blocks, at a small size, in an empty folder."""

import contextlib
import re
import shlex
import shutil
import sys
import tempfile
from pathlib import Path

import pyrosm

import mobirisk
from mobirisk.cli import main

ROOT = Path(__file__).resolve().parents[1]
WALKERS = ["days=28", "mobility.people=100"]
SMALL = {"helsinki": WALKERS, "uk-town": ["days=30", "ibm.n_total=3000"]}
ROOMS = ["days=21", "mobility.people=800", "mobility.pattern_days=1", "advice.realisations=5"]
SMALL |= {"helsinki-indoors": ROOMS, "my-rooms": ROOMS}
FITTED = [*ROOMS[1:], "advice.weeks=2"]
SMALL |= {"my-wave": FITTED, "my-outbreak": FITTED}


def make_inputs() -> None:
    """Stand in for the files that the guides tell users to bring."""
    shutil.copytree(ROOT / "examples", "examples")
    shutil.copy(Path(pyrosm.__file__).parent / "data" / "Helsinki.osm.pbf", "city.osm.pbf")
    changes = {"days": 2, "mobility.people": 100}
    walked = mobirisk.run("helsinki", set=changes, until="contacts", output="source")
    walked.trajectories[["person", "time_s", "lon", "lat"]].to_csv("gps.csv", index=False)
    log = walked.contacts.assign(start=lambda rows: rows["window"] * 43_200)
    log.rename(columns={"cell": "place"}).drop(columns="window").to_csv("log.csv", index=False)
    Path("cases.csv").write_text(f"person,date,status\n{log['a'][0]},1,confirmed\n")
    areas = walked.cells[["cell", "geometry"]].assign(population=5000)
    areas.to_crs(4326).to_file("areas.geojson")
    rows = (f"2026-03-{day:02d},{k},{k * day % 9}\n" for day in (1, 8, 15) for k in areas["cell"])
    Path("weekly.csv").write_text("week_ending,area,cases\n" + "".join(rows))
    days = (f"2026-03-{day:02d},{20 + day % 7},{day % 3}\n" for day in range(1, 29))
    Path("daily.csv").write_text("date,cases,admissions\n" + "".join(days))


def shrunk(words: list[str]) -> list[str]:
    """Add the settings that make a command small."""
    if words[0] not in ("run", "compare", "trace", "calibrate", "advise", "power"):
        return words
    if words[1] in ("my-counts", "my-forecast", "my-region", "postcodes"):
        return words
    valencia = words[1].startswith("valencia")
    changes = [*WALKERS, "days=9", "map.bbox="] if valencia else SMALL.get(words[1], [])
    changes = [*changes, "epidemic.realisations=2", "calibration.simulations=100"]
    if words[0] == "power":
        words = [*words, "--outbreaks=5"]
        changes.append("days=9")
    offline = ["--map", "city.osm.pbf"] if valencia else []
    return [*words, *offline, *(f"--set={change}" for change in changes)]


def check() -> int:
    """Return 1 at the first command that fails."""
    pages = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        make_inputs()
        for page in pages:
            blocks = re.findall(r"(?ms)^```sh\n(.*?)^```", page.read_text(encoding="utf-8"))
            for line in re.findall(r"(?m)^mobirisk (.*)", "".join(blocks).replace("\\\n", " ")):
                print(f"{page.name}: mobirisk {line}", flush=True)
                if main(shrunk(shlex.split(line, comments=True))):
                    return 1
    return 0


if __name__ == "__main__":
    sys.exit(check())
