"""The table of critical areas."""

from collections.abc import Callable

import numpy as np

from riskterrain.errors import unknown_name
from riskterrain.grid import Array
from riskterrain.models.area import jarus_area, lum_glide_area, lum_vertical_area, zhang_area
from riskterrain.models.chain.impacts import Impact
from riskterrain.scenario import PATCH_SIDE

AREAS: dict[str, Callable[[Impact, float], Array]] = {
    "patch": lambda impact, size: np.full(impact.energy.shape, PATCH_SIDE**2),
    "zhang": lambda impact, size: zhang_area(size, impact.angle),
    "lum": lambda impact, size: np.where(
        impact.angle < 89, lum_glide_area(size, size, impact.angle, 0.5, 1.75), lum_vertical_area(size, size, 0.5)
    ),
    "jarus": lambda impact, size: jarus_area(size, impact.mass, impact.speed, impact.angle),
}


def critical_area(name: str, impact: Impact, size: float) -> Array:
    """The area in m2 for each simulated fall of an aircraft of this size in m."""
    if name not in AREAS:
        raise unknown_name("critical area", name, AREAS)
    return AREAS[name](impact, size)
