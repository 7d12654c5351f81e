"""What the risk does not tell: a wind that the aircraft cannot fly against, and water under a landing."""

import math

import pytest
from pytest import approx

from riskterrain import NoRouteError, RiskTerrainError
from riskterrain.flight.mission import Mission, Waypoint, Wing
from riskterrain.flight.track import follow
from riskterrain.models.wind import height_of_speed
from tests.field import ARDUPILOT, PLANE
from tests.maps import TOWN, meadow, square
from tests.missions import item, plan, track

# With a shear of 1/2, this wind doubles at four times its height: at 40.4 m it has 80 % of the top speed of 23 m/s.
GALE = {"speed": 9.15, "direction": 270, "height": 10, "shear": 0.5}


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


def test_no_flight_passes_in_a_wind_that_is_too_strong(lake):
    drawn, terrain = lake[0], lake[1].replace(wind=GALE)
    low, high = (terrain.check([(*drawn.at(x, 150), height) for x in (50, 150)]) for height in (38, 42))
    assert (low["passes"], high["passes"]) == (True, False)
    assert "From 40 m up, the wind is over 80%" in high["unchecked"][0]
    assert any("From 40 m up" in text for text in terrain.summary()["warnings"])
    with pytest.raises(NoRouteError, match="From 40 m up"):
        terrain.route(drawn.at(50, 150), drawn.at(150, 150))
    with pytest.raises(NoRouteError, match="From 40 m up"):
        terrain.reach(drawn.at(50, 150), 100)
    assert terrain.route(drawn.at(50, 150), drawn.at(150, 150), band=(20, 35)).summary()["passes"]


def test_no_answer_takes_too_strong_a_wind_for_open_air(lake, tmp_path):
    drawn, calm = lake
    terrain, place = calm.replace(wind=GALE), drawn.at(150, 150)
    found = terrain.query(*place, [38, 42])
    assert [found[key].tolist() for key in ("no_fly", "too_windy", "open")] == [[0, 0], [0, 1], [1, 0]]
    points = terrain.to_local(*place, [38, 42])
    assert [list(each.space().is_free(points)) for each in (calm, terrain)] == [[1, 1], [1, 0]]
    assert terrain.summary()["open_share"] <= 40.5 / 120 < calm.summary()["open_share"]
    assert any("From 40 m up" in text for text in terrain.export(tmp_path / "a.geojson")["warnings"])


@pytest.mark.parametrize(("wind_from", "speed"), [(90, 23 - 18), (270, 20), (0, math.sqrt(23**2 - 18**2))])
def test_a_multirotor_is_as_fast_as_its_top_speed_allows(lake, wind_from, speed):
    drawn, calm = lake
    terrain = calm.replace(wind={"speed": 18, "direction": wind_from, "shear": 0})
    path = [(*drawn.at(x, 150), 20) for x in (100, 200)]
    found = terrain.check(path, speed=20)
    assert found["duration_s"] == approx(100 / speed, rel=0.05)  # the grid's north is 2 degrees off
    assert any("wind slows" in text for text in found["warnings"]) == (speed < 20)


def test_the_harm_of_a_flight_counts_the_time_that_the_wind_adds(town):
    """Against 18 m/s, an aircraft of 23 m/s makes 5 m/s, whatever more it is asked for."""
    terrain = town.replace(wind={"speed": 18, "direction": 90, "shear": 0})
    path = [(*TOWN.at(x, 150), 100) for x in (150, 250)]
    asked, slow = (terrain.check(path, speed=speed)["expected_harm_interval"] for speed in (20, 5))
    assert 0 < max(asked[0], slow[0]) < min(asked[1], slow[1])


@pytest.mark.parametrize(("wind_from", "speed"), [(90, 18 - 6), (270, 18 + 6)])
def test_a_wing_holds_its_airspeed(lake, wind_from, speed):
    airspace = lake[1].replace(wind={"speed": 6, "direction": wind_from, "shear": 0})._airspace
    points = [Waypoint(*TOWN.at(x, 150), 30, "ground", "point", 18, wing=Wing(18, 50, 0)) for x in (100, 200)]
    track = follow(airspace, Mission("leg", waypoints=points), 18)
    assert track.duration == approx(100 / speed, rel=0.002)
    assert abs(track.velocity) == approx(18, rel=0.002)  # from which its glide starts


@pytest.mark.parametrize(("wind", "is_too_strong"), [(14, False), (15, True)])
def test_a_wing_needs_an_airspeed_well_above_the_wind(lake, tmp_path, wind, is_too_strong):
    items = [item(178, frame=2, params=(0, 18, -1, 0)), item(22, 60, 150, 30), item(16, 250, 150, 30)]
    mission = plan(tmp_path / "m.plan", items, firmwareType=ARDUPILOT, vehicleType=PLANE, cruiseSpeed=18)
    found = lake[1].replace(wind={"speed": wind, "direction": 270, "shear": 0}).check(mission, speed=18)
    assert any("airspeed of 18 m/s" in text for text in found["unchecked"]) == is_too_strong


def test_every_answer_holds_a_wing_to_its_cruise_speed(made):
    """The wing cruises at 17 m/s, of which this wind has 80 % at 20 m."""
    wind = {"speed": 13.6, "direction": 270, "height": 20}
    terrain = made(meadow(), ceiling=30, cell=8, hour=3, aircraft="fixed-wing-3kg", wind=wind)
    assert terrain.query(*TOWN.at(150, 150), [19, 21])["too_windy"].tolist() == [False, True]
    assert terrain.query(*TOWN.at(150, 150), 10)["clearance_holds_to_m"] == 20
    paths = ([(*TOWN.at(x, 150), height) for x in (200, 100)] for height in (10, 21))
    low, high = map(terrain.check, paths)
    assert low["duration_s"] == approx(100 / (17 - 13.6 * 0.5**0.143), rel=0.01)
    assert [any("airspeed of 17" in text for text in each["unchecked"]) for each in (low, high)] == [False, True]


def test_times_that_the_wind_does_not_allow_are_warned_of(lake, tmp_path):
    terrain = lake[1].replace(wind={"speed": 10, "direction": 90, "shear": 0})
    for start, end, is_too_fast in ((50, 200, True), (200, 50, False)):
        path = track(tmp_path / "t.csv", (start, 150, 30, 0), (end, 150, 30, 10), header="lat,lon,height,time")
        assert any("need 25 m/s" in text for text in terrain.check(path, heights="ground")["warnings"]) == is_too_fast


def test_no_map_is_written_for_a_band_in_too_strong_a_wind(lake, tmp_path):
    terrain = lake[1].replace(wind=GALE)
    assert terrain.export(tmp_path / "low.yaml", band=(20, 38))["files"]
    with pytest.raises(RiskTerrainError, match="From 40 m up"):
        terrain.export(tmp_path / "high.yaml", band=(20, 42))


def test_the_way_home_is_not_clear_in_too_strong_a_wind(lake):
    drawn, terrain = lake[0], lake[1].replace(wind=GALE)
    path = [(*drawn.at(x, 150), 30) for x in (100, 180)]
    low, high = (terrain.check(path, return_height=height)["lost_link"] for height in (35, 45))
    assert low["clear"] and {why for part in high["blocked"] for why in part["why"]} == {"the wind"}


def test_a_lake_that_the_map_cuts_is_warned_of(made, lake, tmp_path):
    drawn = meadow()
    drawn.way(square(200, 80, 300, 220)[:-1], natural="water", name="Long Lake")
    mission = plan(tmp_path / "m.plan", [item(22, height=30), item(21, 190, 150)], home=(150, 150))
    for terrain, is_cut in ((made(drawn, ceiling=60, hour=3), True), (lake[1], False)):
        assert any("landing may be on water" in text for text in terrain.check(mission)["warnings"]) == is_cut
        for result in (terrain, terrain.reach(drawn.at(150, 150), 50)):
            assert any("may be water: 1." in text for text in result.summary()["warnings"]) == is_cut


def test_a_landing_on_water_is_warned_of(lake, tmp_path):
    for x, is_wet in ((190, False), (210, True)):
        mission = plan(tmp_path / "m.plan", [item(22, height=30), item(21, x, 150)], home=(150, 150))
        assert any("landing is on water" in text for text in lake[1].check(mission)["warnings"]) == is_wet


def test_a_reach_does_not_land_on_water(lake):
    drawn, terrain = lake
    distances = terrain.reach(drawn.at(150, 150), 400).map()["distance_m"]
    places = ({"x": drawn.origin[0] + x, "y": drawn.origin[1] + 150} for x in (190, 250, 310))
    assert [math.isfinite(distances.sel(place, method="nearest")) for place in places] == [True, False, True]
