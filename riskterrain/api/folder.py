"""The output folder of a terrain. It appears whole or not at all."""

import logging
import re
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from riskterrain.errors import RiskTerrainError
from riskterrain.files.notes import Progress, quiet
from riskterrain.files.output import in_the_way, naming_failures, require_free, write_json
from riskterrain.files.ownership import divided, head, is_file, is_folder, is_taken
from riskterrain.formats.exports.options import ExportOptions
from riskterrain.formats.exports.qgis import is_our_style
from riskterrain.formats.facts import LOCAL_FRAME, describe
from riskterrain.grid import Array
from riskterrain.scenario import Scenario
from riskterrain.sources.source import Source
from riskterrain.terrain.airspace import Airspace, open_airspace
from riskterrain.terrain.build import build_store, can_resume, copy_store
from riskterrain.terrain.risk_fields import RiskFields
from riskterrain.terrain.store import STORE_NAME, store_files
from riskterrain.terrain.summary import summary_of
from riskterrain.viewer.detail import Detail
from riskterrain.viewer.preview import Preview, is_given_surface
from riskterrain.volume import mesh

# The files beside the store, each with what shows that it is ours, in any release.
_SIGNATURES = {
    "no_fly.glb": rb'\AglTF.*"height_datum"',
    "clearance.tif": rb'<Item name="riskterrain">',
    "preview.png": rb"\A\x89PNG.{8}IHDR\0\0\x05\xa0",  # 1,440 pixels wide
    "summary.json": rb'"open_share"',
}
_LOG = logging.getLogger("riskterrain")


def _own_files(folder: Path) -> set[Path]:
    """An empty file with one of our names counts too, as a full disk may have left it."""
    own = store_files(folder / STORE_NAME) if is_folder(folder / STORE_NAME) else set()
    for name, signature in _SIGNATURES.items():
        file = folder / name
        if re.search(signature, head(file), re.DOTALL) or (is_file(file) and not file.stat().st_size):
            own.add(file)
    return own | set(filter(is_our_style, [folder / "clearance.qml"]))


def _is_terrain(folder: Path) -> bool:
    """Also a damaged one, but not another program's Zarr of the same name."""
    store = folder / STORE_NAME
    described = b'"riskterrain"' in head(store / "zarr.json") or b'"open_share"' in head(folder / "summary.json")
    return store.is_dir() and (described or all((store / name).is_dir() for name in ("peak", "cause", "rim")))


def _require_replaceable(output: Path, overwrite: bool) -> None:
    if output.exists() and not (output.is_dir() and not any(output.iterdir())):
        if not _is_terrain(output):
            raise RiskTerrainError(
                f"{output} exists and is not a terrain, so it is never replaced. Choose another name."
            )
        require_free(output, overwrite)
        own = _own_files(output)
        for file in (output / name for name in _SIGNATURES):
            if is_taken(file) and file not in own:
                raise in_the_way(file)
        if (output / STORE_NAME).is_symlink():
            raise in_the_way(output / STORE_NAME)


def _carry(item: Path, target: Path) -> None:
    """Move a user's file or folder into the new output. If its name has been taken since, it gets a longer one."""
    if is_folder(item) and is_folder(target):
        for child in list(item.iterdir()):
            _carry(child, target / child.name)
        return
    named = target
    while is_taken(target):
        target = target.with_name(f"{target.name}.kept")
    target.parent.mkdir(parents=True, exist_ok=True)
    item.rename(target)
    if target != named:
        _LOG.warning("Your %s has the name of a part of the terrain, and is now %s.", named, target.name)


def _settle(output: Path, old: Path) -> None:
    """Finish or undo a swap. Files that the user keeps in the folder, at any depth, move over to the new one."""
    if old.exists() and not output.exists():
        old.rename(output)
    elif old.exists():
        theirs = divided(old, _own_files(old))[1]
        if old / "clearance.qml" in theirs and is_our_style(output / "clearance.qml"):  # a user's own style stays
            (output / "clearance.qml").unlink()
        for item in theirs:
            _carry(item, output / item.relative_to(old))
        shutil.rmtree(old)


@contextmanager
def _writing(output: Path, overwrite: bool) -> Iterator[Path]:
    """Yield a work folder. What its `new` holds at the end becomes the output. Finished tiles outlive a failed run."""
    target = output.resolve()
    work, lock, old = (target.with_name(f".{target.name}.{role}") for role in ("partial", "lock", "old"))
    _require_replaceable(output, overwrite)
    try:
        with naming_failures(output, "Free some space and run the same command, which resumes."):
            target.parent.mkdir(parents=True, exist_ok=True)
            with FileLock(lock, timeout=0):
                try:
                    _settle(target, old)
                    _require_replaceable(output, overwrite)
                    yield work
                    _require_replaceable(output, overwrite)
                    if target.exists() and not any(target.iterdir()) and target != Path.cwd():
                        target.rmdir()
                    elif target.exists():
                        target.rename(old)
                    try:
                        (work / "new").rename(target)
                    finally:
                        _settle(target, old)
                    shutil.rmtree(work)
                finally:
                    shutil.rmtree(work / "new" if can_resume(work) else work, ignore_errors=True)
                    with suppress(OSError):
                        lock.unlink()
    except Timeout:
        raise RiskTerrainError(f"Another run is writing {output}. Wait for it, or choose another folder.") from None


def no_fly_glb(airspace: Airspace, seen: mesh.Seen = None) -> bytes:
    from riskterrain.formats.exports.meshes import glb

    facts = describe(airspace, mesh.height_datum(airspace), frame=LOCAL_FRAME, axes="x east, y up, z south")
    return glb(mesh.no_fly_mesh(airspace, mesh.MeshOptions(whole_cells=True), seen), facts)


def _preview(work: Path) -> Preview:
    return Preview(work / STORE_NAME, work / "new" / "preview.png")


def _opened(store: Path, fields: RiskFields | None, device: str) -> Airspace:
    airspace = open_airspace(store, device)
    return airspace.reusing(fields) if fields else airspace


def _finish(airspace: Airspace, work: Path, preview: Preview, progress: Progress) -> dict[str, Any]:
    """Derive the other outputs from a store, and gather all in `work/new`."""
    shutil.rmtree(new := work / "new", ignore_errors=True)
    new.mkdir()
    preview.go_on()
    summary = summary_of(airspace)
    progress("Writing the outputs", 0, 3)

    def share(ratio: Array) -> None:
        """A district's fields are computed once, for the mesh and for the picture. A city's picture needs none."""
        preview.go_on(Detail(airspace).surface_of(ratio, airspace.cube.heights))

    if airspace.grid.size <= mesh.MAX_MESH_CELLS:
        (new / "no_fly.glb").write_bytes(no_fly_glb(airspace, share if is_given_surface(airspace) else None))
    else:
        summary["warnings"].append(
            f"Above {mesh.MAX_MESH_CELLS * airspace.grid.cell**2 / 1e6:.1f} km2 there is no no_fly.glb. "
            "riskterrain export writes the mesh in tiles, or for a --bbox."
        )
    progress("Writing the outputs", 1, 3)
    from riskterrain.formats.exports.geotiff import write_geotiff

    write_geotiff(airspace, new / "clearance.tif", ExportOptions())
    progress("Writing the outputs", 2, 3)
    if problem := preview.wait():
        summary["warnings"].append(f"There is no preview.png. {problem}")
    write_json(new / "summary.json", summary)
    airspace.store.path.rename(new / STORE_NAME)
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
    with _writing(output, overwrite) as work, _preview(work) as preview:
        airspace = _opened(
            *build_store(source, scenario, work, device=device, scheduler=scheduler, progress=progress),
            "auto" if scheduler else device,
        )
        return _finish(airspace, work, preview, progress)


def save(airspace: Airspace, output: Path, overwrite: bool) -> None:
    """Write the folder of a terrain as it now is, with its scenario and its box."""
    with _writing(output, overwrite) as work, _preview(work) as preview:
        shutil.rmtree(work, ignore_errors=True)
        summary = _finish(open_airspace(copy_store(airspace, work), airspace.device), work, preview, quiet)
    for warning in summary["warnings"]:
        _LOG.warning(warning)
