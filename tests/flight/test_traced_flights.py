"""`check`, `route` and `query` trace what is flown. The crowd of 1 per m2 makes a sure hit 4e-5 per hour."""

import numpy as np
import pytest
from pytest import approx

import riskterrain
from riskterrain.flight.flown import fly
from riskterrain.flight.readings import as_flown
from riskterrain.formats.missions.table import read_mission
from tests.field import PX4, plan, step
from tests.maps import DOWNTOWN, TOWN, Map, geojson

SMALL = {"aircraft": "multirotor-4kg", "critical_area": "patch"}


@pytest.fixture(scope="module")
def gao(tmp_path_factory):
    """The crowd is from x = 200 to 280 and y = 100 to 180."""
    folder, drawn = tmp_path_factory.mktemp("crowd"), Map()
    drawn.way([(1, 1), (3, 1)], highway="footway")
    crowd = geojson(folder / "crowd.json", drawn.polygon(200, 100, 280, 180, density=1))
    source = riskterrain.Source(drawn.write(folder / "map.osm"), bbox=drawn.box(0, 0, 400, 300), crowd=crowd)
    return riskterrain.generate(source, DOWNTOWN.replace(ceiling=60, legal_ceiling=60))


@pytest.fixture(scope="module")
def small(gao):
    return gao.replace(**SMALL)


def rows(*points):
    return [(*TOWN.at(x, y), *rest) for x, y, *rest in points]


def test_a_fast_leg_towards_a_crowd_fails_though_it_stops_short(small):
    towards = rows((50, 140, 30), (150, 140, 30))
    result = small.check(towards, speed=23)
    worst = next(found for found in result["violations"] if found["cause"] == "collective")
    assert (result["failed"], worst["found_by"], worst["speed_m_s"]) == (["tracer"], ["tracer"], approx(23, abs=0.1))
    assert (result["peak_collective"], worst["heading_deg"]) == (approx(1e-5, rel=0.3), approx(90, abs=3))
    assert "from 0 to 12 m/s" in result["outside_envelope"][0] in " ".join(result["warnings"])
    assert small.check(towards[::-1], speed=23)["passes"]
    assert (small.check(towards)["passes"], small.check(towards)["outside_envelope"]) == (True, [])


def test_a_log_with_whole_seconds_is_traced_at_the_speed_that_it_shows(small):
    result = small.check(rows(*((104 + 2.3 * fix, 140, 30, fix // 10) for fix in range(21))))
    worst = next(found for found in result["violations"] if found["cause"] == "collective")
    assert (result["failed"], worst["speed_m_s"]) == (["tracer"], approx(23, abs=0.3))
    assert "share a time" in " ".join(result["warnings"])


def test_gaos_aircraft_is_carried_on_by_its_speed(gao):
    low_pass = gao.check(rows((50, 140, 15), (188, 140, 15)))
    assert (low_pass["failed"], low_pass["peak_collective"]) == (["tracer"], approx(3.7e-5, rel=0.1))
    assert not gao.check(rows((50, 140, 15), (188, 140, 15)), measure="individual")["passes"]


def test_a_heading_other_than_the_stated_one_is_traced_and_named(small):
    result = small.check(rows((50, 140, 30), (175, 140, 30)), descent={"heading": 270})
    assert (result["failed"], "heading of 270" in result["outside_envelope"][0]) == (["tracer"], True)


def test_the_terrain_can_fail_what_the_tracer_passes(small):
    away = small.check(rows((190, 140, 30), (50, 140, 30)))
    assert (away["failed"], away["expected_harm"]) == (["terrain"], 0)


def test_a_turn_sweeps_the_headings_between_its_legs(gao):
    """Each leg throws its falls past the crowd's corner, and the turn throws them into it."""
    corner = (181, 81, 30)
    legs = [rows((181, 10, 30), corner), rows(corner, (330, 81, 30))]
    assert [gao.check(leg, measure="collective")["passes"] for leg in legs] == [True, True]
    assert not gao.check(legs[0] + legs[1][1:], measure="collective", speed=13)["passes"]
    assert [gao.check(leg, measure="collective", speed=13)["passes"] for leg in legs] == [True, True]


@pytest.mark.parametrize("repeats", [0, 1])
def test_the_braking_before_a_landing_is_not_excused_with_the_column(field, tmp_path, repeats):
    steps = step(22, height=40), *[step(16, 200, 100, 40)] * repeats, step(21, 200, 100)
    mission = read_mission(plan(tmp_path / "m.plan", (100, 100), *steps, firmware=PX4))
    flight = fly(field._airspace, as_flown(field._airspace, mission))
    traced, track = flight.traced, flight.track
    judged = ~flight.climbing[traced.samples] & (track.distance[traced.samples] > 100)
    assert set(traced.starts.speed[traced.states[judged]].round(2)) == {1.25, 2.5, 3.75, 5}


def test_a_climb_throws_farther_than_a_descent(gao):
    climbing, sinking = (
        gao.check(rows((150, 140, z, 0), (178, 140, 20, 2.8)))["peak_collective"] for z in (11.6, 28.4)
    )
    assert climbing > 3 * sinking


def test_the_expected_harm_counts_the_time_of_a_hover(small):
    result = small.check(rows((240, 140, 40, 0), (240, 140, 40, 600)))
    low, high = result["expected_harm_interval"]
    assert low * 0.9999 <= result["expected_harm"] == approx(4e-5 / 6, rel=1e-3)
    assert high < 1.001 * low


@pytest.mark.parametrize(
    ("heights", "passes"),
    [
        ([(0, 0), (20, 10), (0, 40)], True),
        ([(0, 0), (0, 900), (20, 910), (0, 940)], True),
        ([(0, 0), (20, 10), (20.1, 1800), (0, 1810)], False),
        ([(0, 0), (20, 600), (0, 610)], False),
        ([(0, 0), *((10 + n / 100, 5 + n) for n in range(60)), (0, 75)], False),
        ([(20 * (n % 2), 10 * n) for n in range(21)], False),
        ([(0, 0), *((20 if n % 2 else 0.9, 10 * n) for n in range(1, 20)), (0, 200)], False),
        ([(0, 0), (0.9, 1), (0.9, 300), (0, 301)], False),
    ],
)
def test_a_column_is_excused_only_while_it_climbs_or_descends(gao, heights, passes):
    result = gao.check(rows(*((240, 140, *each) for each in heights)))
    assert (result["passes"], any(column["hover_s"] > 0 for column in result["columns"])) == (passes, not passes)


def test_a_route_goes_round_where_the_tracer_fails_the_short_way(gao):
    ends = (*TOWN.at(60, 140), 30), (*TOWN.at(176, 140), 30)
    assert gao.check(ends)["failed"] == ["tracer"]
    with pytest.raises(riskterrain.NoRouteError) as refusal:
        gao.route(*ends, band=(28, 32), margin=0, speed=10)
    assert "--speed 3.3" in refusal.value.remedies
    slower = gao.route(*ends, band=(28, 32), margin=0).summary()
    assert (slower["passes"], "so this one is flown at" in slower["warnings"][0]) == (True, True)
    ends = (*TOWN.at(60, 140), 30), (*TOWN.at(370, 140), 30)
    mission = gao.route(*ends, speed=20, weight=0)
    assert (mission.summary()["passes"], gao.check(mission.waypoints, speed=20)["passes"]) == (True, True)


def test_query_takes_a_speed_and_a_heading(cli, gao, tmp_path):
    at = (*TOWN.at(188, 140), 15)
    still, towards, away, worst = (
        gao.query(*at, **flown) for flown in ({}, {"heading": 90}, {"heading": 270}, {"speed": 10})
    )
    assert [answer["no_fly"] for answer in (still, towards, away, worst)] == [False, True, False, True]
    low, high = towards["traced"]["collective_interval"]
    assert low < towards["collective"] < high < 1.02 * low
    assert np.subtract(TOWN.at(188 + 16.6, 140), list(towards["traced"]["landing"].values())[:2]) == approx(
        [0, 0], abs=1e-5
    )
    assert worst["traced"]["heading_deg"] == approx(90, abs=25)
    command = ("query", gao._airspace.store.path, "--at", at)
    assert "falls land" in cli(*command, "--heading", 90, "--plot", tmp_path / "falls.svg").out
    assert "on the ground, 100%" in (tmp_path / "falls.svg").read_text()
    assert cli(*command, "--heading", 400).refused("--heading")
