"""The table of export formats."""

from dataclasses import fields
from importlib import import_module
from pathlib import Path
from typing import NamedTuple

from riskterrain.errors import RiskTerrainError, unknown_name
from riskterrain.files.output import in_the_way, require_free, staged, write_json
from riskterrain.files.ownership import earlier_facts, is_taken, side_file
from riskterrain.flight.setup import Setup
from riskterrain.formats.exports.earlier import earlier_export
from riskterrain.formats.exports.options import ExportOptions
from riskterrain.formats.exports.qgis import style_file
from riskterrain.formats.facts import Facts
from riskterrain.terrain.airspace import Airspace


class Format(NamedTuple):
    """`writer` names a function of (airspace, path, options) that returns the facts; `options` are those it takes."""

    endings: str
    writer: str
    options: str


_MESH, _SLABS = "margin rim parts max_triangles", "margin rim step"
_FLOWN = " ".join(each.name for each in fields(Setup))
FORMATS = {
    "glb": Format(".glb", "meshes.write_mesh_glb", _MESH),
    "obj": Format(".obj", "meshes.write_mesh_obj", _MESH),
    "stl": Format(".stl", "meshes.write_mesh_stl", _MESH),
    "ply": Format(".ply", "meshes.write_mesh_ply", _MESH),
    "octomap": Format(".bt", "octomap.write_octomap", "margin rim resolution"),
    "nav2": Format(".yaml .yml", "nav2.write_nav2", "margin rim band"),
    "distance": Format(".npz", "distance.write_distance", "margin rim resolution"),
    "gazebo": Format(".sdf .world", "gazebo.write_world", "margin rim max_triangles autopilot home"),
    "geotiff": Format(".tif .tiff", "geotiff.write_geotiff", "margin"),
    "exposure": Format("", "geotiff.write_exposure", ""),
    "netcdf": Format(".nc", "fields.write_netcdf", ""),
    "zarr": Format(".zarr", "fields.write_zarr", ""),
    "vtk": Format(".vti .vtk", "fields.write_vtk", ""),
    "geojson": Format(".geojson", "geojson.write_slabs", _SLABS),
    "geopackage": Format(".gpkg", "geopackage.write_geopackage", f"{_SLABS} route columns {_FLOWN}"),
    "kmz": Format(".kmz .kml", "kml.write_slabs", _SLABS),
    "3dtiles": Format(".3dtiles", "tiles3d.write_tileset", f"{_MESH} ellipsoid_offset"),
    "ed318": Format(".ed318.json", "geozones.write_ed318", f"{_SLABS} authority country utc_offset"),
    "ed269": Format(".ed269.json", "geozones.write_ed269", f"{_SLABS} authority country utc_offset"),
    "fence": Format(".plan", "fence.write_fence", f"margin rim band route columns {_FLOWN}"),
}


def format_of(path: Path, name: str | None) -> str:
    if name is not None:
        if name.lower() not in FORMATS:
            raise unknown_name("format", name, FORMATS)
        return name.lower()
    for name, row in FORMATS.items():
        if path.name.lower().endswith(tuple(row.endings.split())):
            return name
    endings = " ".join(row.endings for row in FORMATS.values() if row.endings)
    raise RiskTerrainError(f"The ending of {path.name} names no format. Use one of {endings}, or pass --format.")


def _of_a_low_ceiling(airspace: Airspace, name: str) -> list[str]:
    """A warning if it is legal to fly higher than the risk was computed, for a file that tells of all heights."""
    ceiling, legal = airspace.scenario.ceiling, airspace.scenario.legal_ceiling
    if ceiling >= legal or name in ("exposure", "nav2", "fence"):
        return []
    are_slabs = "step" in FORMATS[name].options.split()
    between = "The file closes all the air between." if are_slabs else "Do not take the air between for free."
    return [f"The risk was computed only up to {ceiling:g} m, and the legal ceiling is {legal:g} m. {between}"]


def export(
    airspace: Airspace, path: Path, options: ExportOptions, name: str | None = None, overwrite: bool = False
) -> Facts:
    """Write the window in one format, with its facts beside it."""
    row = FORMATS[name := format_of(path, name)]
    for option in fields(options):
        if getattr(options, option.name) != option.default and option.name not in ("stated", *row.options.split()):
            flag = "no-rim" if option.name == "rim" else option.name.replace("_", "-")
            raise RiskTerrainError(f"The format {name} does not take --{flag}. Leave it out.")
    require_free(path, overwrite)
    if is_taken(side_file(path)) and not earlier_facts(path):  # known before the long work
        raise in_the_way(side_file(path))
    require_free(side_file(path), overwrite)
    module, function = row.writer.split(".")
    with staged(path, overwrite=overwrite, earlier=earlier_export) as new:
        facts: Facts = getattr(import_module(f"{__package__}.{module}"), function)(airspace, new, options)
        facts["warnings"] = _of_a_low_ceiling(airspace, name) + facts["warnings"]
        if "bands" in facts and is_taken(style := style_file(path)) and style not in {path, *earlier_export(path)}:
            style_file(new).unlink()
            facts["warnings"] = [
                *facts["warnings"],
                f"{style.name} was there before and stays, so QGIS will use that style.",
            ]
        write_json(side_file(new), {"format": name} | facts)
        files = sorted(str(path.with_name(file.name)) for file in new.parent.iterdir())
    return {"format": name, "files": files} | {key: value for key, value in facts.items() if key != "scenario"}
