import numpy as np
import pytest
from pytest import approx

from riskterrain import Scenario
from riskterrain.grid import Grid
from riskterrain.sources.source import Source
from riskterrain.terrain.city import read_city
from tests.maps import Map, square

LINE = [(-280, 101), (680, 101)]


@pytest.fixture
def across(tmp_path):
    """People and vehicles per metre of a street that runs east, to its north and south, at an hour."""

    def count(drawn, hour=17, cell=2, **settings):
        drawn.way([(0, 290), (50, 290)], highway="footway")
        city = read_city(
            Source(drawn.write(tmp_path / "map.osm"), bbox=drawn.box(0, 0, 400, 300)),
            Scenario(cell=cell, **{"exposure": "downtown"} | settings),
        )
        east, north = drawn.origin
        grid = Grid.covering(city.grid.crs, cell, (east + 200, north + 40, east + 239, north + 159))
        found = {"pedestrians": np.zeros(grid.rows), "vehicles": np.zeros(grid.rows)}
        for layer, mean in zip(city.painter.layers, city.painter.paint(grid)[0], strict=True):
            found[layer.target] += mean.mean(axis=1) * cell * layer.factor(hour, 0.9)
        left = grid.y > north + 101
        return found["pedestrians"][left].sum(), found["pedestrians"][~left].sum(), found["vehicles"].sum()

    return count


def road(**tags):
    drawn = Map()
    drawn.way(LINE, **{"highway": "residential"} | tags)
    return drawn


@pytest.mark.parametrize(
    ("tags", "widths"),
    [
        ({}, (3, 3, 6)),
        ({"sidewalk": "left"}, (3, 0, 6)),
        ({"sidewalk__right": "yes", "sidewalk__left": "no"}, (0, 3, 6)),
        ({"sidewalk": "no", "lanes": 4}, (0.3, 0.3, 12)),
        ({"sidewalk": "no", "foot": "no"}, (0, 0, 6)),
        ({"sidewalk": "separate", "lanes": "2;1"}, (3, 3, 6)),
        ({"width": "10,0", "sidewalk__width": 2}, (2, 2, 10)),
        ({"highway": "motorway", "lanes": 3}, (0, 0, 9)),
        ({"covered": "no", "layer": -1}, (3, 3, 6)),
        ({"tunnel": "yes"}, (0, 0, 0)),
        ({"covered": "arcade"}, (0, 0, 0)),
        ({"highway": "footway", "indoor": "yes"}, (0, 0, 0)),
        ({"highway": "proposed"}, (0, 0, 0)),
    ],
)
def test_sidewalks_and_lanes(across, tags, widths):
    assert across(road(**tags)) == approx(np.multiply(widths, (0.15, 0.15, 0.04)), abs=1e-4)


@pytest.mark.parametrize("cell", [1, 4, 10])
def test_a_sidewalk_holds_the_same_people_on_any_grid(across, cell):
    left, right, vehicles = across(road(), cell=cell)
    assert (left + right, vehicles) == approx((0.9, 0.24), rel=1e-4)


@pytest.mark.parametrize("tags", [{}, {"sidewalk__left": "separate"}])
def test_a_mapped_sidewalk_counts_once(across, tags):
    drawn = road(**tags)
    drawn.way([(-280, 108.5), (680, 108.5)], highway="footway", footway="sidewalk")
    assert across(drawn) == approx((0.45, 0.45, 0.24), rel=1e-4)


def test_a_crossing_takes_its_ground_from_the_lanes(across):
    drawn = road(sidewalk="no")
    drawn.way([(220, 90), (220, 112)], highway="footway", footway="crossing", width=4)
    assert across(drawn)[2] == approx(0.24 * 36 / 40, rel=1e-4)


@pytest.mark.parametrize(
    "tag",
    [
        "leisure=park",
        "leisure=playground",
        "leisure=pitch",
        "leisure=stadium",
        "amenity=school",
        "amenity=marketplace",
        "natural=beach",
        "railway=platform",
    ],
)
def test_open_places_hold_people(across, tag):
    drawn = Map()
    drawn.way(square(150, 110, 300, 150), **dict([tag.split("=")]))
    assert across(drawn)[0] >= 40 * 0.02 - 1e-4


def test_the_papers_hours(across):
    assert across(road(), 12) == approx((0.225, 0.225, 0.144), rel=1e-4)
    assert across(road(), 22) == approx((0.045, 0.045, 0.048), rel=1e-4)


def test_land_use_makes_a_suburb_quieter_and_a_weekend_different(across):
    def people(land, highway, hour=17, **settings):
        drawn = road(highway=highway)
        drawn.way(square(-290, 0, 690, 200), landuse=land)
        return across(drawn, hour, exposure="landuse", **settings)[0]

    assert people("retail", "primary") == approx(0.45, rel=1e-4)
    assert people("residential", "residential") == approx(0.45 * 0.15 * 0.25, rel=1e-4)
    assert people("industrial", "primary", 8, day="weekend") < people("industrial", "primary", 8) / 2
    assert people("residential", "primary", assumptions={"land_factor": {"residential": 0.5}}) == approx(
        0.225, rel=1e-4
    )
