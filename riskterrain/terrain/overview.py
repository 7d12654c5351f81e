"""A city on large cells, each with the highest that there is in it. With its sheets, another hour is a look-up."""

from collections.abc import Hashable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from riskterrain.engine.cube import Cube
from riskterrain.engine.knots import knots_of
from riskterrain.engine.lattices import BLOCK
from riskterrain.engine.reducer import MAXIMA
from riskterrain.engine.walls import are_steep
from riskterrain.exposure.layers import ExposureLayer, factors_over
from riskterrain.grid import Array, Grid, pool
from riskterrain.scenario import PATCH_SIDE, Scenario
from riskterrain.terrain.clearance import ClearanceMaps, find_clearance, highest_of
from riskterrain.terrain.risk_fields import RiskFields, levels, target_groups

MAX_CELLS = 400_000
# The stored scenario's maps; whether anybody is there; and the top of the solids, with their kind.
PLANES = (*ClearanceMaps._fields, "head", "solids", "kind")


class Sheet(NamedTuple):
    """Bounds on a measure at rate 1 for some exposure layers, under the factors that `references` gives them."""

    measure: str
    layers: tuple[int, ...]


class Layout(NamedTuple):
    """`factor` is the number of cells to the side of a large one, and `heights` are those of the knots."""

    factor: int
    heights: tuple[float, ...]
    sheets: tuple[Sheet, ...]


class Overview(NamedTuple):
    """`planes` is (`PLANES`, rows, columns), and `bounds` (sheets, knots, rows, columns) as `packed` makes them."""

    grid: Grid
    planes: Array
    bounds: Array


def _by_profile(layers: Sequence[ExposureLayer], numbers: Sequence[int]) -> list[tuple[int, ...]]:
    alike: dict[Hashable, list[int]] = {}
    for number in numbers:
        alike.setdefault((layers[number].profile, layers[number].hours), []).append(number)
    return list(map(tuple, alike.values()))


def references(sheet: Sheet, layers: Sequence[ExposureLayer], stored: Scenario) -> Array:
    """A sheet's factors, as (times, layers): 1 for a profile that they share, and else those of the stored hours."""
    if len(_by_profile(layers, sheet.layers)) > 1:
        return factors_over(layers, stored.hours, stored.confidence)
    return np.array([[layer.margin(stored.confidence) for layer in layers]])


def weights_of(sheet: Sheet, layers: Sequence[ExposureLayer], stored: Scenario, scenario: Scenario) -> Array | None:
    """The factor on a sheet at each time of a scenario. None if its layers no longer have the same shares."""
    now, then = factors_over(layers, scenario.hours, scenario.confidence), references(sheet, layers, stored)
    now, then = now[:, sheet.layers], then[:, sheet.layers]
    if len(then) > 1 or len(_by_profile(layers, sheet.layers)) > 1:
        return np.ones(len(now)) if np.array_equal(now, then) else None
    ratios = now / then
    return ratios.max(axis=1) if np.allclose(ratios, ratios[:, :1], rtol=1e-9, atol=0) else None


def _sheets(layers: Sequence[ExposureLayer], scenario: Scenario, cube: Cube) -> Iterable[Sheet]:
    """The sheets to store. Each daily profile has its own, unless that would multiply the slowest part of the work.

    Shallow falls get one sheet too, since what walls catch of them is not sure to add up over the profiles.
    """
    ladders = [part.ladder for part in cube.parts]
    is_steep = not cube.deep and not any(each.is_envelope for each in ladders)
    is_steep = is_steep and all(are_steep(each[len(each.depths) - 1], cube.cell) for each in ladders)
    for measure in dict.fromkeys(["individual"] * (not cube.deep) + [*levels(scenario)]):
        is_simple = is_steep and all(stack.separable for stack in cube.stacks.get(measure, {}).values())
        for targets in target_groups(cube, measure):
            own = tuple(number for number, layer in enumerate(layers) if layer.target in targets)
            if not cube.deep and (measure in MAXIMA or is_simple):
                yield from (Sheet(measure, alike) for alike in _by_profile(layers, own))
            elif own:
                yield Sheet(measure, own)


def layout_of(grid: Grid, layers: Sequence[ExposureLayer], scenario: Scenario, cube: Cube) -> Layout | None:
    """The layout of an area's overview; None if the area is small enough to be shown on finer cells."""
    factor = 1
    while grid.size > MAX_CELLS * factor**2:
        factor *= 2
    if factor < BLOCK:
        return None
    sheets = tuple(_sheets(layers, scenario, cube)) if grid.cell <= PATCH_SIDE and not cube.upper else ()
    return Layout(factor, tuple(cube.heights[knots_of(cube.heights)].tolist()), sheets)


def packed(values: Array) -> Array:
    """The upper half of each float32, rounded up. That adds under 0.8 %."""
    return ((np.ascontiguousarray(values, np.float32).view(np.uint32) + 0xFFFF) >> 16).astype(np.uint16)


def unpacked(values: Array) -> Array:
    return np.left_shift(values, 16, dtype=np.uint32).view(np.float32)


def pooled(maps: ClearanceMaps, grid: Grid, factor: int) -> ClearanceMaps:
    """The highest of each, but the lowest rim."""
    clearance, cause, risk = (pool(values, grid, factor, np.maximum, 0) for values in maps[:3])
    return ClearanceMaps(clearance, cause, risk, pool(maps.rim, grid, factor, np.minimum, np.inf))


def pooled_solids(solids: list[tuple[str, Array]], grid: Grid, factor: int) -> tuple[Array, Array]:
    """From `solid_tops` to the highest in each large cell, and its cause."""
    tops = [(kind, pool(top, grid, factor, np.maximum, 0)) for kind, top in solids]
    return highest_of(tops, grid.coarsened(factor).shape)


def _bounds(layout: Layout, fields: RiskFields, scenario: Scenario) -> Array:
    """The packed bounds of each sheet. Their totals become the fields' `known_bounds`, which spares finding them."""
    layers, blocks, totals = fields.exposure.layers, fields.grid.coarsened(BLOCK), dict[str, Array]()
    shape = len(layout.sheets), len(layout.heights), *fields.grid.coarsened(layout.factor).shape
    bounds = np.zeros(shape, np.uint16)
    for out, sheet in zip(bounds, () if fields.unknown.all() else layout.sheets, strict=False):
        factors, weights = references(sheet, layers, scenario), weights_of(sheet, layers, scenario, scenario)
        if (found := fields.block_bounds(sheet.measure, np.array(sheet.layers), factors, scenario)) is not None:
            out[:] = packed(pool(found, blocks, layout.factor // BLOCK, np.maximum, 0))
            if sheet.measure not in MAXIMA:
                assert weights is not None
                found *= np.float32(weights.max() * scenario.failure_rate)
                totals[sheet.measure] = np.add(found, totals.get(sheet.measure, 0), out=found)
    fields.known_bounds = totals
    return bounds


def with_overview(
    layout: Layout, fields: RiskFields, scenario: Scenario, solids: list[tuple[str, Array]]
) -> tuple[ClearanceMaps, Overview]:
    """The maps of one tile, and its part of the overview. Its outermost large cells may lie partly in others."""
    grid, factor, bounds = fields.grid, layout.factor, _bounds(layout, fields, scenario)
    maps = find_clearance(fields, scenario, solids)
    head = pool(fields.head & ~fields.unknown, grid, factor, np.maximum, False)
    planes = np.array([*pooled(maps, grid, factor), head, *pooled_solids(solids, grid, factor)], np.float32)
    return maps, Overview(grid.coarsened(factor), planes, bounds)


def joined(layout: Layout, area: Grid, parts: Iterable[Overview]) -> Overview:
    """The area's overview from those of its tiles. Packing keeps the order of values, so bounds join as they are."""
    grid, rim, top = area.coarsened(layout.factor), PLANES.index("rim"), PLANES.index("solids")
    planes = np.zeros((len(PLANES), *grid.shape), np.float32)
    planes[rim] = np.inf
    bounds = np.zeros((len(layout.sheets), len(layout.heights), *grid.shape), np.uint16)
    for part in parts:
        own, highest = planes[:, *part.grid.within(grid)], bounds[..., *part.grid.within(grid)]
        lowest, kind = (
            np.minimum(own[rim], part.planes[rim]),
            np.where(part.planes[top] > own[top], part.planes[-1], own[-1]),
        )
        np.maximum(own, part.planes, out=own)
        np.maximum(highest, part.bounds, out=highest)
        own[rim], own[-1] = lowest, kind
    return Overview(grid, planes, bounds)
