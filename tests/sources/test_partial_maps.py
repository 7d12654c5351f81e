"""Maps that are cut, filtered, edited or joined."""

import itertools
import json

import osmium
import pytest

from riskterrain import Scenario, Source, generate
from tests.maps import TOWN, Map, district, square, street

SMALL = {"ceiling": 10, "cell": 4}


def diamond(**tags):
    """A town in blocks of 100 m, with the ways that have a node within 600 m along the axes of the middle."""
    drawn = Map(bounds=(-400, -400, 800, 800))
    for x, y in itertools.product(range(-500, 900, 100), repeat=2):
        for points in ([(x, y), (x + 100, y)], [(x, y), (x, y + 100)], square(x + 30, y + 30, x + 70, y + 70)):
            if any(abs(east - 200) + abs(north - 200) < 600 for east, north in points):
                drawn.way(points, **({"building": "yes"} if len(points) > 2 else {"highway": "residential"} | tags))
    return drawn


@pytest.mark.parametrize("tags", [{}, {"oneway": "yes"}])
def test_beyond_the_polygon_of_an_extract_the_ground_is_unknown(made, tags):
    terrain, trusted = (made(diamond(**tags), (200, 200, 780, 780), whole_map=flag, **SMALL) for flag in (False, True))
    reasons = [terrain.query(*TOWN.at(*place), 9)["reasons"] for place in ((315, 315), (550, 550), (750, 750))]
    assert ["unknown" in each for each in reasons] == [False, True, True]
    assert "cut to a polygon" in terrain.summary()["warnings"][0]
    assert not trusted.query(*TOWN.at(750, 750), 9)["no_fly"]


def test_a_village_among_fields_is_whole(made):
    drawn = district(300, bounds=(-600, -600, 1000, 1000))
    drawn.way([(500, 200), (1100, 200)], highway="secondary")
    for y in range(-100, 500, 100):
        drawn.way([(-100, y), (-160, y)], highway="residential")
        drawn.way(square(-180, y + 10, -160, y + 30), building="house")
    assert not made(drawn, (200, 200, 900, 900), **SMALL).query(*TOWN.at(850, 850), 9)["no_fly"]


def test_a_map_of_streets_alone_says_so_in_every_output(made, tmp_path):
    terrain, words = made(district(levels=0), ceiling=40, hour=3), "NEXT TO NO BUILDINGS"
    mission = terrain.route((*TOWN.at(50, 50), 35), (*TOWN.at(350, 50), 35), output=tmp_path / "r.plan")
    answers = [terrain.summary(), terrain.query(*TOWN.at(50, 50), 30), terrain.check(mission), mission.summary()]
    answers += [terrain.export(tmp_path / name) for name in ("e.bt", "e.tif", "e.geojson", "e.3dtiles")]
    assert all(words in " ".join(answer["warnings"]) for answer in answers)
    assert all(words.encode() in (tmp_path / name).read_bytes() for name in ("e.bt", "e.tif", "r.plan.json"))
    assert not made(district(), **SMALL).summary()["cautions"]


def edited(tmp_path, change, ending):
    """The street with a building of 60 m, after a change to its XML."""
    drawn = street()
    drawn.way(square(180, 180, 220, 220), building="yes", height=60)
    text, path = change(drawn.xml().decode()), tmp_path / f"m.{ending}"
    if ending == "osm":
        path.write_text(text)
        return path
    source = osmium.FileProcessor(osmium.io.FileBuffer(text.encode(), "osm"))
    with osmium.SimpleWriter(path, header=source.header) as writer:
        for element in source:
            writer.add(element)
    return path


def with_version(text, attributes, height, later=True):
    start = text.index('<way id="2"')
    way = text[start : text.index("</osm>")]
    other = way.replace('id="2"', f'id="2" {attributes}').replace('v="60"', f'v="{height}"')
    ours = way.replace('id="2"', 'id="2" version="2"')
    return text.replace(way, ours + other if later else other + ours)


CHANGES = {
    "negative ids": (lambda text: text.replace('id="', 'id="-').replace('ref="', 'ref="-'), 60),
    "an older version later": (lambda text: with_version(text, 'version="1"', 10), 60),
    "a newer version first": (lambda text: with_version(text, 'version="3"', 90, later=False), 90),
    "two of one version": (lambda text: with_version(text, 'version="2"', 10), 60),
    "an older version deleted": (lambda text: with_version(text, 'version="1" visible="false"', 10), 60),
}


@pytest.mark.parametrize("ending", ["osm", "osm.pbf"])
@pytest.mark.parametrize("name", CHANGES)
def test_files_from_editors_and_of_history(tmp_path, name, ending):
    change, height = CHANGES[name]
    terrain = generate(Source(edited(tmp_path, change, ending), bbox=TOWN.box(100, 50, 300, 300)), Scenario(**SMALL))
    assert terrain.query(*TOWN.at(200, 200), 5)["clearance_m"] == height


def test_a_building_that_was_deleted_is_gone(tmp_path):
    path = edited(tmp_path, lambda text: with_version(text, 'version="3" visible="false"', 60), "osm")
    assert not generate(Source(path), Scenario(**SMALL)).query(*TOWN.at(200, 200), 9)["no_fly"]


def test_several_bounds_are_all_known_and_the_gap_between_them_is_not(tmp_path):
    drawn = street(bounds=None)
    keys = ("minlon", "minlat", "maxlon", "maxlat")
    boxes = [dict(zip(keys, drawn.box(west, 0, west + 200, 300), strict=True)) for west in (-200, 300)]
    bounds = "".join(
        "<bounds " + " ".join(f"{key}={json.dumps(str(edge))}" for key, edge in box.items()) + "/>" for box in boxes
    )
    (path := tmp_path / "m.osm").write_text(drawn.xml().decode().replace("<node", bounds + "<node", 1))
    terrain = generate(Source(path), Scenario(**SMALL))
    assert [terrain.query(*TOWN.at(x, 200), 9)["reasons"] for x in (-100, 150, 400)] == [[], ["unknown"], []]
