"""Spreading tile tasks over threads or over a Dask cluster."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import islice
from typing import Any

from riskterrain.errors import RiskTerrainError
from riskterrain.grid import Grid
from riskterrain.parallel import cores
from riskterrain.terrain.tile_task import TileResult, TileTask, compute


def run_locally(tiles: Sequence[Grid], task: Callable[[Grid], TileTask], done: Callable[[TileResult], None]) -> None:
    """On Dask's threads. A finished tile is written and dropped at once, so memory does not grow with the area."""
    from dask.threaded import get

    workers = max(1, min(cores(), len(tiles)))
    threads = cores() if len(tiles) < 4 * workers else 1

    def work(index: int) -> None:
        done(compute(task(tiles[index]), threads))

    graph: dict[Any, Any] = {f"tile-{index}": (work, index) for index in range(len(tiles))}
    with ThreadPoolExecutor(workers) as pool:  # on an error or Ctrl-C, it waits for the tiles under way
        get(graph, list(graph), pool=pool)


def run_on_cluster(
    tiles: Sequence[Grid], task: Callable[[Grid], TileTask], done: Callable[[TileResult], None], address: str
) -> None:
    """On a `dask.distributed` cluster. Tiles come back to be written, so workers need no shared disk."""
    try:
        import distributed
    except ImportError:
        raise RiskTerrainError("--scheduler needs an optional package: pip install 'riskterrain[cluster]'.") from None
    try:
        client = distributed.Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise RiskTerrainError(f"No Dask scheduler answers at {address} ({error}). Start one there.") from None
    with client:
        try:
            client.wait_for_workers(1, timeout=60)
            waiting, running = iter(tiles), distributed.as_completed(loop=client.loop)

            def submit(count: int) -> None:
                running.update([client.submit(compute, task(tile), pure=False) for tile in islice(waiting, count)])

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
