"""Results and inputs as a notebook's user has them: frames, figures, shapes and dates."""

import subprocess
import sys
from importlib import metadata

import geopandas as gpd
import networkx as nx
import numpy as np
import pandas as pd
import pytest
import shapely

import mobirisk
from kit import fingerprints, regions, towns
from mobirisk.notebook import ProgressBar

MARKUP = "<b>bold</b>"


@pytest.fixture(scope="module")
def dated(town, study, tmp_path_factory):
    """The town's whole run. It starts on a Monday, as its walks do without a date."""
    folder = towns.copy(study, tmp_path_factory.mktemp("dated") / "results")
    return towns.run(town, folder, {"start": "2026-01-05"}, until=None)


@pytest.fixture(scope="module")
def by_area(tmp_path_factory):
    folder = tmp_path_factory.mktemp("frames")
    counts = regions.counts(8, risk={"007": 4}).set_index("week_ending")
    scenario = mobirisk.init(folder / "study", areas=regions.layer(name=MARKUP), counts=counts)
    return mobirisk.run(scenario, output=folder / "results", workers=1)


def test_the_version_is_that_of_the_install(capsys):
    with pytest.raises(SystemExit):
        towns.command(capsys, "--version")
    assert capsys.readouterr().out == f"mobirisk {metadata.version('mobirisk')}\n"


def test_tables_by_day_or_window_have_dates(dated, study):
    for name in dated.tables:
        columns = set(next(dated.pieces(name)))
        assert ("date" in columns) == bool(columns & {"day", "time_d", "window"}), name
    assert set(dated.curves.query("day == 3")["date"]) == {pd.Timestamp("2026-01-08")}
    assert set(dated.risk.query("window in (4, 5)")["date"]) == {pd.Timestamp("2026-01-07")}
    assert "date" not in study.curves


def test_a_window_of_counts_is_dated_by_its_first_day(by_area, tmp_path):
    assert by_area.outlook["date"].max() == pd.Timestamp("2026-03-02")
    months = pd.date_range("2026-01-01", periods=5, freq="MS")
    counts = regions.counts(5).assign(month=months.strftime("%Y-%m").repeat(30))
    scenario = regions.write_scenario(tmp_path, counts.drop(columns="week_ending"))
    monthly = towns.run(scenario, tmp_path / "results", until="risk")
    assert monthly.risk["date"].unique().tolist() == months.tolist()


@pytest.mark.slow
def test_rt_is_the_mean_offspring_of_each_cohort(town, folder):
    run = towns.run(town, folder, {"days": 20, "epidemic.spatial": False}, until=None)
    cases = run.transmissions
    first = cases.loc[cases["time_d"] < 5, ["realisation", "infectee"]]
    offspring = first.merge(
        cases, left_on=["realisation", "infectee"], right_on=["realisation", "infector"]
    )
    row = run.rt.iloc[0]
    assert (row["day"], row["cases"]) == (2.5, len(first))
    assert row["rt"] == pytest.approx(len(offspring) / len(first))


def test_every_figure_can_be_plotted_and_a_chart_holds_its_data(dated):
    assert {"curves", "rt", "paths", "risk_maps"} <= set(dated.figures)
    assert all(dated.plot(name).axes for name in dated.figures)
    figure = dated.plot()
    mean = dated.curves.query("model == 'base' and compartment == 'I'").groupby("day")["people"]
    assert figure.axes[0].lines[0].get_ydata().tolist() == mean.mean().tolist()
    assert figure._repr_png_().startswith(b"\x89PNG")
    with pytest.raises(mobirisk.InputError, match="Choose from: curves"):
        dated.plot("curve")


def test_the_main_result_of_counts_is_their_forecast(by_area):
    assert by_area.plot().axes[0].get_ylabel() == "Cases a week"
    assert all(by_area.plot(name).axes for name in by_area.figures)


def test_places_get_their_own_shapes(dated, by_area, indoor_study):
    spots = dated.geo("hot_spots")
    assert spots.crs == dated.cells.crs
    assert spots.geometry[0].equals(dated.cells.geometry[spots["cell"][0]])

    trend = by_area.geo("trend").drop_duplicates("location").set_index("location")
    assert trend.geometry["007"].equals_exact(regions.layer().geometry[7], 0.01, normalize=True)
    assert trend.geometry["all"] is None

    venues = indoor_study.geo("venue_risk").set_index("name")
    assert venues.geometry["Sweat"].equals(indoor_study.venues.set_index("name").geometry["Sweat"])
    with pytest.raises(mobirisk.InputError, match="not a map layer"):
        dated.geo("summary")


def test_a_notebook_shows_the_headline_and_names_stay_text(by_area):
    page = by_area._repr_html_()
    assert "&lt;b&gt;bold&lt;/b&gt; (007)" in page
    assert MARKUP not in page
    assert "<code>predictions</code>" in page


def test_frames_give_what_their_files_give(by_area, tmp_path):
    scenario = regions.write_scenario(tmp_path, regions.counts(8, risk={"007": 4}))
    from_files = towns.run(scenario, tmp_path / "results", until="risk")
    pd.testing.assert_frame_equal(by_area.risk, from_files.risk)
    saved = {path.suffix for path in (by_area.folder.parent / "study").iterdir()}
    assert saved == {".toml", ".parquet", ".gpkg"}


def test_a_frame_is_saved_once_and_overwrites_nothing(tmp_path, study):
    scenario = towns.write_scenario(tmp_path)
    (tmp_path / "cases.parquet").write_text("mine")
    cases = pd.DataFrame({"person": [1, 2], "date": [2, 3], "status": "confirmed"})
    options = {"output": towns.copy(study, tmp_path / "results"), "workers": 1}
    for _ in range(2):
        found = mobirisk.trace(scenario, cases=cases, **options)
    assert found.cases["id"].astype(int).tolist() == [1, 2]
    assert (tmp_path / "cases.parquet").read_text() == "mine"
    assert [path.name for path in tmp_path.glob("cases-*")] == ["cases-2.parquet"]


def test_points_become_longitudes_and_latitudes(tmp_path):
    (tmp_path / "gps.csv").write_text(fingerprints.FILES["gps.csv"])
    fixes = pd.read_csv(tmp_path / "gps.csv")
    points = gpd.points_from_xy(fixes.pop("lon"), fixes.pop("lat"), crs=4326).to_crs(3857)
    scenario = mobirisk.init(tmp_path / "s", trajectories=gpd.GeoDataFrame(fixes, geometry=points))
    found = mobirisk.run(scenario, until="trajectories", output=tmp_path / "r", workers=1)
    assert found.geo("trajectories").to_crs(4326).geometry.y.to_numpy() == pytest.approx(50)


def test_a_graph_is_a_map(tmp_path):
    graph = nx.MultiDiGraph(crs="EPSG:32630")
    for i, j in np.ndindex(3, 3):
        graph.add_node((i, j), x=towns.ORIGIN[0] + 100 * i, y=towns.ORIGIN[1] + 100 * j)
    for one, other in nx.grid_2d_graph(3, 3).to_directed().edges:
        graph.add_edge(one, other, highway=["residential", "footway"], osmid=[1, 2], name="Mayor")
    bent = shapely.LineString(np.add(towns.ORIGIN, [(0, 0), (-30, 40), (-60, 0)]))
    graph.add_node("end", x=bent.coords[-1][0], y=bent.coords[-1][1])
    graph.add_edge((0, 0), "end", highway="footway", osmid=3, geometry=bent)
    graph.add_edge((0, 0), (2, 2), highway="motorway", osmid=4)

    scenario = mobirisk.init(tmp_path / "study", map=graph)
    streets = mobirisk.run(scenario, until="city", output=tmp_path / "r", workers=1).streets
    assert streets.length.sum() == pytest.approx(12 * 100 + 100)
    assert set(streets["name"]) == {"Mayor", ""}
    assert 'estimator = "smooth"' in scenario.read_text()


def test_the_bar_shows_a_stage_and_goes_when_it_ends():
    shown = []

    class Line:
        def update(self, bundle, raw):
            shown.append(bundle["text/html"])

    def display(bundle, raw, display_id):
        shown.append(bundle["text/html"])
        return Line()

    bar = ProgressBar(display)
    bar({"event": "progress", "stage": "contacts", "done": 1, "total": 4})
    bar({"event": "stage_finished", "stage": "contacts"})
    assert shown == ['<progress value="1" max="4"></progress> contacts: 1 of 4', ""]


@pytest.mark.slow
def test_a_script_needs_no_main_guard(town, tmp_path):
    script = tmp_path / "script.py"
    call = f"mobirisk.run({str(town)!r}, set=dict(days=2), until='contacts', workers=2)"
    script.write_text(f"import mobirisk\nprint('once')\n{call}\n")
    done = subprocess.run([sys.executable, script], cwd=tmp_path, capture_output=True, check=True)
    assert done.stdout == b"once\n"
