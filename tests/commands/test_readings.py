"""`compare` on readings of the study, and what `run` does with one."""

from collections import Counter

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import mobirisk
from kit import towns
from mobirisk.analysis.published_study import claims_in_one_run, claims_in_readings
from mobirisk.analysis.readings import OUTCOMES, explanation, judge_readings
from mobirisk.config.loading import find_scenario, load_scenario

VARIANTS = {
    "lagged": {"epidemic.reading": "pairs_before"},
    "one": {"epidemic.reading": 1},
}
LONG = {"days": 27, "epidemic.realisations": 2}


def compare(town, folder, realisations=2):
    built = Counter()

    def count(event):
        if event["event"] == "stage_finished":
            built[event["stage"]] += event["built"]

    changes = LONG | {"epidemic.realisations": realisations}
    found = mobirisk.compare(
        town, variants=VARIANTS, set=changes, output=folder, workers=1, progress=count
    )
    return found, built


@pytest.fixture(scope="module")
def compared(town, study, tmp_path_factory):
    found, _ = compare(town, towns.copy(study, tmp_path_factory.mktemp("readings") / "results"))
    return found


def outcomes(compared, variant, model):
    rows = compared.variants.query("variant == @variant and model == @model")
    return rows.drop(columns=["variant", "model"]).reset_index(drop=True)


@pytest.mark.slow
def test_a_weight_of_1_is_the_base_model(compared):
    assert outcomes(compared, "one", "spatial").equals(outcomes(compared, "one", "base"))
    assert not outcomes(compared, "lagged", "spatial").equals(outcomes(compared, "one", "base"))


@pytest.mark.slow
def test_a_run_in_segments_equals_the_readings_trial(town, compared):
    alone = towns.run(town, compared.folder, LONG | VARIANTS["lagged"])
    trial = outcomes(compared, "lagged", "spatial")
    summary = alone.summary.query("model == 'spatial'")
    assert summary["quarantine_days"].tolist() == trial["quarantine_days"].tolist()
    assert alone.weights["mean_weight"].tolist() == trial["mean_weight"].tolist()


@pytest.mark.slow
def test_each_reading_has_a_constant_of_its_own_mean_weight(compared):
    weights = compared.variants.groupby(["variant", "model"])["mean_weight"].mean()
    assert weights["lagged", "constant"] == pytest.approx(weights["lagged", "spatial"], abs=5e-4)
    assert ("one", "constant") not in weights
    assert "mean_weight" in set(compared.comparison["outcome"])


@pytest.mark.slow
def test_the_page_cites_the_study(compared):
    page = (compared.folder / "comparison.html").read_text(encoding="utf-8")
    assert "Mahmood, Amaral, Mateu and Moraga" in page
    assert "Too few epidemics to judge." in page


@pytest.mark.slow
def test_a_study_that_stopped_builds_only_what_it_lacks(town, folder):
    compare(town, folder, realisations=10)
    _, built = compare(town, folder, realisations=12)
    # There are four trials of two more realisations. Two constants have new weights.
    assert built["readings"] == 4 + 2 * 2
    assert built["trajectories"] == built["baseline"] == built["spatial"] == 0


@pytest.mark.parametrize(
    ("changes", "named", "not_named"),
    [
        ({"epidemic.reading": "theirs"}, "median_sigma_1", "glmm"),
        ({"epidemic.reading": -1}, "from 0 to", "glmm"),
        ({"epidemic.reading": "median", "risk.estimator": "smooth"}, "capped", "fixed_effects"),
        ({"epidemic.reading": "raw_ratio", "epidemic.risk_feedback": False}, "ours", "median"),
        (
            {"epidemic.reading": "tracing", "epidemic.model": "seir", "epidemic.spatial": True},
            "same_window",
            "pairs_before",
        ),
    ],
)
def test_a_reading_that_cannot_apply_gets_the_choices(town, tmp_path, changes, named, not_named):
    with pytest.raises(mobirisk.InputError, match=named) as error:
        mobirisk.run(town, set=changes, output=tmp_path)
    assert not_named not in str(error.value)


def test_the_shipped_study_has_the_readings_and_their_controls():
    _, scenario = load_scenario(find_scenario("valencia-study"), {}, {})
    assert len(scenario.variants) >= 12


def made_up(rng, effects, realisations=30):
    """Return outcomes in which each variant's reading and constant lie so far from the base."""
    tables = []
    for variant, (of_reading, of_constant) in effects.items():
        for model, effect in {"base": 0, "spatial": of_reading, "constant": of_constant}.items():
            values = {name: rng.normal(effect, 1, realisations) for name in OUTCOMES}
            keys = {"variant": variant, "model": model, "realisation": range(realisations)}
            tables.append(pd.DataFrame(keys | values | {"mean_weight": 0.9}))
    return pd.concat(tables)


def test_the_intervals_are_students_at_bonferronis_level():
    runs = made_up(np.random.default_rng(0), {"a": (0, 0), "b": (0, 0)})
    readings = judge_readings(runs)
    spatial = runs.query("variant == 'a' and model == 'spatial'")
    base = runs.query("variant == 'a' and model == 'base'")
    test = stats.ttest_rel(spatial["peak"], base["peak"])
    interval = test.confidence_interval(1 - 0.05 / 16)
    assert readings.loc[0, ["low", "high"]].tolist() == pytest.approx(list(interval))


def test_a_lower_level_is_told_from_a_map_that_works():
    effects = {"level": (-5, -5), "map": (-5, 0), "nothing": (0, 0)}
    runs = made_up(np.random.default_rng(1), effects)
    readings = judge_readings(runs)
    readings["reading"] = readings["variant"]
    sentences = " ".join(explanation(readings))
    assert "Of 3 readings of the study's model, 2 clearly lower the peak" in sentences
    assert "The map itself clearly adds to the fall in 1 of them." in sentences
    runs["others_quarantined"] = runs["visitors_quarantined"] - 0.1
    peak, _, visitors, quarantine, *_ = claims_in_readings(readings, runs)
    assert visitors.verdict == "Found, but in the base model too."
    assert peak.verdict.startswith("Found in 2 of the readings. In 1 of those, the map itself")
    assert quarantine.verdict == "Not found in any reading."


@pytest.mark.parametrize(
    ("mean", "verdict"), [(-12, "Neither"), (-14, "Found"), (14, "The opposite")]
)
def test_one_runs_verdict_allows_for_three_claims(mean, verdict):
    # With ten pairs, Student's t is 2.26 for one claim and 2.93 for three.
    change = {"mean": mean, "low": mean - 10, "high": mean + 10, "n": 10}
    peak, *_ = claims_in_one_run(dict.fromkeys(OUTCOMES, change))
    assert peak.verdict.startswith(verdict)
