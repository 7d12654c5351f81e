"""Noise from the aircraft as a point source."""

import numpy as np
from numpy.typing import ArrayLike

from riskterrain.grid import Array


def sound_level(
    distance: ArrayLike, sound_power: float, ground_absorption: float, air_absorption: float, facade_allowance: float
) -> Array:
    """The sound pressure level in dB at a listener on the ground.

        Lp = Lw - 20 log10(r) - 11 - a r / 1000 + 10 log10(2 - absorption) + allowance

    distance: r, in m, above 0.
    sound_power: Lw, in dB. Gao et al. take 85.
    ground_absorption: from 0 to 1, where 1 means no reflection. Gao et al. take 0.1.
    air_absorption: a, in dB/km.
    facade_allowance: in dB, for reflections from walls.

    It holds in the far field and in line of sight. Source: the monopole of Gao et al., section 4.4, with one
    ground reflection that is summed by energy in place of their traced rays.
    """
    metres = np.asarray(distance, float)
    reflections = 10 * np.log10(2 - ground_absorption) + facade_allowance
    losses = 20 * np.log10(metres) + 11 + air_absorption * metres / 1000
    return np.asarray(sound_power + reflections - losses)


def quiet_distance(
    limit: float, sound_power: float, ground_absorption: float, air_absorption: float, facade_allowance: float
) -> float:
    """The distance in m at which `sound_level`, with the same arguments, falls to `limit` dB."""
    from scipy.optimize import brentq

    def excess(exponent: float) -> float:
        return (
            float(sound_level(10**exponent, sound_power, ground_absorption, air_absorption, facade_allowance)) - limit
        )

    return float(10 ** brentq(excess, -12, 12))
