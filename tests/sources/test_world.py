import pytest
from pytest import approx

from riskterrain.grid import Box
from riskterrain.sources.world import geoid_height, has_land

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
