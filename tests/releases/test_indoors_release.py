"""What was stored, and what was written, against the release fb75ae3."""

import json
import runpy
import tarfile
from pathlib import Path
from types import SimpleNamespace

import geopandas as gpd
import pandas as pd
import pytest

import mobirisk

HERE = Path(__file__).with_name("indoors")
program = SimpleNamespace(**runpy.run_path(HERE / "program.py"))
# Another implementation of the Leiden method may find other groups that are as good.
MAY_DIFFER = {"groups", "members"}
# These results have since been corrected, so only their tables and columns must be the same. That
# goes for all indoor life, for the chances of a trace, and for tests in the first days of an
# infection.
CORRECTED_FAMILIES = {"rooms", "transit", "helsinki"}
CORRECTED_STUDIES = {
    ("streets", "trace"),
    ("streets", "ibm"),
    *(
        ("networks", study)
        for study in ("response", "cut", "trace", "count", "random", "calibrate")
    ),
}


@pytest.fixture(autouse=True)
def _stored(tmp_path, monkeypatch):
    with tarfile.open(HERE / "stored.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")
    monkeypatch.chdir(tmp_path)


def read(path):
    if path.suffix == ".json":
        return json.loads(path.read_text())
    table = pd.read_parquet(path)
    return gpd.read_parquet(path) if "geometry" in table else table


def expected(family, study):
    return {path.stem: read(path) for path in Path("expected", family, study).iterdir()}


def assert_same(found, stored, name):
    if isinstance(stored, pd.DataFrame):
        if "outcome" in stored:
            # A comparison may gain outcomes, as any table may gain columns.
            found = found[found["outcome"].isin(stored["outcome"])].reset_index(drop=True)
        pd.testing.assert_frame_equal(found[stored.columns], stored, obj=name)
    elif isinstance(stored, dict):
        for key, value in stored.items():
            assert_same(found[key], value, f"{name} {key}")
    elif isinstance(stored, list):
        for one, other in zip(found, stored, strict=True):
            assert_same(one, other, name)
    else:
        assert found == pytest.approx(stored), name


def assert_same_form(found, stored, name):
    if isinstance(stored, pd.DataFrame):
        assert set(stored.columns) <= set(found.columns), name
    else:
        assert stored.keys() <= found.keys(), name


@pytest.mark.parametrize(("family", "study"), [("transit", "policies"), ("areas", "smooth")])
def test_a_stored_folder_loads_and_exports_whole(family, study):
    results = mobirisk.load(f"results/{family}")
    assert mobirisk.verify(results.folder) == []
    stored = expected(family, study)
    assert stored.keys() <= set(results.tables)
    for name in results.tables:
        assert results.export(name, f"{name}.parquet").stat().st_size
    for name, table in stored.items():
        assert_same(results.table(name), table, name)


@pytest.mark.slow
def test_a_stored_run_is_simulated_again_with_its_own_measures():
    def cut():
        return mobirisk.estimate_containment("results/networks", find_cut=True, workers=1)

    from_stored = cut()
    ranked = {"ibm.ranked_testing.tests_per_day": 15, "ibm.ranked_testing.ranking": "random"}
    options = {"until": "baseline", "output": "results/networks", "workers": 1}
    assert mobirisk.run("networks.toml", set=program.RESPONSE | ranked, **options).files == []
    assert cut()["cut"] == from_stored["cut"]


@pytest.mark.slow
@pytest.mark.parametrize("family", program.FAMILIES)
def test_the_old_program_gives_the_old_tables_from_an_empty_folder(family):
    Path("results").rename("stored")
    for study, tables in program.run_family(family):
        for name, stored in expected(family, study).items():
            is_corrected = family in CORRECTED_FAMILIES or (family, study) in CORRECTED_STUDIES
            if is_corrected or name in MAY_DIFFER:
                assert_same_form(tables[name], stored, f"{study} {name}")
            else:
                assert_same(tables[name], stored, f"{study} {name}")
