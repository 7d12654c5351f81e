"""The compiled loop that reduces a kernel at single cells."""

import numpy as np

from riskterrain.compiling import compiled
from riskterrain.engine.kernels import LANES
from riskterrain.engine.segments import TOP_SIDE, Planes, Segments
from riskterrain.engine.simd import any_above, larger, largest, load, spread, times, times_plus, total
from riskterrain.grid import Array


@compiled
def reduce_at(planes: Planes, segments: Segments, is_sum: bool, layers: Array, cells: Array, out: Array) -> None:
    """`cells` counts from the tile's first cell along the rows of the planes."""
    values, size, width = planes.values, planes.size, planes.width
    starts, places, weights, bounds = segments
    for point in range(len(out)):
        cell, found, whole = planes.first + cells[point], spread(0), 0.0
        top = planes.tops[max(0, cells[point]) // width // TOP_SIDE, max(0, cells[point]) % width // TOP_SIDE]
        for index in range(np.uint64(starts[layers[point]]), np.uint64(starts[layers[point] + 1])):
            at = cell + places[index, 0] * size + places[index, 1] * width + places[index, 2]
            own, density = load(weights, np.int64(index) * LANES), load(values, at)
            if is_sum:
                found = times_plus(own, density, found)
                if not np.int64(index) & 63:  # small terms would be lost in a long sum of float32
                    found, whole = spread(0), whole + total(found)
            elif any_above(found, spread(bounds[index] * top)):
                break
            else:
                found = larger(found, times(own, density))
        out[point] = whole + total(found) if is_sum else largest(found)
