"""The start and the goal of a route: in the air, on the ground or on a roof."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
import shapely

from riskterrain.errors import NoRouteError, Remedy
from riskterrain.flight.ground import roof_at, roof_shape
from riskterrain.flight.lattice import End
from riskterrain.polygons import nearest_open
from riskterrain.terrain.airspace import Airspace
from riskterrain.terrain.answers import query
from riskterrain.volume.voxels import highest_flight

_NEAR = 300.0  # m within which a place in the open is sought


def _open_place(airspace: Airspace, x: float, y: float, room: float, name: str) -> Iterator[Remedy]:
    walls = airspace.solids.near((x - _NEAR, y - _NEAR, x + _NEAR, y + _NEAR), 50).grown(room).shapes
    if place := nearest_open(shapely.Point(x, y), walls, airspace.grid.bounds, _NEAR):
        lon, lat = airspace.grid.to_degrees(*place)
        there, metres = f"{lat:.6f},{lon:.6f}", math.dist(place, (x, y))
        yield Remedy(f"a {name} in the open, such as {there}, which is {metres:.0f} m away", name, there, metres)


def _higher_ceiling(airspace: Airspace) -> str:
    is_legal = airspace.scenario.legal_ceiling < airspace.scenario.ceiling
    return "a higher --legal-ceiling" if is_legal else "a terrain that is generated with a higher --ceiling"


def _in_the_air(airspace: Airspace, place: Sequence[float], margin: float, name: str) -> End:
    if place[2] > highest_flight(airspace):
        raise NoRouteError(
            f"The {name} is above the ceiling of {highest_flight(airspace):g} m.",
            [f"a lower height, or {_higher_ceiling(airspace)}"],
        )
    if (answer := query(airspace, *place))["no_fly"]:
        higher = [f"a height above {answer['clearance_m'] + margin:.0f} m"] * math.isfinite(answer["clearance_m"])
        raise NoRouteError(f"The {name} is no-fly: {'; '.join(answer['explanations'])}.", higher)
    if answer["on_rim"]:
        raise NoRouteError(
            f"The {name} is on the rim, from where falls would land beyond the map.", ["a terrain of a larger area"]
        )
    if place[2] < margin:
        raise NoRouteError(
            f"The {name} is under the margin of {margin:g} m, which a route keeps from the ground.",
            ["no height, for an end on the ground"],
        )
    return End(*airspace.locate(*place[:2]), place[2], False)


def via_point(airspace: Airspace, place: Sequence[float], margin: float, name: str) -> End:
    """A via point as a stop. One without a height is passed at whichever height is best."""
    if len(place) == 3:
        return _in_the_air(airspace, place, margin, name)
    return End(*airspace.locate(*place), math.nan, False)


def route_end(airspace: Airspace, place: Sequence[float], margin: float, drift: float, name: str) -> End:
    """A start or a goal as a stop. If it cannot be used, this raises `NoRouteError`.

    Its column keeps `drift` from walls and from the edge of its roof, and ends `margin` under whatever is above.
    """
    x, y = airspace.locate(*place[:2])
    if len(place) == 3:
        return _in_the_air(airspace, place, margin, name)
    solids, point, roof = airspace.store.solids, shapely.Point(x, y), roof_at(airspace, x, y)
    near = solids.tree.query(point, "dwithin", drift + 0.05)
    near = near[solids.in_force(airspace.scenario.hours)[near]]

    def refusal(why: str, *remedies: str) -> NoRouteError:
        room = 1.5 * margin + 2 * airspace.grid.cell if airspace.scenario.aircraft.min_speed else drift + 1
        return NoRouteError(f"The {name} {why}.", [*_open_place(airspace, x, y, room, name), *remedies])

    if roof.solids:
        (shape, lower), label = roof_shape(airspace, roof, x, y, drift), solids.label(roof.solids[-1])
        near = np.setdiff1d(near, lower)
        if airspace.scenario.aircraft.min_speed:
            raise refusal(f"lies in {label}, and a fixed wing needs open ground")
        if roof.height + margin > highest_flight(airspace):
            raise refusal(f"lies in {label}, whose roof is too near the ceiling", _higher_ceiling(airspace))
        if not shape.covers(point.buffer(drift + 0.05)):
            raise refusal(f"is within {drift:g} m of the edge of {label}", "a place nearer the middle of the roof")
    room = solids.bottom[near] - airspace.elevation_at(np.array([x]), np.array([y])) - margin
    if len(near) and room.min() <= roof.height:
        solid = near[room.argmin()]
        where = "lies in" if solids.shapes[solid].intersects(point) else f"is within {drift:g} m of"
        is_low = solids.top[solid] - airspace.elevation_at(np.array([x]), np.array([y]))[0] < highest_flight(airspace)
        later = [f"an --hour outside {solids.hours[solid]}"] * bool(solids.hours[solid])
        raise refusal(f"{where} {solids.label(solid)}", *later, *["a height above it"] * bool(is_low))
    return End(x, y, float(room.min(initial=math.inf)), True, roof.height)
