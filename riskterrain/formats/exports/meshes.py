"""GLB, OBJ, STL and PLY. An area that is too large for one mesh becomes a folder of tiles."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import trimesh

from riskterrain.files.output import plain, write_json
from riskterrain.formats.exports.options import ExportOptions
from riskterrain.formats.facts import AXES, LOCAL_FRAME, Facts, describe, notice, origin_line
from riskterrain.terrain.airspace import Airspace
from riskterrain.volume import mesh as meshing

_MATERIAL = {
    "name": "no-fly",
    "alphaMode": "BLEND",
    "pbrMetallicRoughness": {"baseColorFactor": [0.84, 0.37, 0.0, 0.6], "metallicFactor": 0.0},
}


def glb(mesh: trimesh.Trimesh, facts: Facts) -> bytes:
    """glTF has x east, y up and z south."""

    def annotate(tree: dict[str, Any]) -> None:
        tree["asset"] |= {"copyright": facts["credit"], "extras": plain(facts)}
        for item in tree.get("meshes", ()):
            tree["materials"], item["primitives"][0]["material"] = [_MATERIAL], 0

    scene = trimesh.Scene()
    if len(mesh.faces):
        turned = trimesh.Trimesh(mesh.vertices[:, [0, 2, 1]] * (1, 1, -1), mesh.faces, process=False)
        scene.add_geometry(turned, geom_name="no-fly")
    return bytes(trimesh.exchange.gltf.export_glb(scene, include_normals=False, tree_postprocessor=annotate))


def _obj(mesh: trimesh.Trimesh, facts: Facts) -> bytes:
    text = trimesh.exchange.obj.export_obj(mesh, include_normals=False, digits=4, header="\n# ".join(notice(facts)))
    return str(text).encode()


def _stl(mesh: trimesh.Trimesh, facts: Facts) -> bytes:
    header = f"{origin_line(facts)}; (c) OpenStreetMap, ODbL".encode().ljust(80)[:80]
    return header + bytes(trimesh.exchange.stl.export_stl(mesh))[80:]


def _ply(mesh: trimesh.Trimesh, facts: Facts) -> bytes:
    comments = "".join(f"comment {line}\n" for line in notice(facts)).encode()
    return bytes(trimesh.exchange.ply.export_ply(mesh)).replace(b"element vertex", comments + b"element vertex", 1)


_ENCODERS = {"glb": glb, "obj": _obj, "stl": _stl, "ply": _ply}


def tile_meshes(airspace: Airspace, options: ExportOptions, side: int) -> Iterator[tuple[Airspace, trimesh.Trimesh]]:
    """The tiles that are not empty. Each is watertight and has its share of the triangle budget."""
    tiles = list(airspace.tiles(side))
    budget = options.max_triangles and max(12, options.max_triangles // len(tiles))
    for tile in tiles:
        mesh = meshing.no_fly_mesh(tile, replace(options.mesh, max_triangles=budget))
        if len(mesh.faces):
            yield tile, mesh


def _write(name: str, airspace: Airspace, path: Path, options: ExportOptions) -> Facts:
    encode, axes = _ENCODERS[name], "x east, y up, z south" if name == "glb" else AXES
    facts = describe(
        airspace, meshing.height_datum(airspace), options.growth, frame=LOCAL_FRAME, axes=axes, parts=options.parts
    )
    if airspace.grid.size <= meshing.MAX_MESH_CELLS:
        mesh = meshing.no_fly_mesh(airspace, options.mesh)
        path.write_bytes(encode(mesh, facts))
        return facts | {"triangles": len(mesh.faces)}
    path.mkdir()
    index = []
    for number, (_, mesh) in enumerate(tile_meshes(airspace, options, meshing.MESH_TILE), 1):
        file = f"tile-{number:04d}.{name}"
        (path / file).write_bytes(encode(mesh, facts))
        index.append({"file": file, "triangles": len(mesh.faces), "east_north_up_bounds": np.round(mesh.bounds, 2)})
    write_json(path / "tiles.json", index)
    warning = f"The area is too large for one mesh, so {path.name} is a folder of {len(index)} tiles in one frame."
    return facts | {"triangles": sum(tile["triangles"] for tile in index), "warnings": [*facts["warnings"], warning]}


write_mesh_glb = partial(_write, "glb")
write_mesh_obj = partial(_write, "obj")
write_mesh_stl = partial(_write, "stl")
write_mesh_ply = partial(_write, "ply")
