"""MAVLink mission items, and the order in which their jumps make them run."""

import math
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from riskterrain.errors import RiskTerrainError
from riskterrain.flight.mission import MAX_WAYPOINTS, Mission, Place

WAYPOINT, LOITER, LOITER_TURNS, LOITER_TIME, RETURN, LAND, TAKEOFF = range(16, 23)
LOITER_TO_HEIGHT, SPLINE, VTOL_TAKEOFF, VTOL_LAND, DELAY, CONDITION_DELAY = 31, 82, 84, 85, 93, 112
JUMP, CHANGE_SPEED, LAND_START, TAG, JUMP_TO_TAG, TRANSITION = 177, 178, 189, 600, 601, 3000
LOITERS = (LOITER, LOITER_TURNS, LOITER_TIME, LOITER_TO_HEIGHT)
TAKEOFFS, LANDINGS = (TAKEOFF, VTOL_TAKEOFF), (LAND, VTOL_LAND)
MOVES = (WAYPOINT, SPLINE, *LOITERS, *TAKEOFFS, *LANDINGS)
FRAMES = {0: "sea", 5: "sea", 3: "home", 6: "home", 10: "ground", 11: "ground"}
# Commands that do not move the aircraft: yaw, relays, servos, cameras, gimbals, regions of interest, markers.
STILL = {114, 115, 181, 182, 183, 184, 188, LAND_START, *range(195, 199), *range(200, 207), 211, 214, 216, 530, 531}
STILL |= {532, TAG, 1000, 1001, 2000, 2001, 2500, 2501}


class Item(NamedTuple):
    """`params` has seven numbers, NaN where unset. `number` is what a jump names.

    An item that `pauses` has its autocontinue switched off.
    """

    label: str
    number: int | None
    command: int
    frame: int
    params: Sequence[float]
    pauses: bool = False

    def param(self, number: int) -> float:
        """Counted from 1, as MAVLink does; 0 if it is unset."""
        return 0.0 if math.isnan(self.params[number - 1]) else self.params[number - 1]

    @property
    def place(self) -> Place | None:
        """None for 0, 0 and for no place, which mean where the aircraft is."""
        return self.stated_place if self.command in MOVES else None

    @property
    def stated_place(self) -> Place | None:
        """That of a marker too, to which nothing flies."""
        lat, lon = self.params[4:6]
        return None if math.isnan(lat + lon) or lat == lon == 0 else (lat, lon)


BREAK_OFF = Item("", None, -1, 2, (0,) * 7)  # ends a path that is only a part of a flight; no file holds it


def _target(items: Sequence[Item], jump: Item, mission: Mission) -> int:
    wanted, is_tagged = jump.params[0], jump.command == JUMP_TO_TAG
    found = [
        index
        for index, item in enumerate(items)
        if (item.command == TAG and item.params[0] == wanted if is_tagged else item.number == wanted)
    ]
    if not found or math.isnan(jump.params[1]):
        what = f"the tag {wanted:g}" if is_tagged else f"{wanted:g}"
        raise RiskTerrainError(f"{mission.name}, {jump.label}, jumps to {what}, which is not in the mission.")
    if len(found) > 1:
        mission.unchecked.append(
            f"{jump.label}: several items have the number or tag that it jumps to, and only the jump to the first is "
            "checked."
        )
    return found[0]


def in_flown_order(
    items: Sequence[Item], mission: Mission, resets: Callable[[], bool], start: int = 0
) -> Iterator[int]:
    """The indices of all but the jumps. `resets` says whether a loop that has run out counts anew when it is met again.

    A jump back that repeats for ever makes the mission endless. It is taken until it is met again with the same
    counts and from the same two moves, after which nothing new can be flown.
    """
    targets = {
        at: _target(items, item, mission) for at, item in enumerate(items) if item.command in (JUMP, JUMP_TO_TAG)
    }
    taken, spent, index = dict.fromkeys(targets, 0), set[int](), start
    rounds, moves = set[object](), deque[int](maxlen=2)
    for _ in range(MAX_WAYPOINTS):
        if index >= len(items):
            return
        if index not in targets:
            yield index
            moves.extend([index] * (items[index].command in MOVES))
            index += 1
            continue
        repeats = items[index].params[1]
        if repeats < 0:
            is_back, state = targets[index] <= index, (index, tuple(moves), *taken.values(), frozenset(spent))
            mission.endless |= is_back
            index = index + 1 if is_back and state in rounds else targets[index]
            rounds.add(state)
            continue
        if index in spent and repeats > 0 and resets():
            taken[index] = 0
            spent.remove(index)
        if taken[index] < repeats:
            taken[index] += 1
            index = targets[index]
        else:
            spent.add(index)
            index += 1
    raise RiskTerrainError(f"{mission.name} has over {MAX_WAYPOINTS:,} items with its repeats. Check one round of it.")
