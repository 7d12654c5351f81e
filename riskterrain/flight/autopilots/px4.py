"""PX4 as a multicopter, a fixed wing and a VTOL, with the default parameters of each.

Read in PX4/PX4-Autopilot: navigator/mission_base.cpp (0057a410373d), mission_block.cpp (0033384bf6bd), rtl.cpp
(000f5fdbbef9), rtl_direct.cpp (02490c93b001) and rtl_params.yaml (086d1653b992); FeasibilityChecker.cpp
(510f5e2d9031), mavlink_mission.cpp (002f10c56c1d) and FixedWingModeManager.cpp (000f5fdbbef9); rc.mc_defaults
(a2d4e236c1e4), rc.fw_defaults (dd0e187eecd6) and rc.vtol_defaults (014b89c74117).
"""

import math

from riskterrain.flight.autopilots import items as command
from riskterrain.flight.autopilots.items import Item
from riskterrain.flight.autopilots.mavlink import MavlinkPilot
from riskterrain.flight.autopilots.pilot import SAME_PLACE
from riskterrain.flight.autopilots.winged import WingedPilot
from riskterrain.flight.mission import Recall, Waypoint, offset
from riskterrain.flight.wing_turns import CLIMB_RATE, SINK_RATE

_SWITCH_SECONDS = 2.24  # of flight before a waypoint, from the guidance's period and damping
_HEIGHT_ACCEPTANCE = 10.0  # m, NAV_FW_ALT_RAD


class Multicopter(MavlinkPilot):
    """Its acceptance radius is the general default, which airframes only lower."""

    name, return_setting, acceptance, usual_speed = "PX4", "RTL_RETURN_ALT", 10.0, 5.0
    recall = Recall(30.0, from_haven=True, cone=1.0)

    def obey(self, item: Item) -> None:
        super().obey(item)
        if item.pauses and not self.is_landed and not self.is_over:
            self.mission.endless = True
            self.mission.warnings.append(f"Autocontinue is off at {item.label}, so PX4 waits there for its pilot.")
            self.stay(item.label)

    def stay(self, label: str) -> None:
        """A multicopter hovers."""

    def change_speed(self, item: Item) -> None:
        self.has_speed = item.param(2) > 0 or bool(self.setup.speed)
        self.speed = item.param(2) if item.param(2) > 0 else self.setup.speed or self.estimate

    def climb_and_go(self, item: Item, target: Waypoint) -> None:
        self.rise(target, f"the climb of {item.label}")
        if self.distance(target) > SAME_PLACE:
            self.go(target, item.label, cut=self.usual_acceptance)

    def take_off(self, item: Item, target: Waypoint) -> None:
        self.climb_and_go(item, target)

    def loiter(self, item: Item, target: Waypoint) -> None:
        """It stays at the centre. To change its height, it flies there first."""
        if item.command == command.LOITER_TO_HEIGHT:
            self.go(self.level(target.place), item.label)
        super().loiter(item, target)

    def return_level(self, haven: Waypoint) -> float:
        """The return height counts from the place to which it returns, a rally point's own height included."""
        return self.above_home(haven) + self.wanted_return_height()

    def come_back(self, label: str) -> None:
        """Near the place, the climb ends on a cone of 45 degrees."""
        haven, is_known = self.nearest([self.home, *self.mission.rally]), self.mission.return_height is not None
        wanted, distance = self.return_level(haven), self.distance(haven)
        capped = min(wanted, self.above_home(haven) + Multicopter.recall.cone * distance)
        usual = wanted if distance > self.acceptance else capped
        span = (min(capped, self.wanted_return_height()), wanted) if is_known else (-math.inf, usual)
        self.fly_back(haven.place, label, usual, span, not is_known)


class FixedWing(WingedPilot, Multicopter):
    name, hovers, loiter_radius = "PX4 fixed wing", False, 80.0
    recall = Recall(100.0, from_haven=True)
    descend_height = 100.0  # m, RTL_DESCEND_ALT

    def switch_distance(self) -> float:
        return max(self.usual_acceptance, _SWITCH_SECONDS * self.airspeed)

    def leaves_anywhere(self, item: Item | None) -> bool:
        """Unless the item asks it to face the next point first."""
        return not (item and item.param(1 if item.command == command.LOITER_TO_HEIGHT else 2) == 1)

    def take_off(self, item: Item, target: Waypoint) -> None:
        """Once it is high enough it is done, wherever it then is. Some versions fly on to the position."""
        super().take_off(item, target)
        if item.place and not self.is_landed:
            reach = abs(offset(self.home.place, target.place))
            is_ahead = self.distance(target) > self.switch_distance() and self.distance(self.home) < reach
            if is_ahead and self.may("flying on to the take-off's position"):
                self.glide(target, item.label)

    def waypoint(self, item: Item, target: Waypoint) -> None:
        """It circles the point for a hold time, and for as long as it has not reached the height."""
        if not self.on_wing:
            super().waypoint(item, target)
            return
        self.glide(target, item.label, {"early": max(self.radius(item, 2), self.switch_distance()), "is_stated": True})
        if item.param(1) > 0 or abs(self.behind) > _HEIGHT_ACCEPTANCE:
            seconds = max(item.param(1), self.behind / SINK_RATE, -self.behind / CLIMB_RATE)
            self.circle(target, item.label, self.usual_circle, seconds=seconds, turns=0)

    def come_back(self, label: str) -> None:
        """It climbs in a circle first. It prefers the mission's landing and rally points, however near home is."""
        if not self.on_wing:
            super().come_back(label)
            return
        haven = self.nearest(self.mission.rally or [self.home])
        if (nearest := self.nearest([self.home, haven])) is not haven and self.may("returning to the nearest place"):
            haven = nearest
        now, wanted, radius = self.above_home(self.here), self.return_level(haven), self.usual_circle
        height, is_known = max(now, wanted), self.mission.return_height is not None
        if self.return_to_land(label, height):
            return
        if wanted > now and (is_known or not self.may("with a return height under the flight's")):
            self.circle(self.home.at(self.here.place, height=wanted), f"the climb of {label}", radius, start=self.here)
        lowest = self.above_home(haven) + min(wanted - self.above_home(haven), self.descend_height)
        start = self.level(haven.place)
        end = self.home.at(haven.place, height=min(lowest, self.above_home(start)))
        self.circle(end, label, radius, start=start, or_higher=not is_known)
        self.is_over = True
        if self.hovers:
            self.brake()
            self.touch_down(label)
        else:
            self.mission.warnings.append(f"{self.name} circles after its return. One round of that is checked.")

    def stay(self, label: str) -> None:
        if self.on_wing and not self._circle:
            self.circle(self.here.at(self.here.place), label, self.usual_circle)

    def end(self) -> None:
        self.stay("the circle at the end")
        super().end()


class Vtol(FixedWing):
    name, hovers, descend_height = "PX4 VTOL", True, 30.0
    recall = Recall(60.0, from_haven=True)

    def take_off(self, item: Item, target: Waypoint) -> None:
        """A VTOL take-off ends on the wing, on the way to its position. A plain one stays a hover."""
        self.on_wing = False
        if item.command != command.VTOL_TAKEOFF:
            self.climb_and_go(item, target)
            return
        self.rise(target, f"the climb of {item.label}")
        self.unfold()
        if self.distance(target) > 10 * SAME_PLACE:
            self.glide(target, item.label)
        else:
            self.face_anywhere()
