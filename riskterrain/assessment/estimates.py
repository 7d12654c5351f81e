"""All methods on one case, side by side."""

from dataclasses import dataclass

from riskterrain.assessment.case import Case, MissingError, Result, attempt
from riskterrain.assessment.crashes import Crashes, simulate
from riskterrain.assessment.fortes import fortes
from riskterrain.assessment.la_cour import la_cour
from riskterrain.assessment.lum import lum, route_area
from riskterrain.assessment.zhang import zhang, zhang_midair


@dataclass(frozen=True)
class Estimates:
    """`methods` has each one's full result; `ground` and `air` its deaths per flight hour of one aircraft."""

    methods: dict[str, Result]
    ground: dict[str, float]
    air: dict[str, float]
    crashes: Crashes | None

    @property
    def worst(self) -> float:
        """The highest estimate on the ground, plus the highest in the air."""
        return max(self.ground.values(), default=0.0) + max(self.air.values(), default=0.0)


def estimates(case: Case, crashes: Crashes | None = None) -> Estimates:
    """`crashes` are those of an earlier simulation that holds for this case too."""
    try:
        crashes = crashes or simulate(case)
        simulated = attempt(fortes, case, crashes)
    except MissingError as missing:
        crashes, simulated = None, missing.result
    areas = (route_area(case, crashes),) if case.flight and crashes else case.operation.areas
    methods = {
        "lum": attempt(lum, case, areas),
        "zhang": attempt(zhang, case, crashes),
        "zhang_midair": attempt(zhang_midair, case, areas),
        "la_cour": attempt(la_cour, case),
        "fortes": simulated,
    }
    fleet = case.operation.fleet
    hourly = {key: rate / fleet for key, rate in methods["lum"].get("per_hour", {}).items()}
    ground = {
        "Lum and Waggoner": hourly.get("deaths_by_failures"),
        "Zhang et al.": methods["zhang"].get("deaths_per_hour"),
    }
    ground |= {f"Simulation, {name.title()}": found["per_hour"] for name, found in simulated.get("methods", {}).items()}
    air = {
        "Lum and Waggoner": hourly.get("deaths_by_collisions") if case.operation.traffic or fleet > 1 else None,
        "Zhang et al.": methods["zhang_midair"].get("deaths_per_hour"),
        "La Cour-Harbo and Schioler": methods["la_cour"].get("deaths_per_hour"),
    }
    on_ground, in_air = ({name: rate for name, rate in side.items() if rate is not None} for side in (ground, air))
    return Estimates(methods, on_ground, in_air, crashes)
