"""Everything on the ground that a terrain needs, put together from the map and the user's files."""

import hashlib
import math
from dataclasses import dataclass, replace
from functools import cache
from itertools import compress
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from riskterrain.engine.cube import Relief, build_cube
from riskterrain.engine.kernels import MAX_REACH_CELLS
from riskterrain.exposure.assembly import Built, map_reach, read_exposure
from riskterrain.exposure.census import Census
from riskterrain.exposure.mapped import MapPainter
from riskterrain.exposure.places import is_canopy
from riskterrain.files.names import Columns
from riskterrain.files.notes import Notes, Progress, quiet
from riskterrain.files.text import require_file
from riskterrain.grid import Grid
from riskterrain.interpreter import without_collecting
from riskterrain.scenario import Scenario
from riskterrain.sources.area import Area, read_area
from riskterrain.sources.credit import OWN, Listed
from riskterrain.sources.dem_file import DemFile
from riskterrain.sources.gaps import lacks_buildings
from riskterrain.sources.landmarks import Landmarks
from riskterrain.sources.open_data import OpenData
from riskterrain.sources.packed import PackedFeatures
from riskterrain.sources.remote.network import Network
from riskterrain.sources.source import Source, own_files
from riskterrain.sources.tags import is_building
from riskterrain.sources.water import CUT_WATER, cut_waters, lost_sea
from riskterrain.structures.assembly import read_solids
from riskterrain.structures.bare_ground import lower_to_ground
from riskterrain.structures.completion import completed
from riskterrain.structures.elevation import Elevation, placed
from riskterrain.structures.peaks import narrow_peaks
from riskterrain.structures.sea import flood
from riskterrain.structures.solids import Solid, Solids
from riskterrain.terrain.site import relief_of
from riskterrain.terrain.unused import unused_tags

_BUILDINGS_BEYOND = 300.0  # m beyond the falls in which buildings guide guesses and bring people
_TOWN = 20  # buildings
_NOTE_WARNINGS = {
    "waters_cut": CUT_WATER,
    "buildings_dropped": "Buildings that are missing, with too few points in the map to be drawn: {}.",
    "buildings_cut": "Buildings that the edge of the map cuts, of which the rest is kept: {}.",
    "heights_unreadable": "Buildings whose height or levels cannot be read, and are guessed: {}.",
    "streets_dropped": "Streets that are missing, with too few points in the map to be drawn: {}.",
    "dem_voids_filled": "Voids in the DEM, which took the highest ground on their edge: {}.",
}


@dataclass(frozen=True)
class City:
    """In the grid's CRS. Streets, places and trees are packed, for the tiles to read.

    `notes` counts what was guessed, repaired or dropped. `people` has the facts of the exposure for the summary.
    `unused` and `cautions` are those of `Notes`.
    """

    grid: Grid
    known: Any
    painter: MapPainter
    canopy: PackedFeatures
    solids: Solids
    elevation: Elevation | None
    relief: Relief | None
    populated: Any
    census: Census
    landmarks: Landmarks
    people: dict[str, Any]
    water_share: float
    sources: list[Listed]
    notes: dict[str, int]
    unused: dict[str, int]
    warnings: list[str]
    cautions: list[str]

    def fingerprint(self) -> str:
        """A hash of all that bears on a tile."""
        digest = hashlib.sha256(repr((self.grid, self.solids.kind.tolist(), self.solids.hours.tolist())).encode())
        for part in (*self.painter.contents(), *self.canopy.contents()):
            digest.update(part)
        for shapes in ([self.known], self.solids.shapes):
            digest.update(b"".join(shapely.to_wkb(shapes)))
        for values in (self.solids.bottom, self.solids.top):
            digest.update(values.tobytes())
        if self.elevation:
            digest.update(self.elevation.raster.values.tobytes() + repr(self.elevation.raster[1:]).encode())
        return digest.hexdigest()


def _file_roles(source: Source) -> list[tuple[str, Path]]:
    roles = ("population", "counts", "crowd", "buildings", "dem")
    files = [(role, Path(getattr(source, role))) for role in roles if getattr(source, role)]
    return files + [("zones", Path(path)) for path in source.zones]


def _built(solids: list[Solid], storey_height: float) -> Built:
    """The buildings with their storeys, for the exposure. A guessed height is on the high side, so it is halved."""
    parts = [solid for solid in solids if solid.kind == "building"]
    parts = list(compress(parts, shapely.area([solid.shape for solid in parts])))
    heights = np.array(
        [0 if solid.top_above_sea else (solid.top - solid.bottom) / (1 + solid.guessed) for solid in parts]
    )
    footprints = [solid.shape for solid in parts if not solid.bottom]
    return Built(footprints, np.array([solid.shape for solid in parts], object), np.maximum(1, heights / storey_height))


def _doubt_buildings(area: Area, has_own_buildings: bool, notes: Notes) -> None:
    if (is_bare := lacks_buildings(area.features)) and has_own_buildings:
        notes.warn("The map has next to no buildings, so only those of --buildings are avoided.")
    elif is_bare:
        notes.cautions.append(
            "THE MAP HAS STREETS AND NEXT TO NO BUILDINGS, so it may have been filtered. "
            "Air that is called free may be inside a building."
        )


@without_collecting()
def read_city(source: Source, scenario: Scenario, progress: Progress = quiet) -> City:
    """Read a source, as far beyond its area as the scenario's impacts reach."""
    notes, columns, network = Notes(), Columns(source.columns), Network(source.offline, source.refresh, progress)
    open_data, source = OpenData(source, network, notes), own_files(source)
    for _, path in _file_roles(source):
        require_file(path)
    dem = DemFile(source, columns, notes) if source.dem else None

    @cache
    def elevation_of(grid: Grid) -> Elevation | None:
        if dem:
            return Elevation(dem, grid, MAX_REACH_CELLS)
        return open_data.elevation(lambda surface: Elevation(surface, grid, MAX_REACH_CELLS))

    @cache
    def survey(grid: Grid) -> tuple[Relief | None, float]:
        """The relief, and the metres that falls reach beyond the grid. Both change when the elevation is edited."""
        relief = relief_of(grid, elevation.on) if (elevation := elevation_of(grid)) else None
        return relief, (build_cube(scenario, grid.north, relief=relief).halo + 1) * grid.cell

    context = max(map_reach(scenario.exposure), *scenario.assumptions.airfield_margin.values())
    area = read_area(source, scenario.cell, lambda grid: survey(grid)[1], notes, context, network)
    grid, elevation = area.grid, elevation_of(area.grid)
    if elevation and flood(elevation, area.features, dem is not None, notes):
        survey.cache_clear()
    wider, window = grid.grown(math.ceil(survey(grid)[1] / grid.cell)), shapely.box(*grid.bounds)
    if footprints := open_data.buildings(wider.grown(math.ceil(_BUILDINGS_BEYOND / grid.cell))):
        area = replace(area, features=completed(area.features, footprints, scenario.assumptions, notes))
    elif footprints is not None and sum(is_building(each.tags) for each in area.features) >= _TOWN:
        notes.cautions.append("Overture has no buildings here, though the map has. So some may be missing or too low.")
    _doubt_buildings(area, bool(source.buildings), notes)
    notes["dem_voids_filled"] = elevation.voids if elevation else 0
    solids = read_solids(source, scenario, area, wider, elevation is not None, columns, notes)
    if elevation and not dem:
        lower_to_ground(elevation, solids)
        survey.cache_clear()
    relief, reach = survey(grid)
    wider = grid.grown(math.ceil(reach / grid.cell))
    solids += narrow_peaks(elevation, grid) if elevation else []
    built = _built(solids, scenario.assumptions.storey_height)
    exposed = read_exposure(source, open_data, scenario, area, wider, built, columns, notes)
    columns.require_used()
    notes.update(["waters_cut"] * cut_waters(area.features))
    notes.unused.update(unused_tags(area, scenario))
    placed_solids = placed(solids, elevation).near(grid.bounds, max(50, 1.5 * reach))
    canopy = PackedFeatures.of([feature for feature in area.features if is_canopy(feature.tags)])
    notes.cautions[:0], notes.warnings[:0] = area.ground().notes.cautions, area.ground().notes.warnings
    warnings = notes.cautions + notes.warnings + network.stale()
    if (share := (unknown := window.difference(area.known)).area / window.area) > 0.005:
        warnings.append(f"The map has no data for {share:.0%} of the area. That part is unknown, and so no-fly.")
        warnings += lost_sea(area.features, unknown)
    warnings += [text.format(notes[key]) for key, text in _NOTE_WARNINGS.items() if notes[key]]
    own = [OWN.listed(role, path.name, None) for role, path in _file_roles(source)]
    return City(
        grid=grid,
        known=area.known,
        painter=exposed.painter,
        canopy=canopy,
        solids=placed_solids,
        elevation=elevation,
        relief=relief,
        populated=exposed.populated,
        census=exposed.census,
        landmarks=Landmarks.of(area.features, area.water),
        people=exposed.facts,
        water_share=round(area.water.intersection(window).area / window.area, 4),
        sources=[area.credit, *open_data.sources, *own],
        notes=dict(notes),
        unused=dict(notes.unused.most_common()),
        warnings=warnings,
        cautions=notes.cautions,
    )
