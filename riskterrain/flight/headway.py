"""How fast a leg is covered in the wind."""

import math

import numpy as np

from riskterrain.flight.mission import Mission, Waypoint
from riskterrain.grid import Array
from riskterrain.models.chain.gale import MOST_WIND
from riskterrain.models.chain.landings import bearing
from riskterrain.models.wind import ground_speed, speed_at
from riskterrain.scenario import Scenario
from riskterrain.terrain.airspace import Airspace

_PARTS = (np.arange(16) + 0.5) / 16  # the shares of a leg at which its wind is taken


def is_on_the_wing(scenario: Scenario, mission: Mission, point: Waypoint) -> bool:
    """Whether the leg to a point holds an airspeed. The reading tells that, or else the kind of aircraft."""
    return bool(point.wing or (scenario.aircraft.min_speed and not mission.reading))


def wing_airspeed(scenario: Scenario, mission: Mission, speed: float | None) -> float | None:
    """The lowest airspeed that the mission holds on the wing, if any. `speed` is for the legs that have none."""
    legs = (point for point in mission.waypoints[1:] if is_on_the_wing(scenario, mission, point))
    usual = speed or scenario.aircraft.speed
    return min((point.wing.speed if point.wing else point.speed or usual for point in legs), default=None)


def through_the_air(airspace: Airspace, velocity: Array, heights: Array) -> Array:
    """The airspeeds that these velocities over the ground need, at these heights above it."""
    wind = airspace.scenario.wind
    source = bearing(wind.direction + airspace.store.grid.north)
    return np.asarray(np.abs(velocity + source * speed_at(heights, wind.speed, wind.height, wind.shear)))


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
