"""The exact weighted maximum on the CPU, for any exposure and any kernel."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from riskterrain.engine import loops
from riskterrain.engine.kernels import LANES, RUN, Kernel, half_axes
from riskterrain.engine.loops import BLOCK_ROWS, GROUP, GROUP_SIDE
from riskterrain.grid import Array
from riskterrain.parallel import each

_LOOSE_GROUPS = 8
_ROWS_PER_TASK = 32


def _groups(kernel: Kernel) -> tuple[Array, Array, Array, Array, int]:
    """Row and column offsets, weights and bounds of the groups, and how many of them are loose.

    The largest weights come first, wherever they lie: on a ring they surround the aircraft and raise
    the running maximum soon.
    """
    if "groups" not in kernel.prepared:
        rest = np.pad(kernel.square, (0, -len(kernel.weights) % GROUP_SIDE)).astype(np.float32)
        side, weights = len(rest), rest.ravel().copy()
        loose = min(_LOOSE_GROUPS, rest.size // GROUP)
        best = np.argpartition(-weights, loose * GROUP - 1)[: loose * GROUP]
        best = best[np.argsort(-weights[best])].reshape(loose, GROUP)
        rest.flat[best] = 0
        squares = np.arange(side**2).reshape((side // GROUP_SIDE, GROUP_SIDE) * 2).swapaxes(1, 2).reshape(-1, GROUP)
        bounds = rest.ravel()[squares].max(axis=1)
        order = np.argsort(-bounds)[: np.count_nonzero(bounds)]
        index = np.concatenate([best, squares[order]])
        rows, cols = (np.array(np.divmod(index, side)) - kernel.radius).astype(np.int16)
        bounds = np.concatenate([weights[best[:, 0]], bounds[order]])
        kernel.prepared["groups"] = rows, cols, weights[index], bounds, loose
    groups: tuple[Array, Array, Array, Array, int] = kernel.prepared["groups"]
    return groups


class CpuMaximum:
    """One exposure grid with its halo, laid out for the loops."""

    def __init__(self, exposure: Array, halo: int, threads: int) -> None:
        # The loops read whole blocks, so there is room for one to hang over each far edge.
        self.margin = -(-halo // LANES) * LANES
        rows, cols = (length - 2 * halo for length in exposure.shape)
        width = 2 * self.margin + -(-cols // RUN) * RUN + LANES
        self.values = np.zeros((rows + 2 * self.margin + BLOCK_ROWS + GROUP_SIDE, width), np.float32)
        gap = self.margin - halo
        self.values[gap : gap + rows + 2 * halo, gap : gap + cols + 2 * halo] = exposure
        self.halo, self.threads = halo, threads

    @cached_property
    def _nearby(self) -> Array:
        from scipy.ndimage import maximum_filter

        size = (BLOCK_ROWS + GROUP_SIDE - 1, LANES + GROUP_SIDE - 1)
        return np.asarray(maximum_filter(self.values, size, mode="constant", origin=[-(n // 2) for n in size]))

    def __call__(self, kernels: Sequence[Kernel], scales: Array, out: Array, keep: bool) -> None:
        """Write one layer of `out` for each kernel; with `keep`, only where that raises it."""
        if max(kernel.radius for kernel in kernels) > self.halo:
            raise ValueError("The halo is narrower than a kernel.")
        scales, rows = scales.astype(np.float32), out.shape[1]
        if all(kernel.separable for kernel in kernels):
            axes, radii = half_axes(kernels)

            def band(first: int) -> None:
                last = min(rows, first + _ROWS_PER_TASK)
                loops.separable(self.values, self.margin, axes, radii, scales, first, last, keep, out)

            each(band, range(0, rows, _ROWS_PER_TASK), self.threads)
            return
        nearby = self._nearby

        def layer(index: int) -> None:
            north, east, *groups = _groups(kernels[index])
            offsets = north.astype(np.int32) * self.values.shape[1] + east
            loops.general(self.values, nearby, self.margin, offsets, *groups, scales[index], keep, out[index])

        each(layer, range(len(kernels))[::-1], self.threads)
