"""Crowds and zones as a visitor draws them."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import shapely

from riskterrain.errors import RiskTerrainError
from riskterrain.grid import WGS84, Grid, reproject
from riskterrain.scenario.hours import DAYS, ScheduledDay
from riskterrain.sources.schedules import spans_of
from riskterrain.terrain.amended import Drawn

_WIDEST = 3000.0  # m


def _spans(hours: str, name: str, grid: Grid) -> tuple[str, ...]:
    """As in a file of zones or crowds, so a lone hour lasts for one."""
    try:
        (spans,) = {tuple(spans_of({"hours": hours}, ScheduledDay(day), grid.place)) for day in DAYS} - {()}
        if not re.search(r"(?i)\b(mo|tu|we|th|fr|sa|su)", hours):
            return spans
    except ValueError:
        pass
    raise RiskTerrainError(f"{name} has the hours {hours!r}. Write them like 18-23, 9-12,19-23 or all, without days.")


def read_drawn(given: Mapping[str, Any], number: int, grid: Grid) -> Drawn:
    """An outline that crosses itself covers all that it encloses."""
    name, outline = f"The drawn {given['kind']} {number}", shapely.Polygon(given["points"])
    if not shapely.box(*grid.box.grown(_WIDEST)).covers(outline.envelope):
        raise RiskTerrainError(f"{name} lies far outside the terrain. Each point has its longitude first.")
    shape = shapely.union_all(
        shapely.get_parts(shapely.polygonize([shapely.node(reproject(outline, WGS84, grid.crs).exterior)]))
    )
    if shape.area < 1:
        raise RiskTerrainError(f"{name} encloses no ground. Draw it again, with three corners or more.")
    if np.ptp(np.reshape(shape.bounds, (2, 2)), axis=0).max() > _WIDEST:
        raise RiskTerrainError(
            f"{name} is over {_WIDEST:,.0f} m across. Draw it smaller, or give it to riskterrain generate as a file."
        )
    density = given["density"] if given["kind"] == "crowd" else None
    return Drawn(shape, density, given.get("top") or np.inf, _spans(given["hours"], name, grid))
