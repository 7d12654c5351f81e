"""The chain of failure, recovery, impact and harm, per unit of failure rate."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from riskterrain.grid import Array
from riskterrain.models.chain.gale import gale_warnings
from riskterrain.models.chain.harms import harm_chance
from riskterrain.models.chain.impacts import Impact, impacts
from riskterrain.models.chain.landings import CANOPY
from riskterrain.models.chain.targets import TARGETS, crash_share, harm_areas, target_harm
from riskterrain.models.descent import fall_energy
from riskterrain.models.footprint import Footprint
from riskterrain.scenario import PATCH_SIDE, Scenario
from riskterrain.scenario.aircraft import AIRCRAFT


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


def crash_of(impact: Impact, share: float, scenario: Scenario) -> Crash:
    harms = {target: target_harm(impact.energy, target, scenario) for target in TARGETS}
    areas = harm_areas(impact.energy, impact.angle, impact.mass, scenario)
    return Crash(
        impact.footprint,
        share,
        {target: share * PATCH_SIDE**2 * float(harm.mean(axis=1).max()) for target, harm in harms.items()},
        {target: share * float(area.mean()) for target, area in areas.items()},
    )


def crashes(heights: Array, scenario: Scenario, north: float = 0.0) -> Iterator[list[Crash]]:
    """For each of the rising heights, the crash of every failure mode."""
    modes = scenario.failure_modes
    names = list(dict.fromkeys(str(mode.impact) for mode in modes))
    for height, *falls in zip(heights, *(impacts(name, heights, scenario, north) for name in names), strict=True):
        shares = [float(crash_share(height, mode, scenario.recovery)) for mode in modes]
        yield [
            crash_of(falls[names.index(str(mode.impact))], share, scenario)
            for mode, share in zip(modes, shares, strict=True)
        ]


def descents(heights: Array, scenario: Scenario) -> dict[str, Array]:
    """Each kind of fall, with the share of all failures at each height that end in it."""
    found: dict[str, Array] = {}
    for mode in scenario.failure_modes:
        share, low = crash_share(heights, mode, scenario.recovery), heights <= scenario.recovery.height
        parts = (
            {"ballistic": share * low, CANOPY: share * ~low} if mode.impact == "drift" else {str(mode.impact): share}
        )
        found |= {name: found.get(name, 0) + part for name, part in parts.items() if part.any()}
    return found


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
    if scenario.critical_area == "patch" and aircraft.name in AIRCRAFT:
        warnings.append(
            "Every crash is taken to hit 4 m2. "
            'Set critical_area = "jarus" in the scenario to take the aircraft\'s size into account.'
        )
    warnings += gale_warnings(scenario)
    if scenario.window:
        warnings.append(
            "--window leaves the farther impacts out of the individual risk, and so understates the risk. "
            "Do not fly by it."
        )
    return warnings
