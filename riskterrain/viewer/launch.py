"""Choosing a front end and starting it."""

import os
import sys
import webbrowser
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

from riskterrain.files.output import require_ending, require_free, staged
from riskterrain.files.text import printable
from riskterrain.flight.mission import Mission
from riskterrain.terrain.airspace import Airspace
from riskterrain.viewer import pictures
from riskterrain.viewer.controls import MeshWriter
from riskterrain.viewer.look import Look
from riskterrain.viewer.opengl import opengl_problem, require_opengl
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


def has_display() -> bool:
    return sys.platform in ("win32", "darwin") or bool(os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY"))


def show(
    airspace: Airspace,
    look: Look,
    mission: Mission | None,
    mesh: MeshWriter,
    web: bool,
    address: tuple[str, int],
) -> None:
    """In a window, or in a browser if that is asked for or there can be no window. Returns when it is closed."""
    problem = None if web else opengl_problem(window=True) if has_display() else "There is no display."
    if not web and not problem:
        from riskterrain.viewer.desktop import SIZE, Window

        plotter = new_plotter(SIZE, window=True)
        Window(Scene(airspace, plotter, look, mission), mesh, _tell)
        plotter.show()
        return
    from riskterrain.viewer.web import require_port, serve

    def ready(url: str) -> None:
        _tell(f"{f'{problem} ' if problem else ''}The viewer is at {url} until you press Ctrl-C.")
        if has_display():
            webbrowser.open(url)

    require_port(*address)
    serve(Scene(airspace, new_plotter((860, 800)), look, mission), mesh, *address, ready)
