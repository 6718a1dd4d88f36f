"""Users' trajectories and proximity logs: an artifact for each file, and a list of everybody."""

import hashlib
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, Any

from mobirisk.config.settings.data import LogReading, TrackReading
from mobirisk.engine.artifact import Artifacts, read_all
from mobirisk.engine.recipe import InputFile, Job, Recipe
from mobirisk.frozen import Frozen
from mobirisk.stages.city.people import Privacy

if TYPE_CHECKING:
    import pandas as pd

    from mobirisk.io.tracks.records import Records


class FileFacts(Frozen):
    """What planners know of one file. The first six fields are those of `Records`."""

    rows: int
    dated: bool
    dropped: dict[str, int]
    detected: dict[str, Any]
    day_label: str
    accuracy_m: dict[str, int]
    by_day: list[list[float]]
    """Each day's number, its rows, and its first and last second."""
    local: bool = False
    """Whether its positions are plain metres, with no place on Earth."""
    owned: bool = False
    """Whether it has no ids, and so belongs to the person that its name or folder gives."""
    bounds: tuple[float, ...] = ()
    far_fixes: int = 0
    """The fixes that are left out of the bounds."""
    stays: bool = False
    """Whether it is a log of stays in venues, and not of pairs."""

    @property
    def first_s(self) -> float:
        """The time of its first row."""
        _, _, first_s, _ = self.by_day[0]
        return first_s

    @property
    def last_s(self) -> float:
        """The last time of its last day."""
        _, _, _, last_s = self.by_day[-1]
        return last_s


class ReadTracks(Recipe[FileFacts]):
    """Reads one file of positions. `owner` is its person if it has no ids."""

    builder = "records:build_trajectories_file"
    revision = 3

    reading: Annotated[TrackReading, "trajectories"]
    name: str
    owner: str
    in_folder: bool
    privacy: Privacy
    data: InputFile

    def build(self, job: Job) -> FileFacts:
        from mobirisk.io.maps.crs import LOCAL
        from mobirisk.io.tracks.strays import without_strays
        from mobirisk.io.tracks.trajectories import OWNER, read_fixes

        records = read_fixes(self.data.path, self.reading, in_folder=self.in_folder)
        rows = records.rows
        local = records.detected["crs"].casefold() == LOCAL
        owned = bool((rows["person"] == OWNER).any())
        rows["person"] = self.owner if owned else self.privacy.ids(rows["person"])
        facts = _write(job, self, records, people=rows["person"], places=rows["person"][:0])
        core = without_strays(rows[["x", "y"]], local=local)
        bounds = (*map(float, core.min()), *map(float, core.max())) if len(rows) else ()
        return replace(
            facts, local=local, owned=owned, bounds=bounds, far_fixes=len(rows) - len(core)
        )


class ReadLog(Recipe[FileFacts]):
    """Reads one proximity log."""

    builder = "records:build_contacts_file"
    revision = 4

    reading: Annotated[LogReading, "contacts"]
    name: str
    privacy: Privacy
    data: InputFile

    def build(self, job: Job) -> FileFacts:
        import pandas as pd

        from mobirisk.io.tracks.proximity import read_log

        records = read_log(self.data.path, self.reading)
        rows = records.rows
        a = self.privacy.ids(rows["a"])
        if "b" not in records.detected["columns"]:
            rows["a"] = a
            return replace(_write(job, self, records, people=a, places=rows["place"]), stays=True)
        # Pseudonyms sort differently from the ids that they stand for.
        b = self.privacy.ids(rows["b"])
        rows["a"] = a.where(a < b, b)
        rows["b"] = b.where(a < b, a)
        places = rows["place"][rows["place"] != ""]
        return _write(job, self, records, people=pd.concat([a, b]), places=places)


def _write(
    job: Job,
    file: ReadTracks | ReadLog,
    records: "Records",
    *,
    people: "pd.Series",
    places: "pd.Series",
) -> FileFacts:
    from mobirisk.arrays import DAY_S
    from mobirisk.engine.tables import write_in_time_order

    rows = records.rows
    write_in_time_order(job, "rows", rows)
    job.write(ids=distinct(people), places=distinct(places))
    job.notes += [note.replace(file.data.path.name, file.name) for note in records.notes]
    # A row that ends at midnight has no part in the next day.
    last_s = rows["end_s"] - 1e-3 if "end_s" in rows else rows["time_s"]
    days = rows[["time_s"]].assign(last=last_s).groupby(rows["time_s"] // DAY_S)
    spans = days.agg(rows=("last", "size"), first=("time_s", "min"), last=("last", "max"))
    return FileFacts(
        rows=len(rows),
        dated=records.dated,
        dropped=records.dropped,
        detected=records.detected,
        day_label=records.day_label,
        accuracy_m=records.accuracy_m,
        by_day=spans.reset_index().to_numpy().tolist(),
    )


def distinct(names: "pd.Series") -> "pd.DataFrame":
    """Return a sorted table with each `name` once."""
    return names.astype("str").drop_duplicates().sort_values().to_frame("name")


class RosterFacts(Frozen):
    """The numbers of people and places, and a hash of all their names."""

    people: int
    places: int
    digest: str


class Roster(Recipe[RosterFacts]):
    """Lists the people and the places of all the files."""

    builder = "records:build_roster"

    files: Artifacts[FileFacts]

    def build(self, job: Job) -> RosterFacts:
        names = {kind: distinct(read_all(self.files, kind)["name"]) for kind in ("ids", "places")}
        job.write(**names)
        text = "\0\0".join("\0".join(table["name"]) for table in names.values())
        digest = hashlib.sha256(text.encode()).hexdigest()[:16]
        return RosterFacts(len(names["ids"]), len(names["places"]), digest)
