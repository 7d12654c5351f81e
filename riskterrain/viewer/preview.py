"""`preview.png`, drawn by another process while the other files are made. A crash of the driver costs only the picture.

The process starts before the map is read, since it is slow to load. It then waits for a line that says that the store
is finished, and on a district for another that says that the surface is there.
"""

import gc
import subprocess
import sys
from collections.abc import Callable
from contextlib import closing, suppress
from pathlib import Path
from typing import Self

import numpy as np

from riskterrain.files.output import NO_ROOM
from riskterrain.grid import Grid
from riskterrain.terrain.airspace import Airspace, open_airspace
from riskterrain.viewer.opengl import opengl_problem
from riskterrain.volume import mesh
from riskterrain.volume.lattice import Surface, iso_surface

_SURFACE = "surface.npz"  # beside the store


def is_given_surface(airspace: Airspace) -> bool:
    """Whether the picture shows the voxels, and a mesh is made from them."""
    return airspace.is_district and airspace.grid.size <= mesh.MAX_MESH_CELLS


def draw(store: Path, path: Path, wait: Callable[[], None] = lambda: None) -> None:
    from riskterrain.viewer.pictures import quick_plotter, quick_screenshot
    from riskterrain.viewer.scene import Scene

    def surface() -> Surface:
        wait()
        with np.load(store.with_name(_SURFACE)) as file:
            return Surface(**file)

    with closing(quick_plotter()) as plotter:
        iso_surface(
            np.ones((2, 2, 2), np.float32), np.array([2.0, 4.0]), Grid("", 2, 0, 0, 2, 2), 2, 0
        )  # loads its code
        wait()
        airspace = open_airspace(store, "cpu")
        quick_screenshot(Scene(airspace, plotter, surface=surface if is_given_surface(airspace) else None), path)


def _wait_for_line() -> None:
    if not sys.stdin.readline():
        raise SystemExit(1)


class Preview:
    def __init__(self, store: Path, path: Path) -> None:
        self.store, self.path = store, path

    def __enter__(self) -> Self:
        command = [sys.executable, "-P", "-m", __name__, str(self.store), str(self.path)]
        self.process = subprocess.Popen(
            command, bufsize=0, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
        )
        return self

    def __exit__(self, *_: object) -> None:
        with self.process:
            self.process.kill()

    def go_on(self, surface: Surface | None = None) -> None:
        """Once when the store is finished, and on a district once more with its surface."""
        if surface:
            np.savez(self.store.with_name(_SURFACE), **surface._asdict())
        with suppress(OSError):  # it has crashed, which `wait` reports
            assert self.process.stdin
            self.process.stdin.write(b"\n")

    def wait(self) -> str | None:
        """None once the picture is there, or else the reason why not."""
        self.process.communicate()
        status = self.process.returncode
        if status == 0:
            return None
        self.path.unlink(missing_ok=True)
        if problem := opengl_problem():
            return problem
        if status != 1:
            return f"Drawing it crashed with status {status}. Try riskterrain view --web."
        try:
            draw(self.store, self.path)  # the other process lacks the models that the user registered in this one
        except Exception as error:  # whatever it is, the terrain is worth more than its picture
            self.path.unlink(missing_ok=True)
            if isinstance(error, OSError) and error.errno in NO_ROOM:
                raise
            return f"Drawing it failed: {error!r:.200}."
        return None


if __name__ == "__main__":
    gc.disable()
    draw(Path(sys.argv[1]), Path(sys.argv[2]), _wait_for_line)
