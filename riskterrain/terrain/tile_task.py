"""The work on one tile of a new terrain."""

import math
from collections import Counter
from contextlib import nullcontext
from dataclasses import dataclass
from threading import Lock
from typing import Any, NamedTuple

import numpy as np

from riskterrain.engine.choice import choose_device
from riskterrain.engine.cube import Relief, build_cube
from riskterrain.exposure.headcount import heads
from riskterrain.exposure.mapped import MapPainter
from riskterrain.exposure.maps import ExposureMaps, known_mask
from riskterrain.exposure.places import CROWN_RADIUS, read_canopy
from riskterrain.grid import Array, Bounds, Grid
from riskterrain.raster import mask
from riskterrain.scenario import Scenario
from riskterrain.sources.packed import PackedFeatures
from riskterrain.structures.elevation import Elevation
from riskterrain.structures.solids import Solids
from riskterrain.terrain.city import City
from riskterrain.terrain.clearance import find_clearance, solid_tops, tally
from riskterrain.terrain.overview import Overview, layout_of, with_overview
from riskterrain.terrain.risk_fields import Keep, RiskFields
from riskterrain.terrain.site import site_of

_GPU = Lock()  # one tile at a time is on it, while other threads paint theirs


class TileResult(NamedTuple):
    """The maps of a tile, each with its grid, and its shares of the summary and of the overview.

    It has the fields too if the task `keeps_fields`.
    """

    tile: Grid
    maps: dict[str, tuple[Grid, Array]]
    tally: dict[str, Any]
    overview: Overview | None = None
    fields: RiskFields | None = None


@dataclass(frozen=True)
class TileTask:
    """All that a worker needs for a tile of the stored grid, whose edge lies beyond the area."""

    tile: Grid
    area: Grid
    scenario: Scenario
    north: float
    painter: MapPainter
    canopy: PackedFeatures
    known: Any
    solids: Solids
    elevation: Elevation | None
    relief: Relief | None
    populated: Any
    device: str
    keeps_fields: bool = False

    @classmethod
    def of(cls, city: City, tile: Grid, halo: int, scenario: Scenario, device: str) -> "TileTask":
        wider = tile.grown(halo).overlap(city.grid.grown(halo))
        parts = (
            city.painter.around(wider),
            city.canopy.near(wider.bounds, CROWN_RADIUS),
            city.known,
            city.solids.around(wider.bounds, tile.cell).during(scenario.hours),
            city.elevation,
        )
        return cls(tile, city.grid, scenario, city.grid.north, *parts, city.relief, city.populated, device)


def _canopy(trees: PackedFeatures, grid: Grid) -> Array:
    """The cells that trees cover wholly, since cover lowers the risk."""
    fine = min(4, math.ceil(grid.cell))
    samples = mask(read_canopy(trees.unpacked()), grid.refined(fine))
    return np.asarray(np.logical_and.reduce([samples[y::fine, x::fine] for y in range(fine) for x in range(fine)]))


def _share_of_the_plane(tile: Grid, whole: Grid) -> Bounds:
    """Its bounds, which go on for ever where they are those of the whole."""
    far = np.where(np.equal(tile.bounds, whole.bounds), (-np.inf, -np.inf, np.inf, np.inf), tile.bounds)
    west, south, east, north = far.tolist()
    return west, south, east, north


def compute(task: TileTask, threads: int = 1) -> TileResult:
    """Read the streets and places of a tile, paint them, and find its clearance."""
    cube, tile = build_cube(task.scenario, task.north, relief=task.relief), task.tile
    wider, core = tile.grown(cube.halo).overlap(task.area.grown(cube.halo)), tile.overlap(task.area)
    notes, counted = Counter[str](), _share_of_the_plane(tile, task.area.grown(cube.halo))
    painted = dict(zip(("mean", "peak"), task.painter.paint(wider, counted, notes), strict=True))
    painted["canopy"] = _canopy(task.canopy, wider)
    maps = {name: (tile, values[..., *tile.within(wider)]) for name, values in painted.items()}
    elevation = task.elevation.on(wider) if task.elevation else None
    if elevation is not None:
        maps["elevation"] = tile, elevation[tile.within(wider)]
    if not core.size:
        return TileResult(tile, maps, {"notes": notes})
    haloed = core.grown(cube.halo)
    parts = {name: values[..., *haloed.within(wider)] for name, values in painted.items()}
    exposure = ExposureMaps(haloed, task.painter.layers, known=known_mask(task.known, haloed), **parts)
    site = site_of(haloed, task.solids, None if elevation is None else elevation[haloed.within(wider)])
    fields = RiskFields(exposure, site, core, cube, choose_device(task.device, threads)[0], Keep.PREPARED)
    solids = solid_tops(task.solids, core, site.ground[core.within(haloed)])
    with _GPU if fields.device.name == "gpu" else nullcontext():
        if layout := layout_of(task.area, exposure.layers, task.scenario, cube):
            found, overview = with_overview(layout, fields, task.scenario, solids)
        else:
            found, overview = find_clearance(fields, task.scenario, solids), None
    maps |= {name: (core, values) for name, values in found._asdict().items()}
    counts = {"notes": notes, "devices": sorted(fields.devices_used), "heads": heads(exposure, core, task.populated)}
    return TileResult(tile, maps, tally(found, task.scenario) | counts, overview, fields if task.keeps_fields else None)
