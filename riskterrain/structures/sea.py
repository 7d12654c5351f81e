"""The surface of the sea, for a DEM that holds its bed."""

import math

import numpy as np
import shapely

from riskterrain.files.notes import Notes
from riskterrain.grid import Array, transformer
from riskterrain.sources.coast import Coast
from riskterrain.sources.features import Feature
from riskterrain.sources.tags import has, is_building
from riskterrain.structures.elevation import Elevation

_MOST_ASKED = 1_000_000  # cells; beyond this, neighbours share an answer
_DEEP = 2.0  # m under the lowest of the land from which ground is taken to be under water


def _is_sea(elevation: Elevation, asked: Array, coast: Coast) -> Array:
    """Of the cells that are asked for, those on the wet side of the nearest coastline."""
    stride, raster = math.ceil(math.sqrt(asked.sum() / _MOST_ASKED)), elevation.raster
    found = np.zeros(asked[::stride, ::stride].shape, bool)
    rows, cols = np.nonzero(asked[::stride, ::stride])
    places = raster.transform @ (cols * stride + 0.5, rows * stride + 0.5)
    points = np.column_stack(transformer(raster.crs, elevation.grid_crs).transform(*places))
    found[rows, cols] = coast.nearest(points)[0]
    return np.asarray(asked & found.repeat(stride, 0).repeat(stride, 1)[: len(asked), : asked.shape[1]])


def _lowest_land(elevation: Elevation, features: list[Feature]) -> float:
    """Sea level, unless a twentieth of the streets and buildings lie under it."""
    dry = [
        shape
        for tags, shape in features
        if is_building(tags) or ("highway" in tags and not has(tags, "bridge") and not has(tags, "tunnel"))
    ]
    heights = elevation.at(*shapely.get_coordinates(shapely.point_on_surface(dry)).T)
    return 0.0 if not len(heights) or np.quantile(heights, 0.05) > -_DEEP / 2 else float(heights.min())


def flood(elevation: Elevation, features: list[Feature], may_hold_bed: bool, notes: Notes) -> bool:
    """Raise what lies under water to its surface, and say whether anything did. Land under sea level stays.

    A surface model holds no bed, so only its voids can be the sea.
    """
    values = elevation.raster.values
    before, doubtful = values.copy(), ((values < 0) & may_hold_bed) | elevation.filled
    if doubtful.any() and (coast := Coast.of(features)):
        values[_is_sea(elevation, doubtful, coast)] = 0
    if may_hold_bed and values.min() < -_DEEP:
        level = _lowest_land(elevation, features)
        if values.min() < level - _DEEP:
            np.maximum(values, level, out=values)
        if level < 0:
            notes.warn(f"The DEM has streets down to {-level:.0f} m below sea level, which is taken to be dry land.")
    if may_hold_bed and (depth := float((values - before).max())) > _DEEP:
        notes.warn(f"The DEM holds the sea bed, down to {depth:.0f} m under water. The surface is taken as the ground.")
    return bool((values != before).any())
