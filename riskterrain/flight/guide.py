"""Where a route across a city is likely to run, by the large cells of the store's overview."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
import shapely

from riskterrain.flight.journey import Journey, RouteOptions
from riskterrain.flight.lattice import End
from riskterrain.flight.paths import find_path
from riskterrain.flight.search_space import SearchSpace
from riskterrain.scenario import LAYER_STEP
from riskterrain.terrain.airspace import Airspace
from riskterrain.terrain.lookup import collective_bound, looked_up
from riskterrain.volume.voxels import highest_flight, spread_across

_DIRECT = 1.08  # of the straight line, up to which a guide is no detour


def _overview_space(window: Airspace, margin: float) -> SearchSpace | None:
    """The air above the clearance, over level ground. Where the overview cannot tell, it is the stored scenario's."""
    if not (layout := window.store.layout):
        return None
    heights = LAYER_STEP * np.arange(1, int(highest_flight(window) / LAYER_STEP) + 1, dtype=np.float32)
    for asked in (window, replace(window, scenario=window.store.scenario)):
        if maps := looked_up(asked, layout.factor):
            grid, tops = window.grid.coarsened(layout.factor), heights[:, None, None]
            blocked = (tops < maps.clearance + (margin + LAYER_STEP)) | (tops > maps.rim - margin)
            risk = collective_bound(asked, heights)
            ratio = np.zeros(blocked.shape, np.float32) if risk is None else risk / asked.scenario.collective_limit
            return SearchSpace(grid, blocked, np.zeros(grid.shape, np.float32), grid, ratio)
    return None


def _way(space: SearchSpace | None, start: End, goal: End, options: RouteOptions) -> Any:
    """The line of the cheapest path, or the straight line if the space has no path."""
    path = find_path(space, start, goal, options) if space else None
    return shapely.LineString([start[:2], goal[:2]] if path is None else path[:, :2])


def guides(journey: Journey, window: Airspace) -> Iterator[Any]:
    """Lines from each stop to the next. Large cells hide narrow gaps, so a detour is tried again with wider ones."""
    space = _overview_space(window.during(journey.likely_seconds), journey.options.margin)
    if space and journey.density:
        space = journey.density.applied(space)
    if space:  # a large cell may be closed around a stop that is open
        for row, col in (space.grid.index(stop.x, stop.y) for stop in journey.stops):
            space.blocked[:, max(0, row - 3) : row + 4, max(0, col - 3) : col + 4] = False
    columns = (stop._replace(height=np.inf, column=True, floor=0.0) for stop in journey.stops)
    for hop, straight in zip(pairwise(columns), journey.hops, strict=True):
        yield (line := _way(space, *hop, journey.options))
        if space and line.length > _DIRECT * straight:
            yield _way(replace(space, blocked=~spread_across(~space.blocked, 1)), *hop, journey.options)
