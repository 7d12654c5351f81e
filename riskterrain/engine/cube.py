"""The probability cube: one kernel for each height and kind of target, per unit of failure rate.

A kernel is indexed by the offset from the aircraft to the ground, so a field at x reduces
kernel[offset] * exposure[x + offset] over the offsets.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import numpy as np

from riskterrain.errors import RiskTerrainError
from riskterrain.grid import Array
from riskterrain.models.chain.crashes import TARGETS, Crash, crashes
from riskterrain.models.chain.harms import HARMS
from riskterrain.models.chain.impacts import IMPACTS
from riskterrain.models.footprint import Footprint, Normal, normal_share
from riskterrain.models.noise import quiet_distance, sound_level
from riskterrain.scenario import LAYER_STEP, PATCH_SIDE, Scenario
from riskterrain.scenario.physics import Noise

# The share of impacts that a kernel may leave out. The sum's is smaller, since a cut that shows in
# float32 would keep all frequencies of the spectrum alive.
MAXIMUM_TAIL, SUM_TAIL = 1e-5, 1e-7
MAX_REACH_CELLS = 640
MAX_CUBE_ENTRIES = 60_000_000
NOISE_RANGE = 6.0  # dB under the limit down to which noise is computed


@dataclass(frozen=True, eq=False)
class Kernel:
    """Square weights of odd side; or, for a round normal, the one axis whose outer product they are."""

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


@dataclass(frozen=True, eq=False)
class Stack:
    """A kernel and a factor for each layer. Kernels of a maximum peak at 1; those of a sum add up to 1."""

    kernels: tuple[Kernel, ...]
    scales: Array

    @classmethod
    def of(cls, layers: Iterable[tuple[Kernel, float]]) -> "Stack":
        kernels, scales = zip(*layers, strict=True)
        return cls(kernels, np.array(scales))

    @property
    def radius(self) -> int:
        return max(kernel.radius for kernel in self.kernels)


@dataclass(frozen=True, eq=False)
class Cube:
    """`stacks[measure][target]`. Beside the risk measures it has `landing`, and `noise` as intensity / limit."""

    heights: Array
    cell: float
    stacks: dict[str, dict[str, Stack]]

    @property
    def halo(self) -> int:
        """The cells around a tile that bear on it."""
        return max(stack.radius for stacks in self.stacks.values() for stack in stacks.values())


def layer_heights(ceiling: float) -> Array:
    """2, 4 ... m, up to the first layer at or above the ceiling."""
    return LAYER_STEP * np.arange(1, math.ceil(ceiling / LAYER_STEP - 1e-9) + 1)


def _radius(reach: float, cell: float) -> int:
    radius = math.ceil(reach / cell)
    if radius > MAX_REACH_CELLS:
        raise RiskTerrainError(
            f"Impacts or noise reach over {reach:,.0f} m, more than {MAX_REACH_CELLS} cells of {cell:g} m. "
            "Use a larger --cell or a lower --ceiling."
        )
    return radius


def _patches(footprint: Footprint, radius: int, cell: float, separable: bool) -> Array:
    """The worst patch in each cell, so that a coarser grid never lowers the risk."""
    slack = max(0.0, cell - PATCH_SIDE) / 2
    shifts = np.linspace(-slack, slack, 2 * math.ceil(slack / PATCH_SIDE) + 1)
    offsets = (cell * np.arange(-radius, radius + 1)[:, None] + shifts).ravel()
    side = (2 * radius + 1, len(shifts))
    if separable and isinstance(footprint, Normal):
        return np.asarray(normal_share(offsets, PATCH_SIDE, footprint.sigma).reshape(side).max(axis=1))
    return np.asarray(footprint.worst(offsets, PATCH_SIDE).reshape(side * 2).max(axis=(1, 3)))


def _cells(footprint: Footprint, radius: int, cell: float, separable: bool) -> Array:
    offsets = cell * np.arange(-radius, radius + 1)
    if separable and isinstance(footprint, Normal):
        shares = normal_share(offsets, cell, footprint.sigma)
    else:
        shares = footprint.mean(offsets, cell)
    return np.asarray(shares / shares.sum())


class _Mixer:
    """Adds up the failure modes of one layer. Targets that weigh the modes alike share one kernel."""

    def __init__(self, layer: Sequence[Crash], cell: float, maximum: bool, window: float | None = None) -> None:
        footprints = [crash.footprint for crash in layer]
        reach = max(footprint.reach(MAXIMUM_TAIL if maximum else SUM_TAIL) for footprint in footprints)
        radius = _radius(reach, cell)
        if window:
            radius = min(radius, int(window / 2 / cell + 1e-9))
        separable = all(isinstance(f, Normal) and f == footprints[0] for f in footprints)
        self.parts = [(_patches if maximum else _cells)(f, radius, cell, separable) for f in footprints]
        self.maximum = maximum
        self.made: dict[tuple[float, ...], tuple[Kernel, float]] = {}

    def __call__(self, factors: Sequence[float]) -> tuple[Kernel, float]:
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


def _noise_layer(height: float, limit: float, noise: Noise, cell: float) -> tuple[Kernel, float]:
    audible = quiet_distance(limit - NOISE_RANGE, **noise.model_dump())
    radius = _radius(math.sqrt(max(0.0, audible**2 - height**2)), cell)
    nearest = np.maximum(0, np.abs(np.arange(-radius, radius + 1)) - 0.5) * cell
    levels = sound_level(np.sqrt(nearest[:, None] ** 2 + nearest**2 + height**2), **noise.model_dump())
    ratio = 10 ** ((levels - limit) / 10)
    return Kernel((ratio / ratio.max()).astype(np.float32)), float(ratio.max())


def build_cube(scenario: Scenario, north: float = 0.0, heights: Sequence[float] | None = None) -> Cube:
    """The cube of a scenario on a grid where true north has the bearing `north`."""
    neutral = Scenario()
    unused = ("hour", "day", "measure", "limit", "collective_limit", "vehicle_limit", "failure_rate", "exposure")
    physics = scenario.model_copy(update={key: getattr(neutral, key) for key in unused})
    # The functions are part of the key because a user may register another under the same name.
    plugged = (HARMS.get(scenario.harm), *(IMPACTS.get(str(mode.impact)) for mode in scenario.failure_modes))
    layers = tuple(layer_heights(scenario.ceiling) if heights is None else heights)
    return _cached_cube(physics.model_dump_json(exclude={"cell"}), scenario.cell, north, layers, plugged)


@lru_cache(maxsize=4)
def _cached_cube(settings: str, cell: float, north: float, layers: tuple[float, ...], _: object) -> Cube:
    scenario, heights = (
        Scenario.model_validate_json(settings).model_copy(update={"cell": cell}),
        np.array(layers, float),
    )
    _require_room(scenario, heights, north)
    rows: dict[tuple[str, str], list[tuple[Kernel, float]]] = {}
    for height, layer in zip(heights, crashes(heights, scenario, north), strict=True):
        worst, mean = _Mixer(layer, cell, maximum=True, window=scenario.window), _Mixer(layer, cell, maximum=False)
        made = {("landing", "unknown"): (mean([crash.share for crash in layer])[0], 1.0)}
        for target in TARGETS:
            made["individual", target] = worst([crash.individual[target] for crash in layer])
            measure = "collective_vehicles" if target == "vehicles" else "collective"
            made[measure, target] = mean([crash.collective[target] for crash in layer])
        if scenario.vehicle_harm == "occupants":
            made["collective", "vehicles"] = made["collective_vehicles", "vehicles"]
        if scenario.noise_limit:
            made["noise", "listeners"] = _noise_layer(height, scenario.noise_limit, scenario.noise, cell)
        for key, row in made.items():
            rows.setdefault(key, []).append(row)
    stacks: dict[str, dict[str, Stack]] = {}
    for (measure, target), column in rows.items():
        stacks.setdefault(measure, {})[target] = Stack.of(column)
    return Cube(heights, scenario.cell, stacks)


def _require_room(scenario: Scenario, heights: Array, north: float) -> None:
    """Refuse a cube that is too large from its top layer alone, before building any of it."""
    top = next(crashes(heights[-1:], scenario, north))
    radius = _radius(max(crash.footprint.reach(SUM_TAIL) for crash in top), scenario.cell)
    entries = np.sum((2 * radius * heights / heights[-1] + 1) ** 2)
    if entries > MAX_CUBE_ENTRIES and not all(isinstance(crash.footprint, Normal) for crash in top):
        raise RiskTerrainError(
            f"Impacts reach {radius * scenario.cell:,.0f} m, and the cube would have {entries:,.0f} entries; the "
            f"limit is {MAX_CUBE_ENTRIES:,}. Use a larger --cell or a lower --ceiling."
        )
