"""A mission's own geofence on the grid."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
import shapely

from riskterrain.flight.ground import on_grid
from riskterrain.flight.mission import FenceArea, moved
from riskterrain.grid import WGS84, Array, Box, reproject
from riskterrain.terrain.airspace import Airspace

_NEAR = 10_000.0  # m around the terrain, beyond which an area is cut off
_SMALL_CIRCLE = 2000.0  # m of radius up to which the ground around its centre is taken as a plane
_SIDES, _SIDES_OF_LARGE = 256, 4096
_STEP, _STEP_DEGREES = 500.0, 0.005  # between the points of a long edge, which bends in another projection


def _ring(area: FenceArea, sides: int) -> Array:
    """A circle's corners as metres east + i north of its centre. The polygon errs towards forbidding."""
    radius = area.radius / (1 if area.is_inclusion else np.cos(np.pi / sides))
    return np.asarray(radius * np.exp(2j * np.pi * np.arange(sides) / sides))


def _small_shape(airspace: Airspace, area: FenceArea) -> Any:
    places = [moved(area.places[0], step) for step in _ring(area, _SIDES)] if area.radius else area.places
    return shapely.Polygon(np.column_stack(on_grid(airspace, places)))


def _near_part(airspace: Airspace, area: FenceArea, near: Box) -> Any:
    """The part of a large or distant area that lies in a box. The grid's projection does not hold for all of it.

    A circle has its radius on the globe. A polygon's edges are straight in degrees, and go the short way round.
    """
    window = shapely.box(*near).segmentize(_STEP_DEGREES)
    if area.radius:
        (lat, lon), ring = area.places[0], _ring(area, _SIDES_OF_LARGE)
        crs = f"+proj=aeqd +lat_0={lat} +lon_0={lon} +ellps=WGS84"
        circle = shapely.Polygon(np.column_stack([ring.real, ring.imag]))
        part = circle.intersection(shapely.make_valid(reproject(window, WGS84, crs)))
        return reproject(part.segmentize(_STEP), crs, airspace.grid.crs)
    lats, lons = np.transpose(area.places)
    lons = np.unwrap(lons, period=360)
    lons -= 360 * np.rint((lons.min() + lons.max() - near.west - near.east) / 720)
    part = shapely.make_valid(shapely.Polygon(np.column_stack([lons, lats]))).intersection(window)
    return reproject(part.segmentize(_STEP_DEGREES), WGS84, airspace.grid.crs)


def fence_shapes(airspace: Airspace, fence: Sequence[FenceArea]) -> Iterator[tuple[Any, bool]]:
    """The shape of each area, as far as it is near the terrain, and whether it is an inclusion."""
    near = airspace.grid.box.grown(_NEAR)
    for area in fence:
        is_small = area.radius <= _SMALL_CIRCLE and all(near.touches((lon, lat) * 2) for lat, lon in area.places)
        shape = shapely.make_valid(_small_shape(airspace, area) if is_small else _near_part(airspace, area, near))
        shapely.prepare(shape)
        yield shape, area.is_inclusion


def breaches(fence: Iterable[tuple[Any, bool]], shapes: Array) -> Array:
    """Whether each shape touches an exclusion of `fence_shapes`, or leaves any inclusion, as newer autopilots ask."""
    found = np.zeros(len(shapes), bool)
    for area, is_inclusion in fence:
        found |= ~shapely.covers(area, shapes) if is_inclusion else shapely.intersects(area, shapes)
    return found
