"""The `.waypoints` text of Mission Planner and MAVLink."""

import math
import re
from pathlib import Path

import numpy as np

from riskterrain.errors import RiskTerrainError
from riskterrain.files.text import read_text
from riskterrain.flight.mission import Mission
from riskterrain.flight.route import Route
from riskterrain.formats.facts import Facts
from riskterrain.formats.missions.mavlink import WAYPOINT, Item, fly_items, route_items


def write_route(route: Route, path: Path, facts: Facts) -> None:
    home = Item("", 0, WAYPOINT, 0, (0, 0, 0, 0, route.lat[0], route.lon[0], route.ground[0]))
    lines = ["QGC WPL 110"]
    for item in (home, *route_items(route)):
        params = (f"{value:.7f}" for value in np.nan_to_num(item.params))
        lines.append("\t".join(map(str, (item.number, int(item is home), item.frame, item.command, *params, 1))))
    path.write_text("\n".join(lines) + "\n", encoding="ascii", newline="\n")


def _item(line: str, number: int, path: Path) -> Item:
    cells = (
        re.split(r"[\s;]+", line.strip("; \t"))
        if re.search(r"[\s;]\S+[\s;]", line) and ", " not in line
        else line.split(",")
    )
    try:
        index, _, frame, command, *params, _ = (float(cell.replace(",", ".")) for cell in cells)
        if len(params) == 7 and not any(map(math.isinf, params)):
            return Item(f"line {number}", int(index), int(command), int(frame), params)
    except (ValueError, OverflowError):
        pass
    raise RiskTerrainError(
        f"{path}, line {number}, is not the 12 numbers of an item: index, current, frame, command, four "
        "parameters, latitude, longitude, height and autocontinue."
    )


def read_mission(path: Path, return_height: float | None = None) -> Mission:
    lines = [(number, line.partition("#")[0].strip()) for number, line in enumerate(read_text(path).split("\n"), 1)]
    lines = [(number, line) for number, line in lines if line.strip(",; \t")]
    header = re.fullmatch(r"qgc\s+wpl\s+(110|120)[\s,;]*", lines[0][1].lower()) if lines else None
    if not header:
        raise RiskTerrainError(f"{path}, line 1, is not 'QGC WPL 110'. Save the mission again from the planner.")
    items, mission = [_item(line, number, path) for number, line in lines[1:]], Mission(path.name)
    if header[1] == "110" and items and (items[0].number, items[0].command) == (0, WAYPOINT):
        lat, lon = np.nan_to_num(items.pop(0).params[4:6]).tolist()
        mission.home = (lat, lon) if lat or lon else None
    return fly_items(items, mission, return_height)
