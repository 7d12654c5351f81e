"""Everything that stands on the ground or closes the air, from the map and the user's files."""

from pathlib import Path

import numpy as np
import shapely

from riskterrain.files.names import Columns
from riskterrain.files.notes import Notes, listed
from riskterrain.grid import Grid
from riskterrain.polygons import polygons_of, unions_near
from riskterrain.scenario import Scenario
from riskterrain.sources.area import Area
from riskterrain.sources.source import Source
from riskterrain.structures.airfields import read_airfields
from riskterrain.structures.buildings import DRAWING_OFFSET, read_buildings, uncovered
from riskterrain.structures.meshes import MESH_ENDINGS, read_mesh
from riskterrain.structures.obstacles import read_obstacles
from riskterrain.structures.own_buildings import read_own_buildings
from riskterrain.structures.solids import TREES, Solid
from riskterrain.structures.zones import read_zones

_REPLACED_SHARE = 0.8  # of a guessed building that the user's must cover to replace it


def _with_own(buildings: list[list[Solid]], own: list[Solid]) -> list[list[Solid]]:
    """The user's buildings join the map's, and replace those whose height was only guessed.

    A wing that the user's buildings do not cover stays, with its guessed height.
    """
    guessed = [index for index, solids in enumerate(buildings) if all(solid.guessed for solid in solids)]
    shapes = [shapely.union_all([solid.shape for solid in buildings[index]]) for index in guessed]
    covers = unions_near(shapes, [solid.shape for solid in own if not solid.guessed and not solid.bottom])
    kept = list(buildings)
    for index, cover in covers.items():
        if shapes[index].intersection(cover).area > _REPLACED_SHARE * shapes[index].area:
            wings = uncovered(shapes[index], cover, DRAWING_OFFSET)
            kept[guessed[index]] = [
                solid._replace(shape=wing)
                for solid in buildings[guessed[index]]
                for wing in polygons_of(solid.shape.intersection(wings))
            ]
    return [solids for solids in kept if solids] + [[solid] for solid in own]


def _airfields(source: Source, scenario: Scenario, area: Area, notes: Notes) -> list[Solid]:
    window = shapely.box(*area.grid.bounds)
    found = [
        each._replace(shape=each.shape.intersection(window))
        for each in read_airfields(area.features, scenario.assumptions)
    ]
    if names := listed(each.name for each in found if not each.shape.is_empty):
        if source.airfields:
            notes.warn(f"These are no-fly at every height: {names}. If you are cleared, pass --no-airfields.")
        else:
            notes.cautions.append(f"These are NOT closed, since the terrain was made with --no-airfields: {names}.")
    return found if source.airfields else []


def read_solids(
    source: Source, scenario: Scenario, area: Area, wider: Grid, has_dem: bool, columns: Columns, notes: Notes
) -> list[Solid]:
    """`wider` is the area's grid with all the ground that impacts reach."""
    grid, assumed = area.grid, scenario.assumptions
    buildings = read_buildings(area.features, assumed, notes)
    own = read_own_buildings(source, wider, has_dem, assumed, columns, notes) if source.buildings else []
    if own:
        buildings = _with_own(buildings, [solid for solid in own if solid.kind == "building"])
    standing = [solid for solids in buildings for solid in solids]
    obstacles = read_obstacles(area.features, standing, assumed) + [solid for solid in own if solid.kind != "building"]
    zones = _airfields(source, scenario, area, notes)
    for path in map(Path, source.zones):
        if path.suffix.lower() in MESH_ENDINGS:
            zones += read_mesh(path, source, grid, "zone", notes)
        else:
            zones += read_zones(path, grid, scenario.scheduled_day, has_dem, columns, notes)
    window = shapely.box(*grid.bounds)
    shapely.prepare(window)
    for name, groups in (
        ("buildings", buildings),
        ("obstacles", [[solid] for solid in obstacles if solid.name not in TREES]),
        ("trees", [[solid] for solid in obstacles if solid.name in TREES]),
        ("zones", [[solid] for solid in zones]),
    ):
        owners = np.repeat(np.arange(len(groups)), list(map(len, groups)))
        is_inside = shapely.intersects(window, [solid.shape for group in groups for solid in group])
        inside = [groups[index] for index in np.unique(owners[is_inside]).tolist()]
        notes[name] = len(inside)
        notes[f"{name}_guessed"] = sum(any(solid.guessed for solid in group) for group in inside)
    return standing + obstacles + zones
