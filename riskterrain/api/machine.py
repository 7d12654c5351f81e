"""What this machine can do, with the fix for each thing that it cannot."""

import platform
import tempfile
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from riskterrain.engine.choice import probe_gpu
from riskterrain.parallel import cores
from riskterrain.sources.remote.cache import cache_folder
from riskterrain.version import VERSION
from riskterrain.viewer.opengl import opengl_problem


def _download_cache(folder: Path) -> tuple[bool, str]:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        return False, f"{folder} cannot be written ({error.strerror}). Set RISKTERRAIN_CACHE to another folder."
    size = sum(file.stat().st_size for file in folder.rglob("*") if file.is_file())
    return True, f"{folder} holds {size / 1e6:.0f} MB. generate --refresh renews what a run uses of it."


def _code_cache() -> tuple[bool, str]:
    from riskterrain.engine.loops import separable

    if folder := separable.cache_folder:
        return True, f"compiled code is kept in {folder}"
    return False, "No folder can be written, so every run compiles again. Set NUMBA_CACHE_DIR to one."


def _extra(name: str, modules: tuple[str, ...], use: str) -> tuple[bool, str]:
    """Each module has the name of the package that installs it."""
    if missing := [module for module in modules if find_spec(module) is None]:
        return False, f"{use} needs the extra {name}: pip install {' '.join(missing)}"
    return True, f"{use} is possible, with {' and '.join(modules)}"


def doctor() -> dict[str, Any]:
    """The device, OpenGL, the extras and the caches, as `riskterrain doctor --json` prints them."""
    (gpu, reason), problem, cluster = probe_gpu(), opengl_problem(), find_spec("distributed") is not None
    checks = {
        "gpu": (gpu is not None, reason if gpu else f"The CPU is used: {reason}."),
        "opengl": (problem is None, problem or "pictures can be drawn"),
        "cluster": (cluster, "dask.distributed is installed" if cluster else "--scheduler needs the extra cluster."),
        "logs": _extra("logs", ("pymavlink", "pyulog"), "reading flight logs"),
        "overture": _extra("overture", ("pyarrow",), "downloading the buildings of Overture Maps"),
        "download_cache": _download_cache(cache_folder()),
        "code_cache": _code_cache(),
    }
    listed = {name: {"ok": ok, "detail": detail} for name, (ok, detail) in checks.items()}
    return {"version": VERSION, "python": platform.python_version(), "cores": cores(), "checks": listed}
