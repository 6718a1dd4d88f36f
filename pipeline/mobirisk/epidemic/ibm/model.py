"""The individual-based model of Hinch et al., put together from its parts.

`individual/` has the natural history, and the testing and tracing. `risk_of_contact.py` has the
equation of transmission, and `routes.py` the contacts to which it applies. Recovery gives lifelong
immunity.
"""

from collections.abc import Mapping, Sequence

import numpy as np
from typing_extensions import override

from mobirisk.arrays import Bytes, FloatArray, IntArray
from mobirisk.config.settings.ibm import AGES, Source
from mobirisk.epidemic.ibm.meetings import LAYERS, DailyMeetings
from mobirisk.epidemic.ibm.networks import ContactNetworks
from mobirisk.epidemic.ibm.risk_of_contact import RiskOfContact, mean_daily_contacts
from mobirisk.epidemic.ibm.routes import CloseContactRoute, NetworkRoute, Route, StreetRoute
from mobirisk.epidemic.individual.delays import gamma_mass
from mobirisk.epidemic.individual.diary import Diary
from mobirisk.epidemic.individual.model import IndividualModel, IndividualState
from mobirisk.epidemic.individual.natural_history import NaturalHistory
from mobirisk.epidemic.individual.people import Households, People
from mobirisk.epidemic.individual.ranked import Ranking
from mobirisk.epidemic.individual.ranking_by_tracing import RankingByTracing, rankings_for
from mobirisk.epidemic.individual.records import HealthRecords
from mobirisk.epidemic.individual.response import TestTraceIsolate
from mobirisk.epidemic.individual.testing import first_detectable_day
from mobirisk.epidemic.infections import Infections
from mobirisk.epidemic.model import Today
from mobirisk.epidemic.streams import Streams
from mobirisk.epidemic.windows import Window
from mobirisk.population.indoors import IndoorWorld

# The days of the infectiousness curve that tests and their ranking take into account.
_CURVE_DAYS = 30


class Ibm(IndividualModel[IndividualState]):
    """In each window its routes act in order, and each sees the infections of those before it."""

    layers = LAYERS

    def __init__(
        self,
        parameters: Source,
        *,
        age_group: Bytes,
        routes: Sequence[Route],
        response: TestTraceIsolate,
        streams: Streams,
    ) -> None:
        super().__init__(
            age_group=age_group,
            natural_history=NaturalHistory.of_source(parameters, age_group, streams),
            response=response,
            index_cases=parameters.n_seed_infection,
            streams=streams,
        )
        self.routes = routes

    @override
    def initial_state(self) -> IndividualState:
        return IndividualState(
            people=People.all_susceptible(self.people),
            records=HealthRecords.empty(self.people),
            diary=Diary.empty(self.people),
        )

    @override
    def infect_from_outside(
        self, state: IndividualState, today: Today, people: IntArray
    ) -> Infections:
        self.natural_history.infect(state.people, people, today.day)
        return Infections.from_outside(people, today.day)

    @override
    def progress_disease(self, state: IndividualState, today: Today) -> None:
        due = state.people.due_on(today.day)
        if len(due):
            self.natural_history.advance(state.people, due, today.day)
            self.note_new_stages(state.people, due, today)

    @override
    def roles_of(self, state: IndividualState, day: int, people: IntArray) -> IntArray:
        return state.people.roles(people)

    @override
    def transmit(
        self, state: IndividualState, today: Today, window: Window, weights: FloatArray
    ) -> list[Infections]:
        batches = []
        for route in self.routes:
            if infections := route.infections(state, today, window, weights):
                self.natural_history.infect(state.people, infections.infectee, today.day)
                batches.append(infections)
        return batches


def on_networks(
    parameters: Source, networks: ContactNetworks, streams: Streams, street_contacts: float = 0
) -> Ibm:
    """Return the model on its own networks, with any street contacts that a window brings.

    `street_contacts` is the mean number of those that a person has in a day.
    """
    age_group = networks.age_group
    meetings = DailyMeetings(networks, parameters.daily_fraction_work, streams)
    mean_contacts = mean_daily_contacts(networks, parameters.daily_fraction_work, street_contacts)
    risk = RiskOfContact.of(parameters, mean_contacts)
    routes: list[Route] = [
        StreetRoute(meetings, risk, age_group, streams),
        NetworkRoute(meetings, risk, streams),
    ]
    response = TestTraceIsolate(
        households=networks.households,
        age_group=age_group,
        rankings=_rankings(parameters),
        detectable_from_day=first_detectable_day(_infectiousness(parameters)),
        streams=streams,
        replay_day=meetings.contacts_of,
    )
    return Ibm(parameters, age_group=age_group, routes=routes, response=response, streams=streams)


def in_rooms(parameters: Source, town: IndoorWorld, streams: Streams, contacts: float) -> Ibm:
    """Return the model on a town's close contacts, of which a person has `contacts` a day."""
    age_group = town.age_group
    risk = RiskOfContact.of(parameters, np.full(len(AGES), contacts))
    routes = [CloseContactRoute(risk, age_group, streams)]
    response = TestTraceIsolate(
        households=Households.from_numbers(town.household),
        age_group=age_group,
        rankings=_rankings(parameters),
        detectable_from_day=first_detectable_day(_infectiousness(parameters)),
        streams=streams,
    )
    return Ibm(parameters, age_group=age_group, routes=routes, response=response, streams=streams)


def _infectiousness(parameters: Source) -> FloatArray:
    """Return the curve by the days since infection."""
    return gamma_mass(
        parameters.mean_infectious_period, parameters.sd_infectious_period, _CURVE_DAYS
    )


def _rankings(parameters: Source) -> Mapping[str, Ranking]:
    """Return the rankings for tests of a team that knows the model's parameters."""
    by_tracing = RankingByTracing(
        disease=parameters,
        infectiousness=_infectiousness(parameters),
        r0=parameters.infectious_rate,
        casual_weight=1,
    )
    return rankings_for(by_tracing)
