"""A study's real counts: read in the stage `city`, and forecast in the stage `risk`."""

import datetime as dt
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mobirisk.analysis.brief import Brief
from mobirisk.config.settings import Scenario
from mobirisk.config.settings.areas import ForecastSettings
from mobirisk.engine.artifact import Artifact
from mobirisk.engine.plan import BuildPlan
from mobirisk.engine.recipe import InputFile, Job, Part, Recipe, Unhashed
from mobirisk.engine.runs import latest_record
from mobirisk.frozen import Frozen
from mobirisk.stages.counts.areas import AreaFacts, Region, plan_areas
from mobirisk.stages.counts.history import check_against_last_run
from mobirisk.stages.counts.reading import CountFacts, counts_sentence, plan_reading, stored_series
from mobirisk.stages.counts.versions import keep_version, with_kept_versions
from mobirisk.stages.schedule import Schedule

if TYPE_CHECKING:
    from mobirisk.surveillance.series import CountSeries

# Counts that end so long before the run's date are said to be stale.
_STALE_DAYS = 14


class KnownCounts(Part):
    """The counts as they were known on the study's last day."""

    counts: Artifact[CountFacts]
    areas: Artifact[AreaFacts] | None
    kept_versions: Mapping[str, InputFile]
    known_on: dt.date | None
    """Later versions and periods are left out. None leaves nothing out."""

    def series(self, notes: list[str]) -> list["CountSeries"]:
        """Return each series, and add to `notes` what is wrong with any kept version."""
        from mobirisk.io.tabular.dates import epoch_day

        everything = stored_series(self.counts, self.areas)
        everything = with_kept_versions(everything, self.kept_versions, notes)
        if self.known_on:
            everything = [each.as_known_on(epoch_day(self.known_on)) for each in everything]
        return everything


class Counts(Frozen):
    """The counts over time, unless they have no dates, and any areas."""

    known: KnownCounts | None
    region: Region | None


class ForecastFacts(Frozen):
    """The headline of a forecast."""

    lines: list[str]
    latest: dict[str, dict[str, Any]]
    """For each target, the last row of the region's trend, and the members' weights."""
    brief: Brief
    brief_of_target: dict[str, Brief]


class ForecastCounts(Recipe[ForecastFacts]):
    """Writes `trend`, `predictions` and `backtest`, and what the report shows of them."""

    builder = "counts:forecast"
    revision = 2

    known: KnownCounts
    settings: ForecastSettings
    disease: str
    model_revision: str | None
    model_folder: Unhashed[Path | None]

    def build(self, job: Job) -> ForecastFacts:
        from mobirisk.analysis.outlook import latest_figures, outlook_brief, outlook_sentences
        from mobirisk.surveillance.outlook import look_ahead, renamed
        from mobirisk.surveillance.pretrained import load_model
        from mobirisk.surveillance.reproduction import generation_of

        generation = generation_of(self.disease, self.settings.generation_days)
        pretrained = load_model(self.model_folder) if self.model_folder else None
        outlook = look_ahead(self.known.series(job.notes), generation, pretrained)
        job.notes += outlook.notes
        job.write(
            trend=outlook.trend,
            predictions=renamed(outlook.predictions, self.settings),
            backtest=outlook.backtest,
            fans=outlook.fans,
            region_quantiles=outlook.region_quantiles(),
        )
        targets = list(outlook.of_region)
        return ForecastFacts(
            lines=outlook_sentences(outlook, generation),
            latest=latest_figures(outlook),
            brief=outlook_brief(outlook, targets),
            brief_of_target={target: outlook_brief(outlook, [target]) for target in targets},
        )


def plan_counts(plan: BuildPlan, scenario: Scenario, schedule: Schedule) -> Counts:
    """Read the counts and any areas, and keep tonight's version."""
    region = plan_areas(plan, scenario, schedule) if scenario.areas.file else None
    if region and not _can_be_forecast(plan, region):
        return Counts(None, region)
    areas = region.areas if region else None
    counts = plan_reading(plan, scenario, areas)
    facts = counts.facts
    start = (areas and areas.facts.start_date) or facts.start

    if schedule and not region:
        days_in_file = (facts.end - start).days + 1
        path = scenario.counts.of_each_file()[0].file
        check_against_last_run(plan, path, start, days_in_file, facts.first_by_date)
    days = schedule.days(plan, scenario, start, start_may_move=True)
    known_on = start + dt.timedelta(days=days) if days else None

    if not region:
        _report_counts(plan, facts, known_on)
    if not region or len(facts.series) > 1:
        plan.headline.append(counts_sentence(facts))
    return Counts(known_counts(plan, counts, areas, known_on, schedule), region)


def known_counts(
    plan: BuildPlan,
    counts: Artifact[CountFacts],
    areas: Artifact[AreaFacts] | None,
    known_on: dt.date | None,
    schedule: Schedule,
) -> KnownCounts:
    """Keep tonight's version, and return the counts as they were known on the morning of a day."""
    if schedule and known_on:
        # A backfill must not roll the results back to an earlier version either.
        record = latest_record(plan.store, "run")
        last_time = record["facts"].get("known_on") if record else None
        known_on = max(known_on, dt.date.fromisoformat(last_time or str(known_on)))
        plan.facts["known_on"] = str(known_on)
    kept = keep_version(plan, counts, schedule.morning())
    for series in counts.facts.series:
        if known_on and series["versions"] > 1 and str(known_on) < series["first_published"]:
            plan.note(
                f"The first version of the counts is of {series['first_published']}, so what was "
                f"known on {known_on} is taken from that."
            )
    last_published = max([*kept, *(series["last_published"] for series in counts.facts.series)])
    leaves_nothing_out = known_on and str(known_on) >= last_published
    return KnownCounts(counts, areas, kept, None if leaves_nothing_out else known_on)


def _can_be_forecast(plan: BuildPlan, region: Region) -> bool:
    """Let the risk of areas be mapped even from counts that are too few or have no dates."""
    from mobirisk.surveillance.series import FEWEST_PERIODS

    if not region.areas.facts.start:
        plan.note("There is no trend or forecast, since the counts have no dates. Set start.")
        return False
    if region.windows < FEWEST_PERIODS:
        plan.note(f"There is no trend or forecast, which needs {FEWEST_PERIODS} {region.unit}s.")
        return False
    return True


def _report_counts(plan: BuildPlan, facts: CountFacts, known_on: dt.date | None) -> None:
    end = min(facts.end, known_on - dt.timedelta(days=1)) if known_on else facts.end
    plan.facts |= {
        "days": (end - facts.start).days + 1,
        "start": str(facts.start),
        "counts": {date: sum_ for date, sum_ in facts.first_by_date.items() if date <= str(end)},
    }
    is_monthly = all(series["period"] == "month" for series in facts.series)
    if known_on and (known_on - end).days > _STALE_DAYS and not is_monthly:
        plan.note(
            f"The counts end on {end}, {(known_on - end).days - 1} days before the study was to."
        )


def plan_forecast(
    plan: BuildPlan, scenario: Scenario, known: KnownCounts
) -> Artifact[ForecastFacts]:
    """Estimate the trend, forecast, and score past forecasts."""
    folder = None
    revision = None
    if scenario.forecast.pretrained:
        from mobirisk.surveillance.pretrained import find_model

        folder = find_model(scenario.forecast.model)
        revision = _revision_of(folder)
    recipe = ForecastCounts(
        known=known,
        settings=scenario.forecast.replace(model=""),
        disease=scenario.disease.name,
        model_revision=revision,
        model_folder=folder,
    )
    forecast = plan.get("risk/forecast", recipe, "trend", "predictions", "backtest")
    plan.facts["trend"] = forecast.facts.latest
    return forecast


def _revision_of(model_folder: Path) -> str:
    """Return a downloaded model's commit, or else a hash of the folder's files."""
    from mobirisk.files import checksum, digest

    if model_folder.parent.name == "snapshots":
        return model_folder.name
    return digest([checksum(path) for path in sorted(model_folder.iterdir()) if path.is_file()])
