"""The public face of the free air, for planners."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from riskterrain.api.arguments import as_number
from riskterrain.errors import RiskTerrainError
from riskterrain.grid import Array
from riskterrain.terrain.airspace import Airspace
from riskterrain.volume.free_air import FreeAir

if TYPE_CHECKING:
    from numpy.typing import ArrayLike


def as_points(given: ArrayLike) -> Array:
    """Floats whose last axis has x, y and z. What is masked is not a number."""
    try:
        points = np.asanyarray(given)
        if points.dtype.kind not in "fiuO":
            raise TypeError
        points = (
            np.ma.filled(points.astype(float), np.nan) if np.ma.isMaskedArray(points) else np.asarray(points, float)
        )
    except (TypeError, ValueError, OverflowError):
        raise RiskTerrainError(
            "Points must be numbers: x, y and z, or an array with a row of those for each."
        ) from None
    if points.shape[-1:] != (3,) and points.shape != (0,):
        raise RiskTerrainError(
            f"Points have x, y and z along their last axis, and these have the shape {points.shape}."
        )
    return points if points.shape[-1] else points.reshape(0, 3)


def as_rows(points: Array) -> Array:
    """In the one layout that the loops are compiled for."""
    rows = points.reshape(-1, 3)
    return rows if rows.flags.carray else rows.copy()


def shaped(values: Array, points: Array) -> Any:
    """A value for each point, or a plain one for a single point."""
    return values.item() if points.ndim == 1 else values.reshape(points.shape[:-1])


def _segments(starts: ArrayLike, ends: ArrayLike) -> tuple[Array, Array]:
    first, last = as_points(starts), as_points(ends)
    if first.shape == last.shape:
        return first, last
    try:
        shape = np.broadcast_shapes(first.shape, last.shape)
    except ValueError:
        raise RiskTerrainError(
            f"The starts have the shape {first.shape} and the ends {last.shape}. Give as many of each, or just one."
        ) from None
    return np.broadcast_to(first, shape), np.broadcast_to(last, shape)


class Space:
    """The air in which a flight may cruise, for your own planner. Get one from `Terrain.space`.

    A point is x, y and z in metres, in the frame of `Terrain.mesh`. `Terrain.to_local` converts places to it. Each
    method returns an array for an array of points, and a plain value for one point.
    """

    def __init__(self, airspace: Airspace, margin: float, rim: bool) -> None:
        self._air = FreeAir(airspace, margin, rim)

    def __repr__(self) -> str:
        airspace, margin = self._air.airspace, self._air.margin
        return f"<Space of {airspace.grid.area_km2:.2f} km2, hour {airspace.scenario.hour}, margin {margin:g} m>"

    def __reduce__(self) -> tuple[type, tuple[Airspace, float, bool]]:
        return Space, (self._air.airspace, self._air.margin, self._air.rim)

    @property
    def bounds(self) -> Array:
        """The lowest and the highest corner of a box around all free air, as two rows of x, y and z."""
        return self._air.bounds.copy()

    def is_free(self, points: ArrayLike) -> Any:
        """Return whether each point is in the free air."""
        rows = as_rows(points := as_points(points))
        return shaped(self._air.are_clear(rows, rows), points)

    def is_clear(self, starts: ArrayLike, ends: ArrayLike) -> Any:
        """Return whether each straight segment, from a start to its end, lies wholly in the free air."""
        starts, ends = _segments(starts, ends)
        return shaped(self._air.are_clear(as_rows(starts), as_rows(ends)), starts)

    def distance(self, points: ArrayLike) -> Any:
        """Return the distance in metres from each free point to the nearest forbidden air.

        For a point that is not free, the result is negative: minus its distance to the nearest free air.
        """
        return shaped(self._air.distances(as_rows(points := as_points(points))), points)

    def cost(self, starts: ArrayLike, ends: ArrayLike, *, weight: float | None = 1.0) -> Any:
        """Return the cost of each straight segment, which is what `Terrain.route` minimises.

        Each metre costs 1 + weight x collective risk / limit. A segment that is not clear costs infinity.
        """
        if not isinstance(weight, float):
            weight = 1.0 if weight is None else as_number(weight, "weight")
        if not 0 <= weight <= 1e6:
            raise RiskTerrainError("weight must be from 0 to 1,000,000.")
        starts, ends = _segments(starts, ends)
        return shaped(self._air.costs(as_rows(starts), as_rows(ends), weight), starts)
