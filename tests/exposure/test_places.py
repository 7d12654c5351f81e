import pytest

from tests.maps import density, square, street

AROUND = square(170, 170, 230, 230)
SMALL = {"area": (100, 50, 300, 300), "ceiling": 10}
SOME = 0.001  # people per m2


def heads(terrain):
    return float(terrain.exposure().pedestrians.sum()) * 4


@pytest.mark.long
@pytest.mark.parametrize("exposure", ["downtown", "activity"])
@pytest.mark.parametrize(
    "tags",
    [
        {"amenity": "school"},
        {"amenity": "marketplace"},
        {"man_made": "pier"},
        {"amenity": "biergarten"},
        {"leisure": "stadium"},
        {"leisure": "never_heard_of_it"},
        {"tourism": "attraction;viewpoint"},
    ],
    ids=str,
)
def test_a_place_holds_people_as_a_node_a_way_or_a_relation(made, exposure, tags):
    maps = [street() for _ in range(3)]
    maps[0].node(200, 200, **tags)
    maps[1].way(AROUND, **tags)
    maps[2].relation({"": AROUND}, type="site", **tags)
    assert all(density(made(drawn, exposure=exposure, **SMALL), 201, 201) > SOME for drawn in maps)


@pytest.mark.parametrize(
    ("tags", "has_people"),
    [
        ({"leisure": "stadium", "building": "yes"}, True),
        ({"leisure": "bleachers", "building": "yes"}, True),
        ({"place": "square", "amenity": "parking", "parking": "underground"}, True),
        ({"amenity": "parking", "parking": "underground"}, False),
        ({"amenity": "marketplace", "building": "roof"}, False),
        ({"leisure": "nature_reserve"}, False),
        ({"highway": "pedestrian"}, False),
    ],
    ids=str,
)
def test_what_is_in_the_open(made, tags, has_people):
    drawn = street()
    drawn.way(AROUND, **tags)
    assert (density(made(drawn, **SMALL), 201, 201) > SOME) == has_people


@pytest.mark.parametrize(
    ("garage", "tags"), [(square(190, 190, 210, 210), {"layer": -1}), (AROUND, {"height": 9})], ids=["under", "roof"]
)
def test_a_park_over_a_garage(made, garage, tags):
    drawn = street()
    drawn.way(AROUND, leisure="park")
    drawn.way(garage, building="parking", **tags)
    assert density(made(drawn, **SMALL), 201, 201) == pytest.approx(0.02)


@pytest.mark.parametrize(
    ("tags", "people"),
    [({"amenity": "cafe", "outdoor_seating": "yes"}, 15), ({"amenity": "school"}, 200), ({"leisure": "sauna"}, 0)],
    ids=str,
)
def test_the_people_of_a_point_in_a_building_are_outside_it(made, tags, people):
    drawn = street()
    drawn.way(square(190, 190, 210, 210), building="yes", height=9)
    before = heads(made(drawn, **SMALL))
    drawn.node(200, 200, **tags)
    terrain = made(drawn, **SMALL)
    assert (0.79 * people <= heads(terrain) - before <= 2.5 * people, density(terrain, 201, 201)) == (True, 0)


def test_a_stop(made):
    drawn = street()
    drawn.node(200, 200, highway="bus_stop")
    assert heads(made(drawn, **SMALL)) - heads(made(street(), **SMALL)) == pytest.approx(15 * 0.15, rel=0.1)
