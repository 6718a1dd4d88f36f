"""The `trajectories` and `contacts` stages: one artifact a day each."""

from collections.abc import Iterator

from mobirisk.settings import DEFAULT_DAYS
from mobirisk.stages.plan.context import Plan, addresses
from mobirisk.store.recipe import Recipe

_SATURDAY = 5
_CONTACT_TABLES = ("contacts", "cell_windows")


def plan_trajectories(plan: Plan) -> Iterator[list[Recipe]]:
    """Yield the people, and the walks that they plan for each day."""
    scenario, mobility = plan.scenario, plan.scenario.mobility
    plan.days, plan.people = scenario.days or DEFAULT_DAYS, mobility.people
    habits = mobility.pick("people", "worker_share", "commute_distance_m", "speed_m_s")
    people = Recipe(
        "trajectories",
        "people",
        "walks:build_people",
        revision=1,
        settings={"seed": scenario.seed, "mobility": habits},
        inputs=plan.inputs("network"),
        tables=("people",),
    )
    yield plan.add("people", people)
    daily = mobility.pick("model", "errand_factor", "errand_distance_m", "sample_s")
    first_weekday = scenario.start.weekday() if scenario.start else 0
    days = [
        Recipe(
            "trajectories",
            f"day-{day:04d}",
            "walks:build_walks",
            revision=1,
            settings={
                "seed": scenario.seed,
                "mobility": daily,
                "day": day,
                "weekend": (first_weekday + day) % 7 >= _SATURDAY,
            },
            inputs=plan.inputs("network", "sumo", "people"),
            tables=("trajectories", "walks"),
        )
        for day in range(plan.days)
    ]
    yield plan.add("trajectories", *days)
    names = ("planned", "finished", "overlapping", "jams", "walked_km")
    walks = plan.facts["trajectories"] = {name: plan.total(days, name) for name in names}
    plan.headline.append(
        f"Walks: {walks['finished']:,} of {walks['planned']:,} finished, by {plan.people:,} people "
        f"in {plan.days:,} days ({mobility.model}, {walks['jams']:,} jams)."
    )
    if unfinished := walks["planned"] - walks["finished"]:
        plan.note(
            f"{unfinished:,} walks had not ended by 05:00 the next morning. "
            "They have no arrive_s in the walks table."
        )
    if walks["jams"] or walks["overlapping"]:
        plan.note(
            f"Walkers jammed {walks['jams']:,} times, and {walks['overlapping']:,} walks ran into "
            "the same person's next. A jam looks like a hot spot; raise mobility.path_width_m."
        )


def plan_contacts(plan: Plan) -> Iterator[list[Recipe]]:
    """Yield each day's contacts, which also draw on walks of the day before that pass midnight."""
    trajectories = plan.parts["trajectories"]
    settings = {
        "contacts": plan.scenario.contacts.pick("radius_m", "min_duration_s", "window_h"),
        "grid": plan.facts_of("cells")["grid"],
    }
    days = [
        Recipe(
            "contacts",
            f"day-{day:04d}",
            "contacts:build_contacts",
            revision=1,
            settings=settings | {"day": day},
            inputs={"trajectories": addresses(trajectories[max(day - 1, 0) : day + 1])},
            tables=_CONTACT_TABLES,
        )
        for day in range(plan.days)
    ]
    yield plan.add("contacts", *days)
    found = {name: plan.total(days, name) for name in ("rows", "pair_windows", "duration_s")}
    found["per_person_day"] = 2 * found["pair_windows"] / (plan.people * plan.days)
    plan.facts["contacts"] = found
    plan.headline.append(
        f"Contacts: {found['pair_windows']:,} pair-windows, "
        f"{found['per_person_day']:.1f} a person a day."
    )
