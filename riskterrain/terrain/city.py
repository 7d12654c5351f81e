"""Everything on the ground that a terrain needs, put together from the map and the user's files."""

import hashlib
from collections import Counter
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from riskterrain.engine.cube import Relief, build_cube
from riskterrain.engine.kernels import MAX_REACH_CELLS
from riskterrain.exposure.assembly import Built, map_reach, read_exposure
from riskterrain.exposure.painting import Painter
from riskterrain.exposure.places import read_canopy
from riskterrain.files.text import require_file
from riskterrain.grid import Grid
from riskterrain.polygons import unions_near
from riskterrain.scenario import Scenario
from riskterrain.scenario.assumptions import Assumptions
from riskterrain.sources.area import Area, read_area
from riskterrain.sources.count_sites import Counts, read_counts
from riskterrain.sources.source import Source
from riskterrain.structures.buildings import read_buildings
from riskterrain.structures.elevation import Elevation, placed
from riskterrain.structures.obstacles import read_obstacles
from riskterrain.structures.own_buildings import read_own_buildings
from riskterrain.structures.solids import Solid, Solids
from riskterrain.structures.zones import read_zones
from riskterrain.terrain.site import relief_of

_REPLACED_SHARE = 0.8  # of a guessed building that the user's must cover to replace it
_NOTE_WARNINGS = {
    "buildings_dropped": "Buildings that are missing, with too few points in the map to be drawn: {}.",
    "buildings_cut": "Buildings that the edge of the map cuts, of which the rest is kept: {}.",
    "streets_dropped": "Streets that are missing, with too few points in the map to be drawn: {}.",
    "dem_voids_filled": "Voids in the DEM, which took the highest ground on their edge: {}.",
}


@dataclass(frozen=True)
class City:
    """Shapes in the grid's CRS. `notes` counts what was guessed, repaired or dropped.

    `people` has the facts of the exposure for the summary.
    """

    grid: Grid
    known: Any
    painter: Painter
    canopy: Any
    solids: Solids
    elevation: Elevation | None
    relief: Relief | None
    populated: Any
    people: dict[str, Any]
    sources: list[dict[str, str]]
    notes: dict[str, int]
    warnings: list[str]

    def fingerprint(self) -> str:
        """A hash of all that bears on a tile."""
        digest = hashlib.sha256(repr((self.grid, self.solids.kind.tolist())).encode())
        for part in self.painter.contents():
            digest.update(part)
        for shapes in ([self.known], self.canopy.geometries, self.solids.shapes):
            digest.update(b"".join(shapely.to_wkb(shapes)))
        for values in (self.solids.bottom, self.solids.top):
            digest.update(values.tobytes())
        if self.elevation:
            digest.update(
                self.elevation.values.tobytes() + repr((self.elevation.transform, self.elevation.crs)).encode()
            )
        return digest.hexdigest()


def _own_files(source: Source) -> list[tuple[str, Path]]:
    roles = ("population", "counts", "crowd", "buildings", "dem")
    files = [(role, Path(getattr(source, role))) for role in roles if getattr(source, role)]
    return files + [("zones", Path(path)) for path in source.zones]


def _with_own(buildings: list[list[Solid]], own: list[Solid]) -> list[list[Solid]]:
    """The user's buildings join the map's, and replace those whose height was only guessed."""
    guessed = [index for index, solids in enumerate(buildings) if all(solid.guessed for solid in solids)]
    shapes = [shapely.union_all([solid.shape for solid in buildings[index]]) for index in guessed]
    covers = unions_near(shapes, [solid.shape for solid in own if not solid.guessed and not solid.bottom])
    gone = {
        guessed[index]
        for index, cover in covers.items()
        if shapes[index].intersection(cover).area > _REPLACED_SHARE * shapes[index].area
    }
    return [solids for index, solids in enumerate(buildings) if index not in gone] + [[solid] for solid in own]


def _solids(source: Source, area: Area, assumed: Assumptions, notes: Counter[str]) -> list[Solid]:
    grid = area.grid
    buildings = read_buildings(area.features, assumed, notes)
    if source.buildings:
        buildings = _with_own(buildings, read_own_buildings(Path(source.buildings), source.mesh_origin, grid, assumed))
    obstacles = read_obstacles(area.features, assumed)
    zones = [zone for path in source.zones for zone in read_zones(Path(path), source.mesh_origin, grid)]
    window = shapely.box(*grid.bounds)
    shapely.prepare(window)
    for name, groups in (
        ("buildings", buildings),
        ("obstacles", [[s] for s in obstacles]),
        ("zones", [[s] for s in zones]),
    ):
        inside = [group for group in groups if any(window.intersects(solid.shape) for solid in group)]
        notes[name] = len(inside)
        if name != "zones":
            notes[f"{name}_guessed"] = sum(any(solid.guessed for solid in group) for group in inside)
    return [solid for solids in buildings for solid in solids] + obstacles + zones


def _built(solids: list[Solid], storey_height: float) -> Built:
    """A guessed height is on the high side, so it counts for half."""
    parts = [solid for solid in solids if solid.kind == "building" and solid.shape.area]
    heights = np.array([(solid.top - solid.bottom) / (1 + solid.guessed) for solid in parts])
    footprints = [solid.shape for solid in parts if not solid.bottom]
    return Built(footprints, np.array([solid.shape for solid in parts], object), np.maximum(1, heights / storey_height))


def read_city(source: Source, scenario: Scenario) -> City:
    """Read a source, as far beyond its area as the scenario's impacts reach."""

    @cache
    def survey(grid: Grid) -> tuple[Elevation | None, Relief | None, float]:
        elevation = Elevation(Path(source.dem), grid, MAX_REACH_CELLS) if source.dem else None
        relief = relief_of(grid, elevation.on) if elevation else None
        return elevation, relief, (build_cube(scenario, grid.north, relief=relief).halo + 1) * grid.cell

    for _, path in _own_files(source):
        require_file(path)
    counts = (
        read_counts(Path(source.counts), scenario.day, scenario.exposure == "activity")
        if source.counts
        else Counts({}, [], [])
    )
    notes: Counter[str] = Counter()
    area = read_area(source, scenario.cell, lambda grid: survey(grid)[2], notes, map_reach(scenario.exposure))
    grid = area.grid
    elevation, relief, reach = survey(grid)
    wider, window = grid.grown(int(np.ceil(reach / grid.cell))), shapely.box(*grid.bounds)
    notes["dem_voids_filled"] = elevation.voids if elevation else 0
    solids = _solids(source, area, scenario.assumptions, notes)
    exposed = read_exposure(
        source, scenario, area, wider, _built(solids, scenario.assumptions.storey_height), counts, notes
    )
    warnings = list(exposed.warnings)
    if (share := window.difference(area.known).area / window.area) > 0.005:
        warnings.append(f"The map has no data for {share:.0%} of the area. That part is unknown, and so no-fly.")
    warnings += [text.format(notes[key]) for key, text in _NOTE_WARNINGS.items() if notes[key]]
    own = [{"role": role, "name": path.name, "credit": "supplied by the user"} for role, path in _own_files(source)]
    return City(
        grid=grid,
        known=area.known,
        painter=exposed.painter,
        canopy=shapely.STRtree(read_canopy(area.features)),
        solids=placed(solids, elevation).near(grid.bounds, max(50, 1.5 * reach)),
        elevation=elevation,
        relief=relief,
        populated=exposed.populated,
        people=exposed.facts,
        sources=[area.credit, *own],
        notes={
            key: count for key, count in sorted(notes.items()) if count or key in ("buildings", "buildings_guessed")
        },
        warnings=warnings,
    )
