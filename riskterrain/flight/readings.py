"""From a file's mission to the ones that may be flown: its home, its datums, and each reading of its orders."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

from riskterrain.errors import RiskTerrainError
from riskterrain.flight.ground import Ground
from riskterrain.flight.mission import ELLIPSOID, MAX_WAYPOINTS, Mission, offset
from riskterrain.flight.setup import Setup
from riskterrain.sources.world import geoid_height
from riskterrain.terrain.airspace import Airspace

_ELSEWHERE = 2.0  # m between two homes, across or in height


def _require_path(mission: Mission) -> None:
    if len(mission.waypoints) < 2 and not mission.unchecked:
        raise RiskTerrainError(
            f"{mission.name} has no path, since it has fewer than two points. Give a mission with two or more."
        )


def with_datums(mission: Mission, heights: str | None) -> Mission:
    """The mission, if it has a path, with `heights` as the datum of the heights that name none."""
    if len(mission.waypoints) > MAX_WAYPOINTS:
        raise RiskTerrainError(f"{mission.name} has over {MAX_WAYPOINTS:,} points. Check it in parts.")
    if not mission.programme:
        _require_path(mission)
    points = [replace(point, datum=point.datum or heights or mission.datum) for point in mission.waypoints]
    if lifted := [index for index, point in enumerate(points) if point.datum == ELLIPSOID]:
        geoid = geoid_height(*zip(*(points[index].place for index in lifted), strict=True)).tolist()
        for index, sea in zip(lifted, geoid, strict=True):
            points[index] = replace(points[index], height=points[index].height - sea, datum="sea")
        mission.warnings.append(
            f"The heights are above the ellipsoid, and sea level is taken to lie {geoid[0]:.1f} m above that."
        )
    return replace(mission, waypoints=points)


def _home_height(ground: Ground, mission: Mission) -> float:
    """The height of the roof under home, or 0. If that or home itself is a guess, the mission cannot be checked."""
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


def _compare_with_map(ground: Ground, mission: Mission) -> None:
    roof, solids = ground.roof(ground.home), ground.airspace.store.solids
    is_guess = roof.solids and solids.guessed[roof.solids[-1]] and ground.home_height <= 2 * roof.height
    if abs(ground.home_height - roof.height) > _ELSEWHERE and not is_guess:
        mapped = f"a roof at {roof.height:.1f} m" if roof.solids else "no building"
        mission.warnings.append(
            f"Home is said to be {ground.home_height:g} m above the ground, where the map has {mapped}. "
            "Every height above home moves with that. "
            "Check that value, which --home-height sets: it is not the site's height above sea level."
        )


def _elsewhere(ground: Ground, mission: Mission) -> Iterator[str]:
    """A sentence for each line of a file that may take off from a home of its own, if no home is known."""
    for point in mission.waypoints if mission.home is None else ():
        if point.detached and point.datum == "home":
            level = ground.level(point.place) + ground.roof(point.place).height
            if abs(level - ground.home_level) > _ELSEWHERE:
                yield (
                    f"{point.label}: its line starts over higher or lower ground than the first line, and may take off "
                    "from there. Pass --home LAT,LON, or check each line in a file of its own."
                )


def _grounded(airspace: Airspace, mission: Mission, setup: Setup) -> tuple[Mission, Ground]:
    if setup.home and not (mission.home and abs(offset(setup.home, mission.home)) <= _ELSEWHERE):
        airspace.locate(*setup.home)
        mission.warnings += ["--home replaces the home that the file has."] * bool(mission.home)
        mission = replace(mission, home=setup.home, home_height=None)
    first = mission.first_place
    if not (place := mission.home or first):
        raise RiskTerrainError(f"{mission.name} needs its home position, and has none. Pass --home LAT,LON.")
    height = mission.home_height if setup.home_height is None else setup.home_height
    if height is None:
        height = _home_height(Ground(airspace, place), mission)
    else:
        _compare_with_map(Ground(airspace, place, height), mission)
    mission.unchecked += _elsewhere(ground := Ground(airspace, place, height), mission)
    return_height = mission.return_height if setup.return_height is None else setup.return_height
    return replace(mission, home_height=height, return_height=return_height), ground


def _length(mission: Mission) -> float:
    return round(sum(abs(offset(one.place, other.place)) for one, other in pairwise(mission.waypoints)))


def _readings(airspace: Airspace, mission: Mission, setup: Setup) -> list[Mission]:
    programme = mission.programme
    if mission.unchecked and not (mission.home or setup.home or mission.first_place):
        return [mission]
    mission, ground = _grounded(airspace, mission, setup)
    return (
        [replace(each, home=ground.home) for each in programme.readings(mission, ground, setup)]
        if programme
        else [mission]
    )


def as_flown(airspace: Airspace, mission: Mission, setup: Setup | None = None) -> Mission:
    """The longest reading of a mission, with the others in it."""
    mission = replace(mission, unchecked=list(mission.unchecked), warnings=list(mission.warnings))
    longest, *others = readings = sorted(_readings(airspace, mission, setup or Setup()), key=_length, reverse=True)
    for each in readings:
        each.unchecked, each.warnings = list(dict.fromkeys(each.unchecked)), list(dict.fromkeys(each.warnings))
        if each.endless:
            each.warnings.append(
                "The mission has no fixed end, so it is checked for all hours of the day. "
                "Its expected harm is that of one round."
            )
    _require_path(longest)
    return replace(longest, others=others)
