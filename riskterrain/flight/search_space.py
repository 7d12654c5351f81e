"""The air that a route may use, as voxels with a cost."""

import math
from dataclasses import dataclass, replace

import numpy as np

from riskterrain.errors import RiskTerrainError
from riskterrain.grid import Array, Grid, pool
from riskterrain.scenario import LAYER_STEP
from riskterrain.terrain.airspace import Airspace
from riskterrain.volume.voxels import band_slabs, forbidden_slabs, spread_across

MAX_VOXELS = 100_000_000
_FASTER, _STRICTER = 1.15, 0.9  # on speed and limits, for climbs and for the width of the tracer's intervals
_RISK_CELL = 6.0  # m; `collective` is smooth at the heights of a cruise


@dataclass(frozen=True)
class SearchSpace:
    """Arrays are (slabs, rows, columns). `risk` is `collective` / its limit, on the larger cells of `risk_grid`."""

    grid: Grid
    blocked: Array
    ground: Array
    risk_grid: Grid
    risk: Array


def highest_flight(airspace: Airspace) -> float:
    """A route keeps under the legal ceiling, and under the height up to which the risk is computed."""
    return min(airspace.scenario.legal_ceiling, airspace.scenario.ceiling)


def _assembled(airspace: Airspace, factor: int, layers: int, margin: float) -> Array:
    """A large cell is blocked where any of its small ones is, or lies beyond the window."""
    grid = airspace.grid.coarsened(factor)
    blocked = np.empty((layers, *grid.shape), bool)
    for part in grid.tiles(1024 // factor):
        tile = airspace.window(part.refined(factor).overlap(airspace.grid))
        slabs = forbidden_slabs(tile, margin=margin, rim=True)[:layers]
        blocked[:, *part.within(grid)] = pool(slabs, tile.grid, factor, np.maximum, True) if factor > 1 else slabs
    return blocked


def _blocked(airspace: Airspace, margin: float, band: tuple[float, float] | None) -> tuple[Array, int, Airspace]:
    """The slabs, the cells to a side of each, and the airspace with no higher a ceiling than they need."""
    top = highest_flight(airspace)
    within = band_slabs(airspace, band) if band else slice(0, None)
    if band and within.stop <= math.ceil(margin / LAYER_STEP):
        raise RiskTerrainError(f"The band ends within the margin of {margin:g} m above the ground. Give a higher one.")
    allowed = slice(max(within.start, math.ceil(margin / LAYER_STEP)), within.stop)
    airspace = airspace.under(
        ceiling=min(airspace.scenario.ceiling, top + margin * (4 if airspace.has_elevation else 1) + 2 * LAYER_STEP)
    )
    layers = int(top / LAYER_STEP)
    factor = math.ceil(math.sqrt(airspace.grid.size * layers / MAX_VOXELS))
    blocked = _assembled(airspace, factor, layers, margin)
    inside = blocked[allowed] | blocked[allowed].any(axis=0) if band else blocked[allowed].copy()
    blocked[:] = True
    blocked[allowed] = inside
    grid, (west, south, east, north) = airspace.grid.coarsened(factor), airspace.store.grid.bounds
    reach = margin + grid.cell / 2 - 1e-6  # nothing is known beyond the terrain
    blocked[:, :, (grid.x < west + reach) | (grid.x > east - reach)] = True
    blocked[:, (grid.y < south + reach) | (grid.y > north - reach)] = True
    if airspace.has_elevation:  # the margin holds from a slope beside the aircraft too
        ground, cells = airspace.elevation(grid), math.ceil(margin / grid.cell)
        lowest = spread_across(ground, cells) - ground + margin
        for number, slab in enumerate(blocked):
            slab |= number * LAYER_STEP < lowest - 1e-3
    return blocked, factor, airspace


def open_space(airspace: Airspace, margin: float, band: tuple[float, float] | None) -> SearchSpace:
    """The window up to the legal ceiling. Within a `band`, a cell is open only if it is so at all its heights."""
    blocked, factor, airspace = _blocked(airspace, margin, band)
    layers = len(blocked)
    coarse = airspace.coarsened(max(2 * factor, round(_RISK_CELL / airspace.grid.cell)))
    risk = np.empty((layers, *coarse.grid.shape), np.float32)
    for tile in coarse.tiles():
        risk[:, *tile.grid.within(coarse.grid)] = tile.fields(centred=True).field(
            "collective", tile.scenario, range(layers)
        )
    grid = airspace.grid.coarsened(factor)
    return SearchSpace(
        grid, blocked, airspace.elevation(grid), coarse.grid, risk / np.float32(airspace.scenario.collective_limit)
    )


def for_speed(
    space: SearchSpace, airspace: Airspace, speed: float, margin: float, band: tuple[float, float] | None
) -> SearchSpace:
    """Closed also where the envelope of all headings and of all speeds up to this one is."""
    scenario = airspace.scenario
    descent = {
        "min_speed": min(speed, scenario.aircraft.min_speed),
        "max_speed": min(400, _FASTER * speed),
        "heading": None,
    }
    limits = {
        key: value and max(1e-15, _STRICTER * value)
        for key in ("limit", "collective_limit", "vehicle_limit")
        for value in [getattr(scenario, key)]
    }
    try:
        return replace(
            space, blocked=space.blocked | _blocked(airspace.under(descent=descent, **limits), margin, band)[0]
        )
    except RiskTerrainError:  # at this speed the impacts reach too far for the grid
        return space


def closed_around(space: SearchSpace, places: Array, distance: float) -> SearchSpace:
    """Closed also within a distance of places, which are rows of x, y and height above the ground."""
    blocked, cells, slabs = (
        space.blocked.copy(),
        math.ceil(distance / space.grid.cell),
        math.ceil(distance / LAYER_STEP),
    )
    voxels = np.column_stack([places[:, 2] // LAYER_STEP, *space.grid.index(places[:, 0], places[:, 1])]).astype(int)
    for centre in np.unique(voxels, axis=0):
        blocked[
            *(
                slice(max(0, at - reach), max(0, at + reach + 1))
                for at, reach in zip(centre, (slabs, cells, cells), strict=True)
            )
        ] = True
    return replace(space, blocked=blocked)
