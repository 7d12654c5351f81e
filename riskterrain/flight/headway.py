"""How fast a leg is covered in the wind."""

import math

import numpy as np

from riskterrain.flight.mission import Mission
from riskterrain.grid import Array
from riskterrain.models.chain.gale import MOST_WIND
from riskterrain.models.wind import ground_speed, speed_at
from riskterrain.scenario import Scenario
from riskterrain.terrain.airspace import Airspace

_PARTS = (np.arange(16) + 0.5) / 16  # the shares of a leg at which its wind is taken


def wing_airspeed(mission: Mission) -> float:
    """The lowest airspeed that the mission holds on the wing, or infinity if it has no such leg."""
    return min((point.wing.speed for point in mission.waypoints if point.wing), default=math.inf)


def _held(scenario: Scenario, speed: float, heights: Array, off_wind: float, is_airspeed: bool) -> Array:
    """The speed over the ground at each height. In a gale, where no flight passes, it stays above 0 for the clock."""
    wind, airspeed = scenario.wind, speed if is_airspeed else max(speed, scenario.aircraft.top_speed)
    blows = np.minimum(speed_at(heights, wind.speed, wind.height, wind.shear), MOST_WIND * airspeed)
    return np.minimum(ground_speed(airspeed, blows, off_wind), math.inf if is_airspeed else speed)


def slowest_speed(scenario: Scenario, speed: float, height: float) -> float:
    """The speed over the ground of a multirotor that flies straight into the wind at a height."""
    return float(_held(scenario, speed, np.array(height), 0.0, False))


def leg_speed(airspace: Airspace, ends: Array, follows: bool, speed: float, is_airspeed: bool) -> float:
    """The mean speed over the ground between two rows of x, y and height, where the leg asks for `speed`.

    The heights are above the ground if the leg `follows` that. A fixed wing holds an airspeed. Any other aircraft holds
    its speed over the ground, as far as its top speed allows.
    """
    scenario, step = airspace.scenario, ends[1] - ends[0]
    if not scenario.wind.speed or not np.isfinite(ends).all() or not airspace.grid.holds(*ends.T[:2]).all():
        return speed
    x, y, z = ends[0, :, None] + step[:, None] * _PARTS
    off_wind = math.atan2(*step[:2]) - math.radians(scenario.wind.direction + airspace.store.grid.north)
    held = _held(scenario, speed, z if follows else z - airspace.elevation_at(x, y), off_wind, is_airspeed)
    return speed if (held == speed).all() else float(1 / np.mean(1 / held))
