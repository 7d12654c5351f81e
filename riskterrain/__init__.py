"""3D no-fly volumes from the ground risk of drones over a city.

Only the names in `__all__` are public. They load on first use, which keeps the command line quick.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from riskterrain.version import VERSION

if TYPE_CHECKING:
    from riskterrain.api.assessment import assess
    from riskterrain.api.generation import generate
    from riskterrain.api.machine import doctor
    from riskterrain.api.mission import Mission
    from riskterrain.api.reach import Reach
    from riskterrain.api.scenarios import clearance, fit_drops
    from riskterrain.api.space import Space
    from riskterrain.api.terrain import Terrain, load
    from riskterrain.app.server import serve
    from riskterrain.engine.arrays import risk_field
    from riskterrain.errors import NoRouteError, RiskTerrainError
    from riskterrain.models.chain.harms import register_harm
    from riskterrain.models.chain.own_impacts import register_impact
    from riskterrain.scenario import Scenario
    from riskterrain.sources.source import Source

__all__ = [
    "Mission",
    "NoRouteError",
    "Reach",
    "RiskTerrainError",
    "Scenario",
    "Source",
    "Space",
    "Terrain",
    "assess",
    "clearance",
    "doctor",
    "fit_drops",
    "generate",
    "load",
    "register_harm",
    "register_impact",
    "risk_field",
    "serve",
]
__version__ = VERSION

_HOMES = {
    "Mission": "api.mission",
    "NoRouteError": "errors",
    "Reach": "api.reach",
    "RiskTerrainError": "errors",
    "Scenario": "scenario",
    "Source": "sources.source",
    "Space": "api.space",
    "Terrain": "api.terrain",
    "assess": "api.assessment",
    "clearance": "api.scenarios",
    "doctor": "api.machine",
    "fit_drops": "api.scenarios",
    "generate": "api.generation",
    "load": "api.terrain",
    "register_harm": "models.chain.harms",
    "register_impact": "models.chain.own_impacts",
    "risk_field": "engine.arrays",
    "serve": "app.server",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'riskterrain' has no attribute {name!r}")
    return getattr(import_module(f"riskterrain.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
