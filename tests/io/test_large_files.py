"""A file past a limit is refused with its own cause, before the slow work on it."""

import gzip

import pandas as pd
import pytest

from mobirisk import InputError
from mobirisk.config.settings.city import MapSettings
from mobirisk.config.settings.data import TableSettings
from mobirisk.io.maps import any_map
from mobirisk.io.tabular import delimited, sheets, text
from mobirisk.io.tabular.parquet import read_parquet

OSM = b'<osm version="0.6">\n' + b'<node id="1" lat="48" lon="9"/>\n' * 50 + b"</osm>\n"


def test_rows_are_counted_before_they_are_decoded(tmp_path, monkeypatch):
    monkeypatch.setattr(sheets, "MAX_ROWS", 50)
    monkeypatch.setattr(delimited, "decode", pytest.fail)
    (tmp_path / "log.csv").write_text("a,b\n" * 51)
    with pytest.raises(InputError, match="has 51 rows"):
        delimited.read_delimited(tmp_path / "log.csv", TableSettings(), "contacts")


@pytest.mark.parametrize("dtype", ["str", "category"])
def test_parquet_is_held_to_its_unpacked_size(tmp_path, monkeypatch, dtype):
    monkeypatch.setattr(text, "MAX_BYTES", 50_000)
    pd.DataFrame({"note": ["x" * 100] * 1000}, dtype=dtype).to_parquet(tmp_path / "log.parquet")
    with pytest.raises(InputError, match="limit for one file"):
        read_parquet(tmp_path / "log.parquet")


def test_a_large_map_without_a_box_is_refused_unread(tmp_path, monkeypatch):
    monkeypatch.setitem(any_map._MOST_UNCROPPED_BYTES, False, 500)
    monkeypatch.setattr(any_map, "osm_bounds", pytest.fail)
    (tmp_path / "map.osm").write_bytes(OSM)
    with pytest.raises(InputError, match="too large to be one study area"):
        any_map.read_map(tmp_path / "map.osm", MapSettings())


def test_a_large_packed_map_gets_a_remedy_for_maps(tmp_path, monkeypatch):
    monkeypatch.setattr(text, "MAX_BYTES", 500)
    (tmp_path / "map.osm.gz").write_bytes(gzip.compress(OSM))
    with pytest.raises(InputError, match="as PBF"):
        any_map.read_map(tmp_path / "map.osm.gz", MapSettings())
