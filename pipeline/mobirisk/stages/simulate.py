"""The recipe of one segment of one realisation, which every stage that simulates uses."""

from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, Any

from mobirisk.engine.artifact import Artifact
from mobirisk.engine.recipe import Job, Recipe
from mobirisk.readings import Reading
from mobirisk.stages.risk.estimator import Estimator, RiskFacts, write_risk
from mobirisk.stages.simulation import Segment, Simulation

if TYPE_CHECKING:
    from mobirisk.epidemic.loop import Observer
    from mobirisk.epidemic.risk_weights import RiskMap
    from mobirisk.epidemic.state import State


class Simulate(Recipe[RiskFacts]):
    """Simulates on the contacts as they are, and keeps the counts that the `risk` stage fits."""

    builder = "epidemics:build_epidemic"
    revision = 5

    simulation: Simulation
    segment: Segment
    keeps_counts: bool = True

    def build(self, job: Job) -> RiskFacts:
        from mobirisk.risk.count_series import CountSeries

        if self.keeps_counts:
            counts = CountSeries()
            _advance(job, self.simulation, self.segment, observe=counts.add)
            job.write(counts=counts.table())
        else:
            _advance(job, self.simulation, self.segment)
        return RiskFacts()


class SimulateOnRisk(Recipe[RiskFacts]):
    """Simulates on G*(t), where a contact weighs its cell's relative risk.

    The risk comes either from `refit`, which is fitted to this simulation as it goes, or from the
    `stored` fits of the `risk` stage. With `shuffle`, it is dealt out again among the cells.
    """

    builder = "epidemics:build_epidemic_on_risk"
    revision = 4

    simulation: Simulation
    segment: Segment
    reading: Reading
    shuffle: bool
    refit: Estimator | None = None
    stored: Annotated[Artifact[RiskFacts] | None, "risk"] = None

    def build(self, job: Job) -> RiskFacts:
        import pandas as pd

        from mobirisk.epidemic.risk_weights import RiskWeighting, fitted_map
        from mobirisk.epidemic.state import from_arrays, to_arrays
        from mobirisk.epidemic.streams import Streams

        period = self.simulation.period
        before = self.segment.before
        series = self.refit.start(period, before) if self.refit else None
        risk_map = fitted_map(self.reading, series) if series else self._stored_map()
        streams = Streams(self.simulation.seed, self.segment.realisation)
        weighting = RiskWeighting(
            self.reading, risk_map, period.cells, shuffle=streams if self.shuffle else None
        )
        if before:
            weighting.state = from_arrays(weighting.state, before.arrays("weighting"))

        _advance(job, self.simulation.weighted_by(weighting), self.segment)
        job.write_arrays("weighting", to_arrays(weighting.state))
        job.write(weights=pd.DataFrame({"mean_weight": [weighting.mean_weight]}))
        return write_risk(job, series, period) if series else RiskFacts()

    def _stored_map(self) -> "RiskMap":
        from mobirisk.risk.count_series import by_window

        assert self.stored
        period = self.simulation.period
        rr = by_window(self.stored.read("risk"), "rr", period.windows, period.cells)
        return lambda window, *_: rr[window - period.windows.start]


def _advance(
    job: Job, simulation: Simulation, segment: Segment, *, observe: "Observer | None" = None
) -> None:
    """Go on from the checkpoint before a segment, and write its tables and its own checkpoint."""
    from mobirisk.epidemic.state import from_arrays, to_arrays

    simulator = replace(simulation.simulator(segment.realisation), observe=observe)
    state: State[Any] = simulator.initial_state()
    if segment.before:
        state = from_arrays(state, segment.before.arrays("state"))
    state, outputs = simulator.advance(state, simulation.period.days, simulation.conditions)
    job.write(**outputs.tables(simulation.tables(last=True)))
    job.write_arrays("state", to_arrays(state))
