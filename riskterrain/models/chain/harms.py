"""The table of harm models, each given the constants of a scenario."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from riskterrain.errors import RiskTerrainError, unknown_name
from riskterrain.grid import Array
from riskterrain.models import harm
from riskterrain.scenario import Scenario
from riskterrain.scenario.physics import Injury


class Harm(NamedTuple):
    """`chance(energy, shelter, scenario)`, and the harm that it counts."""

    chance: Callable[[Array, str, Scenario], Array]
    counts: str


def _roof_absorbs(shelter: str, injury: Injury) -> float:
    return {"vehicle": injury.car_roof, "building": injury.building_roof}.get(shelter, 0.0)


def _past_roof(energy: Array, shelter: str, injury: Injury) -> Array:
    """Curves with no shelter term of their own see the energy that is left after the roof."""
    left: Array = np.maximum(energy - _roof_absorbs(shelter, injury), 0)
    return left


def _ais3(energy: Array, shelter: str, scenario: Scenario) -> Array:
    injury, diameter = scenario.injury, scenario.aircraft.impact_diameter
    return harm.ais3(_past_roof(energy, shelter, injury), diameter, injury.body_mass, injury.body_wall)


def _shelley(energy: Array, shelter: str, scenario: Scenario) -> Array:
    injury = scenario.injury
    return harm.shelley(_past_roof(energy, shelter, injury), injury.shelley_energy, injury.shelley_slope)


def _dalamagkidis(energy: Array, shelter: str, scenario: Scenario) -> Array:
    injury = scenario.injury
    return harm.dalamagkidis(energy, getattr(injury, f"shelter_{shelter}"), injury.alpha, injury.beta)


def _low_energy(energy: Array, shelter: str, scenario: Scenario) -> Array:
    injury = scenario.injury
    return harm.low_energy(energy, getattr(injury, f"shelter_{shelter}"), injury.alpha, injury.low_energy_beta)


def _weibel(energy: Array, shelter: str, scenario: Scenario) -> Array:
    injury = scenario.injury
    return harm.weibel(energy, injury.fatal_energy, 1.0 if shelter == "open" else injury.penetration, injury.mitigation)


def _melnyk(energy: Array, shelter: str, scenario: Scenario) -> Array:
    injury = scenario.injury
    if roof := _roof_absorbs(shelter, injury):
        return harm.melnyk(energy, roof, injury.indoor_deaths)
    return harm.melnyk(energy, injury.fatal_energy)


HARMS: dict[str, Harm] = {
    "ais3": Harm(_ais3, "serious injuries (AIS 3 or worse)"),
    "shelley": Harm(_shelley, "deaths (Shelley)"),
    "dalamagkidis": Harm(_dalamagkidis, "deaths (Dalamagkidis)"),
    "low-energy": Harm(_low_energy, "deaths (Dalamagkidis, low-energy form)"),
    "weibel": Harm(_weibel, "deaths (Weibel and Hansman)"),
    "melnyk": Harm(_melnyk, "deaths (Melnyk)"),
}
_BUILT_IN = frozenset(HARMS)


def harm_chance(energy: Array, shelter: str, scenario: Scenario) -> Array:
    """The scenario's harm to a person in the open, under trees, in a vehicle or in a building."""
    if scenario.harm not in HARMS:
        raise unknown_name("harm model", scenario.harm, HARMS)
    chance = np.asarray(HARMS[scenario.harm].chance(energy, shelter, scenario), float)
    if not ((chance >= 0) & (chance <= 1)).all():
        raise RiskTerrainError(
            f"The harm function {scenario.harm!r} returned a value outside 0 to 1. It must return a probability."
        )
    return np.broadcast_to(chance, np.shape(energy))


def counted(model: str, vehicle_harm: str) -> str:
    """The harm that these two scenario keys count, in words."""
    people = HARMS[model].counts if model in HARMS else f"harm by {model}"
    return f"{people}; {'broken windshields' if vehicle_harm == 'windshield' else 'also in vehicles'}"


def register_harm(name: str, chance: Callable[[Array, str, Scenario], Array], counts: str) -> None:
    """Make `Scenario(harm=name)` use your own model.

    `chance(energy, shelter, scenario)` maps an array of joules to probabilities; `shelter` is "open",
    "trees", "vehicle" or "building". `counts` names the harm in the outputs, such as "deaths".
    """
    if name.lower() in _BUILT_IN:
        raise RiskTerrainError(f"{name!r} is a built-in harm model. Choose another name.")
    HARMS[name.lower()] = Harm(chance, counts)
