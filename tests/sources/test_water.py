"""The sea and lakes. Drawn maps lie at Helsinki, on land, unless they are put out on the ocean."""

import numpy as np
import osmium
import pytest
import shapely
from pytest import approx

from riskterrain import Source
from riskterrain.files.notes import Notes
from riskterrain.grid import WGS84, reproject
from riskterrain.sources.area import read_area
from riskterrain.sources.coast import Coast, sea_of_extract
from riskterrain.sources.features import Feature
from riskterrain.sources.tags import is_building
from riskterrain.sources.water import read_water
from tests.maps import density, district, square

SHORE = [(-2000, 850), (100, 850), (300, 850), (2400, 850)][::-1]  # the town lies to the south of it


def area_of(path, **settings):
    return read_area(Source(path, **settings), 4, lambda _: 100, Notes())


def wet(drawn, tmp_path, *points):
    area = area_of(drawn.write(tmp_path / "coast.osm"), whole_map=True)
    return [area.water.contains(shapely.Point(np.add(point, drawn.origin))) for point in points]


def harbour(*lines):
    drawn = district(bounds=(-400, -400, 800, 1500))
    for line in lines:
        drawn.way(line, natural="coastline")
    return drawn


@pytest.mark.parametrize(
    ("lines", "has_sea"),
    [
        ([SHORE], True),
        ([SHORE[:2], SHORE[1:]], True),
        ([SHORE, SHORE], True),
        ([SHORE[::-1]], False),
        ([SHORE[:2], SHORE[2:]], False),
        ([SHORE[:3]], False),
        ([SHORE[:2], SHORE[1:3][::-1], SHORE[2:]], False),
        ([[*SHORE[:2], None, *SHORE[2:]]], False),
    ],
    ids=["whole", "joined", "twice", "backwards", "gap", "ends", "a part backwards", "a missing node"],
)
def test_a_broken_coastline_floods_no_land(tmp_path, lines, has_sea):
    assert wet(harbour(*lines), tmp_path, (200, 1200), (210, 830), (210, 210)) == [has_sea, False, False]


def test_islands_and_what_stands_in_the_sea_are_dry(tmp_path):
    drawn = harbour(SHORE, square(0, 1000, 100, 1100))
    drawn.way(square(400, 1000, 420, 1020), building="yes")
    assert wet(drawn, tmp_path, (50, 1050), (410, 1010), (200, 1050)) == [False, False, True]


def test_the_sea_lies_all_around_an_island(tmp_path):
    drawn = district(reach=300, bounds=(-600, -600, 1000, 1000))
    drawn.way(square(-150, -150, 550, 550), natural="coastline")
    assert wet(drawn, tmp_path, (-400, 200), (800, 800), (210, 210)) == [True, True, False]


@pytest.mark.parametrize(
    ("tags", "ring", "is_wet"),
    [
        ({}, square(0, 900, 400, 1300), True),
        ({"water": "river"}, square(0, 900, 400, 1300), False),
        ({"intermittent": "yes"}, square(0, 900, 400, 1300), False),
        ({}, square(0, 900, 400, 1300)[:-1], False),
    ],
)
def test_a_lake_is_water_if_it_is_whole_and_always_there(tmp_path, tags, ring, is_wet):
    drawn = harbour()
    drawn.multipolygon(ring, square(300, 1000, 350, 1050), natural="water", **tags)
    assert wet(drawn, tmp_path, (200, 1100), (320, 1020)) == [is_wet, False]


def test_nobody_lives_on_the_water_or_has_a_yard_there(estimated, tmp_path):
    drawn, people = harbour(SHORE), harbour().raster(tmp_path / "p.tif", lambda x, y: 100, (0, 800, 400, 900), 100)
    terrain = estimated(drawn, (-10, 700, 410, 1000), population=people)
    assert density(terrain, 201, 871) == approx(terrain.scenario.assumptions.activity.country_density, rel=0.5)
    assert density(terrain, 201, 831) > 100 * density(terrain, 201, 871)
    assert terrain.summary()["people"]["residents"] == approx(400, rel=0.01)


@pytest.mark.long
@pytest.mark.realdata
@pytest.mark.parametrize(
    ("name", "sea", "beyond"),
    [
        ("monaco_2023", [(43.728, 7.435), (43.7445, 7.437), (43.7352, 7.425)], [(43.745, 7.415)]),
        ("las_palmas_city", [(28.15, -15.46), (28.08, -15.395), (28.165, -15.52)], [(28.135, -15.53), (28.02, -15.52)]),
    ],
)
def test_real_coasts(shared, name, sea, beyond):
    """The sea's side of the file's own coastline is known, by a test of sides that shares no code.

    Las Palmas has empty shores, off which an extract may lack a pier. There it takes the word that the map is whole.
    """
    path = shared / f"data/osm/{name}.osm.pbf"
    area = area_of(path)
    known = [area.known.contains(shapely.Point(area.grid.from_degrees(lon, lat))) for lat, lon in sea + beyond]
    assert known == [True] * len(sea) + [False] * len(beyond)
    assert not area.water.intersects([shape for tags, shape in area.features if is_building(tags)]).any()
    ways = osmium.FileProcessor(path).with_locations().with_filter(osmium.filter.TagFilter(("natural", "coastline")))
    lines = [[(node.lon, node.lat) for node in way.nodes if node.location.valid()] for way in ways if way.is_way()]
    lines = reproject([shapely.LineString(line) for line in lines if len(line) > 1], WGS84, area.grid.crs)
    offshore = shapely.get_coordinates(
        shapely.segmentize(shapely.offset_curve(lines[~shapely.is_closed(lines)], -3), 20)
    )
    offshore = offshore[area.grid.holds(*offshore.T)]
    known = area.known if name == "monaco_2023" else area_of(path, whole_map=True).known
    assert shapely.contains_xy(known, *offshore.T).mean() > 0.96


@pytest.mark.long
@pytest.mark.realdata
@pytest.mark.parametrize("way", range(19))
@pytest.mark.parametrize("fault", ["missing", "backwards"])
def test_monaco_with_any_way_of_its_coast_broken_has_no_land_under_water(monaco, way, fault):
    at = [index for index, (tags, _) in enumerate(monaco.features) if tags.get("natural") == "coastline"][way]
    features = list(monaco.features)
    features[at : at + 1] = [features[at]._replace(shape=features[at].shape.reverse())] * (fault == "backwards")
    frame = shapely.box(*monaco.grid.bounds)
    flooded = read_water(features, frame, shapely.Polygon(), monaco.grid.crs).difference(
        read_water(monaco.features, frame, shapely.Polygon(), monaco.grid.crs)
    )
    assert flooded.area < 1 or (fault == "missing" and monaco.features[at].shape.is_closed)  # an islet that is gone


@pytest.fixture(scope="module")
def monaco(shared):
    return area_of(shared / "data/osm/monaco_2023.osm.pbf")


def test_a_shore_that_the_extract_lacks_is_not_flooded():
    """A rough Manhattan, whose extract has neither Brooklyn nor New Jersey."""
    shore = [(-74.019, 40.700), (-73.998, 40.708), (-73.977, 40.711), (-73.971, 40.730), (-73.973, 40.743)]
    shore += [(-73.942, 40.777), (-73.980, 40.800), (-74.009, 40.750), (-74.019, 40.700)]
    ring, frame, places = (
        reproject(shape, WGS84, "EPSG:32618")
        for shape in (
            shapely.LineString(shore),
            shapely.box(-74.07, 40.64, -73.93, 40.81),
            shapely.points(
                [(-73.995, 40.698), (-73.963, 40.718), (-74.03, 40.744), (-74.017, 40.689), (-74.05, 40.66)]
            ),
        )
    )
    sea = sea_of_extract(Coast(np.array([ring])), frame, "EPSG:32618")
    assert sea.contains(places).tolist() == [False, False, False, False, True]  # the last is the Upper Bay


def test_the_water_off_a_shore_that_came_along_with_a_cut_stays_unknown():
    """A lake is whole in an extract of the town at its western end. The piers of its far shore are not."""
    lake, house = (
        Feature({"natural": "water"}, shapely.box(0, 0, 3000, 1000)),
        Feature({"building": "yes"}, shapely.box(-40, 490, -20, 510)),
    )
    places, frame = (
        shapely.points([(30, 500), (1500, 500), (2900, 500), (2000, 50)]),
        shapely.box(-500, -500, 3500, 1500),
    )
    assert read_water([lake, house], frame, shapely.Polygon(), "").contains(places).tolist() == [
        True,
        True,
        False,
        False,
    ]
    assert read_water([lake, house], frame, None, "").contains(places).all()
