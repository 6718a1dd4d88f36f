"""The user's own severity by age, laid over the disease's."""

from dataclasses import replace

from mobirisk.config.settings import Scenario
from mobirisk.diseases import DISEASES, AgeBands, Severity
from mobirisk.engine.plan import BuildPlan
from mobirisk.engine.recipe import InputFile, Job, Recipe, input_file
from mobirisk.errors import InputError
from mobirisk.frozen import Frozen


class OwnSeverity(Frozen):
    """The bands of the user's table, and its shares by column."""

    from_age: list[int]
    shares: dict[str, list[float]]


class ReadSeverity(Recipe[OwnSeverity]):
    """Reads `disease.severity_file`."""

    builder = "indoors:build_severity"
    revision = 2

    file: InputFile

    def build(self, job: Job) -> OwnSeverity:
        from mobirisk.io.population.severity import read_severity

        return OwnSeverity(*read_severity(self.file.path))


def plan_severity(plan: BuildPlan, scenario: Scenario) -> Severity | None:
    """Return the disease's table with the user's columns, or None if the user has no file."""
    path = scenario.disease.severity_file
    if not path:
        return None
    recipe = ReadSeverity(input_file(path, "disease.severity_file"))
    own = plan.get("baseline/severity", recipe).facts
    from_age = tuple(own.from_age)
    columns = {name: AgeBands(from_age, tuple(shares)) for name, shares in own.shares.items()}
    severity = replace(DISEASES[scenario.disease.name].severity, **columns)

    # Everybody who is admitted or dies has symptoms first.
    symptoms = severity.symptoms_per_infection
    for name in ("admissions_per_infection", "deaths_per_infection"):
        bands: AgeBands = getattr(severity, name)
        for age in sorted({*bands.from_age, *symptoms.from_age}):
            if bands.at(age) > symptoms.at(age):
                raise InputError(
                    f"{path}: at age {age}, {name} is {bands.at(age):g}, and "
                    f"symptoms_per_infection only {symptoms.at(age):g}.\n"
                    "Give both columns, and write any percentages with a % sign."
                )
    return severity
