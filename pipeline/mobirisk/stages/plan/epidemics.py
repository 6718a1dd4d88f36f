"""The `baseline`, `risk` and `spatial` stages.

Each realisation is a chain of artifacts of a few weeks, and each link starts from the state that
the one before saved. One more day then costs one link, and memory does not grow with the days.
"""

from collections.abc import Callable, Iterator
from typing import Any

from mobirisk.errors import InputError
from mobirisk.stages.plan.context import Plan, addresses
from mobirisk.store.recipe import Recipe

DAYS_PER_LINK = 25
# κ comes from the first week only, so that later days never rewrite earlier ones.
KAPPA_DAYS = 7

Inputs = Callable[[int, range], dict[str, list[str]]]


def plan_baseline(plan: Plan) -> Iterator[list[Recipe]]:
    """Yield the base model's realisations."""
    epidemic, week = plan.scenario.epidemic, plan.parts["contacts"][:KAPPA_DAYS]
    kappa = 2 * plan.total(week, "pair_windows") / (plan.people * len(week))
    if epidemic.b is None and kappa == 0:
        raise InputError(
            f"Nobody meets anybody in the first {len(week)} days, so b cannot be derived from R0.\n"
            "Raise contacts.radius_m, lower contacts.min_duration_s, or set epidemic.b."
        )
    b = epidemic.r0 * epidemic.recovery_per_day / kappa if epidemic.b is None else epidemic.b
    plan.facts["baseline"] = {"kappa": kappa, "b": b}
    plan.headline.append(f"Transmission: b = {b:.4g} for κ = {kappa:.1f} in the first week.")

    def inputs(_: int, days: range) -> dict[str, list[str]]:
        return _contacts(plan, days)

    settings = _model_settings(plan) | {"model": "base"}
    yield _chains(plan, "baseline", "epidemics:build_epidemic", settings, inputs, _result_tables)


def plan_risk(plan: Plan) -> Iterator[list[Recipe]]:
    """Yield the risk in each of the baseline's realisations."""

    def inputs(realisation: int, days: range) -> dict[str, list[str]]:
        return {"counts": [_link(plan, "baseline", realisation, days)]} | plan.inputs("cells")

    settings = _shape(plan) | {"model": "base", "risk": plan.scenario.risk.model_dump()}
    yield _chains(plan, "risk", "risk:build_risk", settings, inputs, lambda _: ("risk",))
    _count_fits(plan, "risk")


def plan_spatial(plan: Plan) -> Iterator[list[Recipe]]:
    """Yield the spatio-temporal model's realisations."""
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

    settings = _model_settings(plan) | {"model": "spatial"}
    if feedback:
        settings["risk"] = plan.scenario.risk.model_dump()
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
    for realisation in range(plan.scenario.epidemic.realisations):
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
                    tables=tables(days.stop == plan.days),
                )
            )
    return plan.add(stage, *recipes)


def _link(plan: Plan, stage: str, realisation: int, days: range) -> str:
    links = len(plan.parts[stage]) // plan.scenario.epidemic.realisations
    return plan.parts[stage][realisation * links + days.start // DAYS_PER_LINK].address


def _contacts(plan: Plan, days: range) -> dict[str, list[str]]:
    return {"contacts": addresses(plan.parts["contacts"][days.start : days.stop])}


def _result_tables(last: bool) -> tuple[str, ...]:
    return ("curves", "transmissions", "summary") if last else ("curves", "transmissions")


def _shape(plan: Plan) -> dict[str, Any]:
    return {
        "cells": plan.facts_of("cells")["cells"],
        "windows_per_day": plan.scenario.contacts.windows_per_day,
    }


def _model_settings(plan: Plan) -> dict[str, Any]:
    epidemic = plan.scenario.epidemic.model_dump(
        mode="json", exclude={"realisations", "risk_feedback", "r0"}
    )
    epidemic["b"] = plan.facts["baseline"]["b"]
    return _shape(plan) | {"seed": plan.scenario.seed, "people": plan.people, "epidemic": epidemic}


def _count_fits(plan: Plan, stage: str) -> None:
    fits = {name: plan.total(plan.parts[stage], name) for name in ("fits", "failures")}
    plan.facts[stage] = fits
    if fits["failures"]:
        plan.note(
            f"{fits['failures']:,} of {fits['fits']:,} risk fits failed in the {stage} stage. "
            "Those windows have RR 1 and no interval."
        )
