"""The risk at points in the air, and why they are forbidden."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import shapely

from riskterrain.engine.arrays import MEASURES
from riskterrain.engine.cube import build_cube
from riskterrain.errors import RiskTerrainError
from riskterrain.grid import Array, Grid
from riskterrain.models.chain.harms import counted
from riskterrain.scenario import HEAD_HEIGHT, LAYER_STEP
from riskterrain.structures.solids import KINDS
from riskterrain.terrain.airspace import Airspace, groups
from riskterrain.terrain.clearance import CAUSES, find_heights
from riskterrain.terrain.risk_fields import RIM_SHARE, Keep, RiskFields, levels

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
        return cls(values, forbids, np.full(count, -1), np.zeros(count), np.zeros(count, int))


def solids_at(airspace: Airspace, x: Array, y: Array, elevations: Array) -> tuple[Array, Array]:
    """Pairs of a point and a solid of the store that holds it at the airspace's hours, the highest solid last."""
    every = airspace.store.solids
    points, solids = every.tree.query(shapely.points(x, y), "intersects")
    inside = (elevations[points] >= every.bottom[solids]) & (elevations[points] <= every.top[solids])
    inside &= every.in_force(airspace.scenario.hours)[solids]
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
    scenario, linear = airspace.scenario, below + (place - low) * (above - below)
    if any(mode.impact == "drift" for mode in scenario.failure_modes):  # the fall changes at once where a canopy opens
        opens = (heights[low] <= scenario.recovery.height) & (heights[high] > scenario.recovery.height)
        linear = np.where(opens, np.maximum(below, above), linear)
    return np.asarray(linear)


def _above_ceiling(airspace: Airspace, z: Array, factor: int) -> tuple[Airspace, RiskFields]:
    """Just the layers around these heights. Far up the footprints are wide, so the cells are `factor` times larger."""
    view, store = airspace.coarsened(factor), airspace.store
    heights = LAYER_STEP * np.union1d(np.floor(z / LAYER_STEP), np.ceil(z / LAYER_STEP))
    return view, view.fields(build_cube(view.scenario, store.grid.north, heights.tolist(), store.relief))


def _sample_window(part: Airspace, fields: RiskFields, members: Array, points: Array, found: Samples) -> None:
    scenario, (x, y, z) = part.scenario, points
    cells = part.grid.index(x[members], y[members])
    maps = part.maps("clearance", "cause") if part.is_as_stored else find_heights(fields, scenario, part.solid_tops())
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
    """Each with the indices of its points. A square is divided where that saves work, halos included."""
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
) -> Samples:
    """At points of the area, `z` metres above the ground. A point has the values of the cell that it is over.

    `times` divides the points among other hours or confidences: each has the indices of its points, and its airspace.
    Without `solids`, those set the clearance, but it is not asked which points lie in one.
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
            _sample_window(then, fields, members[time_of[members] == number], points, found)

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


def noise_db(airspace: Airspace, ratio: float) -> float | None:
    """The level at the nearest person; None where it is too far under the limit to be computed."""
    return (
        airspace.scenario.noise_limit + 10 * math.log10(ratio) if airspace.scenario.noise_limit and ratio > 0 else None
    )


def _explain(airspace: Airspace, samples: Samples, reason: str, solids: Array) -> str:
    value = float(samples.values[reason][0]) if reason in samples.values else 0.0
    if reason == "noise":
        level = noise_db(airspace, value)
        return f"noise of {level:.1f} dB reaches people; the limit is {airspace.scenario.noise_limit:g} dB"
    if reason in samples.values:
        limit = airspace.scenario.limits[reason]
        return f"{reason.replace('_', ' ')} risk is {value:.2e} per hour, {value / limit:.3g} times the limit"
    rules = {
        "head_height": f"within {HEAD_HEIGHT:g} m above people or vehicles",
        "unknown": "the map has no data for the ground here",
    }
    every = airspace.store.solids
    return rules.get(reason) or f"inside {every.label(solids[every.kind[solids] == reason][-1])}"


def _median(samples: Samples) -> dict[str, float]:
    """From the second of the samples."""
    return {name: float(samples.values[name][1]) for name in MEASURES} | {"clearance_m": float(samples.clearance[1])}


def query(airspace: Airspace, lat: float, lon: float, height: float) -> dict[str, Any]:
    """The answer of `riskterrain query`."""
    if not 0 <= height <= MAX_HEIGHT:
        raise RiskTerrainError(f"The height {height:g} is not between 0 and {MAX_HEIGHT:,.0f} m above the ground.")
    x, y, z = (np.array([value], float) for value in (*airspace.locate(lat, lon), height))
    views, ground = [airspace, *filter(None, [airspace.median])], airspace.elevation_at(x, y)
    times = [(np.array([number]), view) for number, view in enumerate(views)]
    samples = sample(airspace, x.repeat(len(views)), y.repeat(len(views)), z.repeat(len(views)), times)
    reasons = [name for name, forbids in samples.forbids.items() if forbids[0]]
    value = {name: float(values[0]) for name, values in samples.values.items()}
    on_rim, solids = value["landing"] > RIM_SHARE, solids_at(airspace, x, y, z + ground)[1]
    warnings = [f"{value['landing']:.0%} of impacts would land beyond the data, so the risk may be higher."] * on_rim
    if height > airspace.scenario.legal_ceiling:
        warnings.append(f"The point is above the legal ceiling of {airspace.scenario.legal_ceiling:g} m.")
    return {
        "lat": lat,
        "lon": lon,
        "height_m": height,
        "height_datum": "above ground",
        "ground_above_sea_m": float(ground[0]) if airspace.has_elevation else None,
        "hour": airspace.scenario.hour,
        "no_fly": bool(reasons),
        "reasons": reasons,
        "explanations": [_explain(airspace, samples, reason, solids) for reason in reasons],
        "individual": value["individual"],
        "collective": value["collective"],
        "collective_vehicles": value["collective_vehicles"],
        "confidence": airspace.scenario.stated_confidence,
        "median": _median(samples) if len(views) > 1 else None,
        "noise_db": noise_db(airspace, value.get("noise", 0)),
        "clearance_m": float(samples.clearance[0]),
        "clearance_cause": CAUSES[samples.cause[0]],
        "ceiling_m": airspace.scenario.ceiling,
        "clearance_holds_to_m": airspace.cube.top,
        "on_rim": on_rim,
        "traced": None,
        "limits": airspace.scenario.limits,
        "harm": counted(airspace.scenario.harm, airspace.scenario.vehicle_harm),
        "credit": airspace.credit,
        "sources": airspace.sources,
        "warnings": airspace.cautions + warnings,
    }
