"""Finding the forbidden slabs of cells that a surface does not hold whole."""

import numpy as np

from riskterrain.compiling import compiled
from riskterrain.grid import Array, Grid
from riskterrain.parallel import cores, each
from riskterrain.volume.lattice import Surface, layers_inside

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
def _span(corners: Array, count: int, axis: int, more: float) -> tuple[float, float]:
    low = high = corners[0, axis]
    for index in range(1, count):
        low, high = min(low, corners[index, axis]), max(high, corners[index, axis])
    return low - more, high + more


@compiled
def _mark_crossed(vertices: Array, faces: Array, ground: Array, step: float, out: Array) -> None:
    """Set each slab of a cell that a triangle passes through. Vertices count cells from the grid's corner."""
    triangle, strip, half, piece = np.empty((3, 3)), np.empty((16, 3)), np.empty((16, 3)), np.empty((16, 3))
    for face in range(len(faces)):
        for corner in range(9):
            triangle[corner // 3, corner % 3] = vertices[faces[face, corner // 3], corner % 3]
        south, north = _span(triangle, 3, 1, _BESIDE)
        for j in range(max(0, int(south)), min(out.shape[1], int(north) + 1)):
            count = _clip(half, _clip(triangle, 3, 1, j - _BESIDE, 1.0, half), 1, j + 1 + _BESIDE, -1.0, strip)
            if not count:
                continue
            west, east = _span(strip, count, 0, _BESIDE)
            for i in range(max(0, int(west)), min(out.shape[2], int(east) + 1)):
                left = _clip(half, _clip(strip, count, 0, i - _BESIDE, 1.0, half), 0, i + 1 + _BESIDE, -1.0, piece)
                if left:
                    bottom, top = _span(piece, left, 2, SLACK)
                    low, high = (
                        int(np.floor((bottom - ground[j, i]) / step)),
                        int(np.floor((top - ground[j, i]) / step)),
                    )
                    for slab in range(max(0, low), min(len(out), high + 1)):
                        out[slab, j, i] = True


def exposed_slabs(surface: Surface, slabs: Array, heights: Array, grid: Grid, ground: Array) -> tuple[Array, Array]:
    """The (slab, row, column) of each that is set and has a point outside the surface; and for each cell, the
    elevation up to which the surface holds all of it.

    A slab is inside if one of its points is, and no triangle passes through it.
    """
    crossed, step = np.zeros_like(slabs), float(heights[0])
    vertices = (surface.vertices - (*grid.bounds[:2], 0)) / (grid.cell, grid.cell, 1)
    parts, under = np.array_split(surface.faces.astype(np.int64), cores()), ground.astype(np.float32)
    each(lambda faces: _mark_crossed(vertices, faces, under, step, crossed), parts, cores())
    found, held, count = [], np.ones(grid.shape, bool), np.zeros(grid.shape, np.uint16)
    for layer, inside in enumerate(layers_inside(surface, heights, grid, ground - step / 2)):
        inside &= ~crossed[layer]
        found.append(np.flatnonzero(slabs[layer] & ~inside) + layer * grid.size)
        count += np.logical_and(held, inside, out=held)
    exposed = np.column_stack(np.unravel_index(np.concatenate(found), slabs.shape))
    return exposed, np.where(count, ground + step * count, -np.inf)
