"""Keeping a route's ground risk buffer off the ground that has too many people for a class of SORA."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np
import shapely

from riskterrain.errors import RiskTerrainError
from riskterrain.flight.flown import Flight
from riskterrain.flight.geography import ROUND, areas_around, ceiling_within, flown_over
from riskterrain.flight.planned import ACCEPTANCE
from riskterrain.flight.search_space import SearchSpace
from riskterrain.grid import Array, Bounds, Grid
from riskterrain.models.sora.ground import DENSITIES, map_cell
from riskterrain.models.sora.volumes import Sizing
from riskterrain.raster import mask
from riskterrain.scenario import LAYER_STEP
from riskterrain.terrain.density import People, tiles_over

_STEPS = 20  # of the moving square along its side, in the search; the route is then judged on finer ones
_LOWER = (1.0, 0.8, 0.6, 0.45, 0.3)  # shares of the highest flight; a lower one has a narrower buffer


@dataclass(frozen=True)
class DensityLimit:
    """For routes up to a `ceiling` above the ground. `most` is in people per km2, and ground with no data is over it.

    `cell` is a side of the square that is smaller than the standard's.
    """

    people: People
    most: float
    sizing: Sizing
    ceiling: float
    cell: float = math.inf
    _kept: dict[tuple[Grid, float], Array] = field(default_factory=dict, repr=False, compare=False)

    def __post_init__(self) -> None:
        if not 0 < self.most <= 1e7:
            raise RiskTerrainError(
                "--max-density must be a number of people per km2 above 0 and up to 10,000,000, such as 5000."
            )
        if not self.people.has_residents:
            raise RiskTerrainError("--max-density needs residents. Generate the terrain with a --population.")

    def ever_lower(self) -> Iterator["DensityLimit"]:
        return (replace(self, ceiling=share * self.ceiling) for share in _LOWER)

    def _side(self, ceiling: float) -> float:
        return min(self.cell, map_cell(self.sizing.volumes(ceiling).contingency_height_m))

    def _over(self, tile: Grid, side: float) -> Array:
        """The cells of a tile that no footprint may touch."""
        if (tile, side) not in self._kept:
            people, squares = self.people, self.people.squares_on(tile, side)
            zones = people.coarse_zones(shapely.box(*tile.bounds), side)
            zones = people.census.zones[zones[1e6 * people.census.densities[zones] >= self.most]]
            over = (squares.busiest[0] >= self.most) | ~squares.known
            over |= squares.crowded & (self.most <= DENSITIES[-1])
            self._kept[tile, side] = over | mask(zones, tile, touched=True) if len(zones) else over
        return self._kept[tile, side]

    def _distances(self, bounds: Bounds, side: float) -> tuple[Grid, Array]:
        """From each cell to the nearest that is over the limit."""
        from scipy.ndimage import distance_transform_edt

        grid = self.people.lattice(side, bounds, _STEPS)
        over = np.zeros(grid.shape, bool)
        for tile, _ in tiles_over(grid, shapely.box(*bounds)):
            part = tile.overlap(grid)
            over[part.within(grid)] = self._over(tile, side)[part.within(tile)]
        return grid, distance_transform_edt(~over) * grid.cell if over.any() else np.full(grid.shape, np.inf)

    def closed(self, grid: Grid) -> Array:
        """The cells over which a flight's buffer would reach such ground, with the squares of a low or a high one."""
        width, _, buffer = self.sizing.volumes(self.ceiling)
        reach = ROUND * (self.sizing.corridor + width + buffer) + ACCEPTANCE + grid.cell
        near = shapely.box(*grid.bounds)
        closed = np.zeros(grid.shape, bool)
        for side in {self._side(0), self._side(self.ceiling)}:
            lattice, distances = self._distances(near.buffer(reach + side / 4).bounds, side)
            rows, cols = lattice.nearest(grid.x, grid.y)
            closed |= distances[np.ix_(rows, cols)] <= reach + math.sqrt(2) * lattice.cell
        return closed

    def applied(self, space: SearchSpace) -> SearchSpace:
        blocked = space.blocked | self.closed(space.grid)
        blocked[int(self.ceiling / LAYER_STEP) :] = True
        return replace(space, blocked=blocked)

    def met_by(self, flight: Flight) -> float:
        """The highest density in a flight's own footprint, or infinity if that has ground with no data."""
        flown = flown_over(flight)
        sizing = replace(self.sizing, speed=max(self.sizing.speed, flown.speed))
        volumes = sizing.volumes(ceiling_within(flight, flown, sizing.corridor + sizing.width()))
        ground = areas_around([(flown.shape, sizing.corridor)], volumes).buffer
        if self.people.coverage(ground.bounds).unknown(ground):
            return math.inf
        peaks = self.people.peaks(ground, min(self.cell, map_cell(volumes.contingency_height_m)))[0]
        return max(peak.density for peak in peaks.values())
