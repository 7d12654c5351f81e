"""The user's own buildings: CityJSON, footprints with heights, or a mesh."""

import io
import math
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from riskterrain.errors import RiskTerrainError
from riskterrain.files.text import MAX_TEXT_BYTES, read_json, require_file
from riskterrain.grid import Array, Grid, parse_numbers
from riskterrain.polygons import valid_area
from riskterrain.scenario.assumptions import Assumptions
from riskterrain.sources.vectors import SHAPE_ERRORS, no_crs, read_vectors, to_grid
from riskterrain.structures.obstacles import MAX_HEIGHT
from riskterrain.structures.solids import Solid

MESH_ENDINGS = (".glb", ".obj", ".stl", ".ply")
_STANDING = ("Building", "Bridge", "OtherConstruction", "CityFurniture", "SolitaryVegetationObject")


def _prisms(faces: Sequence[Array], ground: float) -> Iterator[tuple[Any, float]]:
    """Shapes and tops that cover faces seen from above, in steps of a metre."""
    levels: dict[int, list[Any]] = {}
    for face in faces:
        if len(face) > 2:
            level = math.ceil(face[:, 2].max() - ground - 1e-6)
            levels.setdefault(level, []).append(valid_area(shapely.Polygon(face[:, :2])))
    for level, shapes in sorted(levels.items()):
        shape = shapely.union_all([shape for shape in shapes if shape.area])
        if level > 0 and not shape.is_empty:
            yield shape, float(level)


def _in_grid(solids: list[Solid], crs: str, path: Path, grid: Grid) -> list[Solid]:
    if not solids:
        raise RiskTerrainError(f"{path} has nothing that rises above the ground.")
    shapes = to_grid([solid.shape for solid in solids], crs, path, grid)
    return [solid._replace(shape=shape) for solid, shape in zip(solids, shapes, strict=True)]


def read_mesh(path: Path, origin: str | Sequence[float] | None, grid: Grid, kind: str) -> list[Solid]:
    """A mesh in metres east, north and above the ground at `origin`; glTF has Y up."""
    import trimesh

    if origin is None:
        raise RiskTerrainError(f"{path} is a mesh and has no place. Pass --mesh-origin LAT,LON.")
    lat, lon = parse_numbers(origin, "LAT,LON", (2,))
    require_file(path, MAX_TEXT_BYTES)
    try:  # from bytes, so that the file cannot have others opened
        mesh = trimesh.load_mesh(io.BytesIO(path.read_bytes()), file_type=path.suffix.lower()[1:], process=False)
        points = mesh.vertices[:, [0, 2, 1]] * (1, -1, 1) if path.suffix.lower() == ".glb" else mesh.vertices
        whole = trimesh.Trimesh(points, mesh.faces)
        groups = trimesh.graph.connected_components(whole.face_adjacency, nodes=np.arange(len(whole.faces)))
    except Exception as error:  # trimesh's parsers raise whatever the bytes lead them to
        raise RiskTerrainError(f"{path} is not a readable mesh ({error!r:.80}). Save it again.") from None
    solids = []
    for group in groups:
        faces = whole.triangles[group]
        # Only a closed body is known to end at its lowest point; a loose roof stands on the ground.
        closed = trimesh.Trimesh(whole.vertices, whole.faces[group], process=False).is_watertight
        bottom = max(0.0, float(faces[..., 2].min())) if closed else 0.0
        solids += [Solid(shape, bottom, top, kind, path.stem) for shape, top in _prisms(faces, 0) if top > bottom]
    return _in_grid(solids, f"+proj=aeqd +lat_0={lat} +lon_0={lon} +datum=WGS84", path, grid)


def _outer_rings(boundaries: Any) -> Iterator[list[int]]:
    if boundaries and isinstance(boundaries[0], list):
        if boundaries[0] and isinstance(boundaries[0][0], int):
            yield boundaries[0]
        else:
            for part in boundaries:
                yield from _outer_rings(part)


def _read_cityjson(content: dict[str, Any], path: Path, grid: Grid, assumed: Assumptions) -> list[Solid]:
    system = (content.get("metadata") or {}).get("referenceSystem")
    if not system:
        raise no_crs(path)
    solids = []
    try:
        scaling = content.get("transform", {"scale": 1, "translate": 0})
        points = np.array(content["vertices"], float) * scaling["scale"] + scaling["translate"]
        families: dict[str, list[Array]] = {}
        for key, item in content["CityObjects"].items():
            if item["type"].startswith(_STANDING):
                rings = [ring for shape in item.get("geometry", ()) for ring in _outer_rings(shape["boundaries"])]
                families.setdefault((item.get("parents") or [key])[0], []).extend(points[ring] for ring in rings)
        for key, faces in families.items():
            prisms = list(_prisms(faces, min((face[:, 2].min() for face in faces), default=0)))
            solids += [Solid(shape, 0.0, top, name=key) for shape, top in prisms]
            if faces and not prisms and content["CityObjects"][key]["type"] == "Building":  # a flat outline
                flat = shapely.union_all([shape for shape, _ in _prisms(faces, -1e4)])
                solids.append(Solid(flat, 0.0, assumed.unknown_height, name=key, guessed=True))
    except SHAPE_ERRORS as error:
        raise RiskTerrainError(f"{path} is not valid CityJSON ({error!r:.80}). Save it again.") from None
    code = str(system).replace(":", "/").rpartition("/")[2]
    return _in_grid(solids, f"EPSG:{code}", path, grid)


def _read_footprints(path: Path, grid: Grid, assumed: Assumptions) -> list[Solid]:
    vectors, solids = read_vectors(path, grid), []
    column = vectors.required("height", "height_m", "height_ft", "building_height")
    unit = 0.3048 if column.endswith("_ft") else 1.0
    for index, shape in enumerate(vectors.shapes):
        height = unit * (vectors.number(index, column) or 0)
        bottom, top = vectors.number(index, "min_height") or 0.0, height or assumed.unknown_height
        if not bottom < top <= MAX_HEIGHT:
            raise vectors.error(index, f"the height must be above min_height and at most {MAX_HEIGHT:g} m")
        name = str(vectors.properties[index].get("name") or "")
        solids.append(Solid(shape, bottom, top, name=name, guessed=not height))
    return solids


def read_own_buildings(
    path: Path, origin: str | Sequence[float] | None, grid: Grid, assumed: Assumptions
) -> list[Solid]:
    if path.suffix.lower() in MESH_ENDINGS:
        return read_mesh(path, origin, grid, "building")
    if path.suffix.lower() in (".json", ".cityjson"):
        content = read_json(path)
        if isinstance(content, dict) and content.get("type") == "CityJSON":
            return _read_cityjson(content, path, grid, assumed)
    return _read_footprints(path, grid, assumed)
