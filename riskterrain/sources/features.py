"""Raw elements to shapes in a metric CRS. What is broken is repaired where it can be, and counted."""

from collections.abc import Callable, Iterable
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
import shapely

from riskterrain.files.notes import Notes
from riskterrain.grid import WGS84, Array, reproject
from riskterrain.polygons import valid_area
from riskterrain.sources.osm import OsmData, Relation, Tags, Way, is_pylon, is_wanted, label_of
from riskterrain.sources.tags import MAX_HEIGHT, by_tags, is_area, is_building, largest, standing

PYLON_HEIGHT = "riskterrain:pylons"
CUT = "riskterrain:cut"  # the key of an area that the source holds only a part of
_ADDRESS = {f"addr:{part}" for part in ("street", "housenumber", "postcode", "city", "state", "country", "unit")}
_NARROW = 2e-5  # degrees, or about 2 m of mean width


class Feature(NamedTuple):
    tags: Tags
    shape: Any


def _runs(points: Array) -> list[Array]:
    """The stretches between missing nodes."""
    missing = np.flatnonzero(np.isnan(points[:, 0]))
    runs = [run[1:] if index else run for index, run in enumerate(np.split(points, missing))]
    return [run for run in runs if len(run) > 1]


def _ring(points: Array, closed: bool, faults: set[str]) -> Any:
    known = points[~np.isnan(points[:, 0])]
    if not closed or len(known) < len(points):
        faults.add("cut")
    if len(known) < 3:
        return shapely.Polygon()
    polygon = shapely.polygons(np.vstack([known, known[:1]]))
    if not polygon.is_valid:
        faults.add("invalid")
    return valid_area(polygon)


def _ring_or_line(way: Way, faults: set[str]) -> Any:
    """A whole, open way that encloses next to nothing is a line, whatever its tags. A building keeps any area."""
    ring = _ring(way.points, way.closed, faults)
    if way.closed or len(way.points) < 2 or np.isnan(way.points).any():
        return ring
    line = shapely.LineString(way.points)
    if ring.area > _NARROW * line.length * (not is_building(way.tags)) or not line.length:
        return ring
    faults.clear()
    return line


def _plain_polygon(relation: Relation, ways: dict[int, Way]) -> Any:
    """The shape of a relation that is one whole ring with whole holes, as most are; None for any other."""
    members = sorted(relation.members, key=lambda member: member[1], reverse=True)
    rings = [ways[key].points for key, _ in members if key in ways and ways[key].closed and len(ways[key].points) > 3]
    if [role for _, role in members] != ["outer", *["inner"] * (len(rings) - 1)] or not rings:
        return None
    if np.isnan(points := np.concatenate(rings)).any():
        return None
    outer, *inner = shapely.linearrings(points, indices=np.repeat(range(len(rings)), list(map(len, rings))))
    return shape if (shape := shapely.polygons(outer, inner or None)).is_valid else None


def _multipolygon(relation: Relation, ways: dict[int, Way], faults: set[str]) -> Any:
    """The area of a relation. If it has an outline or a perimeter, as a building may, only that counts."""
    rings, outlines = [], [member for member in relation.members if member[1] in ("outline", "perimeter")]
    for inner in (False, True):
        members = [
            ways.get(key) for key, role in dict.fromkeys(outlines or relation.members) if (role == "inner") == inner
        ]
        if any(way is None or np.isnan(way.points).any() for way in members):
            faults.add("cut")
        lines = [way.points[~np.isnan(way.points[:, 0])] for way in members if way]
        merged = shapely.line_merge(shapely.MultiLineString([line for line in lines if len(line) > 1]))
        loops = [line for line in shapely.get_parts(merged) if line.is_closed]
        loose = [line for line in shapely.get_parts(merged) if not line.is_closed]
        if len(loose) > 1:  # rings that touch at a node do not merge
            faces, *rest = shapely.polygonize_full(loose)
            loops += [face.exterior for face in faces.geoms]
            loose = list(shapely.get_parts(shapely.line_merge(shapely.union_all(rest))))
        # A chord closes an outer ring that is cut; a courtyard that is cut is left solid.
        for line in loops + ([] if inner else loose):
            rings.append((_ring(shapely.get_coordinates(line), line.is_closed, faults), inner))
    shape = shapely.Polygon()
    for inner, group in groupby(sorted(rings, key=lambda pair: -pair[0].area), lambda pair: pair[1]):
        alike = [ring for ring, _ in group]
        joined = alike[0] if len(alike) == 1 else shapely.union_all(alike)
        shape = shape.difference(joined) if inner else shape.union(joined)
    return shape


def _whole_ways(ways: list[Way]) -> list[Any]:
    """The shape of each way that has nothing wrong with it, and None for the others. All are made at once."""
    shapes = np.full(len(ways), None, object)
    counts = np.array([len(way.points) for way in ways], int)
    points = np.concatenate([np.empty((0, 2)), *(way.points for way in ways)])
    owner = np.repeat(np.arange(len(ways)), counts)
    whole = np.bincount(owner, np.isnan(points[:, 0]), len(ways)) == 0
    outline_areas = [
        by_tags(lambda tags: is_area(standing(tags), False)),
        by_tags(lambda tags: is_area(standing(tags), True)),
    ]
    areas = np.array([outline_areas[way.closed](way.tags) for way in ways], bool)
    rings = whole & areas & (counts > 3) & np.array([way.closed for way in ways], bool)
    for chosen, make in ((rings, shapely.linearrings), (whole & ~areas & (counts > 1), shapely.linestrings)):
        if chosen.any():
            make(points[chosen[owner]], indices=owner[chosen[owner]], out=shapes)
    shapes[rings] = shapely.polygons(shapes[rings])
    shapes[rings & ~shapely.is_valid(shapes)] = None
    return list(shapes)


def _with_pylons(ways: list[Way], data: OsmData) -> list[Way]:
    """A wire gets the height of its highest pylon as a tag, since that may stand far from the area."""
    pylons = {
        (lon, lat): largest(tags, "height", most=MAX_HEIGHT) for tags, lon, lat in data.nodes.values() if is_pylon(tags)
    }
    for index, way in enumerate(ways if pylons else ()):
        if "power" in way.tags or "aerialway" in way.tags:
            top = max(pylons.get((lon, lat)) or 0 for lon, lat in way.points.tolist())
            ways[index] = way._replace(tags={**way.tags, PYLON_HEIGHT: f"{top:.1f}"})
    return ways


def _shapes(data: OsmData) -> Iterable[tuple[Tags, Any, set[str]]]:
    nodes = [data.nodes[key] for key in sorted(data.nodes)]
    for node, point in zip(nodes, shapely.points(np.reshape([node[1:] for node in nodes], (-1, 2))), strict=True):
        yield node[0], point, set()
    matters = by_tags(is_wanted)
    ways = _with_pylons([data.ways[key] for key in sorted(data.ways) if matters(data.ways[key].tags)], data)
    for way, shape in zip(ways, _whole_ways(ways), strict=True):
        faults: set[str] = set()
        if shape is not None:
            yield way.tags, shape, faults
        elif is_area(standing(way.tags), way.closed):
            yield way.tags, _ring_or_line(way, faults), faults
        else:
            yield way.tags, shapely.MultiLineString(_runs(way.points)), {"cut"}
    for key in sorted(data.relations):
        faults = set()
        shape = _plain_polygon(relation := data.relations[key], data.ways) or _multipolygon(relation, data.ways, faults)
        if shape.is_empty and relation.tags.get("type") == "site":
            members = [data.ways[way].points for way, _ in relation.members if way in data.ways]
            shape = shapely.MultiLineString([run for points in members for run in _runs(points)])
        if relation.members or relation.tags.get("type") != "site":
            yield relation.tags, shape, faults


def _sharing() -> Callable[[Tags], Tags]:
    """A function for one map that drops the postal address from tags, and gives equal tags one dictionary."""
    seen: dict[tuple[tuple[str, str], ...], Tags] = {}

    def shared(tags: Tags) -> Tags:
        kept = tuple(pair for pair in standing(tags).items() if pair[0] not in _ADDRESS)
        return seen.get(kept) or seen.setdefault(kept, dict(kept))

    return by_tags(shared)


def assemble(data: OsmData, notes: Notes) -> list[Feature]:
    """The features in degrees, in an order that does not depend on the source's."""
    found, features, in_use = list(_shapes(data)), [], _sharing()
    for (tags, shape, faults), empty in zip(found, shapely.is_empty([row[1] for row in found]), strict=True):
        if empty or faults:
            kind = "buildings" if is_building(tags) else "streets" if "highway" in tags else "other"
            notes.unused.update([f"{label_of(tags)} with no shape"] * bool(empty and kind == "other"))
            notes.update(f"{kind}_{fault}" for fault in (["dropped"] if empty else faults))
        if not empty:
            features.append(Feature({**in_use(tags), CUT: "yes"} if "cut" in faults else in_use(tags), shape))
    return features


def projected(features: list[Feature], window: Any, crs: str) -> list[Feature]:
    """The features at a window of degrees, in metres. Very large ones are cut to it."""
    shapes = np.array([feature.shape for feature in features], object)
    near = np.flatnonzero(shapely.intersects(window, shapes))
    shapes = shapes[near]
    large = shapely.length(shapes) > 0.1
    shapes[large] = shapely.segmentize(shapely.intersection(shapes[large], window.buffer(0.005)), 0.005)
    metric = reproject(shapes, WGS84, crs)
    return [
        Feature(features[index].tags, shape if sound else valid_area(shape))
        for index, shape, sound in zip(near.tolist(), metric, shapely.is_valid(metric).tolist(), strict=True)
    ]
