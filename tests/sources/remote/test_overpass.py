import hashlib
import json
import socket
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, date, datetime, timedelta
from email.utils import format_datetime

import numpy as np
import pytest
from pytest import approx

from riskterrain import RiskTerrainError, Source
from riskterrain.files.notes import Notes
from riskterrain.grid import Box, Grid
from riskterrain.sources.osm import GROUND
from riskterrain.sources.remote import overpass
from riskterrain.sources.remote.network import Network
from tests.maps import TOWN, TOWN_BOX, density, square, street
from tests.maps import town as drawn_town
from tests.overpass import MAP_DAY, Database

BOX = Box(*TOWN_BOX)


def remark(text):
    return 200, json.dumps({"elements": [], "remark": text}).encode()


def download(servers, box=BOX, offline=False):
    return overpass.download_map(Network(offline, False), servers.urls["overpass_url"], box, 0, Notes())


@pytest.mark.parametrize("asked", [{}, {"place": 'Town "A" & B; out'}])
def test_a_download_gives_the_files_terrain_and_then_works_offline(servers, downloaded, town, tmp_path, asked):
    np.testing.assert_array_equal(downloaded(**asked, ceiling=200, cell=2).clearance(), town.clearance())
    assert [each.query["q"] for each in servers.of("nominatim")] == [[name] for name in asked.values()]
    assert len(servers.of("overpass")) == 1
    assert all(each.headers["User-Agent"].startswith("riskterrain/") for each in servers.asked)
    servers.asked.clear()
    np.testing.assert_array_equal(downloaded(**asked, ceiling=200, cell=2, offline=True).clearance(), town.clearance())
    assert not servers.asked
    assert [item.name for item in tmp_path.iterdir()] == ["cache"]


@pytest.mark.parametrize("has_areas", [True, False])
@pytest.mark.parametrize("kind", ["way", "named multipolygon", "multipolygon", "site"])
def test_an_area_that_encloses_the_box_is_fetched(servers, downloaded, kind, has_areas):
    drawn, ring = street(), square(-3000, -3000, 3000, 3000)
    if kind == "way":
        drawn.way(ring, tourism="theme_park")
    else:
        drawn.relation(
            {"outer": ring}, type=kind.split()[-1], tourism="theme_park", **{"name": "A"} if "named" in kind else {}
        )
    servers.map = Database(drawn.overpass()["elements"], has_areas)
    assert density(downloaded(), 200, 250) == approx(0.15)


def test_the_estimate_asks_for_shops_and_for_the_map_around(servers, downloaded):
    drawn = street()
    for number in range(100):
        drawn.node(150 + number, 420, shop="bakery")
    plain = density(downloaded(exposure="activity"), 51, 105)
    servers.map = Database(drawn.overpass()["elements"])
    assert density(downloaded(exposure="activity", refresh=True), 201, 105) > plain
    assert f"{TOWN.at(0, 1300)[0]:.5f}" < servers.asked[-1].query["data"][0].split('nwr["shop"](')[1].split(",")[2]


@pytest.mark.parametrize(
    ("fault", "message", "attempts"),
    [
        (remark("runtime error: Query timed out"), "incomplete", 1),
        ((200, b'{"elements": []}'), "no streets", 1),
        (429, "busy .HTTP 429", 3),
        (503, "busy .HTTP 503", 3),
        (504, "busy .HTTP 504", 3),
        ("cut", "cut short", 3),
        ((200, b'{"elements": [{"type": "no'), "cut short", 3),
        ((200, b"<html>"), "not JSON", 1),
        (400, "HTTP 400", 1),
        (403, "refuses this client", 1),
        (404, "Check --overpass-url", 1),
        ((429, b"", {"Retry-After": "3600"}), "pause of 60 minutes", 1),
    ],
)
def test_a_bad_reply_is_an_error_and_is_never_cached(servers, tmp_path, fault, message, attempts):
    servers.faults["overpass"] = [fault]
    with pytest.raises(RiskTerrainError, match=message):
        download(servers)
    assert len(servers.asked) == attempts
    assert not list(tmp_path.rglob("*.reply"))


@pytest.mark.parametrize(
    ("header", "wait"), [(None, 30), ("5", 30), ("95", 95), ("soon", 30), (timedelta(seconds=120), 120)]
)
def test_a_busy_server_is_left_alone_for_as_long_as_it_wants(servers, header, wait):
    header = format_datetime(datetime.now(UTC) + header, True) if isinstance(header, timedelta) else header
    servers.faults["overpass"] = [(429, b"", {"Retry-After": header} if header else {}), None]
    assert download(servers).ways
    assert servers.waits == [approx(wait, abs=0 if wait < 100 else 20)]


def test_a_slow_query_is_sent_once_and_has_time_to_queue(servers, monkeypatch):
    assert overpass.OVERPASS.patience > overpass.QUERY_SECONDS + 15
    monkeypatch.setattr(overpass, "OVERPASS", overpass.OVERPASS._replace(patience=0.2))
    servers.faults["overpass"] = ["silent"]
    with pytest.raises(RiskTerrainError, match="took the request and was silent"):
        download(servers)
    assert len(servers.asked) <= 1


def test_a_large_box_goes_in_pieces_and_resumes(servers):
    box, servers.faults["overpass"] = BOX.grown(15_000), [None] * 5 + [400, None]
    with pytest.raises(RiskTerrainError):
        download(servers, box)
    assert set(download(servers, box).ways) == {way["id"] for way in TOWN.ways}
    assert (box.area_km2, len(servers.asked)) == (approx(950, rel=0.03), 16 + 1)


def test_a_piece_that_is_too_much_for_the_server_is_quartered(servers):
    servers.faults["overpass"] = [remark("runtime error: Query run out of memory"), None]
    assert len(download(servers, BOX.grown(2000)).ways) == len(TOWN.ways)
    assert len(download(servers, BOX.grown(2000), offline=True).ways) == len(TOWN.ways)
    assert len(servers.asked) == 5


def test_a_part_that_was_renewed_wins_over_an_older_whole(servers):
    download(servers, BOX.grown(2000))
    (newer := drawn_town()).way(square(10, 150, 30, 170), building="yes", height=150)
    servers.map = Database(newer.overpass()["elements"])
    overpass.download_map(Network(False, True), servers.urls["overpass_url"], BOX, 0, Notes())
    assert [len(download(servers, BOX.grown(more), offline=True).ways) for more in (-10, 10)] == [len(newer.ways)] * 2


def test_an_airfield_beyond_the_box_closes_the_air_in_it(servers, downloaded):
    (drawn := street()).node(1000, 150, aeroway="aerodrome")
    servers.map = Database(drawn.overpass()["elements"])
    assert "zone" in downloaded().query(*TOWN.at(390, 150), 15)["reasons"]


def test_the_cache_serves_any_box_that_it_covers(servers):
    download(servers, BOX.grown(5000))
    servers.asked.clear()
    assert download(servers).bounds == [approx(BOX, abs=1e-5)]
    with pytest.raises(RiskTerrainError, match="not in the cache"):
        download(servers, BOX.grown(5100), offline=True)
    assert not servers.asked


@pytest.mark.parametrize("ending", ["/", "/interpreter", "/interpreter/"])
def test_the_address_may_end_in_any_way(servers, ending):
    servers.urls["overpass_url"] += ending
    assert download(servers).ways


@pytest.mark.parametrize("address", ["127.0.0.1/api", "http://", "ftp://127.0.0.1/api"])
def test_what_is_no_address(servers, address):
    servers.urls["overpass_url"] = address
    with pytest.raises(RiskTerrainError, match="--overpass-url is no address"):
        download(servers)


def test_of_a_callers_osmnx_settings_only_the_server_counts(servers, monkeypatch):
    from osmnx import settings

    monkeypatch.setattr(settings, "overpass_settings", '[out:json][date:"2015-01-01T00:00:00Z"]')
    monkeypatch.setattr(settings, "overpass_url", servers.urls.pop("overpass_url"))
    servers.urls["overpass_url"], resolver = None, socket.getaddrinfo
    with ThreadPoolExecutor(2) as pool:
        assert all(found.ways for found in pool.map(lambda more: download(servers, BOX.grown(more)), (0, 100)))
    assert socket.getaddrinfo is resolver
    assert not any("2015" in each.query["data"][0].split(";")[0] for each in servers.asked)


def test_the_map_has_its_own_date_and_an_old_cache_is_named_and_renewed(servers, downloaded, tmp_path):
    (fresh,) = downloaded().summary()["sources"]
    assert (fresh["date"], fresh["downloaded"], fresh["licence"]) == (MAP_DAY, str(date.today()), "ODbL 1.0")
    (file,) = tmp_path.rglob("*.reply")
    file.write_bytes(str(date.today() - timedelta(45)).encode() + file.read_bytes()[10:])
    assert any("45 days. Pass --refresh" in text for text in downloaded().summary()["warnings"])
    servers.faults["overpass"] = [400, None]
    with pytest.raises(RiskTerrainError):
        downloaded(refresh=True)
    assert downloaded(offline=True).summary()["sources"][0]["downloaded"] == str(date.today() - timedelta(45))
    assert downloaded(refresh=True).summary()["sources"] == downloaded().summary()["sources"] == [fresh]
    assert len(servers.asked) == 3


def test_a_cache_that_is_damaged_or_cannot_be_written_costs_only_a_download(servers, tmp_path, monkeypatch):
    download(servers)
    (file,) = tmp_path.rglob("*.reply")
    file.write_bytes(file.read_bytes().replace(b'"260"', b'"060"'))
    assert any(way.tags.get("height") == "260" for way in download(servers).ways.values())
    monkeypatch.setenv("RISKTERRAIN_CACHE", str(file))
    assert download(servers).ways


def test_offline_the_cache_of_the_first_release_still_serves(servers, tmp_path):
    grid = Grid.around(BOX.crs, 4, BOX)
    key, notes = (
        ["map", [round(edge, 5) for edge in grid.grown(37).box.grown(50)], GROUND, servers.urls["overpass_url"]],
        Notes(),
    )
    (file := tmp_path / "cache" / f"{hashlib.sha256(json.dumps(key).encode()).hexdigest()[:32]}.json").parent.mkdir()
    file.write_text(json.dumps({"content": {"elements": TOWN.overpass()["elements"]}, "day": "2026-01-02"}))
    assert overpass.download_map(Network(True, False), key[-1], BOX, 1000, notes, grid).ways
    assert "older download" in notes.cautions[0]


@pytest.mark.parametrize(
    "settings", [{"offline": True, "refresh": True}, {"radius": 500}, {"dem": "auto", "dem_unit": "ft"}, {"geoid": 3}]
)
def test_flags_that_do_not_go_together(settings):
    with pytest.raises(RiskTerrainError, match=r"go(es)? with"):
        Source(bbox=TOWN_BOX, **settings)
