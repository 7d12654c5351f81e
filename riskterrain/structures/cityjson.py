"""The objects of a CityJSON file as solids. Their heights are elevations, so the ground under each must be found."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from riskterrain.errors import RiskTerrainError
from riskterrain.files.notes import Notes
from riskterrain.files.text import parse_json, read_text
from riskterrain.grid import Array, Grid
from riskterrain.scenario.assumptions import Assumptions
from riskterrain.sources.tags import MAX_HEIGHT, largest
from riskterrain.sources.vector_files import SHAPE_ERRORS, lower_keys, no_crs
from riskterrain.structures.prisms import in_grid, prisms
from riskterrain.structures.solids import Solid

_GROUND = ("TINRelief", "LandUse", "WaterBody", "Waterway", "Tunnel")  # the starts of the types that are not in the air
_PAVED = ("Road", "Railway", "TransportSquare", "PlantCover")  # in the air only as a viaduct or as a wood
_VIADUCT = 4.0  # m above the ground from which they count
_BLOCK = 15.0  # m, the side of the squares in which the lowest point is kept


def read_documents(path: Path) -> list[dict[str, Any]] | None:
    """The file's one document, or the header and the features of a sequence. None if it is no CityJSON."""
    if path.suffix.lower() not in (".json", ".cityjson", ".jsonl"):
        return None
    text = read_text(path)
    lines = text.split("\n") if '"CityJSONFeature"' in text else [text]
    found = [parse_json(line, str(path)) for line in lines if line.strip()]
    head = found[0] if found and isinstance(found[0], dict) else {}
    return found if "CityObjects" in head or str(head.get("type")).lower() == "cityjson" else None


def _faces(shape: dict[str, Any], points: Array) -> Iterator[Array]:
    """The outer ring of each surface, each stretch of a line, or each point."""

    def rings(nested: list[Any]) -> Iterator[list[int]]:
        if nested and nested[0] and isinstance(nested[0][0], int):
            yield nested[0]
        else:
            yield from (ring for part in nested for ring in rings(part))

    if shape["type"] == "MultiPoint":
        return (points[[index]] for index in shape["boundaries"])
    if shape["type"] == "MultiLineString":
        return (points[line[at : at + 2]] for line in shape["boundaries"] for at in range(len(line) - 1))
    return (points[ring] for ring in rings(shape["boundaries"]))


def _object_faces(item: dict[str, Any], points: Array, templates: dict[str, Any]) -> Iterator[Array]:
    for shape in item.get("geometry", ()):
        if shape["type"] != "GeometryInstance":
            yield from _faces(shape, points)
            continue
        matrix = np.reshape(shape["transformationMatrix"], (4, 4))
        moved = np.array(templates["vertices-templates"], float) @ matrix[:3, :3].T + matrix[:3, 3]
        yield from _faces(templates["templates"][shape["template"]], moved + points[shape["boundaries"][0]])


def _families(documents: list[dict[str, Any]]) -> dict[tuple[str, str], list[Array]]:
    """The faces of each object with its parts, by its name and its type."""
    head, found = documents[0], dict[tuple[str, str], list[Array]]()
    scaling = head.get("transform", {"scale": 1, "translate": 0})
    scale, shift = (np.array(scaling[key], float) for key in ("scale", "translate"))
    for document in documents:
        objects = document["CityObjects"]
        points = np.reshape(document["vertices"], (-1, 3)).astype(float) * scale + shift
        for key, item in objects.items():
            parent = (item.get("parents") or [key])[0]
            owner = parent if objects.get(parent, {}).get("type", "CityObjectGroup") != "CityObjectGroup" else key
            faces = _object_faces(item, points, head.get("geometry-templates", {}))
            found.setdefault((owner, objects[owner]["type"]), []).extend(faces)
    return {key: faces for key, faces in found.items() if faces}


def _measured_heights(documents: list[dict[str, Any]]) -> dict[str, float]:
    """An object may be higher than its geometry, which can be its roof or its outline alone."""
    objects = [item for document in documents for item in document["CityObjects"].items()]
    stated = {key: {"m": str(lower_keys(item.get("attributes")).get("measuredheight"))} for key, item in objects}
    return {key: height for key, text in stated.items() if (height := largest(text, "m", most=MAX_HEIGHT))}


class _Lowest:
    """The lowest point of the whole file near any place, which stands in for the ground."""

    def __init__(self, points: Array) -> None:
        from scipy.spatial import KDTree

        points = points[np.argsort(points[:, 2])]
        self.points = points[np.unique(points[:, :2] // _BLOCK, axis=0, return_index=True)[1]]
        self.tree = KDTree(self.points[:, :2])

    def near(self, faces: list[Array], reach: float) -> Array:
        around = self.tree.query_ball_point([face[face[:, 2].argmax(), :2] for face in faces], reach + 1.5 * _BLOCK)
        return np.array([self.points[found, 2].min() for found in around])


def _solids(name: str, kind: str, faces: list[Array], lowest: _Lowest, has_dem: bool) -> Iterator[Solid]:
    """The prisms of one object. With a DEM, each also reaches the file's elevation, wherever the ground is."""
    tops, foot = np.array([face[:, 2].max() for face in faces]), min(face[:, 2].min() for face in faces)
    if kind.startswith("Building"):
        for shape, top in prisms(faces, tops - foot):
            yield from [Solid(shape, 0.0, top, name=name, least_top=foot + top)] * (top > 0)
        return
    is_paved = kind.startswith(_PAVED)
    if has_dem:
        for shape, top in prisms(faces, tops):
            own = 0.0 if is_paved else top - foot
            yield Solid(shape, 0.0, own, "obstacle", name, least_top=top)
        return
    reach = 0 if is_paved else 300 if kind.startswith("Bridge") else 15
    ground = lowest.near(faces, reach)
    for shape, top in prisms(faces, tops - (ground if is_paved else np.minimum(ground, foot))):
        yield from [Solid(shape, 0.0, top, "obstacle", name)] * (top > _VIADUCT * is_paved)


def _crs(documents: list[dict[str, Any]], path: Path) -> tuple[str, float]:
    """The CRS, and the metres in its vertical unit."""
    from pyproj import CRS
    from pyproj.exceptions import CRSError

    system = (documents[0].get("metadata") or {}).get("referenceSystem")
    try:
        crs = CRS(f"EPSG:{str(system).replace(':', '/').rpartition('/')[2]}")
    except CRSError:
        raise no_crs(path) from None
    if crs.is_geographic:
        raise RiskTerrainError(f"{path} is in degrees. Save it in a projected CRS.")
    return crs.to_wkt(), crs.axis_info[2].unit_conversion_factor if len(crs.axis_info) > 2 else 1.0


def read_cityjson(
    documents: list[dict[str, Any]], path: Path, grid: Grid, has_dem: bool, assumed: Assumptions, notes: Notes
) -> list[Solid]:
    solids = []
    try:
        crs, unit = _crs(documents, path)
        families = {key: [face * (1, 1, unit) for face in faces] for key, faces in _families(documents).items()}
        measured = _measured_heights(documents)
        lowest = _Lowest(np.vstack([np.empty((0, 3)), *(face for faces in families.values() for face in faces)]))
        for (name, kind), faces in families.items():
            if kind.startswith(_GROUND):
                notes.unused[f"CityJSON {kind:.40}"] += 1
                continue
            own = list(_solids(name, kind, faces, lowest, has_dem))
            if not own and not kind.startswith(_PAVED):  # a flat outline, or a point
                flat = shapely.union_all([shape for shape, _ in prisms(faces, [0.0] * len(faces))])
                role, level = "building" if kind.startswith("Building") else "obstacle", faces[0][:, 2].max()
                own = [
                    Solid(
                        flat,
                        0.0,
                        measured.get(name) or assumed.unknown_height,
                        role,
                        name,
                        name not in measured,
                        least_top=level,
                    )
                ]
            lacking = measured.get(name, 0) - max((solid.top for solid in own), default=0)
            solids += [solid._replace(top=solid.top + lacking * (lacking > 1)) for solid in own]
    except (*SHAPE_ERRORS, OverflowError) as error:
        raise RiskTerrainError(f"{path} is not valid CityJSON ({error!r:.80}). Save it again.") from None
    if not has_dem and any(kind.startswith("Bridge") for _, kind in families):
        notes.warn(f"Without --dem, a bridge in {path.name} has its height counted from the lowest point near it.")
    return in_grid(solids, crs, path, grid)
