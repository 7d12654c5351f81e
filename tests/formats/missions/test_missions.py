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
from riskterrain.flight.journey import RouteOptions
from riskterrain.flight.mission import offset
from riskterrain.flight.readings import as_flown
from riskterrain.flight.route import plan_route
from riskterrain.flight.setup import Setup
from riskterrain.formats.missions.saving import write_route
from riskterrain.formats.missions.table import read_mission
from tests.maps import TOWN, square
from tests.missions import item, plan, simple, track, waypoints_text
from tests.probes import random_points

ITEMS = [item(22, height=60.5), item(16, 200, 160, 60.5), item(21, 200, 170)]
ENDS = ("--from", TOWN.at(60, 220), "--to", TOWN.at(340, 40), "--hour", 22)


def by_mavsdk(path):
    pytest.importorskip("mavsdk")
    command = [sys.executable, Path(__file__).with_name("mavsdk_reader.py"), path, path.with_suffix(".read")]
    subprocess.run(command, check=True, capture_output=True, timeout=60)
    return json.loads(path.with_suffix(".read").read_text())


@pytest.mark.long
def test_other_programs_read_a_route(hilly, tmp_path):
    import gpxpy
    from pymavlink import mavwp

    route, _ = plan_route(hilly._airspace.under(hour=22), TOWN.at(60, 220), TOWN.at(340, 40), RouteOptions())
    for ending in ("plan", "waypoints", "gpx", "kml", "geojson"):
        write_route(hilly._airspace, route, tmp_path / f"r.{ending}")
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


@pytest.mark.long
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


@pytest.fixture
def flown(town):
    return lambda path, **setup: as_flown(town._airspace, read_mission(path), Setup(**setup))


def path_of(mission):
    return [(point.lat, point.lon, point.height, point.datum) for point in mission.waypoints]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("change", [("\n", "\r\n"), ("\t", "  "), ("\t", ","), (".", ","), ("\n", "\n\n# note\n")])
def test_waypoints_as_people_save_them(flown, tmp_path, encoding, change):
    (path := tmp_path / "m.waypoints").write_bytes(waypoints_text(ITEMS).replace(*change).encode(encoding))
    places = [(20, 160, 0, "home"), (20, 160, 60.5, "home"), (200, 160, 60.5, "home")]
    places += [(200, 170, 60.5, "home"), (200, 170, 0, "ground")]
    assert path_of(flown(path)) == [(*TOWN.at(x, y), *rest) for x, y, *rest in places]
    assert path_of(flown(plan(tmp_path / "m.plan", ITEMS))) == path_of(flown(path))


def test_surveys_and_jumps_are_flown(flown, tmp_path):
    lines = {"Items": [simple(item(16, 50, 160, 50)), simple(item(206, frame=2)), simple(item(16, 50, 180, 50))]}
    items = [item(22, height=50), item(16, 30, 160, 50), {"type": "ComplexItem", "TransectStyleComplexItem": lines}]
    mission = flown(plan(tmp_path / "m.plan", [*items, item(177, frame=2, params=(2, 2, 0, 0)), item(20, frame=2)]))
    assert [point.label for point in mission.waypoints[2:11]] == ["item 2", "item 3.1", "item 3.3"] * 3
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
def test_a_broken_file_names_its_line_or_item(flown, tmp_path, name, text, message):
    (tmp_path / name).write_text(text)
    with pytest.raises(RiskTerrainError, match=message):
        flown(tmp_path / name)


@pytest.mark.realdata
def test_real_missions(flown, shared):
    missions = {path.stem: flown(path) for path in (shared / "data/routes").iterdir() if path.suffix != ".md"}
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


def test_written_items_take_off_set_the_speed_and_leave_the_yaw_free(town, tmp_path):
    from pymavlink import mavwp

    mission = town.route((*TOWN.at(20, 160), 40), TOWN.at(340, 160), hour=3, speed=7, output=tmp_path / "r.waypoints")
    (loader := mavwp.MAVWPLoader()).load(str(tmp_path / "r.waypoints"))
    _, first, speed, *middle, last = loader.wpoints
    assert (first.command, first.z, speed.command, speed.param1, speed.param2, last.command) == (22, 40, 178, 1, 7, 21)
    assert np.isnan([each.param4 for each in (first, *middle, last)]).all()
    assert {each.param2 for each in middle} == {2}
    assert "WPNAV_RADIUS" in " ".join(mission.summary()["assumes"])
    assert town.check(tmp_path / "r.waypoints", hour=3)["readings"] == ["ArduCopter", "PX4"]


def test_a_start_in_the_air_that_no_take_off_reaches_is_not_written_for_an_autopilot(town, tmp_path):
    mission = town.route((*TOWN.at(250, 150), 60), TOWN.at(340, 160), hour=3)
    with pytest.raises(RiskTerrainError, match="meets building"):
        mission.save(tmp_path / "r.plan")
    assert not list(tmp_path.iterdir())
    mission.save(tmp_path / "r.kml")


LEVEL = [item(22, height=50), item(16, 200, 160, 50), item(21, 200, 160)]
CIRCLE = {"version": 1, "inclusion": False, "circle": {"center": list(TOWN.at(100, 180)), "radius": 8}}


def polygon(inclusion, *edges):
    return {"version": 1, "inclusion": inclusion, "polygon": [list(TOWN.at(*at)) for at in square(*edges)[:4]]}


def fenced(path, items=LEVEL, polygons=(), circles=(), **more):
    content = json.loads(plan(path, items).read_text())
    path.write_text(json.dumps(content | {"geoFence": {"version": 2, "polygons": polygons, "circles": circles}} | more))
    return path


@pytest.mark.parametrize(
    ("areas", "leaves"),
    [
        ({"polygons": [polygon(True, 10, 150, 210, 170)], "circles": [CIRCLE]}, False),
        ({"polygons": [polygon(True, 10, 150, 190, 170)]}, True),
        ({"polygons": [polygon(True, 10, 150, 210, 170), polygon(True, 10, 150, 100, 170)]}, True),
        ({"polygons": [polygon(False, 90, 159, 91, 170)]}, True),
        ({"circles": [CIRCLE | {"circle": CIRCLE["circle"] | {"radius": 21}}]}, True),
        ({"circles": [CIRCLE | {"inclusion": True, "circle": CIRCLE["circle"] | {"radius": 100}}]}, True),
    ],
)
def test_a_mission_keeps_within_its_own_fence(town, tmp_path, areas, leaves):
    result = town.check(fenced(tmp_path / "m.plan", **areas), hour=3)
    assert {violation["cause"] for violation in result["violations"]} == ({"fence"} if leaves else set())


def test_a_new_fence_keeps_the_exclusions_the_limits_and_the_rally_points(town, tmp_path):
    rally, own = {"version": 2, "points": [[*TOWN.at(60, 160), 50]]}, polygon(True, 10, 150, 260, 190)
    path = fenced(tmp_path / "m.plan", LEVEL, [own, polygon(False, 150, 170, 160, 180)], [CIRCLE], rallyPoints=rally)
    town.export(tmp_path / "f.plan", route=path, hour=3)
    written = json.loads((tmp_path / "f.plan").read_text())
    (new,) = (each for each in written["geoFence"]["polygons"] if each["inclusion"])
    assert (written["rallyPoints"], written["geoFence"]["circles"]) == (rally, [CIRCLE])
    assert polygon(False, 150, 170, 160, 180) in written["geoFence"]["polygons"]
    assert shapely.Polygon(own["polygon"]).buffer(2e-7).contains(shapely.Polygon(new["polygon"]))
    assert town.check(tmp_path / "f.plan", hour=3)["passes"]
    assert {row[0] for row in by_mavsdk(tmp_path / "f.plan")[1]} == {5001, 5002, 5004}


def test_a_fence_takes_its_band_and_its_hours_as_check_does(town, tmp_path):
    back = plan(tmp_path / "m.plan", [*LEVEL[:2], item(20, frame=2)])
    assert town.export(tmp_path / "f.plan", route=back, return_height=90, hour=3)["band_m"] == [50, 90]
    timed = track(tmp_path / "t.csv", (150, 105, 70, "3:00"), (250, 105, 70, "3:01"), header="lat,lon,height,time")
    assert town.export(tmp_path / "night.plan", route=timed)["hour"].startswith("3")
    with pytest.raises(RiskTerrainError, match="touches air"):
        town.export(tmp_path / "day.plan", route=timed, hour=17)


def kml(*shapes):
    return (
        "<kml xmlns:gx='gx'><Document>"
        + "".join(f"<Placemark>{shape}</Placemark>" for shape in shapes)
        + "</Document></kml>"
    )


def line_string(*points, more=""):
    text = " ".join(",".join(map(str, (*TOWN.at(x, y)[::-1], z))) for x, y, z in points)
    return (
        f"<LineString>{more}<altitudeMode>relativeToGround</altitudeMode><coordinates>{text}</coordinates></LineString>"
    )


WEST, EAST = [(20, 210, 50), (60, 210, 50)], [(150, 210, 50), (150, 260, 50)]  # the tower stands between them


def several_lines(ending):
    if ending == "kml":
        return kml(line_string(*WEST), line_string(*EAST))
    if ending == "geojson":
        lines = [[(*TOWN.at(x, y)[::-1], z) for x, y, z in line] for line in (WEST, EAST)]
        return json.dumps({"type": "Feature", "geometry": {"type": "MultiLineString", "coordinates": lines}})
    point = '<trkpt lat="{}" lon="{}"><extensions><above_ground>50</above_ground></extensions></trkpt>'
    return (
        "<gpx>"
        + "".join(
            f"<trk><trkseg>{''.join(point.format(*TOWN.at(x, y)) for x, y, _ in line)}</trkseg></trk>"
            for line in (WEST, EAST)
        )
        + "</gpx>"
    )


@pytest.mark.parametrize("ending", ["kml", "geojson", "gpx"])
def test_several_lines_are_not_joined(town, tmp_path, ending):
    (path := tmp_path / f"m.{ending}").write_text(several_lines(ending))
    result = town.check(path, heights="ground", hour=3)
    assert (result["passes"], result["length_m"]) == (True, approx(90, abs=0.1))
    assert "several lines" in " ".join(result["warnings"])


def gx_track(*fixes):
    whens = "".join(f"<when>2026-01-05T01:{time}Z</when>" for *_, time in fixes)
    places = "".join("<gx:coord>{1} {0} 50</gx:coord>".format(*TOWN.at(x, y)) for x, y, _ in fixes)
    return f"<gx:Track><altitudeMode>relativeToGround</altitudeMode>{whens}{places}</gx:Track>"


def test_tracks_keep_their_times_and_a_gap_in_flight_is_not_checked(town, tmp_path):
    first, second = gx_track((20, 210, "00:00"), (60, 210, "10:00")), gx_track((150, 210, "10:30"), (150, 260, "11:00"))
    (path := tmp_path / "m.kml").write_text(kml(line_string(*WEST), second, first))
    result = town.check(path)
    assert (result["hour"], result["duration_s"], result["violations"]) == ("3", approx(664, abs=0.1), [])
    assert "has a gap" in result["unchecked"][0]


def test_an_altitude_offset_is_added(tmp_path):
    (path := tmp_path / "m.kml").write_text(kml(line_string(*WEST, more="<gx:altitudeOffset>80</gx:altitudeOffset>")))
    assert [point.height for point in read_mission(path).waypoints] == [130, 130]


def test_a_landing_pattern_is_flown(flown, tmp_path):
    pattern = {
        "type": "ComplexItem",
        "complexItemType": "fwLandingPattern",
        "landingApproachCoordinate": [*TOWN.at(300, 160), 30],
        "landCoordinate": [*TOWN.at(20, 160), 0],
        "loiterRadius": 70,
        "loiterClockwise": True,
        "altitudesAreRelative": True,
    }
    mission = flown(plan(tmp_path / "m.plan", [item(22, 200, 160, 30), pattern], vehicleType=1))
    circling = [point for point in mission.waypoints if point.label == "the approach of item 2"]
    assert [abs(offset(TOWN.at(300, 160), point.place)) for point in circling] == approx([70] * len(circling), abs=0.01)
    assert (path_of(mission)[-1], mission.unchecked) == ((*TOWN.at(20, 160), 0, "home"), [])
    jumping = [item(22, 200, 160, 30), item(177, params=(4, 1, 0, 0)), item(16, 300, 300, 90), pattern]
    assert path_of(flown(plan(tmp_path / "m.plan", jumping, vehicleType=1))) == path_of(mission)
