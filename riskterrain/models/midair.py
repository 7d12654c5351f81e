"""Collisions in the air, per second and in SI units."""

import math

import numpy as np
from numpy.typing import ArrayLike

from riskterrain.grid import Array

DEATHS_PER_COLLISION = 0.58  # Zhang et al., from the NTSB's accidents of 1983 to 2006


def gas_rate(density: float, own_area: float, other_area: float, relative_speed: float) -> float:
    """Random motion among `density` aircraft per m3 (Lum and Waggoner, Eq. 1 and 2; Zhang et al., Eq. 14 and 18)."""
    return density * (math.sqrt(own_area) + math.sqrt(other_area)) ** 2 * relative_speed


def horizontal_rate(radii: tuple[float, float], speeds: tuple[float, float], airborne: float, area: float) -> float:
    """How often two cylinders overlap, seen from above (la Cour-Harbo and Schioler, Eq. 5).

    It is kept as printed. Geometry has the square of the radii's sum, which is up to twice as large.
    """
    return 2 * math.hypot(*radii) ** 2 * airborne * math.hypot(*speeds) / (sum(radii) * area)


def altitude_cdf(height: ArrayLike, top: float, mean: float | None = None, spread: float | None = None) -> Array:
    """Of altitudes from 0 to `top` that are uniform, or normal and cut to that range."""
    from scipy.stats import truncnorm

    if mean is None or spread is None:
        return np.asarray(np.clip(np.divide(height, top), 0, 1))
    return np.asarray(truncnorm.cdf(height, -mean / spread, (top - mean) / spread, mean, spread))


def vertical_chance(
    heights: Array, weights: Array, thickness: float, top: float, mean: float | None, spread: float | None
) -> float:
    """That two cylinders overlap in height (Eq. 7). `thickness` is the sum of theirs; `weights` go with `heights`."""
    above, below = (altitude_cdf(heights + sign * thickness / 2, top, mean, spread) for sign in (1, -1))
    return float(np.average(above - below, weights=weights))
