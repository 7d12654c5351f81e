import math

import numpy as np
import pytest
from pytest import approx

from riskterrain import Scenario, Source, generate
from tests.maps import TOWN, hill, square, street

WIND = {"power": "generator", "generator__source": "wind"}


def top(spans, x, y):
    return max((high for _, high in spans(x, y)), default=0)


@pytest.mark.parametrize(
    ("tags", "aside", "expected"),
    [
        ({"attraction": "big_wheel", "height": 60}, 28, 60),
        ({"never_heard_of": "it", "height": "300 ft"}, 4, approx(91.44)),
        ({"seamark__type": "landmark", "seamark__landmark__height": 80}, 0, 80),
        ({"man_made": "chimney", "height": 70}, 2, 70),
        *(({"tourism": "artwork", "height": text}, 0, 150) for text in ("150 \u043c", "150 m (492 ft)", "150 m AGL")),
        ({"man_made": "mast", "height": "1.200 ft"}, 0, approx(365.76)),
        ({"man_made": "bridge", "min_height": 60}, 0, 70),
        ({"man_made": "mast;antenna"}, 0, 80),
        ({"disused__man_made": "chimney"}, 0, 100),
        ({"man_made": "crane"}, 50, 90),
        ({"man_made": "mast", "antenna__height": 3}, 0, 80),
        ({"man_made": "mast", "antenna__height": 130}, 0, 130),
        ({"man_made": "mast", "mast__height": 12}, 0, 12),
        ({"natural": "tree", "trunk__height": 3}, 3, 20),
        ({"natural": "tree", "height": 45}, 8, 45),
        ({"natural": "tree"}, 3, 20),
        (WIND | {"height__hub": 100, "rotor__diameter": 80}, 38, 140),
        (WIND | {"man_made": "tower", "height": 100, "rotor__diameter": 120}, 58, 160),
        ({"barrier": "height_restrictor", "maxheight": 40}, 0, 0),
        ({"natural": "peak", "ele": 900}, 0, 0),
        ({"building": "no", "height": 50}, 0, 0),
        ({"demolished__building": "yes", "height": 50}, 0, 0),
    ],
    ids=str,
)
def test_a_point(read, tags, aside, expected):
    drawn = street()
    drawn.node(200, 200, **tags)
    assert top(read(drawn)[1], 200 + aside, 200) == expected


@pytest.mark.parametrize(
    ("tags", "expected"),
    [
        ({"location": "roof", "height": 15}, 75),
        ({"height": 15}, 75),
        ({"min_height": 60, "height": 75}, 75),
        ({"man_made": "antenna"}, 100),
        ({"man_made": "tower", "height": 65}, 125),
        ({"man_made": "chimney", "height": 200}, 200),
    ],
    ids=str,
)
def test_a_mast_on_a_roof_starts_there(read, tags, expected):
    drawn = street()
    drawn.way(square(180, 180, 220, 220), building="yes", height=60)
    drawn.node(200, 200, **{"man_made": "mast"} | tags)
    assert top(read(drawn)[1], 200, 200) == expected


@pytest.mark.parametrize(
    ("wire", "support"),
    [
        ({"power": "line"}, {"power": "tower"}),
        ({"power": "minor_line"}, {"power": "pole"}),
        ({"power": "cable", "location": "overhead"}, {}),
        ({"aerialway": "cable_car"}, {"aerialway": "pylon"}),
    ],
    ids=str,
)
def test_a_wire_is_as_high_as_its_pylons(read, wire, support):
    drawn = street()
    drawn.way([(0, 200), (400, 200)], **wire)
    drawn.node(400, 200, height=150, **support)
    assert top(read(drawn)[1], 100, 202) == 150


def test_a_net_is_a_line_and_a_dam_an_area(read):
    drawn = street()
    drawn.way(square(20, 150, 180, 290), barrier="fence", height=40, leisure="pitch")
    drawn.way(square(220, 150, 380, 290), waterway="dam", height=80)
    _, spans = read(drawn)
    assert [top(spans, x, 220) for x in (20, 100, 300)] == [40, 0, 80]


def test_a_wood_follows_the_slope(read, tmp_path):
    drawn = street()
    drawn.way(square(0, 150, 400, 300), landuse="forest")
    _, spans = read(drawn, dem=TOWN.raster(tmp_path / "d.tif", hill))
    assert all(35 <= top(spans, x, 200) - hill(x, 200) <= 41 for x in (10, 210, 390))


def test_airfields_are_closed_unless_one_is_cleared(read):
    drawn = street()
    drawn.node(50, 200, aeroway="helipad", name="Hospital")
    drawn.way([(200, 250), (400, 250)], aeroway="runway")
    (city, spans), (cleared, open_spans) = read(drawn), read(drawn, airfields=False)
    assert [top(spans, *place) for place in ((75, 200), (300, 205), (120, 200))] == [math.inf, math.inf, 0]
    assert (open_spans(50, 200), "--no-airfields" in city.warnings[0], "Hospital" in cleared.cautions[0]) == (
        [],
        True,
        True,
    )


def test_what_is_not_used_is_counted_by_its_tag(read):
    drawn = street()
    drawn.node(10, 10, amenity="bench")
    drawn.node(20, 10, amenity="bench")
    drawn.node(600, 10, amenity="bench")
    drawn.way([(0, 50), (50, 50), (100, 50)], railway="rail")
    drawn.node(30, 10, man_made="mast")
    assert read(drawn)[0].unused == {"amenity=bench": 2, "railway=rail": 1}


@pytest.mark.parametrize("name", ["m.osm", "m.osm.pbf"])
def test_a_wire_between_far_pylons(tmp_path, name):
    drawn = street()
    drawn.way([(-3000, 200), (3000, 200)], power="line")
    drawn.node(3000, 200, power="tower", height=110)
    terrain = generate(Source(drawn.write(tmp_path / name), bbox=drawn.box(100, 50, 300, 300)), Scenario(ceiling=10))
    assert terrain.query(*drawn.at(200, 200), 5)["clearance_m"] == 110


def test_a_peak_that_is_narrower_than_a_cell(made, tmp_path):
    dem = TOWN.raster(tmp_path / "d.tif", lambda x, y: 100 + 60 * (np.hypot(x - 200, y - 200) < 2), (0, 0, 400, 400), 1)
    terrain = made(street(), (100, 50, 300, 300), dem=dem, cell=8, ceiling=10)
    assert terrain.query(*TOWN.at(203, 203), 50)["explanations"] == ["inside obstacle 'peak'"]
