"""A census as a GeoTIFF."""

import numpy as np
import pytest

from mobirisk.io.population import raster

rasterio = pytest.importorskip("rasterio")
CRS = "EPSG:3035"


def test_many_cells_are_merged_and_keep_their_people_and_place(tmp_path, monkeypatch):
    monkeypatch.setattr(raster, "_MOST_SQUARES", 4)
    people = np.arange(1.0, 16).reshape(3, 5)
    people[0, 0] = -999
    transform = rasterio.Affine(100, 0, 1000, 0, -100, 2300)
    form = {"width": 5, "height": 3, "count": 1, "dtype": "float64"}
    with rasterio.open(tmp_path / "p.tif", "w", crs=CRS, transform=transform, **form) as file:
        file.write(people, 1)

    census = raster.read_raster(tmp_path / "p.tif", (1000, 2000, 1500, 2300), CRS)
    assert census.units["population"].tolist() == [15, 24, 15, 23, 27, 15]
    assert census.units.bounds.iloc[0].tolist() == [1000, 2100, 1200, 2300]
    assert census.units.bounds.iloc[-1].tolist() == [1400, 2000, 1500, 2100]
    assert "2 by 2" in census.notes[0]
