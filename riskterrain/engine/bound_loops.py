"""The compiled loops of the bounds on blocks. `block_bounds.py` lays out their arguments."""

import numpy as np

from riskterrain.compiling import compiled
from riskterrain.engine.blur_loops import aligned, sums_along
from riskterrain.engine.kernels import RUN
from riskterrain.engine.lattices import BLOCK
from riskterrain.engine.simd import any_above, larger, load, spread
from riskterrain.grid import Array


@compiled
def occupied_runs(plane: Array) -> Array:
    """For each run of 64 columns, how many of the rows before each row have any density in it."""
    counts = np.zeros((plane.shape[1] // RUN, len(plane) + 1), np.int32)
    for row in range(len(plane)):
        for run in range(len(counts)):
            at = row * plane.shape[1] + run * RUN
            top = larger(
                larger(load(plane, at), load(plane, at + 16)), larger(load(plane, at + 32), load(plane, at + 48))
            )
            counts[run, row + 1] = counts[run, row] + any_above(top, spread(0))
    return counts


@compiled
def add_block_sums(
    plane: Array, occupied: Array, margin: int, up: Array, across: Array, beside: int, scale: float, out: Array
) -> None:
    """Add the highest sum along the first row of each block and of the next, with `beside` more cells at both ends.

    The blocks begin `margin` cells within the plane. `up` and `across` are weights by distance.
    """
    (rows, cols), width, values = out.shape, plane.shape[1], plane.ravel()
    lines, is_live = aligned((rows + 1) * width), np.zeros((rows + 1, len(occupied)), np.bool_)
    first, last = margin - len(across), margin + BLOCK * cols + len(across) + RUN
    for run in range(first // RUN, min(len(occupied), last // RUN + 1)):
        for row in range(rows + 1):
            middle, to = margin + BLOCK * row, row * width + run * RUN
            is_live[row, run] = occupied[run, middle + len(up)] > occupied[run, middle + 1 - len(up)]
            if is_live[row, run]:
                sums_along(values, middle * width + run * RUN, width, up, lines, to)
            else:
                lines[to : to + RUN] = 0
    sums, tops = np.empty(BLOCK * cols + 2 + RUN, np.float32), np.zeros((2, cols), np.float32)
    for row in range(rows + 1):
        lines[row * width + len(occupied) * RUN : (row + 1) * width] = 0
        for col in range(0, BLOCK * cols + 2 * beside, RUN):
            at = margin + col - beside
            if is_live[row, (at + 1 - len(across)) // RUN : (at + len(across) + RUN - 2) // RUN + 1].any():
                sums_along(lines, row * width + at, 1, across, sums, col)
            else:
                sums[col : col + RUN] = 0
        own, below, later = tops[row & 1], tops[1 - (row & 1)], sums[2 * beside :]
        for col in range(cols):
            own[col] = max(max(sums[4 * col], sums[4 * col + 1]), max(sums[4 * col + 2], sums[4 * col + 3]))
        for col in range(cols if beside else 0):
            own[col] = max(own[col], max(later[4 * col + 2], later[4 * col + 3]))
        if row:
            line = out[row - 1]
            for col in range(cols):
                line[col] += np.float32(scale) * max(own[col], below[col])


@compiled
def highest_between(values: Array, rows: Array, cols: Array, out: Array) -> None:
    """A value that no bilinear reading exceeds in each block. `rows` and `cols` have the places of its cells."""
    west, east, first = cols.astype(np.uint64), (cols % 1).astype(np.float32), int(cols.min())
    line, stop = np.zeros(values.shape[1] + 1, np.float32), min(values.shape[1], int(cols.max()) + 2)
    for row in range(len(out)):
        part, is_live = line[first:stop], False
        part[:] = 0
        for place in rows[row]:
            share, low = np.float32(place % 1), values[int(place), first:stop]
            high = values[int(place) + (share > 0), first:stop]
            for col in range(len(part)):
                value = low[col] + share * (high[col] - low[col])
                part[col] = value if value > part[col] else part[col]
                is_live |= value > 0
        out[row] = 0
        for col in range(out.shape[1] if is_live else 0):
            best = np.float32(0)
            for cell in range(BLOCK):
                at = west[col, cell]
                value = line[at] + east[col, cell] * (line[at + np.uint64(1)] - line[at])
                best = value if value > best else best
            out[row, col] = best


@compiled
def open_layers(bounds: Array, knots: Array, heights: Array, level: float, floors: Array, blocks: Array) -> Array:
    """Whether each layer may have a crossing above the floor of any block. Those `blocks` are set."""
    layers = np.zeros(len(heights), np.bool_)
    for knot in range(len(knots) - 1, -1, -1):
        after = min(knot + 1, len(knots) - 1)
        low, high, found = knots[knot], max(knots[after], knots[knot] + 1), 0
        for row in range(len(floors)):
            for col in range(floors.shape[1]):
                below, above = bounds[knot, row, col], bounds[after, row, col]
                if max(below, above) < level or (heights[high] if after > knot else np.inf) <= floors[row, col]:
                    continue
                for layer in range(low, low if blocks[row, col] and found == high - low else high):
                    share = (heights[layer] - heights[low]) / (heights[high] - heights[low]) if after > knot else 0.0
                    is_above = after == knot or heights[layer + 1] > floors[row, col]
                    if is_above and below + share * (above - below) >= level:
                        found += not layers[layer]
                        layers[layer] = blocks[row, col] = True
    return layers
