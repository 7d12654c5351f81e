"""Routes and fences as other programs read them, and mission files as people save them."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pyogrio
import pytest
import shapely
from pytest import approx

from riskterrain import RiskTerrainError
from riskterrain.flight.route import RouteOptions, plan_route
from riskterrain.formats.missions.table import read_mission, write_route
from tests.maps import TOWN
from tests.missions import item, plan, simple, track, waypoints_text
from tests.probes import random_points

ITEMS = [item(22, height=60.5), item(16, 200, 160, 60.5), item(21, 200, 170)]
ENDS = ("--from", TOWN.at(60, 220), "--to", TOWN.at(340, 40), "--hour", 22)


def by_mavsdk(path):
    pytest.importorskip("mavsdk")
    command = [sys.executable, Path(__file__).with_name("mavsdk_reader.py"), path, path.with_suffix(".read")]
    subprocess.run(command, check=True, capture_output=True, timeout=60)
    return json.loads(path.with_suffix(".read").read_text())


def test_other_programs_read_a_route(hilly, tmp_path):
    import gpxpy
    from pymavlink import mavwp

    route, _ = plan_route(hilly._airspace.under(hour=22), TOWN.at(60, 220), TOWN.at(340, 40), RouteOptions())
    for ending in ("plan", "waypoints", "gpx", "kml", "geojson"):
        write_route(hilly._airspace, route, tmp_path / f"r.{ending}", False)
    above_sea = np.column_stack([route.lat, route.lon, route.height + route.ground])
    above_home = above_sea[1:] - (0, 0, route.ground[0])
    (loader := mavwp.MAVWPLoader()).load(str(tmp_path / "r.waypoints"))
    assert np.array([(p.x, p.y, p.z) for p in loader.wpoints[1:] if p.frame == 3]) == approx(above_home, abs=1e-6)
    items = by_mavsdk(tmp_path / "r.plan")[0]
    assert [row[0] for row in items[:3] + items[-1:]] == [22, 178, 16, 21]
    assert np.array([row[2:] for row in items if row[0] != 178]) == approx(above_home, abs=1e-5)
    points = gpxpy.parse((tmp_path / "r.gpx").read_text()).routes[0].points
    assert np.array([(p.latitude, p.longitude, p.elevation) for p in points]) == approx(above_sea, abs=1e-6)
    assert np.array(pyogrio.read_dataframe(tmp_path / "r.kml").geometry[0].coords)[:, [1, 0, 2]] == approx(
        above_sea, abs=1e-4
    )
    assert np.array(pyogrio.read_dataframe(tmp_path / "r.geojson").geometry[0].coords)[:, ::-1] == approx(
        above_sea[:, :2], abs=1e-7
    )


@pytest.mark.parametrize(("autopilot", "most"), [("px4", 63), ("ardupilot", 69)])
def test_a_fence_holds_the_route_and_no_forbidden_air(cli, town, town_dir, tmp_path, autopilot, most):
    assert cli("route", town_dir, *ENDS, "--band", "46,56", "-o", tmp_path / "r.plan").status == 0
    flags = ("--route", tmp_path / "r.plan", "--band", "46,56", "--hour", 22, "--autopilot", autopilot)
    assert cli("export", town_dir, tmp_path / "f.plan", *flags).status == 0
    assert {
        polygon["version"] for polygon in json.loads((tmp_path / "f.plan").read_text())["geoFence"]["polygons"]
    } == {1}
    mission, vertices = by_mavsdk(tmp_path / "f.plan")
    assert (len(vertices) <= most, vertices[0][0]) == (True, 5001)
    rings = []
    while vertices:
        rings.append([row[2:4] for row in vertices[: int(vertices[0][1])]])
        vertices = vertices[len(rings[-1]) :]
    fence = shapely.Polygon(rings[0], rings[1:])
    assert fence.contains(shapely.LineString([row[2:4] for row in mission if row[0] != 178]))
    x, y, z, forbidden = random_points(town._airspace.under(hour=22), 60_000, 80)
    lon, lat = town._airspace.grid.to_degrees(x, y)
    assert not shapely.contains_xy(fence, lat, lon)[forbidden & (z > 46) & (z < 56)].any()
    assert not fence.contains(shapely.Point(TOWN.at(110, 210)))


def test_a_fence_that_cannot_be_safe_is_refused(cli, town_dir, tmp_path):
    through = track(tmp_path / "through.csv", (60, 210, 50), (160, 210, 50))
    assert cli("export", town_dir, tmp_path / "f.plan", "--route", through, "--hour", 22).refused(
        "touches air that is no-fly"
    )


def test_a_fence_over_its_budget_is_refused(cli, town_dir, tmp_path, monkeypatch):
    from riskterrain.formats.exports.fence import BUDGETS

    assert (
        BUDGETS["ardupilot"]([69]),
        BUDGETS["ardupilot"]([70]),
        BUDGETS["ardupilot"]([4] * 16),
        BUDGETS["px4"]([64]),
    ) == (1, 0, 1, 0)
    monkeypatch.setitem(BUDGETS, "px4", lambda counts: sum(counts) <= 2)
    route = track(tmp_path / "r.csv", (20, 160, 50), (200, 160, 50))
    assert cli("export", town_dir, tmp_path / "f.plan", "--route", route, "--hour", 22).refused("fits the storage")
    assert not (tmp_path / "f.plan").exists()


def path_of(mission):
    return [(point.lat, point.lon, point.height, point.datum) for point in mission.waypoints]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("change", [("\n", "\r\n"), ("\t", "  "), ("\t", ","), (".", ","), ("\n", "\n\n# note\n")])
def test_waypoints_as_people_save_them(tmp_path, encoding, change):
    (path := tmp_path / "m.waypoints").write_bytes(waypoints_text(ITEMS).replace(*change).encode(encoding))
    places = [(20, 160, 0, "ground"), (20, 160, 60.5, "home"), (20, 160, 60.5, "home"), (200, 160, 60.5, "home")]
    places += [(200, 170, 60.5, "home"), (200, 170, 0, "ground")]
    assert path_of(read_mission(path)) == [(*TOWN.at(x, y), *rest) for x, y, *rest in places]
    assert path_of(read_mission(plan(tmp_path / "m.plan", ITEMS))) == path_of(read_mission(path))


def test_surveys_and_jumps_are_flown(tmp_path):
    lines = {"Items": [simple(item(16, 50, 160, 50)), simple(item(206, frame=2)), simple(item(16, 50, 180, 50))]}
    items = [item(22, height=50), item(16, 30, 160, 50), {"type": "ComplexItem", "TransectStyleComplexItem": lines}]
    mission = read_mission(
        plan(tmp_path / "m.plan", [*items, item(177, frame=2, params=(2, 2, 0, 0)), item(20, frame=2)])
    )
    assert [point.label for point in mission.waypoints[3:12]] == ["item 2", "item 3.1", "item 3.3"] * 3
    assert (path_of(mission)[-1], mission.unchecked) == ((*TOWN.at(20, 160), 0, "ground"), [])


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("m.waypoints", waypoints_text(ITEMS).replace("60.5\t1\n", "high\t1\n", 1), "line 3"),
        ("m.waypoints", waypoints_text(ITEMS)[:-14], "line 5"),
        ("m.waypoints", "lat,lon\n", "line 1"),
        ("m.waypoints", waypoints_text([*ITEMS, item(177, params=(9, 1, 0, 0))]), "line 6, jumps to 9"),
        ("m.waypoints", waypoints_text([*ITEMS, item(177, params=(4, 1e9, 0, 0))]), "with its repeats"),
        ("m.plan", '{"mission": {"items": [{"type": "SimpleItem"}], "plannedHomePosition": [1, 2, 3]}}', "item 1"),
        ("m.plan", '{"mission": {"items": [', "line 1"),
        ("m.plan", "[]", "not a QGroundControl plan"),
        ("m.csv", "lat,lon,height\n60,24,5\n60,24,x", "line 3"),
        ("m.csv", "lat,lon,height\n60,24,5\n160,24,5", "line 3.*off the globe"),
        ("m.csv", "lat,lon,height\n60,24,5\n#N/A,24,5\n60,24,9", "line 3"),
        ("m.csv", "lat,lon,height\n60,24,5", "two points"),
        ("m.gpx", '<gpx><rte><rtept lat="1"/></rte></gpx>', "point 1"),
        ("m.gpx", '<!DOCTYPE a [<!ENTITY b "c">]><gpx>&b;</gpx>', "entities"),
        ("m.kml", "<kml><LineString><coordinates>1,2,3 4</coordinates></LineString></kml>", "point 2"),
        ("m.geojson", '{"type": "LineString", "coordinates": [[1, 2], [3]]}', "feature 1"),
    ],
    ids=range(16),
)
def test_a_broken_file_names_its_line_or_item(tmp_path, name, text, message):
    (tmp_path / name).write_text(text)
    with pytest.raises(RiskTerrainError, match=message):
        read_mission(tmp_path / name)


@pytest.mark.realdata
def test_real_missions(shared):
    missions = {path.stem: read_mission(path) for path in (shared / "data/routes").iterdir() if path.suffix != ".md"}
    assert path_of(missions["qgroundcontrol_sample"])[-2:] == [
        (47.3977507, 8.5456075, 50, "home"),
        (47.3977507, 8.5456075, 0, "ground"),
    ]
    assert path_of(missions["mission_planner_redmond"])[-1] == (47.660459, -122.105538, 100, "home")
    assert (
        len(missions["qgroundcontrol_sample_with_survey"].waypoints) > 5,
        missions["qgroundcontrol_sample_with_survey"].unchecked,
    ) == (True, [])
    assert "StructureScan" in missions["qgroundcontrol_sample_with_structured_scan"].unchecked[0]
    assert np.isnan(missions["route_istria"].waypoints[0].height)
