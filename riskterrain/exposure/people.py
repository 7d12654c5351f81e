"""A population, divided between the buildings and the open ground."""

from typing import Any, NamedTuple

import numpy as np
import shapely

from riskterrain.exposure.layers import ExposureLayer, ExposureShape
from riskterrain.grid import Array, Grid
from riskterrain.polygons import unions_near
from riskterrain.sources.area import Area
from riskterrain.sources.placing import misses

OUTDOORS = ExposureLayer("population, outdoors", "pedestrians", adds=True)
INDOORS = ExposureLayer("population, indoors", "indoors", adds=True)
RESIDENTS = INDOORS.name, OUTDOORS.name
_LEAST_SHARE = 0.02  # people are not squeezed into a smaller part of their zone than this


class Population(NamedTuple):
    """Its exposure shapes, the people in them, the ground for which the file has a number, and its zones."""

    exposed: list[ExposureShape]
    people: float
    covered: Any
    zones: Array
    densities: Array


def _divided(
    zones: Array, densities: Array, known: Any, water: Any, footprints: list[Any], outdoor_share: float
) -> list[list[ExposureShape]]:
    """For each zone: those outdoors and those indoors, each on mapped ground and beyond it."""
    zones, counts, built, found = zones.copy(), densities * shapely.area(zones), unions_near(zones, footprints), []
    for index in np.flatnonzero(shapely.intersects(water, zones)).tolist():
        if (dry := zones[index].difference(water)).area > _LEAST_SHARE * zones[index].area:
            zones[index] = dry
    mapped, unmapped = shapely.intersection(zones, known), shapely.difference(zones, known)
    for index, zone in enumerate(mapped):
        cover, density, own = built.get(index, shapely.Polygon()), counts[index] / zones[index].area, []
        for layer, share, part in (
            (OUTDOORS, outdoor_share, zone.difference(cover)),
            (INDOORS, 1 - outdoor_share, zone.intersection(cover)),
        ):
            part = part if part.area > _LEAST_SHARE * zone.area else zone
            own.append(ExposureShape(part, layer, share * density * zone.area / (part.area or 1)))
            own.append(ExposureShape(unmapped[index], layer, share * density))
        found.append(own)
    return found


def read_population(
    found: tuple[Array, Array], path: object, grid: Grid, area: Area, footprints: list[Any], outdoor_share: float
) -> Population:
    """`found` has cells or polygons with a count each. Those outdoors go to its open ground, the others to buildings.

    Beyond the mapped ground there are no buildings to go by, so that part keeps its even share. Nobody lives on
    water, unless a zone has no land. A zone that the grid cuts has the higher of two densities: that of its part, and
    that of all of it for which the map was read.
    """
    zones, counts = found
    peopled = (counts > 0) & (shapely.area(zones) > 0)
    all_zones = zones[peopled], counts[peopled] / shapely.area(zones[peopled])
    inside = shapely.intersection(zones, window := shapely.box(*grid.bounds))
    if not (near := shapely.area(inside) > 0).any():
        raise misses(path, grid)
    covered = shapely.union_all(shapely.buffer(inside[near], 0.5, quad_segs=1))
    zones, inside, counts = (values[near & peopled] for values in (zones, inside, counts))
    densities, ground = counts / shapely.area(zones), (area.mapped, area.water, footprints, outdoor_share)
    shapely.prepare(area.water)
    exposed, cut = _divided(inside, densities, *ground), np.flatnonzero(~shapely.covers(window, zones))
    wholes = _divided(shapely.intersection(zones[cut], area.seen.union(window)), densities[cut], *ground)
    for index, whole in zip(cut.tolist(), wholes, strict=True):
        pairs = zip(exposed[index], whole, strict=True)
        exposed[index] = [own._replace(density=max(own.density, other.density)) for own, other in pairs]
    people = float(densities @ shapely.area(inside))
    return Population([each for own in exposed for each in own], people, covered, *all_zones)
