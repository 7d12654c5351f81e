"""The streets, water, parks and solids of a tile as GeoJSON, with places for their names."""

import json
from collections.abc import Iterator
from typing import Any

import numpy as np
import shapely

from riskterrain.atlas.tile import Tile
from riskterrain.grid import WGS84, Array, Grid, reproject
from riskterrain.sources.landmarks import STREET_RANKS, Landmarks
from riskterrain.structures.solids import TREES
from riskterrain.terrain.airspace import Airspace

_SHOWN_UNDER = {"path": 3.0, "street": 24.0}  # m to a pixel
_NAMED_UNDER = {"path": 1.0, "street": 10.0, "main road": 40.0, "building": 1.5}
_EVERY_SOLID_UNDER = 8.0
_LEAST_AREA, _LEAST_NAMED_AREA = 3, 900  # pixels


def has_every_solid(tile: Tile, grid: Grid) -> bool:
    return tile.pixel(grid) < _EVERY_SOLID_UNDER


def in_degrees(shapes: Any, grid: Grid) -> Any:
    """To a decimetre."""
    return shapely.transform(reproject(shapes, grid.crs, WGS84), lambda points: points.round(6))


def _longest_stretch(lines: Array, tolerance: float) -> Any:
    parts = shapely.get_parts(shapely.simplify(shapely.line_merge(shapely.multilinestrings(lines)), tolerance))
    points, part = shapely.get_coordinates(parts, return_index=True)
    first = int((np.hypot(*np.diff(points, axis=0).T) * (part[1:] == part[:-1])).argmax())
    return shapely.LineString(points[first : first + 2])


def _labels(marks: Landmarks, pixel: float) -> Iterator[tuple[Any, dict[str, Any]]]:
    """A street's is its longest straight stretch. Any other's is a point."""
    marks = marks[(marks.name != "") & np.array([pixel < _NAMED_UNDER.get(kind, np.inf) for kind in marks.kind], bool)]
    is_line = np.isin(marks.kind, STREET_RANKS) & (shapely.get_dimensions(marks.shapes) == 1)
    streets, areas = marks[is_line], marks[shapely.area(marks.shapes) > _LEAST_NAMED_AREA * pixel**2]
    for name in dict.fromkeys(streets.name):
        own = streets[streets.name == name]
        if shapely.length(own.shapes).sum() > 25 * pixel:
            rank = min(own.kind, key=STREET_RANKS.index)
            yield (
                _longest_stretch(shapely.get_parts(own.shapes), 5 * pixel),
                {"kind": "label", "of": rank, "name": name},
            )
    for shape, kind, name in zip(shapely.point_on_surface(areas.shapes), areas.kind, areas.name, strict=True):
        yield shape, {"kind": "label", "of": kind, "name": name}


class Features:
    """An older store has no landmarks, and shows its solids alone."""

    def __init__(self, airspace: Airspace) -> None:
        self._airspace, self._grid = airspace, airspace.grid
        self.landmarks = airspace.store.landmarks or Landmarks.of([], shapely.Polygon())
        self._tree = shapely.STRtree(self.landmarks.shapes)

    def _cut(self, shapes: Array, window: Grid, pixel: float) -> tuple[Array, Array]:
        """The parts in a window, and which of the shapes have any."""
        kept = np.flatnonzero((shapely.get_dimensions(shapes) == 1) | (shapely.area(shapes) > 0))
        parts = shapely.simplify(shapes[kept], pixel / 4, preserve_topology=False)
        parts = np.where(shapely.is_empty(parts), shapes[kept], parts)
        box = shapely.box(*window.bounds)
        crosses = ~shapely.covers(box, shapely.envelope(parts))
        parts[crosses] = shapely.intersection(shapely.make_valid(parts[crosses]), box)
        left = ~shapely.is_empty(parts)
        return parts[left], kept[left]

    def _marks(self, window: Grid, pixel: float) -> Landmarks:
        marks = self.landmarks[np.sort(self._tree.query(shapely.box(*window.bounds)))]
        marks = marks[~np.isin(marks.kind, [kind for kind, most in _SHOWN_UNDER.items() if pixel >= most])]
        marks = marks[
            (shapely.get_dimensions(marks.shapes) == 1) | (shapely.area(marks.shapes) > _LEAST_AREA * pixel**2)
        ]
        shapes, kept = self._cut(marks.shapes, window, pixel)
        return Landmarks(shapes, marks.kind[kept], marks.name[kept])

    def _solids(self, tile: Tile, window: Grid, pixel: float) -> Iterator[tuple[Any, dict[str, Any]]]:
        solids = self._airspace.store.solids.around(window.bounds)
        if not has_every_solid(tile, self._grid):
            solids = solids[(shapely.area(solids.shapes) > _LEAST_AREA * pixel**2) & (solids.kind != "obstacle")]
        shapes, kept = self._cut(solids.shapes, window, pixel)
        solids = solids[kept]
        kinds = np.where((solids.kind == "obstacle") & np.isin(solids.name, TREES), "trees", solids.kind)
        heights = (np.where(np.isfinite(each), each.round(1), None).tolist() for each in (solids.bottom, solids.top))  # type: ignore[call-overload]
        for shape, *row in zip(shapes, kinds, *heights, solids.guessed.tolist(), strict=True):
            yield shape, dict(zip(("kind", "bottom", "top", "guessed"), row, strict=True))
        named = np.isin(kinds, ("building", "zone"))
        yield from _labels(Landmarks(shapes[named], kinds[named], solids.name[named]), pixel)

    def of(self, tile: Tile) -> str:
        """A FeatureCollection. The first feature is the terrain's part of the tile; all reach a little beyond it."""
        window, pixel, rows = tile.window(self._grid), tile.pixel(self._grid), []
        if window.size:
            window = window.grown(int(8 * pixel / window.cell) + 1).overlap(self._grid)
            marks = self._marks(window, pixel)
            rows.append((shapely.box(*window.bounds).segmentize(32 * pixel), {"kind": "land"}))
            rows += [(shape, {"kind": kind}) for shape, kind in zip(marks.shapes, marks.kind, strict=True)]
            rows += [*_labels(marks, pixel), *self._solids(tile, window, pixel)]
        shapes = shapely.to_geojson(in_degrees(np.array([shape for shape, _ in rows], object), self._grid))
        features = (
            f'{{"type":"Feature","geometry":{shape},"properties":{json.dumps(facts)}}}'
            for shape, (_, facts) in zip(shapes, rows, strict=True)
        )
        return f'{{"type":"FeatureCollection","features":[{",".join(features)}]}}'
