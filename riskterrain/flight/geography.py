"""The ground that a mission flies over, with its greatest height and speed, and SORA's areas around such ground."""

from typing import Any, NamedTuple

import numpy as np
import shapely

from riskterrain.flight.flown import Flight, cruise_speed
from riskterrain.flight.flown_volume import flown_volume, footprint, in_elevations
from riskterrain.flight.prisms import PATH
from riskterrain.flight.track import follow
from riskterrain.grid import WGS84, reproject
from riskterrain.models.sora.volumes import Volumes

_PLACES = 5000  # of a track, around which the ground is looked at
ROUND = 1.002  # the polygon of a buffer lies 0.12 % inside its circle


class Flown(NamedTuple):
    """Of all readings. `shape` has their paths on the terrain's grid, and the air that they may fly beside them.

    `ceiling` is above the ground. Unless it `is_whole`, the mission has parts whose place or height is not known.
    """

    shape: Any
    ceiling: float
    speed: float
    has_wings: bool
    is_whole: bool


class Areas(NamedTuple):
    """SORA's areas on the ground. Each holds those before it."""

    geography: Any
    contingency: Any
    buffer: Any


def flown_over(flight: Flight) -> Flown:
    airspace, cruise = flight.airspace, cruise_speed(flight.airspace, flight.speed)
    parts, heights, speeds, is_whole = [], list[Any](), list[Any](), True
    for mission in flight.mission.readings:
        track, places = follow(airspace, mission, cruise), [(point.lon, point.lat) for point in mission.waypoints]
        prisms = flown_volume(airspace, mission, track)
        path = reproject(shapely.LineString(places + places[-1:]), WGS84, airspace.grid.crs)
        parts += [path.simplify(0.01), footprint(prisms[prisms.why != PATH])]
        stated = track.fixes.above_ground if track.fixes else np.array([np.nan])
        heights += [track.z, stated, in_elevations(airspace, prisms)[2]]
        speeds += [np.abs(track.velocity), [point.speed or cruise for point in mission.waypoints]]
        is_whole &= bool(np.isfinite(stated).all()) and not mission.unchecked
    ceiling, speed = (np.nanmax(np.concatenate(values), initial=0) for values in (heights, speeds))
    has_wings = any(point.wing for mission in flight.mission.readings for point in mission.waypoints)
    return Flown(shapely.GeometryCollection(parts), float(ceiling), float(speed), has_wings, is_whole)


def ceiling_within(flight: Flight, flown: Flown, reach: float) -> float:
    """The flight's greatest height above the lowest ground within `reach` m of its path."""
    airspace, track = flight.airspace, flight.track
    if not airspace.has_elevation or not len(track.x):
        return flown.ceiling
    at = slice(None, None, 1 + len(track.x) // _PLACES)
    steps = np.append(0, np.outer([reach / 2, reach], np.exp(2j * np.pi * np.arange(16) / 16)))
    places = ((track.x + 1j * track.y)[at, None] + steps).ravel()
    ground = airspace.elevation_at(places.real, places.imag).reshape(-1, len(steps))
    return max(flown.ceiling, float((track.z[at] + ground[:, 0] - ground.min(axis=1)).max()))


def areas_around(pieces: list[tuple[Any, float]], volumes: Volumes) -> Areas:
    """The flight geography is the ground within a distance of each of the pieces."""
    reaches = np.cumsum([0, volumes.contingency_width_m, volumes.ground_buffer_m])
    return Areas(
        *(shapely.union_all([shape.buffer(ROUND * (own + reach)) for shape, own in pieces]) for reach in reaches)
    )
