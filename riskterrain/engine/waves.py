"""The wide layers of a sum over a window, from the few waves that a round normal kernel leaves alive.

The density is projected once onto the cosines and sines of the window with its surroundings. A layer is then two small
matrix products. The waves that are dropped can move it by at most `ERROR` times its scale times the highest density.
"""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from riskterrain.engine.kernels import LANES, Kernel
from riskterrain.engine.segments import Planes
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


def from_waves(
    planes: Planes, starts: Array, shape: tuple[int, int], kernels: Sequence[Kernel], scales: Array, out: Array
) -> None:
    """A layer of `out` for each kernel: the sum over the planes, each times its scale in that row of `scales`.

    `starts` has the window's first cell in each plane. The periods are odd, so that every cosine has its sine.
    """
    from riskterrain.engine.blur_loops import product, wave_layers

    reach = max(kernel.radius for kernel in kernels)
    period, (rows, cols) = _up(max(shape), 32) + 2 * reach + 1, (length + 2 * reach for length in shape)
    own = [_gains(kernel, period) for kernel in kernels]
    counts, count = np.array(list(map(len, own))), max(map(len, own))
    gains = np.zeros((len(own), count), np.float32)
    for row, values in zip(gains, own, strict=True):
        row[: len(values)] = values
    (waves, columns), half = _waves(period, 0, period), np.empty((_up(count, _ROWS), _up(cols, LANES)), np.float32)
    spectra = np.empty((len(starts), _up(count, _ROWS), _up(count, LANES)), np.float32)
    for start, spectrum in zip(starts - reach * (planes.width + 1), spectra, strict=True):
        product(waves, planes.values, start, planes.width, count, rows, cols, half)
        product(half, columns.reshape(-1), 0, columns.shape[1], count, cols, count, spectrum)
    wave_layers(spectra, scales, gains, counts, *_waves(period, reach, period - 2 * reach - 1), *shape, out)
