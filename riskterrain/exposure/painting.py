"""Exposure shapes to maps of density."""

import copy
import math
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any, Self

import numpy as np
import shapely

from riskterrain.exposure.layers import ExposureLayer, ExposureShape
from riskterrain.grid import Array, Grid
from riskterrain.polygons import burn

SAMPLE_STEP = 0.5  # m; shapes are sampled at least this finely, whatever the cell
_TILE_SAMPLES = 3072
_SUMMED = -1


def _by_cell(samples: Array, fine: int) -> Array:
    """(rows, columns, samples of the cell)."""
    rows, cols = samples.shape[0] // fine, samples.shape[1] // fine
    return samples.reshape(rows, fine, cols, fine).swapaxes(1, 2).reshape(rows, cols, fine**2)


class Painter:
    """Gives each cell its mean and its peak density in every layer. `others` are layers that have no shapes."""

    def __init__(self, exposed: Sequence[ExposureShape], others: Sequence[ExposureLayer] = ()) -> None:
        # Where the map's shapes overlap, people go over vehicles, and more people over fewer.
        exposed = sorted(
            (each for each in exposed if each.density > 0 and each.shape.area),
            key=lambda each: (each.layer.target != "vehicles", each.density, each.layer.name),
        )
        self.layers: tuple[ExposureLayer, ...] = tuple(
            sorted({each.layer for each in exposed} | {*others}, key=lambda each: each.name)
        )
        self.shapes = np.array([each.shape for each in exposed], object)
        numbers = {layer.name: number for number, layer in enumerate(self.layers)}
        self.layer = np.array([numbers[each.layer.name] for each in exposed], int)
        self.density = np.array([each.density for each in exposed], np.float32)
        self.plane = np.array([each.plane or (_SUMMED if each.layer.adds else 0) for each in exposed], int)

    @cached_property
    def tree(self) -> Any:
        return shapely.STRtree(self.shapes)

    def contents(self) -> Iterator[bytes]:
        """All that bears on what is painted."""
        yield repr(self.layers).encode() + b"".join(shapely.to_wkb(self.shapes))
        yield from (values.tobytes() for values in (self.layer, self.density, self.plane))

    def around(self, grid: Grid) -> Self:
        """A painter with only the shapes at a grid, small enough to send to a worker."""
        near, part = self.near(grid), copy.copy(self)
        del part.tree
        part.shapes, part.layer, part.density, part.plane = (
            values[near] for values in (self.shapes, self.layer, self.density, self.plane)
        )
        return part

    def near(self, grid: Grid) -> Array:
        return np.sort(self.tree.query(shapely.box(*grid.bounds)))

    def paint(self, grid: Grid) -> tuple[Array, Array]:
        """Mean and peak, each as (layers, rows, columns)."""
        mean, peak = np.zeros((2, len(self.layers), *grid.shape), np.float32)
        fine = math.ceil(grid.cell / SAMPLE_STEP - 1e-9)
        for tile in grid.tiles(_TILE_SAMPLES // fine):
            near, (rows, cols) = self.near(tile), tile.within(grid)
            for plane in set(self.plane[near].tolist()) - {_SUMMED}:
                self._paint_plane(near[self.plane[near] == plane], tile, fine, mean[:, rows, cols], peak[:, rows, cols])
            for layer in np.unique(self.layer[near[self.plane[near] == _SUMMED]]):
                own = near[self.layer[near] == layer]
                samples = _by_cell(
                    burn(self.shapes[own], self.density[own], tile, np.float32, fine=fine, add=True), fine
                )
                mean[layer, rows, cols], peak[layer, rows, cols] = samples.mean(axis=2), samples.max(axis=2)
        return mean, peak

    def _paint_plane(self, near: Array, tile: Grid, fine: int, mean: Array, peak: Array) -> None:
        kinds, code = np.unique(np.column_stack([self.layer[near], self.density[near]]), axis=0, return_inverse=True)
        codes = burn(self.shapes[near], code + 1, tile, np.uint8 if len(kinds) < 255 else np.uint16, fine=fine)
        across = codes.reshape(tile.rows, fine, -1).max(axis=1)
        rows, cols = np.nonzero(np.maximum.reduce([across[:, step::fine] for step in range(fine)]))
        samples = codes.reshape(tile.rows, fine, tile.cols, fine)[rows, :, cols].reshape(-1, fine**2).T.copy()
        for layer in np.unique(kinds[:, 0]).astype(int):
            densities = np.append(0, kinds[:, 1] * (kinds[:, 0] == layer)).astype(np.float32)[samples]
            mean[layer, rows, cols], peak[layer, rows, cols] = densities.mean(axis=0), densities.max(axis=0)
