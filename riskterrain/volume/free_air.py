"""Whether points and segments are free, and how far from the other side. Tiles are computed as they are asked for."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from riskterrain.grid import Array, Grid
from riskterrain.parallel import cores, each
from riskterrain.scenario import LAYER_STEP
from riskterrain.terrain.airspace import Airspace
from riskterrain.volume import space_loops as loops
from riskterrain.volume.spans import Spans, free_spans, pyramids
from riskterrain.volume.tile_cache import Tile, TileCache
from riskterrain.volume.voxels import cruise_risk, highest_flight

TILE = 512  # cells to a side at most; a power of 2
_RISK_FACTOR = 4  # cells to the side of one of the risk's
_NO_REACH = np.zeros(1)
_MANY = 20_000  # points, from which distances are shared among the cores
Maker = Callable[[Airspace, Grid], Tile]


def _bounds(airspace: Airspace) -> Array:
    """The lowest and the highest corner of the box in which an aircraft may fly."""
    west, south, east, north = np.subtract(airspace.grid.bounds, (*airspace.origin, *airspace.origin))
    tiles = airspace.grid.tiles(2048) if airspace.has_elevation else ()
    levels = [float(level) for ground in map(airspace.elevation, tiles) for level in (ground.min(), ground.max())]
    lowest, highest = min(levels, default=0), max(levels, default=0)
    return np.array([[west, south, lowest], [east, north, highest + highest_flight(airspace)]])


class FreeAir:
    """Points are rows of x, y and z in the frame of the mesh, as contiguous floats."""

    def __init__(self, airspace: Airspace, margin: float, rim: bool) -> None:
        self.airspace, self.margin, self.rim, self.bounds = airspace, margin, rim, _bounds(airspace)
        self.cache, grid = TileCache(), airspace.grid
        self._side = min(TILE, max(_RISK_FACTOR, 1 << (max(grid.shape) + _RISK_FACTOR).bit_length()))
        whole = grid.coarsened(_RISK_FACTOR).refined(_RISK_FACTOR)
        self._tiles = [replace(tile, rows=self._side, cols=self._side) for tile in whole.tiles(self._side)]
        corners = [np.subtract(tile.bounds[:2], airspace.origin) for tile in self._tiles]
        self._frames = [np.array([*corner, grid.cell, self._side]) for corner in corners]
        self._frame = np.array([*corners[0], grid.cell * self._side, *(-(-n // self._side) for n in whole.shape)])

    def _spans(self, window: Airspace, tile: Grid) -> Tile:
        return tuple(free_spans(window, tile, self.margin, self.rim))

    def _pyramids(self, window: Airspace, tile: Grid) -> Tile:
        key = self._spans.__name__, self._tiles.index(tile)  # as `_met` keeps them
        return pyramids(Spans(*self.cache.get(key, partial(self._spans, window, tile))), self._side)

    def _risk(self, window: Airspace, tile: Grid) -> Tile:
        part, layers = window.window(tile.overlap(window.grid)), max(1, int(highest_flight(window) / LAYER_STEP))
        coarse, risk = part.coarsened(_RISK_FACTOR), np.zeros((layers, *tile.coarsened(_RISK_FACTOR).shape), np.float32)
        risk[:, *coarse.grid.within(tile.coarsened(_RISK_FACTOR))] = cruise_risk(coarse, layers)
        return risk, window.elevation(tile)

    def _met(
        self, make: Maker, starts: Array, ends: Array, wanted: Array, reaches: Array = _NO_REACH
    ) -> Iterator[tuple[Tile, Array, Array]]:
        """Each tile within the reach of a wanted segment, with its frame and those segments."""
        numbers, begins, members = loops.by_tile(starts, ends, reaches, wanted, self._frame)
        numbers, begins, kind = numbers.tolist(), begins.tolist(), make.__name__

        def fetch(window: Airspace, number: int) -> Tile:
            return self.cache.get((kind, number), partial(make, window, self._tiles[number]))

        if len(numbers) > 1 and sum((kind, number) not in self.cache for number in numbers) > 1:
            grids = {self._tiles[number]: number for number in numbers}
            tiles = self.airspace.over(lambda part: fetch(part.window(self.airspace.grid), grids[part.grid]), grids)
        else:
            tiles = (fetch(self.airspace, number) for number in numbers)
        for at, tile in enumerate(tiles):
            yield tile, self._frames[numbers[at]], members[begins[at] : begins[at + 1]]

    def are_clear(self, starts: Array, ends: Array) -> Array:
        is_clear: Array = loops.are_inside(starts, ends, self.bounds)
        for spans, frame, members in self._met(self._spans, starts, ends, is_clear):
            loops.strike_blocked(*spans, frame, starts, ends, members, is_clear)
        return is_clear

    def distances(self, points: Array) -> Array:
        """From each free point to forbidden air, and from any other to free air, which counts as negative.

        Each point's own tile is searched first, and then ever more of those that may have something nearer.
        """
        is_free, wanted = self.are_clear(points, points), np.abs(points).max(axis=1, initial=0) < 1e100
        within, (low, high) = np.minimum(np.maximum(points, self.bounds[0]), self.bounds[1]), self.bounds[:, :2]
        to_side = np.minimum(within[:, :2] - low, high - within[:, :2]).min(axis=1, initial=np.inf) - loops.TOUCH
        nearest, reach, side = np.where(is_free, to_side, np.inf), 0.0, float(self._frame[2])
        while wanted.any():
            for tile, frame, members in self._met(self._pyramids, within, within, wanted, np.minimum(nearest, reach)):
                lower = partial(loops.lower_to_nearest, *tile, frame, points)
                parts = np.array_split(members, 8 * cores()) if len(members) > _MANY else [members]
                each(lambda part, lower=lower: lower(part, is_free, nearest), parts, min(len(parts), cores()))  # type: ignore[misc]
            across = (within[:, :2] - self._frame[:2]) % side
            searched = np.maximum(reach, np.minimum(across, side - across).min(axis=1))
            wanted &= (nearest > searched) & (reach < (high - low).max())
            reach = max(side, 2 * reach)
        return np.where(is_free, nearest, -nearest)

    def costs(self, starts: Array, ends: Array, weight: float) -> Array:
        """Each segment's length times 1 + `weight` x its mean `cruise_risk`; infinite if it is not clear."""
        is_clear, means = self.are_clear(starts, ends), np.zeros(len(starts))
        for tile, frame, members in self._met(self._risk, starts, ends, is_clear) if weight else ():
            loops.add_risk(*tile, frame, float(LAYER_STEP), starts, ends, members, means)
        costs = np.full(len(starts), np.inf)
        costs[is_clear] = np.linalg.norm(ends[is_clear] - starts[is_clear], axis=1) * (1 + weight * means[is_clear])
        return costs
