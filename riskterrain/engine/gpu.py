"""The GPU as a device: CuPy, cuFFT and the kernels of `maximum.cu` and `crossings.cu`."""

from collections.abc import Sequence
from functools import partial
from importlib.resources import files
from typing import Any

import numpy as np

from riskterrain.engine.crossing_tables import Mixture, Steps
from riskterrain.engine.device import Device, Shape
from riskterrain.engine.kernels import Kernel, half_axes
from riskterrain.engine.segments import CLASS_BITS, TOP_SIDE, Planes, Segments, Stamps
from riskterrain.grid import Array

_BLOCK = (32, 8, 1)


def cuda_source() -> str:
    return "".join(files(__package__).joinpath(name).read_text("utf-8") for name in ("maximum.cu", "crossings.cu"))


def _launch(module: Any, name: str, shape: tuple[int, ...], *arguments: Any) -> None:
    """A thread for each of (layers, rows, columns)."""
    layers, rows, cols = shape
    module.get_function(name)((-(-cols // _BLOCK[0]), -(-rows // _BLOCK[1]), layers), _BLOCK, arguments)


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

    def __call__(self, kernels: Sequence[Kernel], scales: Array, out: Any, keep: bool) -> None:
        """Write one layer of `out` for each kernel; with `keep`, only where that raises it."""
        upload, width = self.cupy.asarray, self.values.shape[1]
        factors, flag = upload(scales.astype(np.float32)), np.int32(keep)
        shape = (*np.array([*out.shape[1:], self.halo], np.int32), self.top)
        if all(kernel.separable for kernel in kernels):
            axes, radii = map(upload, half_axes(kernels))
            lines, depth = self.cupy.empty((*out.shape[:2], width), np.float32), np.int32(axes.shape[1])
            _launch(self.module, "along_columns", lines.shape, self.values, axes, radii, lines, depth, *shape)
            _launch(self.module, "along_rows", out.shape, lines, axes, radii, factors, out, depth, *shape, flag)
            return
        rows, cols, weights = zip(*map(_falling, kernels), strict=True)
        offsets = (np.concatenate(rows) * width + np.concatenate(cols)).astype(np.int32)
        starts = np.cumsum([0, *map(len, weights)]).astype(np.int32)
        tables = map(upload, (offsets, np.concatenate(weights), starts))
        _launch(self.module, "any_kernel", out.shape, self.values, *tables, factors, out, *shape, flag)


class GpuCrossings:
    """The searches for the height at which a level is crossed."""

    def __init__(self, cupy: Any, module: Any) -> None:
        self.cupy, self.module = cupy, module

    def _uploaded(self, *tables: Array) -> list[Any]:
        return [
            self.cupy.asarray(table.astype(np.int32 if table.dtype.kind == "i" else np.float32)) for table in tables
        ]

    def of_maximum(
        self,
        planes: Planes,
        stamps: Stamps,
        segments: Segments,
        steps: Steps,
        level: float,
        shape: Shape,
        _threads: int,
    ) -> Array:
        values, table, boxes = self._uploaded(planes.values, stamps.counts, stamps.boxes)
        counts, out = self.cupy.zeros(shape, np.int32), self.cupy.empty(shape, np.float32)
        layout, (targets, classes, _) = np.array([*shape, *planes[1:4]], np.int32), stamps.boxes.shape
        sources = (targets, *(length + 2 * stamps.reach for length in shape))
        numbers = np.array([stamps.reach, stamps.lowest, classes, CLASS_BITS], np.int32)
        _launch(
            self.module, "stamp_sources", sources, values, table, boxes, counts, *layout, *numbers, np.float32(level)
        )
        limits = *np.array([len(segments.starts) - 1, TOP_SIDE, planes.tops.shape[1]], np.int32), np.float32(level)
        tables = self._uploaded(*segments, *steps, planes.tops)
        _launch(self.module, "cross_maximum", (1, *shape), values, counts, *tables, out, *layout, *limits)
        return np.asarray(self.cupy.asnumpy(out))

    def of_sum(self, maps: Any, mixture: Mixture, steps: Steps, level: float, side: int, wanted: Array) -> Array:
        """All cells are searched at once, whether they are wanted or not."""
        shape = wanted.shape
        (_, rows, width), out = maps.shape, self.cupy.empty(shape, np.float32)
        numbers = np.array([*shape, rows * width, width, *mixture.excess.shape, side], np.int32)
        tables = self._uploaded(*mixture, *steps)
        _launch(self.module, "cross_sum", (1, *shape), maps, *tables, out, *numbers, np.float32(level))
        return np.asarray(self.cupy.asnumpy(out))


def open_gpu() -> Device:
    """The first CUDA device. Nothing has run on it yet, so it may still fail."""
    import cupy

    def drop_plans() -> None:
        cupy.fft.config.get_plan_cache().clear()

    def free_bytes() -> int:
        drop_plans()  # each holds a work area, which the pool cannot free
        cupy.get_default_memory_pool().free_all_blocks()
        return int(cupy.cuda.runtime.memGetInfo()[0])

    module = cupy.RawModule(code=cuda_source())
    crossings = GpuCrossings(cupy, module)
    searches = partial(GpuMaximum, cupy, module), crossings.of_maximum, crossings.of_sum
    return Device("gpu", cupy, "cupyx.scipy.fft", *searches, cupy.asnumpy, 1, 10, free_bytes, drop_plans)
