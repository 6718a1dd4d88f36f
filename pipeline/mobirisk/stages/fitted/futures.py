"""Futures of a fitted city, which branch from its realisations' last checkpoints.

A *reference* future is steered along the statistical forecast, under what is in force today. Three
weeks of infections settle the four weeks of counts. It then goes back to the factor on transmission
that the real counts last showed, since a forecast's damped growth is no evidence of behaviour.

Any other future takes the reference's factors and imports, and its random numbers, so that all that
differs is what is done.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from mobirisk.engine.artifact import Artifact, Artifacts
from mobirisk.engine.recipe import Job, Recipe
from mobirisk.epidemic.conditions import Conditions, DailySeries
from mobirisk.epidemic.fitted.spec import FittedSpec
from mobirisk.frozen import Frozen
from mobirisk.stages.fitted.inference import InferredFacts, stored_scaling
from mobirisk.stages.simulation import Simulation

if TYPE_CHECKING:
    import numpy as np

    from mobirisk.epidemic.loop import Simulator
    from mobirisk.epidemic.outputs import Outputs
    from mobirisk.epidemic.state import State

_STEERED_DAYS = 21
# The recent factor is the mean of so many days before today.
_RECENT_DAYS = 14


class Outcomes(Frozen):
    """Each future's totals from today to its end. The first four are in real residents."""

    infections: list[float]
    admissions: list[float]
    deaths: list[float]
    beds: list[float]
    """At the peak."""
    quarantine_days: list[float]
    tests: list[float]
    """These two are for each simulated person."""


class Project(Recipe[Outcomes]):
    """Simulates some futures. The array sets `quantities` and `ledgers` start on day 0."""

    builder = "fitted:project"

    simulation: Simulation
    """Its days start today."""
    checkpoints: Artifacts[Any]
    inferred: Artifact[InferredFacts]
    numbers: range
    """Each names a future's random numbers. Futures take the checkpoints in turn."""
    reference: Artifact[Outcomes] | None = None

    def build(self, job: Job) -> Outcomes:
        import numpy as np

        from mobirisk.epidemic.state import from_arrays

        references = self._reference_ledgers()
        realisations = [number % len(self.checkpoints) for number in self.numbers]
        states = []
        outputs = []
        for place, (number, realisation) in enumerate(zip(self.numbers, realisations, strict=True)):
            simulator = self.simulation.simulator(number)
            stored = self.checkpoints[realisation].arrays("state")
            state = from_arrays(simulator.initial_state(), stored)
            if references is None:
                state, own = self._steer(simulator, state, realisation)
            else:
                state, own = self._replay(simulator, state, references[place])
            states.append(state.model)
            outputs.append(own)

        ledgers = np.array([state.ledger for state in states])
        job.write_arrays("ledgers", {name: ledgers[name] for name in ledgers.dtype.names or ()})
        quantities = self._in_residents(
            ledgers, ledgers if references is None else references, realisations
        )
        job.write_arrays("quantities", quantities)
        return self._outcomes(quantities, outputs)

    def _reference_ledgers(self) -> "np.ndarray | None":
        return stored_ledgers(self.reference) if self.reference else None

    def _steer(
        self, simulator: "Simulator[Any]", state: "State[Any]", realisation: int
    ) -> tuple["State[Any]", list["Outputs"]]:
        import numpy as np

        days = self.simulation.period.days
        conditions = self.simulation.conditions
        steered_days = days[:_STEERED_DAYS]
        steering = replace(self.inferred.facts.steering(realisation, steered_days), area_risk=[])
        state, steered = simulator.advance(
            state, steered_days, replace(conditions, steering=steering)
        )
        recent = state.model.ledger[: days.start][-_RECENT_DAYS:]
        conditions = _running_under(
            conditions,
            [np.exp(np.log(recent["factor"]).mean())],
            [recent["exposed_outside"].mean()],
        )
        state, later = simulator.advance(state, days[_STEERED_DAYS:], conditions)
        return state, [steered, later]

    def _replay(
        self, simulator: "Simulator[Any]", state: "State[Any]", reference: "np.ndarray"
    ) -> tuple["State[Any]", list["Outputs"]]:
        conditions = _running_under(
            self.simulation.conditions,
            reference["factor"].tolist(),
            reference["exposed_outside"].tolist(),
        )
        state, outputs = simulator.advance(state, self.simulation.period.days, conditions)
        return state, [outputs]

    def _in_residents(
        self, ledgers: "np.ndarray", references: "np.ndarray", realisations: list[int]
    ) -> dict[str, "np.ndarray"]:
        from mobirisk.fitting.course import Course

        model = self.simulation.model
        assert isinstance(model, FittedSpec)
        course = Course.of(
            self.simulation.period.indoor_world(self.simulation.seed), model.parameters()
        )
        scaling = stored_scaling(self.inferred, course, realisations)
        quantities = scaling.quantities(ledgers, scaling.ratios(references))
        return quantities | {"unsteered_deaths": scaling.unsteered(ledgers, "deaths")}

    def _outcomes(
        self, quantities: dict[str, "np.ndarray"], outputs: list[list["Outputs"]]
    ) -> Outcomes:
        period = self.simulation.period
        ahead = {name: values[:, period.days.start :] for name, values in quantities.items()}
        counts = [[day.counts for part in future for day in part.days] for future in outputs]
        return Outcomes(
            infections=ahead["infections"].sum(axis=1).tolist(),
            admissions=ahead["admissions"].sum(axis=1).tolist(),
            deaths=ahead["deaths"].sum(axis=1).tolist(),
            beds=ahead["hospital_beds"].max(axis=1).tolist(),
            quarantine_days=[
                float(sum(day.quarantined.sum() for day in days)) / period.people for days in counts
            ],
            tests=[float(sum(day.tests.sum() for day in days)) / period.people for days in counts],
        )


def _running_under(
    conditions: Conditions, factors: Sequence[float], exposed_outside: Sequence[float]
) -> Conditions:
    return replace(
        conditions,
        transmission_factor=DailySeries(factors),
        imported_per_day=DailySeries(exposed_outside),
    )


def stored_ledgers(futures: Artifact[Outcomes]) -> "np.ndarray":
    """Read back the ledgers, by future and day."""
    import numpy as np

    from mobirisk.epidemic.fitted.ledger import LEDGER

    columns = futures.arrays("ledgers")
    ledgers = np.zeros(columns["factor"].shape, LEDGER)
    for name, values in columns.items():
        ledgers[name] = values
    return ledgers


def joined_arrays(batches: Artifacts[Outcomes], name: str) -> dict[str, "np.ndarray"]:
    """Read one set of arrays from several batches of futures, and put them end to end."""
    import numpy as np

    sets = [batch.arrays(name) for batch in batches]
    return {key: np.concatenate([each[key] for each in sets]) for key in sets[0]}


def joined_outcomes(batches: Artifacts[Outcomes]) -> dict[str, list[float]]:
    """Put the outcomes of several batches end to end."""
    by_batch = [vars(batch.facts) for batch in batches]
    return {name: [value for each in by_batch for value in each[name]] for name in by_batch[0]}
