"""The compiled loops that reduce a kernel at single cells."""

import numpy as np

from riskterrain.compiling import compiled
from riskterrain.engine.kernels import LANES
from riskterrain.engine.segments import Segments
from riskterrain.engine.simd import any_above, larger, largest, load, plus, spread, times, times_plus, total
from riskterrain.grid import Array

_TERMS = 128  # segments that are added in float32; in a longer sum the small terms would be lost


@compiled
def sums_at(values: Array, segments: Segments, offsets: Array, layers: Array, cells: Array, out: Array) -> None:
    """`cells` and the `offsets` of the segments count along `values`."""
    starts, weights = segments.starts, segments.weights
    for point in range(len(out)):
        cell, stop, whole = cells[point], int(starts[layers[point] + 1]), 0.0
        for first in range(starts[layers[point]], stop, _TERMS):
            a = b = spread(0)
            for index in range(first, min(stop, first + _TERMS) - 1, 2):
                one, two = cell + offsets[np.uint64(index)], cell + offsets[np.uint64(index + 1)]
                a = times_plus(load(weights, index * LANES), load(values, one), a)
                b = times_plus(load(weights, (index + 1) * LANES), load(values, two), b)
            whole += total(plus(a, b))
        if (stop - starts[layers[point]]) % 2:
            whole += total(times(load(weights, (stop - 1) * LANES), load(values, cell + offsets[stop - 1])))
        out[point] = whole


@compiled
def maxima_at(
    values: Array, segments: Segments, offsets: Array, layers: Array, cells: Array, tops: Array, out: Array
) -> None:
    """`tops` has the highest density in reach of each cell."""
    starts, _, weights, bounds = segments
    for point in range(len(out)):
        cell, top, best = cells[point], tops[point], spread(0)
        for index in range(np.uint64(starts[layers[point]]), np.uint64(starts[layers[point] + (top > 0)])):
            if any_above(best, spread(bounds[index] * top)):
                break
            best = larger(best, times(load(weights, np.int64(index) * LANES), load(values, cell + offsets[index])))
        out[point] = largest(best)
