"""Each tile reads its own streets and places, and finds what a reading of the whole map does."""

import pickle
from collections import Counter

import numpy as np
import pytest

from riskterrain import Scenario, Source, generate
from riskterrain.terrain import build
from riskterrain.terrain.city import read_city
from tests.maps import Map, density, geojson, square, street


def assert_tiles_agree(source, exposure, side):
    city = read_city(source, Scenario(ceiling=20, cell=4, exposure=exposure))
    whole = city.painter.paint(city.grid)
    assert np.count_nonzero(whole[0]) > 500
    for tile in city.grid.tiles(side):
        sent = pickle.loads(pickle.dumps(city.painter.around(tile)))
        for found, expected in zip(sent.paint(tile), whole, strict=True):
            np.testing.assert_allclose(found, expected[:, *tile.within(city.grid)], rtol=1e-6)
    return city


@pytest.mark.long
@pytest.mark.parametrize("exposure", ["activity", "downtown", "landuse"])
def test_the_sample(exposure):
    assert_tiles_agree(Source(sample=True, bbox="24.940,60.166,24.951,60.173"), exposure, 70)


@pytest.mark.parametrize("exposure", ["activity", "landuse"])
def test_what_lies_far_along_a_street_or_across_a_place_counts(exposure, tmp_path):
    """A shop quarter at a street's end, a sidewalk that is mapped, a twin, and a park that lies mostly on a roof."""
    drawn = Map(bounds=(-100, -100, 1700, 500))
    drawn.way([(0, 20), (1600, 20)], highway="residential", sidewalk="separate")
    drawn.way([(300, 30), (1300, 30)], highway="footway", footway="sidewalk")
    drawn.way([(0, 100), (1600, 100)], highway="primary", oneway="yes", name="Long")
    drawn.way([(1300, 116), (350, 116)], highway="primary", oneway="yes", name="Long")
    drawn.way(square(0, -60, 1500, 15), landuse="farmland")
    drawn.way(square(1520, 25, 1600, 90), landuse="retail")
    drawn.way(square(0, 200, 1600, 300), leisure="park")
    drawn.way(square(10, 190, 60, 310), building="yes")
    drawn.way(square(400, 190, 1610, 310), building="yes")
    source = Source(drawn.write(tmp_path / "long.osm"), bbox=drawn.box(0, 0, 1600, 320))
    city = assert_tiles_agree(source, exposure, 40)
    first = next(city.grid.tiles(10))
    assert len(city.painter.around(first).mapped.features.tags) < len(city.painter.mapped.features.tags)


def test_each_street_is_noted_once(monkeypatch):
    source, scenario = Source(sample=True), Scenario(cell=1, ceiling=10, legal_ceiling=10, exposure="downtown")
    monkeypatch.setattr(build, "_side", lambda *_: 256)
    summary, city, expected = generate(source, scenario).summary(), read_city(source, scenario), Counter()
    city.painter.paint(city.grid.grown(200), (-np.inf, -np.inf, np.inf, np.inf), expected)
    assert summary["tiles"] > 4
    assert min(expected.values()) > 50
    assert {key: summary["notes"][key] for key in ("streets_under_cover", "sidewalks_assumed")} == expected


def test_a_small_box_has_no_fewer_residents_than_the_whole_of_their_zone(made, tmp_path):
    """Of its 48 ha, 16 are a lake and 8 are built on, all beyond the reach of the box."""
    drawn = street(bounds=(-300, -300, 1100, 900))
    drawn.way(square(400, 200, 800, 600), natural="water")
    drawn.way(square(0, 400, 400, 600), building="yes", height=6)
    people = geojson(tmp_path / "people.json", drawn.polygon(0, 0, 800, 600, population=24_000))
    terrain = made(drawn, (120, 40, 200, 110), population=people, ceiling=10, legal_ceiling=10)
    outdoors = 24_000 * terrain.scenario.assumptions.outdoor_share / 240_000
    assert density(terrain, 160, 60) == pytest.approx(outdoors, rel=0.01)
