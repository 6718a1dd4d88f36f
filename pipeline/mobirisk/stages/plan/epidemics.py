"""The `baseline`, `risk` and `spatial` stages.

Each realisation is a chain of artifacts of a few weeks, and each link starts from the state that
the one before saved. One more day then costs one link, and memory does not grow with the days.
"""

from collections.abc import Callable, Iterator
from typing import Any

from mobirisk.errors import InputError
from mobirisk.rules import too_many_infected
from mobirisk.stages.plan.context import Plan, addresses, input_file
from mobirisk.store.recipe import Recipe

DAYS_PER_LINK = 25
# κ comes from the first week only, so that later days never rewrite earlier ones.
KAPPA_DAYS = 7

Inputs = Callable[[int, range], dict[str, list[str]]]


def plan_baseline(plan: Plan) -> Iterator[list[Recipe]]:
    """Yield the base model's realisations."""
    _settle_transmission(plan)

    def inputs(_: int, days: range) -> dict[str, list[str]]:
        return _contacts(plan, days)

    settings = model_settings(plan) | {"model": "base"}
    yield _chains(plan, "baseline", "epidemics:build_epidemic", settings, inputs, _result_tables)


def plan_risk(plan: Plan) -> Iterator[list[Recipe]]:
    """Yield the risk in the observed outbreak, or else in each of the baseline's realisations."""
    if plan.scenario.cases.file:
        yield plan.add("cases", cases_recipe(plan, "risk", plan.days - 1))
        plan.facts["cases"] = plan.facts_of("cases")
        plan.headline.append(f"Observed cases: {plan.facts['cases']['cases']:,}.")
    if "cells" not in plan.parts:
        plan.note("There is no risk map, because the contacts have no places. Add a place column.")
        return

    def inputs(realisation: int, days: range) -> dict[str, list[str]]:
        if "cases" in plan.parts:
            return _contacts(plan, days) | plan.inputs("cases", "cells")
        return {"counts": [_link(plan, "baseline", realisation, days)]} | plan.inputs("cells")

    observed = "cases" in plan.parts
    builder = "risk:build_observed_risk" if observed else "risk:build_risk"
    settings = _shape(plan) | {"model": "observed" if observed else "base"} | risk_settings(plan)
    yield _chains(plan, "risk", builder, settings, inputs, lambda _: ("risk", "forecasts"))
    _count_fits(plan, "risk")


def cases_recipe(plan: Plan, stage: str, last_day: int) -> Recipe:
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
    }
    return Recipe(
        stage,
        "cases",
        "risk:build_cases",
        revision=1,
        settings=settings | plan.roster_digest(),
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
            return _contacts(plan, days) | plan.inputs("cells")
        # The first window of a link uses the RR of the last window of the link before.
        spans = [
            span for span in _spans(plan) if days.start - DAYS_PER_LINK <= span.start <= days.start
        ]
        risk = [_link(plan, "risk", realisation, span) for span in spans]
        return _contacts(plan, days) | {"risk": risk}

    def tables(last: bool) -> tuple[str, ...]:
        return (*_result_tables(last), "risk") if feedback else _result_tables(last)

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


def _contacts(plan: Plan, days: range) -> dict[str, list[str]]:
    return {"contacts": addresses(plan.parts["contacts"][days.start : days.stop])}


def _result_tables(last: bool) -> tuple[str, ...]:
    return ("curves", "transmissions", "summary") if last else ("curves", "transmissions")


def _shape(plan: Plan) -> dict[str, Any]:
    return plan.roster_digest() | {
        "people": plan.people,
        "cells": plan.facts["city"]["cells"],
        "windows_per_day": plan.scenario.contacts.windows_per_day,
    }


def model_settings(plan: Plan) -> dict[str, Any]:
    """Return all that the epidemic model depends on."""
    epidemic = plan.scenario.epidemic.model_dump(
        mode="json", exclude={"realisations", "risk_feedback", "r0", "spatial", "shuffle_risk"}
    )
    epidemic |= {name: plan.facts["baseline"][name] for name in ("b", "first_infected")}
    return _shape(plan) | {"seed": plan.scenario.seed, "epidemic": epidemic}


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


def _settle_transmission(plan: Plan) -> None:
    """Derive b from the contact rate, and fit the first infections to the population."""
    epidemic, days = plan.scenario.epidemic, plan.parts["contacts"]
    first = next((d for d, day in enumerate(days) if plan.manifest(day)["facts"]["rows"]), 0)
    week = days[first : first + KAPPA_DAYS]
    kappa = 2 * plan.total(week, "pair_windows") / (plan.people * len(week))
    b = epidemic.b
    if b is None:
        b = epidemic.r0 * epidemic.recovery_per_day / kappa if kappa else 0.0
    if kappa == 0:
        plan.note(
            "Nobody meets anybody, so nothing spreads. Check contacts.radius_m, "
            "contacts.min_duration_s and the notes above."
        )
    infected = epidemic.first_infected
    if "first_infected" not in epidemic.model_fields_set and infected >= plan.people:
        infected = 1
        plan.note(f"With only {plan.people} people, one is infected at the start.")
    if infected > plan.people:
        raise InputError(too_many_infected(infected, plan.people))
    plan.facts["baseline"] = {"kappa": kappa, "b": b, "first_infected": infected}
    plan.headline.append(f"Transmission: b = {b:.4g} for κ = {kappa:.1f} in the first week.")
