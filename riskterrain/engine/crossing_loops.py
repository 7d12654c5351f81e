"""The compiled loops that find where a field crosses a level. `crossings.cu` has their twins for the GPU."""

import numpy as np

from riskterrain.compiling import compiled
from riskterrain.engine.crossing_tables import Mixture, Steps
from riskterrain.engine.kernels import LANES
from riskterrain.engine.segments import CLASS_BITS, TOP_SIDE, Planes, Segments, Stamps
from riskterrain.engine.simd import any_above, larger, largest, load, reached, smaller, spread, store, times, times_plus
from riskterrain.grid import Array


@compiled
def _stamp(planes: Planes, stamps: Stamps, level: float, south: int, counts: Array) -> None:
    """Raise `counts` to the stamps of all sources. It has the rows from `south` on, with two reaches to each side."""
    values, boxes, table, reach, width = planes.values, stamps.boxes, stamps.counts, stamps.reach, counts.shape[1]
    ratios = np.empty(width - 2 * reach - LANES, np.float32)
    classes, sources = ratios.view(np.int32), np.empty(len(ratios), np.int64)
    for target in range(len(boxes)):
        for row in range(-reach, len(counts) + reach):
            start = planes.first + target * planes.size + (south + row) * planes.width - reach
            line = values[start : start + len(ratios)]
            for col in range(len(ratios)):
                ratios[col] = line[col] * np.float32(1 / level)
            listed = 0
            for col in range(len(ratios)):
                sources[np.uint64(listed)] = col
                listed += (classes[col] >> CLASS_BITS) >= stamps.lowest
            for col in sources[:listed]:
                found = min((classes[col] >> CLASS_BITS) - stamps.lowest, boxes.shape[1] - 1)
                source, north, cols = boxes[target, found, 0], row + boxes[target, found, 1], boxes[target, found, 4]
                for step in range(max(0, -north), min(boxes[target, found, 3], len(counts) - north)):
                    at = (north + step) * width + reach + col + boxes[target, found, 2]
                    for east in range(0, cols, LANES):
                        store(
                            counts, at + east, larger(load(counts, at + east), load(table, source + step * cols + east))
                        )


@compiled
def cross_maximum(
    planes: Planes,
    stamps: Stamps,
    segments: Segments,
    offsets: Array,
    steps: Steps,
    level: float,
    south: int,
    out: Array,
) -> None:
    """The rows from `south` on. Each cell is searched downwards from the first layer that no stamp forbids.

    `offsets` has the place of each segment in the planes.
    """
    values, width, reach = planes.values, planes.width, stamps.reach
    starts, _, weights, bounds = segments
    counts = np.zeros((len(out), out.shape[1] + 4 * reach + LANES), np.float32)
    _stamp(planes, stamps, level, south, counts)
    for row in range(len(out)):
        for col in range(out.shape[1]):
            out[row, col] = steps.bases[0]
            count = int(counts[row, 2 * reach + col])
            if not count:
                continue
            cell, above = planes.first + (south + row) * width + col, 0.0
            top = planes.tops[(south + row) // TOP_SIDE, col // TOP_SIDE]
            for layer in range(min(count, len(starts) - 2), -1, -1):
                best, last = spread(0), np.uint64(starts[layer + 1] - 1)
                for first in range(np.int64(starts[layer]), np.int64(starts[layer + 1]), 4):
                    if any_above(best, spread(bounds[np.uint64(first)] * top)):
                        break
                    for step in range(4):
                        index = min(np.uint64(first + step), last)
                        best = larger(
                            best, times(load(weights, np.int64(index) * LANES), load(values, cell + offsets[index]))
                        )
                value = largest(best)
                if value >= level:
                    out[row, col] = steps.bases[layer + 1] + steps.rises[layer + 1] * (value - level) / (value - above)
                    break
                above = value


@compiled
def _count_reached(maps: Array, mixture: Mixture, level: float, rows: int, cols: int, counts: Array) -> None:
    """For each cell whose count is 0, the number of layers up to the last that reaches the level."""
    starts, terms, weights, excess, caps = mixture
    size, width, limit = maps.shape[1] * maps.shape[2], maps.shape[2], spread(level)
    for row in range(rows):
        for at in range(row * width, row * width + cols, 4 * LANES):
            a, b = load(counts, at), load(counts, at + LANES)
            c, d = load(counts, at + 2 * LANES), load(counts, at + 3 * LANES)
            for layer in range(len(caps) - 1, -1, -1):
                if not any_above(spread(1), smaller(smaller(a, b), smaller(c, d))):
                    break
                for moment in range(excess.shape[1] if caps[layer] >= level else 0):
                    p = q = r = s = spread(excess[layer, moment])
                    line = layer * excess.shape[1] + moment
                    for term in range(np.uint64(starts[line]), np.uint64(starts[line + 1])):
                        weight, own = spread(weights[term]), at + terms[term] * size
                        p = times_plus(weight, load(maps, own), p)
                        q = times_plus(weight, load(maps, own + LANES), q)
                        r = times_plus(weight, load(maps, own + 2 * LANES), r)
                        s = times_plus(weight, load(maps, own + 3 * LANES), s)
                    mark = spread(layer + 1)
                    a, b = larger(a, reached(p, limit, mark)), larger(b, reached(q, limit, mark))
                    c, d = larger(c, reached(r, limit, mark)), larger(d, reached(s, limit, mark))
            store(counts, at, a)
            store(counts, at + LANES, b)
            store(counts, at + 2 * LANES, c)
            store(counts, at + 3 * LANES, d)


@compiled
def cross_sum(maps: Array, mixture: Mixture, steps: Steps, level: float, side: int, wanted: Array, out: Array) -> None:
    """A `wanted` cell has the highest value of the square of this `side` that begins at it in the maps."""
    starts, terms, weights, excess, caps = mixture
    (rows, cols), flat, counts = out.shape, maps.ravel(), np.ones(maps.shape[1:], np.float32)
    size, width, pair = counts.size, maps.shape[2], np.empty(2)
    for row in range(rows + side - 1):
        for col in range(cols + side - 1):
            counts[row, col] = side == 1 and not wanted[row, col]
    _count_reached(maps, mixture, level, rows + side - 1, cols + side - 1, counts)
    for row in range(rows):
        for col in range(cols):
            if not wanted[row, col]:
                out[row, col] = steps.bases[0]
                continue
            count = int(counts[row, col])
            for near in range(1, side * side):
                count = max(count, int(counts[row + near // side, col + near % side]))
            out[row, col] = steps.bases[count]
            if not steps.rises[count]:
                continue
            for layer in range(count - 1, count + 1):
                best = 0.0
                for line in range(layer * excess.shape[1], (layer + 1) * excess.shape[1] * (layer < len(caps))):
                    for north in range(row, row + side):
                        for east in range(col, col + side):
                            value = np.float64(excess[layer, line - layer * excess.shape[1]])
                            for term in range(np.uint64(starts[line]), np.uint64(starts[line + 1])):
                                value += weights[term] * flat[np.uint64(terms[term] * size + north * width + east)]
                            best = max(best, min(value, caps[layer]))
                pair[layer + 1 - count] = best if layer < len(caps) else level
            share = (pair[0] - level) / (pair[0] - pair[1]) if pair[1] < min(level, pair[0]) else 1.0
            out[row, col] += steps.rises[count] * max(0.0, share)


@compiled
def mix_layer(maps: Array, mixture: Mixture, layer: int, out: Array) -> None:
    """`out` has the shape of a map."""
    starts, terms, weights, excess, caps = mixture
    for at in range(0, out.size, LANES):
        best = spread(0)
        for moment in range(excess.shape[1]):
            value, line = spread(excess[layer, moment]), layer * excess.shape[1] + moment
            for term in range(np.uint64(starts[line]), np.uint64(starts[line + 1])):
                value = times_plus(spread(weights[term]), load(maps, at + terms[term] * out.size), value)
            best = larger(best, value)
        store(out, at, smaller(best, spread(caps[layer])))
