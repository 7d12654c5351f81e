"""Kernels: the weights that one footprint, or one source of noise, gives to the cells around the point below.

A kernel is indexed by the offset from the aircraft to the ground, so a field at x reduces
kernel[offset] * exposure[x + offset] over the offsets.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from riskterrain.errors import RiskTerrainError
from riskterrain.grid import Array
from riskterrain.models.chain.crashes import Crash
from riskterrain.models.cloud import Envelope
from riskterrain.models.footprint import Footprint, Normal, normal_share
from riskterrain.models.noise import quiet_distance, sound_level
from riskterrain.scenario import PATCH_SIDE
from riskterrain.scenario.physics import Noise

# The share of impacts that a kernel may leave out. The sum's is smaller, since a cut that shows in
# float32 would keep all frequencies of the spectrum alive.
MAXIMUM_TAIL, SUM_TAIL = 1e-5, 1e-7

MAX_REACH_CELLS = 900
LANES = 16  # float32 values that the compiled loops take at once
RUN = 4 * LANES  # columns that most of those loops take in one pass
_NARROW = 20  # cells of a kernel's radius, which is about four cells of its standard deviation
NOISE_RANGE = 6.0  # dB under the limit down to which noise is computed


@dataclass(frozen=True, eq=False)
class Kernel:
    """Square weights of odd side; or, for a round normal, the one axis whose outer product they are.

    In `prepared`, other modules keep the tables that they derive from the weights, so that each is made once.
    """

    weights: Array
    prepared: dict[Any, Any] = field(default_factory=dict, repr=False)

    @property
    def separable(self) -> bool:
        return self.weights.ndim == 1

    @property
    def radius(self) -> int:
        return len(self.weights) // 2

    @property
    def square(self) -> Array:
        return np.outer(self.weights, self.weights) if self.separable else self.weights

    def reach(self, tail: float) -> int:
        """Half the side of the smallest square that leaves out no more than `tail` of the weight."""
        apart = np.abs(np.arange(-self.radius, self.radius + 1))
        rings = np.bincount(np.maximum.outer(apart, apart).ravel(), self.square.ravel())
        return int(np.argmax(rings.sum() - rings.cumsum() <= tail + 1e-12))


@dataclass(frozen=True, eq=False)
class Stack:
    """A kernel and a factor for each layer. Kernels of a maximum peak at 1; those of a sum add up to 1."""

    kernels: tuple[Kernel, ...]
    scales: Array
    prepared: dict[Any, Any] = field(default_factory=dict, repr=False)

    @classmethod
    def of(cls, layers: Iterable[tuple[Kernel, float]]) -> "Stack":
        kernels, scales = zip(*layers, strict=True)
        return cls(kernels, np.array(scales))

    @cached_property
    def radius(self) -> int:
        return max(kernel.radius for kernel in self.kernels)

    @cached_property
    def narrow(self) -> int:
        """The number of layers up to the last whose footprint is only a few cells wide."""
        return max((layer + 1 for layer, kernel in enumerate(self.kernels) if kernel.radius <= _NARROW), default=0)

    def reach(self, tail: float) -> int:
        """For a sum: half the side of a square outside of which no kernel has more than this share of its weight."""
        if ("reach", tail) not in self.prepared:
            self.prepared["reach", tail] = max(kernel.reach(tail) for kernel in self.kernels)
        return int(self.prepared["reach", tail])

    @cached_property
    def half_axes(self) -> tuple[Array, Array]:
        return half_axes(self.kernels)

    @cached_property
    def entries(self) -> int:
        return sum((2 * kernel.radius + 1) ** 2 for kernel in self.kernels)

    @cached_property
    def separable(self) -> bool:
        return all(kernel.separable for kernel in self.kernels)


def half_axes(kernels: Sequence[Kernel]) -> tuple[Array, Array]:
    """Separable kernels as one table of weights by distance, and their radii."""
    radii = np.array([kernel.radius for kernel in kernels], np.int32)
    axes = np.zeros((len(kernels), radii.max() + 1), np.float32)
    for axis, kernel in zip(axes, kernels, strict=True):
        axis[: kernel.radius + 1] = kernel.weights[kernel.radius :]
    return axes, radii


def radius_of(reach: float, cell: float) -> int:
    radius = math.ceil(reach / cell)
    if radius > MAX_REACH_CELLS:
        raise RiskTerrainError(
            f"Impacts or noise reach over {reach:,.0f} m, more than {MAX_REACH_CELLS} cells of {cell:g} m. "
            "Use a larger --cell or a lower --ceiling."
        )
    return radius


def _patches(footprint: Footprint, radius: int, cell: float, separable: bool) -> Array:
    """The worst patch in each cell for the worst place in the aircraft's cell, so that a coarser grid frees no air.

    Up to the paper's own cell of 2 m, a footprint that knows no speed is taken from centre to centre, as in its Eq. 8.
    """
    exact = cell <= PATCH_SIDE and not (isinstance(footprint, Envelope) and footprint.margin > 1)
    slack, centres = 0.0 if exact else (cell + max(0.0, cell - PATCH_SIDE)) / 2, cell * np.arange(-radius, radius + 1)
    if separable and isinstance(footprint, Normal):
        return normal_share(np.maximum(0, np.abs(centres) - slack), PATCH_SIDE, footprint.sigma)
    detail = footprint.detail if slack else 1.0
    shifts = np.linspace(-slack, slack, 2 * math.ceil(slack / max(1.0, detail / 3)) + 1) if slack > detail / 20 else [0]
    worst = footprint.worst((centres[:, None] + shifts).ravel(), PATCH_SIDE).reshape(len(centres), len(shifts), -1)
    rows = worst.max(axis=1).reshape(len(centres), len(centres), len(shifts))
    return np.asarray(np.maximum.reduce([rows[..., shift] for shift in range(len(shifts))]))


def _cells(footprint: Footprint, radius: int, cell: float, separable: bool) -> Array:
    offsets = cell * np.arange(-radius, radius + 1)
    if separable and isinstance(footprint, Normal):
        shares = normal_share(offsets, cell, footprint.sigma)
    else:
        shares = footprint.mean(offsets, cell)
    return np.asarray(shares / shares.sum())


class Mixer:
    """Adds up the failure modes of one layer. Targets that weigh the modes alike share one kernel."""

    def __init__(self, layer: Sequence[Crash], cell: float, maximum: bool, window: float | None = None) -> None:
        footprints = [crash.footprint for crash in layer]
        reach = max(footprint.reach(MAXIMUM_TAIL if maximum else SUM_TAIL) for footprint in footprints)
        radius = radius_of(reach, cell) + (maximum and cell > PATCH_SIDE)
        if window:
            radius = min(radius, int(window / 2 / cell + 1e-9))
        separable = all(isinstance(f, Normal) and f == footprints[0] for f in footprints)
        self.parts = [(_patches if maximum else _cells)(f, radius, cell, separable) for f in footprints]
        self.maximum = maximum
        self.made: dict[tuple[float, ...], tuple[Kernel, float]] = {}

    def __call__(self, factors: Sequence[float]) -> tuple[Kernel, float]:
        """The kernel and the scale of the modes' sum, with one factor for each mode."""
        total = sum(factors)
        shares = tuple(round(factor / total, 12) if total else 1 / len(factors) for factor in factors)
        if shares not in self.made:
            weights = np.tensordot(shares, self.parts, 1)
            peak = float(weights.max()) if self.maximum else 1.0
            weights = weights / (peak or 1)
            if self.maximum:  # denormal products would slow the loops a hundredfold
                weights = np.where(weights > 1e-12, weights, 0).astype(np.float32)
            self.made[shares] = Kernel(weights), peak ** (3 - weights.ndim)
        kernel, peak = self.made[shares]
        return kernel, total * peak


def noise_layer(height: float, limit: float, noise: Noise, cell: float) -> tuple[Kernel, float]:
    """The kernel and the scale of intensity / limit, at the nearest point of each cell."""
    audible = quiet_distance(limit - NOISE_RANGE, **noise.model_dump())
    radius = radius_of(math.sqrt(max(0.0, audible**2 - height**2)), cell)
    nearest = np.maximum(0, np.abs(np.arange(-radius, radius + 1)) - 0.5) * cell
    levels = sound_level(np.sqrt(nearest[:, None] ** 2 + nearest**2 + height**2), **noise.model_dump())
    ratio = 10 ** ((levels - limit) / 10)
    return Kernel((ratio / ratio.max()).astype(np.float32)), float(ratio.max())
