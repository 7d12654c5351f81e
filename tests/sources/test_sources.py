"""Every kind of map file, places on the globe, and bad input."""

import bz2
import gzip

import numpy as np
import pytest

from riskterrain import Scenario, Source, generate
from riskterrain.grid import Box
from riskterrain.sources import osm_pbf, osm_text
from tests.maps import DOWNTOWN, TOWN, TOWN_BOX, Map, square, street
from tests.probes import clearance_at

FILES = {
    "town.osm.gz": lambda: gzip.compress(TOWN.xml()),
    "town.osm.bz2": lambda: bz2.compress(TOWN.xml()),
    "utf16.osm": lambda: TOWN.xml().decode().encode("utf-16"),
}


@pytest.mark.parametrize("name", ["town.osm.pbf", "town.json", *FILES])
def test_every_format_gives_the_same_terrain(tmp_path, town, name):
    path = tmp_path / name
    path.write_bytes(FILES[name]()) if name in FILES else TOWN.write(path)
    np.testing.assert_array_equal(generate(Source(path, bbox=TOWN_BOX), DOWNTOWN).clearance(), town.clearance())


def test_a_small_box_keeps_little_of_a_large_pbf(tmp_path, monkeypatch):
    drawn = street()
    for index in range(2000):
        drawn.way(square(5000 + 20 * index, 0, 5010 + 20 * index, 10), building="yes")
    monkeypatch.setattr(osm_pbf, "IN_MEMORY_BYTES", 0)  # as for a country, the nodes go to disk
    data = osm_pbf.read_pbf(drawn.write(tmp_path / "wide.osm.pbf"), Box(*TOWN_BOX))
    assert [way.tags["highway"] for way in data.ways.values()] == ["residential"]


@pytest.mark.parametrize(
    ("crs", "origin"),
    [(32750, (382_000, 6_454_000)), (32631, (733_600, 5_000_000)), (32631, (166_300, -50))],
    ids=["south", "zone border", "equator"],
)
def test_anywhere_on_the_globe(made, crs, origin):
    drawn = street(crs=crs, origin=origin)
    drawn.way(square(250, 200, 280, 230), building="yes", height=77)
    terrain = made(drawn, hour=22, ceiling=60)
    assert terrain.query(*drawn.at(200, 105.5), 10)["clearance_m"] == pytest.approx(39.3, abs=0.3)
    assert terrain.query(*drawn.at(265, 215), 70)["reasons"] == ["building"]
    assert not terrain.query(*drawn.at(50, 215), 10)["no_fly"]


def test_ground_beyond_the_data_is_unknown_and_its_rim_is_flagged(made):
    drawn = street(bounds=(-300, -300, 300, 600), origin=(500_000, 6_672_000))
    terrain = made(drawn, ceiling=100)
    assert terrain.query(*drawn.at(380, 250), 90)["reasons"] == ["unknown"]
    assert clearance_at(terrain, drawn, 380, 250) == np.inf
    # 1 % of a normal lies beyond 2.33 deviations, which from 100 m is 36 m.
    assert [terrain.query(*drawn.at(x, 250), 100)["on_rim"] for x in (261, 267)] == [False, True]
    assert "no data" in terrain._airspace.store.header["summary"]["warnings"][0]


def test_people_beyond_the_box_count(made):
    (drawn := street()).way([(0, 290), (100, 290)], highway="footway")
    terrain = made(drawn, (0, 114, 100, 300))
    assert clearance_at(terrain, drawn, 50, 113) > 100


LAUGHS = b'<?xml version="1.0"?><!DOCTYPE osm [<!ENTITY a "aaaa"><!ENTITY b "&a;&a;&a;">]><osm><node id="&b;"/></osm>'
BAD_FILES = {
    "missing": (None, "does not exist"),
    "empty": (b"", "is empty"),
    "text": (b"hello", "not an OSM file"),
    "picture": (b"\x89PNG\r\n\x1a\n" + bytes(range(256)), "not an OSM file"),
    "other XML": (b"<gpx/>", "not an OSM file"),
    "cut XML": (TOWN.xml()[:-200], "cut short"),
    "cut gzip": (gzip.compress(TOWN.xml())[:-40], "cut short"),
    "entities": (LAUGHS, "entities"),
    "deep XML": (b"<osm>" + b"<a>" * 10_000, "not an OSM file"),
    "deep JSON": (b"[" * 200_000, "nesting"),
    "GeoJSON": (b'{"type": "FeatureCollection", "features": []}', "not Overpass JSON"),
    "partial": (b'{"elements": [], "remark": "runtime error"}', "incomplete"),
    "odd element": (b'{"elements": [{"type": "Node"}]}', "element 1"),
    "no streets": (Map().xml(), "no streets"),
}


@pytest.mark.parametrize("name", BAD_FILES)
def test_a_bad_file_gets_one_message_and_leaves_nothing(cli, tmp_path, name):
    (content, words), path = BAD_FILES[name], tmp_path / "map.osm"
    if content is not None:
        path.write_bytes(content)
    assert cli("generate", path, "-o", tmp_path / "out").refused(words)
    assert {item.name for item in tmp_path.iterdir()} <= {"map.osm"}


def test_a_cut_pbf(cli, tmp_path):
    path = TOWN.write(tmp_path / "map.osm.pbf")
    path.write_bytes(path.read_bytes()[:-60])
    assert cli("generate", path, "-o", tmp_path / "out").refused("cut short")


def test_a_file_that_unpacks_to_too_much(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(osm_text, "MAX_TEXT_BYTES", 1 << 20)
    (path := tmp_path / "map.osm.gz").write_bytes(gzip.compress(b" " * (8 << 20)))
    assert cli("generate", path, "-o", tmp_path / "out").refused("unpacks to over")


@pytest.mark.parametrize(
    ("box", "words"),
    [
        ((TOWN_BOX[1], TOWN_BOX[0], TOWN_BOX[3], TOWN_BOX[2]), "swapped"),
        ((41.8, -187.6, 41.9, -187.5), "swapped"),
        ((179.9, -16.8, -179.9, -16.7), "antimeridian"),
        (TOWN.box(0, -250, 100, -150), "no streets"),
        ((20, 58, 23.9, 61), "limits"),
        ((1, 2, 3), "WEST,SOUTH,EAST,NORTH"),
    ],
)
def test_a_bad_box(cli, tmp_path, town_file, box, words):
    assert cli("generate", town_file, "--bbox", box, "-o", tmp_path / "out").refused(words)


def test_the_sample_needs_no_network_and_carries_its_credit():
    terrain = generate(Source(sample=True, bbox=(24.944, 60.169, 24.947, 60.170)), Scenario(ceiling=40))
    assert "ODbL" in terrain.clearance().credit
    assert terrain._airspace.store.header["summary"]["notes"]["buildings"] > 3
