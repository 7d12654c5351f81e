"""The roofs that end a fall, as a map.

Only a building that stands on the ground ends a fall. A mast's or a zone's prism is mostly air, and people under a
bridge or an overhang are not taken to be sheltered.
"""

import numpy as np
import shapely

from riskterrain.grid import Array, Grid
from riskterrain.raster import fill, mask, runs_of
from riskterrain.structures.solids import Solids


def roof_map(solids: Solids, grid: Grid, margin: float = 0.0) -> Array | None:
    """The elevation of the highest roof at each cell's centre, and minus infinity where there is none.

    The buildings are first grown by `margin` metres. Unless that is negative, one that is thinner than a cell is
    widened to one, so that no wall slips between the centres. None means that there is no building.
    """
    buildings = solids.around(grid.bounds, grid.cell)
    buildings = buildings[np.flatnonzero(buildings.kind == "building")]
    if not len(buildings):
        return None
    buildings = buildings[np.argsort(buildings.top)]
    shapes = buildings.shapes
    is_thin = (shapely.area(shapes) < 0.75 * grid.cell * shapely.length(shapes)) & (margin >= 0)
    growth = np.maximum(
        margin, np.where(is_thin, 0.71 * grid.cell - shapely.area(shapes) / shapely.length(shapes), -np.inf)
    )
    if (grown := np.flatnonzero(growth)).size:
        shapes = shapes.copy()
        shapes[grown] = shapely.buffer(shapes[grown], growth[grown], quad_segs=1)
    roofs = fill(runs_of(shapes, grid), buildings.top, np.full(grid.shape, -np.inf, np.float32))
    if not (standing := buildings.bottom == -np.inf).all():
        roofs[~mask(shapes[standing], grid)] = -np.inf
    return roofs
