"""Writing a route, and saying what must be set on the aircraft for it to be flown as it was checked."""

import math
import re
from pathlib import Path
from typing import Any

from riskterrain.errors import RiskTerrainError
from riskterrain.files.output import require_ending, write_json
from riskterrain.files.ownership import companion, content, earlier_facts, side_file, unchanged
from riskterrain.flight.flown import fly
from riskterrain.flight.mission import DATUMS
from riskterrain.flight.planned import ACCEPTANCE, Route
from riskterrain.flight.readings import as_flown
from riskterrain.flight.verdict import verdict
from riskterrain.formats.facts import describe
from riskterrain.formats.missions.table import FOR_AUTOPILOTS, FOR_DJI, WRITERS, read_mission
from riskterrain.formats.missions.written import WriteOptions
from riskterrain.terrain.airspace import Airspace

_OPTIONS_OF = {"autopilot": (".plan", ".waypoints"), "dji_model": (".kmz",), "lost_link": (".kmz",)}
_LABEL = re.compile(r"back|option-\d(-back)?")
Link = dict[str, Any] | None


def require_options(path: Path, options: WriteOptions) -> str:
    """The file's ending, if it is one that takes these options."""
    ending = require_ending(path, WRITERS)
    for name, endings in _OPTIONS_OF.items():
        if getattr(options, name) is not None and ending not in endings:
            raise RiskTerrainError(f"--{name.replace('_', '-')} is for a {' or '.join(endings)} file. Leave it out.")
    return ending


def _lowest_return(link: Link) -> float:
    return math.inf if not link or link["lowest_return_height_m"] is None else float(link["lowest_return_height_m"])


def assumptions(route: Route, link: Link, ending: str | None = None, options: WriteOptions | None = None) -> list[str]:
    """What must be true of the aircraft for the route to hold, and for a file's format if `ending` names one."""
    level = f"{route.home_height:g} m above the ground" if route.home_height else "on the ground"
    found = [f"It takes off at {route.lat[0]},{route.lon[0]}, {level}. Heights above home count from there."]
    if route.turn_radius:
        found.append(f"The aircraft flies at {route.speed:g} m/s, and can turn within {route.turn_radius:.0f} m.")
    elif ending in (None, ".plan", ".waypoints"):
        found.append(f"ArduCopter's WPNAV_RADIUS is {ACCEPTANCE:g} m or less. PX4 takes the radius from the items.")
    if (back := _lowest_return(link)) == math.inf or route.turn_radius:
        found.append("A straight return home is not known to be clear. On a lost link, let the mission continue.")
    elif back and ending in FOR_DJI:
        found.append(f"On a lost link the mission continues, or it returns at {back:g} m above home.")
    elif back:
        found.append(
            f"On a lost link the mission continues, or it returns at {back:g} m above home with no cone "
            "(RTL_ALT and RTL_CONE_SLOPE 0; RTL_RETURN_ALT and RTL_CONE_ANG 0)."
        )
    else:
        found.append("On a lost link it may return home at the height that it has, so keep its return height low.")
    if ending in FOR_DJI:
        found += FOR_DJI[ending].assumptions(route, options or WriteOptions())
    return found


def _require_passing(airspace: Airspace, route: Route, path: Path) -> None:
    """An autopilot adds a take-off, and a wing a circle at the end, to a route whose ends are in the air."""
    result = verdict(
        fly(airspace, as_flown(airspace, read_mission(path), route.setup), brief=True),
        margins=route.margins,
        brief=True,
    )
    if not result["passes"]:
        first = result["violations"][0] if result["violations"] else None
        why = (
            f"It meets {first['name'] or first['cause']} on the way to {first['leg_to']}."
            if first
            else result["unchecked"][0]
        )
        raise RiskTerrainError(
            f"An autopilot must also get to the route's start and stay at its end, and that is not clear. {why} "
            "Choose ends on the ground, or write the path alone as .geojson, .kml or .gpx."
        )


def earlier_routes(path: Path) -> set[Path]:
    """The facts beside an earlier route, and the companions that those list, unless the user has changed them."""
    own = earlier_facts(path)
    listed = content(side_file(path)).get("companions") if own else None
    for label, written in listed.items() if isinstance(listed, dict) else ():
        if _LABEL.fullmatch(label):
            own |= unchanged(companion(path, label), written)
    return own


def write_route(
    airspace: Airspace,
    route: Route,
    path: Path,
    options: WriteOptions | None = None,
    link: Link = None,
    **more: Any,
) -> None:
    """The route, with its facts and any `more` beside it. `link` is what its check says of a lost link."""
    ending = require_options(path, options := options or WriteOptions())
    if options.lost_link == "return" and _lowest_return(link) == math.inf:
        raise RiskTerrainError("No return height is clear from the whole route. Choose another --lost-link.")
    datum = "home" if ending in FOR_AUTOPILOTS else "sea" if route.above_sea else "ground"
    home = {"lat": route.lat[0], "lon": route.lon[0], "height_m": route.home_height, "is_stated": route.is_home_stated}
    assumes, back = assumptions(route, link, ending, options), _lowest_return(link)
    facts = describe(airspace, DATUMS[datum], home=home, assumes=assumes, lowest_return_height_m=back)
    WRITERS[ending].write_route(route, path, facts, options)
    write_json(side_file(path), facts | more)
    if ending in FOR_AUTOPILOTS and not (route.takes_off and route.lands):
        _require_passing(airspace, route, path)
