"""A route between two points, or what would open one."""

import math
from bisect import bisect_left
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any, TypeVar

import numpy as np
import shapely

from riskterrain.errors import NoRouteError, RiskTerrainError
from riskterrain.exposure.layers import factors_over
from riskterrain.flight.flown import Flight, cruise_speed, fly
from riskterrain.flight.mission import Mission, Waypoint
from riskterrain.flight.search import End, search
from riskterrain.flight.search_space import SearchSpace, closed_around, for_speed, highest_flight, open_space
from riskterrain.flight.smooth import smoothed
from riskterrain.flight.track import CLIMB_SPEED
from riskterrain.flight.verdict import failing_samples, verdict
from riskterrain.grid import Array, Grid
from riskterrain.scenario import Hours
from riskterrain.terrain.airspace import Airspace
from riskterrain.terrain.points import query

_FIRST_NODES = 1_200_000  # of the first, coarse search
_DETOUR = 400.0  # m; the first search strays this far from the ends, or a third of the distance
_DETOURS, _AVOIDED = 4, 6.0  # searches around places that the tracer fails, and the m that each adds to the berth
Choice = TypeVar("Choice")


@dataclass(frozen=True)
class RouteOptions:
    """The flags of `riskterrain route`."""

    margin: float = 5.0
    weight: float = 1.0
    climb_angle: float = 45.0
    band: tuple[float, float] | None = None
    speed: float | None = None

    def __post_init__(self) -> None:
        for name, low, high in (("margin", 0, 100), ("weight", 0, 1e6), ("climb_angle", 2, 90)):
            if not low <= getattr(self, name) <= high:
                raise RiskTerrainError(f"--{name.replace('_', '-')} must be from {low:g} to {high:g}.")

    @property
    def slope(self) -> float:
        return math.tan(math.radians(self.climb_angle))


@dataclass(frozen=True)
class Route:
    """Straight legs. `height` is above `ground`, which is above sea level if the terrain has a DEM and else 0."""

    lat: Array
    lon: Array
    height: Array
    ground: Array
    above_sea: bool
    speed: float

    @property
    def elevation(self) -> Array:
        return np.asarray(self.height + self.ground).round(3)

    def waypoints(self) -> list[dict[str, float]]:
        rows = zip(self.lat, self.lon, self.height, strict=True)
        return [dict(zip(("lat", "lon", "height_m"), row, strict=True)) for row in rows]

    def mission(self) -> Mission:
        datum, rows = "sea" if self.above_sea else "ground", zip(self.lat, self.lon, self.elevation, strict=True)
        return Mission("route", [Waypoint(*row, datum, f"point {n}", self.speed) for n, row in enumerate(rows, 1)])


def _open_place(airspace: Airspace, x: float, y: float, margin: float, name: str) -> Iterator[str]:
    around = shapely.Point(x, y).buffer(300).intersection(shapely.box(*airspace.grid.bounds).buffer(-1))
    walls = airspace.solids.near(around.bounds, 50).grown(1.5 * margin + 2 * airspace.grid.cell).shapes
    if not (free := around.difference(shapely.union_all(walls))).is_empty:
        way = shapely.shortest_line(free, shapely.Point(x, y))
        lon, lat = airspace.grid.to_degrees(*way.coords[0])
        yield f"a {name} in the open, such as {lat:.6f},{lon:.6f}, which is {way.length:.0f} m away"


def _end(airspace: Airspace, place: Sequence[float], margin: float, name: str) -> End:
    x, y = airspace.locate(*place[:2])
    if len(place) == 3:
        if place[2] > highest_flight(airspace):
            raise NoRouteError(f"The {name} is above the ceiling.", ["a lower height, or a higher --legal-ceiling"])
        if (answer := query(airspace, *place))["no_fly"]:
            higher = [f"a height above {answer['clearance_m'] + margin:.0f} m"] * math.isfinite(answer["clearance_m"])
            raise NoRouteError(f"The {name} is no-fly: {'; '.join(answer['explanations'])}.", higher)
        return End(x, y, place[2], False)
    over = airspace.solids.tree.query(shapely.Point(x, y), "dwithin", 0.05)
    room = airspace.solids.bottom[over] - airspace.elevation_at(np.array([x]), np.array([y])) - margin
    if len(over) and room.min() <= 0:
        label = airspace.solids.label(over[room.argmin()])
        remedies = [*_open_place(airspace, x, y, margin, name), "a height above the roof"]
        raise NoRouteError(f"The {name} lies in {label}.", remedies)
    return End(x, y, float(room.min(initial=math.inf)), True)


def _windows(airspace: Airspace, start: End, goal: End) -> Iterator[Airspace]:
    """The surroundings of the ends, and then ever more of the terrain."""
    (west, east), (south, north) = sorted((start.x, goal.x)), sorted((start.y, goal.y))
    near = Grid.covering(airspace.grid.crs, airspace.grid.cell, (west, south, east, north))
    detour = max(_DETOUR, math.dist(start[:2], goal[:2]) / 3)
    for grid in dict.fromkeys(near.grown(int(times * detour / near.cell)).overlap(airspace.grid) for times in (1, 4)):
        yield airspace.window(grid)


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


def as_route(airspace: Airspace, path: Array, start: End, goal: End, speed: float) -> Route:
    """A path with its columns, rounded as the files hold it."""
    path = np.vstack([path[: int(start.column)], path, path[len(path) - goal.column :]])
    ground = airspace.elevation_at(path[:, 0], path[:, 1])
    height = (path[:, 2] - ground).round(3)
    height[: int(start.column)], height[len(path) - goal.column :] = 0, 0
    lon, lat = airspace.grid.to_degrees(path[:, 0], path[:, 1])
    return Route(lat.round(7), lon.round(7), height, ground.round(3), airspace.has_elevation, speed)


def _spaces(airspace: Airspace, options: RouteOptions, failed: list[Array], quick: bool) -> Iterator[SearchSpace]:
    """The terrain's open air, and then less of it, for as long as the tracer fails the routes through it.

    The second space holds for the route's own speed on any heading. That may close too much, so the later ones close
    only the air around the places in `failed`, which the caller extends.
    """
    yield (space := open_space(airspace, options.margin, options.band))
    if failed and not quick:
        yield for_speed(space, airspace, cruise_speed(airspace, options.speed), options.margin, options.band)
    for detour in range(1, 1 + _DETOURS * (not quick) * bool(failed)):
        yield (space := closed_around(space, np.vstack(failed), _AVOIDED * detour))


def _at_speed(
    airspace: Airspace, start: End, goal: End, options: RouteOptions, quick: bool
) -> tuple[tuple[Route, Flight] | None, bool]:
    """A route that passes, and whether the tracer failed any that the terrain allows."""
    speed, is_traced = cruise_speed(airspace, options.speed), False
    seconds = 1.5 * math.dist(start[:2], goal[:2]) / speed + 2 * airspace.scenario.legal_ceiling / CLIMB_SPEED
    windows = list(islice(_windows(airspace, start, goal), 1 if quick else None))
    while windows:
        window, failed = windows.pop(0), list[Array]()
        for number, space in enumerate(_spaces(window.during(seconds), options, failed, quick)):
            if (path := find_path(space, start, goal, options, quick)) is None:
                if number > 1:
                    break
                continue
            route = as_route(airspace, path, start, goal, speed)
            flight = fly(airspace, route.mission())
            if flight.track.duration > seconds:
                seconds, windows = 1.5 * flight.track.duration, [window, *windows]
                break
            if verdict(flight)["passes"]:
                return (route, flight), is_traced
            if len(at := failing_samples(flight)):
                failed.append(np.column_stack([flight.track.x[at], flight.track.y[at], flight.track.z[at]]))
                is_traced = True
    return None, is_traced


def _attempt(
    airspace: Airspace, start: End, goal: End, options: RouteOptions, quick: bool
) -> tuple[Route, Flight] | None:
    """Where no speed is asked for and the tracer fails the cruise speed, a lower one is tried."""
    aircraft, (found, is_traced) = airspace.scenario.aircraft, _at_speed(airspace, start, goal, options, quick)
    slowest = max(1.0, aircraft.min_speed)
    slower = dict.fromkeys(max(slowest, round(aircraft.speed / times, 1)) for times in (2, 5))
    for speed in slower if options.speed is None and aircraft.speed > slowest else ():
        if found or not is_traced:
            break
        found, is_traced = _at_speed(airspace, start, goal, replace(options, speed=speed), quick)
        if found:
            found[1].mission.warnings.append(
                f"No route passes the tracer at {aircraft.speed:g} m/s, so this one is flown at {speed:g} m/s."
            )
    return found


def _first(choices: Sequence[Choice], opens: Callable[[Choice], bool]) -> Choice | None:
    """The first that opens a route, of choices that get ever more lenient."""
    return choices[bisect_left(choices[:-1], True, key=opens)] if choices and opens(choices[-1]) else None


def _remedies(airspace: Airspace, start: End, goal: End, options: RouteOptions) -> Iterator[str]:
    """Each is a single change that was tried and gave a route."""

    def opens(**settings: Any) -> bool:
        return _attempt(airspace.under(**settings), start, goal, options, quick=True) is not None

    scenario, now = airspace.scenario, airspace.scenario.hours.start
    busy = [
        float(factors_over(airspace.store.layers, Hours(hour, hour + 0.2), scenario.confidence).max(axis=0).sum())
        for hour in range(24)
    ]
    quieter: list[int] = []
    for hour in sorted(range(24), key=lambda hour: abs((hour - now + 12) % 24 - 12)):
        if busy[hour] < 0.9 * min((busy[other] for other in quieter), default=busy[int(now) % 24]):
            quieter.append(hour)
    if (found := _first(quieter, lambda hour: opens(hour=hour))) is not None:
        yield f"--hour {found}"
    ceilings = np.linspace(scenario.ceiling, scenario.legal_ceiling, 4, endpoint=False)[::-1].round().tolist()
    if scenario.ceiling > scenario.legal_ceiling and (top := _first(ceilings, lambda top: opens(legal_ceiling=top))):
        yield f"--legal-ceiling {top:g}, where that is permitted"
    rates = [scenario.failure_rate / times for times in (2, 5, 10, 20, 100, 1000)]
    if rate := _first(rates, lambda rate: opens(failure_rate=rate)):
        yield f"--failure-rate {rate:.3g}"
    slow = max(1.0, scenario.aircraft.min_speed, round((options.speed or 0) / 3, 1))
    if slow < (options.speed or 0) and _attempt(airspace, start, goal, replace(options, speed=slow), quick=True):
        yield f"--speed {slow:g}"
    if options.band and _attempt(airspace, start, goal, replace(options, band=None), quick=True):
        yield "no --band"


def plan_route(
    airspace: Airspace, origin: Sequence[float], destination: Sequence[float], options: RouteOptions
) -> tuple[Route, Flight]:
    """Between two places of latitude, longitude and optionally a height; without one, from or to the ground."""
    start, goal = _end(airspace, origin, options.margin, "start"), _end(airspace, destination, options.margin, "goal")
    if math.dist(start[:2], goal[:2]) < 2:
        raise RiskTerrainError("The start and the goal are at the same place. Choose two that are 2 m apart or more.")
    if found := _attempt(airspace, start, goal, options, quick=False):
        return found
    top = highest_flight(airspace)
    fallback = ["perhaps a smaller --margin, or ends that are farther from buildings and from the edge of the data"]
    raise NoRouteError(
        f"No route keeps {options.margin:g} m from the no-fly volume under {top:g} m "
        f"and passes the tracer (hour {airspace.scenario.hour}).",
        list(_remedies(airspace, start, goal, options)) or fallback,
    )
