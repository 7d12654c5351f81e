"""The paths through a space, and the route that one of them makes."""

import math
from collections.abc import Iterator

import numpy as np

from riskterrain.flight.ground import roof_at
from riskterrain.flight.journey import Journey, RouteOptions
from riskterrain.flight.lattice import End, column_cost, lattice_of
from riskterrain.flight.planned import Route
from riskterrain.flight.search import search
from riskterrain.flight.search_space import SearchSpace
from riskterrain.flight.smooth import leg_test, smoothed
from riskterrain.flight.wing_search import WingLimits, find_wing_path, widened
from riskterrain.flight.wing_turns import CLIMB_RATE, SINK_RATE, turn_radius
from riskterrain.grid import Array

_FIRST_NODES = 1_200_000  # of the first, coarse search
_WIDEST = 64.0  # m between its nodes
_BERTHS = (0.1, 0.35, 0.7)  # of its turn radius, that a wing's legs keep to each side in one search after the other
_GLIDE_SLOPE = math.tan(math.radians(5))  # PX4 refuses a steeper landing by default


def _ground(space: SearchSpace, end: End) -> float:
    return float(space.ground[space.grid.index(end.x, end.y)])


def joined(space: SearchSpace, nodes: Array, start: End, goal: End, options: RouteOptions) -> Array | None:
    """A few legs along the nodes of a lattice, from over the start to over the goal."""
    first, last = (
        (end.x, end.y, node[2] if end.column or math.isnan(end.height) else end.height + _ground(space, end))
        for end, node in ((start, nodes[0]), (goal, nodes[-1]))
    )
    return smoothed(space, np.array([first, *nodes, last]), options.weight, options.slope)


def find_path(space: SearchSpace, start: End, goal: End, options: RouteOptions, quick: bool = False) -> Array | None:
    """Rows of x, y and elevation, without the columns. Unless `quick`, a finer lattice follows one with no path."""
    from scipy.ndimage import label

    factor = max(1, min(math.ceil(math.sqrt(space.blocked.size / 2 / _FIRST_NODES)), 8, int(_WIDEST / space.grid.cell)))
    parts = None
    while factor:
        nodes = search(lattice_of(space, (start, goal), factor, options.weight, options.slope), start, goal)
        if nodes is not None and (path := joined(space, nodes, start, goal, options)) is not None:
            return path
        if quick:
            return None
        if parts is None:
            parts = label(~space.blocked)[0]
            if not (np.intersect1d(*(parts[:, *space.grid.index(end.x, end.y)] for end in (start, goal))) > 0).any():
                return None
        factor //= 2
    return None


def path_through(space: SearchSpace, journey: Journey, quick: bool = False) -> Array | None:
    """A multirotor's path from stop to stop. It leaves a via point at the height at which it got there."""
    start, parts = journey.stops[0], list[Array]()
    for goal in journey.stops[1:]:
        if (path := find_path(space, start, goal, journey.options, quick)) is None:
            return None
        parts.append(path[bool(parts) :])
        start = goal._replace(height=path[-1, 2] - _ground(space, goal))
    return np.vstack(parts)


def _wing_limits(journey: Journey) -> WingLimits:
    speed, options = journey.speed, journey.options
    up, down = (min(options.slope, 0.98 * rate / speed) for rate in (CLIMB_RATE, SINK_RATE))
    radius = options.turn_radius or turn_radius(journey.airspace.scenario, speed)
    return WingLimits(radius, up, min(down, _GLIDE_SLOPE), options.margin)


def paths(space: SearchSpace, journey: Journey, quick: bool) -> Iterator[Array]:
    """The paths to try in turn. A multirotor has one. Each of a wing's keeps a wider berth than the one before."""
    if not journey.has_wings:
        if (path := path_through(space, journey, quick)) is not None:
            yield path
        return
    limits = _wing_limits(journey)
    for share in _BERTHS:
        wider = widened(space, share * limits.radius)
        if (path := find_wing_path(wider, journey.stops, limits, journey.options.weight)) is None:
            return
        yield path


def path_cost(space: SearchSpace, path: Array, journey: Journey) -> float:
    """The cost of a path and of its columns, by the risk that the space holds."""
    test, weight, ends = leg_test(space, to_the_end=True), journey.options.weight, (journey.stops[0], journey.stops[-1])
    cost = sum(length * (1 + weight * risk) for length, risk, _ in map(test, path[:-1], path[1:]))
    for end, top in zip(ends, path[[0, -1], 2], strict=True):
        if end.column and not journey.has_wings:
            cost += float(column_cost(space, end, top - _ground(space, end), weight))
    return cost


def as_route(journey: Journey, path: Array) -> Route:
    """A path with its columns or ramps, rounded as the files hold it."""
    airspace, options, start, goal = journey.airspace, journey.options, journey.stops[0], journey.stops[-1]
    if not journey.has_wings:
        path = np.vstack([path[: int(start.column)], path, path[len(path) - goal.column :]])
    ground = airspace.elevation_at(path[:, 0], path[:, 1])
    home = roof_at(airspace, start.x, start.y).height if options.home_height is None else options.home_height
    height, home = (path[:, 2] - ground).round(3), round(home, 3)
    height[: int(start.column)], height[len(path) - goal.column :] = home, round(goal.floor, 3)
    lon, lat = airspace.grid.to_degrees(path[:, 0], path[:, 1])
    ends = start.column, goal.column, home, options.home_height is not None
    radius = _wing_limits(journey).radius if journey.has_wings else 0.0
    return Route(
        lat.round(7),
        lon.round(7),
        height,
        ground.round(3),
        airspace.has_elevation,
        journey.speed,
        *ends,
        radius,
        options.margins,
    )
