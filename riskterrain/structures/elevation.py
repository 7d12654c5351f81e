"""The height of the ground above sea level, and solids set on it."""

import math
from collections.abc import Iterator
from itertools import compress
from typing import Any, Protocol

import numpy as np
import shapely

from riskterrain.errors import RiskTerrainError
from riskterrain.grid import Array, Grid
from riskterrain.polygons import polygons_of
from riskterrain.sources.placing import misses
from riskterrain.sources.rasters import Raster
from riskterrain.structures.solids import Solid, Solids

MAX_DEM_CELLS = 200_000_000
_STEP_HEIGHT, _STEP_SIDE = 5.0, 40.0  # m of slope under a piece, and its size, down to which it is cut
_FLAT = 1.5  # m above the ground under which a thing with no height of its own lies on it


class Dem(Protocol):
    """A source of elevations. `path` names it in a message."""

    @property
    def path(self) -> object: ...

    def read(self, grid: Grid, max_cells: int) -> Raster: ...


class Elevation:
    """A DEM at a grid. A void takes the highest value on its edge, so that nothing stands too low.

    Falls land beyond the grid too, so the DEM is also read for `margin` cells around it, as far as it has values there.
    Where the ground is in doubt, `highest` has the most that it may be, from which the tops of solids rise.
    """

    def __init__(self, file: Dem, grid: Grid, margin: int) -> None:
        from scipy import ndimage

        self.raster, self.grid_crs = file.read(grid, MAX_DEM_CELLS), grid.crs
        self.highest: Array | None = None
        values = self.raster.values
        self.filled = voids = np.isnan(values)
        if voids.all():
            raise misses(file.path, grid)
        west, south, east, north = grid.bounds
        rows, cols = self.raster.indices(np.array([west, east] * 2), np.array([south, south, north, north]), grid.crs)
        if min(rows.min(), cols.min()) < -1.5 or rows.max() > len(voids) + 0.5 or cols.max() > voids.shape[1] + 0.5:
            raise RiskTerrainError(
                f"{file.path} covers only part of the area {grid.box}. Use a larger DEM or a smaller --bbox."
            )
        self.voids = int(voids.sum())
        if self.voids:
            labels, count = ndimage.label(voids)
            edges = ndimage.maximum_filter(np.where(voids, -np.inf, values), 3)
            values[voids] = ndimage.maximum(edges, labels, np.arange(count + 1))[labels[voids]]
        growth = math.sqrt(MAX_DEM_CELLS / 2 / voids.size)
        wider = grid.grown(max(0, min(margin, int((growth - 1) * min(grid.shape) / 2))))
        self._widen(file.read(wider, 2 * MAX_DEM_CELLS))

    def _widen(self, wider: Raster) -> None:
        from scipy.ndimage import distance_transform_edt

        values, (rows, cols) = wider.values, self.filled.shape
        col, row = (round(value) for value in ~wider.transform @ (self.raster.transform @ (0, 0)))
        inner, filled = (slice(row, row + rows), slice(col, col + cols)), np.isnan(values)
        values[inner], filled[inner] = self.raster.values, self.filled
        if (voids := np.isnan(values)).any():
            values = values[tuple(distance_transform_edt(voids, return_distances=False, return_indices=True))]
        self.raster, self.filled = wider._replace(values=values), filled

    def at(self, x: Any, y: Any, values: Array | None = None) -> Array:
        """The elevation at points in the grid's CRS, interpolated bilinearly."""
        from scipy.ndimage import map_coordinates

        values = self.raster.values if values is None else values
        return np.asarray(map_coordinates(values, self.raster.indices(x, y, self.grid_crs), order=1, mode="nearest"))

    def on(self, grid: Grid) -> Array:
        """The elevation at the centres of a grid's cells."""
        return self.at(*np.meshgrid(grid.x, grid.y)).astype(np.float32)

    def span(self, shape: Any) -> tuple[float, float]:
        """The lowest and the highest ground under a shape."""
        step = max(10.0, math.sqrt(shape.envelope.area) / 300)
        west, south, east, north = shape.bounds
        x, y = np.meshgrid(np.arange(west, east, step), np.arange(south, north, step))
        inside, edge = shapely.contains_xy(shape, x, y), shapely.get_coordinates(shape.segmentize(step))
        heights = self.at(*(places := (np.append(x[inside], edge[:, 0]), np.append(y[inside], edge[:, 1]))))
        return float(heights.min()), float((heights if self.highest is None else self.at(*places, self.highest)).max())


def _steps(shape: Any, elevation: Elevation, cuts: bool) -> Iterator[tuple[Any, float, float]]:
    """The shape, or with `cuts` its nearly level pieces, with the lowest and the highest ground under each."""
    (low, high), (west, south, east, north) = elevation.span(shape), shape.bounds
    if not cuts or high - low < _STEP_HEIGHT or max(east - west, north - south) < _STEP_SIDE:
        yield shape, low, high
        return
    x, y = (west + east) / 2, (south + north) / 2
    is_wide = east - west > north - south
    for half in (
        ((west, south, x, north), (x, south, east, north))
        if is_wide
        else ((west, south, east, y), (west, y, east, north))
    ):
        for piece in polygons_of(shape.intersection(shapely.box(*half))):
            yield from _steps(piece, elevation, cuts)


def placed(solids: list[Solid], elevation: Elevation | None) -> Solids:
    """Set solids on the ground: the top rises from the highest ground under one, the underside from the lowest."""
    standing = []
    for solid in compress(solids, ~shapely.is_empty([solid.shape for solid in solids])):
        steps = _steps(solid.shape, elevation, solid.follows_ground) if elevation else [(solid.shape, 0.0, 0.0)]
        for shape, low, high in steps:
            bottom = solid.bottom + (0 if solid.bottom_above_sea else low)
            top = max(solid.top + (0 if solid.top_above_sea else high), solid.least_top if elevation else -math.inf)
            if solid.top or top > high + _FLAT:
                standing.append(Solid(shape, bottom if bottom > low else -math.inf, top, *solid[3:]))
    return Solids.of(standing)
