"""What a reduction needs to know of a tile's ground, beside who is on it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from riskterrain.grid import Array, Grid, pool, spread_over
from riskterrain.scenario import PATCH_SIDE

_BLOCK = 4.0  # m; what slopes add is found for squares of about this side, each at its worst


@dataclass(frozen=True, eq=False)
class Site:
    """Maps over `grid`, which is the tile with its halo. `elevation` is None for level ground at 0.

    `roofs` has the elevation of the roof at each cell twice, erring high and erring low, and minus infinity where
    there is none. With `centred`, a sum is that at the centre of a coarse cell, and not the worst within it.
    """

    grid: Grid
    elevation: Array | None = None
    roofs: tuple[Array, Array] | None = None
    centred: bool = False

    @property
    def block(self) -> int:
        """Cells to the side of a square that has one answer on a slope: a power of two, and not `lattices.BLOCK`."""
        return int(2 ** max(0, np.floor(np.log2(_BLOCK / self.grid.cell))))

    @cached_property
    def ground(self) -> Array:
        return np.zeros(self.grid.shape, np.float32) if self.elevation is None else self.elevation

    @cached_property
    def cell_range(self) -> tuple[Array, Array]:
        """The lowest and the highest ground of each cell. A coarse one reaches part of the way to its neighbours."""
        from scipy.ndimage import maximum_filter, minimum_filter

        ground, share = self.ground, np.float32((self.grid.cell - PATCH_SIDE) / 2 / self.grid.cell)
        if share <= 0:
            return ground, ground
        low, high = (ground + share * (around(ground, 3) - ground) for around in (minimum_filter, maximum_filter))
        return low, high

    @cached_property
    def ground_range(self) -> tuple[Array, Array]:
        """The lowest and the highest ground of each block."""
        low, high = self.cell_range
        grid, block = self.grid, self.block
        return pool(low, grid, block, np.minimum, np.inf), pool(high, grid, block, np.maximum, -np.inf)

    def highest(self, values: Array, tile: Grid, cells: int) -> Array:
        """Values for the blocks over a tile, as the highest in each square of so many cells."""
        if self.block > cells:
            return pool(self.by_cell(values, tile), tile, cells, np.maximum, 0)
        return pool(values, tile.coarsened(self.block), cells // self.block, np.maximum, 0)

    def by_cell(self, values: Array, tile: Grid) -> Array:
        """Values for the blocks over a tile, as values for its cells."""
        return spread_over(values, tile, self.block)
