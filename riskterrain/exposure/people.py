"""The user's own people: a population, and crowds at events."""

import math
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import shapely

from riskterrain.errors import RiskTerrainError
from riskterrain.exposure.layers import ExposureLayer, ExposureShape
from riskterrain.grid import Array, Grid, reproject
from riskterrain.polygons import unions_near
from riskterrain.scenario import Hours
from riskterrain.sources.rasters import is_tiff, read_raster
from riskterrain.sources.vectors import misses, read_vectors

MAX_POPULATION_CELLS = 2_000_000
MAX_CROWD_TIMES = 24
MAX_CROWD_DENSITY = 10.0  # people per m2
OUTDOORS = ExposureLayer("population, outdoors", "pedestrians", adds=True)
INDOORS = ExposureLayer("population, indoors", "indoors", adds=True)
_LEAST_SHARE = 0.02  # people are not squeezed into a smaller part of their zone than this


class Population(NamedTuple):
    """Its exposure shapes, the people in them, the ground for which the file has a number, and its zones."""

    exposed: list[ExposureShape]
    people: float
    covered: Any
    zones: Array
    densities: Array


def _raster_zones(path: Path, grid: Grid) -> tuple[Array, Array]:
    values, transform, crs = read_raster(path, grid, MAX_POPULATION_CELLS)
    rows, cols = np.nonzero(values >= 0)
    corners = [np.column_stack(transform @ (cols + x, rows + y)) for x, y in ((0, 0), (1, 0), (1, 1), (0, 1))]
    return reproject(shapely.polygons(np.stack(corners, 1)), crs, grid.crs), values[rows, cols].astype(float)


def _vector_zones(path: Path, grid: Grid) -> tuple[Array, Array]:
    vectors = read_vectors(path, grid)
    name = vectors.required("population", "pop", "people", "residents", "inhabitants", "count")
    near = np.flatnonzero(~shapely.is_empty(vectors.shapes))
    counts: Array = np.array([vectors.number(index, name) for index in near.tolist()], np.float64)
    return vectors.shapes[near][counts >= 0], counts[counts >= 0]


def read_population(
    path: Path, grid: Grid, known: Any, footprints: list[Any], outdoor_share: float, beyond: float = 0.0
) -> Population:
    """Each cell or polygon holds a count. Those outdoors go to its open ground, the others to its buildings.

    Beyond the `known` map there are no buildings to go by, so that part keeps its even share. The zones are
    read for `beyond` metres around the grid as well.
    """
    wider = grid.grown(math.ceil(beyond / grid.cell))
    zones, counts = _raster_zones(path, wider) if is_tiff(path) else _vector_zones(path, wider)
    peopled = (counts > 0) & (shapely.area(zones) > 0)
    all_zones = zones[peopled], counts[peopled] / shapely.area(zones[peopled])
    inside = shapely.intersection(zones, shapely.box(*grid.bounds))
    near = shapely.area(inside) > 0
    if not near.any():
        raise misses(path, grid)
    inside, counts = inside[near], counts[near] * shapely.area(inside[near]) / shapely.area(zones[near])
    built, exposed = unions_near(inside, footprints), []
    mapped, unmapped = shapely.intersection(inside, known), shapely.difference(inside, known)
    for index in np.flatnonzero(counts):
        zone, cover, density = (
            mapped[index],
            built.get(int(index), shapely.Polygon()),
            counts[index] / inside[index].area,
        )
        for layer, share, part in (
            (OUTDOORS, outdoor_share, zone.difference(cover)),
            (INDOORS, 1 - outdoor_share, zone.intersection(cover)),
        ):
            part = part if part.area > _LEAST_SHARE * zone.area else zone
            exposed.append(ExposureShape(part, layer, share * density * zone.area / (part.area or 1)))
            exposed.append(ExposureShape(unmapped[index], layer, share * density))
    covered = shapely.union_all(shapely.buffer(inside, 0.5, quad_segs=1))
    return Population(exposed, float(counts.sum()), covered, *all_zones)


def read_crowds(path: Path, grid: Grid) -> list[ExposureShape]:
    """Polygons with a `density` per m2 or a number of `people`, and optionally their `hours`."""
    vectors, exposed = read_vectors(path, grid), []
    vectors.required("density", "people")
    for index, (shape, row) in enumerate(zip(vectors.shapes, vectors.properties, strict=True)):
        if not shape.area:
            continue
        density, people = vectors.number(index, "density"), vectors.number(index, "people")
        if density is None and people is None:
            raise vectors.error(index, "it has neither density nor people")
        density = max(density or 0, (people or 0) / shape.area)
        if density > MAX_CROWD_DENSITY:
            raise vectors.error(index, f"{density:.0f} people per m2 do not fit; the density is per m2, not per km2")
        given = next((row[key] for key in ("hours", "hour") if row.get(key) not in (None, "")), "all")
        try:
            start, end = Hours.parse(given)
        except RiskTerrainError:
            raise vectors.error(index, f"hours = {given!r:.40} should be like 18-23, 17:30-19 or all") from None
        hours = str(Hours.spanning(start, end if end > start else start + 1))  # a lone hour lasts for one
        exposed.append(
            ExposureShape(shape, ExposureLayer(f"crowd, {hours}", "pedestrians", adds=True, hours=hours), density)
        )
    if len({each.layer for each in exposed}) > MAX_CROWD_TIMES:
        raise RiskTerrainError(f"{path} has over {MAX_CROWD_TIMES} different hours. Round them, or split the file.")
    return exposed
