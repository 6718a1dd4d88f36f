"""Who the people are: their names if they are real, their ages, and what is known of each."""

import functools
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Self

from mobirisk.config.settings import Scenario
from mobirisk.engine.artifact import Artifact
from mobirisk.engine.plan import BuildPlan
from mobirisk.engine.recipe import InputFile, Job, Part, Recipe, Unhashed, input_file
from mobirisk.epidemic.spec import Demography
from mobirisk.errors import InputError
from mobirisk.frozen import Frozen
from mobirisk.io.tracks.pseudonyms import Pseudonyms

if TYPE_CHECKING:
    import pandas as pd

    from mobirisk.results.labels import Labels


class Names(Part):
    """Real people's ids and places. Only their digest counts, not the files that they came from."""

    digest: Annotated[str | None, "roster"] = None
    artifact: Unhashed[Artifact[Any] | None] = None

    @property
    def labels(self) -> "Labels":
        """The names, and the numbers that stand for them."""
        from mobirisk.results.labels import read_labels

        return read_labels(self.artifact and self.artifact.folder)

    def everybody(self, people: int) -> "pd.Index":
        """Return every id, in the order of the numbers. A simulated person's id is their number."""
        import pandas as pd

        ids = self.labels.people
        return pd.RangeIndex(people).astype("str") if ids is None else ids


class Privacy(Part):
    """The secret for pseudonyms. Only a pseudonym made with it counts, and is stored."""

    key: str | None = None
    key_file: Unhashed[Path | None] = None

    @classmethod
    def of(cls, scenario: Scenario) -> Self:
        """Read a scenario's key, if it has one."""
        path = scenario.privacy.key_file
        return cls(Pseudonyms(path)("\0"), path) if path else cls()

    def name(self, name: str) -> str:
        """Return a name that may be a person's, as it is stored."""
        return Pseudonyms(self.key_file)(name) if self.key_file else name

    def ids(self, ids: "pd.Series") -> "pd.Series":
        """Return ids as they are stored."""
        path = self.key_file
        return ids.map(functools.cache(Pseudonyms(path))).astype("str") if path else ids


class OwnDemography(Frozen):
    """The parts of a `Demography` for which the user has given a file."""

    ages: list[float] | None = None
    households: list[float] | None = None


class ReadDemography(Recipe[OwnDemography]):
    """Reads the files of "ages" and of "households"."""

    builder = "people:build_demography"
    revision = 3

    files: Mapping[str, InputFile]

    def build(self, job: Job) -> OwnDemography:
        from mobirisk.io.population.demography import read_ages, read_households

        readers = {"ages": read_ages, "households": read_households}
        return OwnDemography(**{kind: readers[kind](f.path) for kind, f in self.files.items()})


def plan_demography(plan: BuildPlan, scenario: Scenario) -> Demography:
    """Settle the ages and household sizes."""
    ibm = scenario.ibm
    paths = {"ages": ibm.ages_file, "households": ibm.households_file}
    files = {kind: input_file(path, f"ibm.{kind}_file") for kind, path in paths.items() if path}
    own = plan.get("city/demography", ReadDemography(files)).facts if files else OwnDemography()
    return Demography(
        own.ages or [ibm.uk_pop_0_17, ibm.uk_pop_18_64, ibm.uk_pop_65],
        own.households or [getattr(ibm, f"uk_house_{size}") for size in range(1, 7)],
    )


class ReadTraits(Recipe[None]):
    """Reads what the user knows of single people, and matches it to them."""

    builder = "people:build_traits"

    people: int
    names: Names
    privacy: Privacy
    file: Annotated[InputFile, "people"]

    def build(self, job: Job) -> None:
        from mobirisk.io.population.traits import read_traits
        from mobirisk.risk.observed import list_lines

        traits = read_traits(self.file.path)
        stored_ids = self.privacy.ids(traits.pop("id"))
        traits["person"] = self.names.everybody(self.people).get_indexer(stored_ids)
        unknown = traits["line"][traits["person"] < 0]
        if len(unknown):
            message = f"{self.file.path.name}, {list_lines(unknown)}: the id matches nobody."
            if len(unknown) == len(traits):
                raise InputError(f"{message}\nUse the ids of the contacts.")
            job.notes.append(message)
        job.write(traits=traits[traits["person"] >= 0])


def plan_traits(
    plan: BuildPlan, scenario: Scenario, people: int, names: Names
) -> Artifact[None] | None:
    """Read `seir.people_file`, if there is one."""
    if not scenario.seir.people_file:
        return None
    file = input_file(scenario.seir.people_file, "seir.people_file")
    return plan.add("baseline/traits", ReadTraits(people, names, Privacy.of(scenario), file))
