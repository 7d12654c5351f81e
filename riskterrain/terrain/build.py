"""From a source to a finished store. Tiles that an interrupted run finished are kept."""

import hashlib
import shutil
from collections import Counter
from dataclasses import replace
from itertools import starmap
from pathlib import Path
from typing import Any

import numpy as np

from riskterrain.engine.choice import TILE_STEP, choose_device, tile_side
from riskterrain.engine.cube import Cube, build_cube, layer_heights
from riskterrain.engine.device import Device
from riskterrain.errors import RiskTerrainError
from riskterrain.exposure.headcount import headcount, unbelievable
from riskterrain.files.dates import time_zone
from riskterrain.files.notes import Progress
from riskterrain.files.ownership import content, divided, is_folder
from riskterrain.grid import Grid
from riskterrain.models.chain.crashes import model_warnings
from riskterrain.parallel import cores, each
from riskterrain.scenario import Scenario
from riskterrain.sources.source import Source
from riskterrain.terrain.airspace import Airspace
from riskterrain.terrain.city import City, read_city
from riskterrain.terrain.clearance import ClearanceMaps, totals
from riskterrain.terrain.marks import Marks, write_whole
from riskterrain.terrain.overview import Overview, joined, layout_of, with_overview
from riskterrain.terrain.risk_fields import Keep, RiskFields
from riskterrain.terrain.schedulers import run_locally, run_on_cluster
from riskterrain.terrain.store import FORMAT, MAPS, STORE_NAME, Contents, Writer, chunk_files
from riskterrain.terrain.summary import revised, tally_of
from riskterrain.terrain.tile_task import TileResult, TileTask
from riskterrain.version import VERSION

_ALWAYS_NOTED = ("buildings", "buildings_guessed")


def _fingerprint(city: City, scenario: Scenario, cube: Cube) -> str:
    """A hash of all that the tiles are computed from.

    The cube is in it because a user's own model can change under the same name. It is rounded to float32, since its
    last digits may vary from run to run.
    """
    digest = hashlib.sha256(f"{VERSION} {FORMAT} {city.fingerprint()} {scenario.model_dump_json()}".encode())
    for stacks in cube.stacks.values():
        for stack in stacks.values():
            digest.update(stack.scales.astype(np.float32).tobytes())
        for kernel in next(iter(stacks.values())).kernels:
            digest.update(kernel.weights.astype(np.float32).tobytes())
    return digest.hexdigest()


def _prepare(work: Path, fingerprint: str, side: int) -> int:
    """Empty the folder unless it holds tiles of these very inputs; return the side of its tiles."""
    plan = content(work / "plan.json")
    if isinstance(plan, dict) and plan.get("fingerprint") == fingerprint and (work / STORE_NAME).is_dir():
        planned = plan.get("side")
        if isinstance(planned, int) and planned > 0 and not planned % TILE_STEP:
            return planned
    if work.exists():
        (work / "plan.json").unlink(missing_ok=True)
        shutil.rmtree(work)
    work.mkdir(parents=True)
    return side


def _side(device: Device, halo: int, outer: Grid) -> int:
    """The side of the tiles. On the CPU, an area a little larger than a tile is one tile, with no sliver beside it."""
    side = tile_side(device, halo)
    return side + TILE_STEP if device.name == "cpu" and side < max(outer.shape) <= side + TILE_STEP else side


def _keep_only(store: Path, outer: Grid, tiles: list[Grid]) -> None:
    """Remove all but the chunks of these tiles. The rest may be damaged, and is written anew."""
    kept = {file for tile in tiles for file in chunk_files(store, outer, tile)}
    for item in list(store.iterdir()) if store.exists() else ():
        for part in divided(item, kept)[1]:
            if is_folder(part):
                shutil.rmtree(part)
            else:
                part.unlink()


def can_resume(work: Path) -> bool:
    """Whether a run that failed in this folder had finished any tile."""
    return any((work / "done").glob("*.json"))


def build_store(
    source: Source, scenario: Scenario, work: Path, *, device: str, scheduler: str | None, progress: Progress
) -> tuple[Path, RiskFields | None]:
    """Make a store in the folder `work`. With its path come the fields, if they were prepared here as one tile."""
    chosen, reason = choose_device("cpu" if scheduler and device != "cpu" else device)
    progress("Reading the map", 0, 1)
    build_cube(scenario, heights=layer_heights(scenario.ceiling)[-1:])  # a bad scenario fails before the map is read
    city = read_city(source, scenario, progress)
    progress("Reading the map", 1, 1)
    cube = build_cube(scenario, city.grid.north, relief=city.relief)
    outer, fingerprint = city.grid.grown(cube.halo), _fingerprint(city, scenario, cube)
    side = _prepare(work, fingerprint, _side(chosen, cube.halo, outer))
    tiles, marks = list(outer.tiles(side)), Marks(work / "done", work / STORE_NAME, outer)
    intact = {tile: marks.holds(tile) for tile in tiles}
    finished, waiting = [tile for tile in tiles if intact[tile]], [tile for tile in tiles if not intact[tile]]
    resumed = len(finished)
    waiting.sort(key=lambda tile: -len(city.solids.around(tile.bounds)))  # no core is left alone with a slow tile
    _keep_only(work / STORE_NAME, outer, finished)
    writer = Writer(work / STORE_NAME, outer, len(city.painter.layers))
    write_whole(work / "plan.json", {"fingerprint": fingerprint, "side": side})

    prepared: list[RiskFields | None] = [None]

    def task(tile: Grid) -> TileTask:
        return replace(
            TileTask.of(city, tile, cube.halo, scenario, device), keeps_fields=len(tiles) == 1 and not scheduler
        )

    def done(result: TileResult) -> None:
        for name, (grid, values) in result.maps.items():
            writer.write(name, grid, values)
        marks.set(result.tile, result.tally, result.overview)
        finished.append(result.tile)
        prepared.append(result.fields)
        progress("Computing the risk", len(finished), len(tiles))

    progress("Computing the risk", resumed, len(tiles))
    if scheduler:
        run_on_cluster(waiting, task, done, scheduler)
        reason = f"on the cluster at {scheduler}"
    else:
        run_locally(waiting, task, done)
    if not all(each(marks.holds, tiles, cores())):
        raise RiskTerrainError(f"Files in {work} were lost or changed during the run. Run the same command again.")
    tallies, notes = list(map(marks.tally, tiles)), Counter(city.notes)
    for tally in tallies:
        notes.update(tally["notes"])
    tallies = [tally for tally in tallies if "heads" in tally]  # the others lie wholly beyond the area
    layers, sums = city.painter.layers, np.sum([tally["heads"] for tally in tallies], axis=0)
    summary = totals(tallies) | {
        "people": city.people | headcount(layers, sums, scenario.hours, scenario.confidence),
        "device": "+".join(sorted({name for tally in tallies for name in tally["devices"]})) or chosen.name,
        "device_reason": reason,
        "tiles": len(tiles),
        "tiles_resumed": resumed,
        "time_zone": time_zone(*city.grid.place).key,
        "water_share": city.water_share,
        "notes": {key: count for key, count in sorted(notes.items()) if count or key in _ALWAYS_NOTED},
        "unused": city.unused,
        "cautions": city.cautions,
        "warnings": model_warnings(scenario) + city.warnings + unbelievable(layers, sums),
    }
    if layout := layout_of(city.grid, layers, scenario, cube):
        inner = {tile: core.coarsened(layout.factor) for tile in tiles if (core := tile.overlap(city.grid)).size}
        writer.write_overview(layout, joined(layout, city.grid, starmap(marks.overview, inner.items())))
    contents = Contents(
        city.grid,
        layers,
        city.known,
        city.populated,
        city.solids,
        city.relief,
        city.sources,
        city.census,
        city.landmarks,
    )
    writer.finish(contents, scenario, summary)
    return writer.path, prepared[-1]


def copy_store(airspace: Airspace, work: Path) -> Path:
    """A store of the window under its scenario, in the folder `work`."""
    old, outer = airspace.store, airspace.grid.grown(airspace.cube.halo)
    writer = Writer(work / STORE_NAME, outer, len(old.layers))

    layout = layout_of(airspace.grid, old.layers, airspace.scenario, airspace.cube)

    def copy(part: Airspace) -> tuple[dict[str, Any], Overview | None] | None:
        for name in set(MAPS) - set(ClearanceMaps._fields):
            writer.write(name, part.grid, part.elevation() if name == "elevation" else old.read(name, part.grid))
        if not (core := part.window(part.grid.overlap(airspace.grid))).grid.size:
            return None
        if layout:
            maps, overview = with_overview(layout, core.fields(keep=Keep.PREPARED), core.scenario, core.solid_tops())
        else:
            maps, overview = core.clearance_maps(), None
        for name, values in maps._asdict().items():
            writer.write(name, core.grid, values)
        return tally_of(core, maps), overview

    tallies, parts = zip(*filter(None, airspace.over(copy, outer.tiles(4 * TILE_STEP))), strict=True)
    if layout:
        writer.write_overview(layout, joined(layout, airspace.grid, parts))
    solids = old.solids.near(outer.bounds, 50)
    ground = old.known, old.populated, solids, old.relief, old.header["sources"], old.census, old.landmarks
    contents = Contents(airspace.grid, old.layers, *ground)
    writer.finish(contents, airspace.scenario, revised(airspace, list(tallies)))
    return writer.path
