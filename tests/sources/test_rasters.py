"""Elevation and population from rasters that are not plain metres or plain counts."""

import numpy as np
import pytest
import rasterio
from pytest import approx

from riskterrain import RiskTerrainError
from tests.maps import TOWN, geojson, street

SMALL = {"ceiling": 10, "cell": 4}


def raster(tmp_path, *bands, name="r.tif", units=None, names=None, **profile):
    """One band for each value or function."""
    with rasterio.open(TOWN.raster(tmp_path / "0.tif", lambda x, y: 0)) as file:
        layout, (rows, cols) = file.profile | {"count": len(bands)} | profile, np.indices(file.shape)
        x, y = np.reshape(file.xy(rows, cols), (2, *rows.shape)) - np.reshape(TOWN.origin, (2, 1, 1))
    with rasterio.open(tmp_path / name, "w", **layout) as file:
        file.write(
            np.array(
                [np.broadcast_to(band(x, y) if callable(band) else band, x.shape) for band in bands], layout["dtype"]
            )
        )
        file.units, file.descriptions = units or [""] * len(bands), names or [""] * len(bands)
    return tmp_path / name


def ground(terrain, x=200, y=250):
    return terrain.query(*TOWN.at(x, y), 5)["ground_above_sea_m"]


def warned(terrain):
    return " ".join(terrain.summary()["warnings"])


@pytest.mark.parametrize(
    ("file", "flags"), [({"units": ["US survey foot"]}, {}), ({"crs": "EPSG:32635+8228"}, {}), ({}, {"dem_unit": "ft"})]
)
def test_a_dem_in_feet(made, tmp_path, file, flags):
    assert ground(made(street(), dem=raster(tmp_path, 1000, **file), **flags, **SMALL)) == approx(304.8, abs=0.01)


def test_a_dem_above_the_ellipsoid_is_lowered_by_the_geoid(made, tmp_path):
    lat, lon = TOWN.at(0, 0)
    place = rasterio.transform.from_origin(lon - 0.03, lat + 0.03, 0.001, 0.001)
    dem = raster(tmp_path, 118, crs="EPSG:4979", transform=place)
    assert ground(made(street(), dem=dem, **SMALL)) == approx(118 - 17.9, abs=0.05)  # PROJ's geoid there
    assert ground(made(street(), dem=dem, geoid=10, **SMALL)) == approx(108)


@pytest.mark.parametrize("role", ["dem", "population"])
def test_a_picture_is_refused(made, tmp_path, role):
    with pytest.raises(RiskTerrainError, match="picture"):
        made(street(), **{role: raster(tmp_path, 1, 146, 30, dtype="uint8")}, **SMALL)


@pytest.mark.parametrize(("mark", "flags"), [(0, {"dem_nodata": 0}), (-9999, {}), (-1, {})])
def test_no_data_that_is_not_declared(made, tmp_path, mark, flags):
    terrain = made(street(), dem=raster(tmp_path, lambda x, y: np.where(x > 300, mark, 300)), **flags, **SMALL)
    assert (ground(terrain, 380), "Voids in the DEM" in warned(terrain)) == (approx(300), True)


def test_zeros_at_the_foot_of_a_cliff_stay_and_are_named(made, tmp_path):
    terrain = made(street(), dem=raster(tmp_path, lambda x, y: np.where(x > 300, 0, 90)), **SMALL)
    assert (ground(terrain, 380), "--dem-nodata 0" in warned(terrain)) == (0, True)


@pytest.mark.parametrize("has_coast", [True, False])
def test_the_sea_bed_is_not_the_ground(made, tmp_path, has_coast):
    drawn = street()
    if has_coast:
        drawn.way([(700, 180), (-300, 180)], natural="coastline")
    terrain = made(drawn, dem=raster(tmp_path, lambda x, y: np.where(y > 180, -60, 5)), **SMALL)
    assert (ground(terrain), ground(terrain, y=100), "sea bed" in warned(terrain)) == (0, 5, True)


def test_land_under_sea_level_stays(made, tmp_path):
    drawn = street()
    drawn.way([(700, 180), (-300, 180)], natural="coastline")
    terrain = made(drawn, dem=raster(tmp_path, lambda x, y: np.where(y > 180, -20, -6)), **SMALL)
    assert (ground(terrain), ground(terrain, y=100)) == (0, -6)


def test_a_dem_in_degrees_from_0_to_360(made, tmp_path):
    drawn = street(crs=32701, origin=(180_700, 8_140_000))
    dem = raster(tmp_path, 77, crs="EPSG:4326", transform=rasterio.transform.from_origin(179.9, -16.7, 0.005, 0.005))
    assert made(drawn, dem=dem, **SMALL).query(*drawn.at(200, 200), 5)["ground_above_sea_m"] == approx(77)


@pytest.mark.parametrize(
    ("bands", "file", "flags"),
    [
        ([100], {"units": ["people/ha"]}, {}),
        ([10_000], {"names": ["population density per km2"]}, {}),
        ([10_000], {}, {"population_unit": "/km2"}),
        ([1, 3], {"names": ["f_00_14", "m_00_14"]}, {}),
        ([1, 4, 3], {"names": ["female", "total", "male"]}, {}),
        ([3, 4], {"names": ["2015", "2020"]}, {}),
        ([9, 4], {}, {"columns": "band=2"}),
        ([10_000], {"units": ["persons km-2"]}, {}),
        ([0.004], {"units": ["thousands"]}, {}),
    ],
    ids=range(9),
)
def test_100_people_a_hectare(made, tmp_path, bands, file, flags):
    summary = made(street(), population=raster(tmp_path, *bands, **file), **flags, **SMALL).summary()
    assert summary["people"]["residents"] == approx(10_000 * summary["area_km2"], rel=0.02)


def test_a_density_with_no_unit_is_refused(made, tmp_path):
    with pytest.raises(RiskTerrainError, match="--population-unit"):
        made(street(), population=raster(tmp_path, 100, name="fin_pd_2020.tif"), **SMALL)


@pytest.mark.parametrize(
    ("properties", "columns"),
    [
        ({"POP_2020": 1000}, ()),
        ({"asukkaita": "1 000"}, ()),
        ({"population": "1k"}, ()),
        ({"pop_per_km2": 100_000}, ()),
        ({"B01001": 1000}, "population=B01001"),
    ],
    ids=str,
)
def test_a_census_under_its_own_names(made, tmp_path, properties, columns):
    path = geojson(tmp_path / "p.json", TOWN.polygon(100, 150, 200, 250, **properties))
    assert made(street(), population=path, columns=columns, **SMALL).summary()["people"]["residents"] == approx(
        1000, rel=0.01
    )


def test_a_crowd_of_4_or_of_4000(made, tmp_path):
    with pytest.raises(RiskTerrainError, match="thousands separator"):
        made(street(), crowd=geojson(tmp_path / "c.json", TOWN.polygon(100, 150, 200, 250, people="4.000")), **SMALL)


@pytest.mark.parametrize(("void", "flags"), [(0, {"dem_nodata": 0}), (-9999, {})])
def test_no_data_is_found_before_the_scale(made, tmp_path, void, flags):
    path = raster(tmp_path, lambda x, y: np.where(np.hypot(x - 200, y - 250) < 40, void, 1000))
    with rasterio.open(path, "r+") as file:
        file.scales, file.offsets = [0.01], [200]
    assert ground(made(street(), dem=path, **flags, **SMALL)) == approx(210)
