"""The no-fly volume as a watertight mesh that covers every forbidden voxel centre and every solid."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np
import shapely
from manifold3d import CrossSection, Manifold, Mesh64, OpType

from riskterrain.errors import RiskTerrainError
from riskterrain.grid import Array, Grid
from riskterrain.polygons import bounds_of, polygons_by_source
from riskterrain.scenario import LAYER_STEP
from riskterrain.terrain.airspace import Airspace
from riskterrain.volume.coverage import SLACK, exposed_slabs
from riskterrain.volume.lattice import Surface, iso_surface, uncovered
from riskterrain.volume.voxels import ratio_and_slabs, risk_ratio

if TYPE_CHECKING:
    import trimesh

Seen = Callable[[Array], None] | None
MESH_TILE = 1024  # cells to a side
MAX_MESH_CELLS = 3_200_000  # above this, meshes are written in tiles
_SPACINGS = (8.0, 6.0, 4.0)  # m between the nodes of the lattices that are tried for the risk surface
_BUDGET_SPACINGS = (6.0, 12.0, 24.0, 48.0, 96.0)  # and those that are tried to meet a budget of triangles
_SWELLING = 1.07
_TRIANGLES_PER_KM2 = 140_000
_GAP = 0.05  # m by which solids grow, so that none touch in just an edge


@dataclass(frozen=True)
class MeshOptions:
    """`parts` is all, risk or solids. A `spacing` in metres forces a lattice, and simplifies all.

    With `whole_cells` the mesh covers every point of a forbidden voxel, and not just its centre. Without `zones`,
    closed zones are left out of the solids.
    """

    parts: str = "all"
    margin: float = 0.0
    rim: bool = False
    whole_cells: bool = False
    spacing: float | None = None
    max_triangles: int | None = None
    zones: bool = True

    @property
    def tolerance(self) -> float:
        """The metres by which simplifying may move the surface."""
        return self.spacing / 15 if self.spacing else 0.3


def on_ground(surface: Surface, ground: Array, grid: Grid) -> Surface:
    """Heights above the ground turned into elevations."""
    if not ground.any():
        return surface
    from scipy.ndimage import map_coordinates

    x, y, z = surface.vertices.T
    under = map_coordinates(ground, [(y - grid.y[0]) / grid.cell, (x - grid.x[0]) / grid.cell], order=1, mode="nearest")
    return Surface(np.column_stack([x, y, z + under]), surface.faces)


def _on_slopes(flat: Surface, draped: Surface, ground: Array, grid: Grid, spacing: float, ceiling: float) -> Surface:
    """The floor sunk to the lowest ground that its triangles span, and a lid at the ceiling raised to the highest.

    Both are flat between the nodes of the lattice, so they would bridge a gully and cut through a ridge.
    """
    from scipy.ndimage import maximum_filter, minimum_filter

    (x, y, z), vertices = flat.vertices.T, draped.vertices.copy()
    size = 2 * max(1, round(spacing / grid.cell)) + 3
    for chosen, extreme in ((z < 0, minimum_filter), (z > ceiling, maximum_filter)):
        vertices[chosen, 2] = z[chosen] + extreme(ground, size, mode="nearest")[grid.nearest(x[chosen], y[chosen])]
    return Surface(vertices, flat.faces)


def surface_of(solid: Manifold, origin: Any = (0, 0, 0)) -> Surface:
    mesh = solid.to_mesh64()
    return Surface(np.asarray(mesh.vert_properties)[:, :3] + origin, np.array(mesh.tri_verts, np.int64))


def union(solids: list[Manifold]) -> Manifold:
    """The union, computed now. manifold3d would put it off, and then unite all unions as one in a slow order."""
    united = Manifold.batch_boolean(solids, OpType.Add)
    united.num_tri()
    return united


def _built_up(solids: list[Manifold]) -> Manifold:
    """The union of many solids. Neighbours are united first, so that few unions are large."""
    for side in (100, 400, 1600):
        squares: dict[tuple[float, ...], list[Manifold]] = {}
        for solid in solids:
            squares.setdefault(tuple(edge // side for edge in solid.bounding_box()[:2]), []).append(solid)
        solids = [union(group) for group in squares.values()]
    return union(solids)


def _contoured(ratio: Array, ground: Array, airspace: Airspace, options: MeshOptions) -> tuple[Manifold, float]:
    """The surface on the first lattice that adds little to the voxels' volume, or else on the last; and its spacing."""
    grid, heights = airspace.grid, airspace.cube.heights
    voxels = sum(np.count_nonzero(layer >= 1) for layer in ratio) * LAYER_STEP * grid.cell**2

    def solid_of(surface: Surface) -> Manifold:
        return Manifold(Mesh64(surface.vertices - (*airspace.origin, 0), surface.faces.astype(np.uint64)))

    for spacing in (options.spacing,) if options.spacing else _SPACINGS:
        flat = iso_surface(ratio, heights, grid, spacing, options.tolerance)
        solid = solid_of(draped := on_ground(flat, ground, grid))
        if solid.volume() <= _SWELLING * voxels:
            break
    if ground.any():
        solid = solid_of(_on_slopes(flat, draped, ground, grid, spacing, heights[-1] + options.tolerance * 0.999))
    return solid, spacing


def _patches(centres: Array, corners: Array, side: float) -> list[Manifold]:
    """For each cube of this side, the hull of a shape with these corners at each centre in it."""
    group = np.unique(centres // side, axis=0, return_inverse=True)[1]
    order = np.argsort(group, kind="stable")
    clusters = np.split(centres[order], np.flatnonzero(np.diff(group[order])) + 1)
    return [Manifold.hull_points((points[:, None] + corners).reshape(-1, 3)) for points in clusters]


def _simplified(ratio: Array, airspace: Airspace, options: MeshOptions) -> tuple[Manifold, float]:
    """The risk surface and its spacing. Simplifying is slow, so only one with too many triangles is simplified.

    Simplifying cuts into a volume, so the surface starts further out, and is checked and patched afterwards.
    """
    solid, spacing = _contoured(ratio, airspace.elevation(), airspace, options)
    if options.spacing or solid.num_tri() > _TRIANGLES_PER_KM2 * airspace.grid.area_km2:
        solid = solid.simplify(options.tolerance)
    return solid, spacing


def _patched(solid: Manifold, voxels: Array, corners: Array, spacing: float, airspace: Airspace) -> Manifold:
    """The solid with a shape of these corners added at each voxel that it misses."""
    if not len(voxels):
        return solid
    grid, (layers, rows, cols) = airspace.grid, voxels.T
    missed = np.column_stack(
        [grid.x[cols], grid.y[rows], airspace.cube.heights[layers] + airspace.elevation()[rows, cols]]
    )
    return union([solid, *_patches(missed - (*airspace.origin, 0), corners, 2 * spacing)])


def risk_solid(ratio: Array, airspace: Airspace, options: MeshOptions) -> Manifold:
    """A solid that holds the centre of each forbidden voxel."""
    if ratio.max() < 1:
        return Manifold()
    solid, spacing = _simplified(ratio, airspace, options)
    surface, corners = surface_of(solid, (*airspace.origin, 0)), [[1, 1, 1], [1, -1, -1], [-1, 1, -1], [-1, -1, 1]]
    missed = uncovered(surface, ratio, airspace.cube.heights, airspace.grid, airspace.elevation())
    return _patched(solid, missed, 0.6 * np.array(corners), spacing, airspace)


def _whole_cells(airspace: Airspace, options: MeshOptions, seen: Seen, held: Array) -> Manifold:
    """A solid that holds all of each forbidden slab. `held` gets the elevation up to which it holds each cell."""
    grid, (ratio, slabs) = airspace.grid, ratio_and_slabs(airspace, margin=options.margin, rim=options.rim, seen=seen)
    if ratio.max() < 1:
        return Manifold()
    slabs = np.packbits(slabs, axis=-1)  # a run takes the most memory while it holds the ratio and makes the surface
    solid, spacing = _simplified(ratio, airspace, options)
    del ratio
    slabs = np.unpackbits(slabs, axis=-1, count=grid.cols).view(bool)
    surface, across = surface_of(solid, (*airspace.origin, 0)), (-grid.cell / 2 - _GAP, grid.cell / 2 + _GAP)
    missed, held[:] = exposed_slabs(surface, slabs, airspace.cube.heights, grid, airspace.elevation())
    return _patched(
        solid, missed, np.array(list(product(across, across, (-LAYER_STEP - SLACK, SLACK)))), spacing, airspace
    )


def _least_under(values: Array, grid: Grid, shapes: Array, margin: float) -> Array:
    """The lowest value of a map in the box around each shape."""
    west, south, east, north = (bounds_of(shapes) + margin * np.array([-1, -1, 1, 1])).T
    boxes = np.column_stack([*grid.nearest(west, south), *grid.nearest(east, north)]).tolist()
    return np.array([values[row : last_row + 1, col : last_col + 1].min() for row, col, last_row, last_col in boxes])


def prisms(airspace: Airspace, options: MeshOptions, held: Array) -> list[Manifold]:
    """The solids at the window, cut to it. Those that end under the elevations `held` would add nothing."""
    grid, window = airspace.grid, shapely.box(*airspace.grid.bounds).buffer(_GAP, join_style="mitre")
    solids = airspace.solids[np.sort(airspace.solids.tree.query(window, "dwithin", 2 * options.margin))]
    solids = solids if options.zones else solids[solids.kind != "zone"]
    growth = options.margin + _GAP
    solids = solids[solids.top + growth > _least_under(held, grid, solids.shapes, 2 * growth)].grown(growth)
    # Simplifying moves an outline by its tolerance at most, so the outline grows by as much first.
    slack = options.tolerance if options.spacing else 0.0
    shapes = shapely.simplify(solids.grown(slack).shapes, slack) if slack else shapely.simplify(solids.shapes, _GAP / 2)
    cut = ~shapely.covers(window, shapes)
    shapes[cut] = shapely.intersection(shapes[cut], window)
    (polygons, source), ground = polygons_by_source(shapes), airspace.elevation()
    bottoms = np.maximum(solids.bottom[source], _least_under(ground, grid, polygons, grid.cell) - 0.2)
    sky = np.maximum(float(ground.max()), bottoms) + airspace.scenario.ceiling
    tops = np.where(np.isfinite(solids.top[source]), solids.top[source], sky)
    rings, owners = shapely.get_rings(shapely.orient_polygons(polygons), return_index=True)
    points, outlines = shapely.get_coordinates(rings) - airspace.origin, [list[Array]() for _ in polygons]
    for owner, ring in zip(owners, np.split(points, np.cumsum(shapely.get_num_coordinates(rings))), strict=False):
        outlines[owner].append(ring[:-1])
    return [
        CrossSection(outline).extrude(top - bottom).translate((0, 0, bottom))
        for outline, bottom, top in zip(outlines, bottoms.tolist(), tops.tolist(), strict=True)
        if top > bottom
    ]


def separated(surface: Surface) -> Surface:
    """Vertices that float32 holds exactly and that all differ, so the mesh stays watertight when a reader merges."""
    unit = 2.0 ** max(-10, np.ceil(np.log2(np.abs(surface.vertices).max(initial=1) + 1)) - 23)
    points = np.rint(surface.vertices / unit).astype(np.int64)
    for turn in range(1000):
        order = np.lexsort(points.T)
        twins = order[1:][(np.diff(points[order], axis=0) == 0).all(axis=1)]
        if not len(twins):
            break
        points[twins] += np.random.default_rng(turn).integers(-1, 2, (len(twins), 3))
    return Surface(points * unit, surface.faces)


def _solid(airspace: Airspace, options: MeshOptions, seen: Seen = None) -> Manifold:
    def risk(tile: Airspace) -> Manifold:
        if options.whole_cells:
            return _whole_cells(tile, options, seen, held[tile.grid.within(airspace.grid)])
        return risk_solid(risk_ratio(tile, margin=options.margin, rim=options.rim), tile, options)

    held, longest = np.full(airspace.grid.shape, -np.inf, np.float32), max(airspace.grid.shape)
    tiles = airspace.tiles(math.ceil(longest / math.ceil(longest / MESH_TILE))) if seen is None else [airspace]
    parts = [risk(tile) for tile in tiles if options.parts != "solids"]
    return union(parts + ([_built_up(prisms(airspace, options, held))] if options.parts != "risk" else []))


def height_datum(airspace: Airspace) -> str:
    return "above sea level, as in the DEM" if airspace.has_elevation else "above ground, which is taken as flat"


def no_fly_mesh(airspace: Airspace, options: MeshOptions, seen: Seen = None) -> trimesh.Trimesh:
    """In metres east, north and up from the terrain's origin.

    For `whole_cells` of a whole district, `seen` is shown its `risk_ratio`.
    """
    import trimesh

    if airspace.grid.size > MAX_MESH_CELLS:
        raise RiskTerrainError(
            f"{airspace.grid.area_km2:.0f} km2 is too large for one mesh. "
            "Choose a part with bbox, or export it in tiles."
        )
    solid = _solid(airspace, options, seen)
    for spacing in _BUDGET_SPACINGS:
        if solid.num_tri() > (options.max_triangles or np.inf):
            solid = _solid(airspace, replace(options, spacing=spacing))
    if solid.num_tri() > (options.max_triangles or np.inf):
        raise RiskTerrainError(
            f"The coarsest safe mesh has {solid.num_tri():,} triangles. Raise --max-triangles or pass a --bbox."
        )
    facts = airspace.facts() | {"height_datum": height_datum(airspace), "margin_m": options.margin, "rim": options.rim}
    return trimesh.Trimesh(*separated(surface_of(solid)), process=False, metadata=facts)
