"""ArduCopter, ArduPlane and its QuadPlane, with their default parameters.

Read in ArduPilot/ardupilot: ArduCopter/mode_auto.cpp (00132531f67c) and mode_rtl.cpp (00874a50605b);
ArduPlane/commands_logic.cpp (010714cb111c), commands.cpp (e9819666404c), altitude.cpp (53aaecad2d9d), mode_rtl.cpp
(6c082e829e7c) and quadplane.cpp (22cd568a4c7b); AC_WPNav.cpp (1922d1bd9042), AP_L1_Control.cpp (002d3f08f63d) and
AP_Rally.cpp (00a80f3a1a16); AP_Mission.cpp for the choice of a landing; and pull request 29763, since which a finished
loop counts anew.
"""

import math
from typing import Any

from riskterrain.flight.autopilots import items as command
from riskterrain.flight.autopilots.items import FRAMES, Item
from riskterrain.flight.autopilots.mavlink import MavlinkPilot
from riskterrain.flight.autopilots.winged import WingedPilot
from riskterrain.flight.mission import Recall, Waypoint, moved, offset

_CIRCLE = 10.0  # m, CIRCLE_RADIUS
_LEAST_SLOPE, _SLOPE_FROM = 15.0, 25.0  # m, ALT_SLOPE_MIN and CLIMB_SLOPE_HGT
_L1_SECONDS = 0.75 * 20 / math.pi  # of flight, at the longer of the default periods


class _ArduPilot(MavlinkPilot):
    rally_limit: float  # m, RALLY_LIMIT_KM
    rally_includes_home: bool  # RALLY_INCL_HOME

    def resets_loops(self) -> bool:
        return self.may("counting an inner loop anew as from version 4.7")

    def change_speed(self, item: Item) -> None:
        if item.param(2) > 0 and item.param(1) not in (2, 3):  # those set the climb and the descent
            self.speed, self.has_speed = item.param(2), True

    def haven(self) -> Waypoint:
        """Where it returns to by default, or under the other setting of the rally points' limit and of home."""
        if not self.mission.rally:
            return self.home
        nearest, rally = self.nearest([self.home, *self.mission.rally]), self.nearest(self.mission.rally)
        usual = self.home if self.distance(rally) > self.rally_limit else nearest if self.rally_includes_home else rally
        return nearest if usual is not nearest and self.may("returning to the nearest place") else usual


class ArduCopter(_ArduPilot):
    name, return_setting, acceptance, usual_speed = "ArduCopter", "RTL_ALT", 2.0, 10.0
    recall = Recall(15.0, cone=3.0)
    rally_limit, rally_includes_home = 300.0, True

    def keeps_height(self, item: Item) -> bool:
        return item.command not in command.TAKEOFFS

    def cut(self, item: Item) -> float:
        """The middle of its curve lies within WPNAV_RADIUS of the point, so the curve starts before that."""
        stops = item.command != command.WAYPOINT or item.param(1) >= 1
        return 0.0 if stops else max(2 * self.usual_acceptance, self.radius(item, 2))

    def loiter(self, item: Item, target: Waypoint) -> None:
        """It stays at the centre, except when it is to fly turns."""
        if item.command == command.LOITER_TURNS and not self.may("turning on the spot"):
            radius = self.radius(item, 3) if abs(item.param(3)) >= 1 else self.setup.loiter_radius or _CIRCLE
            self.go(self.edge(target, radius), item.label)
            self.arc(target, radius, min(max(item.param(1), 0.0), 1e4), item.label)
            return
        super().loiter(item, target)

    def land(self, item: Item) -> None:
        """The way there keeps the present height in the landing's own frame."""
        if item.place:
            self.go(self.level(item.place, FRAMES[item.frame]), item.label)
        self.touch_down(item.label)

    def come_back(self, label: str) -> None:
        haven, is_known = self.haven(), self.mission.return_height is not None
        wanted = max(self.wanted_return_height() + self.home.height, self.above_home(haven))
        capped = min(wanted, self.home.height + self.recall.cone * self.distance(haven))
        self.fly_back(haven.place, label, capped, (capped, wanted) if is_known else (-math.inf, capped), not is_known)


class ArduPlane(_ArduPilot, WingedPilot):
    name, return_setting, acceptance = "ArduPlane", "RTL_ALTITUDE", 90.0
    recall = Recall(100.0, descends=True)
    rally_limit, rally_includes_home = 5000.0, False
    hovers, loiter_radius, climbs_on_the_way = False, 60.0, True

    def keeps_height(self, item: Item) -> bool:
        if item.command in command.TAKEOFFS:
            return False
        return not item.place or item.command in command.LOITERS or self.may("keeping its height for a height of 0")

    def switch_distance(self) -> float:
        return min(self.usual_acceptance, _L1_SECONDS * self.airspeed)

    def changes_height_at_once(self, target: Waypoint) -> bool:
        now = self.above_home(self.here)
        rise = self.above_home(target) - now
        is_over_ground = target.datum == self.here.datum == "ground"
        return not is_over_ground and (0 < abs(rise) < _LEAST_SLOPE or (rise > 0 and now < _SLOPE_FROM))

    def circle_radius(self, item: Item) -> float:
        """A loiter for a time takes only its direction from the item."""
        stated = super().circle_radius(item)
        is_timed = item.command == command.LOITER_TIME
        return math.copysign(max(abs(stated), self.usual_circle), stated) if is_timed else stated

    def cut(self, item: Item) -> float:
        return max(4.0, self.radius(item, 2) * (item.command == command.WAYPOINT))

    def waypoint(self, item: Item, target: Waypoint) -> None:
        """The second parameter is the distance at which it turns, and the third one that it flies past the point."""
        if not self.on_wing:
            super().waypoint(item, target)
            return
        early, past = (min(255.0, max(0.0, item.param(number))) for number in (2, 3))
        way = offset(self.here.place, target.place)
        self.glide(target, item.label, {"early": early, "is_stated": True} if early else None)
        if past and way:
            self.glide(target.at(moved(target.place, way / abs(way) * past)), item.label)

    def come_back(self, label: str) -> None:
        """It makes for the return height at once, and circles for ever."""
        haven, is_known = self.haven(), self.mission.return_height is not None
        if haven is self.home:
            haven = haven.at(haven.place, height=self.wanted_return_height() + self.home.height)
        else:
            is_known = True
        if not self.on_wing:
            self.unfold()
        if self.return_to_land(label, max(self.above_home(haven), self.above_home(self.here))):
            return
        start = self.level(haven.place)
        self.circle(haven, label, self.usual_circle, start=start, or_higher=not is_known)
        self.mission.warnings.append(f"{self.name} circles after its return. One round of that is checked.")
        self.is_over = True

    def end(self) -> None:
        self.come_back("the return at the end")


class QuadPlane(ArduPlane):
    name, hovers = "ArduPilot QuadPlane", True

    def take_off(self, item: Item, target: Waypoint) -> None:
        """By default the height is a climb from where it stands, whatever the frame."""
        self.on_wing, climb = False, self.level(self.here.place)
        climb = climb.at(climb.place, height=climb.height + item.param(7))
        differs = not abs(self.above_home(climb) - self.above_home(target.at(climb.place))) < 0.5
        self.rise(
            target if not differs or self.may("taking off in the item's frame") else climb, f"the climb of {item.label}"
        )
        self.unfold()

    def unfold(self) -> None:
        """It gathers speed in whatever direction it faces."""
        self.on_wing = True
        self.face_anywhere()

    def descent_to_hover(self, item: Item) -> dict[str, Any]:
        """Some versions make for the landing's own height on the way."""
        if item.param(1) == 1:
            self.mission.unchecked.append(f"{item.label}: its approach into the wind may come from any side.")
        rise = self.above_home(self.target(item)) - self.above_home(self.here)
        return {"at_once": True, "rise": rise} if item.param(7) > 0 and math.isfinite(rise) else {}
