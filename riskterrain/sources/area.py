"""Reading or downloading the map, and choosing the grid."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import Any, NamedTuple

import shapely

from riskterrain.errors import RiskTerrainError
from riskterrain.files.notes import Notes
from riskterrain.files.text import MAX_TEXT_BYTES, require_file
from riskterrain.grid import WGS84, Array, Box, Grid, reproject, transformer
from riskterrain.parallel import in_background
from riskterrain.sources.credit import OSM, Listed
from riskterrain.sources.extent import core_shapes, covered_box, mapped_ground, outline
from riskterrain.sources.features import Feature, assemble, projected
from riskterrain.sources.gaps import beyond_cut
from riskterrain.sources.osm import OsmData
from riskterrain.sources.osm_pbf import is_pbf, read_pbf
from riskterrain.sources.osm_text import read_text_map
from riskterrain.sources.remote.network import Network
from riskterrain.sources.remote.overpass import OVERPASS, download_map, require_downloadable
from riskterrain.sources.remote.places import find_place
from riskterrain.sources.source import Source, map_file
from riskterrain.sources.water import read_water

MAX_AREA_KM2 = 25_000
MAX_CELLS = 4_000_000_000
_LOOK_BEYOND = 300.0  # m more are read, for wide streets, for neighbours' heights and to see where data end
_NOTABLE = 0.005  # of the area
_COUNTRY_KM2 = 2500  # the bounds of a larger file are only the box around its border


class _Claim(NamedTuple):
    """The boxes that a map claims to cover.

    `is_stated` means that the map gives them itself, `may_be_cut` that it may be an extract that does not fill them,
    and `is_whole` that the user says that it does fill them.
    """

    boxes: list[Box]
    is_stated: bool
    may_be_cut: bool
    is_whole: bool


class Ground(NamedTuple):
    """The ground for which a map has data, its sea and lakes, and what there is to say of them."""

    mapped: Any
    water: Any
    notes: Notes


@dataclass(frozen=True)
class Area:
    """The map at a grid, in its CRS. Its `ground` is found on another core, and asking for that waits for it.

    `built` is the number of buildings for each street in the whole source, so that the extent has no bearing on it.
    `seen` is the ground for which features were kept.
    """

    grid: Grid
    features: list[Feature]
    ground: Callable[[], Ground]
    credit: Listed
    built: float
    seen: Any

    @property
    def mapped(self) -> Any:
        return self.ground().mapped

    @property
    def water(self) -> Any:
        return self.ground().water

    @cached_property
    def known(self) -> Any:
        """The mapped ground and the water, which needs no streets to be known."""
        return self.mapped if self.mapped.covers(self.water) or self.water.is_empty else self.mapped.union(self.water)


def _require_size(box: Box, cell: float) -> None:
    if box.area_km2 > MAX_AREA_KM2 or box.area_km2 * 1e6 / cell**2 > MAX_CELLS:
        raise RiskTerrainError(
            f"The area has {box.area_km2:,.0f} km2 in cells of {cell:g} m. The limits are {MAX_AREA_KM2:,} km2 and "
            f"{MAX_CELLS:,} cells. Pass a smaller --bbox or a larger --cell."
        )
    if box.east - box.west > 4 or box.north - box.south > 4:
        raise RiskTerrainError(
            f"The area {box} spans over 4 degrees, too far for one flat grid. Pass a smaller --bbox."
        )


def _read_file(path: Path, window: Box | None) -> OsmData:
    require_file(path)
    if is_pbf(path):
        return read_pbf(path, window)
    require_file(path, MAX_TEXT_BYTES)
    return read_text_map(path)


def _inside(box: Box, crs: str, cell: float) -> Grid:
    """The largest grid within a box of degrees, which lies askew in the projection."""
    west, south, east, north = box
    x, y = transformer(WGS84, crs).transform([west, west, east, east], [south, north, south, north])
    col, row = math.ceil(max(x[:2]) / cell), math.ceil(max(y[::2]) / cell)
    cols, rows = math.floor(min(x[2:]) / cell) - col, math.floor(min(y[1::2]) / cell) - row
    return Grid(crs, cell, row, col, rows, cols) if min(rows, cols) * cell >= 20 else Grid.around(crs, cell, box)


def no_streets(box: Box | None, hint: str = "") -> RiskTerrainError:
    where = f"in {box}" if box else "at all"
    return RiskTerrainError(
        f"The map has no streets {where}, so nothing can be said about the risk there. "
        + (hint or "Check the file and the box: the order is WEST,SOUTH,EAST,NORTH.")
    )


def _has_streets(features: list[Feature], box: Box | None) -> bool:
    streets = [f.shape for f in features if "highway" in f.tags and not isinstance(f.shape, shapely.Point)]
    return bool(streets) and (box is None or bool(shapely.intersects(shapely.box(*box), streets).any()))


def read_area(
    source: Source,
    cell: float,
    reach: Callable[[Grid], float],
    notes: Notes,
    context: float = 0.0,
    network: Network | None = None,
) -> Area:
    """The map for a source, with data `reach(grid)` and `context` metres beyond the grid where the source has them."""
    path, name, network = map_file(source), "OpenStreetMap", network or Network(source.offline, source.refresh)
    box = None if source.bbox is None else Box.parse(source.bbox)
    if source.place:
        box, name = find_place(network, source, notes)
    if box:
        if not path:
            require_downloadable(box, box)
        _require_size(box, cell)
    asked = None if box is None else Grid.around(box.crs, cell, box)
    needed = None if asked is None else asked.grown(math.ceil(reach(asked) / cell) + 1).box
    if path:
        data, name = _read_file(path, needed and needed.grown(max(context, _LOOK_BEYOND))), path.name
    else:
        assert needed is not None and box is not None and asked is not None
        require_downloadable(needed.grown(50), box, "The area, with the ground that falls can reach,")
        data = download_map(network, source.overpass_url, needed.grown(50), context, notes, asked)
    features = assemble(data, notes)
    if not _has_streets(features, box):
        swapped = path and box and _has_streets(assemble(_read_file(path, box.swapped()), Notes()), box.swapped())
        raise no_streets(
            box, f"Latitude and longitude are swapped: pass --bbox={box.swapped()}." if box and swapped else ""
        )
    core, stated = core_shapes(features), [each for each in data.bounds if each.area_km2 < _COUNTRY_KM2]
    boxes = stated or [covered_box(core)]
    covered = Box(*shapely.total_bounds([shapely.box(*each) for each in boxes]).tolist())
    _require_size(box or covered, cell)
    grid = asked or _inside(covered, covered.crs, cell)
    window = shapely.box(*grid.box.grown(reach(grid) + max(context, _LOOK_BEYOND)))
    near = projected(features, window, grid.crs)
    _note_unused_and_repeated(data, grid, notes)
    if max(-window.bounds[0], window.bounds[2]) >= 180:
        notes.cautions.append("The map ends at 180 degrees, so an airfield or a crowd just across that line is missed.")
    may_be_cut = bool(path or source.overpass_url) and not source.whole_map  # a server may hold only an extract
    claim = _Claim(boxes, bool(stated), may_be_cut, source.whole_map)
    seen = reproject(window.segmentize(0.005), WGS84, grid.crs)
    ground = in_background(partial(_ground, near, core, claim, seen, grid))
    credit = OSM.listed("map", name, data.day, network.days.get(OVERPASS))
    return Area(grid, near, ground, credit, data.buildings / max(1, data.streets), seen)


def _ground(near: list[Feature], core: Array, claim: _Claim, seen: Any, grid: Grid) -> Ground:
    """Find the mapped ground and the water. `core` has the streets and buildings of the whole map, in degrees."""
    notes, claimed = Notes(), reproject(shapely.union_all(list(map(outline, claim.boxes))), WGS84, grid.crs)
    mapped = claimed if claim.is_stated else claimed.intersection(mapped_ground(core, grid.crs))
    beyond = beyond_cut(near, mapped.intersection(seen)) if claim.may_be_cut else None
    is_complete = beyond is None and (claim.is_stated or claim.is_whole)
    water = read_water(
        near, claimed.intersection(seen.buffer(-1)), None if is_complete else beyond or shapely.Polygon(), grid.crs
    )
    if beyond is not None:
        before = mapped
        mapped = (mapped.intersection(mapped_ground(core, grid.crs)) if claim.is_stated else mapped).difference(beyond)
        _note_cut(before.difference(mapped), grid, notes)
    if water.difference(mapped).intersection(shapely.box(*grid.bounds)).area > _NOTABLE * 1e6 * grid.area_km2:
        notes.cautions.append(
            "The map is an extract, and its water is taken as open. A pier, a bridge or a wind farm beyond its edge "
            "is missing."
        )
    return Ground(mapped, water, notes)


def _note_cut(lost: Any, grid: Grid, notes: Notes) -> None:
    window = shapely.box(*grid.bounds)
    if lost.intersection(window).area > _NOTABLE * window.area:
        notes.warn(
            "The map seems to be cut to a polygon, since its streets end short of its box. The land beyond its "
            "buildings is unknown. Pass --whole-map if nothing is there."
        )


def _note_unused_and_repeated(data: OsmData, grid: Grid, notes: Notes) -> None:
    box = grid.box
    notes.unused.update(label for label, *place in data.others if box.touches((place[0], place[1]) * 2))
    if data.repeats:
        notes.warn(f"The map has several versions of {data.repeats:,} elements, and the newest of each is used.")
