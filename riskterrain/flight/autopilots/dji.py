"""DJI's aircraft, under a wayline file or under Litchi.

Read in dji-sdk/Cloud-API-Doc: 30.waylines-wpml.md (c5ebf4bb4961), 20.template-kml.md (4ec6b0c7f947) and
40.common-element.md (0339cbf97360). Litchi's columns are as litchiutilities.com describes them.
"""

import cmath
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

from riskterrain.flight.autopilots.pilot import Pilot, every_reading
from riskterrain.flight.ground import Ground
from riskterrain.flight.mission import Mission, Place, Recall, Waypoint, offset
from riskterrain.flight.setup import Setup

FINISHES = ("goHome", "autoLand", "noAction", "gotoFirstWaypoint")
RECALL = Recall(near=50.0)  # so near to home, some models return at the height that they have (assumed)


@dataclass(frozen=True)
class Waylines:
    """Points, each with the leg that leads to it, and what the file says of the way to them and from them.

    `template` is the flight that the editor holds, where that is another.
    """

    points: Sequence[Waypoint]
    finish: str | None
    climbs_first: bool = True
    security_height: float = 0.0
    transit_speed: float | None = None
    return_height: float | None = None
    is_litchi: bool = False
    template: "Waylines | None" = None

    @property
    def first_place(self) -> Place | None:
        return self.points[0].place if self.points else None

    def readings(self, mission: Mission, ground: Ground, setup: Setup) -> Iterator[Mission]:
        return every_reading(partial(_Litchi if self.is_litchi else _Dji, self, mission, ground, setup))


class _Dji(Pilot):
    name, recall = "DJI", RECALL

    def __init__(self, lines: Waylines, mission: Mission, ground: Ground, setup: Setup, taken: frozenset[str]) -> None:
        super().__init__(mission, ground, setup, taken)
        if lines.template and self.may("as the editor makes it again from its template"):
            lines = lines.template
        if setup.return_height is None:
            self.mission.return_height = lines.return_height
        self.lines = lines

    def path(self) -> Sequence[Waypoint]:
        return self.lines.points

    def knows_home(self) -> bool:
        if self.mission.home is None:
            self.mission.unchecked.append(
                "The file does not say where it takes off, so the way to its first point and back, and the level that "
                "its heights count from, are unknown. Pass --home LAT,LON."
            )
        return self.mission.home is not None

    def fly(self) -> None:
        if not (path := self.path()):
            return
        if knows_home := self.knows_home():
            self.way_in(path[0])
        self.points += [replace(path[0], speed=self.speed or path[0].speed, cut=0.0), *path[1:]]
        self.speed = self.lines.transit_speed or self.here.speed
        if self.lines.finish == "gotoFirstWaypoint":
            self.go(path[0], "the first point again", follows=False)
        if self.lines.finish == "autoLand":
            self.touch_down(self.here.label)
        elif self.lines.finish == "goHome":
            if knows_home:
                self.come_back()
        elif self.lines.finish:
            self.end_in_the_air()

    def way_in(self, first: Waypoint) -> None:
        """Up to the security height, or higher to the point's own. Some models skip the security height."""
        self.speed, label = self.lines.transit_speed or first.speed or self.speed, "the climb from home"
        self.stand_at_home()
        height, security = self.above_home(first), self.lines.security_height
        matters = security > (height if self.lines.climbs_first else 0)
        security = 0.0 if matters and self.may("without the security height as on an M300") else security
        top = max(security, height) if self.lines.climbs_first else security
        self.rise(self.home.at(self.home.place, height=max(top, 0.0) if math.isfinite(height) else height), label)
        if height < self.here.height:
            self.go(self.level(first.place), f"above {first.label}")

    def come_back(self) -> None:
        wanted, label = self.mission.return_height, "the return home"
        if wanted is None:
            self.assume(
                "The return is no lower than the last point. Pass --return-height with the height that you set."
            )
        is_near = abs(offset(self.here.place, self.home.place)) <= RECALL.near
        height = -math.inf if wanted is None else wanted
        self.fly_back(self.home.place, label, height, (-math.inf if is_near else height, height), wanted is None)


class _Litchi(_Dji):
    name = "Litchi"

    def knows_home(self) -> bool:
        """A table names neither its start nor its end, so like any track it is checked for what it holds."""
        if self.mission.home is None:
            self.mission.warnings.append(
                "The file does not say where it takes off. "
                "It is checked as if that were under its first point; pass --home LAT,LON with the real place."
            )
        self.mission.warnings.append(
            "The file does not say what happens after its last point, so that is not checked. "
            "A return home from there is judged with the lost link."
        )
        return True

    def path(self) -> Sequence[Waypoint]:
        """A height above the ground is turned into one above home, as if home were level with the first point's ground.

        A curve's size may be its radius, and then a sharp turn starts farther from the point.
        """
        points = list(self.lines.points)
        levels = self.ground.located([point.at(point.place, height=0.0, datum="ground") for point in points])[3]
        for at, point in enumerate(points):
            if point.datum == "ground":
                point = replace(point, height=point.height + levels[at] - levels[0], datum="home")
            if point.cut and 0 < at < len(points) - 1:
                before, after = offset(points[at - 1].place, point.place), offset(point.place, points[at + 1].place)
                turn = abs(cmath.phase(after / before)) if before else 0.0
                sharp = min(point.cut * math.tan(turn / 2), abs(before), abs(after))
                point = replace(point, cut=max(point.cut, sharp))
            points[at] = point
        return points
