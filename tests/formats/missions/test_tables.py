"""Tracks and drop tests as tables. The track is from 60.5,-24.25 at 100 ft to 60.75,-24.5 at 200 ft."""

import json
import zipfile

import openpyxl
import pytest
from pytest import approx

from riskterrain import RiskTerrainError, fit_drops
from riskterrain.formats.missions.table import read_mission

ROWS = "60.5,-24.25,{}\n60.75,-24.5,{}\n"
FEET, METRES = ROWS.format(100, 200), ROWS.format(30.48, 60.96)
TRACKS = {
    "header": "Latitude,Longitude,Altitude (ft AGL)\n" + FEET,
    "row": "lat,lon,height\ndeg,deg,[ft]\n" + FEET,
    "column": "lat,lon,height,unit\n" + ROWS.format("100,ft", "60.96,m"),
    "cell": "lat,lon,alt\n" + ROWS.format("100 ft AGL", "60.96m AGL"),
    "title": "Survey of May. Heights in feet\nlat,lon,height\n" + FEET,
    "minutes": "lat;lon;height\n60\u00b030'N;24\u00b015'00\"W;30,48\nN 60 45.0;W 24 30.0;60,96\n",
    "ground beside": "lat,lon,ground_elevation,elevation,agl_ft\n" + ROWS.format("5,5,100", "5,5,200"),
    "totals": "lat,lon,height\n# checked\n" + METRES + "Total,,2\n* provisional, as of 3 May\n",
    "a name with #": "name,lat,lon,height\nStart,60.5,-24.25,30.48\n#2 tower,60.75,-24.5,60.96\n",
    "a name like a total": "name,lat,lon,height\nStart,60.5,-24.25,30.48\nTotal,60.75,-24.5,60.96\n",
    "sums": "name,lat,lon,height\n-,-,-,-\nA,60.5,-24.25,30.48\nB,60.75,-24.5,60.96\nTotal,121.25,-48.75,91.44\n",
    "a mark": "lat,lon,Height (')\n" + FEET,
    "run together": "lat,lon,heightFt\n" + FEET,
    "spaces": "lat lon height\n" + METRES.replace(",", "  "),
}


def read(tmp_path, text, name="t.csv", **options):
    (tmp_path / name).write_text(text, encoding="utf-8")
    return read_mission(tmp_path / name, **options)


def is_the_track(mission):
    found = [value for point in mission.waypoints for value in (point.lat, point.lon, point.height)]
    assert found == approx([60.5, -24.25, 30.48, 60.75, -24.5, 60.96])
    return {point.datum for point in mission.waypoints} == {"ground"}


@pytest.mark.parametrize("name", TRACKS)
@pytest.mark.parametrize("file", ["t.csv", "t.TXT"])
def test_every_spelling(tmp_path, name, file):
    assert is_the_track(read(tmp_path, TRACKS[name], file))


def test_a_workbook_and_a_kmz(tmp_path):
    book = openpyxl.Workbook()
    for row in (["lat", "lon", "height (ft)"], [60.5, -24.25, 100], [], [60.75, -24.5, 200.0]):
        book.active.append(row)
    book.save(tmp_path / "t.xlsx")
    line = "<altitudeMode>relativeToGround</altitudeMode><coordinates>-24.25,60.5,30.48 -24.5,60.75,60.96</coordinates>"
    with zipfile.ZipFile(tmp_path / "t.kmz", "w") as archive:
        archive.writestr("doc.kml", f"<kml><Placemark><LineString>{line}</LineString></Placemark></kml>")
    assert all(is_the_track(read_mission(tmp_path / name)) for name in ("t.xlsx", "t.kmz"))


def test_the_users_own_names_and_a_column_that_is_not_read(tmp_path):
    text = "N,E,H,speed\n" + ROWS.format("100,5", "200,5")
    mission = read(tmp_path, text, columns=["lat=N", "lon=E", "height_ft=H"])
    assert (is_the_track(mission), mission.warnings) == (True, ["Columns of t.csv that are not read: speed."])


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("lat,lon,height_m\n" + ROWS.format("100 ft", "200 ft"), "two different units"),
        ("lat,lon,height\n" + ROWS.format("100 ft", "200"), "has no unit"),
        ("lat,lon,height\n" + ROWS.format("100 cubits", "200"), "known unit"),
        ("lat,lon,height (fathoms)\n" + FEET, "--columns height=NAME"),
        ("lat,lon,height\n60.5,-24.25,9\nsomewhere,else,9\n60.75,-24.5,9\n", "line 3"),
        ("lat,lon,height,time\n60,25,9,2027-06-14 04:30 EET\n60,25.1,9,2027-06-14 04:40 EET", "in EET"),
    ],
    ids=range(6),
)
def test_what_would_be_a_guess_is_refused(tmp_path, text, words):
    with pytest.raises(RiskTerrainError, match=words):
        read(tmp_path, text)


@pytest.mark.parametrize(
    ("name", "times", "departure"),
    [
        ("time", ("17:30:00", "17:30:20"), "17:30"),
        ("time", ("5:30:00 PM", "5:30:20 PM"), "17:30"),
        ("time", ("0:00:00", "0:00:20"), None),
        ("time(millisecond)", (500, 20_500), None),
        ("time", ("2024-07-01T14:30:00Z", "2024-07-01T14:30:20Z"), "17:30"),
        ("datetime(utc)", ("2024-01-01 14:30:00", "2024-01-01 14:30:20"), "16:30"),
        ("timestamp", (1_719_844_200, 1_719_844_220), "17:30"),
        ("time", ("45365.7291666667", "45365.7293981481"), "17:30"),
    ],
    ids=range(8),
)
def test_times_in_helsinki(tmp_path, name, times, departure):
    mission = read(tmp_path, f"lat,lon,height,{name}\n" + "".join(f"60.17,24.94,50,{time}\n" for time in times))
    assert (mission.waypoints[1].time - mission.waypoints[0].time, mission.departure) == (approx(20), departure)


def test_drop_tests_in_feet(tmp_path):
    tests = [(20, 4), (40, 12), (60, 14), (80, 25), (100, 30)]
    (tmp_path / "m.csv").write_text("height,distance\n" + "".join(f"{h * 0.3048:.4f},{d}\n" for h, d in tests))
    (tmp_path / "ft.csv").write_text(
        "Drop height (ft),distance\n" + "".join(f"{h},{d * 100} cm\n" for h, d in tests) + "Mean,17"
    )
    metres, feet = (fit_drops(tmp_path / name).descent for name in ("m.csv", "ft.csv"))
    assert (feet.alpha, feet.beta, feet.gamma) == approx((metres.alpha, metres.beta, metres.gamma))


def test_a_column_keeps_its_unit_and_datum_under_another_name(tmp_path):
    assert is_the_track(read(tmp_path, "lat,lon,OSD.height [ft]\n" + FEET, columns="height=OSD.height [ft]"))
    assert read(tmp_path, "lat,lon,Z (m AMSL)\n" + METRES, columns="height=Z (m AMSL)").waypoints[0].datum == "sea"


@pytest.mark.parametrize(("title", "heights"), [("Heights above sea level\n", None), ("", "sea")])
def test_a_plain_height_may_be_said_to_be_above_the_sea(tmp_path, title, heights):
    assert read(tmp_path, f"{title}lat,lon,height\n{METRES}", heights=heights).waypoints[0].datum == "sea"


START, END = "2024-07-01T14:30:00Z", "2024-07-01T14:30:20Z"
HERE = "60.17,24.94,50"
STAMPED = {
    "title.csv": f"All times UTC\nlat,lon,height,time\n{HERE},{START[:-1]}\n{HERE},{END[:-1]}",
    "date.csv": f"lat,lon,height,date,time (UTC)\n{HERE},2024-07-01,14:30:00\n{HERE},2024-07-01,14:30:20",
    "two.csv": f"lat,lon,height,time(millisecond),datetime(utc)\n{HERE},0,{START}\n{HERE},20000,{START}",
    "packed.csv": f"lat,lon,height,time\n{HERE},173000\n{HERE},173020",
    "t.gpx": "<gpx>"
    + "".join(f'<trkpt lat="60.17" lon="24.94"><time>{t}</time></trkpt>' for t in (START, END))
    + "</gpx>",
    "t.kml": f"<kml><Track><when>{START}</when><when>{END}</when>{'<coord>24.94 60.17 50</coord>' * 2}</Track></kml>",
    "t.geojson": json.dumps(
        {
            "type": "Feature",
            "properties": {"coordTimes": [START, END]},
            "geometry": {"type": "LineString", "coordinates": [[24.94, 60.17, 50]] * 2},
        }
    ),
}


@pytest.mark.parametrize("name", STAMPED)
def test_every_format_departs_at_its_own_local_time(tmp_path, name):
    mission = read(tmp_path, STAMPED[name], name)
    assert (mission.waypoints[1].time - mission.waypoints[0].time, mission.departure) == (20, "17:30")
