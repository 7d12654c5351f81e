"""The risk at points in the air, and what forbids them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import shapely

from riskterrain.engine.arrays import MEASURES
from riskterrain.engine.cube import build_cube, canopy_layer
from riskterrain.grid import Array, Grid
from riskterrain.scenario import HEAD_HEIGHT, LAYER_STEP
from riskterrain.structures.solids import KINDS
from riskterrain.terrain.airspace import Airspace, groups
from riskterrain.terrain.clearance import CAUSES, find_heights
from riskterrain.terrain.risk_fields import Keep, RiskFields, levels

MAX_HEIGHT = 10_000.0
_SQUARE = 768  # cells to the side of a square whose points are computed together


@dataclass(frozen=True)
class Samples:
    """One value a point. `forbids` has a mask for each cause; `solid` is an index into the store's, or -1."""

    values: dict[str, Array]
    forbids: dict[str, Array]
    solid: Array
    clearance: Array
    cause: Array

    @classmethod
    def empty(cls, airspace: Airspace, count: int) -> "Samples":
        measures = [*MEASURES, "landing"] + ["noise"] * bool(airspace.scenario.noise_limit)
        values = {measure: np.zeros(count) for measure in measures}
        forbids = {cause: np.zeros(count, bool) for cause in CAUSES[1:]}
        return cls(values, forbids, np.full(count, -1), np.full(count, np.nan), np.zeros(count, int))


def solids_at(airspace: Airspace, x: Array, y: Array, elevations: Array) -> tuple[Array, Array]:
    """Pairs of a point and a solid of the store that holds it at the airspace's hours, the highest solid last."""
    every = airspace.store.solids
    points, solids = every.tree.query(shapely.points(x, y))
    inside = (elevations[points] >= every.bottom[solids]) & (elevations[points] <= every.top[solids])
    inside &= every.in_force(airspace.scenario.hours)[solids]
    inside[inside] = shapely.intersects_xy(every.shapes[solids[inside]], x[points[inside]], y[points[inside]])
    order = np.argsort(every.top[solids[inside]])
    return points[inside][order], solids[inside][order]


def _interpolate(fields: RiskFields, airspace: Airspace, measure: str, cells: tuple[Array, Array], z: Array) -> Array:
    """Linear between the layers, as the clearance is. Under the first layer a field has that layer's value."""
    heights = fields.cube.heights
    place = np.interp(z, heights, np.arange(len(heights)))
    low, high = np.floor(place).astype(int), np.ceil(place).astype(int)
    apart = np.flatnonzero(low < high)
    rows, cols = (np.append(each, each[apart]) for each in cells)
    below, upper = np.split(fields.at(measure, airspace.scenario, np.append(low, high[apart]), rows, cols), [len(z)])
    above = below.copy()
    above[apart] = upper
    linear = below + (place - low) * (above - below)
    if (jump := canopy_layer(airspace.scenario, heights)) is not None:
        linear = np.where(high == jump, np.maximum(below, above), linear)
    return np.asarray(linear)


def _above_ceiling(airspace: Airspace, z: Array, factor: int) -> tuple[Airspace, RiskFields]:
    """Just the layers around these heights. Far up the footprints are wide, so the cells are `factor` times larger."""
    view, store = airspace.coarsened(factor), airspace.store
    heights = LAYER_STEP * np.union1d(np.floor(z / LAYER_STEP), np.ceil(z / LAYER_STEP))
    return view, view.fields(build_cube(view.scenario, store.grid.north, heights.tolist(), store.relief))


def _sample_window(
    part: Airspace, fields: RiskFields, members: Array, points: Array, found: Samples, clearance: bool
) -> None:
    scenario, (x, y, z) = part.scenario, points
    cells = part.grid.index(x[members], y[members])
    if clearance:
        maps = (
            part.maps("clearance", "cause") if part.is_as_stored else find_heights(fields, scenario, part.solid_tops())
        )
        found.clearance[members], found.cause[members] = maps[0][cells], maps[1][cells]
    found.forbids["head_height"][members] = fields.head[cells] & (z[members] <= HEAD_HEIGHT)
    found.forbids["unknown"][members] = fields.unknown[cells]
    coarseness = np.where(z[members] > part.cube.heights[-1], np.ceil(z[members] / 3 / scenario.ceiling), 0)
    for factor in np.unique(coarseness).astype(int).tolist():
        own = members[coarseness == factor]
        view, over = _above_ceiling(part, z[own], factor) if factor else (part, fields)
        for measure, values in found.values.items():
            values[own] = _interpolate(over, view, measure, view.grid.index(x[own], y[own]), z[own])


def _windows(airspace: Airspace, x: Array, y: Array) -> Iterator[tuple[Grid, Array]]:
    """Windows, each with the indices of its points. A square is divided where that saves work, halos included."""
    for members, grid in groups(airspace.grid, x, y, _SQUARE):
        parts = list(groups(airspace.grid, x[members], y[members], _SQUARE // 4))
        if sum(part.grown(airspace.cube.halo).size for _, part in parts) < grid.grown(airspace.cube.halo).size:
            yield from ((part, members[own]) for own, part in parts)
        else:
            yield grid, members


def sample(
    airspace: Airspace,
    x: Array,
    y: Array,
    z: Array,
    times: Sequence[tuple[Array, Airspace]] | None = None,
    solids: bool = True,
    clearance: bool = True,
) -> Samples:
    """At points of the area, `z` metres above the ground. A point has the values of the cell that it is over.

    `times` divides the points among other hours or confidences: each has the indices of its points, and its airspace.
    Without `solids`, those set the clearance, but it is not asked which points lie in one.
    Without `clearance`, which is half of the work, that is NaN.
    """
    found, points, time_of = Samples.empty(airspace, len(x)), np.array([x, y, z]), np.zeros(len(x), int)
    times = times or [(np.arange(len(x)), airspace)]
    for number, (members, _) in enumerate(times):
        time_of[members] = number
    windows = dict(_windows(airspace, x, y))

    def work(part: Airspace) -> None:
        fields, members = part.fields(keep=Keep.PREPARED), windows[part.grid]
        for number in np.unique(time_of[members]):
            then = replace(times[number][1], grid=part.grid, threads=part.threads)
            _sample_window(then, fields, members[time_of[members] == number], points, found, clearance)

    list(airspace.over(work, windows))
    for measure, level in levels(airspace.scenario).items():
        found.forbids[measure] = found.values[measure] >= level
        # Forbidden air above the ceiling leaves no height above which all is allowed.
        unbounded = found.forbids[measure] & (z > np.maximum(found.clearance, airspace.cube.heights[-1]))
        found.clearance[unbounded], found.cause[unbounded] = np.inf, CAUSES.index(measure)
    elevations = z + airspace.elevation_at(x, y)
    for members, then in times if solids else ():
        inside, indices = solids_at(then, x[members], y[members], elevations[members])
        np.put(found.solid, members[inside], indices)  # of several, the last stays
        for kind in KINDS:
            found.forbids[kind][members[inside[airspace.store.solids.kind[indices] == kind]]] = True
    return found
