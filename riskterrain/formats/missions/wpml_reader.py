"""Reading DJI's wayline files: a `.kmz` that holds `waylines.wpml`, which is flown, and the editor's `template.kml`."""

import math
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from xml.etree.ElementTree import Element

from riskterrain.errors import RiskTerrainError
from riskterrain.files.archives import is_archive, members
from riskterrain.files.text import decode, parse_xml, read_xml
from riskterrain.flight.autopilots.dji import FINISHES, Waylines
from riskterrain.flight.mission import Mission, Waypoint, offset, require_on_globe
from riskterrain.formats.missions.wpml_writer import STOPS
from riskterrain.sources.world import geoid_height

_DATUMS = {"relativetostartpoint": "home", "egm96": "sea", "abovegroundlevel": "ground", "wgs84": "sea"}
_STOPS, _TURNS_EARLY = STOPS.lower(), "coordinateturn"
_CURVES = ("topointandstopwithcontinuitycurvature", "topointandpasswithcontinuitycurvature")
_WAYS_IN = ("safely", "pointToPoint")
_SAME = 0.5  # m within which the template and the waylines agree


def documents(path: Path) -> list[Element]:
    """Those in the file that are DJI's, whatever its name; none for Google Earth's."""
    if is_archive(path):
        roots = [parse_xml(decode(data, path), path) for data in members(path, (".kml", ".wpml")).values()]
    else:
        roots = [read_xml(path)]
    return [
        root for root in roots if any(root.find(f".//{tag}") is not None for tag in ("missionConfig", "executeHeight"))
    ]


def _word(parent: Element, tag: str) -> str:
    return (parent.findtext(f".//{tag}") or "").strip()


def _number(parent: Element, tag: str, default: float | None = None) -> float:
    try:
        if math.isfinite(value := float(text) if (text := _word(parent, tag)) or default is None else default):
            return value
    except ValueError:
        pass
    raise ValueError(f"its {tag} is missing or is no number")


def _corner_cut(mode: str, mark: Element, is_straight: bool, label: str, mission: Mission) -> float:
    if mode.lower() == _STOPS:
        return 0.0
    if mode.lower() not in (_TURNS_EARLY, *_CURVES):
        mission.unchecked.append(f"{label}: its turn mode {mode[:60]!r} is not known.")
    elif mode.lower() in _CURVES and not is_straight:
        mission.unchecked.append(
            "Some legs are curves, whose shape DJI does not publish. Set the waypoints to a straight route."
        )
    return min(abs(_number(mark, "waypointTurnDampingDist", 0.0)), 5000.0)


def _hovers(folder: Element, count: int) -> list[float]:
    """The seconds at each point. A group's actions are taken to run at every point of its range."""
    seconds = [0.0] * count
    for group in folder.iter("actionGroup"):
        if time := sum(_number(action, "hoverTime", 0.0) for action in group.iter("action")):
            first, last = (int(_number(group, f"actionGroup{end}Index")) for end in ("Start", "End"))
            for index in range(max(0, first), min(count, last + 1)):
                seconds[index] += max(0.0, time)
    return seconds


def _line(folder: Element, prefix: str, lift: float | None, mission: Mission) -> Iterator[Waypoint]:
    """The points of a line of either file. In the template, each may take the line's values for its own."""
    mode = _word(folder, "executeHeightMode") or _word(folder, "heightMode")
    label, datum = f"{prefix}its line", _DATUMS.get(mode.lower())
    if datum is None:
        why = (
            "follow what the sensors see, roofs too"
            if mode == "realTimeFollowSurface"
            else f"have the mode {mode[:40]!r}"
        )
        mission.unchecked.append(f"{prefix}the heights {why}, so they are not known.")
    try:
        marks = sorted(folder.iter("Placemark"), key=lambda mark: _number(mark, "index"))
        speed = usual = _number(folder, "autoFlightSpeed", 0.0)
        for number, (mark, hold) in enumerate(zip(marks, _hovers(folder, len(marks)), strict=True), 1):
            label = f"{prefix}point {number}"
            if len(place := _word(mark, "coordinates").split(",")) not in (2, 3):
                raise ValueError("its coordinates are not longitude,latitude")
            is_usual = {key: _word(mark, f"useGlobal{key}") == "1" for key in ("Height", "Speed", "TurnParam")}
            own = "executeHeight" if _word(folder, "executeHeightMode") else "height"
            height = _number(folder, "globalHeight") if is_usual["Height"] else _number(mark, own)
            require_on_globe(where := (float(place[1]), float(place[0])), label)
            if mode.lower() == "wgs84":
                height += -geoid_height(*where) if lift is None else lift
            height += math.nan if datum is None else 0
            turn, straight = (_word(mark, tag) for tag in ("waypointTurnMode", "useStraightLine"))
            if is_usual["TurnParam"]:
                turn, straight = (_word(folder, tag) for tag in ("globalWaypointTurnMode", "globalUseStraightLine"))
            cut = _corner_cut(turn, mark, straight == "1" or len(marks) < 3, label, mission)
            point = Waypoint(*where, height, datum or "home", label, speed or None, hold)
            yield replace(point, cut=cut, follows=False)
            speed = usual if is_usual["Speed"] else _number(mark, "waypointSpeed", usual)
    except ValueError as error:
        raise RiskTerrainError(f"{mission.name}, {label}: {error}. Save the file again from its editor.") from None


def _lift(template: Element | None) -> float | None:
    """What makes a height above the ellipsoid one above sea level, where the template has a point with both."""
    for folder in template.iter("Folder") if template is not None else ():
        for mark in folder.iter("Placemark") if _word(folder, "heightMode") == "EGM96" else ():
            try:
                if 0 < abs(lift := _number(mark, "height") - _number(mark, "ellipsoidHeight")) < 110:
                    return lift
            except ValueError:
                continue
    return None


def _points(folders: list[Element], lift: float | None, mission: Mission) -> list[Waypoint]:
    prefixes = [f"line {number}, " * (len(folders) > 1) for number in range(1, len(folders) + 1)]
    return [point for pair in zip(folders, prefixes, strict=True) for point in _line(*pair, lift, mission)]


def _agree(points: list[Waypoint], others: list[Waypoint]) -> bool:
    """Whether the template's `others` are the same path, with no wider turn, higher speed or longer hover."""
    return len(points) == len(others) and all(
        one.datum == other.datum
        and max(abs(offset(one.place, other.place)), abs(one.height - other.height), other.cut - one.cut) <= _SAME
        and (other.speed or 0) <= (one.speed or 0) + 0.1
        and other.hold <= one.hold
        for one, other in zip(points, others, strict=True)
    )


def _configured(config: Element, usual: Waylines, mission: Mission) -> Waylines:
    """With the way in and the end as this document has them, and as `usual` has them where it is silent."""
    if (finish := _word(config, "finishAction") or usual.finish or "") not in FINISHES:
        mission.unchecked.append(f"Its finishAction {finish[:40]!r} is not known.")
    way_in = _word(config, "flyToWaylineMode") or ("safely" if usual.climbs_first else "pointToPoint")
    if way_in not in _WAYS_IN:
        mission.unchecked.append(f"Its flyToWaylineMode {way_in[:40]!r} is not known.")
    return replace(
        usual,
        finish=finish,
        climbs_first=way_in != "pointToPoint",
        security_height=_number(config, "takeOffSecurityHeight", usual.security_height),
        transit_speed=_number(config, "globalTransitionalSpeed", 0.0) or usual.transit_speed,
        return_height=_number(config, "globalRTHHeight", 0.0) or usual.return_height,
    )


def read_mission(path: Path, roots: list[Element]) -> Mission:
    """The template is a second reading where it differs, since the editor makes the waylines again from it."""
    mission = Mission(path.name)
    flown = next((root for root in roots if root.find(".//executeHeight") is not None), None)
    template = next((root for root in roots if root is not flown), None)
    drawn = [] if template is None else [f for f in template.iter("Folder") if _word(f, "templateType") == "waypoint"]
    if flown is None and not drawn:
        raise RiskTerrainError(
            f"{path} is a DJI file with no waylines.wpml, so it holds no path. Export it again from its editor."
        )
    config, folders = roots[0] if flown is None else flown, drawn if flown is None else list(flown.iter("Folder"))
    points = _points(folders, _lift(template), mission)
    remade = _points(drawn, math.nan, mission) if flown is not None and len(drawn) == len(folders) else []
    if len(folders) > 1:
        mission.unchecked.append(
            f"It has {len(folders)} lines, and DJI does not say how it flies from one to the next."
        )
    elif len(drawn) > 1:
        mission.unchecked.append(
            f"Its template has {len(drawn)} lines, and its waylines only one. Save the file again from its editor."
        )
    if not _word(config, "flyToWaylineMode"):
        mission.unchecked.append("It has no flyToWaylineMode, so the way to its first point is not known.")
    try:
        lines = _configured(config, Waylines(points, None), mission)
        edited = lines if template is None else _configured(template, lines, mission)
        if template is not None and (start := _word(template, "takeOffRefPoint")):
            lat, lon, *_ = map(float, start.split(","))
            require_on_globe((lat, lon), f"{path.name}, its takeOffRefPoint")
            mission.home = (lat, lon) if lat or lon else None
    except ValueError as error:
        raise RiskTerrainError(f"{path} has a broken missionConfig ({error}). Save it again from its editor.") from None
    if remade and not _agree(points, remade):
        edited = replace(edited, points=remade)
    if edited != lines:
        mission.warnings.append("The file's template differs from its waylines, so both are checked.")
    mission.programme = replace(lines, template=None if edited == lines else edited)
    return mission
