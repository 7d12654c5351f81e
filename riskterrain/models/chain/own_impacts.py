"""The impact models that a user has registered."""

from collections.abc import Callable
from typing import NamedTuple

from riskterrain.errors import RiskTerrainError
from riskterrain.grid import Array
from riskterrain.scenario import Scenario

GAO = ("gaussian", "rayleigh")
PHYSICAL = ("ballistic", "glide", "drift", "drop")


class OwnImpact(NamedTuple):
    density: Callable[[Array, Array, float, Scenario], Array]
    energy: Callable[[float, Scenario], float] | None


OWN_IMPACTS: dict[str, OwnImpact] = {}


def register_impact(
    name: str,
    density: Callable[[Array, Array, float, Scenario], Array],
    energy: Callable[[float, Scenario], float] | None = None,
) -> None:
    """Make `Scenario(impact=name)` use your own model.

    `density(east, north, height, scenario)` gives the impacts per m2 at offsets in metres from the point
    below, and must integrate to 1. `energy(height, scenario)` gives joules; the default is a vertical fall.
    """
    if name.lower() in GAO + PHYSICAL:
        raise RiskTerrainError(f"{name!r} is a built-in impact model. Choose another name.")
    OWN_IMPACTS[name.lower()] = OwnImpact(density, energy)
