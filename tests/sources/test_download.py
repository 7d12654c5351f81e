"""Downloads through the real osmnx, from a server on loopback."""

import json
import threading
import time
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import parse_qs, urlparse

import numpy as np
import pytest

from riskterrain import RiskTerrainError, Source, generate
from riskterrain.sources.osm import GROUND
from tests.maps import DOWNTOWN, TOWN, TOWN_BOX

GOOD = (200, json.dumps({"elements": TOWN.overpass()["elements"]}))
WEST, SOUTH, EAST, NORTH = TOWN_BOX
PLACE = {
    "importance": 0.5,
    "display_name": "Town, Testland",
    "lat": SOUTH,
    "lon": WEST,
    "boundingbox": [str(edge) for edge in (SOUTH, NORTH, WEST, EAST)],
    "geojson": TOWN.polygon(0, 0, 400, 300)["geometry"],
}


class Handler(BaseHTTPRequestHandler):
    def _reply(self, replies, asked):
        self.server.asked.append(asked)
        status, body = replies.pop(0) if len(replies) > 1 else replies[0]
        self.send_response(status)
        self.end_headers()
        self.wfile.write(body.encode())

    def do_GET(self):
        self._reply(self.server.places, parse_qs(urlparse(self.path).query)["q"][0])

    def do_POST(self):
        self._reply(
            self.server.maps, parse_qs(self.rfile.read(int(self.headers["Content-Length"])).decode())["data"][0]
        )

    def log_message(self, *_):
        pass


@pytest.fixture
def server(monkeypatch, tmp_path):
    monkeypatch.setenv("RISKTERRAIN_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(time, "sleep", lambda _: None)
    monkeypatch.chdir(tmp_path)
    with HTTPServer(("127.0.0.1", 0), Handler) as running:
        running.asked, running.maps, running.places = [], [GOOD], [(200, json.dumps([PLACE]))]
        base = f"http://127.0.0.1:{running.server_port}"
        running.urls = {"overpass_url": f"{base}/api", "nominatim_url": base}
        threading.Thread(target=running.serve_forever, args=(0.01,), daemon=True).start()
        yield running
        running.shutdown()


@pytest.mark.parametrize("asked", [{"bbox": TOWN_BOX}, {"place": 'Town "A" & B; out'}])
def test_a_download_gives_the_files_terrain_and_then_works_offline(server, town, tmp_path, asked):
    np.testing.assert_array_equal(generate(Source(**asked, **server.urls), DOWNTOWN).clearance(), town.clearance())
    assert server.asked[:-1] == [asked["place"]] * 1 if "place" in asked else len(server.asked) == 1
    polygon = np.array(server.asked[-1].split("poly:'")[1].split("'")[0].split(), float).reshape(-1, 2)
    assert polygon[:, 0].max() > TOWN.at(0, 300 + 4.4 * 0.156 * 200)[0]  # as far as all but 1e-5 of the impacts
    server.asked.clear()
    np.testing.assert_array_equal(
        generate(Source(**asked, **server.urls, offline=True), DOWNTOWN).clearance(), town.clearance()
    )
    assert not server.asked
    assert [item.name for item in tmp_path.iterdir()] == ["cache"]


@pytest.mark.parametrize(
    ("reply", "message", "attempts"),
    [
        ((200, GOOD[1][:-1] + ', "remark": "runtime error: timed out"}'), "incomplete", 1),
        ((200, '{"elements": []}'), "no streets", 1),
        ((429, "slow down"), "busy .HTTP 429", 3),
        ((504, "timeout"), "busy .HTTP 504", 3),
        ((200, "<html>"), "not JSON", 1),
        ((400, '{"error": "no"}'), "HTTP 400", 1),
    ],
    ids=["partial", "empty", "429", "504", "not JSON", "400"],
)
def test_a_bad_reply_is_an_error_and_is_never_cached(server, tmp_path, reply, message, attempts):
    server.maps = [reply]
    with pytest.raises(RiskTerrainError, match=message):
        generate(Source(bbox=TOWN_BOX, **server.urls))
    assert len(server.asked) == attempts
    assert not list(tmp_path.glob("cache/*"))


def test_a_server_that_recovers(server):
    server.maps = [(504, ""), GOOD]
    assert generate(Source(bbox=TOWN_BOX, **server.urls)).query(*TOWN.at(110, 210), 250)["no_fly"]


def test_a_place_that_is_not_found(server):
    server.places = [(200, "[]")]
    with pytest.raises(RiskTerrainError, match="No area named 'Atlantis'"):
        generate(Source(place="Atlantis", **server.urls))


def test_offline_with_an_empty_cache(server):
    with pytest.raises(RiskTerrainError, match="not in the cache"):
        generate(Source(bbox=TOWN_BOX, offline=True, **server.urls))
    assert not server.asked


def test_the_estimate_asks_for_shops_and_for_the_map_around(server):
    generate(Source(bbox=TOWN_BOX, **server.urls))
    polygon = np.array(server.asked[0].split("poly:'")[1].split("'")[0].split(), float).reshape(-1, 2)
    assert (polygon[:, 0].max() > TOWN.at(0, 1300)[0], "'shop'" in server.asked[0]) == (True, True)


def test_offline_a_map_that_was_cached_without_shops_still_serves(server, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr("riskterrain.sources.download.WANTED", GROUND)
        generate(Source(bbox=TOWN_BOX, **server.urls), DOWNTOWN)
    assert generate(Source(bbox=TOWN_BOX, offline=True, **server.urls)).query(*TOWN.at(110, 210), 250)["no_fly"]
    assert len(server.asked) == 1
