"""Evidence for the buffer: the share of traced falls that end beyond it."""

from collections import defaultdict
from dataclasses import replace
from typing import Any

import numpy as np
import shapely

from riskterrain.assessment.case import Result
from riskterrain.assessment.crashes import Crashes
from riskterrain.assessment.sora.footprint import Footprint
from riskterrain.flight.tracer.falls import Starts, Tracer
from riskterrain.grid import Array
from riskterrain.polygons import polygons_of
from riskterrain.terrain.airspace import Airspace, groups
from riskterrain.terrain.points import MAX_HEIGHT

_SHARED = 1000.0  # m to the side of the ground whose starts share a scenery, at least
_SECTOR = 15.0  # degrees of heading whose starts share a wind
_STARTS, _FALLS = 96, 256  # around the edge, and of each failure mode from each


def _beyond(places: Array, buffer: Any) -> Array:
    """The m by which each fall misses the buffer, or 0."""
    shapely.prepare(buffer)
    missed, outside = np.zeros(len(places)), ~shapely.contains_xy(buffer, places.real, places.imag)
    missed[outside] = shapely.distance(buffer, shapely.points(places.real[outside], places.imag[outside]))
    return missed


def _tally(missed: list[Array], weights: list[float]) -> Result:
    """The share of falls beyond the buffer, over weighted failure modes. `at_most` is Clopper and Pearson's 95 %."""
    from scipy.special import betaincinv

    counts, falls = np.array([np.count_nonzero(each) for each in missed]), np.array(list(map(len, missed)))
    bounds = np.where(counts < falls, betaincinv(counts + 1, np.maximum(1, falls - counts), 0.95), 1)
    return {
        "falls": int(falls.sum()),
        "share": float(weights @ (counts / falls)),
        "at_most": float(weights @ bounds),
        "farthest_m": round(float(max(each.max() for each in missed)), 1),
    }


def _changed(airspace: Airspace, **tables: dict[str, float]) -> Airspace:
    """The terrain with unchecked changes to its scenario, since the tracer takes values that a scenario refuses."""
    scenario = airspace.scenario
    changed = {name: getattr(scenario, name).model_copy(update=values) for name, values in tables.items()}
    return replace(airspace, scenario=scenario.model_copy(update=changed))


def _edge(footprint: Footprint) -> Starts:
    """Starts around the top edge of the contingency volume, each flying out of it at full speed."""
    rings = shapely.multilinestrings(
        shapely.get_rings(shapely.orient_polygons(polygons_of(footprint.areas.contingency)))
    )
    along = (np.arange(_STARTS) + 0.5) / _STARTS * rings.length
    (x, y), ahead = (
        shapely.get_coordinates(shapely.line_interpolate_point(rings, along + step)).T for step in (0, 0.01)
    )
    heading = np.degrees(np.arctan2(ahead[0] - x, ahead[1] - y)) + 90
    top, each = min(MAX_HEIGHT, footprint.volumes.contingency_height_m), np.ones(_STARTS)
    return Starts(x, y, top * each, footprint.sizing.speed * each, heading, 0 * each)


def _from_the_edge(
    footprint: Footprint, airspace: Airspace, descents: dict[str, float], outwards: float | None
) -> Result | None:
    """The tally of falls from the edge, with no building in their way. The edge beyond the terrain is left out.

    `descents` has the share of each impact model. A steady wind of so many m/s `outwards` replaces the scenario's.
    """
    starts = _edge(footprint)
    starts = starts.at(airspace.store.outer.holds(starts.x, starts.y))
    if not len(starts.x):
        return None
    missed: dict[str, list[Array]] = {name: [] for name in descents}
    sectors = np.rint(starts.heading / _SECTOR) % (360 / _SECTOR) * bool(outwards)
    shared = max(_SHARED, 3 * footprint.volumes.ground_buffer_m)
    for members, _ in groups(airspace.store.grid, starts.x, starts.y, round(shared / airspace.store.grid.cell)):
        tracer = Tracer(airspace)
        for sector in np.unique(sectors[members]):
            own = members[sectors[members] == sector]
            if outwards is not None:
                comes_from = sector * _SECTOR + 180 - tracer.north
                wind = {"speed": outwards, "direction": comes_from, "shear": 0, "speed_scatter": 0}
                tracer.airspace = _changed(airspace, wind=wind)
            for name, found in missed.items():
                falls = tracer.falls(name, starts.at(own), _FALLS, _FALLS * own)
                found.append(_beyond(falls.open_ends.place.ravel(), footprint.areas.buffer))
    wind_speed = airspace.scenario.wind.speed if outwards is None else outwards
    return _tally(list(map(np.concatenate, missed.values())), list(descents.values())) | {"wind_m_s": wind_speed}


def overshoots(footprint: Footprint, airspace: Airspace, crashes: Crashes | None, wind: float | None) -> Result:
    """`wind` is the strongest that the operation states. Its glide ratio and sink rate are limits, with no scatter."""
    scenario, sizing, descents = airspace.scenario, footprint.sizing, defaultdict[str, float](float)
    for mode in scenario.failure_modes:
        descents[str(mode.impact)] += mode.rate
    as_stated = _changed(
        airspace,
        aircraft={"glide_ratio": sizing.glide_ratio, "parachute_speed": sizing.sink_rate, "speed": sizing.speed},
        descent={"drag_scatter": 0, "speed_scatter": 0, "path_scatter": 0.02},
        recovery={"height": 0},
    )
    outwards = wind and sizing.wind
    found: Result = dict.fromkeys(("from_the_route", "gliding", "drifting"))
    if crashes and len(crashes.places):
        on_route = _tally([_beyond(crashes.places, footprint.areas.buffer)], [1.0])
        found["from_the_route"] = on_route | {"wind_m_s": scenario.wind.speed}
    if "glide" in sizing.rules:
        found["gliding"] = _from_the_edge(footprint, as_stated, {"glide": 1}, outwards)
    if "parachute" in sizing.rules:
        found["drifting"] = _from_the_edge(footprint, as_stated, {"drift": 1}, sizing.wind)
    return {
        "descents": list(descents),
        "from_the_edge": _from_the_edge(footprint, airspace, descents, outwards),
    } | found
