"""Rules that span several keys: what excludes what, and what would have no effect."""

from collections.abc import Iterator

from mobirisk.settings import Scenario

# Changing a key from the command line removes its rivals from the file.
RIVALS = {
    "map.file": ("map.sample",),
    "grid.cell_m": ("grid.columns", "grid.rows"),
    "grid.columns": ("grid.cell_m",),
    "grid.rows": ("grid.cell_m",),
    "epidemic.b": ("epidemic.r0",),
    "epidemic.r0": ("epidemic.b",),
}


def conflicts(scenario: Scenario, given: set[str]) -> Iterator[tuple[str, str]]:
    """Yield each key that cannot stand with the others, and the cause and remedy."""
    source = scenario.map
    if not (source.file or source.sample or source.bbox):
        yield "map", "the scenario has no map.\nSet map.file or map.bbox, or pass --map FILE."
    for prefixes, reason in _without_effect(scenario):
        for key in sorted(given):
            if any(f"{key}.".startswith(f"{prefix}.") for prefix in prefixes):
                yield key, f"{key} has no effect, because {reason}.\nRemove it."
    first, people = scenario.epidemic.first_infected, scenario.mobility.people
    if first > people:
        yield "epidemic.first_infected", too_many_infected(first, people)


def too_many_infected(first_infected: int, people: int) -> str:
    """Explain that more people are to be infected than there are."""
    return (
        f"epidemic.first_infected is {first_infected}, but there are only {people} people.\n"
        "Lower epidemic.first_infected."
    )


def _without_effect(scenario: Scenario) -> Iterator[tuple[list[str], str]]:
    epidemic, mobility = scenario.epidemic, scenario.mobility
    if scenario.map.file:
        yield ["map.sample"], "map.file is set"
    if mobility.model != "striping":
        yield ["mobility.path_width_m", "mobility.sample_s"], 'mobility.model is not "striping"'
    if epidemic.b is not None:
        yield ["epidemic.r0"], "epidemic.b is set"
