"""The recipe that turns the counts and their forecast into what the simulated city follows."""

import datetime as dt
from typing import TYPE_CHECKING, Any

from mobirisk.engine.artifact import Artifact
from mobirisk.engine.recipe import Job, Recipe
from mobirisk.epidemic.airborne.spec import AirborneSpec
from mobirisk.epidemic.conditions import Steering
from mobirisk.frozen import Frozen
from mobirisk.stages.counts.plan import ForecastFacts, KnownCounts
from mobirisk.stages.period import Period

if TYPE_CHECKING:
    import numpy as np
    import pandas as pd

    from mobirisk.fitting.course import Course
    from mobirisk.fitting.situation import Scaling
    from mobirisk.surveillance.observation import Observed

FORECAST_DAYS = 28


class InferredFacts(Frozen):
    """What the planner needs of the inference."""

    follows: str
    population: int
    residents_per_person: float
    events: list[list[float]]
    """By realisation and day, in simulated people and at the model's own risks."""
    area_risk: list[list[float]]
    """By week and area. It is empty without counts by area."""
    counted: list[str]

    def steering(self, realisation: int, days: range) -> Steering:
        """Return what one realisation is to follow on some days."""
        weeks = slice(days.start // 7, (days.stop - 1) // 7 + 1)
        events = self.events[realisation][days.start : days.stop]
        return Steering(days.start, events, self.area_risk[weeks])


class InferInfections(Recipe[InferredFacts]):
    """Draws each realisation's curve of infections, up to four weeks after the last count."""

    builder = "fitted:infer"

    seed: int
    model: AirborneSpec
    town: Period
    start: dt.date
    days: int
    realisations: int
    population: int
    infections_per_person: float
    """The most that somebody can have, on average."""
    reported_share: list[float]
    known: KnownCounts
    forecast: Artifact[ForecastFacts]

    def build(self, job: Job) -> InferredFacts:
        from mobirisk.fitting.course import Course
        from mobirisk.fitting.inference import infer
        from mobirisk.io.tabular.dates import epoch_day
        from mobirisk.surveillance.outlook import observe_all

        town = self.town.indoor_world(self.seed)
        course = Course.of(town, self.model.parameters())
        observed, _ = observe_all(self.known.series([]))
        usable = [each for each in observed if not each.series.is_rate]
        in_weeks = [each for each in usable if each.series.period != "month"]
        # A target's own total comes after its areas' sum, and so takes its place.
        in_weeks.sort(key=lambda each: not each.series.is_by_area)
        inferred = infer(
            {each.series.target: each for each in in_weeks},
            self._forecasts(),
            course,
            day_0=epoch_day(self.start),
            days=self.days + FORECAST_DAYS,
            infectable=self.population * self.infections_per_person,
            reported_share=self.reported_share,
            realisations=self.realisations,
            seed=self.seed,
        )
        job.notes += inferred.notes
        job.write_arrays("factors", inferred.factors)
        for target, weeks in inferred.weekly.items():
            job.write_arrays(target, weeks._asdict())

        residents_per_person = self.population / int(town.people["resident"].sum())
        in_sample = (
            inferred.events / inferred.factors[inferred.follows][:, None] / residents_per_person
        )
        by_area = [each for each in usable if each.series.is_by_area]
        return InferredFacts(
            follows=inferred.follows,
            population=self.population,
            residents_per_person=residents_per_person,
            events=_rounded(in_sample),
            area_risk=self._area_risk(by_area[0], course) if by_area and self.known.areas else [],
            counted=list(inferred.weekly),
        )

    def _forecasts(self) -> dict[str, "pd.DataFrame"]:
        """Return the region's quantiles for each target, by the last day of each week."""
        rows = self.forecast.read("region_quantiles")
        return {
            target: own.pivot(index="last_day", columns="level", values="value")
            for target, own in rows.groupby("target")
        }

    def _area_risk(self, observed: "Observed", course: "Course") -> list[list[float]]:
        import numpy as np
        import pandas as pd

        from mobirisk.fitting.weekly import area_risks
        from mobirisk.io.tabular.dates import epoch_day

        assert self.known.areas
        delay = course.delays[observed.series.target]
        mean_delay_d = float(delay @ np.arange(len(delay)))
        risks = area_risks(observed, self.days // 7 + 1, epoch_day(self.start), mean_delay_d)
        places = self.known.areas.read("cells", ["place"])["place"]
        by_place = pd.DataFrame(risks, columns=observed.series.locations)
        return by_place.reindex(columns=places, fill_value=1.0).round(2).to_numpy().tolist()


def _rounded(values: "np.ndarray") -> list[list[float]]:
    """Keep three digits, so that the last bits of a sum do not decide what is simulated again."""
    return [[float(f"{value:.3g}") for value in row] for row in values.tolist()]


def stored_scaling(
    inferred: Artifact[InferredFacts], course: "Course", realisations: list[int]
) -> "Scaling":
    """Return what scales the ledgers of some realisations up to real residents."""
    from mobirisk.fitting.deconvolution import WeeklyCounts
    from mobirisk.fitting.situation import Scaling

    weekly: dict[str, Any] = {}
    for target in inferred.facts.counted:
        weeks = WeeklyCounts(**inferred.arrays(target))
        weekly[target] = weeks._replace(counts=weeks.counts[realisations])
    return Scaling(
        course=course,
        residents_per_person=inferred.facts.residents_per_person,
        follows=inferred.facts.follows,
        factors={name: each[realisations] for name, each in inferred.arrays("factors").items()},
        weekly=weekly,
    )
