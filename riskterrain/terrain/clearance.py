"""The clearance of a window, and the cause that sets it."""

from typing import Any, NamedTuple

import numpy as np

from riskterrain.grid import Array, Grid
from riskterrain.models.chain.gale import gale_height
from riskterrain.raster import fill, runs_of
from riskterrain.scenario import Scenario
from riskterrain.structures.solids import KINDS, Solids
from riskterrain.terrain.risk_fields import RiskFields

# The store holds positions in this list, and a large cell keeps the highest of its cells', so `unknown` must be last.
# Another cause, or another kind of solid, therefore needs a new format of the store.
CAUSES = (
    "none",
    "head_height",
    "individual",
    "collective",
    "collective_vehicles",
    "noise",
    *KINDS,
    "unknown",
)


class ClearanceMaps(NamedTuple):
    """Maps in metres above ground. `risk` is the clearance without solids and unknown ground."""

    clearance: Array
    cause: Array
    risk: Array
    rim: Array

    @classmethod
    def empty(cls, grid: Grid) -> "ClearanceMaps":
        """Maps to be filled tile by tile."""
        return cls(*(np.empty(grid.shape, np.uint8 if name == "cause" else np.float32) for name in cls._fields))

    @classmethod
    def unknown(cls, grid: Grid) -> "ClearanceMaps":
        """The maps over ground that has no data."""
        values = np.float32(np.inf), np.uint8(CAUSES.index("unknown")), np.float32(0), np.float32(0)
        return cls(*(np.broadcast_to(value, grid.shape) for value in values))


def solid_tops(solids: Solids, grid: Grid, elevation: Array) -> list[tuple[str, Array]]:
    """For each kind of solid, the height of the highest that touches each cell."""
    solids, found = solids.around(grid.bounds), []
    for kind in KINDS:
        own = np.flatnonzero(solids.kind == kind)
        if len(own):
            own = own[np.argsort(solids.top[own])]
            runs, tops = runs_of(solids.shapes[own], grid, touched=True), np.full(grid.shape, -np.inf, np.float32)
            found.append((kind, np.subtract(fill(runs, solids.top[own], tops), elevation, out=tops)))
    return found


def _raise_in_place(heights: list[tuple[str, Array]], highest: Array, cause: Array) -> None:
    for name, top in heights:
        np.copyto(cause, CAUSES.index(name), where=top > highest)
        np.maximum(highest, top, out=highest)


def highest_of(heights: list[tuple[str, Array]], shape: tuple[int, int]) -> tuple[Array, Array]:
    """From the heights of some causes to the highest, and the first cause that has it."""
    highest, cause = np.zeros(shape, np.float32), np.zeros(shape, np.uint8)
    _raise_in_place(heights, highest, cause)
    return highest, cause


def find_heights(
    fields: RiskFields, scenario: Scenario, solids: list[tuple[str, Array]], rough: bool = False
) -> tuple[Array, Array, Array]:
    """The `ClearanceMaps` without the rim."""
    unknown = fields.unknown
    clearance, cause = highest_of([] if unknown.all() else fields.clearances(scenario, rough), fields.grid.shape)
    risk = np.where(unknown, np.float32(0), clearance)
    _raise_in_place(solids, clearance, cause)
    clearance[unknown], cause[unknown] = np.inf, CAUSES.index("unknown")
    return clearance, cause, risk


def find_clearance(fields: RiskFields, scenario: Scenario, solids: list[tuple[str, Array]]) -> ClearanceMaps:
    return ClearanceMaps(*find_heights(fields, scenario, solids), fields.rim)


def tally(maps: ClearanceMaps, scenario: Scenario) -> dict[str, Any]:
    """What the summary needs of one tile. The air above the ceiling and that in too strong a wind is not open."""
    legal_ceiling, top = scenario.legal_ceiling, min(scenario.ceiling, scenario.legal_ceiling, gale_height(scenario))

    def open_under(limit: Array | float) -> float:
        return float(np.maximum(0, limit - maps.clearance).sum(dtype=float)) / legal_ceiling

    return {
        "highest": float(maps.risk.max()),
        "causes": np.bincount(maps.cause.ravel(), minlength=len(CAUSES)).tolist(),
        "open": open_under(top),
        "open_off_rim": open_under(np.minimum(top, maps.rim)),
        "rim": int(np.count_nonzero(maps.rim < legal_ceiling)),
    }


def totals(tallies: list[dict[str, Any]]) -> dict[str, Any]:
    """The figures of an area from those of its tiles. Shares are of the whole area."""
    causes = np.sum([each["causes"] for each in tallies], axis=0)
    cells = int(causes.sum())
    return {
        "max_risk_clearance_m": round(max(each["highest"] for each in tallies), 2),
        "open_share": round(sum(each["open"] for each in tallies) / cells, 4),
        "open_share_off_rim": round(sum(each["open_off_rim"] for each in tallies) / cells, 4),
        "binding": {name: round(int(count) / cells, 4) for name, count in zip(CAUSES, causes, strict=True) if count},
        "rim_share": round(sum(each["rim"] for each in tallies) / cells, 4),
    }
