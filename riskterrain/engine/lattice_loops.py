"""The compiled loops that work on lattices. `lattices.py` lays out their arguments."""

import numpy as np

from riskterrain.compiling import compiled
from riskterrain.engine.kernels import LANES
from riskterrain.engine.simd import larger, load, spread, store, times_plus
from riskterrain.grid import Array


@compiled
def stamp_all(values: Array, stamp: Array, out: Array) -> None:
    width, cols = out.shape[1], stamp.shape[1]
    for row in range(values.shape[0]):
        for col in range(values.shape[1]):
            if values[row, col]:
                value = spread(values[row, col])
                for east in range(0, cols, LANES):
                    for north in range(len(stamp)):
                        at = (row + north) * width + col + east
                        store(out, at, times_plus(value, load(stamp, north * cols + east), load(out, at)))


@compiled
def highest_at(values: Array, offsets: Array, out: Array) -> None:
    width, cols = values.shape[1], out.shape[1]
    for row in range(len(out)):
        for start in range(0, cols, 4 * LANES):
            col = min(start, cols - 4 * LANES)  # the last columns overlap those before them
            a = b = c = d = spread(-np.inf)
            for offset in offsets:
                at = row * width + col + offset
                a, b = larger(a, load(values, at)), larger(b, load(values, at + LANES))
                c, d = larger(c, load(values, at + 2 * LANES)), larger(d, load(values, at + 3 * LANES))
            store(out, row * cols + col, a)
            store(out, row * cols + col + LANES, b)
            store(out, row * cols + col + 2 * LANES, c)
            store(out, row * cols + col + 3 * LANES, d)
