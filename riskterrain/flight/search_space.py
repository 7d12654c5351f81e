"""The air that a route may use, as voxels with a cost."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import shapely

from riskterrain.errors import RiskTerrainError
from riskterrain.grid import Array, Grid, pool
from riskterrain.scenario import LAYER_STEP
from riskterrain.terrain.airspace import Airspace
from riskterrain.terrain.clearance import find_heights
from riskterrain.volume.voxels import (
    band_slabs,
    cruise_risk,
    forbidden_slabs,
    highest_flight,
    slab_edges,
    slope_within,
    spread_across,
)

Places = Sequence[tuple[float, float]]
Band = tuple[float, float] | None
MAX_VOXELS = 100_000_000
_FASTER, _STRICTER = 1.15, 0.9  # on speed and limits, for climbs and for the width of the tracer's intervals
_TILE, _CORRIDOR_TILE = 1024, 320  # cells to a side
_RISK_CELL = 6.0  # m; `collective` is smooth at the heights of a cruise


@dataclass(frozen=True)
class SearchSpace:
    """Arrays are (slabs, rows, columns). `risk` is `collective` / its limit, on the larger cells of `risk_grid`."""

    grid: Grid
    blocked: Array
    ground: Array
    risk_grid: Grid
    risk: Array


def _forbidden(tile: Airspace, margin: float) -> Array:
    return forbidden_slabs(tile, margin=margin, rim=True)


def _rough_maps(window: Airspace) -> Sequence[Array]:
    """The clearance, perhaps a little too high, and the rim."""
    if window.is_as_stored or not window.is_district:
        return window.maps("clearance", "rim")
    fields = window.kept_fields()
    return find_heights(fields, window.scenario, window.solid_tops(), rough=True)[0], fields.rim


def _under_clearance(tile: Airspace, margin: float) -> Array:
    """The forbidden slabs and all the air under them, which takes no field."""
    cells, edges = math.ceil(margin / tile.grid.cell), slab_edges(tile).astype(np.float32)
    edges = edges[edges <= highest_flight(tile), None, None]
    wider = tile.grid.grown(cells).overlap(tile.store.grid)
    clearance, rim = _rough_maps(tile.window(wider))
    lift, own = margin + slope_within(tile, wider, cells) + LAYER_STEP, tile.grid.within(wider)
    floor = spread_across(np.where(clearance > 0, clearance + lift, 0), cells)[own]
    slabs: Array = edges[:-1] < floor
    if rim.min() < highest_flight(tile) + lift:
        slabs |= edges[1:] > -spread_across(lift - rim, cells)[own]
    return slabs


def _tiles(grid: Grid, factor: int, corridor: Any) -> list[Grid]:
    """The tiles of a grid whose cells are `factor` times the store's. With a corridor, only those that touch it."""
    if corridor is None:
        return list(grid.tiles(_TILE // factor))
    return [tile for tile in grid.tiles(_CORRIDOR_TILE // factor) if corridor.intersects(shapely.box(*tile.bounds))]


def _assembled(
    airspace: Airspace, factor: int, layers: int, slabs_of: Callable[[Airspace], Array], corridor: Any
) -> Array:
    """A large cell is blocked where any of its small ones is, or lies beyond the window or far from the corridor."""
    grid = airspace.grid.coarsened(factor)
    blocked = np.ones((layers, *grid.shape), bool)

    def work(tile: Airspace) -> None:
        slabs = pool(slabs_of(tile)[:layers], tile.grid, factor, np.maximum, True)
        blocked[:, *tile.grid.coarsened(factor).within(grid)] = slabs

    list(airspace.over(work, (part.refined(factor).overlap(airspace.grid) for part in _tiles(grid, factor, corridor))))
    return blocked


def _close_the_borders(blocked: Array, airspace: Airspace, grid: Grid, margin: float, band: Band) -> None:
    """Block the air beyond the band, and that within the margin of level ground and of the terrain's edge."""
    within = band_slabs(airspace, band) if band else slice(0, None)
    allowed = slice(max(within.start, math.ceil(margin / LAYER_STEP)), within.stop)
    if band:
        blocked[allowed] = blocked[allowed].any(axis=0)
    blocked[: allowed.start] = blocked[allowed.stop or len(blocked) :] = True
    (west, south, east, north), reach = airspace.store.grid.bounds, margin + grid.cell / 2 - 1e-6
    blocked[:, :, (grid.x < west + reach) | (grid.x > east - reach)] = True
    blocked[:, (grid.y < south + reach) | (grid.y > north - reach)] = True


def _blocked(
    airspace: Airspace, margin: float, band: Band, corridor: Any = None, slabs_of: Callable[..., Array] = _forbidden
) -> tuple[Array, int, Airspace]:
    """The blocked slabs, the store's cells to a side of each, and the airspace that they were computed in.

    That airspace has a lower ceiling, to save work, unless it reuses its fields.
    """
    if band and band_slabs(airspace, band).stop <= math.ceil(margin / LAYER_STEP):
        raise RiskTerrainError(
            f"The band ends within the margin of {margin:g} m above the ground. "
            "Pass a higher --band, or a smaller --margin."
        )
    whole, top = airspace, highest_flight(airspace)
    needed = top + margin * (4 if airspace.has_elevation else 1) + 2 * LAYER_STEP
    if not airspace.reuses:
        airspace = airspace.under(ceiling=min(airspace.scenario.ceiling, needed))
    layers = int(top / LAYER_STEP)
    factor = max(1, math.ceil(math.sqrt(airspace.grid.size * layers / MAX_VOXELS)))
    blocked = _assembled(airspace, factor, layers, partial(slabs_of, margin=margin), corridor)
    _close_the_borders(blocked, whole, grid := airspace.grid.coarsened(factor), margin, band)
    if airspace.has_elevation:  # the margin holds from a slope beside the aircraft too
        ground, cells = airspace.elevation(grid), math.ceil(margin / grid.cell)
        lowest = spread_across(ground, cells) - ground + margin
        for number, slab in enumerate(blocked):
            slab |= number * LAYER_STEP < lowest - 1e-3
    return blocked, factor, airspace


def open_patches(blocked: Array) -> Array:
    """A number for each stretch of ground over which some air is open, and 0 elsewhere."""
    from scipy.ndimage import label

    return np.asarray(label(~blocked.all(axis=0), np.ones((3, 3)))[0])


def are_apart(blocked: Array, grid: Grid, places: Places) -> bool:
    """Whether closed columns of air lie between any of these places. Then no search is needed."""
    if not places:
        return False
    met = open_patches(blocked)[grid.nearest(*np.transpose(places))]
    return bool(np.ptp(met) or not met[0])


def is_shut_in(near: Airspace, margin: float, band: Band, place: tuple[float, float]) -> bool:
    """Whether closed columns of air keep a place from the edge of a window, so that no far one can be reached."""
    blocked, factor, window = _blocked(near, margin, band)
    patches = open_patches(blocked)
    own = patches[window.grid.coarsened(factor).nearest(*place)]
    return bool(not own or not ((patches[[0, -1]] == own).any() or (patches[:, [0, -1]] == own).any()))


def is_joined_at_the_top(space: SearchSpace, places: Places) -> bool:
    """Whether level flight in the highest slab leads from one place to the other, with a cell to spare on each side."""
    return not np.ptp(space.ground) and not are_apart(spread_across(space.blocked[-1:], 1), space.grid, places)


def space_above_clearance(
    airspace: Airspace, margin: float, band: Band, joining: Places, corridor: Any = None
) -> SearchSpace | None:
    """A part of the `open_space` that is far quicker to find. It has no costs."""
    blocked, factor, airspace = _blocked(airspace, margin, band, corridor, _under_clearance)
    if are_apart(blocked, grid := airspace.grid.coarsened(factor), joining):
        return None
    coarse = grid.coarsened(16)
    return SearchSpace(
        grid, blocked, airspace.elevation(grid), coarse, np.zeros((len(blocked), *coarse.shape), np.float32)
    )


def _with_open_air(tiles: Iterable[Grid], blocked: Array, grid: Grid) -> Iterator[Grid]:
    for tile in tiles:
        west, south, east, north = tile.bounds
        under = Grid.covering(grid.crs, grid.cell, (west, south, east - 0.01, north - 0.01)).overlap(grid)
        if not blocked[:, *under.within(grid)].all():
            yield tile


def open_space(
    airspace: Airspace, margin: float, band: Band, joining: Places = (), corridor: Any = None
) -> SearchSpace | None:
    """The window up to the legal ceiling. Within a `band`, a cell is open only if it is so at all its heights.

    With a `corridor`, only the ground near that shape is open. None if it cannot join the places.
    """
    blocked, factor, airspace = _blocked(airspace, margin, band, corridor)
    if are_apart(blocked, airspace.grid.coarsened(factor), joining):
        return None
    coarse = airspace.coarsened(coarser := max(2 * factor, round(_RISK_CELL / airspace.grid.cell)))
    grid = airspace.grid.coarsened(factor)
    tiles = (
        None
        if corridor is None
        else list(_with_open_air(coarse.grid.tiles(2 * _CORRIDOR_TILE // coarser), blocked, grid))
    )
    return SearchSpace(grid, blocked, airspace.elevation(grid), coarse.grid, cruise_risk(coarse, len(blocked), tiles))


def for_speed(
    space: SearchSpace, airspace: Airspace, speed: float, margin: float, band: Band, corridor: Any = None
) -> SearchSpace:
    """The space, also closed wherever a flight on any heading at up to this speed would be forbidden."""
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
            space,
            blocked=space.blocked | _blocked(airspace.under(descent=descent, **limits), margin, band, corridor)[0],
        )
    except RiskTerrainError:  # at this speed the impacts reach too far for the grid
        return space


def closed_around(space: SearchSpace, places: Array, distance: float) -> SearchSpace:
    """The space, also closed within a distance of `places`, which are rows of x, y and height above the ground."""
    blocked = space.blocked.copy()
    reaches = [math.ceil(distance / step) for step in (LAYER_STEP, space.grid.cell, space.grid.cell)]
    voxels = np.column_stack([places[:, 2] // LAYER_STEP, *space.grid.index(places[:, 0], places[:, 1])]).astype(int)
    for centre in np.unique(voxels, axis=0):
        box = (slice(max(0, at - reach), max(0, at + reach + 1)) for at, reach in zip(centre, reaches, strict=True))
        blocked[*box] = True
    return replace(space, blocked=blocked)
