"""The real pretrained model. `.ci/check-pretrained` runs these with the extra installed."""

import json

import numpy as np
import pandas as pd
import pytest

import mobirisk
from kit.series import quantiles, weekly

pytest.importorskip("chronos")

CYCLE = (300 * np.exp(np.sin(np.arange(84) * 2 * np.pi / 10))).round()


def test_it_learns_a_cycle_that_the_light_members_cannot():
    light, joined = (
        quantiles(mobirisk.forecast(weekly(CYCLE[:80]), pretrained=flag))[0.5].loc[0:]
        for flag in (False, True)
    )
    assert abs(joined - CYCLE[80:]).sum() < 0.3 * abs(light - CYCLE[80:]).sum()


def test_it_sits_out_on_a_short_series():
    short = weekly(CYCLE[:11])
    pd.testing.assert_frame_equal(
        mobirisk.forecast(short, pretrained=True), mobirisk.forecast(short)
    )


def test_a_run_records_the_models_revision(tmp_path):
    weekly(CYCLE[:20]).to_csv(tmp_path / "counts.csv", index=False)
    mobirisk.init(tmp_path, counts=tmp_path / "counts.csv", set={"forecast.pretrained": True})
    found = mobirisk.run(tmp_path, output=tmp_path / "out", workers=1, until="risk")
    assert found.facts["trend"]["cases"]["weights"]["pretrained"] > 0
    (manifest,) = found.folder.glob("artifacts/risk/forecast.*/manifest.json")
    assert len(json.loads(manifest.read_text())["settings"]["model_revision"]) == 40


def test_a_folder_without_a_model_is_refused(tmp_path):
    with pytest.raises(mobirisk.InputError, match="does not hold a Chronos-2 model"):
        mobirisk.forecast(weekly(CYCLE), pretrained=True, set={"forecast.model": str(tmp_path)})
