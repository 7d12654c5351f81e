"""A population, divided between the buildings and the open ground."""

from typing import Any, NamedTuple

import numpy as np
import shapely

from riskterrain.exposure.layers import ExposureLayer, ExposureShape
from riskterrain.grid import Array, Grid
from riskterrain.polygons import unions_near
from riskterrain.sources.placing import misses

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


def read_population(
    found: tuple[Array, Array],
    path: object,
    grid: Grid,
    known: Any,
    water: Any,
    footprints: list[Any],
    outdoor_share: float,
) -> Population:
    """`found` has cells or polygons with a count each. Those outdoors go to its open ground, the others to buildings.

    Beyond the `known` map there are no buildings to go by, so that part keeps its even share. Nobody lives on
    the `water`, unless a zone has no land.
    """
    zones, counts = found
    peopled = (counts > 0) & (shapely.area(zones) > 0)
    all_zones = zones[peopled], counts[peopled] / shapely.area(zones[peopled])
    inside = shapely.intersection(zones, shapely.box(*grid.bounds))
    near = shapely.area(inside) > 0
    if not near.any():
        raise misses(path, grid)
    inside, counts = inside[near], counts[near] * shapely.area(inside[near]) / shapely.area(zones[near])
    built, exposed = unions_near(inside, footprints), []
    covered = shapely.union_all(shapely.buffer(inside, 0.5, quad_segs=1))
    shapely.prepare(water)
    for index in np.flatnonzero((counts > 0) & shapely.intersects(water, inside)):
        if (dry := inside[index].difference(water)).area > _LEAST_SHARE * inside[index].area:
            inside[index] = dry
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
    return Population(exposed, float(counts.sum()), covered, *all_zones)
