import subprocess
import sys

import pytest

import mobirisk
from kit import towns


@pytest.mark.slow
def test_helsinki_runs_from_map_to_figures(tmp_path, capsys):
    small = ["--set", "days=4", "--set", "mobility.people=200", "--set", "epidemic.realisations=3"]
    status, printed = towns.command(capsys, "run", "helsinki", *small, "--output", tmp_path)
    assert status == 0
    for words in ("230 cells", "Dropped as unconnected", "minus base, peak", "95% interval"):
        assert words in printed
    for name in ("paths", "risk_maps", "curves"):
        assert (tmp_path / "figures" / f"{name}.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--map", "absent.pbf"], ["absent.pbf", "cannot be read"]),
        (["--map", __file__], ["test_run.py"]),
        (["--set", "map.bbox=[10, 10, 10.01, 10.01]"], ["no walkable streets", "map.bbox"]),
        (["--set", "map.max_area_km2=0.01"], ["km²", "map.bbox"]),
        (["--set", "mobility.peple=5"], ['"mobility.people"']),
        (["--set", "epidemic.app_uptake=1.5"], ["epidemic.app_uptake", "1.5"]),
        (["--set", "contacts.window_h=5"], ["whole number of windows"]),
        (["--set", "epidemic.first_infected=500"], ["only 120 people"]),
        (["--set", "mobility.path_width_m=3"], ["no effect", "striping"]),
        (["--set", 'risk.covariates=["trees"]'], ["trees", "buildings"]),
        (["--set", "days"], ["KEY=VALUE"]),
        (["--until", "lunch"], ["lunch", "spatial"]),
    ],
)
def test_bad_input_is_explained_and_harms_nothing(town, study, folder, capsys, options, words):
    status, printed = towns.command(
        capsys, "run", town, *options, "--output", folder, "--workers", 1
    )
    assert status == 2
    assert [word for word in words if word not in printed] == []
    assert mobirisk.load(folder).summary.equals(study.summary)


def test_an_error_in_the_file_names_its_line(tmp_path, capsys):
    scenario = towns.write_scenario(tmp_path, text=towns.SCENARIO.replace("rows = 3", "rows = -3"))
    status, printed = towns.command(capsys, "run", scenario)
    assert status == 2
    assert f"{scenario}, line 6: grid.rows = -3" in printed


def test_a_users_own_folder_is_not_taken_over(town, tmp_path, capsys):
    (tmp_path / "tmp").mkdir()
    assert towns.command(capsys, "run", town, "--output", tmp_path)[0] == 2
    assert [path.name for path in tmp_path.iterdir()] == ["tmp"]


def test_help_loads_no_heavy_library():
    code = "import sys, mobirisk.cli as c; c.parse(['run', 'x']); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert {"numpy", "pandas", "pydantic", "dask"}.isdisjoint(loaded)
