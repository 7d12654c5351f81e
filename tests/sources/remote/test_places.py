import pytest
from pyproj import Geod
from pytest import approx

from riskterrain import RiskTerrainError, Source
from riskterrain.files.notes import Notes
from riskterrain.grid import Box
from riskterrain.sources.remote.network import Network
from riskterrain.sources.remote.places import find_place
from tests.maps import TOWN, TOWN_BOX
from tests.servers import place

ELSEWHERE = (10.0, 50.0, 10.001, 50.001)


def found(servers, name="Town", **more):
    return find_place(Network(False, False), Source(place=name, **servers.urls, **more), Notes())


@pytest.mark.parametrize(("radius", "metres"), [(None, 1000), (300, 300)])
def test_a_well_ranked_point_wins_and_takes_a_radius(servers, radius, metres):
    servers.places = [
        place("Town, a cafe", ELSEWHERE, "Polygon", 0.1, "amenity"),
        place("Town, a suburb", TOWN_BOX, "Point"),
    ]
    box, name = found(servers, radius=radius)
    lat, lon = TOWN.at(200, 150)
    ends = [(box.west, lat), (box.east, lat), (lon, box.south), (lon, box.north)]
    assert name == "Town, a suburb"
    assert [Geod(ellps="WGS84").inv(lon, lat, *end)[2] for end in ends] == approx([metres] * 4, rel=0.01)


def test_a_town_that_is_both_a_point_and_a_border_is_its_border(servers):
    servers.places.insert(0, place("Town, the point", TOWN_BOX, "Point", 0.9, "place"))
    assert found(servers) == (TOWN_BOX, "Town, Testland")


def test_the_place_and_its_namesakes_are_said_before_the_map_is_asked_for(servers, cli):
    servers.places.append(place("Town, \x1b[31mFar Away", ELSEWHERE, importance=0.2))
    servers.faults["overpass"] = [400]
    outcome = cli("generate", "--place", "Town", *servers.flags, "--dem", "none", "-o", "t")
    assert outcome.refused("HTTP 400")
    assert f"Found Town, Testland: {Box(*TOWN_BOX).area_km2:.1f} km2" in outcome.err
    assert "Far Away" in outcome.err and "\x1b" not in outcome.err


def test_a_place_that_is_too_large_is_answered_with_its_extract(servers, downloaded):
    servers.places = [place("Rome", (12.23, 41.65, 12.86, 42.14))]
    with pytest.raises(RiskTerrainError, match=r"Rome has 2,8\d\d km2.*--radius.*geofabrik.*--bbox=12.23000,41.65"):
        downloaded(place="Rome", dem=None)
    assert [each.service for each in servers.asked] == ["nominatim"]


def test_a_border_far_out_at_sea_is_drawn_in(servers):
    servers.places = [place("Monaco", (7.409, 43.5165, 7.533, 43.752))]
    box, _ = found(servers)
    assert (box.west, box.north) == (7.409, 43.752)
    assert 43.70 < box.south < 43.72  # Fontvieille ends at 43.7247


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ((200, b"[]"), "No area named 'Town'"),
        ((200, b'{"a": 1}'), "no list"),
        ("cut", "cut short"),
        (429, "429"),
        (503, "503"),
    ],
)
def test_a_search_that_fails_is_not_cached(servers, fault, message):
    servers.faults["nominatim"] = [fault]
    with pytest.raises(RiskTerrainError, match=message):
        found(servers)
    servers.faults.clear()
    assert found(servers)[0] == TOWN_BOX


def test_names_are_asked_for_once_and_a_second_apart(servers):
    for name in ("Town", " town", "Other"):
        found(servers, name)
    assert (len(servers.asked), servers.waits) == (2, [1])
