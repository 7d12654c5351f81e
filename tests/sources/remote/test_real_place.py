"""Monaco by its name, from servers that hold its real map and the real SRTM tile. Its residents are made up."""

import math

import numpy as np
import pytest
import rasterio
import shapely
from pyproj import Transformer
from pytest import approx

from riskterrain import load
from tests.overpass import Database, elements_of
from tests.servers import building, place


def stock_with_monaco(servers, data):
    """The whole of the real border, which lies far out at sea, and 200 residents in each hectare of the town."""
    servers.map = Database(elements_of(data / "osm/monaco_2023.osm.pbf"))
    border = servers.map.lines["relation", 1124039]
    servers.places = [place("Monaco", border.bounds) | {"geojson": shapely.geometry.mapping(border.convex_hull)}]
    with rasterio.open(f"/vsizip/{data}/terrain/N43E007.hgt.zip/N43E007.hgt") as srtm:
        heights = srtm.read(1, masked=True).astype("float32").filled(np.nan)
    servers.add_elevation(43, 7, lambda *_: heights[:-1, :-1], nodes=1200)
    houses = [
        servers.map.lines[key].centroid for key in servers.map.tagged if "building" in servers.map.elements[key]["tags"]
    ]
    x, y = Transformer.from_crs(4326, "ESRI:54009", always_xy=True).transform(*shapely.get_coordinates(houses).T)
    west, north, people = (
        100 * math.floor(x.min() / 100) - 6000,
        100 * math.ceil(y.max() / 100) + 6000,
        np.zeros((160, 160)),
    )
    people[((north - y) // 100).astype(int), ((x - west) // 100).astype(int)] = 200
    servers.add_population(4, 19, people, west, north)
    servers.add_buildings([building(shapely.box(7.4150, 43.7400, 7.4152, 43.7402), 12.0)])
    return people.sum()


@pytest.mark.long
@pytest.mark.realdata
def test_one_command_gives_hills_residents_and_an_open_sea_and_the_same_offline(servers, shared, cli, no_preview):
    residents = stock_with_monaco(servers, shared / "data")
    command = (
        "generate",
        "--place",
        "Monaco",
        *servers.flags,
        "--cell",
        16,
        "--ceiling",
        40,
        "--measure",
        "collective",
        "--json",
        "-o",
    )
    made, terrain = cli(*command, "online").json, load("online")
    assert (len(made["sources"]), made["time_zone"]) == (4, "Europe/Monaco")
    assert "unknown" in terrain.query(43.748, 7.412, 30)["reasons"]  # France, which this server lacks
    assert 0.3 < made["water_share"] < 0.7
    assert made["notes"]["population"] == approx(residents, abs=1)
    garden, sea = terrain.query(43.7318, 7.4139, 30), terrain.query(43.7300, 7.4400, 30)
    assert 60 < garden["ground_above_sea_m"] < 170  # the Jardin Exotique, on its cliff
    assert (sea["ground_above_sea_m"], sea["no_fly"], sea["on_rim"], garden["no_fly"]) == (0, False, False, True)
    servers.asked.clear()
    again = cli(*command, "offline", "--offline").json
    assert not servers.asked
    assert {key for key in made if made[key] != again[key]} <= {"seconds", "output"}
    np.testing.assert_array_equal(load("offline").clearance(), terrain.clearance())
