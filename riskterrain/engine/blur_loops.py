"""The compiled loops of a sum with a round normal kernel, which on a small window are quicker than an FFT."""

import numpy as np

from riskterrain.compiling import compiled
from riskterrain.engine.kernels import LANES, RUN
from riskterrain.engine.simd import load, plus, spread, store, times, times_plus
from riskterrain.grid import Array

_TERMS = 64  # terms of a product that are added in a row; round-off grows with their number


@compiled
def sums_along(values: Array, at: int, stride: int, axis: Array, out: Array, to: int) -> None:
    """64 sums along one axis. The smallest terms come first, which keeps round-off small."""
    a = b = c = d = spread(0)
    for step in range(len(axis) - 1, 0, -1):
        weight, low, high = spread(axis[step]), at - step * stride, at + step * stride
        a = times_plus(weight, plus(load(values, low), load(values, high)), a)
        b = times_plus(weight, plus(load(values, low + 16), load(values, high + 16)), b)
        c = times_plus(weight, plus(load(values, low + 32), load(values, high + 32)), c)
        d = times_plus(weight, plus(load(values, low + 48), load(values, high + 48)), d)
    weight = spread(axis[0])
    store(out, to, times_plus(weight, load(values, at), a))
    store(out, to + 16, times_plus(weight, load(values, at + 16), b))
    store(out, to + 32, times_plus(weight, load(values, at + 32), c))
    store(out, to + 48, times_plus(weight, load(values, at + 48), d))


@compiled
def aligned(size: int) -> Array:
    """Room for `size` values that begins at a whole cache line, from where vectors are loaded twice as fast."""
    room = np.empty(size + LANES, np.float32)
    return room[-(room.ctypes.data // 4) % LANES :]


@compiled
def _blur(
    values: Array, starts: Array, width: int, scales: Array, axis: Array, rows: int, cols: int, out: Array
) -> None:
    """The sum over a window of several planes, each times its scale. `starts` has the window's first cell in each.

    `axis` has the kernel's weights at distances 0, 1 ... The rows of `out` are filled up to whole runs of 64.
    """
    radius = len(axis) - 1
    stride = -(-(cols + 2 * radius) // RUN) * RUN + RUN + LANES
    strip, lines = aligned((rows + 2 * radius) * RUN), aligned(rows * stride)
    for col in range(0, cols + 2 * radius, RUN):
        for row in range(rows + 2 * radius):
            for east in range(0, RUN, LANES):
                at = (row - radius) * width + col - radius + east
                mixed = times(spread(scales[0]), load(values, starts[0] + at))
                for plane in range(1, len(starts)):
                    mixed = times_plus(spread(scales[plane]), load(values, starts[plane] + at), mixed)
                store(strip, row * RUN + east, mixed)
        for row in range(rows):
            sums_along(strip, (row + radius) * RUN, RUN, axis, lines, row * stride + col)
    for row in range(rows):
        lines[row * stride + cols + 2 * radius : (row + 1) * stride] = 0
        for col in range(0, cols, RUN):
            sums_along(lines, row * stride + radius + col, 1, axis, out, row * out.shape[1] + col)


@compiled
def _with_corners(wider: Array, rows: int, cols: int, out: Array) -> None:
    """The highest of each cell's centre and corners. `wider` begins a cell farther south and west."""
    corners = np.empty((2, cols + 1), np.float32)
    for row in range(rows + 1):
        low, high, own, last = wider[row], wider[row + 1], corners[row & 1], corners[1 - (row & 1)]
        for col in range(cols + 1):
            own[col] = np.float32(0.25) * ((low[col] + high[col]) + (low[col + 1] + high[col + 1]))
        if row:
            line = out[row - 1]
            for col in range(cols):
                line[col] = max(max(max(own[col], own[col + 1]), max(last[col], last[col + 1])), low[col + 1])


@compiled
def blur_layers(
    values: Array,
    starts: Array,
    width: int,
    scales: Array,
    axes: Array,
    radii: Array,
    narrow: int,
    rows: int,
    cols: int,
    out: Array,
) -> None:
    """A layer of `out` for each row of `scales` and of `axes`. In the first `narrow`, a cell's corners count too."""
    wider = np.zeros((rows + 2 if narrow else 0, out.shape[2] + RUN), np.float32)
    for layer in range(len(radii)):
        axis = axes[layer, : radii[layer] + 1]
        if layer < narrow:
            _blur(values, starts - width - 1, width, scales[layer], axis, rows + 2, cols + 2, wider)
            _with_corners(wider, rows, cols, out[layer])
        else:
            _blur(values, starts, width, scales[layer], axis, rows, cols, out[layer])


@compiled
def product(left: Array, right: Array, start: int, width: int, rows: int, inner: int, cols: int, out: Array) -> None:
    """A matrix product, six rows at a time. `right` is flat, begins at `start` and has rows of this `width`.

    BLAS would start threads of its own, which wait for each other when several tiles are under way.
    """
    flat, across, step = left.ravel(), np.uint64(left.shape[1]), out.shape[1]
    for col in range(0, cols, LANES):
        for row in range(0, rows, 6):
            for first in range(0, inner, _TERMS):
                a = b = c = d = e = f = spread(0)
                for k in range(first, min(inner, first + _TERMS)):
                    line, one = load(right, start + k * width + col), np.uint64(row * left.shape[1] + k)
                    two, three, four = one + across, one + across + across, one + across + across + across
                    a, b = times_plus(spread(flat[one]), line, a), times_plus(spread(flat[two]), line, b)
                    c, d = times_plus(spread(flat[three]), line, c), times_plus(spread(flat[four]), line, d)
                    e = times_plus(spread(flat[four + across]), line, e)
                    f = times_plus(spread(flat[four + across + across]), line, f)
                for index, values in enumerate((a, b, c, d, e, f)):
                    if row + index < len(out):
                        at = (row + index) * step + col
                        store(out, at, plus(values, load(out, at)) if first else values)


@compiled
def wave_layers(
    spectra: Array,
    scales: Array,
    gains: Array,
    counts: Array,
    waves: Array,
    columns: Array,
    rows: int,
    cols: int,
    out: Array,
) -> None:
    """A layer of `out` for each row of `scales` and of `gains`, from the first `counts` waves of each spectrum."""
    mixed = np.zeros(spectra.shape[1:], np.float32)
    half = np.empty((len(mixed), -(-cols // LANES) * LANES), np.float32)
    for layer in range(len(counts)):
        count, gain = counts[layer], gains[layer]
        for row in range(count):
            line = mixed[row]
            line[:count] = 0
            for plane in range(len(spectra)):
                own, factor = spectra[plane, row], scales[layer, plane] * gain[row]
                for col in range(count):
                    line[col] += factor * gain[col] * own[col]
        product(mixed, waves.ravel(), 0, waves.shape[1], count, count, cols, half)
        product(columns, half.ravel(), 0, half.shape[1], rows, count, cols, out[layer])
