"""The picture of docs/engineer.md: a slice of the space, with the path that the page's own planner finds."""

import io
import tempfile
from contextlib import chdir, redirect_stdout
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.patches import Patch

from manual.blocks import ROOT, blocks
from manual.figures import style
from riskterrain import Space
from riskterrain.grid import Array

_STEP = 2.0  # m between the points of the slice
_DISTANCES = (0, 3, 6, 9, 12, 15)  # m, the edges of the colours
_BLUES = ("#eff6fc", "#cfe3f4", "#a6cde6", "#74b1d8", "#4692c6", "#2171b5")
_CLOSED = "#77797c"


def _planned(terrain: Path) -> tuple[Space, Array]:
    """The space and the path of the page's planner. Running its code keeps the picture true to the page."""
    (planner,) = (
        block for block in blocks(ROOT / "docs/engineer.md") if block.kind == "python" and "dijkstra" in block.text
    )
    names: dict[str, Any] = {}
    code = planner.text.replace('"demo"', repr(str(terrain.resolve())))
    with tempfile.TemporaryDirectory() as scratch, chdir(scratch), redirect_stdout(io.StringIO()):
        exec(code, names)
    return names["space"], names["path"]


def draw(terrain: Path, folder: Path) -> None:
    """Write space.png into `folder`. `terrain` is the one that `make demo` generates."""
    space, path = _planned(terrain)
    (west, south, _), (east, north, _) = space.bounds
    x, y = np.meshgrid(np.arange(west, east, _STEP), np.arange(south, north, _STEP))
    height = path[0, 2]
    distance = space.distance(np.stack([x, y, np.full_like(x, height)], axis=-1))

    whole, (axes,) = style.figure(7.6, f"Central Helsinki, for a 1 kg multirotor at noon. {style.CREDIT}")
    style.title(axes, f"The space at {height:.0f} m above the ground")
    axes.set(xlabel="x, to the east (m)", ylabel="y, to the north (m)", aspect="equal", facecolor=_CLOSED)
    free = axes.contourf(x, y, distance, _DISTANCES, colors=_BLUES, extend="max")
    whole.colorbar(free, label="free air: distance to the nearest closed air, in 3D (m)", shrink=0.7)

    ends = path[[0, -1], :2]
    axes.plot(*ends.T, "--", color="black", linewidth=1.6, label="straight line, which is not clear")
    axes.plot(*path[:, :2].T, "-o", color=style.RED, linewidth=2.5, markeredgecolor="white", label="planned path")
    box = {"boxstyle": "round", "facecolor": "white", "edgecolor": "none"}
    for name, end, offset in zip(("start", "goal"), ends, ((10, -14), (-38, 8)), strict=True):
        axes.annotate(name, end, offset, textcoords="offset points", fontweight="bold", bbox=box)
    closed = Patch(color=_CLOSED, label="closed air, margin included")
    axes.legend(handles=[*axes.lines[::-1], closed], loc=(0.01, 0.58), framealpha=1)

    folder.mkdir(parents=True, exist_ok=True)
    style.save(whole, folder / "space.png")
