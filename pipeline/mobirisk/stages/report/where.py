"""Where the baseline's infections happen, as tables and as the first section of the report."""

from collections import Counter
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from mobirisk.engine.artifact import Artifact, Artifacts
from mobirisk.engine.recipe import Job, Recipe
from mobirisk.frozen import Frozen
from mobirisk.stages.city.people import Names
from mobirisk.stages.city.town import TownFacts
from mobirisk.stages.report.ranges import RangeFacts
from mobirisk.stages.report.report_inputs import read_result
from mobirisk.stages.verdict import Verdict
from mobirisk.venue_kinds import VEHICLES

if TYPE_CHECKING:
    import geopandas as gpd
    import pandas as pd

_VENUES_LISTED = 10
_CAVEAT = "From its size and an assumed ventilation, not from an inspection."
_PLAN_TITLES = {
    "none": "No action",
    "by_kind": "By kind of place",
    "by_venue": "Venue by venue",
    "third": "The lightest plan",
    "two_thirds": "Two thirds of the budget",
    "even": "All visits cut alike",
    "busiest": "The busiest venues closed",
}


class WhereFacts(Frozen):
    sentence: str
    shares: dict[str, float]
    """Each kind of place's share of the infections."""
    off_map: float
    """The share that happens beyond the map, where commuters live."""


class Where(Recipe[WhereFacts]):
    """Counts infections by kind of place, by venue and by cell."""

    builder = "indoors:build_where"
    revision = 2

    realisations: int
    cells: int
    town: Artifact[TownFacts]
    stays: Artifacts[Any]
    """The shards of every day of the study, so a day that is repeated comes several times."""
    transmissions: Artifacts[Any]

    def build(self, job: Job) -> WhereFacts:
        import pandas as pd

        from mobirisk.analysis.venues import by_cell, by_kind, venue_risk, where_sentence

        venues = self.town.read("venues")
        transmissions = read_result(self.transmissions, "transmissions", Names())
        infections = transmissions[transmissions["layer"] != "seed"]

        kinds = by_kind(infections, venues, self.realisations)
        mean_by_cell = by_cell(infections, venues, self.cells) / self.realisations
        job.write(
            kinds=kinds,
            venue_risk=venue_risk(infections, venues, self._stays_by_venue(), self.realisations),
            by_cell=pd.DataFrame({"infections": mean_by_cell}),
        )

        # A line of buses or trains has no position either, but it runs on the map.
        is_off_map = venues.geometry.isna() & ~venues["kind"].isin(VEHICLES)
        infections_off_map = infections["venue"].isin(venues["venue"][is_off_map]).sum()
        return WhereFacts(
            sentence=where_sentence(kinds),
            shares=kinds.set_index("kind")["share"].to_dict(),
            off_map=float(infections_off_map / max(len(infections), 1)),
        )

    def _stays_by_venue(self) -> Iterator[tuple["pd.DataFrame", int]]:
        """Yield each shard's stays once, with their `venue`, and how often the study has them."""
        venue_of_room = self.town.read("rooms")["venue"].to_numpy()
        for shard, repeats in Counter(self.stays).items():
            stays = shard.read("stays")
            yield stays.assign(venue=venue_of_room[stays["room"]]), repeats


class PageSection(Frozen):
    """What a section adds to the template's content, and to the data of the page's scripts."""

    content: dict[str, Any]
    atlas: dict[str, Any]


def where_section(
    where: Artifact[WhereFacts],
    *,
    town: Artifact[TownFacts],
    ranges: Artifact[RangeFacts] | None,
    advice: Artifact[Verdict] | None,
    streets: "gpd.GeoDataFrame",
    cell_names: "pd.Series",
    origin: list[float],
) -> PageSection:
    """Gather the section on where infection happens, and on what each advised plan changes.

    `origin` is the point from which the page's maps count their metres.
    """
    from mobirisk.analysis.findings import COST_TITLES
    from mobirisk.report.where import street_labels, venue_marks, venues_shown

    venue_risk = where.read("venue_risk")
    venues = town.read("venues")
    mapped = venues_shown(venue_risk, venues)
    lines = venue_risk[venue_risk["kind"].isin(VEHICLES) & (venue_risk["visits"] > 0)]
    tables = {
        "kinds": _kind_rows(where.read("kinds"), ranges),
        "has_ranges": bool(ranges),
        "venues": _top_rows(mapped),
        "neighbourhoods": _neighbourhood_rows(venue_risk, venues, cell_names),
        "lines": _top_rows(lines[lines["is_real"]]),
        "off_map": where.facts.off_map,
    }
    content: dict[str, Any] = {"where": tables, "caveat": _CAVEAT}
    atlas: dict[str, Any] = {}

    # The map without a plan comes from the baseline, so that it agrees with the table beside it.
    maps = [_infection_map(where.read("by_cell")["infections"], mapped["infections"])]
    if advice:
        means = advice.arrays("means")
        plans = _plans_shown(advice.facts)
        for row in plans[1:]:
            by_venue = means[f"{row['plan']} venues"][mapped["venue"]]
            maps.append(_infection_map(means[f"{row['plan']} cells"], by_venue))
        atlas["plans"] = [_plan_for_charts(row, means[f"{row['plan']} curve"]) for row in plans]
        content["advice"] = vars(advice.facts) | {"rows": plans, "costs": COST_TITLES}

    atlas["where"] = {
        "marks": venue_marks(mapped, origin),
        "streets": street_labels(streets, origin),
        "plans": maps,
        "caveat": _CAVEAT,
    }
    return PageSection(content=content, atlas=atlas)


def _plans_shown(verdict: Verdict) -> list[dict[str, Any]]:
    """Give each plan its title. One for single venues is left out if it names none."""
    titles = dict(_PLAN_TITLES)
    if verdict.has_own_policies:
        titles["none"] = "Your policies alone"
    rows = {row["plan"]: row | {"title": titles[row["plan"]]} for row in verdict.rows}
    if rows["by_venue"]["description"] == rows["by_kind"]["description"]:
        del rows["by_kind" if rows["by_venue"]["chosen"] else "by_venue"]
    return list(rows.values())


def _kind_rows(kinds: "pd.DataFrame", ranges: Artifact[RangeFacts] | None) -> list[dict[str, Any]]:
    """Return each kind of place with its share, and that share's range if there is one."""
    from mobirisk.analysis.ranges import SHARE_OF
    from mobirisk.analysis.venues import plural_of

    rows = []
    for row in kinds.itertuples():
        share_range = ranges.facts.rows[SHARE_OF + row.kind] if ranges else None
        rows.append({"kind": plural_of(row.kind), "share": row.share, "range": share_range})
    return rows


def _neighbourhood_rows(
    venue_risk: "pd.DataFrame", venues: "pd.DataFrame", cell_names: "pd.Series"
) -> list[dict[str, Any]]:
    from mobirisk.analysis.venues import plural_of, unnamed_by_neighbourhood

    rows = []
    for row in unnamed_by_neighbourhood(venue_risk, venues)[:_VENUES_LISTED].itertuples():
        place = cell_names[row.cell] or f"square {row.cell}"
        rows.append({"kind": plural_of(row.kind), "place": place, "infections": row.infections})
    return rows


def _top_rows(venues: "pd.DataFrame") -> list[dict[str, Any]]:
    from mobirisk.analysis.venues import venue_label

    top = venues[:_VENUES_LISTED]
    return [venue._asdict() | {"called": venue_label(venue)} for venue in top.itertuples()]


def _infection_map(by_cell: Any, by_venue: Any) -> dict[str, list[float]]:
    return {"cells": by_cell.round(1).tolist(), "venues": by_venue.round(1).tolist()}


def _plan_for_charts(row: dict[str, Any], daily_infections: Any) -> dict[str, Any]:
    return {
        "cost": row["cost_h"],
        "low": row["averted_low"],
        "high": row["averted_high"],
        "title": row["title"],
        "description": row["description"],
        "averted": row["averted"],
        "curve": daily_infections.round(1).tolist(),
    }
