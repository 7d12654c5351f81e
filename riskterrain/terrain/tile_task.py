"""The work on one tile, and the Dask schedulers that spread it."""

import math
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from dataclasses import dataclass
from itertools import islice
from threading import Lock
from typing import Any, NamedTuple

import numpy as np
import shapely

from riskterrain.engine.choice import choose_device
from riskterrain.engine.cube import build_cube
from riskterrain.errors import RiskTerrainError
from riskterrain.exposure.maps import Ground, known_mask
from riskterrain.exposure.painting import Painter, burn
from riskterrain.grid import Array, Grid
from riskterrain.parallel import cores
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


def run_locally(tiles: Sequence[Grid], job: Callable[[Grid], Job], done: Callable[[Result], None]) -> None:
    """On Dask's threads. A finished tile is written and dropped at once, so memory does not grow with the area."""
    from dask.threaded import get

    workers = max(1, min(cores(), len(tiles)))
    threads = cores() if len(tiles) < 4 * workers else 1

    def work(index: int) -> None:
        done(compute(job(tiles[index]), threads))

    graph: dict[Any, Any] = {f"tile-{index}": (work, index) for index in range(len(tiles))}
    with ThreadPoolExecutor(workers) as pool:  # on an error or Ctrl-C, it waits for the tiles under way
        get(graph, list(graph), pool=pool)


def run_on_cluster(
    tiles: Sequence[Grid], job: Callable[[Grid], Job], done: Callable[[Result], None], address: str
) -> None:
    """On a `dask.distributed` cluster. Tiles come back to be written, so workers need no shared disk."""
    try:
        import distributed
    except ImportError:
        raise RiskTerrainError("--scheduler needs the extra: pip install 'riskterrain[cluster]'.") from None
    try:
        client = distributed.Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise RiskTerrainError(f"No Dask scheduler answers at {address} ({error}). Start one there.") from None
    with client:
        try:
            client.wait_for_workers(1, timeout=60)
            waiting, running = iter(tiles), distributed.as_completed(loop=client.loop)

            def submit(count: int) -> None:
                running.update([client.submit(compute, job(tile), pure=False) for tile in islice(waiting, count)])

            submit(2 * sum(client.nthreads().values()))
            for future in running:
                submit(1)
                done(future.result())
                future.release()
        except (distributed.KilledWorker, distributed.CancelledError, TimeoutError) as error:
            raise RiskTerrainError(
                f"The cluster at {address} has no workers or keeps losing them ({type(error).__name__}). "
                "Give each about 1 GB a thread, and run the command again to resume."
            ) from None
