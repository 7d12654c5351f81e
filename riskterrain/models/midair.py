"""Collisions in the air, per second and in SI units."""

import math

import numpy as np
from numpy.typing import ArrayLike

from riskterrain.grid import Array

DEATHS_PER_COLLISION = 0.58  # Zhang et al., from the NTSB's accidents of 1983 to 2006


def gas_rate(density: float, own_area: float, other_area: float, relative_speed: float) -> float:
    """The collisions per second of one aircraft that moves at random among others.

        F = n (sqrt(A1) + sqrt(A2))^2 v

    density: n, the other aircraft per m3.
    own_area, other_area: A1 and A2, the frontal areas in m2.
    relative_speed: v, in m/s.

    It holds for traffic that is spread evenly and avoids nothing.
    Source: Lum and Waggoner, Eq. 1 and 2, and Zhang et al., Eq. 14 and 18.
    """
    return density * (math.sqrt(own_area) + math.sqrt(other_area)) ** 2 * relative_speed


def horizontal_rate(radii: tuple[float, float], speeds: tuple[float, float], airborne: float, area: float) -> float:
    """How often per second two cylinders overlap, seen from above.

        F = 2 (r1^2 + r2^2) T sqrt(v1^2 + v2^2) / ((r1 + r2) A)

    radii: r1 and r2, in m.
    speeds: v1 and v2, in m/s.
    airborne: T, the share of the time that the other aircraft flies.
    area: A, over which it flies, in m2. It must be far larger than the cylinders.

    Source: la Cour-Harbo and Schioler, Eq. 5, as printed. Geometry has the square of the radii's sum, which is up
    to twice as large.
    """
    return 2 * math.hypot(*radii) ** 2 * airborne * math.hypot(*speeds) / (sum(radii) * area)


def altitude_cdf(height: ArrayLike, top: float, mean: float | None = None, spread: float | None = None) -> Array:
    """The share of altitudes under `height`. They run from 0 to `top`, and all arguments are in m.

    They are normal and cut to that range where `mean` and `spread` are given, and else uniform.
    Source: la Cour-Harbo and Schioler, Table I.
    """
    from scipy.stats import truncnorm

    if mean is None or spread is None:
        return np.asarray(np.clip(np.divide(height, top), 0, 1))
    return np.asarray(truncnorm.cdf(height, -mean / spread, (top - mean) / spread, mean, spread))


def vertical_chance(
    heights: Array, weights: Array, thickness: float, top: float, mean: float | None, spread: float | None
) -> float:
    """The chance that two cylinders overlap in height.

        P = the weighted mean over h of F(h + t / 2) - F(h - t / 2)

    heights, weights: h, the own altitudes in m, and the time spent at each.
    thickness: t, the sum of the two cylinders' heights in m.
    top, mean, spread: of F, the other's `altitude_cdf`. It knows no traffic above `top`.

    Source: la Cour-Harbo and Schioler, Eq. 7.
    """
    above, below = (altitude_cdf(heights + sign * thickness / 2, top, mean, spread) for sign in (1, -1))
    return float(np.average(above - below, weights=weights))
