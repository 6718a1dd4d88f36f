import pytest

import mobirisk
from kit import fingerprints, towns


@pytest.fixture(scope="module")
def answer(town, study, tmp_path_factory):
    folder = towns.copy(study, tmp_path_factory.mktemp("power") / "results")
    return mobirisk.power(town, outbreaks=10, set={"days": 21}, output=folder, workers=1)


@pytest.mark.slow
def test_a_very_dangerous_place_is_found_and_closing_it_pays(answer):
    busy = answer.power.query("size == 'busy'").set_index(["map", "factor"])
    assert busy.loc[("infections", 20), "found"] == 1
    assert busy.loc[("infections", 20), "averted"] > 0
    assert busy.loc[("infections", 20), "forecast_gain"] > 0
    assert busy.loc[("infections", 1), "names_any"] <= 0.2
    assert "A busy place" in " ".join(answer.headline)


@pytest.mark.slow
def test_knowing_the_place_is_the_closure_that_a_run_has(town, answer):
    busy = answer.power.query("size == 'busy' and factor == 1").iloc[0]
    changes = {"days": 21, "epidemic.realisations": 10, "epidemic.spatial": False}
    changes |= {"closures.cells": [int(busy["cell"])], "closures.start": 7}
    run = towns.run(town, answer.folder, changes, until="closures")
    infected = run.summary.groupby("model")["infected"].mean()
    assert busy["infected"] == infected["base"]
    assert busy["averted_if_known"] == pytest.approx(infected["base"] - infected["closed"])
    assert "power" in mobirisk.load(answer.folder).tables


def test_a_log_gets_an_answer_without_closures(tmp_path):
    (tmp_path / "log.csv").write_text(fingerprints.FILES["log.csv"], encoding="utf-8")
    scenario = tmp_path / "scenario.toml"
    scenario.write_text('days = 14\n[contacts]\nfile = "log.csv"\nrepeat = true\n')
    found = mobirisk.power(scenario, outbreaks=5, output=tmp_path / "out", workers=1)
    assert found.power["averted"].isna().all()
    assert "Closing" not in " ".join(found.headline)
    assert (tmp_path / "out" / "figures" / "power.png").exists()


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--outbreaks", 1], "Give 5 to"),
        (["--set", "days=5"], "Set days"),
        (["--set", "epidemic.model=seir"], "traced_sir"),
    ],
)
def test_what_power_cannot_do_is_refused(town, folder, capsys, options, words):
    status, printed = towns.command(capsys, "power", town, *options, "--output", folder)
    assert (status, words in printed) == (2, True)
