"""The probability cube: what each height's falls do to each target, per unit of failure rate. It knows no map."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from threading import RLock
from typing import NamedTuple

import numpy as np

from riskterrain.engine.kernels import (
    MAX_REACH_CELLS,
    MAXIMUM_TAIL,
    SUM_TAIL,
    Kernel,
    Mixer,
    Stack,
    noise_layer,
    radius_of,
)
from riskterrain.errors import RiskTerrainError
from riskterrain.grid import Array
from riskterrain.interpreter import at_fork
from riskterrain.models.chain.bundles import Ladder
from riskterrain.models.chain.crashes import crash_of, crashes, descents
from riskterrain.models.chain.harms import HARMS
from riskterrain.models.chain.impacts import impacts, speed_range
from riskterrain.models.chain.own_impacts import OWN_IMPACTS
from riskterrain.models.chain.targets import TARGETS, summed_targets
from riskterrain.models.footprint import Normal
from riskterrain.scenario import LAYER_STEP, Scenario

MAX_CUBE_ENTRIES = 120_000_000
EXTRA_REACH_CELLS = 400  # kernels for the air above the ceiling, and of a maximum down a slope, reach no farther
_HIGHEST_PROBE = 1000.0  # m
_NOT_IN_THE_CUBE = (
    "hour",
    "day",
    "date",
    "measure",
    "limit",
    "collective_limit",
    "vehicle_limit",
    "failure_rate",
    "exposure",
    "confidence",
)
_BUILDING = RLock()  # threads that want one cube wait for the first to make it
at_fork(before=_BUILDING.acquire, after_in_parent=_BUILDING.release, after_in_child=_BUILDING.release)

Stacks = dict[str, dict[str, Stack]]
Relief = tuple[tuple[float, float], ...]  # distances in m, each with the most by which the ground drops within it


class Part(NamedTuple):
    """One kind of fall, and the share of all failures in each layer that end in it."""

    ladder: Ladder
    shares: Array


class Deep(NamedTuple):
    """The kernels of a maximum by the depth of a fall, for sloping ground. `runs` is m forward for each m down."""

    depths: Array
    stacks: Stacks
    runs: Array
    shares: Array


@dataclass(frozen=True, eq=False)
class Cube:
    """`stacks[measure][target]` holds on level, open ground. `noise` is in it as intensity / limit.

    Its sums hold only the falls that know no speed. Envelopes, and all that slopes and walls add, come from `parts`,
    whose impacts land within `reach` cells. `summed` names each sum's targets; that of `landing` is unknown ground.
    `upper` has some layers between the ceiling and a higher legal ceiling.
    """

    heights: Array
    cell: float
    stacks: Stacks
    summed: dict[str, tuple[str, ...]] = field(default_factory=dict)
    parts: tuple[Part, ...] = ()
    reach: int = 0
    deep: tuple[Deep, ...] = ()
    upper: "Cube | None" = None

    def targets(self, measure: str) -> tuple[str, ...]:
        return self.summed.get(measure) or tuple(self.stacks[measure])

    @cached_property
    def halo(self) -> int:
        """The cells around a tile that bear on it, with some to spare for the neighbours of its outermost cells."""
        tables = [self.stacks, *(deep.stacks for deep in self.deep)]
        radii = [stack.radius for table in tables for stacks in table.values() for stack in stacks.values()]
        return max(max(*radii, self.reach) + (8 if self.deep else 1), self.upper.halo if self.upper else 0)


def layer_heights(ceiling: float) -> Array:
    """2, 4 ... m, up to the first layer at or above the ceiling."""
    return LAYER_STEP * np.arange(1, math.ceil(ceiling / LAYER_STEP - 1e-9) + 1)


def canopy_layer(scenario: Scenario, heights: Array) -> int | None:
    """The first layer from which a canopy opens, if one does not open from the layer under it.

    The risk jumps between those two layers, so that whole step has the higher of their values.
    """
    layer = int(np.searchsorted(heights, scenario.recovery.height, "right"))
    drifts = any(mode.impact == "drift" for mode in scenario.failure_modes)
    return layer if drifts and 0 < layer < len(heights) else None


def past_the_jump(clearance: Array, scenario: Scenario, heights: Array) -> Array:
    """A clearance that ends in the step under the `canopy_layer`, raised to that layer."""
    if (layer := canopy_layer(scenario, heights)) is None:
        return clearance
    low, high = heights[layer - 1 : layer + 1].astype(np.float32)
    return np.where(clearance >= low, np.maximum(clearance, high), clearance)


def _thinned(low: float, high: float, growth: float) -> Array:
    """Layers from above `low` up to `high`, each about `growth` times as high as the last."""
    found = [low]
    while found[-1] < high:
        found.append(found[-1] + LAYER_STEP * max(1, math.floor(found[-1] * (growth - 1) / LAYER_STEP)))
    return np.array(found[1:])


def share_a_cube(one: Scenario, other: Scenario) -> bool:
    """Whether two scenarios differ only in settings that the cube does not depend on."""
    return one.model_dump(exclude={*_NOT_IN_THE_CUBE}) == other.model_dump(exclude={*_NOT_IN_THE_CUBE})


def build_cube(
    scenario: Scenario, north: float = 0.0, heights: Iterable[float] | None = None, relief: Relief | None = None
) -> Cube:
    """The cube on a grid where true north has the bearing `north`. Without `relief`, the ground is level."""
    neutral, top = Scenario(), layer_heights(scenario.ceiling)[-1]
    ignored = (*_NOT_IN_THE_CUBE, "ceiling", "legal_ceiling")
    physics = scenario.model_copy(update={key: getattr(neutral, key) for key in ignored})
    # The functions are part of the key because a user may register another under the same name.
    plugged = (HARMS.get(scenario.harm), *(OWN_IMPACTS.get(str(mode.impact)) for mode in scenario.failure_modes))
    key = _Key(physics.model_dump_json(exclude={"cell"}), scenario.cell, north, relief, plugged)
    with _BUILDING:
        if heights is not None:
            return _cube(key, tuple(heights))
        return _with_upper(key, tuple(layer_heights(top)), max(top, min(scenario.legal_ceiling, _HIGHEST_PROBE)))


class _Key(NamedTuple):
    settings: str
    cell: float
    north: float
    relief: Relief | None
    plugged: object

    @property
    def scenario(self) -> Scenario:
        return Scenario.model_validate_json(self.settings).model_copy(update={"cell": self.cell})


@lru_cache(maxsize=4)
def _with_upper(key: _Key, layers: tuple[float, ...], legal_ceiling: float) -> Cube:
    """The cube with its `upper` layers, which go up to the legal ceiling or as far as their kernels stay small."""
    cube, scenario = _cube(key, layers), key.scenario
    probes = np.minimum(_thinned(layers[-1], legal_ceiling, 1.1), layer_heights(legal_ceiling)[-1])
    while len(probes) and _top_reach(scenario, probes[-1], key.north)[0] > EXTRA_REACH_CELLS * key.cell:
        probes = probes[:-1]
    return replace(cube, upper=_cube(key, tuple(probes))) if len(probes) else cube


def _top_reach(scenario: Scenario, height: float, north: float) -> tuple[float, bool]:
    """How far the impacts from a height reach, and whether they are all round normals."""
    footprints = [crash.footprint for crash in next(crashes(np.array([height]), scenario, north))]
    return max(each.reach(SUM_TAIL) for each in footprints), all(isinstance(each, Normal) for each in footprints)


def _require_room(scenario: Scenario, heights: Array, north: float) -> None:
    """Refuse a cube that is too large from its top layer alone, before building any of it."""
    reach, separable = _top_reach(scenario, heights[-1], north)
    entries = np.sum((2 * radius_of(reach, scenario.cell) * heights / heights[-1] + 1) ** 2)
    if entries > MAX_CUBE_ENTRIES and not separable:
        raise RiskTerrainError(
            f"Impacts reach {reach:,.0f} m from the point of failure, so the table of where they land would have "
            f"{entries:,.0f} entries; the limit is {MAX_CUBE_ENTRIES:,}. Use a larger --cell or a lower --ceiling."
        )


def _stacked(layers: Iterable[dict[tuple[str, str], tuple[Kernel, float]]]) -> Stacks:
    layers, stacks = list(layers), Stacks()
    for measure, target in layers[0]:
        stacks.setdefault(measure, {})[target] = Stack.of(layer[measure, target] for layer in layers)
    return stacks


def _level_stacks(scenario: Scenario, heights: Array, north: float) -> Stacks:
    rows, cell = [], scenario.cell
    for height, layer in zip(heights, crashes(heights, scenario, north), strict=True):
        worst = Mixer(layer, cell, maximum=True, window=scenario.window)
        made = {("individual", target): worst([crash.individual[target] for crash in layer]) for target in TARGETS}
        pairs = zip(layer, scenario.failure_modes, strict=True)
        if plain := [crash for crash, mode in pairs if not speed_range(str(mode.impact), scenario)]:
            mean, total = Mixer(plain, cell, maximum=False), sum(crash.share for crash in layer) or 1
            made["landing", "unknown"] = mean([crash.share / total for crash in plain])
            for measure, targets in summed_targets(scenario.vehicle_harm).items():
                made |= {(measure, target): mean([crash.collective[target] for crash in plain]) for target in targets}
        if scenario.noise_limit:
            made["noise", "listeners"] = noise_layer(height, scenario.noise_limit, scenario.noise, cell)
        rows.append(made)
    return _stacked(rows)


def _deepest(impact: str, scenario: Scenario, north: float, top: float, relief: Relief) -> float:
    """The depth by which every fall from `top` has landed, or the last one from which most stay in reach."""
    ladder = Ladder(impact, scenario, north, top + relief[-1][1])
    first = int(np.searchsorted(ladder.depths, top))
    for rung in range(first, len(ladder.depths)):
        if rung > first and ladder.throw(rung) > 0.8 * MAX_REACH_CELLS * scenario.cell:
            return float(ladder.depths[rung - 1])
        reach = ladder.reach(rung, MAXIMUM_TAIL)
        if ladder.depths[rung] >= top + next((drop for within, drop in relief if within >= reach), relief[-1][1]):
            break
    return float(ladder.depths[rung])


def _deep(part: Part, scenario: Scenario, north: float, reach: float) -> Deep:
    """The kernels by depth, until impacts reach over `reach` metres. So wide a footprint cannot matter to a patch."""
    depths, runs = _thinned(0, part.ladder.depths[-1], 1.05), []
    rows: list[dict[tuple[str, str], tuple[Kernel, float]]] = []
    for depth, impact in zip(depths, impacts(part.ladder.impact, depths, scenario, north), strict=True):
        if len(rows) > 1 and impact.footprint.reach(MAXIMUM_TAIL) > reach:
            break
        crash = crash_of(impact, 1.0, scenario)
        worst = Mixer([crash], scenario.cell, maximum=True, window=scenario.window)
        rows.append({("individual", target): worst([crash.individual[target]]) for target in TARGETS})
        flattest = np.mean(1 / np.tan(np.radians(impact.angle)), axis=1).max()
        runs.append(flattest if part.ladder.is_envelope else abs(getattr(impact.footprint, "centre", 0)) / depth)
    return Deep(depths[: len(rows)], _stacked(rows), np.array(runs), part.shares)


def _deep_noise(scenario: Scenario, limit: float, heights: Sequence[float], relief: Relief) -> Deep:
    depths = _thinned(0, heights[-1] + relief[-1][1], 1.05)
    rows = ({("noise", "listeners"): noise_layer(depth, limit, scenario.noise, scenario.cell)} for depth in depths)
    return Deep(depths, _stacked(rows), 0 * depths, np.ones(len(heights)))


@lru_cache(maxsize=6)
def _cube(key: _Key, layers: tuple[float, ...]) -> Cube:
    scenario, heights, north, relief = key.scenario, np.array(layers, float), key.north, key.relief
    _require_room(scenario, heights, north)
    stacks, parts = _level_stacks(scenario, heights, north), []
    for impact, shares in descents(heights, scenario).items():
        top = float(heights[shares > 0][-1])
        deepest = _deepest(impact, scenario, north, top, relief) if relief else top
        parts.append(Part(Ladder(impact, scenario, north, deepest), shares))
    reaches = [part.ladder.reach(len(part.ladder.depths) - 1, MAXIMUM_TAIL) for part in parts]
    widest = max(EXTRA_REACH_CELLS, *(stack.radius for stack in stacks["individual"].values()))
    deep = [_deep(part, scenario, north, widest * key.cell) for part in parts if relief]
    if relief and scenario.noise_limit:
        deep.append(_deep_noise(scenario, scenario.noise_limit, layers, relief))
    summed = summed_targets(scenario.vehicle_harm) | {"landing": ("unknown",)}
    reach = math.ceil(1.1 * max(reaches, default=0) / key.cell) + 4  # with room for the lattices of the bundles
    return Cube(heights, key.cell, stacks, summed, tuple(parts), min(reach, MAX_REACH_CELLS), tuple(deep))
