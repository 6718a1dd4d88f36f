"""Downloads, against a stand-in for the map providers and Nominatim on this machine."""

import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import osmium
import pytest
import shapely

import mobirisk
from kit import towns
from mobirisk.io.maps import download

BOX = [*towns.degrees(-30, -30), *towns.degrees(350, 350)]
OUTLINES = {"Town": shapely.box(*BOX), "Spain": shapely.box(-9, 36, 3, 43)}
OUTLINES["Fountain"] = shapely.Point(BOX[:2])


class Seen(list):
    """The paths requested. `answer(number, body)` gives the size to announce and what to send."""

    def __init__(self):
        self.agents, self.sent, self.gets = set(), 0, 0
        self.answer = lambda _, body: (len(body), body)


@pytest.fixture
def requests(town, tmp_path, monkeypatch):
    with osmium.SimpleWriter(str(tmp_path / "all.osm.pbf")) as writer:
        for item in osmium.FileProcessor(str(town.parent / "town.osm")):
            writer.add(item)
    seen = Seen()

    class Provider(BaseHTTPRequestHandler):
        def do_GET(self):
            seen.append(self.path)
            seen.agents.add(self.headers["User-Agent"].partition("/")[0])
            start = int(self.headers.get("Range", "bytes=0-")[6:-1])
            if "/search?" in self.path:
                matches = [
                    {"geojson": shape.__geo_interface__, "display_name": f"{name}, Earth"}
                    for name, shape in OUTLINES.items()
                    if f"q={name}&" in self.path
                ]
                size = len(body := json.dumps(matches).encode())
            elif self.path.endswith(".pbf"):
                seen.gets += self.command == "GET"
                size, body = seen.answer(seen.gets, (tmp_path / "all.osm.pbf").read_bytes()[start:])
                seen.sent += len(body) * (self.command == "GET")
            else:
                return self.send_error(404)
            self.send_response(206 if start else 200)
            if size is not None:
                self.send_header("Content-Length", str(size))
            self.end_headers()
            return self.wfile.write(body * (self.command == "GET"))

        do_HEAD = do_GET  # noqa: N815

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Provider) as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        monkeypatch.setenv("MOBIRISK_MIRROR", f"http://127.0.0.1:{server.server_port}")
        monkeypatch.setenv("MOBIRISK_CACHE", str(tmp_path / "cache"))
        yield seen
        server.shutdown()


def init(capsys, tmp_path, *more):
    return towns.command(capsys, "init", tmp_path / "s", "--bbox", ",".join(map(str, BOX)), *more)


@pytest.mark.parametrize("source", [["--bbox", ",".join(map(str, BOX))], ["--place", "Town"]])
def test_a_map_is_downloaded_once(requests, tmp_path, capsys, source):
    assert towns.command(capsys, "init", tmp_path / "s", *source)[0] == 0
    assert any(path.endswith(".pbf") for path in requests)
    requests.clear()
    facts = towns.run(tmp_path / "s", tmp_path / "r", until="city").facts["city"]
    assert (round(facts["street_km"], 2), facts["buildings"], requests) == (3.2, 40, [])


@pytest.mark.parametrize(
    ("place", "words"), [("Spain", "km²"), ("Nowhere", "spelling"), ("Fountain", "only a point")]
)
def test_an_unusable_place_is_refused_before_any_map_is_fetched(requests, tmp_path, place, words):
    with pytest.raises(mobirisk.InputError, match=words):
        mobirisk.init(tmp_path / "s", place=place)
    assert len(requests) == 1


def test_the_match_and_the_size_are_shown_and_requests_name_mobirisk(requests, tmp_path, capsys):
    printed = towns.command(capsys, "init", tmp_path / "s", "--place", "Town")[1]
    assert ("Town, Earth" in printed, "MB of" in printed) == (True, True)
    assert requests.agents == {"mobirisk"}


def test_an_extract_above_the_limit_is_not_fetched(requests, tmp_path, capsys):
    requests.answer = lambda *_: (35_000_000_000, b"")
    status, printed = init(capsys, tmp_path)
    assert (status, "35,000 MB" in printed, "map.max_download_mb" in printed) == (2, True, True)
    assert list(tmp_path.glob("cache/**/*.pbf*")) == []


def test_only_one_extract_of_unstated_size_is_fetched_up_to_the_limit(
    requests, tmp_path, monkeypatch
):
    extracts = [(tmp_path / name, f"https://maps.test/{name}", 0) for name in ("a.pbf", "b.pbf")]
    monkeypatch.setattr(download, "_extracts", lambda *_: extracts)
    requests.answer = lambda *_: (None, bytes(2000))
    with pytest.raises(mobirisk.InputError, match="max_download_mb"):
        download.download_map(BOX, most_mb=0.001, say=print)
    assert requests.gets == 1


def test_a_bad_reply_with_status_200_does_not_stay_in_the_cache(requests, tmp_path, capsys):
    sound, requests.answer = requests.answer, lambda *_: (14, b"<h1>Login</h1>")
    assert init(capsys, tmp_path)[0] == 1
    requests.answer = sound
    assert init(capsys, tmp_path)[0] == 0


def test_a_broken_download_goes_on_where_it_stopped(requests, tmp_path, capsys):
    sound = requests.answer
    requests.answer = lambda number, body: (len(body), body[: 500 * (number == 1)])
    assert init(capsys, tmp_path)[0] == 1
    requests.answer = sound
    assert init(capsys, tmp_path)[0] == 0
    assert requests.sent == (tmp_path / "all.osm.pbf").stat().st_size


def test_a_network_fault_is_not_the_inputs(tmp_path, capsys):
    assert init(capsys, tmp_path)[0] == 1
    assert towns.command(capsys, "init", tmp_path / "s", "--place", "Town")[0] == 1
