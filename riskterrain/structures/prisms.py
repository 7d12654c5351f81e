"""From the faces of a 3D model to prisms that cover them."""

import math
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import shapely

from riskterrain.errors import RiskTerrainError
from riskterrain.grid import Array, Grid
from riskterrain.polygons import valid_area
from riskterrain.sources.placing import in_degrees, misses, on_grid
from riskterrain.structures.solids import Solid

_THIN = 0.25  # half the width that is given to a wall, a wire or a point, which have none from above


def prisms(faces: Sequence[Array], tops: Iterable[float]) -> Iterator[tuple[Any, float]]:
    """Shapes and tops that cover faces seen from above, in steps of a metre, from the highest down."""
    levels: dict[int, list[Any]] = {}
    for face, top in zip(faces, tops, strict=True):
        area = valid_area(shapely.Polygon(face[:, :2])) if len(face) > 2 else shapely.Polygon()
        shape = area if area.area > 1e-6 else shapely.MultiPoint(face[:, :2]).convex_hull
        levels.setdefault(math.ceil(top - 1e-6), []).append(shape)
    above = shapely.Polygon()
    for level, shapes in sorted(levels.items(), reverse=True):
        shape = shapely.union_all([each for each in shapes if each.area > 1e-6])
        above = above.union(shape)
        covered = above.buffer(0.05, quad_segs=1)
        thin = [each for each in shapes if each.area <= 1e-6 and not covered.covers(each)]
        shape = shapely.union_all([shape, *shapely.buffer(thin, _THIN, cap_style="square", quad_segs=1)])
        if not shape.is_empty:
            yield shape, float(level)


def in_grid(solids: list[Solid], crs: str, path: Path, grid: Grid) -> list[Solid]:
    if not solids:
        raise RiskTerrainError(f"{path} has nothing that rises above the ground. Check its heights.")
    shapes = on_grid(in_degrees([solid.shape for solid in solids], crs, path), grid)
    if not shapely.intersects(shapely.box(*grid.bounds), shapes).any():
        raise misses(path, grid)
    return [solid._replace(shape=shape) for solid, shape in zip(solids, shapes, strict=True)]
