"""The figures that describe a whole terrain."""

from typing import Any

import numpy as np

from riskterrain.engine.choice import TILE_STEP
from riskterrain.exposure.headcount import headcount, heads
from riskterrain.files.dates import time_zone
from riskterrain.models.chain.crashes import model_warnings
from riskterrain.scenario.aircraft import Aircraft
from riskterrain.terrain.airspace import Airspace
from riskterrain.terrain.clearance import ClearanceMaps, tally, totals


def _aircraft(aircraft: Aircraft) -> str:
    if aircraft == Aircraft():
        return "the 25 kg multirotor of the case study of Gao et al.; --aircraft or --scenario gives your own"
    return f"{aircraft.name}, of {aircraft.mass:g} kg and {aircraft.size:g} m, at {aircraft.speed:g} m/s"


def tally_of(tile: Airspace, maps: ClearanceMaps) -> dict[str, Any]:
    """What `revised` needs of one tile."""
    sums = heads(tile.exposure(tile.grid), tile.grid, tile.store.populated)
    return tally(maps, tile.scenario) | {"heads": sums}


def revised(airspace: Airspace, tallies: list[dict[str, Any]]) -> dict[str, Any]:
    """The stored summary, with the figures and warnings of this window and scenario."""
    store = airspace.store
    summary: dict[str, Any] = store.header["summary"] | totals(tallies)
    scenario, sums = airspace.scenario, np.sum([each["heads"] for each in tallies], axis=0)
    summary["people"] = summary.get("people", {}) | headcount(store.layers, sums, scenario.hours, scenario.confidence)
    outdated = model_warnings(store.scenario)
    summary["warnings"] = model_warnings(scenario) + [
        warning for warning in summary["warnings"] if warning not in outdated
    ]
    if airspace.grid != store.grid:
        summary["warnings"].append(
            "This is a part of a larger terrain. The counts and warnings are those of the whole."
        )
    return summary


def summary_of(airspace: Airspace) -> dict[str, Any]:
    """What `summary.json` holds."""
    store, legal_ceiling = airspace.store, airspace.scenario.legal_ceiling
    found: dict[str, Any] = store.header["summary"]
    if airspace.grid != store.grid or not airspace.is_as_stored or "open_share_off_rim" not in found:
        found = revised(
            airspace,
            list(airspace.over(lambda tile: tally_of(tile, tile.clearance_maps()), airspace.grid.tiles(4 * TILE_STEP))),
        )
    counts = {key: found["notes"].get(key, 0) for key in ("buildings", "buildings_guessed")}
    figures: dict[str, Any] = {"area_km2": round(airspace.grid.area_km2, 4), **counts, "legal_ceiling_m": legal_ceiling}
    figures |= {"unused": {}, "cautions": [], "water_share": None}  # which an older store lacks
    figures["time_zone"] = found.get("time_zone") or time_zone(*store.grid.place).key
    figures["aircraft"] = _aircraft(airspace.scenario.aircraft)
    return figures | found | airspace.facts() | {"height_datum": "above ground", "warnings": list(found["warnings"])}
