"""The heights at which a field crosses a level, computed only where bounds leave them open.

No result frees air that `threshold.py` forbids. That plain way also serves wherever these have no bound to offer: on
slopes, and for kernels that are too large to lay out.
"""

import math
from collections.abc import Callable

import numpy as np

from riskterrain.engine import threshold
from riskterrain.engine.block_bounds import block_bounds, least_at_the_top
from riskterrain.engine.bounded_sums import SumWindows, crossings_of_sum
from riskterrain.engine.crossing_tables import Mixture, Steps
from riskterrain.engine.knots import knots_of
from riskterrain.engine.lattices import BLOCK, FEW_CELLS
from riskterrain.engine.point_values import field_at
from riskterrain.engine.reducer import MAXIMA, Reducer, may_reach
from riskterrain.engine.segments import can_be_laid, segments_of, stamps_of
from riskterrain.grid import Array, Grid, pool, spread_over
from riskterrain.parallel import each

LayerUse = Callable[[int, tuple[slice, slice], Array], None]
_REACH_BLOCK = 8  # cells
_LOWERED = 1 - 2e-6  # of a level, for products that are rounded in another order than in the plain way


def _of_maximum(reducer: Reducer, measure: str, level: float) -> Array | None:
    present = reducer.present(measure, reducer.exposure.peak)
    stacks, planes = [reducer.cube.stacks[measure][target] for target in present], reducer.planes(present)
    if not can_be_laid(stacks) or (stamps := stamps_of(stacks, float(planes.tops.max()) / level)) is None:
        return None
    steps, device = Steps.between(reducer.cube.heights), reducer.device
    return device.cross_maximum(planes, stamps, segments_of(stacks), steps, level, reducer.shape, device.threads)


def _of_few(reducer: Reducer, measure: str, level: float) -> Array:
    rows, cols = np.indices(reducer.shape).reshape(2, 1, -1)

    def field(layers: range) -> Array:
        up, north, east = np.broadcast_arrays(np.array(layers)[:, None], rows, cols)
        return field_at(reducer, measure, up, north, east, level)

    heights = reducer.cube.heights
    return threshold.top_crossing(field, level, reducer.bound(measure), heights, reducer.shape, threshold.HOST)


def _has_cheap_bounds(reducer: Reducer, measure: str) -> bool:
    """Whether bounds on blocks pay. For kernels that are not round normals, they take as long as they save."""
    stacks = reducer.cube.stacks.get(measure, {}).values()
    return not reducer.coarse and (measure in reducer.block_bounds or all(stack.separable for stack in stacks))


def _of_sum(reducer: Reducer, measure: str, level: float, wanted: Array | None, floor: Array | None) -> Array | None:
    """The clearance of a sum. It is computed only where it may reach the level, and is not sure to at the top."""
    layers, steps = np.arange(len(reducer.cube.heights)), Steps.between(reducer.cube.heights)
    if not _has_cheap_bounds(reducer, measure):
        return crossings_of_sum(reducer, measure, level, layers, steps, wanted)
    floor, stacks = np.zeros(reducer.shape, np.float32) if floor is None else floor, reducer.cube.stacks.get(measure)
    is_closed = np.zeros(reducer.shape, bool)
    is_round = stacks and reducer.device.name == "cpu" and all(stack.separable for stack in stacks.values())
    if is_round and block_bounds(reducer, measure, level)[-1].max() >= level:
        is_closed = spread_over(least_at_the_top(reducer, measure) >= level, reducer.tile, BLOCK)
    found = crossings_of_sum(reducer, measure, level, layers, steps, wanted, np.where(is_closed, np.inf, floor))
    return None if found is None else np.where(is_closed, np.inf, found)


def clearance(
    reducer: Reducer, measure: str, level: float, wanted: Array | None = None, floor: Array | None = None
) -> Array:
    """The top of the air in which a measure at rate 1 reaches `level`.

    Only the `wanted` cells are sure to have it, and only where it is higher than the `floor` that other causes set.
    """
    found, lowered = None, level * _LOWERED
    if not may_reach(reducer.bound(measure), level).any():
        return np.zeros(reducer.shape, np.float32)
    if reducer.is_level and reducer.tile.size <= FEW_CELLS:
        found = _of_few(reducer, measure, lowered)
    elif reducer.is_level and measure in MAXIMA:
        found = _of_maximum(reducer, measure, lowered)
    elif reducer.is_level:
        found = _of_sum(reducer, measure, lowered, wanted, floor)
    return threshold.clearance(reducer, measure, 1.0, level) if found is None else found


def rough_clearance(reducer: Reducer, measure: str, level: float) -> Array:
    """No lower than `clearance`. For a sum it is the crossing of the bounds on blocks, where those are cheap."""
    if measure in MAXIMA or not _has_cheap_bounds(reducer, measure):
        return clearance(reducer, measure, level)
    heights, bounds = reducer.cube.heights, block_bounds(reducer, measure, level)
    return spread_over(threshold.crossing_of(bounds, level, heights[knots_of(heights)]), reducer.tile, BLOCK)


def _in_reach(reducer: Reducer, measure: str, level: float) -> Array:
    """The cells that are near enough to any density for a sum to reach the level, and some more."""
    from scipy.ndimage import maximum_filter

    (means, _), *others = reducer.moments(measure)
    if others or len(means) > 1 or reducer.bundles(measure, 0, False):
        return np.ones(reducer.shape, bool)
    ((target, values),), grid = means.items(), reducer.site.grid
    stack = reducer.cube.stacks[measure][target]
    reach = stack.reach(0.99 * level / (stack.scales.max() * values.max())) + 1
    near = pool(values, grid, _REACH_BLOCK, np.maximum, 0) > 0
    near = maximum_filter(near, 2 * math.ceil(reach / _REACH_BLOCK) + 1)
    return spread_over(near, grid, _REACH_BLOCK)[reducer.tile.within(grid)]


def floor(reducer: Reducer, measure: str, level: float, wanted: Array | None = None) -> Array:
    """What `threshold.floor` finds for a sum. It is the top crossing of the layers taken downwards."""
    layers, found = np.array(threshold.floor_layers(reducer.cube.heights))[::-1], None
    if reducer.is_level and reducer.bound(measure).max() > level:
        wanted = _in_reach(reducer, measure, level) & (True if wanted is None else wanted)
        bases = np.r_[np.inf, reducer.cube.heights[layers[1:]], 0]
        found = crossings_of_sum(reducer, measure, level * _LOWERED, layers, Steps(bases, np.zeros(len(bases))), wanted)
    return threshold.floor(reducer, measure, level) if found is None else found


def visit_layers(reducer: Reducer, measure: str, level: float, least: float, use: LayerUse, wanted: Array) -> None:
    """Each part of a layer that may reach the value `least`, with values that are no lower than the field at rate 1.

    `level` is the value that will be looked for. Several threads may call `use`, each for other cells.
    """
    felt = np.flatnonzero(may_reach(reducer.bound(measure), least))
    layers, whole = range(felt[-1] + 1 if len(felt) else 0), reducer.tile.within(reducer.tile)
    if layers and reducer.is_level and measure not in MAXIMA and reducer.device.name == "cpu" and not reducer.coarse:
        from riskterrain.engine.crossing_loops import mix_layer

        def mix(part: Grid, _: Array, maps: Array, mixture: Mixture, chosen: Array) -> None:
            values = np.empty(maps.shape[1:], np.float32)
            for index, layer in enumerate(chosen.tolist()):
                mix_layer(maps, mixture, index, values)
                use(layer, part.within(reducer.tile), values[: part.rows, : part.cols])

        if (windows := SumWindows(reducer, measure, least, np.array(layers))).is_possible:
            is_screened = least >= level and _has_cheap_bounds(reducer, measure)  # a lower value is reached all over
            windows.visit(mix, wanted, np.zeros(reducer.shape, np.float32) if is_screened else None)
            return
    room = reducer.device.xp.empty((min(len(layers), threshold.BAND), *reducer.shape), np.float32)
    for band in (layers[start : start + threshold.BAND] for start in layers[:: threshold.BAND]):
        field = reducer.device.to_host(reducer.field(measure, band, 1.0, level, room[: len(band)]))
        each(lambda pair: use(pair[0], whole, pair[1]), list(zip(band, field, strict=True)), reducer.device.threads)
