"""From the one search of a depot to a checked route for each destination."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from riskterrain.errors import NoRouteError, RiskTerrainError
from riskterrain.flight.journey import Journey, Place, RouteOptions
from riskterrain.flight.lattice import End, Lattice
from riskterrain.flight.paths import joined
from riskterrain.flight.route import Planned, attempt, flown
from riskterrain.flight.route_ends import route_end
from riskterrain.flight.search import Tree
from riskterrain.flight.verdict import verdict
from riskterrain.grid import Array
from riskterrain.terrain.airspace import Airspace

_STRAIGHTENED = 0.85  # of a lattice's way, which is the least that its straight legs are taken to keep
_MOST_SEARCHES = 2  # for one destination, where the search of the depot has no route for it that passes
_CLOSED = "No route keeps out of the no-fly volume and passes the tracer."


class Search(NamedTuple):
    """One hour's search from the depot, with the `open_patches` of its space. `farthest` is the range in m."""

    depot: End
    lattice: Lattice
    tree: Tree
    patches: Array
    options: RouteOptions
    farthest: float


class Prospect(NamedTuple):
    """What one hour's search has for a destination: a `path`, a `journey` that a finer search may find, or neither."""

    why_not: str
    journey: Journey | None = None
    cost: float = math.inf
    path: Array | None = None


class Delivery(NamedTuple):
    """`hours` are those at which the search got there. Only the route itself is checked."""

    planned: Planned | None
    hours: list[str]
    why_not: str = ""


def _too_far(metres: float) -> str:
    return f"It is beyond the range: the way is {metres:,.0f} m."


def prospect(now: Airspace, search: Search, place: Place) -> Prospect:
    depot, lattice, tree, patches, options, farthest = search
    try:
        goal, space = route_end(now, place, options.margin, options.margins.margin, "destination"), lattice.space
    except NoRouteError as error:
        return Prospect(" ".join([str(error), *(f"Choose {way}." for way in error.remedies[:1])]))
    except RiskTerrainError as error:
        return Prospect(str(error))
    journey = Journey(now, (depot, goal), options)
    if journey.hops[0] < 2:
        return Prospect("It is the depot itself.")
    if journey.hops[0] > farthest:
        return Prospect(f"It is beyond the range: the straight line is {journey.hops[0]:,.0f} m.")
    nodes = lattice.cell_of(goal) + lattice.grid.size * np.arange(len(lattice.heights))
    costs = tree.spent[nodes] + lattice.tolls(goal)
    if costs[layer := int(np.argmin(costs))] == math.inf:
        start, end = (patches[space.grid.index(stop.x, stop.y)] for stop in journey.stops)
        return Prospect(_CLOSED, journey if start and start == end else None)
    if _STRAIGHTENED * (metres := tree.flown[nodes[layer]] + lattice.heights[layer] - goal.floor) > farthest:
        return Prospect(_too_far(metres))
    path = joined(space, lattice.points(tree.way_to(nodes[layer])), depot, goal, options)
    if path is not None:
        ground = now.elevation_at(path[[0, -1], 0], path[[0, -1], 1])
        columns = (path[[0, -1], 2] - ground).sum() - depot.floor - goal.floor
        if (metres := np.linalg.norm(np.diff(path, axis=0), axis=1).sum() + columns) > farthest:
            return Prospect(_too_far(metres))
    return Prospect(_CLOSED, journey, float(costs[layer]), path)


def _checked(journey: Journey, path: Array | None) -> Planned | None:
    if path is not None:
        route, flight = planned = flown(journey, path)
        if verdict(flight, margins=route.margins, brief=True)["passes"]:
            return planned
    return None


def delivered(prospects: Sequence[Prospect], farthest: float) -> Delivery:
    """The route of the cheapest hour that passes. Where a path is missing or fails, `route`'s search takes over."""
    why_not, searches = min((each.why_not for each in prospects), key=lambda text: text == _CLOSED), 0
    hours = [each.journey.airspace.scenario.hour for each in prospects if each.journey and each.cost < math.inf]
    for each in sorted(prospects, key=lambda each: each.cost):
        if not (journey := each.journey):
            continue
        if not (found := _checked(journey, each.path)) and searches < _MOST_SEARCHES:
            found, searches = attempt(journey)[0], searches + 1
            journey.kept.clear()
        hour = journey.airspace.scenario.hour
        if found and found.flight.track.length <= farthest:
            return Delivery(found, hours if hour in hours else [hour])
        why_not = _too_far(found.flight.track.length) if found else why_not
        hours = [other for other in hours if other != hour]
    return Delivery(None, [], why_not)
