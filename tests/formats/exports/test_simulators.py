"""The distance field, the Gazebo world, and the glTF files before the validators of their formats."""

import json
import os
import shutil
import subprocess
from xml.etree import ElementTree

import numpy as np
import pytest
import trimesh
from pyproj import Geod
from scipy.interpolate import RegularGridInterpolator

from riskterrain.formats.exports import distance
from tests.maps import TOWN, geojson, hill, town
from tests.probes import inside, random_points

BOX = TOWN.box(20, 60, 280, 260)


@pytest.mark.long
def test_an_interpolated_distance_is_never_too_large(cli, hilly, tmp_path, monkeypatch):
    terrain = hilly.replace(bbox=BOX, hour=22)
    facts = terrain.export(path := tmp_path / "a.npz", margin=2, resolution=5)
    field, space = np.load(path), terrain.space(2)
    points = np.random.default_rng(0).uniform(*space.bounds, (50_000, 3))
    read = RegularGridInterpolator([field[axis] for axis in "zyx"], field["distance"])(points[:, ::-1])
    gaps = space.distance(points) - read
    assert (gaps.min() >= 0, np.median(gaps)) == (True, pytest.approx(5 * np.sqrt(3) / 2, abs=0.3))
    lat, lon, height = terrain.to_geo(points[read > 0])
    assert len(lat) > 10_000
    assert not terrain.query(lat, lon, height)["no_fly"].any()
    assert json.loads(field["facts"].item())["origin"] == facts["origin"]
    monkeypatch.setattr(distance, "MAX_POINTS", 1000)
    assert cli("export", hilly._airspace.store.path, tmp_path / "b.npz").refused("--resolution")


def models_of(path):
    world = ElementTree.parse(path).find("world")
    return world, {model.get("name"): model for model in world.findall("model")}


def in_world(world, x, y, elevation):
    """By bearings and distances on the ellipsoid, from the origin that the file states."""
    lat, lon, level = (
        float(world.findtext(f"spherical_coordinates/{key}")) for key in ("latitude_deg", "longitude_deg", "elevation")
    )
    bearing, _, far = Geod(ellps="WGS84").inv(*np.broadcast_arrays(lon, lat, *TOWN.lonlat(x, y)))
    return np.column_stack(
        [far * np.sin(np.radians(bearing)), far * np.cos(np.radians(bearing)), np.subtract(elevation, level)]
    )


@pytest.mark.parametrize("name", ["town", "hilly"])
def test_the_world_is_true_to_its_origin(request, tmp_path, name):
    terrain = request.getfixturevalue(name).replace(bbox=BOX, hour=22)
    terrain.export(path := tmp_path / "city.sdf", home=TOWN.at(250, 240))
    world, models = models_of(path)
    meshes = {key: trimesh.load_mesh(tmp_path / uri) for key in models if (uri := models[key].findtext(".//mesh/uri"))}
    assert world.get("name") == "city"
    assert [key for key, model in models.items() if model.find(".//collision") is None] == ["no_fly"]
    assert in_world(world, [250], [240], 0)[0, :2] == pytest.approx([0, 0], abs=0.02)
    x, y, z, forbidden = random_points(airspace := terrain._airspace)
    points = in_world(world, x - TOWN.origin[0], y - TOWN.origin[1], z + airspace.elevation_at(x, y))
    assert inside(meshes["no_fly"], points[forbidden]).all()
    walls = in_world(
        world, [100.3, 99.7, 110, 110], [210, 210, 200.3, 199.7], [hill(110, 210) * (name == "hilly") + 100] * 4
    )
    assert inside(meshes["solids"], walls).tolist() == [True, False, True, False]
    if name == "hilly":
        ground = meshes["ground"].vertices
        nearest = ground[np.linalg.norm(ground[:, :2] - in_world(world, [61], [81], 0)[0, :2], axis=1).argmin()]
        assert nearest[2] == pytest.approx(in_world(world, [61], [81], hill(61, 81))[0, 2], abs=1)
        assert -2 < ground[np.abs(ground[:, :2]).max(axis=1) < 4, 2].max() < 0


def test_a_zone_is_seen_and_not_struck(cli, made, tmp_path):
    zones = geojson(tmp_path / "z.geojson", TOWN.polygon(330, 20, 380, 70, ceiling=30))
    terrain = made(town(), zones=zones, ceiling=40)
    facts = terrain.export(path := tmp_path / "my <city>.world")
    world, _ = models_of(path)
    assert (world.get("name"), facts["warnings"][-1].endswith("my__city_.sdf.")) == ("my__city_", True)
    points = np.vstack([in_world(world, [355], [45], 15), (0, 0, 1)])
    assert not inside(trimesh.load_mesh(tmp_path / "my__city_-solids.stl"), points).any()
    assert inside(trimesh.load_mesh(tmp_path / "my__city_-no-fly.stl"), points[:1]).all()
    folder = terrain._airspace.store.path
    assert cli("export", folder, tmp_path / "a.sdf", "--home", TOWN.at(110, 210)).refused("open ground, such as")
    assert cli("export", folder, tmp_path / "a.sdf", "--autopilot", "dji").refused("ardupilot")


@pytest.mark.parametrize(("name", "autopilot"), [("hilly", "px4"), ("town", "ardupilot")])
def test_gazebo_accepts_the_world(request, tmp_path, name, autopilot):
    if not (gz := shutil.which("gz")):
        pytest.skip("Gazebo's gz is not installed")
    (vehicle := tmp_path / "iris_with_ardupilot").mkdir()
    (vehicle / "model.config").write_text('<model><name>iris</name><sdf version="1.9">model.sdf</sdf></model>')
    (vehicle / "model.sdf").write_text('<sdf version="1.9"><model name="iris"><link name="body"/></model></sdf>')
    request.getfixturevalue(name).export(path := tmp_path / "a.sdf", autopilot=autopilot, bbox=BOX, ceiling=40)
    environment = os.environ | {"SDF_PATH": str(tmp_path)}
    done = subprocess.run([gz, "sdf", "--check", path], capture_output=True, text=True, env=environment)
    assert (done.stdout.strip(), done.stderr) == ("Valid.", "")


def test_khronos_accepts_the_gltf_files(hilly, tmp_path, no_preview):
    if (
        not shutil.which("node")
        or subprocess.run(["node", "-e", "require('gltf-validator')"], capture_output=True).returncode
    ):
        pytest.skip("NODE_PATH leads to no gltf-validator")
    terrain = hilly.replace(bbox=BOX, ceiling=40)
    terrain.save(tmp_path / "terrain")
    terrain.export(tmp_path / "a.glb", max_triangles=2000)
    terrain.export(tmp_path / "a.3dtiles")
    assert terrain.export(tmp_path / "empty.glb", parts="solids", bbox=TOWN.box(30, 130, 60, 160))["triangles"] == 0
    script = """for (const file of process.argv.slice(1)) require('gltf-validator')
        .validateBytes(new Uint8Array(require('fs').readFileSync(file)))
        .then(report => console.log(JSON.stringify(report.issues.messages.filter(each => each.severity < 2))))"""
    done = subprocess.run(["node", "-e", script, *tmp_path.rglob("*.glb")], check=True, capture_output=True, text=True)
    assert done.stdout.splitlines() == ["[]"] * 4
