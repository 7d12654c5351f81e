"""What lies under a mission: the ground, the roofs on which it may stand, and the level of its home."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import shapely

from riskterrain.flight.mission import Place, Waypoint
from riskterrain.grid import Array
from riskterrain.terrain.airspace import Airspace

_JOINT = 1.0  # m of gap between two parts of a building that still stand on each other


class Roof(NamedTuple):
    """`height` is above the ground. `solids` are those of the store that carry it, the topmost last."""

    height: float
    solids: tuple[int, ...]


def roof_at(airspace: Airspace, x: float, y: float) -> Roof:
    """The top of the buildings that stand on each other from the ground up; 0 in the open and under a bridge."""
    if not airspace.grid.holds(x, y):
        return Roof(0.0, ())
    solids, carrying = airspace.store.solids, []
    over = solids.tree.query(shapely.Point(x, y), "intersects")
    if not len(over := over[solids.kind[over] == "building"]):
        return Roof(0.0, ())
    level = ground = float(airspace.elevation_at(np.array([x]), np.array([y]))[0])
    for index in over[np.argsort(solids.bottom[over])]:
        if solids.bottom[index] <= level + _JOINT:
            level = max(level, float(solids.top[index]))
            carrying.append(int(index))
    return Roof(level - ground, tuple(sorted(carrying, key=lambda index: solids.top[index])))


def roof_shape(airspace: Airspace, roof: Roof, x: float, y: float, reach: float) -> tuple[Any, Array]:
    """The roof near a point with whatever is level with it, and the solids that are no higher beside the point."""
    solids = airspace.store.solids
    near, top = solids.tree.query(shapely.Point(x, y), "dwithin", reach + 1), solids.top[roof.solids[-1]]
    lower = near[(solids.kind[near] == "building") & (solids.top[near] <= top + _JOINT)]
    return shapely.union_all(solids.shapes[lower[solids.top[lower] >= top - _JOINT]]).buffer(0.05), lower


def on_grid(airspace: Airspace, places: Sequence[Place]) -> tuple[Array, Array]:
    """Eastings and northings; NaN for places so far off that the projection does not hold."""
    around, (lat, lon) = airspace.grid.box.grown(100_000), np.reshape(places, (-1, 2)).T
    near = np.array([around.touches(place * 2) for place in zip(lon, lat, strict=True)], bool)
    x, y = airspace.grid.from_degrees(lon, lat)
    return np.where(near, x, np.nan), np.where(near, y, np.nan)


def levels_at(airspace: Airspace, x: Array, y: Array) -> Array:
    """The ground's elevation; NaN beyond a terrain that has a DEM."""
    if not airspace.has_elevation:
        return np.zeros(len(x))
    ground, inside = np.full(len(x), np.nan), airspace.grid.holds(x, y)
    ground[inside] = airspace.elevation_at(x[inside], y[inside])
    return ground


@dataclass(frozen=True)
class Ground:
    """The terrain under a flight that takes off at `home`, `home_height` metres above the ground."""

    airspace: Airspace
    home: Place
    home_height: float = 0.0

    def level(self, place: Place) -> float:
        return float(levels_at(self.airspace, *on_grid(self.airspace, [place]))[0])

    def roof(self, place: Place) -> Roof:
        (x,), (y,) = on_grid(self.airspace, [place])
        return roof_at(self.airspace, x, y)

    @cached_property
    def home_level(self) -> float:
        return self.level(self.home) + self.home_height

    def _base(self, datum: str | None, level: float) -> float:
        sea = 0.0 if self.airspace.has_elevation else math.nan
        return {"ground": level, "home": self.home_level, "sea": sea, None: math.nan}[datum]

    def height(self, point: Waypoint, datum: str | None) -> float:
        """A point's height in another datum; NaN where that cannot be known."""
        if point.datum == datum:
            return point.height
        level = self.level(point.place) if "ground" in (datum, point.datum) else math.nan
        return point.height + self._base(point.datum, level) - self._base(datum, level)

    def located(self, points: Sequence[Waypoint]) -> tuple[Array, Array, Array, Array]:
        """The easting, the northing, the height above the ground and the elevation of each point."""
        x, y = on_grid(self.airspace, [point.place for point in points])
        levels, heights = levels_at(self.airspace, x, y), np.array([point.height for point in points], float)
        elevation = heights + [self._base(point.datum, level) for point, level in zip(points, levels, strict=True)]
        return x, y, np.where([point.datum == "ground" for point in points], heights, elevation - levels), elevation
