"""The recipe of one segment of one realisation, which every stage that simulates uses."""

from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, Any

from mobirisk.engine.artifact import Artifacts, read_all
from mobirisk.engine.recipe import Job, Recipe
from mobirisk.stages.risk.estimator import Estimator, RiskFacts, write_risk
from mobirisk.stages.simulation import Segment, Simulation

if TYPE_CHECKING:
    from mobirisk.epidemic.conditions import RiskWeights
    from mobirisk.epidemic.loop import Observer
    from mobirisk.epidemic.state import State


class Simulate(Recipe[RiskFacts]):
    """Simulates on the contacts as they are, and keeps the counts that the `risk` stage fits."""

    builder = "epidemics:build_epidemic"
    revision = 4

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
    """Simulates on G*(t), where a contact weighs its cell's relative risk in the window before.

    The risk comes either from `refit`, which is fitted to this simulation as it goes, or from the
    `stored` fits of the `risk` stage. With `shuffle`, it is dealt out again among the cells.
    """

    builder = "epidemics:build_epidemic_on_risk"
    revision = 3

    simulation: Simulation
    segment: Segment
    shuffle: bool
    refit: Estimator | None = None
    stored: Annotated[Artifacts[RiskFacts] | None, "risk"] = None

    def build(self, job: Job) -> RiskFacts:
        if not self.refit:
            weights = self._maybe_shuffled(self._stored_weights())
            _advance(job, self.simulation, self.segment, weights=weights)
            return RiskFacts()

        period = self.simulation.period
        series = self.refit.start(period, self.segment.before)
        weights = self._maybe_shuffled(lambda _: series.rr)
        _advance(job, self.simulation, self.segment, observe=series.add, weights=weights)
        return write_risk(job, series, period)

    def _stored_weights(self) -> "RiskWeights":
        from mobirisk.risk.count_series import by_window

        assert self.stored
        period = self.simulation.period
        windows_before = range(period.windows.start - 1, period.windows.stop - 1)
        risk = read_all(self.stored, "risk")
        risk = risk[risk["window"].between(windows_before.start, windows_before.stop - 1)]
        rr = by_window(risk, "rr", windows_before, period.cells)
        return lambda window: rr[window - period.windows.start]

    def _maybe_shuffled(self, weights: "RiskWeights") -> "RiskWeights":
        from mobirisk.epidemic.shuffled_risk import shuffled
        from mobirisk.epidemic.streams import Streams

        if not self.shuffle:
            return weights
        return shuffled(weights, Streams(self.simulation.seed, self.segment.realisation))


def _advance(
    job: Job,
    simulation: Simulation,
    segment: Segment,
    *,
    observe: "Observer | None" = None,
    weights: "RiskWeights | None" = None,
) -> None:
    """Go on from the checkpoint before a segment, and write its tables and its own checkpoint."""
    from mobirisk.epidemic.state import from_arrays, to_arrays

    simulator = replace(simulation.simulator(segment.realisation), observe=observe)
    conditions = replace(simulation.conditions, risk_weights=weights)
    state: State[Any] = simulator.initial_state()
    if segment.before:
        state = from_arrays(state, segment.before.arrays("state"))
    state, outputs = simulator.advance(state, simulation.period.days, conditions)
    job.write(**outputs.tables(simulation.tables(last=True)))
    job.write_arrays("state", to_arrays(state))
