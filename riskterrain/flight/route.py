"""A route between two points, or what would open one."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any

import numpy as np

from riskterrain.errors import NoRouteError, RiskTerrainError
from riskterrain.flight.flown import Flight, cruise_speed, fly
from riskterrain.flight.ground import roof_at
from riskterrain.flight.planned import ACCEPTANCE, Route
from riskterrain.flight.prisms import PATH
from riskterrain.flight.readings import as_flown
from riskterrain.flight.remedies import remedies
from riskterrain.flight.route_ends import route_end
from riskterrain.flight.search import End, search
from riskterrain.flight.search_space import (
    Places,
    SearchSpace,
    closed_around,
    for_speed,
    is_joined_at_the_top,
    open_space,
    space_above_clearance,
)
from riskterrain.flight.setup import Margins, Setup, require_within
from riskterrain.flight.smooth import smoothed
from riskterrain.flight.track import CLIMB_SPEED
from riskterrain.flight.verdict import verdict
from riskterrain.flight.violations import failing_samples
from riskterrain.flight.wing_search import WingLimits, find_wing_path, widened
from riskterrain.flight.wing_turns import CLIMB_RATE, SINK_RATE, turn_radius
from riskterrain.grid import Array, Grid
from riskterrain.terrain.airspace import Airspace
from riskterrain.volume.voxels import highest_flight

_FIRST_NODES = 1_200_000  # of the first, coarse search
_DETOUR = 400.0  # m; the first search strays this far from the ends, or a third of the distance
_DETOURS, _AVOIDED = 4, 6.0  # searches around places that the tracer fails, and the m that each adds to the berth
_BERTHS = (0.1, 0.35, 0.7)  # of its turn radius, that a wing's legs keep to each side in one search after the other
_GLIDE_SLOPE = math.tan(math.radians(5))  # PX4 refuses a steeper landing by default


@dataclass(frozen=True)
class RouteOptions:
    """The flags of `riskterrain route`."""

    margin: float = 5.0
    weight: float = 1.0
    climb_angle: float = 45.0
    band: tuple[float, float] | None = None
    speed: float | None = None
    turn_radius: float | None = None
    home_height: float | None = None

    def __post_init__(self) -> None:
        require_within(self, {"margin": (0, 100), "weight": (0, 1e6), "climb_angle": (2, 90)})
        Setup(turn_radius=self.turn_radius, home_height=self.home_height)

    @property
    def margins(self) -> Margins:
        """Those of `check`, as far as the route's own margin has room for them beside a cut corner."""
        usual = Margins()
        return Margins(max(0.0, min(usual.margin, self.margin - ACCEPTANCE)), min(usual.vertical_margin, self.margin))

    @property
    def slope(self) -> float:
        return math.tan(math.radians(self.climb_angle))


def _windows(airspace: Airspace, start: End, goal: End) -> Iterator[Airspace]:
    """The surroundings of the ends, and then ever more of the terrain. A small one is prepared once for all trials."""
    (west, east), (south, north) = sorted((start.x, goal.x)), sorted((start.y, goal.y))
    near = Grid.covering(airspace.grid.crs, airspace.grid.cell, (west, south, east, north))
    detour = max(_DETOUR, math.dist(start[:2], goal[:2]) / 3)
    for grid in dict.fromkeys(near.grown(int(times * detour / near.cell)).overlap(airspace.grid) for times in (1, 4)):
        window = airspace.window(grid)
        yield replace(window, reuses=window.is_district and not airspace.cube.deep)


def find_path(space: SearchSpace, start: End, goal: End, options: RouteOptions, quick: bool = False) -> Array | None:
    """Rows of x, y and elevation, without the columns. Unless `quick`, a finer lattice follows one with no path."""
    from scipy.ndimage import label

    factor = max(1, min(math.ceil(math.sqrt(space.blocked.size / 2 / _FIRST_NODES)), 8))
    parts = None
    while factor:
        nodes = search(space, start, goal, factor, options.weight, options.slope)
        if nodes is not None:
            first, last = (
                (end.x, end.y, node[2] if end.column else end.height + space.ground[space.grid.index(end.x, end.y)])
                for end, node in ((start, nodes[0]), (goal, nodes[-1]))
            )
            if (path := smoothed(space, np.array([first, *nodes, last]), options.weight, options.slope)) is not None:
                return path
        if quick:
            return None
        if parts is None:
            parts = label(~space.blocked)[0]
            if not np.intersect1d(*(parts[:, *space.grid.index(end.x, end.y)] for end in (start, goal))).any():
                return None
        factor //= 2
    return None


def as_route(airspace: Airspace, path: Array, start: End, goal: End, options: RouteOptions) -> Route:
    """A path with its columns or ramps, rounded as the files hold it."""
    speed, has_wings = cruise_speed(airspace, options.speed), airspace.scenario.aircraft.min_speed > 0
    if not has_wings:
        path = np.vstack([path[: int(start.column)], path, path[len(path) - goal.column :]])
    ground = airspace.elevation_at(path[:, 0], path[:, 1])
    home = roof_at(airspace, start.x, start.y).height if options.home_height is None else options.home_height
    height, home = (path[:, 2] - ground).round(3), round(home, 3)
    height[: int(start.column)], height[len(path) - goal.column :] = home, round(goal.floor, 3)
    lon, lat = airspace.grid.to_degrees(path[:, 0], path[:, 1])
    ends = start.column, goal.column, home, options.home_height is not None
    radius = _wing_limits(airspace, options).radius if has_wings else 0.0
    return Route(
        lat.round(7),
        lon.round(7),
        height,
        ground.round(3),
        airspace.has_elevation,
        speed,
        *ends,
        radius,
        options.margins,
    )


def _wing_limits(airspace: Airspace, options: RouteOptions) -> WingLimits:
    speed = cruise_speed(airspace, options.speed)
    up, down = (min(options.slope, 0.98 * rate / speed) for rate in (CLIMB_RATE, SINK_RATE))
    radius = options.turn_radius or turn_radius(airspace.scenario, speed)
    return WingLimits(radius, up, min(down, _GLIDE_SLOPE), options.margin)


def _paths(
    space: SearchSpace, airspace: Airspace, ends: tuple[End, End], options: RouteOptions, quick: bool
) -> Iterator[Array]:
    """One for a multirotor. A wing gets a wider berth for each that it turns out to stray from too far."""
    if not airspace.scenario.aircraft.min_speed:
        if (path := find_path(space, *ends, options, quick)) is not None:
            yield path
        return
    limits = _wing_limits(airspace, options)
    for share in _BERTHS:
        if (path := find_wing_path(widened(space, share * limits.radius), *ends, limits, options.weight)) is None:
            return
        yield path


def _places(airspace: Airspace, start: End, goal: End) -> Places:
    """Those that the open air must join. A wing's path begins and ends at the top of a ramp, away from them."""
    return () if airspace.scenario.aircraft.min_speed else (start[:2], goal[:2])


def _likely_seconds(airspace: Airspace, start: End, goal: End, options: RouteOptions) -> float:
    cruise = 1.5 * math.dist(start[:2], goal[:2]) / cruise_speed(airspace, options.speed)
    return cruise + 2 * airspace.scenario.legal_ceiling / CLIMB_SPEED


def _spaces(
    airspace: Airspace, options: RouteOptions, places: Places, failed: list[Array], quick: bool
) -> Iterator[SearchSpace]:
    """The terrain's open air, and then less of it, for as long as the tracer fails the routes through it.

    The second space holds for the route's own speed on any heading. That may close too much, so the later ones close
    only the air around the places in `failed`, which the caller extends.
    """
    if (space := open_space(airspace, options.margin, options.band, places)) is None:
        return
    yield space
    if failed and not quick:
        yield for_speed(space, airspace, cruise_speed(airspace, options.speed), options.margin, options.band)
    for detour in range(1, 1 + _DETOURS * (not quick) * bool(failed)):
        yield (space := closed_around(space, np.vstack(failed), _AVOIDED * detour))


def _failing_places(flight: Flight, violations: list[dict[str, Any]]) -> tuple[Array, bool]:
    """Rows of x, y and height to keep away from, and whether the tracer is the cause of any."""
    at, track = failing_samples(flight), flight.track
    beside = [
        (*flight.airspace.grid.from_degrees(found["lon"], found["lat"]), found["height_m"])
        for found in violations
        if found["where"] != PATH
    ]
    return np.vstack([np.column_stack([track.x[at], track.y[at], track.z[at]]), np.reshape(beside, (-1, 3))]), bool(
        len(at)
    )


def _at_speed(
    airspace: Airspace, start: End, goal: End, options: RouteOptions, quick: bool
) -> tuple[tuple[Route, Flight] | None, bool]:
    """A route that passes, and whether the tracer failed any that the terrain allows."""
    seconds, is_traced = _likely_seconds(airspace, start, goal, options), False
    windows = list(islice(_windows(airspace, start, goal), 1 if quick else None))
    while windows:
        window, failed = windows.pop(0), list[Array]()
        for number, space in enumerate(
            _spaces(window.during(seconds), options, _places(airspace, start, goal), failed, quick)
        ):
            flight = None
            for path in _paths(space, airspace, (start, goal), options, quick):
                route = as_route(airspace, path, start, goal, options)
                flight = fly(airspace, as_flown(airspace, route.mission(), route.setup))
                if flight.track.duration > seconds:
                    break
                if (result := verdict(flight, margins=route.margins, brief=True))["passes"]:
                    return (route, flight), is_traced
                places, is_now_traced = _failing_places(flight, result["violations"])
                failed += [places] * bool(len(places))
                is_traced |= is_now_traced
            if flight and flight.track.duration > seconds:
                seconds, windows = 1.5 * flight.track.duration, [window, *windows]
                break
            if not flight and number > 1:
                break
    return None, is_traced


def _attempt(
    airspace: Airspace, start: End, goal: End, options: RouteOptions, quick: bool
) -> tuple[tuple[Route, Flight] | None, bool]:
    """As `_at_speed`. Where no speed is asked for and the tracer fails the cruise speed, a lower one is tried."""
    aircraft, (found, is_traced) = airspace.scenario.aircraft, _at_speed(airspace, start, goal, options, quick)
    slowest, was_traced = max(1.0, aircraft.min_speed), is_traced
    slower = dict.fromkeys(max(slowest, round(aircraft.speed / times, 1)) for times in (2, 5))
    for speed in slower if options.speed is None and aircraft.speed > slowest else ():
        if found or not is_traced:
            break
        found, is_traced = _at_speed(airspace, start, goal, replace(options, speed=speed), quick)
        if found:
            found[1].mission.warnings.append(
                f"No route passes the tracer at {aircraft.speed:g} m/s, so this one is flown at {speed:g} m/s."
            )
    return found, was_traced


def _opens_terrain(airspace: Airspace, start: End, goal: End, options: RouteOptions) -> bool:
    """Whether a path keeps above the clearance. It is not flown and traced, which would take ten times as long."""
    window = next(_windows(airspace, start, goal)).during(_likely_seconds(airspace, start, goal, options))
    places = _places(airspace, start, goal)
    if (space := space_above_clearance(window, options.margin, options.band, places)) is None:
        return False
    if (
        places
        and all(end.column and math.isinf(end.height) for end in (start, goal))
        and is_joined_at_the_top(space, places)
    ):
        return True
    return next(_paths(space, airspace, (start, goal), options, True), None) is not None


def _advice(airspace: Airspace, start: End, goal: End, options: RouteOptions, is_traced: bool) -> list[str]:
    """Where the tracer stood in the way, or the clearance shows no remedy, each change is tried in full."""

    def in_full(changed: Airspace, **own: Any) -> bool:
        return _attempt(changed, start, goal, replace(options, **own), quick=True)[0] is not None

    def by_terrain(changed: Airspace, **own: Any) -> bool:
        return _opens_terrain(changed, start, goal, replace(options, **own))

    trials = (in_full,) if is_traced else (by_terrain, in_full)
    return next(filter(None, (list(remedies(airspace, options.speed, options.band, each)) for each in trials)), [])


def _require_fitting(airspace: Airspace, start: End, options: RouteOptions) -> None:
    aircraft, roof = airspace.scenario.aircraft, roof_at(airspace, start.x, start.y)
    if options.home_height and aircraft.min_speed:
        raise RiskTerrainError("A fixed wing takes off from the ground. Leave out --home-height.")
    if options.turn_radius and not aircraft.min_speed:
        raise RiskTerrainError("--turn-radius is for a fixed wing, and the terrain's aircraft hovers. Leave it out.")
    if options.speed and options.speed < aircraft.min_speed:
        raise RiskTerrainError(f"The aircraft cannot fly slower than {aircraft.min_speed:g} m/s. Pass another --speed.")
    if start.column and roof.solids and airspace.store.solids.guessed[roof.solids[-1]] and options.home_height is None:
        raise NoRouteError(
            f"The start lies in {airspace.store.solids.label(roof.solids[-1])}, and heights would count from its roof.",
            ["--home-height with the roof's real m above the ground", "a start in the open"],
        )


def plan_route(
    airspace: Airspace, origin: Sequence[float], destination: Sequence[float], options: RouteOptions
) -> tuple[Route, Flight]:
    """Between two places of latitude, longitude and optionally a height; without one, from or to the ground."""
    start, goal = (
        route_end(airspace, place, options.margin, options.margins.margin, name)
        for place, name in ((origin, "start"), (destination, "goal"))
    )
    _require_fitting(airspace, start, options)
    start = start._replace(floor=max(start.floor, options.home_height or 0))
    if math.dist(start[:2], goal[:2]) < 2:
        raise RiskTerrainError("The start and the goal are at the same place. Choose two that are 2 m apart or more.")
    found, is_traced = _attempt(airspace, start, goal, options, quick=False)
    if found:
        return found
    top = highest_flight(airspace)
    fallback = ["perhaps a smaller --margin, or ends that are farther from buildings and from the edge of the data"]
    raise NoRouteError(
        f"No route keeps {options.margin:g} m from the no-fly volume under {top:g} m "
        f"and passes the tracer (hour {airspace.scenario.hour}).",
        _advice(airspace, start, goal, options, is_traced) or fallback,
    )
