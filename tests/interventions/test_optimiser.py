"""Plans in towns of a few halls."""

import numpy as np
import pandas as pd
import pytest

from kit import rooms
from mobirisk.config.settings.policies import AdviceSettings, Policy
from mobirisk.interventions.campaigns import doses_of, ranked_campaign
from mobirisk.interventions.optimiser import PolicyOptimiser, StudyDay

DINNER = (0, 18, 20)


def optimiser(*, surveyed=False, own=(), actions=("close",), kind="bar"):
    """Two bars have 50 people each for two hours a day, and the first has nearly all the risk."""
    town, stays = rooms.halls(100, [DINNER] * 50 + [(1, 18, 20)] * 50, count=2, kind=kind)
    town.venues["is_surveyed"] = surveyed & (town.venues["kind"] == "bar")
    risk = pd.DataFrame({"air": np.r_[100, 1, np.zeros(100)], "close": 0.0})
    return PolicyOptimiser(
        town,
        [StudyDay(stays, own, repeats=7)],
        usual_policies=own,
        risk=risk,
        removal_per_h=0.87,
        settings=AdviceSettings(actions=list(actions)),
    )


def test_a_venue_is_singled_out_only_if_the_user_has_given_its_figures():
    assert optimiser(surveyed=True).ranked(6, by_venue=True) == [Policy(action="close", venues=[0])]
    assert optimiser().ranked(6, by_venue=True) == []
    assert optimiser().ranked(14, by_venue=True) == [Policy(action="close", kinds=["bar"])]


def test_a_plan_costs_what_it_adds_to_the_scenarios_own_policies():
    closure = [Policy(action="close")]
    half = [Policy(action="cap", share=0.5, displaced_share=0)]
    assert optimiser().cost_h(closure) == pytest.approx(14)
    assert optimiser(own=half).cost_h(closure) == pytest.approx(7)


def test_it_does_not_advise_what_is_already_done():
    aired = [Policy(action="ventilate", air_changes_per_h=8)]
    assert optimiser(actions=["ventilate"]).ranked(99) != []
    assert optimiser(own=aired, actions=["ventilate"]).ranked(99) == []


def test_doses_go_first_to_the_group_in_which_they_do_most_and_never_beyond_the_budget():
    age = np.repeat([10, 30, 85], [500, 400, 100])
    town, _ = rooms.halls(1000, DINNER, age=age)
    campaign = ranked_campaign(town, age * 1.0, doses=255, days=99, vaccine={"efficacy": 0.9})
    assert [(each.ages, each.start, each.end) for each in campaign] == [
        ([80, 120], 0, 9),
        ([18, 39], 10, 25),
    ]
    assert 254 < doses_of(campaign) <= 255
    assert {each.efficacy for each in campaign} == {0.9}
    in_a_week = ranked_campaign(town, 100.0 - age, doses=np.inf, days=7, vaccine={})
    assert [(each.ages, doses_of([each])) for each in in_a_week] == [([0, 17], 70)]


def test_a_plan_with_too_many_measures_loses_the_one_that_averts_least():
    both = optimiser(actions=["ventilate", "mask"], kind="shop")
    assert {policy.action for policy in both.ranked(99)} == {"ventilate", "mask"}
    # Masks on 80% let 0.6 of the virus through each way, which leaves 0.36 of the risk. Six
    # changes of air in place of a hall's 0.7 leave 1.57 / 6.87, or 0.23.
    assert [policy.action for policy in both.ranked(99, most_measures=1)] == ["ventilate"]
