"""The two ends of the chain: which failures become crashes, and what a hit does to its target."""

import numpy as np
from numpy.typing import ArrayLike

from riskterrain.grid import Array
from riskterrain.models.chain.areas import critical_area
from riskterrain.models.chain.harms import harm_chance
from riskterrain.models.failure import parachute_fails
from riskterrain.models.harm import windshield
from riskterrain.scenario import Scenario
from riskterrain.scenario.physics import Mode, Recovery

# Who can be hit, and the shelter that they have.
TARGETS = {"pedestrians": "open", "shaded": "trees", "vehicles": "vehicle", "indoors": "building"}


def crash_share(height: ArrayLike, mode: Mode, recovery: Recovery) -> Array:
    """The share of all failures that are of this mode and end in a crash (Gao et al., Eq. 11)."""
    unsaved = np.ones(np.shape(height))
    if mode.parachute:
        unsaved = parachute_fails(height, recovery.success, recovery.height, recovery.shape)
    return mode.rate * (1 - mode.recovery) * unsaved


def target_harm(energy: Array, target: str, scenario: Scenario) -> Array:
    """The harm done when one person or vehicle is hit."""
    if target != "vehicles":
        return harm_chance(energy, TARGETS[target], scenario)
    if scenario.vehicle_harm == "windshield":
        return windshield(energy)
    return scenario.assumptions.vehicle_occupants * harm_chance(energy, "vehicle", scenario)


def harm_areas(energy: Array, angle: Array, mass: float, scenario: Scenario) -> dict[str, Array]:
    """For each target and impact, the harm per unit of density: the critical area in m2 times the harm of a hit."""
    area = critical_area(scenario.critical_area, scenario.aircraft.size, mass, energy, angle)
    return {target: area * target_harm(energy, target, scenario) for target in TARGETS}


def summed_targets(vehicle_harm: str) -> dict[str, tuple[str, ...]]:
    """The targets that each sum counts."""
    people = tuple(target for target in TARGETS if target != "vehicles" or vehicle_harm == "occupants")
    return {"collective": people, "collective_vehicles": ("vehicles",)}
