"""One run: plan each stage, build what is missing, and record the result."""

import shutil
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from mobirisk.errors import InputError
from mobirisk.events import Listener
from mobirisk.results import Results
from mobirisk.settings import Scenario
from mobirisk.stages.plan import PLANNERS
from mobirisk.stages.plan.context import Plan
from mobirisk.stages.workers import Workers
from mobirisk.store.artifacts import Store
from mobirisk.store.files import checksum, read_record, replacing
from mobirisk.store.recipe import Recipe
from mobirisk.store.runs import locked, run_files, save_run

_SHOWN_IN = {".png": "figures", ".svg": "figures", ".html": ""}


def run_scenario(
    name: str,
    scenario: Scenario,
    folder: Path,
    workers: Workers,
    *,
    until: str | None,
    emit: Listener,
) -> Results:
    """Bring a result folder up to date with a scenario. A failure leaves its last run as it was."""
    if until is not None and until not in PLANNERS:
        raise InputError(f'There is no stage "{until}".\nChoose from: {", ".join(PLANNERS)}.')
    store = Store(folder.resolve())
    waiting = {"event": "note", "message": f"Waiting for another run to finish with {folder}."}
    with locked(store, lambda: emit(waiting)):
        plan = Plan(scenario, store, emit)
        stages = list(PLANNERS)
        stages = stages[: stages.index(until) + 1] if until else stages
        recipes = [recipe for stage in stages for recipe in _run_stage(stage, plan, workers)]
        record: dict[str, Any] = {"scenario": name, "stages": stages, **_describe(plan, recipes)}
        if "report" in stages:
            _show(store, record["shown"])
        save_run(store, record)
    return Results(store, record)


def _run_stage(stage: str, plan: Plan, workers: Workers) -> list[Recipe]:
    plan.emit({"event": "stage_started", "stage": stage})
    started = time.perf_counter()
    recipes: list[Recipe] = []
    progress: dict[str, Any] = {"event": "progress", "stage": stage, "done": 0, "total": 0}

    def advance(step: int = 1) -> None:
        progress["done"] += step
        plan.emit(dict(progress))

    for batch in PLANNERS[stage](plan):
        recipes += batch
        if missing := [recipe for recipe in batch if plan.store.problem(recipe.address)]:
            progress["total"] += len(missing)
            advance(0)
            for level in _levels(missing):
                workers.build(plan.store, level, advance)
        for recipe in batch:
            for note in plan.manifest(recipe)["notes"]:
                plan.note(note)
    counts = {"built": progress["done"], "reused": len(recipes) - progress["done"]}
    seconds = round(time.perf_counter() - started, 3)
    plan.emit({"event": "stage_finished", "stage": stage, **counts, "seconds": seconds})
    return recipes


def _levels(recipes: Sequence[Recipe]) -> Iterator[list[Recipe]]:
    """Group recipes, which come after their inputs, so that a group needs only earlier groups."""
    depth: dict[str, int] = {}
    levels: dict[int, list[Recipe]] = {}
    for recipe in recipes:
        needs = (address for group in recipe.inputs.values() for address in group)
        depth[recipe.address] = 1 + max((depth.get(address, 0) for address in needs), default=0)
        levels.setdefault(depth[recipe.address], []).append(recipe)
    return iter(levels.values())


def _describe(plan: Plan, recipes: Sequence[Recipe]) -> dict[str, Any]:
    tables: dict[str, list[str]] = {}
    shown = {}
    for recipe in recipes:
        for table in recipe.tables:
            tables.setdefault(table, []).append(recipe.address)
        for file in map(Path, plan.manifest(recipe)["files"] if recipe.stage == "report" else ()):
            if file.suffix in _SHOWN_IN:
                shown[Path(_SHOWN_IN[file.suffix], file).as_posix()] = f"{recipe.address}/{file}"
    return {
        "settings": plan.scenario.model_dump(mode="json"),
        "facts": plan.facts
        | {"days": plan.days, "people": plan.people, "start": plan.start and str(plan.start)},
        "roster": plan.inputs("roster").get("roster", [None])[0],
        "headline": plan.headline,
        "notes": plan.notes,
        "artifacts": [recipe.address for recipe in recipes],
        "tables": tables,
        "shown": shown,
    }


def _show(store: Store, shown: dict[str, str]) -> None:
    """Copy the report and figures to where people look, in place of an earlier run's."""
    for file in run_files(store):
        for name in set((read_record(file) or {}).get("shown", ())) - set(shown):
            (store.root / name).unlink(missing_ok=True)
    for name, source in shown.items():
        target = store.root / name
        if not target.exists() or checksum(target) != checksum(store.path(source)):
            target.parent.mkdir(exist_ok=True)
            with replacing(target, store.scratch) as draft:
                shutil.copyfile(store.path(source), draft)
