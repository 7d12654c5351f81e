"""Maps on lattices that are a power of two coarser than the cells.

A lattice is a `Grid`, so its nodes lie at the same places in every tile. The compiled loops and the FFT are slow to
import, so a few values are found without them.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from riskterrain.compiling import compiled
from riskterrain.engine.kernels import LANES
from riskterrain.grid import Array, Grid

BLOCK = 4  # cells to the side of a square that has one bound
FEW_CELLS = 16  # a tile up to this size is not worth loading the compiled loops
FEW_NODES = 64
_FFT_COST = 14  # rows of a stamp that take as long as one node of an FFT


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


def stamp_of(kernel: Array, shape: tuple[int, int] | None = None) -> Array:
    """A kernel as what one value adds around it, with zeros up to a shape and to whole vectors."""
    rows, cols = shape or kernel.shape
    stamp = np.zeros((rows, -(-cols // LANES) * LANES), np.float32)
    stamp[: len(kernel), : kernel.shape[1]] = kernel[::-1, ::-1]
    return stamp


def weighted_sums(values: Array, kernel: Array) -> Array:
    """The sum of kernel x values at each place where the whole kernel fits. Few values are stamped one by one."""
    shape = np.subtract(values.shape, kernel.shape) + 1
    if shape.prod() <= FEW_NODES:
        return np.asarray(np.einsum("yxij,ij->yx", sliding_window_view(values, kernel.shape), kernel), np.float32)
    (south, *_, north), (west, *_, east) = (np.flatnonzero(kernel.any(axis=axis))[[0, -1]] for axis in (1, 0))
    values, kernel = (
        values[south : north + shape[0], west : east + shape[1]],
        kernel[south : north + 1, west : east + 1],
    )
    (rows, cols), stamp = kernel.shape, stamp_of(kernel)
    if 5 * np.count_nonzero(values[::5]) * (stamp.size // LANES + 4) < _FFT_COST * values.size:
        from riskterrain.engine.lattice_loops import stamp_all

        # A stamp adds no negative term, so float32 is right to its last digits whatever the range of the values.
        stamp_all(values, stamp, full := np.zeros(np.add(values.shape, stamp.shape), np.float32))
    else:
        import scipy.fft

        flipped = np.ascontiguousarray(kernel[::-1, ::-1], values.dtype)
        size = [scipy.fft.next_fast_len(length, real=True) for length in values.shape]
        spectrum = scipy.fft.rfft2(values, size)
        spectrum *= scipy.fft.fft(scipy.fft.rfft(flipped, size[1]), size[0], axis=0)
        full = scipy.fft.irfft2(spectrum, size, overwrite_x=True)
    return np.maximum(full[rows - 1 : values.shape[0], cols - 1 : values.shape[1]], 0, dtype=np.float32)


def highest_at(values: Array, shifts: Array, shape: tuple[int, int]) -> Array:
    """The highest of the parts of this shape that begin at the shifts, which are rows of (north, east) from 0 up."""
    from riskterrain.engine import lattice_loops

    if (shifts.max(axis=0) + shape > values.shape).any() or shifts.min() < 0:
        raise ValueError("A shift leaves the map.")
    spare = max(0, 4 * LANES - shape[1])
    values = np.ascontiguousarray(np.pad(values, ((0, 0), (0, spare))) if spare else values, np.float32)
    out = np.empty((shape[0], shape[1] + spare), np.float32)
    lattice_loops.highest_at(values, shifts @ (values.shape[1], 1), out)
    return out[:, : shape[1]]


@compiled
def _between(values: Array, rows: Array, cols: Array, out: Array) -> None:
    """Bilinear. Each row of nodes is first read at the columns."""
    west, east, first = cols.astype(np.uint64), (cols % 1).astype(np.float32), int(rows[0])
    lines = np.empty((int(rows[-1]) + 2 - first, len(cols)), np.float32)
    for row in range(len(lines)):
        line = values[first + row]
        for col in range(len(cols)):
            lines[row, col] = line[west[col]] + east[col] * (line[west[col] + np.uint64(1)] - line[west[col]])
    for row in range(len(rows)):
        south, share = int(rows[row]) - first, np.float32(rows[row] % 1)
        low, high, line = lines[south], lines[south + 1], out[row]
        for col in range(len(cols)):
            line[col] = low[col] + share * (high[col] - low[col])


def _places(wanted: Grid, grid: Grid) -> tuple[Array, Array]:
    """The rows and the columns of a grid, in nodes of a lattice."""
    size = wanted.cell / grid.cell
    return (
        (wanted.row + 0.5 + np.arange(wanted.rows)) * size - grid.row - 0.5,
        (wanted.col + 0.5 + np.arange(wanted.cols)) * size - grid.col - 0.5,
    )


def highest_in_blocks(values: Array, grid: Grid, tile: Grid) -> Array:
    """For each block of a tile, a value that `resampled` does not exceed in it."""
    from riskterrain.engine.bound_loops import highest_between

    blocks = tile.coarsened(BLOCK)
    pairs = zip(_places(blocks.refined(BLOCK), grid), _places(tile, grid), strict=True)
    rows, cols = (every.clip(own[0], own[-1]).reshape(-1, BLOCK) for every, own in pairs)
    highest_between(np.ascontiguousarray(values), rows, cols, out := np.empty(blocks.shape, np.float32))
    return out


def resampled(values: Array, grid: Grid, wanted: Grid) -> Array:
    """A map on another lattice, a node or more inside it: bilinear on a finer one, the highest on a coarser one."""
    if wanted.cell == grid.cell:
        return values[wanted.within(grid)]
    if wanted.cell > grid.cell:
        factor = round(wanted.cell / grid.cell)
        part = values[wanted.refined(factor).within(grid)]
        rows = np.maximum.reduce([part[step::factor] for step in range(factor)])
        return np.asarray(np.maximum.reduce([rows[:, step::factor] for step in range(factor)]))
    out = np.empty(wanted.shape, np.float32)
    (_between.plain if wanted.size <= FEW_NODES else _between)(values, *_places(wanted, grid), out)
    return out
