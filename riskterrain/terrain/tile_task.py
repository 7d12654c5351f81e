"""The work on one tile of a new terrain."""

import math
from contextlib import nullcontext
from dataclasses import dataclass
from threading import Lock
from typing import Any, NamedTuple

import numpy as np
import shapely

from riskterrain.engine.choice import choose_device
from riskterrain.engine.cube import build_cube
from riskterrain.exposure.maps import Ground, known_mask
from riskterrain.exposure.painting import Painter
from riskterrain.grid import Array, Grid
from riskterrain.polygons import burn
from riskterrain.scenario import Scenario
from riskterrain.structures.elevation import Elevation
from riskterrain.structures.solids import Solids
from riskterrain.terrain.city import City
from riskterrain.terrain.clearance import find_tops, solid_tops, tally
from riskterrain.terrain.risk_fields import Block

_GPU = Lock()  # one tile at a time is on it, while other threads paint theirs


class Result(NamedTuple):
    """The maps of a tile, each with its grid, and its share of the summary."""

    tile: Grid
    maps: dict[str, tuple[Grid, Array]]
    tally: dict[str, Any] | None


@dataclass(frozen=True)
class Job:
    """All that a worker needs for a tile of the stored grid, whose edge lies beyond the area."""

    tile: Grid
    area: Grid
    scenario: Scenario
    north: float
    painter: Painter
    canopy: Array
    known: Any
    solids: Solids
    elevation: Elevation | None
    device: str

    @classmethod
    def of(cls, city: City, tile: Grid, halo: int, scenario: Scenario, device: str) -> "Job":
        wider = tile.grown(halo)
        canopy = city.canopy.geometries[city.canopy.query(shapely.box(*wider.bounds))]
        parts = (city.painter.around(wider), canopy, city.known, city.solids.near(tile.bounds), city.elevation)
        return cls(tile, city.grid, scenario, city.grid.north, *parts, device)


def _canopy(shapes: Array, grid: Grid) -> Array:
    """The cells that trees cover wholly, since cover lowers the risk."""
    fine = min(4, math.ceil(grid.cell))
    samples = burn(shapes, 1, grid, np.uint8, fine=fine).view(bool)
    return np.asarray(np.logical_and.reduce([samples[y::fine, x::fine] for y in range(fine) for x in range(fine)]))


def compute(job: Job, threads: int = 1) -> Result:
    """Paint a tile and find its clearance."""
    cube, tile = build_cube(job.scenario, job.north), job.tile
    wider, core = tile.grown(cube.halo).overlap(job.area.grown(cube.halo)), tile.overlap(job.area)
    painted = dict(zip(("mean", "peak"), job.painter.paint(wider), strict=True))
    painted["canopy"] = _canopy(job.canopy, wider)
    maps = {name: (tile, values[..., *tile.within(wider)]) for name, values in painted.items()}
    elevation = np.zeros(tile.shape, np.float32)
    if job.elevation:
        elevation = job.elevation.at(*np.meshgrid(tile.x, tile.y)).astype(np.float32)
        maps["elevation"] = tile, elevation
    if not core.size:
        return Result(tile, maps, None)
    haloed = core.grown(cube.halo)
    parts = {name: values[..., *haloed.within(wider)] for name, values in painted.items()}
    ground = Ground(haloed, job.painter.layers, known=known_mask(job.known, haloed), **parts)
    block = Block(ground, core, cube, choose_device(job.device, threads)[0])
    solids = solid_tops(job.solids, core, elevation[core.within(tile)])
    with _GPU if block.device.name == "gpu" else nullcontext():
        tops = find_tops(block, job.scenario, solids)
    maps |= {name: (core, values) for name, values in tops._asdict().items()}
    return Result(tile, maps, tally(tops, job.scenario.legal_ceiling) | {"devices": sorted(block.devices_used)})
