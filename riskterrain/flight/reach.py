"""Where a multirotor can land from a depot, by one search for each hour."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from riskterrain.errors import NoRouteError, RiskTerrainError
from riskterrain.files.notes import Progress
from riskterrain.flight.deliveries import Delivery, Prospect, Search, delivered, prospect
from riskterrain.flight.flown import cruise_speed
from riskterrain.flight.headway import slowest_speed
from riskterrain.flight.journey import Place, RouteOptions, departure
from riskterrain.flight.landings import headroom, near_a_wall, roof_heights, water_near
from riskterrain.flight.lattice import End, Lattice, lattice_of
from riskterrain.flight.search import Tree, tree_from
from riskterrain.flight.search_space import SearchSpace, open_patches, open_space
from riskterrain.flight.track import CLIMB_SPEED
from riskterrain.flight.windows import around
from riskterrain.grid import Array, Grid, pool, spread_over
from riskterrain.raster import mask
from riskterrain.scenario import LAYER_STEP, Hours
from riskterrain.terrain.airspace import Airspace
from riskterrain.volume.voxels import highest_flight

BANDS = ("distance_m", "cost", "expected_harm", "hour", "open_hours")
_MOST_NODES = 6_000_000
_NEARBY = 1500.0  # m


class Arrivals(NamedTuple):
    """For each cell of a lattice, the figures of the cheapest landing, and the height from which it comes down."""

    cost: Array
    distance: Array
    harm: Array
    height: Array


@dataclass(frozen=True)
class ReachMap:
    """`values` has the `BANDS` on cells that are `factor` times the window's. Only those that are `landable` count."""

    window: Airspace
    factor: int
    values: Array
    landable: Array

    def bands(self, grid: Grid) -> Array:
        """On a part of the window. Where nothing lands they are infinite, but for the count of hours."""
        coarse = grid.coarsened(self.factor).within(self.window.grid.coarsened(self.factor))
        none = np.array([np.inf] * (len(BANDS) - 1) + [0], np.float32)[:, None, None]
        own = spread_over(self.values[:, *coarse], grid, self.factor)
        return np.where(self.landable[grid.within(self.window.grid)], own, none)


class Found(NamedTuple):
    """`areas` has the km2 that each hour reaches, on the search's own cells."""

    depot: End
    map: ReachMap
    areas: dict[str, float]
    deliveries: list[Delivery]


def _speed(airspace: Airspace, options: RouteOptions) -> float:
    """The speed with which all flights are timed. It is that straight into the wind, at the greatest height."""
    return slowest_speed(airspace.scenario, cruise_speed(airspace, options.speed), options.top(airspace))


def _arrivals(lattice: Lattice, tree: Tree, then: Airspace, options: RouteOptions, grid: Grid) -> Arrivals:
    """The cheapest landing in each cell of `grid`, which is the lattice's grid without its border."""
    space, own, shape = lattice.space, grid.within(lattice.grid), (len(lattice.heights), *lattice.grid.shape)
    ground, solids = lattice.graph.ground.reshape(lattice.grid.shape)[own], then.solids
    fine = grid.refined(2)
    floor = pool(roof_heights(solids, fine, ground.repeat(2, 0).repeat(2, 1)), fine, 2, np.minimum, 0)
    room = headroom(solids[solids.hours != ""], grid, options.margins.margin) - ground - options.margin
    cells, rows = np.ix_(*space.risk_grid.nearest(grid.x, grid.y)), np.full((4, *grid.shape), np.inf, np.float32)
    level, risk, speed = 0.0, np.zeros(grid.shape, np.float32), _speed(then, options)
    for height, *nodes in zip(lattice.heights.tolist(), *(values.reshape(shape) for values in tree[:3]), strict=True):
        while level < min(height, LAYER_STEP * len(space.risk)):  # the risk of the column down to the floor
            top = min(height, (level // LAYER_STEP + 1) * LAYER_STEP)
            risk += space.risk[int(level // LAYER_STEP)][cells] * np.maximum(0, top - np.maximum(level, floor))
            level = top
        spent, flown, exposed = (values[own] for values in nodes)
        cost = spent + (height - floor) + options.weight * risk
        seconds = exposed / speed + risk / CLIMB_SPEED
        found = [cost, flown + (height - floor), seconds * then.scenario.collective_limit / 3600, floor * 0 + height]
        np.copyto(rows, found, "unsafe", where=(cost < rows[0]) & (height > floor) & (height <= room))
    return Arrivals(*rows)


def _lattice(space: SearchSpace, depot: End, options: RouteOptions) -> Lattice:
    factor = (
        1 if space.blocked.size <= _MOST_NODES else max(2, math.ceil(math.sqrt(space.blocked.size / 2 / _MOST_NODES)))
    )
    return lattice_of(space, (depot,), factor, options.weight, options.slope)


def _landable(window: Airspace, factor: int, heights: Array, options: RouteOptions) -> Array:
    """The cells on which a column from these heights can end on land. Zones with a schedule do not count."""
    solids, drift, out = window.store.solids, options.margins.margin, np.zeros(window.grid.shape, bool)
    solids, water = solids[solids.hours == ""], water_near(window.store, window.grid)

    def work(tile: Airspace) -> None:
        grid = tile.grid
        height = spread_over(heights[grid.coarsened(factor).within(window.grid.coarsened(factor))], grid, factor)
        if np.isfinite(height).any():
            roof = roof_heights(solids, grid, ground := tile.elevation())
            is_clear = (height + options.margin <= headroom(solids, grid, drift) - ground) & (height > roof)
            is_clear &= np.isfinite(height) & (roof + options.margin <= highest_flight(window))
            is_clear &= (roof > 0) | ~mask(water, grid, touched=True)
            out[grid.within(window.grid)] = is_clear & ~near_a_wall(solids, grid, drift)

    list(window.over(work, window.grid.tiles(1024)))
    return out


def _seconds(window: Airspace, depot: End, farthest: float, options: RouteOptions) -> float:
    """The time for which the air must stay open: that of the longest flight that the window and the range allow."""
    west, south, east, north = window.grid.bounds
    corner = math.hypot(max(depot.x - west, east - depot.x), max(depot.y - south, north - depot.y))
    return min(farthest, 1.5 * corner) / _speed(window, options) + 2 * highest_flight(window) / CLIMB_SPEED


def _search(window: Airspace, hour: str, depot: End, farthest: float, options: RouteOptions) -> tuple[Airspace, Search]:
    """The window at its worst during the longest flight from this hour, and the search through it."""
    then = window.under(hour=hour).during(_seconds(window, depot, farthest, options))
    space = open_space(then, options.margin, options.band)
    assert space is not None
    lattice = _lattice(space, depot, options)
    tree = tree_from(lattice, depot, cruise_speed(then, options.speed) / CLIMB_SPEED)
    return then, Search(depot, lattice, tree, open_patches(space.blocked), options, farthest)


def _bettered_nearby(now: Airspace, search: Search, goals: Sequence[Place], found: list[Prospect]) -> list[Prospect]:
    """The prospects, after a finer search for near destinations. A wide search's coarse nodes lengthen short ways."""
    near = [at for at, each in enumerate(found) if each.journey and each.journey.hops[0] < _NEARBY]
    window = around(now, search.depot[:2] * 2, 4 / 3 * _NEARBY)
    if near and search.lattice.space.grid.area_km2 > 2 * window.grid.area_km2:
        finer = _search(window, now.scenario.hour, search.depot, search.farthest, search.options)[1]
        for at in near:
            found[at] = min(found[at], prospect(now, finer, goals[at]), key=lambda each: each.cost)
    return found


def reach_from(
    airspace: Airspace,
    origin: Place,
    farthest: float,
    options: RouteOptions,
    hours: Sequence[str],
    goals: Sequence[Place],
    progress: Progress,
) -> Found:
    """All that a depot reaches within `farthest` metres, with a checked route to each of the `goals` that has one."""
    if airspace.scenario.aircraft.min_speed:
        raise RiskTerrainError(
            "reach is for an aircraft that lands straight down. Plan a fixed wing's flights with riskterrain route."
        )
    window, hours = (
        around(airspace, airspace.locate(*origin) * 2, farthest + options.margin),
        hours or [airspace.scenario.hour],
    )
    best, areas, refusals, prospects = None, dict.fromkeys(hours, 0.0), list[NoRouteError](), []
    for done, hour in enumerate(hours):
        progress("Searching", done, len(hours))
        try:
            depot = departure(now := airspace.under(hour=hour), origin, options, "depot")
        except NoRouteError as error:
            refusals.append(error)
            continue
        then, search = _search(window, hour, depot, farthest, options)
        grid = window.grid.coarsened(factor := round(search.lattice.grid.cell / window.grid.cell))
        found = _arrivals(search.lattice, search.tree, then, options, grid)
        if best is None:
            best = np.full((len(BANDS) + 1, *grid.shape), np.inf, np.float32)
            best[4] = 0
        is_reached, at_hour = found.distance <= farthest, np.full(grid.shape, Hours.parse(hour).start)
        values = [found.distance, found.cost, found.harm, at_hour, best[4], found.height]
        np.copyto(best, values, "unsafe", where=is_reached & (found.cost < best[1]))
        best[4] += is_reached
        areas[hour] = float(is_reached.sum() * grid.cell**2 / 1e6)
        prospects.append(_bettered_nearby(now, search, goals, [prospect(now, search, goal) for goal in goals]))
        del search  # before the next is made
    progress("Searching", len(hours), len(hours))
    if best is None:
        raise refusals[0]
    deliveries = []
    for own in zip(*prospects, strict=True):
        deliveries.append(delivered(own, farthest))
        progress("Checking the missions", len(deliveries), len(goals))
    reached = ReachMap(replace(window, reuses=False), factor, best[:-1], _landable(window, factor, best[-1], options))
    return Found(depot, reached, areas, deliveries)
