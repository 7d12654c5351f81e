"""The features of a GIS file as it holds them: GeoJSON, ED-269, ED-318, KML, GeoPackage, Shapefile or FlatGeobuf.

GDAL gets only the binary formats, so no file can send it to another source.
"""

import re
import tempfile
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element

import shapely

from riskterrain.errors import RiskTerrainError
from riskterrain.files.archives import is_archive, members
from riskterrain.files.names import column_name
from riskterrain.files.text import MAX_TEXT_BYTES, parse_json, parse_xml, read_text, require_file
from riskterrain.grid import WGS84

SHAPE_ERRORS = (ValueError, TypeError, LookupError, AttributeError, RecursionError, shapely.errors.ShapelyError)
_MAGIC = (b"SQLite format 3", b"\x00\x00\x27\x0a", b"fgb")
_WHOLE_FILES = (".shp", ".gpkg", ".fgb", ".geojson", ".json", ".kml")
_SIDE_FILES = (".dbf", ".shx", ".prj", ".cpg")

Row = dict[str, Any]


class Record(NamedTuple):
    """The `number` of a feature in its layer, its shape unless that is unreadable, and its lower-case properties."""

    number: int
    shape: Any
    row: Row


class Layer(NamedTuple):
    name: str
    crs: str
    records: list[Record]


def no_crs(path: Path) -> RiskTerrainError:
    return RiskTerrainError(f"{path} does not say which CRS it is in. Save it again with one.")


def lower_keys(value: Any) -> Row:
    return {column_name(str(key)): item for key, item in value.items()} if isinstance(value, dict) else {}


def _volumes(feature: Row) -> Iterator[tuple[Row, Row]]:
    """Each geometry with the properties that hold for it. Geographical zones have their heights beside the geometry."""
    facts = lower_keys(feature.get("properties")) if "properties" in feature else dict(feature)
    geometry, inner = feature.get("geometry"), facts.pop("geometry", None)
    if isinstance(geometry, list):
        for volume in map(lower_keys, geometry or [{}]):
            yield lower_keys(volume.pop("horizontalprojection", None)), facts | volume
        return
    whole = lower_keys(geometry)
    volumes = [] if inner is geometry else inner if isinstance(inner, list) else [inner]
    parts = whole.get("geometries")
    for part in map(lower_keys, parts if parts and isinstance(parts, list) else [whole]):
        for volume in volumes or [{}]:
            yield part, facts | lower_keys(volume) | lower_keys(part.get("layer") or whole.get("layer"))


def _json_record(number: int, geometry: Row, row: Row) -> Record:
    if str(geometry.get("type")).lower() == "circle":
        radius = f"{geometry.get('radius')} {row.get('uomdimensions') or 'm'}"
        geometry, row = {"type": "Point", "coordinates": geometry.get("center")}, row | {"radius": radius}
    elif "extent" in geometry:
        row = row | {"radius": f"{lower_keys(geometry['extent']).get('radius')} m"}
    try:
        return Record(number, shapely.geometry.shape(geometry), row)
    except SHAPE_ERRORS:
        return Record(number, None, row)


def geojson_features(parsed: Any, path: Path) -> list[Row]:
    """The features of a collection, or the one that a lone feature or geometry is."""
    content = lower_keys(parsed)
    features = parsed if isinstance(parsed, list) else content.get("uaszonelist", content.get("features"))
    if features is None and "type" in content:
        features = [content if "geometry" in content else {"geometry": content}]
    if not isinstance(features, list) or not features:
        raise RiskTerrainError(f"{path} has no GeoJSON features.")
    if (content | lower_keys(content.get("properties"))).get("exceededtransferlimit"):
        raise RiskTerrainError(f"{path} is only the first page of the server's features. Ask it for a smaller area.")
    return list(map(lower_keys, features))


def geojson_crs(content: Any) -> str:
    """WGS 84, unless an old-style `crs` member names another."""
    return str(lower_keys(lower_keys(lower_keys(content).get("crs")).get("properties")).get("name", WGS84))


def _from_json(parsed: Any, name: str, path: Path) -> Layer:
    numbered = enumerate(geojson_features(parsed, path), 1)
    records = [_json_record(number, *volume) for number, feature in numbered for volume in _volumes(feature)]
    return Layer(name, geojson_crs(parsed), records)


def _kml_points(element: Element) -> list[list[float]]:
    text = re.sub(r"\s*,\s*", ",", element.findtext(".//coordinates", ""))
    return [[*map(float, place.split(",")), 0.0][:3] for place in text.split()]


def _kml_record(number: int, shape: Element, row: Row) -> Record:
    """A shape that is extruded from a height has that as its top."""
    try:
        outer = shape.find("outerBoundaryIs")
        points = _kml_points(shape if outer is None else outer)
        datum = {"relativetoground": "AGL", "absolute": "AMSL"}.get(shape.findtext("altitudeMode", "").strip().lower())
        if datum and shape.findtext("extrude", "").strip() in ("1", "true") and (top := max(z for *_, z in points)):
            row = {"height": f"{top} m {datum}"} | row
        if shape.tag == "Polygon":
            holes = [_kml_points(ring) for ring in shape.findall("innerBoundaryIs/LinearRing")]
            return Record(number, shapely.Polygon(points, holes), row)
        return Record(number, shapely.Point(points[0]) if shape.tag == "Point" else shapely.LineString(points), row)
    except SHAPE_ERRORS:
        return Record(number, None, row)


def _from_kml(root: Element, name: str) -> Layer:
    records, marks = [], [each for each in root.iter() if each.tag in ("Placemark", "NetworkLink", "GroundOverlay")]
    for number, mark in enumerate(marks, 1):
        data = {each.get("name", ""): each.findtext("value") for each in mark.iter("Data")}
        row = lower_keys(
            {"name": mark.findtext("name")} | data | {e.get("name", ""): e.text for e in mark.iter("SimpleData")}
        )
        shapes = [*mark.iter("Polygon"), *mark.iter("LineString"), *mark.findall("LinearRing")] or list(
            mark.iter("Point")
        )
        records += [_kml_record(number, shape, row) for shape in shapes] or [Record(number, None, row)]
    return Layer(name, WGS84, records)


def _from_gdal(file: Path, path: Path) -> Iterator[Layer]:
    import pyogrio

    try:
        for name in (name for name, kind in pyogrio.list_layers(file) if kind):
            meta, _, geometry, columns = pyogrio.raw.read(file.resolve(), layer=name)
            if not meta["crs"] or "undefined" in meta["crs"].lower():
                raise no_crs(path)
            names, shapes = list(map(column_name, meta["fields"])), shapely.from_wkb(geometry, on_invalid="fix")
            rows = (dict(zip(names, (column[row] for column in columns), strict=True)) for row in range(len(shapes)))
            yield Layer(name, meta["crs"], list(map(Record, range(1, len(shapes) + 1), shapes, rows)))
    except (RuntimeError, UnicodeError, NotImplementedError) as error:
        raise RiskTerrainError(f"{path} cannot be read ({error}). Save it again, with all its side files.") from None


def _from_file(file: Path, path: Path) -> list[Layer]:
    """The layers of `file`. Errors name `path`, which is that file or the archive that it came from."""
    with file.open("rb") as opened:
        if opened.read(16).startswith(_MAGIC):
            return list(_from_gdal(file, path))
    text = read_text(file).lstrip()
    if text.startswith("<"):
        return [_from_kml(parse_xml(text, path), file.stem)]
    return [_from_json(parse_json(text, str(path)), file.stem, path)]


def _unpacked(path: Path, scratch: Path) -> list[Path]:
    """Write the GIS files of an archive under `scratch` with safe names, and list them by folder and name.

    Each gets a folder of its own, with its side files, since two names may give the same safe one.
    """
    contents = {PurePosixPath(name): data for name, data in members(path, _WHOLE_FILES + _SIDE_FILES).items()}
    parents, found = list(dict.fromkeys(name.parent for name in contents)), []
    sides = defaultdict(list)
    for name in (name for name in contents if name.suffix.lower() in _SIDE_FILES):
        sides[name.parent, column_name(name.stem)].append(name)
    for number, name in enumerate(name for name in contents if name.suffix.lower() in _WHOLE_FILES):
        (folder := scratch / str(number)).mkdir()
        stem = column_name(name.stem)[:100] or "layer"
        # Side files with exactly this name are written last, over any whose name is only alike.
        for each in (
            name,
            *sorted(sides[name.parent, column_name(name.stem)], key=lambda side: side.stem == name.stem),
        ):
            (folder / f"{stem}{each.suffix.lower()}").write_bytes(contents[each])
        file = folder / f"{stem}{name.suffix.lower()}"
        found.append((parents.index(name.parent), file.name, number, file))
    return [file for *_, file in sorted(found)]


def _is_description(file: Path) -> bool:
    """Whether a file of an archive is JSON with no shapes, which only describes the others."""
    return file.suffix == ".json" and not re.search(r'(?i)"(coordinates|horizontalProjection)"', read_text(file))


def read_layers(path: Path) -> list[Layer]:
    """The layers of a GIS file, or of all those in an archive. The content decides the format, and not the name."""
    require_file(path, 4 * MAX_TEXT_BYTES)
    if not is_archive(path):
        return _from_file(path, path)
    with tempfile.TemporaryDirectory(prefix="riskterrain-") as scratch:
        if not (files := [file for file in _unpacked(path, Path(scratch)) if not _is_description(file)]):
            raise RiskTerrainError(f"{path} is an archive with no Shapefile, GeoPackage, GeoJSON or KML in it.")
        return [layer for file in files for layer in _from_file(file, path)]
