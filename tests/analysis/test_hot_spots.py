import geopandas as gpd
import numpy as np
import pandas as pd
import pytest

from kit import recordings, towns
from mobirisk.analysis.hot_spots import judge_by_shuffles, pool_risk
from mobirisk.risk.counts import count_contacts
from mobirisk.risk.estimate import expected_counts
from mobirisk.risk.observed import ObservedOutbreak
from mobirisk.risk.shuffles import ShuffledOutbreaks

PEOPLE, PLACES, DAYS = 500, 20, 4


def regulars(rng):
    """Each place has 25 regulars, who meet each other there."""
    place = rng.integers(PLACES, size=1500)
    a, b = (place + PLACES * rng.integers(25, size=1500) for _ in "ab")
    return a[a != b], b[a != b], place[a != b]


def outbreak(rng, planted):
    ill = rng.choice(PEOPLE, 30, replace=False)
    ill = np.union1d(ill, 7 + PLACES * np.arange(12)) if planted else ill
    first = rng.integers(-3, 1, len(ill))
    return pd.DataFrame({"first": first, "stop": first + 6}, index=ill)


def shuffled(spells, days, key):
    outbreaks = ShuffledOutbreaks(spells, people=PEOPLE, cells=PLACES, key=key)
    for day, contacts in enumerate(days):
        outbreaks.add(day, *contacts, np.ones(PLACES, bool))
    return outbreaks


def named(seed, planted):
    rng = np.random.default_rng(seed)
    sums = shuffled(outbreak(rng, planted), [regulars(rng) for _ in range(DAYS)], seed)
    own = {"cell": range(PLACES), "observed": sums.observed[:, 0], "expected": sums.expected[:, 0]}
    spots = judge_by_shuffles(pd.DataFrame(own), sums.observed, sums.expected)
    return set(spots["cell"][spots["significant"]])


def test_the_first_column_is_the_outbreak_as_the_risk_model_counts_it():
    rng = np.random.default_rng(0)
    spells, days = outbreak(rng, False), [regulars(rng) for _ in range(DAYS)]
    roles = ObservedOutbreak(spells, PEOPLE).roles
    counts = [count_contacts(roles(day), *rows, PLACES) for day, rows in enumerate(days)]
    sums = shuffled(spells, days, 1)
    assert sums.observed[:, 0].tolist() == sum(y for y, _ in counts).tolist()
    assert sums.expected[:, 0] == pytest.approx(sum(expected_counts(*c) for c in counts))


def test_random_cases_seldom_make_a_hot_spot_and_a_planted_one_is_found():
    assert np.mean([bool(named(seed, False)) for seed in range(200)]) <= 0.08
    assert np.mean([7 in named(seed, True) for seed in range(40)]) >= 0.9


@pytest.mark.slow
def test_simulated_outbreaks_name_a_raised_cell_and_seldom_another():
    rng, alarms, found = np.random.default_rng(0), 0, 0
    rows = pd.DataFrame({"cell": range(40), "expected": 50.0})
    mean = np.r_[30, np.full(39, 10)]
    for _ in range(100):
        pooled = pool_risk((r, rows.assign(observed=5 * rng.poisson(mean))) for r in range(10))
        hot = set(pooled["cell"][pooled["significant"]])
        alarms, found = alarms + bool(hot - {0}), found + (0 in hot)
    assert (alarms <= 8, found >= 90) == (True, True)


def test_one_simulated_outbreak_names_nothing():
    rows = pd.DataFrame({"cell": [0, 1] * 9, "expected": 50.0, "observed": [99, 1] * 9})
    pooled = pool_risk([(0, rows)])
    assert (pooled["significant"].any(), pooled["rr_low"].notna().any()) == (False, False)


def test_the_report_names_only_the_planted_place(tmp_path):
    rng = np.random.default_rng(1)
    days = [dict(zip(("a", "b", "place"), regulars(rng), strict=True)) for _ in range(DAYS)]
    log = pd.concat(
        pd.DataFrame(rows).assign(start=day * 86_400 + 3600, duration_s=600)
        for day, rows in enumerate(days)
    )
    cases = pd.DataFrame({"person": outbreak(rng, True).index, "date": 2, "status": "confirmed"})
    cases.to_csv(tmp_path / "cases.csv", index=False)
    changes = {"cases.file": tmp_path / "cases.csv", "epidemic.realisations": 1}
    text = log.assign(place="Room " + log["place"].astype(str)).to_csv(index=False)
    results = recordings.run(tmp_path, "contacts", text, changes, until="report")
    assert results.hot_spots.query("significant")["place"].tolist() == ["Room 7"]
    page = (results.folder / "report.html").read_text(encoding="utf-8")
    assert page.partition("<h2>Hot spots")[2].partition("<h2>")[0].count("Room ") == 1


def test_the_layer_says_of_every_cell_whether_it_is_a_hot_spot(town, folder):
    results = towns.run(town, folder, until="report")
    assert gpd.read_file(folder / "risk.gpkg")["significant"].tolist() == [False] * 9
    assert "takes 3 or more realisations" in " ".join(results.facts["report"]["sentences"])


def test_without_overdispersion_the_interval_is_the_exact_poisson_one():
    """Garwood's limits for a count of 10 are 4.795 and 18.390."""
    expected = np.full((1, 200), 4.0)
    observed = expected.copy()
    observed[0, 0] = 10
    pooled = pd.DataFrame({"cell": [0], "observed": [10.0], "expected": [4.0]})
    spot = judge_by_shuffles(pooled, observed, expected).iloc[0]
    assert [spot["rr_low"], spot["rr_high"]] == pytest.approx([4.795 / 4, 18.390 / 4], rel=1e-3)
