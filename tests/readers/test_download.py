"""Downloads, against a stand-in for the map providers and Nominatim on this machine."""

import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import osmium
import pytest
import shapely

import mobirisk
from kit import towns

BOX = [*towns.degrees(-30, -30), *towns.degrees(350, 350)]
OUTLINES = {"Town": shapely.box(*BOX), "Spain": shapely.box(-9, 36, 3, 43)}


@pytest.fixture
def requests(town, tmp_path, monkeypatch):
    with osmium.SimpleWriter(str(tmp_path / "all.osm.pbf")) as writer:
        for item in osmium.FileProcessor(str(town.parent / "town.osm")):
            writer.add(item)
    seen = []

    class Provider(BaseHTTPRequestHandler):
        def do_GET(self):
            seen.append(self.path)
            if "/search?" in self.path:
                shapes = [s for name, s in OUTLINES.items() if f"q={name}&" in self.path]
                body = json.dumps(
                    [{"geojson": shape.__geo_interface__} for shape in shapes]
                ).encode()
            elif self.path.endswith(".pbf"):
                body = (tmp_path / "all.osm.pbf").read_bytes()
            else:
                return self.send_error(404)
            self.send_response(200)
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            return self.wfile.write(body * (self.command == "GET"))

        do_HEAD = do_GET  # noqa: N815

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Provider) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        monkeypatch.setenv("MOBIRISK_MIRROR", f"http://127.0.0.1:{server.server_port}")
        monkeypatch.setenv("MOBIRISK_CACHE", str(tmp_path / "cache"))
        yield seen
        server.shutdown()


@pytest.mark.parametrize("source", [["--bbox", ",".join(map(str, BOX))], ["--place", "Town"]])
def test_a_map_is_downloaded_once(requests, tmp_path, capsys, source):
    assert towns.command(capsys, "init", tmp_path / "s", *source)[0] == 0
    assert any(path.endswith(".pbf") for path in requests)
    requests.clear()
    facts = towns.run(tmp_path / "s", tmp_path / "r", until="city").facts["city"]
    assert (round(facts["street_km"], 2), facts["buildings"], requests) == (3.2, 40, [])


@pytest.mark.parametrize(("place", "words"), [("Spain", "km²"), ("Nowhere", "spelling")])
def test_an_unusable_place_is_refused_before_any_map_is_fetched(requests, tmp_path, place, words):
    with pytest.raises(mobirisk.InputError, match=words):
        mobirisk.init(tmp_path / "s", place=place)
    assert len(requests) == 1
