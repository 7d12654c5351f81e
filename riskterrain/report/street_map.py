"""A map to find the way by: named streets, water, parks and buildings, with a scale bar and north."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import shapely
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.patheffects import withStroke

from riskterrain.files.text import printable
from riskterrain.grid import Bounds, Grid
from riskterrain.polygons import polygons_of
from riskterrain.report.fonts import MAIN, fonts_for
from riskterrain.sources.landmarks import AIRFIELDS, STREET_RANKS, Landmarks
from riskterrain.terrain.store import Store

WIDTH = 7.0  # inches
HALO = [withStroke(linewidth=2.2, foreground="white")]
_LEGEND = 0.8  # inches under the map
_LETTERS = 6.5  # points
_STREETS = dict(zip(STREET_RANKS, ((11, 0.9, "#9aa1ab"), (7, 0.45, "#b4bac3"), (1.5, 0.15, "#c9ced5")), strict=True))
_FILLS = ((["park"], "#e4f0dc", "park"), (["water"], "#cfe4f5", "water"), (AIRFIELDS, "#e9def2", "airfield"))
_MOST_NAMES = 70


class StreetMap:
    """Its `axes` have the metres of a CRS, and show at least the bounds in a frame of the given height in inches."""

    def __init__(self, crs: str, bounds: Bounds, height: float) -> None:
        west, south, east, north = bounds
        self.scale = max((east - west) / WIDTH, (north - south) / height)  # m to an inch
        x, y, across, up = (west + east) / 2, (south + north) / 2, self.scale * WIDTH / 2, self.scale * height / 2
        self.crs, self.view, self.taken = crs, shapely.box(x - across, y - up, x + across, y + up), list[Any]()
        self.figure = Figure((WIDTH, height + _LEGEND))
        self.axes = self.figure.add_axes(
            (0.002, _LEGEND / (height + _LEGEND), 0.996, 0.996 * height / (height + _LEGEND))
        )
        self.axes.set(xlim=(x - across, x + across), ylim=(y - up, y + up), xticks=[], yticks=[], autoscale_on=False)

    def fill(self, shapes: Any, **look: Any) -> None:
        polygons = shapely.orient_polygons(polygons_of(shapes))
        rings = [Path(shapely.get_coordinates(ring), closed=True) for ring in shapely.get_rings(polygons)]
        if rings:
            self.axes.add_artist(PathPatch(Path.make_compound_path(*rings), **{"linewidth": 0} | look))

    def _landmarks(self, marks: Landmarks) -> None:
        for kinds, colour, name in _FILLS:
            self.fill(marks.near(self.view, 0, *kinds).shapes, facecolor=colour, label=name)
        for kind, (metres, least, colour) in reversed(_STREETS.items()):
            lines = shapely.get_parts(marks.near(self.view, 0, kind).shapes)
            points = [shapely.get_coordinates(line) for line in lines[shapely.get_dimensions(lines) == 1]]
            look: dict[str, Any] = {"colors": colour, "linewidths": max(least, 72 * metres / self.scale)}
            self.axes.add_collection(LineCollection(points, capstyle="round", zorder=1.1, **look))

    def ground(self, store: Store) -> None:
        if store.landmarks:
            self._landmarks(store.landmarks)
        solids = store.solids.near(self.view.bounds)
        look = {"facecolor": "#e6e1da", "edgecolor": "#b9b2a8", "linewidth": min(0.3, 60 / self.scale)}
        self.fill(solids.shapes[solids.kind == "building"], zorder=1.2, label="building", **look)
        unknown = self.view.difference(store.known)
        self.fill(unknown, facecolor="none", edgecolor="#c3c7cd", hatch="///", label="no map here")

    def take_room(self, box: Any) -> bool:
        """Reserve the room for a label if it is free, and return whether it was."""
        if has_room := self.view.contains(box) and not shapely.intersects(box, self.taken).any():
            self.taken.append(box)
        return bool(has_room)

    def _places(self, shapes: Any, length: float) -> Iterator[tuple[complex, complex]]:
        """The middle and the direction of straight stretches for a name of this length."""
        parts = shapely.get_parts(shapely.intersection(shapes, self.view))
        lines = shapely.get_parts(shapely.line_merge(shapely.multilinestrings(parts[shapely.get_type_id(parts) == 1])))
        for line in sorted(lines, key=lambda line: -line.length)[:3]:
            for share in (0.5, 0.3, 0.7, 0.15, 0.85) if line.length > 0.5 * length else ():
                along = np.clip(share * line.length + np.array([-0.4, 0, 0.4]) * length, 0, line.length)
                one, middle, other = shapely.get_coordinates(shapely.line_interpolate_point(line, along)) @ [1, 1j]
                if abs(other - one) > 0.9 * np.ptp(along):
                    yield middle, (other - one) / abs(other - one)
        for polygon in polygons_of(parts):
            yield complex(*polygon.representative_point().coords[0]), 1 + 0j

    def names(self, marks: Landmarks | None, near: Any) -> None:
        """Draw the names: main roads first, then by distance from `near`. One that no font can draw is left out."""
        if not marks or not len(marks := marks.near(self.view, 0, *STREET_RANKS[:2], "park", *AIRFIELDS)):
            return
        order = np.lexsort(
            (
                shapely.distance(near, marks.shapes) // (self.scale / 2),
                marks.kind != STREET_RANKS[0],
                marks.kind == "park",
            )
        )
        names = [name for name in dict.fromkeys(marks.name[order]) if name.strip()][: 6 * _MOST_NAMES]
        fonts, letter, start = fonts_for("".join(names)), _LETTERS / 72 * self.scale, len(self.taken)
        for name in (name for name in names if not fonts.lacking & {*name} and len(self.taken) < start + _MOST_NAMES):
            text = " ".join(printable(name).split())[:40]
            length = letter * sum(0.6 if ord(each) < 0x2E80 else 1 for each in text)
            for middle, way in self._places(marks.shapes[marks.name == name], length):
                ends = [(end.real, end.imag) for end in middle + way * np.array([-length, length]) / 2]
                if self.take_room(shapely.LineString(ends).buffer(0.7 * letter)):
                    turn = (math.degrees(np.angle(way)) + 90) % 180 - 90
                    look: dict[str, Any] = {
                        "fontsize": _LETTERS,
                        "family": [MAIN, *fonts.files],
                        "path_effects": HALO,
                        "zorder": 6,
                    }
                    self.axes.text(
                        middle.real,
                        middle.imag,
                        text,
                        rotation=turn,
                        ha="center",
                        va="center",
                        parse_math=False,
                        **look,
                    )
                    break

    def scale_and_north(self) -> None:
        (west, south, east, north), inch = self.view.bounds, self.scale
        power = 10 ** math.floor(math.log10(1.6 * inch))
        bar = max(step * power for step in (1, 2, 5) if step * power <= 1.6 * inch)
        x, y = west + 0.25 * inch, south + 0.2 * inch
        look: dict[str, Any] = {"fontsize": 8, "path_effects": HALO, "ha": "center", "zorder": 8}
        self.axes.plot([x, x, x + bar, x + bar], [y + 0.06 * inch, y, y, y + 0.06 * inch], "k", linewidth=1.5, zorder=8)
        self.axes.text(x + bar / 2, y + 0.06 * inch, f"{bar / 1000:g} km" if bar >= 1000 else f"{bar:g} m", **look)
        foot = complex(east - 0.35 * inch, north - 0.75 * inch)
        tip = foot + 0.45j * inch * np.exp(-1j * math.radians(Grid.covering(self.crs, 10, self.view.bounds).north))
        arrow = {"arrowstyle": "-|>", "color": "k", "linewidth": 1.5, "path_effects": HALO}
        self.axes.annotate("", (tip.real, tip.imag), (foot.real, foot.imag), arrowprops=arrow, zorder=8)
        self.axes.text(tip.real, tip.imag + 0.03 * inch, "North", **look)
        self.taken += [
            shapely.box(west, south, x + bar, y + 0.25 * inch),
            shapely.box(east - 0.6 * inch, foot.imag, east, north),
        ]

    def legend(self, credit: str) -> None:
        self.figure.legend(
            frameon=False,
            ncols=5,
            loc="lower center",
            bbox_to_anchor=(0.5, 0.17 / self.figure.get_figheight()),
            fontsize=7.5,
        )
        self.figure.text(
            0.5,
            0.05 / self.figure.get_figheight(),
            credit,
            fontsize=6.5,
            color="#555555",
            ha="center",
            parse_math=False,
        )
