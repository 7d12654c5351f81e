"""Where a route is sought: near its stops first, and then in ever more of the terrain."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import shapely

from riskterrain.flight.guide import guides
from riskterrain.flight.journey import Journey
from riskterrain.flight.search_space import SearchSpace, are_apart, is_shut_in, open_space, space_above_clearance
from riskterrain.grid import Grid
from riskterrain.terrain.airspace import Airspace

_DETOUR = 400.0  # m; the first search strays this far from the stops, or a third of the longest way between two
_AROUND_A_STOP = 300.0  # m within which it is asked whether a stop is shut in
_CITY_CELLS = 4_000_000  # a larger window is not computed whole unless all else fails
_CORRIDOR, _RAMPS = 100.0, 1000.0  # m to each side of a guide, and around the stops of a wing


@dataclass(frozen=True)
class Window:
    """A part of the terrain. With a `corridor`, it is computed only near that shape."""

    airspace: Airspace
    corridor: Any = None

    def _open(self, airspace: Airspace, journey: Journey) -> SearchSpace | None:
        margin, band = journey.options.margin, journey.options.band
        if not airspace.spaces or not airspace.reuses:
            return open_space(airspace, margin, band, journey.places, self.corridor)
        key = airspace.store, airspace.scenario.model_dump_json(), airspace.grid, margin, band
        space: SearchSpace = airspace.spaces.get(key, partial(open_space, airspace, margin, band))
        return None if are_apart(space.blocked, space.grid, journey.places) else space

    def space(self, journey: Journey, seconds: float) -> SearchSpace | None:
        """The open air for a flight of this length."""
        airspace, options = self.airspace.during(seconds), journey.options
        key = airspace.scenario, airspace.grid, self.corridor, options.margin, options.band, journey.places
        if journey.kept[:1] != [key]:
            journey.kept.clear()
            journey.kept.extend([key, self._open(airspace, journey)])
        space: SearchSpace | None = journey.kept[1]
        return journey.density.applied(space) if space and journey.density else space

    def rough_space(self, journey: Journey) -> SearchSpace | None:
        """The part of the open air that lies above the clearance. It is far quicker to find, and has no costs."""
        airspace, options = self.airspace.during(journey.likely_seconds), journey.options
        return space_above_clearance(airspace, options.margin, options.band, journey.places, self.corridor)


def around(airspace: Airspace, bounds: Any, metres: float) -> Airspace:
    """The window that reaches so far beyond the bounds. A small one keeps its fields for all trials."""
    near = Grid.covering(airspace.grid.crs, airspace.grid.cell, bounds)
    window = airspace.window(near.grown(int(metres / near.cell)).overlap(airspace.grid))
    return replace(window, reuses=window.is_district and not airspace.cube.deep)


def _along_a_guide(journey: Journey, window: Airspace) -> Window:
    ends = shapely.multipoints([stop[:2] for stop in journey.stops]).buffer(_RAMPS if journey.has_wings else _CORRIDOR)
    corridor = shapely.union_all([*shapely.buffer(list(guides(journey, window)), _CORRIDOR), ends])
    return Window(replace(around(journey.airspace, corridor.bounds, 0), reuses=False), corridor)


def _has_a_stop_shut_in(journey: Journey) -> bool:
    airspace, options = journey.airspace.during(journey.likely_seconds), journey.options
    nears = {place: replace(around(airspace, place * 2, _AROUND_A_STOP), reuses=False) for place in journey.places}
    return any(is_shut_in(near, options.margin, options.band, place) for place, near in nears.items())


def windows(journey: Journey) -> Iterator[Window]:
    """The windows to search, the smallest first. Across a city, the first is a corridor along a likely way."""
    bounds, detour = (
        shapely.multipoints([stop[:2] for stop in journey.stops]).bounds,
        max(_DETOUR, max(journey.hops) / 3),
    )
    first, second = (around(journey.airspace, bounds, times * detour) for times in (1, 4))
    if first.grid.size > _CITY_CELLS:
        yield _along_a_guide(journey, first)
        if _has_a_stop_shut_in(journey):
            return
    yield from map(Window, [first] if second.grid == first.grid else [first, second])
