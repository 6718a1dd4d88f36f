"""The time of one forecast, and of a run for 177 areas against one for ten times as many."""

import sys
import tempfile
import time
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

import mobirisk
from measure import measure

WEEKS = pd.date_range("2024-01-06", periods=77, freq="7D")
WAVES = np.exp(1.5 * np.sin(np.arange(len(WEEKS)) / 5))


def write_study(folder: Path, areas: int) -> None:
    """Write a grid of areas, whose weekly counts follow the same waves."""
    rng = np.random.default_rng(1)
    x, y = 1000 * np.array(np.divmod(np.arange(areas), 15)) + [[500_000], [4_000_000]]
    ids = [f"A{number}" for number in range(areas)]
    shapes = shapely.box(x, y, x + 1000, y + 1000)
    layer = gpd.GeoDataFrame({"area": ids, "population": 40_000}, geometry=shapes, crs=32630)
    layer.to_file(folder / "areas.gpkg")
    drift = np.exp(rng.normal(0, 0.05, (len(WEEKS), areas)).cumsum(axis=0))
    cases = pd.DataFrame(rng.poisson(40 * WAVES[:, None] * drift), WEEKS, ids)
    rows = cases.stack().rename_axis(["week_ending", "area"]).rename("cases")
    rows.to_csv(folder / "counts.csv")
    mobirisk.init(folder / "study", areas=folder / "areas.gpkg", counts=folder / "counts.csv")


def main() -> None:
    """Print the times."""
    series = pd.DataFrame({"week_ending": WEEKS, "cases": (100 * WAVES).round()})
    mobirisk.forecast(series)
    started_s = time.perf_counter()
    mobirisk.forecast(series)
    print(f"One series, once loaded: {time.perf_counter() - started_s:.3f} s")

    seconds = []
    for areas in (177, 1770):
        with tempfile.TemporaryDirectory() as scratch:
            write_study(Path(scratch), areas)
            command = [sys.executable, "-m", "mobirisk", "run", "study", "--workers", 1, "--json"]
            cost = measure(command, Path(scratch))
        seconds.append(cost.wall_s)
        print(f"{areas:,} areas: {cost}")
    print(f"Ten times the areas take {seconds[1] / seconds[0]:.1f} times as long.")


if __name__ == "__main__":
    main()
