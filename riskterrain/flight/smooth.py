"""Few straight legs in place of a lattice path, each tested against the full-size voxels."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from riskterrain.compiling import compiled
from riskterrain.flight.lattice import VERTICAL
from riskterrain.flight.search_space import SearchSpace
from riskterrain.grid import Array
from riskterrain.scenario import LAYER_STEP

_WAYPOINT_TOLL = 0.002  # share of the path's cost that one waypoint less is worth
_ALL_SPANS = 48  # on a longer path, only some of the long short cuts are tried at first


@compiled
def _leg(
    blocked: Array, ground: Array, risk: Array, frame: Array, to_the_end: bool, start: Array, end: Array
) -> tuple[float, float, bool]:
    """Length, mean risk and whether all is open. `frame` has the corner and cell of both grids."""
    east, north, up = end[0] - start[0], end[1] - start[1], end[2] - start[2]
    length, step = math.sqrt(east**2 + north**2 + up**2), max(min(frame[2], LAYER_STEP) / 4, frame[2] / 16)
    count, total, clear = int(max(length / step, 4 * abs(up) / LAYER_STEP)) + 1, 0.0, True
    for index in range(count):
        share = (index + 0.5) / count
        x, y, z = start[0] + east * share, start[1] + north * share, start[2] + up * share
        layer = 0
        for corner in range(8):  # a box around the sample holds the leg up to the next sample
            col = math.floor((x + step * (0.55 if corner & 1 else -0.55) - frame[0]) / frame[2])
            row = math.floor((y + step * (0.55 if corner & 2 else -0.55) - frame[1]) / frame[2])
            if not (0 <= row < ground.shape[0] and 0 <= col < ground.shape[1]):
                clear = False
                continue
            layer = math.floor((z + up / count * (0.5 if corner & 4 else -0.5) - ground[row, col]) / LAYER_STEP)
            clear = clear and 0 <= layer < len(blocked) and not blocked[layer, row, col]
        if not clear and not to_the_end and length > 12 * frame[2]:
            return length, total / (index + 1), False
        total += risk[min(max(layer, 0), len(risk) - 1), int((y - frame[4]) / frame[5]), int((x - frame[3]) / frame[5])]
    return length, total / count, clear


def leg_test(space: SearchSpace, to_the_end: bool = False) -> Callable[[Array, Array], tuple[float, float, bool]]:
    """For two rows of x, y and elevation within the space: their distance, the mean risk and whether all is open.

    Unless it goes `to_the_end`, the mean of a leg that is not open is that of its first part.
    """
    frame = np.array([value for grid in (space.grid, space.risk_grid) for value in (*grid.bounds[:2], grid.cell)])
    return partial(_leg, space.blocked, space.ground, space.risk, frame, to_the_end)


def _cheapest(space: SearchSpace, path: Array, weight: float, slope: float) -> Array | None:
    test = leg_test(space)

    def cost(first: int, last: int) -> float:
        step = path[last] - path[first]
        if abs(step[2]) > slope * math.hypot(*step[:2]) + 1e-5 and slope < VERTICAL:
            return math.inf
        length, risk, clear = test(path[first], path[last])
        return length * (1 + weight * risk) if clear or last == first + 1 else math.inf  # the lattice has tested those

    toll = _WAYPOINT_TOLL * float(np.linalg.norm(np.diff(path, axis=0), axis=1).sum())
    spans = np.unique(np.geomspace(1, len(path), 16).astype(int)) if len(path) > _ALL_SPANS else range(1, len(path))
    best = [(0.0, 0)]
    for last in range(1, len(path)):
        firsts = {max(0, last - span) for span in spans}
        best.append(min((best[first][0] + toll + cost(first, last), first) for first in firsts))
    kept = [len(path) - 1]
    while kept[-1]:
        kept.append(best[kept[-1]][1])
    return path[kept[::-1]] if math.isfinite(best[-1][0]) else None


def smoothed(space: SearchSpace, path: Array, weight: float, slope: float) -> Array | None:
    """The cheapest choice of the path's points, with a toll on each; None if all break the slope."""
    fewer = _cheapest(space, path, weight, slope)
    return None if fewer is None else _cheapest(space, fewer, weight, slope)
