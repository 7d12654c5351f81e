"""Small flight logs of a path in closed form, written as PX4, ArduPilot and a ground station write theirs."""

import math
import struct
from dataclasses import dataclass
from datetime import UTC, datetime

import numpy as np
from pyproj import Geod

GEOD = Geod(ellps="WGS84")
LAT, LON = 47.4, 8.5
TAKE_OFF = datetime(2024, 7, 1, 15, 29, 50, tzinfo=UTC).timestamp()  # 17:29:50 in Zurich


def path_at(time):
    """East, north and up: a climb to 30 m in 10 s, a circle of 50 m radius in 40 s, and a descent in 10 s."""
    time = np.asarray(time, float)
    angle = 2 * np.pi * np.clip((time - 10) / 40, 0, 1)
    return np.stack([50 * np.sin(angle), 50 - 50 * np.cos(angle), np.interp(time, (0, 10, 50, 60), (0, 30, 30, 0))], -1)


def degrees(east, north):
    lon, lat, _ = GEOD.fwd(LON, LAT, math.degrees(math.atan2(east, north)), math.hypot(east, north))
    return lat, lon


@dataclass
class Sample:
    """`time` is since arming, `clock` since boot and `unix` since 1970."""

    time: float
    clock: float
    unix: float
    armed: bool
    place: tuple
    home: tuple


def flight(clock=100, after=0, east=0, ground=400, rate=5, laps=1, path=path_at):
    """Armed for a minute a lap, with 4 s on the ground at each end. `after` is the time since the first take-off."""
    samples = []
    for step in range(-4 * rate, (60 * laps + 4) * rate + 1):
        time = step / rate
        x, y, z = path(time % 60 if 0 < time < 60 * laps else min(time, 60))
        place, home = (*degrees(x + east, y), ground + z), (*degrees(east, 0), ground)
        samples.append(Sample(time, clock + time, TAKE_OFF + after + time, 0 <= time < 60 * laps, place, home))
    return samples


def with_changes(samples):
    for before, sample in zip([None, *samples], samples, strict=False):
        is_new_home = before is None or before.home != sample.home
        yield sample, is_new_home, sample.armed != bool(before and before.armed)


def whole(place, per_metre):
    return round(place[0] * 1e7), round(place[1] * 1e7), round(place[2] * per_metre)


def ulog(samples, fused=True, utc=True, old=False, gnss=False):
    """With `gnss`, the receiver's fields have their newest names, and lie in a nested type."""

    def record(kind, body):
        return struct.pack("<HB", len(body), ord(kind)) + body

    place, codes = "double lat;double lon;float alt;", {"double": "d", "float": "f", "int32_t": "i", "uint64_t": "Q"}
    receiver = "double latitude_deg;double longitude_deg;double altitude_msl_m;"
    receiver = "int32_t lat;int32_t lon;int32_t alt;" if old else receiver
    topics = {
        "vehicle_global_position": place + "bool lat_lon_valid;" * (not old),
        "home_position": place + "bool valid_hpos;" * (not old),
        "vehicle_gps_position" if old else "sensor_gps": receiver + "uint64_t time_utc_usec;uint8_t fix_type;",
        "vehicle_status" if old else "actuator_armed": "uint8_t arming_state;" if old else "bool armed;",
    }
    layouts = [
        "<HQ" + "".join(codes.get(one.split()[0], "B") for one in text[:-1].split(";")) for text in topics.values()
    ]
    out = [b"ULog\x01\x12\x35\x01" + bytes(8), record("B", bytes(40))]
    if gnss:
        nested = topics["sensor_gps"].replace("_deg", "").replace("msl_m", "msl")
        out.append(record("F", f"sensor_gnss:{nested}".encode()))
        topics = dict(
            ("vehicle_gnss", "sensor_gnss receiver;") if pair[0] == "sensor_gps" else pair for pair in topics.items()
        )
    out += [record("F", f"{name}:uint64_t timestamp;{text}".encode()) for name, text in topics.items()]
    out += [record("A", struct.pack("<BH", 0, number) + name.encode()) for number, name in enumerate(topics)]
    for sample, is_new_home, _ in with_changes(samples):
        valid, raw = (1,) * (not old), whole(sample.place, 1e3) if old else sample.place
        rows = {3: (sample.armed + old,), 2: (*raw, round(sample.unix * 1e6) * utc, 3)}
        rows |= {1: sample.home + valid} if is_new_home else {}
        rows |= {0: sample.place + valid} if fused else {}
        out += [record("D", struct.pack(layouts[n], n, round(sample.clock * 1e6), *row)) for n, row in rows.items()]
    return b"".join(out)


def dataflash_format(number, length, name, types, columns):
    return b"\xa3\x95\x80" + struct.pack("<BB4s16s64s", number, length, name.encode(), types.encode(), columns.encode())


def dataflash(samples, fused=True, utc=True, old=False):
    """The old kind has events for arming, and heights above an origin that lies 7 m under home."""
    formats = {
        "POS": ("QLLff", "Lat,Lng,Alt,RelAlt" if old else "Lat,Lng,Alt,RelHomeAlt"),
        "GPS": ("QBIHLLeB", "Status,GMS,GWk,Lat,Lng,Alt,U"),
        "ORGN": ("QBLLe", "Type,Lat,Lng,Alt"),
        "ARM": ("QB", "ArmState"),
        "EV": ("QB", "Id"),
    }
    layouts = {name: "<" + types.replace("L", "i").replace("e", "i") for name, (types, _) in formats.items()}
    numbers = {name: number for number, name in enumerate(formats, 1)}
    out = [dataflash_format(0x80, 89, "FMT", "BBnNZ", "Type,Length,Name,Format,Columns")]
    for name, (types, columns) in formats.items():
        out.append(
            dataflash_format(numbers[name], 3 + struct.calcsize(layouts[name]), name, types, "TimeUS," + columns)
        )
    for sample, is_new_home, is_changed in with_changes(samples):
        week, seconds = divmod(sample.unix - 315_964_800 + 18, 604_800) if utc else (0, 0)
        rows = [("GPS", 3, round(seconds * 1e3), int(week), *whole(sample.place, 100), 1)]
        rows += [("GPS", 3, 0, 0, *whole((1, 1, 1), 100), 0)]
        rows += [("ORGN", 1, *whole(sample.home, 100)), ("ORGN", 0, *whole((LAT, LON, 393), 100))] * is_new_home
        rows += [("EV", 11 - sample.armed) if old else ("ARM", sample.armed)] * is_changed
        height = sample.place[2] - sample.home[2] + 7 * old
        rows += [("POS", *whole(sample.place, 1)[:2], sample.place[2], height)] * fused
        for name, *row in rows:
            out.append(bytes([0xA3, 0x95, numbers[name]]) + struct.pack(layouts[name], round(sample.clock * 1e6), *row))
    return b"".join(out)


def tlog(samples, fused=True, utc=True, old=False, system=1, kind=2, autopilot=3):
    """The old kind is MAVLink 1."""
    from pymavlink.dialects.v20 import common

    link, out = common.MAVLink(None, system, 1), []
    for sample, is_new_home, _ in with_changes(samples):
        boot, place, unix = round(sample.clock * 1e3), whole(sample.place, 1e3), round(sample.unix * 1e6) * utc
        messages = [
            link.heartbeat_encode(kind, autopilot, 128 * sample.armed, 0, 4),
            link.system_time_encode(unix, boot),
            link.attitude_encode(boot, 0, 0, 0, 0, 0, 0),
            link.gps_raw_int_encode(boot * 1000, 3, *place, 0, 0, 0, 0, 12),
        ]
        home, height = whole(sample.home, 1e3), round((sample.place[2] - sample.home[2]) * 1e3)
        messages += [link.home_position_encode(*home, 0, 0, 0, [1, 0, 0, 0], 0, 0, 0)] * is_new_home
        messages += [link.global_position_int_encode(boot, *place, height, 0, 0, 0, 0)] * fused
        out += [struct.pack(">Q", unix or boot * 1000) + one.pack(link, force_mavlink1=old) for one in messages]
    return b"".join(out)
