"""Exposure shapes to maps of density."""

import copy
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import shapely

from riskterrain.compiling import compiled
from riskterrain.exposure.layers import ExposureLayer, ExposureShape
from riskterrain.exposure.strips import Strip, drawn, lines_and_widths
from riskterrain.grid import Array, Grid
from riskterrain.polygons import bounds_of
from riskterrain.raster import Runs, fill, runs_of

SAMPLE_STEP = 0.5  # m; shapes are sampled at least this finely, whatever the cell
_BAND_SAMPLES = 2_000_000  # painted at once
_SUMMED = -1


@compiled
def _gather(samples: Array, runs: Runs, layers: Array, densities: Array, mean: Array, peak: Array) -> None:
    """From the samples of a tile to its cells, wherever a run lies. The samples are set to 0 again.

    A sample is a number from 1 up into `layers` and `densities`. Without densities, it is one, of the first layer.
    """
    fine = len(samples) // mean.shape[1]
    for index in range(len(runs.rows)):
        line, row, stop = samples[runs.rows[index]], runs.rows[index] // fine, runs.starts[index]
        while stop < runs.stops[index]:
            start, sample = stop, line[stop]
            while stop < runs.stops[index] and line[np.uint64(stop)] == sample:
                line[np.uint64(stop)] = 0
                stop += 1
            if sample:
                layer = layers[int(sample)] if len(densities) else layers[0]
                density = densities[int(sample)] if len(densities) else sample
                for col in range(start // fine, (stop - 1) // fine + 1):
                    count = min(stop, fine * (col + 1)) - max(start, fine * col)
                    mean[layer, row, np.uint64(col)] += np.float32(count / fine**2) * density
                    peak[layer, row, np.uint64(col)] = max(peak[layer, row, np.uint64(col)], density)


class Painter:
    """Gives each cell its mean and its peak density in every layer. `others` are layers that have no shapes.

    A shape that has a `width` is a line, which becomes a polygon only while it is painted.
    """

    def __init__(self, exposed: Sequence[ExposureShape], others: Sequence[ExposureLayer] = ()) -> None:
        # Where the map's shapes overlap, people go over vehicles, and more people over fewer.
        exposed = sorted(
            (each for each in exposed if each.density > 0 and (isinstance(each.shape, Strip) or each.shape.area)),
            key=lambda each: (each.layer.target != "vehicles", each.density, each.layer.name),
        )
        self.layers: tuple[ExposureLayer, ...] = tuple(
            sorted({*{id(each.layer): each.layer for each in exposed}.values(), *others}, key=lambda each: each.name)
        )
        self.shapes, self.width = lines_and_widths([each.shape for each in exposed])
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
        yield from (values.tobytes() for values in (self.width, self.layer, self.density, self.plane))

    def around(self, grid: Grid) -> Self:
        """A painter with only the shapes at a grid, small enough to send to a worker."""
        near, part = self.near(grid), copy.copy(self)
        del part.tree
        part.shapes, part.width, part.layer, part.density, part.plane = (
            values[near] for values in (self.shapes, self.width, self.layer, self.density, self.plane)
        )
        return part

    def exposed(self, grid: Grid) -> list[ExposureShape]:
        """Its shapes at a grid."""
        own = self.near(grid)
        columns = (values[own].tolist() for values in (self.shapes, self.width, self.layer, self.density, self.plane))
        return [
            ExposureShape(Strip(shape, width) if width else shape, self.layers[layer], density, max(0, plane))
            for shape, width, layer, density, plane in zip(*columns, strict=True)
        ]

    def near(self, grid: Grid) -> Array:
        return np.sort(
            self.tree.query(shapely.box(*grid.grown(math.ceil(self.width.max(initial=0) / grid.cell)).bounds))
        )

    def paint(self, grid: Grid) -> tuple[Array, Array]:
        """Mean and peak, each as (layers, rows, columns)."""
        mean, peak = np.zeros((2, len(self.layers), *grid.shape), np.float32)
        fine, own = math.ceil(grid.cell / SAMPLE_STEP - 1e-9), self.near(grid)
        shapes = drawn(self.shapes[own], self.width[own])
        _, south, _, north = bounds_of(shapes).T
        rows = min(grid.rows, max(1, _BAND_SAMPLES // (grid.cols * fine**2)))
        room = np.zeros((rows * fine, grid.cols * fine), np.float32)
        for first in range(0, grid.rows, rows):
            band = grid.overlap(replace(grid, row=grid.row + first, rows=rows))
            near = np.flatnonzero((north >= band.bounds[1]) & (south <= band.bounds[3]))
            maps = mean[:, first : first + rows], peak[:, first : first + rows]
            self._paint_band(own[near], shapes[near], band.refined(fine), room[: band.rows * fine], maps)
        return mean, peak

    def _paint_band(self, own: Array, shapes: Array, samples: Grid, room: Array, maps: tuple[Array, Array]) -> None:
        """The shapes of a plane are painted over each other, and those of a layer that has none are added up."""
        groups = np.where(self.plane[own] == _SUMMED, _SUMMED - self.layer[own], self.plane[own])
        for group in np.unique(groups).tolist():
            members, runs = own[groups == group], runs_of(shapes[groups == group], samples)
            layers, densities = self.layer[members], self.density[members]
            if group <= _SUMMED:
                fill(runs, densities, room, add=True)
                _gather(room, runs, layers, densities[:0], *maps)
            else:
                fill(runs, np.arange(1, len(members) + 1), room)
                _gather(room, runs, np.append(0, layers), np.append(np.float32(0), densities), *maps)
