"""The airborne model: people fall ill as in the individual-based model, and share the air of rooms.

On day t of their infection, a case who rests in silence gives off

    E = q(t) · A · ν · s

quanta an hour. q is the disease's curve, and A is 1 or the relative infectiousness of the
asymptomatic. ν is the case's own factor, gamma-distributed with a mean of 1, which gives
superspreading. s is the factor of their strain. `transmission.py` takes it from there.

The case's own factor is assumed to be independent of their age, symptoms and contacts.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy.special import gammaincinv
from typing_extensions import override

from mobirisk.arrays import FloatArray, Int16s, IntArray
from mobirisk.config.settings.ibm import Source
from mobirisk.diseases import DISPERSION
from mobirisk.epidemic.airborne import room_air
from mobirisk.epidemic.airborne.days import TownDays, WindowExposure
from mobirisk.epidemic.airborne.immunity import Immunity, ImmunityState
from mobirisk.epidemic.airborne.prognosis import prognosis_of, susceptibility_of, waits_of
from mobirisk.epidemic.airborne.spec import FiguresByAge
from mobirisk.epidemic.airborne.transmission import AirborneTransmission, Doses, Emitters
from mobirisk.epidemic.airborne.triggers import TriggerState, policies_in_force
from mobirisk.epidemic.airborne.vaccination import Vaccination
from mobirisk.epidemic.individual import rooms
from mobirisk.epidemic.individual.diary import Diary
from mobirisk.epidemic.individual.model import IndividualModel, IndividualState
from mobirisk.epidemic.individual.natural_history import NaturalHistory
from mobirisk.epidemic.individual.people import (
    ADMITTED,
    NEVER,
    RECOVERED,
    Households,
    People,
)
from mobirisk.epidemic.individual.ranking_by_tracing import RankingByTracing, rankings_for
from mobirisk.epidemic.individual.records import HealthRecords
from mobirisk.epidemic.individual.response import TestTraceIsolate
from mobirisk.epidemic.individual.testing import first_detectable_day
from mobirisk.epidemic.infections import FIRST_STRAIN, Infections
from mobirisk.epidemic.model import Today
from mobirisk.epidemic.outputs import Isolations
from mobirisk.epidemic.streams import Streams
from mobirisk.epidemic.windows import Window
from mobirisk.population.indoors import IndoorWorld
from mobirisk.randomness import uniform
from mobirisk.risk.counts import NOT_COUNTED
from mobirisk.venue_kinds import LAYERS

# Ours: the R0 that a team assumes when it ranks people for tests, and a casual contact's weight.
_ASSUMED_R0 = 2.5
_ASSUMED_CASUAL_WEIGHT = 0.3
_ISOLATION = np.dtype([("person", np.int64), ("day", np.int16)])


@dataclass(frozen=True, kw_only=True)
class AirborneParameters:
    """A disease, and who is immune to it."""

    natural_history: Source
    """Its delays and severity, the susceptibility by age, and the number of index cases."""
    by_age: FiguresByAge | None = None
    """Finer figures, which take the place of some of those."""
    peak_quanta_per_h: float
    relative_shedding: FloatArray
    """q(t) is the product of these two. The second is 1 at its peak."""
    immune_share: Sequence[float] = (0, 0, 0)
    """By age group, on day 0."""
    immunity_half_life_days: float | None = None
    min_duration_s: float = 0
    """A shorter close contact does not count."""
    dose_factors: Mapping[str, float] = field(default_factory=dict)
    """As `AirborneTransmission` takes them."""


@dataclass(kw_only=True)
class AirborneState(IndividualState):
    """What the airborne model adds to the people and their records."""

    immunity: ImmunityState
    triggers: TriggerState
    relative_infectiousness: FloatArray
    """ν · s of each person's latest infection."""
    aerosol_sources: np.ndarray
    """The stays of cases whose virus may be in the air, each a `room_air.SOURCE`."""
    intensive_care_from_day: Int16s
    """For each person's latest stay in hospital, or NEVER."""
    earlier_isolations: np.ndarray
    """The first isolation during each infection whose person has since been infected again."""


class Airborne(IndividualModel[AirborneState]):
    """One realisation in one town.

    Of the infected who are not in hospital, compartment E holds those who do not shed yet, and I
    those who do. Whoever has stopped shedding is in R, even if they are still ill.
    """

    compartments = ("S", "E", "I", "H", "R", "D")
    layers = LAYERS
    has_intensive_care = True

    def __init__(self, town: IndoorWorld, parameters: AirborneParameters, streams: Streams) -> None:
        disease = parameters.natural_history
        age_group = town.age_group
        ranking = RankingByTracing(
            disease=disease,
            infectiousness=parameters.relative_shedding,
            r0=_ASSUMED_R0,
            casual_weight=_ASSUMED_CASUAL_WEIGHT,
        )
        response = TestTraceIsolate(
            households=Households.from_numbers(town.household),
            age_group=age_group,
            rankings=rankings_for(ranking),
            detectable_from_day=first_detectable_day(parameters.relative_shedding),
            streams=streams,
        )
        by_age = parameters.by_age
        prognosis = prognosis_of(town, disease, by_age)
        super().__init__(
            age_group=age_group,
            natural_history=NaturalHistory(prognosis, waits_of(disease, by_age), streams),
            response=response,
            index_cases=disease.n_seed_infection,
            streams=streams,
        )
        susceptibility = susceptibility_of(town, disease, by_age)
        self.immunity = Immunity(parameters.immunity_half_life_days, streams)
        self.vaccination = Vaccination(town, streams)
        self.transmission = AirborneTransmission(town, susceptibility, parameters.dose_factors)
        self.town_days = TownDays(town, parameters.min_duration_s)

        self._days_to_intensive_care = (
            by_age.hospital.admission_to_intensive_care_d if by_age else 0
        )
        self._first_shedding_day = int(np.argmax(parameters.relative_shedding > 0))
        self._last_shedding_day = len(parameters.relative_shedding) - 1
        self._immune_share = np.array(parameters.immune_share)
        quanta_per_h = np.append(parameters.peak_quanta_per_h * parameters.relative_shedding, 0)
        self._quanta_per_h = np.outer([1, disease.asymptomatic_infectious_factor], quanta_per_h)

    @override
    def initial_state(self) -> AirborneState:
        """Return the town with its immune share, which never includes the index cases."""
        state = AirborneState(
            people=People.all_susceptible(self.people),
            records=HealthRecords.empty(self.people),
            diary=Diary.empty(self.people),
            immunity=ImmunityState.naive(self.people),
            triggers=TriggerState.initial(),
            relative_infectiousness=np.zeros(self.people),
            aerosol_sources=room_air.no_sources(),
            intensive_care_from_day=np.full(self.people, NEVER, np.int16),
            earlier_isolations=np.empty(0, _ISOLATION),
        )
        lot = uniform(self.streams.key("immune", 0), np.arange(self.people))
        is_immune = lot < self._immune_share[self.age_group]
        is_immune[self.index_cases] = False
        immune = np.flatnonzero(is_immune)
        state.people.set_stage(immune, RECOVERED)
        self.immunity.recover(state.immunity, state.people, immune, day=0)
        return state

    @override
    def infect_from_outside(
        self, state: AirborneState, today: Today, people: IntArray, strain: int = FIRST_STRAIN
    ) -> Infections:
        infections = Infections.from_outside(people, today.day, strain)
        self._infect(state, today, infections)
        return infections

    @override
    def progress_disease(self, state: AirborneState, today: Today) -> None:
        people = state.people
        due = people.due_on(today.day)
        if len(due):
            strains = today.conditions.strains
            severity = self.immunity.severity(state.immunity, due, strains, today.day)
            self.natural_history.advance(people, due, today.day, severity)
            recovered = people.in_stage(due, RECOVERED)
            self.immunity.recover(state.immunity, people, recovered, today.day)
            self.note_new_stages(people, due, today)
        if people.has_patients:
            self._fill_intensive_care(state, today)

    @override
    def choose_policies(self, state: AirborneState, today: Today) -> None:
        today.policies = policies_in_force(
            today.conditions.policies,
            state.triggers,
            day=today.day,
            onsets=len(today.onsets),
            people=self.people,
        )
        today.record.policies_in_force = len(today.policies)

    @override
    def update_immunity(self, state: AirborneState, today: Today) -> None:
        today.record.vaccine_doses = self.vaccination.vaccinate(
            state.immunity.vaccines, state.people, today.policies, today.day
        )
        self.immunity.wane(state.immunity, state.people, today.day)
        strains = today.conditions.strains
        self.immunity.update_susceptibility(state.immunity, state.people, strains, today.day)

    @override
    def import_infections(self, state: AirborneState, today: Today) -> list[Infections]:
        """Infect those who meet the first strain outside, and the first cases of a later one."""
        susceptible_to = state.immunity.susceptible_to_strain
        exposed = {FIRST_STRAIN: self.exposed_outside(today)}
        for number, strain in enumerate(today.conditions.strains, start=1):
            if strain.day == today.day:
                candidates = np.flatnonzero(susceptible_to[number])
                lot = uniform(self.streams.key("arrives", number), candidates)
                exposed[number] = candidates[np.argsort(lot)[: strain.cases]]

        batches = []
        for number, people in exposed.items():
            infected = people[susceptible_to[number, people]]
            if len(infected):
                batches.append(self.infect_from_outside(state, today, infected, number))
        return batches

    @override
    def transmit(
        self, state: AirborneState, today: Today, window: Window, weights: FloatArray
    ) -> list[Infections]:
        has_virus = len(state.people.infected) or len(state.aerosol_sources)
        # Without virus, a window matters only for the policies' costs and for the diary.
        if not (has_virus or today.policies or today.conditions.measures.memory_days):
            return []
        exposure = self.town_days.exposure(window, today.policies)
        today.record.venue_costs = exposure.costs
        rooms.remember_contacts(state, today, exposure.window)
        if not has_virus:
            return []

        key = self.streams.key("doses", window.index)
        emitters = self.emitters(state, today, exposure)
        emitters = self.transmission.that_may_infect(emitters, exposure, weights, key)
        if not (len(emitters.sources) or len(emitters.cases)):
            return []
        doses = self.doses(state, emitters, exposure)
        doses = self.transmission.infecting(doses, exposure, weights, state.immunity, key)

        strain = state.immunity.strain[doses.source]
        location = state.people.location
        infections = self.transmission.as_infections(doses, exposure, location, strain, today.day)
        self._infect(state, today, infections)
        return [infections]

    @override
    def census(self, state: AirborneState, day: int) -> IntArray:
        susceptible, infected, in_hospital, recovered, dead = state.people.census.tolist()
        latent = past_shedding = 0
        if infected:
            latent, past_shedding = map(len, self._not_shedding(state.people, day))
        shedding = infected - latent - past_shedding
        removed = recovered + past_shedding
        return np.array([susceptible, latent, shedding, in_hospital, removed, dead])

    @override
    def roles(self, state: AirborneState, day: int) -> IntArray:
        roles = state.people.roles()
        roles[np.concatenate(self._not_shedding(state.people, day))] = NOT_COUNTED
        return roles

    @override
    def isolations(self, state: AirborneState) -> Isolations:
        earlier = state.earlier_isolations
        latest = super().isolations(state)
        return Isolations(
            person=np.concatenate([earlier["person"], latest.person]),
            time_d=np.concatenate([earlier["day"], latest.time_d]),
        )

    def emitters(self, state: AirborneState, today: Today, exposure: WindowExposure) -> Emitters:
        """Return all that gives off virus. A day's first window also lists the cases' stays."""
        people = state.people
        infected = people.infected
        quanta_per_h = people.infectiousness(infected, self._quanta_per_h, today.day)
        quanta_per_h *= state.relative_infectiousness[infected]
        sheds = quanta_per_h > 0
        cases = infected[sheds]
        quanta_per_h = quanta_per_h[sheds]
        if exposure.window.starts_day:
            state.aerosol_sources = room_air.sources_of_day(
                exposure.occupancy, cases, quanta_per_h, people.location, state.aerosol_sources
            )
        return Emitters(state.aerosol_sources, cases, quanta_per_h)

    def doses(self, state: AirborneState, emitters: Emitters, exposure: WindowExposure) -> Doses:
        """List the doses that some emitters give to those who can catch any strain."""
        is_susceptible = state.immunity.susceptible_to_any
        return self.transmission.doses(emitters, exposure, state.people.location, is_susceptible)

    def _not_shedding(self, people: People, day: int) -> tuple[IntArray, IntArray]:
        """Return the infected outside hospital who do not shed yet, and those who have stopped."""
        infected = people.infected[people.stage[people.infected] != ADMITTED]
        days_since_infection = day - people.infection_day[infected]
        latent = infected[days_since_infection < self._first_shedding_day]
        past_shedding = infected[days_since_infection > self._last_shedding_day]
        return latent, past_shedding

    def _fill_intensive_care(self, state: AirborneState, today: Today) -> None:
        """Decide which of the morning's admissions will need it, and count the beds in use."""
        if len(today.admitted):
            needs_it = self.natural_history.needs_intensive_care(state.people, today.admitted)
            from_day = np.where(needs_it, today.day + self._days_to_intensive_care, NEVER)
            state.intensive_care_from_day[today.admitted] = from_day
        patients = state.people.in_stage(state.people.infected, ADMITTED)
        in_intensive_care = patients[state.intensive_care_from_day[patients] <= today.day]
        today.record.counts.intensive_care_beds += self.count_by_age(in_intensive_care)

    def _infect(self, state: AirborneState, today: Today, infections: Infections) -> None:
        if not len(infections):
            return
        assert infections.strain is not None
        infectees = infections.infectee
        _close_earlier_infections(state, infectees)
        self.natural_history.infect(state.people, infectees, today.day)
        state.immunity.infect(infectees, infections.strain)

        lot = uniform(self.streams.key("own factor", 0), state.people.infection_ids(infectees))
        own_factor = gammaincinv(DISPERSION, lot) / DISPERSION
        of_strain = np.array([1.0, *(strain.transmission for strain in today.conditions.strains)])
        state.relative_infectiousness[infectees] = own_factor * of_strain[infections.strain]


def _close_earlier_infections(state: AirborneState, infectees: IntArray) -> None:
    """Let those who are infected again be diagnosed and isolated anew."""
    state.records.is_diagnosed[infectees] = False
    first_isolated_day = state.people.first_isolated_day
    isolated_before = infectees[first_isolated_day[infectees] != NEVER]
    if len(isolated_before):
        rows = np.empty(len(isolated_before), _ISOLATION)
        rows["person"] = isolated_before
        rows["day"] = first_isolated_day[isolated_before]
        state.earlier_isolations = np.concatenate([state.earlier_isolations, rows])
        first_isolated_day[isolated_before] = NEVER
