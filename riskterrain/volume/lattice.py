"""The iso-surface of risk / limit, drawn on a lattice that is coarser than the voxels and raised to cover them.

The logarithm of the ratio is smooth nearly everywhere, so few nodes describe it. Where interpolating between
them would leave a forbidden voxel out, the nodes around it are raised.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from riskterrain.compiling import compiled
from riskterrain.grid import Array, Grid
from riskterrain.terrain.risk_fields import FORBIDDEN

_RANGE = float(np.log(FORBIDDEN))
_SKIN = 0.02  # m over which the surface closes at the edge of the window


class Surface(NamedTuple):
    vertices: Array
    faces: Array


def _nodes(count: int, first: int, step: int) -> Array:
    """Every `step`th index of the whole terrain's, and both ends."""
    return np.unique(np.concatenate([[0], np.arange(-first % step, count, step), [count - 1]]))


def _levels(heights: Array, spacing: float) -> Array:
    """Layers get sparser with height, as the footprint of a crash gets wider."""
    nodes = [0]
    while nodes[-1] < len(heights) - 1:
        height = heights[nodes[-1]]
        above = np.searchsorted(heights, height + spacing * min(2.0, 1 + height / 30) - 1e-6)
        nodes.append(min(int(above), len(heights) - 1))
    return np.array(nodes)


def _shares(nodes: Array, count: int) -> tuple[Array, Array]:
    """For each index, the node under it and how far it is towards the next."""
    place = np.interp(np.arange(count), nodes, np.arange(len(nodes)))
    return place.astype(np.int64), (place % 1).astype(np.float32)


@compiled
def _cover(ratio: Array, nodes: Array, zs: Array, dz: Array, ys: Array, dy: Array, xs: Array, dx: Array) -> Array:
    """The least raise of each node, such that every forbidden voxel interpolates to 0 or more."""
    raised, line = np.zeros_like(nodes), np.empty(nodes.shape[2], np.float32)
    for k in range(ratio.shape[0]):
        for j in range(ratio.shape[1]):
            z, y, u, v = zs[k], ys[j], dz[k], dy[j]
            a, b, c, d, values = nodes[z, y], nodes[z, y + 1], nodes[z + 1, y], nodes[z + 1, y + 1], ratio[k, j]
            for x in range(len(line)):
                low = a[x] + v * (b[x] - a[x])
                line[x] = low + u * (c[x] + v * (d[x] - c[x]) - low)
            for i in range(len(values)):
                if values[i] < 1:
                    continue
                x, w = xs[i], dx[i]
                lack = -(line[np.uint64(x)] + w * (line[np.uint64(x + 1)] - line[np.uint64(x)]))
                if lack > 0:
                    lack /= (u * u + (1 - u) ** 2) * (v * v + (1 - v) ** 2) * (w * w + (1 - w) ** 2)
                    for corner in range(8):
                        up, north, east = corner >> 2, corner >> 1 & 1, corner & 1
                        share = lack * (u if up else 1 - u) * (v if north else 1 - v) * (w if east else 1 - w)
                        raised[z + up, y + north, x + east] = max(raised[z + up, y + north, x + east], share)
    return raised


def _moved_out(nodes: Array, axes: list[Array], offset: float) -> Array:
    """Each node with the value that the field has `offset` metres further in."""
    steep = np.zeros_like(nodes)
    for axis, places in enumerate(axes):
        values, rise = np.moveaxis(nodes, axis, 0), np.zeros_like(np.moveaxis(nodes, axis, 0))
        slope = np.diff(values, axis=0) / np.diff(places).astype(np.float32)[:, None, None]
        np.maximum(rise[:-1], slope, out=rise[:-1])
        np.maximum(rise[1:], -slope, out=rise[1:])
        steep += np.moveaxis(rise, 0, axis) ** 2
    return np.asarray(nodes + np.float32(offset) * np.sqrt(steep))


def _contour(nodes: Array) -> Surface:
    """Flying edges at 0, with vertices as (x, y, z) in node indices."""
    from vtkmodules.util.numpy_support import numpy_to_vtk, vtk_to_numpy
    from vtkmodules.vtkCommonDataModel import vtkImageData
    from vtkmodules.vtkFiltersCore import vtkFlyingEdges3D

    image, edges = vtkImageData(), vtkFlyingEdges3D()
    image.SetDimensions(*nodes.shape[::-1])
    image.GetPointData().SetScalars(numpy_to_vtk(nodes.ravel()))
    edges.SetInputData(image)
    edges.SetValue(0, 0.0)
    edges.ComputeNormalsOff()
    edges.ComputeScalarsOff()
    edges.Update()
    found = edges.GetOutput()
    faces = vtk_to_numpy(found.GetPolys().GetConnectivityArray()).reshape(-1, 3)
    return Surface(vtk_to_numpy(found.GetPoints().GetData()).astype(float), faces.copy())


def iso_surface(ratio: Array, heights: Array, grid: Grid, spacing: float, offset: float) -> Surface:
    """The closed surface around the voxels from 1 up, moved `offset` metres out. Heights are above the ground."""
    if ratio.max() < 1:
        return Surface(np.empty((0, 3)), np.empty((0, 3), np.int64))
    step = max(1, round(spacing / grid.cell))
    picks = [_levels(heights, min(spacing, 16)), _nodes(grid.rows, grid.row, step), _nodes(grid.cols, grid.col, step)]
    axes = [places[pick] for places, pick in zip((heights, grid.y, grid.x), picks, strict=True)]
    nodes = np.pad(np.log(np.clip(ratio[np.ix_(*picks)], 1 / FORBIDDEN, FORBIDDEN)), (0, 1), "edge")
    shares = [part for pick, count in zip(picks, ratio.shape, strict=True) for part in _shares(pick, count)]
    nodes = _moved_out((nodes + _cover(ratio, nodes, *shares))[:-1, :-1, :-1], axes, offset) + np.float32(1e-3)
    nodes = np.pad(np.pad(nodes, 1, "edge"), 1, constant_values=-_RANGE)
    vertices, faces = _contour(nodes)
    west, south, east, north = grid.bounds
    ends = [(0.0, heights[-1]), (south, north), (west, east)]
    for column, places, (low, high) in zip((2, 1, 0), axes, ends, strict=True):
        places = np.concatenate([[low - offset - _SKIN, low - offset], places, [high + offset, high + offset + _SKIN]])
        vertices[:, column] = np.interp(vertices[:, column], np.arange(len(places)), places)
    return Surface(vertices, faces)


@compiled
def _windings(vertices: Array, faces: Array, ground: Array, step: float, out: Array) -> None:
    """Add, at the first layer above each crossing of a column, +1 for a way in and -1 for a way out."""
    for face in faces:
        a, b, c = vertices[face[0]], vertices[face[1]], vertices[face[2]]
        area = (b[0] - a[0]) * (c[1] - a[1]) - (c[0] - a[0]) * (b[1] - a[1])
        if area == 0:
            continue
        for j in range(max(0, int(np.ceil(min(a[1], b[1], c[1])))), min(out.shape[1], int(max(a[1], b[1], c[1]) + 1))):
            west = max(0, int(np.ceil(min(a[0], b[0], c[0]))))
            for i in range(west, min(out.shape[2], int(max(a[0], b[0], c[0]) + 1))):
                u = ((b[0] - i) * (c[1] - j) - (c[0] - i) * (b[1] - j)) / area
                v = ((c[0] - i) * (a[1] - j) - (a[0] - i) * (c[1] - j)) / area
                w = ((a[0] - i) * (b[1] - j) - (b[0] - i) * (a[1] - j)) / area
                if u >= 0 and v >= 0 and w >= 0:
                    height = u * a[2] + v * b[2] + w * c[2] - ground[j, i]
                    # A voxel that is less than 2 cm inside counts as outside.
                    layer = max(0, int((height - (0.02 if area > 0 else -0.02)) / step))
                    if layer < out.shape[0]:
                        out[layer, j, i] += -1 if area > 0 else 1


def layers_inside(surface: Surface, heights: Array, grid: Grid, ground: Array) -> Iterator[Array]:
    """For each layer, the cells whose voxel centre is inside the surface."""
    # The odd shift keeps a column from running exactly along an edge.
    corner = np.array([grid.x[0] + 3.1e-6, grid.y[0] + 1.7e-6, 0])
    vertices = (surface.vertices - corner) / (grid.cell, grid.cell, 1)
    windings, inside = np.zeros((len(heights), *grid.shape), np.int8), np.zeros(grid.shape, np.int8)
    _windings(vertices, surface.faces.astype(np.int64), ground.astype(np.float32), float(heights[0]), windings)
    for layer in windings:
        inside += layer
        yield inside > 0


def uncovered(surface: Surface, ratio: Array, heights: Array, grid: Grid, ground: Array) -> Array:
    """The (layer, row, column) of each forbidden voxel centre that is not inside the surface."""
    layers = enumerate(layers_inside(surface, heights, grid, ground))
    found = [np.flatnonzero((ratio[layer] >= 1) & ~inside) + layer * grid.size for layer, inside in layers]
    return np.column_stack(np.unravel_index(np.concatenate(found), ratio.shape))
