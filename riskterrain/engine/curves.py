"""The height needed above the worst spot of a street (Gao et al., Figures 15 and 16), and its inverse."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from riskterrain.engine.cube import build_cube, canopy_layer, layer_heights
from riskterrain.errors import RiskTerrainError
from riskterrain.grid import Array
from riskterrain.models.chain.crashes import model_warnings
from riskterrain.models.chain.harms import counted
from riskterrain.scenario import HEAD_HEIGHT, Hours, Scenario


@dataclass(frozen=True)
class Curve:
    """The worst `individual` risk at each height, for a failure rate and an hourly factor of 1."""

    heights: Array
    risk: Array
    profile: tuple[float, ...]

    def _risk(self, hours: Hours) -> Array:
        return self.risk * hours.peak(self.profile)

    def clearance(self, hours: Hours, failure_rate: float, limit: float) -> float:
        """The height above which the limit holds; infinite if that is above the ceiling."""
        over = np.flatnonzero(self._risk(hours) * failure_rate >= limit)
        if len(over) and over[-1] == len(self.heights) - 1:
            return np.inf
        return max(HEAD_HEIGHT, float(self.heights[over[-1] + 1]) if len(over) else 0.0)

    def failure_rate(self, height: float, hours: Hours, limit: float) -> float:
        """The rate under which the limit holds at this height and all above it."""
        if not HEAD_HEIGHT <= height <= self.heights[-1]:
            raise RiskTerrainError(
                f"The height must be from {HEAD_HEIGHT:g} m (lower is always forbidden) to the ceiling of "
                f"{self.heights[-1]:g} m, and not {height:g} m. --ceiling raises the ceiling."
            )
        worst = float(self._risk(hours)[self.heights >= height - 1e-6].max())
        return limit / worst if worst > limit else 1.0


def _smooth(layers: Array, values: Array, heights: Array, jump: int | None) -> Array:
    """The layers' values at other heights. The whole step under the layer `jump` has the higher of its two values."""
    from scipy.interpolate import PchipInterpolator

    if jump is not None:
        under, over = heights[heights <= layers[jump - 1]], heights[heights >= layers[jump]]
        step = np.full(len(heights) - len(under) - len(over), values[jump - 1 : jump + 1].max())
        return np.concatenate(
            [
                _smooth(layers[:jump], values[:jump], under, None),
                step,
                _smooth(layers[jump:], values[jump:], over, None),
            ]
        )
    if len(layers) == 1:
        return values
    return np.asarray(np.exp(PchipInterpolator(np.log(layers), np.log(np.maximum(values, 1e-300)))(np.log(heights))))


def street_curves(scenario: Scenario) -> dict[str, Curve]:
    """The curves above a sidewalk and above a lane, in steps of 1 cm."""
    assumed, layers = scenario.assumptions, layer_heights(scenario.ceiling)
    stacks = build_cube(scenario.replace(noise_limit=None), heights=layers).stacks["individual"]
    heights = np.arange(round(100 * layers[0]), round(100 * layers[-1]) + 1) / 100
    curves = {}
    for target, density, profile in (
        ("pedestrians", assumed.pedestrian_density, "downtown"),
        ("vehicles", assumed.vehicle_density, "traffic"),
    ):
        risk = density * _smooth(layers, stacks[target].scales, heights, canopy_layer(scenario, layers))
        curves[target] = Curve(heights, risk, assumed.profile(profile, scenario.day))
    return curves


def clearance_table(
    curves: Mapping[str, Curve], scenario: Scenario, hours: Sequence[str], height: float | None
) -> dict[str, Any]:
    """The answer of `riskterrain clearance`, for the scenario's failure rate and three lower ones."""
    rates = [float(f"{scenario.failure_rate / times:.6g}") for times in (1, 2, 5, 10)]
    times = {hour: Hours.parse(hour) for hour in hours}
    return {
        "limit": scenario.limit,
        "ceiling_m": scenario.ceiling,
        "failure_rates": rates,
        "clearance_m": {
            target: {
                hour: [curve.clearance(then, rate, scenario.limit) for rate in rates] for hour, then in times.items()
            }
            for target, curve in curves.items()
        },
        "height_m": height,
        "failure_rate_needed": None
        if height is None
        else {
            target: {hour: curve.failure_rate(height, then, scenario.limit) for hour, then in times.items()}
            for target, curve in curves.items()
        },
        "height_datum": "above ground",
        "harm": counted(scenario.harm, scenario.vehicle_harm),
        "warnings": model_warnings(scenario),
    }
