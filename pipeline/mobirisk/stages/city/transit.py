"""The timetable of the pattern's days, from GTFS feeds."""

import datetime as dt
from collections.abc import Mapping
from pathlib import Path

from mobirisk.config.settings import Scenario
from mobirisk.engine.artifact import Artifact
from mobirisk.engine.plan import BuildPlan
from mobirisk.engine.recipe import InputFile, Job, Recipe, Unhashed, input_file
from mobirisk.errors import InputError
from mobirisk.frozen import Frozen
from mobirisk.stages.city.network import NetworkFacts
from mobirisk.stages.city.pattern import Pattern


class TransitFacts(Frozen):
    """What planners know of the timetable."""

    start: str
    """The date that day 0 has."""
    lines: int
    stops: int
    runs: int
    ends: list[tuple[str, str]]
    """Each feed's name and last date."""


class ReadTimetable(Recipe[TransitFacts]):
    """Reads the feeds, and keeps the hops of each walked day and the footpaths to the stops."""

    builder = "transit:build_timetable"
    revision = 3

    start: dt.date | None
    offsets: list[int]
    """The days from the start to the date of each walked day."""
    files: Mapping[str, InputFile]
    feeds: Unhashed[list[Path]]
    network: Artifact[NetworkFacts]

    def build(self, job: Job) -> TransitFacts:
        from mobirisk.city.network import Network
        from mobirisk.city.timetable import fullest_monday, join_feeds, runs_on_map
        from mobirisk.io.tabular.dates import EPOCH
        from mobirisk.io.transit.gtfs import read_feed
        from mobirisk.mobility.connection_scan import Connections
        from mobirisk.mobility.footpaths import find_footpaths

        feeds = []
        for path in self.feeds:
            feed, notes = read_feed(path, self.start)
            feeds.append(feed)
            job.notes += notes
        streets = self.network.read("streets")
        start = self.start or fullest_monday([runs_on_map(feed, streets) for feed in feeds])
        dates = [start + dt.timedelta(days=offset) for offset in self.offsets]
        timetable = join_feeds(feeds, streets, dates)
        job.notes += timetable.notes
        job.write(stops=timetable.stops, lines=timetable.lines, runs=timetable.runs)

        for day in range(len(dates)):
            hops = timetable.hops[timetable.hops["day"] == day]
            hops = hops.assign(vehicle=hops.groupby(["run", "later"]).ngroup())
            arrays = {name: hops[name].to_numpy() for name in Connections._fields}
            job.write_arrays(f"day-{day}", arrays)
        nearby, changes = find_footpaths(
            Network.from_streets(streets),
            timetable.stops["street"].to_numpy(),
            timetable.stops["offset_m"].to_numpy(),
        )
        job.write_arrays("nearby", nearby._asdict())
        job.write_arrays("changes", changes._asdict())

        ends = []
        for feed in feeds:
            last_day = int(max(feed.days.columns, default=0))
            ends.append((feed.name, str(EPOCH + dt.timedelta(days=last_day))))
        return TransitFacts(
            start=str(start),
            lines=len(timetable.lines),
            stops=len(timetable.stops),
            runs=len(timetable.runs),
            ends=ends,
        )


def plan_timetable(
    plan: BuildPlan,
    scenario: Scenario,
    network: Artifact[NetworkFacts],
    pattern: Pattern,
    days: int,
) -> Artifact[TransitFacts] | None:
    """Read the feeds, if there are any."""
    feeds = list(dict.fromkeys(scenario.transit.files))
    if not feeds:
        return None
    if not network.facts.crs:
        raise InputError(
            "A timetable needs a map with a place on Earth.\nSet map.crs, or remove transit.files."
        )
    files = {}
    for number, feed in enumerate(feeds):
        if feed.is_dir():
            for table in sorted(feed.glob("*.txt")):
                files[f"{number}/{table.name}"] = input_file(table, "transit.files")
        else:
            files[str(number)] = input_file(feed, "transit.files")
    recipe = ReadTimetable(scenario.start, pattern.offsets(), files, feeds, network)
    timetable = plan.get("city/timetable", recipe)
    facts = timetable.facts
    plan.facts["transit"] = vars(facts)
    plan.headline.append(
        f"Timetable: {facts.lines:,} lines with {facts.stops:,} stops on the map, as from "
        f"{facts.start}."
    )
    last = dt.date.fromisoformat(facts.start) + dt.timedelta(days=days - 1)
    for name, end in facts.ends:
        if facts.start <= end < str(last):
            plan.note(
                f"{name} ends on {end}, before the study does. Its first days go on repeating."
            )
    return timetable
