"""The wind at a height, and the wind that a whole fall feels."""

import numpy as np
from numpy.typing import ArrayLike

from riskterrain.grid import Array


def felt_wind(depth: ArrayLike, reference_height: float, shear: float, drag: float | None) -> Array:
    """The one wind that carries a fall as far as a wind that grows with height does, over the reference speed.

        u(z) = u_ref (z / z_ref)^a, averaged over the fall with the weight
        R(s) = the integral from s to the depth of exp(-c (r - s)) / v(r) dr

    depth: of the fall, in m above 0. s and r are metres fallen, and v is the speed of a vertical fall.
    reference_height: z_ref, in m.
    shear: a. It is about 1/7 over open land in neutral air.
    drag: c in 1/m, from `drag_constant`. None is for a descent at a steady rate, which feels all heights alike.

    R is the distance by which a push at s moves the landing, so this holds while the wind is weaker than the speed of
    the fall, and for any wind under a canopy. The power law holds in the lowest few hundred metres and knows no
    wakes of buildings. Source: the power law of Hellmann; R follows from the equation of motion.
    """
    depths, steps = np.asarray(depth, float)[..., None], 200
    fallen = depths * (np.arange(steps) + 0.5) / steps
    weights = np.ones_like(fallen)
    if drag is not None:
        weights, decay = 1 / np.sqrt(-np.expm1(-2 * drag * fallen)), np.exp(-drag * depths[..., 0] / steps)
        for step in reversed(range(steps - 1)):
            weights[..., step] += decay * weights[..., step + 1]
    return np.asarray(np.average(((depths - fallen) / reference_height) ** shear, axis=-1, weights=weights))


def height_of_speed(speed: float, reference_speed: float, reference_height: float, shear: float) -> float:
    """The height in m from which the wind is at least `speed`, or infinity if it never is.

        z = z_ref (speed / u_ref)^(1 / a)

    speed: in m/s.
    reference_speed: u_ref, in m/s.
    reference_height: z_ref, in m.
    shear: a.

    Source: the power law of Hellmann, solved for the height.
    """
    if not reference_speed or not shear:
        return 0.0 if reference_speed >= speed else np.inf
    with np.errstate(over="ignore"):
        return float(reference_height * np.float64(speed / reference_speed) ** (1 / shear))


def speed_at(height: ArrayLike, reference_speed: float, reference_height: float, shear: float) -> Array:
    """The wind in m/s at a height.

        u = u_ref (z / z_ref)^a

    height: z, in m above the ground. A negative one counts as 0.
    reference_speed: u_ref, in m/s.
    reference_height: z_ref, in m.
    shear: a.

    Source: the power law of Hellmann.
    """
    return np.asarray(reference_speed * (np.maximum(height, 0) / reference_height) ** shear)


def ground_speed(airspeed: float, wind: ArrayLike, off_wind: float) -> Array:
    """The speed in m/s at which an aircraft moves along a straight course in a wind.

        v = sqrt(V^2 - (u sin t)^2) - u cos t

    airspeed: V, in m/s.
    wind: u, in m/s. It must be less than V.
    off_wind: t, the angle in radians from where the wind comes from to the course. It is 0 in a headwind.

    Source: the wind triangle of dead reckoning.
    """
    return np.asarray(
        np.sqrt(airspeed**2 - np.multiply(wind, np.sin(off_wind)) ** 2) - np.multiply(wind, np.cos(off_wind))
    )
