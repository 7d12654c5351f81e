"""Where figures fall in the regulators' tables. SORA's values are from public transcriptions, so only indicative."""

import math
from bisect import bisect_left, bisect_right

_LIKELIHOODS = ("extremely improbable", "extremely remote", "remote", "probable", "frequent")
_MASSES = ("mini", "small", "light", "normal", "large")
_SORA_COLUMNS = ((1, 25), (3, 35), (8, 75), (20, 120), (40, 200))  # the most size in m and speed in m/s
_SORA_DENSITIES = (5, 50, 500, 5000, 50_000)  # people per km2
_CONTROLLED = (1, 1, 2, 3, 3)


def likelihood(rate: float) -> str:
    """The FAA's band for events per flight hour (Fortes et al., Table 2)."""
    return _LIKELIHOODS[bisect_right((1e-9, 1e-7, 1e-5, 1e-3), rate)]


def severity(deaths: float) -> str:
    """The FAA's band for an event that can kill this many (Table 1)."""
    return "catastrophic" if deaths > 1 else "hazardous" if deaths > 0 else "major or less"


def mass_class(mass: float) -> str:
    """Dalamagkidis's classes (Table 3)."""
    return "micro" if mass < 1 else _MASSES[bisect_left((1, 13.5, 242, 4332), mass)]


def ground_risk_class(size: float, top_speed: float, mass: float | None, density: float | None) -> int | None:
    """The intrinsic class of SORA 2.5, or None outside its table. A `density` per km2 of None is controlled ground."""
    if mass is not None and mass <= 0.25 and top_speed <= 25:
        return 1
    column = next((at for at, most in enumerate(_SORA_COLUMNS) if size <= most[0] and top_speed <= most[1]), None)
    if column is None or density is None:
        return None if column is None else _CONTROLLED[column]
    row = bisect_right(_SORA_DENSITIES, density)
    return None if row == len(_SORA_DENSITIES) and column > 1 else 2 + row + column


def contingency_width(speed: float, errors: float, reaction: float, tilt: float, gravity: float, turns: bool) -> float:
    """A multirotor brakes at a pitch of `tilt` degrees; an aircraft that `turns` needs the radius at that bank."""
    return errors + speed * reaction + speed**2 / ((1 if turns else 2) * gravity * math.tan(math.radians(tilt)))


def contingency_height(height: float, speed: float, error: float, reaction: float, gravity: float) -> float:
    """The climb during the reaction, and the height that the speed can be traded for."""
    return height + error + 0.7 * speed * reaction + speed**2 / (2 * gravity)
