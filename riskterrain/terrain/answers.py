"""What `riskterrain query` answers, for one point or for many."""

import math
from collections.abc import Callable
from itertools import compress
from typing import Any

import numpy as np

from riskterrain.engine.arrays import MEASURES
from riskterrain.errors import RiskTerrainError
from riskterrain.grid import Array
from riskterrain.models.chain.gale import gale_height
from riskterrain.models.chain.harms import counted
from riskterrain.scenario import HEAD_HEIGHT
from riskterrain.terrain.airspace import Airspace
from riskterrain.terrain.clearance import CAUSES
from riskterrain.terrain.points import MAX_HEIGHT, Samples, sample, solids_at
from riskterrain.terrain.risk_fields import RIM_SHARE

Namer = Callable[[int], str]  # says where the point with an index came from


def _require_height(height: float) -> None:
    if not 0 <= height <= MAX_HEIGHT:
        raise RiskTerrainError(f"The height {height:g} is not between 0 and {MAX_HEIGHT:,.0f} m above the ground.")


def _refuse_first(wrong: Array, name: Namer, check: Callable[[int], object]) -> None:
    """Refuse the first wrong point by name, with the error that `check` raises for it."""
    for index in np.flatnonzero(wrong)[:1].tolist():
        try:
            check(index)
        except RiskTerrainError as error:
            others = f" The same holds for {wrong.sum() - 1:,} more." * bool(wrong.sum() > 1)
            raise RiskTerrainError(f"{name(index)}: {error}{others}") from None


def located(airspace: Airspace, lat: Array, lon: Array, name: Namer) -> tuple[Array, Array]:
    """The eastings and northings of points, which must all lie in the area."""
    (x, y), box = airspace.grid.from_degrees(lon.tolist(), lat.tolist()), airspace.grid.box
    x, y = np.array(x), np.array(y)
    inside = airspace.grid.holds(x, y) & (lon >= box.west) & (lon <= box.east) & (lat >= box.south) & (lat <= box.north)
    _refuse_first(~inside, name, lambda index: airspace.locate(float(lat[index]), float(lon[index])))
    return x, y


def _samples(airspace: Airspace, x: Array, y: Array, z: Array) -> Samples:
    """At the points, and then at the same points for the median of the exposure, if that states a doubt."""
    views = [airspace, *filter(None, [airspace.median])]
    times = [(np.arange(len(x)) + number * len(x), view) for number, view in enumerate(views)]
    return sample(airspace, np.tile(x, len(views)), np.tile(y, len(views)), np.tile(z, len(views)), times)


def _reasons(forbids: dict[str, Array], count: int) -> Array:
    """For each of the first `count` points, the tuple of causes that forbid it. There may be 9 to 16 causes."""
    masks = np.array([mask[:count] for mask in forbids.values()])
    _, first, kind = np.unique(np.packbits(masks, axis=0).T @ (256, 1), return_index=True, return_inverse=True)
    return np.fromiter((tuple(compress(forbids, masks[:, index])) for index in first), object, len(first))[kind]


def noise_db(airspace: Airspace, ratios: Any) -> Any:
    """The level at the nearest person; NaN where it is too far under the limit to be computed."""
    return airspace.scenario.noise_limit + 10 * np.log10(np.where(ratios > 0, ratios, np.nan))


def _answers(
    airspace: Airspace, lat: Array, lon: Array, height: Array, samples: Samples, ground: Array
) -> dict[str, Any]:
    """The keys that the answers for one point and for many share. Each array has the shape of the points."""

    def own(values: Array, part: int = 0) -> Array:
        return values[part * height.size : (part + 1) * height.size].reshape(height.shape)

    scenario, values, reasons = airspace.scenario, samples.values, _reasons(samples.forbids, height.size)
    median = {name: own(values[name], 1) for name in MEASURES if airspace.median}
    doubts = {
        "on_rim": own(values["landing"]) > RIM_SHARE,
        "above_legal_ceiling": height > scenario.legal_ceiling,
        "too_windy": height >= gale_height(scenario),
    }
    return {
        "lat": lat,
        "lon": lon,
        "height_m": height,
        "height_datum": "above ground",
        "ground_above_sea_m": own(ground) if airspace.has_elevation else None,
        "hour": scenario.hour,
        "no_fly": own(reasons.astype(bool)),
        "reasons": own(reasons),
        **{name: own(values[name]) for name in MEASURES},
        "confidence": scenario.stated_confidence,
        "median": median | {"clearance_m": own(samples.clearance, 1)} if median else None,
        "noise_db": own(noise_db(airspace, values["noise"])) if scenario.noise_limit else None,
        "clearance_m": own(samples.clearance),
        "clearance_cause": np.array(CAUSES)[own(samples.cause)],
        "ceiling_m": scenario.ceiling,
        "clearance_holds_to_m": min(float(airspace.cube.heights[-1]), round(gale_height(scenario), 1)),
        **doubts,
        "open": ~np.any([own(reasons.astype(bool)), *doubts.values()], axis=0),
        "limits": scenario.limits,
        "harm": counted(scenario.harm, scenario.vehicle_harm),
        "assumes": airspace.assumes,
        "credit": airspace.credit,
        "sources": airspace.sources,
    }


def answers(airspace: Airspace, lat: Array, lon: Array, height: Array, name: Namer) -> dict[str, Any]:
    """The answer for many points, given as arrays of one shape. No point is answered unless all can be."""
    _refuse_first(~((height >= 0) & (height <= MAX_HEIGHT)).ravel(), name, lambda at: _require_height(height.flat[at]))
    x, y = located(airspace, lat.ravel(), lon.ravel(), name)
    found = _answers(airspace, lat, lon, height, _samples(airspace, x, y, height.ravel()), airspace.elevation_at(x, y))
    legal_ceiling = airspace.scenario.legal_ceiling
    doubts = {
        f"over {RIM_SHARE:.0%} of impacts would land beyond the data, so the risk may be higher": found["on_rim"],
        f"the height is above the legal ceiling of {legal_ceiling:g} m": found["above_legal_ceiling"],
    }
    warnings = [f"At {where.sum():,} of the points, {doubt}." for doubt, where in doubts.items() if where.any()]
    return found | {"name": None, "warnings": airspace.cautions + warnings}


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


def _single(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _single(each) for key, each in value.items()}
    return value.item() if isinstance(value, np.ndarray) else value


def query(airspace: Airspace, lat: float, lon: float, height: float) -> dict[str, Any]:
    """The answer for one point, with the reasons in words."""
    _require_height(height)
    x, y, z = (np.array([value], float) for value in (*airspace.locate(lat, lon), height))
    samples, ground = _samples(airspace, x, y, z), airspace.elevation_at(x, y)
    found: dict[str, Any] = _single(_answers(airspace, np.array([lat]), np.array([lon]), z, samples, ground))
    solids, beyond = solids_at(airspace, x, y, z + ground)[1], samples.values["landing"][0]
    warnings = [f"{beyond:.0%} of impacts would land beyond the data, so the risk may be higher."] * found["on_rim"]
    if found["above_legal_ceiling"]:
        warnings.append(f"The point is above the legal ceiling of {airspace.scenario.legal_ceiling:g} m.")
    return found | {
        "reasons": list(found["reasons"]),
        "explanations": [_explain(airspace, samples, reason, solids) for reason in found["reasons"]],
        "noise_db": None if math.isnan(found["noise_db"] or 0) else found["noise_db"],
        "traced": None,
        "warnings": airspace.cautions + warnings,
    }
