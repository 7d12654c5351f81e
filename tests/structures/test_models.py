"""Buildings and other objects from 3D models and from footprints."""

import json

import numpy as np
import pytest
import trimesh
from pytest import approx

from riskterrain import RiskTerrainError
from tests.maps import TOWN, geojson, square, street

BOX = trimesh.creation.box(bounds=[(-5, -5, 0), (5, 5, 10)])
FACES = {"type": "MultiSurface", "boundaries": BOX.faces[:, None].tolist()}


def cityjson(tmp_path, vertices, **objects):
    """With ground at 100 m above sea level around 200,200, and a template of the box."""
    points = np.vstack([vertices, [(-20, -20, 0), (20, -20, 0), (0, 20, 0)]]) + np.array((200, 200, 100))
    last = len(vertices)
    relief = {"type": "TINRelief", "geometry": [{"type": "MultiSurface", "boundaries": [[[last, last + 1, last + 2]]]}]}
    content = {
        "type": "CityJSON",
        "metadata": {"referenceSystem": "urn:ogc:def:crs:EPSG::32635"},
        "transform": {"scale": [1, 1, 1], "translate": [*TOWN.origin, 0]},
        "vertices": points.tolist(),
        "CityObjects": objects | {"ground": relief},
        "geometry-templates": {"templates": [FACES], "vertices-templates": BOX.vertices.tolist()},
    }
    (tmp_path / "c.city.json").write_text(json.dumps(content))
    return tmp_path / "c.city.json"


def test_a_template_instance_is_scaled_and_placed(read, tmp_path):
    instance = {
        "type": "GeometryInstance",
        "template": 0,
        "boundaries": [0],
        "transformationMatrix": np.diag([2, 1, 8, 1]).ravel().tolist(),
    }
    city, spans = read(
        street(), buildings=cityjson(tmp_path, [(0, 0, 0)], mast={"type": "+Mast", "geometry": [instance]})
    )
    assert (spans(209, 200), spans(200, 207), city.unused) == ([(0, 80)], [], {"CityJSON TINRelief": 1})


@pytest.mark.parametrize("kind", ["Bridge", "Railway", "GenericCityObject"])
@pytest.mark.parametrize("ground", [0, 100], ids=["flat", "DEM"])
def test_a_deck_is_as_high_as_it_is_above_the_ground(read, tmp_path, kind, ground):
    path = cityjson(tmp_path, BOX.vertices + np.array((0, 0, 50)), deck={"type": kind, "geometry": [FACES]})
    dem = {"dem": TOWN.raster(tmp_path / "d.tif", lambda x, y: ground)} if ground else {}
    assert read(street(), buildings=path, **dem)[1](200, 200)[-1] == (0, ground + 60)


def test_cityjson_with_another_case_and_numbers_as_text(read, tmp_path):
    path = cityjson(tmp_path, BOX.vertices, hall={"type": "Building", "geometry": [FACES]})
    path.write_text(path.read_text().replace('"CityJSON"', '"cityJson"').replace("[1, 1, 1]", '["1", "1", "1.0"]'))
    assert read(street(), buildings=path)[1](200, 200) == [(0, 10)]


def test_a_wall_with_no_thickness(read, tmp_path):
    wall = {"type": "CityFurniture", "geometry": [{"type": "MultiSurface", "boundaries": [[[0, 1, 2, 3]]]}]}
    path = cityjson(tmp_path, [(0, 0, 0), (50, 0, 0), (50, 0, 12), (0, 0, 12)], wall=wall)
    assert read(street(), buildings=path)[1](225, 200.1) == [(0, 12)]


@pytest.mark.parametrize("south", [0, 40], ids=["half under the ground", "floating"])
def test_a_mesh_with_y_up_is_noticed(read, tmp_path, south):
    trimesh.creation.box(bounds=[(-15, 0, south - 15), (15, 60, south + 15)]).export(tmp_path / "b.obj")
    own = {"buildings": tmp_path / "b.obj", "mesh_origin": TOWN.at(200, 200)}
    (city, spans), (told, told_spans) = read(street(), **own), read(street(), mesh_up="y", **own)
    assert ((0, 60) in spans(200, 200 - south), "Y up" in city.warnings[0]) == (True, True)
    assert (told_spans(200, 200 - south), told_spans(200, 250), told.warnings) == ([(0, 60)], [], [])


@pytest.mark.parametrize(
    ("properties", "columns", "height"),
    [
        ({"Height": "180 ft"}, {}, 54.864),
        ({"height": 180, "height_unit": "feet"}, {}, 54.864),
        ({"measuredHeight": "54,9"}, {}, 54.9),
        ({"num_floors": 10, "height": None}, {}, 42),
        ({"H_DACH": 180}, {"height_ft": "H_DACH"}, 54.864),
        ({"height": 3, "levels": 30}, {}, 122),
        ({"MIN_HEIGHT": 80, "MAX_HEIGHT": 100, "AVG_HEIGHT": 90}, {}, 100),
        ({"height_min": 55, "height_max": 62}, {}, 62),
        ({"levels": None, "floors": 10}, {}, 42),
        ({"height": None, "roof_height": 3, "num_floors": 1}, {}, 9),
    ],
    ids=range(10),
)
def test_the_height_of_a_footprint(read, tmp_path, properties, columns, height):
    path = geojson(tmp_path / "b.json", TOWN.polygon(100, 200, 140, 240, **properties))
    assert read(street(), buildings=path, columns=columns)[1](120, 220) == [approx((0, height))]


def test_a_footprint_with_no_known_name_for_its_height(read, tmp_path):
    with pytest.raises(RiskTerrainError, match=r"It has: h_dach. Name one with --columns height=NAME"):
        read(street(), buildings=geojson(tmp_path / "b.json", TOWN.polygon(100, 200, 140, 240, H_DACH=9)))


@pytest.mark.parametrize(
    ("level", "attributes"),
    [(80, {}), (0, {"measuredHeight": 80}), (0, {"MeasuredHeight": "80,0 m"})],
    ids=["roof", "outline", "text"],
)
def test_a_building_that_is_one_flat_face(read, tmp_path, level, attributes):
    flat = {
        "type": "Building",
        "attributes": attributes,
        "geometry": [{"type": "MultiSurface", "boundaries": [[[0, 1, 2]]]}],
    }
    path = cityjson(tmp_path, [(-9, -9, level), (9, -9, level), (0, 9, level)], hall=flat)
    assert read(street(), buildings=path, dem=TOWN.raster(tmp_path / "d.tif", lambda x, y: 100))[1](200, 200) == [
        (0, 180)
    ]


@pytest.mark.parametrize(("east", "beyond"), [(185, [(0, 45)]), (198, [])], ids=["a wing", "an offset"])
def test_a_guess_is_replaced_only_where_the_own_building_stands(read, tmp_path, east, beyond):
    (drawn := street()).way(square(100, 200, 200, 240), building="office")
    _, spans = read(drawn, buildings=geojson(tmp_path / "b.json", TOWN.polygon(100, 200, east, 240, height=12)))
    assert (spans(150, 220), spans(199, 220)) == ([(0, 12)], beyond)


@pytest.mark.parametrize("height", ["60 m", "160 m AMSL"])
@pytest.mark.parametrize("tags", [{}, {"location": "roof"}], ids=str)
def test_a_mast_and_its_wire_rise_from_a_roof_of_either_datum(read, tmp_path, height, tags):
    (drawn := street()).node(120, 220, man_made="mast", height=10, **tags)
    drawn.way([(120, 220), (220, 220)], power="minor_line")
    path = geojson(tmp_path / "b.json", TOWN.polygon(100, 200, 140, 240, height=height))
    _, spans = read(drawn, buildings=path, dem=TOWN.raster(tmp_path / "d.tif", lambda x, y: 100))
    assert [spans(120, 226)[-1], spans(160, 220)[-1]] == [approx((0, 100 + 60 + 10))] * 2
