"""Tiles against the clearance of every cell."""

import json

import numpy as np
import pytest
import shapely

from riskterrain import RiskTerrainError, Scenario, Source, generate
from riskterrain.api.atlas import Atlas
from riskterrain.atlas import cells
from riskterrain.atlas.tile import Tile
from riskterrain.grid import Box, Grid
from riskterrain.terrain import overview
from riskterrain.terrain.airspace import Airspace
from tests.maps import TOWER_NAME, TOWN, hill, square
from tests.tiles import degrees_of, pixels_of, require_classes, shown_at

ZONE = {"kind": "zone", "points": [TOWN.at(*corner)[::-1] for corner in square(250, 20, 254, 24)], "hours": "all"}
CROWD = {"kind": "crowd", "points": [TOWN.at(*corner)[::-1] for corner in square(150, 20, 170, 40)], "hours": "all"}


def shown(atlas, settings, lon, lat, zoom, layer="classes", height=0):
    legends = atlas.facts(settings)["legends"]
    shades = legends[layer] + legends["pending"]
    return shown_at(lambda tile: atlas.picture(settings, layer, tile, height), shades, lon, lat, zoom)


def tile_at(x, y, zoom):
    return (zoom, *(int(pixel) // 256 for pixel in pixels_of(*TOWN.lonlat(x, y), zoom)))


@pytest.fixture(scope="module")
def city(town_file):
    """With an overview, and in several blocks."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(overview, "MAX_CELLS", 1500)
        patch.setattr(cells, "_BLOCK", 100)
        yield generate(Source(town_file, bbox=TOWN.box(-100, 0, 480, 300)), Scenario(exposure="downtown"))


@pytest.mark.parametrize("place", [(24.94, 60.17), (-15.4, 28.1), (151.2, -33.9), (20.9, 78.2), (179.9, -16.5), (0, 0)])
def test_a_single_cell_shows_in_every_pixel_that_it_touches(place):
    box, random = Box(*place, place[0] + 0.05, place[1] + 0.02), np.random.default_rng(0)
    grid = Grid.around(box.crs, 2.0, box)
    for zoom in (0, 3, 7, 10, 12, 14, 15, 16, 18, 22):
        row, col = random.integers(grid.shape)
        factor = cells.factor_for(Tile(zoom, 0, 0), grid)
        x, y = (
            centre + np.array(steps) * 0.999
            for centre, steps in ((grid.x[col], [-1, 1] * 2), (grid.y[row], [-1, -1, 1, 1]))
        )
        for across, down in zip(*pixels_of(*grid.to_degrees(x, y), zoom), strict=True):
            tile = Tile(zoom, across // 256, down // 256)
            coarse = tile.window(grid).coarsened(factor)
            values = np.zeros(coarse.shape, np.uint8)
            values[coarse.index(grid.x[col], grid.y[row])] = 1
            pixels = tile.highest(values, coarse)
            assert pixels[down % 256, across % 256]
            assert pixels.sum() <= (1.5 * coarse.cell / tile.pixel(grid) + 3) ** 2


@pytest.mark.long
@pytest.mark.parametrize("settings", [{}, {"hour": "12", "limit": 3e-9}, {"parachute": True, "legal_ceiling": 50}])
def test_no_zoom_hides_a_closed_cell(city, settings):
    atlas, clearance = Atlas(city), city.replace(**settings).clearance()
    for zoom, same in ((6, 0), (11, 0), (13, 0.3), (14, 0.5), (16, 0.9)):
        for corner in (-0.99, 0.99):
            found = shown(atlas, settings, *degrees_of(clearance, corner, corner), zoom)
            require_classes(found, clearance, settings.get("legal_ceiling", 120), same=same)
    assert {*found.ravel()} == {"open", "higher", "closed", "edge", "unknown"}


def test_from_afar_another_hour_computes_nothing(city, monkeypatch):
    monkeypatch.delattr(Airspace, "fields")
    assert shown(Atlas(city), {"hour": "3"}, *TOWN.lonlat([110, 330], [210, 30]), 13).tolist() == ["closed", "open"]


def test_what_would_take_too_long_is_not_shown_as_open(city, monkeypatch):
    monkeypatch.setattr(cells, "_QUICK_CELLS", 1000)
    atlas, settings, place = Atlas(city), {"parachute": True}, TOWN.lonlat([330], [30])
    assert atlas.facts(settings)["may_be_pending"]
    assert [shown(atlas, settings, *place, zoom)[0] for zoom in (13, 16)] == ["pending", "open"]
    assert atlas.relief(settings, tile_at(330, 30, 13))["top"] is None


def test_what_was_drawn_shows_at_every_zoom(city):
    atlas, settings = Atlas(city), {"hour": "3", "drawn": [ZONE, CROWD | {"density": 2}]}
    clearance, places = atlas.terrain(settings).clearance(), TOWN.lonlat([252, 160], [22, 30])
    for zoom in (11, 13, 16):
        assert shown(atlas, {"hour": "3"}, *places, zoom).tolist() == ["open", "open"]
        assert shown(atlas, settings, *places, zoom).tolist() == ["closed", "closed"]
        require_classes(shown(atlas, settings, *degrees_of(clearance), zoom), clearance)


def test_the_people_and_the_risk(town):
    atlas, people = Atlas(town), town.exposure().pedestrians
    found = shown(atlas, {}, *degrees_of(people), 17, "people")
    least = np.where(found == "beyond", 0, found).astype(float)
    assert (least * 10 > 1e4 * people.values)[least > 0].all()
    assert (least <= 1e4 * people.values).mean() > 0.97 and (least[people.values > 3e-4] > 0).all()
    lon, lat = (each[::7, ::7] for each in degrees_of(people))
    over = np.vectorize(lambda why: "individual" in why or "collective" in why)(town.query(lat, lon, 41)["reasons"])
    marked = np.isin(shown(atlas, {}, lon, lat, 17, "risk", 41), ["over", "far over"])
    assert over.any() and marked[over].all() and marked[~over].mean() < 0.05
    assert shown(atlas, {}, lon, lat, 17, "risk", 300)[5, 5] == "pending"


@pytest.mark.parametrize("zoom", [12, 16])
def test_the_volume_covers_the_clearance(hilly, zoom):
    atlas, clearance = Atlas(hilly), hilly.clearance()
    heights = hilly._airspace.maps("risk")[0] if zoom > 13 else np.where(np.isinf(clearance), 0, clearance)
    cols, rows = pixels_of(*degrees_of(clearance), zoom)
    tile = tile_at(100, 60, zoom)
    nodes, own = atlas.relief({}, tile), (cols // 256 == tile[1]) & (rows // 256 == tile[2])
    top, ground = (np.reshape(nodes[key], (65, 65)) for key in ("top", "ground"))
    for down, across in np.ndindex(2, 2):
        assert (top[rows[own] % 256 // 4 + down, cols[own] % 256 // 4 + across] >= heights[own].clip(0, 200)).all()
    col, row = (int(pixel) % 256 // 4 for pixel in pixels_of(*TOWN.lonlat(100, 60), zoom))
    assert ground[row, col] == pytest.approx(hill(100, 60), abs=12 if zoom < 13 else 1)
    assert (top == 0).any()


def test_the_features_of_a_tile(town):
    features = json.loads(Atlas(town).features(tile_at(110, 210, 16)))["features"]
    at_tower = [
        each["properties"]
        for each in features
        if shapely.geometry.shape(each["geometry"]).distance(shapely.Point(TOWN.lonlat(110, 210))) < 1e-5
    ]
    assert at_tower == [{"kind": "land"}, {"kind": "building", "bottom": None, "top": 260, "guessed": False}]
    close = json.loads(Atlas(town).features(tile_at(110, 210, 18)))["features"]
    assert TOWER_NAME in [each["properties"].get("name") for each in close]
    assert json.loads(Atlas(town).features((16, 0, 0)))["features"] == []
    with pytest.raises(RiskTerrainError, match="no tile"):
        Atlas(town).features((2, 4, 0))
