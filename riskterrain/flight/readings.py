"""From a file's mission to the ones that may be flown: its home, its datums, and each reading of its orders."""

from dataclasses import replace
from itertools import pairwise

from riskterrain.errors import RiskTerrainError
from riskterrain.flight.ground import Ground
from riskterrain.flight.mission import MAX_WAYPOINTS, Mission, offset
from riskterrain.flight.setup import Setup
from riskterrain.terrain.airspace import Airspace

_ELSEWHERE = 2.0  # m between two homes


def _with_datums(mission: Mission, heights: str | None) -> Mission:
    points = [replace(point, datum=point.datum or heights or mission.datum) for point in mission.waypoints]
    return replace(mission, waypoints=points, unchecked=list(mission.unchecked), warnings=list(mission.warnings))


def _home_height(ground: Ground, mission: Mission) -> float:
    """That of the roof under home. Where it is a guess, or home itself is one, the mission cannot be checked."""
    roof, points = ground.roof(ground.home), mission.waypoints
    if not roof.solids or not (mission.programme or any(point.datum == "home" for point in points)):
        return 0.0
    solids, remedy = ground.airspace.store.solids, "Pass --home-height with its m above the ground"
    name = solids.label(roof.solids[-1])
    if mission.home is None and not (points and points[0].datum == "home" and abs(points[0].height) <= 1):
        mission.unchecked.append(
            f"The first point is over {name}, and the file does not say whether it takes off from that roof. "
            "Pass --home LAT,LON."
        )
        return 0.0
    if solids.guessed[roof.solids[-1]]:
        mission.unchecked.append(f"Home is on the roof of {name}, from which heights count. {remedy}.")
    else:
        mission.warnings.append(
            f"Home is on the roof of {name}, so heights above home start {roof.height:.1f} m above the ground. "
            "--home-height gives another height."
        )
    return roof.height


def _grounded(airspace: Airspace, mission: Mission, setup: Setup) -> tuple[Mission, Ground]:
    if setup.home and not (mission.home and abs(offset(setup.home, mission.home)) <= _ELSEWHERE):
        airspace.locate(*setup.home)
        mission.warnings += ["--home replaces the home that the file has."] * bool(mission.home)
        mission = replace(mission, home=setup.home, home_height=None)
    first = mission.programme.first_place if mission.programme else mission.waypoints[0].place
    if not (place := mission.home or first):
        raise RiskTerrainError(f"{mission.name} needs its home position, and has none. Pass --home LAT,LON.")
    height = mission.home_height if setup.home_height is None else setup.home_height
    height = _home_height(Ground(airspace, place), mission) if height is None else height
    return_height = mission.return_height if setup.return_height is None else setup.return_height
    return replace(mission, home_height=height, return_height=return_height), Ground(airspace, place, height)


def _length(mission: Mission) -> float:
    return round(sum(abs(offset(one.place, other.place)) for one, other in pairwise(mission.waypoints)))


def as_flown(airspace: Airspace, mission: Mission, setup: Setup | None = None) -> Mission:
    """The longest reading of a mission, with the others in it."""
    setup = setup or Setup()
    if len(mission.waypoints) > MAX_WAYPOINTS:
        raise RiskTerrainError(f"{mission.name} has over {MAX_WAYPOINTS:,} points. Check it in parts.")
    readings = [_with_datums(mission, setup.heights)]
    if mission.programme or mission.waypoints:
        has_start = mission.home or setup.home or not mission.programme or mission.programme.first_place
        if has_start or not mission.unchecked:
            mission, ground = _grounded(airspace, readings[0], setup)
            readings = list(mission.programme.readings(mission, ground, setup)) if mission.programme else [mission]
            readings = [replace(each, home=ground.home) if each.reading else each for each in readings]
    for each in readings:
        each.unchecked, each.warnings = list(dict.fromkeys(each.unchecked)), list(dict.fromkeys(each.warnings))
        if each.endless:
            each.warnings.append(
                "The mission has no fixed end, so it is checked for all hours, and its harm for one round."
            )
    longest, *others = sorted(readings, key=_length, reverse=True)
    if len(longest.waypoints) < 2 and not longest.unchecked:
        raise RiskTerrainError(f"{mission.name} has no path: that takes two points or more.")
    return replace(longest, others=others)
