"""Falls under quadratic drag."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from riskterrain.grid import Array
from riskterrain.scenario.physics import Air


class Fall(NamedTuple):
    """The state on reaching the ground, relative to the air; each array is (heights, falls)."""

    distance: Array
    time: Array
    forward_speed: Array
    sink_speed: Array


def drag_constant(mass: float, drag_area: float, air: Air) -> float:
    """Deceleration / speed^2, in 1/m. `drag_area` is the area times the drag coefficient."""
    return air.density * drag_area / (2 * mass)


def fall_energy(height: ArrayLike, mass: float, drag_area: float, air: Air) -> Array:
    """The energy of a vertical fall from rest (Gao et al., Eq. 23)."""
    rate = 2 * drag_constant(mass, drag_area, air)
    energy: Array = -mass * air.gravity / rate * np.expm1(-rate * np.asarray(height, float))
    return energy


def ballistic_fall(heights: ArrayLike, speed: ArrayLike, drag: ArrayLike, gravity: float, sink: float = 0.0) -> Fall:
    """Integrate falls that start at a horizontal airspeed; `drag` is `drag_constant`."""
    from scipy.integrate import solve_ivp

    speeds, drags = (np.ravel(value) for value in np.broadcast_arrays(speed, drag))
    depths = np.atleast_1d(np.asarray(heights, float))

    def slope(_: float, state: Array) -> Array:
        forward, down = state.reshape(4, -1)[2:]
        braking = drags * np.hypot(forward, down)
        return np.concatenate([forward, down, -braking * forward, gravity - braking * down])

    def all_landed(_: float, state: Array) -> float:
        return float(state.reshape(4, -1)[1].min() - 1.001 * depths.max())

    all_landed.terminal = True  # type: ignore[attr-defined]
    start = np.concatenate([0 * speeds, 0 * speeds, speeds, np.full(len(speeds), sink)])
    path = solve_ivp(slope, (0, 1e6), start, events=all_landed, dense_output=True, rtol=1e-6, atol=1e-8)
    times = path.t[-1] * np.linspace(0, 1, 1500) ** 2
    distance, depth, forward, down = path.sol(times).reshape(4, len(speeds), -1)
    # Against the root of the depth, all is close to linear from the first instant.
    roots = np.sqrt(np.maximum(depth, 0))
    return Fall(
        *(
            np.transpose([np.interp(np.sqrt(depths), *pair) for pair in zip(roots, values, strict=True)])
            for values in (distance, np.broadcast_to(times, depth.shape), forward, down)
        )
    )


def zhang_impact(height: float, top_speed: float, fixed_wing: bool, gravity: float) -> tuple[float, float]:
    """The speed and the angle in degrees of a crash, with no drag (Zhang et al., Eq. 7 to 9)."""
    sink = math.sqrt(2 * gravity * height)
    if fixed_wing:
        return max(1.4 * top_speed, sink), 45.0
    return math.hypot(top_speed, sink), math.degrees(math.atan2(sink, top_speed))
