import json

import pandas as pd
import pytest

import mobirisk
from kit import towns
from mobirisk.stages import simulation

COLUMNS = {
    "cells": "cell buildings geometry",
    "trajectories": "person leg time_s x y",
    "contacts": "window a b cell duration_s",
    "cell_windows": "window cell contacts",
    "risk": "model realisation window cell contacts observed expected rr rr_low rr_high p_elevated",
    "curves": "model realisation day compartment people",
    "transmissions": "model realisation time_d infector infectee cell layer",
    "summary": "model realisation peak peak_day infected quarantine_days",
}


@pytest.mark.parametrize("table", COLUMNS)
def test_tables_have_their_public_columns(study, table):
    assert set(COLUMNS[table].split()) <= set(mobirisk.load(study.folder).table(table))


def test_risk_has_every_model_realisation_window_and_cell(study):
    risk = study.risk
    assert len(risk.drop_duplicates(["model", "realisation", "window", "cell"])) == 2 * 2 * 16 * 9
    risk["fitted"] = risk["expected"] * risk["rr"]
    totals = risk.groupby(["model", "realisation", "window"])[["observed", "fitted"]].sum()
    assert totals["fitted"].to_numpy() == pytest.approx(totals["observed"], abs=1e-4)


def test_every_transmission_follows_a_contact_with_someone_infected_earlier(study):
    events = study.transmissions
    caught = events.dropna(subset="infector").astype({"infector": int})
    pair = caught[["infector", "infectee"]]
    rows = zip((2 * caught["time_d"]).astype(int), pair.min(axis=1), pair.max(axis=1), strict=True)
    met = set(study.contacts[["window", "a", "b", "cell"]].itertuples(index=False))
    assert {(*row, cell) for row, cell in zip(rows, caught["cell"], strict=True)} <= met
    when = events.set_index(["model", "realisation", "infectee"])["time_d"]
    source_d = when[pd.MultiIndex.from_frame(caught[["model", "realisation", "infector"]])]
    assert (source_d.to_numpy() < caught["time_d"].to_numpy()).all()


def test_summary_agrees_with_curves_and_transmissions(study):
    by = ["model", "realisation"]
    summary, curves = study.summary.set_index(by), study.curves.query("compartment == 'I'")
    assert summary["peak"].to_dict() == curves.groupby(by)["people"].max().to_dict()
    assert summary["infected"].to_dict() == study.transmissions.groupby(by).size().to_dict()


def test_b_follows_from_r0_and_the_first_weeks_contacts(study):
    pairs = len(study.contacts.query("window < 14").drop_duplicates(["window", "a", "b"]))
    assert study.facts["baseline"]["b"] == pytest.approx(3 * 0.1 / (2 * pairs / 120 / 7))


@pytest.mark.parametrize(
    ("changes", "built"),
    [
        ({}, {}),
        ({"epidemic.detection_per_day": 0.2}, {"baseline": 2, "risk": 2, "spatial": 2}),
        ({"risk.estimator": "glm"}, {"risk": 2, "spatial": 2}),
        ({"epidemic.realisations": 3}, {"baseline": 1, "risk": 1, "spatial": 1}),
        ({"days": 9}, {"trajectories": 1, "contacts": 1, "baseline": 2, "risk": 2, "spatial": 2}),
    ],
)
def test_a_change_rebuilds_only_what_depends_on_it(town, folder, changes, built):
    assert towns.run(town, folder, changes).built == built


def test_a_new_grid_runs_no_sumo(town, folder):
    assert "trajectories" not in towns.run(town, folder, {"grid.cell_m": 70}).built


@pytest.mark.slow
def test_one_worker_and_two_give_identical_tables(town, study, tmp_path):
    towns.assert_same_tables(study, towns.run(town, tmp_path, workers=2))


@pytest.mark.parametrize("feedback", [True, False])
def test_results_do_not_depend_on_how_realisations_are_cut(town, folder, monkeypatch, feedback):
    changes = {"epidemic.risk_feedback": feedback}
    whole = towns.run(town, folder, changes)
    monkeypatch.setattr(simulation, "DAYS_PER_SEGMENT", 3)
    towns.assert_same_tables(whole, towns.run(town, folder, changes))


def test_a_manifest_records_how_its_artifact_was_made(study):
    (path,) = study.folder.glob("artifacts/trajectories/day-0003.*/manifest.json")
    manifest = json.loads(path.read_text())
    assert (manifest["format"], manifest["seed"], manifest["settings"]["day"]) == (1, 1, 3)
    assert manifest["inputs"]["network"][0].startswith("city/network.")
    assert "eclipse-sumo" in manifest["tools"]
    rows = len(pd.read_parquet(path.with_name("walks.parquet")))
    assert manifest["files"]["walks.parquet"]["rows"] == rows
