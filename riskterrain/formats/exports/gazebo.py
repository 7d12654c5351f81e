"""A world for Gazebo, with its meshes beside it. The ground and the solids collide; the no-fly volume is only seen.

Gazebo's x and y point to true east and north, so the meshes are turned out of the terrain's grid.
"""

import re
from collections.abc import Callable
from pathlib import Path
from xml.etree.ElementTree import Comment, Element, indent

import numpy as np
import shapely
import trimesh

from riskterrain.errors import RiskTerrainError, unknown_name
from riskterrain.files.text import printable
from riskterrain.formats.exports.earlier import WORLD_MESH_MARK
from riskterrain.formats.exports.options import ExportOptions
from riskterrain.formats.facts import Facts, describe, notice
from riskterrain.formats.xml_text import child, document
from riskterrain.grid import Array, transformer
from riskterrain.polygons import nearest_open
from riskterrain.terrain.airspace import Airspace
from riskterrain.volume.mesh import MAX_MESH_CELLS, MeshOptions, no_fly_mesh

# The time step and the systems of each autopilot's own worlds.
_SHARED = "Physics UserCommands SceneBroadcaster Imu NavSat Sensors"
_AUTOPILOTS = {
    "px4": (0.004, f"{_SHARED} Contact AirPressure AirSpeed ApplyLinkWrench Magnetometer"),
    "ardupilot": (0.001, _SHARED),
}
_COLOURS = {"ground": "0.45 0.5 0.42 1", "pad": "0.1 0.1 0.1 1", "solids": "0.8 0.8 0.82 1", "no-fly": "0.84 0.37 0 1"}
_PAD, _ROOM = 3.0, 5.0  # m to the side of the pad at the origin, and from its middle to any solid
_GROUND_NODES = 250_000


def _home(airspace: Airspace, options: ExportOptions) -> tuple[float, float]:
    """Where the vehicle starts: at `--home`, or else at the open place nearest to the middle."""
    wanted = shapely.Point(airspace.locate(*options.home) if options.home else airspace.grid.centre)
    solids = airspace.solids.near(airspace.grid.bounds, _ROOM)
    solids = solids[solids.kind != "zone"]
    if options.home and not len(solids.tree.query(wanted, "dwithin", _PAD)):
        return wanted.x, wanted.y
    for reach in (100, 100_000):
        near = solids.shapes[solids.tree.query(wanted, "dwithin", reach + _ROOM)]
        if place := nearest_open(wanted, shapely.buffer(near, _ROOM), airspace.grid.bounds, reach):
            if not options.home:
                return place
            lon, lat = airspace.grid.to_degrees(*place)
            raise RiskTerrainError(
                f"--home is within {_PAD:g} m of a solid. Take open ground, such as {lat:.6f},{lon:.6f}."
            )
    raise RiskTerrainError("The area has no open ground on which a vehicle could start. Pass a larger --bbox.")


def _ground(airspace: Airspace) -> trimesh.Trimesh:
    """The ground as a mesh in the terrain's frame."""
    grid = airspace.grid
    step = max(2, int(np.ceil(np.sqrt(grid.size / _GROUND_NODES))))
    rows, cols = (np.union1d(np.arange(0, count, step), [count - 1]) for count in grid.shape)
    x, y = np.meshgrid(grid.x[cols] - airspace.origin[0], grid.y[rows] - airspace.origin[1])
    vertices = np.stack([x, y, airspace.elevation()[np.ix_(rows, cols)]], axis=-1).reshape(-1, 3)
    first = np.arange(x.size).reshape(x.shape)[:-1, :-1].reshape(-1, 1, 1)
    faces = first + np.array([[0, 1, len(cols) + 1], [0, len(cols) + 1, len(cols)]])
    return trimesh.Trimesh(vertices, faces.reshape(-1, 3), process=False)


def _into_world(airspace: Airspace, lat: float, lon: float, level: float) -> Callable[[Array], Array]:
    """From the terrain's frame onto the plane that touches the globe at the origin. Heights leave out its curve."""
    plane = transformer(airspace.grid.crs, f"+proj=ortho +lat_0={lat} +lon_0={lon} +datum=WGS84")

    def turned(points: Array) -> Array:
        return np.column_stack([*plane.transform(*(points[:, :2] + airspace.origin).T), points[:, 2] - level])

    return turned


def _model(world: Element, name: str, shape: dict[str, str], pose: str = "0 0 0 0 0 0") -> None:
    model = child(world, "model", name=name.replace("-", "_"))
    child(model, "static", "true")
    child(model, "pose", pose)
    link = child(model, "link", name="link")
    for role in ("visual",) if name == "no-fly" else ("collision", "visual"):
        part = child(link, role, name=role)
        geometry = child(part, f"geometry/{next(iter(shape)).split('/')[0]}")
        for key, value in shape.items():
            child(geometry, key.split("/")[1], value)
    material = child(part, "material")
    for light in ("ambient", "diffuse"):
        child(material, light, _COLOURS[name])
    if name == "no-fly":
        child(part, "transparency", 0.7)
        child(part, "cast_shadows", "false")


def _empty_world(root: Element, name: str, autopilot: str, place: tuple[float, float, float]) -> Element:
    world, (step, systems) = child(root, "world", name=name), _AUTOPILOTS[autopilot]
    physics = child(world, "physics", name="physics", type="ode")
    for key, value in {"max_step_size": step, "real_time_factor": 1, "real_time_update_rate": round(1 / step)}.items():
        child(physics, key, value)
    for system in systems.split():
        file = "navsat" if system == "NavSat" else re.sub("(?<=.)([A-Z])", r"-\1", system).lower()
        plugin = child(world, "plugin", filename=f"gz-sim-{file}-system", name=f"gz::sim::systems::{system}")
        if system == "Sensors":
            child(plugin, "render_engine", "ogre2")
    child(world, "atmosphere", type="adiabatic")
    origin = child(world, "spherical_coordinates")
    keys = ("surface_model", "world_frame_orientation", "latitude_deg", "longitude_deg", "elevation", "heading_deg")
    for key, given in zip(keys, ("EARTH_WGS84", "ENU", *place, 0), strict=True):
        child(origin, key, given)
    sun = child(world, "light", name="sun", type="directional")
    for key, text in {"pose": "0 0 500 0 0 0", "direction": "-0.4 0.3 -0.85", "diffuse": "0.9 0.9 0.9 1"}.items():
        child(sun, key, text)
    if autopilot == "ardupilot":  # PX4 spawns its own vehicle
        vehicle = child(world, "include")
        child(vehicle, "uri", "model://iris_with_ardupilot")
        child(vehicle, "pose", "0 0 0.195 0 0 90", degrees="true")
    return world


def write_world(airspace: Airspace, path: Path, options: ExportOptions) -> Facts:
    if options.autopilot not in _AUTOPILOTS:
        raise unknown_name("autopilot", options.autopilot, _AUTOPILOTS)
    if airspace.grid.size > MAX_MESH_CELLS:
        raise RiskTerrainError(f"{airspace.grid.area_km2:.0f} km2 is too large for one world. Pass a --bbox.")
    (x, y), name = _home(airspace, options), re.sub(r"[^\w-]", "_", path.stem, flags=re.ASCII)
    meshes = {
        "solids": no_fly_mesh(airspace, MeshOptions("solids", zones=False)),
        "no-fly": no_fly_mesh(airspace, options.mesh),
    }
    lon, lat = np.round(airspace.grid.to_degrees(x, y), 8).tolist()
    level = 0.0
    if airspace.has_elevation:  # the pad stands clear of the slope
        meshes["ground"] = _ground(airspace)
        gaps = np.abs(meshes["ground"].vertices[:, :2] + airspace.origin - (x, y)).max(axis=1)
        step = np.abs(np.diff(meshes["ground"].vertices[:2, 0])).item()
        level = round(float(meshes["ground"].vertices[gaps <= step + _PAD / 2, 2].max()) + 0.01, 2)
    root, turned = Element("sdf", version="1.9"), _into_world(airspace, lat, lon, level)
    world, files = _empty_world(root, name, options.autopilot, (lat, lon, level)), []
    for role, mesh in meshes.items():
        if len(mesh.faces):
            data = trimesh.exchange.stl.export_stl(trimesh.Trimesh(turned(mesh.vertices), mesh.faces, process=False))
            files.append(file := f"{name}-{role}.stl")
            path.with_name(file).write_bytes((WORLD_MESH_MARK + b"; (c) OpenStreetMap, ODbL").ljust(80) + data[80:])
            _model(world, role, {"mesh/uri": file})
    if airspace.has_elevation:
        _model(world, "pad", {"box/size": f"{_PAD} {_PAD} 20"}, "0 0 -10 0 0 0")
    else:
        side = 3 * airspace.grid.cell * max(airspace.grid.shape)
        _model(world, "ground", {"plane/normal": "0 0 1", "plane/size": f"{side:g} {side:g}"})
    facts = describe(
        airspace,
        "above the origin",
        options.growth,
        axes="x to true east, y to true north, z up",
        world=name,
        autopilot=options.autopilot,
        meshes=files,
        triangles=sum(len(mesh.faces) for mesh in meshes.values()),
        warnings=[f"PX4 needs the file to have the name of its world. Call it {name}.sdf."] * (name != path.stem),
    ) | {"origin": {"easting": x, "northing": y, "lat": lat, "lon": lon, "elevation_m": level}}
    root.insert(0, Comment(re.sub("-+", "-", " " + printable("\n  ".join(notice(facts))) + " ")))
    indent(root)
    path.write_bytes(document(root))
    return facts
