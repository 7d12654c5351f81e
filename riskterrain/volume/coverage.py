"""Finding the forbidden slabs of cells that a surface does not hold whole."""

import numpy as np

from riskterrain.compiling import compiled
from riskterrain.grid import Array, Grid
from riskterrain.volume.lattice import Surface, uncovered

SLACK = 0.06  # m above and below a slab, for rounding and for the curve of the Earth under a 3D tile
_BESIDE = 0.01  # of a cell, for rounding


@compiled
def _clip(corners: Array, count: int, axis: int, edge: float, side: float, out: Array) -> int:
    """Cut a convex polygon to where `side * (coordinate - edge)` is not negative, and count its corners."""
    kept = 0
    for index in range(count):
        after = (index + 1) % count
        here, there = side * (corners[index, axis] - edge), side * (corners[after, axis] - edge)
        if here >= 0:
            for k in range(3):
                out[kept, k] = corners[index, k]
            kept += 1
        if here * there < 0:
            for k in range(3):
                out[kept, k] = corners[index, k] + here / (here - there) * (corners[after, k] - corners[index, k])
            kept += 1
    return kept


@compiled
def _mark_crossed(vertices: Array, faces: Array, ground: Array, step: float, out: Array) -> None:
    """Set each slab of a cell that a triangle passes through. Vertices count cells from the grid's corner."""
    triangle, strip, half, piece = np.empty((3, 3)), np.empty((16, 3)), np.empty((16, 3)), np.empty((16, 3))
    for face in faces:
        for corner in range(3):
            triangle[corner] = vertices[face[corner]]
        south, north = triangle[:, 1].min() - _BESIDE, triangle[:, 1].max() + _BESIDE
        for j in range(max(0, int(south)), min(out.shape[1], int(north) + 1)):
            count = _clip(half, _clip(triangle, 3, 1, j - _BESIDE, 1.0, half), 1, j + 1 + _BESIDE, -1.0, strip)
            if not count:
                continue
            west, east = strip[:count, 0].min() - _BESIDE, strip[:count, 0].max() + _BESIDE
            for i in range(max(0, int(west)), min(out.shape[2], int(east) + 1)):
                left = _clip(half, _clip(strip, count, 0, i - _BESIDE, 1.0, half), 0, i + 1 + _BESIDE, -1.0, piece)
                if left:
                    low = int(np.floor((piece[:left, 2].min() - ground[j, i] - SLACK) / step))
                    high = int(np.floor((piece[:left, 2].max() - ground[j, i] + SLACK) / step))
                    out[max(0, low) : max(0, high + 1), j, i] = True


def exposed_slabs(surface: Surface, slabs: Array, heights: Array, grid: Grid, ground: Array) -> Array:
    """The (slab, row, column) of each that is set and has a point outside the surface.

    A slab is inside if one of its points is, and no triangle passes through it.
    """
    exposed, step = np.zeros_like(slabs), float(heights[0])
    vertices = (surface.vertices - (*grid.bounds[:2], 0)) / (grid.cell, grid.cell, 1)
    _mark_crossed(vertices, surface.faces.astype(np.int64), ground.astype(np.float32), step, exposed)
    exposed &= slabs
    exposed[tuple(uncovered(surface, slabs, heights, grid, ground - step / 2).T)] = True
    return np.argwhere(exposed)
