"""Noise from a monopole (Gao et al., section 4.4)."""

import numpy as np
from numpy.typing import ArrayLike

from riskterrain.grid import Array
from riskterrain.scenario.physics import Noise


def sound_level(distance: ArrayLike, noise: Noise) -> Array:
    """dB at a listener on the ground: spreading, air, one energy-summed ground reflection and facades."""
    metres = np.asarray(distance, float)
    reflections = 10 * np.log10(2 - noise.ground_absorption) + noise.facade_allowance
    losses = 20 * np.log10(metres) + 11 + noise.air_absorption * metres / 1000
    return np.asarray(noise.sound_power + reflections - losses)


def quiet_distance(limit: float, noise: Noise) -> float:
    """The distance at which the level falls to `limit`."""
    from scipy.optimize import brentq

    return float(10 ** brentq(lambda exponent: float(sound_level(10**exponent, noise)) - limit, -12, 12))
