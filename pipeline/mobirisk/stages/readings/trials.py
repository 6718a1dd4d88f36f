"""Many realisations of one reading of the study, of which only the outcomes are kept."""

from dataclasses import replace
from typing import TYPE_CHECKING

from mobirisk.engine.artifact import Artifacts
from mobirisk.engine.plan import BuildPlan
from mobirisk.engine.recipe import Job, Recipe
from mobirisk.frozen import Frozen
from mobirisk.readings import Reading
from mobirisk.stages.risk.estimator import Estimator
from mobirisk.stages.simulation import Simulation

if TYPE_CHECKING:
    from mobirisk.epidemic.risk_weights import RiskWeighting
    from mobirisk.risk.series import RiskSeries

# An interrupted study loses at most this many realisations on each worker.
_REALISATIONS_PER_TASK = 10


class TrialFacts(Frozen):
    """What the planner needs of some realisations."""

    mean_weights: list[float]
    failures: int
    """The risk fits that did not converge."""


class TryReading(Recipe[TrialFacts]):
    """Writes `outcomes`, with a row for each realisation. With no reading it is the base model."""

    builder = "readings:trial"

    simulation: Simulation
    reading: Reading | None = None
    shuffle: bool = False
    estimator: Estimator | None = None
    realisations: range = range(0)

    def build(self, job: Job) -> TrialFacts:
        import pandas as pd

        rows = []
        failures = 0
        for realisation in self.realisations:
            series = self.estimator.start(self.simulation.period, None) if self.estimator else None
            rows.append(self._outcomes(realisation, self._weighting(realisation, series)))
            failures += series.failures if series else 0
        job.write(outcomes=pd.DataFrame(rows))
        return TrialFacts([row["mean_weight"] for row in rows], failures)

    def _weighting(self, realisation: int, series: "RiskSeries | None") -> "RiskWeighting | None":
        from mobirisk.epidemic.risk_weights import RiskWeighting, fitted_map
        from mobirisk.epidemic.streams import Streams

        if not self.reading:
            return None
        shuffle = Streams(self.simulation.seed, realisation) if self.shuffle else None
        risk_map = fitted_map(self.reading, series)
        return RiskWeighting(self.reading, risk_map, self.simulation.period.cells, shuffle)

    def _outcomes(self, realisation: int, weighting: "RiskWeighting | None") -> dict[str, float]:
        from mobirisk.epidemic.traced_sir.visitors import VisitorCohorts

        simulation = self.simulation.weighted_by(weighting) if weighting else self.simulation
        period = simulation.period
        cohorts = VisitorCohorts(period.people, period.cells, period.windows_per_day)
        simulator = replace(simulation.simulator(realisation), watch=cohorts.watch)
        _, outputs = simulator.advance(
            simulator.initial_state(), period.days, simulation.conditions
        )
        after_risky_cell, after_other_cells = cohorts.shares_quarantined()
        return {
            "realisation": realisation,
            "peak": outputs.summary.peak,
            "infected": outputs.summary.infected,
            "quarantine_days": outputs.summary.quarantine_days,
            "mean_weight": weighting.mean_weight if weighting else 1.0,
            "visitors_quarantined": after_risky_cell,
            "others_quarantined": after_other_cells,
        }


def plan_trials(plan: BuildPlan, trial: TryReading, realisations: int) -> Artifacts[TrialFacts]:
    """Ask for a trial's realisations, in batches."""
    batches = []
    for start in range(0, realisations, _REALISATIONS_PER_TASK):
        numbers = range(start, min(start + _REALISATIONS_PER_TASK, realisations))
        recipe = replace(trial, realisations=numbers)
        batches.append(plan.add(f"readings/trial-{start:03d}", recipe))
    return batches
