"""Values that a field at rate 1 does not exceed anywhere in a block of 4 x 4 cells, at each of the knots.

They take a small part of the time of the field. Between two knots, the straight line is such a bound too.
"""

from collections.abc import Mapping

import numpy as np

from riskterrain.engine.kernels import LANES, RUN, Kernel, Stack
from riskterrain.engine.knots import at_knots, knots_of, raised
from riskterrain.engine.lattices import BLOCK
from riskterrain.engine.reducer import MAXIMA, Reducer
from riskterrain.grid import Array, Grid, pool
from riskterrain.parallel import each

_ROUND_OFF = 1e-4  # of a value in float32
_FFT_ROUND_OFF = 2e-6  # of a layer's scale times the highest density


def _on(values: Array, grid: Grid, wanted: Grid) -> Array:
    """A map on the grid `wanted`, with zeros where it ends. No kernel of the tile reaches that far."""
    out, part = np.zeros(wanted.shape, np.float32), grid.overlap(wanted)
    out[part.within(wanted)] = values[part.within(grid)]
    return out


def _for_blocks(stack: Stack) -> Stack:
    """The highest weight between any cell of one block and any cell of another."""

    def layer(kernel: Kernel, scale: float) -> tuple[Kernel, float]:
        weights, radius = kernel.weights, (kernel.radius + BLOCK - 1) // BLOCK
        weights = np.pad(weights, BLOCK * radius + BLOCK - 1 - kernel.radius)
        for axis in range(weights.ndim):
            places = BLOCK * np.arange(2 * radius + 1)
            weights = np.max([weights.take(places + step, axis) for step in range(2 * BLOCK - 1)], axis=0)
        peak = float(weights.max()) or 1.0
        return Kernel(np.maximum(weights / peak, 1e-12).astype(np.float32)), scale * peak ** (3 - weights.ndim)

    if "blocks" not in stack.prepared:
        stack.prepared["blocks"] = Stack.of(map(layer, stack.kernels, stack.scales))
    found: Stack = stack.prepared["blocks"]
    return found


def _of_maximum(reducer: Reducer, measure: str, out: Array) -> None:
    device, grid, heights = reducer.device, reducer.site.grid, reducer.cube.heights
    found, blocks = device.xp.asarray(out), reducer.tile.coarsened(BLOCK)
    for target, values in reducer.present(measure, reducer.exposure.peak).items():
        stack = _for_blocks(at_knots(reducer.cube.stacks[measure][target], heights))
        peaks = _on(pool(values, grid, BLOCK, np.maximum, 0), grid.coarsened(BLOCK), blocks.grown(stack.radius))
        device.maximum(device.xp.asarray(peaks), stack.radius, device.threads)(stack.kernels, stack.scales, found, True)
    out[:] = device.to_host(found)
    if reducer.cube.deep and out.any():
        np.maximum(out, raised(reducer.site.highest(reducer.on_slopes(measure), reducer.tile, BLOCK), heights), out=out)


def _between_rows(kernel: Kernel, corners: bool, sign: int = 1) -> Array:
    """Weights by distance, for the first row of each block, such that the line to the next block passes above all.

    With a `sign` of -1 they are those for minus the kernel, and so give a bound from below.
    """
    if (key := ("rows", corners, sign)) not in kernel.prepared:
        axis = sign * np.pad(kernel.weights, BLOCK + 1)
        shifted = {row: np.roll(axis, row) for row in range(-1, BLOCK + 1)}
        rows: dict[float, Array] = {row: shifted[row] for row in range(BLOCK)}
        rows |= {row + 0.5: (shifted[row] + shifted[row + 1]) / 2 for row in range(-1, BLOCK) if corners}
        more = np.zeros_like(axis)
        for row, weights in rows.items():
            share = max(0, row / BLOCK)
            lack = weights - (1 - share) * axis - share * shifted[BLOCK]
            more = np.maximum.reduce([more, lack, np.roll(lack, -BLOCK) * (share > 0)])
        half = (axis + np.maximum(more, more[::-1]))[len(axis) // 2 :]
        kernel.prepared[key] = half[: np.flatnonzero(half).max(initial=0) + 1].astype(np.float32)
    found: Array = kernel.prepared[key]
    return found


def _add_directly(
    reducer: Reducer, means: Mapping[str, Array], stacks: list[Stack], narrow: int, out: Array, sign: int = 1
) -> None:
    """Add the bounds of a sum of round normals, for the last layers of the stacks, as many as `out` has."""
    from riskterrain.engine.bound_loops import add_block_sums, occupied_runs

    cells, margin = reducer.tile.coarsened(BLOCK).refined(BLOCK), -(-(reducer.halo + BLOCK + 2) // LANES) * LANES
    # An odd number of vectors in a row keeps the rows from competing for the same lines of the cache.
    width = -(-(cells.cols + 2 * margin) // RUN) * RUN + RUN + LANES
    frame = Grid(cells.crs, cells.cell, cells.row - margin, cells.col - margin, cells.rows + 2 * margin, width)
    planes = [_on(values, reducer.site.grid, frame) for values in means.values()]
    occupied = list(map(occupied_runs, planes))

    def work(back: int) -> None:
        for plane, runs, stack in zip(planes, occupied, stacks, strict=True):
            kernel, corners = stack.kernels[back], len(out) + back < narrow
            axes = _between_rows(kernel, corners, sign), kernel.weights[kernel.radius :].astype(np.float32)
            add_block_sums(plane, runs, margin, *axes, int(corners), stack.scales[back], out[back])

    each(work, range(-1, -1 - len(out), -1), reducer.device.threads)


def _add_by_fft(reducer: Reducer, measure: str, number: int, stacks: list[Stack], narrow: int, out: Array) -> None:
    from scipy.ndimage import maximum_filter

    means, device, tile = reducer.moments(measure)[number][0], reducer.device, reducer.tile
    fields = device.xp.empty((len(out), *tile.grown(1).shape), np.float32)
    reducer.convolver(measure, number, False)(dict(zip(means, stacks, strict=True)), range(len(out)), 1.0, fields)
    tops = sum(stack.scales * float(values.max()) for stack, values in zip(stacks, means.values(), strict=True))
    for knot, (field, top) in enumerate(zip(device.to_host(fields), np.asarray(tops), strict=True)):
        field = maximum_filter(field, 3) if knot < narrow else field
        out[knot] += pool(field[1:-1, 1:-1], tile, BLOCK, np.maximum, 0) + np.float32(_FFT_ROUND_OFF * top)


def _add_sum(reducer: Reducer, measure: str, number: int, precise: bool, out: Array) -> None:
    means, heights = reducer.moments(measure)[number][0], reducer.cube.heights
    if measure in reducer.cube.stacks:
        stacks = [at_knots(reducer.cube.stacks[measure][target], heights) for target in means]
        # A cell of a narrow layer has the values of its corners too, and so must the knots on both sides.
        narrow = int(np.searchsorted(knots_of(heights), reducer.narrow(measure) - 1)) + bool(reducer.narrow(measure))
        if reducer.device.name == "cpu" and all(stack.separable for stack in stacks):
            _add_directly(reducer, means, stacks, narrow, out)
        else:
            _add_by_fft(reducer, measure, number, stacks, narrow, out)
    if bundles := reducer.bundles(measure, number, precise):
        bundles.add_block_bounds(out)


def block_bounds(reducer: Reducer, measure: str, level: float) -> Array:
    """As (knots, rows, columns) over `reducer.tile.coarsened(BLOCK)`. The cells must not be coarse ones.

    `level` is the value that will be looked for.
    """
    if measure not in reducer.block_bounds:
        out = np.zeros((len(knots_of(reducer.cube.heights)), *reducer.tile.coarsened(BLOCK).shape), np.float32)
        if measure in MAXIMA:
            _of_maximum(reducer, measure, out)
        for number in () if measure in MAXIMA else range(len(reducer.moments(measure))):
            own = np.zeros_like(out) if number else out
            _add_sum(reducer, measure, number, reducer.needs_double(measure, level), own)
            out = np.maximum(out, own, out=out) if number else out
        out *= np.float32(1 + _ROUND_OFF)
        reducer.block_bounds[measure] = out
    return reducer.block_bounds[measure]


def least_at_the_top(reducer: Reducer, measure: str) -> Array:
    """For each block, a value that a sum of round normals has at least in its top layer. All else only adds to it."""
    out = np.zeros((1, *reducer.tile.coarsened(BLOCK).shape), np.float32)
    for means, _ in reducer.moments(measure)[:1]:
        _add_directly(reducer, means, [reducer.cube.stacks[measure][target] for target in means], 0, out, -1)
    return np.asarray(out[0] * np.float32(_ROUND_OFF - 1))
