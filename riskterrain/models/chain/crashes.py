"""The chain of failure, recovery, impact and harm, per unit of failure rate."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from riskterrain.grid import Array
from riskterrain.models.chain.areas import critical_area
from riskterrain.models.chain.harms import harm_chance
from riskterrain.models.chain.impacts import Impact, impacts
from riskterrain.models.descent import fall_energy
from riskterrain.models.failure import parachute_fails
from riskterrain.models.footprint import Footprint
from riskterrain.models.harm import windshield
from riskterrain.scenario import PATCH_SIDE, Scenario
from riskterrain.scenario.physics import Mode, Recovery

# Who can be hit, and the shelter that they have.
TARGETS = {"pedestrians": "open", "shaded": "trees", "vehicles": "vehicle", "indoors": "building"}


@dataclass(frozen=True)
class Crash:
    """One failure mode at one height.

    `individual` and `collective` give, for each target, the harm per failure, per unit of density and
    per unit of impact probability: share x chance of harm x area.
    """

    footprint: Footprint
    share: float
    individual: dict[str, float]
    collective: dict[str, float]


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


def crash_of(impact: Impact, share: float, scenario: Scenario) -> Crash:
    area = critical_area(scenario.critical_area, impact, scenario.aircraft.size)
    harms = {target: target_harm(impact.energy, target, scenario) for target in TARGETS}
    return Crash(
        impact.footprint,
        share,
        {target: share * PATCH_SIDE**2 * float(harm.mean(axis=1).max()) for target, harm in harms.items()},
        {target: share * float(np.mean(harm * area)) for target, harm in harms.items()},
    )


def crashes(heights: Array, scenario: Scenario, north: float = 0.0) -> Iterator[list[Crash]]:
    """For each of the rising heights, the crash of every failure mode."""
    modes = scenario.failure_modes
    falls = [impacts(str(mode.impact), heights, scenario, north) for mode in modes]
    for height, *layer in zip(heights, *falls, strict=True):
        shares = [float(crash_share(height, mode, scenario.recovery)) for mode in modes]
        yield [crash_of(impact, share, scenario) for impact, share in zip(layer, shares, strict=True)]


def model_warnings(scenario: Scenario) -> list[str]:
    """What a reader of the result must know about the choice of models."""
    aircraft, warnings = scenario.aircraft, []
    drag_area = aircraft.frontal_area * aircraft.drag_coefficient
    energies = [
        float(fall_energy(scenario.ceiling, aircraft.mass, drag_area, scenario.air.density, scenario.air.gravity))
    ]
    for name in sorted({str(mode.impact) for mode in scenario.failure_modes}):
        energies.append(float(next(impacts(name, np.array([scenario.ceiling]), scenario)).energy.mean()))
    missed = [e for e in energies if e > 80 and harm_chance(np.array([e]), "open", scenario)[0] < 0.01]
    if missed:
        warnings.append(
            f"The harm model {scenario.harm!r} calls an impact of {max(missed):.0f} J harmless, though 80 J can "
            "kill. Use a fatality model, such as --harm low-energy."
        )
    if scenario.window:
        warnings.append("--window cuts the individual kernel short and understates the risk. Do not fly by it.")
    return warnings
