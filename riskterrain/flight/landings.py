"""Where a column from the air can end on the ground or on a roof, for a whole map at once."""

import numpy as np
import shapely

from riskterrain.grid import Array, Grid
from riskterrain.raster import fill, mask, runs_of
from riskterrain.structures.solids import Solids
from riskterrain.terrain.store import Store

_SPARE = 0.1  # m, so that all that is shown passes as the goal of a route


def _is_roof(solids: Solids) -> Array:
    return np.asarray((solids.kind == "building") & (solids.bottom == -np.inf))


def _wider(shapes: Array, drift: float) -> Array:
    return np.asarray(shapely.buffer(shapes, drift + _SPARE, join_style="mitre", mitre_limit=1.1))


def roof_heights(solids: Solids, grid: Grid, ground: Array) -> Array:
    """The height of the highest building that stands at the centre of each cell, or 0 in the open."""
    near = solids.around(grid.bounds)
    near = near[np.flatnonzero(_is_roof(near))]
    order, tops = np.argsort(near.top), np.full(grid.shape, -np.inf, np.float32)
    return np.asarray(np.maximum(0, fill(runs_of(near.shapes[order], grid), near.top[order], tops) - ground))


def headroom(solids: Solids, grid: Grid, drift: float) -> Array:
    """The elevation of the lowest solid within `drift` of each cell that is no building on the ground."""
    near = solids.around(grid.bounds, 2 * drift + 1)
    near = near[np.flatnonzero(~_is_roof(near))]
    order, bottoms = np.argsort(-near.bottom), np.full(grid.shape, np.inf, np.float32)
    return fill(runs_of(_wider(near.shapes[order], drift), grid, touched=True), near.bottom[order], bottoms)


def near_a_wall(solids: Solids, grid: Grid, drift: float) -> Array:
    """The cells within `drift` of the outline of a building on the ground, on either side."""
    near = solids.around(grid.bounds, 2 * drift + 1)
    return mask(_wider(shapely.boundary(near.shapes[_is_roof(near)]), drift), grid, touched=True)


def water_near(store: Store, grid: Grid) -> Array:
    """The sea, the lakes and the named rivers that touch a grid. An older store knows of none."""
    landmarks = store.landmarks
    return landmarks.near(shapely.box(*grid.bounds), 0, "water").shapes if landmarks else np.empty(0, object)
