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
            for r in plan.parts[role]
            if table in r.tables
        ]

    first_risk = [
        r for r in holding("risk") if r.settings["realisation"] == r.settings["days"][0] == 0
    ]
    first_day = {"trajectories": addresses(plan.parts["trajectories"][:1])}
    yield plan.add(
        "report",
        recipe("curves", {"curves": addresses(holding("curves"))}),
        recipe(
            "risk_maps",
            {"risk": addresses(first_risk[-1:])} | plan.inputs("network", "cells"),
            days=min(MAPPED_DAYS, plan.days),
        ),
        recipe("paths", first_day | plan.inputs("network", "cells"), seed=plan.scenario.seed),
    ) + plan.add("findings", recipe("findings", {"summary": addresses(holding("summary"))}))
    findings = dict(plan.facts_of("findings"))
    plan.headline += findings.pop("headline")
    plan.facts["report"] = findings
