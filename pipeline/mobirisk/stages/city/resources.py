"""What a large indoor run will need, worked out before it starts."""

import os
import shutil
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from mobirisk.config.settings import Scenario
from mobirisk.engine.plan import BuildPlan
from mobirisk.errors import InputError
from mobirisk.stages.city.pattern import Pattern

# For a million people, from a run of all Porto Alegre. `benchmarks/city.py whole` measures them.
_CPU_S_PER_WALKED_DAY = 650
_CPU_S_PER_SIMULATED_DAY = 0.3
_DISK_GB_PER_WALKED_DAY = 1.7
_DISK_GB_PER_SIMULATED_DAY = 0.0009
_WORKER_GB = 3.0
_POLICIES_GB_PER_WALKED_DAY = 1.0
_STRIPING_GB = 25
# For any number of people.
_LIBRARIES_GB = 0.7
# A shorter run is neither announced nor checked.
_LONG_RUN_CPU_S = 600
_TAKE_A_SAMPLE = "Lower mobility.people, which takes a sample"


class Needs(NamedTuple):
    """What a run needs from nothing."""

    cpu_s: float
    worker_gb: float
    """Each worker's own memory. The packed days come on top, once for all the workers."""
    disk_gb: float


def needs_of(scenario: Scenario, walked: int, days: int) -> Needs:
    """Scale what was measured by the people, the walked days, and the simulated ones."""
    millions = scenario.mobility.people / 1e6
    has_policies = bool(scenario.policies)
    stages_that_simulate = 1 + scenario.epidemic.has_spatial + has_policies
    simulated = days * scenario.epidemic.realisations * stages_that_simulate

    worker_gb = _WORKER_GB + has_policies * walked * _POLICIES_GB_PER_WALKED_DAY
    if scenario.mobility.model == "striping":
        worker_gb = max(worker_gb, _STRIPING_GB)
    cpu_s = walked * _CPU_S_PER_WALKED_DAY + simulated * _CPU_S_PER_SIMULATED_DAY
    disk_gb = walked * _DISK_GB_PER_WALKED_DAY + simulated * _DISK_GB_PER_SIMULATED_DAY
    return Needs(
        cpu_s=millions * cpu_s,
        worker_gb=_LIBRARIES_GB + millions * worker_gb,
        disk_gb=millions * disk_gb,
    )


def memory_gb() -> float:
    """Return the machine's memory, or its container's if that is less."""
    most = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    with suppress(OSError, ValueError):
        most = min(most, int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return most / 1e9


def check_resources(plan: BuildPlan, scenario: Scenario, pattern: Pattern, days: int) -> None:
    """Say what a long run needs, and refuse one that cannot fit. A cluster's memory is unknown."""
    needs = needs_of(scenario, len(pattern.walked(days)), days)
    if needs.cpu_s < _LONG_RUN_CPU_S or plan.processes is None:
        return
    _check_memory(needs, scenario.mobility.people, plan.processes)
    _check_disk(needs, scenario.mobility.people, plan.store.root)

    cpu_minutes = needs.cpu_s / 60
    time = f"{cpu_minutes:,.0f} minutes of CPU"
    if plan.processes:
        time = f"{cpu_minutes / plan.processes:,.0f} minutes"
    # It depends on the machine, so it is kept out of the notes that the report stores.
    message = (
        f"From nothing, this run needs about {time}, {needs.worker_gb:,.1f} GB of memory for "
        f"each worker, and {needs.disk_gb:,.1f} GB of disk. If it is stopped, it resumes."
    )
    plan.emit({"event": "note", "message": message})


def _check_memory(needs: Needs, people: int, workers: int) -> None:
    available_gb = memory_gb()
    if workers * needs.worker_gb <= available_gb:
        return
    workers_that_fit = int(available_gb // needs.worker_gb)
    remedy = f"{_TAKE_A_SAMPLE}, or use a larger machine."
    if workers_that_fit:
        remedy = f"Pass --workers {workers_that_fit}."
    raise InputError(
        f"{people:,} people need about {needs.worker_gb:,.1f} GB for each worker, and this "
        f"machine has {available_gb:,.1f} GB.\n{remedy}"
    )


def _check_disk(needs: Needs, people: int, folder: Path) -> None:
    free_gb = shutil.disk_usage(folder).free / 1e9
    if needs.disk_gb <= free_gb:
        return
    # A run that resumes has already stored part of what it needs.
    stored_gb = sum(path.stat().st_size for path in folder.glob("artifacts/*/*/*")) / 1e9
    if needs.disk_gb > free_gb + stored_gb:
        raise InputError(
            f"{people:,} people need about {needs.disk_gb:,.1f} GB of disk, and {folder} has "
            f"{free_gb:,.1f} GB free.\n{_TAKE_A_SAMPLE}, lower mobility.pattern_days, or choose "
            "another --output."
        )
