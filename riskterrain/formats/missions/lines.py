"""A file that holds several lines. No leg is invented between them."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

from riskterrain.flight.mission import Mission, Waypoint, offset
from riskterrain.formats.missions.times import with_stamps

Line = tuple[list[Waypoint], Sequence[str | None]]
_JOINED = 1.0  # m between the end of a line and the start of one that goes on from it
_PAUSE, _MOVED, _LOW = 600.0, 5.0, 3.0  # s, m and m: a shorter pause, in which it moved and was higher, was in flight


def _goes_on(last: Waypoint, first: Waypoint) -> bool:
    is_later = (last.time is None) == (first.time is None) and 0 <= (first.time or 0) - (last.time or 0) <= _PAUSE
    is_level = last.datum == first.datum and not abs(last.height - first.height) > _JOINED
    return is_later and is_level and abs(offset(last.place, first.place)) <= _JOINED


def _flew_unseen(last: Waypoint, first: Waypoint) -> bool:
    if last.time is None or first.time is None or not 0 < first.time - last.time <= _PAUSE:
        return False
    is_landed = all(point.datum in ("ground", "home") and point.height <= _LOW for point in (last, first))
    return not is_landed and abs(offset(last.place, first.place)) > _MOVED


def with_lines(mission: Mission, lines: Sequence[Line], loose: int = 0) -> Mission:
    """Each line is points with an ISO time for each, or with none. Those with times come first, in their order.

    `loose` counts the points that the file has beside its lines.
    """
    mission.warnings += [f"The file's points beside its lines ({loose}) are taken as marks, and are not checked."] * (
        loose > 0
    )
    timed = [
        with_stamps(replace(mission, waypoints=points, warnings=[]), list(stamps)) for points, stamps in lines if points
    ]
    if not timed:
        return mission
    timed.sort(key=lambda line: (line.waypoints[0].time is None, line.waypoints[0].time or 0))
    mission = replace(mission, waypoints=list(timed[0].waypoints), departure=timed[0].departure, date=timed[0].date)
    mission.warnings += timed[0].warnings
    for (*_, last), (first, *rest) in pairwise(line.waypoints for line in timed):
        mission.waypoints += [replace(first, detached=not _goes_on(last, first)), *rest]
        if _flew_unseen(last, first):
            mission.unchecked.append(
                f"From {last.label} to {first.label}: the track has a gap, in which the aircraft flew on, so it is not "
                "known what was flown."
            )
    if count := sum(point.detached for point in mission.waypoints):
        mission.warnings.append(
            f"The file holds several lines ({count + 1}). Each is checked on its own, and they are not joined."
        )
    mission.unchecked += [
        f"{line.waypoints[0].label}: it is alone in its line, so it is not known how it is flown."
        for line in timed
        if len(line.waypoints) == 1 < len(timed)
    ]
    return mission
