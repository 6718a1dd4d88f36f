"""The risk model's estimator, as the stages that fit it hold and store it."""

from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, Any, Self

from mobirisk.config.settings import Scenario
from mobirisk.engine.artifact import Artifact, Artifacts
from mobirisk.engine.plan import BuildPlan
from mobirisk.engine.recipe import Job, Part
from mobirisk.frozen import Frozen
from mobirisk.readings import Reading
from mobirisk.stages.city.cells import CellFacts
from mobirisk.stages.city.plan import City
from mobirisk.stages.period import Period

if TYPE_CHECKING:
    from mobirisk.risk.series import RiskSeries


class RiskFacts(Frozen):
    """How many windows of a segment were fitted, and how many of those fits failed."""

    fits: int = 0
    failures: int = 0
    windows: list[int] | None = None
    """The first window, and the one after the last."""
    cells: int = 0


class Method(Frozen):
    """The name of an estimator, and the columns of `cells` that it regresses on."""

    estimator: str
    covariates: list[str]


class Estimator(Part):
    """How risk is fitted, and to which cells."""

    method: Annotated[Method, "risk"]
    cells: Artifact[CellFacts]

    @classmethod
    def of(cls, scenario: Scenario, city: City) -> Self:
        """Return that of a city with cells."""
        assert city.cells
        return cls(Method(scenario.risk.estimator, city.covariates), city.cells)

    def as_read_by(self, reading: Reading) -> Self:
        """Return the one that a reading of the study fits."""
        if not reading.fixes_sigma:
            return self
        return replace(self, method=replace(self.method, estimator="glmm_sigma_1"))

    def start(self, period: Period, before: Artifact[Any] | None) -> "RiskSeries":
        """Return it in the state that the segment before left."""
        from mobirisk.risk.series import RiskSeries

        facts = self.cells.facts
        # The cell's number is read too, so that a model without covariates still has its rows.
        cells = self.cells.read("cells", ["cell", *self.method.covariates])
        series = RiskSeries(
            cells.iloc[:, 1:].to_numpy(float),
            self.method.estimator,
            shape=(facts.lattice.rows, facts.lattice.columns) if facts.grid else None,
            window_d=1 / period.windows_per_day,
        )
        if before:
            series.state = before.arrays("estimator")
        return series


def write_risk(job: Job, series: "RiskSeries", period: Period) -> RiskFacts:
    """Store the tables `risk` and `forecasts`, and the estimator for the days after."""
    job.write(risk=series.table(), forecasts=series.forecasts())
    job.write_arrays("estimator", series.state)
    return RiskFacts(
        fits=series.fits,
        failures=series.failures,
        windows=[period.windows.start, period.windows.stop],
        cells=period.cells,
    )


def count_fits(plan: BuildPlan, stage: str, segments: Artifacts[RiskFacts]) -> None:
    """Say how many fits failed."""
    plan.wait()
    fits = sum(segment.facts.fits for segment in segments)
    failures = sum(segment.facts.failures for segment in segments)
    plan.facts[stage] = {"fits": fits, "failures": failures}
    if failures:
        plan.note(
            f"{failures:,} of {fits:,} risk fits failed in the {stage} stage. "
            "Those windows have RR 1 and no interval."
        )
