"""Between places on the globe and the frame of the mesh."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from riskterrain.errors import RiskTerrainError
from riskterrain.grid import Array
from riskterrain.terrain.airspace import Airspace, groups

_BEYOND = 100_000.0  # m from the terrain up to which its projection is used
_SQUARE = 256  # cells to the side of the ground that is read at once


class Frame:
    """x and y count from the terrain's origin along the axes of its CRS. z is the elevation, as the store has it."""

    def __init__(self, airspace: Airspace) -> None:
        self._airspace, self._grid, self._origin = airspace, airspace.store.grid, airspace.origin
        self._box = self._grid.box
        self._around = self._box.grown(_BEYOND)
        self._square = lru_cache(64)(airspace.elevation)

    def __reduce__(self) -> tuple[type, tuple[Airspace]]:
        return Frame, (self._airspace,)

    def _ground(self, x: Array, y: Array) -> Array:
        """The elevation of each point's cell, or of the nearest cell for a point beyond the terrain."""
        out, grid = np.zeros(len(x)), self._grid
        if self._airspace.has_elevation:
            west, south, east, north = grid.bounds
            x, y = np.clip(x, west, east - grid.cell / 2), np.clip(y, south, north - grid.cell / 2)
            for members in [slice(None)] if len(x) == 1 else (own for own, _ in groups(grid, x, y, _SQUARE)):
                rows, cols = grid.index(x[members], y[members])
                row, col = int(rows[0]) // _SQUARE * _SQUARE, int(cols[0]) // _SQUARE * _SQUARE
                square = replace(grid, row=grid.row + row, col=grid.col + col, rows=_SQUARE, cols=_SQUARE)
                out[members] = self._square(square.overlap(grid))[rows - row, cols - col]
        return out

    def _projected(self, lat: Array, lon: Array) -> tuple[Array, Array]:
        x, y = self._grid.from_degrees(*((lon.item(), lat.item()) if len(lat) == 1 else (lon, lat)))
        return np.atleast_1d(x), np.atleast_1d(y)

    def to_local(self, lat: Array, lon: Array, height: Array) -> Array:
        west, south, east, north = self._around
        for at in np.flatnonzero(~((lon >= west) & (lon <= east) & (lat >= south) & (lat <= north)))[:1]:
            raise RiskTerrainError(
                f"{lat[at]},{lon[at]} is over {_BEYOND / 1000:g} km from the terrain (W,S,E,N: {self._box}), "
                "so it has no place in its frame. Latitude comes first."
            )
        x, y = self._projected(lat, lon)
        return np.column_stack([x - self._origin[0], y - self._origin[1], height + self._ground(x, y)])

    def to_geo(self, points: Array) -> tuple[Array, Array, Array]:
        """Latitudes, longitudes and heights above the ground.

        The ground is looked up from the degrees, as `query` does, so both take the same cell for a point on its edge.
        """
        limit = 3 * _BEYOND + max(self._grid.shape) * self._grid.cell
        for at in np.flatnonzero(~(np.abs(points) <= limit).all(axis=1))[:1]:
            raise RiskTerrainError(
                f"The point {points[at].tolist()} is nowhere near the terrain. Give metres from its origin."
            )
        x, y = points[:, 0] + self._origin[0], points[:, 1] + self._origin[1]
        lon, lat = map(np.atleast_1d, self._grid.to_degrees(*((x.item(), y.item()) if len(x) == 1 else (x, y))))
        return (
            lat,
            lon,
            points[:, 2] - (self._ground(*self._projected(lat, lon)) if self._airspace.has_elevation else 0),
        )
