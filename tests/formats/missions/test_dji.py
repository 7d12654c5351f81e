"""DJI's wayline files and Litchi's tables."""

import csv
import zipfile
from xml.etree import ElementTree

import numpy as np
import pytest
from pytest import approx

from riskterrain import RiskTerrainError
from riskterrain.flight.readings import as_flown
from riskterrain.flight.track import follow
from riskterrain.formats.missions.table import read_mission
from tests.field import FIELD, met

STOPS, EARLY = "toPointAndStopWithDiscontinuityCurvature", "coordinateTurn"
CORNER = [(-150, 25, 50), (25, 25, 50), (25, -150, 50)]
HOME = FIELD.at(-150, 25)


def tags(**values):
    return "".join(f"<wpml:{tag}> {value} </wpml:{tag}>" for tag, value in values.items())


def document(folders, **config):
    config = {"flyToWaylineMode": "safely", "finishAction": "autoLand", "takeOffSecurityHeight": 20} | config
    spaces = 'xmlns="http://www.opengis.net/kml/2.2" xmlns:wpml="http://www.uav.com/wpmz/1.0.2"'
    return f"<kml {spaces}><Document>{tags(missionConfig=tags(**config))}{folders}</Document></kml>"


def placemarks(points, values):
    place = "<Point><coordinates>{1},{0}</coordinates></Point>"
    return "".join(
        f"<Placemark>{place.format(*FIELD.at(x, y))}{tags(index=index, **values(index, z))}</Placemark>"
        for index, (x, y, z) in enumerate(points)
    )


def folder(points, mode="relativeToStartPoint", turn=STOPS, damping=0, straight=1, speeds=(5, 5, 5), **more):
    turning = tags(waypointTurnMode=turn, waypointTurnDampingDist=damping)
    usual = {"waypointTurnParam": turning, "useStraightLine": straight}
    marks = placemarks(points, lambda at, z: {"executeHeight": z, "waypointSpeed": speeds[at], **usual, **more})
    return f"<Folder>{tags(executeHeightMode=mode, autoFlightSpeed=5)}{marks}</Folder>"


def template(points, mode="relativeToStartPoint", lift=0, **config):
    head = tags(templateType="waypoint", heightMode=mode, globalWaypointTurnMode=STOPS, autoFlightSpeed=5)
    marks = placemarks(points, lambda _, z: {"ellipsoidHeight": z + lift, "height": z, "useGlobalTurnParam": 1})
    return document(f"<Folder>{head}{marks}</Folder>", **config)


@pytest.fixture
def kmz(tmp_path):
    def write(folders, drawn=None, **config):
        with zipfile.ZipFile(tmp_path / "m.kmz", "w") as archive:
            archive.writestr("wpmz/template.kml", drawn or document("", **config))
            if folders:
                archive.writestr("wpmz/waylines.wpml", document(folders, **config))
        return tmp_path / "m.kmz"

    return write


def test_the_way_in_needs_a_home(field, kmz):
    path = kmz(folder(CORNER))
    result = field.check(path)
    assert (result["passes"], "--home" in result["unchecked"][0]) == (False, True)
    assert field.check(path, home=HOME)["length_m"] == approx(450, abs=0.2)
    assert met(field.check(path, home=FIELD.at(150, -25))) == {"Tower"}
    assert field.check(kmz(folder(CORNER), takeOffRefPoint="{},{},30".format(*HOME)))["passes"]


@pytest.mark.parametrize(("mode", "found"), [("safely", set()), ("pointToPoint", {"Tower"})])
def test_the_way_in_climbs_first_or_slopes(field, kmz, mode, found):
    path = kmz(folder([(150, 0, 100), (150, 100, 100)]), flyToWaylineMode=mode)
    assert met(field.check(path, home=FIELD.at(-150, 0))) == found


@pytest.mark.parametrize(
    ("config", "found"),
    [
        ({"finishAction": "noAction"}, set()),
        ({"finishAction": "gotoFirstWaypoint"}, {"Tower"}),
        ({"finishAction": "goHome", "globalRTHHeight": 60}, {"Tower"}),
        ({"finishAction": "goHome", "globalRTHHeight": 90}, set()),
        ({"finishAction": "goHome", "globalRTHHeight": 130}, {"legal_ceiling"}),
    ],
)
def test_what_it_does_at_the_end(field, kmz, config, found):
    path = kmz(folder([(-100, 0, 50), (0, 100, 50), (100, 0, 50)]), **config)
    assert met(field.check(path, home=FIELD.at(-100, 0))) == found


@pytest.mark.parametrize(("turn", "found"), [(STOPS, set()), (EARLY, {"Tower"})])
def test_a_turn_starts_at_its_damping_distance(field, kmz, turn, found):
    assert met(field.check(kmz(folder(CORNER, turn=turn, damping=40)), home=HOME)) == found


@pytest.mark.parametrize(
    ("folders", "words"),
    [
        (folder(CORNER, turn="toPointAndStopWithContinuityCurvature", straight=0), "curves"),
        (folder(CORNER, turn="loop"), "turn mode 'loop'"),
        (folder(CORNER, mode="realTimeFollowSurface"), "sensors"),
        (folder(CORNER, mode="WGS84"), "sea level"),
        (folder(CORNER[:2]) + folder(CORNER[1:]), "2 lines"),
    ],
    ids=range(5),
)
def test_what_cannot_be_checked_is_named(field, kmz, folders, words):
    result = field.check(kmz(folders), home=HOME)
    assert (result["passes"], words in " ".join(result["unchecked"])) == (False, True)


def test_heights_above_the_ellipsoid_take_sea_level_from_the_template(fields, kmz):
    above_sea = [(x, y, 150) for x, y, _ in CORNER]
    path = kmz(folder([(x, y, 168) for x, y, _ in CORNER], mode="WGS84"), template(above_sea, "EGM96", 18))
    result = fields("ridge").check(path, home=HOME)
    assert (result["passes"], result["readings"], result["columns"][0]["top_m"]) == (True, ["DJI"], approx(50, abs=0.1))


def test_heights_above_the_ellipsoid_need_no_template(fields, kmz):
    """PROJ has sea level 17.9 m above the ellipsoid in Helsinki."""
    result = fields("ridge").check(kmz(folder([(x, y, 168) for x, y, _ in CORNER], mode="WGS84")), home=HOME)
    assert (result["passes"], result["columns"][0]["top_m"]) == (True, approx(50.1, abs=0.05))


def test_a_template_that_differs_is_checked_too(field, kmz):
    (found,) = field.check(kmz(folder(CORNER), template([CORNER[0], (0, 0, 50), (150, 0, 50)])), home=HOME)[
        "violations"
    ][:1]
    assert "template" in found["readings"][0]
    with pytest.raises(RiskTerrainError, match=r"no waylines\.wpml"):
        read_mission(kmz(None))


@pytest.mark.parametrize(
    ("config", "found"),
    [
        ({}, set()),
        ({"finishAction": "goHome", "globalRTHHeight": 100}, set()),
        ({"finishAction": "goHome", "globalRTHHeight": 60}, {"Tower"}),
        ({"takeOffSecurityHeight": 130}, {"legal_ceiling"}),
    ],
)
def test_the_way_in_and_the_end_of_a_template_count_too(field, kmz, config, found):
    around = [(-150, 0, 50), (0, 150, 50), (150, 0, 50)]
    assert met(field.check(kmz(folder(around), template(around, **config)), home=FIELD.at(-150, 0))) == found


def test_a_template_with_more_lines_than_the_waylines_does_not_pass(field, kmz):
    drawn = template(CORNER)
    through_the_tower = template([(-150, 0, 50), (150, 0, 50)]).partition("<Folder>")[2].partition("</Folder>")[0]
    drawn = drawn.replace("</Folder>", f"</Folder><Folder>{through_the_tower}</Folder>")
    result = field.check(kmz(folder(CORNER), drawn), home=HOME)
    assert (result["passes"], "template has 2 lines" in " ".join(result["unchecked"])) == (False, True)


def test_a_hover_that_only_the_template_has_takes_its_time(field, kmz):
    hover = tags(actionGroup=tags(actionGroupStartIndex=1, actionGroupEndIndex=1, action=tags(hoverTime=600)))
    drawn = template(CORNER, finishAction="noAction").replace("</Placemark>", f"{hover}</Placemark>", 1)
    mission = as_flown(field._airspace, read_mission(kmz(folder(CORNER), drawn, finishAction="noAction")))
    durations = sorted(follow(field._airspace, reading, 5).duration for reading in mission.readings)
    assert durations == approx([350 / 5, 350 / 5 + 600], abs=0.1)


def test_a_speed_is_for_the_leg_that_leaves_and_a_hover_takes_its_time(field, kmz):
    hover = tags(actionGroupStartIndex=1, actionGroupEndIndex=1, action=tags(hoverTime=30))
    text = folder(CORNER, speeds=(5, 10, 1)).replace("</Placemark>", tags(actionGroup=hover) + "</Placemark>", 1)
    assert field.check(kmz(text, finishAction="noAction"))["duration_s"] == approx(175 / 5 + 30 + 175 / 10, abs=0.1)


def test_a_broken_point_is_named(kmz):
    with pytest.raises(RiskTerrainError, match="point 2: its executeHeight"):
        read_mission(kmz(folder([CORNER[0], (0, 0, "high")])))


def litchi(path, rows, header="latitude,longitude,altitude(m),curvesize(m),altitudemode,actiontype1,actionparam1"):
    path.write_text("\n".join([header, *(",".join(map(str, (*FIELD.at(x, y), *rest))) for x, y, *rest in rows)]))
    return path


@pytest.mark.parametrize(("size", "found"), [(0, set()), (70, {"Tower"})])
def test_a_corner_at_the_top_of_a_straight_climb_is_cut(field, tmp_path, size, found):
    rows = [(-22, 0, 10, 0), (-22, 0, 88, size), (150, 0, 88, 0)]
    assert met(field.check(litchi(tmp_path / "m.csv", rows, "latitude,longitude,altitude(m),curvesize(m)"))) == found


@pytest.mark.parametrize("name", ["altitudemode", "Altitude Mode", "altitude_mode"])
def test_litchi_has_its_mode_under_any_spelling(tmp_path, name):
    path = litchi(tmp_path / "m.csv", [(0, 0, 1, 50, 0)], f"latitude,longitude,{name},altitude(m),curve_size(m)")
    assert [(point.height, point.datum) for point in read_mission(path).programme.points] == [(50, "ground")]


@pytest.mark.parametrize("names", ["altitude,curvesize(ft)", "altitude(f),curvesize(m)"])
def test_a_unit_in_doubt_is_refused(tmp_path, names):
    with pytest.raises(RiskTerrainError, match=r"altitude\(m\) or altitude\(ft\)"):
        read_mission(litchi(tmp_path / "m.csv", [(0, 0, 50, 0)], f"latitude,longitude,{names}"))


@pytest.mark.parametrize(
    ("name", "height", "mode"),
    [
        ("altitude(m AMSL)", 120, 0),
        ("altitude(m)", "120 m AMSL", 1),
        ("altitude(m WGS84)", 120, 0),
        ("altitude(m AGL)", 120, 0),
        ("altitude(m relative)", 120, 1),
    ],
)
def test_a_datum_that_contradicts_litchi_s_mode_is_refused(tmp_path, name, height, mode):
    path = litchi(tmp_path / "m.csv", [(0, 0, height, 0, mode)], f"latitude,longitude,{name},curvesize(m),altitudemode")
    with pytest.raises(RiskTerrainError, match=r"line 2.*but Litchi"):
        read_mission(path)


def test_a_datum_that_agrees_with_litchi_s_mode_is_read(tmp_path):
    path = litchi(
        tmp_path / "m.csv", [(0, 0, 50, 0, 1)], "latitude,longitude,altitude(m AGL),curvesize(m),altitudemode"
    )
    assert [(point.height, point.datum) for point in read_mission(path).programme.points] == [(50, "ground")]


@pytest.mark.parametrize(
    ("unit", "metres_a_second"),
    [("m/s", 1), ("km/h", 1 / 3.6), ("kph", 1 / 3.6), ("mph", 1609.344 / 3600), ("ft/s", 0.3048), ("kt", 1852 / 3600)],
)
def test_litchi_s_speed_has_its_unit(tmp_path, unit, metres_a_second):
    path = litchi(tmp_path / "m.csv", [(0, 0, 50, 0, 10)], f"latitude,longitude,altitude(m),curvesize(m),speed({unit})")
    assert read_mission(path).programme.points[0].speed == approx(10 * metres_a_second)


def test_an_unknown_unit_of_speed_is_refused(tmp_path):
    path = litchi(tmp_path / "m.csv", [(0, 0, 50, 0, 10)], "latitude,longitude,altitude(m),curvesize(m),speed(m/min)")
    with pytest.raises(RiskTerrainError, match=r"speed\(m/s\)"):
        read_mission(path)


@pytest.mark.parametrize(("unit", "size", "found"), [("m", 0.2, set()), ("m", 40, {"Tower"}), ("ft", 40, set())])
def test_litchi_cuts_a_corner_by_its_curve_size(field, tmp_path, unit, size, found):
    path = litchi(
        tmp_path / "m.csv", [(*row, size) for row in CORNER], f"latitude,longitude,altitude(m),curvesize({unit})"
    )
    assert met(field.check(path)) == found


def test_litchi_lifts_only_its_points_above_the_ground_and_waits_in_milliseconds(fields, tmp_path):
    over_ridge = litchi(tmp_path / "m.csv", [(100, y, 30, 0, 1, 0, 1500) for y in (100, 400)])
    result = fields("ridge").check(over_ridge, speed=10)
    assert (met(result), result["duration_s"]) == ({"ground"}, approx(10 + 30 + 3, abs=0.1))
    assert fields("ridge").check(litchi(tmp_path / "m.csv", [(100, y, 30, 0, 1, -1, 0) for y in (100, 200, 252, 300)]))[
        "passes"
    ]


@pytest.fixture
def route(field):
    return field.route(FIELD.at(-100, 0), FIELD.at(100, 0), band=(30, 40))


def order_of(path, name):
    """The paths of the elements up to the end of the first point."""

    def walk(element, above):
        for inner in element:
            yield (here := f"{above}/{inner.tag.rpartition('}')[2]}")
            yield from walk(inner, here)

    with zipfile.ZipFile(path) as archive:
        return list(dict.fromkeys(walk(ElementTree.fromstring(archive.read(f"wpmz/{name}")), "")))


@pytest.mark.realdata
@pytest.mark.parametrize("name", ["template.kml", "waylines.wpml"])
def test_a_written_file_has_the_elements_of_pilot_2_in_their_order(route, shared, tmp_path, name):
    route.save(tmp_path / "r.kmz")
    real = order_of(shared / "data/dji/pilot2_mavic3m_two_points.kmz", name)
    assert order_of(tmp_path / "r.kmz", name) == [each for each in real if "payloadParam" not in each]


def test_other_programs_read_what_is_written(route, tmp_path):
    import pyogrio
    from litchi_wp.waypoint import Waypoint

    route.save(tmp_path / "r.csv")
    route.save(tmp_path / "r.kmz", dji_model="68,0,66", lost_link="return")
    planned = np.array([list(point.values()) for point in route.waypoints[1:-1]])
    assert np.array([(p.lat, p.lon, p.altitude.value) for p in Waypoint.from_file(str(tmp_path / "r.csv"))]) == approx(
        planned, abs=1e-6
    )
    assert {len(row) for row in csv.reader((tmp_path / "r.csv").read_text().splitlines())} == {46}
    with zipfile.ZipFile(tmp_path / "r.kmz") as archive:
        (tmp_path / "w.kml").write_bytes(text := archive.read("wpmz/waylines.wpml"))
    assert np.array([(p.y, p.x) for p in pyogrio.read_dataframe(tmp_path / "w.kml").geometry]) == approx(
        planned[:, :2], abs=1e-7
    )
    values = [ElementTree.fromstring(text).findtext(f".//{{*}}{tag}") for tag in ("droneEnumValue", "globalRTHHeight")]
    assert list(map(float, values)) == [68, 82]


def test_what_dji_cannot_fly_is_refused(field, route, tmp_path):
    with pytest.raises(RiskTerrainError, match="15 m/s at most"):
        field.route(FIELD.at(-100, 100), FIELD.at(100, 100), speed=20, output=tmp_path / "r.kmz")
    with pytest.raises(RiskTerrainError, match=r"--dji-model is for a \.kmz"):
        route.save(tmp_path / "r.plan", dji_model=(77, 0, 66))
    assert not list(tmp_path.iterdir())


@pytest.mark.realdata
@pytest.mark.parametrize(
    ("name", "points", "length"),
    [("pilot2_mavic3m_two_points.kmz", 2, 121.03), ("dji_sample_m3e_14_points.kmz", 14, 1017.55)],
)
def test_real_files_have_the_length_that_they_state(field, shared, name, points, length):
    mission = as_flown(field._airspace, read_mission(shared / "data/dji" / name))
    assert (len(mission.waypoints), mission.others) == (points, [])
    assert follow(field._airspace, mission, 5).length == approx(length, rel=0.003)


@pytest.mark.realdata
def test_a_real_litchi_table(shared):
    mission = read_mission(shared / "data/dji/litchi_hawaii_metric.csv")
    assert {(point.height, point.datum, point.speed) for point in mission.programme.points} == {(100, "ground", 15)}
    assert (mission.programme.points[0].hold, mission.warnings) == (1.5, [])
