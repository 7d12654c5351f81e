"""Flight logs, against the path in closed form that they were written from."""

import random
import sys
from dataclasses import replace

import numpy as np
import pytest
from pyproj import Transformer
from pytest import approx

from riskterrain import RiskTerrainError
from riskterrain.formats.missions.logs import dataflash, tlog, ulog
from tests.formats.missions import log_writers as writers
from tests.formats.missions.log_writers import GEOD, LAT, LON, flight, path_at
from tests.maps import Map, square

FORMATS = {"ulg": (ulog, writers.ulog), "bin": (dataflash, writers.dataflash), "tlog": (tlog, writers.tlog)}


@pytest.fixture(params=FORMATS)
def ending(request):
    return request.param


@pytest.fixture
def read(tmp_path):
    def reading(ending, log, name="flight", **options):
        module, write = FORMATS[ending]
        path = tmp_path / f"{name}.{ending}"
        path.write_bytes(log if isinstance(log, bytes) else write(log, **options))
        return module.read_mission(path)

    return reading


def metres(points):
    """The times of the points, and their east, north and up."""
    lon, lat, height, time = np.array([(point.lon, point.lat, point.height, point.time) for point in points]).T
    bearing, _, distance = GEOD.inv(np.full(len(lon), LON), np.full(len(lon), LAT), lon, lat)
    return time, np.column_stack(
        [distance * np.sin(np.radians(bearing)), distance * np.cos(np.radians(bearing)), height]
    )


def assert_on_path(points, start=0, offset=(0, 0, 0)):
    time, places = metres(points)
    assert places == approx(path_at(time - start) + offset, abs=0.03)


def says(notes, words):
    return any(words in note for note in notes)


def breaks(mission):
    return [number for number, point in enumerate(mission.waypoints) if point.detached]


@pytest.mark.parametrize("old", [False, True])
@pytest.mark.parametrize("fused", [True, False])
def test_a_flight_is_read(read, ending, old, fused):
    mission = read(ending, flight(), old=old, fused=fused)
    points = mission.waypoints
    assert_on_path(points)
    assert (points[0].time, points[-1].time, points[-1].label) == (0, approx(60), "60.0 s")
    assert {point.datum for point in points} == {"home"} and not breaks(mission)
    assert mission.home == approx((LAT, LON), abs=1e-7) and mission.is_record and not mission.unchecked
    assert mission.departure == "17:29"  # without the 18 leap seconds it would be 17:30
    assert says(mission.warnings, "disarmed are left out: 40.") and says(mission.warnings, "raw GPS") != fused


def test_the_newest_names_of_px4_are_read(read):
    mission = read("ulg", flight(), fused=False, gnss=True)
    assert_on_path(mission.waypoints)
    assert mission.departure == "17:29"


def test_heights_without_a_home_are_unchecked(read):
    mission = read("ulg", [replace(one, home=(0, 0, 0)) for one in flight() if one.time >= 20])
    assert says(mission.unchecked, "no home")


def test_time_runs_on_when_it_is_armed_again_in_a_fall(read, ending):
    mission = read(ending, [replace(one, armed=one.armed and not 52 <= one.time < 53) for one in flight()])
    assert (np.diff(metres(mission.waypoints)[0]) >= 0).all()


def test_a_log_without_utc_sets_no_departure(read, ending):
    mission = read(ending, flight(), utc=False)
    assert mission.departure is None and says(mission.warnings, "no UTC time")


def test_an_hour_is_thinned_and_keeps_its_extremes(read):
    samples = flight(rate=10, laps=60)
    peak = samples[40 + 20_130]
    peak.place = (*peak.place[:2], 430.1)
    time, places = metres(read("ulg", samples).waypoints)
    dense = np.arange(36_000) / 10
    between = np.column_stack([np.interp(dense, time, values) for values in places.T])
    assert np.linalg.norm(between - path_at(dense % 60), axis=1).max() <= 0.21
    assert len(time) < 5000 and np.diff(time).max() <= 5 and places[:, 2].max() == approx(30.1, abs=1e-3)


@pytest.mark.parametrize("clock", [700, 20], ids=["carried", "rebooted"])
def test_two_flights_are_not_joined(read, ending, clock):
    mission = read(ending, flight() + flight(clock, after=600, east=300, ground=425))
    (second,) = breaks(mission)
    assert_on_path(mission.waypoints[:second])
    assert_on_path(mission.waypoints[second:], 600, (300, 0, 25))
    assert says(mission.warnings, "2 flights") and says(mission.warnings, "+25.0 m") and not mission.unchecked


def test_time_runs_on_over_a_reboot_without_utc(read, ending):
    mission = read(ending, flight() + flight(20), utc=False)
    assert len(breaks(mission)) == 1 and (np.diff(metres(mission.waypoints)[0]) > 0).all()
    assert says(mission.warnings, "unknown pause")


def test_a_home_that_moves_in_flight_moves_no_height(read, ending):
    mission = read(ending, [replace(one, home=(LAT, LON + 0.01, 450)) if one.time > 30 else one for one in flight()])
    assert_on_path(mission.waypoints)
    assert says(mission.warnings, "+50.0 m")


def test_a_home_that_was_set_elsewhere_is_not_the_ground(read, ending):
    mission = read(ending, [replace(one, home=(LAT, LON + 0.01, 450)) for one in flight()])
    assert_on_path(mission.waypoints)
    assert mission.home == approx((LAT, LON), abs=1e-7)


def test_a_gap_is_unchecked(read, ending):
    mission = read(ending, [replace(one, place=(0, 0, 0)) if 20 < one.time < 30 else one for one in flight()])
    assert_on_path(mission.waypoints)
    assert [mission.waypoints[number].label for number in breaks(mission)] == ["30.0 s"]
    assert says(mission.unchecked, "From 20.0 s to 30.0 s") and says(mission.warnings, "no position are left out: 49.")


def test_a_gap_that_is_long_enough_to_fly_off_and_come_back_is_unchecked(read, ending):
    assert says(read(ending, [one for one in flight() if not 10 < one.time < 50]).unchecked, "From 10.0 s to 50.0 s")


@pytest.mark.long
def test_a_short_gap_without_a_move_is_a_warning(read, ending):
    still = [replace(one, place=flight()[0].place) if 1 < one.time < 59 else one for one in flight()]
    mission = read(ending, [one for one in still if not 10 < one.time < 20])
    assert says(mission.warnings, "From 10.0 s to 20.0 s") and not says(mission.unchecked, "From 10.0 s")


def test_a_flight_without_positions_is_unchecked(read, ending):
    blind = [replace(one, place=(0, 0, 0)) for one in flight(700, after=600)]
    assert says(read(ending, flight() + blind).unchecked, "From 600.0 s to 660.0 s")


def test_a_log_of_the_middle_of_a_flight_is_unchecked_at_both_ends(read, ending):
    mission = read(ending, [one for one in flight() if 20 <= one.time <= 40])
    assert_on_path(mission.waypoints, -20)
    assert says(mission.unchecked, "begins in flight") and says(mission.unchecked, "ends in flight")


def test_a_jump_is_unchecked(read, ending):
    mission = read(ending, [replace(one, place=(48, 9, 430)) if one.time == 30 else one for one in flight()])
    assert_on_path(mission.waypoints)
    assert says(mission.unchecked, "jumps") and len(breaks(mission)) == 1


def test_a_fall_after_disarming_is_kept(read, ending):
    mission = read(ending, [replace(one, armed=0 <= one.time < 52) for one in flight()])
    assert mission.waypoints[-1].height == approx(0, abs=0.03) and says(mission.warnings, "disarmed in the air")


def test_a_log_that_was_never_armed_is_refused(read):
    with pytest.raises(RiskTerrainError, match="armed"):
        read("ulg", [replace(one, armed=False) for one in flight()])


def test_a_flight_whose_arming_was_lost_is_kept(read):
    arming = b"\xa3\x95\x04" + (700_000_000).to_bytes(8, "little") + b"\x01"
    data = writers.dataflash(flight() + flight(700, after=600))
    assert arming in data
    assert read("bin", data.replace(arming, b"")).waypoints[-1].time == approx(660)


def test_only_the_aircraft_is_read_from_telemetry(read):
    station = writers.tlog(flight(east=500, rate=10), system=255, kind=6, autopilot=8)
    mission = read("tlog", station + writers.tlog(flight(), autopilot=12))
    assert_on_path(mission.waypoints)
    assert not mission.unchecked
    mission = read("tlog", writers.tlog(flight(east=500, rate=2), system=2) + writers.tlog(flight()))
    assert_on_path(mission.waypoints)
    assert says(mission.unchecked, "system 2")


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no colons in names")
def test_a_name_with_a_colon_is_a_file(read, ending):
    assert_on_path(read(ending, flight(), name="flight 17:29").waypoints)


def test_a_format_of_no_length_does_not_stop_the_reading(read):
    mission = read("bin", writers.dataflash_format(9, 0, "BAD", "", "") + b"\xa3\x95\x09" + writers.dataflash(flight()))
    assert_on_path(mission.waypoints)
    assert says(mission.unchecked, "damaged")


def test_a_missing_library_names_the_extra(read, ending, monkeypatch):
    for name in ("pyulog", "pymavlink.DFReader", "pymavlink.dialects.v20.common"):
        monkeypatch.setitem(sys.modules, name, None)
    with pytest.raises(RiskTerrainError, match=r'pip install "\.\[logs\]"'):
        read(ending, b"any")


@pytest.mark.parametrize("data", [b"", b"lat,lon\n", bytes(5000), random.Random(0).randbytes(50_000)], ids=len)
def test_another_kind_of_file_is_refused(read, ending, data):
    with pytest.raises(RiskTerrainError):
        read(ending, data)


def test_a_cut_log_gives_what_is_left(read, ending):
    data, seeded = FORMATS[ending][1](flight()), random.Random(1)
    for _ in range(20):
        mission = read(ending, data[: int(len(data) * seeded.uniform(0.2, 0.8))])
        assert_on_path(mission.waypoints)
        assert says(mission.unchecked, "ends in flight")


@pytest.mark.long
def test_a_damaged_log_gives_a_mission_or_one_error(read, ending, capfd):
    data, seeded, readable = FORMATS[ending][1](flight(rate=2)), random.Random(2), 0
    for _ in range(200):
        broken = bytearray(data[: seeded.choice([None, None, seeded.randrange(1, 700)])])
        for _ in range(seeded.choice([1, 3, 30])):
            at, size = seeded.randrange(len(broken)), seeded.choice([1, 1, 8, 200])
            broken[at : at + size] = seeded.choice([seeded.randbytes(size), bytes(size), b"\xff"])
        try:
            mission = read(ending, bytes(broken))
        except RiskTerrainError:
            continue
        time, places = metres(mission.waypoints)
        assert np.isfinite(places).all() and (np.diff(time) >= 0).all()
        if time[-1] - time[0] < 50:
            assert mission.unchecked or says(mission.warnings, "cut off")
        readable += 1
    assert readable > 60 and not capfd.readouterr().out


@pytest.mark.parametrize(("height", "causes"), [(20, []), (40, ["building"])])
def test_check_judges_what_a_log_flew(made, tmp_path, ending, height, causes):
    """The circle passes 100 m north of home at 30 m, over a building."""
    origin = Transformer.from_crs(4326, 32632, always_xy=True).transform(LON, LAT)
    drawn = Map(crs=32632, origin=origin)
    drawn.way([(-140, -140), (-130, -140)], highway="footway")
    drawn.way(square(-10, 90, 10, 110), building="yes", height=height)
    (path := tmp_path / f"flight.{ending}").write_bytes(FORMATS[ending][1](flight()))
    result = made(drawn, (-150, -150, 150, 150), cell=4, ceiling=60).check(path)
    assert [found["cause"] for found in result["violations"]] == causes
    assert (result["passes"], result["hour"], result["duration_s"]) == (not causes, "17:29", approx(60))
    assert [column["kind"] for column in result["columns"]] == ["take-off", "landing"]
