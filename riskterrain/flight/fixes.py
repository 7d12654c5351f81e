"""A mission's waypoints on the grid, and the places among them at which it stands on the ground or on a roof."""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import shapely

from riskterrain.flight.ground import Ground, roof_at
from riskterrain.flight.mission import Mission, Waypoint
from riskterrain.grid import Array
from riskterrain.terrain.airspace import Airspace

COLUMN_WIDTH = 1.0  # m that a take-off or landing may drift, and within which a point is on the ground
_RECORDED_WIDTH = 3.0  # the same for a flight that was really flown
_LEAST_COLUMN = 2.0  # m of rise from which a point that is near the ground in mid-flight is a landing


class Fixes(NamedTuple):
    """One value a waypoint. Heights are NaN where they cannot be known.

    `follows` says whether the leg to it follows the ground. `column` is the waypoint that this leg rises from or
    sinks to, straight up or down, or -1. `feet` are the waypoints at which the aircraft takes off or lands, each with
    the height of its roof, or 0.
    """

    x: Array
    y: Array
    above_ground: Array
    elevation: Array
    follows: Array
    column: Array
    feet: dict[int, float]


def ground_of(airspace: Airspace, mission: Mission) -> Ground:
    return Ground(airspace, mission.home_place, mission.home_height or 0.0)


def _floors(airspace: Airspace, mission: Mission, located: tuple[Array, ...], width: float) -> dict[int, float]:
    """The waypoints that may stand on something, each with its height."""
    x, y, above, elevation = located
    if mission.reading:
        return {at: max(0.0, above[at]) for at, point in enumerate(mission.waypoints) if point.is_foot}
    found, solids = dict.fromkeys(np.flatnonzero(np.abs(above) <= width).tolist(), 0.0), airspace.store.solids
    points, under = solids.tree.query(shapely.points(np.nan_to_num(x), np.nan_to_num(y)), "intersects")
    for at in np.unique(points[np.abs(elevation[points] - solids.top[under]) <= width]).tolist():
        if (roof := roof_at(airspace, x[at], y[at])).solids and abs(above[at] - roof.height) <= width:
            found[at] = roof.height
    if mission.home_height:
        home_x, home_y = airspace.grid.from_degrees(*ground_of(airspace, mission).home[::-1])
        at_home = (np.hypot(x - home_x, y - home_y) <= width) & (np.abs(above - mission.home_height) <= width)
        found |= dict.fromkeys(np.flatnonzero(at_home).tolist(), mission.home_height)
    return dict(sorted(found.items()))


def _columns(points: list[Waypoint], located: tuple[Array, ...], floors: dict[int, float], width: float) -> Array:
    (x, y, above, _), found = located, np.full(len(points), -1)
    for foot, floor in floors.items():
        for step in (1, -1):
            at = foot + step
            while (
                0 <= at < len(found)
                and math.hypot(x[at] - x[foot], y[at] - y[foot]) <= width
                and found[leg := max(at, at - step)] < 0
                and not points[leg].detached
                and (above[at] > above[at - step] or abs(above[at] - floor) <= width)
            ):
                found[leg], at = foot, at + step
    return found


def fix(airspace: Airspace, mission: Mission) -> Fixes:
    """Place a mission's waypoints on the grid. A path that only skims the ground or a roof does not land there."""
    points, width = mission.waypoints, _RECORDED_WIDTH if mission.is_record else COLUMN_WIDTH
    located = ground_of(airspace, mission).located(points)
    floors, above = _floors(airspace, mission, located, width), located[2]
    column, feet = _columns(points, located, floors, width), {}
    for at, floor in floors.items():
        legs = np.flatnonzero(column == at)
        is_end = at in (0, len(points) - 1) or points[at].detached or points[at + 1].detached
        if mission.reading or is_end or (len(legs) and np.ptp(above[[*legs, *legs - 1]]) > _LEAST_COLUMN):
            feet[at] = floor
        elif floor:
            column[legs] = -1
    follows = [False] + [
        before.datum == point.datum == "ground" if point.follows is None else point.follows
        for before, point in pairwise(points)
    ]
    return Fixes(*located, np.array(follows), column, feet)
