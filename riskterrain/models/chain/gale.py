"""The height from which the wind is too strong for an aircraft to hold a path."""

from riskterrain.models.wind import height_of_speed
from riskterrain.scenario import Scenario

MOST_WIND = 0.8  # of the airspeed; the rest is left for gusts and for headway (assumed)


def _airspeed(scenario: Scenario, held: float | None) -> float:
    aircraft = scenario.aircraft
    return min(aircraft.top_speed, held or (aircraft.speed if aircraft.min_speed else aircraft.top_speed))


def gale_height(scenario: Scenario, held: float | None = None) -> float:
    """In m above the ground.

    A multirotor can use its top speed. A fixed wing has the airspeed that is `held`, or else its cruise speed.
    """
    wind = scenario.wind
    return height_of_speed(MOST_WIND * _airspeed(scenario, held), wind.speed, wind.height, wind.shear)


def gale_in_words(scenario: Scenario, held: float | None = None) -> str:
    speed, height = _airspeed(scenario, held), int(gale_height(scenario, held))
    name = "airspeed" if speed < scenario.aircraft.top_speed else "top speed"
    return f"From {height} m up, the wind is over {MOST_WIND:.0%} of the aircraft's {name} of {speed:g} m/s"


def gale_warnings(scenario: Scenario) -> list[str]:
    """A warning if that height is one at which it is legal to fly."""
    if gale_height(scenario) > scenario.legal_ceiling:
        return []
    return [f"{gale_in_words(scenario)}. It cannot fly there, even where the risk allows it."]
