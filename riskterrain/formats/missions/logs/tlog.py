"""The telemetry that a ground station records from ArduPilot or PX4, through pymavlink.

pymavlink gets only the bytes of each packet, because its connections take some file names for sockets or programs.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from riskterrain.errors import RiskTerrainError
from riskterrain.flight.mission import Mission
from riskterrain.formats.missions.logs import flights
from riskterrain.formats.missions.logs.flights import ARMED, CLOCK, FUSED, HOME, KIND, NOWHERE, RAW, UNIX, Log, Row
from riskterrain.grid import Array

_STAMP = 8  # bytes before each packet: the ground station's microseconds since 1970
_VERSION_1, _VERSION_2 = 0xFE, 0xFD
_HEARTBEAT, _SYSTEM_TIME, _GPS_RAW_INT, _GLOBAL_POSITION_INT, _HOME_POSITION = _NEEDED = (0, 2, 24, 33, 242)
_NO_AUTOPILOT, _ARMED_FLAG = 8, 128
_ON_THE_GROUND = (5, 6)  # an antenna tracker and a ground station


@dataclass
class _Sender:
    """One component of one system. Rows from messages with no time since boot have NaN for it."""

    rows: list[Row] = field(default_factory=list)
    stamps: list[float] = field(default_factory=list)
    is_autopilot: bool | None = None
    was_armed: bool = False
    positions: int = 0


def _packet_at(data: bytes, at: int) -> tuple[int, int] | None:
    """The id of the message that starts here, and where it ends."""
    head = data[at : at + 10]
    if len(head) >= 6 and head[0] == _VERSION_1:
        return head[5], at + 8 + head[1]
    if len(head) == 10 and head[0] == _VERSION_2:
        return int.from_bytes(head[7:], "little"), at + 12 + head[1] + 13 * (head[2] & 1)
    return None


def _messages(data: bytes, dialect: Any, warnings: list[str]) -> Iterator[tuple[float, Any]]:
    """The needed messages whose checksums hold, each with its stamp."""
    decoder, at, read = dialect.MAVLink(None), _STAMP, 0
    while at < len(data):
        number, end = _packet_at(data, at) or (None, len(data) + 1)
        is_sound = end <= len(data)
        if is_sound and number in _NEEDED:
            try:
                yield int.from_bytes(data[at - _STAMP : at]) / 1e6, decoder.decode(bytearray(data[at:end]))
            except dialect.MAVError:
                is_sound = False
        elif is_sound:
            is_sound = end + _STAMP >= len(data) or data[end + _STAMP] in (_VERSION_1, _VERSION_2)
        read += (end - at + _STAMP) * is_sound
        at = end + _STAMP if is_sound else at + 1
    if read < len(data):
        warnings.append(f"The log is damaged or cut off: {len(data) - read:,} bytes cannot be read.")


def _rows(message: Any) -> Iterator[Row]:
    number = message.get_msgId()
    if number == _GLOBAL_POSITION_INT:
        place = message.lat / 1e7, message.lon / 1e7, message.alt / 1e3
        yield FUSED, message.time_boot_ms / 1e3, *place, message.relative_alt / 1e3
    elif number == _GPS_RAW_INT:
        lat = message.lat / 1e7 if message.fix_type >= 3 else math.nan
        yield RAW, math.nan, lat, message.lon / 1e7, message.alt / 1e3, math.nan
        if flights.YEARS[0] < message.time_usec / 1e6 < flights.YEARS[1]:
            yield UNIX, math.nan, *NOWHERE, message.time_usec / 1e6
    elif number == _HOME_POSITION:
        yield HOME, math.nan, message.latitude / 1e7, message.longitude / 1e7, message.altitude / 1e3, math.nan
    elif number == _SYSTEM_TIME:
        yield UNIX, message.time_boot_ms / 1e3, *NOWHERE, message.time_unix_usec / 1e6
    else:
        yield ARMED, math.nan, *NOWHERE, bool(message.base_mode & _ARMED_FLAG)


def _aircraft(senders: dict[tuple[int, int], _Sender], path: Path, log: Log) -> _Sender:
    """The autopilot that was armed and sent the most positions. Any other is named."""
    found = {key: one for key, one in senders.items() if one.is_autopilot}
    if not found:
        silent = {system for system, _ in senders} - {
            key[0] for key, one in senders.items() if one.is_autopilot is False
        }
        found = {key: one for key, one in senders.items() if key[0] in silent and one.positions}
    if not found:
        raise RiskTerrainError(f"{path} has no telemetry from an aircraft. Give the .tlog file of a flight.")
    chosen = max(found, key=lambda key: (found[key].was_armed, found[key].positions))
    for key, other in senders.items():
        if key[0] != chosen[0] and (key in found or (other.is_autopilot is None and other.positions)):
            notes = log.unchecked if other.was_armed else log.warnings
            notes.append(f"The log also has system {key[0]}, which is left out. Only system {chosen[0]} is checked.")
    return found[chosen]


def _clock(known: Array, stamps: Array) -> Array:
    """The seconds since boot. The stamps, which jitter with the radio link, only fill in where those are not known."""
    timed = np.flatnonzero(~np.isnan(known))
    if not len(timed):
        return stamps
    place = np.searchsorted(timed, np.arange(len(known)), "right")
    before, after = timed[np.maximum(place - 1, 0)], timed[np.minimum(place, len(timed) - 1)]
    lowest = np.where(place > 0, known[before], 0)
    highest = np.where((place < len(timed)) & (known[after] >= known[before] - flights.GAP), known[after], np.inf)
    return np.asarray(np.clip(known[before] + stamps - stamps[before], lowest, np.maximum(lowest, highest)))


def read_mission(path: Path) -> Mission:
    """The aircraft's positions in `GLOBAL_POSITION_INT`, or else those in `GPS_RAW_INT`."""
    dialect = flights.library("pymavlink.dialects.v20.common", path)
    log = Log(np.empty((0, 6)))
    senders: dict[tuple[int, int], _Sender] = defaultdict(_Sender)
    for stamp, message in _messages(flights.contents(path), dialect, log.warnings):
        sender, number = senders[message.get_srcSystem(), message.get_srcComponent()], message.get_msgId()
        if number == _HEARTBEAT:
            sender.is_autopilot = message.autopilot != _NO_AUTOPILOT and message.type not in _ON_THE_GROUND
            sender.was_armed |= bool(message.base_mode & _ARMED_FLAG)
        sender.positions += number in (_GLOBAL_POSITION_INT, _GPS_RAW_INT)
        for row in _rows(message):
            sender.rows.append(row)
            sender.stamps.append(stamp)
    aircraft = _aircraft(senders, path, log)
    rows, stamps = np.array(aircraft.rows, float), np.array(aircraft.stamps)
    rows[:, CLOCK] = _clock(rows[:, CLOCK], stamps)
    has_utc = ((rows[:, KIND] == UNIX) & (rows[:, flights.VALUE] > flights.YEARS[0])).any()
    if not has_utc and np.median(stamps) > flights.YEARS[0]:
        log.warnings.append("The aircraft sent no UTC time, so the clock of the ground station is used.")
        times = np.column_stack(np.broadcast_arrays(UNIX, rows[:, CLOCK], *NOWHERE, stamps))
        rows = np.stack([rows, times], axis=1).reshape(-1, 6)
    log.rows = rows
    return flights.as_mission(path, log)
