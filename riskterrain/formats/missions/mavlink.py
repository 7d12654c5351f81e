"""MAVLink mission items, as `.plan` and `.waypoints` files both hold them, and the path that they make."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from riskterrain.errors import RiskTerrainError
from riskterrain.flight.mission import MAX_WAYPOINTS, Mission, Waypoint
from riskterrain.flight.route import Route

WAYPOINT, RETURN, LAND, TAKEOFF, JUMP, CHANGE_SPEED = 16, 20, 21, 22, 177, 178
_LOITERS, _SPLINE, _DELAYS = (17, 18, 19, 31), 82, (93, 112)
_TAKEOFFS, _LANDINGS = (TAKEOFF, 84), (LAND, 85)
_FRAMES = {0: "sea", 5: "sea", 3: "home", 6: "home", 10: "ground", 11: "ground"}
# Commands that do not move the aircraft: yaw, relays, servos, cameras, gimbals, regions of interest, markers.
_STILL = {114, 115, 181, 182, 183, 184, 188, 189, *range(195, 199), *range(200, 207), 211, 214, 216, 530, 531, 532}
_STILL |= {1000, 1001, 2000, 2001, 2500, 2501, 3000}


class Item(NamedTuple):
    """`params` has seven numbers, NaN where unset. `number` is what a jump names."""

    label: str
    number: int | None
    command: int
    frame: int
    params: Sequence[float]


def route_items(route: Route) -> list[Item]:
    """Heights are above home, which is the ground at the start."""
    heights = (route.elevation - route.ground[0]).round(3)
    rows: list[list[Any]] = [
        [WAYPOINT, 3, (0, 0, 0, math.nan, *place)] for place in zip(route.lat, route.lon, heights, strict=True)
    ]
    if not route.height[-1]:
        rows[-1][0] = LAND
    if not route.height[0]:
        rows[1][0], rows = TAKEOFF, rows[1:]
    rows.insert(1, [CHANGE_SPEED, 2, (1, route.speed, -1, 0, 0, 0, 0)])
    return [Item("", number, *row) for number, row in enumerate(rows, 1)]


def _in_flown_order(items: Sequence[Item], mission: Mission) -> Iterator[Item]:
    places = {item.number: index for index, item in enumerate(items)}
    taken, index = dict.fromkeys(range(len(items)), 0), 0
    for _ in range(MAX_WAYPOINTS):
        if index >= len(items):
            return
        item, index = items[index], index + 1
        if item.command != JUMP:
            yield item
            continue
        target, repeats = item.params[:2]
        if target not in places or math.isnan(repeats):
            raise RiskTerrainError(f"{mission.name}, {item.label}, jumps to {target:g}, which is not in the mission.")
        mission.endless |= repeats < 0
        if taken[index - 1] < (1 if repeats < 0 else repeats):
            taken[index - 1] += 1
            index = places[int(target)]
    raise RiskTerrainError(f"{mission.name} has over {MAX_WAYPOINTS:,} items with its repeats. Check one round of it.")


class _Pilot:
    """Follows the items. A multirotor takes off and lands straight up and down, and a fixed wing on a ramp."""

    def __init__(self, mission: Mission, speed: float | None, fixed_wing: bool, return_height: float | None) -> None:
        self.mission, self.speed, self.fixed_wing, self.return_height = mission, speed, fixed_wing, return_height
        self.points = mission.waypoints

    def add(self, point: Waypoint, label: str, **changes: Any) -> None:
        fresh: dict[str, Any] = {"label": label, "speed": self.speed, "hold": 0.0, "or_higher": False}
        self.points.append(replace(point, **fresh | changes))

    @property
    def home(self) -> Waypoint:
        if self.mission.home is None:
            raise RiskTerrainError(f"{self.mission.name} needs its home position, and has none. Set it in the planner.")
        return Waypoint(*self.mission.home, 0.0, "ground", "home")

    def target(self, item: Item) -> Waypoint:
        """Where an item points. A place of 0, 0 or none, and a height of none, mean where the aircraft is."""
        lat, lon, height = item.params[4:]
        if math.isnan(lat + lon) or lat == lon == 0:
            here = self.points[-1] if self.points else self.home
            lat, lon = here.lat, here.lon
        self.mission.home = self.mission.home or (lat, lon)
        if self.points and (math.isnan(height) or (height == 0 and _FRAMES[item.frame] != "sea")):
            return replace(self.points[-1], lat=lat, lon=lon)
        return Waypoint(lat, lon, height, _FRAMES[item.frame], f"{self.mission.name}, {item.label}")

    def leave_ground(self, target: Waypoint, item: Item) -> None:
        if not self.points:
            if (
                item.command not in _TAKEOFFS
                and math.hypot(target.lat - self.home.lat, target.lon - self.home.lon) < 1e-6
            ):
                self.mission.warnings.append("The mission has no take-off; it is checked from its first waypoint on.")
                return
            self.add(self.home, "home")
        last = self.points[-1]
        if (last.height, last.datum) == (0, "ground") and not self.fixed_wing:
            self.add(target, f"the climb of {item.label}", lat=last.lat, lon=last.lon)

    def land(self, place: Waypoint, label: str, or_higher: bool = False) -> None:
        if self.points and not self.fixed_wing:
            self.add(self.points[-1], label, lat=place.lat, lon=place.lon, or_higher=or_higher)
        self.add(place, f"the ground at {label}", height=0.0, datum="ground")

    def come_back(self, item: Item) -> None:
        if not self.points:
            return
        last, wanted = self.points[-1], self.return_height
        if wanted is not None and last.datum == "home":
            self.add(last, f"the climb of {item.label}", height=max(wanted, last.height))
        elif last.datum == "ground":
            self.mission.unchecked.append(f"{item.label}: a return after terrain following may keep either height.")
        self.land(self.home, f"{item.label} (return to launch)", or_higher=wanted is None or last.datum != "home")

    def loiter(self, target: Waypoint, item: Item) -> None:
        """A circle is checked once as a polygon, and then the time of the loiter at its centre."""
        radius = abs(np.nan_to_num(item.params[1 if item.command == 31 else 2]))
        if self.fixed_wing and not radius:
            self.mission.unchecked.append(f"{item.label}: the radius of the loiter is a setting of the autopilot.")
        self.mission.endless |= item.command == 17
        turns = min(100, math.ceil(np.nan_to_num(item.params[0]))) if item.command == 18 else 1
        self.add(target, item.label, hold=max(0.0, np.nan_to_num(item.params[0])) * (item.command == 19))
        for angle in np.radians(np.arange(0, 360 * max(1, turns) + 1, 5)) if radius else ():
            north, east = radius * np.cos(angle) / 111_200, radius * np.sin(angle) / 111_200
            self.add(
                target, item.label, lat=target.lat + north, lon=target.lon + east / math.cos(math.radians(target.lat))
            )

    def move(self, item: Item) -> None:
        if item.frame not in _FRAMES:
            self.mission.unchecked.append(f"{item.label}: its frame {item.frame} is local or unknown.")
            return
        target = self.target(item)
        if item.command in _LANDINGS:
            self.land(target, item.label)
            return
        self.leave_ground(target, item)
        if item.command in _LOITERS:
            self.loiter(target, item)
            return
        if item.command == _SPLINE:
            self.mission.unchecked.append(f"{item.label}: a spline leaves the straight line by an unknown distance.")
        self.add(target, item.label, hold=0.0 if item.command in _TAKEOFFS else max(0.0, np.nan_to_num(item.params[0])))

    def obey(self, item: Item) -> None:
        if item.command in (WAYPOINT, _SPLINE, *_LOITERS, *_TAKEOFFS, *_LANDINGS):
            self.move(item)
        elif item.command == RETURN:
            self.come_back(item)
        elif item.command == CHANGE_SPEED:
            self.speed = item.params[1] if item.params[1] > 0 and item.params[0] not in (2, 3) else self.speed
        elif item.command in _DELAYS:
            self.mission.endless |= not item.params[0] >= 0  # it waits for a time of day
            if self.points and item.params[0] > 0:
                self.add(self.points[-1], item.label, hold=item.params[0])
        elif item.command not in _STILL:
            self.mission.unchecked.append(f"{item.label}: its command {item.command} is not understood.")


def fly_items(
    items: Sequence[Item],
    mission: Mission,
    return_height: float | None,
    speed: float | None = None,
    fixed_wing: bool = False,
) -> Mission:
    """Fill the mission with the path that the items make."""
    pilot = _Pilot(mission, speed, fixed_wing, return_height)
    for item in _in_flown_order(items, mission):
        pilot.obey(item)
        if len(mission.waypoints) > MAX_WAYPOINTS:
            break
    mission.unchecked = list(dict.fromkeys(mission.unchecked))
    if mission.endless:
        mission.warnings.append(
            "The mission has no fixed end, so it is checked for all hours, and its harm for one round."
        )
    return mission
