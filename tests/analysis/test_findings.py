import numpy as np
import pandas as pd
import pytest

from mobirisk.analysis.findings import change_sentences, compare_models, unfinished_sentences
from mobirisk.analysis.generations import reproduction, with_generations
from mobirisk.analysis.hot_spots import name_cells, pool_risk


@pytest.mark.parametrize(
    ("closed", "words"),
    [
        ([60, 71, 79, 92, 99], "does harm"),
        ([40, 51, 59, 70, 81], "fewer infections"),
        ([40, 70, 70, 85, 85], "no clear difference"),
        ([49, 59], "cannot be judged"),
    ],
)
def test_a_policy_is_judged_by_its_interval(closed, words):
    n = len(closed)
    summary = pd.DataFrame({"model": ["base"] * n + ["closed"] * n, "realisation": [*range(n)] * 2})
    infected = [*range(50, 50 + 10 * n, 10), *closed]
    summary = summary.assign(infected=infected, peak=1, peak_day=1, quarantine_days=0)
    assert words in change_sentences(compare_models(summary, people=1000))["closed"]


def test_an_epidemic_that_outlasts_the_study_is_flagged():
    infections = pd.DataFrame({"model": "base", "layer": "street", "time_d": np.arange(30.0)})
    assert [len(unfinished_sentences(infections, days)) for days in (30, 40)] == [1, 0]


def test_rt_and_generation_time_of_a_tree_in_which_everybody_infects_two():
    person = np.arange(1, 1024)
    tree = {"infectee": person, "infector": np.where(person > 1, person // 2, -1), "realisation": 0}
    cases = with_generations(pd.DataFrame(tree | {"time_d": 5.0 * np.log2(person).astype(int)}))
    assert set(cases["generation_d"].dropna()) == {5}
    # The last generation has had no time to infect, and must not pull Rt to 0.
    assert reproduction(cases, days=50)["rt"].tolist() == [2] * 5


def test_pooled_intervals_cover_though_contacts_come_in_clusters():
    rng = np.random.default_rng(0)
    rows = pd.DataFrame({"window": 0, "cell": range(2000), "expected": 50.0})
    pieces = [(r, rows.assign(observed=5 * rng.poisson(15, 2000))) for r in range(10)]
    pooled = pool_risk(pieces)
    assert ((pooled["rr_low"] < 1.5) & (pooled["rr_high"] > 1.5)).mean() == pytest.approx(
        0.95, abs=0.02
    )


def test_a_cell_is_named_after_its_streets(study):
    assert set(name_cells(study.cells, study.streets)[4].split(", ")) == {"Row 2", "Column 2"}
