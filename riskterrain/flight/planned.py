"""A planned route, as a path and as the items that make an autopilot fly it."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from riskterrain.flight.autopilots import items as command
from riskterrain.flight.autopilots.items import BREAK_OFF, Item
from riskterrain.flight.autopilots.programme import MavlinkProgramme
from riskterrain.flight.mission import Mission, Waypoint
from riskterrain.flight.setup import Margins, Setup
from riskterrain.grid import Array

ACCEPTANCE = 2.0  # m, the radius that a multirotor's waypoints are written with; it is ArduCopter's default too
_NOT_ZERO = 0.05  # m in place of a height of 0, which ArduPilot takes for the present height
_AIRSPEED, _GROUND_SPEED = 0, 1
_NO_FRAME, _ABOVE_HOME = 2, 3  # MAVLink's frames
_TAKE_OFF_PITCH = 15  # degrees that a wing keeps at least


@dataclass(frozen=True)
class Route:
    """Straight legs. `height` is above `ground`, which is above sea level if the terrain has a DEM and else 0.

    Home is under the first point, `home_height` above the ground. `turn_radius` is 0 for an aircraft that hovers.
    `margins` are those with which it was checked.
    """

    lat: Array
    lon: Array
    height: Array
    ground: Array
    above_sea: bool
    speed: float
    takes_off: bool
    lands: bool
    home_height: float
    is_home_stated: bool
    turn_radius: float
    margins: Margins

    @property
    def elevation(self) -> Array:
        return np.asarray(self.height + self.ground).round(3)

    @property
    def home_level(self) -> float:
        return round(float(self.ground[0]) + self.home_height, 3)

    @property
    def above_home(self) -> Array:
        return np.asarray(self.elevation - self.home_level).round(3)

    @property
    def setup(self) -> Setup:
        return Setup(turn_radius=self.turn_radius or None)

    def waypoints(self) -> list[dict[str, float]]:
        rows = zip(self.lat, self.lon, self.height, strict=True)
        return [dict(zip(("lat", "lon", "height_m"), row, strict=True)) for row in rows]

    def items(self) -> list[Item]:
        """Heights are above home, and the yaw is free. A wing that ends in the air circles there."""
        heights = np.where(self.above_home == 0, _NOT_ZERO, self.above_home)
        radius = 0 if self.turn_radius else ACCEPTANCE
        places = list(zip(self.lat, self.lon, heights, strict=True))[int(self.takes_off) :]
        rows: list[tuple[int, int, Any]] = [
            (command.WAYPOINT, _ABOVE_HOME, (0, radius, 0, math.nan, *place)) for place in places
        ]
        if self.lands:
            rows[-1] = (command.LAND, _ABOVE_HOME, (0, 0, 0, math.nan, *places[-1][:2], self.above_home[-1]))
        elif self.turn_radius:
            rows.append((command.LOITER, _ABOVE_HOME, (0, 0, math.ceil(self.turn_radius), 0, *places[-1])))
        if self.takes_off or not self.turn_radius:
            rows[0] = (
                command.TAKEOFF,
                _ABOVE_HOME,
                (_TAKE_OFF_PITCH if self.turn_radius else 0, 0, 0, math.nan, *places[0]),
            )
        kind = _AIRSPEED if self.turn_radius else _GROUND_SPEED
        rows.insert(1, (command.CHANGE_SPEED, _NO_FRAME, (kind, self.speed, -1, 0, 0, 0, 0)))
        return [Item(f"item {number}", number, *row) for number, row in enumerate(rows, 1)]

    def mission(self) -> Mission:
        """A multirotor's path with its corners cut, or a wing's items, whose path depends on the autopilot."""
        mission = Mission("route", home=(float(self.lat[0]), float(self.lon[0])), home_height=self.home_height)
        if self.turn_radius:
            items = self.items() if self.lands else [*self.items()[:-1], BREAK_OFF]
            mission.programme = MavlinkProgramme(items, vehicle="fixed-wing", cruise_speed=self.speed)
            return mission
        datum, rows = "sea" if self.above_sea else "ground", zip(self.lat, self.lon, self.elevation, strict=True)
        mission.waypoints = [
            Waypoint(*row, datum, f"point {number}", self.speed, cut=2 * ACCEPTANCE)
            for number, row in enumerate(rows, 1)
        ]
        return mission
