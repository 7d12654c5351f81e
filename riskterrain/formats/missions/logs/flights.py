"""The rows of a flight log, and the mission that they make: the armed stretches, thinned, above the first home."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import UTC, datetime
from importlib import import_module
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from riskterrain.errors import RiskTerrainError
from riskterrain.files.text import require_file
from riskterrain.flight.mission import Mission, Waypoint
from riskterrain.formats.missions.times import with_stamps
from riskterrain.grid import Array

FUSED, RAW, HOME, ARMED, UNIX = range(5)  # the kinds of row
KIND, CLOCK, LAT, LON, ALT, VALUE = range(6)  # the columns
NOWHERE = (math.nan,) * 3
YEARS = (1e9, 4e9)  # s since 1970; a time outside 2001 to 2096 comes from a clock that was never set

GAP = 5.0  # s without a position, beyond which the path is not known
STILL = 3.0  # m within which an aircraft has not moved, or is on the ground
TOLERANCE = 0.2  # m between a logged position and the thinned path at the same time
MAX_BYTES = 1 << 32
_LONG_GAP = 15.0  # s with no position, in which it may have flown off and come back
_FASTEST = 200.0  # m/s; a faster move is a jump of the estimate
_ELSEWHERE = 30.0  # m from the place of arming, beyond which a home was set by hand
_DAY = 86_400.0
_METRES_PER_DEGREE = 111_700.0  # the most anywhere on the globe
_MAX_LISTED = 20

Row = tuple[float, float, float, float, float, float]


@dataclass
class Log:
    """`rows` are in the order of the file, each with its kind, the seconds since boot, a place and a value.

    A place is in degrees and in metres above sea level. The value of a position is its height above home, if it is
    logged; that of `ARMED` is 1 or 0; that of `UNIX` is the seconds since 1970. With `only_changes`, the log
    records each arming and disarming, instead of repeating the state.
    """

    rows: Array
    only_changes: bool = False
    unchecked: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


class _Flight(NamedTuple):
    """`start` and `end` bound the time armed. `home` is a row. The flags say whether the log shows either end."""

    start: float
    end: float
    fixes: Array
    home: Array | None
    shows_arming: bool
    shows_disarming: bool


def library(name: str, path: Path) -> Any:
    """The module that decodes `path`, which has to be a file."""
    require_file(path, MAX_BYTES)
    try:
        return import_module(name)
    except ImportError:
        raise RiskTerrainError(
            f'{path.name} is a flight log, which needs {name.partition(".")[0]}. Install the extra "logs": '
            'pip install ".[logs]" in a clone of riskterrain.'
        ) from None


def contents(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise RiskTerrainError(f"{path} cannot be read: {error.strerror}.") from None


def in_order(rows: Array, unchecked: list[str]) -> Array:
    """The rows without those whose time alone is out of line, which would pass for a reboot."""
    before, own, after = rows[:-2, CLOCK], rows[1:-1, CLOCK], rows[2:, CLOCK]
    broken = ~np.isfinite(rows[:, CLOCK])
    broken[1:-1] |= (after >= before - GAP) & ((own > after + GAP) | (own < before - GAP))
    if broken.any():
        unchecked.append(f"Records with a broken time are left out: {broken.sum():,}.")
    return np.asarray(rows[~broken])


def _boot_numbers(rows: Array) -> Array:
    """For each row, how often the clock has been reset before it."""
    steps = np.diff(rows[:, CLOCK], prepend=rows[:1, CLOCK])
    return np.cumsum((steps < -GAP) | (steps > _DAY))


def _of_kind(rows: Array, *kinds: int) -> Array:
    return np.asarray(rows[np.isin(rows[:, KIND], kinds)])


def _metres(rows: Array, origins: Array) -> Array:
    """East, north and up from one row, or from as many as there are `rows`."""
    step = rows[..., LAT:VALUE] - origins[..., LAT:VALUE]
    east = ((step[..., 1] + 180) % 360 - 180) * np.cos(np.radians(origins[..., LAT]))
    return np.stack([east * _METRES_PER_DEGREE, step[..., 0] * _METRES_PER_DEGREE, step[..., 2]], axis=-1)


def _apart(one: Array, other: Array) -> float:
    return float(np.linalg.norm(_metres(one, other)))


def _with_places(rows: Array, warnings: list[str]) -> Array:
    """The rows without the positions and homes that are nowhere."""
    lat, lon, alt = rows[:, LAT:VALUE].T
    placed = (abs(lat) <= 90) & (abs(lon) <= 180) & (abs(lat) + abs(lon) > 1e-3) & (alt > -2000) & (alt < 15_000)
    used = FUSED if (placed & (rows[:, KIND] == FUSED)).any() else RAW
    if count := (~placed & (rows[:, KIND] == used)).sum():
        warnings.append(f"Fixes with no position are left out: {count:,}.")
    return np.asarray(rows[placed | np.isin(rows[:, KIND], (ARMED, UNIX))])


def _boots(rows: Array, warnings: list[str]) -> tuple[list[Array], float | None]:
    """The rows of each boot on one clock, and the seconds since 1970 at which that clock reads 0."""
    boots: list[Array] = []
    epoch, end = None, 0.0
    for part in np.split(rows, np.flatnonzero(np.diff(_boot_numbers(rows))) + 1):
        boot = part[np.argsort(part[:, CLOCK], kind="stable")]
        boot[:, CLOCK] -= boot[0, CLOCK]
        times = _of_kind(boot, UNIX)
        times = times[(times[:, VALUE] > YEARS[0]) & (times[:, VALUE] < YEARS[1])]
        began = float(np.median(times[:, VALUE] - times[:, CLOCK])) if len(times) else None
        shift = end
        if began is not None and epoch is None:
            epoch = began - end
        elif began is not None and epoch is not None and end <= began - epoch <= end + 7 * _DAY:
            shift = began - epoch
        elif boots:
            warnings.append("The log's clock starts again after an unknown pause, so later times may be too early.")
        boot[:, CLOCK] += shift
        boots.append(boot)
        end = boot[-1, CLOCK]
    return boots, epoch


def _armed_spans(boot: Array, only_changes: bool, warnings: list[str]) -> Iterator[tuple[float, float, bool]]:
    """The start and the end of each time armed, and whether a disarming ends it."""
    if not len(clock := _of_kind(boot, FUSED, RAW, ARMED)[:, CLOCK]):
        return
    if not len(states := _of_kind(boot, ARMED)):
        warnings.append("The log does not say when the aircraft was armed, so all its positions are taken as flown.")
    start = clock[0] if not len(states) or bool(states[0, VALUE]) != only_changes else None
    last = clock[0]
    for time, armed in states[:, [CLOCK, VALUE]]:
        if start is None and armed:
            start = time
        elif start is not None and not armed:
            yield start, time, True
            start = None
        elif start is None and only_changes and time > last + GAP:  # the record of the arming was lost
            yield last, time, True
        last = time
    if start is not None:
        yield start, clock[-1], False


def _rising(fixes: Array) -> Array:
    """One fix for each time. A log of two radio links has most of them twice."""
    return np.asarray(fixes[np.diff(fixes[:, CLOCK], prepend=-np.inf) > 0])


def _end_of_fall(fixes: Array, end: float) -> float:
    """An aircraft that is disarmed in the air is not on the ground until it has stopped falling."""
    while True:
        now, later = np.searchsorted(fixes[:, CLOCK], (end, end + 2), "right") - 1
        if now < 0 or fixes[now, ALT] - fixes[later, ALT] <= STILL:
            return end
        end = fixes[later, CLOCK]


def _home(fixes: Array, homes: Array, shows_arming: bool, is_raw: bool) -> Array | None:
    """The ground that a flight starts from. An autopilot sets its home within a moment of arming."""
    first, settled = fixes[0], fixes[fixes[:, CLOCK] <= fixes[0, CLOCK] + 1][-1]
    known = homes[homes[:, CLOCK] <= first[CLOCK] + 1]
    home: Array = (known[-1] if len(known) else first).copy()
    if shows_arming and (is_raw or math.hypot(*_metres(home, first)[:2]) > _ELSEWHERE):
        return np.asarray(first)
    if abs(settled[VALUE]) < 4000:
        home[ALT] = settled[ALT] - settled[VALUE]
        return home
    return home if len(known) or shows_arming else None


def _flights(boot: Array, log: Log) -> Iterator[_Flight]:
    fused, raw, homes = _rising(_of_kind(boot, FUSED)), _rising(_of_kind(boot, RAW)), _of_kind(boot, HOME)
    end = -math.inf
    for armed, disarmed, shows_disarming in _armed_spans(boot, log.only_changes, log.warnings):
        start = max(armed, end)
        counts = [((rows[:, CLOCK] >= start) & (rows[:, CLOCK] <= disarmed)).sum() for rows in (fused, raw)]
        if is_raw := counts[0] < 2 <= counts[1]:
            log.warnings.append("The log lacks the estimator's position, so raw GPS is used. Its heights are rough.")
        source = raw if is_raw else fused
        if (end := _end_of_fall(source, max(start, disarmed))) > disarmed:
            log.warnings.append("The aircraft was disarmed in the air. Its fall is taken as part of the flight.")
        first, last = np.searchsorted(source[:, CLOCK], start), np.searchsorted(source[:, CLOCK], end, "right")
        if last - first < 2:
            yield _Flight(start, end, source[:0], None, False, shows_disarming)
            continue
        before, fixes = source[max(int(first) - 1, 0)], source[first:last]
        shows_arming = bool(0 < fixes[0, CLOCK] - before[CLOCK] <= GAP and _apart(fixes[0], before) < STILL)
        yield _Flight(start, end, fixes, _home(fixes, homes, shows_arming, is_raw), shows_arming, shows_disarming)


def _thinned(fixes: Array) -> Array:
    """Douglas and Peucker's simplification, by the distance at equal times. It keeps the extremes on each axis."""
    time, places = fixes[:, CLOCK], _metres(fixes, fixes[0])
    keep = np.diff((time - time[0]) // (GAP - 1), prepend=-1) > 0
    keep[[-1, *places.argmin(axis=0), *places.argmax(axis=0)]] = True
    pending = list(pairwise(np.flatnonzero(keep)))
    while pending:
        first, last = pending.pop()
        shares = (time[first:last, None] - time[first]) / (time[last] - time[first])
        errors = np.linalg.norm(places[first:last] - places[first] - shares * (places[last] - places[first]), axis=1)
        if errors.max() > TOLERANCE:
            keep[worst := first + errors.argmax()] = True
            pending += [(first, worst), (worst, last)]
    return np.asarray(fixes[keep])


def _unknown(start: float, end: float) -> str:
    return f"From {start:.1f} s to {end:.1f} s: the log has no position, so it is not known what was flown."


def _lines(fixes: Array, zero: float, log: Log) -> list[Array]:
    """The fixes, cut wherever the path between two of them is not known."""
    time = fixes[:, CLOCK] - zero
    steps, moves = np.diff(time), np.linalg.norm(_metres(fixes[1:], fixes[:-1]), axis=1)
    cuts = np.flatnonzero(((steps > GAP) & (moves >= STILL)) | (steps > _LONG_GAP) | (moves > 20 + _FASTEST * steps))
    for at in cuts:
        jump = f"At {time[at]:.1f} s the position jumps by {moves[at]:,.0f} m, so it is not known what was flown."
        log.unchecked.append(_unknown(time[at], time[at + 1]) if steps[at] > GAP else jump)
    for at in np.flatnonzero((steps > GAP) & (steps <= _LONG_GAP) & (moves < STILL)):
        log.warnings.append(
            f"From {time[at]:.1f} s to {time[at + 1]:.1f} s the log has no position. "
            "The aircraft is in the same place afterwards, and is taken to have stayed there."
        )
    return [line for line in np.split(fixes, cuts + 1) if len(line) > 1]


def _note_ends(flight: _Flight, zero: float, log: Log) -> None:
    """Name what was flown before the first fix of a flight, or after its last."""
    start, end, fixes = flight.start - zero, flight.end - zero, flight.fixes
    if not len(fixes):
        log.unchecked += [_unknown(start, end)] * bool(end - start > GAP)
        return
    first, last = fixes[[0, -1], CLOCK] - zero
    ground = (fixes[0] if flight.home is None else flight.home)[ALT]

    def is_aloft(at: Array) -> bool:
        near = fixes[abs(fixes[:, CLOCK] - at[CLOCK]) <= 1]
        return bool(abs(at[ALT] - ground) > STILL or _apart(near[0], near[-1]) > STILL)

    if first - start > GAP:
        log.unchecked.append(_unknown(start, first))
    elif not flight.shows_arming and is_aloft(fixes[0]):
        log.unchecked.append(f"At {first:.1f} s the log begins in flight, so it is not known what was flown before.")
    if end - last > GAP:
        log.unchecked.append(_unknown(last, end))
    elif not flight.shows_disarming and is_aloft(fixes[-1]):
        log.unchecked.append(f"At {last:.1f} s the log ends in flight, so it is not known what was flown after.")
    elif not flight.shows_disarming:
        log.warnings.append(f"At {last:.1f} s the log ends near the height of home, and shows no disarming.")


def _first_home(flown: list[_Flight], rows: Array, log: Log) -> Array:
    """The row that all heights are above."""
    home, *later = (flight.fixes[0] if flight.home is None else flight.home for flight in flown)
    if flown[0].home is None:
        log.unchecked.append("The log has no home. Heights are above its first position, which may be in the air.")
    if later:
        log.warnings.append(f"The log has {len(flown)} flights. No leg joins one to the next.")
    homes = _of_kind(rows, HOME)
    moved = [
        row for flight in flown for row in homes[(homes[:, CLOCK] > flight.start) & (homes[:, CLOCK] < flight.end)]
    ]
    if others := [row for row in later + moved if _apart(row, home) > STILL or abs(row[ALT] - home[ALT]) > 0.5]:
        rise = max((row[ALT] - home[ALT] for row in others), key=abs)
        log.warnings.append(
            f"Home changes in the log, by up to {rise:+.1f} m in altitude. All heights are taken above the first "
            "home from the logged altitudes, so any drift of those is in the heights."
        )
    return home


def _note_disarmed(flights: list[_Flight], rows: Array, warnings: list[str]) -> None:
    fixes = _of_kind(rows, FUSED if (rows[:, KIND] == FUSED).any() else RAW)
    out = np.ones(len(fixes), bool)
    for flight in flights:
        out &= (fixes[:, CLOCK] < flight.start) | (fixes[:, CLOCK] > flight.end)
    if out.any():
        warnings.append(f"Fixes from the time disarmed are left out: {out.sum():,}.")


def _listed(notes: list[str]) -> list[str]:
    notes = list(dict.fromkeys(notes))
    more = len(notes) - _MAX_LISTED
    return [*notes[:_MAX_LISTED], f"The log has {more:,} more such faults."] if more > 0 else notes


def as_mission(path: Path, log: Log) -> Mission:
    """What was flown. Times and labels count from the first position while armed."""
    rows = _with_places(in_order(log.rows, log.unchecked), log.warnings)
    if not len(_of_kind(rows, FUSED, RAW)):
        faults = " ".join(log.unchecked[:1] or log.warnings[:1])
        raise RiskTerrainError(f"{path} has no position that can be read. Give the log of a flight with GPS. {faults}")
    boots, epoch = _boots(rows, log.warnings)
    flights, rows = [flight for boot in boots for flight in _flights(boot, log)], np.vstack(boots)
    if not (flown := [flight for flight in flights if len(flight.fixes)]):
        raise RiskTerrainError(f"{path} has no positions from a time when the aircraft was armed. Give another log.")
    _note_disarmed(flights, rows, log.warnings)
    home, zero = _first_home(flown, rows, log), flown[0].fixes[0, CLOCK]
    points: list[Waypoint] = []
    for flight in flights:
        _note_ends(flight, zero, log)
        for line in _lines(flight.fixes, zero, log):
            for number, (_, clock, lat, lon, alt, _) in enumerate(_thinned(line).tolist()):
                time, height, detached = float(clock - zero), float(alt - home[ALT]), bool(points) and not number
                points.append(Waypoint(lat, lon, height, "home", f"{time:.1f} s", time=time, detached=detached))
    if not points:
        raise RiskTerrainError(f"{path} has no two positions that can be joined. {log.unchecked[0]}")
    mission = Mission(path.name, points, (float(home[LAT]), float(home[LON])), is_record=True)
    mission.unchecked, mission.warnings = _listed(log.unchecked), _listed(log.warnings)
    if epoch is None:
        mission.warnings.append("The log has no UTC time, so it sets no departure. --hour sets one.")
    else:
        ends = [datetime.fromtimestamp(epoch + zero + (points[0].time or 0) + step, UTC) for step in (0, 1)]
        dated = with_stamps(Mission(path.name, points[:2]), [moment.isoformat() for moment in ends])
        mission.departure, mission.date = dated.departure, dated.date
        mission.warnings += dated.warnings
    return mission
