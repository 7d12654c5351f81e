"""Evidence for the buffer: the share of traced falls that end beyond it."""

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

_STARTS, _FALLS = 96, 256  # around the edge, and of each failure mode from each


def _beyond(places: Array, buffer: Any) -> Array:
    """The m by which each fall misses the buffer, or 0."""
    shapely.prepare(buffer)
    missed, outside = np.zeros(len(places)), ~shapely.contains_xy(buffer, places.real, places.imag)
    missed[outside] = shapely.distance(buffer, shapely.points(places.real[outside], places.imag[outside]))
    return missed


def _tally(missed: list[Array], weights: list[float]) -> Result:
    """Of the falls of some failure modes. `at_most` is Clopper and Pearson's bound of 95 % on the sampling."""
    from scipy.special import betaincinv

    counts, falls = np.array([np.count_nonzero(each) for each in missed]), np.array(list(map(len, missed)))
    bounds = np.where(counts < falls, betaincinv(counts + 1, np.maximum(1, falls - counts), 0.95), 1)
    return {
        "falls": int(falls.sum()),
        "share": float(weights @ (counts / falls)),
        "at_most": float(weights @ bounds),
        "farthest_m": round(float(max(each.max() for each in missed)), 1),
    }


def _edge(footprint: Footprint) -> Starts:
    """At the top of the contingency volume, flying out of it at full speed."""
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


def _from_the_edge(footprint: Footprint, airspace: Airspace) -> Result | None:
    """With no building in their way. The part of the edge that lies beyond the terrain is left out."""
    starts, modes = _edge(footprint), airspace.scenario.failure_modes
    starts = starts.at(airspace.store.outer.holds(starts.x, starts.y))
    if not len(starts.x):
        return None
    missed: list[list[Array]] = [[] for _ in modes]
    for members, _ in groups(airspace.store.grid, starts.x, starts.y, 512):
        tracer = Tracer(airspace)
        for own, mode in zip(missed, modes, strict=True):
            falls = tracer.falls(str(mode.impact), starts.at(members), _FALLS, _FALLS * members)
            own.append(_beyond(falls.open_ends.place.ravel(), footprint.areas.buffer))
    return _tally(list(map(np.concatenate, missed)), [mode.rate for mode in modes])


def overshoots(footprint: Footprint, airspace: Airspace, crashes: Crashes | None) -> Result:
    scenario, has_route = airspace.scenario, crashes and len(crashes.places)
    return {
        "descents": list(dict.fromkeys(str(mode.impact) for mode in scenario.failure_modes)),
        "wind_m_s": scenario.wind.speed,
        "from_the_route": _tally([_beyond(crashes.places, footprint.areas.buffer)], [1.0])
        if crashes and has_route
        else None,
        "from_the_edge": _from_the_edge(footprint, airspace),
    }
