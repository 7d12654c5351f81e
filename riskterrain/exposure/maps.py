"""Who is on the ground of a window, at any factor of each exposure layer."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Any

import numpy as np
import shapely

from riskterrain.exposure.layers import ExposureLayer, undominated
from riskterrain.grid import Array, Grid
from riskterrain.raster import mask


@dataclass(frozen=True)
class ExposureMaps:
    """`mean` and `peak` are densities per m2 at the peak hour, as (layers, rows, columns)."""

    grid: Grid
    layers: Sequence[ExposureLayer]
    mean: Array
    peak: Array
    canopy: Array
    known: Array

    @cached_property
    def present(self) -> Array:
        """Whether each layer has anybody here."""
        return np.array([values.max() > 0 for values in self.peak], bool)

    def of(self, *targets: str) -> Array:
        """The layers of these targets that have anybody here."""
        return np.flatnonzero(np.array([layer.target in targets for layer in self.layers], bool) & self.present)

    def occupied(self, layers: Array) -> Array:
        found = np.zeros(self.grid.shape, bool)
        for layer in layers:
            found |= self.peak[layer] > self.layers[layer].trace
        return found

    def mean_density(self, layers: Array, factors: Array) -> Array:
        return self._combined(
            self.mean, [(layer, factor, np.add) for layer, factor in zip(layers, factors, strict=True)]
        )

    def _combined(self, maps: Array, terms: list[tuple[int, float, Any]]) -> Array:
        """Each term is a layer, its factor, and the function by which it joins those before it."""
        total = None
        for layer, factor, combine in terms:
            scaled = maps[layer] * np.float32(factor)
            total = scaled if total is None else combine(total, scaled, out=total)
        return np.zeros(self.grid.shape, np.float32) if total is None else total

    def outdoors(self, target: str, times: Array) -> Array:
        """The mean density in each cell, at the highest of the rows of factors in `times`, which are of all layers."""
        layers, worst = self.of(target), np.zeros(self.grid.shape, np.float32)
        for factors in undominated(times[:, layers]) if len(layers) else ():
            np.maximum(worst, self.mean_density(layers, factors), out=worst)
        return worst

    def peak_density(self, layers: Array, times: Array) -> Array:
        """The highest density in each cell, over the rows of factors in `times`."""
        adds = [self.layers[layer].adds for layer in layers]
        order, joins = np.argsort(adds, kind="stable"), [np.add if each else np.maximum for each in adds]
        totals = (self._combined(self.peak, [(layers[at], row[at], joins[at]) for at in order]) for row in times)
        return np.asarray(reduce(np.maximum, totals))


def known_mask(known: Any, grid: Grid) -> Array:
    """The cells whose centre has data."""
    if known.covers(shapely.box(*grid.bounds)):
        return np.ones(grid.shape, bool)
    return mask([known], grid)
