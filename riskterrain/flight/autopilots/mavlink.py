"""What all autopilots do alike with MAVLink items, flown as a multirotor. Each maker's module says what differs."""

import math
from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, ClassVar

from riskterrain.flight.autopilots import items as command
from riskterrain.flight.autopilots.items import FRAMES, Item, in_flown_order
from riskterrain.flight.autopilots.pilot import SAME_PLACE, Pilot
from riskterrain.flight.ground import Ground
from riskterrain.flight.mission import Mission, Waypoint, offset
from riskterrain.flight.setup import Setup

_FARTHEST = 5000.0  # m; no radius is larger


class MavlinkPilot(Pilot):
    """The class's figures are the autopilot's defaults.

    Until an item sets a speed, it is the user's, or else the `estimate` in the file, which no autopilot is sent.
    """

    return_setting: ClassVar[str]
    acceptance: ClassVar[float]
    usual_speed: ClassVar[float] = 0.0

    def __init__(
        self,
        items: Sequence[Item],
        estimate: float | None,
        mission: Mission,
        ground: Ground,
        setup: Setup,
        taken: frozenset[str],
    ) -> None:
        super().__init__(mission, ground, setup, taken)
        self.items, self.index, self.is_over = items, 0, False
        self.estimate, self.speed, self.has_speed = estimate, setup.speed or estimate, bool(setup.speed)

    def go(self, point: Waypoint, label: str, **changes: Any) -> None:
        if not self.has_speed and self.speed and self.distance(point) > SAME_PLACE:
            if self.speed < self.usual_speed and self.may(f"at its default of {self.usual_speed:g} m/s"):
                self.speed, self.has_speed = self.usual_speed, True
            else:
                self.assume(
                    f"The autopilot is set to {self.speed:g} m/s where no item sets a speed. "
                    "If yours differs, pass --speed."
                )
        super().go(point, label, **changes)

    def fly(self, start: int = 0) -> None:
        for index in in_flown_order(self.items, self.mission, self.resets_loops, start):
            if landing := self.ended_by(self.items[index]):
                self.note_unreached(landing, index)
                return
            self.index = index
            self.obey(self.items[index])
            if self.is_over:
                self.note_unreached(self.items[self.index].label, self.index + 1)
                return
        last = next((item for item in reversed(self.items) if item.command not in command.STILL), None)
        jumps_for_ever = last and last.command in (command.JUMP, command.JUMP_TO_TAG) and last.params[1] < 0
        if not self.is_landed and not jumps_for_ever and not (last and last.command == command.LOITER):
            self.end()

    def ended_by(self, item: Item) -> str | None:
        """The landing that has ended the flight, so that this item is not flown."""
        return None

    def note_unreached(self, ended: str, start: int) -> None:
        if later := next((item for item in self.items[start:] if item.command in command.MOVES), None):
            self.mission.warnings.append(
                f"The flight may end with {ended}. Then {later.label} and the rest are not flown."
            )

    def obey(self, item: Item) -> None:
        if item.command in command.MOVES:
            self.move(item)
        elif item.command == command.RETURN:
            if not self.is_landed:
                if self.mission.home is None and not any(i.place and i.command in command.TAKEOFFS for i in self.items):
                    self.mission.unchecked.append(
                        f"{item.label}: it returns to a home that the file lacks; pass --home."
                    )
                self.come_back(f"{item.label} (return to launch)")
        elif item is command.BREAK_OFF:
            self.is_over = True
        elif item.command == command.CHANGE_SPEED:
            self.change_speed(item)
        elif item.command == command.TRANSITION:
            self.transition(item)
        elif item.command in (command.DELAY, command.CONDITION_DELAY):
            self.mission.endless |= not item.params[0] >= 0  # it waits for a time of day
            if item.param(1) > 0:
                self.stand_at_home()
                self.wait(item)
        elif item.command not in command.STILL:
            self.mission.unchecked.append(f"{item.label}: its command {item.command} is not understood.")

    def move(self, item: Item) -> None:
        if item.frame not in FRAMES and (item.place or item.command not in command.LANDINGS):
            self.mission.unchecked.append(
                f"{item.label}: its frame {item.frame} is local or unknown, so its place is not known. "
                "Give it a latitude and a longitude."
            )
            return
        if item.command in command.LANDINGS:
            if not self.is_landed:
                self.land(item)
            elif item.place and abs(offset(self.here.place, item.place)) > SAME_PLACE:
                self.mission.unchecked.append(f"{item.label}: it is to land elsewhere, but has not taken off.")
            return
        if self.points and self.is_landed:
            self.arm_again()
        target = self.target(item)
        if item.command in command.TAKEOFFS:
            self.stand_at_home()
            self.take_off(item, target)
            return
        if self.is_landed:
            self.mission.warnings.append(
                f"No take-off comes before {item.label}. It is checked as if the aircraft climbed to it from where it "
                "stands, but ArduPilot does not start such a mission on the ground."
            )
            self.leave_ground(item, target)
        if item.command == command.SPLINE:
            self.mission.unchecked.append(f"{item.label}: a spline leaves the straight line by an unknown distance.")
        self.mission.endless |= item.command == command.LOITER
        (self.loiter if item.command in command.LOITERS else self.waypoint)(item, target)

    def arm_again(self) -> None:
        """An aircraft that disarms between a landing and a take-off has a new home."""
        level = self.above_home(self.here)
        is_elsewhere = abs(offset(self.here.place, self.home.place)) > SAME_PLACE
        later = self.items[self.index :]
        matters = abs(level - self.home.height) > 0.1 or any(item.command == command.RETURN for item in later)
        if is_elsewhere and matters and self.may("with a new home after each landing"):
            self.home = self.home.at(self.here.place, height=level)

    def target(self, item: Item) -> Waypoint:
        place, height, datum = item.place or self.here.place, item.params[6], FRAMES[item.frame]
        if math.isnan(height) or (height == 0 and self.points and self.keeps_height(item)):
            return self.level(place, datum)
        height += self.home.height * (datum == "home")
        return Waypoint(*place, height, datum, f"{self.mission.name}, {item.label}")

    def radius(self, item: Item, number: int) -> float:
        return max(-_FARTHEST, min(_FARTHEST, item.param(number)))

    def cut(self, item: Item) -> float:
        stated = self.radius(item, 2) if item.command == command.WAYPOINT else 0
        return stated if stated > 0 else self.usual_acceptance

    @property
    def usual_acceptance(self) -> float:
        return self.acceptance if self.setup.acceptance_radius is None else self.setup.acceptance_radius

    def wanted_return_height(self) -> float:
        if self.mission.return_height is not None:
            return self.mission.return_height
        self.assume(
            f"{self.name} returns at {self.recall.height:g} m, the default of {self.return_setting}. "
            "If yours differs, pass --return-height."
        )
        return self.recall.height

    def nearest(self, places: Sequence[Waypoint]) -> Waypoint:
        return min(places, key=lambda point: abs(offset(self.here.place, point.place)))

    def distance(self, point: Waypoint) -> float:
        return abs(offset(self.here.place, point.place))

    def resets_loops(self) -> bool:
        return False

    def keeps_height(self, item: Item) -> bool:
        """Whether a height of 0 means the present one."""
        return False

    @abstractmethod
    def change_speed(self, item: Item) -> None:
        """Set the speed of the legs that follow."""

    @abstractmethod
    def come_back(self, label: str) -> None:
        """Return to launch, or to a rally point."""

    def transition(self, item: Item) -> None:
        """A multirotor has no other way to fly."""

    def wait(self, item: Item) -> None:
        self.points[-1] = replace(self.here, hold=min(1e6, self.here.hold + max(0.0, item.param(1))))

    def leave_ground(self, item: Item, target: Waypoint) -> None:
        self.stand_at_home()
        self.rise(target, f"the climb of {item.label}")

    def take_off(self, item: Item, target: Waypoint) -> None:
        self.rise(target, f"the climb of {item.label}")

    def waypoint(self, item: Item, target: Waypoint) -> None:
        self.go(target, item.label, hold=max(0.0, item.param(1)), cut=self.cut(item))

    def loiter(self, item: Item, target: Waypoint) -> None:
        hold = max(0.0, item.param(1)) * (item.command == command.LOITER_TIME)
        self.go(target, item.label, hold=hold, cut=self.cut(item))

    def land(self, item: Item) -> None:
        if item.place:
            self.go(self.level(item.place), item.label)
        self.touch_down(item.label)

    def end(self) -> None:
        self.end_in_the_air()
