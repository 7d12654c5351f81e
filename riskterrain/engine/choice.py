"""Choosing a device, checking it, and falling back to the CPU."""

import logging
import math
import re
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import TypeVar

import numpy as np

from riskterrain.engine import bounded, threshold
from riskterrain.engine.cube import build_cube
from riskterrain.engine.device import Device, cpu
from riskterrain.engine.reducer import Exposure, Reducer
from riskterrain.errors import RiskTerrainError, unknown_name
from riskterrain.interpreter import at_fork
from riskterrain.scenario import Scenario

DEVICES = ("auto", "cpu", "gpu")
TILE_STEP = 256  # tiles are multiples of this, which is also the side of a chunk of the store
# A band of the field with its spectra and cuFFT's work area, with room to spare.
_BYTES_PER_CELL = 4 * 12 * threshold.BAND
_LOG = logging.getLogger("riskterrain")
Result = TypeVar("Result")


def _agrees_with_cpu(device: Device) -> bool:
    """Run both reductions and their searches, with a separable and a lopsided kernel, on a small random tile."""
    values = np.random.default_rng(0).random((77, 93), np.float32) ** 8
    exposure = Exposure({"pedestrians": values}, [{"pedestrians": values}])
    for scenario in (Scenario(), Scenario(impact="rayleigh", descent={"heading": 60})):
        cube = build_cube(scenario, heights=(10.0, 24.0))
        shape = (77 - 2 * cube.halo, 93 - 2 * cube.halo)
        for measure in ("individual", "collective"):
            reducers = [Reducer(exposure, shape, cube, each) for each in (cpu(1), device)]
            expected, got = (each.device.to_host(each.field(measure, range(2), 1.0)) for each in reducers)
            if not np.allclose(got, expected, rtol=1e-4, atol=1e-5 * expected.max()):
                return False
            level = float(np.median(expected))
            low, high = (threshold.clearance(reducers[0], measure, 1.0, level * share) for share in (1.001, 0.999))
            if not ((low <= (found := bounded.clearance(reducers[1], measure, level))) & (found <= high)).all():
                return False
    return True


@cache
def probe_gpu() -> tuple[Device | None, str]:
    """The GPU if it computes what the CPU does; otherwise why not."""
    from importlib.util import find_spec

    if find_spec("cupy") is None:
        return None, "CuPy is not installed; for an NVIDIA GPU, install the extra cuda12 or cuda13"
    from riskterrain.engine.gpu import open_gpu

    try:
        device = open_gpu()
        if _agrees_with_cpu(device):
            return device, "the GPU passed its check against the CPU"
    except Exception as error:  # CuPy's driver, compiler and memory errors share no base class
        return None, f"CuPy cannot use a GPU ({' '.join(str(error).split())[:200]}); check the NVIDIA driver"
    reason = "the GPU's results differ from the CPU's on a test tile; check the driver and the CuPy version"
    _LOG.warning("Not using the GPU: %s.", reason)
    return None, reason


at_fork(after_in_child=probe_gpu.cache_clear)  # a child cannot use the CUDA context of its parent


def choose_device(name: str = "auto", threads: int | None = None) -> tuple[Device, str]:
    """The device for `auto`, `cpu` or `gpu`, and the reason."""
    if name not in DEVICES:
        raise unknown_name("device", name, DEVICES)
    gpu, reason = (None, "as asked") if name == "cpu" else probe_gpu()
    if gpu is None and name == "gpu":
        raise RiskTerrainError(f"No usable GPU: {reason}. Or pass --device cpu.")
    return gpu or cpu(threads), reason


def tile_side(device: Device, halo: int) -> int:
    """Cells to a side: enough to make the halo worth while, and on a GPU as many as fit."""
    side = 1024 if halo <= 128 else min(1536, max(768, 4 * halo))  # wide footprints take more memory for each cell
    if device.free_bytes:
        with suppress(Exception):  # a GPU that has failed leaves its tiles to the CPU
            side = min(2048, math.isqrt(device.free_bytes() // _BYTES_PER_CELL) - 2 * halo)
    return max(1, side // TILE_STEP) * TILE_STEP


def with_fallback(work: Callable[[Device], Result], device: Device) -> tuple[Result, str]:
    """Do the work, on the CPU if the GPU fails; also return where it was done.

    CuPy's errors share no base class, and a lack of memory has many names. So any error sends the work to the CPU,
    where one that is not the GPU's is raised again.
    """
    if device.free_bytes is None:  # the CPU
        return work(device), device.name
    try:
        return work(device), device.name
    except RiskTerrainError:
        raise
    except Exception as error:
        text = " ".join(str(error).split())[:200]
        full = isinstance(error, MemoryError) or re.search("alloc|out.of.memory", text, re.IGNORECASE)
        what = "ran out of memory" if full else f"failed ({type(error).__name__}: {text})"
    finally:
        with suppress(Exception):  # CuPy keeps plans for each thread, and no other can free them
            device.drop_plans()
    with suppress(Exception):  # after some errors, every call to the GPU fails
        device.free_bytes()
    result = work(cpu())
    _LOG.warning("The GPU %s, so the CPU computed a tile.", what)
    return result, "cpu"
