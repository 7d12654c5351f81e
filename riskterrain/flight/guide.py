"""Where a route across a city is likely to run, by the large cells of the store's overview."""

from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
import shapely

from riskterrain.flight.journey import Journey
from riskterrain.flight.paths import path_through
from riskterrain.flight.search_space import SearchSpace
from riskterrain.scenario import LAYER_STEP
from riskterrain.terrain.airspace import Airspace
from riskterrain.terrain.lookup import collective_bound, looked_up
from riskterrain.volume.voxels import highest_flight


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


def guides(journey: Journey, window: Airspace) -> list[Any]:
    """A line from each stop to the next. It is straight where the overview shows no way."""
    space, lines = _overview_space(window.during(journey.likely_seconds), journey.options.margin), []
    if space:  # a large cell may be closed around a stop that is open
        for row, col in (space.grid.index(stop.x, stop.y) for stop in journey.stops):
            space.blocked[:, max(0, row - 3) : row + 4, max(0, col - 3) : col + 4] = False
    for hop in pairwise(stop._replace(height=np.inf, column=True, floor=0.0) for stop in journey.stops):
        path = path_through(space, replace(journey, stops=hop)) if space else None
        lines.append(shapely.LineString([stop[:2] for stop in hop] if path is None else path[:, :2]))
    return lines
