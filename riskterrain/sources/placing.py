"""Shapes from any CRS onto the grid, on either side of the antimeridian."""

import math
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from riskterrain.errors import RiskTerrainError
from riskterrain.grid import WGS84, Array, Grid, reproject
from riskterrain.polygons import polygons_by_source, valid_area
from riskterrain.sources.vector_files import no_crs

_NEAR = 5000.0  # m from the grid within which a shape is kept
_LONG = 10.0  # degrees of outline above which a shape is cut to what is near


def misses(path: object, grid: Grid) -> RiskTerrainError:
    return RiskTerrainError(
        f"{path} has no data in the area {grid.box}. Check its CRS, and that longitude comes before latitude."
    )


def near_meridian(lon: Any, meridian: float) -> Any:
    """The same longitudes, within half a turn of a meridian."""
    return lon - 360 * np.round((lon - meridian) / 360)


def in_degrees(shapes: Any, crs: str, path: Path) -> Array:
    """Flat shapes in WGS 84, and None for one that has no place on the globe."""
    from pyproj import CRS
    from pyproj.exceptions import ProjError

    shapes = shapely.force_2d(np.array(shapes, object))
    try:
        is_angular = CRS(crs).is_geographic
        sizes = np.abs(shapely.bounds(shapes)).max(axis=1, initial=0)
        if is_angular and (sizes > 360).any() and not (sizes <= 360).any():
            raise no_crs(path)
        shapes[~(sizes <= (360 if is_angular else 1e8)) | ~np.isfinite(shapely.length(shapes))] = None
        shapes = reproject(shapes if is_angular else shapely.segmentize(shapes, 500), crs, WGS84)
    except ProjError:
        raise no_crs(path) from None
    shapes[~np.isfinite(shapely.bounds(shapes)).all(axis=1)] = None
    return np.asarray(shapes)


def circle(centre: Any, radius: float) -> Any:
    """A polygon in degrees around a circle."""
    from pyproj import Geod

    around = np.full((3, 64), [[centre.x], [centre.y], [radius / math.cos(math.pi / 64)]], float)
    lon, lat, _ = Geod(ellps="WGS84").fwd(around[0], around[1], np.arange(64) * 360 / 64, around[2])
    return shapely.Polygon(np.column_stack([lon, lat]))


def _unwrapped(polygon: Any, meridian: float) -> Any:
    """An edge of over half a turn goes the short way round, and the polygon lies on the meridian's side."""
    steps = np.abs(np.diff(shapely.get_coordinates(polygon.exterior)[:, 0]))
    if ((steps > 180) & (steps < 359.999)).any():
        polygon = shapely.transform(polygon, lambda x, y: (near_meridian(x, 180), y), interleaved=False)
    middle = (polygon.bounds[0] + polygon.bounds[2]) / 2
    shift = near_meridian(middle, meridian) - middle
    return shapely.transform(polygon, lambda points: points + np.array([shift, 0])) if shift else polygon


def on_grid(shapes: Array, grid: Grid) -> Array:
    """Areas in degrees as valid ones in the grid's CRS. Those that are far from it are empty."""
    meridian = grid.to_degrees(*grid.centre)[0]
    window = reproject(shapely.box(*grid.bounds).buffer(_NEAR).segmentize(500), grid.crs, WGS84)
    window = shapely.transform(window, lambda x, y: (near_meridian(x, meridian), y), interleaved=False)
    parts, source = polygons_by_source(shapes)
    for index in np.flatnonzero((np.abs(shapely.bounds(parts)[:, ::2] - meridian) > 180).any(axis=1)):
        parts[index] = _unwrapped(parts[index], meridian)
    found = np.full(len(shapes), shapely.Polygon(), object)
    for index in np.flatnonzero(shapely.intersects(window, shapely.envelope(parts))):
        part = valid_area(parts[index])
        part = part.intersection(window) if part.length > _LONG else part
        part = valid_area(reproject(part.segmentize(0.005), WGS84, grid.crs))
        found[source[index]] = part if found[source[index]].is_empty else found[source[index]].union(part)
    return found
