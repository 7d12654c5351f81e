"""The ground, the roofs and the people of one window, laid out for the tracer."""

import math
from functools import cached_property

import numpy as np

from riskterrain.exposure.maps import ExposureMaps
from riskterrain.flight.tracer.motion import SKY_BLOCK, Surfaces
from riskterrain.grid import Array, Grid
from riskterrain.structures.roofs import roof_map
from riskterrain.terrain.airspace import Airspace

_ROOF_STEP = 1.0  # m, unless that would give more samples than the next to a side
_MOST_SAMPLES = 4000


def _by_block(values: Array, step: float, shape: tuple[int, int]) -> Array:
    """The highest value whose square starts in each block."""
    for axis, count in enumerate(shape):
        starts = np.minimum((np.arange(count) * SKY_BLOCK / step).astype(int), values.shape[axis] - 1)
        values = np.maximum.reduceat(values, starts, axis)
    return values


class Scenery:
    """`grid` has the store's cells. Beyond it the ground goes on as at its edge, and nobody is known to be there."""

    def __init__(self, airspace: Airspace, grid: Grid) -> None:
        self.airspace, self.grid = airspace, grid

    @cached_property
    def exposure(self) -> ExposureMaps:
        return self.airspace.exposure(self.grid)

    @cached_property
    def surfaces(self) -> Surfaces:
        from scipy.ndimage import maximum_filter

        grid, airspace = self.grid, self.airspace
        fine = grid.refined(max(1, min(math.ceil(grid.cell / _ROOF_STEP), _MOST_SAMPLES // max(grid.shape))))
        ground = airspace.elevation(grid) if airspace.has_elevation else np.zeros((1, 1), np.float32)
        roofs = roof_map(airspace.solids, fine)
        roofs = np.full((1, 1), -np.inf, np.float32) if roofs is None else roofs
        roofs[[0, -1]] = roofs[:, [0, -1]] = -np.inf
        blocks = (math.ceil(grid.rows * grid.cell / SKY_BLOCK), math.ceil(grid.cols * grid.cell / SKY_BLOCK))
        sky = np.maximum(_by_block(ground, grid.cell, blocks), _by_block(roofs, fine.cell, blocks))
        around = 2 * math.ceil(1 + grid.cell / SKY_BLOCK / 2 * airspace.has_elevation) + 1
        return Surfaces(
            np.ascontiguousarray(ground), grid.cell, roofs, fine.cell, maximum_filter(sky, around, mode="nearest")
        )

    def ground_at(self, x: Array, y: Array) -> Array:
        """The elevation that a fall meets, which is linear between the centres of the cells."""
        from scipy.ndimage import map_coordinates

        west, south, _, _ = self.grid.bounds
        places = np.array([y - south, x - west]) / self.grid.cell - 0.5
        return np.asarray(map_coordinates(self.surfaces.ground, places, order=1, mode="nearest"))
