"""Missions as KML."""

import math
import re
from pathlib import Path
from xml.etree.ElementTree import Element

from riskterrain.errors import RiskTerrainError
from riskterrain.files.archives import read_kml
from riskterrain.flight.mission import Mission, Waypoint
from riskterrain.flight.route import Route
from riskterrain.formats.facts import Facts
from riskterrain.formats.kml import coordinates, new_document, placemark
from riskterrain.formats.missions.times import with_stamps
from riskterrain.formats.xml_text import child, document

_DATUMS = {"relativetoground": "ground", "absolute": "sea"}


def write_route(route: Route, path: Path, facts: Facts) -> None:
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
    """The lines and tracks in their order, or the points if there are none."""
    root, mission = Element("all"), Mission(path.name)
    root.extend(read_kml(path))
    if root.find(".//missionConfig") is not None:
        raise RiskTerrainError(f"{path} is a DJI wayline, whose heights cannot be read. Give its points as a table.")
    shapes = [shape for shape in root.iter() if shape.tag in ("LineString", "Track")] or list(root.iter("Point"))
    if root.find(".//NetworkLink") is not None or root.find(".//Polygon") is not None:
        mission.unchecked.append("The file has a polygon or a link, and it is not known how that is flown.")
    try:
        speed = float(root.findtext(".//Data[@name='speed_m_s']/value") or 0)
        for shape in shapes:
            datum = _DATUMS.get(shape.findtext("altitudeMode", "").strip().lower())
            for lon, lat, *rest in _places(shape):
                height = float(rest[0]) if rest else math.nan
                label = f"point {len(mission.waypoints) + 1}"
                mission.waypoints.append(Waypoint(float(lat), float(lon), height, datum, label, speed or None))
    except ValueError:
        raise RiskTerrainError(
            f"{path}, point {len(mission.waypoints) + 1}, is not longitude,latitude,height."
        ) from None
    return with_stamps(mission, [when.text for shape in shapes for when in shape.iter("when")])
