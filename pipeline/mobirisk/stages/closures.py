"""The `closures` stage: streets are closed, and people walk around them.

A realisation is one artifact, since one SUMO process serves all of it.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, Any, Self

from mobirisk.city.grid import Grid
from mobirisk.config.settings import Scenario
from mobirisk.config.settings.data import ContactRules
from mobirisk.config.settings.days import span_of
from mobirisk.engine.artifact import Artifact, Artifacts
from mobirisk.engine.plan import BuildPlan
from mobirisk.engine.recipe import Job, Part, Recipe, Unhashed
from mobirisk.errors import InputError
from mobirisk.frozen import Frozen
from mobirisk.stages.baseline import Baseline
from mobirisk.stages.city.plan import City
from mobirisk.stages.risk.estimator import Estimator, RiskFacts, write_risk
from mobirisk.stages.simulation import Segment, Simulation
from mobirisk.stages.trajectories.walks import Trajectories, WalkDay, routing

if TYPE_CHECKING:
    import pandas as pd

    from mobirisk.arrays import IntArray
    from mobirisk.epidemic.windows import Window
    from mobirisk.mobility.detours import Detours
    from mobirisk.risk.ranking import CellRanking


class ClosurePolicy(Frozen):
    """Either the `top` cells by a `rank` are closed anew each period, or the given `cells` are."""

    rank: str | None
    top: int
    period_days: int
    cells: list[int] | None
    first_day: int
    last_day: int


class Streets(Part):
    """All that is needed to walk a study's days again, around closed cells."""

    rules: Annotated[ContactRules, "contacts"]
    grid: Grid
    network: Artifact[Any]
    sumo: Artifact[None]
    people: Artifact[None]
    trajectories: Artifacts[Any]
    walks: Unhashed[Sequence[WalkDay]]

    @classmethod
    def of(cls, scenario: Scenario, city: City, paths: Trajectories) -> Self:
        """Return those of a study whose every day was walked."""
        assert city.cells
        first_walks = paths.walks[0]
        return cls(
            rules=ContactRules.of(scenario.contacts),
            grid=city.cells.facts.lattice,
            network=first_walks.network,
            sumo=first_walks.sumo,
            people=first_walks.people,
            trajectories=list(paths.days.values()),
            walks=paths.walks,
        )

    @contextmanager
    def detours(self, job: Job, seed: int) -> Iterator["Detours"]:
        """Start the SUMO process that walks the detours."""
        from mobirisk.mobility.detours import Detours
        from mobirisk.mobility.live_sumo import LiveSumo

        mobility = self.walks[0].mobility
        router, sites = routing(self.network)
        with job.workspace() as folder, LiveSumo() as sumo:
            yield Detours(router, sites, self.grid, mobility, self.sumo.folder, folder, sumo, seed)

    def usual_paths(self, day: int) -> "pd.DataFrame":
        """Return a day's trajectories with no cell closed."""
        return self.trajectories[day].read("trajectories")

    def contacts(
        self, day: int, paths: "pd.DataFrame | None", yesterday: "pd.DataFrame | None"
    ) -> "pd.DataFrame":
        """Find the contacts of a day's paths, and of yesterday's that go on past midnight.

        None stands for the usual paths.
        """
        import pandas as pd

        from mobirisk.arrays import DAY_S
        from mobirisk.contacts.segments import reaching
        from mobirisk.contacts.tables import contacts_of_day

        pieces = []
        if day > 0:
            yesterday = self.usual_paths(day - 1) if yesterday is None else yesterday
            pieces.append(reaching(yesterday, day * DAY_S))
        pieces.append(self.usual_paths(day) if paths is None else paths)
        return contacts_of_day(pd.concat(pieces), self.grid, self.rules, day=day)


class CloseStreets(Recipe[RiskFacts]):
    """Decides, walks, meets and infects, day by day."""

    builder = "closures:build_closed"
    revision = 3

    simulation: Simulation
    segment: Segment
    estimator: Estimator
    policy: Annotated[ClosurePolicy, "closures"]
    streets: Streets

    def build(self, job: Job) -> RiskFacts:
        import pandas as pd

        from mobirisk.risk.ranking import CellRanking

        simulation = self.simulation
        period = simulation.period
        series = self.estimator.start(period, before=None)
        ranking = CellRanking(series, windows=self.policy.period_days * period.windows_per_day)
        with self.streets.detours(job, simulation.seed) as detours:
            streets = _StreetsUnderClosures(self, ranking, detours)
            simulator = replace(
                simulation.simulator(self.segment.realisation),
                contacts=streets.contacts_of_day,
                observe=ranking.observe,
            )
            state = simulator.initial_state()
            _, outputs = simulator.advance(state, period.days, simulation.conditions)

        job.write(**outputs.tables(simulation.tables(last=True)))
        job.write(closure_costs=pd.DataFrame(streets.costs))
        job.write(closures=pd.DataFrame(streets.closures, columns=["day", "cell"], dtype="int32"))
        return write_risk(job, series, period)


class _StreetsUnderClosures:
    """Gives the simulator each day's contacts, after that day's closures have been decided."""

    def __init__(self, recipe: CloseStreets, ranking: "CellRanking", detours: "Detours") -> None:
        import numpy as np

        self.closures: list[tuple[int, int]] = []
        self.costs: list[dict[str, float]] = []
        self._recipe = recipe
        self._ranking = ranking
        self._detours = detours
        self._usual_contacts = recipe.simulation.period.daily_contacts()
        self._closed: IntArray = np.empty(0, np.int64)
        # None whenever everybody walked as usual.
        self._yesterdays_paths: pd.DataFrame | None = None

    def contacts_of_day(self, day: int) -> Sequence["Window"]:
        """Close the day's cells, walk again whoever that affects, and return who meets whom."""
        from mobirisk.mobility.detours import NO_COSTS

        self._choose_cells(day)
        closed = self._closed
        paths = None
        costs = NO_COSTS
        if len(closed):
            streets = self._recipe.streets
            planned = streets.walks[day].planned()
            paths, costs = self._detours.walk(planned, streets.usual_paths(day), closed, day)
        self.closures += [(day, cell) for cell in closed]
        self.costs.append({"day": day, "cells_closed": len(closed)} | costs)

        is_usual = paths is None and self._yesterdays_paths is None
        windows = self._usual_contacts(day) if is_usual else self._new_contacts(day, paths)
        self._yesterdays_paths = paths
        return windows

    def _choose_cells(self, day: int) -> None:
        import numpy as np

        from mobirisk.randomness import stream

        recipe = self._recipe
        policy = recipe.policy
        if not policy.first_day <= day <= policy.last_day:
            self._closed = np.empty(0, np.int64)
        elif not policy.rank:
            self._closed = np.unique(np.array(policy.cells, np.int64))
        elif (day - policy.first_day) % policy.period_days == 0:
            key = stream(recipe.simulation.seed, "closures", recipe.segment.realisation, day)
            self._closed = self._ranking.top(policy.rank, policy.top, key=key)

    def _new_contacts(self, day: int, paths: "pd.DataFrame | None") -> list["Window"]:
        from mobirisk.epidemic.windows import split_windows

        recipe = self._recipe
        contacts = recipe.streets.contacts(day, paths, self._yesterdays_paths)
        return split_windows(contacts, day=day, per_day=recipe.simulation.period.windows_per_day)


def plan_closures(
    plan: BuildPlan, scenario: Scenario, city: City, paths: Trajectories, baseline: Baseline
) -> None:
    """Run each realisation under the scenario's closures, if it has any."""
    asked = scenario.closures
    if not (asked.given and city.cells):
        return
    period = baseline.simulation.period
    if outside := [cell for cell in asked.cells or () if cell >= period.cells]:
        raise InputError(
            f"closures.cells names {outside[0]}, but the cells are 0 to {period.cells - 1}.\n"
            "Hover over the report's map to see a cell's number."
        )
    first_day, last_day = span_of(asked.start, asked.end, city.start, "closures")
    policy = ClosurePolicy(
        rank=asked.rank,
        top=asked.top,
        period_days=asked.period_days,
        cells=asked.cells,
        first_day=first_day,
        last_day=last_day,
    )
    # Visits are not worked out again for a detour, so virus does not linger in this stage.
    simulation = replace(baseline.simulation, period=replace(period, visits=None))
    tables = (*simulation.tables(last=True), "risk", "closures", "closure_costs")
    streets = Streets.of(scenario, city, paths)
    for realisation in range(scenario.epidemic.realisations):
        recipe = CloseStreets(
            simulation=simulation,
            segment=Segment("closed", realisation, before=None),
            estimator=Estimator.of(scenario, city),
            policy=policy,
            streets=streets,
        )
        plan.add(f"closures/realisation-{realisation:03d}", recipe, *tables)
