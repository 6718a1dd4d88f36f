"""The `spatial` stage: the baseline's model on G*(t), where a contact weighs its cell's risk."""

from dataclasses import replace

from mobirisk.config.settings import Scenario
from mobirisk.engine.plan import BuildPlan
from mobirisk.readings import reading_of
from mobirisk.stages.baseline import Baseline
from mobirisk.stages.city.plan import City
from mobirisk.stages.risk.estimator import Estimator, count_fits
from mobirisk.stages.risk.plan import Risk
from mobirisk.stages.simulate import SimulateOnRisk
from mobirisk.stages.simulation import Segment, plan_chains, segment_number


def plan_spatial(
    plan: BuildPlan, scenario: Scenario, city: City, baseline: Baseline, risk: Risk | None
) -> None:
    """Run the realisations, refitting the risk as they go or reading it from `risk`."""
    epidemic = scenario.epidemic
    simulation = baseline.simulation
    if not (city.cells and epidemic.has_spatial):
        return
    reading = reading_of(epidemic.reading)
    estimator = Estimator.of(scenario, city).as_read_by(reading)

    def simulate(segment: Segment, days: slice) -> SimulateOnRisk:
        recipe = SimulateOnRisk(simulation[days], segment, reading, epidemic.shuffle_risk)
        if epidemic.risk_feedback or not risk:
            return replace(recipe, refit=estimator)
        # An observed outbreak has one chain of fits, which serves every realisation.
        fits = risk.chains[segment.realisation % len(risk.chains)]
        return replace(recipe, stored=fits[segment_number(days.start)])

    def tables(*, last: bool) -> tuple[str, ...]:
        names = list(simulation.tables(last=last))
        if epidemic.risk_feedback:
            names.append("risk")
        if last:
            names.append("weights")
        return tuple(names)

    chains = plan_chains(
        plan,
        "spatial",
        label="spatial",
        realisations=epidemic.realisations,
        days=city.days,
        recipe=simulate,
        tables=tables,
    )
    if epidemic.risk_feedback:
        count_fits(plan, "spatial", [segment for chain in chains for segment in chain])
