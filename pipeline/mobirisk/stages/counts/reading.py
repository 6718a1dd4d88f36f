"""The files of `[counts]`, read into series and stored."""

import datetime as dt
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from mobirisk.config.settings import Scenario
from mobirisk.config.settings.areas import AreaCountSettings
from mobirisk.engine.artifact import Artifact
from mobirisk.engine.plan import BuildPlan
from mobirisk.engine.recipe import InputFile, Job, Recipe
from mobirisk.frozen import Frozen
from mobirisk.stages.counts.areas import AreaFacts, count_files

if TYPE_CHECKING:
    import pandas as pd

    from mobirisk.surveillance.series import CountSeries


class CountFacts(Frozen):
    """What the files hold."""

    series: list[dict[str, Any]]
    """Each one's `target`, `period`, `locations`, `first` and `last` date, `versions` and `sum`."""
    first_by_date: dict[str, float]
    """The first series' counts, each under its period's first date."""
    choices: list[dict[str, Any]]
    """For each file, the keys that would read it in the same way."""

    @property
    def start(self) -> dt.date:
        """The first day that any count covers."""
        return dt.date.fromisoformat(min(each["first"] for each in self.series))

    @property
    def end(self) -> dt.date:
        """The last day that any count covers."""
        return dt.date.fromisoformat(max(each["last"] for each in self.series))


class ReadSeries(Recipe[CountFacts]):
    """Reads every target of every file. The table `latest` is what a night's version keeps."""

    builder = "counts:read"
    revision = 2

    readings: Sequence[AreaCountSettings]
    start: dt.date | None
    keeps_earlier: bool
    """Whether counts from before `start` are kept."""
    population: int | None
    sources: Mapping[str, InputFile]
    areas: Artifact[AreaFacts] | None

    def build(self, job: Job) -> CountFacts:
        import pandas as pd

        from mobirisk.io.surveillance.series import joined_series, read_series

        cells = self.areas.read("cells", ["place", "population"]) if self.areas else None
        files = [
            read_series(
                source.path,
                reading,
                places=None if cells is None else cells["place"],
                start=self.start,
                keeps_earlier=self.keeps_earlier,
            )
            for reading, source in zip(self.readings, self.sources.values(), strict=True)
        ]
        for number, file in enumerate(files):
            # The reader of areas has told of its file already.
            if not (self.areas and self.areas.facts.file == number):
                job.notes += file.notes
            job.notes += file.notes_on_targets

        people = None if cells is None else cells.set_index("place")["population"]
        everything = joined_series(files, people, self.population)
        for number, series in enumerate(everything):
            arrays = {name: getattr(series, name) for name in _ARRAYS}
            job.write_arrays(f"series-{number}", arrays)
        job.write(latest=pd.concat(map(_latest_rows, everything), ignore_index=True))
        return CountFacts(
            series=list(map(_described, everything)),
            first_by_date=_by_first_date(everything[0]),
            choices=[file.choices for file in files],
        )


_ARRAYS = ("last_days", "versions", "published", "people")


def _latest_rows(series: "CountSeries") -> "pd.DataFrame":
    import numpy as np
    import pandas as pd

    period, location = np.nonzero(np.isfinite(series.latest))
    columns = {
        "target": series.target,
        "period": series.period,
        "last_day": series.last_days[period],
        "location": np.array(series.locations)[location],
        "count": series.latest[period, location],
    }
    return pd.DataFrame(columns)


def _described(series: "CountSeries") -> dict[str, Any]:
    import numpy as np

    from mobirisk.surveillance.series import as_dates

    return {
        "target": series.target,
        "period": series.period,
        "locations": series.locations,
        "first": str(as_dates(series.first_days[0])),
        "last": str(as_dates(series.last_days[-1])),
        "is_percent": series.is_percent,
        "first_published": str(as_dates(series.published[0])),
        "versions": len(series.published),
        "last_published": str(as_dates(series.published[-1])),
        "sum": float(np.nansum(series.latest)),
    }


def _by_first_date(series: "CountSeries") -> dict[str, float]:
    import numpy as np

    from mobirisk.surveillance.series import as_dates

    dates = as_dates(series.first_days).astype(str).tolist()
    return dict(zip(dates, np.nansum(series.latest, axis=1).tolist(), strict=True))


def stored_series(
    counts: Artifact[CountFacts], areas: Artifact[AreaFacts] | None
) -> list["CountSeries"]:
    """Read back what `ReadSeries` wrote, with the neighbours of any areas."""
    import pandas as pd

    from mobirisk.surveillance.series import CountSeries

    everything = []
    for number, facts in enumerate(counts.facts.series):
        names = {name: facts[name] for name in ("target", "period", "locations", "is_percent")}
        series = CountSeries(**names, **counts.arrays(f"series-{number}"))
        if areas and series.is_by_area:
            from mobirisk.risk.areas import neighbours

            cells = areas.read("cells")
            rows = pd.Index(cells["place"]).get_indexer(series.locations)
            series = replace(series, neighbours=neighbours(cells.geometry.to_numpy()[rows]))
        everything.append(series)
    return everything


def plan_reading(
    plan: BuildPlan, scenario: Scenario, areas: Artifact[AreaFacts] | None
) -> Artifact[CountFacts]:
    """Read the files of counts. `areas` gives the ids of a layer."""
    recipe = ReadSeries(
        readings=scenario.counts.of_each_file(),
        start=scenario.start,
        keeps_earlier=scenario.is_fitted,
        population=scenario.counts.population,
        sources=count_files(scenario),
        areas=areas,
    )
    return plan.get("city/counts", recipe)


def counts_sentence(facts: CountFacts) -> str:
    """Say what was read."""
    parts = []
    for series in facts.series:
        amount = (
            "a rate" if series["target"] == "value" else f"{series['sum']:,.0f} {series['target']}"
        )
        areas = len(series["locations"])
        where = f" in {areas:,} areas" if areas > 1 else ""
        versions = f", in {series['versions']:,} versions" if series["versions"] > 1 else ""
        span = f"from {series['first']} to {series['last']}"
        parts.append(f"{amount} by {series['period']}{where}, {span}{versions}")
    return f"Read: {'; '.join(parts)}."
