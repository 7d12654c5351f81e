"""Zhang et al.: the crash, the deaths in each zone, and the reliability that a target needs. Rates are per aircraft."""

import math

import numpy as np

from riskterrain.assessment.case import Case, MissingError, Result, needed
from riskterrain.assessment.crashes import Crashes
from riskterrain.assessment.lum import collisions, traffic_over
from riskterrain.assessment.operation import Area
from riskterrain.models.area import zhang_area
from riskterrain.models.chain.targets import TARGETS
from riskterrain.models.harm import low_energy
from riskterrain.models.midair import DEATHS_PER_COLLISION

_PS_PER_P = 12  # their shelter factor over Dalamagkidis's
PLACES = {"pedestrians": "in the open", "shaded": "under trees", "vehicles": "in vehicles", "indoors": "indoors"}


def _zones(case: Case, crashes: Crashes | None) -> list[tuple[str, float, float, float]]:
    """Name, density, shelter factor and share of the time. A terrain's zones are its kinds of shelter, all at once."""
    if case.flight and crashes:
        heads = {"vehicles": case.scenario.assumptions.vehicle_occupants}
        shelter = {target: getattr(case.scenario.injury, f"shelter_{place}") for target, place in TARGETS.items()}
        return [
            (PLACES[target], heads.get(target, 1) * float(values.mean()), _PS_PER_P * shelter[target], 1.0)
            for target, values in crashes.density.items()
            if values.any()
        ]
    if not (areas := case.operation.areas):
        raise MissingError("areas, or a mission")
    return [
        (area.name, needed(area.pedestrians, f"the population of {area.name}"), 0.0, share)
        if area.population is None
        else (area.name, area.population, area.cover.shelter, share)
        for area, share in zip(areas, case.shares(areas).tolist(), strict=True)
    ]


def zhang(case: Case, crashes: Crashes | None) -> Result:
    (speed, angle), injury, target = case.free_fall(), case.scenario.injury, case.operation.target
    energy, area = needed(case.aircraft.mass, "aircraft.mass") * speed**2 / 2, case.aircraft.exposed_area
    area = area or float(zhang_area(case.size, angle))
    zones, per_failure = [], 0.0
    for name, density, shelter, share in _zones(case, crashes):
        chance = float(low_energy(energy, shelter / _PS_PER_P, injury.alpha, injury.low_energy_beta))
        per_failure += share * area * density * chance
        needs = {"death_chance": chance, "hours_between_failures_needed": area * density * chance / target}
        zones.append({"name": name, "people_per_km2": density * 1e6, "shelter": shelter, **needs})
    rate = case.known_failure_rate
    return {
        "impact_energy_j": energy,
        "impact_angle_deg": angle,
        "casualty_area_m2": area,
        "zones": zones,
        "hours_between_failures_needed": per_failure / target,
        "deaths_per_hour": None if rate is None else rate * per_failure,
    }


def zhang_midair(case: Case, areas: tuple[Area, ...]) -> Result:
    """Their Eq. 14 to 19, with the root of the summed squares as the relative speed."""
    if not case.operation.traffic:
        raise MissingError("traffic")
    areas = areas or (Area(name=""),)
    rates = [
        sum(collisions(case, kind, math.hypot(case.speed, kind.speed)) for kind in traffic_over(case, area))
        for area in areas
    ]
    rate = float(np.dot(case.shares(areas), rates))
    return {"collisions_per_hour": rate, "deaths_per_hour": DEATHS_PER_COLLISION * rate}
