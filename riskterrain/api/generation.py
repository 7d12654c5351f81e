"""From a source to a terrain."""

import logging
import os
import shutil
import tempfile
import weakref
from pathlib import Path

from riskterrain.api.folder import write_folder
from riskterrain.api.terrain import Terrain
from riskterrain.files.notes import Progress, quiet
from riskterrain.files.output import FilePath
from riskterrain.scenario import Scenario
from riskterrain.sources.source import Source
from riskterrain.terrain.airspace import open_airspace
from riskterrain.terrain.build import build_store
from riskterrain.terrain.summary import summary_of

_LOG = logging.getLogger("riskterrain")


def _remove(work: Path, owner: int) -> None:
    """A forked child leaves the folder to its parent, which may still read it."""
    if os.getpid() == owner:
        shutil.rmtree(work, ignore_errors=True)


def generate(
    source: Source | FilePath,
    scenario: Scenario | None = None,
    *,
    output: FilePath | None = None,
    overwrite: bool = False,
    device: str = "auto",
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Terrain:
    """Compute the terrain of an area. `source` is an OpenStreetMap file or a `Source`.

    With `output`, the terrain is written to that folder, and a run that was interrupted resumes. Without `output`, it
    stays in a temporary folder, so call `Terrain.save` to keep it. `device` is auto, cpu or gpu, and `scheduler` is the
    address of a Dask cluster.

    `progress(stage, done, total)` is called as the work goes on. Warnings go to the logger `riskterrain`, which also
    tells which place was found for a name.
    """
    progress = progress or quiet
    source, scenario = source if isinstance(source, Source) else Source(file=source), scenario or Scenario()
    if output is not None:
        summary = write_folder(
            source, scenario, Path(output), overwrite=overwrite, device=device, scheduler=scheduler, progress=progress
        )
        airspace = open_airspace(output, device)
    else:
        work = Path(tempfile.mkdtemp(prefix="riskterrain-"))
        try:
            store = build_store(source, scenario, work, device=device, scheduler=scheduler, progress=progress)[0]
            airspace = open_airspace(store, device)
        except BaseException:
            shutil.rmtree(work, ignore_errors=True)
            raise
        weakref.finalize(airspace.store, _remove, work, os.getpid())
        summary = summary_of(airspace)
    for warning in summary["warnings"]:
        _LOG.warning(warning)
    return Terrain(airspace, summary)
