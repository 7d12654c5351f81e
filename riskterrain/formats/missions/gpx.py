"""GPX routes and tracks. `ele` is above sea level, so heights above the ground go into an extension."""

from pathlib import Path
from xml.etree.ElementTree import Element

from riskterrain.errors import RiskTerrainError
from riskterrain.files.text import read_xml
from riskterrain.flight.mission import Mission, Waypoint
from riskterrain.flight.route import Route
from riskterrain.formats.facts import Facts, notice
from riskterrain.formats.missions.times import with_stamps
from riskterrain.formats.xml_text import child, document


def write_route(route: Route, path: Path, facts: Facts) -> None:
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


def read_mission(path: Path) -> Mission:
    """Its routes and tracks in their order, or else its waypoints."""
    root, mission = read_xml(path), Mission(path.name)
    points = [point for point in root.iter() if point.tag in ("rtept", "trkpt")] or list(root.iter("wpt"))
    for number, point in enumerate(points, 1):
        above = point.findtext("extensions/above_ground")
        try:
            speed = float(root.findtext("rte/extensions/speed_m_s") or 0) if number == 1 else mission.waypoints[0].speed
            place = (
                float(point.attrib["lat"]),
                float(point.attrib["lon"]),
                float(above or point.findtext("ele") or "nan"),
            )
        except (KeyError, ValueError):
            raise RiskTerrainError(f"{path}, point {number}, has a broken lat, lon or ele.") from None
        mission.waypoints.append(Waypoint(*place, "ground" if above else "sea", f"point {number}", speed or None))
    return with_stamps(mission, [point.findtext("time") for point in points])
