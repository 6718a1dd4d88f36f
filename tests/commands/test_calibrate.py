import numpy as np
import pandas as pd
import pytest
from scipy import stats

import mobirisk
from kit import recordings, towns
from mobirisk import InputError
from mobirisk.config.loading import load_scenario
from mobirisk.fitting.calibration import AbcForest, calibrate_counts


def test_the_posterior_is_the_exact_one_for_poisson_counts_and_its_ranges_cover():
    rng = np.random.default_rng(0)
    rate = rng.uniform(0, 20, 1300)
    counts = rng.poisson(rate[:, None], (1300, 14)).astype(float)
    learner = AbcForest(counts[:1000], rate[:1000, None])
    samples = [learner.sample(row)[:, 0] for row in counts[1000:1150]]
    ranges = np.quantile(samples, [0.025, 0.975], axis=1, method="weibull")
    assert 0.9 <= np.mean((ranges[0] < rate[1000:1150]) & (rate[1000:1150] < ranges[1])) <= 0.99
    exact = stats.gamma(counts[1000:1150].sum(axis=1) + 1, scale=1 / 14)
    assert np.median(np.std(samples, axis=1) / exact.std()) == pytest.approx(1, abs=0.15)


@pytest.mark.parametrize(
    ("mean", "seen", "words"),
    [
        (lambda a, b: a * b, 30, "cannot tell a and b apart"),
        (lambda a, b: 5 * a, 30, "say little about b"),
        (lambda a, b: a + b, 400, "No simulation resembles"),
    ],
)
def test_what_the_counts_cannot_settle_is_said(mean, seen, words):
    rng = np.random.default_rng(0)
    draws = pd.DataFrame(rng.uniform(2, 10, (600, 2)), columns=["a", "b"])
    simulated = rng.poisson(mean(draws["a"], draws["b"]).to_numpy()[:, None], (600, 20)).astype(
        float
    )
    found = calibrate_counts(
        pd.Series(rng.poisson(seen, 14)), simulated, draws, {"a": [2, 10], "b": [2, 10]}, ahead=6
    )
    assert any(words in note for note in found.notes)


def write_counts(path, counts):
    path.write_text("day,cases\n" + "".join(f"{day},{count}\n" for day, count in enumerate(counts)))
    return path


@pytest.mark.slow
def test_a_known_r0_is_recovered_new_counts_need_no_simulation_and_the_scenario_runs(town, folder):
    model = {
        "epidemic.detection_per_day": 0.3,
        "epidemic.tracing_days": 0,
        "epidemic.spatial": False,
    }
    model |= {"mobility.people": 400, "epidemic.first_infected": 40, "epidemic.realisations": 1}
    truth = towns.run(town, folder, model | {"epidemic.r0": 7, "days": 21})
    counts = np.bincount(truth.isolations["time_d"].astype(int), minlength=21)
    changes = model | {"calibration.simulations": 200, "calibration.forecast_days": 7}

    def calibrate(days):
        cases = write_counts(folder / "counts.csv", counts[:days])
        return mobirisk.calibrate(
            town, cases=cases, fit={"epidemic.r0": [1, 16]}, set=changes, output=folder, workers=1
        )

    calibrate(18)
    batches = sorted(folder.glob("artifacts/calibrate/batch-*"))
    (batches[3] / "simulations.parquet").unlink()
    kept = batches[0].stat().st_mtime_ns
    results = calibrate(21)
    assert (sorted(folder.glob("artifacts/calibrate/batch-*")), batches[0].stat().st_mtime_ns) == (
        batches,
        kept,
    )
    row = results.parameters.iloc[0]
    assert 4 < row["low"] < 7 < row["high"] < 11
    assert results.fit["forecast"].tolist() == [False] * 21 + [True] * 7
    assert load_scenario(folder / "calibrated.toml")[1].epidemic.r0 == pytest.approx(
        row["median"], rel=0.001
    )
    assert len(towns.run(folder / "calibrated.toml", folder).summary) == 1


@pytest.mark.slow
def test_the_simulations_run_under_the_scenarios_policies(indoor_town, indoor_folder):
    cases = write_counts(indoor_folder / "counts.csv", [1] * 24)
    changes = {"calibration.simulations": 100, "calibration.forecast_days": 1}
    changes |= {"ibm.self_isolation.share": 1}

    def simulated_cases(policies):
        before = set(indoor_folder.glob("artifacts/calibrate/batch-*"))
        mobirisk.calibrate(
            indoor_town,
            cases=cases,
            fit={"epidemic.r0": [3, 4]},
            set=changes | {"policies": policies},
            output=indoor_folder,
            workers=1,
        )
        batches = set(indoor_folder.glob("artifacts/calibrate/batch-*")) - before
        tables = [pd.read_parquet(batch / "simulations.parquet") for batch in batches]
        return sum(counts.sum() for table in tables for counts in table["counts"])

    assert simulated_cases([{"action": "close"}]) < 0.5 * simulated_cases([])


def test_the_individual_based_model_fits_dated_cases_with_a_reported_share(tmp_path, capsys):
    rows = "".join(f"p{k},{1 + k // 3:02d}/03/2026,confirmed\n" for k in range(42))
    (tmp_path / "cases.csv").write_text("id,date,status\n" + rows)
    sets = (
        "start=2026-03-01",
        "ibm.n_total=500",
        "calibration.simulations=100",
        "calibration.forecast_days=2",
    )
    fits = "ibm.n_seed_infection=5,300", "calibration.reported_share=0.2,1"
    words = [
        *(f"--set={s}" for s in sets),
        *(f"--fit={f}" for f in fits),
        "--workers=1",
        "--output",
        tmp_path / "r",
    ]
    status, printed = towns.command(
        capsys, "calibrate", "uk-town", "--cases", tmp_path / "cases.csv", *words
    )
    assert (status, "42 cases in 14 days" in printed) == (0, True)
    assert load_scenario(tmp_path / "r" / "calibrated.toml")[1].ibm.n_seed_infection > 150


@pytest.mark.slow
def test_seir_fits_on_a_recording_that_ends_before_the_forecast(tmp_path):
    log = "".join(
        f"{day * 86_400 + 20 * k} {k} {(k + day + 1) % 30}\n" for day in range(8) for k in range(30)
    )
    recordings.run(tmp_path, "contacts", log, until="city")
    changes = {
        "contacts.file": tmp_path / "data.csv",
        "epidemic.model": "seir",
        "calibration.simulations": 100,
    }
    cases = write_counts(tmp_path / "n.csv", [0] * 8)
    results = mobirisk.calibrate(
        tmp_path, cases=cases, set=changes, output=tmp_path / "results", workers=1
    )
    assert (len(results.fit), results.parameters["median"][0] < 4) == (22, True)


@pytest.mark.parametrize(
    ("counts", "fit", "words"),
    [
        ([1] * 9, {"mobility.people": [9, 99]}, "cannot be fitted"),
        ([1] * 9, {"epidemic.adherence": [0, 2]}, "epidemic.adherence = 2"),
        ([1] * 9, {"epidemic.r0": [3, 1]}, "lowest, highest"),
        ([1, -2] * 5, {}, "often fall below 0"),
        ([1] * 3, {}, "7 or more"),
    ],
)
def test_an_impossible_calibration_is_refused(town, folder, counts, fit, words):
    with pytest.raises(InputError, match=words):
        mobirisk.calibrate(
            town, cases=write_counts(folder / "n.csv", counts), fit=fit, output=folder, workers=1
        )


@pytest.mark.slow
def test_counts_that_hold_a_third_of_the_cases_are_fitted_rightly_under_that_assumption(tmp_path):
    (tmp_path / "scenario.toml").write_text('[epidemic]\nmodel = "ibm"\n[ibm]\nn_total = 2000\n')
    model = {"ibm.n_seed_infection": 100, "days": 25, "epidemic.realisations": 1}
    model |= {f"ibm.hospitalised_fraction_{age}": 1 for age in ("child", "adult", "elderly")}
    truth = towns.run(tmp_path, tmp_path / "r", model | {"ibm.infectious_rate": 3})
    detected = np.bincount(truth.isolations["time_d"].astype(int), minlength=26)[:25]
    counts = write_counts(tmp_path / "c.csv", np.random.default_rng(0).binomial(detected, 1 / 3))
    changes = model | {"calibration.simulations": 100, "calibration.forecast_days": 3}
    options = {"set": changes, "output": tmp_path / "r", "workers": 1}
    results = mobirisk.calibrate(
        tmp_path, cases=counts, fit={"ibm.infectious_rate": [0, 6]}, **options
    )
    found = results.parameters.iloc[0]
    assert found["high"] < 3
    assert found["low_if_third"] < 3 < found["high_if_third"]
    assert "Assuming that 100%" in results.headline[2]
    assert "simulated admissions to hospital" in results.headline[1]
    assert "Nobody is tested" in " ".join(results.notes)
