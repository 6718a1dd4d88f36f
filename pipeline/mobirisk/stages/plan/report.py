"""The `report` stage: the findings and the figures."""

from collections.abc import Iterator

from mobirisk.stages.plan.context import Plan, addresses
from mobirisk.store.recipe import Recipe

MAPPED_DAYS = 4


def plan_report(plan: Plan) -> Iterator[list[Recipe]]:
    """Yield each figure as an artifact of its own, so that they are drawn side by side."""

    def recipe(name: str, inputs: dict[str, list[str]], **settings: object) -> Recipe:
        builder = f"report:build_{name}"
        return Recipe("report", name, builder, revision=1, settings=settings, inputs=inputs)

    def holding(table: str) -> list[Recipe]:
        return [
            r
            for role in ("baseline", "risk", "spatial")
            for r in plan.parts.get(role, [])
            if table in r.tables
        ]

    first_risk = [
        r for r in holding("risk") if r.settings["realisation"] == r.settings["days"][0] == 0
    ]
    city = plan.inputs("network", "cells")
    figures = [recipe("curves", {"curves": addresses(holding("curves"))})]
    if plan.facts["city"].get("grid"):
        risk = {"risk": addresses(first_risk[:1] if "cases" in plan.parts else first_risk[-1:])}
        figures.append(recipe("risk_maps", risk | city, days=min(MAPPED_DAYS, plan.days)))
    if not plan.scenario.recording:
        first_day = {"trajectories": addresses(plan.parts["trajectories"][:1])}
        figures.append(recipe("paths", first_day | city, seed=plan.scenario.seed))
    yield plan.add("report", *figures) + plan.add(
        "findings", recipe("findings", {"summary": addresses(holding("summary"))})
    )
    findings = dict(plan.facts_of("findings"))
    plan.headline += findings.pop("headline")
    plan.facts["report"] = findings
