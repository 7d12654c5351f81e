"""Recovery from a failure."""

import numpy as np
from numpy.typing import ArrayLike

from riskterrain.grid import Array
from riskterrain.models.special import expit


def parachute_fails(height: ArrayLike, success: float, opening_height: float, shape: float) -> Array:
    """The chance that a parachute does not save a failure.

        P = 1 - success / (1 + shape exp(opening_height - h))

    height: h, in m above the ground. It holds at any height.
    success: the share of failures that are recovered from a great height, from 0 to 1. The paper has 0.5.
    opening_height: in m, around which the parachute starts to work. The paper has 45.
    shape: a factor above 0. The paper has 1.35.

    Source: Gao et al., Eq. 12.
    """
    works: Array = expit(np.asarray(height, float) - opening_height - np.log(shape))
    return 1 - success * works
