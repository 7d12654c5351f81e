"""Polygons: finding them in any geometry, combining them, and painting them on a grid."""

import warnings
from typing import Any

import numpy as np
import shapely

from riskterrain.grid import Array, Grid

# rasterio silences this itself, in a way that threads undo.
warnings.filterwarnings("ignore", "Dataset has no geotransform", module="rasterio.features")


def polygons_of(shapes: Any) -> Array:
    """The polygons in any geometry or array of them."""
    return polygons_by_source(shapes)[0]


def polygons_by_source(shapes: Any) -> tuple[Array, Array]:
    """The polygons, and the index of the shape that each is from."""
    parts, source = shapely.get_parts(shapes, return_index=True)
    parts, inner = shapely.get_parts(parts, return_index=True)
    kept = (shapely.get_type_id(parts) == 3) & ~shapely.is_empty(parts)
    return parts[kept], source[inner][kept]


def valid_area(shape: Any) -> Any:
    """A valid polygon or multipolygon with all the ground that the rings enclose."""
    if shape.is_valid:
        return shape
    return shapely.make_valid(shape, method="structure", keep_collapsed=False)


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


def burn(
    shapes: Any, values: Any, grid: Grid, dtype: Any, *, fine: int = 1, touched: bool = False, add: bool = False
) -> Array:
    """Paint shapes in order, on `fine` samples to a cell's side; `touched` paints all that a shape touches."""
    from rasterio.enums import MergeAlg
    from rasterio.features import rasterize

    mappings, source = mappings_of(np.array(shapes, object))
    out = np.zeros((grid.rows * fine, grid.cols * fine), dtype)
    if mappings:
        pairs = zip(mappings, np.broadcast_to(values, len(shapes))[source].tolist(), strict=True)
        merge = MergeAlg.add if add else MergeAlg.replace
        rasterize(pairs, out=out, transform=grid.affine(fine), all_touched=touched, merge_alg=merge)
    return out


def mask(shapes: Any, grid: Grid, *, touched: bool = False) -> Array:
    return burn(polygons_of(shapes), 1, grid, np.uint8, touched=touched).view(bool)
