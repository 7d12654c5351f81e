"""A kind of fall as bundles: falls that are so alike that one footprint and a few paths stand for them.

An envelope is the worst of its bundles, each of which covers some speeds and headings. A footprint that knows no
speed is the sum of its bundles, each of which is a piece of it. Bundles exist at the rungs of a ladder of depths.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from threading import Lock
from typing import Any

import numpy as np

from riskterrain.grid import Array
from riskterrain.models.chain.impacts import Impact, energy_and_angle, impacts, speed_range, survey
from riskterrain.models.chain.landings import CANOPY, Lander
from riskterrain.models.chain.targets import TARGETS, harm_areas
from riskterrain.models.cloud import Cloud
from riskterrain.scenario import Scenario

_RUNGS = (2, 4, 6, 8, 11, 14, 18, 24, 32, 42, 54, 68, 84, 100, 120, 144, 170, 200)  # m
_RUNG_GROWTH = 1.19
_SURVEYED = 60.0  # m; the depth at which the speeds and headings are divided
_WIDENING = 1.35  # the most by which a footprint widens over the speeds of one bundle
_ARC, _GLIDE_ARC = 4.0, 3.0  # the widths of its footprint that the headings of one bundle span; a glide's is longer
_SECTORS, _INNER = 8, 0.6  # a footprint is cut into sectors, and each where this share of all impacts lies nearer
_FALLS = 2048


@dataclass(frozen=True, eq=False)
class Bundle:
    """At one depth. Offsets are complex, as in `Cloud`.

    The footprint of each state is `cloud`, moved by one of `shifts`. `width` is the narrowest standard deviation of
    the footprint that it is, or is a piece of. `paths` holds offsets as (paths, drops) after falling `drops` metres,
    and some falls go `overshoot` metres farther. `ground` and `foot` give each target's harm per unit of density for
    falls that land freely and at the foot of a wall. The target `unknown` is the bundle's share of the falls.
    """

    cloud: Cloud
    shifts: Array
    width: float
    drops: Array
    paths: Array
    overshoot: float
    ground: dict[str, float]
    foot: dict[str, float]
    prepared: dict[Any, Any]

    @property
    def is_state(self) -> bool:
        """Whether it holds all the falls of its states, and is not a piece of a footprint."""
        return self.ground["unknown"] == 1

    @property
    def is_shallow(self) -> bool:
        """Whether it comes in so flat that a slope changes the length of its footprint much."""
        return self.is_state and abs(self.paths[0, -1] - self.paths[0, -2]) > 0.6 * (self.drops[-1] - self.drops[-2])


def rungs(deepest: float, straight: bool) -> Array:
    """The ladder down to this depth. A straight descent moves faster with depth, and gets a rung between each two."""
    depths = [float(depth) for depth in _RUNGS]
    while depths[-1] < deepest:
        depths.append(2.0 * round(depths[-1] * _RUNG_GROWTH / 2))
    ladder = np.union1d(depths, [(low + high) / 2 for low, high in pairwise(depths)] if straight else [])
    return ladder[: max(2, np.searchsorted(ladder, deepest - 1e-9) + 1)]


class Ladder:
    """The bundles of one kind of fall, made when they are first needed. They are the same ones at every rung."""

    def __init__(self, impact: str, scenario: Scenario, north: float, deepest: float) -> None:
        self.impact, self.scenario, self.north = impact, scenario, north
        self.speeds = speed_range(impact, scenario)
        self.depths = rungs(deepest, impact in ("glide", CANOPY))
        self._made: dict[int, list[Bundle]] = {}
        self._lock = Lock()

    @property
    def is_envelope(self) -> bool:
        return self.speeds is not None

    def __getitem__(self, rung: int) -> list[Bundle]:
        with self._lock:
            if rung not in self._made:
                self._made[rung] = self._states(rung) if self.is_envelope else self._pieces(rung)
            return self._made[rung]

    @cached_property
    def _lander(self) -> Lander:
        return Lander(self.impact, self.scenario, self.north, self.depths, (self.speeds or (0, 0))[1])

    def reach(self, rung: int, tail: float) -> float:
        """Half the side of the square that holds the impacts from a rung."""
        if not self.speeds:
            return self._impacts[rung].footprint.reach(tail)
        stated = self.scenario.descent.heading
        headings = np.arange(0, 360, 15) if stated is None else stated + self.north
        found = self._lander(rung, np.reshape(self.speeds, (2, 1)), headings, _FALLS)
        return Cloud(found.offsets.ravel(), float(found.blur.max())).reach(tail)

    def throw(self, rung: int) -> float:
        """How far the middle of the farthest footprint lies from the point below."""
        if not self.speeds:
            return self._impacts[rung].footprint.reach(0.3)
        return float(
            np.abs(self._lander(rung, np.reshape(self.speeds, (2, 1)), np.arange(0, 360, 15), 1).offsets).max()
        )

    @cached_property
    def _most(self) -> dict[str, Array]:
        """For each target and rung, the most harm per unit of density that the falls can do, at a wall or not."""
        rows = []
        for rung in range(len(self.depths)):
            if self.speeds:
                rows.append({name: max(max(b.ground[name], b.foot[name]) for b in self[rung]) for name in TARGETS})
            else:
                ground, foot = self._factors(self._impacts[rung])
                rows.append({name: max(ground[name], foot[name]) for name in TARGETS})
        return {name: np.array([row[name] for row in rows]) for name in TARGETS}

    def most(self, target: str, heights: Array, sloped: bool) -> Array:
        """The most harm per unit of density from these heights, by the rungs on both sides, or on slopes by all."""
        most, above = self._most[target], np.searchsorted(self.depths, heights).clip(1, len(self.depths) - 1)
        return np.full(len(heights), most.max()) if sloped else np.maximum(most[above - 1], most[above])

    @cached_property
    def _impacts(self) -> list[Impact]:
        return list(impacts(self.impact, self.depths, self.scenario, self.north))

    def _factors(self, impact: Impact) -> tuple[dict[str, float], dict[str, float]]:
        areas = harm_areas(impact.energy, impact.angle, impact.mass, self.scenario)
        ground = {target: float(area.mean()) for target, area in areas.items()} | {"unknown": 1.0}
        return ground, self._at_foot(float(impact.energy.max()), impact.mass)

    def _at_foot(self, energy: float, mass: float) -> dict[str, float]:
        areas = harm_areas(np.array([energy]), np.array([90.0]), mass, self.scenario)
        return {target: float(area[0]) for target, area in areas.items()}

    def _pieces(self, rung: int) -> list[Bundle]:
        depth, impact = self.depths[rung], self._impacts[rung]
        reach = impact.footprint.reach(1e-5)
        count = 2 * min(60, math.ceil(2.5 * reach / impact.footprint.detail))
        offsets = (np.arange(count) - (count - 1) / 2) * (step := 2 * reach / count)
        points, mass = (offsets + 1j * offsets[:, None]).ravel(), impact.footprint.mean(offsets, step).ravel()
        points, mass = points[mass > 1e-9], mass[mass > 1e-9] / mass[mass > 1e-9].sum()
        apart = points - points @ mass
        distance = np.abs(apart).round(6)
        outer = distance > np.quantile(distance, _INNER, weights=mass, method="inverted_cdf")
        piece = np.rint(np.angle(apart) / (2 * np.pi) * _SECTORS).astype(int) % _SECTORS + _SECTORS * outer
        (ground, foot), bundles = self._factors(impact), []
        for own in (piece == number for number in range(2 * _SECTORS)):
            share = float(mass[own].sum())
            cloud = Cloud(points[own], step / 2, mass[own] / share) if share else Cloud(points[:1], step / 2)
            spread = math.sqrt(np.average(np.abs(cloud.points - cloud.centre) ** 2, weights=cloud.weights))
            shares = [{target: share * value for target, value in factors.items()} for factors in (ground, foot)]
            path = np.array([0, depth]), np.array([[0, cloud.centre]])
            bundles.append(
                Bundle(cloud, np.zeros(1), impact.footprint.detail, *path, 2 * spread, shares[0], shares[1], {})
            )
        return bundles

    @cached_property
    def _division(self) -> list[tuple[float, float, float, Array, float]]:
        """For each class of speed: the one whose footprint stands for it, its range, its headings and their span.

        A class takes the footprint of its lowest speed, which has the highest peak. The top speed is a class of its
        own, since its footprint reaches farthest.
        """
        assert self.speeds
        lander = Lander(self.impact, self.scenario, self.north, np.array([_SURVEYED]), self.speeds[1])
        speeds, radii, moved, widths = survey(lander, 0, self.speeds)
        widening = np.log(np.maximum.accumulate(widths) / widths[0]) + 1e-9 * np.arange(len(speeds))
        count = max(1, math.ceil(widening[-1] / math.log(_WIDENING)))
        edges = np.interp(np.linspace(0, widening[-1], count + 1), widening, speeds).tolist()
        classes = [(low, low, high) for low, high in pairwise(edges)] + [(edges[-1],) * 3]
        if moved[-1] < widths[0] / 2:
            classes = [(edges[-1], edges[0], edges[-1])]
        division = []
        for shown, low, high in classes:
            sectors = math.ceil(
                2 * math.pi * np.interp(high, speeds, radii / widths) / (_GLIDE_ARC if self.impact == "glide" else _ARC)
            )
            sectors = 2 * min(12, math.ceil(sectors / 2)) if sectors > 1 else 1
            stated = self.scenario.descent.heading
            headings = np.arange(sectors) * 360 / sectors if stated is None else np.array([stated + self.north])
            division.append((shown, low, high, headings, 360 / sectors if stated is None else 0.0))
        return division

    def _state(self, rung: int, shown: float, low: float, high: float, heading: float, span: float) -> Bundle:
        lander, scenario = self._lander, self.scenario
        own = lander(rung, shown, heading, _FALLS)
        weights = (
            harm_areas(*energy_and_angle(own.run, own.sink, lander.mass), lander.mass, scenario)["pedestrians"][0]
            + 1e-12
        )
        cloud = Cloud(own.offsets[0], float(own.blur[0]), weights / weights.sum())
        turns = heading + span * np.linspace(-0.5, 0.5, 25)
        states = lander(rung, np.unique(np.linspace(low, high, 25))[:, None], np.unique(turns), 1).offsets[:, 0]
        corners = lander(rung, np.array([[low], [high]]), turns[::12], 256)
        areas = harm_areas(*energy_and_angle(corners.run, corners.sink, lander.mass), lander.mass, scenario)
        ground = {target: float(area.mean(axis=1).max()) for target, area in areas.items()} | {"unknown": 1.0}
        foot = self._at_foot(lander.energy_at_foot(rung, float(corners.sink.mean())), lander.mass)
        levels = np.unique(np.rint(np.linspace(0, rung, 8)).astype(int))
        drops = np.append(0, self.depths[levels])
        middle = np.append(0, [lander(level, high, heading, 1, rung).offsets[0, 0] for level in levels])
        apart = corners.offsets[4] - corners.offsets[4].mean()
        axis = middle[-1] / abs(middle[-1]) if abs(middle[-1]) > 1e-6 else 1j
        along, across = (math.hypot(part.std(), corners.blur[4]) for part in ((apart / axis).real, (apart / axis).imag))
        # Three paths around the fastest fall have the mean and the spread of its footprint. Where the next headings fly
        # the paths to either side, one is enough.
        alone = 0 < span < 360 and np.abs(states - middle[-1]).max() > across
        turned = np.zeros(1) if alone else np.exp(2j * np.pi * np.arange(3) / 3) * math.sqrt(2)
        flown = np.hypot(drops, np.abs(middle))
        paths = middle + (axis * (along * turned.real + 1j * across * turned.imag))[:, None] * flown / flown[-1]
        shifts = states - lander(rung, shown, heading, 1).offsets[0, 0]
        return Bundle(cloud, shifts, cloud.detail, drops, paths, 2 * along, ground, foot, {})

    def _states(self, rung: int) -> list[Bundle]:
        bundles = []
        for shown, low, high, headings, span in self._division:
            if self.scenario.wind.speed:
                bundles += [self._state(rung, shown, low, high, heading, span) for heading in headings]
                continue
            first = self._state(rung, shown, low, high, headings[0], span)
            for turn in np.exp(-1j * np.radians(headings - headings[0])):  # in still air all headings are alike
                cloud = replace(first.cloud, points=first.cloud.points * turn)
                bundles.append(
                    replace(first, cloud=cloud, shifts=first.shifts * turn, paths=first.paths * turn, prepared={})
                )
        return bundles
