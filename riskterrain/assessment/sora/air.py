"""The air risk class, from what the operator says of the airspace, and the tactical mitigation that it asks for."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product, starmap
from typing import Any

import numpy as np
import shapely

from riskterrain.assessment.case import Case, Result
from riskterrain.assessment.sora.density import Density
from riskterrain.assessment.sora.footprint import Footprint
from riskterrain.assessment.sora.step import OpenPoint, cited, settled
from riskterrain.files.coordinates import parse_point
from riskterrain.grid import WGS84, reproject
from riskterrain.models.sora import air as table
from riskterrain.models.sora import tidy
from riskterrain.models.sora.ground import DENSITIES
from riskterrain.sources.landmarks import AIRFIELDS

_NEAR = 9260.0  # m, or 5 nautical miles, within which an airfield on the map is named
_URBAN = DENSITIES[3]  # people per km2 from which ground is never taken as rural (assumed)
_VISIBILITY = 5000.0  # m, the most that counts
_QUESTIONS = {
    "airspace": "Which class of airspace is flown in, from A to G? Give the strictest on the way.",
    "near_airport": "Is any of the flight in the surroundings of an airport or heliport?",
    "transponder_zone": "Is any of it in a zone or veil in which transponders are mandatory?",
    "urban": "Is any of it over an urban area?",
}


@dataclass(frozen=True)
class Sight:
    """`needed` is the m from the nearest observer to the farthest edge of the contingency volume."""

    reach: float
    needed: float

    @property
    def holds(self) -> bool:
        return self.needed <= self.reach


@dataclass(frozen=True)
class Air:
    """The pairs are under the kindest and the hardest answers to the questions that are open.

    `facts` are the answers, with those that the map overrules. `airfields` has the m to each on the map, by name.
    """

    top: float | None
    facts: Result
    airfields: dict[str, float]
    sight: Sight | None
    is_seen: bool
    encounters: tuple[table.Encounter, table.Encounter]
    initial: tuple[str, str]
    residual: tuple[str, str]


def _airfields(case: Case, footprint: Footprint | None) -> dict[str, float]:
    if not (footprint and case.airspace):
        return {}
    store, volume = case.airspace.store, footprint.areas.contingency
    if store.landmarks is None:  # an older store has those that it closed, with their margins
        zones = store.solids[store.solids.kind == "zone"]
        named = [
            (name, shape) for name, shape in zip(zones.name, zones.shapes, strict=True) if name.startswith(AIRFIELDS)
        ]
    else:
        near = store.landmarks.near(volume, _NEAR, *AIRFIELDS)
        named = [
            (f"{kind} {name}".strip(), shape)
            for shape, kind, name in zip(near.shapes, near.kind, near.name, strict=True)
        ]
    rows = sorted((round(volume.distance(shape)), name) for name, shape in named)
    return {name: min(metres for metres, same in rows if same == name) for _, name in rows}


def sight_of(case: Case, footprint: Footprint | None) -> Sight | None:
    """Without observers, the pilot stands at the mission's home or in the middle of the area."""
    given = case.operation.sora
    places = [parse_point(place, "LAT,LON", (2,))[::-1] for place in given.observers]
    if not footprint or not footprint.pieces:
        return None
    if not places and case.flight:
        places = [case.flight.mission.home_place[::-1]]
    volume = footprint.areas.contingency
    eyes = reproject(shapely.multipoints(places), WGS84, footprint.crs) if places else volume.centroid
    # The farthest point is a corner of the volume, or of the part of it that is nearest to one observer.
    cells = shapely.get_parts(shapely.voronoi_polygons(eyes, extend_to=volume)) if len(set(places)) > 1 else volume
    corners = shapely.points(shapely.get_coordinates(shapely.intersection(cells, volume)))
    reach = table.range_of_sight(case.size, footprint.has_wings, given.visibility or _VISIBILITY)
    return Sight(reach, float(np.max(shapely.distance(eyes, corners))))


def _encounters(case: Case, facts: Result, footprint: Footprint | None) -> list[table.Encounter]:
    """All the encounter categories that the answers leave possible."""
    given = case.operation.sora
    if given.segregated or (not case.flight and case.operation.flight.floor > table.FL600):
        return [table.ENCOUNTERS[12 if given.segregated else 11]]
    top = footprint.volumes.contingency_height_m if footprint else case.operation.flight.ceiling or 0
    is_sure = footprint and (not footprint.flown or footprint.flown.is_whole)
    highs = {True} if tidy(top) > table.SPLIT[given.applied_edition] else {False, not is_sure}
    choices = [("g", "d") if key == "airspace" else (False, True) for key in facts]
    answers: list[Any] = [own if value is None else [value] for own, value in zip(choices, facts.values(), strict=True)]
    return list(starmap(table.encounter, product(*answers, highs)))


def air_of(case: Case, footprint: Footprint | None, density: Density) -> Air:
    """The standard lowers the initial class by the traffic or by sight, so the two do not add up."""
    given, airfields, sight = case.operation.sora, _airfields(case, footprint), sight_of(case, footprint)
    facts = {key: getattr(given, key) for key in _QUESTIONS}
    facts |= {"near_airport": True} if 0 in airfields.values() else {}
    facts |= {"urban": True} if (density.highest or 0) >= _URBAN or given.land == "downtown" else {}
    is_seen, rows = given.within_sight and (sight is None or sight.holds), []
    for found in _encounters(case, facts, footprint):
        initial = given.mapped_class or found.risk_class
        lowered = [table.within_sight(initial)] * is_seen
        if given.traffic_rating and not given.mapped_class:
            lowered.append(table.by_traffic(found, given.traffic_rating))
        rows.append((min([initial, *lowered]), initial, found.rating, found))
    best, worst = min(rows), max(rows)
    top = footprint.volumes.contingency_height_m if footprint else None
    return Air(top, facts, airfields, sight, is_seen, (best[3], worst[3]), (best[1], worst[1]), (best[0], worst[0]))


def _named(airfields: dict[str, float]) -> str:
    nearest = [f"{' '.join(name.split()):.60}, {metres:,} m away" for name, metres in airfields.items()][:3]
    return "; ".join(nearest) + f"; and {len(airfields) - 3} more" * (len(airfields) > 3)


def air_points(case: Case, found: Air) -> Iterator[OpenPoint]:
    given = case.operation.sora
    on_map = f" The map has: {_named(found.airfields)}." * bool(found.airfields)
    for key, question in _QUESTIONS.items() if found.initial[0] != found.initial[1] else ():
        if found.facts[key] is None:
            yield OpenPoint(f"sora.{key}", question + on_map * (key == "near_airport"))
    if found.facts["near_airport"] is False and on_map:
        yield OpenPoint(
            "sora.near_airport", f"Show that the flight is in no airport's or heliport's surroundings.{on_map}"
        )
    if given.mapped_class:
        yield OpenPoint(
            "sora.mapped_class", f"Name the official map that gives the air risk class {given.mapped_class}."
        )
    if given.segregated:
        yield OpenPoint("sora.segregated", "Show that the airspace is atypical or segregated.")
    if given.traffic_rating and not given.mapped_class:
        yield OpenPoint("sora.traffic_rating", "Show the local traffic, by data that the authority accepts.")
    if given.within_sight and not found.is_seen and found.sight:
        yield OpenPoint(
            "sora.observers",
            f"The flight is not within sight: its volume reaches {found.sight.needed:,.0f} m from the nearest "
            f"observer, and this aircraft is seen up to {found.sight.reach:,.0f} m. Place more observers.",
        )
    elif given.within_sight and not (found.sight and given.visibility):
        key = "sora.visibility" if found.sight else "flight.outline"
        what = "the lowest visibility that you fly in; 5 km is assumed" if found.sight else "where the aircraft flies"
        yield OpenPoint(key, f"To show that the flight is within sight, state {what}.")


def _reason(case: Case, found: Air) -> str:
    given, (best, worst) = case.operation.sora, found.encounters
    if given.mapped_class:
        parts = [f"The official map of collision risk gives the class {given.mapped_class}."]
    elif found.initial[0] != found.initial[1]:
        parts = [f"With questions open, the airspace lies between category {best.number} and category {worst.number}."]
    else:
        parts = [f"The airspace is of category {worst.number} ({worst.words}), which has the class {worst.risk_class}."]
    if found.facts["near_airport"] and not given.near_airport:
        parts.append("The operational volume touches an airfield on the map.")
    if found.facts["urban"] and given.urban is False:
        parts.append("The ground has too many people to count as rural.")
    if found.residual != found.initial:
        means = ["flying within sight"] * found.is_seen + ["the local traffic"] * bool(given.traffic_rating)
        parts.append(f"It is lowered by {' or '.join(means)}.")
    return " ".join(parts)


def air_step(case: Case, found: Air) -> Result:
    given = case.operation.sora
    stated = given.model_dump(include={"segregated", "mapped_class", "traffic_rating", "within_sight"})
    sight = found.sight and {"range_m": found.sight.reach, "needed_m": found.sight.needed}
    return {
        "inputs": {"top_m": found.top, "split_m": table.SPLIT[given.applied_edition], **found.facts, **stated},
        "airfields_on_the_map_m": found.airfields,
        "sight": sight,
        "category": settled(*found.encounters, lambda each: each.number),
        "initial": settled(*found.initial),
        **settled(*found.residual),
        "table": cited("air", given.applied_edition),
        "reason": _reason(case, found),
    }


def tactical_step(case: Case, found: Air) -> Result:
    (best, _), (worst, ratio) = (table.TACTICAL[each] for each in found.residual)
    if found.is_seen:
        best = worst = "a written scheme"
        ratio, reason = None, "Within sight, a written scheme for keeping clear of other aircraft is enough."
    elif ratio:
        reason = (
            f"Beyond sight in the class {found.residual[1]}, detecting and avoiding other aircraft must leave at most "
            f"{ratio:g} of the risk of a collision, at {worst} robustness."
        )
    else:
        reason = "The class a asks for no tactical mitigation."
    return {
        "inputs": {"within_sight": found.is_seen, "air_class": settled(*found.residual)["value"]},
        **settled(best, worst),
        "risk_ratio": ratio,
        "table": cited("tactical", case.operation.sora.applied_edition),
        "reason": reason,
    }
