"""Writing the pictures and pages that were asked for, or opening the window."""

import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

from riskterrain.errors import RiskTerrainError
from riskterrain.files.output import require_ending, require_free, staged
from riskterrain.files.text import printable
from riskterrain.flight.mission import Mission
from riskterrain.terrain.airspace import Airspace
from riskterrain.viewer import pictures
from riskterrain.viewer.controls import MeshWriter
from riskterrain.viewer.look import Look
from riskterrain.viewer.opengl import require_opengl, window_problem
from riskterrain.viewer.page import page
from riskterrain.viewer.scene import Scene, new_plotter


class Files(NamedTuple):
    """What to write. With `compare`, the screenshot has its panels."""

    html: Path | None
    screenshot: Path | None
    animation: Path | None
    compare: str | None


def write_files(
    airspace: Airspace, look: Look, mission: Mission | None, files: Files, overwrite: bool
) -> Iterator[Path]:
    """Yield each file when it is written. All are vetted before the first is drawn."""
    outputs: list[tuple[Path, tuple[str, ...], Callable[[Path], object]]] = []
    if what := files.compare:
        pictures.variants(what, airspace.scenario.failure_rate)
        still = files.screenshot or Path(f"compare-{what}.png")
        outputs.append((still, pictures.STILLS, lambda path: pictures.compare(airspace, what, path, look, mission)))
    elif files.screenshot:
        outputs.append(
            (files.screenshot, pictures.STILLS, lambda path: pictures.screenshot(airspace, path, look, mission))
        )
    if files.animation:
        outputs.append((files.animation, pictures.FILMS, lambda path: pictures.animate(airspace, path, look, mission)))
    if outputs:
        require_opengl()
    if files.html:
        outputs.append(
            (files.html, (".html", ".htm"), lambda path: path.write_text(page(airspace, look, mission), "utf-8"))
        )
    for path, endings, _ in outputs:
        require_ending(path, endings)
        require_free(path, overwrite)
    for path, _, write in outputs:
        with staged(path, overwrite=overwrite) as new:
            write(new)
        yield path


def _tell(text: str) -> None:
    print(printable(text), file=sys.stderr, flush=True)


def show(airspace: Airspace, look: Look, mission: Mission | None, mesh: MeshWriter) -> None:
    """Returns when the window is closed."""
    if problem := window_problem():
        raise RiskTerrainError(f"{problem} riskterrain.serve shows the terrain in a browser.")
    from riskterrain.viewer.desktop import SIZE, Window

    plotter = new_plotter(SIZE, window=True)
    Window(Scene(airspace, plotter, look, mission), mesh, _tell)
    plotter.show()
