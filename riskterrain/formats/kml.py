"""Writing KML: the document, its placemarks and its polygons."""

import html
from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

from riskterrain.files.output import to_json
from riskterrain.formats.facts import Facts
from riskterrain.formats.xml_text import child, document
from riskterrain.polygons import polygons_of
from riskterrain.sources.credit import described
from riskterrain.volume.slabs import Slab


def new_document(name: str, facts: Facts) -> tuple[Element, Element]:
    root = Element("kml", xmlns="http://www.opengis.net/kml/2.2")
    body = child(root, "Document")
    child(body, "name", name)
    # Viewers read a description as HTML.
    said = [str(facts[key]) for key in ("harm", "credit") if key in facts] + list(
        map(described, facts.get("sources", ()))
    )
    child(body, "description", html.escape(". ".join(said)))
    style = child(body, "Style", id="look")
    line = child(style, "LineStyle")
    child(line, "color", "ffb27200")
    child(line, "width", 3)
    fill = child(style, "PolyStyle")
    child(fill, "color", "66005ed5")
    child(fill, "outline", 0)
    child(child(body, "ExtendedData/Data", name="riskterrain"), "value", html.escape(to_json(facts, None), False))
    return root, body


def placemark(body: Element, name: str) -> Element:
    mark = child(body, "Placemark")
    child(mark, "name", name)
    child(mark, "styleUrl", "#look")
    return mark


def coordinates(points: Iterable[Sequence[float]]) -> str:
    return " ".join(f"{lon:.7f},{lat:.7f},{height:.7g}" for lon, lat, height in points)


def _polygon(parent: Element, rings: Sequence[Iterable[Sequence[float]]], extrude: bool = False) -> None:
    polygon = child(parent, "Polygon")
    if extrude:
        child(polygon, "extrude", 1)
    child(polygon, "altitudeMode", "relativeToGround")
    for index, ring in enumerate(rings):
        child(polygon, f"{'inner' if index else 'outer'}BoundaryIs/LinearRing/coordinates", coordinates(ring))


def add_slab(body: Element, name: str, slab: Slab) -> None:
    """`extrude` always reaches the ground, so a slab in the air gets its own floor and walls."""
    faces, rings = child(placemark(body, name), "MultiGeometry"), slab.rings()
    for height in [slab.ceiling, slab.floor][: 2 if slab.floor else 1]:
        _polygon(faces, [[(*point, height) for point in ring] for ring in rings], extrude=not slab.floor)
    for first, second in (pair for ring in rings for pair in pairwise(ring)) if slab.floor else ():
        low, high = slab.floor, slab.ceiling
        _polygon(faces, [[(*first, low), (*second, low), (*second, high), (*first, high), (*first, low)]])


def write_outlines(outlines: Mapping[str, tuple[Any, float]], path: Path, facts: Facts) -> None:
    """Named polygons in degrees, each with its height above the ground."""
    root, body = new_document(facts["name"], facts)
    for name, (shape, top) in outlines.items():
        for polygon in polygons_of(shape):
            add_slab(body, name, Slab(polygon, 0, top))
    path.write_bytes(document(root))
