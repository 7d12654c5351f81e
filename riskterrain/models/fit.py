"""Gao's impact constants from drop tests."""

import numpy as np

from riskterrain.errors import RiskTerrainError
from riskterrain.grid import Array
from riskterrain.models.footprint import Ring

LEAST_DROPS = 5


def fit_descent(heights: Array, distances: Array) -> dict[str, float]:
    """The maximum-likelihood alpha, beta and gamma, which have no unit.

        alpha = mean((d / h)^2) / 2, while beta and gamma maximise the likelihood of d / h under `Ring`

    heights: h, of each release, in m above 0. There must be five or more.
    distances: d, from the point below to each impact, in m.

    The constants hold for the aircraft and the range of heights that were tested. Source: Gao et al., Eq. 15 and 18.
    """
    from scipy.optimize import minimize

    if len(heights) < LEAST_DROPS or (heights <= 0).any() or (distances < 0).any() or not distances.any():
        raise RiskTerrainError(
            f"A fit needs at least {LEAST_DROPS} drops, with heights above 0 and distances of 0 or more, not all 0."
        )
    ratios = distances / heights

    def misfit(values: Array) -> float:
        ring = Ring(*values)
        return float(np.mean((ratios - ring.radius) ** 2) / 2 / ring.sigma**2 + np.log(ring.sigma**2 * ring.integral))

    start = [ratios.mean(), max(ratios.std(), 0.02)]
    beta, gamma = minimize(misfit, start, bounds=[(0, None), (0.01, None)]).x
    return {"alpha": float(np.mean(ratios**2) / 2), "beta": float(beta), "gamma": float(gamma)}
