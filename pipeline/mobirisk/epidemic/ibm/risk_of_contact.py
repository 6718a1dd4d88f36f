"""The chance that one contact passes infection on, in the individual-based model.

After Hinch et al., a contact on day t of the source's infection infects with the probability

    λ = R · A · f(t) · S / Ī

R is the infectious rate, and A is 1 or, for an asymptomatic source, their relative infectiousness.
f(t) is a gamma distribution's mass between the days t − 1 and t. S is the susceptibility of the
target's age group, and Ī is that group's mean daily number of contacts without interventions.

Dividing by Ī makes R about the number whom a case infects, however many contacts there are. Every
contact counts alike, whatever its layer or its length.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from mobirisk.arrays import Bytes, FloatArray, IntArray
from mobirisk.compiled import kernel
from mobirisk.config.settings.ibm import AGES, Source
from mobirisk.epidemic.ibm.networks import (
    AGE_GROUP,
    FIRST_COLLEAGUE,
    FIRST_STUB,
    HOUSEHOLD_SIZE,
    ContactNetworks,
)
from mobirisk.epidemic.individual.delays import gamma_mass
from mobirisk.epidemic.individual.people import People

# The curve is followed for this many of its standard deviations and scales past its mean.
_TAIL = 8
_AGE_GROUPS = len(AGES)


@dataclass(frozen=True)
class RiskOfContact:
    """The two factors of λ."""

    infectiousness: FloatArray
    """R · A · f(t), with a row for symptomatic and asymptomatic sources and a column for each t."""
    susceptibility: FloatArray
    """S / Ī by age group."""

    @classmethod
    def of(cls, parameters: Source, mean_contacts: FloatArray) -> Self:
        """Take the model's parameters, and Ī by age group."""
        mean_d = parameters.mean_infectious_period
        sd_d = parameters.sd_infectious_period
        days = int(mean_d + _TAIL * sd_d + _TAIL * sd_d**2 / mean_d) + 2
        curve = np.append(gamma_mass(mean_d, sd_d, days), 0)
        by_symptoms = [1, parameters.asymptomatic_infectious_factor]
        susceptibility = np.array(parameters.by_age("relative_susceptibility"))
        return cls(
            infectiousness=parameters.infectious_rate * np.outer(by_symptoms, curve),
            susceptibility=susceptibility / np.maximum(mean_contacts, 1e-9),
        )

    def of_sources(self, people: People, sources: IntArray, day: int) -> FloatArray:
        """Return R · A · f(t) for some infected people."""
        return people.infectiousness(sources, self.infectiousness, day)

    def of_targets(self, age_group: Bytes) -> FloatArray:
        """Return S / Ī for people of some age groups."""
        return self.susceptibility[age_group]


@kernel
def mean_daily_contacts(
    networks: ContactNetworks, active_work_share: float, street_contacts: float
) -> FloatArray:
    """Return Ī for each age group."""
    person = networks.person
    contacts = np.zeros(_AGE_GROUPS)
    group_sizes = np.zeros(_AGE_GROUPS, np.int64)
    for who in range(len(person) - 1):
        housemates = person[who, HOUSEHOLD_SIZE] - 1
        colleagues = person[who + 1, FIRST_COLLEAGUE] - person[who, FIRST_COLLEAGUE]
        strangers = person[who + 1, FIRST_STUB] - person[who, FIRST_STUB]
        group = person[who, AGE_GROUP]
        contacts[group] += housemates + colleagues * active_work_share + strangers + street_contacts
        group_sizes[group] += 1
    return contacts / np.maximum(group_sizes, 1)
