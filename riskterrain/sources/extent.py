"""The ground that a map really covers."""

from typing import Any

import numpy as np
import shapely

from riskterrain.errors import RiskTerrainError
from riskterrain.grid import WGS84, Array, Box, transformer
from riskterrain.sources.features import Feature
from riskterrain.sources.tags import is_building

_HULL_MARGIN = 50.0  # m beyond the outermost street or building that still count as mapped
_BAY = 600.0  # m; a wider gap in the outline of the map is taken as a lack of data
_STRAYS = 0.002  # the share of shapes that may lie beyond each side of the box
_CLUSTER_STEP = 0.01  # degrees; features in cells that are not neighbours belong to different clusters
_FEW = 20


def core_shapes(features: list[Feature]) -> Array:
    """The streets and buildings, without small far-off groups that came along as members of a relation."""
    from scipy.sparse.csgraph import connected_components
    from scipy.spatial import KDTree

    found = np.array([f.shape for f in features if "highway" in f.tags or is_building(f.tags)], object)
    shapes: Array = found[shapely.get_dimensions(found) > 0]  # the crossings of a long street come along with it
    if len(shapes) < _FEW:
        return shapes
    centres = shapely.get_coordinates(shapely.centroid(shapes))
    cells, member = np.unique(np.floor(centres / _CLUSTER_STEP) @ (1, 1j), return_inverse=True)
    tree = KDTree(np.column_stack([cells.real, cells.imag]))
    cluster = connected_components(tree.sparse_distance_matrix(tree, 1.5, output_type="coo_matrix"))[1][member]
    sizes = np.bincount(cluster)
    kept: Array = shapes[sizes[cluster] >= 0.02 * sizes.max()]
    return kept


def covered_box(shapes: Array) -> Box:
    """The box that an extract without bounds was cut to.

    Extracts keep whole ways, which stick out of their box. So this is the smallest box that touches all.
    """
    bounds = shapely.bounds(shapes)
    whole = Box(*bounds[:, :2].min(axis=0).tolist(), *bounds[:, 2:].max(axis=0).tolist())
    if whole.east - whole.west > 180:
        raise RiskTerrainError("The map crosses the antimeridian. Generate each side on its own, with --bbox.")
    ordered, strays = np.sort(bounds, axis=0), min(20, int(_STRAYS * len(shapes)))
    inner = Box(*ordered[strays, 2:].tolist(), *ordered[-1 - strays, :2].tolist())
    if len(shapes) < _FEW or inner.east - inner.west < 5e-4 or inner.north - inner.south < 5e-4:
        return whole.grown(20)
    return inner


def hull(points: Array, bay: float) -> Any:
    """The outline of points in metres, which follows the gaps that are wider than the `bay`."""
    cloud = shapely.multipoints(points[np.unique(points // 25 @ (1, 1j), return_index=True)[1]])
    return shapely.concave_hull(cloud, min(1.0, bay / max(1.0, float(np.hypot(*np.ptp(points, axis=0))))))


def mapped_ground(shapes: Array, crs: str) -> Any:
    """The outline of the streets and buildings, for a map that was cut along a border or a coast."""
    points = shapely.get_coordinates(shapely.segmentize(shapes, 0.001))
    points = np.column_stack(transformer(WGS84, crs).transform(*points.T))
    return hull(points, _BAY if len(shapes) >= _FEW else np.inf).buffer(_HULL_MARGIN, quad_segs=2)


def outline(box: Box) -> Any:
    """The box as a polygon with enough vertices to be reprojected."""
    return shapely.segmentize(shapely.box(*box), 0.005)
