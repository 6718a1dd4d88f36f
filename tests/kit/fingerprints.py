"""What every kind of artifact holds in a few small studies. Run it to record them anew:

PYTHONPATH=tests .venv/bin/python -m kit.fingerprints
"""

import hashlib
import json
import re
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow.parquet as pq

import mobirisk
from kit import feeds, regions, towns

RECORD = Path(__file__).with_name("fingerprints.json")
FILES = {
    "cases.csv": "person,date,status\n" + "".join(f"{k},{2 + k % 3},confirmed\n" for k in range(6)),
    "counts.csv": "day,count\n" + "".join(f"{day},{day % 3}\n" for day in range(8)),
    "admissions.csv": "date,admissions\n"
    + "".join(f"2026-01-{day:02d},{day // 3}\n" for day in range(1, 32)),
    "visits.csv": "date,workplaces\n" + "".join(f"2026-01-{k:02d},-0.3\n" for k in range(1, 32)),
    "people.csv": "person,mask\n1,1\n2,0\n",
    "ages.csv": "age,count\n0-17,20\n18-64,65\n65+,15\n",
    "severity.csv": "age,deaths_per_infection\n0-64,0.001\n65+,0.05\n",
    "log.csv": "a,b,start,duration_s,place\n"
    + "".join(
        f"{k},{(k + day + 1) % 16},2026-03-0{2 + day}T10:00Z,{300 + k},Café {k % 2}\n"
        for day in range(4)
        for k in range(16)
    ),
    "gps.csv": "person,time,lon,lat\n"
    + "".join(
        f"{k},2026-03-02T10:0{t}Z,{9 + t * (k - 2) / 1e4},50\n" for k in range(5) for t in range(5)
    ),
}


def build_everything(folder):
    """Run the studies, and return their result folder."""
    town = towns.write_scenario(folder)
    for name, text in FILES.items():
        (folder / name).write_text(text, encoding="utf-8")
    (own := folder / "own.toml").write_text("[epidemic]\nrealisations = 3\nfirst_infected = 2\n")
    common = {"output": folder / "results", "workers": 1}
    cases, short = {"cases.file": folder / "cases.csv"}, {"days": 3}
    seir = {"epidemic.model": "seir", "seir.people_file": folder / "people.csv"}
    ibm = {"epidemic.model": "ibm", "ibm.ages_file": folder / "ages.csv", "ibm.app.uptake": 0.5}
    ibm |= {"ibm.self_isolation.share": 0.8, "epidemic.first_infected": None}
    log = {"contacts.file": folder / "log.csv", "contacts.repeat": True, "days": 28}
    mobirisk.run(town, set=short | {"closures.cells": [4], "closures.start": 2}, **common)
    mobirisk.run(town, set=short | seir | cases | {"seir.half_life_h": 1}, **common)
    mobirisk.run(town, set=short | ibm, **common)
    mobirisk.compare(town, set=short, sweep={"risk.estimator": ["smooth"]}, **common)
    mobirisk.compare(town, set=short, sweep={"epidemic.reading": ["tracing"]}, **common)
    mobirisk.power(town, outbreaks=5, set={"grid.columns": 1, "grid.rows": 2}, **common)
    mobirisk.trace(town, set=short | cases, **common)
    mobirisk.run(own, set={"trajectories.file": folder / "gps.csv"}, until="contacts", **common)
    few = {"calibration.simulations": 100, "calibration.forecast_days": 2}
    mobirisk.calibrate(own, cases=folder / "counts.csv", set=log | few, **common)
    mobirisk.run(own, set=log, until="baseline", **common)
    mobirisk.estimate_containment(common["output"], find_cut=True, workers=1)
    rooms = feeds.write_scenario(folder / "rooms")
    small = {"days": 3, "mobility.people": 200, "advice.realisations": 5}
    mobirisk.run(rooms, set=small | {"policies": [{"action": "close"}]}, until="policies", **common)
    severe = small | {"disease.severity_file": folder / "severity.csv"}
    mobirisk.trace(rooms, set=severe | cases, **common)
    late = {"days": 27, "policies": [{"action": "close", "start": 26}]}
    mobirisk.run(rooms, set=small | late, until="policies", **common)
    mobirisk.advise(rooms, budget=3, set=small, **common)
    mobirisk.run(regions.write_scenario(folder / "areas", regions.counts(8)), **common)
    regions.layer().to_file(folder / "layer.geojson")
    fitted = {
        "start": "2025-12-15",
        "mobility.people": 600,
        "epidemic.realisations": 2,
        "epidemic.first_infected": None,
        "days": None,
        "areas.file": folder / "layer.geojson",
        "counts.file": folder / "admissions.csv",
        "counts.cumulative": False,
        "counts.population": 30_000,
        "activity.file": folder / "visits.csv",
        "advice.realisations": 5,
        "advice.weeks": 2,
    }
    indoors = towns.write_scenario(folder / "fitted", towns.with_venues(), towns.INDOORS)
    mobirisk.advise(indoors, set=fitted, **common)
    return common["output"]


def fingerprints(results):
    """Return each artifact's builder, a hash of its text and whole numbers, and its other sums."""
    found = {}
    for path in sorted(results.glob("artifacts/*/*/manifest.json")):
        manifest, exact, sums = json.loads(path.read_text()), hashlib.sha256(), []
        texts = [json.dumps([manifest["facts"], manifest["notes"]])]
        for file in (path.with_name(name) for name in manifest["files"]):
            if file.suffix == ".parquet":
                texts += _columns(file, sums)
            elif file.suffix in (".svg", ".html"):
                page = re.sub(
                    r'(?s)base64,[^"]*|<summary>Versions.*?</details>', "", file.read_text()
                )
                texts += (
                    re.findall(r"<text.*?>(.*?)</text>", page) if ".svg" in file.name else [page]
                )
            elif file.suffix == ".xml":
                texts.append(re.sub(r"(?s)<!--.*?-->", "", file.read_text()))
        text = "\n".join([*manifest["files"], *texts])
        sums.append(sum(map(float, re.findall(r"\d+\.\d{5,}", text))))
        exact.update(re.sub(r"\d+\.\d{5,}", "", text).encode())
        # A written scenario is its own setting, and names this folder.
        address = manifest["address"]
        address = address.partition(".")[0] if "toml" in text[:20] else address
        total = float(f"{sum(np.log1p(value) for value in sums):.9g}")
        found[address] = [manifest["builder"], exact.hexdigest()[:12], total]
    return found


def _columns(file, sums):
    for name, column in pq.read_table(file).to_pandas().items():
        nested = len(column) and isinstance(column.iloc[0], np.ndarray)
        values = pd.Series(column.iloc[0]) if nested else column
        yield f"{name} {len(values)}"
        if values.dtype.kind == "f":
            weights = 1 + np.arange(len(values)) % 7
            sums.append(float((values.abs().replace(np.inf, 0) * weights).sum()))
        elif name != "geometry":
            yield str(values.tolist())


def changed(found, recorded):
    """Return the builders that put something else at an address than they did before."""
    return {
        now[0]
        for address, now in found.items()
        if (then := recorded.get(address))
        and (now[1] != then[1] or abs(now[2] - then[2]) > 1e-6 * (1 + then[2]))
    }


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        found = fingerprints(build_everything(Path(scratch) / "study"))
    if stale := changed(found, json.loads(RECORD.read_text())):
        sys.exit(f"Raise the revision of {sorted(stale)} first.")
    rows = (f"{json.dumps(address)}: {json.dumps(row)}" for address, row in found.items())
    RECORD.write_text("{\n" + ",\n".join(rows) + "\n}\n")
