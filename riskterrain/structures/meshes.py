"""The user's meshes, as buildings or as zones."""

import io
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from riskterrain.errors import RiskTerrainError
from riskterrain.files.coordinates import parse_point
from riskterrain.files.notes import Notes
from riskterrain.files.text import MAX_TEXT_BYTES, require_file
from riskterrain.grid import Array, Grid
from riskterrain.sources.source import Source
from riskterrain.structures.prisms import in_grid, prisms
from riskterrain.structures.solids import Solid

MESH_ENDINGS = (".glb", ".obj", ".stl", ".ply")
_ON_GROUND = 0.5  # m


def _bodies(path: Path) -> list[tuple[Array, bool]]:
    """The triangles of each body, and whether it is closed."""
    import trimesh

    require_file(path, MAX_TEXT_BYTES)
    try:  # from bytes, so that the file cannot have others opened
        mesh = trimesh.load_mesh(io.BytesIO(path.read_bytes()), file_type=path.suffix.lower()[1:], process=False)
        whole = trimesh.Trimesh(mesh.vertices, mesh.faces)
        groups = trimesh.graph.connected_components(whole.face_adjacency, nodes=np.arange(len(whole.faces)))
        parts = [trimesh.Trimesh(whole.vertices, whole.faces[group], process=False) for group in groups]
        return [(np.asarray(part.triangles), part.is_watertight) for part in parts]
    except Exception as error:  # trimesh's parsers raise whatever the bytes lead them to
        raise RiskTerrainError(f"{path} is not a readable mesh ({error!r:.80}). Save it again.") from None


def _axes(bodies: list[tuple[Array, bool]], path: Path, kind: str, notes: Notes) -> list[str]:
    """The axis that the format has up, and the other too if the bodies seem to stand on that. A zone may float."""
    usual, other = ("y", "z") if path.suffix.lower() == ".glb" else ("z", "y")
    lows, highs = ([reduce(faces, axis=(0, 1)) for faces, _ in bodies] for reduce in (np.min, np.max))
    low, high = (dict(zip("xyz", np.reshape(each, (-1, 3)).T, strict=True)) for each in (lows, highs))
    standing = {axis: int((np.abs(low[axis]) < _ON_GROUND).sum()) for axis in "yz"}
    is_sunk = bool((-low[usual] > 0.3 * (high[usual] - low[usual]) + _ON_GROUND).any())
    if is_sunk or (kind != "zone" and standing[other] > standing[usual]):
        notes.warn(
            f"With {usual.upper()} up, bodies of {path.name} {'lie under the ground' if is_sunk else 'float'}, "
            f"so it is also read with {other.upper()} up. --mesh-up says which is right."
        )
        return [usual, other]
    return [usual]


def _solids(faces: Array, closed: bool, up: str) -> Iterator[tuple[Any, float, float]]:
    """The shape, bottom and top of each prism of a body. One that is not closed reaches down to the ground."""
    faces = faces[..., [0, 2, 1]] * (1, -1, 1) if up == "y" else faces
    bottom = max(0.0, float(faces[..., 2].min())) if closed else 0.0
    yield from ((shape, bottom, top) for shape, top in prisms(list(faces), faces[..., 2].max(axis=1)) if top > bottom)


def read_mesh(path: Path, source: Source, grid: Grid, kind: str, notes: Notes) -> list[Solid]:
    """A mesh in metres from the source's `mesh_origin` on the ground, with x east."""
    if source.mesh_origin is None:
        raise RiskTerrainError(f"{path} is a mesh and has no place. Pass --mesh-origin LAT,LON.")
    lat, lon = parse_point(source.mesh_origin, "LAT,LON", (2,))
    bodies = _bodies(path)
    if any(np.abs(faces).max() > 1e5 for faces, _ in bodies):
        raise RiskTerrainError(f"{path} reaches over 100 km from its origin. Save it in metres from --mesh-origin.")
    axes = [source.mesh_up.lower()] if source.mesh_up else _axes(bodies, path, kind, notes)
    solids = [Solid(*prism, kind, path.stem) for up in axes for body in bodies for prism in _solids(*body, up)]
    return in_grid(solids, f"+proj=aeqd +lat_0={lat} +lon_0={lon} +datum=WGS84", path, grid)
