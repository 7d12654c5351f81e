import json

import pytest
from pytest import approx

from riskterrain.grid import Box
from riskterrain.sources.world import geoid_height, has_land
from tests.maps import TOWN, geojson, street

# The test points of NGA's own program for EGM96, and Timbuktu from the manual of GeographicLib.
PUBLISHED = [
    (38.6281550, 269.7791550, -31.628),
    (-14.6212170, 305.0211140, -2.969),
    (46.8743190, 102.4487290, -43.575),
    (-23.6174460, 133.8747120, 15.871),
    (38.6254730, 359.9995000, 50.066),
    (-0.4667440, 0.0023000, 17.329),
    (16.775833, -3.009444, 28.7067),
]


def test_the_geoid_has_the_published_heights():
    lat, lon, heights = zip(*PUBLISHED, strict=True)
    assert geoid_height(lat, lon) == approx(heights, abs=0.02)
    assert geoid_height(-17, 179.999) == approx(geoid_height(-17, -179.999), abs=0.02)


@pytest.mark.parametrize(
    ("lat", "lon", "is_land"), [(47, 8, True), (30, -40, False), (37.8267, -122.423, True), (43.69, 7.45, False)]
)
def test_land_is_known_down_to_alcatraz(lat, lon, is_land):
    assert has_land(Box(lon, lat, lon, lat)) == is_land


def test_a_zone_above_the_ellipsoid_is_lowered_by_the_geoid(made, tmp_path):
    """PROJ has sea level 17.9 m above the ellipsoid there, and the zone is taken 5 m farther."""
    zones = geojson(tmp_path / "z.geojson", TOWN.polygon(0, 150, 200, 250, ceiling=160, datum="WGS84"))
    terrain = made(street(), zones=zones, dem=TOWN.raster(tmp_path / "d.tif", lambda x, y: 100), cell=8, ceiling=60)
    assert ["zone" in terrain.query(*TOWN.at(100, 200), height)["reasons"] for height in (47, 47.2)] == [True, False]


def test_3d_tiles_lie_on_the_geoid(hilly, tmp_path):
    """They are the same as with PROJ's 17.9 m, typed in."""
    tops = []
    for name, offset in (("own", None), ("typed", 17.9)):
        facts = hilly.export(
            tmp_path / f"{name}.3dtiles", ellipsoid_offset=offset, parts="solids", bbox=TOWN.box(90, 190, 130, 230)
        )
        tops.append(
            json.loads((tmp_path / f"{name}.3dtiles/tileset.json").read_text())["root"]["boundingVolume"]["region"][5]
        )
        assert not facts["warnings"]
    assert tops[0] == approx(tops[1], abs=0.05)
