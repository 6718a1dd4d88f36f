"""`trace`: the stages up to the contacts, cut at a day, and then the inference."""

import datetime as dt
from collections.abc import Iterator

from mobirisk.errors import InputError
from mobirisk.results import Results
from mobirisk.stages.plan import PLANNERS
from mobirisk.stages.plan.context import Plan, addresses
from mobirisk.stages.plan.epidemics import cases_recipe, shape_settings
from mobirisk.stages.plan.models import plan_traits
from mobirisk.stages.request import Request
from mobirisk.stages.runner import Runner
from mobirisk.store.recipe import Recipe

_TABLES = ("exposures", "explanations", "sources", "places", "groups", "members", "alerts")
_LATEST_DAYS = 14


def trace_scenario(request: Request, runner: Runner, as_of: int | dt.date | str | None) -> Results:
    """Trace as of a day or date; by default, the last with contacts or cases."""
    plan = request.plan(runner.store, runner.emit)
    if not (plan.scenario.cases.file and plan.scenario.has_contacts):
        raise InputError(
            "trace needs cases, and a scenario with a map or data.\nPass --cases FILE."
        )
    runner.run(plan, "city")
    day = None if as_of is None else plan.day_of(_parsed(as_of), "--as-of")
    if day is not None and not 0 <= day < plan.days + _LATEST_DAYS:
        dated = f", from {plan.start}" if plan.start else ""
        raise InputError(
            f"--as-of {as_of} is day {day}, and the contacts cover days 0 to "
            f"{plan.days - 1}{dated}.\n"
            f"Give a day within them, or at most {_LATEST_DAYS} days after."
        )
    plan.days = plan.days if day is None else min(plan.days, day + 1)
    for stage in ("trajectories", "contacts"):
        runner.stage(stage, plan, PLANNERS[stage](plan))
    runner.stage("trace", plan, _plan_trace(plan, day))
    return runner.save("trace", plan)


def _parsed(as_of: int | dt.date | str) -> int | dt.date:
    text = str(as_of)
    try:
        return int(text) if text.isdigit() and len(text) < 8 else dt.date.fromisoformat(text[:10])
    except ValueError:
        raise InputError(
            f'--as-of "{text}" is not a day.\nWrite 2026-04-03, or a number from 0.'
        ) from None


def _plan_trace(plan: Plan, as_of: int | None) -> Iterator[list[Recipe]]:
    scenario = plan.scenario
    yield plan.add("cases", cases_recipe(plan, "trace", plan.days - 1, as_of)) + plan_traits(plan)
    cases = plan.facts["cases"] = plan.facts_of("cases")
    if as_of is None:
        as_of = max(plan.days - 1, cases["last_day"] or 0)
    first = max(0, plan.days - scenario.trace.days)
    settings = shape_settings(plan) | {
        "seir": scenario.seir.model_dump(mode="json", exclude={"people_file"}),
        "cases": scenario.cases.model_dump(mode="json", exclude={"file"}),
        "trace": scenario.trace.model_dump(),
        "r0": scenario.epidemic.r0,
        "days": [first, plan.days],
        "as_of": as_of,
    }
    inputs = {role: addresses(plan.parts.get(role, [])[first:]) for role in ("contacts", "visits")}
    inputs |= plan.inputs("cases", "traits")
    yield plan.add(
        "trace",
        Recipe(
            "trace",
            "trace",
            "trace:build_trace",
            1,
            settings,
            inputs,
            {},
            plan.inputs("roster"),
            _TABLES,
        ),
    )
    found = plan.facts["trace"] = plan.facts_of("trace") | {"as_of": as_of}
    date = f" ({plan.start + dt.timedelta(days=as_of)})" if plan.start else ""
    plan.headline.append(
        f"As of day {as_of}{date}: {cases['cases']:,} cases, traced through days {first} to "
        f"{plan.days - 1}."
    )
    if not cases["cases"]:
        plan.headline.append("There are no cases, so nobody is listed.")
        return
    if cases["last_day"] < first:
        plan.note(
            f"The last result is from day {cases['last_day']}. Pass --as-of to trace from then."
        )
    actions = ", ".join(f"{count:,} to {action}" for action, count in found["actions"].items())
    plan.headline += [
        f"Exposed: {found['exposures']:,} people, of whom about {found['expected_infected']:,.1f} "
        f"are infected: {actions}.",
        f"Also listed: {found['sources']:,} possible hidden sources, {found['places']:,} places "
        f"and {found['groups']:,} groups.",
    ]
