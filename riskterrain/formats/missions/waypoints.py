"""The `.waypoints` text of Mission Planner and MAVLink."""

import math
import re
from pathlib import Path

from riskterrain.errors import RiskTerrainError
from riskterrain.files.text import read_text
from riskterrain.flight.autopilots.items import FRAMES, WAYPOINT, Item
from riskterrain.flight.autopilots.programme import MavlinkProgramme
from riskterrain.flight.mission import FenceArea, Mission, Waypoint, require_on_globe
from riskterrain.flight.planned import Route
from riskterrain.formats.facts import Facts
from riskterrain.formats.missions.written import WriteOptions

_BREACH_RETURN, _POLYGONS, _CIRCLES, _RALLY = 5000, (5001, 5002), (5003, 5004), 5100  # an inclusion comes first


def write_route(route: Route, path: Path, facts: Facts, options: WriteOptions) -> None:
    home = Item("", 0, WAYPOINT, 0, (0, 0, 0, 0, route.lat[0], route.lon[0], route.home_level))
    lines = ["QGC WPL 110"]
    for item in (home, *route.items()):
        params = ("NaN" if math.isnan(value) else f"{value:.7f}" for value in item.params)
        lines.append("\t".join(map(str, (item.number, int(item is home), item.frame, item.command, *params, 1))))
    path.write_text("\n".join(lines) + "\n", encoding="ascii", newline="\n")


def _item(line: str, number: int, path: Path) -> Item:
    cells = (
        re.split(r"[\s;]+", line.strip("; \t"))
        if re.search(r"[\s;]\S+[\s;]", line) and ", " not in line
        else line.split(",")
    )
    try:
        index, _, frame, command, *params, goes_on = (float(cell.replace(",", ".")) for cell in cells)
        if len(params) == 7 and not any(map(math.isinf, params)):
            return Item(f"line {number}", int(index), int(command), int(frame), params, not goes_on)
    except (ValueError, OverflowError):
        pass
    raise RiskTerrainError(
        f"{path}, line {number}, is not the 12 numbers of an item: index, current, frame, command, four "
        "parameters, latitude, longitude, height and autocontinue."
    )


def _without_fence(items: list[Item], mission: Mission) -> list[Item]:
    """The rows of a fence and of rally points go to the mission, and the rest are left."""
    corners: list[tuple[float, float]] = []
    for item in (item for item in items if item.command in (*_POLYGONS, *_CIRCLES, _RALLY)):
        place, label = (item.params[4], item.params[5]), f"{mission.name}, {item.label}"
        require_on_globe(place, label)
        if item.command == _RALLY:
            mission.rally.append(Waypoint(*place, item.param(7), FRAMES.get(item.frame), label))
        elif not (0 < item.param(1) < 1e7 if item.command in _CIRCLES else item.param(1) >= 3):
            raise RiskTerrainError(f"{label}, needs the radius of its circle, or the count of its polygon's corners.")
        elif item.command in _CIRCLES:
            mission.fence.append(FenceArea((place,), item.param(1), item.command == _CIRCLES[0]))
        elif len(corners := [*corners, place]) >= item.param(1):
            mission.fence.append(FenceArea(tuple(corners), 0.0, item.command == _POLYGONS[0]))
            corners = []
    if corners:
        raise RiskTerrainError(f"{mission.name} has a fence whose last polygon lacks corners.")
    return [item for item in items if item.command not in (_BREACH_RETURN, *_POLYGONS, *_CIRCLES, _RALLY)]


def read_mission(path: Path) -> Mission:
    lines = [(number, line.partition("#")[0].strip()) for number, line in enumerate(read_text(path).split("\n"), 1)]
    lines = [(number, line) for number, line in lines if line.strip(",; \t")]
    header = re.fullmatch(r"qgc\s+wpl\s+(110|120)[\s,;]*", lines[0][1].lower()) if lines else None
    if not header:
        raise RiskTerrainError(f"{path}, line 1, is not 'QGC WPL 110'. Save the mission again from the planner.")
    items, mission = [_item(line, number, path) for number, line in lines[1:]], Mission(path.name)
    if header[1] == "110" and items and (items[0].number, items[0].command) == (0, WAYPOINT):
        mission.home = items.pop(0).place
        require_on_globe(mission.home or (0, 0), f"{path.name}, its home")
    mission.programme = MavlinkProgramme(_without_fence(items, mission))
    return mission
