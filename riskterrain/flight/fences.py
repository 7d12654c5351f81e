"""A mission's own geofence on the grid."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import shapely

from riskterrain.flight.ground import on_grid
from riskterrain.flight.mission import FenceArea, moved
from riskterrain.terrain.airspace import Airspace

_SIDES = 256


def fence_shapes(airspace: Airspace, fence: Sequence[FenceArea]) -> Iterator[tuple[Any, bool]]:
    """Each area, and whether it is an inclusion. A flight must keep inside all of those, as newer autopilots ask.

    A circle's polygon errs towards forbidding. An area too far off to be placed includes nothing and excludes nothing.
    """
    for area in fence:
        places = list(area.places)
        if area.radius:
            radius = area.radius / (1 if area.is_inclusion else np.cos(np.pi / _SIDES))
            places = [moved(places[0], step) for step in radius * np.exp(2j * np.pi * np.arange(_SIDES) / _SIDES)]
        corners = np.column_stack(on_grid(airspace, places))
        shape = shapely.make_valid(shapely.Polygon(corners)) if np.isfinite(corners).all() else shapely.Polygon()
        shapely.prepare(shape)
        yield shape, area.is_inclusion
