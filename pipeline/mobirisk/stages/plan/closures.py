"""The `closures` stage. A realisation is one artifact, since one SUMO process serves all of it."""

from collections.abc import Iterator

from mobirisk.errors import InputError
from mobirisk.stages.plan.context import Plan
from mobirisk.stages.plan.epidemics import model_settings, result_tables, risk_settings
from mobirisk.store.recipe import Recipe


def plan_closures(plan: Plan) -> Iterator[list[Recipe]]:
    """Yield each realisation under the scenario's policy, if it has one."""
    scenario, policy = plan.scenario, plan.scenario.closures
    if not policy.given:
        return
    cells = plan.facts["city"]["cells"]
    if outside := [cell for cell in policy.cells or () if cell >= cells]:
        raise InputError(
            f"closures.cells names {outside[0]}, but the cells are 0 to {cells - 1}.\n"
            "Hover over the report's map to see a cell's number."
        )
    first, last = plan.span_of(policy.start, policy.end, "closures")
    settings = (
        model_settings(plan)
        | risk_settings(plan)
        | {
            "model": "closed",
            "days": [0, plan.days],
            "closures": policy.pick("rank", "top", "period_days", "cells")
            | {"first_day": first, "last_day": last},
            "contacts": scenario.contacts.pick("radius_m", "min_duration_s", "window_h"),
            "grid": plan.facts["city"]["grid"],
        }
    )
    inputs = plan.inputs("network", "sumo", "cells", "people", "trajectories", "contacts", "traits")
    tables = (*result_tables(plan, last=True), "risk", "closures", "closure_costs")
    yield plan.add(
        "closures",
        *(
            Recipe(
                "closures",
                f"realisation-{realisation:03d}",
                "closures:build_closed",
                revision=1,
                settings=settings | {"realisation": realisation},
                inputs=inputs,
                tables=tables,
            )
            for realisation in range(scenario.epidemic.realisations)
        ),
    )
