"""Which keys of a scenario have an effect, by the rules that are declared beside each key."""

import operator
from collections.abc import Collection, Iterator
from typing import Any

from mobirisk.config.keys import COMPARISON_KEYS, KEYS, rules_on
from mobirisk.config.settings import Scenario
from mobirisk.config.settings.when import When
from mobirisk.diseases import COARSER_IBM_KEYS, DISEASES

# A scenario may set these for `trace` and `calibrate`. A run reads only its own model's section.
_SECTIONS_OF_OTHER_COMMANDS = {"seir", "trace", "calibration"}


def keys_without_effect(scenario: Scenario, keys: Collection[str]) -> Iterator[tuple[str, str]]:
    """Yield those of the keys that would change nothing, each with the reason.

    They come in the order of `When`. A key with several reasons comes once for each.
    """
    rules_by_key = {key: rules_on(key) for key in sorted(keys)}
    circumstances = list(When)
    if scenario.is_counts_alone:
        for key, rules in rules_by_key.items():
            if not any(each.used_with_counts for each in rules):
                yield key, "counts alone need no simulation"
        circumstances = [When.COUNTS_HAVE_NO_AREAS, When.NOT_FITTED, When.NO_AREAS]
    for circumstance in circumstances:
        if not circumstance.holds_in(scenario):
            continue
        for key, rules in rules_by_key.items():
            if any(circumstance in each.no_effect for each in rules):
                yield key, circumstance.reason_in(scenario)


def no_effect_message(key: str, reason: str) -> str:
    """Explain that a key would change nothing."""
    return f"{key} has no effect, because {reason}.\nRemove it."


def in_effect(scenario: Scenario) -> dict[str, Any]:
    """Return the keys that have a value and an effect on a run, as its report lists them."""
    values = _values_with_defaults(scenario)
    idle_keys = {key for key, _ in keys_without_effect(scenario, values)}
    idle_sections = _SECTIONS_OF_OTHER_COMMANDS - {scenario.epidemic.model}
    return {
        key: value
        for key, value in values.items()
        if key not in idle_keys and key.partition(".")[0] not in idle_sections
    }


def _values_with_defaults(scenario: Scenario) -> dict[str, Any]:
    """Return the value of each key that has one, with the defaults that this scenario takes."""
    values = {}
    for key in KEYS:
        value = operator.attrgetter(key)(scenario)
        if key not in COMPARISON_KEYS and value not in (None, {}, []):
            values[key] = value
    if scenario.is_counts_alone and not scenario.risk.is_set("covariates"):
        # The default covariate is counted on a street map, which areas do not have.
        del values["risk.covariates"]
    if scenario.epidemic.model == "airborne":
        for name in COARSER_IBM_KEYS:
            if not scenario.ibm.is_set(name):
                del values[f"ibm.{name}"]
        values |= _defaults_of_disease(scenario)
    if scenario.counts.files:
        values["counts.files"] = [each.file for each in scenario.counts.of_each_file()]
    for key in ("policies", "strains"):
        if key in values:
            values[key] = [each.model_dump(mode="json", exclude_unset=True) for each in values[key]]
    return values


def _defaults_of_disease(scenario: Scenario) -> dict[str, float]:
    """Return the disease's own value for each key that the scenario leaves to it."""
    disease = DISEASES[scenario.disease.name]
    defaults = {
        f"ibm.{name}": value
        for name, value in disease.ibm_values().items()
        if not scenario.ibm.is_set(name)
    }
    if not scenario.epidemic.is_set("r0"):
        defaults["epidemic.r0"] = disease.r0
    return defaults
