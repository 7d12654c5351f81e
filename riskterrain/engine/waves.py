"""The wide layers of a sum over a window, from the few waves that a round normal kernel leaves alive.

The density is projected once onto the cosines and sines of the window with its surroundings. A layer is then two small
matrix products. The waves that are dropped can move it by at most `ERROR` times its scale times the highest density.
"""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from riskterrain.engine.kernels import LANES, Kernel
from riskterrain.grid import Array

WIDE = 30  # cells of a kernel's radius from which this is quicker than summing directly
ERROR = 2e-5  # nearly all for round-off: each of four products adds up to 70 terms in a row, in float32
_DROPPED = 5e-7  # on each axis: the sum of all that the dropped waves would add to or take from the weights
_ROWS = 6  # of a product that are computed at once


def _up(count: int, step: int) -> int:
    return -(-count // step) * step


@lru_cache(maxsize=128)
def _waves(period: int, first: int, count: int) -> tuple[Array, Array]:
    """Orthonormal waves as rows, the slowest first, at `count` places from `first` on; and the same as columns."""
    number, places = np.arange(_up(period, _ROWS * LANES))[:, None], first + np.arange(_up(count, _ROWS * LANES))
    waves = np.cos(2 * np.pi * ((number + 1) // 2 * places % period) / period - np.pi / 2 * (number > 0) * (number % 2))
    waves *= np.sqrt((1 + (number > 0)) / period) * (places < first + count) * (number < period)
    return waves.astype(np.float32), np.ascontiguousarray(waves.T, np.float32)


def _gains(kernel: Kernel, period: int) -> Array:
    """The factor on each wave, up to the last that is needed."""
    if ("gains", period) not in kernel.prepared:
        wrapped = np.roll(np.pad(kernel.weights, (0, period - len(kernel.weights))), -kernel.radius)
        spectrum = np.fft.rfft(wrapped).real
        rests = np.fft.irfft(np.triu(np.tile(spectrum, (len(spectrum), 1)), 1), period)
        last = int(np.argmax(np.abs(rests).sum(axis=1) <= _DROPPED))
        kernel.prepared["gains", period] = spectrum[: last + 1].repeat(2)[1:].astype(np.float32)
    gains: Array = kernel.prepared["gains", period]
    return gains


def _times(left: Array, right: Array, rows: int, inner: int, cols: int, out: Array | None = None) -> Array:
    """The product of the leading parts of two matrices, with some rows and columns to spare."""
    from riskterrain.engine.blur_loops import product

    out = np.empty((_up(rows, _ROWS), _up(cols, LANES)), np.float32) if out is None else out
    product(left, right.reshape(-1), 0, right.shape[1], rows, inner, cols, out)
    return out


class Spectra:
    """Of some planes over a window, for these kernels.

    `starts` has the window's first cell in each plane. The periods are odd, so that every cosine has its sine.
    """

    def __init__(
        self, values: Array, starts: Array, width: int, shape: tuple[int, int], kernels: Sequence[Kernel]
    ) -> None:
        from riskterrain.engine.blur_loops import product

        self.shape, self.reach = shape, max(kernel.radius for kernel in kernels)
        self.period = period = _up(max(shape), 32) + 2 * self.reach + 1
        count = max(len(_gains(kernel, period)) for kernel in kernels)
        rows, cols = (length + 2 * self.reach for length in shape)
        (waves, columns), half = _waves(period, 0, period), np.empty((_up(count, _ROWS), _up(cols, LANES)), np.float32)
        self.spectra = []
        for start in starts - self.reach * (width + 1):
            product(waves, values, start, width, count, rows, cols, half)
            self.spectra.append(_times(half, columns, count, cols, count))

    def layer(self, kernel: Kernel, scales: dict[int, float], out: Array) -> None:
        """The sum over these planes, each times its scale."""
        (rows, cols), gains = self.shape, _gains(kernel, self.period)
        count, (waves, columns) = len(gains), _waves(self.period, self.reach, self.period - 2 * self.reach - 1)
        mixed = np.zeros((_up(count, _ROWS), count), np.float32)
        for plane, scale in scales.items():
            mixed[:count] += self.spectra[plane][:count, :count] * (gains * np.float32(scale))
        mixed[:count] *= gains[:, None]
        _times(columns, _times(mixed, waves, count, count, cols), rows, count, cols, out)
