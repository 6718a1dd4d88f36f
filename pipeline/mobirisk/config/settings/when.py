"""The circumstances in which a setting has no effect.

A key or a section lists those that concern it where it is declared, as in
`key(None, "The extract ...", no_effect=[When.MAP_FILE_IS_SET])`. A scenario that sets such a key is
refused, because its writer expects something that will not happen.
"""

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum
from typing import TYPE_CHECKING

from mobirisk.diseases import DISEASES, FlatShedding

if TYPE_CHECKING:
    from mobirisk.config.settings import Scenario


@dataclass(frozen=True)
class Condition:
    """A test of a scenario, and the words that tell the user of it."""

    reason: str
    """It completes "KEY has no effect, because ...". {model} stands for the model's name."""
    test: Callable[["Scenario"], object]
    """The condition holds if the result is truthy."""


def _is_airborne(scenario: "Scenario") -> bool:
    return scenario.epidemic.model == "airborne"


def _is_individual_based(scenario: "Scenario") -> bool:
    return scenario.epidemic.model in ("ibm", "airborne")


def _seeds_by_ibm_key(scenario: "Scenario") -> bool:
    """Tell whether `[ibm]` gives the index cases. The airborne model takes either key."""
    if _is_airborne(scenario):
        return scenario.ibm.is_set("n_seed_infection")
    return scenario.epidemic.model == "ibm"


def _has_own_shedding(scenario: "Scenario") -> bool:
    return _is_airborne(scenario) and isinstance(
        DISEASES[scenario.disease.name].shedding, FlatShedding
    )


def _nobody_isolates(scenario: "Scenario") -> bool:
    """Tell whether neither symptoms nor ranked testing can send a case into isolation."""
    ibm = scenario.ibm
    return not (ibm.self_isolation.is_set("share") or ibm.ranked_testing.is_set("tests_per_day"))


class When(Enum):
    """The circumstances, in order of precedence. Where several apply, the first is reported."""

    # Where the people and their contacts come from.
    NO_COUNTS = Condition(
        "counts.file is not set",
        lambda scenario: not scenario.counts.given,
    )
    COUNTS_HAVE_NO_AREAS = Condition(
        "areas.file is not set",
        lambda scenario: scenario.is_counts_alone and not scenario.areas.file,
    )
    NOT_FITTED = Condition(
        "only a city with indoors.enabled and counts follows them",
        lambda scenario: not scenario.is_fitted,
    )
    FITTED = Condition(
        "the city follows the counts, and no imagined outbreak",
        lambda scenario: scenario.is_fitted,
    )
    NO_AREAS = Condition(
        "areas.file is not set",
        lambda scenario: not scenario.areas.file,
    )
    CONTACTS_ARE_LOGGED = Condition(
        "contacts.file gives the contacts, and its places are the cells",
        lambda scenario: scenario.contacts.file,
    )
    NO_CONTACT_LOG = Condition(
        "contacts.file is not set",
        lambda scenario: not scenario.contacts.file,
    )
    PEOPLE_ARE_RECORDED = Condition(
        "real data replaces the simulated pedestrians",
        lambda scenario: scenario.recording,
    )
    ROUTES_ARE_RECORDED = Condition(
        "recorded people cannot be sent another way",
        lambda scenario: scenario.recording,
    )
    NO_RECORDING = Condition(
        "there is no recording",
        lambda scenario: not scenario.recording,
    )
    NO_MAP_OR_DATA = Condition(
        "the scenario has no map and no data",
        lambda scenario: not scenario.has_contacts,
    )
    NO_TRAJECTORIES = Condition(
        "trajectories.file is not set",
        lambda scenario: not scenario.trajectories.file,
    )
    NO_CASES = Condition(
        "cases.file is not set",
        lambda scenario: not scenario.cases.file,
    )
    NO_MAP = Condition(
        "the scenario has no map",
        lambda scenario: not scenario.map.given,
    )
    MAP_FILE_IS_SET = Condition(
        "map.file is set",
        lambda scenario: scenario.map.file,
    )
    NOT_STRIPING = Condition(
        'mobility.model is not "striping"',
        lambda scenario: scenario.mobility.model != "striping",
    )

    # The compartmental models, and closures.
    NOT_TRACED_SIR = Condition(
        'epidemic.model is "{model}"',
        lambda scenario: scenario.epidemic.model != "traced_sir",
    )
    SEIR_HAZARD_IS_SET = Condition(
        "seir.exposure_per_hour is set",
        lambda scenario: (
            scenario.epidemic.model == "seir" and scenario.seir.exposure_per_hour is not None
        ),
    )
    NO_POSITIONS_FOR_LINGERING = Condition(
        "lingering virus needs positions, neither repeated nor under closures",
        lambda scenario: (
            scenario.contacts.file or scenario.contacts.repeat or scenario.closures.given
        ),
    )
    NO_HALF_LIFE = Condition(
        "seir.half_life_h is not set",
        lambda scenario: not scenario.seir.is_set("half_life_h"),
    )
    CONTACT_HAZARD_IS_SET = Condition(
        "epidemic.b is set",
        lambda scenario: scenario.epidemic.b is not None,
    )
    NO_CLOSURES = Condition(
        "neither closures.rank nor closures.cells is set",
        lambda scenario: not scenario.closures.given,
    )
    CLOSED_CELLS_ARE_LISTED = Condition(
        "closures.cells is set",
        lambda scenario: scenario.closures.cells is not None,
    )
    NOT_SPATIAL = Condition(
        "epidemic.spatial is off",
        lambda scenario: not scenario.epidemic.has_spatial,
    )

    # Life indoors, and the airborne model.
    DAYS_REPEAT = Condition(
        "a pattern of days is repeated, and not walked again",
        lambda scenario: scenario.indoors.enabled or scenario.mobility.pattern_days,
    )
    NOT_AIRBORNE = Condition(
        'epidemic.model is not "airborne"',
        lambda scenario: not _is_airborne(scenario),
    )
    AIRBORNE = Condition("this model takes epidemic.r0", _is_airborne)
    DISEASE_HAS_OWN_SHEDDING = Condition("this disease has its own", _has_own_shedding)
    QUANTA_ARE_SET = Condition(
        "disease.quanta_per_h is set",
        lambda scenario: _is_airborne(scenario) and scenario.disease.quanta_per_h is not None,
    )
    NOT_INDOORS = Condition(
        "indoors.enabled is off",
        lambda scenario: not scenario.indoors.enabled,
    )
    NO_TIMETABLE = Condition(
        "transit.files is not set",
        lambda scenario: not scenario.transit.files,
    )
    ROOMS_GIVE_CONTACTS = Condition(
        "indoors, [population] gives the people and their rooms give the contacts",
        lambda scenario: scenario.indoors.enabled,
    )
    QUARANTINE_IS_WHOLE = Condition(
        "indoors, quarantine is kept whole",
        lambda scenario: scenario.indoors.enabled,
    )
    AGES_FILE_IS_SET = Condition(
        "population.ages_file is set",
        lambda scenario: scenario.population.ages_file,
    )
    HOUSEHOLDS_FILE_IS_SET = Condition(
        "population.households_file is set",
        lambda scenario: scenario.population.households_file,
    )

    # The individual-based models.
    NOT_INDIVIDUAL_BASED = Condition(
        'epidemic.model is neither "ibm" nor "airborne"',
        lambda scenario: not _is_individual_based(scenario),
    )
    IBM_GIVES_INDEX_CASES = Condition("this model takes ibm.n_seed_infection", _seeds_by_ibm_key)
    IBM_RUNS_ALONE = Condition(
        "this model takes ibm.infectious_rate",
        lambda scenario: _is_individual_based(scenario) and not scenario.has_contacts,
    )
    MAP_OR_DATA_GIVES_PEOPLE = Condition(
        "the people and their random contacts come from the map or data",
        lambda scenario: scenario.has_contacts,
    )
    IBM_AGES_FILE_IS_SET = Condition(
        "ibm.ages_file is set",
        lambda scenario: scenario.ibm.ages_file,
    )
    IBM_HOUSEHOLDS_FILE_IS_SET = Condition(
        "ibm.households_file is set",
        lambda scenario: scenario.ibm.households_file,
    )

    # Their interventions. These ask whether the switch is set, and not whether it is above 0: a
    # switch that is given as 0 is one end of a sweep, and the other keys may stay.
    NO_SELF_ISOLATION = Condition("ibm.self_isolation.share is not set", _nobody_isolates)
    NO_HOUSEHOLD_QUARANTINE = Condition(
        "ibm.household.share is not set",
        lambda scenario: not scenario.ibm.household.is_set("share"),
    )
    NO_APP = Condition(
        "ibm.app.uptake is not set",
        lambda scenario: not (scenario.ibm.app.is_set("uptake") or any(scenario.ibm.app.by_age)),
    )
    NO_MANUAL_TRACING = Condition(
        "ibm.manual.capacity_per_day is not set",
        lambda scenario: not scenario.ibm.manual.is_set("capacity_per_day"),
    )
    NO_RANKED_TESTING = Condition(
        "ibm.ranked_testing.tests_per_day is not set",
        lambda scenario: not scenario.ibm.ranked_testing.is_set("tests_per_day"),
    )

    def holds_in(self, scenario: "Scenario") -> bool:
        """Tell whether a scenario is in this circumstance."""
        return bool(self.value.test(scenario))

    def reason_in(self, scenario: "Scenario") -> str:
        """Return the words that tell the scenario's writer of it."""
        return self.value.reason.format(model=scenario.epidemic.model)
