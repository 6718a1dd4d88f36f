"""What closed cells do to a day's walks.

People may enter the closed zone that holds their home or workplace, and no other. An errand to a
closed cell is given up, and so is any round trip with no open route, so nobody is stranded.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from mobirisk.arrays import BoolArray, IntArray
from mobirisk.mobility.barriers import Barriers, enter_closed
from mobirisk.mobility.plans import COMMUTE, LEGS_PER_DAY, LUNCH, TOUR_OF_LEG
from mobirisk.mobility.routing import Router, Routes
from mobirisk.mobility.walking import route_walks, schedule


@dataclass(frozen=True)
class Diverted:
    """The walks still made. Those `changed` have a new route or departure."""

    walks: pd.DataFrame
    routes: Routes
    depart_s: IntArray
    changed: BoolArray
    costs: dict[str, float]


def divert(
    walks: pd.DataFrame, sites: pd.DataFrame, router: Router, barriers: Barriers, *, model: str
) -> Diverted:
    """Send a day's planned walks around the barriers."""
    usual = route_walks(walks, sites, router)
    hit = usual.total(enter_closed(barriers, usual.street, usual.enter_m, usual.leave_m)) > 0
    detours = route_walks(walks[hit], sites, router, barriers)
    routes = usual.joined(detours).take(
        np.where(hit, len(hit) + np.cumsum(hit) - 1, np.arange(len(hit)))
    )
    last = usual.first[1:] - 1
    door_closed = enter_closed(
        barriers, usual.street[last], usual.leave_m[last] - 1e-6, usual.leave_m[last] + 1e-6
    )
    blocked = (np.diff(routes.first) == 0) | door_closed & (walks["purpose"] == "errand").to_numpy()
    tour = np.array(TOUR_OF_LEG)[walks["leg"] % LEGS_PER_DAY]
    trip = walks["person"].to_numpy() * LEGS_PER_DAY + tour
    # Without a commute there is no lunch from work either.
    lost = np.r_[trip[blocked], trip[blocked & (tour == COMMUTE)] + LUNCH - COMMUTE]
    kept = np.flatnonzero(~np.isin(trip, lost))
    made, routes = walks.iloc[kept], routes.take(kept)
    depart_s, extra_m = schedule(made, routes, model), routes.length_m() - usual.length_m()[kept]
    rerouted = (np.abs(extra_m) > 1e-9) | (np.diff(routes.first) != np.diff(usual.first)[kept])
    costs = {
        "walks_rerouted": int(rerouted.sum()),
        "detour_min": float((extra_m / made["speed_m_s"]).sum() / 60),
        "trips_cancelled": len(walks) - len(kept),
    }
    moved = depart_s != schedule(walks, usual, model)[kept]
    return Diverted(made, routes, depart_s, hit[kept] | moved, costs)


def merge_replay(
    usual: pd.DataFrame, diverted: Diverted, replayed: pd.DataFrame | None
) -> pd.DataFrame:
    """Return a day's trajectories: the unchanged walks as they were, and the replayed ones."""

    def key(table: pd.DataFrame) -> IntArray:
        return (
            table["person"].to_numpy(np.int64) * LEGS_PER_DAY
            + table["leg"].to_numpy() % LEGS_PER_DAY
        )

    unchanged = np.isin(key(usual), key(diverted.walks)[~diverted.changed])
    return pd.concat([usual[unchanged], replayed], ignore_index=True)
