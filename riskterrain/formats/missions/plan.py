"""QGroundControl's `.plan`."""

import math
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from riskterrain.errors import RiskTerrainError
from riskterrain.files.output import write_json
from riskterrain.files.text import read_json
from riskterrain.flight.mission import Mission
from riskterrain.flight.route import Route
from riskterrain.formats.facts import Facts
from riskterrain.formats.missions.mavlink import Item, fly_items, route_items
from riskterrain.sources.vector_files import lower_keys

_FIXED_WING, _QUADROTOR = 1, 2
_BROKEN = (LookupError, TypeError, ValueError, OverflowError)


def plan_of(items: Sequence[Item], home: Sequence[float], speed: float) -> dict[str, Any]:
    listed = [
        {"type": "SimpleItem", "autoContinue": True, "doJumpId": item.number}
        | {"command": item.command, "frame": item.frame, "params": item.params}
        for item in items
    ]
    vehicle = {"firmwareType": 0, "vehicleType": _QUADROTOR, "cruiseSpeed": speed, "hoverSpeed": speed}
    return {
        "fileType": "Plan",
        "version": 1,
        "groundStation": "riskterrain",
        "mission": {"version": 2, **vehicle, "plannedHomePosition": home, "items": listed},
        "geoFence": {"version": 2, "polygons": [], "circles": []},
        "rallyPoints": {"version": 2, "points": []},
    }


def write_route(route: Route, path: Path, facts: Facts) -> None:
    write_json(path, plan_of(route_items(route), (route.lat[0], route.lon[0], route.ground[0]), route.speed))


def _simple(item: dict[str, Any], label: str) -> Item:
    params = [math.nan if value is None else float(value) for value in [*item["params"], *item.get("coordinate", ())]]
    if len(params) != 7 or any(map(math.isinf, params)):
        raise ValueError
    return Item(
        label, int(item["dojumpid"]) if "dojumpid" in item else None, int(item["command"]), int(item["frame"]), params
    )


def _items(listed: list[Any], mission: Mission) -> Iterator[Item]:
    for number, item in enumerate(map(lower_keys, listed), 1):
        try:
            if str(item["type"]).lower() == "simpleitem":
                yield _simple(item, f"item {number}")
            elif flown := lower_keys(item.get("transectstylecomplexitem")).get("items"):
                yield from (_simple(lower_keys(part), f"item {number}.{at}") for at, part in enumerate(flown, 1))
            else:
                kind = str(item.get("complexitemtype"))[:40]
                mission.unchecked.append(
                    f"item {number}: a {kind} stores no path. Save it as waypoints in the planner."
                )
        except _BROKEN:
            raise RiskTerrainError(
                f"{mission.name}, item {number}, needs a type, a command, a frame and 7 params."
            ) from None


def read_mission(path: Path, return_height: float | None = None) -> Mission:
    content = lower_keys(lower_keys(read_json(path)).get("mission"))
    try:
        listed, (lat, lon, *_) = list(content["items"]), map(float, content["plannedhomeposition"])
        fixed_wing = content.get("vehicletype") == _FIXED_WING
        speed = float(content.get("cruisespeed" if fixed_wing else "hoverspeed") or 0)
    except _BROKEN:
        raise RiskTerrainError(
            f"{path} is not a QGroundControl plan: it needs a mission with items and a home."
        ) from None
    mission = Mission(path.name, home=(lat, lon) if lat or lon else None)
    return fly_items(list(_items(listed, mission)), mission, return_height, speed or None, fixed_wing)
