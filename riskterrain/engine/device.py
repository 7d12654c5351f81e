"""What the engine needs of a processor, and the CPU's version of it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import scipy.fft

from riskterrain.engine.kernels import Kernel
from riskterrain.grid import Array
from riskterrain.parallel import cores

Maximum = Callable[[Sequence[Kernel], Array, Any, bool], None]


@dataclass(frozen=True)
class Device:
    """An array module with its FFT and its exact maximum."""

    name: str
    xp: Any
    fft: Any
    maximum: Callable[[Any, int, int], Maximum]
    to_host: Callable[[Any], Array]
    threads: int
    batch: int  # layers in one FFT call
    free_bytes: Callable[[], int] | None = None
    drop_plans: Callable[[], None] = field(default=lambda: None)  # of the FFT, for the calling thread


def _cpu_maximum(exposure: Array, halo: int, threads: int) -> Maximum:
    from riskterrain.engine.maximum import CpuMaximum  # numba is slow to import

    return CpuMaximum(exposure, halo, threads)


def cpu(threads: int | None = None) -> Device:
    """The CPU, with all its cores unless told otherwise."""
    return Device("cpu", np, scipy.fft, _cpu_maximum, np.asarray, threads or cores(), 1)
