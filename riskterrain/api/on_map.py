"""What the app needs of routes, checks and reaches. It is not public; the app's HTTP routes are."""

import base64
from copy import copy
from pathlib import Path
from typing import Any

import numpy as np

from riskterrain.api.arguments import as_place
from riskterrain.api.mission import Mission
from riskterrain.api.mission_input import AnyMission, flight_of, to_be_flown
from riskterrain.api.reach import Reach
from riskterrain.api.terrain import Terrain
from riskterrain.atlas.pictures import paletted_png
from riskterrain.files.names import Renames
from riskterrain.files.output import plain
from riskterrain.flight.flown import Flight
from riskterrain.flight.profile import profile_of
from riskterrain.flight.setup import Setup
from riskterrain.flight.verdict import verdict
from riskterrain.formats.missions.table import FOR_DJI
from riskterrain.grid import pool
from riskterrain.volume.voxels import highest_flight

_REACH_SIDE = 1500  # pixels at most
_BLUES = ("#08306b", "#08519c", "#2171b5", "#4292c6", "#6baed6")


def _profile(flight: Flight, brief: bool = False) -> dict[str, Any] | None:
    track, airspace = flight.track, flight.airspace
    if not len(track.x):
        return None
    at, clearance, no_fly, risks = profile_of(flight, brief)
    lon, lat = airspace.grid.to_degrees(track.x[at], track.y[at])
    ratios = np.max([risks[name] / limit for name, limit in airspace.scenario.limits.items()], axis=0)
    metres = {"distance_m": track.distance[at], "height_m": track.z[at], "clearance_m": clearance}
    metres["ground_m"] = airspace.elevation_at(track.x[at], track.y[at])
    return {name: values.astype(float).round(1) for name, values in metres.items()} | {
        "lat": lat.round(7),
        "lon": lon.round(7),
        "times_limit": [float(f"{ratio:.3g}") for ratio in ratios],
        "no_fly": no_fly,
        "ceiling_m": highest_flight(airspace),
    }


def route_on_map(mission: Mission, brief: bool = False) -> dict[str, Any]:
    """Its summary without the median and the choices, and with its `profile`. A `brief` one takes no further work."""
    flight = mission._flight
    found = {"found": True, "waypoints": mission.waypoints, "profile": _profile(flight, brief)}
    if not brief:
        return dict(plain(mission._verdict | found | {"assumes": mission._assumes()}))
    figures = {"length_m": round(flight.track.length, 1), "duration_s": round(flight.track.duration, 1)}
    return dict(plain(found | figures | {"passes": True, "hour": flight.airspace.scenario.hour}))


def check_on_map(
    terrain: Terrain,
    mission: AnyMission,
    stated: list[str],
    columns: Renames | None = None,
    home: Any = None,
    **setup: Any,
) -> dict[str, Any]:
    """The same for `check`. `stated` names the scenario keys that the user has set."""
    flight = flight_of(mission, terrain._airspace, Setup(**setup, home=as_place(home)), columns, stated)
    return dict(plain(verdict(flight, median=False) | {"profile": _profile(flight)}))


def reach_on_map(reach: Reach) -> dict[str, Any]:
    """Its summary, and a picture between four corners. A pixel counts only if all its cells are reached."""
    found, summary = reach._found.map, reach.summary()
    grid, factor = found.window.grid, -(-max(found.window.grid.shape) // _REACH_SIDE)
    distances, coarse = pool(found.bands(grid)[0], grid, factor, np.maximum, np.inf), grid.coarsened(factor)
    ends = summary["range_m"] * np.arange(1, len(_BLUES) + 1) / len(_BLUES)
    steps = np.where(np.isfinite(distances), 1 + np.digitize(distances, ends[:-1]), 0)
    picture = paletted_png(steps[::-1], ["#00000000", *(f"{colour}d0" for colour in _BLUES)])
    west, south, east, north = coarse.bounds
    return summary | {
        "picture": f"data:image/png;base64,{base64.b64encode(picture).decode()}",
        "corners": np.transpose(grid.to_degrees([west, east, east, west], [north, north, south, south])).tolist(),
        "legend": [
            {"words": f"Can land after up to {end:,.0f} m of flight", "colour": colour}
            for end, colour in zip(ends, _BLUES, strict=True)
        ],
    }


def save_shared(mission: Mission, path: Path, autopilot: str | None) -> list[str]:
    """Save a route that other visitors may share, and return its warnings and what that file assumes."""
    warnings = mission._verdict["warnings"]  # asked before the copy is made, so that the shared route keeps its verdict
    own = copy(mission)  # saving notes the format on the mission, and that is this visitor's alone
    own.save(path, autopilot=autopilot)
    start = own.waypoints[0]
    lacks = f"The file does not hold its take-off. To check it again, pass --home {start['lat']},{start['lon']}."
    return [*warnings, *own._assumes(), *[lacks] * (path.suffix in FOR_DJI)]


def area_km2(terrain: Terrain) -> float:
    return terrain._airspace.grid.area_km2


def require_readable(terrain: Terrain, mission: AnyMission, heights: str | None, columns: Any, home: Any) -> None:
    to_be_flown(mission, terrain._airspace, Setup(heights, home=as_place(home)), columns)
