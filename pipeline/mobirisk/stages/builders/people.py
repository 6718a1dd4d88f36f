"""Users' tables about the population."""

from mobirisk.errors import InputError
from mobirisk.readers.demography import read_ages, read_households
from mobirisk.readers.traits import read_traits
from mobirisk.risk.observed import list_lines
from mobirisk.stages.job import Job


def build_demography(job: Job) -> None:
    """Read the ages and household sizes."""
    readers = {"ages": read_ages, "households": read_households}
    job.draft.facts |= {kind: readers[kind](file.path) for kind, file in job.recipe.files.items()}


def build_traits(job: Job) -> None:
    """Read what is known of single people, and match them."""
    path = job.recipe.files["people"].path
    traits = read_traits(path)
    traits["person"] = job.everybody.get_indexer(job.disguised(traits.pop("id")))
    if len(unknown := traits["line"][traits["person"] < 0]):
        message = f"{path.name}, {list_lines(unknown)}: the id matches nobody."
        if len(unknown) == len(traits):
            raise InputError(f"{message}\nUse the ids of the contacts.")
        job.draft.notes.append(message)
    job.write(traits=traits[traits["person"] >= 0])
