"""The `contacts` stage: one artifact a day, from trajectories or from a log."""

from collections.abc import Iterator

from mobirisk.stages.plan.context import Plan, addresses
from mobirisk.stages.plan.records import plan_days
from mobirisk.store.recipe import Recipe


def plan_contacts(plan: Plan) -> Iterator[list[Recipe]]:
    """Yield each day's contacts, and then any repeats of a recording."""
    if not plan.scenario.has_contacts:
        return
    settings = {"contacts": plan.scenario.contacts.pick("radius_m", "min_duration_s", "window_h")}
    tables = ("contacts", "cell_windows") if "cells" in plan.parts else ("contacts",)
    if plan.scenario.contacts.file:
        yield from plan_days(plan, "contacts", settings, tables)
        _report_log(plan)
    else:
        trajectories = plan.parts["trajectories"]
        # Simulated walks of the day before may pass midnight. A recorded day holds its own margins.
        back = 0 if plan.scenario.recording else 1
        days = [
            Recipe(
                "contacts",
                f"day-{day:04d}",
                "contacts:build_contacts",
                revision=1,
                settings=settings | {"grid": plan.facts["city"]["grid"], "day": day},
                inputs={"trajectories": addresses(trajectories[max(day - back, 0) : day + 1])},
                tables=tables,
            )
            for day in range(len(trajectories))
        ]
        yield plan.add("contacts", *days)
        if plan.scenario.seir.half_life_h:
            yield plan.add("visits", *(_visits(plan, recipe) for recipe in days))
    recorded = list(plan.parts["contacts"])
    repeats = [
        repeat_recipe(recorded[day % len(recorded)], day, tables)
        for day in range(len(recorded), plan.days)
    ]
    yield plan.add("contacts", *repeats)
    _report(plan)


def repeat_recipe(recorded: Recipe, day: int, tables: tuple[str, ...]) -> Recipe:
    """Return the recipe that copies a day of contacts to a later day."""
    inputs = {"recorded": [recorded.address]}
    return Recipe(
        "contacts",
        f"day-{day:04d}",
        "contacts:build_repeat",
        1,
        {"day": day},
        inputs,
        tables=tables,
    )


def _visits(plan: Plan, contacts: Recipe) -> Recipe:
    settings = {name: contacts.settings[name] for name in ("grid", "day")}
    settings["patch_m"] = plan.scenario.seir.linger_m
    return Recipe(
        "contacts", f"visits-{contacts.name}", "contacts:build_visits", 1, settings, contacts.inputs
    )


def _report_log(plan: Plan) -> None:
    days = plan.parts["contacts"]
    plan.facts["data"] |= {name: plan.total(days, name) for name in ("far", "repeated")}
    if far := plan.facts["data"]["far"]:
        plan.note(f"Dropped {far:,} rows with a distance beyond contacts.radius_m.")
    if repeated := plan.facts["data"]["repeated"]:
        plan.note(f"{repeated:,} rows repeat or mirror others, and count once.")


def _report(plan: Plan) -> None:
    days = plan.parts["contacts"]
    names = ("rows", "without_cell", "pair_windows", "duration_s")
    found = plan.facts["contacts"] = {name: plan.total(days, name) for name in names}
    found["per_person_day"] = 2 * found["pair_windows"] / (plan.people * plan.days)
    plan.headline.append(
        f"Contacts: {found['pair_windows']:,} pair-windows among {plan.people:,} people in "
        f"{plan.days:,} days, {found['per_person_day']:.1f} a person a day."
    )
    if "cells" in plan.parts and found["without_cell"] > 0.01 * found["rows"]:
        plan.note(
            f"{found['without_cell']:,} of {found['rows']:,} contacts lie in no cell. They can "
            "infect, but the risk map does not count them."
        )
    if not found["rows"]:
        plan.note(
            "Nobody meets anybody, so nothing spreads. Check contacts.radius_m, "
            "contacts.min_duration_s and the notes above."
        )
    elif empty := [day for day, r in enumerate(days) if not plan.manifest(r)["facts"]["rows"]]:
        plan.note(f"{len(empty):,} of {plan.days:,} days have no contacts, first day {empty[0]}.")
