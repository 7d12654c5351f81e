"""The output folder of a terrain. It appears whole or not at all."""

import errno
import logging
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from riskterrain.errors import RiskTerrainError
from riskterrain.files.output import require_free, write_json
from riskterrain.formats.exports.options import ExportOptions
from riskterrain.formats.facts import LOCAL_FRAME, describe
from riskterrain.scenario import Scenario
from riskterrain.sources.source import Source
from riskterrain.terrain.airspace import Airspace, open_airspace
from riskterrain.terrain.build import Progress, build_store, copy_store, quiet
from riskterrain.terrain.store import STORE_NAME
from riskterrain.terrain.summary import summary_of
from riskterrain.volume import mesh

OUTPUTS = (STORE_NAME, "no_fly.glb", "clearance.tif", "preview.png", "summary.json")
_LOG = logging.getLogger("riskterrain")


def _require_replaceable(output: Path, overwrite: bool) -> None:
    if output.exists() and not (output.is_dir() and not any(output.iterdir())):
        if not (output / STORE_NAME).is_dir():
            raise RiskTerrainError(
                f"{output} exists and is not a terrain, so it is never replaced. Choose another name."
            )
        require_free(output, overwrite)


def _settle(output: Path, old: Path) -> None:
    """Finish or undo a swap. Files that the user keeps in the folder move over to the new one."""
    if old.exists() and not output.exists():
        old.rename(output)
    elif old.exists():
        for item in old.iterdir():
            if item.name not in OUTPUTS:
                item.rename(output / item.name)
        shutil.rmtree(old)


@contextmanager
def _writing(output: Path, overwrite: bool) -> Iterator[Path]:
    """Yield a work folder, which outlives a failed run. What its `new` holds at the end becomes the output."""
    target = output.resolve()
    work, lock, old = (target.with_name(f".{target.name}.{role}") for role in ("partial", "lock", "old"))
    _require_replaceable(output, overwrite)
    target.parent.mkdir(parents=True, exist_ok=True)
    try:
        with FileLock(lock, timeout=0):
            try:
                _settle(target, old)
                _require_replaceable(output, overwrite)
                yield work
                if target.exists() and not any(target.iterdir()) and target != Path.cwd():
                    target.rmdir()
                elif target.exists():
                    target.rename(old)
                (work / "new").rename(target)
                _settle(target, old)
                shutil.rmtree(work)
            finally:
                with suppress(OSError):
                    lock.unlink()
    except Timeout:
        raise RiskTerrainError(f"Another run is writing {output}. Wait for it, or choose another folder.") from None
    except OSError as error:
        if error.errno not in (errno.ENOSPC, errno.EDQUOT):
            raise
        raise RiskTerrainError("The disk is full. Free some space and run the same command, which resumes.") from None


def no_fly_glb(airspace: Airspace) -> bytes:
    from riskterrain.formats.exports.meshes import glb

    facts = describe(airspace, mesh.height_datum(airspace), frame=LOCAL_FRAME, axes="x east, y up, z south")
    return glb(mesh.no_fly_mesh(airspace, mesh.MeshOptions()), facts)


def _finish(store: Path, work: Path, device: str, progress: Progress) -> dict[str, Any]:
    """Derive the other outputs from a store, and gather all in `work/new`."""
    from riskterrain.formats.exports.geotiff import write_geotiff
    from riskterrain.viewer.preview import Preview

    airspace, new = open_airspace(store, device), work / "new"
    summary = summary_of(airspace)
    shutil.rmtree(new, ignore_errors=True)
    new.mkdir()
    with Preview(store, new / "preview.png") as preview:
        progress("Writing the outputs", 0, 3)
        write_geotiff(airspace, new / "clearance.tif", ExportOptions())
        progress("Writing the outputs", 1, 3)
        if airspace.grid.size <= mesh.MAX_MESH_CELLS:
            (new / "no_fly.glb").write_bytes(no_fly_glb(airspace))
        else:
            summary["warnings"].append(
                f"Above {mesh.MAX_MESH_CELLS * airspace.grid.cell**2 / 1e6:.1f} km2 there is no no_fly.glb. "
                "riskterrain export writes the mesh in tiles, or for a --bbox."
            )
        progress("Writing the outputs", 2, 3)
        if problem := preview.wait():
            summary["warnings"].append(f"There is no preview.png. {problem}")
    write_json(new / "summary.json", summary)
    store.rename(new / STORE_NAME)
    progress("Writing the outputs", 3, 3)
    return summary


def write_folder(
    source: Source,
    scenario: Scenario,
    output: Path,
    *,
    overwrite: bool,
    device: str,
    scheduler: str | None,
    progress: Progress,
) -> dict[str, Any]:
    """Generate a terrain with all its outputs, and return the summary."""
    with _writing(output, overwrite) as work:
        store = build_store(source, scenario, work, device=device, scheduler=scheduler, progress=progress)
        return _finish(store, work, "auto" if scheduler else device, progress)


def save(airspace: Airspace, output: Path, overwrite: bool) -> None:
    """Write the folder of a terrain as it now is, with its scenario and its box."""
    with _writing(output, overwrite) as work:
        shutil.rmtree(work, ignore_errors=True)
        summary = _finish(copy_store(airspace, work), work, airspace.device, quiet)
    for warning in summary["warnings"]:
        _LOG.warning(warning)
