"""The air that a route may use, as voxels with a cost."""

import math
from dataclasses import dataclass

import numpy as np

from riskterrain.grid import Array, Grid, pool
from riskterrain.scenario import LAYER_STEP
from riskterrain.terrain.airspace import Airspace
from riskterrain.volume.voxels import band_slabs, forbidden_slabs

MAX_VOXELS = 100_000_000
_RISK_CELL = 6.0  # m; `collective` is smooth at the heights of a cruise


@dataclass(frozen=True)
class Space:
    """Arrays are (slabs, rows, columns). `risk` is `collective` / its limit, on the larger cells of `risk_grid`."""

    grid: Grid
    blocked: Array
    ground: Array
    risk_grid: Grid
    risk: Array


def highest_flight(air: Airspace) -> float:
    """A route keeps under the legal ceiling, and under the height up to which the risk is computed."""
    return min(air.scenario.legal_ceiling, air.scenario.ceiling)


def _assembled(air: Airspace, factor: int, layers: int, margin: float) -> Array:
    """A large cell is blocked where any of its small ones is, or lies beyond the window."""
    grid = air.grid.coarsened(factor)
    blocked = np.empty((layers, *grid.shape), bool)
    for part in grid.tiles(1024 // factor):
        tile = air.window(part.refined(factor).overlap(air.grid))
        slabs = forbidden_slabs(tile, margin=margin, rim=True)[:layers]
        blocked[:, *part.within(grid)] = pool(slabs, tile.grid, factor, np.maximum, True) if factor > 1 else slabs
    return blocked


def open_space(air: Airspace, margin: float, band: tuple[float, float] | None) -> Space:
    """The window up to the legal ceiling. Within a `band`, a cell is open only if it is so at all its heights."""
    top = highest_flight(air)
    allowed = band_slabs(air, band) if band else slice(math.ceil(margin / LAYER_STEP), None)
    air = air.under(ceiling=min(air.scenario.ceiling, top + margin * (4 if air.has_elevation else 1) + 2 * LAYER_STEP))
    layers = int(top / LAYER_STEP)
    factor = math.ceil(math.sqrt(air.grid.size * layers / MAX_VOXELS))
    blocked = _assembled(air, factor, layers, margin)
    inside = blocked[allowed] | blocked[allowed].any(axis=0) if band else blocked[allowed].copy()
    blocked[:] = True
    blocked[allowed] = inside
    coarse = air.coarsened(max(2 * factor, round(_RISK_CELL / air.grid.cell)))
    risk = np.empty((layers, *coarse.grid.shape), np.float32)
    for tile in coarse.tiles():
        risk[:, *tile.grid.within(coarse.grid)] = tile.block().field("collective", tile.scenario, range(layers))
    grid = air.grid.coarsened(factor)
    return Space(grid, blocked, air.elevation(grid), coarse.grid, risk / np.float32(air.scenario.collective_limit))
