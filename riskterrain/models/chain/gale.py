"""The height from which the wind is too strong for an aircraft to hold a path."""

import math

from riskterrain.models.wind import height_of_speed
from riskterrain.scenario import Scenario

MOST_WIND = 0.8  # of the airspeed; the rest is left for gusts and for headway (assumed)


def gale_height(scenario: Scenario, airspeed: float = math.inf) -> float:
    """In m above the ground. The aircraft has its top speed, or the lower `airspeed` that a fixed wing holds."""
    wind, speed = scenario.wind, min(airspeed, scenario.aircraft.top_speed)
    return height_of_speed(MOST_WIND * speed, wind.speed, wind.height, wind.shear)


def gale_in_words(scenario: Scenario, airspeed: float = math.inf) -> str:
    top, height = scenario.aircraft.top_speed, int(gale_height(scenario, airspeed))
    speed = f"airspeed of {airspeed:g}" if airspeed < top else f"top speed of {top:g}"
    return f"From {height} m up, the wind is over {MOST_WIND:.0%} of the aircraft's {speed} m/s"


def gale_warnings(scenario: Scenario) -> list[str]:
    """A warning if that height is one at which it is legal to fly."""
    if gale_height(scenario) > scenario.legal_ceiling:
        return []
    return [f"{gale_in_words(scenario)}. It cannot fly there, even where the risk allows it."]
