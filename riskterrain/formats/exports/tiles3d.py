"""3D Tiles 1.1: a folder with one GLB for each tile, each in its own frame on the ellipsoid."""

from pathlib import Path
from typing import Any

import numpy as np
import trimesh

from riskterrain.files.output import write_json
from riskterrain.formats.exports.meshes import glb, tile_meshes
from riskterrain.formats.exports.options import ExportOptions
from riskterrain.formats.facts import Facts, describe
from riskterrain.grid import Array, transformer
from riskterrain.sources.world import geoid_height
from riskterrain.terrain.airspace import Airspace
from riskterrain.volume.lattice import Surface
from riskterrain.volume.mesh import separated

_SIDE = 512  # cells; over a tile of 1 km, a flat face sags by 4 cm under the curve of the Earth
_ALWAYS = 1e5  # m of geometric error, so that a viewer loads the tiles from any distance


def _frame(lon: float, lat: float, height: float) -> Array:
    """From east, north and up at a point to Earth-centred coordinates, as a 4 x 4 matrix."""
    (sin_lon, sin_lat), (cos_lon, cos_lat) = np.sin(np.radians([lon, lat])), np.cos(np.radians([lon, lat]))
    frame = np.eye(4)
    frame[:3, 0] = -sin_lon, cos_lon, 0
    frame[:3, 1] = -sin_lat * cos_lon, -sin_lat * sin_lon, cos_lat
    frame[:3, 2] = cos_lat * cos_lon, cos_lat * sin_lon, sin_lat
    frame[:3, 3] = transformer("EPSG:4979", "EPSG:4978").transform(lon, lat, height)
    return frame


def write_tileset(airspace: Airspace, path: Path, options: ExportOptions) -> Facts:
    given, zero = options.ellipsoid_offset, "sea level" if airspace.has_elevation else "the ground"
    offset = round(geoid_height(*airspace.grid.place), 2) if given is None else given
    facts = describe(airspace, f"ellipsoidal, with {zero} at {offset:g} m", options.growth)
    if given is None and not airspace.has_elevation:
        facts["warnings"] += [
            "The terrain has no elevation, so the tiles have the ground at sea level. Generate it with --dem auto, "
            "or pass the ground's height above the ellipsoid as --ellipsoid-offset."
        ]
    path.mkdir()
    children: list[dict[str, Any]] = []
    heights = [offset]
    for tile, mesh in tile_meshes(airspace, options, _SIDE):
        x, y, z = (mesh.vertices + np.array([*airspace.origin, 0])).T
        lon, lat = airspace.grid.to_degrees(x, y)
        z = z + (geoid_height(lat, lon) if given is None else given)
        frame = _frame(*airspace.grid.to_degrees(*tile.grid.centre), offset)
        earth = np.column_stack(transformer("EPSG:4979", "EPSG:4978").transform(lon, lat, z))
        local = trimesh.Trimesh(*separated(Surface((earth - frame[:3, 3]) @ frame[:3, :3], mesh.faces)), process=False)
        name = f"tile-{len(children) + 1:04d}.glb"
        (path / name).write_bytes(glb(local, {"credit": facts["credit"]}))
        box = [*local.bounds.mean(axis=0), *np.diag(local.extents / 2).ravel()]
        place = {"transform": frame.T.ravel(), "boundingVolume": {"box": box}}
        children.append(place | {"geometricError": 0, "content": {"uri": name}})
        heights += [z.min(), z.max()]
    region = [*np.radians(airspace.grid.box.grown(10)), min(heights) - 1, max(heights) + 1]
    root = {"boundingVolume": {"region": region}, "geometricError": _ALWAYS, "refine": "ADD"}
    root |= {"children": children} if children else {}
    write_json(
        path / "tileset.json", {"asset": {"version": "1.1", "extras": facts}, "geometricError": _ALWAYS, "root": root}
    )
    return facts | {"tiles": len(children)}
