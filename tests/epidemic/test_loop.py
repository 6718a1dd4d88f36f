"""What every model must do in the one loop: branch, resume, and obey the day's conditions."""

import functools
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from kit import epidemics, rooms
from kit.epidemics import STREAMS
from mobirisk.config.settings.epidemic import EpidemicSettings, TracedSirRates
from mobirisk.config.settings.ibm import Source
from mobirisk.config.settings.policies import Policy, Strain
from mobirisk.config.settings.seir import SeirSettings
from mobirisk.epidemic.airborne.model import Airborne
from mobirisk.epidemic.conditions import Conditions, DailySeries
from mobirisk.epidemic.ibm.model import in_rooms, on_networks
from mobirisk.epidemic.ibm.networks import build_networks
from mobirisk.epidemic.loop import Simulator
from mobirisk.epidemic.seir.stochastic import Seir
from mobirisk.epidemic.seir.traits import Traits
from mobirisk.epidemic.spec import Demography
from mobirisk.epidemic.state import from_arrays, to_arrays
from mobirisk.epidemic.traced_sir.model import TracedSir

PEOPLE = 300
DAYS = 20
MODELS = ("traced_sir", "seir", "ibm", "ibm in rooms", "airborne")
TABLES = ("curves", "transmissions", "isolations", "daily", "policy_costs")
EVERYTHING = Conditions(
    policies=[
        Policy(action="mask", start=12, end=17),
        Policy(action="cap", share=0.5, start=3, start_above=1500, end_below=1000),
        Policy(action="vaccinate", doses_per_day=3.5, delay_days=1, start=8),
    ],
    measures=epidemics.measures(
        self_isolation={"share": 0.7, "start": 5},
        testing={"start": 7},
        household={"share": 0.5, "start": 6, "end": 15},
        app={"uptake": 0.6, "start": 13},
        manual={"capacity_per_day": 2, "start": 16},
        quarantine={"diary_days": 3},
        contact_changes=[{"layer": "work", "share": 0.5, "start": 9, "end": 14}],
    ),
    strains=[Strain(name="second", day=10, cases=3, escape=0.5)],
    imported_per_day=DailySeries([0] * 8 + [2, 2, 0.5]),
    transmission_factor=DailySeries([1] * 11 + [0.7]),
)


@functools.cache
def simulator(name):
    halls = np.arange(PEOPLE) // 3 % 6
    visits = np.c_[halls, np.full(PEOPLE, 11), np.full(PEOPLE, 14)]
    town, stays = rooms.halls(PEOPLE, visits, count=6, household_size=3, sample=0.5)
    day = rooms.repeating(town, stays, close=True, per_day=2)
    disease = Source(n_seed_infection=20, infectious_rate=4)
    if name == "traced_sir":
        rates = TracedSirRates.of(EpidemicSettings(b=0.05, first_infected=20))
        return Simulator(TracedSir(PEOPLE, rates, STREAMS), **day)
    if name == "seir":
        alike = Traits(np.ones(PEOPLE), np.ones(PEOPLE))
        return Simulator(Seir(alike, SeirSettings(exposure_per_hour=0.2), 20, STREAMS), **day)
    if name == "ibm":
        demography = Demography([1, 3, 1], [3, 4, 2, 2])
        networks = build_networks(PEOPLE, disease, demography, seed=1, has_random_layer=True)
        return Simulator(on_networks(disease, networks, STREAMS))
    if name == "ibm in rooms":
        return Simulator(in_rooms(disease, town, STREAMS, contacts=8), **day)
    parameters = rooms.parameters(quanta=[0, 0, 3, 5, 5, 3, 1], cases=20)
    return Simulator(Airborne(town, parameters, STREAMS), **day)


def run(name, conditions, days=DAYS):
    own = simulator(name)
    return own.advance(own.initial_state(), range(days), conditions)[1]


@functools.cache
def whole(name):
    return run(name, EVERYTHING)


@pytest.mark.parametrize("name", MODELS)
def test_stored_pieces_that_know_only_their_own_past_give_the_whole(name):
    own = simulator(name)
    state = own.initial_state()
    pieces = []
    for start in range(0, DAYS, 4):
        state = from_arrays(own.initial_state(), to_arrays(state))
        known = Conditions.from_json(EVERYTHING.before(start + 4).to_json())
        state, outputs = own.advance(state, range(start, start + 4), known)
        pieces.append(outputs.tables(TABLES))
    for table, expected in whole(name).tables(TABLES).items():
        joined = pd.concat([piece[table] for piece in pieces], ignore_index=True)
        pd.testing.assert_frame_equal(joined, expected, check_exact=True)
    assert outputs.summary == whole(name).summary
    assert outputs.summary.infected > 60


def test_conditions_that_differ_only_later_have_the_same_past():
    later = replace(
        EVERYTHING,
        policies=[*EVERYTHING.policies, Policy(action="close", start=8)],
        measures=replace(EVERYTHING.measures, manual=epidemics.measures().manual),
        transmission_factor=DailySeries([1] * 8 + [3]),
    )
    assert later.before(8).to_json() == EVERYTHING.before(8).to_json()
    assert later.before(9).to_json() != EVERYTHING.before(9).to_json()


@pytest.mark.parametrize("name", MODELS)
def test_a_checkpoint_is_left_unchanged_so_that_futures_can_branch_from_it(name):
    own = simulator(name)
    checkpoint, _ = own.advance(own.initial_state(), range(6), EVERYTHING)
    before = {key: values.copy() for key, values in to_arrays(checkpoint).items()}
    stopped = replace(EVERYTHING, transmission_factor=DailySeries([0]))
    _, nothing_spreads = own.advance(checkpoint, range(6, 8), stopped)
    _, goes_on = own.advance(checkpoint, range(6, DAYS), EVERYTHING)
    np.testing.assert_equal(to_arrays(checkpoint), before)
    assert not nothing_spreads.infections.any()
    assert goes_on.infections.tolist() == whole(name).infections[6:].tolist()
    with pytest.raises(ValueError, match="day 6"):
        own.advance(checkpoint, range(7, 9), EVERYTHING)


@pytest.mark.parametrize("name", MODELS)
def test_every_model_gives_the_same_outputs_and_they_agree_with_each_other(name):
    outputs = whole(name)
    by_day = np.bincount(outputs.transmissions()["time_d"].astype(int), minlength=DAYS)
    assert outputs.infections.tolist() == by_day.tolist()
    assert 0 < outputs.cases.sum() < outputs.infections.sum() == outputs.summary.infected
    assert outputs.deaths.sum() <= outputs.admissions.sum() <= outputs.cases.sum()
    curves = outputs.curves().pivot(index="day", columns="compartment", values="people")
    assert curves.sum(axis=1).tolist() == [PEOPLE] * (DAYS + 1)
    assert (outputs.summary.peak, outputs.summary.peak_day) == (
        curves["I"].max(),
        curves["I"].idxmax(),
    )


@pytest.mark.parametrize("name", MODELS)
def test_imports_reach_the_susceptible_at_the_days_rate(name):
    only_imports = Conditions(
        imported_per_day=DailySeries([0, 0, 150, 0]), transmission_factor=DailySeries([0])
    )
    infections = run(name, only_imports, days=4).infections
    assert infections.tolist() == [20, 0, pytest.approx(140, abs=25), 0]


@pytest.mark.parametrize("name", ["traced_sir", "seir", "ibm in rooms", "airborne"])
def test_one_weight_in_every_cell_is_a_factor_on_transmission(name):
    weighted = run(
        name, Conditions(risk_weights=lambda window, _: (window, np.array([2.0, 1]))), days=8
    )
    scaled = run(name, Conditions(transmission_factor=DailySeries([2])), days=8)
    pd.testing.assert_frame_equal(weighted.transmissions(), scaled.transmissions())
    assert scaled.infections.sum() > run(name, Conditions(), days=8).infections.sum()


def test_the_observer_counts_the_contacts_of_the_susceptible_with_the_infectious():
    seen = []
    own = replace(simulator("seir"), observe=lambda *counts: seen.append(counts))
    own.advance(own.initial_state(), range(1), Conditions())
    first = own.contacts(0)[0]
    infectious_ends = np.isin([first.a, first.b], own.model.index_cases).sum(axis=0)
    assert [index for index, _, _ in seen] == [0, 1]
    assert seen[0][1].tolist() == [np.sum(infectious_ends == 1)]


def test_a_model_without_rooms_puts_its_infections_in_a_room_that_the_pair_shared():
    own = simulator("seir")
    cases = whole("seir").transmissions().query("layer != 'seed'")
    shared = {
        (a, b, room) for w in own.contacts(0) for a, b, room in zip(w.a, w.b, w.room, strict=True)
    }
    assert {(*sorted((c.infector, c.infectee)), c.venue) for c in cases.itertuples()} <= shared
    assert set(cases["layer"]) == {"household", "leisure"}
