"""One realisation under a closure policy: decide, walk, meet and infect, day by day."""

from pathlib import Path

import numpy as np
import pandas as pd

from mobirisk.arrays import DAY_S, IntArray
from mobirisk.city.grid import Grid
from mobirisk.contacts.segments import reaching
from mobirisk.contacts.tables import contacts_of_day
from mobirisk.epidemic.model import Window, split_windows
from mobirisk.epidemic.realisation import Realisation
from mobirisk.mobility.barriers import Stretches
from mobirisk.mobility.detours import divert, merge_replay
from mobirisk.mobility.live_sumo import LiveSumo
from mobirisk.mobility.plans import plan_day
from mobirisk.mobility.sumo_files import NET_FILE
from mobirisk.mobility.walking import walk_day
from mobirisk.randomness import stream
from mobirisk.risk.ranking import CellRanking
from mobirisk.settings.city import MobilitySettings
from mobirisk.settings.data import ContactSettings
from mobirisk.stages.builders.epidemics import model_of
from mobirisk.stages.builders.risk import risk_series, write_risk
from mobirisk.stages.builders.walks import town
from mobirisk.stages.builders.windows import days_of_windows
from mobirisk.stages.job import Job
from mobirisk.store.tables import read_table

_NO_COSTS = {"walks_rerouted": 0, "detour_min": 0.0, "trips_cancelled": 0, "walks_replayed": 0}


def build_closed(job: Job) -> None:
    """Run the baseline's model on the contacts that the closures leave."""
    settings, policy = job.settings, job.settings["closures"]
    series = risk_series(job)
    ranking = CellRanking(series, windows=policy["period_days"] * settings["windows_per_day"])
    realisation = Realisation(model_of(job), cells=settings["cells"], observe=ranking.observe)
    closures, costs = [], []
    with job.workspace() as folder, LiveSumo() as sumo:
        streets = _Streets(job, folder, sumo)
        for day, usual in enumerate(days_of_windows(job)):
            if not policy["first_day"] <= day <= policy["last_day"]:
                closed = np.empty(0, np.int64)
            elif not policy["rank"]:
                closed = np.unique(np.array(policy["cells"], np.int64))
            elif (day - policy["first_day"]) % policy["period_days"] == 0:
                key = stream(settings["seed"], "closures", settings["realisation"], day)
                closed = ranking.top(policy["rank"], policy["top"], key=key)
            windows, cost = streets.live(day, closed)
            realisation.run_day(windows or usual)
            closures += [(day, cell) for cell in closed]
            costs.append({"day": day, "cells_closed": len(closed)} | cost)
    job.write(
        **realisation.tables(),
        closures=pd.DataFrame(closures, columns=["day", "cell"], dtype="int32"),
        closure_costs=pd.DataFrame(costs),
    )
    write_risk(job, series)


class _Streets:
    """The city's walks, which differ from the stored ones only as far as closures make them."""

    def __init__(self, job: Job, folder: Path, sumo: LiveSumo) -> None:
        self._job, self._folder, self._sumo = job, folder, sumo
        self._router, self._sites = town(job.folder("network"))
        self._people, self._grid = job.read("people", "people"), Grid(**job.settings["grid"])
        self._stretches = Stretches(self._router.network, self._grid)
        self._days = job.folders("trajectories")
        self._yesterday: pd.DataFrame | None = None

    def live(self, day: int, closed: IntArray) -> tuple[list[Window] | None, dict[str, float]]:
        """Return a day's contacts, or None if they are the stored ones, and the closures' costs."""
        today, costs = self._walk(day, closed) if len(closed) else (None, _NO_COSTS)
        yesterday, self._yesterday = self._yesterday, today
        if today is None and yesterday is None:
            return None, costs
        parts = [self._stored(day) if today is None else today]
        if day:
            parts.insert(
                0, reaching(self._stored(day - 1) if yesterday is None else yesterday, day * DAY_S)
            )
        rules = ContactSettings(**self._job.settings["contacts"])
        contacts = contacts_of_day(pd.concat(parts), self._grid, rules, day=day)
        return split_windows(contacts, day=day, per_day=rules.windows_per_day), costs

    def _stored(self, day: int) -> pd.DataFrame:
        return read_table(self._days[day], "trajectories")

    def _walk(self, day: int, closed: IntArray) -> tuple[pd.DataFrame | None, dict[str, float]]:
        made = self._job.manifest("trajectories", day)["settings"]
        mobility, seed = MobilitySettings(**made["mobility"]), made["seed"]
        walks = plan_day(
            self._people, self._sites, mobility, seed=seed, day=day, weekend=made["weekend"]
        )
        barriers = self._stretches.barriers(closed)
        diverted = divert(walks, self._sites, self._router, barriers, model=mobility.model)
        if not (diverted.changed.any() or diverted.costs["trips_cancelled"]):
            return None, _NO_COSTS
        # Striping walkers give way to each other, so one changed walk can change any other.
        diverted.changed[:] |= mobility.model == "striping"
        again, replayed = np.flatnonzero(diverted.changed), None
        if len(again):
            replayed = walk_day(
                diverted.walks.iloc[again],
                diverted.routes.take(again),
                diverted.depart_s[again],
                self._router.network,
                mobility,
                net_file=self._job.folder("sumo") / NET_FILE,
                folder=self._folder,
                seed=seed,
                day=day,
                run=self._sumo.run,
            ).trajectories
        costs = diverted.costs | {"walks_replayed": len(again)}
        return merge_replay(self._stored(day), diverted, replayed), costs
