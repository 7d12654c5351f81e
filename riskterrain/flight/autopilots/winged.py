"""MAVLink items flown on the wing: ramps, circles and turns. A VTOL flies so between its transitions."""

import cmath
import math
from abc import abstractmethod
from typing import Any, ClassVar

from riskterrain.flight.autopilots import items as command
from riskterrain.flight.autopilots.items import FRAMES, Item
from riskterrain.flight.autopilots.mavlink import MavlinkPilot
from riskterrain.flight.autopilots.pilot import SAME_PLACE
from riskterrain.flight.mission import Place, Waypoint, Wing, moved, offset
from riskterrain.flight.wing_turns import CLIMB_RATE, SINK_RATE, turn_radius, wing_speed

_STEEPEST = math.tan(math.radians(30))  # of a take-off (assumed)
_FASTEST_SINK = 5.0  # m/s on an approach; a steeper one lands long (assumed)
_ROLL = 3.0  # s of flight for the flare and the roll, and for a VTOL's braking (assumed)
_WIDER = 1.1  # a circle's radius with the error of joining it (assumed)
_FORWARD = 4  # the state that a transition asks for, in MAVLink
_NO_DIRECTION = "nothing shows in which direction it takes off."
_AROUND = [cmath.rect(1, math.tau * eighth / 8) for eighth in range(8)]


class WingedPilot(MavlinkPilot):
    """`hovers` says whether the aircraft is a VTOL. `loiter_radius` is the autopilot's default."""

    hovers: ClassVar[bool]
    loiter_radius: ClassVar[float]
    climbs_on_the_way: ClassVar[bool] = False  # to a circle on which it is to change its height

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.on_wing, self.is_returning = not self.hovers, False
        self.speed = wing_speed(self.ground.airspace.scenario, self.speed)
        # How the next leg may begin: on a circle, from an earlier point of a take-off, or in other directions.
        self._circle: tuple[Waypoint, float, bool] | None = None
        self._earliest: Waypoint | None = None
        self._entries: list[tuple[Place, complex]] = []
        self._stopped: Waypoint | None = None  # where braking may have left it
        self._landing: str | None = None  # one after which only a take-off goes on
        self.behind = 0.0  # m above its path that it may be, if that is steeper than it can climb or sink

    @property
    def airspeed(self) -> float:
        return wing_speed(self.ground.airspace.scenario, self.speed)

    @property
    def turn_radius(self) -> float:
        return self.setup.turn_radius or turn_radius(self.ground.airspace.scenario, self.airspeed)

    @property
    def usual_circle(self) -> float:
        if self.setup.loiter_radius is None:
            self.assume(
                f"{self.name} circles at its default of {self.loiter_radius:g} m. "
                "If yours differs, pass --loiter-radius."
            )
        return self.setup.loiter_radius or self.loiter_radius

    @abstractmethod
    def switch_distance(self) -> float:
        """How far before a waypoint the autopilot may turn to the next."""

    def changes_height_at_once(self, target: Waypoint) -> bool:
        return False

    def circle_radius(self, item: Item) -> float:
        """Negative for anticlockwise."""
        stated = self.radius(item, 2 if item.command == command.LOITER_TO_HEIGHT else 3)
        return stated if abs(stated) > 1 else math.copysign(self.usual_circle, stated)

    def leaves_anywhere(self, item: Item | None) -> bool:
        """Whether it may leave a circle while it does not yet face the next point."""
        return False

    def catch_up(self, rise: float, seconds: float) -> None:
        """The path rises so far in this time, and the aircraft follows as it can."""
        wanted = rise - self.behind if math.isfinite(rise) else 0.0
        self.behind = max(-SINK_RATE * seconds, min(CLIMB_RATE * seconds, wanted)) - wanted

    def go(self, point: Waypoint, label: str, **changes: Any) -> None:
        """After braking, it may fly to the next place straight from where it stopped."""
        start = self.here
        super().go(point, label, **changes)
        if self._stopped and (self.is_landed or self.distance(start) > SAME_PLACE):
            if not self.is_landed:
                self.swath((start, self.here), (self._stopped, self.here), "on its way from where it has braked")
            self._stopped = None

    def glide(self, target: Waypoint, label: str, wing: dict[str, Any] | None = None, **changes: Any) -> None:
        """A leg on the wing. `wing` has what differs from a usual one."""
        if self.setup.turn_radius is None:
            self.assume("The aircraft can turn with 30 degrees of bank. If it turns otherwise, pass its --turn-radius.")
        circle, earliest, entries = self._circle, self._earliest, self._entries
        self._circle, self._earliest, self._entries = None, None, []
        if circle:
            entries = self._leave_circle(*circle, target)
        start, usual = self.here, Wing(self.airspeed, self.turn_radius, self.switch_distance())
        ways_in = tuple((offset(start.place, place), direction) for place, direction in entries)
        usual = usual._replace(at_once=self.changes_height_at_once(target), entries=ways_in, behind=self.behind)
        self.catch_up(self.above_home(target) - self.above_home(start), self.distance(target) / self.airspeed)
        self.go(target, label, wing=usual._replace(**wing or {}), **changes)
        if circle:
            way = (circle[0], self.here)
            self.swath(way, way, "after leaving the circle elsewhere", (_WIDER * abs(circle[1]), 0))
        if earliest:
            self.swath((start, self.here), (earliest, self.here), "after a steeper take-off")

    def _leave_circle(
        self, centre: Waypoint, radius: float, anywhere: bool, target: Waypoint
    ) -> list[tuple[Place, complex]]:
        """On round the circle until the target is ahead. The result is the other ways to leave."""
        ahead, turning = offset(centre.place, target.place), math.copysign(1, radius)
        tangent = cmath.phase(ahead) + turning * math.acos(min(1, abs(radius) / max(abs(ahead), 1e-9)))
        left = (turning * (cmath.phase(offset(centre.place, self.here.place)) - tangent)) % math.tau
        self.arc(centre, radius, left / math.tau, self.here.label)
        ways = [(moved(centre.place, abs(radius) * out), -1j * turning * out) for out in _AROUND]
        return ways if anywhere or abs(ahead) < abs(radius) else []

    def circle(
        self,
        centre: Waypoint,
        label: str,
        radius: float,
        *,
        seconds: float = 0.0,
        turns: float = 1.0,
        start: Waypoint | None = None,
        item: Item | None = None,
        **changes: Any,
    ) -> None:
        """To a circle, and round it for that long. With `start`, it climbs or sinks on it from that point's height."""
        radius = math.copysign(max(abs(radius), self.turn_radius), radius)
        first = centre if start is None else centre.at(centre.place, height=self.ground.height(start, centre.datum))
        rise = 0.0 if math.isnan(first.height) else centre.height - first.height
        if "wing" not in changes and start is not None and self.climbs_on_the_way:
            changes["wing"] = {"at_once": True, "rise": rise}
        reach, away = _WIDER * abs(radius), self.distance(centre)
        if away < abs(radius) + self.turn_radius:  # it may be heading out of the circle
            reach = max(reach, math.hypot(away, self.turn_radius) + self.turn_radius)
        self.glide(self.edge(first, radius), label, **changes)
        since, seconds = len(self.points), max(seconds, rise / CLIMB_RATE, -rise / SINK_RATE)
        turns = max(turns, seconds * self.airspeed / (math.tau * abs(radius)), 0.05)
        self.arc(first, radius, turns, label, centre.height)
        arriving = first.at(first.place, height=first.height + self.behind)
        self.swath((first, centre), (arriving, centre), "on or within the circle", (reach, reach), since)
        self.catch_up(rise, turns * math.tau * abs(radius) / self.airspeed)
        self._circle = centre, radius, self.leaves_anywhere(item)

    def transition(self, item: Item) -> None:
        if self.hovers and item.param(1) == _FORWARD and not self.on_wing:
            self.unfold()
        elif self.hovers and item.param(1) != _FORWARD and self.on_wing and self.points:
            self.brake()

    def unfold(self) -> None:
        self.on_wing = True

    def face_anywhere(self) -> None:
        self._entries = [(self.here.place, direction) for direction in _AROUND]

    def brake(self) -> None:
        """From the wing to a hover, which carries it past the point."""
        if self._circle:
            self.glide(self._circle[0], self.here.label)
        way = offset(self.points[-2].place, self.here.place) if len(self.points) > 1 else 0
        past = moved(self.here.place, way / abs(way) * _ROLL * self.airspeed) if way else self.here.place
        lagging = self.here.at(self.here.place, height=self.here.height + self.behind)
        self._stopped = lagging.at(past)
        self.swath((self.here, self.here.at(past)), (lagging, self._stopped), "while it brakes to a hover")
        self.on_wing, self._entries, self.behind = False, [], 0.0

    def wait(self, item: Item) -> None:
        if not self.on_wing or self.is_landed:
            super().wait(item)
        elif item.command == command.DELAY:
            self.mission.unchecked.append(f"{item.label}: it is not known where a wing flies during a delay.")

    def leave_ground(self, item: Item, target: Waypoint) -> None:
        if self.hovers:
            super().leave_ground(item, target)
            self.unfold()
        elif self.distance(target) > SAME_PLACE:
            self.stand_at_home()
            self.launch(item, target, target.place, self.distance(target))
        elif self.points:
            self.mission.unchecked.append(f"{item.label}: {_NO_DIRECTION}")
        else:
            self.go(target, item.label)
            self.assume("The aircraft is flown by hand to its first waypoint, and is heading for the second.")

    def launch(self, item: Item, target: Waypoint, towards: Place, farthest: float = math.inf) -> None:
        """Straight ahead up to the target's height, at any slope from the slowest climb to the steepest."""
        foot, way = self.here, offset(self.here.place, towards)
        rise = self.ground.height(target.at(foot.place), "ground") - self.ground.height(foot, "ground")
        rise, way = max(1.0, rise) if math.isfinite(rise) else 1.0, way / abs(way)
        self.assume(f"The take-off heads {round(90 - math.degrees(cmath.phase(way))) % 360} degrees from true north.")
        longest = min(farthest, rise * self.airspeed / CLIMB_RATE)
        top = target.at(moved(foot.place, way * longest))
        self.glide(top, f"the climb of {item.label}", {"at_once": True, "early": 0.0}, follows=False)
        self._earliest = target.at(moved(foot.place, way * min(longest, rise / _STEEPEST)))
        self._entries = [(self._earliest.place, way), (moved(foot.place, way * longest / 2), way)]

    def take_off(self, item: Item, target: Waypoint) -> None:
        """On the wing. A VTOL has its own."""
        if not self.is_landed:
            self.glide(target, item.label, {"at_once": True})
        elif len(self.points) > 1 and self.may("taking off straight on from its landing"):
            self.touch_and_go(item, target)
        elif ahead := [
            place
            for later in self.items[self.index :]
            if (place := later.place) and abs(offset(self.here.place, place)) > 10 * SAME_PLACE
        ]:
            self.launch(item, target, ahead[0])
        else:
            self.mission.unchecked.append(f"{item.label}: {_NO_DIRECTION}")

    def touch_and_go(self, item: Item, target: Waypoint) -> None:
        """It may roll before it lifts off."""
        foot, way = self.here, offset(self.points[-2].place, self.here.place) or 1
        roll = way / abs(way) * _ROLL * self.airspeed
        self.launch(item, target, moved(foot.place, roll))
        later = foot.at(moved(foot.place, roll)), self.here.at(moved(self.here.place, roll))
        self.swath((foot, self.here), later, "taking off at the end of its roll")

    def loiter(self, item: Item, target: Waypoint) -> None:
        if not self.on_wing:
            super().loiter(item, target)
            return
        amount, radius = max(0.0, item.param(1)), self.circle_radius(item)
        self.circle(
            target,
            item.label,
            radius,
            seconds=amount * (item.command == command.LOITER_TIME),
            turns={command.LOITER_TURNS: min(amount, 1e4), command.LOITER: 1.0}.get(item.command, 0.0),
            start=self.level(target.place, target.datum) if item.command == command.LOITER_TO_HEIGHT else None,
            item=item,
        )

    def ended_by(self, item: Item) -> str | None:
        if item.command in command.TAKEOFFS:
            self._landing = None
        return self._landing if item.command in command.MOVES else None

    def land(self, item: Item) -> None:
        self.is_over = self.is_returning
        self._landing = item.label if not self.hovers or self.landing_sequences() else None
        if not self.hovers:
            self.approach(item)
            return
        if self.on_wing:
            if item.place and self.distance(self.level(item.place)) > SAME_PLACE:
                self.glide(self.level(item.place), item.label, self.descent_to_hover(item))
            self.brake()
        super().land(item)

    def descent_to_hover(self, item: Item) -> dict[str, Any]:
        return {}

    def approach(self, item: Item) -> None:
        """A slope to the item's own height, which goes on to the ground if that is lower."""
        start = self._circle[0] if self._circle else self.here
        if not item.place or abs(way := offset(start.place, item.place)) < 10 * SAME_PLACE:
            self.mission.unchecked.append(f"{item.label}: a landing on the wing needs a place ahead of the last point.")
            return
        aim = Waypoint(*item.place, item.param(7), FRAMES[item.frame], f"{self.mission.name}, {item.label}")
        drop, left = self.above_home(start) - self.above_home(aim), self.ground.height(aim, "ground")
        if left > 1 and drop > 0:
            aim = Waypoint(*moved(item.place, way * min(10.0, left / drop)), 0.0, "ground", aim.label)
        elif left > 1:
            self.mission.unchecked.append(f"{item.label}: it is no lower than the point before, so it never lands.")
        late = max(0.0, self.behind)
        self.glide(aim, f"the ground at {item.label}", {"at_once": False}, follows=False, is_foot=True)
        floats = (drop + late) * self.airspeed / _FASTEST_SINK - abs(way) if math.isfinite(drop) else 0.0
        touch = Waypoint(*aim.place, 0.0, "ground", aim.label)
        if floats > 0:
            high, far = start.at(start.place, height=start.height + late), moved(aim.place, way / abs(way) * floats)
            self.swath((start, touch), (high, touch.at(far)), "landing long from a steep approach")
        stop = touch.at(moved(aim.place, way / abs(way) * (max(0.0, floats) + _ROLL * self.airspeed)))
        self.swath((touch, stop), (touch, stop), "in the flare and the roll")

    def landing_sequences(self) -> dict[int, Place]:
        """The marks from which the mission has a landing for a return to use, each with its first place."""
        marks = (at for at, item in enumerate(self.items) if item.command == command.LAND_START)
        firsts = {at: next((item.place for item in self.items[at:] if item.place), None) for at in marks}
        return {at: place for at, place in firsts.items() if place}

    def return_to_land(self, label: str, height: float) -> bool:
        """Where a return may use the nearest of the mission's own landings, fly that. The result says if it did."""
        sequences = {} if self.is_returning else self.landing_sequences()
        if not sequences or not self.may("returning to the mission's landing"):
            return False
        marks = {at: self.items[at].stated_place or place for at, place in sequences.items()}
        start, by_mark = (
            min((abs(offset(self.here.place, place)), at) for at, place in places.items())[1]
            for places in (sequences, marks)
        )
        if by_mark != start and self.may("choosing the landing by its mark"):
            start = by_mark
        self.is_returning, is_unknown = True, self.mission.return_height is None
        if not self.recall.descends and height > self.above_home(self.here):
            self.circle(self.home.at(self.here.place, height=height), label, self.usual_circle, start=self.here)
        if not self.recall.descends:
            self.glide(self.home.at(sequences[start], height=height), label, or_higher=is_unknown)
        self.fly(start)
        self.is_over = True
        return True
