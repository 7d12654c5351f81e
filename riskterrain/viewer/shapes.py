"""PyVista meshes for the parts of the scene, in metres from the terrain's origin."""

import math
from typing import Any

import numpy as np
import pyvista
import shapely

from riskterrain.grid import Array, Grid
from riskterrain.polygons import in_parts, polygons_by_source
from riskterrain.viewer.detail import Detail
from riskterrain.volume.lattice import Surface

MAX_SOLIDS = 60_000  # of a larger city, the bulkiest are drawn
_SHEET_NODES = 300


def local(points: Array, detail: Detail) -> Array:
    return np.asarray(points[:, :3] - (*detail.airspace.origin, 0), np.float32)


def surface_mesh(surface: Surface, detail: Detail) -> Any:
    mesh = pyvista.PolyData.from_regular_faces(local(surface.vertices, detail), surface.faces)
    return mesh.compute_normals(cell_normals=False, consistent_normals=False) if mesh.n_cells else mesh


def sheet(detail: Detail, lift: float, covered: Grid) -> Any:
    """A surface `lift` metres above the ground, with the coordinates for a picture of the grid `covered`."""
    grid, (west, south, east, north) = detail.grid, detail.airspace.grid.bounds
    counts = [min(_SHEET_NODES, count + 1) if detail.airspace.has_elevation else 2 for count in grid.shape]
    y, x = np.meshgrid(np.linspace(south, north, counts[0]), np.linspace(west, east, counts[1]), indexing="ij")
    rows, cols = grid.nearest(x, y)
    points = np.column_stack([x.ravel(), y.ravel(), detail.elevation[rows, cols].ravel() + lift])
    corner = np.arange(x.size).reshape(x.shape)[:-1, :-1].ravel()
    mesh = pyvista.PolyData.from_regular_faces(
        local(points, detail), corner[:, None] + (0, 1, counts[1] + 1, counts[1])
    )
    mesh.active_texture_coordinates = (
        (points[:, :2] - covered.bounds[:2]) / covered.cell / covered.shape[::-1]
    ).astype(np.float32)
    return mesh.compute_normals(cell_normals=False, consistent_normals=False)


def prisms(detail: Detail, chosen: Array) -> Any:
    """The walls and roofs of some of the solids, cut to the window."""
    airspace, solids = detail.airspace, detail.airspace.store.solids[chosen]
    if detail.factor > 1 and not airspace.has_elevation:  # on a city's picture, the smallest would not fill a pixel
        solids = solids[np.maximum(shapely.length(solids.shapes) / 2, solids.top) > detail.grid.cell]
    solids, window = solids[np.argsort(-shapely.area(solids.shapes))[:MAX_SOLIDS]], shapely.box(*airspace.grid.bounds)
    shapes = in_parts(lambda part: shapely.simplify(part, 0.15 * detail.grid.cell), solids.shapes)
    cut = ~shapely.covers(window, shapes)
    shapes[cut] = shapely.intersection(shapes[cut], window)
    shapes, source = polygons_by_source(shapes)
    if not len(shapes):
        return pyvista.PolyData()
    ground = airspace.elevation_at(*shapely.get_coordinates(shapely.point_on_surface(shapes)).T.copy())
    bottom = np.maximum(solids.bottom[source], ground - 30 * airspace.has_elevation)
    top = np.where(np.isfinite(solids.top[source]), solids.top[source], ground + airspace.scenario.ceiling)
    rings, owner = shapely.get_rings(shapely.orient_polygons(shapes), return_index=True)
    corners, ring = shapely.get_coordinates(rings, return_index=True)
    first = np.flatnonzero(ring[:-1] == ring[1:])
    tiles, roof = shapely.get_parts(shapely.constrained_delaunay_triangles(shapes), return_index=True)
    roofs = np.column_stack(
        [shapely.get_coordinates(tiles).reshape(-1, 4, 2)[:, 2::-1].reshape(-1, 2), top[roof].repeat(3)]
    )
    points = np.vstack([*(np.column_stack([corners, level[owner[ring]]]) for level in (bottom, top)), roofs])
    count = len(corners)
    walls = first[:, None, None] + np.array([[0, 1, count + 1], [0, count + 1, count]])
    faces = np.vstack([walls.reshape(-1, 3), 2 * count + np.arange(len(roofs)).reshape(-1, 3)])
    return pyvista.PolyData.from_regular_faces(local(points, detail), faces)


def size_of(detail: Detail) -> float:
    return max(detail.grid.shape) * detail.grid.cell


def ceiling_frame(detail: Detail, height: float) -> Any:
    edge = sheet(detail, height, detail.grid).extract_feature_edges(feature_edges=False, manifold_edges=False)
    return pyvista.PolyData(edge.points, lines=edge.lines)


def _polygon_at_zero(corners: Any) -> Any:
    return pyvista.PolyData.from_regular_faces(
        np.pad(np.array(corners, np.float32), ((0, 0), (0, 1))), [range(len(corners))]
    )


def _label(text: str, x: float, y: float, height: float) -> Any:
    from vtkmodules.vtkRenderingFreeType import vtkVectorText

    letters = vtkVectorText(text=text)
    letters.Update()
    return pyvista.wrap(letters.GetOutput()).scale(height).translate((x, y, 0))


def compass(detail: Detail) -> Any:
    """A scale bar and an arrow to true north, which lie south of the area."""
    (west, south, east, _), unit = (
        np.subtract(detail.airspace.grid.bounds, detail.airspace.origin * 2),
        size_of(detail) / 45,
    )
    most = (east - west) / 3
    length = max(
        step * 10 ** math.floor(math.log10(most))
        for step in (1, 2, 5)
        if step * 10 ** math.floor(math.log10(most)) <= most
    )
    left, low = east - length - 10 * unit, south - 2.2 * unit
    arrow = (
        _polygon_at_zero([(0, 1.3), (-0.6, -0.7), (0.6, -0.7)]).scale(unit).rotate_z(-detail.airspace.store.grid.north)
    )
    parts = [
        _polygon_at_zero([(left, low), (left + length, low), (left + length, low + unit / 4), (left, low + unit / 4)]),
        _label(
            f"{length / 1000:g} km" if length >= 1000 else f"{length:g} m",
            left + length + unit / 2,
            low - unit / 3,
            unit,
        ),
        arrow.translate((east - 2.4 * unit, low + unit / 3, 0)),
        _label("N", east - 1.5 * unit, low - unit / 3, unit),
    ]
    return pyvista.merge(parts, merge_points=False).translate((0, 0, float(detail.elevation[0].min())))


def tube(points: Array, detail: Detail, colours: Array, lines: Array) -> Any:
    """Neighbours with the same number in `lines` are joined."""
    first = np.flatnonzero(np.diff(lines) == 0)
    line = pyvista.PolyData(local(points, detail), lines=np.column_stack([np.full(len(first), 2), first, first + 1]))
    line.point_data["colour"] = colours
    return line.tube(radius=size_of(detail) / 260, n_sides=8)


def pin(place: Array, ground: float, detail: Detail) -> Any:
    """A ball on a pole."""
    top, radius = local(place[None], detail)[0], size_of(detail) / 90
    pole = pyvista.Line((*top[:2], ground - 1), top).tube(radius=radius / 5, n_sides=6)
    return pyvista.merge([pyvista.Sphere(radius=radius, center=top), pole], merge_points=False)
