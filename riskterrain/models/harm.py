"""The table of harm models: the chance that an impact of some energy harms who it hits."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit

from riskterrain.errors import RiskTerrainError, unknown_name
from riskterrain.grid import Array
from riskterrain.scenario import Scenario
from riskterrain.scenario.physics import Injury


def _log(energy: ArrayLike) -> Array:
    logarithm: Array = np.log(np.maximum(energy, 1e-30))
    return logarithm


def _logistic(value: ArrayLike) -> Array:
    return np.asarray(expit(value))


def blunt_criterion(energy: ArrayLike, diameter: float, injury: Injury) -> Array:
    """Gao et al., Eq. 26; the diameter is in metres."""
    return _log(energy) - float(np.log(injury.body_wall * 100 * diameter * injury.body_mass ** (2 / 3)))


def ais3(energy: ArrayLike, diameter: float, injury: Injury) -> Array:
    """A serious injury or worse (Gao et al., Eq. 27)."""
    return _logistic(38.50 * blunt_criterion(energy, diameter, injury) - 17.76)


def windshield(energy: ArrayLike) -> Array:
    """Medium damage to a windshield (Gao et al., Eq. 28)."""
    return _logistic(5 * np.asarray(energy) / 1000 - 6 + np.log(2))


def shelley(energy: ArrayLike, injury: Injury) -> Array:
    """Death, as a logistic curve in the energy."""
    return _logistic(injury.shelley_slope * (np.asarray(energy) - injury.shelley_energy))


def dalamagkidis(energy: ArrayLike, shelter: float, alpha: ArrayLike, beta: float) -> Array:
    """Death under the shelter parameter p. At p = 0 the curve becomes a step at `beta`."""
    if shelter == 0:
        return np.greater(energy, beta).astype(float)
    return _logistic((_log(energy) - np.log(beta)) / (4 * shelter) - (np.log(alpha) - np.log(beta)) / 2)


def low_energy(energy: ArrayLike, shelter: float, alpha: ArrayLike, beta: float) -> Array:
    """The same, corrected to 0 under `beta` (Gao et al., Eq. 25; Zhang et al., Eq. 5, with p = Ps / 12)."""
    if shelter == 0:
        return dalamagkidis(energy, 0, alpha, beta)
    k = np.exp(np.minimum(0, np.log(beta) - _log(energy)) / (4 * shelter))
    return np.asarray((1 - k) / (1 - 2 * k + np.sqrt(np.divide(alpha, beta)) * k))


def weibel(energy: ArrayLike, shelter: str, injury: Injury) -> Array:
    """Death above a threshold, less what shelter and mitigation prevent (Weibel and Hansman)."""
    through = 1.0 if shelter == "open" else injury.penetration
    return np.greater(energy, injury.fatal_energy) * through * (1 - injury.mitigation)


def melnyk(energy: ArrayLike, shelter: str, injury: Injury) -> Array:
    """Death above a threshold in the open, and for a share of those under a roof that gives way."""
    if roof := _roof(shelter, injury):
        return np.greater(energy, roof) * injury.indoor_deaths
    return np.greater(energy, injury.fatal_energy).astype(float)


def _roof(shelter: str, injury: Injury) -> float:
    return {"vehicle": injury.car_roof, "building": injury.building_roof}.get(shelter, 0.0)


def _past_roof(energy: Array, shelter: str, scenario: Scenario) -> Array:
    """Curves with no shelter term of their own see the energy that is left after the roof."""
    left: Array = np.maximum(energy - _roof(shelter, scenario.injury), 0)
    return left


def _parameter(shelter: str, scenario: Scenario) -> float:
    return float(getattr(scenario.injury, f"shelter_{shelter}"))


class Harm(NamedTuple):
    """`chance(energy, shelter, scenario)`, and the harm that it counts."""

    chance: Callable[[Array, str, Scenario], Array]
    counts: str


HARMS: dict[str, Harm] = {
    "ais3": Harm(
        lambda e, place, s: ais3(_past_roof(e, place, s), s.aircraft.impact_diameter, s.injury),
        "serious injuries (AIS 3 or worse)",
    ),
    "shelley": Harm(lambda e, place, s: shelley(_past_roof(e, place, s), s.injury), "deaths (Shelley)"),
    "dalamagkidis": Harm(
        lambda e, place, s: dalamagkidis(e, _parameter(place, s), s.injury.alpha, s.injury.beta),
        "deaths (Dalamagkidis)",
    ),
    "low-energy": Harm(
        lambda e, place, s: low_energy(e, _parameter(place, s), s.injury.alpha, s.injury.low_energy_beta),
        "deaths (Dalamagkidis, low-energy form)",
    ),
    "weibel": Harm(lambda e, place, s: weibel(e, place, s.injury), "deaths (Weibel and Hansman)"),
    "melnyk": Harm(lambda e, place, s: melnyk(e, place, s.injury), "deaths (Melnyk)"),
}
_BUILT_IN = frozenset(HARMS)


def harm_chance(energy: Array, shelter: str, scenario: Scenario) -> Array:
    """The scenario's harm to a person in the open, under trees, in a vehicle or in a building."""
    if scenario.harm not in HARMS:
        raise unknown_name("harm model", scenario.harm, HARMS)
    chance = np.asarray(HARMS[scenario.harm].chance(energy, shelter, scenario), float)
    if not ((chance >= 0) & (chance <= 1)).all():
        raise RiskTerrainError(f"The harm function {scenario.harm!r} returned a value outside 0 to 1.")
    return np.broadcast_to(chance, np.shape(energy))


def counted(scenario: Scenario) -> str:
    """The harm that a scenario counts, in words."""
    people = HARMS[scenario.harm].counts if scenario.harm in HARMS else f"harm by {scenario.harm}"
    return f"{people}; {'broken windshields' if scenario.vehicle_harm == 'windshield' else 'also in vehicles'}"


def register_harm(name: str, chance: Callable[[Array, str, Scenario], Array], counts: str) -> None:
    """Make `Scenario(harm=name)` use your own model.

    `chance(energy, shelter, scenario)` maps an array of joules to probabilities; `shelter` is "open",
    "trees", "vehicle" or "building". `counts` names the harm in the outputs, such as "deaths".
    """
    if name.lower() in _BUILT_IN:
        raise RiskTerrainError(f"{name!r} is a built-in harm model. Choose another name.")
    HARMS[name.lower()] = Harm(chance, counts)
