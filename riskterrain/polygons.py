"""Polygons: finding them in any geometry, and combining them."""

from collections.abc import Callable
from typing import Any

import numpy as np
import shapely

from riskterrain.grid import Array
from riskterrain.parallel import cores, each

_PART = 50  # shapes that a thread takes at once
_POLYGON = int(shapely.GeometryType.POLYGON)  # every type with a higher number has parts


def polygons_of(shapes: Any) -> Array:
    """The polygons in any geometry or array of them."""
    return polygons_by_source(shapes)[0]


def polygons_by_source(shapes: Any) -> tuple[Array, Array]:
    """The polygons, and the index of the shape that each is from."""
    parts = np.atleast_1d(np.asarray(shapes, object))
    source = np.arange(len(parts))
    while (several := shapely.get_type_id(parts) > _POLYGON).any():  # `get_parts` would copy the single ones too
        inner, owner = shapely.get_parts(parts[several], return_index=True)
        parts, source = np.append(parts[~several], inner), np.append(source[~several], source[several][owner])
        order = np.argsort(source, kind="stable")
        parts, source = parts[order], source[order]
    kept = (shapely.get_type_id(parts) == _POLYGON) & ~shapely.is_empty(parts)
    return parts[kept], source[kept]


def bounds_of(shapes: Any) -> Array:
    """A row of west, south, east and north for each shape, also where there is none."""
    return np.asarray(shapely.bounds(shapes)).reshape(-1, 4)


def valid_area(shape: Any) -> Any:
    """A valid polygon or multipolygon with all the ground that the rings enclose."""
    if shape.is_valid:
        return shape
    return shapely.make_valid(shape, method="structure", keep_collapsed=False)


def in_parts(function: Callable[..., Array], *arrays: Array) -> Array:
    """A function of shapely over long arrays, on all cores."""
    parts = [slice(start, start + _PART) for start in range(0, max(1, len(arrays[0])), _PART)]
    return np.concatenate(each(lambda part: function(*(array[part] for array in arrays)), parts, cores()))


def _unions(groups: Array) -> Array:
    return np.array([group[0] if len(group) == 1 else shapely.union_all(group) for group in groups], object)


def unions_near(shapes: Any, others: Any) -> dict[int, Any]:
    """For each shape that any of the others touches, their union."""
    if not len(shapes) or not len(others):
        return {}
    others = np.array(others, object)
    first, second = shapely.STRtree(others).query(np.array(shapes, object), "intersects")
    keys, starts = np.unique(first, return_index=True)
    groups = np.fromiter((others[np.sort(group)] for group in np.split(second, starts)[1:]), object, len(keys))
    return dict(zip(keys.tolist(), in_parts(_unions, groups), strict=True))


def without(shapes: Any, others: Any) -> list[Any]:
    """Each shape less the others."""
    covers, rest = unions_near(shapes, others), np.array(shapes, object)
    rest[list(covers)] = in_parts(shapely.difference, rest[list(covers)], np.array(list(covers.values()), object))
    return list(rest)


def mappings_of(shapes: Array) -> tuple[list[dict[str, Any]], Array]:
    """Single polygons as GeoJSON, far faster than by `__geo_interface__`, and the shape that each is from."""
    parts, source = polygons_by_source(shapes)
    if not len(parts):
        return [], source
    _, points, (rings, polygons) = shapely.to_ragged_array(parts)
    pairs = points.tolist()
    lines = [pairs[start:stop] for start, stop in zip(rings[:-1].tolist(), rings[1:].tolist(), strict=True)]
    spans = zip(polygons[:-1].tolist(), polygons[1:].tolist(), strict=True)
    return [{"type": "Polygon", "coordinates": lines[start:stop]} for start, stop in spans], source


def nearest_open(point: Any, walls: Array, bounds: tuple[float, ...], reach: float) -> tuple[float, float] | None:
    """The nearest place within `reach` of a point that is in none of the walls, and a metre inside the bounds."""
    around = point.buffer(reach).intersection(shapely.box(*bounds).buffer(-1))
    if (free := around.difference(shapely.union_all(walls))).is_empty:
        return None
    x, y = shapely.shortest_line(free, point).coords[0]
    return x, y
