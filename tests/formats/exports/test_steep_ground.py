"""On a hillside and at a cliff, no point that the terrain forbids lies outside an export."""

import json

import numpy as np
import pytest
import yaml
from PIL import Image

from riskterrain import Scenario, Source, generate
from riskterrain.formats.exports.table import FORMATS
from riskterrain.terrain.points import sample
from tests.formats.exports.readers import READERS, local, read_fields
from tests.maps import TOWN

CEILING = 40
MONACO = (7.4130, 43.7330, 7.4180, 43.7365)  # its ground rises by over 100 m
OPTIONS = {
    "ed318": {"utc_offset": 2},
    "ed269": {"utc_offset": 2},
    "3dtiles": {"ellipsoid_offset": 18},
    "nav2": {"band": (0, 3)},
}
VOLUMES = [*READERS, "nav2"]
KINDS = ["ply", "3dtiles", "octomap", "geotiff", "netcdf", "geojson", "nav2"]  # the others encode one of these


def mountain(x, y):
    """A slope of 35 degrees with gullies, and a cliff of 40 m that the street and the plaza run over."""
    return 200 + 0.6 * x + 0.35 * y + 4 * np.sin(x / 7) * np.cos(y / 9) + 40 * (x + 0.3 * y > 85)


def forbidden_points(terrain, count):
    """Seeded points that are forbidden. Half are drawn from the lowest 3 m, and half from all heights."""
    airspace, rng = terrain._airspace, np.random.default_rng(15)
    west, south, east, north = airspace.grid.bounds
    x, y = rng.uniform(west, east, count), rng.uniform(south, north, count)
    z = rng.uniform(0.01, np.resize([3, CEILING - 0.01], count))
    kept = np.any(list(sample(airspace, x, y, z).forbids.values()), axis=0)
    assert 0.1 < kept.mean() < 0.95
    return x[kept], y[kept], z[kept], airspace.elevation_at(x[kept], y[kept])


def read_nav2(path, facts, crs):
    """It answers for the lowest 3 m alone."""
    settings = yaml.safe_load(path.read_text())
    image = np.array(Image.open(path.with_name(settings["image"])))[::-1]

    def forbids(x, y, z, _):
        cols, rows = ((np.transpose(local(x, y, facts)) - settings["origin"][:2]) // settings["resolution"]).T
        return (z > 3) | (image[rows.astype(int), cols.astype(int)] == 0)

    return forbids


def outside(terrain, points, folder, name, crs, **options):
    """The heights of the points that the export leaves out."""
    path = folder / f"out{FORMATS[name].endings.split()[0]}"
    terrain.export(path, **OPTIONS.get(name, {}) | options)
    facts = json.loads(path.with_name(f"{path.name}.json").read_text())
    read = (READERS | {"netcdf": read_fields, "zarr": read_fields, "nav2": read_nav2})[name]
    return points[2][~read(path, facts, crs)(*points).astype(bool)].tolist()


@pytest.fixture(scope="module")
def cliff(town_file, tmp_path_factory):
    dem = TOWN.raster(tmp_path_factory.mktemp("cliff") / "dem.tif", mountain, cell=2)
    scenario = Scenario(exposure="downtown", ceiling=CEILING, legal_ceiling=CEILING, hour=23)
    terrain = generate(Source(town_file, bbox=TOWN.box(10, 0, 140, 230), dem=dem), scenario)
    return terrain, forbidden_points(terrain, 12_000)


@pytest.fixture(scope="module")
def monaco(shared):
    source = Source(shared / "data/osm/monaco_2023.osm.pbf", bbox=MONACO, dem=shared / "data/terrain/monaco_srtm3.tif")
    terrain = generate(source, Scenario(ceiling=CEILING, legal_ceiling=CEILING, hour=3))
    return terrain, forbidden_points(terrain, 12_000)


@pytest.mark.long
@pytest.mark.parametrize(
    ("name", "options"),
    [(name, {}) for name in KINDS] + [("ply", {"max_triangles": 600}), ("octomap", {"resolution": 4})],
)
def test_a_slope_with_a_cliff(cliff, tmp_path, name, options):
    assert outside(*cliff, tmp_path, name, 32635, **options) == []


@pytest.mark.parametrize("name", ["ply", "octomap"])
def test_a_margin_reaches_over_the_cliff(cliff, tmp_path, name):
    terrain, (x, y, z, ground) = cliff
    step = np.random.default_rng(0).standard_normal((3, len(x)))
    x, y, elevation = np.array([x, y, z + ground]) + 4.9 * step / np.linalg.norm(step, axis=0)
    x, y, elevation = (values[terrain._airspace.grid.holds(x, y)] for values in (x, y, elevation))
    ground = terrain._airspace.elevation_at(x, y)
    kept = (elevation > ground) & (elevation < ground + CEILING)
    points = [values[kept] for values in (x, y, elevation - ground, ground)]
    assert outside(terrain, points, tmp_path, name, 32635, margin=5) == []


@pytest.mark.long
@pytest.mark.realdata
@pytest.mark.parametrize("name", VOLUMES)
def test_the_hillside_of_monaco(monaco, tmp_path, name):
    assert outside(*monaco, tmp_path, name, 32632) == []
