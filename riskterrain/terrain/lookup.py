"""The clearance of a city on large cells, from its store's overview wherever that holds for the scenario."""

from functools import partial, reduce

import numpy as np

from riskterrain.engine.cube import past_the_jump, share_a_cube
from riskterrain.engine.reducer import MAXIMA
from riskterrain.engine.threshold import crossing_of
from riskterrain.exposure.layers import undominated
from riskterrain.grid import Array, Grid
from riskterrain.scenario import HEAD_HEIGHT
from riskterrain.terrain.airspace import Airspace
from riskterrain.terrain.clearance import CAUSES, ClearanceMaps, highest_of
from riskterrain.terrain.overview import PLANES, Layout, pooled, pooled_solids, unpacked, weights_of
from riskterrain.terrain.risk_fields import levels, target_groups

_TILE = 768  # cells


def _sheet(airspace: Airspace, number: int, grid: Grid) -> Array:
    read = partial(airspace.store.sheet, number, grid)
    return airspace.sheets.get((number, grid), read) if airspace.sheets else read()


def _bound(airspace: Airspace, layout: Layout, measure: str, targets: list[str], grid: Grid) -> Array | None:
    """A measure's bound for some targets, as (knots, rows, columns). None unless the sheets have all their layers."""
    layers = airspace.store.layers
    sheets = {
        number: sheet
        for number, sheet in enumerate(layout.sheets)
        if sheet.measure == measure and layers[sheet.layers[0]].target in targets
    }
    given = [weights_of(sheet, layers, airspace.store.scenario, airspace.scenario) for sheet in sheets.values()]
    weights = [each for each in given if each is not None]
    covered = sum(len(sheet.layers) for sheet in sheets.values())
    if len(weights) < len(sheets) or covered < sum(layer.target in targets for layer in layers):
        return None
    rows = undominated(np.column_stack(weights)) if weights else np.zeros((0, 0))
    rows = 1.0 * (rows > 0) if measure == "noise" else rows * airspace.scenario.failure_rate
    # As in a cell's own peak, the fullest of the map's layers counts, and those that add come on top.
    adds = [
        measure not in MAXIMA or (measure != "noise" and any(layers[number].adds for number in each.layers))
        for each in sheets.values()
    ]
    worst = np.zeros((len(layout.heights), *grid.shape), np.float32)
    for row in rows:
        total = np.zeros_like(worst)
        for is_added, number, weight in sorted(zip(adds, sheets, row.tolist(), strict=True)):
            if weight:
                values = unpacked(_sheet(airspace, number, grid))
                (np.add if is_added else np.maximum)(total, np.multiply(values, weight, out=values), out=total)
        np.maximum(worst, total, out=worst)
    return worst


def _risk_tops(airspace: Airspace, layout: Layout, grid: Grid) -> list[tuple[str, Array]] | None:
    if not layout.sheets or not share_a_cube(airspace.scenario, airspace.store.scenario):
        return None
    found, heights = [], np.array(layout.heights)
    for measure, level in levels(airspace.scenario).items():
        groups = [_bound(airspace, layout, measure, each, grid) for each in target_groups(airspace.cube, measure)]
        if len(bounds := [each for each in groups if each is not None]) < len(groups):
            return None
        top = crossing_of(reduce(np.maximum, bounds), level, heights)
        found.append((measure, past_the_jump(top, airspace.scenario, airspace.cube.heights)))
    return found


def collective_bound(airspace: Airspace, heights: Array) -> Array | None:
    """`collective` on the overview's cells, at the knot nearest to each height. None if the overview cannot tell.

    It is for the stored cube, so the scenario must be one for which `looked_up` has an answer.
    """
    if not (layout := airspace.store.layout) or not layout.sheets or "collective" not in airspace.scenario.limits:
        return None
    grid, targets = airspace.grid.coarsened(layout.factor), target_groups(airspace.cube, "collective")[0]
    if (knots := _bound(airspace, layout, "collective", targets, grid)) is None:
        return None
    return knots.take(np.interp(heights, layout.heights, range(len(layout.heights))).round().astype(int), axis=0)


def _tiles(airspace: Airspace, factor: int) -> list[Grid]:
    parts = airspace.grid.coarsened(factor).tiles(max(1, _TILE // factor))
    return [part.refined(factor).overlap(airspace.grid) for part in parts]


def _solids_in_force(airspace: Airspace, factor: int) -> Array:
    grid = airspace.grid.coarsened(factor)
    out = np.empty((2, *grid.shape), np.float32)

    def work(tile: Airspace) -> None:
        out[:, *tile.grid.coarsened(factor).within(grid)] = pooled_solids(tile.solid_tops(), tile.grid, factor)

    list(airspace.over(work, _tiles(airspace, factor)))
    return out


def looked_up(airspace: Airspace, factor: int) -> ClearanceMaps | None:
    """The maps on large cells from the overview alone; None if it cannot tell for this scenario or factor."""
    store, grid = airspace.store, airspace.grid.coarsened(factor)
    if not (layout := store.layout) or layout.factor != factor:
        return None
    planes = dict(zip(PLANES, store.overview_planes(grid), strict=True))
    if airspace.is_as_stored:
        return ClearanceMaps(planes["clearance"], planes["cause"].astype(np.uint8), planes["risk"], planes["rim"])
    if (tops := _risk_tops(airspace, layout, grid)) is None:
        return None
    risk, cause = highest_of([("head_height", planes["head"] * np.float32(HEAD_HEIGHT)), *tops], grid.shape)
    solids, kind = planes["solids"], planes["kind"]
    if (
        store.has_schedules
        and (store.solids.in_force(airspace.scenario.hours) != store.solids.in_force(store.scenario.hours)).any()
    ):
        solids, kind = _solids_in_force(airspace, factor)
    clearance, cause = np.maximum(risk, solids), np.where(solids > risk, kind, cause).astype(np.uint8)
    unknown = planes["cause"] == CAUSES.index("unknown")
    clearance[unknown], cause[unknown] = np.inf, CAUSES.index("unknown")
    return ClearanceMaps(clearance, cause, risk, planes["rim"])


def large_cells(airspace: Airspace, factor: int) -> ClearanceMaps:
    """The maps on cells that are `factor` times as large, each with no less than the highest clearance in it."""
    if found := looked_up(airspace, factor):
        return found
    grid = airspace.grid.coarsened(factor)
    whole = ClearanceMaps.empty(grid)

    def work(tile: Airspace) -> None:
        for out, values in zip(whole, pooled(tile.clearance_maps(), tile.grid, factor), strict=True):
            out[tile.grid.coarsened(factor).within(grid)] = values

    list(airspace.over(work, _tiles(airspace, factor)))
    return whole
