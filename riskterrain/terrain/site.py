"""The ground of a window as the engine needs it: its slopes and its roofs."""

import math
from collections.abc import Callable

import numpy as np

from riskterrain.engine.cube import Relief
from riskterrain.engine.kernels import MAX_REACH_CELLS
from riskterrain.engine.site import Site
from riskterrain.grid import Array, Grid
from riskterrain.scenario import PATCH_SIDE
from riskterrain.structures.roofs import roof_map
from riskterrain.structures.solids import Solids

_SURVEY_NODES = 1000  # to the side of the lattice on which the relief is measured


def site_of(grid: Grid, solids: Solids, elevation: Array | None, centred: bool = False) -> Site:
    """On coarse cells a wall may stand anywhere in a cell, so buildings catch as if larger and hide as if smaller."""
    margin = max(0.0, grid.cell - PATCH_SIDE) / 2
    high = roof_map(solids, grid, margin)
    low = roof_map(solids, grid, -margin) if margin else high
    return Site(grid, elevation, None if high is None or low is None else (high, low), centred)


def relief_of(area: Grid, elevation: Callable[[Grid], Array]) -> Relief:
    """The most by which the ground drops from any place of the area, within some distances."""
    from scipy.ndimage import maximum_filter, minimum_filter

    wider = area.grown(MAX_REACH_CELLS)
    factor = max(math.ceil(8 / area.cell), math.ceil(max(wider.shape) / _SURVEY_NODES))
    lattice = wider.coarsened(factor)
    ground, inside = elevation(lattice), area.coarsened(factor).within(lattice)
    highest, found = maximum_filter(ground, 3)[inside], []
    for nodes in np.unique(np.geomspace(2, max(lattice.shape), 16).round()).astype(int).tolist():
        drop = (highest - minimum_filter(ground, 2 * nodes + 3, mode="nearest")[inside]).max()
        found.append((nodes * lattice.cell, float(math.ceil(drop) + 2)))
    return tuple(found)
