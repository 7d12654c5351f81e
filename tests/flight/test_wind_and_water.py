"""What the risk does not tell: a wind that the aircraft cannot fly against, and water under a landing."""

import math

import pytest
from pytest import approx

from riskterrain import NoRouteError
from riskterrain.models.wind import height_of_speed
from tests.maps import meadow, square
from tests.missions import item, plan

# With a shear of 1/2, this wind doubles at four times its height: it has the top speed of 23 m/s at 40 m.
GALE = {"speed": 11.5, "direction": 270, "height": 10, "shear": 0.5}


@pytest.fixture
def lake(made):
    drawn = meadow()
    drawn.way(square(200, 80, 300, 220), natural="water")
    return drawn, made(drawn, ceiling=60, hour=3)


@pytest.mark.parametrize(
    ("wind", "shear", "height"), [(10, 0.5, 40), (0, 0.5, math.inf), (19, 0, math.inf), (20, 0, 0), (1, 1e-6, math.inf)]
)
def test_the_height_at_which_the_wind_has_a_speed(wind, shear, height):
    assert height_of_speed(20, wind, 10, shear) == approx(height)


def test_no_flight_passes_in_a_wind_that_is_faster_than_the_aircraft(lake):
    drawn, terrain = lake[0], lake[1].replace(wind=GALE)
    low, high = (terrain.check([(*drawn.at(x, 150), height) for x in (50, 150)]) for height in (38, 42))
    assert (low["passes"], high["passes"]) == (True, False)
    assert "From 40 m up, the wind is faster" in high["unchecked"][0]
    assert any("From 40 m up" in text for text in terrain.summary()["warnings"])
    with pytest.raises(NoRouteError, match="From 40 m up"):
        terrain.route(drawn.at(50, 150), drawn.at(150, 150))
    with pytest.raises(NoRouteError, match="From 40 m up"):
        terrain.reach(drawn.at(50, 150), 100)
    assert terrain.route(drawn.at(50, 150), drawn.at(150, 150), band=(20, 35)).summary()["passes"]


def test_a_landing_on_water_is_warned_of(lake, tmp_path):
    for x, is_wet in ((190, False), (210, True)):
        mission = plan(tmp_path / "m.plan", [item(22, height=30), item(21, x, 150)], home=(150, 150))
        assert any("landing is on water" in text for text in lake[1].check(mission)["warnings"]) == is_wet


def test_a_reach_does_not_land_on_water(lake):
    drawn, terrain = lake
    distances = terrain.reach(drawn.at(150, 150), 400).map()["distance_m"]
    places = ({"x": drawn.origin[0] + x, "y": drawn.origin[1] + 150} for x in (190, 250, 310))
    assert [math.isfinite(distances.sel(place, method="nearest")) for place in places] == [True, False, True]
