"""QGroundControl's `.plan`."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any

from riskterrain.errors import RiskTerrainError
from riskterrain.files.output import write_json
from riskterrain.files.text import read_json
from riskterrain.flight.autopilots import items as command
from riskterrain.flight.autopilots.items import FRAMES, Item
from riskterrain.flight.autopilots.programme import MavlinkProgramme
from riskterrain.flight.mission import FenceArea, Mission, Place, Waypoint, require_on_globe
from riskterrain.flight.planned import Route
from riskterrain.formats.facts import Facts
from riskterrain.formats.missions.written import WriteOptions
from riskterrain.sources.vector_files import lower_keys

_FIRMWARE = {3: "ardupilot", 12: "px4"}
_FIXED_WING, _QUADROTOR = 1, 2
_VEHICLES = {0: None, _FIXED_WING: "fixed-wing"} | dict.fromkeys(range(19, 26), "vtol")
_VEHICLES |= dict.fromkeys((_QUADROTOR, 3, 4, 13, 14, 15, 29, 35, 43), "multirotor")
_PATTERNS = {"fwlandingpattern": command.LAND, "vtollandingpattern": command.VTOL_LAND}
_BROKEN = (LookupError, TypeError, ValueError, OverflowError)


def plan_of(
    items: Sequence[Item], home: Sequence[float], speed: float, has_wings: bool, autopilot: str | None = None
) -> dict[str, Any]:
    listed = [
        {"type": "SimpleItem", "autoContinue": True, "doJumpId": item.number}
        | {"command": item.command, "frame": item.frame, "params": item.params}
        for item in items
    ]
    firmware = next((number for number, name in _FIRMWARE.items() if name == autopilot), 0)
    kind = _FIXED_WING if has_wings else _QUADROTOR
    vehicle = {"firmwareType": firmware, "vehicleType": kind, "cruiseSpeed": speed, "hoverSpeed": speed}
    return {
        "fileType": "Plan",
        "version": 1,
        "groundStation": "riskterrain",
        "mission": {"version": 2, **vehicle, "plannedHomePosition": home, "items": listed},
        "geoFence": {"version": 2, "polygons": [], "circles": []},
        "rallyPoints": {"version": 2, "points": []},
    }


def write_route(route: Route, path: Path, facts: Facts, options: WriteOptions) -> None:
    home = route.lat[0], route.lon[0], route.home_level
    write_json(path, plan_of(route.items(), home, route.speed, bool(route.turn_radius), options.autopilot))


def _simple(item: dict[str, Any], label: str) -> Item:
    params = [math.nan if value is None else float(value) for value in [*item["params"], *item.get("coordinate", ())]]
    if len(params) != 7 or any(map(math.isinf, params)):
        raise ValueError
    number, pauses = int(item["dojumpid"]) if "dojumpid" in item else None, item.get("autocontinue") in (0, "false")
    return Item(label, number, int(item["command"]), int(item["frame"]), params, pauses)


def _landing_pattern(item: dict[str, Any], landing: int, label: str) -> Iterator[Item]:
    """The items that QGroundControl makes of it. Older files give each point its own frame."""
    first = [float(value) for value in item.get("landingapproachcoordinate") or item["loitercoordinate"]]
    flags = [
        item[key] for key in ("altitudesarerelative", "loiteraltituderelative", "landaltituderelative") if key in item
    ]
    frame, last = 3 if any(flags) or not flags else 0, [float(value) for value in item["landcoordinate"]]
    radius = float(item["loiterradius"]) * (1 if item.get("loiterclockwise", True) else -1)
    if len(first) != 3 or len(last) != 3 or not math.isfinite(sum(first + last) + radius):
        raise ValueError
    yield Item(label, None, command.LAND_START, 2, (0,) * 7)
    if item.get("usedochangespeed"):
        yield Item(label, None, command.CHANGE_SPEED, 2, (0, float(item["finalapproachspeed"]), -1, 0, 0, 0, 0))
    if item.get("useloitertoalt", True):
        yield Item(f"the approach of {label}", None, command.LOITER_TO_HEIGHT, frame, (1, radius, 0, 1, *first))
    else:
        yield Item(f"the approach of {label}", None, command.WAYPOINT, frame, (0, 0, 0, math.nan, *first))
    yield Item(label, None, landing, frame, (0, 0, 0, 0, *last))


def _items(listed: list[Any], mission: Mission) -> Iterator[Item]:
    for number, item in enumerate(map(lower_keys, listed), 1):
        kind = str(item.get("complexitemtype"))[:40]
        try:
            if "complexitemtype" not in item and "transectstylecomplexitem" not in item:
                yield _simple(item, f"item {number}")
            elif flown := lower_keys(item.get("transectstylecomplexitem")).get("items"):
                yield from (_simple(lower_keys(part), f"item {number}.{at}") for at, part in enumerate(flown, 1))
            elif kind.lower() in _PATTERNS:
                yield from _landing_pattern(item, _PATTERNS[kind.lower()], f"item {number}")
            else:
                mission.unchecked.append(
                    f"item {number}: a {kind} stores no path. Save it as waypoints in the planner."
                )
        except _BROKEN:
            needs = "its two points and a radius" if kind.lower() in _PATTERNS else "a command, a frame and 7 params"
            raise RiskTerrainError(f"{mission.name}, item {number}, needs {needs}.") from None


def _numbered(items: list[Item]) -> list[Item]:
    """A landing pattern stores no number for a jump to name. It has the one after that of the item before it."""
    used = {item.number for item in items}
    for at, (before, item) in enumerate(pairwise(items), 1):
        if item.number is None and item.command == command.LAND_START and before.number is not None:
            items[at] = item._replace(number=None if before.number + 1 in used else before.number + 1)
    return items


def _place(values: Any, label: str) -> Place:
    lat, lon, *_ = map(float, values)
    require_on_globe((lat, lon), label)
    return lat, lon


def _is_inclusion(area: dict[str, Any]) -> bool:
    if not isinstance(area["inclusion"], bool | int):
        raise ValueError
    return bool(area["inclusion"])


def _fence(fence: dict[str, Any], mission: Mission) -> Iterator[FenceArea]:
    label = f"{mission.name}, its fence"
    oldest = [{"inclusion": True, "polygon": fence["polygon"]}] if fence.get("polygon") else []
    for area in map(lower_keys, fence.get("polygons") or oldest):
        if len(places := tuple(_place(corner, label) for corner in area["polygon"])) < 3:
            raise ValueError
        yield FenceArea(places, 0.0, _is_inclusion(area))
    for area in map(lower_keys, fence.get("circles") or ()):
        circle = lower_keys(area["circle"])
        if not 0 < (radius := float(circle["radius"])) < 1e7:
            raise ValueError
        centre = mission.home if area.get("homecentered") and mission.home else _place(circle["center"], label)
        yield FenceArea((centre,), radius, _is_inclusion(area))


def _rally(points: Any, mission: Mission) -> Iterator[Waypoint]:
    for number, point in enumerate(points or (), 1):
        point = lower_keys(point) if isinstance(point, dict) else {"coordinate": point}
        lat, lon, height = map(float, point["coordinate"])
        if math.isnan(height):
            raise ValueError
        yield Waypoint(lat, lon, height, FRAMES[int(point.get("frame", 3))], f"{mission.name}, rally point {number}")


def read_mission(path: Path) -> Mission:
    whole = lower_keys(read_json(path))
    content, mission = lower_keys(whole.get("mission")), Mission(path.name)
    try:
        listed, home = list(content["items"]), _place(content["plannedhomeposition"], f"{path.name}, its home")
        firmware, kind = (int(content.get(key) or 0) for key in ("firmwaretype", "vehicletype"))
        speeds = [float(content.get(key) or 0) or None for key in ("hoverspeed", "cruisespeed")]
    except _BROKEN:
        raise RiskTerrainError(
            f"{path} is not a QGroundControl plan: it needs a mission with items and a home."
        ) from None
    mission.home = home if any(home) else None
    try:
        mission.fence = list(_fence(lower_keys(whole.get("geofence")), mission))
        mission.rally = list(_rally(lower_keys(whole.get("rallypoints")).get("points"), mission))
    except _BROKEN:
        raise RiskTerrainError(f"{path} has a broken fence or rally point. Save it again from the planner.") from None
    if kind not in _VEHICLES:
        mission.unchecked.append(f"Its vehicleType {kind} is no multirotor, fixed wing or VTOL.")
    items = _numbered(list(_items(listed, mission)))
    mission.programme = MavlinkProgramme(items, _FIRMWARE.get(firmware), _VEHICLES.get(kind), *speeds)
    return mission
