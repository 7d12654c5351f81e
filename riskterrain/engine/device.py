"""What the engine needs of a processor, and the CPU's version of it. Its parts are slow to import, so they wait."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from importlib import import_module
from typing import Any

import numpy as np

from riskterrain.engine.crossing_tables import Mixture, Steps
from riskterrain.engine.kernels import Kernel
from riskterrain.engine.segments import Planes, Segments, Stamps
from riskterrain.grid import Array
from riskterrain.parallel import cores, each

Maximum = Callable[[Sequence[Kernel], Array, Any, bool], None]
Shape = tuple[int, int]
_ROWS_PER_TASK = 128


@dataclass(frozen=True)
class Device:
    """An array module with its FFT, its exact maximum, and its searches for the height at which a level is crossed."""

    name: str
    xp: Any
    fft_module: str
    maximum: Callable[[Any, int, int], Maximum]
    cross_maximum: Callable[[Planes, Stamps, Segments, Steps, float, Shape, int], Array]
    cross_sum: Callable[[Any, Mixture, Steps, float, int, Array], Array]
    to_host: Callable[[Any], Array]
    threads: int
    batch: int  # layers in one FFT call
    free_bytes: Callable[[], int] | None = None
    drop_plans: Callable[[], None] = field(default=lambda: None)  # of the FFT, for the calling thread

    @property
    def fft(self) -> Any:
        return import_module(self.fft_module)


def _maximum(exposure: Array, halo: int, threads: int) -> Maximum:
    from riskterrain.engine.maximum import CpuMaximum

    return CpuMaximum(exposure, halo, threads)


def _cross_maximum(
    planes: Planes, stamps: Stamps, segments: Segments, steps: Steps, level: float, shape: Shape, threads: int
) -> Array:
    from riskterrain.engine.crossing_loops import cross_maximum

    def band(row: int) -> None:
        cross_maximum(planes, stamps, segments, offsets, steps, level, row, out[row : row + _ROWS_PER_TASK])

    out, offsets = np.empty(shape, np.float32), segments.places @ (planes.size, planes.width, 1)
    each(band, range(0, len(out), _ROWS_PER_TASK), threads)
    return out


def _cross_sum(maps: Array, mixture: Mixture, steps: Steps, level: float, side: int, wanted: Array) -> Array:
    from riskterrain.engine.crossing_loops import cross_sum

    cross_sum(maps, mixture, steps, level, side, wanted, out := np.empty(wanted.shape, np.float32))
    return out


def cpu(threads: int | None = None) -> Device:
    """The CPU, with all its cores unless told otherwise."""
    return Device("cpu", np, "scipy.fft", _maximum, _cross_maximum, _cross_sum, np.asarray, threads or cores(), 1)
