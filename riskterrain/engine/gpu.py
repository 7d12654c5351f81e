"""The GPU as a device: CuPy, cuFFT and the kernels of `maximum.cu`."""

from collections.abc import Sequence
from functools import partial
from importlib.resources import files
from typing import Any

import numpy as np

from riskterrain.engine.device import Device
from riskterrain.engine.kernels import Kernel
from riskterrain.engine.maximum import half_axes
from riskterrain.grid import Array

_BLOCK = (32, 8, 1)


def cuda_source() -> str:
    return files(__package__).joinpath("maximum.cu").read_text(encoding="utf-8")


def _falling(kernel: Kernel) -> tuple[Array, Array, Array]:
    """Row offsets, column offsets and weights, the largest weight first."""
    if "falling" not in kernel.prepared:
        weights = kernel.square.astype(np.float32).ravel()
        order = np.argsort(-weights)[: np.count_nonzero(weights)]
        rows, cols = np.array(np.divmod(order, len(kernel.weights)), np.int32) - kernel.radius
        kernel.prepared["falling"] = rows, cols, weights[order]
    falling: tuple[Array, Array, Array] = kernel.prepared["falling"]
    return falling


class GpuMaximum:
    """One exposure grid with its halo, on the device."""

    def __init__(self, cupy: Any, module: Any, exposure: Any, halo: int, _threads: int) -> None:
        self.cupy, self.module, self.halo = cupy, module, halo
        self.values = cupy.ascontiguousarray(exposure, np.float32)
        self.top = np.float32(float(self.values.max()))

    def _launch(self, name: str, result: Any, *arguments: Any) -> None:
        layers, rows, cols = result.shape
        blocks = (-(-cols // _BLOCK[0]), -(-rows // _BLOCK[1]), layers)
        self.module.get_function(name)(blocks, _BLOCK, arguments)

    def __call__(self, kernels: Sequence[Kernel], scales: Array, out: Any, keep: bool) -> None:
        """Write one layer of `out` for each kernel; with `keep`, only where that raises it."""
        upload, width = self.cupy.asarray, self.values.shape[1]
        factors, flag = upload(scales.astype(np.float32)), np.int32(keep)
        shape = (*np.array([*out.shape[1:], self.halo], np.int32), self.top)
        if all(kernel.separable for kernel in kernels):
            axes, radii = map(upload, half_axes(kernels))
            lines, depth = self.cupy.empty((*out.shape[:2], width), np.float32), np.int32(axes.shape[1])
            self._launch("along_columns", lines, self.values, axes, radii, lines, depth, *shape)
            self._launch("along_rows", out, lines, axes, radii, factors, out, depth, *shape, flag)
            return
        rows, cols, weights = zip(*map(_falling, kernels), strict=True)
        offsets = (np.concatenate(rows) * width + np.concatenate(cols)).astype(np.int32)
        starts = np.cumsum([0, *map(len, weights)]).astype(np.int32)
        tables = map(upload, (offsets, np.concatenate(weights), starts))
        self._launch("any_kernel", out, self.values, *tables, factors, out, *shape, flag)


def open_gpu() -> Device:
    """The first CUDA device. Nothing has run on it yet, so it may still fail."""
    import cupy
    import cupyx.scipy.fft

    def drop_plans() -> None:
        cupy.fft.config.get_plan_cache().clear()

    def free_bytes() -> int:
        drop_plans()  # each holds a work area, which the pool cannot free
        cupy.get_default_memory_pool().free_all_blocks()
        return int(cupy.cuda.runtime.memGetInfo()[0])

    maximum = partial(GpuMaximum, cupy, cupy.RawModule(code=cuda_source()))
    return Device("gpu", cupy, cupyx.scipy.fft, maximum, cupy.asnumpy, 1, 10, free_bytes, drop_plans)
