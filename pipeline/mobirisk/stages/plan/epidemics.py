"""The `baseline`, `risk` and `spatial` stages.

Each realisation is a chain of artifacts of a few weeks, and each link starts from the state that
the one before saved. One more day then costs one link, and memory does not grow with the days.
"""

import functools
from collections.abc import Callable, Iterator
from typing import Any

from mobirisk.stages.plan.context import Plan, addresses, input_file
from mobirisk.stages.plan.models import settle_model
from mobirisk.store.recipe import Recipe

DAYS_PER_LINK = 25
_PAIRWISE_ROWS = 5_000_000

Inputs = Callable[[int, range], dict[str, list[str]]]


def plan_baseline(plan: Plan) -> Iterator[list[Recipe]]:
    """Yield the base model's realisations."""
    yield from settle_model(plan)

    def inputs(_: int, days: range) -> dict[str, list[str]]:
        return contact_inputs(plan, days)

    settings = model_settings(plan) | {"model": baseline_name(plan)}
    tables = functools.partial(result_tables, plan)
    forms = plan.add("forms", _seir_forms(plan)) if plan.model["model"] == "seir" else []
    yield forms + _chains(plan, "baseline", "epidemics:build_epidemic", settings, inputs, tables)


def plan_risk(plan: Plan) -> Iterator[list[Recipe]]:
    """Yield the risk in the observed outbreak, or else in each of the baseline's realisations."""
    if plan.scenario.cases.file:
        yield from plan_cases(plan)
    if "cells" not in plan.parts:
        if plan.scenario.has_contacts:
            plan.note(
                "There is no risk map, because the contacts have no places. Add a place column."
            )
        return

    def inputs(realisation: int, days: range) -> dict[str, list[str]]:
        if "cases" in plan.parts:
            return contact_inputs(plan, days) | plan.inputs("cases", "cells")
        return {"counts": [_link(plan, "baseline", realisation, days)]} | plan.inputs("cells")

    observed = "cases" in plan.parts
    builder = "risk:build_observed_risk" if observed else "risk:build_risk"
    settings = (
        shape_settings(plan)
        | {"model": "observed" if observed else baseline_name(plan)}
        | risk_settings(plan)
    )
    yield _chains(plan, "risk", builder, settings, inputs, lambda _: ("risk", "forecasts"))
    _count_fits(plan, "risk")


def plan_cases(plan: Plan) -> Iterator[list[Recipe]]:
    """Yield the observed cases of the whole study."""
    yield plan.add("cases", cases_recipe(plan, "risk", plan.days - 1))
    plan.facts["cases"] = plan.facts_of("cases")
    plan.headline.append(f"Observed cases: {plan.facts['cases']['cases']:,}.")


def cases_recipe(plan: Plan, stage: str, last_day: int, as_of: int | None = None) -> Recipe:
    """Return the recipe that reads the scenario's cases."""
    cases = plan.scenario.cases
    assert cases.file
    settings = {
        "cases": cases.model_dump(mode="json", exclude={"file"}),
        "name": cases.file.name,
        "start": plan.start and str(plan.start),
        "timezone": plan.timezone,
        "people": plan.people,
        "last_day": last_day,
        "as_of": as_of,
    }
    return Recipe(
        stage,
        "cases",
        "risk:build_cases",
        revision=1,
        settings=settings | plan.roster_digest() | plan.key_settings(),
        key_file=plan.scenario.privacy.key_file,
        files={"cases": input_file(cases.file, "cases.file or --cases")},
        borrows=plan.inputs("roster"),
        tables=("cases",),
    )


def plan_spatial(plan: Plan) -> Iterator[list[Recipe]]:
    """Yield the spatio-temporal model's realisations."""
    if "cells" not in plan.parts or not plan.scenario.epidemic.has_spatial:
        return
    feedback = plan.scenario.epidemic.risk_feedback

    def inputs(realisation: int, days: range) -> dict[str, list[str]]:
        if feedback:
            return contact_inputs(plan, days) | plan.inputs("cells")
        # The first window of a link uses the RR of the last window of the link before.
        spans = [
            span for span in _spans(plan) if days.start - DAYS_PER_LINK <= span.start <= days.start
        ]
        risk = [_link(plan, "risk", realisation, span) for span in spans]
        return contact_inputs(plan, days) | {"risk": risk}

    def tables(last: bool) -> tuple[str, ...]:
        return result_tables(plan, last) + ("risk",) * feedback

    settings = model_settings(plan) | {
        "model": "spatial",
        "shuffle": plan.scenario.epidemic.shuffle_risk,
    }
    if feedback:
        settings |= risk_settings(plan)
    yield _chains(plan, "spatial", "epidemics:build_epidemic", settings, inputs, tables)
    if feedback:
        _count_fits(plan, "spatial")


def _spans(plan: Plan) -> list[range]:
    starts = range(0, plan.days, DAYS_PER_LINK)
    return [range(start, min(start + DAYS_PER_LINK, plan.days)) for start in starts]


def _chains(
    plan: Plan,
    stage: str,
    builder: str,
    settings: dict[str, Any],
    inputs: Inputs,
    tables: Callable[[bool], tuple[str, ...]],
) -> list[Recipe]:
    recipes: list[Recipe] = []
    count = 1 if settings["model"] == "observed" else plan.scenario.epidemic.realisations
    for realisation in range(count):
        for days in _spans(plan):
            before = {"before": [recipes[-1].address]} if days.start else {}
            recipes.append(
                Recipe(
                    stage,
                    f"realisation-{realisation:03d}-day-{days.start:04d}",
                    builder,
                    revision=1,
                    settings=settings
                    | {"realisation": realisation, "days": [days.start, days.stop]},
                    inputs=inputs(realisation, days) | before,
                    borrows=plan.inputs("roster"),
                    tables=tables(days.stop == plan.days),
                )
            )
    return plan.add(stage, *recipes)


def _link(plan: Plan, stage: str, realisation: int, days: range) -> str:
    """Return a link of a realisation. All realisations share an observed outbreak's only chain."""
    link = realisation * len(_spans(plan)) + days.start // DAYS_PER_LINK
    return plan.parts[stage][link % len(plan.parts[stage])].address


def contact_inputs(plan: Plan, days: range) -> dict[str, list[str]]:
    """Return what a model reads for some days."""
    roles = ["contacts", *["visits"] * (plan.model.get("model") == "seir")]
    daily = {role: addresses(plan.parts.get(role, [])[days.start : days.stop]) for role in roles}
    return daily | plan.inputs("traits")


def result_tables(plan: Plan, last: bool) -> tuple[str, ...]:
    """Return the tables of a realisation's link. Only the last has the summary of all."""
    daily = ("daily",) if plan.model["model"] == "ibm" else ()
    return ("curves", "transmissions", "isolations", *daily, *["summary"] * last)


def shape_settings(plan: Plan) -> dict[str, Any]:
    """Return the sizes that whatever reads the contacts needs."""
    return plan.roster_digest() | {
        "people": plan.people,
        "cells": plan.facts["city"]["cells"],
        "windows_per_day": plan.scenario.contacts.windows_per_day
        if plan.scenario.has_contacts
        else 1,
    }


def model_settings(plan: Plan) -> dict[str, Any]:
    """Return all that the epidemic model depends on."""
    return shape_settings(plan) | {"seed": plan.scenario.seed, "epidemic": plan.model}


def baseline_name(plan: Plan) -> str:
    """Return what the result tables call the baseline's model."""
    return plan.scenario.epidemic.model.replace("traced_sir", "base")


def _seir_forms(plan: Plan) -> Recipe:
    fits = (
        plan.facts["contacts"]["pair_windows"] <= _PAIRWISE_ROWS
        and plan.people * plan.days <= _PAIRWISE_ROWS
    )
    if not fits:
        plan.note(
            f"The pairwise form is left out: it is limited to {_PAIRWISE_ROWS:,} pair-windows or "
            "person-days."
        )
    return Recipe(
        "baseline",
        "forms",
        "seir:build_forms",
        revision=1,
        settings=model_settings(plan)
        | {"days": [0, plan.days], "beta": plan.facts["baseline"]["beta"]},
        inputs=contact_inputs(plan, range(plan.days)) if fits else {},
        borrows=plan.inputs("roster"),
        tables=("seir_forms", "probabilities") if fits else ("seir_forms",),
    )


def _count_fits(plan: Plan, stage: str) -> None:
    fits = {name: plan.total(plan.parts[stage], name) for name in ("fits", "failures")}
    plan.facts[stage] = fits
    if fits["failures"]:
        plan.note(
            f"{fits['failures']:,} of {fits['fits']:,} risk fits failed in the {stage} stage. "
            "Those windows have RR 1 and no interval."
        )


def risk_settings(plan: Plan) -> dict[str, Any]:
    """Return all that the risk's estimator depends on."""
    return {"risk": plan.scenario.risk.pick("estimator") | {"covariates": plan.covariates}}
