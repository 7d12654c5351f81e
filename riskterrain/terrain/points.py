"""The risk at points in the air, and why they are forbidden."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely

from riskterrain.engine.arrays import MEASURES
from riskterrain.engine.cube import build_cube
from riskterrain.errors import RiskTerrainError
from riskterrain.grid import Array
from riskterrain.models.harm import counted
from riskterrain.scenario import HEAD_HEIGHT, LAYER_STEP
from riskterrain.terrain.airspace import Airspace, groups
from riskterrain.terrain.clearance import CAUSES, find_tops
from riskterrain.terrain.risk_fields import RIM_SHARE, Block, levels

MAX_HEIGHT = 10_000.0
_GROUP = 192  # cells to the side of a square whose points are computed together


@dataclass(frozen=True)
class Samples:
    """One value a point. `forbids` has a mask for each cause; `solid` is an index, or -1."""

    values: dict[str, Array]
    forbids: dict[str, Array]
    solid: Array
    clearance: Array
    cause: Array

    @classmethod
    def empty(cls, air: Airspace, count: int) -> "Samples":
        measures = [*MEASURES, "landing"] + ["noise"] * bool(air.scenario.noise_limit)
        values = {measure: np.zeros(count) for measure in measures}
        forbids = {cause: np.zeros(count, bool) for cause in CAUSES[1:]}
        return cls(values, forbids, np.full(count, -1), np.zeros(count), np.zeros(count, int))

    def put(self, where: Array, other: "Samples") -> None:
        """Take the values of some of the points from `other`."""
        for mine, theirs in ((self.values, other.values), (self.forbids, other.forbids)):
            for name, values in theirs.items():
                mine[name][where] = values
        self.solid[where], self.clearance[where], self.cause[where] = other.solid, other.clearance, other.cause


def solids_at(air: Airspace, x: Array, y: Array, elevations: Array) -> tuple[Array, Array]:
    """Pairs of a point and a solid that holds it, the highest solid last."""
    points, solids = air.solids.tree.query(shapely.points(x, y), "intersects")
    inside = (elevations[points] >= air.solids.bottom[solids]) & (elevations[points] <= air.solids.top[solids])
    order = np.argsort(air.solids.top[solids[inside]])
    return points[inside][order], solids[inside][order]


def _interpolate(block: Block, air: Airspace, measure: str, cells: tuple[Array, Array], z: Array) -> Array:
    """Linear between the layers, as the clearance is. Under the first layer a field has that layer's value."""
    heights = block.cube.heights
    place = np.interp(z, heights, np.arange(len(heights)))
    low, high = np.floor(place).astype(int), np.ceil(place).astype(int)
    field = block.field(measure, air.scenario, range(low.min(), high.max() + 1))
    below, above = field[low - low.min(), *cells], field[high - low.min(), *cells]
    return np.asarray(below + (place - low) * (above - below))


def _above_ceiling(air: Airspace, z: Array, factor: int) -> tuple[Airspace, Block]:
    """Just the layers around these heights. Far up the footprints are wide, so the cells are `factor` times larger."""
    view, heights = air.coarsened(factor), LAYER_STEP * np.union1d(np.floor(z / LAYER_STEP), np.ceil(z / LAYER_STEP))
    return view, view.block(build_cube(view.scenario, air.store.grid.north, heights.tolist()))


def sample(air: Airspace, x: Array, y: Array, z: Array) -> Samples:
    """At points of the area, `z` metres above the ground. A point has the values of the cell that it is over."""
    scenario, found = air.scenario, Samples.empty(air, len(x))
    for members, grid in groups(air.grid, x, y, _GROUP):
        part = air.window(grid)
        block, cells = part.block(), grid.index(x[members], y[members])
        tops = find_tops(block, scenario, part.solid_tops())
        found.clearance[members], found.cause[members] = tops.clearance[cells], tops.cause[cells]
        found.forbids["head_height"][members] = block.head[cells] & (z[members] <= HEAD_HEIGHT)
        found.forbids["unknown"][members] = block.unknown[cells]
        coarseness = np.where(z[members] > air.cube.heights[-1], np.ceil(z[members] / 3 / scenario.ceiling), 0)
        for factor in np.unique(coarseness).astype(int).tolist():
            own = members[coarseness == factor]
            view, over = _above_ceiling(part, z[own], factor) if factor else (part, block)
            for measure, values in found.values.items():
                values[own] = _interpolate(over, view, measure, view.grid.index(x[own], y[own]), z[own])
    found.forbids.update({measure: found.values[measure] >= level for measure, level in levels(scenario).items()})
    for point, index in zip(*solids_at(air, x, y, z + air.elevation_at(x, y)), strict=True):
        found.forbids[air.solids.kind[index]][point], found.solid[point] = True, index
    return found


def noise_db(air: Airspace, ratio: float) -> float | None:
    """The level at the nearest person; None where it is too far under the limit to be computed."""
    return air.scenario.noise_limit + 10 * math.log10(ratio) if air.scenario.noise_limit and ratio > 0 else None


def _explain(air: Airspace, samples: Samples, reason: str, solids: Array) -> str:
    value = float(samples.values[reason][0]) if reason in samples.values else 0.0
    if reason == "noise":
        return f"noise of {noise_db(air, value):.1f} dB reaches people; the limit is {air.scenario.noise_limit:g} dB"
    if reason in samples.values:
        limit = air.scenario.limits[reason]
        return f"{reason.replace('_', ' ')} risk is {value:.2e} per hour, {value / limit:.3g} times the limit"
    rules = {
        "head_height": f"within {HEAD_HEIGHT:g} m above people or vehicles",
        "unknown": "the map has no data for the ground here",
    }
    return rules.get(reason) or f"inside {air.solids.label(solids[air.solids.kind[solids] == reason][-1])}"


def query(air: Airspace, lat: float, lon: float, height: float) -> dict[str, Any]:
    """The answer of `riskterrain query`."""
    if not 0 <= height <= MAX_HEIGHT:
        raise RiskTerrainError(f"The height {height:g} is not between 0 and {MAX_HEIGHT:,.0f} m above the ground.")
    x, y, z = (np.array([value], float) for value in (*air.locate(lat, lon), height))
    samples, ground = sample(air, x, y, z), air.elevation_at(x, y)
    reasons = [name for name, forbids in samples.forbids.items() if forbids[0]]
    value = {name: float(values[0]) for name, values in samples.values.items()}
    on_rim, solids = value["landing"] > RIM_SHARE, solids_at(air, x, y, z + ground)[1]
    warnings = [f"{value['landing']:.0%} of impacts would land beyond the data, so the risk may be higher."] * on_rim
    if height > air.scenario.legal_ceiling:
        warnings.append(f"The point is above the legal ceiling of {air.scenario.legal_ceiling:g} m.")
    return {
        "lat": lat,
        "lon": lon,
        "height_m": height,
        "height_datum": "above ground",
        "ground_above_sea_m": float(ground[0]) if air.has_elevation else None,
        "hour": air.scenario.hour,
        "no_fly": bool(reasons),
        "reasons": reasons,
        "explanations": [_explain(air, samples, reason, solids) for reason in reasons],
        "individual": value["individual"],
        "collective": value["collective"],
        "collective_vehicles": value["collective_vehicles"],
        "noise_db": noise_db(air, value.get("noise", 0)),
        "clearance_m": float(samples.clearance[0]),
        "clearance_cause": CAUSES[samples.cause[0]],
        "ceiling_m": air.scenario.ceiling,
        "on_rim": on_rim,
        "limits": air.scenario.limits,
        "harm": counted(air.scenario),
        "credit": air.credit,
        "warnings": warnings,
    }
