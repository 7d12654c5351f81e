"""Exposure shapes to maps of density."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
import shapely

from riskterrain.exposure.layers import Layer, Patch
from riskterrain.grid import Array, Grid
from riskterrain.polygons import burn

SAMPLE_STEP = 0.5  # m; shapes are sampled at least this finely, whatever the cell
_BLOCK_SAMPLES = 3072


def _by_cell(samples: Array, fine: int) -> Array:
    """(rows, columns, samples of the cell)."""
    rows, cols = samples.shape[0] // fine, samples.shape[1] // fine
    return samples.reshape(rows, fine, cols, fine).swapaxes(1, 2).reshape(rows, cols, fine**2)


class Painter:
    """Gives each cell its mean and its peak density in every layer."""

    def __init__(self, patches: Sequence[Patch]) -> None:
        # Where the map's patches overlap, people go over vehicles, and more people over fewer.
        patches = sorted(
            (patch for patch in patches if patch.density > 0 and patch.shape.area),
            key=lambda patch: (patch.layer.target != "vehicles", patch.density, patch.layer.name),
        )
        self.layers: tuple[Layer, ...] = tuple(sorted({patch.layer for patch in patches}, key=lambda each: each.name))
        self.shapes = np.array([patch.shape for patch in patches], object)
        self.layer = np.array([self.layers.index(patch.layer) for patch in patches], int)
        self.density = np.array([patch.density for patch in patches], np.float32)
        self.adds = np.array([patch.layer.adds for patch in patches], bool)

    @cached_property
    def tree(self) -> Any:
        return shapely.STRtree(self.shapes)

    def around(self, grid: Grid) -> "Painter":
        """A painter with only the shapes at a grid, small enough to send to a worker."""
        part, near = Painter(()), self.near(grid)
        part.layers = self.layers
        part.shapes, part.layer, part.density, part.adds = (
            values[near] for values in (self.shapes, self.layer, self.density, self.adds)
        )
        return part

    def near(self, grid: Grid) -> Array:
        return np.sort(self.tree.query(shapely.box(*grid.bounds)))

    def paint(self, grid: Grid) -> tuple[Array, Array]:
        """Mean and peak, each as (layers, rows, columns)."""
        mean, peak = np.zeros((2, len(self.layers), *grid.shape), np.float32)
        fine = math.ceil(grid.cell / SAMPLE_STEP - 1e-9)
        for block in grid.tiles(_BLOCK_SAMPLES // fine):
            near, (rows, cols) = self.near(block), block.within(grid)
            self._paint_map(near[~self.adds[near]], block, fine, mean[:, rows, cols], peak[:, rows, cols])
            for layer in np.unique(self.layer[near[self.adds[near]]]):
                own = near[self.layer[near] == layer]
                samples = _by_cell(
                    burn(self.shapes[own], self.density[own], block, np.float32, fine=fine, add=True), fine
                )
                mean[layer, rows, cols], peak[layer, rows, cols] = samples.mean(axis=2), samples.max(axis=2)
        return mean, peak

    def _paint_map(self, near: Array, block: Grid, fine: int, mean: Array, peak: Array) -> None:
        if not len(near):
            return
        kinds, code = np.unique(np.column_stack([self.layer[near], self.density[near]]), axis=0, return_inverse=True)
        codes = burn(self.shapes[near], code + 1, block, np.uint8 if len(kinds) < 255 else np.uint16, fine=fine)
        across = codes.reshape(block.rows, fine, -1).max(axis=1)
        rows, cols = np.nonzero(np.maximum.reduce([across[:, step::fine] for step in range(fine)]))
        samples = codes.reshape(block.rows, fine, block.cols, fine)[rows, :, cols].reshape(-1, fine**2).T.copy()
        for layer in np.unique(kinds[:, 0]).astype(int):
            densities = np.append(0, kinds[:, 1] * (kinds[:, 0] == layer)).astype(np.float32)[samples]
            mean[layer, rows, cols], peak[layer, rows, cols] = densities.mean(axis=0), densities.max(axis=0)
