"""Where a wing strays from its legs: it cannot turn or climb on the spot, and it may turn early or late.

The aircraft is steered by the L1 law of Park, Deyst and How (2004), from which ArduPlane's and PX4's guidance come.
"""

import cmath
import math
from collections.abc import Iterator, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from riskterrain.flight.mission import Wing
from riskterrain.grid import Array
from riskterrain.models.wind import speed_at
from riskterrain.scenario import Scenario

CLIMB_RATE, SINK_RATE = 3.0, 2.0  # m/s that a wing manages at least (assumed)
BANK = math.radians(30)  # at which it can turn at least (assumed)
_USUAL_SPEED = 18.0  # m/s, for a wing on a terrain whose aircraft hovers (assumed)
_LOOK_AHEAD, _GAIN = 4.06, 2.25  # s of flight, and 4 x damping squared: ArduPlane's period of 17 s and damping of 0.75
_STRAIGHT_STEP = 20.0  # m
_ABOUT_TURN = math.radians(150)  # beyond this it may turn either way
_SWITCHES = (1.0, 0.5, 0.0)  # shares of the distance at which it may turn to the next leg


def wing_speed(scenario: Scenario, speed: float | None) -> float:
    aircraft = scenario.aircraft
    return max(speed or (aircraft.speed if aircraft.min_speed else _USUAL_SPEED), aircraft.min_speed, 5.0)


def turn_radius(scenario: Scenario, speed: float) -> float:
    """The radius in m of a turn over the ground, with the wind at the legal ceiling from behind."""
    wind = speed_at(scenario.legal_ceiling, scenario.wind.speed, scenario.wind.height, scenario.wind.shear)
    return float((speed + wind) ** 2 / (scenario.air.gravity * math.tan(BANK)))


class Stray(NamedTuple):
    """One way to fly some legs. At each of its `places` it is steering for that `share` of that `leg`."""

    places: Array
    leg: Array
    share: Array


def _turns(corners: Sequence[complex]) -> list[float]:
    """The angle at the end of each leg; 0 for the last."""
    legs = np.diff(corners)
    return [*np.abs(np.angle(legs[1:] * legs[:-1].conjugate())).tolist(), 0.0]


def _steer(
    corners: Sequence[complex], wings: Sequence[Wing], entry: tuple[complex, complex], switch: float, side: int
) -> Stray:
    (place, heading), found, turns = entry, [], _turns(corners)
    for leg, (wing, turn) in enumerate(zip(wings, turns, strict=True)):
        start, end = corners[leg : leg + 2]
        length, step, look = abs(end - start), max(1.0, wing.radius / 8), _LOOK_AHEAD * wing.speed
        way = (end - start) / length if length else heading
        reach = (
            switch * wing.early * (1.0 if wing.is_stated else min(1.0, turn / (math.pi / 2))) * (leg + 1 < len(wings))
        )
        for _ in range(int((length + abs(place - start) + 20 * (wing.radius + look)) / min(step, _STRAIGHT_STEP))):
            along = (place - start) / way
            found.append((place, leg, min(1.0, max(0.0, along.real / length)) if length else 1.0))
            if along.real >= length - 1e-6 or abs(end - place) <= reach + 1e-6:
                break
            aim = way * cmath.rect(1, -math.asin(max(-0.707, min(0.707, along.imag / look))))
            error = cmath.phase(aim / heading)
            if abs(along.imag) < 0.02 and abs(error) < 0.001:
                place, heading = start + way * min(along.real + _STRAIGHT_STEP, max(along.real, length - reach)), way
                continue
            error = side * math.pi / 2 if abs(error) > _ABOUT_TURN else max(-math.pi / 2, min(math.pi / 2, error))
            curve = max(-1 / wing.radius, min(1 / wing.radius, _GAIN * math.sin(error) / look))
            ahead = min(step, max(0.05, length - along.real))
            half = cmath.rect(1, curve * ahead / 2)
            place, heading = place + heading * half * ahead, heading * half * half
        found += [(place, leg, 1.0), (place, leg + 1, 0.0)][: 1 + (leg + 1 < len(wings))]
    return Stray(*map(np.array, zip(*found, strict=True)))


def strays(
    corners: Sequence[complex], wings: Sequence[Wing], entries: Sequence[tuple[complex, complex]]
) -> Iterator[Stray]:
    """From each entry, a place and a direction: turning early, late and in between, and at an about-turn both ways."""
    first, is_sharp = corners[1] - corners[0], max(_turns(corners)) > math.radians(110)
    for entry in entries:
        is_backwards = abs(cmath.phase(first / entry[1])) > math.radians(110)
        for switch, side in product(_SWITCHES[: 3 if len(wings) > 1 else 1], (1, -1)[: 1 + (is_sharp or is_backwards)]):
            yield _steer(corners, wings, entry, switch, side)


def lagging(heights: Array, places: Array, speeds: Array, behind: float) -> Array:
    """The heights that are reached by one who makes for these no faster than a wing surely can."""
    seconds, reached = np.abs(np.diff(places)) / speeds[1:], [float(heights[0]) + behind]
    for wanted, time in zip(heights[1:].tolist(), seconds.tolist(), strict=True):
        reached.append(max(reached[-1] - SINK_RATE * time, min(reached[-1] + CLIMB_RATE * time, wanted)))
    return np.array(reached)
