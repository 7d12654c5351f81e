"""Overture's buildings beside the map's, and the ground under a surface model."""

from collections import Counter
from types import SimpleNamespace

import numpy as np
import pytest
import shapely
from pytest import approx
from rasterio.transform import Affine

from riskterrain import Scenario
from riskterrain.sources.features import Feature
from riskterrain.sources.rasters import Raster
from riskterrain.sources.remote.overture import Footprint
from riskterrain.structures.bare_ground import lower_to_ground
from riskterrain.structures.buildings import read_buildings
from riskterrain.structures.completion import completed
from riskterrain.structures.solids import Solid

ASSUMED, HOUSE, CRS = Scenario().assumptions, shapely.box(0, 0, 20, 20), "EPSG:32635"


def footprint(height=0.0, shape=HOUSE, is_estimate=False, floors=0, kind="yes"):
    return Footprint(shape, height, is_estimate, floors, 0.0, kind)


def top(features, footprints, x=10, y=10):
    """The height at a point, and whether it is a guess."""
    buildings = read_buildings(completed(features, footprints, ASSUMED, Counter()), ASSUMED, Counter())
    return max(
        ((s.top, s.guessed) for solids in buildings for s in solids if s.shape.contains(shapely.Point(x, y))),
        default=None,
    )


@pytest.mark.parametrize(
    ("tags", "theirs", "expected"),
    [
        ({}, footprint(140), (140, False)),
        ({}, footprint(9, shapely.box(1, 1, 21, 21)), (9, False)),
        ({}, footprint(9, shapely.box(0, 0, 10, 20)), (25, True)),
        ({}, footprint(9, floors=10), (42, False)),
        ({}, footprint(9, is_estimate=True), (25, True)),
        ({}, footprint(70, is_estimate=True), (70, True)),
        ({}, footprint(floors=20), (80, True)),
        ({}, footprint(140, shapely.box(19, 0, 40, 20)), (140, True)),  # a neighbour, which only guides the guess
        ({"building": "church"}, footprint(15), (60, True)),
        ({"building": "office"}, footprint(0.5), (45, True)),
        ({"building": "construction"}, footprint(3), (25, True)),
        ({"building:levels": "2"}, footprint(floors=40), (160, False)),
        ({"building": "roof", "min_height": "30", "height": "33"}, footprint(50), (50, False)),
        ({"height": "30"}, footprint(12), (30, False)),
        ({"height": "30"}, footprint(90), (90, False)),
        ({"building:levels": "2"}, footprint(90), (90, False)),
        ({"height": "30"}, footprint(90, is_estimate=True), (30, False)),
    ],
)
def test_a_measured_height_replaces_a_guess_and_nothing_else_lowers_one(tags, theirs, expected):
    assert top([Feature({"building": "yes"} | tags, HOUSE)], [theirs]) == expected


def test_a_tower_on_a_podium_keeps_its_guess():
    features = [Feature({"building": "office"}, HOUSE), Feature({"building:part": "yes"}, shapely.box(5, 5, 15, 15))]
    assert top(features, [footprint(8)]) == (45, True)


@pytest.mark.parametrize("outline", [[], [Feature({"building": "yes"}, HOUSE)]])
def test_a_measured_height_raises_parts_that_are_all_lower(outline):
    podium, tower = (
        Feature({"building:part": "yes", "height": h}, shape)
        for h, shape in (("12", HOUSE), ("120", shapely.box(0, 0, 5, 5)))
    )
    assert top([*outline, podium], [footprint(120)]) == (120, False)
    assert top([*outline, podium, tower], [footprint(120)]) == (12, False)


def test_what_the_map_lacks_is_added():
    wing, mapped = shapely.box(0, 0, 30, 20), [Feature({"building": "yes", "height": "12"}, HOUSE)]
    assert (top([], [footprint(12)]), top([], [footprint(5, is_estimate=True)])) == ((12, False), (25, True))
    assert (top(mapped, [footprint(12, wing)], 25), top(mapped, [footprint(12, HOUSE.buffer(1))], 20.5)) == (
        (12, False),
        None,
    )


def lowered(surface, solids):
    raster = Raster(surface.astype(np.float32), Affine(30, 0, 0, 0, 30, 0), CRS, None)
    lower_to_ground(SimpleNamespace(raster=raster, grid_crs=CRS), solids)
    return raster.values


def town(heights):
    return [
        Solid(shapely.box(30 * x, 30 * y, 30 * x + 30, 30 * y + 30), 0, heights[y, x]) for y, x in np.argwhere(heights)
    ]


@pytest.fixture
def blocks():
    """Heights of 10 to 40 m on half of the cells in the middle, and a slope."""
    rng, heights = np.random.default_rng(4), np.zeros((60, 60))
    heights[15:45, 15:45] = rng.uniform(10, 40, (30, 30)) * (rng.random((30, 30)) < 0.5)
    return heights, 100.0 + 2 * np.arange(60) + np.arange(60)[:, None]


@pytest.mark.parametrize("shown", [1.0, 0.5, 0.0])
def test_buildings_do_not_stand_on_their_own_roofs(blocks, shown):
    heights, ground = blocks
    assert lowered(ground + shown * heights, town(heights)) == approx(ground, abs=0.3)


def test_a_tower_that_is_newer_than_the_surface_digs_no_pit(blocks):
    (heights, ground), newer = blocks, blocks[0].copy()
    newer[30, 30] += 200
    assert (lowered(ground + heights, town(newer)) > ground - 0.01).all()


def test_a_town_that_covers_a_hill_keeps_the_hill():
    away = np.hypot(*np.indices((60, 60)) - 30)
    ground, heights = 80 * np.exp(-((away / 6) ** 2)), 20.0 * (away < 12)
    found = lowered(ground, town(heights))
    assert (found[30, 30], np.abs(found - ground).max()) == (approx(80, abs=0.5), approx(0, abs=1))


def test_a_wood_is_taken_out_and_what_is_not_mapped_stays():
    surface = np.zeros((40, 40))
    surface[10:14, 10:14], surface[30, 30] = 18, 50
    found = lowered(surface, [Solid(shapely.box(300, 300, 420, 420), 0, 35, "obstacle", "wood")])
    assert (found[12, 12], found[30, 30]) == (approx(0, abs=0.5), 50)


@pytest.mark.parametrize("shown", [0, 0.5, 1])
@pytest.mark.parametrize("width", [60, 120])
def test_no_roof_on_a_knoll_is_too_low(shown, width):
    """A building of 30 m on a knoll of 40 m, of which the surface has a share."""
    x, y = 30 * (np.indices((60, 60)) - 30)
    surface = 40 * np.exp(-(x**2 + y**2) / 2 / width**2) + shown * 30 * (np.maximum(abs(x), abs(y)) <= 30)
    raster = Raster(surface.astype(np.float32), Affine(30, 0, 0, 0, 30, 0), CRS, None)
    lower_to_ground(
        ground := SimpleNamespace(raster=raster, grid_crs=CRS), [Solid(shapely.box(870, 870, 960, 960), 0, 30)]
    )
    assert ground.highest[29:32, 29:32].max() >= 39.99
