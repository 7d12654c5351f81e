"""Failure and recovery (Gao et al., Eq. 11 and 12)."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit

from riskterrain.grid import Array
from riskterrain.scenario.physics import Mode, Recovery


def parachute_fails(height: ArrayLike, recovery: Recovery) -> Array:
    """The chance that a parachute does not save a failure at this height."""
    works: Array = expit(np.asarray(height, float) - recovery.height - np.log(recovery.shape))
    return 1 - recovery.success * works


def crash_share(height: ArrayLike, mode: Mode, recovery: Recovery) -> Array:
    """The share of all failures that are of this mode and end in a crash."""
    unsaved = parachute_fails(height, recovery) if mode.parachute else np.ones(np.shape(height))
    return mode.rate * (1 - mode.recovery) * unsaved
