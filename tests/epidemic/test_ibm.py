import functools

import numpy as np
import pandas as pd
import pytest
from scipy import sparse, stats
from scipy.sparse.csgraph import shortest_path

import mobirisk
from kit import epidemics, towns
from kit.networks import window
from mobirisk import InputError
from mobirisk.analysis.generations import with_generations
from mobirisk.config.keys import KEYS
from mobirisk.config.settings.ibm import AGES, IbmSettings, Source
from mobirisk.epidemic.conditions import Conditions
from mobirisk.epidemic.ibm.meetings import (
    HOUSEHOLD,
    RANDOM,
    WORK,
    DailyMeetings,
    _list_contacts,
    paired_stubs,
)
from mobirisk.epidemic.ibm.model import on_networks
from mobirisk.epidemic.ibm.networks import (
    AGE_GROUP,
    FIRST_COLLEAGUE,
    FIRST_HOUSEMATE,
    FIRST_STUB,
    NETWORK,
    ContactNetworks,
    build_networks,
)
from mobirisk.epidemic.individual import people as stages
from mobirisk.epidemic.individual.delays import whole_day_cdf
from mobirisk.epidemic.individual.natural_history import NaturalHistory
from mobirisk.epidemic.individual.records import AS_CONTACT, FOR_SYMPTOMS
from mobirisk.epidemic.loop import Simulator
from mobirisk.epidemic.spec import Demography
from mobirisk.epidemic.streams import Streams
from mobirisk.population.households import ADULT, CHILD, ELDERLY, form_households
from mobirisk.stages import simulation

UK = {"ages": [14.05, 40.22, 10.04], "households": [8198, 9609, 4287, 3881, 1254, 596]}


@functools.cache
def uk_town(people=40_000):
    return build_networks(people, Source(), Demography(**UK), seed=1, has_random_layer=True)


def model_and_conditions(town, realisation=0, street_contacts=0, **settings):
    parameters = Source.of(IbmSettings(**settings))
    model = on_networks(parameters, town, Streams(1, realisation), street_contacts)
    return model, Conditions(measures=epidemics.measures(**settings))


def simulate(days, **settings):
    model, conditions = model_and_conditions(uk_town(), **settings)
    return epidemics.simulate(model, days, conditions).outputs


def first_days_contacts(people=40_000, location=stages.FREE, **settings):
    meetings = DailyMeetings(uk_town(people), 0.5, epidemics.STREAMS)
    location = np.broadcast_to(location, people).astype(np.uint8)
    rules = meetings.rules(0, location, epidemics.measures(**settings))
    columns = _list_contacts(uk_town(people), rules, np.arange(people))
    return pd.DataFrame(np.column_stack(columns), columns=["person", "other", "layer"])


@pytest.mark.parametrize("people", [1000, 4321, 100_000])
def test_ages_and_households_match_the_tables_and_obey_the_rules(people):
    age, sizes = form_households(people, UK["ages"], UK["households"], seed=1)
    assert np.bincount(age) / people == pytest.approx(np.divide(UK["ages"], 64.31), abs=0.01)
    assert np.bincount(sizes)[1:] / len(sizes) == pytest.approx(
        np.divide(UK["households"], 27_825), abs=0.01
    )
    homes = pd.crosstab(np.repeat(np.arange(len(sizes)), sizes), age)
    old = homes[homes[ELDERLY] > 0]
    assert (old[ELDERLY].max(), old[ADULT].max(), old[CHILD].max()) == (2, 0, 0)
    assert set(homes[ADULT][homes[CHILD] > 0]) == {2}


def test_daily_contacts_by_age_and_layer():
    met, person = first_days_contacts(), uk_town().person
    age = person[:-1, AGE_GROUP]
    assert np.bincount(age[met["person"]]) / np.bincount(age) == pytest.approx(
        [15, 13, 7], rel=0.15
    )
    assert set(zip(met["person"], met["other"], strict=True)) == set(
        zip(met["other"], met["person"], strict=True)
    )
    layer = dict(list(met.groupby("layer")))
    random = pd.Series(np.bincount(layer[RANDOM]["person"], minlength=len(age))).groupby(age)
    assert random.mean().tolist() == pytest.approx([2, 4, 3], rel=0.04)
    assert random.std().tolist() == pytest.approx([2, 4, 3], rel=0.06)
    network = person[:-1, NETWORK]
    assert np.bincount(network[layer[WORK]["person"]]) / np.bincount(network) == pytest.approx(
        [10, 7, 3], rel=0.02
    )
    assert pd.Series(age == ADULT).groupby(network).mean().tolist() == pytest.approx(
        [0.2, 1, 0.2], abs=0.001
    )
    sizes = np.bincount(person[:-1, FIRST_HOUSEMATE])
    assert len(layer[HOUSEHOLD]) == (sizes * (sizes - 1)).sum()


@pytest.mark.parametrize(("network", "degree"), [(CHILD, 20), (ADULT, 14), (ELDERLY, 6)])
def test_work_networks_are_small_worlds_unrelated_to_households(network, degree):
    person, colleague, _ = uk_town(5000)
    owner = np.repeat(np.arange(5000), np.diff(person[:, FIRST_COLLEAGUE]))
    members = np.flatnonzero(person[:-1, NETWORK] == network)
    links = sparse.csr_array((np.ones(len(owner)), (owner, colleague)))[members][:, members].sign()
    degrees = links.sum(axis=1)
    clustering = (links @ links).multiply(links).sum() / (degrees @ (degrees - 1))
    # Barrat and Weigt's clustering for a rewired ring; a ring's own paths would be n/2k long.
    assert clustering == pytest.approx(3 * (degree - 2) / (4 * (degree - 1)) * 0.9**3, rel=0.08)
    mean_path = shortest_path(links, unweighted=True, indices=range(40)).mean()
    assert mean_path < 1.8 * np.log(len(members)) / np.log(degree)
    assert (person[owner, FIRST_HOUSEMATE] == person[colleague, FIRST_HOUSEMATE]).mean() < 0.002


@pytest.mark.parametrize("stubs", [2, 7, 100, 1025])
def test_the_shuffle_pairs_stubs_afresh_and_evenly(stubs):
    partner = paired_stubs(np.arange(stubs), stubs, 5)
    paired = np.flatnonzero(partner >= 0)
    assert (len(paired), (partner[partner[paired]] == paired).all()) == (stubs // 2 * 2, True)
    if stubs == 100:
        keys = np.random.default_rng(0).integers(-(2**62), 2**62, 5000)
        partners = [paired_stubs(np.array([0]), stubs, key)[0] for key in keys]
        assert stats.chisquare(np.bincount(partners)[1:]).pvalue > 0.001


@pytest.mark.parametrize("age", range(3))
@pytest.mark.parametrize(
    ("phase", "following", "shares", "mean", "sd"),
    [
        (stages.PRESYMPTOMATIC, stages.SYMPTOMATIC, [1, 1, 1], 5.5, 2.5),
        (stages.ASYMPTOMATIC, stages.RECOVERED, [1, 1, 1], 15, 5),
        (stages.SYMPTOMATIC, stages.ADMITTED, [0.15, 0.15, 0.25], 1.6, 0.49),
        (stages.SYMPTOMATIC, stages.RECOVERED, [0.85, 0.85, 0.75], 12, 5),
        (stages.ADMITTED, stages.DEAD, [0.01, 0.04, 0.25], 12, 5),
        (stages.ADMITTED, stages.RECOVERED, [0.99, 0.96, 0.75], 12, 5),
    ],
)
def test_each_branch_and_wait_matches_its_table(age, phase, following, shares, mean, sd):
    n = 200_000
    history = NaturalHistory.of_source(Source(), np.full(n, age, np.uint8), epidemics.STREAMS)
    people = stages.People.all_susceptible(n)
    history.infect(people, np.arange(n), day=0)
    assert (people.stage == stages.ASYMPTOMATIC).mean() == pytest.approx(0.2, abs=0.004)
    people.next_stage[:] = phase
    history.advance(people, np.arange(n), day=7)
    wait = people.next_stage_day[people.next_stage == following] - 7
    assert len(wait) / n == pytest.approx(shares[age], abs=0.004)
    assert wait.mean() == pytest.approx(mean, abs=4 * sd / np.sqrt(len(wait)))
    assert (wait.min() >= 1, wait.std()) == (True, pytest.approx(sd, rel=0.06))


@pytest.mark.parametrize(("mean", "sd"), [(5.5, 2.5), (1.3, 2), (12, 0.2), (60, 40)])
def test_rounding_to_days_keeps_the_mean(mean, sd):
    assert (1 - whole_day_cdf(mean, sd)).sum() == pytest.approx(mean)


def test_the_simulated_course_gives_the_deaths_and_bed_days_of_the_tables():
    tables = simulate(90, n_seed_infection=40_000).tables(["daily", "curves"])
    by_age = tables["daily"].groupby("age", sort=False).sum()
    admitted = by_age["infections"].to_numpy() * 0.8 * [0.15, 0.15, 0.25]
    assert by_age["hospital_beds"].to_numpy() == pytest.approx(12 * admitted, rel=0.1)
    assert by_age["deaths"].sum() == pytest.approx(admitted @ [0.01, 0.04, 0.25], rel=0.15)
    census = tables["curves"].pivot(index="day", columns="compartment", values="people")
    assert (set(census.sum(axis=1)), census["D"].iloc[-1]) == ({40_000}, by_age["deaths"].sum())
    assert census["H"][:-1].sum() == by_age["hospital_beds"].sum()


def test_a_first_case_infects_as_many_as_the_formula_implies_after_about_six_days():
    """With no hospital and a late recovery, each link's chance follows from the formula alone."""
    plain = {f"hospitalised_fraction_{age}": 0 for age in AGES} | {
        "mean_time_to_recover": 40,
        "mean_asymptomatic_to_recover": 40,
    }
    runs = [
        simulate(16, realisation=r, n_seed_infection=40, **plain).transmissions() for r in range(80)
    ]
    cases = with_generations(
        pd.concat([run.assign(realisation=r) for r, run in enumerate(runs)], ignore_index=True)
    )
    seeds = cases[cases["layer"] == "seed"]

    met, age = first_days_contacts(), uk_town().person[:-1, AGE_GROUP]
    mean_contacts, target = np.bincount(age[met["person"]]) / np.bincount(age), age[met["other"]]
    daily = np.outer(
        (2.5 * np.array([0.1, 1, 1.7]) / mean_contacts),
        np.diff(stats.gamma.cdf(range(17), 9, scale=2 / 3)),
    )
    expected = 0
    for share, factor in ((0.8, 1), (0.2, 0.25)):
        # A housemate is met daily, a colleague on half of the days, and a stranger once.
        by_layer = {
            HOUSEHOLD: 1 - (1 - factor * daily).prod(1),
            WORK: 2 - 2 * (1 - factor * daily / 2).prod(1),
            RANDOM: factor * daily.sum(1),
        }
        expected += (
            share
            * sum(chance[target[met["layer"] == k]].sum() for k, chance in by_layer.items())
            / len(age)
        )
    # A few of their contacts are taken by the next generation first.
    assert seeds["offspring"].mean() == pytest.approx(
        expected, abs=3 * seeds["offspring"].sem() + 0.02
    )
    assert cases["generation_d"][cases["parent"].isin(seeds.index)].mean() == pytest.approx(
        6.25, abs=0.35
    )


def hamlet():
    """Homes {0, 1}, {2}, {3}, {4}, {5}. Colleagues 0–2, 0–3 and 3–4. 0 and 5 meet at random."""
    person = np.zeros((7, 6), np.int32)
    person[:6, :2] = [(0, 2), (0, 2), (2, 1), (3, 1), (4, 1), (5, 1)]
    person[:, FIRST_COLLEAGUE], person[:, FIRST_STUB] = [0, 2, 2, 3, 5, 6, 6], [0, 1, 1, 1, 1, 1, 2]
    person[:, [AGE_GROUP, NETWORK]] = ADULT
    return ContactNetworks(
        person, np.array([2, 3, 0, 0, 4, 3], np.int32), np.array([0, 5], np.int32)
    )


@pytest.mark.parametrize(
    ("settings", "away", "traced"),
    [
        ({"app": {"uptake": 1}}, (), {1, 2, 3, 5}),
        ({"app": {"uptake": 1}}, range(3, 10), {1, 2, 5}),
        ({"app": {"uptake": 1}}, range(4, 10), {1, 2, 3, 5}),
        (
            {
                "app": {"uptake": 1},
                "contact_changes": [{"layer": "random", "share": 0, "start": 3}],
            },
            (),
            {1, 2, 3},
        ),
        ({"app": {"uptake": 1, "uptake_adult": 0, "uptake_child": 1}}, (), set()),
        (
            {"manual": {"capacity_per_day": 1, "delay_days": 0, "recall": 1, "recall_random": 0}},
            (),
            {1, 2, 3},
        ),
    ],
)
def test_tracing_reaches_exactly_the_diarys_contacts(settings, away, traced):
    """Person 0 is admitted on day 10, so the diary holds days 3 to 9. Person 3 may be away."""
    model, conditions = model_and_conditions(
        hamlet(), infectious_rate=0, daily_fraction_work=1, n_seed_infection=1, **settings
    )
    model.index_cases = np.array([0])
    simulator = Simulator(model)
    state = simulator.initial_state()
    for day in range(11):
        assert not state.model.records.quarantine_end_day[AS_CONTACT].any()
        state.model.records.set_quarantine(np.array([3]), FOR_SYMPTOMS, (day + 1) * (day in away))
        state.model.people.next_stage[0] = stages.ADMITTED
        state.model.people.next_stage_day[0] = 10
        state, _ = simulator.advance(state, range(day, day + 1), conditions)
    end_day = state.model.records.quarantine_end_day[AS_CONTACT]
    assert set(np.flatnonzero(end_day == 10 + 14)) == traced


def test_quarantine_keeps_the_household_and_a_share_of_strangers_and_a_lockdown_its_own_share():
    def by_layer(**options):
        return np.bincount(first_days_contacts(5000, **options)["layer"], minlength=4)[1:]

    usual = by_layer()
    at_home = by_layer(location=stages.AT_HOME, quarantine={"random_share": 0.6})
    assert at_home / usual == pytest.approx([1, 0, 0.36], abs=0.02)
    in_hospital = by_layer(location=stages.IN_HOSPITAL, hospital={"random_share": 0.5})
    assert in_hospital / usual == pytest.approx([0, 0, 0.25], abs=0.02)
    halved = [{"layer": layer, "share": 0.5} for layer in ("household", "work", "random")]
    assert by_layer(contact_changes=halved) / usual == pytest.approx([0.5] * 3, abs=0.03)


def test_a_street_contact_infects_with_the_formulas_chance_in_its_cell():
    """Each of 3,000 adults who live alone meets one case on day 5 of its infection."""
    person = np.zeros((6001, 6), np.int32)
    person[:, :2] = np.c_[np.arange(6001), np.ones(6001)]
    person[:, AGE_GROUP] = ADULT
    town = ContactNetworks(person, np.empty(0, np.int32), np.empty(0, np.int32))
    lockdown = [{"layer": "street", "share": 0.8}]
    model, conditions = model_and_conditions(
        town, street_contacts=2, fraction_asymptomatic=0, contact_changes=lockdown
    )
    state = model.initial_state()
    model.infect_from_outside(state, epidemics.today(), np.arange(3000))
    met = window(10, range(3000), range(3000, 6000))
    today = epidemics.today(5, measures=conditions.measures)
    (infections,) = model.transmit(state, today, met, np.array([3.0, 1.0]))
    mass = np.diff(stats.gamma.cdf([4, 5], 9, scale=2 / 3))[0]
    assert len(infections) / 3000 == pytest.approx(0.8 * 3 * 2.5 * mass / 2, abs=0.03)
    assert set(infections.infectee - infections.infector) == {3000}


def test_a_negative_test_releases_after_two_days_and_a_positive_stays_fourteen_more():
    healthy = simulate(
        40, infectious_rate=0, fraction_asymptomatic=1, self_isolation={"share": 0.5}
    )
    daily = healthy.daily().query("day >= 20")
    assert daily["tests"].sum() == pytest.approx(20 * 40_000 * 0.002 * 0.5, rel=0.12)
    assert daily["quarantined_symptoms"].sum() == pytest.approx(2 * daily["tests"].sum(), rel=0.03)
    mild = {f"hospitalised_fraction_{age}": 0 for age in AGES} | {"sd_time_to_recover": 1}
    ill = simulate(
        60,
        infectious_rate=0,
        n_seed_infection=500,
        self_isolation={"share": 1, "flu_per_day": 0},
        **mild,
    )
    total = ill.daily().sum()
    assert total["quarantined_symptoms"] == ill.summary.quarantine_days == 16 * total["tests"] > 0


ALL_ON = {
    "days": 25,
    "epidemic.realisations": 1,
    "ibm": {
        "n_total": 3000,
        "n_seed_infection": 150,
        "self_isolation.share": 0.6,
        "household.share": 0.5,
        "app.uptake": 0.5,
        "manual.capacity_per_day": 3,
    },
}
OTHER_VALUES = {
    "start": 15,
    "end": 9,
    "triggers": ["hospital"],
    "capacity_per_day": 1,
    "sd_asymptomatic_to_recover": 12,
    "contact_changes": [{"layer": "school", "share": 0.0}],
    "mean_time_to_hospital": 1.1,
}


def daily(folder, changes=None):
    return towns.run("uk-town", folder, ALL_ON | (changes or {})).daily


@pytest.fixture(scope="module")
def all_on(tmp_path_factory):
    return daily(tmp_path_factory.mktemp("ibm"))


@pytest.mark.parametrize(
    "key",
    [key for key in KEYS if key.startswith("ibm.") and "_file" not in key and "ranked" not in key],
)
@pytest.mark.slow
def test_every_setting_changes_the_outcome(key, all_on, tmp_path):
    name, default = key.rpartition(".")[2], KEYS[key].default
    if name in OTHER_VALUES:
        value = OTHER_VALUES[name]
    elif name in Source.model_fields:
        value = {"n_total": 2000, "n_seed_infection": 9}.get(
            name, 0.9 if "fatality" in name else default * (0.8 if "sd_random" not in name else 2)
        )
    else:
        value = default + 3 if KEYS[key].annotation is int else 0.9 if (default or 0) < 0.5 else 0.3
    assert not daily(tmp_path, {key: value}).equals(all_on)


def test_results_do_not_depend_on_how_realisations_are_cut(all_on, tmp_path, monkeypatch):
    monkeypatch.setattr(simulation, "DAYS_PER_SEGMENT", 4)
    pd.testing.assert_frame_equal(daily(tmp_path), all_on)


def test_a_lockdown_stops_its_layer_between_its_dates(tmp_path):
    change = {"layer": "work", "share": 0, "start": "2026-01-11", "end": 14}
    events = towns.run(
        "uk-town", tmp_path, ALL_ON | {"start": "2026-01-05", "ibm.contact_changes": [change]}
    ).transmissions
    days = set(events["time_d"][events["layer"] == "work"])
    assert days & set(range(5, 16)) == {5, 15}


@pytest.mark.slow
def test_own_tables_set_the_ages_and_households_and_housemates_share_a_home(town, folder):
    (folder / "ages.csv").write_text(
        "Age group;Population\n0-9;1.000\n10–19;1.000\n20-64;3.200\n65+;800,0\n"
    )
    (folder / "homes.csv").write_text("size,share\n2,50%\n4+,50%\n")
    changes = {
        "epidemic.model": "ibm",
        "epidemic.first_infected": None,
        "epidemic.spatial": True,
        "days": 14,
    }
    results = towns.run(
        town,
        folder,
        changes
        | {"ibm.ages_file": folder / "ages.csv", "ibm.households_file": folder / "homes.csv"},
        until=None,
    )
    people, events = results.people, results.transmissions
    assert people["age"].value_counts().to_dict() == {"adult": 68, "child": 36, "elderly": 16}
    homes = people.groupby("household")["home"].agg(["size", "nunique"])
    assert (set(homes["size"]), set(homes["nunique"])) == ({2, 4}, {1})
    at_home = events[events["layer"] == "household"]
    assert (
        people["home"][at_home["infector"]].to_numpy() == people["home"][at_home["infectee"]]
    ).all()
    assert set(events["layer"]) == {"seed", "household", "work", "street"}
    assert any("as much as a day at home" in note for note in results.notes)
    street = events[events["layer"] == "street"]
    met = {
        (w // 2, a, b, cell)
        for w, a, b, cell in results.contacts.iloc[:, :4].itertuples(index=False)
    }
    assert {
        (r.time_d, *sorted((r.infector, r.infectee)), r.cell) for r in street.itertuples()
    } <= met
    assert set(results.risk.dropna()["model"]) == {"ibm", "spatial"}
    assert "hospital beds" in (folder / "report.html").read_text(encoding="utf-8")


def test_compare_counts_deaths_and_tests(tmp_path):
    small = {"days": 30, "epidemic.realisations": 2, "ibm.n_total": 2000}
    means = (
        mobirisk.compare("uk-town", set=small, output=tmp_path, workers=1)
        .variants.groupby("variant")
        .mean(numeric_only=True)
    )
    assert means["tests"]["reference"] == 0 < means["tests"]["app 80%"]
    assert means["infected"]["app 80%"] < means["infected"]["reference"]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"fraction_asymptomatic": 1.2}, "ibm.fraction_asymptomatic = 1.2"),
        ({"app.uptake_child": -0.1}, "ibm.app.uptake_child"),
        ({"sd_random_interaction_adult": 2}, "negative binomial"),
        ({"uk_pop_0_17": 40}, "children .* room for"),
        ({"uk_pop_65": 90}, "the elderly .* room for"),
        ({"child_network_adults": 0.9}, "child_network_adults"),
        ({"app.uptake": 0.5, "app.triggers": ["positive"]}, "Nothing can trigger ibm.app"),
        (
            {"manual.capacity_per_day": 5, "manual.start": 20, "hospital.end": 10},
            "Nothing can trigger",
        ),
        ({"testing.sensitivity": 0.5}, "no effect"),
        ({"contact_changes": [{"layer": "pub", "share": 0}]}, "household"),
    ],
)
def test_impossible_settings_are_explained(tmp_path, changes, words):
    with pytest.raises(InputError, match=words):
        towns.run("uk-town", tmp_path, {"days": 2, "ibm": {"n_total": 1000} | changes})
