"""Checks of a scenario as a whole, once each of its values is known to be valid by itself."""

from collections.abc import Collection, Iterator

from mobirisk.config.effects import keys_without_effect, no_effect_message
from mobirisk.config.keys import CROP_KEYS, Fault
from mobirisk.config.settings import Scenario
from mobirisk.epidemic.models import MODELS
from mobirisk.epidemic.spec import too_many_infected
from mobirisk.readings import READINGS, Reading


def find_conflicts(scenario: Scenario, given_keys: Collection[str]) -> Iterator[Fault]:
    """Yield each key that cannot stand with the others, starting with the most basic fault."""
    yield from _unknown_model(scenario)
    yield from _missing_inputs(scenario)
    yield from _missing_rooms(scenario)
    yield from _several_crops(given_keys)
    for key, reason in keys_without_effect(scenario, given_keys):
        yield Fault(key, no_effect_message(key, reason))
    yield from _reading_that_does_not_apply(scenario)
    yield from _too_many_index_cases(scenario, given_keys)
    yield from _change_to_absent_layer(scenario)
    yield from _strains_of_one_name(scenario)


def _unknown_model(scenario: Scenario) -> Iterator[Fault]:
    model = scenario.epidemic.model
    if model not in MODELS:
        yield Fault(
            "epidemic.model",
            f'epidemic.model = "{model}" is not possible.\nChoose from {", ".join(MODELS)}.',
        )


def _missing_inputs(scenario: Scenario) -> Iterator[Fault]:
    has_counts = scenario.counts.given
    if scenario.areas.file and not has_counts:
        yield Fault("areas.file", "areas.file needs counts.\nSet counts.file, or pass --counts.")
    makes_own_town = scenario.epidemic.model == "ibm"
    if not (scenario.has_contacts or has_counts or makes_own_town):
        yield Fault(
            "map",
            "the scenario has no map and no data.\nSet map.file, map.bbox, trajectories.file, "
            "contacts.file or counts.file, or pass --map FILE.",
        )


def _missing_rooms(scenario: Scenario) -> Iterator[Fault]:
    indoors = scenario.indoors.enabled
    if indoors and (scenario.recording or not scenario.map.given):
        yield Fault(
            "indoors.enabled",
            "indoors.enabled needs a map, and simulated people.\nRemove it, or the recording.",
        )
    if scenario.is_fitted and scenario.epidemic.model != "airborne":
        yield Fault(
            "counts.file",
            'only the model "airborne" can follow counts.\nSet epidemic.model = "airborne".',
        )
    if scenario.epidemic.model == "airborne" and not indoors:
        yield Fault(
            "epidemic.model",
            'the model "airborne" needs rooms.\nSet indoors.enabled = true, with a map.',
        )


def _several_crops(given_keys: Collection[str]) -> Iterator[Fault]:
    crops = [key for key in CROP_KEYS if key in given_keys]
    if len(crops) > 1:
        yield Fault(crops[1], f"{' and '.join(crops)} each say where to crop.\nKeep one of them.")


def _reading_that_does_not_apply(scenario: Scenario) -> Iterator[Fault]:
    obstacles = {name: _obstacle_to(reading, scenario) for name, reading in READINGS.items()}
    name = str(scenario.epidemic.reading)
    if obstacles.get(name):
        choices = ", ".join(other for other, obstacle in obstacles.items() if not obstacle)
        yield Fault(
            "epidemic.reading",
            f'epidemic.reading = "{name}" needs {obstacles[name]}.\n'
            f"Choose from {choices}, or give one weight for all contacts.",
        )


def _obstacle_to(reading: Reading, scenario: Scenario) -> str | None:
    """Return what a reading needs and the scenario lacks, if anything."""
    epidemic = scenario.epidemic
    if reading.needs_traced_sir and epidemic.model != "traced_sir":
        return 'epidemic.model = "traced_sir"'
    if reading.uses_pairs_before and scenario.indoors.enabled:
        return "contacts without rooms"
    if reading.needs_mixed_model and scenario.risk.estimator != "glmm":
        return 'risk.estimator = "glmm"'
    if reading.statistic != "estimate" and not epidemic.risk_feedback:
        return "epidemic.risk_feedback, since the table risk has only the estimates"
    return None


def _too_many_index_cases(scenario: Scenario, given_keys: Collection[str]) -> Iterator[Fault]:
    """Compare with the simulated people. How many a recording has is not known until it is read."""
    key = "epidemic.first_infected"
    index_cases = scenario.epidemic.first_infected
    people = scenario.mobility.people
    if key in given_keys and not scenario.recording and index_cases > people:
        yield Fault(key, too_many_infected(key, index_cases, people))


def _strains_of_one_name(scenario: Scenario) -> Iterator[Fault]:
    names = ["first"]
    for strain in scenario.strains:
        if strain.name in names:
            yield Fault(
                "strains",
                f'strains: two have the name "{strain.name}", so the tables could not tell them '
                'apart.\nRename one. The strain of day 0 is called "first".',
            )
        names.append(strain.name)


def _change_to_absent_layer(scenario: Scenario) -> Iterator[Fault]:
    absent = "random" if scenario.has_contacts else "street"
    if any(change.layer == absent for change in scenario.ibm.contact_changes):
        reason = f'there is no layer "{absent}": a map or a recording turns "random" into "street"'
        yield Fault("ibm.contact_changes", no_effect_message(f'A change to "{absent}"', reason))
