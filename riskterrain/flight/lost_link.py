"""The straight way home from each part of a flight, which an aircraft takes when it loses its link."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import shapely

from riskterrain.flight.fixes import ground_of
from riskterrain.flight.flown import Flight, during
from riskterrain.flight.ground import on_grid
from riskterrain.flight.mission import Waypoint
from riskterrain.flight.setup import Margins
from riskterrain.flight.track import runs_of
from riskterrain.grid import Array, Grid
from riskterrain.terrain.airspace import Airspace
from riskterrain.terrain.clearance import find_clearance
from riskterrain.volume.voxels import spread

_MOST_CELLS = 1_500_000  # a larger area is taken on larger cells
_BATCH = 2_000_000  # steps along rays that are looked up at once
_CRUISE = 10.0  # m/s at which the way home is flown, for the hours that it may reach into


class _Limits(NamedTuple):
    """The elevations between which each cell is open, with the margins kept."""

    grid: Grid
    floor: Array
    top: Array


def _limits(airspace: Airspace, places: Array, margins: Margins) -> _Limits:
    hull = shapely.convex_hull(shapely.linestrings(places.real, places.imag)).buffer(
        margins.margin + airspace.grid.cell
    )
    window = airspace.window(Grid.covering(airspace.grid.crs, airspace.grid.cell, hull.bounds).overlap(airspace.grid))
    if (factor := math.ceil(math.sqrt(window.grid.size / _MOST_CELLS))) > 1:
        window = window.coarsened(factor)
    grid, ground = window.grid, window.elevation()
    clearance, rim = np.full(grid.shape, np.inf, np.float32), np.zeros(grid.shape, np.float32)
    for tile in (tile for tile in window.tiles() if shapely.box(*tile.grid.bounds).dwithin(hull, 2 * grid.cell)):
        maps = find_clearance(tile.fields(), tile.scenario, tile.solid_tops())
        clearance[tile.grid.within(grid)], rim[tile.grid.within(grid)] = maps.clearance, maps.rim
    floor, top = ground + clearance + margins.vertical_margin, ground + np.minimum(rim, airspace.scenario.legal_ceiling)
    cells = max(1, math.ceil(margins.margin / grid.cell))
    return _Limits(grid, spread(spread(floor, 0, cells), 1, cells), top)


def _along_rays(limits: _Limits, haven: complex, places: Array) -> tuple[Array, Array]:
    """The highest floor and the lowest top between a haven and each place. Rays are half a cell apart at most."""
    step, away = limits.grid.cell / 2, places - haven
    steps = math.ceil(np.abs(away).max() / step) + 2
    rays, ray_of = np.unique(np.rint(np.angle(away) * steps), return_inverse=True)
    reach, floor, top = np.ceil(np.abs(away) / step).astype(int), np.empty(len(places)), np.empty(len(places))
    for first in range(0, len(rays), count := max(1, _BATCH // steps)):
        line = haven + np.exp(1j * rays[first : first + count, None] / steps) * step * np.arange(steps)
        cells = limits.grid.nearest(line.real, line.imag)
        own = (ray_of >= first) & (ray_of < first + count)
        floor[own] = np.maximum.accumulate(limits.floor[cells], axis=1)[ray_of[own] - first, reach[own]]
        top[own] = np.minimum.accumulate(limits.top[cells], axis=1)[ray_of[own] - first, reach[own]]
    return floor, top


def _ways_back(flight: Flight, havens: list[Waypoint], places: Array, margins: Margins) -> tuple[Array, Array]:
    """For each place, the elevations between which the way home is clear, and that to its nearest rally point too."""
    airspace, (x, y) = flight.airspace, on_grid(flight.airspace, [haven.place for haven in havens])
    goals, inside = x + 1j * y, airspace.grid.holds(x, y)
    seconds = flight.track.duration + np.abs(places - goals[0]).max() / _CRUISE
    then = airspace.under(hour=str(during(airspace, flight.mission, 0, seconds)))
    limits = _limits(then, np.append(places, goals[inside]), margins)
    floor, top = _along_rays(limits, goals[0], places)
    nearest = (
        1 + np.argmin(np.abs(np.nan_to_num(places[:, None] - goals[1:], nan=np.inf)), axis=1) if havens[1:] else ()
    )
    for number in np.unique(nearest):
        own = nearest == number
        ways = _along_rays(limits, complex(goals[number]), places[own]) if inside[number] else (np.inf, np.inf)
        floor[own], top[own] = np.maximum(floor[own], ways[0]), np.minimum(top[own], ways[1])
    return floor, top


def _aloft(flight: Flight) -> Array:
    """The samples outside the take-offs and landings, straight or on a ramp."""
    track = flight.track
    ramps = (
        [foot + step for foot in track.fixes.feet for step in (0, 1)] if track.fixes and flight.mission.reading else []
    )
    return np.flatnonzero((track.column < 0) & ~np.isin(track.leg, ramps))


def lost_link(flights: Sequence[Flight], margins: Margins) -> dict[str, Any] | None:
    """The stretches from which the way back is not clear, and the lowest return height that clears them all.

    The aircraft climbs to the return height if it is lower, and then flies level. `flights` are the paths that the
    readings of one mission take. None if there is nothing to say.
    """
    first, mission = flights[0], flights[0].mission
    parts = [(flight, _aloft(flight)) for flight in flights]
    x, y, z, clearance = np.hstack(
        [[f.track.x[at], f.track.y[at], f.track.z[at], f.samples.clearance[at]] for f, at in parts]
    )
    if mission.is_record or not len(x):
        return None
    ground = ground_of(first.airspace, mission)
    if not first.airspace.grid.holds(*on_grid(first.airspace, [ground.home]))[0]:
        return None
    havens = [Waypoint(*ground.home, 0, "home", "home"), *mission.rally]
    floor, top = (limit - ground.home_level for limit in _ways_back(first, havens, x + 1j * y, margins))
    now, under_cover = z + first.airspace.elevation_at(x, y) - ground.home_level, z < clearance - 1e-3
    needed = np.where(now >= floor, 0, np.where(under_cover, np.inf, np.ceil(floor)))
    needed[np.maximum(now, needed) > top + 1e-3] = np.inf
    flown, blocked = np.maximum(now, mission.return_height or 0), []
    is_blocked = (flown < floor) | (flown > top + 1e-3) | (under_cover & (flown > now))
    for (flight, at), own in zip(
        parts, np.split(np.arange(len(x)), np.cumsum([len(at) for _, at in parts])[:-1]), strict=True
    ):
        for run in runs_of(is_blocked[own]):
            from_m, to_m = flight.track.distance[at[run[[0, -1]]]].round(1)
            label = flight.mission.waypoints[flight.track.leg[at[run[0]]]].label
            stretch = {"from_m": from_m, "to_m": to_m, "leg_to": label, "needs_m": float(needed[own[run]].max())}
            blocked += [stretch] * (stretch not in blocked)
    lowest = float(needed.max())
    return {
        "home": dict(zip(("lat", "lon"), ground.home, strict=True)),
        "return_height_m": mission.return_height,
        "clear": not blocked,
        "blocked": blocked,
        "lowest_return_height_m": lowest if lowest <= top.min() or not lowest else math.inf,
    }
