"""The people, and each day's walks."""

import functools
from pathlib import Path

import numpy as np
import pandas as pd

from mobirisk.city.network import Network
from mobirisk.epidemic.ibm.households import form_households
from mobirisk.mobility.plans import plan_day
from mobirisk.mobility.population import settle
from mobirisk.mobility.routing import Router
from mobirisk.mobility.sumo_files import NET_FILE
from mobirisk.mobility.walking import count_outcomes, route_walks, schedule, walk_day
from mobirisk.settings.city import MobilitySettings
from mobirisk.settings.ibm import AGES
from mobirisk.stages.job import Job
from mobirisk.store.tables import read_table


def build_people(job: Job) -> None:
    """Give everybody a home and a workplace."""
    settings = MobilitySettings(**job.settings["mobility"])
    sites, seed = job.read("network", "sites"), job.settings["seed"]
    if shares := job.settings.get("demography"):
        age, sizes = form_households(
            settings.people, shares["ages"], shares["households"], seed=seed
        )
        household = np.repeat(np.arange(len(sizes)), sizes)
        people = settle(sites, settings, seed=seed, household=household)
        job.write(people=people.assign(household=household, age=np.array(AGES)[age]))
    else:
        job.write(people=settle(sites, settings, seed=seed))


def build_walks(job: Job) -> None:
    """Plan a day, route it, and have SUMO walk it."""
    settings = MobilitySettings(**job.settings["mobility"])
    seed, day = job.settings["seed"], job.settings["day"]
    router, sites = town(job.folder("network"))
    people = job.read("people", "people")
    walks = plan_day(people, sites, settings, seed=seed, day=day, weekend=job.settings["weekend"])
    routes = route_walks(walks, sites, router)
    with job.workspace() as folder:
        walked = walk_day(
            walks,
            routes,
            schedule(walks, routes, settings.model),
            router.network,
            settings,
            net_file=job.folder("sumo") / NET_FILE,
            folder=folder,
            seed=seed,
            day=day,
        )
    job.write(trajectories=walked.trajectories, walks=walked.walks)
    job.draft.facts |= count_outcomes(walked)


@functools.lru_cache(maxsize=1)
def town(network: Path) -> tuple[Router, pd.DataFrame]:
    """Return a network's router and sites. An artifact never changes, so a worker keeps them."""
    streets = read_table(network, "streets")
    return Router(Network.from_streets(streets)), read_table(network, "sites")
