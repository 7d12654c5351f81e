"""The moves from which every autopilot's path is made, and the readings that its open choices give."""

import cmath
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any, ClassVar

from riskterrain.errors import RiskTerrainError
from riskterrain.flight.ground import Ground
from riskterrain.flight.mission import MAX_WAYPOINTS, Mission, Place, Recall, Swath, Waypoint, moved, offset
from riskterrain.flight.setup import Setup

SAME_PLACE = 0.5  # m
_SAG = 0.25  # m by which the sides of a polygon may lie inside the circle that it stands for
_MOST_CIRCLES = 60


class Pilot(ABC):
    """Builds one reading of a mission. `taken` are the alternatives that it takes where it `may` choose."""

    name: ClassVar[str]
    recall: ClassVar[Recall]

    def __init__(self, mission: Mission, ground: Ground, setup: Setup, taken: frozenset[str]) -> None:
        lists: dict[str, Any] = {key: list(getattr(mission, key)) for key in ("unchecked", "warnings", "assumes")}
        self.mission = replace(mission, waypoints=[], swaths=[], programme=None, recall=self.recall, **lists)
        self.ground, self.setup, self.taken, self.offered = ground, setup, taken, list[str]()
        self.points, self.speed = self.mission.waypoints, setup.speed
        self.home = Waypoint(*ground.home, 0.0, "home", "home")

    @abstractmethod
    def fly(self) -> None:
        """Make the whole path."""

    def may(self, alternative: str) -> bool:
        """Whether this reading takes an alternative in which versions or settings differ. Both answers are flown."""
        self.offered += [alternative] * (alternative not in self.offered)
        return alternative in self.taken

    def assume(self, text: str) -> None:
        self.mission.assumes += [text] * (text not in self.mission.assumes)

    def end_in_the_air(self) -> None:
        self.mission.warnings.append("The mission ends in the air. The wait there and the way down are not checked.")

    @property
    def here(self) -> Waypoint:
        return self.points[-1] if self.points else self.home

    @property
    def is_landed(self) -> bool:
        return not self.points or self.here.is_foot

    def above_home(self, point: Waypoint) -> float:
        return self.ground.height(point, "home")

    def go(self, point: Waypoint, label: str, **changes: Any) -> None:
        if len(self.points) >= MAX_WAYPOINTS:
            raise RiskTerrainError(
                f"{self.mission.name} has over {MAX_WAYPOINTS:,} points with its repeats. Check one round of it."
            )
        fresh: dict[str, Any] = {"label": label, "speed": self.speed, "follows": point.datum == "ground"}
        self.points.append(point.at(point.place, **fresh | changes))

    def stand_at_home(self) -> None:
        if not self.points:
            self.go(self.home, "home", is_foot=True)

    def level(self, place: Place, datum: str | None = None) -> Waypoint:
        """That place at the present height: above the ground for that datum, and else at the present elevation."""
        if (datum == "ground") == (self.here.datum == "ground"):
            return self.here.at(place)
        datum = "ground" if datum == "ground" else "home"
        return self.here.at(place, height=self.ground.height(self.here, datum), datum=datum)

    def rise(self, to: Waypoint, label: str) -> None:
        """Straight up or down to the height that this point has in its datum."""
        if (to.height, to.datum) != (self.here.height, self.here.datum):
            self.go(to.at(self.here.place), label)

    def touch_down(self, label: str) -> None:
        """Straight down, to a roof if there is one under the aircraft."""
        place = self.here.place
        if self.mission.home and abs(offset(place, self.ground.home)) <= SAME_PLACE:
            foot = Waypoint(*place, self.ground.home_height, "ground", label)
        else:
            foot = Waypoint(*place, self.ground.roof(place).height, "ground", label)
        if foot.height > self.ground.height(self.here, "ground"):  # it has flown into the building
            foot = replace(foot, height=0.0)
        self.go(foot, f"the {'roof' if foot.height else 'ground'} at {label}", is_foot=True)

    def swath(
        self,
        one: tuple[Waypoint, Waypoint],
        other: tuple[Waypoint, Waypoint],
        why: str,
        radii: tuple[float, float] = (0.0, 0.0),
        since: int | None = None,
    ) -> None:
        """Air that may be flown on the last leg, or on the legs `since` that one."""
        last = len(self.points) - 1
        self.mission.swaths.append(Swath(one, other, radii, why, (last if since is None else min(since, last), last)))

    def fly_back(self, place: Place, label: str, usual: float, span: tuple[float, float], or_higher: bool) -> None:
        """A multirotor's return: up to `usual` metres above home, or to any height in `span`, then level and down."""
        start, now = self.level(self.here.place), self.above_home(self.here)
        low, top, high = (
            start.at(start.place, height=height, datum="home") if height > now else start
            for height in (span[0], usual, span[1])
        )
        if top is not start:
            self.go(top, f"the climb of {label}")
        self.go(top.at(place), label, or_higher=or_higher)
        if low != high:
            self.swath((low, low.at(place)), (high, high.at(place)), "at another return height")
        self.touch_down(label)

    def arc(self, centre: Waypoint, radius: float, turns: float, label: str, to: float | None = None) -> None:
        """On from the present point, clockwise for a positive radius, and from the centre's height `to` another.

        Of a great many circles only some are drawn. They take the time of all, and the mission holds at any hour.
        """
        size, drawn = abs(radius), turns if turns <= _MOST_CIRCLES else _MOST_CIRCLES + turns % 1
        count = math.ceil(drawn * max(12, math.pi / math.acos(1 - min(1, _SAG / size))))
        speed = self.speed or max(1.0, self.ground.airspace.scenario.aircraft.speed)
        hold = min(1e6, (turns - drawn) * 2 * math.pi * size / speed / max(1, count))
        self.mission.endless |= hold > 0
        start, climb = cmath.phase(offset(centre.place, self.here.place)), 0.0 if to is None else to - centre.height
        for share in (step / count for step in range(1, count + 1)):
            place = moved(centre.place, cmath.rect(size, start - math.copysign(2 * math.pi, radius) * drawn * share))
            Pilot.go(self, centre.at(place, height=centre.height + climb * share), label, hold=hold)

    def edge(self, centre: Waypoint, radius: float) -> Waypoint:
        """The point of a circle that is nearest to the aircraft."""
        return centre.at(
            moved(centre.place, cmath.rect(abs(radius), cmath.phase(offset(centre.place, self.here.place))))
        )


def every_reading(make: Callable[[frozenset[str]], Pilot]) -> Iterator[Mission]:
    """Fly a pilot once for each set of alternatives that the mission comes upon."""
    waiting = [frozenset[str]()]
    for taken in waiting:
        (pilot := make(taken)).fly()
        waiting += [more for each in pilot.offered if (more := taken | {each}) not in waiting]
        pilot.mission.reading = ", ".join([pilot.name, *(each for each in pilot.offered if each in taken)])
        yield pilot.mission
