"""`preview.png`, drawn by another process while the mesh is made. A crash of the driver then costs only the picture."""

import subprocess
import sys
from pathlib import Path
from typing import Self

from riskterrain.files.output import NO_ROOM
from riskterrain.viewer.opengl import opengl_problem


def draw(store: Path, path: Path) -> None:
    from riskterrain.terrain.airspace import open_airspace
    from riskterrain.viewer.pictures import screenshot

    screenshot(open_airspace(store, "cpu"), path)


class Preview:
    def __init__(self, store: Path, path: Path) -> None:
        self.store, self.path = store, path

    def __enter__(self) -> Self:
        command = [sys.executable, "-P", "-m", __name__, str(self.store), str(self.path)]
        self.process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        return self

    def __exit__(self, *_: object) -> None:
        self.process.kill()
        self.process.wait()

    def wait(self) -> str | None:
        """None once the picture is there, or else the reason why not."""
        status = self.process.wait()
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
    draw(*map(Path, sys.argv[1:3]))
