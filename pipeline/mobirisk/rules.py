"""Rules that span several keys: what excludes what, and what would have no effect."""

from collections.abc import Iterator

from mobirisk.settings import Scenario
from mobirisk.settings.data import TimedSettings

_CROPS = ("map.bbox", "map.place", "map.boundary")
# Changing a key from the command line removes its rivals from the file.
RIVALS = {
    "map.file": ("map.sample",),
    **{crop: tuple(other for other in _CROPS if other != crop) for crop in _CROPS},
    "grid.cell_m": ("grid.columns", "grid.rows"),
    "grid.columns": ("grid.cell_m",),
    "grid.rows": ("grid.cell_m",),
    "closures.rank": ("closures.cells",),
    "closures.cells": ("closures.rank", "closures.top", "closures.period_days"),
    "epidemic.b": ("epidemic.r0",),
    "epidemic.r0": ("epidemic.b",),
}
_LOG_KEYS = [
    f"contacts.{name}" for name in (*TimedSettings.model_fields, "resolution_s", "duration_unit_s")
]

Reasons = Iterator[tuple[list[str], str]]


def conflicts(scenario: Scenario, given: set[str]) -> Iterator[tuple[str, str]]:
    """Yield each key that cannot stand with the others, and the cause and remedy."""
    if not (scenario.map.given or scenario.recording):
        remedy = "Set map.file, map.bbox, trajectories.file or contacts.file, or pass --map FILE."
        yield "map", f"the scenario has no map and no data.\n{remedy}"
    if len(crops := [key for key in _CROPS if key in given]) > 1:
        yield crops[1], f"{' and '.join(crops)} each say where to crop.\nKeep one of them."
    yield from without_effect(scenario, given)
    first, people = scenario.epidemic.first_infected, scenario.mobility.people
    if first > people and "epidemic.first_infected" in given and not scenario.recording:
        yield "epidemic.first_infected", too_many_infected(first, people)


def without_effect(scenario: Scenario, keys: set[str]) -> Iterator[tuple[str, str]]:
    """Yield those of the keys that would change nothing, each with its explanation."""
    for prefixes, reason in (*_unused_sources(scenario), *_unused_in_models(scenario)):
        for key in sorted(keys):
            if any(f"{key}.".startswith(f"{prefix}.") for prefix in prefixes):
                yield key, no_effect(key, reason)


def no_effect(key: str, reason: str) -> str:
    """Explain that a key would change nothing."""
    return f"{key} has no effect, because {reason}.\nRemove it."


def too_many_infected(first_infected: int, people: int) -> str:
    """Explain that more people are to be infected than there are."""
    return (
        f"epidemic.first_infected is {first_infected}, but there are only {people} people.\n"
        "Lower epidemic.first_infected."
    )


def _unused_sources(scenario: Scenario) -> Reasons:
    if scenario.contacts.file:
        unused = ["map", "grid", "trajectories", "risk.layers"]
        yield unused, "contacts.file gives the contacts, and its places are the cells"
    else:
        yield _LOG_KEYS, "contacts.file is not set"
    if scenario.recording:
        yield ["mobility"], "real data replaces the simulated pedestrians"
        yield ["closures"], "recorded people cannot be sent another way"
    else:
        yield ["contacts.repeat"], "there is no recording to repeat"
    for section in ("trajectories", "cases"):
        if not getattr(scenario, section).file:
            yield [section], f"{section}.file is not set"
    if not scenario.map.given:
        yield ["map"], "the scenario has no map"
    if scenario.map.file:
        yield ["map.sample"], "map.file is set"
    if scenario.mobility.model != "striping":
        yield ["mobility.path_width_m", "mobility.sample_s"], 'mobility.model is not "striping"'


def _unused_in_models(scenario: Scenario) -> Reasons:
    if scenario.epidemic.b is not None:
        yield ["epidemic.r0"], "epidemic.b is set"
    if not scenario.closures.given:
        yield ["closures"], "neither closures.rank nor closures.cells is set"
    elif scenario.closures.cells is not None:
        yield ["closures.rank", "closures.top", "closures.period_days"], "closures.cells is set"
    if not scenario.epidemic.has_spatial:
        yield ["epidemic.risk_feedback", "epidemic.shuffle_risk"], "epidemic.spatial is off"
