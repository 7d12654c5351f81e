"""Via points, round trips, the best hour, alternatives, and the corridor across a city."""

import json
import subprocess
import sys

import numpy as np
import pytest
import shapely

from riskterrain import NoRouteError, RiskTerrainError, Scenario, Source, generate
from riskterrain.flight import windows
from riskterrain.scenario.hours import departures
from riskterrain.terrain import overview
from tests.field import FIELD
from tests.maps import TOWN, geojson, meadow, square

START, GOAL = TOWN.at(20, 160), TOWN.at(340, 160)


def places(mission, drawn=TOWN):
    lat, lon, height = np.transpose([list(point.values()) for point in mission.waypoints])
    x, y = mission._flight.airspace.grid.from_degrees(lon, lat)
    return np.column_stack([x - drawn.origin[0], y - drawn.origin[1], height])


def order_of(points, wanted):
    """Where in the route each of the wanted places is."""
    gaps = [np.linalg.norm(points[:, : len(place)] - place, axis=1) for place in wanted]
    assert max(each.min() for each in gaps) < 0.05
    return [int(each.argmin()) for each in gaps]


@pytest.fixture
def walled(made, tmp_path):
    """Empty ground with a wall that is higher than the ceiling, and zones of the caller's own."""

    def make(*zones, **settings):
        drawn = meadow()
        drawn.way(square(190, -100, 210, 220), building="yes", height=200)
        drawn.way(square(300, 20, 340, 60), building="house")
        own = {"zones": geojson(tmp_path / "zones.geojson", *zones)} if zones else {}
        return made(drawn, **{"ceiling": 40, "legal_ceiling": 40, "hour": 12} | own | settings)

    return make


@pytest.mark.long
@pytest.mark.parametrize("name", ["town", "hilly"])
def test_via_points_are_passed_in_turn(request, tmp_path, name):
    terrain, vias = request.getfixturevalue(name).replace(hour=22), [(330, 260, 90), (150, 270), (150, 150)]
    mission = terrain.route(
        START, GOAL, via=[(*TOWN.at(*via[:2]), *via[2:]) for via in vias], output=tmp_path / "a.plan"
    )
    assert np.all(np.diff(order_of(places(mission), vias)) > 0)
    assert terrain.check(tmp_path / "a.plan")["passes"]


def test_a_wing_passes_its_via_points_and_comes_back(fields, tmp_path):
    terrain, vias = fields("wing"), [(0, 250), (300, 0, 60)]
    start, via, goal = (*FIELD.at(-300, 0), 60), FIELD.at(*vias[0]), (*FIELD.at(300, 0), 60)
    points = places(mission := terrain.route(start, goal, via=via, round_trip=True), FIELD)
    there, turn = order_of(points, vias)
    assert there < turn < turn + order_of(points[turn:], vias[:1])[0] < len(points) - 1
    assert points[-1] == pytest.approx(points[0], abs=0.05)
    assert terrain.check(mission)["passes"]


def test_a_goal_in_the_air_makes_one_mission(walled):
    mission = (terrain := walled()).route(START, (*GOAL, 20), round_trip=True, weight=0)
    points, way = places(mission), np.hypot(165, 65) + 30 + np.hypot(125, 65)
    assert (mission.back, order_of(points, [(340, 160, 20)])[0] > 1) == (None, True)
    assert points[[0, -1]] == pytest.approx(np.array([(20, 160, 0)] * 2), abs=0.05)
    assert 2 * way < mission.summary()["length_m"] < 2 * way + 70
    assert terrain.check(mission)["passes"]


def test_the_way_back_is_planned_for_the_stay(cli, walled, tmp_path):
    terrain = walled(TOWN.polygon(150, 200, 250, 400, hours="12:30-13"))
    folder, command = terrain._airspace.store.path, ("--from", START, "--to", GOAL, "-o", tmp_path / "a.plan")
    result = cli("route", folder, *command, "--round-trip", "--json").json
    assert result["back"]["hour"] in ("12-12:16", "12:01-12:17")
    assert [result["back"]["waypoints"][at] for at in (0, -1)] == [result["waypoints"][at] for at in (-1, 0)]
    assert cli("check", folder, tmp_path / "a-back.plan", "--hour", result["back"]["hour"]).status == 0
    late = cli("route", folder, *command, "--round-trip", "--stay", 40, "--overwrite")
    assert (late.status, "a way out, but none back" in late.out) == (1, True)
    assert cli("route", folder, *command, "--overwrite").status == 0
    assert sorted(file.name for file in tmp_path.glob("a*")) == ["a.plan", "a.plan.json"]


def test_a_companion_never_replaces_another_mission(walled, tmp_path):
    mission = walled().route(START, TOWN.at(100, 160), round_trip=True)
    mission.back.save(tmp_path / "a-back.plan")
    before = (tmp_path / "a-back.plan").read_bytes()
    with pytest.raises(RiskTerrainError, match=r"a-back\.plan.* is in the way"):
        mission.save(tmp_path / "a.plan", overwrite=True)
    assert ((tmp_path / "a.plan").exists(), (tmp_path / "a-back.plan").read_bytes()) == (False, before)


def test_a_companion_that_was_changed_stays(walled, tmp_path):
    mission = walled().route(START, TOWN.at(100, 160), round_trip=True, output=tmp_path / "a.plan")
    (tmp_path / "a-back.plan").unlink()
    mission.save(tmp_path / "a.plan", overwrite=True)
    (tmp_path / "a-back.plan").write_text("mine")
    mission.back.save(tmp_path / "a.plan", overwrite=True)
    assert (tmp_path / "a-back.plan").read_text() == "mine"


def test_no_way_back_from_a_roof_of_unknown_height(walled):
    with pytest.raises(NoRouteError, match="way back would count from its roof"):
        walled().route(START, TOWN.at(320, 40), round_trip=True)


@pytest.mark.long
def test_the_best_hour_is_the_cheapest_of_those_planned_alone(town):
    ends, hours = (TOWN.at(150, 160), TOWN.at(150, 30)), (12, 4, 22)
    alone = {str(hour): town.route(*ends, hour=hour).summary()["cost"] for hour in hours}
    result = town.route(*ends, best_hour=hours).summary()
    assert result["hour"] == min(alone, key=alone.get) == "4"
    assert [each["hour"] for each in sorted(result["hours"], key=lambda each: each["cost"])] == sorted(
        alone, key=alone.get
    )
    assert result["cost"] == alone["4"] == pytest.approx(result["hours"][1]["cost"], rel=0.02)


def test_hours_at_which_the_way_or_an_end_is_closed(cli, walled, tmp_path):
    terrain = walled(TOWN.polygon(150, 200, 250, 400, hours="8-9:30"), TOWN.polygon(0, 140, 40, 180, hours="10-10:30"))
    result = terrain.route(START, GOAL, best_hour="8-11").summary()
    assert (result["hour"], [each["cost"] is None for each in result["hours"]]) == ("11", [True, True, True, False])
    command = ("route", terrain._airspace.store.path, "--from", START, "--to", GOAL, "-o", tmp_path / "a.plan")
    assert "The best hour to leave is 11" in cli(*command, "--best-hour", "9,11").out
    assert "None of the hours" in cli(*command, "--best-hour", "8,10", "--overwrite").out


def test_lists_of_hours():
    assert departures("22-1, 7:30-9,23") == ["22", "23", "0", "1", "7:30", "8:30"]
    assert departures("all") == departures(range(24)) == list(map(str, range(24)))


def test_alternatives_go_from_short_to_safe(cli, made, tmp_path):
    drawn = meadow()
    drawn.way(square(150, 100, 250, 220), highway="pedestrian", area="yes")
    terrain = made(drawn, ceiling=40, legal_ceiling=40, hour=3, failure_rate=1e-6, measure="collective")
    folder, ends = terrain._airspace.store.path, ("--from", START, "--to", GOAL)
    result = cli("route", folder, *ends, "--alternatives", 3, "-o", tmp_path / "a.plan", "--json").json
    routes = sorted([result, *result["alternatives"]], key=lambda route: route["length_m"])
    assert len(routes) > 1
    assert np.all(np.diff([route["expected_harm"] for route in routes]) < 0)
    assert routes[0]["length_m"] < 320 + 30
    assert routes[-1]["expected_harm"] < routes[0]["expected_harm"] / 10
    for number, route in enumerate(result["alternatives"], 1):
        checked = cli("check", folder, tmp_path / f"a-option-{number}.plan", "--json").json
        assert (checked["passes"], checked["length_m"]) == (True, pytest.approx(route["length_m"], abs=1))
    printed = cli("route", folder, *ends, "--alternatives", 3, "-o", tmp_path / "b.gpx")
    assert "From short to safe" in printed.out
    assert all(text in printed.err for route in routes for text in route["warnings"])


def test_bad_wishes(cli, town_dir, tmp_path):
    command = ("route", town_dir, "--from", START, "--to", GOAL, "-o", tmp_path / "a.plan")
    for flags, words in (
        (("--via", START), "start and the via point 1"),
        (("--via", (10, 10)), "outside the terrain"),
        (("--stay", 5), "--round-trip"),
        (("--best-hour", "6-22", "--hour", 8), "Leave out --hour"),
        (("--best-hour", "6,,noon"), "no hour"),
        (("--alternatives", 99), "from 0 to 8"),
    ):
        assert cli(*command, *flags).refused(words), flags
    closed = cli(*command, "--via", (*TOWN.at(110, 210), 50))
    assert (closed.status, "via point 1 is no-fly" in closed.out) == (1, True)


@pytest.mark.long
@pytest.mark.parametrize("has_overview", [True, False])
def test_across_a_city_a_corridor_is_enough(made, monkeypatch, has_overview):
    """A wall forces a wide detour. Without an overview to show that, the search must leave its corridor."""
    monkeypatch.setattr(overview, "MAX_CELLS", 5000 if has_overview else 10**7)
    monkeypatch.setattr(windows, "_CITY_CELLS", 100_000)
    drawn, areas, compute = meadow(bounds=(-300, -300, 3300, 2300)), [], windows.open_space
    drawn.way(square(1490, -200, 1510, 900), building="yes", height=200)
    terrain = made(drawn, (0, 0, 3000, 2000), ceiling=30, legal_ceiling=30, cell=2)
    monkeypatch.setattr(windows, "open_space", lambda *given: areas.append(given[-1]) or compute(*given))
    mission = terrain.route(drawn.at(100, 200), drawn.at(2900, 200))
    assert mission.summary()["length_m"] == pytest.approx(2 * np.hypot(1390, 700) + 20, rel=0.03)
    assert areas[0].area < 2 * 200 * 3200  # two guides, each 200 m wide
    assert (len(areas) == 1) == has_overview == areas[0].contains(shapely.Point(np.add(drawn.origin, (1500, 930))))


@pytest.mark.realdata
@pytest.mark.slow
def test_ten_kilometres_across_vancouver(shared, tmp_path):
    terrain = generate(Source(shared / "data/osm/vancouver_city.osm.pbf"), Scenario(hour=12))
    mission = terrain.route((49.27, -123.2), (49.225, -123.08), output=tmp_path / "a.plan")
    assert 10_065 < mission.summary()["length_m"] < 1.05 * 10_065
    assert terrain.check(tmp_path / "a.plan")["passes"]


@pytest.mark.long
@pytest.mark.parametrize("name", ["town", "hilly"])
def test_ompl_through_a_space_passes_the_check(request, tmp_path, name):
    pytest.importorskip("ompl")
    terrain, track = request.getfixturevalue(name), tmp_path / "path.csv"
    ends = [",".join(map(str, (*TOWN.at(x, 210), 30))) for x in (60, 340)]
    folder = terrain._airspace.store.path
    subprocess.run([sys.executable, "data/plan_in_space.py", folder, "22-22:15", *ends, track], check=True)
    result = terrain.check(track, hour=22)
    assert (result["passes"], result["length_m"] > 280) == (True, True)


@pytest.mark.long
def test_a_spline_bends_around_the_tower(town, tmp_path):
    town.export(field := tmp_path / "town.npz", hour="22-22:15")
    ends = [",".join(map(str, (*TOWN.at(x, 215), 60))) for x in (40, 200)]
    subprocess.run([sys.executable, "data/smooth_trajectory.py", field, *ends, tmp_path / "path.csv"], check=True)
    assert town.check(tmp_path / "path.csv", hour=22)["passes"]
    assert not town.check([tuple(map(float, end.split(","))) for end in ends], hour=22)["passes"]


@pytest.mark.long
def test_the_walk_from_a_place_to_a_route(request, tmp_path):
    script = request.config.rootpath / "data/place_to_route.py"
    done = subprocess.run([sys.executable, script], check=True, cwd=tmp_path, capture_output=True, text=True)
    assert "and passes" in done.stdout
    assert "route" in json.loads((tmp_path / "walk/flight.gpkg.json").read_text())["layers"]
