"""The compiled loops of the exact maximum. `maximum.py` lays out their arguments.

Both visit offsets in falling order of weight and stop when no value in reach could raise any lane.
"""

import numpy as np

from riskterrain.compiling import compiled
from riskterrain.engine.kernels import LANES, RUN
from riskterrain.engine.simd import any_above, larger, largest, load, smaller, spread, store, times
from riskterrain.grid import Array

BLOCK_ROWS = 4  # rows that the general loop takes at once
GROUP_SIDE = 4  # the general loop takes offsets in squares of this side
GROUP = GROUP_SIDE**2


@compiled
def _find_rises(values: Array, row: int, reach: int, steps: Array, rises: Array, counts: Array) -> None:
    """For each 16 columns, list the distances from `row` at which a larger value turns up.

    Weights fall with distance, so no other row can give a maximum, in any layer.
    """
    width, depth = values.shape[1], steps.shape[1]
    for chunk in range(width // LANES):
        start, count, best = row * width + chunk * LANES, 0, spread(0)
        for step in range(reach + 1):
            found = larger(load(values, start - step * width), load(values, start + step * width))
            if any_above(found, best):
                best = larger(best, found)
                steps[chunk, count] = step
                store(rises, (chunk * depth + count) * LANES, best)
                count += 1
        counts[chunk] = count


@compiled
def _along_row(line: Array, start: int, axis: Array, radius: int, result: Array, column: int) -> None:
    top = spread(0)
    for at in range((start - radius) // LANES * LANES, start + RUN + radius, LANES):
        top = larger(top, load(line, at))
    bound = largest(top)
    a, b = load(line, start), load(line, start + 16)
    c, d = load(line, start + 32), load(line, start + 48)
    for step in range(1, radius + 1):
        if step & 3 == 1 and not any_above(spread(bound * axis[step]), smaller(smaller(a, b), smaller(c, d))):
            break
        weight, west, east = spread(axis[step]), start - step, start + step
        a = larger(a, times(weight, larger(load(line, west), load(line, east))))
        b = larger(b, times(weight, larger(load(line, west + 16), load(line, east + 16))))
        c = larger(c, times(weight, larger(load(line, west + 32), load(line, east + 32))))
        d = larger(d, times(weight, larger(load(line, west + 48), load(line, east + 48))))
    store(result, column, a)
    store(result, column + 16, b)
    store(result, column + 32, c)
    store(result, column + 48, d)


@compiled
def _emit(source: Array, scale: float, keep: bool, target: Array) -> None:
    if keep:
        for column in range(len(target)):
            value = source[column] * scale
            target[column] = value if value > target[column] else target[column]
    else:
        for column in range(len(target)):
            target[column] = source[column] * scale


@compiled
def separable(
    values: Array, margin: int, axes: Array, radii: Array, scales: Array, first: int, last: int, keep: bool, out: Array
) -> None:
    """Rows `first` to `last` of all layers. `axes[layer]` holds the weights at distances 0, 1 ..."""
    width, cols, reach = values.shape[1], out.shape[2], radii.max()
    chunks, depth = width // LANES, reach + 1
    steps, counts = np.empty((chunks, depth), np.int32), np.empty(chunks, np.int32)
    rises = np.empty(chunks * depth * LANES, np.float32)
    line, result = np.empty(width, np.float32), np.empty(width, np.float32)
    for row in range(first, last):
        _find_rises(values, row + margin, reach, steps, rises, counts)
        for layer in range(len(radii)):
            axis, radius = axes[layer], radii[layer]
            for chunk in range(chunks):
                best = spread(0)
                for index in range(counts[chunk]):
                    step = steps[chunk, index]
                    if step > radius:
                        break
                    best = larger(best, times(spread(axis[step]), load(rises, (chunk * depth + index) * LANES)))
                store(line, chunk * LANES, best)
            for column in range(0, cols, RUN):
                _along_row(line, margin + column, axis, radius, result, column)
            _emit(result, scales[layer], keep, out[layer, row])


@compiled
def general(
    values: Array,
    nearby: Array,
    margin: int,
    offsets: Array,
    weights: Array,
    bounds: Array,
    loose: int,
    scale: float,
    keep: bool,
    out: Array,
) -> None:
    """One layer of any kernel, given as groups of 16 flat offsets in falling order of `bounds`.

    The first `loose` groups hold the largest weights wherever they are. Each later one is a square, and
    `nearby` at its first offset is the largest value that it can meet in a block.
    """
    width, (rows, cols), top = values.shape[1], out.shape, nearby.max()
    near, result = nearby.ravel(), np.empty((BLOCK_ROWS, width), np.float32)
    for row in range(0, rows, BLOCK_ROWS):
        for column in range(0, cols, LANES):
            origin = (row + margin) * width + margin + column
            a = b = c = d = least = spread(0)
            for group in range(len(bounds)):
                if not any_above(spread(bounds[group] * top), least):
                    break
                if group >= loose and not any_above(spread(bounds[group] * near[origin + offsets[group, 0]]), least):
                    continue
                for index in range(GROUP):
                    weight, at = spread(weights[group, index]), origin + offsets[group, index]
                    a = larger(a, times(weight, load(values, at)))
                    b = larger(b, times(weight, load(values, at + width)))
                    c = larger(c, times(weight, load(values, at + 2 * width)))
                    d = larger(d, times(weight, load(values, at + 3 * width)))
                least = smaller(smaller(a, b), smaller(c, d))
            store(result, column, a)
            store(result, column + width, b)
            store(result, column + 2 * width, c)
            store(result, column + 3 * width, d)
        for step in range(min(BLOCK_ROWS, rows - row)):
            _emit(result[step], scale, keep, out[row + step])
