"""KML and KMZ: slabs, outlines and routes."""

import html
import math
import re
import zipfile
from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

from riskterrain.errors import RiskTerrainError
from riskterrain.files.output import to_json
from riskterrain.files.text import read_xml
from riskterrain.flight.mission import Mission, Waypoint
from riskterrain.flight.route import Route
from riskterrain.formats.facts import ABOVE_GROUND, ExportOptions, Facts, describe
from riskterrain.formats.xml_text import child, document
from riskterrain.sources.features import polygons_of
from riskterrain.terrain.airspace import Airspace
from riskterrain.volume.slabs import Slab, slabs

_DATUMS = {"relativetoground": "ground", "absolute": "sea"}


def _start(name: str, facts: Facts) -> tuple[Element, Element]:
    root = Element("kml", xmlns="http://www.opengis.net/kml/2.2")
    body = child(root, "Document")
    child(body, "name", name)
    # Viewers read a description as HTML.
    child(body, "description", html.escape(". ".join(str(facts[key]) for key in ("harm", "credit") if key in facts)))
    style = child(body, "Style", id="look")
    line = child(style, "LineStyle")
    child(line, "color", "ffb27200")
    child(line, "width", 3)
    fill = child(style, "PolyStyle")
    child(fill, "color", "66005ed5")
    child(fill, "outline", 0)
    child(child(body, "ExtendedData/Data", name="riskterrain"), "value", html.escape(to_json(facts, None), False))
    return root, body


def _placemark(body: Element, name: str) -> Element:
    mark = child(body, "Placemark")
    child(mark, "name", name)
    child(mark, "styleUrl", "#look")
    return mark


def _tuples(points: Iterable[Sequence[float]]) -> str:
    return " ".join(f"{lon:.7f},{lat:.7f},{height:.7g}" for lon, lat, height in points)


def _polygon(parent: Element, rings: Sequence[Iterable[Sequence[float]]], extrude: bool = False) -> None:
    polygon = child(parent, "Polygon")
    if extrude:
        child(polygon, "extrude", 1)
    child(polygon, "altitudeMode", "relativeToGround")
    for index, ring in enumerate(rings):
        child(polygon, f"{'inner' if index else 'outer'}BoundaryIs/LinearRing/coordinates", _tuples(ring))


def _add_slab(body: Element, name: str, slab: Slab) -> None:
    """`extrude` always reaches the ground, so a slab in the air gets its own floor and walls."""
    faces, rings = child(_placemark(body, name), "MultiGeometry"), slab.rings()
    for height in [slab.ceiling, slab.floor][: 2 if slab.floor else 1]:
        _polygon(faces, [[(*point, height) for point in ring] for ring in rings], extrude=not slab.floor)
    for first, second in (pair for ring in rings for pair in pairwise(ring)) if slab.floor else ():
        low, high = slab.floor, slab.ceiling
        _polygon(faces, [[(*first, low), (*second, low), (*second, high), (*first, high), (*first, low)]])


def write_slabs(air: Airspace, path: Path, options: ExportOptions) -> Facts:
    facts, found = (
        describe(air, ABOVE_GROUND, options),
        slabs(air, step=options.step, margin=options.margin, rim=options.rim),
    )
    root, body = _start(f"No-fly volume at {air.scenario.hour} h", facts)
    for slab in found:
        _add_slab(body, f"{slab.floor:g} to {slab.ceiling:g} m above ground", slab)
    if path.suffix.lower() == ".kml":
        path.write_bytes(document(root))
    else:
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr("doc.kml", document(root))
    return facts | {"slabs": len(found)}


def write_outlines(outlines: Mapping[str, tuple[Any, float]], path: Path, facts: Facts) -> None:
    """Named polygons in degrees, each with its height above the ground."""
    root, body = _start(facts["name"], facts)
    for name, (shape, top) in outlines.items():
        for polygon in polygons_of(shape):
            _add_slab(body, name, Slab(polygon, 0, top))
    path.write_bytes(document(root))


def write_route(route: Route, path: Path, facts: Facts) -> None:
    root, body = _start("Route", facts)
    mark = _placemark(body, "Route")
    child(child(mark, "ExtendedData/Data", name="speed_m_s"), "value", route.speed)
    line = child(mark, "LineString")
    child(line, "altitudeMode", "absolute" if route.above_sea else "relativeToGround")
    child(line, "coordinates", _tuples(zip(route.lon, route.lat, route.elevation, strict=True)))
    path.write_bytes(document(root))


def _places(shape: Element) -> list[list[str]]:
    if shape.tag == "Track":
        return [(point.text or "").split() for point in shape.iter("coord")]
    return [place.split(",") for place in re.sub(r"\s*,\s*", ",", shape.findtext("coordinates", "")).split()]


def read_mission(path: Path) -> Mission:
    """The lines and tracks in their order, or the points if there are none."""
    root, mission = read_xml(path), Mission(path.name)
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
    return mission
