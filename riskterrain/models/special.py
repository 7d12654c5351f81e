"""Special functions. SciPy takes longer to import than a query to answer, so a few values come from `math`."""

import math
import sys
from statistics import NormalDist

import numpy as np
from numpy.typing import ArrayLike

from riskterrain.grid import Array

_FEW = 1500
_ERFC = np.frompyfunc(math.erfc, 1, 1)


def ndtr(values: ArrayLike) -> Array:
    """The share of a standard normal that lies under each value."""
    values = np.asarray(values, float)
    if values.size <= _FEW and "scipy.special" not in sys.modules:
        return np.asarray(_ERFC(values * -math.sqrt(0.5)) / 2, float)
    import scipy.special

    return np.asarray(scipy.special.ndtr(values))


def ndtri(shares: ArrayLike) -> Array:
    """The inverse of `ndtr`, for shares between 0 and 1."""
    if isinstance(shares, float):
        return np.asarray(NormalDist().inv_cdf(shares))
    import scipy.special

    return np.asarray(scipy.special.ndtri(shares))


def expit(values: ArrayLike) -> Array:
    """1 / (1 + exp(-x)), without overflow."""
    small = np.exp(-np.abs(values))
    return np.asarray(np.where(np.less(values, 0), small, 1) / (1 + small))
