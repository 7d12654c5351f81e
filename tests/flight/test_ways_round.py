import math

import numpy as np
from pytest import approx

from riskterrain.flight import wing_search
from riskterrain.flight.lattice import End
from riskterrain.flight.search_space import SearchSpace
from riskterrain.flight.ways_round import way_round
from riskterrain.grid import Grid

GRID = Grid("EPSG:32635", 20, 0, 0, 150, 200)


def walled():
    """A wall along x = 2000 reaches from the south edge to y = 2400."""
    blocked, coarse = np.zeros((30, *GRID.shape), bool), GRID.coarsened(10)
    blocked[:, :120, 96:104] = True
    return SearchSpace(GRID, blocked, np.zeros(GRID.shape), coarse, np.zeros((30, *coarse.shape), np.float32))


def test_the_way_round_a_wall_is_never_too_long():
    shortest = 2 * math.hypot(1420, 1900) + 160
    assert 0.88 * shortest < way_round(walled(), 3500 + 500j, 40)(500 + 500j) <= shortest


def test_a_wing_finds_its_way_round_a_wall_at_which_the_first_search_gives_up(monkeypatch):
    monkeypatch.setattr(wing_search, "_MOST_NODES", 2000)
    stops, limits = [End(x, 500, 40, False) for x in (500, 3500)], wing_search.WingLimits(60, 0.15, 0.08, 5)
    assert wing_search._Search(walled(), stops, limits, 0).search() is None
    path = wing_search.find_wing_path(walled(), stops, limits, 0)
    assert np.linalg.norm(np.diff(path, axis=0), axis=1).sum() == approx(2 * math.hypot(1420, 1900) + 160, rel=0.1)
