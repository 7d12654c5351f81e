"""The indicative ground risk class, contingency volume and ground buffer of SORA 2.5."""

import math
from typing import Any, NamedTuple

import numpy as np
import shapely

from riskterrain.assessment.case import Case, MissingError, Result, attempt, needed
from riskterrain.exposure.layers import factors_over
from riskterrain.files.coordinates import parse_point
from riskterrain.flight.flown import Flight, cruise_speed
from riskterrain.flight.flown_volume import flown_volume, footprint
from riskterrain.flight.prisms import PATH
from riskterrain.flight.track import follow
from riskterrain.grid import WGS84, Box, Grid, reproject
from riskterrain.models.classes import contingency_height, contingency_width, ground_risk_class
from riskterrain.raster import mask


class Volumes(NamedTuple):
    """In metres."""

    contingency_width_m: float
    contingency_height_m: float
    ground_buffer_m: float


def volumes(case: Case) -> Volumes:
    """At the highest speed that the mission sets, or else at the aircraft's cruise speed."""
    given, gravity = case.operation.sora, case.scenario.air.gravity
    speeds = [point.speed or case.speed for point in case.flight.mission.waypoints] if case.flight else [case.speed]
    errors, tilt = (
        given.gnss_error + given.position_error + given.map_error,
        given.tilt or (30 if case.fixed_wing else 45),
    )
    width = contingency_width(max(speeds), errors, given.reaction, tilt, gravity, case.fixed_wing)
    height = contingency_height(case.ceiling, max(speeds), given.altimeter_error, given.reaction, gravity)
    return Volumes(width, height, height + case.size / 2)


def _flown_over(flight: Flight) -> Any:
    """The paths of all readings on the terrain's grid, with the air that they may fly beside them."""
    airspace, parts = flight.airspace, []
    for mission in flight.mission.readings:
        path = shapely.LineString([(point.lon, point.lat) for point in mission.waypoints])
        prisms = flown_volume(airspace, mission, follow(airspace, mission, cruise_speed(airspace, flight.speed)))
        parts += [reproject(path, WGS84, airspace.grid.crs).simplify(0.01), footprint(prisms[prisms.why != PATH])]
    return shapely.GeometryCollection(parts)


def outlines(case: Case) -> tuple[dict[str, tuple[Any, float]], str]:
    """The three areas, each with its height, and their CRS."""
    (width, height, buffer), volume = volumes(case), case.operation.flight
    if case.flight:
        crs, radius = case.flight.airspace.grid.crs, case.operation.sora.corridor
        path = _flown_over(case.flight)
    else:
        lat, lon = parse_point(needed(volume.centre, "a mission, or flight.centre and flight.radius"), "LAT,LON", (2,))
        crs, radius = Box.parse((lon - 1e-6, lat - 1e-6, lon, lat)).crs, volume.radius or 0
        path = reproject(shapely.Point(lon, lat), WGS84, crs)
    reaches = {
        "flight geography": (radius, case.ceiling),
        "contingency volume": (radius + width, height),
        "ground risk buffer": (radius + width + buffer, 0.0),
    }
    # The polygon of a buffer lies 0.12 % inside its circle.
    return {name: (path.buffer(1.002 * reach), round(top, 1)) for name, (reach, top) in reaches.items()}, crs


def outlines_in_degrees(case: Case) -> dict[str, tuple[Any, float]]:
    shapes, crs = outlines(case)
    return {
        name: (shapely.orient_polygons(reproject(shape.segmentize(200), crs, WGS84)), top)
        for name, (shape, top) in shapes.items()
    }


def _densest(flight: Flight, ground: Any, side: float) -> float:
    """People per km2, indoors and out, in the fullest square of this side whose centre is on the ground."""
    from scipy.ndimage import uniform_filter

    airspace, store = flight.airspace.during(flight.track.duration), flight.airspace.store
    if ground.difference(store.populated).area > 0.005 * ground.area:
        raise MissingError("a terrain generated with a --population that covers the flight and its buffers")
    factor = max(1, round(side / 10 / store.grid.cell))
    grid = Grid.covering(store.grid.crs, store.grid.cell * factor, ground.buffer(side).bounds)
    heads = [
        airspace.scenario.assumptions.vehicle_occupants if layer.target == "vehicles" else 1 for layer in store.layers
    ]
    weights = factors_over(store.layers, airspace.scenario.hours, airspace.scenario.confidence).max(axis=0) * heads
    people, counted = (
        np.tensordot(weights, store.reduced("mean", grid, np.add), 1),
        mask([store.populated], grid, touched=True),
    )
    sums, known = (uniform_filter(values * 1.0, math.ceil(side / grid.cell)) for values in (people * counted, counted))
    return 1e6 * float((sums / np.maximum(known, 0.01))[mask([ground], grid, touched=True)].max())


def _risk_class(case: Case) -> Result:
    density: float | None
    if case.flight:
        density = _densest(case.flight, outlines(case)[0]["ground risk buffer"][0], case.operation.sora.cell)
    else:
        areas = needed(case.operation.areas or None, "areas with their population")
        counts = [needed(area.population, f"the population of {area.name}") for area in areas if not area.controlled]
        density = 1e6 * max(counts) if counts else None
    top_speed = needed(case.aircraft.top_speed, "aircraft.top_speed")
    found = ground_risk_class(case.size, top_speed, case.aircraft.mass, density)
    return {"class": found or "outside SORA", "people_per_km2": density}


def sora(case: Case) -> Result:
    return {
        "indicative": True,
        "ground_risk": {"class": "not determined"} | attempt(_risk_class, case),
        "volumes": attempt(lambda: volumes(case)._asdict()),
    }
