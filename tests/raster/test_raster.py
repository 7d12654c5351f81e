"""Painting polygons, against GEOS asked about every cell."""

import numpy as np
import pytest
import shapely

from riskterrain import compiling
from riskterrain.exposure.layers import ExposureLayer, ExposureShape
from riskterrain.exposure.painting import Painter
from riskterrain.exposure.strips import polygon_of, strip
from riskterrain.grid import Grid, pool
from riskterrain.raster import burn, mask

GRID = Grid("", 2.0, 3_000_000, 190_000, 37, 53)


def random_shapes(seed):
    """Some have holes or several parts, some are thinner than a cell, and some leave the grid."""
    rng = np.random.default_rng(seed)
    lines = shapely.linestrings(GRID.bounds[:2] + rng.uniform(-30, 130, (6, 4, 2)))
    shapes = shapely.buffer(lines, rng.choice([0.05, 0.7, 9], 6), quad_segs=2)
    return [*shapes[:4], shapes[4].difference(shapes[5]), shapely.Polygon()]


@pytest.fixture(params=[-np.inf, np.inf], ids=["plain", "compiled"], autouse=True)
def _loop(request, monkeypatch):
    monkeypatch.setattr(compiling, "_spent", request.param)


@pytest.mark.parametrize("seed", range(8))
def test_centres_and_touched_cells(seed):
    shapes, (x, y) = random_shapes(seed), np.meshgrid(GRID.x, GRID.y)
    inside = np.array([shapely.contains_xy(shape, x, y) for shape in shapes])
    touched = np.array([shapely.intersects(shape, shapely.box(x - 1, y - 1, x + 1, y + 1)) for shape in shapes])
    numbers = np.arange(1, len(shapes) + 1)
    assert (burn(shapes, numbers, GRID, np.int32) == (inside.T * numbers).T.max(axis=0)).all()
    assert (burn(shapes, numbers, GRID, np.float32, add=True) == (inside.T * numbers).T.sum(axis=0)).all()
    assert (burn(shapes, numbers, GRID, np.int32, touched=True) == (touched.T * numbers).T.max(axis=0)).all()


def test_an_edge_on_a_border_touches_the_cell_that_its_points_belong_to():
    west, south = GRID.bounds[:2]
    rows, cols = np.nonzero(mask([shapely.box(west + 2, south + 4, west + 6, south + 6)], GRID, touched=True))
    assert (set(rows), set(cols)) == ({2, 3}, {1, 2, 3})


@pytest.mark.parametrize("seed", range(3))
def test_the_painter_gives_the_mean_and_the_peak_of_its_samples(seed):
    walkers, cars = ExposureLayer("a", "pedestrians"), ExposureLayer("b", "vehicles")
    crowd, shapes = ExposureLayer("c", "pedestrians", adds=True), random_shapes(seed)
    shapes[5] = strip(shapely.LineString(np.add(GRID.bounds[:2], [(-3.3, -9), (-2.1, 60), (70, 33)])), 9)
    rows = list(zip(shapes, (cars, cars, walkers, crowd, crowd, walkers), (0.5, 0.6, 0.1, 1, 2, 0.2), strict=True))
    fine, samples = GRID.refined(4), np.zeros((3, *GRID.refined(4).shape))
    for shape, layer, density in rows:
        inside, own = shapely.contains_xy(polygon_of(shape), *np.meshgrid(fine.x, fine.y)), "abc".index(layer.name)
        samples[:2, inside] *= layer.adds  # people go over vehicles, and more people over fewer
        samples[own, inside] += density
    mean, peak = Painter([ExposureShape(*row) for row in rows]).paint(GRID)
    np.testing.assert_allclose(mean, pool(samples, fine, 4, np.add, 0) / 16, rtol=1e-6)
    np.testing.assert_allclose(peak, pool(samples, fine, 4, np.maximum, 0), rtol=1e-6)
