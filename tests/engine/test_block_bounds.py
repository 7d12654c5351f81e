"""The bounds on blocks, against every voxel of the plain field."""

from dataclasses import replace

import numpy as np
import pytest

from riskterrain import Scenario
from riskterrain.engine import bounded, threshold
from riskterrain.engine.block_bounds import block_bounds
from riskterrain.engine.cube import build_cube
from riskterrain.engine.device import cpu
from riskterrain.engine.knots import knots_of
from riskterrain.engine.reducer import Exposure, Reducer
from riskterrain.engine.site import Site
from riskterrain.grid import Grid, pool
from tests.engine.sites import SCENARIOS, random_site

FINE = [settings for settings in SCENARIOS if settings.get("cell", 2) <= 2]


def highest_and_bound(reducer, measure):
    """In each block of each layer. The FFT is done in float64."""
    heights = reducer.cube.heights
    field = reducer.field(measure, range(len(heights)), 1.0, 1e-30)
    weights = [np.interp(heights, heights[knots_of(heights)], row) for row in np.eye(len(knots_of(heights)))]
    bound = np.tensordot(np.transpose(weights), block_bounds(reducer, measure, 1e-30), 1)
    return pool(field, reducer.tile, 4, np.maximum, 0), bound


def assert_covered(highest, bound):
    assert highest.max() > 0
    assert (highest <= bound + 1e-11 * highest.max(axis=(1, 2), keepdims=True)).all()


@pytest.mark.parametrize(("seed", "settings"), list(enumerate(FINE)))
def test_no_voxel_of_a_random_site_exceeds_its_bound(seed, settings):
    cube, shape = build_cube(Scenario(**settings)), (67, 135)
    exposure, site = random_site(seed, cube, shape)
    for measure in ["individual", "collective"] + ["noise"] * ("noise_limit" in settings):
        highest, bound = highest_and_bound(Reducer(exposure, shape, cube, cpu(), site), measure)
        assert_covered(highest, bound)
        assert np.median(bound[-1] / highest[-1].clip(1e-30)) < (1.15 if not settings else 2)


@pytest.mark.parametrize("row", range(4))
def test_one_person_anywhere_in_a_block(row):
    """The fields over open ground are made of these, so this holds them for every map."""
    cube, shape = build_cube(Scenario(ceiling=120)), (121, 118)
    grid = Grid("", 2, 1001, 2003, *shape).grown(cube.halo)
    for col in range(4):
        people = np.zeros(grid.shape, np.float32)
        people[cube.halo + 58 + row, cube.halo + 58 + col] = 1
        reducer = Reducer(Exposure({"pedestrians": people}, [{"pedestrians": people}]), shape, cube, cpu(), Site(grid))
        for measure in ("individual", "collective"):
            assert_covered(*highest_and_bound(reducer, measure))


@pytest.mark.parametrize("settings", [{}, {"aircraft": "multirotor-1kg"}])
def test_on_a_slope(settings):
    cube, shape = build_cube(Scenario(ceiling=24, **settings), relief=((50.0, 20.0), (500.0, 60.0))), (30, 41)
    exposure, site = random_site(2, cube, shape)
    y, x = np.indices(site.grid.shape, np.float32)
    ground = 0.3 * x + 4 * np.sin(y / 9)
    site = replace(site, elevation=ground, roofs=tuple(roofs + ground for roofs in site.roofs))
    for measure in ("individual", "collective"):
        assert_covered(*highest_and_bound(Reducer(exposure, shape, cube, cpu(), site), measure))


@pytest.mark.parametrize("seed", range(3))
def test_a_floor_changes_nothing_above_it_and_a_rough_clearance_is_never_lower(seed):
    cube, shape, rng = build_cube(Scenario()), (230, 210), np.random.default_rng(seed)
    exposure, site = random_site(seed, cube, shape)
    reducer = Reducer(exposure, shape, cube, cpu(), site)
    level = float(np.quantile(reducer.field("collective", range(30, 31), 1.0), 0.8))
    plain = threshold.clearance(reducer, "collective", 1.0, level)
    floor = rng.choice([0, 9, 45, 120, np.inf], (10, 10)).astype(np.float32).repeat(23, 0).repeat(21, 1)
    found = np.maximum(bounded.clearance(reducer, "collective", level, floor=floor), floor).clip(0, 200)
    expected = np.maximum(plain, floor).clip(0, 200)
    assert 0.02 < np.mean(plain > floor) < 0.9
    assert (found >= expected).all()
    assert np.mean(found <= expected + 2) >= 0.99
    assert (bounded.rough_clearance(reducer, "collective", level) >= plain).all()
