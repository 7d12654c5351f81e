"""Elevation, population and buildings from their servers, and what happens when one fails."""

import json
import math

import numpy as np
import pytest
import shapely
from pyproj import Transformer
from pytest import approx

from riskterrain import RiskTerrainError, load
from riskterrain.grid import WGS84, Box, Grid, reproject
from riskterrain.sources.remote import overture
from riskterrain.sources.remote.copernicus import CopernicusDem
from riskterrain.sources.remote.ghs_pop import download_population, tiles_at
from riskterrain.sources.remote.network import Network
from tests.assessment.operations import determined
from tests.maps import TOWN, TOWN_BOX, district, square, street
from tests.overpass import Database
from tests.servers import RELEASE, building

ROLES = ("dem", "population", "buildings")
MOLLWEIDE = Transformer.from_crs(4326, "ESRI:54009", always_xy=True)


def plane(lat, lon):
    return 1000 + 300 * (lat - 50) - 200 * (lon - 10)


def around(lat, lon, metres=1500):
    box = Box(lon, lat, lon, lat).grown(metres)
    return Grid.around(box.crs, 10, box)


def outline(*edges):
    return shapely.Polygon([TOWN.at(*corner)[::-1] for corner in square(*edges)])


def elevation(servers, grid):
    """The heights at the nodes, with their latitudes and longitudes."""
    raster = CopernicusDem(Network(False, False), servers.urls["dem_url"]).read(grid, 10**7)
    lon, lat = raster.transform @ (np.indices(raster.values.shape)[::-1] + 0.5)
    return raster.values, lat, lon


def buildings(servers, box=TOWN_BOX, offline=False):
    return overture.download_buildings(Network(offline, False), servers.urls["buildings_url"], Box(*box), WGS84)


@pytest.fixture
def stocked(servers):
    """The town is at 40 m, has 50 residents in each hectare, and has a tower that its map lacks."""
    x, y = (100 * math.floor(value / 100) for value in MOLLWEIDE.transform(*TOWN.at(200, 150)[::-1]))
    for west in (24, 25):
        servers.add_elevation(60, west, lambda lat, lon: 40, nodes=360)
    servers.add_population(3, 20, np.full((80, 80), 50), x - 4000, y + 4000)
    servers.add_buildings([building(outline(330, 20, 350, 40), 90.0)])
    return servers


@pytest.mark.long
def test_a_bare_box_brings_everything_and_every_output_credits_it(stocked, cli, no_preview, tmp_path):
    made = cli("generate", "--bbox", TOWN_BOX, *stocked.flags, "--ceiling", 40, "--cell", 4, "-o", "t")
    terrain = load("t")
    summary, answer = terrain.summary(), terrain.query(*TOWN.at(340, 30), 89)
    assert (answer["ground_above_sea_m"], "building" in answer["reasons"], summary["cautions"]) == (40, True, [])
    assert summary["notes"]["population"] == approx(5000 * terrain._airspace.store.outer.area_km2, rel=0.05)
    assert [(each["role"], each["date"]) for each in summary["sources"][1:]] == [
        ("dem", "2011-2015"),
        ("buildings", RELEASE),
        ("population", "2025"),
    ]
    assert made.out.count("downloaded today") == 4
    assert all(f"Downloading the {what}" in made.err for what in ("map", "elevation", "population"))
    for name in ("a.obj", "a.bt", "a.geojson", "a.ed269.json", "a.tif"):
        terrain.export(name)
        assert all(word in (tmp_path / name).read_text("latin-1") for word in ("WorldDEM-30", "CC BY 4.0", RELEASE))
    terrain.export("a.ed318.json")
    (text,) = json.loads((tmp_path / "a.ed318.json").read_text())["metadata"]["description"]
    assert len(text["text"]) <= 200 and all(word in text["text"] for word in ("Copernicus", "GHS-POP", "Overture"))
    assert answer["sources"] == summary["sources"]


@pytest.mark.long
def test_a_file_alone_asks_for_nothing_and_a_flag_asks_for_its_own(stocked, downloaded, town_file):
    assert len(downloaded(file=town_file, **dict.fromkeys(ROLES)).summary()["sources"]) == 1
    assert not stocked.asked
    for role in ROLES:
        stocked.asked.clear()
        assert downloaded(file=town_file, **{role: "auto"}).summary()["sources"][1]["role"] == role
        assert {each.service for each in stocked.asked} == {role}


def test_a_file_that_is_named_auto_is_a_file(stocked, downloaded, town_file, tmp_path):
    TOWN.raster(tmp_path / "auto", lambda x, y: 7)
    assert downloaded(file=town_file, dem="auto").query(*TOWN.at(10, 10), 10)["ground_above_sea_m"] == 7


@pytest.mark.long
@pytest.mark.parametrize("role", ROLES)
@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        (404, "no tile|no GHS_POP|404"),
        ("cut", "cut short"),
        (429, "429"),
        (503, "503"),
        ((200, b"<html>"), "damaged|not JSON"),
    ],
)
def test_a_source_that_fails_stops_the_run_or_stays_as_a_caution(stocked, downloaded, role, fault, cause):
    stocked.faults[role] = [fault]
    with pytest.raises(RiskTerrainError, match=f"--{role} auto failed.*({cause})"):
        downloaded(**{role: "auto"})
    terrain = downloaded(**{role: None})
    (caution,) = terrain.summary()["cautions"]
    assert f"--{role} none" in caution and len(terrain.summary()["sources"]) == 1
    assert caution in terrain.query(*TOWN.at(10, 10), 10)["warnings"]
    assert caution in terrain.export("a.tif")["cautions"]
    stocked.faults.clear()
    assert downloaded(**{role: "auto"}).summary()["sources"][1]["role"] == role


@pytest.mark.long
@pytest.mark.parametrize("role", ROLES)
@pytest.mark.parametrize("fault", ["cut", 429, 503])
def test_a_source_that_recovers(stocked, downloaded, role, fault):
    stocked.faults[role] = [fault, None]
    assert downloaded(**{role: "auto"}).summary()["sources"][1]["role"] == role
    assert len(stocked.waits) == 1


@pytest.mark.long
@pytest.mark.parametrize("role", ROLES)
def test_a_refresh_that_fails_leaves_the_cache_as_it_was(stocked, downloaded, role):
    before = downloaded(**{role: "auto"}).summary()["sources"]
    stocked.faults[role] = [404]
    with pytest.raises(RiskTerrainError):
        downloaded(**{role: "auto"}, refresh=True)
    assert downloaded(**{role: "auto"}, offline=True).summary()["sources"] == before


def test_sources_that_have_nothing_for_a_town_say_so(servers, downloaded):
    x, y = (100 * math.floor(value / 100) for value in MOLLWEIDE.transform(*TOWN.at(200, 150)[::-1]))
    servers.map = Database(district().overpass()["elements"])
    servers.add_population(3, 20, np.full((80, 80), -200), x - 4000, y + 4000)
    servers.add_buildings([building(shapely.box(0, 0, 1, 1), 5.0)])
    cautions = downloaded(population=None, buildings=None).summary()["cautions"]
    assert [text.split()[0] for text in cautions] == ["Overture", "GHS-POP"]


def test_offline_without_the_open_data_a_cached_map_still_serves(stocked, downloaded):
    downloaded()
    cautions = downloaded(offline=True, **dict.fromkeys(ROLES)).summary()["cautions"]
    assert ["not in the cache" in text for text in cautions] == [True] * 3


def test_without_pyarrow_the_buildings_name_their_extra(stocked, downloaded, monkeypatch):
    monkeypatch.setattr(overture, "find_spec", lambda _: None)
    assert "pip install pyarrow" in downloaded(buildings=None).summary()["cautions"][0]


@pytest.mark.parametrize(("lat", "lon"), [(50, 10), (-12, -60), (52, 0)])
def test_elevation_across_four_tiles(servers, lat, lon):
    """At 50 N the tiles change the spacing of their nodes."""
    for south in (lat - 1, lat):
        for west in (lon - 1, lon):
            servers.add_elevation(south, west, lambda a, o: plane(a - lat + 50, o - lon + 10), 90)
    values, lats, lons = elevation(servers, around(lat, lon))
    np.testing.assert_allclose(values, plane(lats - lat + 50, lons - lon + 10), atol=0.001)


def test_elevation_across_180_degrees(servers):
    for west in (179, -180):
        servers.add_elevation(-17, west, lambda lat, lon: 100 * (lon % 360 - 179), 90)
    values, _, lons = elevation(servers, around(-16.8, 179.999).grown(100))
    assert lons.min() < 179.995 < 180.005 < lons.max()
    np.testing.assert_allclose(values, 100 * (lons - 179), atol=0.001)


@pytest.mark.long
def test_dry_land_under_sea_level_stays_there(servers, downloaded):
    edge = TOWN.at(0, 275)[0]
    for west in (24, 25):
        servers.add_elevation(60, west, lambda lat, lon: np.where(lat > edge, -100, 10))
    servers.map = Database(street().overpass()["elements"])
    assert (
        downloaded(dem="auto", bbox=TOWN.box(0, 0, 400, 400)).query(*TOWN.at(200, 380), 10)["ground_above_sea_m"]
        == -100
    )


def test_only_the_window_of_a_tile_is_downloaded_and_a_fault_within_it_is_told(servers):
    rough = np.random.default_rng(1).uniform(0, 500, (3600, 3600)).astype(np.float32)
    servers.add_elevation(47, 8, lambda *_: rough)
    servers.faults["dem"] = [None, 503]
    with pytest.raises(RiskTerrainError, match="503"):
        elevation(servers, around(47.5, 8.5))
    servers.faults.clear()
    values, lats, lons = elevation(servers, around(47.5, 8.5))
    np.testing.assert_array_equal(
        values, rough[np.rint((48 - lats) * 3600).astype(int), np.rint((lons - 8) * 3600).astype(int)]
    )
    assert sum(each.sent for each in servers.asked) < 0.04 * sum(map(len, servers.files.values()))


def test_a_server_that_knows_no_ranges(servers):
    servers.knows_ranges = False
    servers.add_elevation(49, 10, plane, 90)
    values, lats, lons = elevation(servers, around(49.5, 10.5))
    np.testing.assert_allclose(values, plane(lats, lons), atol=0.01)
    assert len(servers.asked) == 2


def test_a_tile_that_changes_on_the_server_is_not_mixed_with_its_past(servers):
    rough = np.random.default_rng(1).uniform(0, 1, (1200, 1200))
    servers.add_elevation(47, 8, lambda *_: rough, 90)
    elevation(servers, around(47.9, 8.1))
    servers.add_elevation(47, 8, lambda *_: rough + 100, 90)
    with pytest.raises(RiskTerrainError, match="has changed"):
        elevation(servers, around(47.1, 8.9))
    assert elevation(servers, around(47.1, 8.9))[0].min() >= 100


def test_the_open_sea_needs_no_tile(servers):
    """South of Lampedusa, and in the middle of the Atlantic."""
    servers.add_elevation(35, 12, lambda *_: 3)
    values, lats, _ = elevation(servers, around(35, 12.5))
    np.testing.assert_array_equal(values, 3 * (lats > 35 + 1e-6))
    assert not len(download_population(Network(False, False), servers.urls["population_url"], around(25, -45))[0])


@pytest.mark.parametrize(
    ("lat", "lon", "name"), [(54.71, 20.51, "R3_C20"), (-17.39, -66.16, "R12_C12"), (51.9, 10.43, "R3_C19")]
)
def test_the_tiles_of_towns_whose_tiles_are_known(lat, lon, name):
    """Kaliningrad, Cochabamba and Goslar."""
    ((found, _),) = tiles_at(MOLLWEIDE.transform(lon, lat) * 2)
    assert found == f"GHS_POP_E2025_GLOBE_R2023A_54009_100_V1_0_{name}"


def test_residents_are_conserved_across_four_tiles(servers):
    x, y, people = 959_000, 6_000_000, np.random.default_rng(2).uniform(0, 200, (2, 2, 8, 8))
    people[0, 0, 0, 0] = -200
    for row, col in np.ndindex(2, 2):
        servers.add_population(3 + row, 19 + col, people[row, col], x - 800 + 800 * col, y + 800 - 800 * row)
    grid = around(*MOLLWEIDE.transform(x, y, direction="INVERSE")[::-1])
    zones, counts = download_population(Network(False, False), servers.urls["population_url"], grid)
    assert counts.sum() == approx(people.clip(0).sum())
    south_east = reproject(shapely.box(x, y - 800, x + 800, y), "ESRI:54009", grid.crs)
    assert counts[south_east.contains(shapely.centroid(zones))].sum() == approx(people[1, 1].sum())


def test_buildings_across_four_files_of_which_only_the_rows_nearby_are_read(servers):
    corners = [(x, y) for x in (10, 380) for y in (10, 280)]
    places = np.sort(np.random.default_rng(3).uniform(61, 62, (30_000, 2)), axis=0)
    far = [building(shape, 5.0) for shape in shapely.buffer(shapely.points(places), 1e-4, quad_segs=1)]
    near = [building(outline(x, y, x + 10, y + 10), float(x + y)) for x, y in corners]
    hidden = building(outline(50, 50, 60, 60), 9.0, is_underground=True)
    servers.add_buildings([near[0], *far], [near[1], hidden], near[2:3], near[3:], far[:10])
    assert sorted(each.height for each in buildings(servers)[0]) == sorted(map(sum, corners))
    assert not any("00004" in each.path for each in servers.asked)
    assert sum(each.sent for each in servers.asked) < 0.25 * sum(map(len, servers.files.values()))


def test_a_file_of_buildings_that_is_missing_is_an_error(stocked):
    del stocked.files[next(path for path in stocked.files if "part-" in path)]
    with pytest.raises(RiskTerrainError, match="has no part-00000"):
        buildings(stocked)


def test_a_release_that_is_gone_still_serves_what_is_cached_and_is_replaced_for_the_rest(servers):
    rows = [[building(outline(x, 20, x + 20, 40), 90.0)] for x in (100, 600)]
    servers.add_buildings(*rows)
    buildings(servers)
    servers.files.clear()
    servers.add_buildings(*rows, release="2026-12-16.0")
    assert buildings(servers)[1] == buildings(servers, offline=True)[1] == RELEASE
    found, release = buildings(servers, TOWN.box(0, 0, 700, 300))
    assert (len(found), release) == (2, "2026-12-16.0")


@pytest.mark.parametrize(
    ("by", "is_estimate"),
    [
        ("Microsoft ML Buildings", True),
        ("Google Open Buildings", True),
        ("A new one", True),
        ("Esri Community Maps", False),
    ],
)
def test_a_height_is_an_estimate_by_its_dataset(servers, by, is_estimate):
    servers.add_buildings([building(outline(10, 10, 20, 20), 9.0, by)])
    assert buildings(servers)[0][0].is_estimate == is_estimate


@pytest.mark.long
def test_the_adjacent_area_takes_ghs_pop_from_the_cache_and_downloads_only_when_asked(servers, downloaded):
    x, y = (100 * math.floor(value / 100) for value in MOLLWEIDE.transform(*TOWN.at(200, 150)[::-1]))
    servers.add_population(3, 20, np.full((240, 240), 50), x - 12_000, y + 12_000)
    flight = {"centre": "{},{}".format(*TOWN.at(200, 150)), "radius": "20 m", "ceiling": "20 m"}

    def adjacent(terrain, **more):
        servers.asked.clear()
        result = determined(
            {"flight": flight, "sora": {"population_url": servers.urls["population_url"], **more}}, terrain
        )
        return result["steps"]["containment"]["inputs"]["counted_per_km2"], len(servers.asked)

    assert adjacent(bare := downloaded()) == (None, 0)
    assert adjacent(bare, population="auto") == (approx(5000, rel=0.02), 1)
    assert adjacent(downloaded(population="auto")) == (approx(5000, rel=0.02), 0)
