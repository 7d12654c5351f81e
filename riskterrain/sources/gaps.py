"""Whether a map lacks what it seems to hold: the ground beyond a polygon, or its buildings. No file says so itself."""

from typing import Any

import numpy as np
import shapely

from riskterrain.grid import Array
from riskterrain.sources.extent import hull
from riskterrain.sources.features import Feature
from riskterrain.sources.osm import STREETS, Tags
from riskterrain.sources.tags import has, is_building

_THROUGH = ("motorway", "trunk", "primary", "secondary", "tertiary")
_SIDE_STREETS = ("residential", "unclassified", "living_street", "pedestrian")
_LINES = (shapely.LineString, shapely.MultiLineString)
_FEW = 20
_BAY = 250.0  # m; a wider gap in the outline of a town is taken to lie beyond the cut
_STICKING_OUT = 600.0  # m by which a way may reach beyond the cut
_AT_EDGE, _NO_HOUSE, _AT_SIDE = 30.0, 40.0, 120.0  # m
_SURE, _PROOF = 3, 6  # the weight of a sure sign, and the sum of weights that shows a cut


def _weight(tags: Tags) -> int:
    """How surely a whole map would not have a loose end of this way."""
    road = tags["highway"].removesuffix("_link")
    if has(tags, "noexit") or road not in (*_THROUGH, *_SIDE_STREETS):
        return 0
    return _SURE if road in _THROUGH or has(tags, "oneway") else 1


def _network(ways: list[Feature]) -> tuple[Array, Array, Array]:
    """The junctions, and the loose ends with their weights."""
    lines, owner = shapely.get_parts([way.shape for way in ways], return_index=True)
    points, line = shapely.get_coordinates(lines, return_index=True)
    is_end = (np.diff(line, prepend=-1) != 0) | (np.diff(line, append=-1) != 0)
    nodes, index = np.unique(points.round(2) @ (1, 1j), return_inverse=True)
    degree = np.bincount(index, 2 - is_end)
    loose, junctions = degree[index] == 1, nodes[degree > 2]
    weights = np.array([_weight(way.tags) for way in ways])[owner[line[loose]]]
    return np.column_stack([junctions.real, junctions.imag]), points[loose], weights


def _has_bare_corners(features: list[Feature], town: Any, claimed: Any) -> bool:
    """Whether the town reaches the sides of its box, and leaves two corners with nothing at all, not even the sea."""
    corners = shapely.get_coordinates(claimed.oriented_envelope)
    if len(corners) != 5 or any(tags.get("natural") == "coastline" for tags, _ in features):
        return False
    sides = shapely.linestrings(np.stack([corners[:-1], corners[1:]], 1))
    reach = max(_AT_SIDE, shapely.length(sides).min() / 5)
    shapes = [f.shape for f in features if f.tags.get("natural") != "water"]
    filled = shapely.STRtree(shapes).query(shapely.points(corners[:-1]), "dwithin", reach)[0]
    return bool(shapely.dwithin(town, sides, _AT_SIDE).sum() >= 3 and len(set(filled)) <= 2)


def beyond_cut(features: list[Feature], claimed: Any) -> Any | None:
    """The ground that lies beyond the polygon to which a map was cut, or None if it seems to fill what is `claimed`.

    Streets then end where none would: a through street or a one-way street at the edge of the town, or a side street
    out of reach of any house. The buildings and the junctions lie inside the cut, or just across it.
    """
    houses = np.array([f.shape for f in features if is_building(f.tags)], object)
    ways = [f for f in features if "highway" in f.tags and isinstance(f.shape, _LINES)]
    if len(ways) < _FEW:
        return None
    junctions, ends, weights = _network(ways)
    if len(inside := np.vstack([junctions, shapely.get_coordinates(shapely.centroid(houses))])) < _FEW:
        return None
    heart = hull(shapely.get_coordinates([way.shape for way in ways]), _STICKING_OUT).buffer(-_STICKING_OUT)
    town, points = hull(inside, _BAY).buffer(-_AT_EDGE).union(heart), shapely.points(ends)
    if _has_bare_corners(features, town, claimed):
        return claimed.envelope.buffer(_STICKING_OUT).difference(town)
    housed = shapely.STRtree(houses).query(points, "dwithin", _NO_HOUSE)[0]
    weights[housed[weights[housed] < _SURE]] = 0
    weights[~shapely.contains_xy(claimed.buffer(-_AT_EDGE).difference(town), *ends.T)] = 0
    if weights.sum() < _PROOF:
        return None
    return shapely.union_all(shapely.buffer(points[weights > 0], _STICKING_OUT, quad_segs=3)).difference(town)


def lacks_buildings(features: list[Feature]) -> bool:
    """Whether a map has the streets of a town and next to no buildings, as one that was filtered by tag has."""
    streets = sum(f.tags.get("highway") in STREETS for f in features)
    return streets >= _FEW / 2 and sum(is_building(f.tags) for f in features) < 0.03 * streets
