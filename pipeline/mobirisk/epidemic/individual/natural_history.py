"""The natural history of an infection: a semi-Markov chain of stages, in whole days.

    infection ─┬─► asymptomatic ──────────────────────────────────► recovered
               └─► presymptomatic ─► symptomatic ─┬───────────────► recovered
                                                  ├───────────────► dead
                                                  └─► admitted ─┬─► recovered
                                                                └─► dead

This is the chain of the individual-based model of Hinch et al. (2020), with one more arrow for
those who die without reaching hospital. Each branch is taken with a probability that depends on the
person's risk group, and each stay lasts a random time.

Branches and stays are assumed independent of each other and of how somebody was infected. They are
drawn by the infection's number and not by its date, so a person has the same illness in two runs
even if a policy delays their infection.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from mobirisk.arrays import BoolArray, Bytes, FloatArray, Int16s, IntArray
from mobirisk.compiled import inlined, kernel
from mobirisk.config.settings.ibm import AGES, Source
from mobirisk.epidemic.individual.delays import whole_day_cdf
from mobirisk.epidemic.individual.people import (
    ADMITTED,
    ASYMPTOMATIC,
    DEAD,
    NEVER,
    PRESYMPTOMATIC,
    RECOVERED,
    SYMPTOMATIC,
    People,
    infection_id,
)
from mobirisk.epidemic.streams import Streams
from mobirisk.randomness import uniform, uniform_at

# The arrows of the chain, and the stage to which each leads.
_ONSET, _CLEARANCE, _RECOVERY, _ADMISSION, _DEATH_AT_HOME, _DISCHARGE, _DEATH_IN_HOSPITAL = range(7)
_STAGE_AFTER = np.array([SYMPTOMATIC, RECOVERED, RECOVERED, ADMITTED, DEAD, RECOVERED, DEAD])
# The branches after the onset of symptoms.
_IS_ADMITTED, _DIES_AT_HOME, _DIES_IN_HOSPITAL = range(3)


@dataclass(frozen=True, kw_only=True)
class Prognosis:
    """The probability of each branch, with an entry for each risk group."""

    group: Bytes
    """Each person's risk group."""
    asymptomatic: FloatArray
    admitted_if_symptomatic: FloatArray
    intensive_care_if_admitted: FloatArray
    dies_if_admitted: FloatArray
    dies_if_not_admitted: FloatArray
    """Among those with symptoms."""

    @classmethod
    def of_source(cls, parameters: Source, age_group: Bytes) -> Self:
        """Return that of Hinch et al., whose risk groups are the three age groups."""
        return cls(
            group=age_group,
            asymptomatic=np.full(len(AGES), parameters.fraction_asymptomatic),
            admitted_if_symptomatic=np.array(parameters.by_age("hospitalised_fraction")),
            intensive_care_if_admitted=np.zeros(len(AGES)),
            dies_if_admitted=np.array(parameters.by_age("fatality_fraction")),
            dies_if_not_admitted=np.zeros(len(AGES)),
        )

    def admissions_per_infection(self) -> FloatArray:
        """Return each person's risk of admission if they are infected."""
        by_group = (1 - self.asymptomatic) * self.admitted_if_symptomatic
        return by_group[self.group]

    def deaths_per_infection(self) -> FloatArray:
        """Return each person's risk of death if they are infected."""
        in_hospital = self.admitted_if_symptomatic * self.dies_if_admitted
        elsewhere = (1 - self.admitted_if_symptomatic) * self.dies_if_not_admitted
        by_group = (1 - self.asymptomatic) * (in_hospital + elsewhere)
        return by_group[self.group]


@dataclass(frozen=True, kw_only=True)
class Waits:
    """The length of each stay, as P(delay ≤ k days) for k from 0."""

    incubation: FloatArray
    infection_to_clearance: FloatArray
    onset_to_recovery: FloatArray
    onset_to_admission: FloatArray
    onset_to_death: FloatArray
    admission_to_discharge: FloatArray
    admission_to_death: FloatArray

    @classmethod
    def of_source(cls, source: Source) -> Self:
        """Return those of Hinch et al., which are gamma-distributed but for that to admission."""
        to_recovery = whole_day_cdf(source.mean_time_to_recover, source.sd_time_to_recover)
        to_death = whole_day_cdf(source.mean_time_to_death, source.sd_time_to_death)
        return cls(
            incubation=whole_day_cdf(source.mean_time_to_symptoms, source.sd_time_to_symptoms),
            infection_to_clearance=whole_day_cdf(
                source.mean_asymptomatic_to_recover, source.sd_asymptomatic_to_recover
            ),
            onset_to_recovery=to_recovery,
            # A delay of one or two days has the mean m if it is one day with probability 2 − m.
            onset_to_admission=np.array([0, 2 - source.mean_time_to_hospital, 1]),
            onset_to_death=to_death,
            admission_to_discharge=to_recovery,
            admission_to_death=to_death,
        )


class NaturalHistory:
    """Moves people along the chain. On entering a stage, each is given the next and its day."""

    def __init__(self, prognosis: Prognosis, waits: Waits, streams: Streams) -> None:
        # The kernels read tables, with a row for each arrow or branch in the order of its number.
        arrows = [
            ("symptoms", waits.incubation),
            ("silent", waits.infection_to_clearance),
            ("recover", waits.onset_to_recovery),
            ("hospital", waits.onset_to_admission),
            ("death", waits.onset_to_death),
            ("recover", waits.admission_to_discharge),
            ("death", waits.admission_to_death),
        ]
        self._delay_keys = np.array([streams.key(f"course {name}") for name, _ in arrows])
        self._delay_cdfs = np.ones((len(arrows), max(len(cdf) for _, cdf in arrows)))
        for arrow, (_, cdf) in enumerate(arrows):
            self._delay_cdfs[arrow, : len(cdf)] = cdf

        branches = [
            ("is admitted", prognosis.admitted_if_symptomatic),
            ("dies", prognosis.dies_if_not_admitted),
            ("dies", prognosis.dies_if_admitted),
        ]
        self._branch_keys = np.array([streams.key(f"course {name}") for name, _ in branches])
        self._branch_risks = np.array([risk for _, risk in branches], float)

        self._prognosis = prognosis
        self._asymptomatic_key = streams.key("course is silent")
        self._intensive_care_key = streams.key("course needs intensive care")

    @classmethod
    def of_source(cls, parameters: Source, age_group: Bytes, streams: Streams) -> Self:
        """Return the chain with the figures of Hinch et al."""
        return cls(Prognosis.of_source(parameters, age_group), Waits.of_source(parameters), streams)

    def infect(self, people: People, who: IntArray, day: int) -> None:
        """Start some people's infections."""
        if not len(who):
            return
        first_stage = _start_infections(
            who,
            day,
            people.infection_day,
            people.infection_count,
            self._prognosis.group,
            self._prognosis.asymptomatic,
            self._asymptomatic_key,
        )
        people.set_stage(who, first_stage)
        self._schedule_next_stage(people, who, day, severity=None)

    def advance(
        self, people: People, due: IntArray, day: int, severity: FloatArray | None = None
    ) -> None:
        """Move some people into their next stage.

        `severity` multiplies their risk of admission, and that of dying without it.
        """
        if not len(due):
            return
        people.set_stage(due, people.next_stage[due])
        self._schedule_next_stage(people, due, day, severity)

    def needs_intensive_care(self, people: People, patients: IntArray) -> BoolArray:
        """Mark those among some patients who will need intensive care."""
        risk = self._prognosis.intensive_care_if_admitted[self._prognosis.group[patients]]
        return uniform(self._intensive_care_key, people.infection_ids(patients)) < risk

    def _schedule_next_stage(
        self, people: People, who: IntArray, day: int, severity: FloatArray | None
    ) -> None:
        _draw_next_stages(
            who,
            day,
            severity,
            people.stage,
            people.infection_count,
            self._prognosis.group,
            self._branch_risks,
            self._branch_keys,
            self._delay_cdfs,
            self._delay_keys,
            people.next_stage,
            people.next_stage_day,
        )


@kernel
def _start_infections(
    who: IntArray,
    day: int,
    infection_day: Int16s,
    infection_count: Int16s,
    group: Bytes,
    asymptomatic_share: FloatArray,
    key: int,
) -> Bytes:
    """Date and count some people's infections, and draw the first stage of each."""
    first_stage = np.empty(len(who), np.uint8)
    for place, person in enumerate(who):
        infection_day[person] = day
        infection_count[person] += 1
        lot = uniform_at(key, infection_id(person, infection_count))
        is_asymptomatic = lot < asymptomatic_share[group[person]]
        first_stage[place] = ASYMPTOMATIC if is_asymptomatic else PRESYMPTOMATIC
    return first_stage


@kernel
def _draw_next_stages(
    who: IntArray,
    day: int,
    severity: FloatArray | None,
    stage: Bytes,
    infection_count: Int16s,
    group: Bytes,
    branch_risks: FloatArray,
    branch_keys: IntArray,
    delay_cdfs: FloatArray,
    delay_keys: IntArray,
    next_stage: Bytes,
    next_stage_day: Int16s,
) -> None:
    """Fill in the stage that follows the one just entered, and its day. The last has none."""
    for place, person in enumerate(who):
        if not PRESYMPTOMATIC <= stage[person] <= ADMITTED:
            next_stage[person] = stage[person]
            next_stage_day[person] = NEVER
            continue
        infection = infection_id(person, infection_count)
        own_severity = 1.0 if severity is None else severity[place]
        arrow = _next_arrow(
            stage[person], infection, group[person], own_severity, branch_risks, branch_keys
        )
        lot = uniform_at(delay_keys[arrow], infection)
        delay_d = 0
        while delay_cdfs[arrow, delay_d] < lot:
            delay_d += 1
        next_stage[person] = _STAGE_AFTER[arrow]
        next_stage_day[person] = min(day + delay_d, NEVER)


@inlined
def _next_arrow(
    stage: int, infection: int, group: int, severity: float, risks: FloatArray, keys: IntArray
) -> int:
    """Draw the arrow by which somebody leaves a stage of an infection."""
    if stage == PRESYMPTOMATIC:
        return _ONSET
    if stage == ASYMPTOMATIC:
        return _CLEARANCE
    if stage == ADMITTED:
        dies = uniform_at(keys[_DIES_IN_HOSPITAL], infection) < risks[_DIES_IN_HOSPITAL, group]
        return _DEATH_IN_HOSPITAL if dies else _DISCHARGE
    if uniform_at(keys[_IS_ADMITTED], infection) < severity * risks[_IS_ADMITTED, group]:
        return _ADMISSION
    dies = uniform_at(keys[_DIES_AT_HOME], infection) < severity * risks[_DIES_AT_HOME, group]
    return _DEATH_AT_HOME if dies else _RECOVERY
