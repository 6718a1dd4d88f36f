"""One day from map to contacts, as SUMO's tutorials would have it: MAP WALKS.csv FOLDER.

The full road network, SUMO's own routing and default walking model, positions each second as XML,
then pandas and a KD-tree for each step.
"""

import json
import subprocess
import sys
import time
import xml.etree.ElementTree as ET
from pathlib import Path

import numpy as np
import osmium
import pandas as pd
import shapely
from scipy.spatial import KDTree

from mobirisk.mobility.sumo import run_sumo, sumo_home


def build_net(map_file: Path, folder: Path) -> None:
    """Import the map with netconvert, which reads only XML."""
    with osmium.SimpleWriter(str(folder / "map.osm")) as writer:
        for item in osmium.FileProcessor(str(map_file)):
            writer.add(item)
    options = (
        "--osm-files map.osm -o plain.net.xml --geometry.remove --offset.disable-normalization"
    )
    subprocess.run(
        [sumo_home() / "bin" / "netconvert", *options.split(), "--no-warnings"],
        cwd=folder,
        check=True,
        stdout=subprocess.DEVNULL,
        env={"SUMO_HOME": str(sumo_home())},
    )


def write_trips(walks: pd.DataFrame, folder: Path) -> None:
    """Give each walk the nearest walkable edges, and leave its route to SUMO."""
    names, lines = [], []
    for edge in ET.parse(folder / "plain.net.xml").iterfind("edge[@from]"):
        lane = edge.findall("lane")[0].attrib
        if "pedestrian" in lane.get("allow", "pedestrian") and "pedestrian" not in lane.get(
            "disallow", ""
        ):
            names.append(edge.attrib["id"])
            lines.append(shapely.LineString([p.split(",")[:2] for p in lane["shape"].split()]))
    tree = shapely.STRtree(lines)
    start, goal = (
        np.array(names)[tree.nearest(shapely.points(walks[[f"x{k}", f"y{k}"]]))] for k in "01"
    )
    trips = (
        f'<person id="{row}" depart="{depart}"><walk from="{a}" to="{b}"/></person>'
        for row, (depart, a, b) in enumerate(zip(walks["depart_s"], start, goal, strict=True))
    )
    (folder / "trips.xml").write_text(f"<routes>{''.join(trips)}</routes>")


def find_pairs(walks: pd.DataFrame, folder: Path) -> dict[str, int]:
    """Count the pairs within 2 m at any recorded second of each 12 h window."""
    rows = []
    for _, step in ET.iterparse(folder / "fcd.xml"):
        if step.tag == "timestep":
            rows += [(step.get("time"), p.get("id"), p.get("x"), p.get("y")) for p in step]
            step.clear()
    points = pd.DataFrame(rows, columns=["time", "walk", "x", "y"]).astype(float)
    points["person"] = walks["person"].to_numpy()[points["walk"].astype(int)]
    pairs: set[tuple[int, ...]] = set()
    for second, now in points.groupby("time"):
        near = KDTree(now[["x", "y"]]).query_pairs(2, output_type="ndarray")
        people = np.sort(now["person"].to_numpy()[near]).tolist()
        pairs.update((second // 43_200, a, b) for a, b in people if a != b)
    return {"walks": points["walk"].nunique(), "pair_windows": len(pairs)}


def main(map_file: Path, walks_file: Path, folder: Path) -> None:
    """Run the recipe, and print what it found and how long the day itself took."""
    walks = pd.read_csv(walks_file).sort_values("depart_s", ignore_index=True)
    build_net(map_file, folder)
    started = time.perf_counter()
    write_trips(walks, folder)
    options = "-n plain.net.xml -r trips.xml --fcd-output fcd.xml --ignore-route-errors -W"
    run_sumo([*options.split(), "--end", str(29 * 3600), "--no-step-log"], folder)
    print(json.dumps(find_pairs(walks, folder) | {"day_s": time.perf_counter() - started}))


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
