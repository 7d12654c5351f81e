"""GPX routes and tracks. `ele` is above sea level, so heights above the ground go into an extension."""

from itertools import count
from pathlib import Path
from xml.etree.ElementTree import Element

from riskterrain.errors import RiskTerrainError
from riskterrain.files.text import read_xml
from riskterrain.flight.mission import Mission, Waypoint
from riskterrain.flight.planned import Route
from riskterrain.formats.facts import Facts, notice
from riskterrain.formats.missions.lines import Line, with_lines
from riskterrain.formats.missions.written import WriteOptions
from riskterrain.formats.xml_text import child, document


def write_route(route: Route, path: Path, facts: Facts, options: WriteOptions) -> None:
    spaces = {"xmlns": "http://www.topografix.com/GPX/1/1", "xmlns:riskterrain": "urn:riskterrain"}
    root = Element("gpx", spaces, version="1.1", creator="riskterrain")
    child(root, "metadata/desc", "; ".join(notice(facts)))
    line = child(root, "rte")
    child(line, "extensions/riskterrain:speed_m_s", route.speed)
    for lat, lon, height, elevation in zip(route.lat, route.lon, route.height, route.elevation, strict=True):
        point = child(line, "rtept", lat=f"{lat:.7f}", lon=f"{lon:.7f}")
        if route.above_sea:
            child(point, "ele", elevation)
        else:
            child(point, "extensions/riskterrain:above_ground", height)
    path.write_bytes(document(root))


def _waypoint(point: Element, number: int, speed: str | None, path: Path) -> Waypoint:
    above = point.findtext("extensions/above_ground")
    try:
        lat, lon, height = map(
            float, (point.attrib["lat"], point.attrib["lon"], above or point.findtext("ele") or "nan")
        )
        return Waypoint(lat, lon, height, "ground" if above else "sea", f"point {number}", float(speed or 0) or None)
    except (KeyError, ValueError):
        raise RiskTerrainError(
            f"{path}, point {number}, has a broken lat, lon or ele. Each must be a number."
        ) from None


def read_mission(path: Path) -> Mission:
    """Each route and each segment of a track as a line, or else its waypoints as one."""
    root, numbers = read_xml(path), count(1)
    groups = [[point for point in group if point.tag in ("rtept", "trkpt")] for group in root.iter()]
    speed = root.findtext("rte/extensions/speed_m_s")
    lines: list[Line] = [
        ([_waypoint(point, next(numbers), speed, path) for point in group], [point.findtext("time") for point in group])
        for group in list(filter(None, groups)) or [list(root.iter("wpt"))]
    ]
    return with_lines(Mission(path.name), lines, len(root.findall(".//wpt")) * any(groups))
