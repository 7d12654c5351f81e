"""Missions as KML."""

import math
import re
from pathlib import Path
from xml.etree.ElementTree import Element

from riskterrain.errors import RiskTerrainError
from riskterrain.files.archives import read_kml
from riskterrain.flight.mission import Mission, Waypoint
from riskterrain.flight.planned import Route
from riskterrain.formats.facts import Facts
from riskterrain.formats.kml import coordinates, new_document, placemark
from riskterrain.formats.missions.lines import Line, with_lines
from riskterrain.formats.missions.written import WriteOptions
from riskterrain.formats.xml_text import child, document

_DATUMS = {"relativetoground": "ground", "absolute": "sea"}


def write_route(route: Route, path: Path, facts: Facts, options: WriteOptions) -> None:
    root, body = new_document("Route", facts)
    mark = placemark(body, "Route")
    child(child(mark, "ExtendedData/Data", name="speed_m_s"), "value", route.speed)
    line = child(mark, "LineString")
    child(line, "altitudeMode", "absolute" if route.above_sea else "relativeToGround")
    child(line, "coordinates", coordinates(zip(route.lon, route.lat, route.elevation, strict=True)))
    path.write_bytes(document(root))


def _places(shape: Element) -> list[list[str]]:
    if shape.tag == "Track":
        return [(point.text or "").split() for point in shape.iter("coord")]
    return [place.split(",") for place in re.sub(r"\s*,\s*", ",", shape.findtext("coordinates", "")).split()]


def read_mission(path: Path) -> Mission:
    """The lines and tracks, or the points as one line if there are none."""
    root, mission, lines, count = Element("all"), Mission(path.name), list[Line](), 0
    root.extend(read_kml(path))
    parents = {shape: group for group in root.iter("MultiTrack") for shape in group}
    drawn = [shape for shape in root.iter() if shape.tag in ("LineString", "Track")]
    if any(root.find(f".//{tag}") is not None for tag in ("NetworkLink", "Polygon", "LinearRing")):
        mission.unchecked.append("The file has a polygon, a ring or a link, and it is not known how that is flown.")
    try:
        speed = float(root.findtext(".//Data[@name='speed_m_s']/value") or 0)
        for shape in drawn or root.iter("Point"):
            mode = shape.findtext("altitudeMode") or parents.get(shape, shape).findtext("altitudeMode", "")
            datum, lift, points = _DATUMS.get(mode.strip().lower()), float(shape.findtext("altitudeOffset") or 0), []
            for lon, lat, *rest in _places(shape):
                height, label = float(rest[0]) + lift if rest else math.nan, f"point {count + 1}"
                points.append(Waypoint(float(lat), float(lon), height, datum, label, speed or None))
                count += 1
            lines.append((points, [when.text for when in shape.iter("when")]))
    except ValueError:
        raise RiskTerrainError(f"{path}, point {count + 1}, is not longitude,latitude,height.") from None
    if drawn:
        return with_lines(mission, lines, len(root.findall(".//Point")))
    return with_lines(mission, [([point for points, _ in lines for point in points], [])])
