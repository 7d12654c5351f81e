"""Where figures fall in the regulators' tables. SORA's values are from public transcriptions, so only indicative."""

import math
from bisect import bisect_left, bisect_right

_LIKELIHOODS = ("extremely improbable", "extremely remote", "remote", "probable", "frequent")
_MASSES = ("mini", "small", "light", "normal", "large")
_SORA_COLUMNS = ((1, 25), (3, 35), (8, 75), (20, 120), (40, 200))  # the most size in m and speed in m/s
_SORA_DENSITIES = (5, 50, 500, 5000, 50_000)  # people per km2
_CONTROLLED = (1, 1, 2, 3, 3)


def likelihood(rate: float) -> str:
    """The FAA's band for a rate per flight hour. The bands part at 1e-9, 1e-7, 1e-5 and 1e-3.

    Source: Fortes et al., Table 2.
    """
    return _LIKELIHOODS[bisect_right((1e-9, 1e-7, 1e-5, 1e-3), rate)]


def severity(deaths: float) -> str:
    """The FAA's band for an event that can kill this many people. Source: Fortes et al., Table 1."""
    return "catastrophic" if deaths > 1 else "hazardous" if deaths > 0 else "major or less"


def mass_class(mass: float) -> str:
    """Dalamagkidis's class for a take-off mass in kg. Source: Fortes et al., Table 3."""
    return "micro" if mass < 1 else _MASSES[bisect_left((1, 13.5, 242, 4332), mass)]


def ground_risk_class(size: float, top_speed: float, mass: float | None, density: float | None) -> int | None:
    """The intrinsic ground risk class, or None outside the table, which ends at 40 m and 200 m/s.

    size: the largest dimension, in m.
    top_speed: in m/s.
    mass: in kg, or None where it is not known. Up to 250 g and 25 m/s the class is 1.
    density: people per km2, indoors and out, or None for controlled ground.

    Source: JARUS, SORA 2.5.
    """
    if mass is not None and mass <= 0.25 and top_speed <= 25:
        return 1
    column = next((at for at, most in enumerate(_SORA_COLUMNS) if size <= most[0] and top_speed <= most[1]), None)
    if column is None or density is None:
        return None if column is None else _CONTROLLED[column]
    row = bisect_right(_SORA_DENSITIES, density)
    return None if row == len(_SORA_DENSITIES) and column > 1 else 2 + row + column


def contingency_width(speed: float, errors: float, reaction: float, tilt: float, gravity: float, turns: bool) -> float:
    """The width in m of the contingency volume.

        S = errors + V t + V^2 / (2 g tan(tilt)), without the 2 for an aircraft that turns

    speed: V, in m/s.
    errors: the sum of the satellite, position and map errors, in m.
    reaction: t, in s.
    tilt: the pitch at which a multirotor brakes, or the bank of a turn, between 0 and 90 degrees.
    gravity: g, in m/s2.

    It holds in still air. Source: JARUS, SORA 2.5, Annex A.
    """
    return errors + speed * reaction + speed**2 / ((1 if turns else 2) * gravity * math.tan(math.radians(tilt)))


def contingency_height(height: float, speed: float, error: float, reaction: float, gravity: float) -> float:
    """The top in m of the contingency volume: the climb during the reaction, and the speed traded for height.

        H = height + error + 0.7 V t + V^2 / 2g

    height: of the flight, in m above the ground.
    error: of the altimeter, in m. The other arguments are those of `contingency_width`.

    It is the form for a multirotor. Source: JARUS, SORA 2.5, Annex A.
    """
    return height + error + 0.7 * speed * reaction + speed**2 / (2 * gravity)
