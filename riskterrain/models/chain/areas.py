"""The table of critical areas."""

from collections.abc import Callable

import numpy as np

from riskterrain.errors import unknown_name
from riskterrain.grid import Array
from riskterrain.models.area import jarus_area, lum_glide_area, lum_vertical_area, zhang_area
from riskterrain.scenario import PATCH_SIDE

_FLATTEST = 1.0  # degrees; the areas have no bound as the angle goes to 0

AREAS: dict[str, Callable[[float, float, Array, Array], Array]] = {
    "patch": lambda size, mass, speed, angle: np.full(speed.shape, PATCH_SIDE**2),
    "zhang": lambda size, mass, speed, angle: zhang_area(size, angle),
    "lum": lambda size, mass, speed, angle: np.where(
        angle < 89, lum_glide_area(size, size, angle, 0.5, 1.75), lum_vertical_area(size, size, 0.5)
    ),
    "jarus": jarus_area,
}


def critical_area(name: str, size: float, mass: float, energy: Array, angle: Array) -> Array:
    """The area in m2 for each impact, from the size in m, the mass in kg, the energy in J and the angle in degrees."""
    if name not in AREAS:
        raise unknown_name("critical area", name, AREAS)
    return AREAS[name](size, mass, np.sqrt(2 * energy / mass), np.maximum(angle, _FLATTEST))
