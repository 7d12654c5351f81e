"""Peaks of a fine DEM that are narrower than a cell, and would slip between the centres of the grid."""

import math

import numpy as np
import shapely

from riskterrain.grid import Grid, transformer
from riskterrain.structures.elevation import Elevation
from riskterrain.structures.solids import Solid

_STANDS_OUT = 2.0  # m above the ground at the centres of all the cells around


def narrow_peaks(elevation: Elevation, grid: Grid) -> list[Solid]:
    """An obstacle over each cell that holds one."""
    from scipy.ndimage import uniform_filter

    raster, (x, y) = elevation.raster, grid.centre
    rows, cols = raster.indices(np.array([x, x + grid.cell, x]), np.array([y, y, y + grid.cell]), grid.crs)
    if (across := float(np.hypot(rows - rows[0], cols - cols[0]).max())) < 0.75:
        return []
    rows, cols = np.nonzero(raster.values - uniform_filter(raster.values, 2 * math.ceil(across) + 1) > _STANDS_OUT / 2)
    xs, ys = transformer(raster.crs, grid.crs).transform(*raster.transform @ (cols + 0.5, rows + 0.5))
    inside = grid.holds(xs, ys)
    cells, index = np.unique(np.floor(np.column_stack([xs, ys])[inside] / grid.cell), axis=0, return_inverse=True)
    np.maximum.at(tops := np.full(len(cells), -np.inf), index, raster.values[rows, cols][inside])
    steps = [(east, north) for east in (-0.5, 0.5, 1.5) for north in (-0.5, 0.5, 1.5)]
    around = np.max([elevation.at(*((cells + step) * grid.cell).T) for step in steps], axis=0)
    kept = tops > around + _STANDS_OUT
    boxes = shapely.box(*(cells[kept] * grid.cell).T, *((cells[kept] + 1) * grid.cell).T)
    return [
        Solid(box, 0.0, top, "obstacle", "peak", top_above_sea=True)
        for box, top in zip(boxes, tops[kept].tolist(), strict=True)
    ]
