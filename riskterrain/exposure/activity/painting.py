"""Painting `activity`: the shapes of the streets, times what their surroundings imply."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Self

import numpy as np
import shapely

from riskterrain.exposure.activity import estimate
from riskterrain.exposure.activity.clues import Clues, Points
from riskterrain.exposure.activity.densities import ActivityDensities
from riskterrain.exposure.activity.surroundings import SMOOTHING_REACH, lattice_at, surroundings
from riskterrain.exposure.layers import ExposureShape
from riskterrain.exposure.mapped import MapPainter, MappedPeople
from riskterrain.grid import Array, Bounds, Grid, pool
from riskterrain.polygons import bounds_of
from riskterrain.raster import mask
from riskterrain.scenario import PATCH_SIDE
from riskterrain.sources.packed import touching

_FIELD_STEP = 8.0  # m; a larger cell has the highest of several samples of the surroundings
_DROPPED_BITS = np.uint32((1 << 17) - 1)


def _sampled(values: Array, lattice: Grid, grid: Grid) -> Array:
    """Linear between the nodes, and rounded up by at most 1.6 % so that a store of it stays small."""
    fine = math.ceil(grid.cell / _FIELD_STEP)
    samples, values = grid.refined(fine), values.astype(np.float32)
    for axis, places, first in ((1, samples.x, lattice.col), (0, samples.y, lattice.row)):
        node, share = np.divmod(places / lattice.cell - 0.5, 1)
        low, high = (values.take(node.astype(int) - first + step, axis) for step in (0, 1))
        values = low + (high - low) * np.expand_dims(share.astype(np.float32), 1 - axis)
    values = pool(values, samples, fine, np.maximum, 0) if fine > 1 else values
    return np.asarray((values.view(np.uint32) + _DROPPED_BITS) & ~_DROPPED_BITS).view(np.float32)


class ActivityPainter(MapPainter):
    """`corrections` hold, for a target, the logarithm of the factor that the user's counts give some nodes.

    `footprints` are those of the buildings and the water, where nobody has a yard.
    """

    def __init__(
        self,
        mapped: MappedPeople,
        given: Sequence[ExposureShape],
        densities: ActivityDensities,
        clues: Clues,
        footprints: Array,
    ) -> None:
        night = [densities.bars] if len(clues.points["bars"].places) else []
        super().__init__(mapped, given, [densities.streets, densities.traffic, densities.yards, *night])
        self.clues, self.numbers, self.footprints = clues, densities.numbers, footprints
        self.streets, self.traffic, self.yards = map(
            self.layers.index, (densities.streets, densities.traffic, densities.yards)
        )
        self.bars = self.layers.index(densities.bars) if night else None
        self.corrections: Mapping[str, Points] = {}
        self._outlines = bounds_of(footprints)

    def contents(self) -> Iterator[bytes]:
        yield from super().contents()
        yield from self.clues.contents()
        yield from shapely.to_wkb(self.footprints)
        yield from (values.tobytes() for points in self.corrections.values() for values in points)

    def _built(self, grid: Grid) -> Array:
        return touching(self._outlines, grid.bounds)

    def around(self, grid: Grid) -> Self:
        part, built = super().around(grid), self._built(grid)
        part.clues = self.clues.around(grid.grown(math.ceil(SMOOTHING_REACH / grid.cell) + 1))
        part.footprints, part._outlines = self.footprints[built], self._outlines[built]
        return part

    def _open_share(self, grid: Grid) -> Array:
        """Of each cell, what is neither built on nor water."""
        fine = math.ceil(grid.cell / PATCH_SIDE)
        free = ~mask(self.footprints[self._built(grid)], grid.refined(fine))
        if fine > 1:
            return np.asarray(
                free.reshape(grid.rows, fine, grid.cols, fine).sum(axis=(1, 3), dtype=np.float32) / fine**2
            )
        return free

    def paint(
        self, grid: Grid, counted: Bounds | None = None, notes: Counter[str] | None = None
    ) -> tuple[Array, Array]:
        maps, lattice, numbers = super().paint(grid, counted, notes), lattice_at(grid), self.numbers
        around = surroundings(self.clues, lattice)

        def field(values: Array, target: str = "") -> Array:
            factors = np.exp(self.corrections[target].summed(lattice)) if target in self.corrections else 1
            return _sampled(values * factors, lattice, grid)

        walkers = field(estimate.walkers(around, numbers), "pedestrians")
        traffic = field(estimate.traffic_factor(around, numbers), "vehicles")
        night = None if self.bars is None else field(estimate.night_walkers(around, numbers))
        yards, free = field(estimate.yard_users(around, numbers)), self._open_share(grid)
        for values, share in zip(maps, (free, free > 0), strict=True):
            if night is not None:
                values[self.bars] = values[self.streets] * night
            values[self.streets] *= walkers
            values[self.traffic] *= traffic
            values[self.yards] = yards * share + np.float32(numbers.country_density)
        return maps
