"""A mission's own fence holds however far its areas reach."""

import json

import pytest
from pyproj import Geod

from tests.field import FIELD, met, plan, step

LAT, LON = FIELD.at(300, 0)


def fenced(field, tmp_path, fence):
    """The causes that fail a flight from 200 m north of (LAT, LON) to 100 m north of it."""
    path = plan(tmp_path / "m.plan", (300, 200), step(22, height=50), step(21, 300, 100))
    path.write_text(json.dumps(json.loads(path.read_text()) | {"geoFence": {"version": 2, **fence}}))
    return met(field.check(path))


@pytest.mark.parametrize("is_inclusion", [True, False])
@pytest.mark.parametrize("covers", [True, False])
@pytest.mark.parametrize("radius", [1000, 40_000, 300_000, 5_000_000])
def test_a_circle_holds_to_its_radius_on_the_globe(field, tmp_path, radius, covers, is_inclusion):
    """The circle's edge passes 20 m to one side of the flight, which runs from north to south."""
    lat, lon = FIELD.at(300, 150)
    lon, lat, _ = Geod(ellps="WGS84").fwd(lon, lat, 90, radius + (-20 if covers else 20))
    circle = {"inclusion": is_inclusion, "circle": {"center": [lat, lon], "radius": radius}}
    assert fenced(field, tmp_path, {"circles": [circle]}) == (set() if covers == is_inclusion else {"fence"})


@pytest.mark.parametrize("is_inclusion", [True, False])
@pytest.mark.parametrize("covers", [True, False])
def test_a_polygon_holds_though_its_corners_are_far_away(field, tmp_path, covers, is_inclusion):
    """Its northern edge follows a parallel, 20 m beyond one end of the flight."""
    north = FIELD.at(300, 220 if covers else 80)[0]
    corners = [[north, LON - 5], [north, LON + 5], [LAT - 5, LON + 5], [LAT - 5, LON - 5]]
    polygon = {"inclusion": is_inclusion, "polygon": corners}
    assert fenced(field, tmp_path, {"polygons": [polygon]}) == (set() if covers == is_inclusion else {"fence"})


def test_an_exclusion_across_the_antimeridian_is_not_taken_the_long_way_round(field, tmp_path):
    corners = [[LAT + 1, 179], [LAT + 1, -179], [LAT - 1, -179], [LAT - 1, 179]]
    assert fenced(field, tmp_path, {"polygons": [{"inclusion": False, "polygon": corners}]}) == set()
