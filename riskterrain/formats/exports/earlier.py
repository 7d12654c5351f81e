"""The files of which an earlier export consists. Each is known by its content or by an index, never by name alone."""

import re
from pathlib import Path

from riskterrain.engine.arrays import MEASURES
from riskterrain.files.ownership import are_facts, content, earlier_facts, head, is_file, matching, side_file
from riskterrain.formats.exports.qgis import is_our_style, style_file

_TILE = re.compile(r"tile-\d{4,}\.(glb|obj|stl|ply)")
_WORLD_MESH = re.compile(r"[\w-]+-(ground|solids|no-fly)\.stl")
WORLD_MESH_MARK = b"riskterrain world"
_ARRAYS = "|".join((*MEASURES, "no_fly", "clearance", "crs", "x", "y", "z"))
_ZARR = rf"\.z(group|attrs|metadata)|({_ARRAYS})/(\.zarray|\.zattrs|\d+(\.\d+)*)"


def _indexed(index: Path, names: list[str]) -> set[Path]:
    return {index} | {file for name in names if _TILE.fullmatch(name) and is_file(file := index.with_name(name))}


def _tileset(folder: Path) -> set[Path]:
    tileset = content(index := folder / "tileset.json")
    try:
        names = [child.get("content", {}).get("uri", "") for child in tileset["root"].get("children", ())]
        return _indexed(index, names) if are_facts(tileset["asset"]["extras"]) else set()
    except (KeyError, TypeError, AttributeError):
        return set()


def _mesh_tiles(folder: Path) -> set[Path]:
    tiles = content(index := folder / "tiles.json")
    try:
        ours = isinstance(tiles, list) and all("east_north_up_bounds" in tile for tile in tiles)
        return _indexed(index, [tile["file"] for tile in tiles]) if ours else set()
    except (KeyError, TypeError):
        return set()


def _zarr(folder: Path) -> set[Path]:
    attributes = content(folder / ".zattrs")
    return matching(folder, _ZARR) if isinstance(attributes, dict) and "riskterrain" in attributes else set()


def _nav2_image(path: Path) -> set[Path]:
    was_map = head(path).startswith(b"# riskterrain") or any(
        content(side).get("format") == "nav2" for side in earlier_facts(path)
    )
    image = path.with_name(f"{path.stem}.pgm")
    return {image} if was_map and re.fullmatch(rb"P5\n\d+ \d+\n255\n[\x00\xfe]*", head(image)) else set()


def _beside(path: Path) -> set[Path]:
    """The style of a raster, and the meshes of a world."""
    facts = content(side_file(path)) if earlier_facts(path) else {}
    if facts.get("format") == "gazebo" and isinstance(facts.get("meshes"), list):
        meshes = (path.with_name(name) for name in facts["meshes"] if _WORLD_MESH.fullmatch(str(name)))
        return {mesh for mesh in meshes if head(mesh).startswith(WORLD_MESH_MARK)}
    return {style_file(path)} if "bands" in facts and is_our_style(style_file(path)) else set()


def earlier_export(path: Path) -> set[Path]:
    """The files of an earlier export in any format. A lone file at `path` is left out, since the user named it."""
    inside = _tileset(path) | _mesh_tiles(path) | _zarr(path) if path.is_dir() else set()
    return inside | _nav2_image(path) | _beside(path) | earlier_facts(path)
