"""Lum and Waggoner: collisions, strikes, deaths and insurance, per hour of the whole fleet (their Eq. 1 to 17)."""

import math

import numpy as np
import shapely

from riskterrain.assessment.case import Case, MissingError, Result, needed
from riskterrain.assessment.crashes import Crashes
from riskterrain.assessment.operation import Area, Traffic
from riskterrain.models.area import lum_glide_area, lum_vertical_area
from riskterrain.models.harm import melnyk
from riskterrain.models.midair import gas_rate

_NEAREST = 50.0  # m; buildings count within this of the route, or within its height if that is more


def traffic_over(case: Case, area: Area) -> list[Traffic]:
    return [traffic for traffic in case.operation.traffic if not traffic.areas or area.name in traffic.areas]


def _frontal_area(case: Case) -> float:
    return needed(case.aircraft.frontal_area, "aircraft.frontal_area")


def collisions(case: Case, traffic: Traffic, relative_speed: float) -> float:
    """The collisions per hour of one aircraft with a kind of traffic (Eq. 5)."""
    unavoided = (1 - case.aircraft.avoids_traffic) * (1 - traffic.avoids)
    return 3600 * gas_rate(traffic.density, _frontal_area(case), traffic.frontal_area, relative_speed) * unavoided


def fleet_collisions(case: Case) -> float:
    """The collisions per hour within the whole fleet (Eq. 6 and 7)."""
    fleet, volume = case.operation.fleet, case.operation.flight
    if fleet == 1:
        return 0.0
    space = needed(volume.area, "flight.area, for a fleet") * max(case.ceiling - volume.floor, 1e-3)
    rate = 3600 * gas_rate((fleet - 1) / space, _frontal_area(case), _frontal_area(case), 2 * case.speed)
    return fleet * rate * (1 - case.aircraft.avoids_fleet) ** 2


def route_area(case: Case, crashes: Crashes) -> Area:
    """A mission as one area: the people where its crashes land, and the buildings along it."""
    flight = needed(case.flight, "a mission")
    line = shapely.multipoints(np.unique(np.column_stack([flight.track.x, flight.track.y]) // 10 * 10 + 5, axis=0))
    corridor = line.buffer(max(_NEAREST, case.ceiling), quad_segs=4).intersection(
        shapely.box(*flight.airspace.grid.bounds)
    )
    solids = flight.airspace.solids[flight.airspace.solids.tree.query(corridor, "intersects")]
    solids = solids[solids.kind == "building"]
    built = shapely.get_parts(shapely.union_all(solids.shapes).intersection(corridor)) if len(solids) else []
    people = {target: float(values.mean()) for target, values in crashes.density.items()}
    values = {"pedestrians": people["pedestrians"] + people["shaded"], "deaths_per_building_strike": 0.0}
    if footprint := float(np.sum(shapely.area(built))) if len(built) else 0.0:
        places = shapely.get_coordinates(shapely.point_on_surface(solids.shapes))
        heights = solids.top - flight.airspace.elevation_at(*places.T)
        energy = needed(case.aircraft.mass, "aircraft.mass") * case.free_fall()[0] ** 2 / 2
        occupants, injury = people["indoors"] * corridor.area / len(built), case.scenario.injury
        values |= {
            "buildings": len(built) / corridor.area,
            "building_area": footprint / len(built),
            "building_height": float(np.average(heights, weights=shapely.area(solids.shapes))),
            "deaths_per_building_strike": occupants * float(melnyk(energy, injury.building_roof, injury.indoor_deaths))
            * min(1.0, math.pi * case.size**2 / (footprint / len(built))),  # only the room that is hit
        }  # fmt: skip
    return Area(name="the route").model_copy(update=values)


def _rates(case: Case, area: Area) -> dict[str, float]:
    fleet, craft = case.operation.fleet, case.aircraft
    people = (
        area.pedestrians if area.pedestrians is not None else needed(area.population, f"pedestrians for {area.name}")
    )
    kinds = [
        (fleet * collisions(case, kind, case.speed + kind.speed), kind.people) for kind in traffic_over(case, area)
    ]
    rates = {"traffic_collisions": sum(rate for rate, _ in kinds), "fleet_collisions": fleet_collisions(case)}
    falls, failures = 2 * sum(rates.values()), fleet * case.failure_rate
    body, angle = (craft.span or case.size, craft.length or case.size), craft.glide_angle or case.free_fall()[1]
    deaths = {"failures": 0.0, "collisions": sum(rate * aboard for rate, aboard in kinds)}
    for name, density, width, height, lethal in (
        ("pedestrian", people, 2 * area.person_radius, area.person_height, area.deaths_per_strike),
        (
            "building",
            area.buildings,
            math.sqrt(area.building_area),
            area.building_height,
            area.deaths_per_building_strike,
        ),
    ):
        strikes = {
            "failures": failures * density * float(lum_glide_area(*body, angle, width, height)),
            "collisions": falls * density * lum_vertical_area(*body, width),
        }
        rates |= {f"{name}_strikes_by_{cause}": rate for cause, rate in strikes.items()}
        rates[f"{name}_deaths_by_failures"] = strikes["failures"] * (lethal or 0)
        deaths = {cause: deaths[cause] + rate * (lethal or 0) for cause, rate in strikes.items()}
    return rates | {f"deaths_by_{cause}": rate for cause, rate in deaths.items()} | {"deaths": sum(deaths.values())}


def lum(case: Case, areas: tuple[Area, ...]) -> Result:
    if not areas:
        raise MissingError("areas, or a mission")
    rows, shares = [_rates(case, area) for area in areas], case.shares(areas)
    hourly = {key: float(shares @ [row[key] for row in rows]) for key in rows[0]}
    cost = None if case.operation.liability is None else hourly["deaths"] * case.operation.liability
    return {
        "areas": [
            {"name": area.name, "time_share": share, **row}
            for area, share, row in zip(areas, shares, rows, strict=True)
        ],
        "per_hour": hourly,
        "per_mission": {key: rate * case.hours for key, rate in hourly.items()} if case.hours else None,
        "insurance_per_hour": cost,
        "insurance_per_mission": None if cost is None or not case.hours else cost * case.hours,
    }
