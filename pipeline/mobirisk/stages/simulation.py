"""A simulation, and its realisations as chains of stored segments.

A segment is a few weeks of one realisation. It starts from the checkpoint that the one before
saved, so one more day costs one segment, and memory does not grow with the days. A segment's
version covers only the conditions up to its last day. Two runs therefore share all the segments
before the first day on which they differ.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, Any, Self, TypeVar

from mobirisk.config.settings.policies import Policy
from mobirisk.engine.artifact import Artifact
from mobirisk.engine.plan import BuildPlan
from mobirisk.engine.recipe import Part, Recipe
from mobirisk.epidemic.conditions import Conditions
from mobirisk.epidemic.spec import ModelSpec, SimulationInputs
from mobirisk.stages.period import Period

if TYPE_CHECKING:
    from mobirisk.epidemic.loop import Simulator
    from mobirisk.epidemic.outputs import Outputs
    from mobirisk.epidemic.risk_weights import RiskWeighting

DAYS_PER_SEGMENT = 25
Facts = TypeVar("Facts")


class Simulation(Part):
    """A model, the conditions that it runs under, and the days that it runs through."""

    seed: int
    model: Annotated[ModelSpec, "epidemic"]
    period: Period
    conditions: Conditions = Conditions()

    def __getitem__(self, days: slice) -> Self:
        """Return some of its days, without the conditions that come after them."""
        period = self.period[days]
        return replace(self, period=period, conditions=self.conditions.before(period.days.stop))

    def under(self, policies: Sequence[Policy]) -> Self:
        """Return the whole simulation under some policies, whose dates are numbers of days."""
        conditions = replace(self.conditions, policies=list(policies))
        return replace(self, period=self.period.with_pattern(), conditions=conditions)

    def weighted_by(self, weighting: "RiskWeighting") -> Self:
        """Return one realisation's simulation on G*. It can be run once, and cannot be hashed."""
        conditions = replace(
            self.conditions,
            risk_weights=weighting,
            weighs_tracing=weighting.reading.weighs_tracing,
        )
        return replace(self, conditions=conditions)

    def simulator(
        self, realisation: int, inputs: SimulationInputs | None = None
    ) -> "Simulator[Any]":
        """Return one realisation. `inputs` takes the place of the period's own population."""
        from mobirisk.epidemic.loop import Simulator
        from mobirisk.epidemic.streams import Streams

        inputs = inputs or self.period.inputs(self.seed)
        town = inputs.indoors
        return Simulator(
            model=self.model.build(inputs, Streams(self.seed, realisation)),
            contacts=self.period.daily_contacts(),
            cells=self.period.cells,
            venue_of_room=town.rooms["venue"].to_numpy() if town else None,
        )

    def run(self, realisation: int, inputs: SimulationInputs | None = None) -> "Outputs":
        """Simulate one realisation from day 0 to the end, and keep no checkpoint."""
        simulator = self.simulator(realisation, inputs)
        _, outputs = simulator.advance(simulator.initial_state(), self.period.days, self.conditions)
        return outputs

    def tables(self, *, last: bool) -> tuple[str, ...]:
        """Return the result tables of a segment. Only the last has the summary of them all."""
        tables = ["curves", "transmissions", "isolations", *self.model.tables]
        if self.period.pattern:
            tables.append("policy_costs")
        if last:
            tables.append("summary")
        return tuple(tables)


class Segment(Part):
    """An artifact's place in its chain."""

    label: Annotated[str, "model"]
    """What the result tables call the model."""
    realisation: int
    before: Artifact[Any] | None
    """The segment before it, or None if it starts on day 0."""


def segment_days(days: int) -> list[slice]:
    """Return the days of each segment of a study."""
    starts = range(0, days, DAYS_PER_SEGMENT)
    return [slice(start, min(start + DAYS_PER_SEGMENT, days)) for start in starts]


def segment_number(day: int) -> int:
    """Return the place in its chain of the segment that holds a day."""
    return day // DAYS_PER_SEGMENT


def segment_name(stage: str, realisation: int, first_day: int) -> str:
    """Return the name of a segment's artifact."""
    return f"{stage}/realisation-{realisation:03d}-day-{first_day:04d}"


def plan_chain(
    plan: BuildPlan,
    stage: str,
    first: Segment,
    segments: Sequence[slice],
    *,
    recipe: Callable[[Segment, slice], Recipe[Facts]],
    tables: Callable[..., tuple[str, ...]],
) -> list[Artifact[Facts]]:
    """Ask for one realisation's segments, each of which goes on from the one before.

    `recipe` is given a segment and its days. `tables` is given the keyword `last`.
    """
    chain = []
    segment = first
    for days in segments:
        name = segment_name(stage, segment.realisation, days.start)
        artifact = plan.add(name, recipe(segment, days), *tables(last=days == segments[-1]))
        chain.append(artifact)
        segment = replace(segment, before=artifact)
    return chain


def plan_chains(
    plan: BuildPlan,
    stage: str,
    *,
    label: str,
    realisations: int,
    days: int,
    recipe: Callable[[Segment, slice], Recipe[Facts]],
    tables: Callable[..., tuple[str, ...]],
) -> list[list[Artifact[Facts]]]:
    """Ask for each realisation's whole chain."""
    segments = segment_days(days)
    firsts = [Segment(label, realisation, before=None) for realisation in range(realisations)]
    return [
        plan_chain(plan, stage, first, segments, recipe=recipe, tables=tables) for first in firsts
    ]
