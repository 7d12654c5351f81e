"""Dates, and both sides of a change of the clock. Helsinki goes from UTC+2 to UTC+3 on 28 March 2027 at 1:00 UTC."""

import json
from datetime import UTC, date, datetime

import pytest

from riskterrain import RiskTerrainError, Scenario
from riskterrain.api.assessment import read_case
from riskterrain.engine.cube import build_cube
from riskterrain.files.dates import across_clock_change
from riskterrain.scenario.hours import ScheduledDay
from riskterrain.sources.schedules import spans_of
from tests.maps import TOWN, geojson, street

HELSINKI = (60.17, 24.94)
SMALL = {"area": (0, 50, 200, 250), "cell": 8, "ceiling": 30}


def geozone(start, end, days=("ANY",), **dates):
    return {"limitedapplicability": [{"schedule": [{"day": list(days), "startTime": start, "endTime": end}], **dates}]}


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({"when": "2027-06-12T21:30"}, ("2027-06-12", "saturday", "21:30")),
        ({"when": " 2027-06-13 7:05:00 "}, ("2027-06-13", "sunday", "7:05")),
        ({"when": datetime(2027, 6, 14, 9)}, ("2027-06-14", "weekday", "9")),
        ({"when": date(2027, 6, 14)}, ("2027-06-14", "weekday", "all")),
        ({"when": "2027-06-14", "hour": "9-17"}, ("2027-06-14", "weekday", "9-17")),
        ({"when": "2027-12-24T12:00", "day": "sunday"}, ("2027-12-24", "sunday", "12")),
    ],
)
def test_when_sets_the_date_the_day_and_the_hour(tmp_path, settings, expected):
    (tmp_path / "s.toml").write_text(Scenario(**settings).to_toml())
    for made in (
        Scenario(**settings),
        Scenario().replace(**settings),
        Scenario.load(**settings),
        Scenario.load(tmp_path / "s.toml"),
    ):
        assert (made.date, made.day, made.hour) == expected


def test_flags_override_the_when_of_a_file(tmp_path):
    (file := tmp_path / "s.toml").write_text("when = 2027-06-12T21:30:00")
    assert Scenario.load(file, hour=9) == Scenario(when="2027-06-12T9:00")
    assert Scenario.load(file, when="2027-06-14T8:00") == Scenario(date="2027-06-14", day="weekday", hour=8)


@pytest.mark.parametrize(
    "when",
    ["tomorrow", "2027-02-30", "12.6.2027", "2027-06-12T24:30", "2027-06-12T21:30Z", "2027-06-12T21:30-05:00", 5],
)
def test_what_is_no_local_date(when):
    with pytest.raises(RiskTerrainError, match="2027-06-12T21:30"):
        Scenario(when=when)


@pytest.mark.parametrize(
    ("row", "day", "spans"),
    [
        (geozone("10:00:00Z", "12:00:00Z"), date(2027, 3, 27), ["12-14"]),
        (geozone("10:00:00Z", "12:00:00Z"), date(2027, 3, 28), ["13-15"]),
        (geozone("10:00:00Z", "12:00:00Z"), "sunday", ["12-15"]),
        (geozone("00:30:00Z", "01:30:00Z", ["SUN"]), date(2027, 3, 28), ["2:30-4:30"]),
        (geozone("00:30:00Z", "01:15:00Z", ["SUN"]), date(2027, 10, 31), ["3-4"]),
        (geozone("22:00:00Z", "23:00:00Z", ["MON"]), date(2027, 6, 15), ["1-2"]),
        (geozone("10:00:00Z", "12:00:00Z", ["MON"]), date(2027, 6, 15), []),
        (geozone("10:00:00Z", "12:00:00Z", startDateTime="2027-07-01T00:00:00Z"), date(2027, 6, 15), []),
        (geozone("10:00:00Z", "12:00:00Z", endDateTime="2020-06-15T11:00:00Z"), date(2020, 6, 15), ["13-14"]),
        ({"start": "2027-06-01", "end": "2027-06-15"}, date(2027, 6, 15), ["all"]),
        ({"start": "2027-06-01", "end": "2027-06-15"}, date(2027, 6, 20), []),
        ({"start": "2027-06-12T20:00", "end": "2027-06-13"}, date(2027, 6, 13), ["all"]),
        (
            {"hours": "8-10", "start": "2027-06-12T20:00", "end": "2027-06-12T23:00"},
            date(2027, 6, 12),
            ["8-10", "20-23"],
        ),
        (
            {"limitedapplicability": [{"schedule": [{"day": "SAT", "startEvent": "SS", "endEvent": "SR"}]}]},
            date(2027, 12, 12),
            ["all"],
        ),
        ({"hours": "18-20", "timezone": "EET"}, date(2027, 6, 12), ["18-21"]),
        ({"hours": "18-23"}, date(2027, 3, 28), ["18-23"]),
    ],
)
def test_a_zone_on_a_date_has_the_hours_of_that_days_clock(row, day, spans):
    assert spans_of(row, ScheduledDay(day), HELSINKI) == spans


@pytest.mark.parametrize(
    ("when", "start", "end"), [("2027-03-26T18:00", "16:00", "17:00"), ("2027-03-29T18:00", "15:00", "16:00")]
)
def test_exported_zones_are_in_utc_by_themselves_and_read_back(town, made, tmp_path, when, start, end):
    town.export(path := tmp_path / "z.ed318.json", when=when, step=100)
    (period,) = json.loads(path.read_text())["features"][0]["properties"]["limitedApplicability"]
    moments = [datetime.fromisoformat(period[key]) for key in ("startDateTime", "endDateTime")]
    assert moments == [datetime.fromisoformat(f"{when[:10]}T{time}").replace(tzinfo=UTC) for time in (start, end)]
    assert [(each["startTime"][:5], each["endTime"][:5]) for each in period["schedule"]] == [(start, end)]
    again = made(street(), zones=path, when=when, **SMALL)
    assert ["zone" in again.query(*TOWN.at(110, 210), 20, hour=hour)["reasons"] for hour in (17.5, 18.5, 19.5)] == [
        0,
        1,
        0,
    ]


def test_with_no_date_exported_zones_serve_winter_and_summer(town, tmp_path):
    facts = town.export(path := tmp_path / "z.ed269.json", hour="18-20", step=100)
    ((period,),) = [each["schedule"] for each in json.loads(path.read_text())["features"][0]["applicability"]]
    assert (period["startTime"][:5], period["endTime"][:5], facts["hour"]) == ("15:00", "18:00", "17-21")


def test_a_terrain_answers_only_for_the_days_whose_zones_and_people_it_has(made, town, cli, town_dir, tmp_path):
    assert (
        cli("query", town_dir, "--at", (*TOWN.at(9, 9), 9), "--when", "2027-06-14T21:30", "--json").json["hour"]
        == "21:30"
    )
    with pytest.raises(RiskTerrainError, match="for a weekday, and not for 2027-06-12"):
        town.replace(when="2027-06-12T21:30")
    zones = geojson(tmp_path / "z.geojson", TOWN.polygon(0, 150, 200, 250, days="tue"))
    monday = made(street(), zones=zones, when="2027-06-14T12:00", **SMALL)
    with pytest.raises(RiskTerrainError, match="until 6 h the next morning"):
        monday.replace(hour="22-8")
    assert made(street(), zones=zones, when="2027-06-14", hour="22-8", **SMALL).query(*TOWN.at(60, 200), 25, hour=7)[
        "no_fly"
    ]
    with pytest.raises(RiskTerrainError, match="--when 2027-06-15"):
        monday.replace(when="2027-06-15T12:00")
    rows = [f"{TOWN.at(x, 200)[0]},{TOWN.at(x, 200)[1]},25,2027-06-14T21:30:{x // 2}Z" for x in (60, 100)]
    (track := tmp_path / "t.csv").write_text("\n".join(["lat,lon,height,time", *rows]))
    assert "of 2027-06-15" in monday.check(track)["unchecked"][0]
    assert monday.check(track, hour=12)["unchecked"]
    assert not monday.check(track, when="2027-06-14T12:00")["unchecked"]


@pytest.mark.parametrize(
    ("stamp", "hour"),
    [
        ("2027-03-26T10:00:{}Z", "12"),
        ("2027-03-29T10:00:{}Z", "13"),
        ("2027-03-29T10:00:{}+02:00", "11"),
        ("2027-03-29 10:00:{} UTC+2", "11"),
        ("Mon Mar 29 2027 10:00:{} GMT+0200 (CEST)", "11"),
        ("2027-03-29 10:00:{} EEST", "10"),
    ],
)
def test_a_track_departs_by_the_clock_of_its_own_day(town, tmp_path, stamp, hour):
    rows = [f"{TOWN.at(x, 30)[0]},{TOWN.at(x, 30)[1]},90,{stamp.format(x // 10)}" for x in (200, 300)]
    (track := tmp_path / "t.csv").write_text("\n".join(["lat,lon,height,time", *rows]))
    assert town.check(track)["hour"] == hour


def test_a_flight_through_the_change_may_be_at_either_hour():
    assert across_clock_change("2027-03-28", HELSINKI, 2.75, 3.25, 3.5) == (3.25, 4.5)
    assert across_clock_change("2027-10-31", HELSINKI, 3.75, 4.25, 4.5) == (3.25, 4.5)
    assert across_clock_change("2027-03-28", HELSINKI, 12, 12, 13) == (12, 13)


def test_a_zone_that_has_ended_leaves_the_past_unanswered_and_a_permanent_one_no_day(made, tmp_path):
    ended = TOWN.polygon(0, 150, 200, 250, **geozone("10:00:00Z", "12:00:00Z", endDateTime="2020-06-16T00:00:00Z"))
    with pytest.raises(RiskTerrainError, match="--when 2020-06-15"):
        made(street(), zones=geojson(tmp_path / "z.geojson", ended), **SMALL).replace(when="2020-06-15")
    always = made(
        street(), zones=geojson(tmp_path / "z.geojson", TOWN.polygon(0, 150, 200, 250)), when="2027-06-14", **SMALL
    )
    assert "zone" in always.query(*TOWN.at(60, 200), 25, when="2020-06-15")["reasons"]


def test_a_time_zone_that_is_not_known_is_not_taken_as_local():
    with pytest.raises(ValueError, match="time zone"):
        spans_of({"hours": "18-20", "timezone": "CEST"}, ScheduledDay("weekday"), HELSINKI)


@pytest.mark.parametrize(
    ("own", "given"),
    [
        ({"hour": 5}, {"when": "2027-06-14T9:00"}),
        ({"date": "2027-06-15"}, {"when": "2027-06-14T9:00"}),
        ({"when": "2027-06-14T8:00"}, {"hour": 9}),
    ],
)
def test_a_flag_overrides_the_time_of_an_operation(own, given):
    scenario = read_case({"aircraft": {"name": "multirotor-1kg"}, "scenario": own}, **given).scenario
    assert (scenario.date, scenario.hour) == ("2027-06-14", "9")


def test_another_date_needs_no_other_cube():
    assert build_cube(Scenario(when="2027-06-14T9:00", ceiling=10)) is build_cube(Scenario(ceiling=10))
