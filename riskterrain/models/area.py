"""The table of critical areas: the ground on which one crash hits people. Angles are in degrees."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from riskterrain.errors import unknown_name
from riskterrain.grid import Array
from riskterrain.models.chain.impacts import Impact
from riskterrain.scenario import PATCH_SIDE, Scenario


def _run(height: float, angle: ArrayLike) -> Array:
    """How far a straight descent goes while it is under `height`."""
    return np.asarray(height / np.tan(np.radians(angle)))


def zhang_area(size: float, angle: ArrayLike, radius: float = 0.25, height: float = 1.8) -> Array:
    """Zhang et al.; as in their tables, the aircraft's radius is the whole larger of span and length."""
    return 2 * (radius + size) * _run(height, angle) + np.pi * (radius + size) ** 2


def lum_glide_area(span: float, length: float, angle: ArrayLike, width: float, height: float) -> Array:
    """Lum and Waggoner, Eq. 9 and 10, for a person or a building of this width and height."""
    return (span + width) * (length + _run(height, angle) + width)


def lum_vertical_area(span: float, length: float, width: float) -> float:
    """Lum and Waggoner, Eq. 11 and 12."""
    return np.pi * (max(span, length) + width) ** 2 / 4


def jarus_area(size: float, mass: float, speed: ArrayLike, angle: ArrayLike, obstacles: bool = True) -> Array:
    """The JARUS model: the glide at head height, and the slide while over 290 J are left. Obstacles shorten both."""
    radius, glide = 0.3 + size / 2, _run(1.8, angle)
    if size <= 1:
        return 2 * radius * glide + np.pi * radius**2 / 2
    rebound = (0.8 - 0.0025 * (np.asarray(angle) - 10)) * np.asarray(speed) * np.cos(np.radians(angle))
    slide = np.maximum(0, rebound**2 - 2 * 290 / mass) / (2 * 0.65 * 9.81)
    return np.asarray((0.6 if obstacles and size < 40 else 1) * (2 * radius * (glide + slide) + np.pi * radius**2))


AREAS: dict[str, Callable[[Impact, float], Array]] = {
    "patch": lambda impact, size: np.full(impact.energy.shape, PATCH_SIDE**2),
    "zhang": lambda impact, size: zhang_area(size, impact.angle),
    "lum": lambda impact, size: np.where(
        impact.angle < 89, lum_glide_area(size, size, impact.angle, 0.5, 1.75), lum_vertical_area(size, size, 0.5)
    ),
    "jarus": lambda impact, size: jarus_area(size, impact.mass, impact.speed, impact.angle),
}


def critical_area(impact: Impact, scenario: Scenario) -> Array:
    """The scenario's critical area in m2 for each simulated fall."""
    if scenario.critical_area not in AREAS:
        raise unknown_name("critical area", scenario.critical_area, AREAS)
    return AREAS[scenario.critical_area](impact, scenario.aircraft.size)
