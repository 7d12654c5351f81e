"""A route that passes its check, or what would open one."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from riskterrain.errors import NoRouteError, Remedy
from riskterrain.flight.flown import Flight, fly
from riskterrain.flight.journey import Journey, Place, RouteOptions, journey_of
from riskterrain.flight.paths import as_route, paths
from riskterrain.flight.planned import Route
from riskterrain.flight.prisms import PATH
from riskterrain.flight.readings import as_flown
from riskterrain.flight.remedies import remedies
from riskterrain.flight.search_space import SearchSpace, closed_around, for_speed, is_joined_at_the_top
from riskterrain.flight.verdict import verdict
from riskterrain.flight.violations import failing_samples
from riskterrain.flight.windows import Window, windows
from riskterrain.grid import Array, Grid
from riskterrain.terrain.airspace import Airspace
from riskterrain.volume.voxels import highest_flight

if TYPE_CHECKING:
    from riskterrain.flight.density_limit import DensityLimit

_DETOURS, _AVOIDED = 4, 6.0  # searches around places that the tracer fails, and the m that each adds to the berth


class Planned(NamedTuple):
    route: Route
    flight: Flight


def flown(journey: Journey, path: Array) -> Planned:
    """The route along a path, and its flight. It is not yet checked."""
    route, airspace = as_route(journey, path), journey.airspace
    return Planned(route, fly(airspace, as_flown(airspace, route.mission(), route.setup), brief=True))


def _spaces(
    journey: Journey, window: Window, seconds: float, failed: list[Array], quick: bool
) -> Iterator[SearchSpace]:
    """The terrain's open air, and then less of it, for as long as the tracer fails the routes through it.

    The second space holds for the route's own speed on any heading. That may close too much, so the later ones close
    only the air around the places in `failed`, which the caller extends.
    """
    if (space := window.space(journey, seconds)) is None:
        return
    yield space
    if quick or not failed:
        return
    options, airspace = journey.options, window.airspace.during(seconds)
    yield for_speed(space, airspace, journey.speed, options.margin, options.band, window.corridor)
    for detour in range(1, 1 + _DETOURS):
        yield (space := closed_around(space, np.vstack(failed), _AVOIDED * detour))


def _failing_places(flight: Flight, violations: list[dict[str, Any]]) -> tuple[Array, bool]:
    """Rows of x, y and height to keep away from, and whether the tracer is the cause of any."""
    at, track = failing_samples(flight), flight.track
    beside = [
        (*flight.airspace.grid.from_degrees(found["lon"], found["lat"]), found["height_m"])
        for found in violations
        if found["where"] != PATH
    ]
    traced = np.column_stack([track.x[at], track.y[at], track.z[at]])
    return np.vstack([traced, np.reshape(beside, (-1, 3))]), bool(len(at))


def _keeps_density(journey: Journey, flight: Flight) -> bool:
    """Whether the flight keeps to the journey's limit on the density. If so, its mission gets a note of the figure."""
    if not (limit := journey.density):
        return True
    if (met := limit.met_by(flight)) < limit.most:
        flight.mission.assumes.append(
            f"With SORA's usual errors and reaction time, its footprint has up to {met:,.0f} people per km2."
        )
    return met < limit.most


def _in_window(journey: Journey, window: Window, seconds: float, quick: bool) -> tuple[Planned | None, bool]:
    """A route that passes, and whether the tracer failed any that the terrain allows."""
    failed, is_traced = list[Array](), False
    for number, space in enumerate(_spaces(journey, window, seconds, failed, quick)):
        found = None
        for path in paths(space, journey, quick):
            route, flight = found = flown(journey, path)
            if flight.track.duration > seconds:
                found, is_now_traced = _in_window(journey, window, 1.5 * flight.track.duration, quick)
                return found, is_traced or is_now_traced
            if (result := verdict(flight, margins=route.margins, brief=True))["passes"]:
                if _keeps_density(journey, flight):
                    return found, is_traced
                continue
            places, is_now_traced = _failing_places(flight, result["violations"])
            failed += [places] * bool(len(places))
            is_traced |= is_now_traced
        if not found and number > 1:
            break
    return None, is_traced


def _under_ceilings(journey: Journey) -> Iterator[Journey]:
    """The journey itself, or with a limit on the density one for each ceiling whose buffer leaves all stops open."""
    if not journey.density:
        yield journey
        return
    grid = journey.airspace.grid
    stops = [Grid.covering(grid.crs, grid.cell, stop[:2] * 2) for stop in journey.stops]
    for limit in journey.density.ever_lower():
        if not any(limit.closed(stop).any() for stop in stops):
            yield replace(journey, density=limit)


def _at_speed(journey: Journey, quick: bool) -> tuple[Planned | None, bool]:
    """What `_in_window` finds in the first window that has a route. A `quick` search tries only the nearest window."""
    is_traced = False
    for lower in _under_ceilings(journey):
        for window in islice(windows(lower), 1 if quick else None):
            found, is_now_traced = _in_window(lower, window, journey.likely_seconds, quick)
            if found:
                return found, is_traced or is_now_traced
            is_traced |= is_now_traced
    return None, is_traced


def attempt(journey: Journey, quick: bool = False) -> tuple[Planned | None, bool]:
    """A route that passes or None, and whether the tracer failed any route at the journey's own speed.

    If it did, and the user asked for no speed, lower speeds are tried.
    """
    aircraft, (found, is_traced) = journey.airspace.scenario.aircraft, _at_speed(journey, quick)
    slowest, was_traced = max(1.0, aircraft.min_speed), is_traced
    slower = dict.fromkeys(max(slowest, round(aircraft.speed / times, 1)) for times in (2, 5))
    for speed in slower if journey.options.speed is None and aircraft.speed > slowest else ():
        if found or not is_traced:
            break
        found, is_traced = _at_speed(journey.changed(speed=speed), quick)
        if found:
            found.flight.mission.warnings.append(
                f"No route passes the tracer at {aircraft.speed:g} m/s, so this one is flown at {speed:g} m/s."
            )
    return found, was_traced


def _opens_terrain(journey: Journey) -> bool:
    """Whether a path keeps above the clearance. It is not flown and traced, which would take ten times as long."""
    if not (window := next(windows(journey), None)) or (space := window.rough_space(journey)) is None:
        return False
    takes_any_height = not any(math.isfinite(stop.height) for stop in journey.stops)
    if journey.places and takes_any_height and is_joined_at_the_top(space, journey.places):
        return True
    return next(paths(space, journey, True), None) is not None


def _advice(journey: Journey, is_traced: bool) -> list[Remedy]:
    """The changes that would open a route.

    Each is tried against the clearance alone. It is planned and traced in full if the tracer stood in the way, or if
    the clearance shows no remedy.
    """

    def in_full(changed: Airspace, **own: Any) -> bool:
        return attempt(journey.changed(changed, **own), quick=True)[0] is not None

    def by_terrain(changed: Airspace, **own: Any) -> bool:
        return _opens_terrain(journey.changed(changed, **own))

    trials, options = (in_full,) if is_traced else (by_terrain, in_full), journey.options
    found = (list(remedies(journey.airspace, options.speed, options.band, each)) for each in trials)
    return next(filter(None, found), [])


def refusal(journey: Journey, is_traced: bool) -> NoRouteError:
    """The error for a journey that has no route, with what would open one."""
    ends = "ends" if len(journey.stops) == 2 else "ends and via points"
    fallback = [f"perhaps a smaller --margin, or {ends} that are farther from buildings and from the edge of the data"]
    fallback += ["perhaps no --band"] * bool(journey.options.band)
    return NoRouteError(
        f"No route keeps {journey.options.margin:g} m from the no-fly volume under "
        f"{highest_flight(journey.airspace):g} m and passes the tracer (hour {journey.airspace.scenario.hour}).",
        _advice(journey, is_traced) or fallback,
    )


def _too_dense(limit: DensityLimit, unlimited: Flight) -> NoRouteError:
    met = limit.met_by(unlimited)
    remedy = f"no --max-density, which gives a route with up to {met:,.0f} people per km2"
    return NoRouteError(
        f"No route keeps its ground risk buffer on ground with under {limit.most:,g} people per km2.",
        [remedy if met < math.inf else "a terrain whose population covers all the ground near the route"],
    )


def plan(journey: Journey) -> Planned:
    """A route that passes its check. If there is none, this raises `NoRouteError`."""
    found, is_traced = attempt(journey)
    if not found and journey.density:
        raise _too_dense(journey.density, plan(replace(journey, density=None)).flight)
    if not found:
        raise refusal(journey, is_traced)
    return found


def plan_route(airspace: Airspace, origin: Place, destination: Place, options: RouteOptions) -> Planned:
    """A route between two places. Each is a latitude, a longitude and, unless it is on the ground, a height."""
    return plan(journey_of(airspace, origin, destination, options))
