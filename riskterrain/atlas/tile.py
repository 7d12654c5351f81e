"""The square tiles of web maps, and values of the terrain's grid on their pixels."""

import math
from dataclasses import dataclass
from itertools import product

import numpy as np

from riskterrain.errors import RiskTerrainError
from riskterrain.grid import Array, Bounds, Grid

PIXELS = 256
MAX_ZOOM = 22
_EQUATOR = 40_075_016.686  # m
_NODES = 9  # along a side, between which the projection is taken to be linear
_NEAR = 5000.0  # m around a grid within which pixels keep their place
_SLACK = 0.01  # of a pixel, for that


@dataclass(frozen=True)
class Tile:
    """In Web Mercator. `y` counts from the north."""

    z: int
    x: int
    y: int

    def __post_init__(self) -> None:
        if not (0 <= self.z <= MAX_ZOOM and 0 <= self.x < 2**self.z and 0 <= self.y < 2**self.z):
            raise RiskTerrainError(f"There is no tile {self.z}/{self.x}/{self.y}. The zoom is from 0 to {MAX_ZOOM}.")

    def degrees(self, across: Array, down: Array) -> tuple[Array, Array]:
        """The longitude and the latitude at shares of its sides."""
        lat = np.degrees(np.arctan(np.sinh(np.pi * (1 - 2 * (self.y + down) / 2**self.z))))
        return 360 * (self.x + across) / 2**self.z - 180, lat

    @property
    def box(self) -> Bounds:
        (west, east), (north, south) = self.degrees(np.arange(2), np.arange(2))
        return west, south, east, north

    def pixel(self, grid: Grid) -> float:
        """The metres to the side of a pixel at a grid."""
        return float(_EQUATOR * math.cos(math.radians(grid.place[0])) / PIXELS / 2**self.z)

    def corners(self, grid: Grid, pixels: int = PIXELS) -> tuple[Array, Array]:
        """The eastings and northings of the corners of its pixels, from the north-west.

        Those that are far from the grid are moved towards it, to where its projection holds.
        """
        near = grid.box.grown(2 * grid.cell + min(_NEAR, 2 * self.pixel(grid) * PIXELS / pixels))
        lon, lat = self.degrees(*[np.linspace(0, 1, pixels + 1)] * 2)
        lon, lat = lon.clip(near.west, near.east), lat.clip(near.south, near.north)
        nodes = [np.linspace(values.min(), values.max() + 1e-9, _NODES) for values in (lon, lat)]
        across, down = (
            np.array([np.interp(values, at, share) for share in np.eye(_NODES)])
            for values, at in zip((lon, lat), nodes, strict=True)
        )
        x, y = (down.T @ values @ across for values in grid.from_degrees(*np.meshgrid(*nodes)))
        return x, y

    def window(self, grid: Grid) -> Grid:
        """The cells of a grid that it may touch; there may be none."""
        if not grid.box.touches(self.box):
            return grid.overlap(Grid(grid.crs, grid.cell, 0, 0, 0, 0))
        x, y = self.corners(grid, 2 * _NODES)
        slack = math.ceil(self.pixel(grid) / grid.cell)
        return Grid.covering(grid.crs, grid.cell, (x.min(), y.min(), x.max(), y.max())).grown(slack).overlap(grid)

    def highest(self, values: Array, grid: Grid, pixels: int = PIXELS) -> Array:
        """For each pixel, the highest of all the cells that it touches, and 0 beyond them. No value is negative."""
        x, y = self.corners(grid, pixels)
        slack, spans = min(grid.cell, _SLACK * self.pixel(grid)), []
        for places, first, count in ((y, grid.row, grid.rows), (x, grid.col, grid.cols)):
            ends = np.array([places[:-1, :-1], places[:-1, 1:], places[1:, :-1], places[1:, 1:]])
            low, high = (np.floor(end / grid.cell) - first + 1 for end in (ends.min(0) - slack, ends.max(0) + slack))
            spans.append([end.clip(0, count + 1).astype(np.int32) for end in (low, high)])
        (south, north), (west, east) = spans
        framed, out = np.pad(values, 1), np.zeros((pixels, pixels), values.dtype)
        south *= framed.shape[1]
        for up, right in product(range((north - south // framed.shape[1]).max() + 1), range((east - west).max() + 1)):
            cells = np.minimum(south + up * framed.shape[1], north * framed.shape[1]) + np.minimum(west + right, east)
            np.maximum(out, framed.take(cells), out=out)
        return out
