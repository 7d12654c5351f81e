"""The navigation error, roofs, and the way home after a lost link."""

import json

import pytest
from pytest import approx

from riskterrain import NoRouteError, RiskTerrainError
from tests.field import ARDUPILOT, FIELD, PLANE, PX4, met, plan, step
from tests.maps import TOWN

DEPOT, SHED = (-400, 400), (400, 400)


def line(y, height):
    return [(*FIELD.at(x, y), height) for x in (-100, 100)]


@pytest.mark.parametrize(
    ("y", "height", "flags", "passes", "distance"),
    [
        (17.5, 50, {}, False, 2.5),
        (18.5, 50, {}, True, 3.5),
        (18.5, 50, {"margin": 4}, False, 3.5),
        (17.5, 50, {"margin": 2}, True, 2.5),
        (0, 81.5, {}, False, 1.5),
        (0, 82.5, {}, True, 2.5),
        (0, 82.5, {"vertical_margin": 3}, False, 2.5),
        (45, 120, {}, True, 50),
    ],
)
def test_the_margins_and_the_nearest_solid(field, y, height, flags, passes, distance):
    result = field.check(line(y, height), **flags)
    assert (result["passes"], result["nearest_solid"]["distance_m"]) == (passes, approx(distance, abs=0.06))
    assert [found["where"] for found in result["violations"]] == ["within the margin"] * (not passes)


def test_the_margin_holds_from_the_ground_and_from_a_slope(field, fields):
    assert [met(field.check(line(100, height))) for height in (1.5, 2.5)] == [{"ground"}, set()]
    beside = line(228, 6)  # the next cell up the slope of 45 degrees is 8 m higher, and 4 m away
    assert [met(fields("ridge").check(beside, margin=margin)) for margin in (3, 5)] == [set(), {"ground"}]


def test_the_margin_holds_from_the_risk(town):
    """The clearance over the sidewalk is 125 m."""
    over = [[(*TOWN.at(x, 105), height) for x in (150, 250)] for height in (126, 128)]
    results = [town.check(each, measure="individual", legal_ceiling=150) for each in over]
    assert [met(result) for result in results] == [{"individual"}, set()]


def test_a_flight_at_the_legal_ceiling_is_warned(field):
    result = field.check(line(100, 119))
    assert (result["passes"], "within 1.0 m of the legal ceiling" in " ".join(result["warnings"])) == (True, True)


def test_heights_above_home_start_at_its_roof(field, tmp_path):
    def over_the_tower(height, home=DEPOT, **flags):
        return field.check(plan(tmp_path / "m.plan", home, step(22, height=height), step(21, 100, -100)), **flags)

    assert [met(over_the_tower(height)) for height in (55, 65, 105)] == [{"Tower"}, set(), {"legal_ceiling"}]
    assert over_the_tower(65)["columns"][0]["roof"] == "building 'Depot'"
    assert met(over_the_tower(65, home_height=12)) == {"Tower"}
    assert met(over_the_tower(65, home=(-300, 300))) == {"Tower"}
    assert field.check(tmp_path / "m.plan", home=FIELD.at(*DEPOT))["passes"]


def test_a_guessed_roof_and_the_edge_of_a_roof_are_not_checked(field, tmp_path):
    path = plan(tmp_path / "m.plan", SHED, step(22, height=40), step(21, 400, 200))
    assert "--home-height" in field.check(path)["unchecked"][0]
    assert field.check(path, home_height=4)["passes"]
    path = plan(tmp_path / "m.plan", (-400, 200), step(22, height=40), step(21, -400, 382))
    assert "edge" in field.check(path)["unchecked"][0]


def test_a_landing_under_a_roof_flies_into_the_building(field, tmp_path):
    assert met(field.check(plan(tmp_path / "m.plan", (-100, 0), step(22, height=40), step(21, 0, 0)))) == {"Tower"}


def test_a_track_above_home_that_begins_over_a_building_needs_its_home(field):
    rows = [(*FIELD.at(-400, y), 50) for y in (400, 200)]
    assert "--home" in field.check(rows, heights="home")["unchecked"][0]
    assert field.check(rows, heights="home", home=FIELD.at(-400, 300))["passes"]


@pytest.mark.long
@pytest.mark.parametrize("ending", ["plan", "waypoints", "kmz", "csv", "kml", "gpx", "geojson"])
@pytest.mark.parametrize("kind", ["flat", "ridge"])
def test_a_route_from_roof_to_roof(fields, tmp_path, kind, ending):
    mission = fields(kind).route(FIELD.at(*DEPOT), FIELD.at(-3, 3), output=(path := tmp_path / f"r.{ending}"))
    heights, result = [point["height_m"] for point in mission.waypoints], fields(kind).check(path)
    assert (heights[0], heights[-1], result["passes"]) == (approx(20, abs=0.01), approx(80, abs=0.01), True)
    assert result["columns"][0]["top_m"] == approx(heights[1], abs=0.06)
    if ending == "plan":
        assert json.loads(path.read_text())["mission"]["items"][0]["params"][6] == approx(heights[1] - 20, abs=0.01)


def test_a_route_from_a_guessed_roof_needs_its_height(field, tmp_path):
    with pytest.raises(NoRouteError, match="guessed") as refusal:
        field.route(FIELD.at(*SHED), FIELD.at(400, 200))
    assert "--home-height" in refusal.value.remedies[0]
    field.route(FIELD.at(*SHED), FIELD.at(400, 200), home_height=4, output=tmp_path / "r.plan")
    assert field.check(tmp_path / "r.plan")["passes"]


AROUND = step(22, height=50), step(16, -200, 200, 50), step(16, 200, 200, 50), step(16, 200, -200, 50), step(21)


def test_the_lost_link_names_the_stretch_behind_the_tower_and_the_height_that_clears_it(field, tmp_path):
    """From home the tower hides the last leg from y = 32 to -32, which is 818 to 882 m along; the cells add some."""
    path = plan(tmp_path / "m.plan", (-200, 0), *AROUND)
    result = field.check(path)
    link, (stretch,) = result["lost_link"], result["lost_link"]["blocked"]
    assert (result["passes"], link["clear"], link["lowest_return_height_m"], stretch["why"]) == (
        True,
        False,
        82,
        ["no-fly air"],
    )
    assert (790 < stretch["from_m"] < 812, 888 < stretch["to_m"] < 910) == (True, True)
    assert [field.check(path, return_height=each)["lost_link"]["clear"] for each in (81, 82, 125)] == [
        False,
        True,
        False,
    ]
    assert field.check(path, legal_ceiling=70)["lost_link"]["lowest_return_height_m"] is None


def test_a_route_says_what_return_height_it_needs(cli, field, tmp_path):
    ends = ("--from", FIELD.at(-100, 0), "--to", FIELD.at(100, 0), "--band", "30,40")
    outcome = cli("route", field._airspace.store.path, *ends, "-o", tmp_path / "r.plan")
    assert (outcome.status, "returns at 82 m above home" in outcome.out) == (0, True)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ({"margin": -1}, "--margin"),
        ({"vertical_margin": float("nan")}, "--vertical-margin"),
        ({"autopilot": "ardupilto"}, "Did you mean 'ardupilot'"),
        ({"vehicle": "boat"}, "--vehicle"),
        ({"home": "1,2"}, "outside the terrain"),
        ({"home_height": -4}, "--home-height"),
        ({"turn_radius": 0}, "--turn-radius"),
    ],
)
def test_bad_settings(field, flags, words):
    with pytest.raises(RiskTerrainError, match=words):
        field.check(line(100, 50), **flags)


def why_not(link):
    return {why for stretch in link["blocked"] for why in stretch["why"]}


def test_arduplane_sinks_to_its_return_height(field, tmp_path):
    steps = step(22, -300, -600, 110), step(16, 400, -600, 110), step(16, 400, 0, 110), step(17, 400, 200, 110)
    path = plan(tmp_path / "m.plan", (-600, -300), *steps, firmware=ARDUPILOT, vehicle=PLANE)
    low, high = (field.check(path, return_height=each)["lost_link"] for each in (50, 90))
    assert (why_not(low), low["lowest_return_height_m"], high["clear"]) == ({"no-fly air"}, 82, True)


def test_a_return_takes_the_height_of_a_rally_point_and_keeps_to_the_cone(field, tmp_path):
    steps = step(22, height=50), step(21, -200, 300)
    for firmware, height in ((PX4, 70), (ARDUPILOT, 130)):
        path = plan(tmp_path / "m.plan", (-200, 100), *steps, firmware=firmware, rally=[(-250, 300, height)])
        assert why_not(field.check(path, return_height=60)["lost_link"]) == {"the ceiling or the rim"}
    steps = step(22, height=30), step(16, -30, 40, 30), step(16, 30, 40, 30), step(21, 30, 0)
    link = field.check(plan(tmp_path / "m.plan", (-30, 0), *steps, firmware=PX4), return_height=100)["lost_link"]
    assert (why_not(link), link["lowest_return_height_m"], link["needs_no_cone"]) == ({"the cone"}, 82, True)


def test_a_return_keeps_to_the_fence(field, tmp_path):
    path = plan(tmp_path / "m.plan", (100, 100), step(22, height=50), step(16, 400, 100, 50), step(21, 400, -200))
    assert field.check(path)["lost_link"]["clear"]
    assert "would leave the fence" in " ".join(field.export(tmp_path / "f.plan", route=path)["warnings"])
    link = field.check(tmp_path / "f.plan")["lost_link"]
    assert (why_not(link), link["lowest_return_height_m"]) == ({"the fence"}, None)


@pytest.mark.parametrize(("home", "height", "words"), [((100, 100), 40, "no building"), (DEPOT, 10, "a roof at 20.0")])
def test_a_home_height_that_the_map_contradicts_is_warned(field, tmp_path, home, height, words):
    path = plan(tmp_path / "m.plan", home, step(22, height=40), step(21, 100, 300))
    assert words in " ".join(field.check(path, home_height=height)["warnings"])
