"""Writing KML: the document, its placemarks and its polygons."""

import html
from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, fromstring

from riskterrain.files.output import to_json
from riskterrain.files.text import printable
from riskterrain.formats.facts import Facts, conditions
from riskterrain.formats.xml_text import child, document
from riskterrain.polygons import polygons_of
from riskterrain.sources.credit import described
from riskterrain.volume.slab import Slab


def new_document(name: str, facts: Facts) -> tuple[Element, Element]:
    root = Element("kml", xmlns="http://www.opengis.net/kml/2.2")
    body = child(root, "Document")
    child(body, "name", name)
    credits = [str(facts[key]) for key in ("harm", "credit") if key in facts]
    credits += map(described, facts.get("sources", ()))
    about = " ".join([*conditions(facts), ". ".join(credits)])
    child(body, "description", html.escape(about))  # viewers read it as HTML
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


def _polygon(rings: Sequence[str], extrude: bool = False) -> str:
    outer, *inner = (f"<LinearRing><coordinates>{ring}</coordinates></LinearRing>" for ring in rings)
    holes = "".join(f"<innerBoundaryIs>{ring}</innerBoundaryIs>" for ring in inner)
    mode = "<extrude>1</extrude>" * extrude + "<altitudeMode>relativeToGround</altitudeMode>"
    return f"<Polygon>{mode}<outerBoundaryIs>{outer}</outerBoundaryIs>{holes}</Polygon>"


def slab_placemark(name: str, slab: Slab, style: str = "look") -> bytes:
    """`extrude` always reaches the ground, so a slab in the air gets its own floor and walls."""
    rings = [[f"{lon:.7f},{lat:.7f}" for lon, lat in ring] for ring in slab.rings()]
    low, high = f"{slab.floor:.7g}", f"{slab.ceiling:.7g}"
    faces = [
        _polygon([" ".join(f"{point},{height}" for point in ring) for ring in rings], extrude=not slab.floor)
        for height in [high, low][: 2 if slab.floor else 1]
    ]
    start, end = _polygon(["|"]).split("|")
    faces += [
        f"{start}{one},{low} {two},{low} {two},{high} {one},{high} {one},{low}{end}"
        for ring in (rings if slab.floor else ())
        for one, two in pairwise(ring)
    ]
    head = f"<name>{html.escape(printable(name), False)}</name><styleUrl>#{style}</styleUrl>"
    return f"<Placemark>{head}<MultiGeometry>{''.join(faces)}</MultiGeometry></Placemark>".encode()


def write_outlines(
    outlines: Mapping[str, tuple[Any, float]], path: Path, facts: Facts, colours: Mapping[str, str]
) -> None:
    """Named polygons in degrees, each with its height above the ground and its colour as #rrggbb."""
    root, body = new_document(facts["name"], facts)
    for number, (name, (shape, top)) in enumerate(outlines.items()):
        style, colour = Element("Style", id=f"area{number}"), bytes.fromhex(colours[name][1:])[::-1].hex()
        child(style, "LineStyle/color", f"ff{colour}")
        child(style, "PolyStyle/color", f"50{colour}")
        body.insert(2, style)  # after the name and the description
        marks = (slab_placemark(name, Slab(polygon, 0, top), f"area{number}") for polygon in polygons_of(shape))
        body.extend([fromstring(mark) for mark in marks])
    path.write_bytes(document(root))
