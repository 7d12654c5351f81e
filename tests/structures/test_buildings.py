import pytest
from pytest import approx

from riskterrain.files.notes import Notes
from riskterrain.sources.area import read_area
from riskterrain.sources.source import Source
from riskterrain.sources.tags import numbers
from tests.maps import square, street


@pytest.mark.parametrize(
    ("text", "metres"),
    [
        ("133.5 m", [133.5]),
        ("241m", [241]),
        ("4,85", [4.85]),
        ("5;5.5", [5, 5.5]),
        ("7-7", [7, 7]),
        ("69.6 ft", [21.214]),
        ("6'0\"", [1.829]),
        ("30-40 ft", [9.144, 12.192]),
        ("1,454 ft", [443.179]),
        ("concrete", []),
        ("-3", []),
        ("nan", []),
    ],
)
def test_values_as_mappers_write_them(text, metres):
    assert sorted(numbers(text)) == approx(metres, abs=1e-3)


@pytest.mark.parametrize(
    ("tags", "expected"),
    [
        ({"height": "100 ft"}, [(0, approx(30.48))]),
        ({"height": 70, "building__levels": 30}, [(0, 70)]),
        ({"height": 20, "building__levels": 30}, [(0, 122)]),
        ({"building__levels": 20, "parking": "underground"}, [(0, 82)]),
        ({"building": "church", "building__levels": 1}, [(0, 60)]),
        ({"roof__height": 50}, [(0, 75)]),
        ({"building__min_level": 20}, [(50, 105)]),
        ({"height": 0, "building__levels": 3}, [(0, 14)]),
        ({"building__levels": 3, "roof__height": 6}, [(0, 18)]),
        ({"height": 40, "min_height": "5;5.5"}, [(5, 40)]),
        ({"height": 4, "min_height": 30}, [(0, 34)]),
        ({"building": "no", "height": 9}, []),
        ({"location": "underground"}, []),
        ({"layer": -1, "height": 9}, [(0, 9)]),
    ],
)
def test_heights(read, tags, expected):
    drawn = street()
    drawn.way(square(10, 150, 50, 190), **{"building": "yes"} | tags)
    assert read(drawn)[1](30, 170) == expected


def test_parts_and_the_outline_that_they_leave_uncovered(read):
    drawn = street()
    drawn.way(square(10, 150, 90, 190), building="yes", height=80)
    drawn.way(square(10, 150, 30, 190), building__part="yes", height=80)
    drawn.way(square(30, 150, 60, 190), building__part="yes", height=20)
    city, spans = read(drawn)
    assert [max(top for _, top in spans(x, 170)) for x in (20, 45, 75)] == [80, 20, 80]
    assert city.notes["buildings"] == 1


def test_a_courtyard_is_open(read):
    drawn = street()
    drawn.multipolygon(square(10, 150, 90, 230), square(30, 170, 70, 210), building="yes", height=20)
    _, spans = read(drawn)
    assert (spans(20, 190), spans(50, 190)) == ([(0, 20)], [])


def test_broken_outlines_are_kept_or_counted(read):
    drawn = street()
    drawn.way([(10, 150), (50, 190), (50, 150), (10, 190), (10, 150)], building="yes", height=11)
    drawn.way([(100, 150), (140, 150), (140, 190), None, (100, 190), (100, 150)], building="yes", height=12)
    drawn.way([(200, 150), None, None, (200, 150)], building="yes", height=13)
    city, spans = read(drawn)
    assert (spans(15, 170), spans(45, 170), spans(120, 170)) == ([(0, 11)], [(0, 11)], [(0, 12)])
    assert [city.notes[f"buildings_{fault}"] for fault in ("invalid", "cut", "dropped")] == [1, 1, 1]
    assert any("missing" in warning for warning in city.warnings)


def test_a_guess_is_marked_and_follows_tall_neighbours(read):
    drawn = street()
    for index, tags in enumerate(({"height": 150}, {"height": 90}, {}, {"building": "shed"})):
        drawn.way(square(40 * index, 150, 40 * index + 30, 180), **{"building": "yes"} | tags)
    city, spans = read(drawn)
    assert (spans(90, 160), spans(130, 160)) == ([(0, 150)], [(0, 6)])
    assert (city.notes["buildings_guessed"], city.solids.guessed.sum()) == (2, 2)


def test_an_outline_that_is_a_little_higher_than_its_parts(read):
    drawn = street()
    drawn.way(square(10, 150, 50, 190), building="yes", height=100)
    drawn.way(square(10, 150, 50, 190), building__part="yes", height=92)
    assert read(drawn)[1](30, 170)[-1] == (0, 100)


def test_a_building_as_a_point_or_as_a_relation(read):
    drawn = street()
    drawn.node(30, 170, building="yes", height=90)
    drawn.relation({"outline": square(100, 150, 140, 190)}, type="building", building="yes", height=70)
    _, spans = read(drawn)
    assert (spans(35, 170), spans(120, 170)) == ([(0, 90)], [(0, 70)])


def test_far_members_of_a_relation_do_not_stretch_the_area(tmp_path):
    drawn = street(bounds=None)
    for index in range(200):
        x, y = index % 20 * 20, index // 20 * 30
        drawn.way(square(x, y, x + 10, y + 10), building="house")
    drawn.multipolygon(square(-90_000, -90_000, 90_000, 90_000), square(-500, -500, 900, 900), leisure="park")
    drawn.way(square(40_000, 0, 40_010, 10), building="yes")
    assert 0.08 < read_area(Source(drawn.write(tmp_path / "map.osm")), 2, lambda _: 50, Notes()).grid.area_km2 < 0.12
