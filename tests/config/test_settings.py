"""Every setting changes the result."""

import pytest

from kit import towns
from mobirisk.config.keys import KEYS
from mobirisk.config.settings import Scenario
from mobirisk.config.settings.data import TimedSettings

STRIPING = {"mobility.model": "striping"}
# Each key: a value, the table that it must change, and any settings that it needs.
CHANGES = {
    "seed": (2, "walks"),
    "days": (1, "walks"),
    "start": ("2026-01-03", "walks"),
    "map.bbox": ([*towns.degrees(-20, -20), *towns.degrees(200, 340)], "streets"),
    "grid.columns": (4, "cells"),
    "grid.rows": (4, "cells"),
    "grid.cell_m": (50, "cells"),
    "grid.bounds": ([*towns.degrees(0, 0), *towns.degrees(200, 200)], "cells"),
    "mobility.people": (90, "people"),
    "mobility.model": ("striping", "trajectories"),
    "mobility.worker_share": (0.2, "walks"),
    "mobility.errand_factor": (0.3, "walks"),
    "mobility.errand_distance_m": (30, "walks"),
    "mobility.commute_distance_m": (30, "people"),
    "mobility.speed_m_s": (0.9, "trajectories"),
    "mobility.path_width_m": (8, "trajectories", STRIPING),
    "mobility.sample_s": (5, "trajectories", STRIPING),
    "contacts.radius_m": (10, "contacts"),
    "contacts.min_duration_s": (3, "contacts"),
    "contacts.window_h": (6, "contacts"),
    "risk.estimator": ("glm", "risk"),
    "risk.covariates": (["amenities", "street_m"], "risk"),
    "epidemic.realisations": (1, "summary"),
    "epidemic.first_infected": (3, "summary"),
    "epidemic.r0": (8, "summary"),
    "epidemic.b": (1, "summary"),
    "epidemic.recovery_per_day": (0.5, "summary"),
    "epidemic.detection_per_day": (0.5, "summary"),
    "epidemic.release_per_day": (1, "summary"),
    "epidemic.tracing_days": (0, "summary"),
    "epidemic.tracing_delay_days": (2, "summary"),
    "epidemic.app_uptake": (0.4, "summary"),
    "epidemic.adherence": (0.4, "summary"),
    "epidemic.trace_infected": (True, "summary"),
    "epidemic.spatial": (False, "summary"),
    "epidemic.reading": ("raw_ratio", "transmissions", {"epidemic.r0": 9}),
    "epidemic.shuffle_risk": (True, "transmissions", {"epidemic.r0": 9}),
    "epidemic.risk_feedback": (False, "transmissions", {"epidemic.r0": 9}),
}
INDOORS = {
    "mobility.pattern_days": (2, "stays"),
    "indoors.street_contact_s": (0, "contacts"),
    "population.commuter_share": (0.1, "people"),
    "population.ages": ([1, 1, 1, 1, 9, 9], "people"),
    "population.households": ([1, 1, 1], "people"),
    "disease.name": ("influenza", "summary"),
    "disease.quanta_per_h": (1, "summary"),
    "disease.immune_share": ([0.9, 0.5, 0], "summary"),
    "disease.imported_per_day": (3, "summary"),
}
# Keys that name an input or guard against one, and the tests that show their effect.
ELSEWHERE = {
    **dict.fromkeys(("indoors.", "population.", "policies"), "stages/test_indoors.py"),
    **dict.fromkeys(("disease.", "strains"), "epidemic/test_airborne.py"),
    **dict.fromkeys(("transit.", "mobility.shard_people"), "stages/test_transit.py"),
    **dict.fromkeys(("areas.", "counts."), "stages/test_areas.py"),
    "forecast.": "surveillance/",
    "activity.": "stages/test_fitted.py",
    "advice.": "commands/test_advise.py and policies/",
    "map.": "io/test_maps.py and cli/test_run.py",
    "ibm.": "epidemic/test_ibm.py",
    "seir.": "epidemic/test_seir.py",
    **dict.fromkeys(("trace.", "privacy."), "tracing/"),
    "containment.": "containing/",
    "calibration.": "stages/test_calibrate.py",
    "closures.": "stages/test_closures.py",
    **dict.fromkeys(("variants", "sweep"), "stages/test_compare.py"),
    "epidemic.model": "epidemic/",
    **dict.fromkeys(("trajectories.", "cases.", "risk.layers", "risk.table"), "io/"),
    **{f"contacts.{name}": "io/" for name in TimedSettings.model_fields},
    **{f"contacts.{name}": "io/" for name in ("repeat", "resolution_s", "duration_unit_s")},
}
STAGE = {"streets": "city", "cells": "city", "contacts": "contacts"} | dict.fromkeys(
    ("people", "walks", "trajectories"), "trajectories"
)


def test_no_key_is_left_out():
    assert [
        key for key in KEYS if key not in CHANGES | INDOORS and not key.startswith(tuple(ELSEWHERE))
    ] == []


@pytest.mark.parametrize("key", CHANGES)
def test_a_setting_changes_the_result(key, town, folder):
    value, table, *needs = CHANGES[key]
    base = ({"days": 2} if table in STAGE else {}) | dict(*needs)
    before, after = (
        towns.run(town, folder, changes, until=STAGE.get(table, "spatial")).table(table)
        for changes in (base, base | {key: value})
    )
    assert not before.equals(after)


@pytest.mark.parametrize("key", INDOORS)
def test_an_indoor_setting_changes_the_result(key, indoor_town, indoor_study, indoor_folder):
    value, table = INDOORS[key]
    until = {"people": "city", "stays": "trajectories", "contacts": "contacts"}.get(
        table, "spatial"
    )
    after = towns.run(indoor_town, indoor_folder, {key: value}, until=until)
    assert not indoor_study.table(table).equals(after.table(table))


def test_changing_a_misspelt_key_is_an_error():
    with pytest.raises(KeyError, match="radus_m"):
        Scenario().contacts.replace(radus_m=1)


def test_a_choice_in_capitals_and_a_number_in_quotes_mean_what_they_say():
    given = {"seed": "7", "mobility": {"model": "STRIPING", "people": 1e4, "speed_m_s": "1.2"}}
    scenario = Scenario.model_validate(given | {"map": {"join_crossings": "True", "layer": "7"}})
    assert (scenario.seed, scenario.map.join_crossings, scenario.map.layer) == (7, True, "7")
    assert [getattr(scenario.mobility, k) for k in given["mobility"]] == ["striping", 10_000, 1.2]
