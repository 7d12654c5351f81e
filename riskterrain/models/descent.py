"""Falls under quadratic drag."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from riskterrain.grid import Array


class Fall(NamedTuple):
    """The state on reaching the ground, relative to the air; each array is (heights, falls)."""

    distance: Array
    time: Array
    forward_speed: Array
    sink_speed: Array


def drag_constant(mass: float, drag_area: float, air_density: float) -> float:
    """The deceleration by drag over the square of the airspeed, in 1/m.

        c = rho S Cd / 2m

    mass: m, in kg.
    drag_area: S Cd, the frontal area in m2 times the drag coefficient.
    air_density: rho, in kg/m3.

    It holds while the drag coefficient is constant, as it is for a blunt body well under the speed of sound.
    """
    return air_density * drag_area / (2 * mass)


def fall_energy(height: ArrayLike, mass: float, drag_area: float, air_density: float, gravity: float) -> Array:
    """The energy in J of a vertical fall from rest, in still air.

        E = m^2 g / (rho S Cd) (1 - exp(-rho S Cd h / m))

    height: h, in m, from 0 up.
    gravity: g, in m/s2. The other arguments are those of `drag_constant`.

    Source: Gao et al., Eq. 23.
    """
    rate = 2 * drag_constant(mass, drag_area, air_density)
    energy: Array = -mass * gravity / rate * np.expm1(-rate * np.asarray(height, float))
    return energy


def ballistic_fall(heights: ArrayLike, speed: ArrayLike, drag: ArrayLike, gravity: float, sink: float = 0.0) -> Fall:
    """Falls with drag and no lift, integrated numerically.

        dv/dt = g - c |v| v, with v relative to the air

    heights: in m, above 0.
    speed: the horizontal airspeed at the start of each fall, in m/s, from 0 up.
    drag: c of each fall, from `drag_constant`.
    gravity: g, in m/s2.
    sink: the downward speed at the start, in m/s, from 0 up.

    It holds in a wind that is the same at all heights. Source: Newton's second law with quadratic drag.
    """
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
    """The speed in m/s and the angle in degrees of a crash, with no drag.

        multirotor:  v = sqrt(V^2 + 2 g h), at atan(sqrt(2 g h) / V)
        fixed wing:  v = max(1.4 V, sqrt(2 g h)), at 45 degrees

    height: h, in m.
    top_speed: V, in m/s.
    gravity: g, in m/s2.

    It overstates the speed of a light aircraft that falls far. Source: Zhang et al., Eq. 7 to 9.
    """
    sink = math.sqrt(2 * gravity * height)
    if fixed_wing:
        return max(1.4 * top_speed, sink), 45.0
    return math.hypot(top_speed, sink), math.degrees(math.atan2(sink, top_speed))
