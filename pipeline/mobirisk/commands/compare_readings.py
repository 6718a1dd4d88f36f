"""`compare` for variants that differ only in how they read the Valencia study.

They share their walks, their contacts and the base model's runs. Each is then held against the base
model, and against a control in which every contact has that reading's own mean weight.
"""

import statistics
from collections.abc import Mapping
from dataclasses import replace

from mobirisk.config.settings import Scenario
from mobirisk.engine.artifact import Artifacts
from mobirisk.engine.runner import Runner
from mobirisk.readings import reading_in_words, reading_of
from mobirisk.stages.readings.trials import TrialFacts, TryReading, plan_trials
from mobirisk.stages.readings.verdicts import CompareReadings, ReadingsPage, trial_role
from mobirisk.stages.report.account import Account
from mobirisk.stages.report.figures import plan_study_figures
from mobirisk.stages.report.plan import shown_risk
from mobirisk.stages.risk.estimator import Estimator
from mobirisk.stages.simulation import Simulation
from mobirisk.stages.study import Study

_DIGITS_OF_WEIGHT = 3
_ESTIMATOR_IN_WORDS = {"glm": "no random effect", "smooth": "risk smoothed over time and space"}
# The study's own figures show this many realisations.
_REALISATIONS_DRAWN = 10


def are_readings(studies: Mapping[str, Study]) -> bool:
    """Tell whether some variants try other readings of the study's model, and nothing else."""
    scenarios = [study.scenario for study in studies.values()]
    first = scenarios[0]
    is_the_studys_model = (
        first.epidemic.model == "traced_sir"
        and first.epidemic.has_spatial
        and first.epidemic.risk_feedback
        and not first.closures.given
    )
    readings = {scenario.epidemic.reading for scenario in scenarios}
    all_else = {_without_reading(scenario) for scenario in scenarios}
    return is_the_studys_model and len(readings) > 1 and len(all_else) == 1


def _without_reading(scenario: Scenario) -> str:
    return scenario.model_dump_json(
        exclude={"risk": {"estimator"}, "epidemic": {"reading", "shuffle_risk"}}
    )


def compare_readings(studies: Mapping[str, Study], runner: Runner) -> None:
    """Try each reading, and add the verdicts and their page to the first study's plan."""
    reference = next(iter(studies.values()))
    plan = reference.plan
    drawn = _as_the_study_ran_it(reference, runner)
    with drawn.plan.stage("report"):
        shown = shown_risk(drawn.plan, drawn.city, drawn.baseline, drawn.risk)
        seed = drawn.scenario.seed
        figures = plan_study_figures(drawn.plan, seed, drawn.city, drawn.trajectories, shown)
    plan.keep_only_artifacts(drawn.plan)

    with plan.stage("readings"):
        trials = _plan_all_trials(studies, drawn.baseline.simulation)
    with plan.stage("compare"):
        titles = [(name, _title(study)) for name, study in studies.items()]
        recipe = CompareReadings(titles, trials)
        compared = plan.get("compare/readings", recipe, "comparison", "variants", "readings")
        plan.add("compare/page", ReadingsPage(_account(reference, drawn), compared, figures))
    plan.headline += compared.facts.headline


def _as_the_study_ran_it(reference: Study, runner: Runner) -> Study:
    """Run a few realisations of the reference in full, for the figures."""
    epidemic = reference.scenario.epidemic
    fewer = epidemic.replace(realisations=min(epidemic.realisations, _REALISATIONS_DRAWN))
    scenario = reference.scenario.replace(epidemic=fewer)
    study = replace(reference, plan=runner.plan(), scenario=scenario)
    study.plan.notes = reference.plan.notes
    study.until("spatial")
    return study


def _account(reference: Study, drawn: Study) -> Account:
    city = reference.city
    basis = (
        f"{city.people:,} people over {city.days:,} days. Each reading is simulated "
        f"{reference.scenario.epidemic.realisations:,} times, on the same random numbers and with "
        "assumed rates."
    )
    files = city.recording.names if city.recording else []
    return Account.of(drawn.plan, reference.name, reference.scenario, basis, files)


def _title(study: Study) -> str:
    epidemic = study.scenario.epidemic
    words = reading_in_words(epidemic.reading)
    estimator = study.scenario.risk.estimator
    changes = [] if estimator == "glmm" else [_ESTIMATOR_IN_WORDS[estimator]]
    if epidemic.shuffle_risk:
        changes.append("the risks shuffled among the cells")
    return f"{words}, with {' and '.join(changes)}" if changes else words


def _plan_all_trials(
    studies: Mapping[str, Study], simulation: Simulation
) -> dict[str, Artifacts[TrialFacts]]:
    """Run the base model and each reading, and then each reading's constant."""
    reference = next(iter(studies.values()))
    plan = reference.plan
    realisations = reference.scenario.epidemic.realisations
    base = TryReading(simulation)

    trials = {"base": plan_trials(plan, base, realisations)}
    for number, study in enumerate(studies.values()):
        reading = reading_of(study.scenario.epidemic.reading)
        trial = replace(base, reading=reading)
        if reading.statistic != "constant":
            trial = replace(trial, shuffle=study.scenario.epidemic.shuffle_risk)
        if reading.needs_fit:
            estimator = Estimator.of(study.scenario, reference.city)
            trial = replace(trial, estimator=estimator.as_read_by(reading))
        trials[trial_role(number, "spatial")] = plan_trials(plan, trial, realisations)
    plan.wait()

    for number, (name, study) in enumerate(studies.items()):
        batches = [batch.facts for batch in trials[trial_role(number, "spatial")]]
        if failures := sum(batch.failures for batch in batches):
            plan.note(f"{failures:,} risk fits failed in {name}. Those windows have RR 1.")
        if isinstance(study.scenario.epidemic.reading, str):
            weight = statistics.mean(each for batch in batches for each in batch.mean_weights)
            constant = replace(base, reading=reading_of(round(weight, _DIGITS_OF_WEIGHT)))
            trials[trial_role(number, "constant")] = plan_trials(plan, constant, realisations)
    return trials
