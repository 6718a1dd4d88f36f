"""The places that are made dangerous, and who meets whom once one of them is closed."""

from typing import Any

from mobirisk.engine.artifact import Artifacts, read_all
from mobirisk.engine.recipe import Job, Recipe
from mobirisk.frozen import Frozen
from mobirisk.stages.closures import Streets
from mobirisk.stages.period import Period

# With the cells in order from the busiest, each place holds the contact at this quantile.
_CONTACT_QUANTILES = {"busy": 0.1, "typical": 0.5, "quiet": 0.9}


class Place(Frozen):
    """A cell, and its share of all contacts."""

    size: str
    cell: int
    contact_share: float


class Places(Frozen):
    """Up to three places, from the busiest."""

    rows: list[dict[str, Any]]
    contacts_per_day: float

    @property
    def places(self) -> list[Place]:
        return [Place(**row) for row in self.rows]


class ChoosePlaces(Recipe[Places]):
    """Chooses a busy, a typical and a quiet cell by their contacts, before any epidemic is run."""

    builder = "power:places"

    period: Period

    def build(self, job: Job) -> Places:
        import numpy as np

        from mobirisk.epidemic.windows import pair_shares

        # The last entry takes the contacts that have no cell.
        contacts = np.zeros(self.period.cells + 1)
        for windows in self.period.read():
            for window in windows:
                np.add.at(contacts, window.cell, pair_shares(window))
        in_cells = contacts[:-1]
        busiest_first = np.argsort(-in_cells, kind="stable")
        so_far = in_cells[busiest_first].cumsum()

        places: dict[int, Place] = {}
        for size, quantile in _CONTACT_QUANTILES.items():
            cell = int(busiest_first[np.searchsorted(so_far, quantile * so_far[-1])])
            if in_cells[cell] > 0:
                places.setdefault(cell, Place(size, cell, float(in_cells[cell] / contacts.sum())))
        rows = [vars(place) for place in places.values()]
        return Places(rows, float(contacts.sum() / len(self.period.days)))


class WalkAround(Recipe[None]):
    """Writes some days' `contacts` and `closure_costs` with one cell closed.

    Where people walk does not depend on who is ill, so all epidemics share these.
    """

    builder = "power:walk_around"

    seed: int
    streets: Streets
    cell: int
    days: range

    def build(self, job: Job) -> None:
        import numpy as np
        import pandas as pd

        streets = self.streets
        closed = np.array([self.cell])
        contacts = []
        costs = []
        yesterday = None
        with streets.detours(job, self.seed) as detours:
            for day in self.days:
                planned = streets.walks[day].planned()
                paths, cost = detours.walk(planned, streets.usual_paths(day), closed, day)
                contacts.append(streets.contacts(day, paths, yesterday))
                costs.append({"day": day} | cost)
                yesterday = paths
        job.write(contacts=pd.concat(contacts), closure_costs=pd.DataFrame(costs))


def trips_cancelled_a_day(walks_around: Artifacts[None]) -> float:
    """Return what keeping a cell closed costs."""
    return float(read_all(walks_around, "closure_costs")["trips_cancelled"].mean())
