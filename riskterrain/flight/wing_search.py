"""A path for a fixed wing: A* over places and headings, with legs that are long enough for its turns.

It starts and ends on ramps where its ends are on the ground.
"""

import cmath
import heapq
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import count, pairwise, product

import numpy as np

from riskterrain.flight.lattice import End
from riskterrain.flight.search_space import SearchSpace
from riskterrain.flight.smooth import leg_test
from riskterrain.flight.ways_round import way_round
from riskterrain.grid import Array
from riskterrain.scenario import LAYER_STEP
from riskterrain.volume.voxels import spread_across

Point = tuple[complex, float]  # a place, and an elevation
_HEADINGS = 16
_TURNS = (0, 1, -1, 2, -2)  # steps of heading at one corner
_SHARPEST = math.pi / 2  # of a corner between long legs
_TAKE_OFF, _FINAL = 30.0, 10.0  # m that it climbs before it turns, and that it sinks after its last turn at least
_GREED, _MOST_NODES = 1.5, 30_000  # the weight of the way that is left, and where the search gives up
_TURN_TOLL = 0.1  # of a step's length, for each step of heading


@dataclass(frozen=True)
class WingLimits:
    """The radius of a wing's turns, its slopes up and down, and the margin that the space keeps from the ground."""

    radius: float
    up: float
    down: float
    floor: float


def widened(space: SearchSpace, berth: float) -> SearchSpace:
    """The space, also closed within a berth to each side, since a wing strays from its legs."""
    cells = math.ceil(berth / space.grid.cell)
    return replace(space, blocked=spread_across(space.blocked, cells))


class _Search:
    """`stops` are those after the start, and a path's stage is how many of them it has passed."""

    def __init__(self, space: SearchSpace, stops: Sequence[End], limits: WingLimits, weight: float) -> None:
        self.space, self.limits, self.weight, self.test = space, limits, weight, leg_test(space)
        self.takes_off, self.lands = stops[0].column, stops[-1].column
        self.step = max(limits.radius, 4 * space.grid.cell)
        self.start, *self.stops = (
            (place := complex(end.x, end.y), self.ground(place) + (0 if end.column else end.height)) for end in stops
        )
        hops = [abs(other[0] - one[0]) for one, other in pairwise(self.stops)]
        self.beyond = [sum(hops[stage:]) for stage in range(len(self.stops))]
        self.ways_round: list[Callable[[complex], float]] = []
        self.gave_up = False

    def ground(self, place: complex) -> float:
        return float(self.space.ground[self.space.grid.nearest(place.real, place.imag)])

    def cost(self, one: Point, other: Point, from_ground: bool = False, to_ground: bool = False) -> float:
        """Infinite for a leg that is too steep or not open. The foot of a ramp is left to the check."""
        run, rise = abs(other[0] - one[0]), other[1] - one[1]
        west, south, east, north = self.space.grid.bounds
        if not (west + 1 < other[0].real < east - 1 and south + 1 < other[0].imag < north - 1):
            return math.inf
        if not -self.limits.down * run - 1e-6 <= rise <= self.limits.up * run + 1e-6:
            return math.inf
        first, last = (np.array([place.real, place.imag, level]) for place, level in (one, other))
        if from_ground or to_ground:
            share = min(1.0, (self.limits.floor + 2 * LAYER_STEP) / max(abs(rise), 1e-9))
            first, last = (
                (first + share * (last - first), last) if from_ground else (first, last + share * (first - last))
            )
        _, risk, is_open = self.test(first, last)
        return math.hypot(run, rise) * (1 + self.weight * risk) if is_open else math.inf

    def stop(self, stage: int, level: float) -> Point:
        """A via point with no height of its own is passed in level flight."""
        place, own = self.stops[stage]
        return place, level if math.isnan(own) else own

    def left(self, point: Point, stage: int) -> float:
        if stage == len(self.stops):
            return 0.0
        place, level = self.stop(stage, point[1])
        rise = level - point[1]
        round_about = self.ways_round[stage](point[0]) if self.ways_round else 0.0
        return (
            max(abs(place - point[0]), round_about, rise / self.limits.up, -rise / self.limits.down)
            + self.beyond[stage]
        )

    def first_legs(self) -> Iterator[tuple[Point, complex, float]]:
        ahead = cmath.phase(self.stops[0][0] - self.start[0])
        for way in (cmath.rect(1, ahead + math.tau * number / _HEADINGS) for number in range(_HEADINGS)):
            if self.takes_off:
                top = self.start[0] + way * max(self.step, _TAKE_OFF / self.limits.up), self.start[1] + _TAKE_OFF
                yield top, way, self.cost(self.start, top, from_ground=True)
            else:
                point = self.start[0] + way * self.step, self.start[1]
                yield point, way, self.cost(self.start, point)

    def leg_to_stop(self, point: Point, way: complex, stage: int) -> float:
        stop, lands = self.stop(stage, point[1]), self.lands and stage == len(self.stops) - 1
        rest = stop[0] - point[0]
        if abs(rest) < self.step or abs(cmath.phase(rest / way)) > math.pi / 4:
            return math.inf
        if lands and (point[1] - stop[1] < _FINAL or abs(rest) < 2 * self.step):
            return math.inf
        return self.cost(point, stop, to_ground=lands)

    def search(self) -> list[Point] | None:
        order, seen, step = count(), set[tuple[int, ...]](), self.step
        heap: list[tuple[float, int, float, complex, int, tuple[Point, ...]]] = []

        def push(spent: float, way: complex, stage: int, path: tuple[Point, ...]) -> None:
            if math.isfinite(spent) and math.isfinite(left := self.left(path[-1], stage)):
                heapq.heappush(heap, (spent + _GREED * left, next(order), spent, way, stage, path))

        if not self.takes_off and not self.lands and len(self.stops) == 1:
            push(self.cost(self.start, self.stops[0]), 1, 1, (self.start, self.stops[0]))
        for point, way, cost in self.first_legs():
            push(cost, way, 0, (self.start, point))
        while heap and len(seen) < _MOST_NODES * len(self.stops):
            *_, spent, way, stage, path = heapq.heappop(heap)
            if stage == len(self.stops):
                return list(path)
            place, level = here = path[-1]
            numbers = 2 * place.real / step, 2 * place.imag / step, level / 4, cmath.phase(way) / math.tau * _HEADINGS
            if (key := (stage, *map(round, numbers))) in seen:
                continue
            seen.add(key)
            stop = self.stop(stage, level)
            push(
                spent + self.leg_to_stop(here, way, stage),
                cmath.rect(1, cmath.phase(stop[0] - place)),
                stage + 1,
                (*path, stop),
            )
            for turn, slope in product(_TURNS, (0, self.limits.up, -self.limits.down)):
                turned = way * cmath.rect(1, turn * math.tau / _HEADINGS)
                point = place + turned * step, level + slope * step
                push(spent + self.cost(here, point) + _TURN_TOLL * step * abs(turn), turned, stage, (*path, point))
        self.gave_up = bool(heap)
        return None

    def can_turn(self, path: list[Point]) -> bool:
        """Whether every leg has room for the arcs at both of its ends."""
        legs = [other[0] - one[0] for one, other in pairwise(path)]
        turns = [0.0, *(abs(cmath.phase(after / before)) for before, after in pairwise(legs)), 0.0]
        arcs = [self.limits.radius * math.tan(min(turn, _SHARPEST) / 2) for turn in turns]
        return max(turns) <= _SHARPEST and all(
            abs(leg) >= sum(ends) for leg, ends in zip(legs, pairwise(arcs), strict=True)
        )

    def shortened(self, path: list[Point]) -> list[Point]:
        """Without the points that a longer leg can pass by at no greater cost. The ramps and the stops stay."""
        at, kept = int(self.takes_off), {place for place, _ in self.stops}
        while at < len(path) - 2 - self.lands:
            costs = np.cumsum([self.cost(*pair) for pair in pairwise(path[at : len(path) - self.lands])])
            for to in range(len(path) - 1 - self.lands, at + 1, -1):
                fewer = path[: at + 1] + path[to:]
                if (
                    path[at][0] != path[to][0]
                    and not any(place in kept for place, _ in path[at + 1 : to])
                    and self.cost(path[at], path[to]) <= 1.01 * costs[to - at - 1]
                    and self.can_turn(fewer)
                ):
                    path = fewer
                    break
            at += 1
        return path


def find_wing_path(space: SearchSpace, stops: Sequence[End], limits: WingLimits, weight: float) -> Array | None:
    """Rows of x, y and elevation, from end to end."""
    search = _Search(space, stops, limits, weight)
    if (path := search.search()) is None and search.gave_up:  # as it does in front of a wide closed area
        search.ways_round = [way_round(space, place, search.step) for place, _ in search.stops]
        path = search.search()
    return None if path is None else np.array([(place.real, place.imag, z) for place, z in search.shortened(path)])
