"""Missions that are clear as straight lines and are not as they are flown, each beside one that is clear."""

import csv
import math

import numpy as np
import pytest
import shapely
from pytest import approx

import riskterrain
from riskterrain.flight.flown_volume import flown_volume, in_elevations
from riskterrain.flight.mission import offset
from riskterrain.flight.readings import as_flown
from riskterrain.flight.setup import Setup
from riskterrain.flight.track import follow
from riskterrain.formats.missions.table import read_mission
from tests.field import ARDUPILOT, FIELD, PLANE, PX4, VTOL, met, plan, step

WEST = (-150, 0)
RETURN = step(20, frame=2)


@pytest.fixture
def check(field, tmp_path):
    def run(home, *steps, terrain=field, flags=None, **file):
        return terrain.check(plan(tmp_path / "m.plan", home, *steps, **file), **flags or {})

    return run


@pytest.fixture
def flown(field, tmp_path):
    return lambda *plan_of, **file: as_flown(field._airspace, read_mission(plan(tmp_path / "m.plan", *plan_of, **file)))


def test_only_px4_flies_to_the_position_of_a_take_off(check):
    steps = step(22, 0, 100, 50), step(16, 150, 0, 50), step(21)
    assert [met(check(WEST, *steps, firmware=each)) for each in (ARDUPILOT, PX4)] == [{"Tower"}, set()]
    result = check(WEST, *steps, flags={"speed": 5})
    assert (set(result["readings"]), result["violations"][0]["readings"]) == ({"ArduCopter", "PX4"}, ["ArduCopter"])
    assert check(WEST, *steps, flags={"autopilot": "PX4"})["passes"]


def test_a_height_of_zero_is_the_present_one_on_arducopter_and_home_on_px4(check):
    steps = step(22, height=100), step(16, 150, 0, 0), step(21)
    assert [check(WEST, *steps, firmware=each)["passes"] for each in (ARDUPILOT, PX4)] == [True, False]


@pytest.mark.parametrize(("radius", "hits"), [(60, True), (10, False)])
def test_the_acceptance_radius_cuts_the_corner(check, radius, hits):
    steps = step(22, height=50), step(16, 25, 25, 50, 0, radius), step(21, 25, -150)
    assert met(check((-150, 25), *steps, firmware=PX4)) == ({"Tower"} if hits else set())


def test_a_stated_acceptance_radius_holds_for_waypoints_that_have_none(check):
    steps = step(22, height=50), step(16, 25, 25, 50), step(21, 25, -150)
    assert met(check((-150, 25), *steps, flags={"acceptance_radius": 60})) == {"Tower"}


def test_two_cuts_on_a_short_leg_are_flown_as_one(check):
    steps = step(22, height=50), step(16, -30, 70, 50, 0, 62), step(16, 30, 70, 50, 0, 62), step(21, 30, -150)
    assert met(check((-30, -150), *steps, firmware=PX4)) == {"Tower"}


def test_a_multirotor_loiters_at_the_centre_but_arducopter_flies_its_turns(check):
    assert check(WEST, step(22, height=50), step(19, -60, 0, 50, 10, 0, 60), step(21))["passes"]
    assert met(check(WEST, step(22, height=50), step(18, -60, 0, 50, 1, 0, 60), step(21), firmware=ARDUPILOT)) == {
        "Tower"
    }


def test_px4_flies_level_to_where_it_changes_its_height(check):
    steps = step(22, height=70), step(31, 40, 0, 115), step(21)
    assert [check(WEST, *steps, firmware=each)["passes"] for each in (ARDUPILOT, PX4)] == [True, False]


@pytest.mark.parametrize("firmware", [ARDUPILOT, PX4])
def test_a_return_goes_to_the_nearest_rally_point(check, firmware):
    steps, flags = (step(22, height=50), step(16, -60, 200, 50), step(16, -60, 0, 50), RETURN), {"return_height": 15}
    assert check((-60, 400), *steps, firmware=firmware, flags=flags)["passes"]
    assert met(check((-60, 400), *steps, firmware=firmware, rally=[(60, 0, 20)], flags=flags)) == {"Tower"}


def test_a_plane_prefers_a_rally_point_to_a_nearer_home(flown):
    mission = flown(
        (-300, -300), step(22, 0, -300, 50), RETURN, firmware=ARDUPILOT, vehicle=PLANE, rally=[(400, 0, 70)]
    )
    assert abs(offset(FIELD.at(400, 0), mission.waypoints[-1].place)) == approx(60, abs=0.01)
    assert mission.waypoints[-1].height == approx(70)


def test_arducopter_climbs_no_higher_than_three_times_its_distance(check):
    steps = step(22, height=10), step(16, -130, 0, 10), RETURN
    result = check(WEST, *steps, firmware=ARDUPILOT, flags={"return_height": 110})
    assert result["columns"][-1]["top_m"] == approx(60, abs=0.2)


def test_a_return_height_holds_for_heights_above_sea_level(check, fields):
    steps = step(22, height=160, frame=0), step(16, -150, -300, 160, frame=0), RETURN
    results = [check(WEST, *steps, terrain=fields("ridge"), flags={"return_height": each}) for each in (110, 150)]
    assert ([met(each) for each in results], results[1]["violations"][0]["depth_m"]) == ([set(), {"legal_ceiling"}], 30)


@pytest.mark.parametrize(("frame", "found"), [(3, {"ground"}), (10, set())])
def test_the_way_to_a_landing_is_in_its_own_frame(check, fields, frame, found):
    steps = step(22, height=30), step(16, 100, 150, 30, frame=10), step(21, 100, 350, frame=frame)
    assert met(check((100, 100), *steps, terrain=fields("ridge"), firmware=ARDUPILOT)) == found


def test_nested_loops_are_counted_both_ways(flown, field):
    """The inner loop has 5 rounds of 200 m, and the outer 3 rounds. Counted once, the inner has 1 in the later two."""
    steps = (
        step(178, None, None, 0, 1, 5),
        step(22, height=50),
        step(16, 100, 100, 50),
        step(16, 200, 100, 50),
        step(16, 300, 100, 50),
    )
    mission = flown((100, 100), *steps, step(177, None, None, 0, 4, 4), step(177, None, None, 0, 3, 2), step(21))
    lengths = {each.reading: follow(field._airspace, each, 5).length for each in mission.readings}
    old, new = 100 + 1000 + 2 * 400, 100 + 1000 + 2 * 1200
    assert list(lengths.values()) == approx([new, old, old], rel=1e-3)
    assert "4.7" in mission.reading


def test_an_endless_loop_goes_on_until_the_jumps_within_it_have_run_out(check):
    """The point behind the tower is skipped in the first three rounds, and flown to in the fourth."""
    steps = step(22, height=50), step(16, -100, 0, 50), step(177, None, None, 0, 5, 3), step(16, 100, 0, 50)
    steps += (step(16, 0, 100, 50),)
    assert check(WEST, *steps, step(177, None, None, 0, 2, 2), step(21))["passes"]
    assert met(check(WEST, *steps, step(177, None, None, 0, 2, -1))) == {"Tower"}


def test_a_jump_to_a_tag(check):
    steps = step(22, height=50), step(600, None, None, 0, 7), step(16, -100, 0, 50), step(16, 0, 100, 50)
    steps += (step(16, 100, 0, 50),)
    assert check(WEST, *steps, step(21))["passes"]
    assert met(check(WEST, *steps, step(601, None, None, 0, 7, 1), step(21))) == {"Tower"}
    with pytest.raises(riskterrain.RiskTerrainError, match="the tag 8"):
        check(WEST, *steps, step(601, None, None, 0, 8, 1))


def test_after_a_landing_on_a_roof_the_heights_may_count_from_there(check):
    steps = step(22, height=40), step(21, -400, 400), step(22, height=110), step(21, -400, 300)
    (found, *_) = check((-400, 300), *steps)["violations"]
    assert (found["cause"], found["depth_m"], "new home" in found["readings"][0]) == ("legal_ceiling", 10, True)


@pytest.mark.long
@pytest.mark.parametrize(("firmware", "vehicle", "first"), [(ARDUPILOT, PLANE, 22), (PX4, PLANE, 22), (PX4, VTOL, 84)])
def test_a_wing_circles_where_it_loiters(check, firmware, vehicle, first):
    def passing(x):
        steps = step(first, -450, -500, 50), step(19, x, 0, 50, 60), step(16, x - 100, -300, 30)
        return met(
            check(
                (-450, -650), *steps, step(85 if first == 84 else 21, x - 100, -640), firmware=firmware, vehicle=vehicle
            )
        )

    assert ("Tower" in passing(-70), "Tower" in passing(-300)) == (True, False)


def test_a_loiter_is_flown_round_its_circle_for_its_time(flown, field):
    mission = flown((-600, -300), step(22, -400, -300, 30), step(19, 0, -300, 30, 300), firmware=PX4, vehicle=PLANE)
    track = follow(field._airspace, mission, 18)
    centre = complex(*field._airspace.grid.from_degrees(*FIELD.at(0, -300)[::-1]))
    away = np.abs(track.x + 1j * track.y - centre)
    assert (track.seconds[np.abs(away - 80) < 0.5].sum(), away.min()) == (approx(300, rel=0.01), approx(80, abs=0.5))


def test_a_spiral_passes_through_every_height(check):
    steps = step(22, -400, 0, 30), step(31, -70, 0, 115, 1, 80), step(16, -70, 400, 115)
    result = check((-600, 0), *steps, firmware=ARDUPILOT, vehicle=PLANE)
    assert min(found["height_m"] for found in result["violations"] if found["name"]) == approx(30, abs=2)


def test_arduplane_returns_at_the_end_and_px4_circles_there(check):
    steps = step(22, -300, -300, 60), step(16, 300, -300, 60), step(16, 400, 0, 60)
    results = [
        check((-400, 0), *steps, firmware=each, vehicle=PLANE, flags={"return_height": 60}) for each in (ARDUPILOT, PX4)
    ]
    assert ["Tower" in met(result) for result in results] == [True, False]


@pytest.mark.parametrize(("x", "hits"), [(-50, True), (-120, False)])
def test_a_wing_turns_wide(check, x, hits):
    """At 18 m/s and 30 degrees of bank the radius is 57 m, so a right angle may carry it that far beyond the leg."""
    steps = step(22, -400, -55, 40), step(16, x, -55, 40), step(16, x, 400, 40), step(17, x, 500, 40)
    assert met(check((-650, -55), *steps, firmware=PX4, vehicle=PLANE)) == ({"Tower"} if hits else set())


def test_a_wing_cannot_climb_as_steeply_as_it_is_told(check):
    """It manages 3 m/s, which is 25 m in the 150 m before the tower."""
    steps = step(22, -400, 0, 30), step(16, -165, 0, 30), step(16, -100, 0, 100), step(17, 400, 0, 100)
    assert met(check((-650, 0), *steps, firmware=ARDUPILOT, vehicle=PLANE)) == {"Tower"}


@pytest.mark.long
def test_a_file_that_names_no_vehicle_is_flown_by_the_terrains_aircraft(fields, tmp_path):
    rows = [(16, 0, 200, 200, 0), (22, 3, -100, 200, 100), (16, 3, -200, 0, 100), (21, 3, 200, 0, 0)]
    lines = (
        f"{n} 0 {frame} {cmd} 0 0 0 0 {'{} {}'.format(*FIELD.at(x, y))} {z} 1"
        for n, (cmd, frame, x, y, z) in enumerate(rows)
    )
    (path := tmp_path / "m.waypoints").write_text("\n".join(["QGC WPL 110", *lines]))
    assert fields("flat").check(path)["passes"]
    assert "Tower" in met(fields("wing").check(path)) & met(fields("flat").check(path, vehicle="fixed-wing"))


def test_a_route_for_a_wing_keeps_its_radius_and_its_slopes(fields, tmp_path):
    terrain, path = fields("wing"), tmp_path / "r.plan"
    mission = terrain.route(FIELD.at(-550, 0), FIELD.at(550, 0), climb_angle=7, turn_radius=70, output=path)
    x, y, z = np.transpose([(*terrain._airspace.locate(p["lat"], p["lon"]), p["height_m"]) for p in mission.waypoints])
    legs = np.diff(x + 1j * y)
    arcs = np.pad(70 * np.tan(np.abs(np.angle(legs[1:] / legs[:-1])) / 2), 1)
    assert (np.abs(legs) >= arcs[1:] + arcs[:-1]).all()
    assert (np.abs(np.diff(z)) <= math.tan(math.radians(7.01)) * np.abs(legs)).all()
    result = terrain.check(path, turn_radius=70)
    assert (result["passes"], {"ArduPlane", "PX4 fixed wing"} <= set(result["readings"]), z[0], z[-1]) == (
        True,
        True,
        0,
        0,
    )


@pytest.mark.realdata
def test_each_path_that_the_cases_know_lies_in_the_volume(shared):
    folder = shared / "cases/missions"
    scenario = riskterrain.Scenario(cell=4, ceiling=20, exposure="downtown")
    airspace = riskterrain.generate(riskterrain.Source(folder / "tower.osm"), scenario)._airspace
    paths = sorted(folder.glob("*.flown.csv"))
    assert len(paths) >= 8
    for path in paths:
        mission = as_flown(airspace, read_mission(folder / path.name.replace(".flown.csv", ".plan")), Setup())
        lat, lon, z = np.array(list(csv.reader(path.read_text().splitlines()))[1:], float).T
        shares = np.linspace(0, len(z) - 1, 40 * len(z))
        x, y, z = (np.interp(shares, range(len(z)), each) for each in (*airspace.grid.from_degrees(lon, lat), z))
        inside = np.zeros(len(z), bool)
        for reading in mission.readings:
            prisms = in_elevations(airspace, flown_volume(airspace, reading, follow(airspace, reading, 5)))[0]
            at, prism = shapely.STRtree(prisms.shapes).query(shapely.points(x, y), "dwithin", 0.1)
            inside[at[(z[at] >= prisms.low[prism] - 0.1) & (z[at] <= prisms.high[prism] + 0.1)]] = True
        assert inside.all(), path.name


@pytest.mark.realdata
def test_the_sample_survey_passes_over_empty_ground(shared, tmp_path):
    nodes = '<node id="1" lat="47.3961" lon="8.5431"/><node id="2" lat="47.3961" lon="8.5433"/>'
    way = '<way id="1"><nd ref="1"/><nd ref="2"/><tag k="highway" v="footway"/></way>'
    bounds = '<bounds minlat="47.39" minlon="8.535" maxlat="47.405" maxlon="8.556"/>'
    (path := tmp_path / "e.osm").write_text(f'<osm version="0.6">{bounds}{nodes}{way}</osm>')
    terrain = riskterrain.generate(
        riskterrain.Source(path, bbox="8.543,47.396,8.549,47.4"), riskterrain.Scenario(cell=4)
    )
    for name in ("qgroundcontrol_sample_with_survey.plan", "qgroundcontrol_sample.plan"):
        assert terrain.check(shared / "data/routes" / name)["passes"]


def test_the_users_speed_goes_before_the_planners_estimate_and_an_item_before_both(check):
    steps = step(22, height=30), step(16, -150, 300, 30)
    results = [check(WEST, *steps, firmware=ARDUPILOT, flags=flags) for flags in ({}, {"speed": 2})]
    assert [result["duration_s"] for result in results] == approx([10 + 300 / 5, 10 + 300 / 2], abs=0.2)
    assert [result["readings"][-1] for result in results] == ["ArduCopter, at its default of 10 m/s", "ArduCopter"]
    assert "set to 5 m/s" in results[0]["assumes"][0]
    set_speed = check(WEST, steps[0], step(178, None, None, 0, 1, 6), steps[1], flags={"speed": 2})
    assert set_speed["duration_s"] == approx(10 + 300 / 6, abs=0.2)


def test_a_delay_before_the_take_off_takes_its_time(flown, field):
    mission = flown(WEST, step(93, None, None, 0, 1200), step(22, height=30), step(21))
    assert follow(field._airspace, mission, 5).time.min() == approx(1200, abs=0.1)


def test_a_return_uses_the_nearest_landing_and_ends_there(flown):
    def landing(y):
        return step(189, frame=2), step(16, 0, y, 30), step(21, -400, y)

    steps = step(22, -300, 0, 30), step(16, 300, 200, 30), RETURN, *landing(-400), *landing(300)
    mission = flown((-600, 0), *steps, firmware=ARDUPILOT, vehicle=PLANE)
    (landed,) = (each for each in mission.readings if "landing" in each.reading)
    assert [point.label for point in landed.waypoints[-3:]] == ["item 2", "item 8", "the ground at item 9"]
    mission = flown((-600, 0), *steps[:2], *steps[3:], firmware=ARDUPILOT, vehicle=PLANE)
    assert (mission.waypoints[-1].label, "item 7 and the rest" in mission.warnings[-1]) == (
        "the ground at item 5",
        True,
    )


@pytest.mark.parametrize(("x", "found"), [(-60, {"Tower"}), (-150, set())])
def test_a_vtol_that_is_behind_with_its_climb_brakes_low(check, x, found):
    """It climbs 23 m of the 75 m in those 140 m, and then overshoots by 54 m."""
    steps = step(84, -600, 0, 25), step(16, x - 140, 0, 25), step(16, x, 0, 100), step(3000, None, None, 0, 3)
    assert met(check((-600, 0), *steps, step(85), firmware=ARDUPILOT, vehicle=VTOL)) == found


def test_a_wing_that_lands_and_jumps_back_may_take_off_straight_on(check):
    steps = step(22, -400, 0, 40), step(16, -300, 300, 60), step(16, -550, 300, 50), step(16, -550, 0, 30)
    steps += (step(21, -150, 0),)
    file = {"firmware": ARDUPILOT, "vehicle": PLANE}
    assert met(check((-600, 0), *steps, **file)) == set()
    assert met(check((-600, 0), *steps, step(177, None, None, 0, 1, 1), **file)) == {"Tower"}


@pytest.mark.long
@pytest.mark.parametrize(("mark", "found"), [((600, 600), set()), ((-200, -150), {"Tower"})])
def test_a_return_may_choose_a_landing_by_the_place_of_its_mark(check, mark, found):
    steps = step(22, -400, -200, 60), step(16, -300, -200, 60), step(16, -200, -200, 60), RETURN
    near = step(189), step(16, -400, -350, 60), step(16, -550, -100, 40), step(21, -550, 400)
    far = step(189, *mark), step(16, 200, 200, 60), step(16, 500, 200, 40), step(21, 500, -400)
    assert met(check((-650, -200), *steps, *near, *far, firmware=ARDUPILOT, vehicle=PLANE)) == found


@pytest.mark.parametrize(("goes_on", "found"), [(True, set()), (False, {"Tower"})])
def test_px4_circles_where_autocontinue_is_off(check, goes_on, found):
    steps = step(22, -400, -80, 50), step(16, 0, -80, 50) | {"autoContinue": goes_on}, step(17, 400, -80, 50)
    assert met(check((-600, -80), *steps, firmware=PX4, vehicle=PLANE)) == found


def test_a_point_that_is_given_twice_is_still_cut(check):
    corner = step(16, 25, 25, 50, 0, 40)
    steps = step(22, height=50), corner, corner, step(16, 25, -150, 50), step(21)
    assert met(check((-150, 25), *steps, firmware=PX4)) == {"Tower"}


def test_a_wing_that_stands_at_its_first_point_has_no_direction(check):
    steps = step(93, None, None, 0, 5), step(16, -400, 0, 50), step(17, -400, 300, 50)
    assert "in which direction" in check((-400, 0), *steps, vehicle=PLANE)["unchecked"][0]
