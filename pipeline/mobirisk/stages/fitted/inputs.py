"""What a fitted city reads besides the town: its residents' areas, and measured visits."""

import datetime as dt
from typing import NamedTuple

from mobirisk.config.settings import Scenario
from mobirisk.config.settings.areas import ActivitySettings
from mobirisk.engine.artifact import Artifact
from mobirisk.engine.plan import BuildPlan
from mobirisk.engine.recipe import InputFile, Job, Recipe, input_file
from mobirisk.epidemic.conditions import Activity
from mobirisk.errors import InputError
from mobirisk.frozen import Frozen
from mobirisk.stages.city.town import TownFacts
from mobirisk.stages.counts.areas import AreaFacts

# A home that lies this far outside every area is in none.
_NEAR_AREA_M = 300
# Visits are expected to go on as on the same weekdays of the last so many weeks.
_WEEKS_OF_HABIT = 4
_STALE_ACTIVITY_DAYS = 14


class FindHomes(Recipe[None]):
    """Finds the area in which each simulated person lives, or −1."""

    builder = "fitted:homes"

    town: Artifact[TownFacts]
    areas: Artifact[AreaFacts]

    def build(self, job: Job) -> None:
        import numpy as np

        from mobirisk.io.maps.any_map import in_system_of

        venues = self.town.read("venues")
        people = self.town.read("people")
        cells = in_system_of(venues, self.areas.read("cells"), self.areas.folder)
        home = self.town.read("rooms")["venue"].to_numpy()[people["home_room"]]
        venue, area = cells.sindex.nearest(
            venues.geometry, return_all=False, max_distance=_NEAR_AREA_M
        )
        area_of_venue = np.full(len(venues), -1)
        area_of_venue[venue] = area
        area_of_person = np.where(people["resident"], area_of_venue[home], -1)
        if (area_of_person < 0).all():
            raise InputError(
                "No home on the map lies in any of the areas.\nCheck that areas.file and the map "
                "are of the same place."
            )
        job.write_arrays("homes", {"area": area_of_person})


class ActivityFacts(Frozen):
    """The share of the usual visits, by kind and day."""

    first_date: str
    shares: dict[str, list[float]]


class ReadActivity(Recipe[ActivityFacts]):
    builder = "fitted:activity"

    settings: ActivitySettings
    source: InputFile

    def build(self, job: Job) -> ActivityFacts:
        from mobirisk.io.surveillance.activity import read_activity
        from mobirisk.surveillance.series import as_dates

        shares, notes = read_activity(self.source.path, self.settings)
        job.notes += notes
        return ActivityFacts(str(as_dates(shares.index[0])), shares.round(2).to_dict("list"))


class Visits(NamedTuple):
    """The share of the usual visits by kind: on each past day, and on each weekday to come."""

    past: dict[str, list[float]]
    usual_week: dict[str, list[float]]
    """It starts with today."""

    def on(self, days: range) -> Activity | None:
        """Return the conditions for some days, which may lie in the future."""
        shares = {}
        for kind, past in self.past.items():
            week = self.usual_week[kind]
            shares[kind] = [
                past[day] if day < len(past) else week[(day - len(past)) % 7] for day in days
            ]
        return Activity(days.start, shares) if shares else None


def plan_visits(plan: BuildPlan, scenario: Scenario, start: dt.date, days: int) -> Visits:
    """Read `activity.file`, and use none of it that lies after the last count."""
    path = scenario.activity.file
    if not path:
        return Visits({}, {})
    recipe = ReadActivity(scenario.activity, input_file(path, "activity.file"))
    facts = plan.get("baseline/activity", recipe).facts
    first_day = (dt.date.fromisoformat(facts.first_date) - start).days
    measured_days = len(next(iter(facts.shares.values())))
    if first_day >= days or first_day + measured_days <= 0:
        raise InputError(
            f"{path} starts on {facts.first_date} and has {measured_days:,} days, none of them in "
            f"the study from {start}.\nCheck its dates, or remove activity.file."
        )
    days_lacking = days - first_day - measured_days
    if days_lacking > _STALE_ACTIVITY_DAYS:
        plan.note(
            f"{path.name} ends {days_lacking} days before the counts. Its last weeks are repeated."
        )

    past = {}
    usual_week = {}
    for kind, shares in facts.shares.items():
        measured = ([1.0] * first_day + shares[max(-first_day, 0) :])[:days]
        ahead = [_as_on_weekday(measured, day) for day in range(len(measured), days + 7)]
        past[kind] = measured + ahead[:-7]
        usual_week[kind] = ahead[-7:]
    return Visits(past, usual_week)


def _as_on_weekday(measured: list[float], day: int) -> float:
    """Return the median of a weekday's last shares, so that a holiday does not become the rule."""
    import statistics

    return statistics.median(measured[day % 7 :: 7][-_WEEKS_OF_HABIT:] or measured)
