"""OSM XML and Overpass JSON. Their elements may come in any order, in several versions and with negative ids."""

import bz2
import gzip
import zlib
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import IO, Any
from xml.etree.ElementTree import Element, ParseError

import numpy as np

from riskterrain.errors import RiskTerrainError
from riskterrain.files.text import MAX_NESTING, MAX_TEXT_BYTES, decode, entities_refused, parse_json
from riskterrain.grid import Box
from riskterrain.sources.osm import (
    MAX_ELEMENTS,
    OsmData,
    Relation,
    Way,
    day_of,
    is_wanted,
    is_wanted_area,
    label_of,
    middle_of,
)

_MISSING = (np.nan, np.nan)
_SPARE_IDS = 1 << 60


def partial_reply(name: str, remark: object) -> RiskTerrainError:
    return RiskTerrainError(
        f"{name} is incomplete: the server remarked {str(remark)[:200]!r}. Try again, or with a smaller area."
    )


def _latest(elements: Iterable[Mapping[str, Any]], name: str, data: OsmData) -> dict[str, dict[int, Any]]:
    """The newest version of each element, by kind and id. Two of one id and version with other tags both stay."""
    found: dict[str, dict[int, Any]] = {"node": {}, "way": {}, "relation": {}}
    for element in elements:
        if element["type"] == "bounds":
            data.bounds.append(Box.parse([float(element[key]) for key in ("minlon", "minlat", "maxlon", "maxlat")]))
        if element["type"] == "meta":
            data.day = day_of(element.get("osm_base")) or data.day
        if (own := found.get(element["type"])) is None:
            continue
        key, version = int(element["id"]), int(element.get("version") or 0)
        tags = {str(key): str(value) for key, value in (element.get("tags") or {}).items()}
        is_gone = element.get("action") == "delete" or str(element.get("visible")).lower() == "false"
        content = None if is_gone else _place(element) if element["type"] == "node" else element
        if old := own.get(key):
            is_rival = bool(version == old[0] and tags and old[1] and tags != old[1])
            data.repeats += is_rival or bool(version and old[0] and version != old[0])
            key = _SPARE_IDS + data.repeats if is_rival else key
            # Overpass repeats an element without its version or its tags where it is also a member.
            if (version, bool(tags) or is_gone) < (old[0], bool(old[1])):
                continue
        own[key] = version, tags, content
        if len(own) > 4 * MAX_ELEMENTS:
            raise RiskTerrainError(f"{name} has over {4 * MAX_ELEMENTS:,} nodes. Convert it to a sorted .osm.pbf.")
    return {kind: {key: row[1:] for key, row in own.items() if row[2]} for kind, own in found.items()}


def collect(elements: Iterable[Mapping[str, Any]], name: str) -> OsmData:
    """Gather elements in the form of Overpass JSON."""
    data = OsmData()
    try:
        nodes, ways, relations = _latest(elements, name, data).values()
        places = {key: place for key, (_, place) in nodes.items()}
        for key, (tags, place) in nodes.items():
            if tags and is_wanted(tags):
                data.nodes[key] = (tags, *place)
            elif tags and (label := label_of(tags)):
                data.others.append((label, place[0], place[1]))
        for key, (tags, element) in relations.items():
            if is_wanted_area(tags):
                members = [member for member in element["members"] if member["type"] == "way"]
                data.relations[key] = Relation(tags, [(int(each["ref"]), each.get("role", "")) for each in members])
                _add_inline_ways(ways, members)
                data.add_site(tags, () if members else _member_places(element["members"], places))
        for key, (tags, element) in ways.items():
            data.ways[key] = way = _way(tags, element, places)
            data.count_way(tags)
            if not is_wanted(tags) and (label := label_of(tags)):
                data.others.append((label, *middle_of(way.points)))
    except (KeyError, TypeError, ValueError, AttributeError, OverflowError) as error:
        raise RiskTerrainError(f"{name} has a malformed OSM element ({error!r:.80}). Download it again.") from None
    return data


def _place(point: Mapping[str, Any]) -> tuple[float, float]:
    lon, lat = float(point["lon"]), float(point["lat"])
    if not (abs(lon) <= 180 and abs(lat) <= 90):
        raise ValueError(f"longitude {lon} and latitude {lat} are off the globe")
    return round(lon, 7), round(lat, 7)


def _member_places(members: list[Mapping[str, Any]], places: Mapping[int, Any]) -> Iterator[tuple[float, float]]:
    for member in (member for member in members if member["type"] == "node"):
        if place := _place(member) if "lat" in member else places.get(int(member["ref"])):
            yield place


def _add_inline_ways(ways: dict[int, Any], members: list[Mapping[str, Any]]) -> None:
    """Add the ways whose points stand in the relation itself, where Overpass's `out geom` puts them."""
    for member in members:
        if "geometry" in member:
            ways.setdefault(int(member["ref"]), ({}, member))


def _way(tags: Mapping[str, str], element: Mapping[str, Any], places: Mapping[int, Any]) -> Way:
    nodes = [int(node) for node in element.get("nodes", ())]
    if element.get("geometry"):
        points = [_place(point) if point else _MISSING for point in element["geometry"]]
    else:
        points = [places.get(node, _MISSING) for node in nodes] or [_MISSING]
    closed = nodes[0] == nodes[-1] if nodes else points[0] == points[-1]
    return Way(tags, np.array(points), closed)


def map_day(content: Mapping[str, Any]) -> str | None:
    """The day up to which a reply of Overpass has the edits."""
    return day_of(about.get("timestamp_osm_base")) if isinstance(about := content.get("osm3s"), dict) else None


def from_overpass(content: Any, name: str) -> OsmData:
    """Read a parsed Overpass reply."""
    if not isinstance(content, dict) or not isinstance(content.get("elements"), list):
        raise RiskTerrainError(f"{name} is JSON, but not Overpass JSON: it has no list of elements.")
    if content.get("remark"):
        raise partial_reply(name, content["remark"])
    for number, element in enumerate(content["elements"], 1):
        if not isinstance(element, dict) or element.get("type") not in ("node", "way", "relation", "area", "count"):
            raise RiskTerrainError(f"{name}, element {number}, is no node, way or relation. Download it again.")
    bounds = [content["bounds"] | {"type": "bounds"}] if isinstance(content.get("bounds"), dict) else []
    return collect([*bounds, {"type": "meta", "osm_base": map_day(content)}, *content["elements"]], name)


def _as_json(element: Element) -> dict[str, Any]:
    def inline(parent: Element) -> dict[str, Any]:
        points = [node.attrib if "lat" in node.attrib else None for node in parent.findall("nd")]
        return {"geometry": points} if any(points) else {}

    if element.tag == "bound" and "box" in element.attrib:  # as Osmosis writes it
        edges = zip(("minlat", "minlon", "maxlat", "maxlon"), element.attrib["box"].split(","), strict=True)
        return {**dict(edges), "type": "bounds"}
    if element.tag == "node" and not len(element):
        return {**element.attrib, "type": "node"}
    return {
        **element.attrib,
        **inline(element),
        "type": element.tag,
        "tags": {tag.attrib["k"]: tag.attrib["v"] for tag in element.findall("tag")},
        "nodes": [node.attrib["ref"] for node in element.findall("nd")],
        "members": [member.attrib | inline(member) for member in element.findall("member")],
    }


def _xml_elements(text: str, path: Path) -> Iterator[dict[str, Any]]:
    from io import StringIO

    from defusedxml import DefusedXmlException
    from defusedxml.ElementTree import iterparse

    depth, root = 0, None
    try:
        for event, element in iterparse(StringIO(text), events=("start", "end")):
            depth += 1 if event == "start" else -1
            root = element if root is None else root
            if root.tag != "osm" or depth > MAX_NESTING:
                raise RiskTerrainError(f"{path} is XML, but not an OSM file. Export the map as .osm or .osm.pbf.")
            if event == "start" and depth == 1:
                yield {"type": "meta", "osm_base": root.get("timestamp")}
            if event == "end" and depth == 1:
                if element.tag == "remark":
                    raise partial_reply(str(path), element.text)
                yield _as_json(element)
                root.clear()
    except DefusedXmlException:
        raise entities_refused(path) from None
    except ParseError as error:
        raise RiskTerrainError(f"{path} is cut short or is not valid XML ({error}). Download it again.") from None


def _opened(path: Path) -> IO[bytes] | gzip.GzipFile:
    with path.open("rb") as file:
        magic = file.read(3)
    return gzip.open(path) if magic[:2] == b"\x1f\x8b" else bz2.open(path) if magic == b"BZh" else path.open("rb")


def read_text_map(path: Path) -> OsmData:
    """Read OSM XML or Overpass JSON, plain or compressed. The content decides, not the ending."""
    try:
        with _opened(path) as file:
            size = 0
            while size <= MAX_TEXT_BYTES and (block := file.read(1 << 22)):
                size += len(block)
            if size > MAX_TEXT_BYTES:
                raise RiskTerrainError(f"{path} unpacks to over {MAX_TEXT_BYTES >> 20} MiB. Convert it to .osm.pbf.")
            file.seek(0)
            text = decode(file.read(), path).lstrip()
    except (EOFError, OSError, zlib.error) as error:
        raise RiskTerrainError(f"{path} is cut short or damaged ({error}). Download it again.") from None
    if text.startswith("<"):
        return collect(_xml_elements(text, path), str(path))
    if text.startswith(("{", "[")):
        return from_overpass(parse_json(text, str(path)), str(path))
    raise RiskTerrainError(f"{path} is not an OSM file. Give .osm, .osm.pbf, .osm.gz, .osm.bz2 or Overpass JSON.")
