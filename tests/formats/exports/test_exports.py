"""Each export is read back by a reader from elsewhere, and must forbid all that the terrain forbids."""

import json

import numpy as np
import pyogrio
import pytest
import pyvista
import rasterio
import trimesh
from PIL import Image
from pytest import approx

from riskterrain.formats.exports.options import ExportOptions
from riskterrain.formats.exports.table import FORMATS, export
from riskterrain.volume import mesh as meshing
from tests.formats.exports.readers import READERS, TOWER, local, read_mesh
from tests.maps import TOWN, hill
from tests.probes import random_points

OPTIONS = {"ed318": {"utc_offset": 2}, "ed269": {"utc_offset": 2}, "3dtiles": {"ellipsoid_offset": 18}}


@pytest.fixture(scope="module")
def cases(town, hilly):
    views = {"flat": town._airspace.under(hour=12), "hilly": hilly._airspace.under(hour=12)}
    return {name: (airspace, random_points(airspace)) for name, airspace in views.items()}


def exported(airspace, tmp_path, name, **options):
    path = tmp_path / f"out{FORMATS[name].endings.split()[0]}"
    export(airspace, path, ExportOptions(**OPTIONS.get(name, {}) | options))
    facts = json.loads(path.with_name(f"{path.name}.json").read_text())
    assert {"origin", "crs", "height_datum", "scenario", "harm"} <= facts.keys()
    assert "ODbL" in facts["credit"]
    assert facts["assumes"] == airspace.assumes
    return path, facts


@pytest.mark.long
@pytest.mark.parametrize(
    ("ground", "name"),
    [("flat", name) for name in READERS] + [("hilly", name) for name in ("stl", "octomap", "geojson", "3dtiles")],
)
def test_what_the_terrain_forbids_is_forbidden_and_the_tower_is_in_its_place(cases, tmp_path, ground, name):
    airspace, (x, y, z, forbidden) = cases[ground]
    forbids = READERS[name](*exported(airspace, tmp_path, name))
    found = forbids(x, y, z, airspace.elevation_at(x, y))
    assert found[forbidden].all()
    assert found[~forbidden].mean() < 0.25
    x, y, z = np.transpose([(*TOWER, 259), (*TOWER, 266), (*np.add(TOWER, (0, 18)), 190)])
    assert list(forbids(x, y, z, airspace.elevation_at(x, y))) == [True, False, False]


@pytest.mark.parametrize("name", ["ply", "octomap", "geotiff", "geojson"])
def test_a_margin(cases, tmp_path, name):
    airspace, (x, y, z, forbidden) = cases["flat"]
    step = np.random.default_rng(0).standard_normal((3, len(x)))
    x, y, z = np.array([x, y, z]) + 6.9 * step / np.linalg.norm(step, axis=0)
    kept = forbidden & airspace.grid.holds(x, y) & (z > 0) & (z < 198)
    assert READERS[name](*exported(airspace, tmp_path, name, margin=7))(x[kept], y[kept], z[kept], 0).all()


@pytest.mark.long
@pytest.mark.parametrize(("name", "options"), [("obj", {"max_triangles": 1500}), ("octomap", {"resolution": 6})])
def test_a_coarser_export_still_covers(cases, tmp_path, name, options):
    airspace, (x, y, z, forbidden) = cases["hilly"]
    path, facts = exported(airspace, tmp_path, name, **options)
    kept = forbidden & (z < 170)
    assert facts.get("triangles", 0) <= 1500
    assert READERS[name](path, facts)(x[kept], y[kept], z[kept], airspace.elevation_at(x[kept], y[kept])).all()


def test_parts_and_the_rim(town, tmp_path):
    x, y, z = np.transpose([(*TOWER, 250), (385_200, 6_672_105, 30), (385_395, 6_672_200, 190)])
    for index, (options, expected) in enumerate(
        [({"parts": "solids"}, [1, 0, 0]), ({"parts": "risk"}, [0, 1, 1]), ({"rim": False}, [1, 1, 0])]
    ):
        assert (
            list(read_mesh(*exported(town._airspace, tmp_path / str(index), "ply", **options))(x, y, z, 0)) == expected
        )


def test_meshes_stand_on_the_dem(hilly, tmp_path):
    path, facts = exported(hilly._airspace, tmp_path, "glb", parts="solids")
    assert trimesh.load_mesh(path).bounds[1, 1] == approx(260 + hill(120, 220), abs=0.1)
    assert "sea level" in facts["height_datum"]


def test_a_large_area_is_written_in_tiles(cases, tmp_path, monkeypatch):
    monkeypatch.setattr(meshing, "MAX_MESH_CELLS", 20_000)
    monkeypatch.setattr(meshing, "MESH_TILE", 128)
    airspace, (x, y, z, forbidden) = cases["flat"]
    path, facts = exported(airspace, tmp_path, "glb")
    tiles = [read_mesh(path / tile["file"], facts) for tile in json.loads((path / "tiles.json").read_text())]
    assert len(tiles) == 4
    assert np.any([forbids(x, y, z, 0) for forbids in tiles], axis=0)[forbidden].all()


def test_a_nav2_map(cases, tmp_path):
    import yaml

    airspace, (x, y, z, forbidden) = cases["flat"]
    path, facts = exported(airspace, tmp_path, "nav2", band=(60, 100))
    settings = yaml.safe_load(path.read_text())
    image = np.array(Image.open(path.with_name(settings["image"])))[::-1]
    cols, rows = ((np.array(local(x, y, facts)).T - settings["origin"][:2]) // settings["resolution"]).astype(int).T
    occupied = (255 - image[rows, cols]) / 255 > settings["occupied_thresh"]
    assert occupied[forbidden & (z > 60) & (z < 100)].all()
    assert occupied.mean() < 0.5


@pytest.mark.parametrize(
    ("hour", "offset", "expected"),
    [
        ("17", -6, [("MON", "23:00:00.00Z", "23:59:59.00Z")]),
        ("0:30-4", 2, [("SUN", "22:30:00.00Z", "23:59:59.00Z"), ("MON", "00:00:00.00Z", "02:00:00.00Z")]),
    ],
)
def test_zones_have_their_hours_in_utc_and_are_advisory(town, tmp_path, hour, offset, expected):
    path, _ = exported(
        town._airspace.under(hour=hour), tmp_path, "ed318", utc_offset=offset, authority='A "B" </x>', step=100
    )
    zone = json.loads(path.read_text())["features"][0]["properties"]
    assert [
        (part["day"][0], part["startTime"], part["endTime"]) for part in zone["limitedApplicability"][0]["schedule"]
    ] == expected
    assert (zone["zoneAuthority"][0]["name"][0]["text"], zone["message"][0]["text"][:8]) == ('A "B" </x>', "Advisory")


def test_zones_say_that_they_hold_for_their_hours_alone(town, tmp_path):
    _, facts = exported(town._airspace.under(hour=3), tmp_path, "ed269", utc_offset=None, step=100)
    assert (facts["hour"], "3-4 h in Europe/Helsinki alone" in facts["warnings"][0]) == ("2-5", True)


@pytest.mark.realdata
def test_the_published_schemas(town, tmp_path, shared):
    from jsonschema import Draft7Validator, Draft202012Validator
    from referencing import Registry
    from referencing.jsonschema import DRAFT7, DRAFT202012

    for name, file, folder, root, base, validator, draft in (
        ("ed318", "", "ed318/schema", "Schema_GeoZones.json", "", Draft7Validator, DRAFT7),
        (
            "3dtiles",
            "tileset.json",
            "3dtiles",
            "tileset.schema.json",
            "file:///tiles/",
            Draft202012Validator,
            DRAFT202012,
        ),
    ):
        found = {
            path.relative_to(shared / "schemas" / folder).as_posix(): path
            for path in (shared / "schemas" / folder).rglob("*.json")
        }
        schemas = [
            (base + key, draft.create_resource(json.loads(path.read_text()) | {"$id": base + key}))
            for key, path in found.items()
        ]
        checker = validator({"$ref": base + root}, registry=Registry().with_resources(schemas))
        content = json.loads((exported(town._airspace, tmp_path, name)[0] / file).read_text())
        checker.validate(content)
        assert not checker.is_valid(content | {"features": 1, "root": {}})


@pytest.mark.parametrize(
    "name",
    [f"a.{ending}" for ending in ("obj", "ply", "glb", "bt", "yaml", "npz", "sdf", "tif", "nc", "geojson", "gpkg")]
    + ["a.kml", "a.ed318.json", "a.ed269.json"],
)
def test_a_file_itself_tells_of_the_flat_ground_and_the_wind(town, tmp_path, name):
    airspace = town._airspace.cropped(TOWN.box(90, 170, 150, 230))
    export(airspace, tmp_path / name, ExportOptions(band=(50, 60) if name == "a.yaml" else None))
    content = (tmp_path / name).read_bytes()
    for words in ("The ground is flat.", "The air is still"):
        assert words.encode("utf-32-le" if name == "a.npz" else "ascii") in content


def test_plain_kml_and_legacy_vtk(town, tmp_path):
    airspace = town._airspace.cropped(TOWN.box(90, 190, 130, 230))
    for name in ("a.kml", "a.vtk"):
        export(airspace, tmp_path / name, ExportOptions())
    assert pyogrio.read_dataframe(tmp_path / "a.kml").Name.tolist() == [
        "0 to 200 m above ground",
        "200 to 260 m above ground",
    ]
    assert pyvista.read(tmp_path / "a.vtk")["no_fly"].any()


def test_the_command(cli, town_dir, tmp_path):
    path = tmp_path / "part.data"
    result = cli(
        "export", town_dir, path, "--format", "GeoTIFF", "--bbox", TOWN.box(150, 80, 250, 130), "--hour", 22, "--json"
    )
    with rasterio.open(path) as file:
        assert (result.json["hour"], file.width < 60, file.read(1).max()) == ("22", True, approx(39.3, abs=0.2))
    assert cli("export", town_dir, path, "--format", "geotiff").refused("--overwrite")
    assert cli("export", town_dir, path).refused("names no format")
    assert cli("export", town_dir, tmp_path / "a.nc", "--margin", 5).refused("does not take --margin")
    assert cli("export", town_dir, tmp_path / "a.yaml").refused("--band")
    assert cli("export", town_dir, tmp_path / "a.glb", "--bbox", "1,2,3,4").refused("misses the terrain")
    assert cli("export", town_dir, tmp_path / "a.glb", "--max-triangles", 12).refused("coarsest safe mesh")
    (tmp_path / "mine.zarr").mkdir()
    assert cli("export", town_dir, tmp_path / "mine.zarr", "--overwrite", "--bbox", TOWN.box(0, 0, 9, 9)).refused(
        "other content"
    )
    assert sorted(item.name for item in tmp_path.iterdir()) == ["mine.zarr", "part.data", "part.data.json", "part.qml"]
