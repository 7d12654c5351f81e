"""PX4's ULog files, through pyulog."""

import io
from contextlib import redirect_stdout
from pathlib import Path

import numpy as np

from riskterrain.errors import RiskTerrainError
from riskterrain.flight.mission import Mission
from riskterrain.formats.missions.logs import flights
from riskterrain.formats.missions.logs.flights import ARMED, CLOCK, FUSED, HOME, NOWHERE, RAW, UNIX, Log
from riskterrain.grid import Array

Topic = dict[str, Array]
_RECEIVERS = ("vehicle_gnss", "vehicle_gps_position", "sensor_gnss", "sensor_gps")
_ARMING = ("actuator_armed", "vehicle_status")
_TOPICS = ["vehicle_global_position", "home_position", *_ARMING, *_RECEIVERS]
_STATE_ARMED = 2
_HEADER_BYTES = 3


class _Watched(io.BytesIO):
    """pyulog stops at some faults without a word, and circles for ever at the end of some broken files."""

    is_whole = False
    is_at_end = False
    _ends = 0

    def read(self, size: int | None = -1) -> bytes:
        data = super().read(size)
        self.is_at_end = len(data) < (size or 0)
        self.is_whole = size == _HEADER_BYTES and not data
        self._ends += self.is_at_end
        if self._ends > 200:
            raise EOFError("it ends inside a broken record")
        return data


def _rows(kind: int, topic: Topic, *values: Array | float) -> Array:
    return np.column_stack(np.broadcast_arrays(kind, topic["timestamp"] / 1e6, *values))


def _valid(topic: Topic, *flags: str) -> Array:
    """1 where the flags are set, else NaN. Older versions of PX4 have no flags, and publish only what is valid."""
    return np.where(np.all([topic[flag] != 0 for flag in flags if flag in topic], axis=0), 1.0, np.nan)


def _of_receiver(topic: Topic) -> list[Array]:
    """PX4 has named the fields in three ways. The oldest are whole numbers, of 1e-7 degrees and of millimetres."""
    topic = {name.removeprefix("receiver."): values for name, values in topic.items()} | topic
    if "latitude" in topic:
        lat, lon, alt = topic["latitude"], topic["longitude"], topic["altitude_msl"]
    elif "latitude_deg" in topic:
        lat, lon, alt = topic["latitude_deg"], topic["longitude_deg"], topic["altitude_msl_m"]
    else:
        lat, lon, alt = topic["lat"] / 1e7, topic["lon"] / 1e7, topic["alt"] / 1e3
    fixed = np.where(topic["fix_type"] >= 3, 1.0, np.nan)
    return [
        _rows(RAW, topic, lat * fixed, lon, alt, np.nan),
        _rows(UNIX, topic, *NOWHERE, topic.get("time_utc_usec", 0) / 1e6 * fixed),
    ]


def _of_topic(name: str, topic: Topic) -> list[Array]:
    if name == "vehicle_global_position":
        lat = topic["lat"] * _valid(topic, "lat_lon_valid", "alt_valid")
        return [_rows(FUSED, topic, lat, topic["lon"], topic["alt"], np.nan)]
    if name == "home_position":  # one that was set by hand need not be on the ground
        lat = np.where(topic.get("manual_home", 0), np.nan, topic["lat"] * _valid(topic, "valid_hpos", "valid_alt"))
        return [_rows(HOME, topic, lat, topic["lon"], topic["alt"], np.nan)]
    if name in _RECEIVERS:
        return _of_receiver(topic)
    armed = topic["armed"] != 0 if name == "actuator_armed" else topic["arming_state"] == _STATE_ARMED
    return [_rows(ARMED, topic, *NOWHERE, armed)]


def _merged(topics: dict[str, Topic], log: Log) -> Array:
    """pyulog keeps each topic apart, so the order of the file is restored from the times."""
    for choices in (_RECEIVERS, _ARMING):
        for spare in [name for name in choices if name in topics][1:]:
            del topics[spare]
    parts = [np.empty((0, 6))]
    for name, topic in topics.items():
        try:
            parts += [flights.in_order(rows, log.unchecked) for rows in _of_topic(name, topic)]
        except KeyError as error:
            log.warnings.append(f"The topic {name} is left out, because it has no field {error}.")
    rows = np.vstack(parts)
    boots = np.concatenate([np.cumsum(np.diff(part[:, CLOCK], prepend=0) < -flights.GAP) for part in parts])
    return np.asarray(rows[np.lexsort((rows[:, CLOCK], boots))])


def read_mission(path: Path) -> Mission:
    """The positions of `vehicle_global_position`, or else those of the GPS receiver."""
    pyulog = flights.library("pyulog", path)
    source, log = _Watched(flights.contents(path)), Log(np.empty((0, 6)))
    try:
        with redirect_stdout(io.StringIO()):
            parsed = pyulog.ULog(source, _TOPICS)
    except Exception as error:  # a broken file can make pyulog raise nearly anything
        raise RiskTerrainError(f"{path} cannot be read as a ULog file ({error}). Download it again.") from None
    if parsed.file_corruption or not source.is_at_end:
        log.unchecked.append("The log is damaged, so parts of the flight may be missing or wrong.")
    elif not source.is_whole:
        log.warnings.append("The log is cut off in the middle of a record.")
    topics: dict[str, Topic] = {}
    with np.errstate(invalid="ignore", over="ignore"):
        for found in sorted(parsed.data_list, key=lambda found: found.multi_id):
            topics.setdefault(found.name, {name: values.astype(float) for name, values in found.data.items()})
        log.rows = _merged(topics, log)
        return flights.as_mission(path, log)
