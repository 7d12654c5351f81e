"""Things that are mapped or supplied in a less usual way count as they do in the usual one."""

import pytest
from pytest import approx

from riskterrain import RiskTerrainError, Scenario, Source, generate
from riskterrain.scenario.hours import ScheduledDay
from riskterrain.sources.schedules import spans_of
from riskterrain.sources.vector_heights import level_of
from tests.maps import TOWN, geojson, square, street

RING, LINE = square(170, 170, 230, 230), [(170, 200), (230, 200)]


def terrain(tmp_path, drawn, ending="osm", **files):
    source = Source(drawn.write(tmp_path / f"m.{ending}"), bbox=drawn.box(140, 80, 260, 260), **files)
    return generate(source, Scenario(cell=4, ceiling=10, hour=12))


def people(made):
    return float(made.exposure().pedestrians.sum()) * 16


def with_way(points, **tags):
    (drawn := street()).way(points, **tags)
    return drawn


@pytest.mark.parametrize(
    ("usual", "part"),
    [
        ({"building": "office"}, {"door__height": 2}),
        ({"building": "office", "building__levels": 1}, {"fence__height": 2}),
        ({"man_made": "water_tower"}, {"roof__height": 3}),
        ({"landuse": "forest"}, {"barrier": "fence", "height": 2}),
    ],
    ids=str,
)
def test_the_height_of_a_part_does_not_lower_the_whole(read, usual, part):
    assert read(with_way(RING, **usual, **part))[1](200, 200) == read(with_way(RING, **usual))[1](200, 200) != []


@pytest.mark.parametrize(
    "tags", [{"tourism": "artwork"}, {"leisure": "pitch", "barrier": "fence"}, {"building": "wall"}]
)
def test_a_line_with_the_tags_of_an_area_keeps_its_height(read, tags):
    assert read(with_way(LINE, height=30, **tags))[1](200, 200) == [(0, 30)]


def test_a_market_is_an_area_though_it_is_a_pedestrian_street_too(tmp_path):
    plain = people(terrain(tmp_path, with_way(RING, amenity="marketplace")))
    assert people(terrain(tmp_path, with_way(RING, amenity="marketplace", highway="pedestrian"))) >= 0.99 * plain


@pytest.mark.parametrize("ending", ["osm", "json", "pbf"])
@pytest.mark.parametrize("kind", ["node", "way"])
def test_a_site_with_no_outline(tmp_path, kind, ending):
    drawn = street()
    member = drawn.node(200, 200) if kind == "node" else drawn.way(LINE)
    tags = {"type": "site", "man_made": "antenna", "height": 50}
    drawn._add("relation", drawn.relations, tags, members=[{"type": kind, "ref": member, "role": ""}])
    assert "obstacle" in terrain(tmp_path, drawn, ending).query(*TOWN.at(200, 200), 8)["reasons"]


def test_a_range_is_not_read_as_its_low_end(tmp_path):
    with pytest.raises(RiskTerrainError, match="not a plain number"):
        terrain(
            tmp_path, street(), crowd=geojson(tmp_path / "c.json", TOWN.polygon(170, 170, 230, 230, people="5-500"))
        )


@pytest.mark.parametrize(
    ("role", "usual", "other"),
    [
        ("crowd", {"people": 2000}, {"people_thousands": 2}),
        ("population", {"population": 3600}, {"population": 10_000, "unit": "per ha"}),
        ("population", {"population": 4000}, {"population": 4, "unit": "thousands"}),
        ("population", {"population": 4000}, {"count": 12, "pop_2020": 4000}),
    ],
    ids=str,
)
def test_the_same_people_in_other_words(tmp_path, role, usual, other):
    files = (geojson(tmp_path / "p.json", TOWN.polygon(170, 170, 230, 230, **each)) for each in (usual, other))
    expected, found = (people(terrain(tmp_path, street(), **{role: file})) for file in files)
    assert found == approx(expected, rel=0.01)


@pytest.mark.parametrize(
    ("row", "spans"),
    [
        ({"hours": "17-18", "timezone": "Etc/UTC"}, ["19-21"]),
        ({"start": "17:00", "end": "18:00 UTC"}, ["19-21"]),
        ({"hours": "17-18", "timezone": "UTC+1"}, ["18-20"]),
        ({"hours": "17-18", "timezone": "Europe/Helsinki"}, ["17-18"]),
    ],
    ids=str,
)
def test_a_stated_time_zone_in_winter_and_in_summer(row, spans):
    assert spans_of(row, ScheduledDay("weekday"), (60.17, 24.94)) == spans


def test_a_bare_floor_under_a_ceiling_in_feet_is_in_feet():
    assert level_of({"floor": 100, "ceiling": "400 ft"}, "lower", 0).metres == approx(30.48)
