"""The height of the ground above sea level, and solids set on it."""

import math
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from riskterrain.errors import RiskTerrainError
from riskterrain.grid import Array, Grid, transformer
from riskterrain.sources.rasters import read_raster
from riskterrain.sources.vectors import misses
from riskterrain.structures.solids import Solid, Solids

MAX_DEM_CELLS = 200_000_000


class Elevation:
    """A DEM at a grid. A void takes the highest value on its edge, so that nothing stands too low.

    Falls land beyond the grid too, so the DEM is also read for `margin` cells around it, as far as it has values there.
    """

    def __init__(self, path: Path, grid: Grid, margin: int) -> None:
        from scipy import ndimage

        self.values, self.transform, self.crs = read_raster(path, grid, MAX_DEM_CELLS)
        self.grid_crs = grid.crs
        voids = ~((self.values > -500) & (self.values < 9000))
        if voids.all():
            raise misses(path, grid)
        west, south, east, north = grid.bounds
        rows, cols = self._indices(np.array([west, east] * 2), np.array([south, south, north, north]))
        if min(rows.min(), cols.min()) < -1.5 or rows.max() > len(voids) + 0.5 or cols.max() > voids.shape[1] + 0.5:
            raise RiskTerrainError(
                f"{path} covers only part of the area {grid.box}. Use a larger DEM or a smaller --bbox."
            )
        self.voids = int(voids.sum())
        if self.voids:
            labels, count = ndimage.label(voids)
            edges = ndimage.maximum_filter(np.where(voids, -np.inf, self.values), 3)
            self.values[voids] = ndimage.maximum(edges, labels, np.arange(count + 1))[labels[voids]]
        growth = math.sqrt(MAX_DEM_CELLS / 2 / voids.size)
        self._widen(path, grid.grown(max(0, min(margin, int((growth - 1) * min(grid.shape) / 2)))))

    def _widen(self, path: Path, grid: Grid) -> None:
        from scipy.ndimage import distance_transform_edt

        values, transform, _ = read_raster(path, grid, 2 * MAX_DEM_CELLS)
        col, row = (round(value) for value in ~transform @ (self.transform @ (0, 0)))
        values[row : row + self.values.shape[0], col : col + self.values.shape[1]] = self.values
        if (voids := ~((values > -500) & (values < 9000))).any():
            values = values[tuple(distance_transform_edt(voids, return_distances=False, return_indices=True))]
        self.values, self.transform = values, transform

    def _indices(self, x: Array, y: Array) -> tuple[Array, Array]:
        cols, rows = ~self.transform @ transformer(self.grid_crs, self.crs).transform(x, y)
        return rows - 0.5, cols - 0.5

    def at(self, x: Any, y: Any) -> Array:
        """Bilinear, at points in the grid's CRS."""
        from scipy.ndimage import map_coordinates

        return np.asarray(map_coordinates(self.values, self._indices(x, y), order=1, mode="nearest"))

    def on(self, grid: Grid) -> Array:
        """At the centres of a grid's cells."""
        return self.at(*np.meshgrid(grid.x, grid.y)).astype(np.float32)

    def span(self, shape: Any) -> tuple[float, float]:
        """The lowest and the highest ground under a shape."""
        step = max(10.0, math.sqrt(shape.envelope.area) / 300)
        west, south, east, north = shape.bounds
        x, y = np.meshgrid(np.arange(west, east, step), np.arange(south, north, step))
        inside, edge = shapely.contains_xy(shape, x, y), shapely.get_coordinates(shape.segmentize(step))
        heights = self.at(np.append(x[inside], edge[:, 0]), np.append(y[inside], edge[:, 1]))
        return float(heights.min()), float(heights.max())


def placed(solids: Iterable[Solid], elevation: Elevation | None) -> Solids:
    """Set solids on the ground: the top rises from the highest ground under one, the underside from the lowest."""
    standing = []
    for solid in solids:
        if solid.shape.is_empty:
            continue
        if elevation is None and (solid.top_above_sea or (solid.bottom_above_sea and solid.bottom > 0)):
            raise RiskTerrainError(f"The zone {solid.name!r} has heights above sea level, which need --dem.")
        low, high = elevation.span(solid.shape) if elevation else (0.0, 0.0)
        bottom = solid.bottom + (0 if solid.bottom_above_sea else low)
        top = solid.top + (0 if solid.top_above_sea else high)
        standing.append(solid._replace(bottom=bottom if bottom > low else -math.inf, top=top))
    return Solids.of(standing)
