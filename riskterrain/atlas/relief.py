"""The ground and the top of the no-fly volume at the nodes of a tile, for the tilted map."""

from typing import Any

import numpy as np

from riskterrain.atlas.cells import View, clearance_under
from riskterrain.atlas.features import has_every_solid
from riskterrain.atlas.tile import Tile
from riskterrain.grid import Array, Grid
from riskterrain.terrain.airspace import Airspace
from riskterrain.terrain.clearance import CAUSES

STEPS = 64  # to a side


def _at_nodes(pixels: Array) -> Array:
    """The highest of the pixels around each, so that a surface through them covers every pixel."""
    framed = np.pad(pixels, 1)
    return np.asarray(np.max([framed[:-1, :-1], framed[:-1, 1:], framed[1:, :-1], framed[1:, 1:]], axis=0))


def _ground(airspace: Airspace, tile: Tile, grid: Grid) -> Array:
    from scipy.ndimage import map_coordinates

    x, y = tile.corners(airspace.grid, STEPS)
    around = grid.grown(1)
    places = y / grid.cell - around.row - 0.5, x / grid.cell - around.col - 0.5
    return np.asarray(map_coordinates(airspace.elevation(around), places, order=1, mode="nearest"))


def relief(view: View, tile: Tile) -> dict[str, Any]:
    """Rows of nodes from the north-west. `top` is above `ground`, and is None where the tile is not computed.

    Close by, it leaves out buildings and obstacles, which the map draws on their own.
    """
    airspace, flat = view.plain, np.zeros((STEPS + 1, STEPS + 1), int)
    nodes: dict[str, Any] = {"ground": flat, "top": flat, "cause": flat}
    if (window := tile.window(airspace.grid)).size:
        found = clearance_under(view, tile)
        grid = found[0] if found else window.coarsened(max(1, max(window.shape) // STEPS))
        nodes["ground"] = _ground(airspace, tile, grid).round(1) if airspace.has_elevation else flat
        nodes["top"] = None
        if found:
            maps, ceiling = found[1], airspace.scenario.ceiling
            is_risk = (maps.cause != CAUSES.index("zone")) & has_every_solid(tile, airspace.grid)
            top = np.where(is_risk, maps.risk, maps.clearance).clip(0, ceiling)
            both = np.ceil(top).astype(np.int32) * len(CAUSES) + maps.cause
            nodes["top"], nodes["cause"] = divmod(_at_nodes(tile.highest(both, grid, STEPS)), len(CAUSES))
    return {"steps": STEPS} | {key: None if each is None else each.ravel().tolist() for key, each in nodes.items()}
