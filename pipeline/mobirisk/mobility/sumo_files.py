"""The files that SUMO reads and writes."""

import re
from pathlib import Path

import numpy as np

from mobirisk.arrays import FloatArray, IntArray
from mobirisk.city.network import Network
from mobirisk.errors import SumoError
from mobirisk.mobility.routing import Routes

NET_FILE = "city.net.xml"
_FINISHED_WALK = re.compile(rb'<person id="(\d+)"[^>]*>\s*<walk [^>]*exitTimes="([^"]*)"')


def write_network(network: Network, path: Path, *, width_m: float) -> None:
    """Write a pedestrian-only SUMO net, with street e as edge e and our own coordinates.

    netconvert would cut each lane back from its junctions, and walkers would jump the gaps.
    """
    points = [f"{x:.2f},{y:.2f}" for x, y in network.xy.tolist()]
    box = ",".join(f"{value:.2f}" for value in [*network.xy.min(axis=0), *network.xy.max(axis=0)])
    lines = [
        '<net version="1.20">',
        f'<location netOffset="0,0" convBoundary="{box}" origBoundary="{box}" projParameter="!"/>',
    ]
    incoming: list[list[str]] = [[] for _ in network.node_xy]
    for e, (u, v, length) in enumerate(zip(network.u, network.v, network.length_m, strict=True)):
        shape = " ".join(points[network.first[e] : network.first[e + 1]])
        incoming[v].append(f"{e}_0")
        lines.append(
            f'<edge id="{e}" from="{u}" to="{v}" spreadType="center"><lane id="{e}_0" index="0" '
            f'allow="pedestrian" speed="10" length="{length:.3f}" width="{width_m}" '
            f'shape="{shape}"/></edge>'
        )
    lines += [
        f'<junction id="{node}" type="dead_end" x="{x:.2f}" y="{y:.2f}" '
        f'incLanes="{" ".join(incoming[node])}" intLanes="" shape=""/>'
        for node, (x, y) in enumerate(network.node_xy.tolist())
    ]
    path.write_text("\n".join([*lines, "</net>\n"]), encoding="utf-8")


def write_walks(routes: Routes, depart_s: IntArray, speed_m_s: FloatArray, path: Path) -> None:
    """Write walk w as the SUMO person w, in order of departure as SUMO requires."""
    names = np.array([str(e) for e in range(routes.street.max(initial=0) + 1)], dtype=object)
    streets = names[routes.street]
    order = np.argsort(depart_s, kind="stable")
    begin, end = routes.first[order], routes.first[order + 1]
    values = (order, begin, end, depart_s[order], speed_m_s[order])
    doors = (routes.enter_m[begin], routes.leave_m[end - 1])
    with path.open("w", encoding="utf-8") as file:
        file.write("<routes>\n")
        file.writelines(
            f'<person id="{walk}" depart="{depart}" departPos="{from_m:.3f}"><walk edges="'
            f'{" ".join(streets[a:b].tolist())}" speed="{speed}" arrivalPos="{to_m:.3f}"/>'
            "</person>\n"
            for walk, a, b, depart, speed, from_m, to_m in zip(
                *(column.tolist() for column in (*values, *doors)), strict=True
            )
        )
        file.write("</routes>\n")


def read_exit_times(path: Path, routes: Routes) -> FloatArray:
    """Return the second at which each step ended, or NaN for the steps of an unfinished walk."""
    text = path.read_bytes()
    # SUMO exits with success after Ctrl-C, and says nothing when the disk fills.
    if b"</routes>" not in text[-64:]:
        raise SumoError(
            f"SUMO's output {path} is cut short.\nFree some space there, then run again to resume."
        )
    finished = sorted((int(walk), times) for walk, times in _FINISHED_WALK.findall(text))
    steps = np.diff(routes.first)
    done = np.zeros(len(steps), dtype=bool)
    done[[walk for walk, _ in finished]] = True
    exit_s = np.full(len(routes.street), np.nan)
    exit_s[np.repeat(done, steps)] = np.fromstring(b" ".join(t for _, t in finished), sep=" ")
    return exit_s


def read_jams(path: Path) -> int:
    """Return how often a walker had to squeeze through a jam, from SUMO's statistics."""
    found = re.search(r'<persons [^>]*jammed="(\d+)"', path.read_text(encoding="utf-8"))
    if found is None:
        raise SumoError(
            f"SUMO's output {path} is cut short.\nFree some space there, and run again."
        )
    return int(found[1])
