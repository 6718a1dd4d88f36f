"""The recipes of `calibrate`: the counts, simulations over the ranges, and the fit."""

import datetime as dt
from typing import TYPE_CHECKING, Annotated, cast

from mobirisk.config.settings.analysis import CountReading
from mobirisk.engine.artifact import Artifact, Artifacts
from mobirisk.engine.recipe import InputFile, Job, Recipe
from mobirisk.epidemic.conditions import Conditions
from mobirisk.epidemic.spec import ModelSpec
from mobirisk.errors import InputError
from mobirisk.frozen import Frozen
from mobirisk.stages.period import Period
from mobirisk.stages.simulation import Simulation

if TYPE_CHECKING:
    import pandas as pd

    from mobirisk.epidemic.outputs import Event
    from mobirisk.fitting.calibration import Calibration

_FEWEST_DAYS = 7
_FEWEST_WEEKS = 3
# The fit is made a second time as if this share of cases were reported, to show how much that
# counts.
OTHER_REPORTED_SHARE = 1 / 3


class CountFacts(Frozen):
    """The counts reach up to `days`, and each covers `period_days`."""

    days: int
    cases: int
    period_days: int


class ReadCounts(Recipe[CountFacts]):
    """Reads the user's counts. With `days`, it keeps only those that had ended by then."""

    builder = "calibration:build_counts"
    revision = 5

    reading: Annotated[CountReading, "calibration"]
    start: dt.date | None
    timezone: str | None
    days: int | None
    counts: InputFile

    def build(self, job: Job) -> CountFacts:
        from mobirisk.io.surveillance.counts import read_counts

        path = self.counts.path
        counts, period_days, notes = read_counts(
            path, self.reading, start=self.start, timezone=self.timezone
        )
        if self.days is not None:
            counts = counts[counts.index + period_days <= self.days]
        unit = "days" if period_days == 1 else "weeks"
        fewest = _FEWEST_DAYS if period_days == 1 else _FEWEST_WEEKS
        if len(counts) < fewest:
            raise InputError(
                f"{path} has counts for {len(counts)} usable {unit}.\nGive {fewest} or more."
            )
        job.write(counts=counts.rename("count").rename_axis("day").reset_index())
        job.notes += notes
        return CountFacts(
            days=int(counts.index.max()) + period_days,
            cases=int(counts.sum()),
            period_days=period_days,
        )


class Draw(Frozen):
    """One simulation's values of the fitted keys, as they come out in the model."""

    model: ModelSpec
    conditions: Conditions
    reported_share: float


class SimulateCounts(Recipe[None]):
    """Simulates the daily reported cases of some draws. They are the realisations from `first`."""

    builder = "calibration:build_simulations"
    revision = 4

    period: Period
    seed: int
    first: int
    draws: list[Draw]
    target: str
    sample: float
    """The share of a town's residents that is simulated. The counts are for all of them."""

    def build(self, job: Job) -> None:
        import numpy as np

        from mobirisk.randomness import stream

        inputs = self.period.inputs(self.seed)
        town = inputs.indoors
        is_counted = town.people["resident"].to_numpy() if town else np.ones(inputs.people, bool)
        reported = []
        with_other_share = []
        for realisation, draw in enumerate(self.draws, start=self.first):
            simulation = Simulation(self.seed, draw.model, self.period, draw.conditions)
            outputs = simulation.run(realisation, inputs)
            events = outputs.among(is_counted, cast("Event", self.target))
            rng = np.random.default_rng(abs(stream(self.seed, "reported", realisation)))
            if self.sample < 1:
                # Rounding at random keeps the mean.
                events = np.floor(events / self.sample + rng.random(len(events))).astype(np.int64)
            reported.append(rng.binomial(events, draw.reported_share))
            with_other_share.append(rng.binomial(events, OTHER_REPORTED_SHARE))
        arrays = {"counts": np.array(reported), "third": np.array(with_other_share)}
        job.write_arrays("simulations", arrays)


class Fitted(Frozen):
    """The rows of the table `parameters`, by key."""

    parameters: dict[str, dict[str, float]]
    warnings: list[str]


class Fit(Recipe[Fitted]):
    """Fits the keys to the counts, and forecasts the days `ahead`."""

    builder = "calibration:build_fit"
    revision = 3

    draws: list[dict[str, float]]
    ranges: dict[str, list[float]]
    ahead: int
    reported_share: float | None
    """None if it is one of the fitted keys."""
    counts: Artifact[CountFacts]
    simulations: Artifacts[None]

    def build(self, job: Job) -> Fitted:
        from mobirisk.report.figure import save_figure
        from mobirisk.report.fit import draw_fit

        calibration = self._calibrate("counts")
        parameters = self._with_other_share(calibration.parameters)
        job.write(parameters=parameters, posterior=calibration.posterior, fit=calibration.fit)
        figure = draw_fit(calibration.fit, calibration.posterior, self.ranges, self.reported_share)
        save_figure(figure, job.folder / "calibration")
        job.notes += calibration.notes
        rows = parameters.dropna(axis=1).set_index("parameter").to_dict("index")
        return Fitted(rows, warnings=calibration.notes)

    def _calibrate(self, simulated_as: str) -> "Calibration":
        """Fit against one of the two arrays that `SimulateCounts` writes."""
        import numpy as np
        import pandas as pd

        from mobirisk.fitting.calibration import calibrate_counts

        batches = [batch.arrays("simulations")[simulated_as] for batch in self.simulations]
        return calibrate_counts(
            self.counts.read("counts").set_index("day")["count"],
            np.concatenate(batches).astype(float),
            pd.DataFrame(self.draws),
            self.ranges,
            ahead=self.ahead,
            period=self.counts.facts.period_days,
        )

    def _with_other_share(self, parameters: "pd.DataFrame") -> "pd.DataFrame":
        """Add the reported share that was assumed, and the answers under the other one."""
        import numpy as np

        is_assumed = self.reported_share is not None
        parameters = parameters.assign(reported_share=self.reported_share if is_assumed else np.nan)
        other = self._calibrate("third").parameters if is_assumed else None
        for name in ("low", "median", "high"):
            parameters[f"{name}_if_third"] = np.nan if other is None else other[name]
        return parameters


class WriteScenario(Recipe[None]):
    """Writes a scenario file, which is `calibrated.toml` unless it has another name."""

    builder = "calibration:build_scenario"

    text: str
    name: str | None = None

    def build(self, job: Job) -> None:
        (job.folder / (self.name or "calibrated.toml")).write_text(self.text, encoding="utf-8")
