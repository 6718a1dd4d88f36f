"""The indoor population, with its venues and rooms."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, NamedTuple

from mobirisk.config.settings import Scenario
from mobirisk.config.settings.city import Habits
from mobirisk.config.settings.indoors import PopulationSettings
from mobirisk.engine.artifact import Artifact
from mobirisk.engine.plan import BuildPlan
from mobirisk.engine.recipe import InputFile, Job, Recipe, layer_files
from mobirisk.errors import InputError
from mobirisk.frozen import Frozen
from mobirisk.stages.city.cells import CellFacts
from mobirisk.stages.city.network import NetworkFacts
from mobirisk.stages.city.transit import TransitFacts

if TYPE_CHECKING:
    import geopandas as gpd
    import pandas as pd

    from mobirisk.arrays import IntArray
    from mobirisk.io.population.raster import Census
    from mobirisk.population.town import SyntheticPopulation

# All these figures are ours.
# The share of the simulated people who live off the map, unless a census shows no jobs for them.
COMMUTER_SHARE = 0.4
# The workers follow from assumed shares, so jobs must exceed them by this factor to draw commuters.
_SPARE_JOBS = 1.1
# If a census has no more than this many times the map's residents, it is that of the map's town.
_NEARLY_ALL = 1.1
# A house may stand this far beyond the outermost street, and so beyond the grid.
_NEAR_GRID_M = 100
# The venues that so many need still fit in memory.
MOST_RESIDENTS = 50_000_000
_YEARS_PER_AGE_BAND = 5
# A larger sample would be shown as 100.0%.
_WHOLE_POPULATION = 0.9995
_PUBLIC_COLUMNS = [
    "venue",
    "kind",
    "name",
    "cell",
    "floor_m2",
    "made_up",
    "opens_h",
    "closes_h",
    "is_surveyed",
]


class TownFacts(Frozen):
    """What planners know of the town."""

    residents: int
    households: int
    venues: dict[str, int]
    """The number of each kind on the map."""
    made_up: dict[str, int]
    sample: float
    """The share of the map's residents that is simulated."""
    census_people: int | None
    """The people that a census calls for, with the commuters."""
    census_columns: dict[str, str | int]


class _Residents(NamedTuple):
    addresses: "pd.DataFrame"
    in_census: float
    """Their number, or 0 without a census."""
    commuter_share: float
    columns: dict[str, str | int]


class MakeTown(Recipe[TownFacts]):
    """Makes the synthetic population from the map and the user's files."""

    builder = "town:build_town"
    revision = 4

    seed: int
    habits: Habits
    population: PopulationSettings
    crs: str | None
    files: Mapping[str, InputFile]
    network: Artifact[NetworkFacts]
    cells: Artifact[CellFacts]
    timetable: Artifact[TransitFacts] | None = None

    def build(self, job: Job) -> TownFacts:
        from mobirisk.population.entry_points import find_entry_points
        from mobirisk.population.town import TownInputs, make_population
        from mobirisk.randomness import stream

        streets = self.network.read("streets")
        places = self.network.read("places")
        share_by_age = self._share_by_age()
        share_by_size = self._share_by_household_size()
        residents = self._residents(job, streets, share_by_age)
        inputs = TownInputs(
            addresses=residents.addresses,
            places=_listed_places(streets, places),
            entry_points=find_entry_points(streets, places),
            corrections=self._own_venues(job, streets),
            share_by_age=share_by_age,
            share_by_household_size=share_by_size,
            commuter_share=residents.commuter_share,
            care_home_share=self.population.care_home_share,
        )
        town = make_population(inputs, self.habits, stream(self.seed, "town"))
        if not self.network.facts.has_buildings:
            town.venues["made_up"] |= town.venues["kind"].isin(["home", "office"])
        kinds_on_map = town.venues["kind"][town.venues["x"].notna()]

        self._write(job, self._with_transit(town), streets)
        job.write(gates=inputs.entry_points)
        return TownFacts(
            residents=int(town.people["resident"].sum()),
            households=int(town.people["household"].max()) + 1,
            venues=kinds_on_map.value_counts().to_dict(),
            made_up=town.made_up,
            sample=float(town.sample),
            census_people=round(residents.in_census / (1 - residents.commuter_share)) or None,
            census_columns=residents.columns,
        )

    def _share_by_age(self) -> list[float]:
        from mobirisk.io.population.demography import read_years

        if "ages" in self.files:
            return read_years(self.files["ages"].path)
        years = range(_YEARS_PER_AGE_BAND)
        return [share / _YEARS_PER_AGE_BAND for share in self.population.ages for _ in years]

    def _share_by_household_size(self) -> list[float]:
        from mobirisk.io.population.demography import read_households

        if "households" in self.files:
            return read_households(self.files["households"].path)
        return self.population.households

    def _residents(
        self, job: Job, streets: "gpd.GeoDataFrame", share_by_age: list[float]
    ) -> _Residents:
        """Settle where people live and work, from the buildings and any census."""
        from mobirisk.population.addresses import find_addresses

        addresses = find_addresses(streets, self.network.read("buildings"))
        residents = _Residents(addresses, in_census=0.0, commuter_share=COMMUTER_SHARE, columns={})
        if "census" in self.files:
            residents = self._by_census(job, streets, addresses, share_by_age)
        if self.population.commuter_share is not None:
            residents = residents._replace(commuter_share=self.population.commuter_share)
        return residents

    def _by_census(
        self,
        job: Job,
        streets: "gpd.GeoDataFrame",
        addresses: "pd.DataFrame",
        share_by_age: list[float],
    ) -> _Residents:
        from mobirisk.population.addresses import with_census
        from mobirisk.population.town import RETIREMENT_AGE, WORK_FROM_AGE

        path = self.files["census"].path
        census, found = self._read_census(job, streets)
        addresses = with_census(addresses, census, self.network.facts.bounds)
        on_map = addresses["residents"].sum()
        jobs = addresses["jobs"].sum()
        if not (on_map > 0 and jobs > 0):
            raise InputError(
                f"{path} puts no {'jobs' if on_map else 'residents'} on this map.\n"
                "Check that it covers the map, and that longitude and latitude are not swapped."
            )
        if max(on_map, jobs if "jobs" in census else 0) > MOST_RESIDENTS:
            raise InputError(
                f"{path} puts {max(on_map, jobs):,.0f} people on this map, and the limit is "
                f"{MOST_RESIDENTS:,}.\nCheck its numbers, or crop the map."
            )
        total = census["population"].sum() + found.unplaced
        job.notes.append(
            f"{path.name} has {total:,.0f} residents, {on_map:,.0f} of them on this map."
        )

        working_age_share = sum(share_by_age[WORK_FROM_AGE:RETIREMENT_AGE]) / sum(share_by_age)
        workers = on_map * working_age_share * self.habits.worker_share
        has_no_spare_jobs = "jobs" in census and jobs < _SPARE_JOBS * workers
        commuter_share = 0.0 if has_no_spare_jobs else COMMUTER_SHARE
        if total < _NEARLY_ALL * on_map:
            # Those who live just beyond the outermost streets count as the town's.
            addresses["residents"] = addresses["residents"] * total / on_map
            return _Residents(addresses, total, commuter_share, found.columns)
        return _Residents(addresses, on_map, commuter_share, found.columns)

    def _read_census(
        self, job: Job, streets: "gpd.GeoDataFrame"
    ) -> tuple["gpd.GeoDataFrame", "Census"]:
        from mobirisk.io.maps.any_map import in_system_of
        from mobirisk.io.population.census import read_census

        path = self.files["census"].path
        around = tuple(self.network.facts.bounds), streets.crs
        found = read_census(path, self.crs, self.population.columns, around)
        job.notes += found.notes
        census = in_system_of(streets, found.units, path)
        unknown = int(census.isna().sum(axis=None))
        if unknown:
            job.notes.append(
                f"{path.name}: {unknown:,} rows give no jobs, and count as having none."
            )
            census["jobs"] = census["jobs"].fillna(0)
        return census, found

    def _own_venues(self, job: Job, streets: "gpd.GeoDataFrame") -> "pd.DataFrame":
        """Return the user's rows, with a door for each that has a position."""
        import geopandas as gpd
        import pandas as pd

        from mobirisk.city.projection import LONLAT
        from mobirisk.city.sites import ground_lines, with_doors
        from mobirisk.io.maps.any_map import in_system_of
        from mobirisk.io.population.venues import COLUMNS, read_venues
        from mobirisk.population.venues import LISTED_KINDS

        if "venues" not in self.files:
            return pd.DataFrame(columns=[*COLUMNS, "x"])
        path = self.files["venues"].path
        rows, notes = read_venues(path)
        job.notes += notes

        placed = rows.dropna(subset="lon")
        lon_lat = gpd.points_from_xy(placed["lon"], placed["lat"])
        points = in_system_of(streets, gpd.GeoDataFrame(geometry=lon_lat, crs=LONLAT), path)
        doors = with_doors(ground_lines(streets), points.geometry.to_numpy(), line=placed.index)
        doors = doors.set_index("line")
        off_map = placed.index.difference(doors.index, sort=False)
        if len(off_map):
            remark = f"{off_map[0]} is over 100 m from any street of the map."
            if doors.empty:
                raise InputError(f"{remark}\nCheck lon and lat.")
            job.notes.append(f"{remark} In all, {len(off_map):,} such venues are left out.")
            rows = rows.drop(off_map)
        for line, kind in placed["kind"].drop(off_map).items():
            if kind not in LISTED_KINDS:
                raise InputError(
                    f"{line} has a position, so it needs a kind.\n"
                    f"Use one of: {', '.join(LISTED_KINDS)}."
                )
        return rows.join(doors)

    def _with_transit(self, town: "SyntheticPopulation") -> "SyntheticPopulation":
        from mobirisk.population.vehicles import with_transit
        from mobirisk.randomness import stream

        if not self.timetable:
            return town
        lines, runs, stops = map(self.timetable.read, ("lines", "runs", "stops"))
        return with_transit(town, lines, runs, stops, stream(self.seed, "vehicles"))

    def _write(self, job: Job, town: "SyntheticPopulation", streets: "gpd.GeoDataFrame") -> None:
        """Store the tables. `venues` is the public one, and `doors` is for later stages."""
        import geopandas as gpd

        cell = self._cells_of(town.venues)
        doors = town.venues.assign(cell=cell)
        points = gpd.GeoSeries.from_xy(doors["x"], doors["y"], crs=streets.crs)
        job.write(
            people=town.people,
            rooms=town.rooms.assign(cell=cell[town.rooms["venue"]]),
            venues=gpd.GeoDataFrame(
                doors[_PUBLIC_COLUMNS], geometry=points.where(doors["x"].notna())
            ),
            doors=doors,
        )

    def _cells_of(self, venues: "pd.DataFrame") -> "IntArray":
        """Return each venue's cell, or the nearest if it is just off the grid, or else -1."""
        import numpy as np

        grid = self.cells.facts.lattice
        # Just inside, since the far edges belong to no cell.
        east = grid.west + grid.columns * grid.cell_width_m - 1e-3
        north = grid.south + grid.rows * grid.cell_height_m - 1e-3
        x = venues["x"].to_numpy()
        y = venues["y"].to_numpy()
        inside_x = np.nan_to_num(x).clip(grid.west, east)
        inside_y = np.nan_to_num(y).clip(grid.south, north)
        is_near = (abs(x - inside_x) < _NEAR_GRID_M) & (abs(y - inside_y) < _NEAR_GRID_M)
        return np.where(is_near, grid.cell_of(inside_x, inside_y), -1)


def _listed_places(streets: "gpd.GeoDataFrame", places: "gpd.GeoDataFrame") -> "pd.DataFrame":
    """Return the map's schools and public venues, each with its door."""
    from mobirisk.city.sites import ground_lines, with_doors
    from mobirisk.population.venues import LISTED_KINDS

    listed = places[places["kind"].isin(LISTED_KINDS)]
    columns = {name: listed[name].to_numpy() for name in ("kind", "name", "floor_m2")}
    return with_doors(ground_lines(streets), listed.geometry.to_numpy(), **columns)


def plan_town(
    plan: BuildPlan,
    scenario: Scenario,
    network: Artifact[NetworkFacts],
    cells: Artifact[CellFacts],
    timetable: Artifact[TransitFacts] | None,
) -> Artifact[TownFacts]:
    """Make the town, and say what was made up."""
    population = scenario.population
    paths = {
        "census": population.file,
        "ages": population.ages_file,
        "households": population.households_file,
        "venues": scenario.indoors.venues_file,
    }
    given_paths = {role: path for role, path in paths.items() if path}
    recipe = MakeTown(
        seed=scenario.seed,
        habits=Habits.of(scenario.mobility),
        population=population,
        crs=scenario.map.crs,
        files=layer_files(given_paths, "[population] and indoors.venues_file"),
        network=network,
        cells=cells,
        timetable=timetable,
    )
    town = plan.get("city/town", recipe, "people", "venues", "rooms")
    _report(plan, scenario, town.facts, has_buildings=network.facts.has_buildings)
    return town


def _report(plan: BuildPlan, scenario: Scenario, facts: TownFacts, *, has_buildings: bool) -> None:
    plan.facts["town"] = vars(facts)
    is_sample = facts.sample < _WHOLE_POPULATION
    sample = f", a {facts.sample:.1%} sample of its residents" if is_sample else ""
    plan.headline.append(
        f"People: {scenario.mobility.people:,} in {facts.households:,} households, of whom "
        f"{facts.residents:,} live on the map{sample}. Venues on it: {_in_words(facts.venues)}."
    )
    if facts.made_up:
        plan.note(
            "The map has too few venues for its people, so these are made up: "
            f"{_in_words(facts.made_up)}. indoors.venues_file adds real ones."
        )
    if not has_buildings:
        plan.note(
            "The map has next to no buildings, so homes and offices are made up along the streets."
        )
    if not (scenario.population.is_set("ages") or scenario.population.is_set("ages_file")):
        plan.note("The ages are Finland's. population.ages or population.ages_file gives your own.")


def _in_words(counts: dict[str, int]) -> str:
    return ", ".join(f"{count:,} {kind.replace('_', ' ')}" for kind, count in counts.items())
