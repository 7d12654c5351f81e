"""Drawings that explain a word. They show no data."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Ellipse, Rectangle

from manual.figures.style import BLUE, BUILDING, GREEN, GROUND, NO_FLY, NOTE, RED, SKY, figure, title

_NOTE = "A sketch, not to scale."


def _drone(axes: Any, x: float, y: float, size: float) -> None:
    """Seen from the side. `size` is half of its width."""
    axes.plot([x - size, x + size], [y, y], color="black", linewidth=2, zorder=5)
    axes.plot([x - size, x + size], [y, y], linestyle="", marker=2, markersize=5, color="black", zorder=5)
    axes.plot(x, y, "s", color="black", markersize=7, zorder=5)
    for end in (x - size, x + size):
        axes.annotate("\u2014", (end, y), (0, 4.5), textcoords="offset points", ha="center", va="center", size=14)


def _span(axes: Any, x: float, low: float, high: float, colour: str) -> None:
    arrow = {"arrowstyle": "<|-|>", "color": colour, "linewidth": 1.8, "shrinkA": 0, "shrinkB": 0}
    axes.annotate("", (x, high), (x, low), arrowprops=arrow)


def _point_at(axes: Any, text: str, place: tuple[float, float], label: tuple[float, float]) -> None:
    axes.annotate(text, place, label, ha="center", va="center", arrowprops={"arrowstyle": "->"})


def measures() -> Figure:
    """A low and a high failure over an even crowd: the tallest bar, and the sum of the bars."""
    note = f"{_NOTE} Each bar is the risk to one patch of ground. The people are spread evenly."
    whole, panels = figure(4.3, note, columns=2)
    patches = np.arange(-12, 13)
    for axes, name, height, spread in zip(panels, ("low", "high"), (7.2, 11.0), (1.6, 4.0), strict=True):
        risks = 8 / spread * np.exp(-0.5 * (patches / spread) ** 2)
        axes.fill([0, -3 * spread, 3 * spread], [height, 0, 0], color="#eeeeee", zorder=0)
        axes.bar(patches, risks, 0.9, color=np.where(patches == 0, RED, SKY))
        axes.axhline(0, color="black", linewidth=1)
        axes.plot(patches, 0 * patches - 0.3, "o", color=NOTE, markersize=3.5)
        axes.plot(patches, 0 * patches - 0.72, "|", color=NOTE, markersize=9, markeredgewidth=2.5)
        _drone(axes, 0, height, 1.1)
        _point_at(axes, "Individual risk:\nthe tallest bar", (0.2, risks.max()), (8, risks.max() + 2.6))
        _span_across(axes, -3 * spread, 3 * spread, -1.5)
        axes.text(0, -1.9, "Collective risk: all the bars added up", ha="center", va="top")
        title(axes, f"A failure {name} over a crowd")
        axes.set(xlim=(-13.5, 13.5), ylim=(-3, 12))
        axes.set_axis_off()
    return whole


def _span_across(axes: Any, left: float, right: float, y: float) -> None:
    axes.plot([left, left, right, right], [y + 0.25, y, y, y + 0.25], color=BLUE, linewidth=1.8)


def datums() -> Figure:
    """One aircraft, and its height above each of the four datums."""
    whole, (axes,) = figure(4.8, f"{_NOTE} In many parts of the world, sea level lies under the ellipsoid.")
    x = np.linspace(0, 100, 201)

    def ground(at: Any) -> Any:
        return 10 + 22 / (1 + np.exp((at - 36) / 4)) - 14 / (1 + np.exp((88 - at) / 2))

    home, aircraft, ellipsoid = 43.0, 70.0, -14.0
    axes.fill_between(x, -20, 0, color=SKY, alpha=0.5, linewidth=0)
    axes.fill_between(x, -20, ground(x), color=GROUND, linewidth=0)
    axes.plot(x, ground(x), color=NOTE)
    axes.add_patch(Rectangle((8, 31), 12, home - 31, color=BUILDING, zorder=0))
    axes.plot([11.5, 16.5], [home, home], color=RED, linewidth=4)
    axes.text(14, home + 2, "Home: the take-off point,\nhere on a roof", ha="center", va="bottom")
    axes.text(2, 27, "Ground", va="center")
    axes.text(2, 1, "Sea level (the geoid)", va="bottom")
    axes.text(2, ellipsoid + 1, "Ellipsoid", va="bottom")
    axes.hlines([home, 0, ellipsoid], [20, 0, 0], [42, 100, 100], [RED, BLUE, "black"], ["--", "-", "-."], linewidth=1)
    axes.hlines(aircraft, 36, 86, NOTE, ":", linewidth=1)
    _drone(axes, 54, aircraft + 1, 2.2)
    for at, low, colour, name in (
        (40, home, RED, "home"),
        (54, ground(54), GREEN, "ground"),
        (68, 0, BLUE, "sea level"),
        (82, ellipsoid, "black", "the ellipsoid"),
    ):
        _span(axes, at, low, aircraft, colour)
        axes.text(at + 1, 57, f"Height\nabove\n{name}", va="center")
    axes.set(xlim=(0, 100), ylim=(-20, 77))
    axes.set_axis_off()
    return whole


def clearance() -> Figure:
    """The no-fly volume from the side, with its clearance and the two ceilings."""
    whole, (axes,) = figure(4.8, "A sketch. The two ceilings are drawn at their default heights.")
    x, top = np.linspace(0, 400, 1601), np.zeros(1601)
    for middle, half, height in ((50, 22, 60), (190, 42, 140)):
        axes.add_patch(Ellipse((middle, height / 2), 2 * half, height, color=NO_FLY))
        inside = 1 - ((x - middle) / half) ** 2
        top = np.maximum(top, np.where(inside > 0, height / 2 * (1 + np.sqrt(np.abs(inside))), 0))
    axes.add_patch(Rectangle((92, 0), 32, 40, color=BUILDING))
    axes.add_patch(Rectangle((305, 0), 70, 200, color=NO_FLY))
    top[(x >= 92) & (x <= 124)] = 40
    top[(x >= 305) & (x <= 375)] = np.nan
    axes.plot(x, top, color=BLUE, linewidth=2.5, clip_on=False, zorder=4)
    axes.hlines([120, 200], 0, 400, "black", ["--", "-"], linewidth=1.2)
    axes.text(3, 122, "Legal ceiling: flights stay under it", va="bottom")
    axes.text(3, 202, "Ceiling: the risk is computed up to here", va="bottom")
    for place, text in (
        ((50, 30), "No-fly"),
        ((108, 20), "Building"),
        ((190, 70), "No-fly"),
        ((340, 160), "No-fly up to\nthe ceiling:\nno clearance"),
    ):
        axes.text(*place, text, ha="center", va="center")
    _point_at(axes, "The clearance: the top\nof the no-fly air", (172, 134), (105, 168))
    _point_at(axes, "Open air\nunder an\noverhang", (224, 10), (268, 45))
    axes.set(xlim=(0, 400), ylim=(0, 218), xticks=[], yticks=range(0, 201, 40), ylabel="Height above ground (m)")
    return whole
