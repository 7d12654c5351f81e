"""Seeded random sites, and the scenarios under which the engine's shortcuts are tried on them."""

import numpy as np

from riskterrain.engine.reducer import Exposure
from riskterrain.engine.site import Site
from riskterrain.grid import Grid
from tests.engine.brute import random_density

SCENARIOS = [
    {},
    {"cell": 4},
    {"ceiling": 70, "cell": 1},
    {"ceiling": 60, "impact": "rayleigh"},
    {"ceiling": 60, "wind": "6,300", "parachute": True},
    {"ceiling": 30, "aircraft": "multirotor-1kg"},
    {"ceiling": 60, "noise_limit": 65},
]


def random_site(seed, cube, shape):
    """Streets, scattered people, a crowd, trees, and buildings with walls; at two times of day."""
    rng, grid = np.random.default_rng(seed), Grid("", cube.cell, 1001, 2003, *shape).grown(cube.halo)
    people, roofs = 0.05 * random_density(seed, grid.shape, 0.01), np.full(grid.shape, -np.inf, np.float32)
    people[rng.integers(0, grid.rows, 8)] = people[:, rng.integers(0, grid.cols, 8)] = 0.15
    for number, (row, col) in enumerate(rng.integers(0, grid.shape, (40, 2))):
        people[row : row + 9, col : col + 12] = 0 if number else rng.choice([0.3, 40])
        roofs[row : row + 9, col : col + 12] = rng.uniform(5, 90) if number else -np.inf
    shaded = rng.random(grid.shape) < 0.1
    maps = {"pedestrians": people * ~shaded, "shaded": people * shaded}
    later = {"pedestrians": np.roll(people, 7, 1) * (roofs < 0)}
    peak = maps | {"listeners": (people > 0.1).astype(np.float32)}
    return Exposure(peak, [maps, later][: 1 + seed % 2]), Site(grid, None, (roofs, roofs))
