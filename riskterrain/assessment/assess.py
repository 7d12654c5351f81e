"""The answer of `riskterrain assess`."""

import platform
from importlib.metadata import version
from typing import Any

from riskterrain.assessment.advice import advice
from riskterrain.assessment.case import Case, Result
from riskterrain.assessment.estimates import Estimates, estimates
from riskterrain.assessment.sora.determination import Determination
from riskterrain.assessment.sora.dossier import sora
from riskterrain.assessment.zhang import PLACES
from riskterrain.flight.verdict import verdict as check_verdict
from riskterrain.models.chain.crashes import model_warnings
from riskterrain.models.classes import likelihood, mass_class, severity
from riskterrain.terrain.airspace import FLAT
from riskterrain.version import VERSION

_NOBODY_INDOORS = "The terrain has no population, so people indoors are not counted in the deaths."


def _omits_indoors(case: Case) -> bool:
    return case.flight is not None and case.flight.airspace.store.populated.is_empty


def _uncounted(case: Case, found: Estimates) -> list[str]:
    """The other aircraft that the operation states and that no method can count, each with what it lacks."""
    operation, lacks = case.operation, {name: result.get("not_determined") for name, result in found.methods.items()}
    stated = (
        ("within the fleet", operation.fleet > 1 and lacks["lum"]),
        ("with the traffic", operation.traffic and lacks["lum"] and lacks["zhang_midair"]),
        ("with general aviation", operation.general_aviation and lacks["la_cour"]),
    )
    return [f"the risk of collisions {whom} is not counted, since it {lack}" for whom, lack in stated if lack]


def _verdict(case: Case, found: Estimates, checked: Result | None, overlooked: str | None) -> Result:
    """The verdict rests on the highest estimates, so that no choice of method flatters the operation."""
    target, in_air = case.operation.target, max(found.air.values(), default=0.0)
    if found.worst > target:
        answer, why = "exceeds", f"{found.worst / target:.3g} times the target"
    elif not found.ground:
        answer, why = "not determined", "the operation gives too few inputs to estimate the risk on the ground"
    elif checked and not checked["passes"]:
        answer, why = "not determined", "the mission does not pass its check against the terrain and the tracer"
    elif overlooked:
        answer, why = "not determined", overlooked
    elif uncounted := _uncounted(case, found):
        answer, why = "not determined", "; ".join(uncounted)
    else:
        answer, why = "meets", f"{found.worst / target:.2g} of the target"
    on_ground, covered = found.worst - in_air, ["ground"] * bool(found.ground) + ["air"] * bool(found.air)
    return {
        "answer": answer,
        "reason": why,
        "covers": covered,
        "omits_indoors": _omits_indoors(case),
        "target": target,
        "deaths_per_hour": found.worst if covered else None,
        "failure_rate_needed": case.failure_rate * (target - in_air) / on_ground
        if on_ground > 0 and in_air < target
        else None,
    }


def _shares(parts: dict[str, float]) -> dict[str, float]:
    total = sum(parts.values())
    return {name: part / total for name, part in sorted(parts.items(), key=lambda item: -item[1]) if part > 0}


def _causes(found: Estimates) -> dict[str, dict[str, float]]:
    lum, causes = found.methods["lum"], {}
    if hourly := lum.get("per_hour"):
        causes["By cause (Lum and Waggoner)"] = {
            "failures that hit pedestrians": hourly["pedestrian_deaths_by_failures"],
            "failures that hit buildings": hourly["building_deaths_by_failures"],
            "collisions in the air": hourly["deaths_by_collisions"],
        }
        if len(lum["areas"]) > 1:
            causes["By area (Lum and Waggoner)"] = {
                row["name"]: row["time_share"] * row["deaths"] for row in lum["areas"]
            }
    if found.crashes and found.crashes.shares:
        causes["By shelter (simulation, Melnyk)"] = {
            PLACES[key]: part for key, part in found.crashes.shares["melnyk"].items()
        }
    if kinds := found.methods["la_cour"].get("kinds"):
        causes["Collisions by kind (la Cour-Harbo and Schioler)"] = {
            kind["name"]: kind["collisions_per_hour"] for kind in kinds
        }
    return {title: shares for title, parts in causes.items() if (shares := _shares(parts))}


def _bands(case: Case, found: Estimates) -> Result:
    """The FAA's bands. A crash that can kill is hazardous, and a collision with a crewed aircraft catastrophic."""
    bands: dict[str, Any] = {
        "ground": None,
        "air": None,
        "mass_class": case.aircraft.mass and mass_class(case.aircraft.mass),
    }
    if found.ground:
        rate = max(found.ground.values())
        deaths = max(
            rate / case.failure_rate, *(area.deaths_per_building_strike or 0 for area in case.operation.areas), 0
        )
        bands["ground"] = {"events_per_hour": rate, "likelihood": likelihood(rate), "severity": severity(deaths)}
    rates = [found.methods[name].get("collisions_per_hour") for name in ("zhang_midair", "la_cour")]
    if any(rate is not None for rate in rates):
        by_lum = found.methods["lum"].get("per_hour", {}).get("traffic_collisions", 0) / case.operation.fleet
        rate = max(by_lum, *(rate or 0 for rate in rates))
        bands["air"] = {"events_per_hour": rate, "likelihood": likelihood(rate), "severity": "catastrophic"}
    return bands


def _median(case: Case) -> Result | None:
    """The verdict's figure over the median of the terrain's exposure."""
    if not case.flight or not case.scenario.stated_confidence:
        return None
    return {"deaths_per_hour": estimates(case.under(confidence=0.5)).worst}


def _warnings(case: Case, found: Estimates) -> list[str]:
    warnings = ["No other traffic is given, so collisions with it are not assessed."] * (
        not case.operation.traffic and not case.operation.general_aviation
    )
    if share := found.methods["la_cour"].get("time_above_table"):
        warnings.append(f"{share:.0%} of the flight is above the table of general aviation, where traffic is denser.")
    warnings += dict.fromkeys(case.airspace.cautions + model_warnings(case.scenario)) if case.airspace else []
    if case.flight:
        warnings += [_NOBODY_INDOORS] * _omits_indoors(case)
        warnings += [FLAT] * (not case.flight.airspace.has_elevation)
        if (strongest := case.operation.sora.wind or 0) > (own := case.scenario.wind.speed):
            warnings.append(
                f"The operation flies in up to {strongest:.3g} m/s of wind, but the mission's check and the deaths are "
                f"for {own:g} m/s. Generate a terrain with the stronger wind, and check the mission in it too."
            )
    return warnings


def assess(case: Case, determined: Determination) -> Result:
    """Rates are per flight hour of one aircraft, but those under `lum` are per hour of the whole fleet."""
    found, flight, airspace, operation = estimates(case), case.flight, case.airspace, case.operation
    checked = check_verdict(flight) if flight else None
    if flight and (simulated := found.methods["fortes"].get("terrain_harm")):
        simulated["check"] = flight.harm() * 3600 / flight.track.seconds.sum()
    used = operation.sora.model_copy(update={"cell": determined.density.side})
    versions = {name: version(name) for name in ("numpy", "scipy", "pint")}
    return {
        "name": operation.name,
        "verdict": _verdict(case, found, checked, determined.overlooked),
        "fleet": operation.fleet,
        "hours": case.hours,
        "deaths_per_hour": {"ground": found.ground, "air": found.air},
        "confidence": flight and case.scenario.stated_confidence,
        "median": _median(case),
        "shares": _causes(found),
        "advice": advice(case, found),
        "faa": _bands(case, found),
        "sora": sora(determined, found.crashes),
        **found.methods,
        "check": checked,
        "harm": "deaths",
        "inputs": operation.model_copy(update={"aircraft": case.aircraft, "sora": used}).model_dump(
            mode="json", exclude={"scenario"}
        ),
        "scenario": case.scenario.model_dump(mode="json", include=None if airspace else {"air", "injury"}),
        "terrain": airspace and airspace.facts() | {"warnings": airspace.store.header["summary"]["warnings"]},
        "versions": {"riskterrain": VERSION, "python": platform.python_version(), **versions},
        "warnings": _warnings(case, found) + (determined.population.warnings if determined.population else []),
    }
