"""The order in which jumps make items run, against an autopilot's count that is left to run for a long time."""

import random

import pytest

from riskterrain.flight.autopilots.items import JUMP, WAYPOINT, Item, in_flown_order
from riskterrain.flight.mission import Mission


def run_on(items, resets):
    counts, index = [0] * len(items), 0
    for _ in range(3000):
        if index == len(items):
            return
        target, repeats, *_ = items[index].params
        if items[index].command == WAYPOINT:
            yield index
            index += 1
        elif repeats < 0 or counts[index] < repeats:
            counts[index] += 1
            index = target
        else:
            counts[index] *= not resets
            index += 1


def corners(order):
    order = list(order)
    return set(zip(order, order[1:], order[2:], strict=False))


@pytest.mark.parametrize("resets", [False, True])
def test_every_corner_that_is_ever_flown_is_checked(resets):
    rng = random.Random(0)
    for _ in range(500):
        items = [
            Item("", at, JUMP, 2, (rng.randrange(9), rng.choice((-1, 0, 1, 2, 3)), 0, 0, 0, 0, 0))
            if rng.random() < 0.35
            else Item("", at, WAYPOINT, 3, (0,) * 7)
            for at in range(9)
        ]
        mission = Mission("m")
        checked, flown = corners(in_flown_order(items, mission, lambda: resets)), corners(run_on(items, resets))
        assert checked >= flown if mission.endless else checked == flown
