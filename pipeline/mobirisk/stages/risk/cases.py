"""The observed cases, matched to people."""

import datetime as dt
from typing import Annotated

from mobirisk.config.settings import Scenario
from mobirisk.config.settings.data import CaseSettings
from mobirisk.engine.artifact import Artifact
from mobirisk.engine.plan import BuildPlan
from mobirisk.engine.recipe import InputFile, Job, Recipe, input_file
from mobirisk.errors import InputError
from mobirisk.frozen import Frozen
from mobirisk.stages.city.people import Names, Privacy
from mobirisk.stages.city.plan import City
from mobirisk.stages.traced_disease import case_settings


class CaseFacts(Frozen):
    """The rows of the file, and the people who are cases."""

    last_day: int | None
    """That of the last usable result."""
    rows: int
    cases: int


class ReadCases(Recipe[CaseFacts]):
    """Reads the results, screens them, and works out when each case was infectious."""

    builder = "risk:build_cases"
    revision = 3

    settings: Annotated[CaseSettings, "cases"]
    name: str
    start: dt.date | None
    timezone: str | None
    people: int
    last_day: int
    as_of: int | None
    names: Names
    privacy: Privacy
    file: Annotated[InputFile, "cases"]

    def build(self, job: Job) -> CaseFacts:
        from mobirisk.io.surveillance.cases import read_cases
        from mobirisk.risk import observed

        cases, notes = read_cases(
            self.file.path, self.settings, start=self.start, timezone=self.timezone
        )
        if self.as_of is not None:
            cases = observed.as_known_on(cases, self.as_of)
        cases = cases.assign(id=self.privacy.ids(cases["id"]))
        cases = observed.screen_cases(cases, self.names.everybody(self.people), self.last_day)
        if len(cases) and (cases["person"] < 0).all():
            raise InputError(
                f"{self.file.path}, {observed.list_lines(cases['line'])}: the id matches nobody.\n"
                "Ids must be spelled as in the contacts, capitals and leading zeros included."
            )
        spells = observed.infectious_spells(cases, self.settings)
        listed = cases[["line", "id", "status", "day", "onset", "problem"]]
        job.write(cases=listed, screened=cases, spells=spells.reset_index())
        job.notes += notes + observed.describe_problems(cases, self.name)
        usable_days = cases["day"][cases["problem"] == ""]
        return CaseFacts(
            last_day=int(usable_days.max()) if len(usable_days) else None,
            rows=len(cases),
            cases=int(spells["onset"].count()),
        )


def plan_cases(
    plan: BuildPlan, stage: str, scenario: Scenario, city: City, as_of: int | None = None
) -> Artifact[CaseFacts]:
    """Read the scenario's cases, without any dated after `as_of`."""
    path = scenario.cases.file
    assert path
    recipe = ReadCases(
        settings=case_settings(scenario),
        name=path.name,
        start=city.start,
        timezone=scenario.timezone,
        people=city.people,
        last_day=city.days - 1,
        as_of=as_of,
        names=city.names,
        privacy=Privacy.of(scenario),
        file=input_file(path, "cases.file or --cases"),
    )
    cases = plan.get(f"{stage}/cases", recipe, "cases")
    plan.facts["cases"] = vars(cases.facts)
    if stage == "risk":
        plan.headline.append(f"Observed cases: {cases.facts.cases:,}.")
    return cases
