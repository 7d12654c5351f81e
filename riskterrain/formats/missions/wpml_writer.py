"""Writing DJI's wayline files, with their elements in the order in which Pilot 2 saves them."""

import math
import time
import zipfile
from collections.abc import Mapping
from itertools import pairwise
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, indent

from riskterrain.flight.planned import Route
from riskterrain.formats.facts import Facts
from riskterrain.formats.missions.written import LOST_LINK, Point, WriteOptions, cruise_for_dji, leg_length
from riskterrain.formats.xml_text import child, document

_SPACES = {"xmlns": "http://www.opengis.net/kml/2.2", "xmlns:wpml": "http://www.dji.com/wpmz/1.0.6"}
_MAVIC_3E = (77, 0, 66)
STOPS = "toPointAndStopWithDiscontinuityCurvature"
_SECURITY = (1.2, 20.0)  # m: the least that DJI takes, and its usual value
_FLY_POINTS = 99  # more are reported to crash DJI Fly
_HEADING = {
    "waypointHeadingMode": "followWayline",
    "waypointHeadingAngle": 0,
    "waypointPoiPoint": "0.000000,0.000000,0.000000",
}
Rows = list[Point]


def _fill(parent: Element, values: Mapping[str, Any]) -> None:
    for tag, value in values.items():
        if isinstance(value, Mapping):
            _fill(child(parent, f"wpml:{tag}"), value)
        else:
            child(parent, f"wpml:{tag}", value)


def _config(route: Route, rows: Rows, facts: Facts, options: WriteOptions) -> dict[str, Any]:
    (aircraft, variant, camera), action = options.dji_model or _MAVIC_3E, LOST_LINK[options.lost_link or "continue"]
    back = facts["lowest_return_height_m"]
    return {
        "flyToWaylineMode": "safely",
        "finishAction": "autoLand" if route.lands else "noAction",
        "exitOnRCLost": "executeLostAction" if action else "goContinue",
        "executeRCLostAction": action or "hover",
        "takeOffSecurityHeight": max(_SECURITY[0], min(_SECURITY[1], math.floor(rows[0][2]))),
        "globalTransitionalSpeed": route.speed,
        **({"globalRTHHeight": max(back, 2)} if action == "goBack" else {}),
        "droneInfo": {"droneEnumValue": aircraft, "droneSubEnumValue": variant},
        "payloadInfo": {"payloadEnumValue": camera, "payloadSubEnumValue": 0, "payloadPositionIndex": 0},
    }


def _document(head: Mapping[str, Any], line: Mapping[str, Any], rows: Rows, marks: list[dict[str, Any]]) -> bytes:
    body = child(root := Element("kml", _SPACES), "Document")
    _fill(body, head)
    _fill(folder := child(body, "Folder"), line)
    for index, ((lat, lon, _), values) in enumerate(zip(rows, marks, strict=True)):
        child(mark := child(folder, "Placemark"), "Point/coordinates", f"{lon:.7f},{lat:.7f}")
        _fill(mark, {"index": index, **values})
    indent(root)
    return document(root)


def _template(config: dict[str, Any], rows: Rows, speed: float) -> bytes:
    line = {
        "templateType": "waypoint",
        "templateId": 0,
        "waylineCoordinateSysParam": {
            "coordinateMode": "WGS84",
            "heightMode": "relativeToStartPoint",
            "positioningType": "GPS",
        },
        "autoFlightSpeed": speed,
        "globalHeight": rows[0][2],
        "caliFlightEnable": 0,
        "gimbalPitchMode": "manual",
        "globalWaypointHeadingParam": _HEADING | {"waypointHeadingPoiIndex": 0},
        "globalWaypointTurnMode": STOPS,
        "globalUseStraightLine": 1,
    }
    usual = {"useGlobalHeight": 0, "useGlobalSpeed": 1, "useGlobalHeadingParam": 1, "useGlobalTurnParam": 1}
    marks = [
        {"ellipsoidHeight": height, "height": height, **usual, "useStraightLine": 1, "isRisky": 0}
        for *_, height in rows
    ]
    now = round(1000 * time.time())
    return _document({"createTime": now, "updateTime": now, "missionConfig": config}, line, rows, marks)


def _waylines(config: dict[str, Any], rows: Rows, speed: float) -> bytes:
    length = sum(leg_length(one, other) for one, other in pairwise(rows))
    line = {
        "templateId": 0,
        "executeHeightMode": "relativeToStartPoint",
        "waylineId": 0,
        "distance": round(length, 2),
        "duration": round(length / speed, 2),
        "autoFlightSpeed": speed,
    }
    usual = {
        "waypointSpeed": speed,
        "waypointHeadingParam": _HEADING | {"waypointHeadingAngleEnable": 0, "waypointHeadingPoiIndex": 0},
        "waypointTurnParam": {"waypointTurnMode": STOPS, "waypointTurnDampingDist": 0},
        "useStraightLine": 1,
        "waypointGimbalHeadingParam": {"waypointGimbalPitchAngle": 0, "waypointGimbalYawAngle": 0},
        "isRisky": 0,
        "waypointWorkType": 0,
    }
    return _document({"missionConfig": config}, line, rows, [{"executeHeight": height, **usual} for *_, height in rows])


def write_route(route: Route, path: Path, facts: Facts, options: WriteOptions) -> None:
    rows = cruise_for_dji(route)
    config = _config(route, rows, facts, options)
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("wpmz/template.kml", _template(config, rows, route.speed))
        archive.writestr("wpmz/waylines.wpml", _waylines(config, rows, route.speed))


def assumptions(route: Route, options: WriteOptions) -> list[str]:
    return (
        [f"On a lost link the aircraft is to {options.lost_link or 'continue'}; --lost-link chooses."]
        + ["The file names a Mavic 3E as its aircraft. For another, pass --dji-model."] * (not options.dji_model)
        + [f"DJI Fly may fail on more than {_FLY_POINTS} points."] * (len(route.lat) > _FLY_POINTS)
    )
