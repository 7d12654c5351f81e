"""ArduPilot's DataFlash files, through pymavlink.

pymavlink decodes the records, but they are found here: its own reader can hang on a broken file, or end the process.
"""

import io
import math
import struct
from collections.abc import Iterator
from contextlib import redirect_stdout
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np

from riskterrain.errors import RiskTerrainError
from riskterrain.flight.mission import Mission
from riskterrain.formats.missions.logs import flights
from riskterrain.formats.missions.logs.flights import ARMED, FUSED, HOME, NOWHERE, RAW, UNIX, Log, Row

Fields = dict[str, float]
_MARK = b"\xa3\x95"
_FORMAT_ID, _FORMAT = 0x80, struct.Struct("<BB4s16s64s")
_NAMES = ("POS", "GPS", "ORGN", "ARM", "EV")
_ARMING_EVENTS = {10.0: 1, 11.0: 0}
_ORIGIN_HOME = 1
_GPS_EPOCH = datetime(1980, 1, 6, tzinfo=UTC).timestamp()
_LEAPS = [datetime(year, month, 1, tzinfo=UTC).timestamp() for year, month in ((2012, 7), (2015, 7), (2017, 1))]


def _unix_time(week: float, milliseconds: float) -> float:
    """GPS time was 15 s ahead of UTC from 2009, and has gained a second at each leap since."""
    time = _GPS_EPOCH + 604_800 * week + milliseconds / 1e3 - 15
    for leap in _LEAPS:
        time -= time > leap
    return time


def _records(data: bytes, log: Log) -> Iterator[tuple[tuple[int, str, int, str, str], bytes]]:
    """The format and the body of each record that is needed. A record counts if another follows it, or nothing."""
    lengths, formats = {_FORMAT_ID: 3 + _FORMAT.size}, {}
    at = end = skipped = 0
    while 0 <= (at := data.find(_MARK, at)) < len(data) - 2:
        kind = data[at + 2]
        after = at + lengths.get(kind, 0)
        if not at + 3 <= after <= len(data) or not _MARK.startswith(data[after : after + 2]):
            at += 1
            continue
        if kind == _FORMAT_ID:
            number, length, *texts = _FORMAT.unpack_from(data, at + 3)
            name, types, columns = (text.partition(b"\0")[0].decode("latin-1") for text in texts)
            if number != _FORMAT_ID:
                lengths[number], formats[number] = length, (number, name, length, types, columns)
        elif formats[kind][1] in _NAMES:
            yield formats[kind], data[at + 3 : after]
        skipped += at - end
        at = end = after
    if skipped:
        log.unchecked.append(f"The log has {skipped:,} damaged bytes, so parts of the flight may be missing or wrong.")
    if end < len(data):
        log.warnings.append(f"The log is cut off or padded: its last {len(data) - end:,} bytes cannot be read.")


def _clock(name: str, fields: Fields, last: float) -> float:
    """The seconds since boot. Old logs count milliseconds, and give events no time."""
    if "TimeUS" in fields:
        return fields["TimeUS"] / 1e6
    return fields.get("T" if name == "GPS" else "TimeMS", last * 1e3) / 1e3


def _rows(name: str, fields: Fields, clock: float) -> Iterator[Row]:
    if name == "POS":  # the RelAlt of old logs is not above home, but above the estimator's origin
        yield FUSED, clock, fields["Lat"], fields["Lng"], fields["Alt"], fields.get("RelHomeAlt", math.nan)
    elif name == "ORGN" and fields["Type"] == _ORIGIN_HOME:
        yield HOME, clock, fields["Lat"], fields["Lng"], fields["Alt"], math.nan
    elif name == "ARM":
        yield ARMED, clock, *NOWHERE, bool(fields["ArmState"])
    elif name == "EV" and fields["Id"] in _ARMING_EVENTS:
        yield ARMED, clock, *NOWHERE, _ARMING_EVENTS[fields["Id"]]
    elif name == "GPS" and fields.get("U", not fields.get("I")):  # the receiver in use
        is_fixed = fields["Status"] >= 3
        yield RAW, clock, fields["Lat"] if is_fixed else math.nan, fields["Lng"], fields["Alt"], math.nan
        week, milliseconds = ("GWk", "GMS") if "GWk" in fields else ("Week", "TimeMS")
        if is_fixed and week in fields:
            yield UNIX, clock, *NOWHERE, _unix_time(fields[week], fields[milliseconds])


def read_mission(path: Path) -> Mission:
    """The positions of `POS`, or else those of `GPS`."""
    reader = flights.library("pymavlink.DFReader", path)
    data, log = flights.contents(path), Log(np.empty((0, 6)), only_changes=True)
    if _MARK + bytes([_FORMAT_ID]) not in data:
        raise RiskTerrainError(f"{path} is not a DataFlash log. Give the .bin file that ArduPilot wrote.")
    layouts: dict[object, Any] = {}
    rows: list[Row] = []
    clock, broken = 0.0, 0
    with redirect_stdout(io.StringIO()):
        for described, body in _records(data, log):
            try:
                layout = layouts[described] = layouts.get(described) or reader.DFFormat(*described)
                message = reader.DFMessage(layout, struct.unpack(layout.msg_struct, body), True, None)
                values = message.to_dict().items()
                fields = {name: float(value) for name, value in values if isinstance(value, int | float)}
                clock = _clock(layout.name, fields, clock)
                rows += _rows(layout.name, fields, clock)
            except Exception:  # pymavlink raises the bare class for a broken format
                broken += 1
    log.unchecked += [f"Records that cannot be decoded are left out: {broken:,}."] * bool(broken)
    log.rows = np.array(rows, float).reshape(-1, 6)
    return flights.as_mission(path, log)
