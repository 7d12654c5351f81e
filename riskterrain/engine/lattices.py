"""Maps on lattices that are a power of two coarser than the cells, and the compiled loops that work on them.

A lattice is a `Grid`, so its nodes lie at the same places in every tile.
"""

import numpy as np
import scipy.fft

from riskterrain.compiling import compiled
from riskterrain.engine.simd import LANES, larger, load, spread, store
from riskterrain.grid import Array, Grid

_FFT_COST = 40  # multiplications of the direct method that take as long as one node of an FFT


def add_part(out: Array, wanted: Grid, values: Array, grid: Grid, factor: float, beyond: float = 0.0) -> None:
    """Add a multiple of a map to one on the grid `wanted`. Where the map ends, its value is `beyond`."""
    if beyond:
        out += beyond * factor
        values = values - beyond
    if factor and (part := grid.overlap(wanted)).size:
        out[part.within(wanted)] += values[part.within(grid)] * out.dtype.type(factor)


def halved(values: Array, grid: Grid) -> Array:
    """On `grid.coarsened(2)`. The weights 1, 3, 3, 1 keep the sum and the centre of any feature."""
    wider = grid.coarsened(2).refined(2).grown(1)
    padded = np.zeros(wider.shape, np.float32)
    padded[grid.within(wider)] = values
    rows = padded[:-3:2] + padded[3::2] + 3 * (padded[1:-2:2] + padded[2:-1:2])
    return np.asarray((rows[:, :-3:2] + rows[:, 3::2] + 3 * (rows[:, 1:-2:2] + rows[:, 2:-1:2])) / 64)


@compiled
def _stamp(values: Array, flipped: Array, out: Array) -> None:
    rows, cols = flipped.shape
    for row in range(values.shape[0]):
        for col in range(values.shape[1]):
            if values[row, col]:
                value = values[row, col]
                for north in range(rows):
                    line, weights = out[row + north, col:], flipped[north]
                    for east in range(cols):
                        line[east] += value * weights[east]


def weighted_sums(values: Array, kernel: Array) -> Array:
    """The sum of kernel x values at each place where the whole kernel fits. Few values are stamped one by one."""
    shape = np.subtract(values.shape, kernel.shape) + 1
    (south, *_, north), (west, *_, east) = (np.flatnonzero(kernel.any(axis=axis))[[0, -1]] for axis in (1, 0))
    values, kernel = (
        values[south : north + shape[0], west : east + shape[1]],
        kernel[south : north + 1, west : east + 1],
    )
    (rows, cols), flipped = kernel.shape, np.ascontiguousarray(kernel[::-1, ::-1], values.dtype)
    if 5 * np.count_nonzero(values[::5]) * (kernel.size + 12 * rows) < _FFT_COST * values.size:
        full = np.zeros((values.shape[0] + rows, values.shape[1] + cols), values.dtype)
        _stamp(values, flipped, full)
    else:
        size = [scipy.fft.next_fast_len(length, real=True) for length in values.shape]
        spectrum = scipy.fft.rfft2(values, size)
        spectrum *= scipy.fft.fft(scipy.fft.rfft(flipped, size[1]), size[0], axis=0)
        full = scipy.fft.irfft2(spectrum, size, overwrite_x=True)
    return np.maximum(full[rows - 1 : values.shape[0], cols - 1 : values.shape[1]], 0, dtype=np.float32)


@compiled
def _highest_at(values: Array, offsets: Array, out: Array) -> None:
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


def highest_at(values: Array, shifts: Array, shape: tuple[int, int]) -> Array:
    """The highest of the parts of this shape that begin at the shifts, which are rows of (north, east) from 0 up."""
    if (shifts.max(axis=0) + shape > values.shape).any() or shifts.min() < 0:
        raise ValueError("A shift leaves the map.")
    spare = max(0, 4 * LANES - shape[1])
    values = np.ascontiguousarray(np.pad(values, ((0, 0), (0, spare))) if spare else values, np.float32)
    _highest_at(values, shifts @ (values.shape[1], 1), out := np.empty((shape[0], shape[1] + spare), np.float32))
    return out[:, : shape[1]]


@compiled
def _between(values: Array, rows: Array, cols: Array, out: Array) -> None:
    west, east = cols.astype(np.int64), (cols % 1).astype(np.float32)
    line = np.empty(values.shape[1], np.float32)
    for row in range(len(rows)):
        south, north, share = values[int(rows[row])], values[int(rows[row]) + 1], np.float32(rows[row] % 1)
        for col in range(len(line)):
            line[col] = south[col] + share * (north[col] - south[col])
        for col in range(len(cols)):
            out[row, col] = line[west[col]] + east[col] * (line[west[col] + 1] - line[west[col]])


def resampled(values: Array, grid: Grid, wanted: Grid) -> Array:
    """On a lattice that lies a node or more inside: bilinear on a finer one, and the highest on a coarser one."""
    if wanted.cell >= grid.cell:
        factor = round(wanted.cell / grid.cell)
        part = values[wanted.refined(factor).within(grid)]
        rows = np.maximum.reduce([part[step::factor] for step in range(factor)])
        return np.asarray(np.maximum.reduce([rows[:, step::factor] for step in range(factor)]))
    out = np.empty(wanted.shape, np.float32)
    _between(values, (wanted.y - grid.y[0]) / grid.cell, (wanted.x - grid.x[0]) / grid.cell, out)
    return out
