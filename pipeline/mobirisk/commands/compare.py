"""`compare`: variants of a scenario in one result folder, where they share artifacts."""

import itertools
from collections.abc import Mapping, Sequence
from typing import Any

from mobirisk.commands.compare_readings import are_readings, compare_readings
from mobirisk.commands.request import Request
from mobirisk.commands.run import save
from mobirisk.engine.artifact import Artifacts
from mobirisk.engine.runner import Runner
from mobirisk.errors import InputError
from mobirisk.results import Results
from mobirisk.stages.comparison import OUTCOMES, Compare, table_role
from mobirisk.stages.study import Study

_REFERENCE = "reference"
_MOST_VARIANTS = 200

# The changes of each variant, by its name.
Variants = Mapping[str, Mapping[str, Any]]
# The values of each key. Every combination is a variant.
Sweep = Mapping[str, Sequence[Any]]


def compare_scenario(request: Request, runner: Runner, variants: Variants, sweep: Sweep) -> Results:
    """Run the scenario and its variants, then compare them. Arguments replace the file's own."""
    if not (variants or sweep):
        variants = request.scenario.variants
        sweep = request.scenario.sweep
    studies = _studies(request, runner, {**variants, **_swept(sweep)})
    reference = studies[_REFERENCE]
    if are_readings(studies) and reference.city.cells:
        compare_readings(studies, runner)
        return save(runner, reference, "compare")
    plan = reference.plan

    tables = _run_variants(runner, studies)
    plan.keep_only_artifacts(*(study.plan for study in studies.values()))
    seeds = {study.scenario.seed for study in studies.values()}
    if len(seeds) > 1:
        plan.note("The variants differ in seed, so they share no random numbers.")
    with plan.stage("compare"):
        recipe = Compare(list(studies), tables)
        compared = plan.add("compare/comparison", recipe, "comparison", "variants")
    plan.headline += compared.facts.headline
    return save(runner, reference, "compare")


def _swept(sweep: Sweep) -> Variants:
    """Name each combination of a sweep. Stop at one too many, since there may be billions."""
    if not sweep:
        return {}
    variants = {}
    for values in itertools.islice(itertools.product(*sweep.values()), _MOST_VARIANTS + 1):
        changes = dict(zip(sweep, values, strict=True))
        name = ", ".join(f"{key}={value}" for key, value in changes.items())
        variants[name] = changes
    return variants


def _studies(request: Request, runner: Runner, variants: Variants) -> dict[str, Study]:
    """Check every variant before any is run."""
    if not variants or _REFERENCE in variants or len(variants) > _MOST_VARIANTS:
        raise InputError(
            f'compare needs 1 to {_MOST_VARIANTS} variants, and none called "{_REFERENCE}".\n'
            "Pass --sweep KEY=A,B or --variant NAME KEY=VALUE, or add [variants.NAME] to the "
            "scenario."
        )
    studies = {_REFERENCE: request.study(runner.plan())}
    for name, changes in variants.items():
        try:
            studies[name] = request.changed(changes).study(runner.plan())
        except InputError as error:
            cause = str(error).removeprefix("--set: ")
            raise InputError(f'Variant "{name}": {cause}') from error
    if any(study.scenario.is_fitted for study in studies.values()):
        raise InputError(
            "A city that follows counts has the same outbreak in every variant.\nUse `mobirisk "
            "advise`, or compare on an imagined outbreak with --set counts= --set areas= --set "
            "activity=."
        )
    return studies


def _run_variants(runner: Runner, studies: Mapping[str, Study]) -> dict[str, Artifacts[Any]]:
    """Run each variant's simulations, and return the artifacts that hold their outcomes."""
    # Fitting the risk is slow, so its forecasts are scored only if the variants fit it differently.
    ways_to_fit = {study.scenario.risk.model_dump_json() for study in studies.values()}
    last_stage = "risk" if len(ways_to_fit) > 1 else "baseline"
    tables: dict[str, Artifacts[Any]] = {}
    for number, (name, study) in enumerate(studies.items()):
        # They share one list, so that a note that they all make is given once.
        study.plan.notes = studies[_REFERENCE].plan.notes
        runner.emit({"event": "variant_started", "variant": name})
        study.until(last_stage)
        study.run_counterfactuals()
        for table in OUTCOMES:
            tables[table_role(number, table)] = study.plan.holding(table)
    return tables
