"""The straight way home from each part of a flight, which an aircraft takes when it loses its link."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import shapely

from riskterrain.flight.fences import breaches, fence_shapes
from riskterrain.flight.fixes import ground_of
from riskterrain.flight.flown import Flight, during
from riskterrain.flight.ground import Ground, on_grid
from riskterrain.flight.headway import slowest_speed, wing_airspeed
from riskterrain.flight.mission import Recall
from riskterrain.flight.setup import Margins
from riskterrain.flight.track import runs_of
from riskterrain.grid import Array, Grid
from riskterrain.models.chain.gale import gale_height
from riskterrain.terrain.airspace import Airspace
from riskterrain.terrain.clearance import find_clearance
from riskterrain.terrain.lookup import looked_up
from riskterrain.volume.voxels import highest_flight, spread_across

_MOST_CELLS = 1_500_000  # a larger area is taken on larger cells
_BATCH = 2_000_000  # steps along rays that are looked up at once
_CAUSES = ("", "the fence", "no-fly air", "the ceiling or the rim", "the cone", "the wind")
_WELL_ABOVE = 1.0  # m to spare, since two ways of computing one clearance differ a little
_CRUISE = 10.0  # m/s at which the way home is flown, for the hours that it may reach into


class _Limits(NamedTuple):
    """Each cell is open between the elevations `floor` and `top`, with the margins kept.

    Like them, the `clearance` above the ground is that of the worst time of the flight. From the elevation `gale` up,
    the wind is too strong.
    """

    grid: Grid
    floor: Array
    top: Array
    clearance: Array
    gale: Array


def _maps(window: Airspace, hull: Any) -> tuple[Grid, Array, Array]:
    """The clearance and the rim near the hull. Those of a city are looked up in its overview, where that can tell."""
    factor, layout = math.ceil(math.sqrt(window.grid.size / _MOST_CELLS)), window.store.layout
    if factor > 2 and layout and not window.has_elevation and (found := looked_up(window, layout.factor)):
        return window.grid.coarsened(layout.factor), found.clearance, found.rim
    grid = (window := window.coarsened(factor) if factor > 1 else window).grid
    clearance, rim = np.full(grid.shape, np.inf, np.float32), np.zeros(grid.shape, np.float32)
    for tile in (tile for tile in window.tiles() if shapely.box(*tile.grid.bounds).dwithin(hull, 2 * grid.cell)):
        maps = find_clearance(tile.fields(), tile.scenario, tile.solid_tops())
        clearance[tile.grid.within(grid)], rim[tile.grid.within(grid)] = maps.clearance, maps.rim
    return grid, clearance, rim


def _limits(airspace: Airspace, places: Array, margins: Margins, airspeed: float | None) -> _Limits:
    hull = shapely.convex_hull(shapely.linestrings(places.real, places.imag)).buffer(
        margins.margin + airspace.grid.cell
    )
    window = airspace.window(Grid.covering(airspace.grid.crs, airspace.grid.cell, hull.bounds).overlap(airspace.grid))
    grid, clearance, rim = _maps(window, hull)
    ground = airspace.elevation(grid)
    floor, top = ground + clearance + margins.vertical_margin, ground + np.minimum(rim, highest_flight(airspace))
    cells = max(1, math.ceil(margins.margin / grid.cell))
    return _Limits(grid, spread_across(floor, cells), top, clearance, ground + gale_height(airspace.scenario, airspeed))


def _along_rays(limits: _Limits, haven: complex, places: Array) -> Array:
    """The highest floor, the lowest top and the lowest gale between a haven and each place.

    Rays are half a cell apart at most.
    """
    step, away = limits.grid.cell / 2, places - haven
    steps = math.ceil(np.abs(away).max() / step) + 2
    rays, ray_of = np.unique(np.rint(np.angle(away) * steps), return_inverse=True)
    reach, found = np.ceil(np.abs(away) / step).astype(int), np.empty((3, len(places)))
    extremes = (np.maximum, limits.floor), (np.minimum, limits.top), (np.minimum, limits.gale)
    for first in range(0, len(rays), count := max(1, _BATCH // steps)):
        line = haven + np.exp(1j * rays[first : first + count, None] / steps) * step * np.arange(steps)
        cells = limits.grid.nearest(line.real, line.imag)
        own = (ray_of >= first) & (ray_of < first + count)
        for row, (extreme, values) in zip(found, extremes, strict=True):
            row[own] = extreme.accumulate(values[cells], axis=1)[ray_of[own] - first, reach[own]]
    return found


class _Way(NamedTuple):
    """The lines from some samples to one haven. Heights are above home, and the line is clear from `floor` to `top`.

    `level` is the height of a rally point, and None for home.
    """

    samples: Array
    level: float | None
    distance: Array
    floor: Array
    top: Array
    gale: Array
    is_fenced: Array


def _aloft(flight: Flight) -> Array:
    """The samples outside the take-offs and landings, straight or on a ramp."""
    track, is_flown = flight.track, flight.track.fixes and flight.mission.reading
    ramps = [foot + step for foot in track.fixes.feet for step in (0, 1)] if track.fixes and is_flown else []
    return np.flatnonzero((track.column < 0) & ~np.isin(track.leg, ramps))


def _is_covered(flight: Flight, samples: Array, limits: _Limits) -> Array:
    """Whether no-fly air lies above each sample.

    A brief flight would first have to find its own clearance. It need not if it keeps above that of the worst time.
    """
    x, y, z = (values[samples] for values in (flight.track.x, flight.track.y, flight.track.z))
    if flight.is_brief and (z > limits.clearance[limits.grid.nearest(x, y)] + _WELL_ABOVE).all():
        return np.zeros(len(samples), bool)
    return np.asarray(z < flight.clearance[samples] - 1e-3)


def _ways(flight: Flight, ground: Ground, limits: _Limits, goals: Array, places: Array) -> Iterator[_Way]:
    """Home from every place, and from each to its nearest rally point."""
    rally, fence = flight.mission.rally, list(fence_shapes(flight.airspace, flight.mission.fence))
    nearest = (
        np.argmin(np.nan_to_num(np.abs(places[:, None] - goals[1:]), nan=np.inf), axis=1) if rally else np.empty(0)
    )
    havens: list[tuple[complex, float | None, Array]] = [(goals[0], None, np.arange(len(places)))]
    havens += [
        (goals[1 + at], ground.height(rally[at], "home"), np.flatnonzero(nearest == at)) for at in np.unique(nearest)
    ]
    for goal, level, own in havens:
        unknown, is_fenced = np.full(len(own), np.inf), np.zeros(len(own), bool)
        if not flight.airspace.grid.holds(goal.real, goal.imag) or math.isnan(level or 0):
            yield _Way(own, 0.0, unknown, unknown, unknown, unknown, is_fenced)
            continue
        if fence:
            ends = np.column_stack([places[own], np.full(len(own), goal)])
            is_fenced = breaches(fence, shapely.linestrings(np.stack([ends.real, ends.imag], axis=2)))
        floor, top, gale = _along_rays(limits, goal, places[own]) - ground.home_level
        yield _Way(own, level, np.abs(places[own] - goal), floor, top, gale, is_fenced)


class _Return(NamedTuple):
    """One autopilot on one way back, from the heights `now`. Where it `is_covered` it cannot climb."""

    recall: Recall
    way: _Way
    now: Array
    is_covered: Array

    def wanted(self, height: float) -> float:
        """The height above home that it makes for with this setting."""
        if (level := self.way.level) is None:
            return height
        return level + height if self.recall.from_haven else level if self.recall.descends else max(level, height)

    def causes(self, height: float | None, has_cone: bool = True) -> Array:
        """For each sample an index into `_CAUSES`. With no setting, it is anything up to the default."""
        recall, way, now = self.recall, self.way, self.now
        wanted = self.wanted(recall.height if height is None else height)
        least = np.where(way.distance <= recall.near, -np.inf, self.wanted(height or 0))
        low = np.minimum(now, wanted) if recall.descends else np.maximum(now, least)
        cap = (
            (way.level or 0) * recall.from_haven + recall.cone * np.maximum(way.distance, 1e-9) if has_cone else np.inf
        )
        high, capped = np.maximum(now, wanted), np.maximum(now, np.minimum(low, cap))
        is_closed = (low < way.floor) | (self.is_covered & (high > now))
        causes = [way.is_fenced, is_closed, high > way.top + 1e-3, capped < way.floor, high >= way.gale]
        return np.select(causes, range(1, len(_CAUSES)), 0)

    def needs(self) -> Array:
        """The lowest setting that lifts each sample over the floor, where any does."""
        level, recall = self.way.level, self.recall
        needed = np.ceil(self.way.floor - (level or 0) * recall.from_haven).clip(0)
        is_high = np.maximum(self.now, self.wanted(0)) >= self.way.floor if not recall.descends else level is not None
        return np.where(is_high, 0, needed)


def _stretches(
    flight: Flight, samples: Array, returns: list[_Return], height: float | None
) -> Iterator[dict[str, Any]]:
    causes = np.zeros(len(samples), int)
    for each in returns:
        own = each.way.samples
        causes[own] = np.where(causes[own] > 0, causes[own], each.causes(height))
    for run in runs_of(causes > 0):
        from_m, to_m = flight.track.distance[samples[run[[0, -1]]]].round(1)
        label = flight.mission.waypoints[flight.track.leg[samples[run[0]]]].label
        why = [_CAUSES[cause] for cause in np.unique(causes[run])]
        yield {"from_m": from_m, "to_m": to_m, "leg_to": label, "why": why}


def lost_link(readings: Sequence[tuple[Flight, Recall]], margins: Margins) -> dict[str, Any] | None:
    """The stretches from which the way back is not clear, and the lowest return height that clears them all.

    That height may hold only with the autopilot's cone switched off. None if there is nothing to say.
    """
    airspace, mission = readings[0][0].airspace, readings[0][0].mission
    parts = [(flight, recall, at) for flight, recall in readings if len(at := _aloft(flight))]
    if mission.is_record or not parts:
        return None
    ground = ground_of(airspace, mission)
    x, y = on_grid(airspace, [ground.home, *(point.place for point in mission.rally)])
    if not (inside := airspace.grid.holds(x, y))[0]:
        return None
    goals, places = x + 1j * y, [flight.track.x[at] + 1j * flight.track.y[at] for flight, _, at in parts]
    everywhere = np.concatenate([goals[inside], *places])
    speed = slowest_speed(airspace.scenario, _CRUISE, airspace.scenario.legal_ceiling)
    seconds = max(flight.track.duration for flight, _ in readings) + np.abs(everywhere - goals[0]).max() / speed
    endless = next((flight.mission for flight, _ in readings if flight.mission.endless), mission)
    airspeeds = (wing_airspeed(airspace.scenario, flight.mission, flight.speed) for flight, _ in readings)
    airspeed = min(filter(None, airspeeds), default=None)
    limits = _limits(airspace.under(hour=str(during(airspace, endless, 0, seconds))), everywhere, margins, airspeed)
    blocked, every = list[dict[str, Any]](), list[_Return]()
    for (flight, recall, at), own in zip(parts, places, strict=True):
        now = flight.track.z[at] + airspace.elevation_at(own.real, own.imag) - ground.home_level
        is_covered = _is_covered(flight, at, limits)
        ways = _ways(flight, ground, limits, goals, own)
        every += (returns := [_Return(recall, way, now[way.samples], is_covered[way.samples]) for way in ways])
        blocked += [each for each in _stretches(flight, at, returns, mission.return_height) if each not in blocked]
    lowest = max(float(each.needs().max()) for each in every)
    is_enough = math.isfinite(lowest) and not any(each.causes(lowest, has_cone=False).any() for each in every)
    return {
        "home": dict(zip(("lat", "lon"), ground.home, strict=True)),
        "return_height_m": mission.return_height,
        "clear": not blocked,
        "blocked": blocked,
        "lowest_return_height_m": lowest if is_enough else None,
        "needs_no_cone": is_enough and any(each.causes(lowest).any() for each in every),
    }
