"""Raw elements to shapes in a metric CRS. What is broken is repaired where it can be, and counted."""

from collections import Counter
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
import shapely

from riskterrain.city.osm import OsmData, Relation, Tags, Way, is_wanted
from riskterrain.city.tags import is_area, is_building
from riskterrain.grid import WGS84, Array, reproject


class Feature(NamedTuple):
    tags: Tags
    shape: Any


def polygons_of(shapes: Any) -> Array:
    """The polygons in any geometry or array of them."""
    parts = shapely.get_parts(shapely.get_parts(shapes))
    found: Array = parts[(shapely.get_type_id(parts) == 3) & ~shapely.is_empty(parts)]
    return found


def valid_area(shape: Any) -> Any:
    """A valid polygon or multipolygon with all the ground that the rings enclose."""
    if shape.is_valid:
        return shape
    return shapely.make_valid(shape, method="structure", keep_collapsed=False)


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


def _multipolygon(relation: Relation, ways: dict[int, Way], faults: set[str]) -> Any:
    rings = []
    for inner in (False, True):
        members = [ways.get(key) for key, role in dict.fromkeys(relation.members) if role == inner]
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
    for ring, inner in sorted(rings, key=lambda pair: -pair[0].area):
        shape = shape.difference(ring) if inner else shape.union(ring)
    return shape


def _shapes(data: OsmData) -> Iterable[tuple[Tags, Any, set[str]]]:
    for _, (tags, lon, lat) in sorted(data.nodes.items()):
        yield tags, shapely.Point(lon, lat), set()
    faults: set[str]
    for key in sorted(data.ways):
        way, faults = data.ways[key], set()
        if not is_wanted(way.tags):
            continue
        if is_area(way.tags, way.closed):
            yield way.tags, _ring(way.points, way.closed, faults), faults
        elif len(way.points) > 1 and not np.isnan(way.points).any():
            yield way.tags, shapely.linestrings(way.points), faults
        else:
            yield way.tags, shapely.MultiLineString(_runs(way.points)), {"cut"}
    for key in sorted(data.relations):
        faults = set()
        yield data.relations[key].tags, _multipolygon(data.relations[key], data.ways, faults), faults


def assemble(data: OsmData, notes: Counter[str]) -> list[Feature]:
    """The features in degrees, in an order that does not depend on the source's."""
    features = []
    for tags, shape, faults in _shapes(data):
        kind = "buildings" if is_building(tags) else "streets" if "highway" in tags else "other"
        if shape.is_empty:
            notes[f"{kind}_dropped"] += 1
            continue
        notes.update(f"{kind}_{fault}" for fault in faults)
        features.append(Feature(tags, shape))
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
        for index, shape, sound in zip(near, metric, shapely.is_valid(metric), strict=True)
    ]


def unions_near(shapes: Any, others: Any) -> dict[int, Any]:
    """For each shape that any of the others touches, their union."""
    if not len(shapes) or not len(others):
        return {}
    others = np.array(others, object)
    first, second = shapely.STRtree(others).query(np.array(shapes, object), "intersects")
    keys, starts = np.unique(first, return_index=True)
    groups = np.split(second, starts[1:]) if len(keys) else []
    return {int(key): shapely.union_all(others[np.sort(group)]) for key, group in zip(keys, groups, strict=True)}


def without(shapes: Any, others: Any) -> list[Any]:
    """Each shape less the others."""
    covers = unions_near(shapes, others)
    return [shape.difference(covers[index]) if index in covers else shape for index, shape in enumerate(shapes)]
