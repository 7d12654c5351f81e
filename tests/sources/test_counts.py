import datetime

import openpyxl
import pytest

from riskterrain import RiskTerrainError
from riskterrain.files.names import Columns
from riskterrain.sources.count_sites import read_counts
from tests.maps import TOWN, street

HELSINKI = (60.17, 24.94)
COUNTS = [10.5 + hour for hour in range(24)]
PROFILE = [count / 33.5 for count in COUNTS]
LONG = "date,hour,count\n" + "".join(
    f"2024-03-14,{hour},{count}\n2024-03-16,{hour},7\n" for hour, count in enumerate(COUNTS)
)
SPELLINGS = {
    "long": LONG,
    "a column a sensor": "Hour,Caf\u00e9,Quay\n"
    + "".join(f"{hour}:00,{count - hour / 2},{hour / 2}\n" for hour, count in enumerate(COUNTS)),
    "a column an hour": f"date,{','.join(map(str, range(24)))}\n2024-03-14,{','.join(map(str, COUNTS))}\n",
    "timestamps": "Timestamp,People\n"
    + "".join(f"2024-03-14T{hour:02d}:00,{count}\n" for hour, count in enumerate(COUNTS)),
    "hours as decimals": "hour,count\n" + "".join(f"{hour:.1f},{count}\n" for hour, count in enumerate(COUNTS)),
    "semicolons": LONG.replace(",", ";").replace(".", ","),
    "title and gaps": "Counts of March,,\n\n" + LONG.upper().replace("\n", "\r\n,,\r\n"),
    "day first": LONG.replace("2024-03-14", "14.3.2024").replace("2024-03-16", "16.3.2024"),
    "month first": LONG.replace("2024-03-14", "3/14/24").replace("2024-03-16", "3/16/24"),
}


def profile(path, day="weekday", **columns):
    return read_counts(path, day, True, HELSINKI, Columns(columns)).profiles["pedestrians"]


def rows(form):
    return "".join(
        form.format(hour=hour, count=count, utc=(hour - 2) % 24, day=13 + (hour > 1)) + "\n"
        for hour, count in enumerate(COUNTS)
    )


SPELLINGS |= {
    "a column a day": "hour,Weekday,Weekend\n" + rows("{hour},{count},7"),
    "UTC": "timestamp,count\n" + rows("2024-03-{day}T{utc:02d}:00:00Z,{count}"),
    "UTC in the header": "date,hour (UTC),count\n" + rows("2024-03-{day},{utc},{count}"),
    "a local offset": "timestamp,count\n" + rows("2024-03-14T{hour:02d}:00+11:00,{count}"),
    "weather": "datetime,pedestrians_count,temperature\n" + rows("2024-03-14 {hour}:00,{count},21"),
    "a flat column among sensors": "hour,Quay,Luftfeuchte\n" + rows("{hour},{count},8{hour:02d}"),
    "total and footnote": "hour,count\n" + rows("{hour},{count}") + "Total,528\n\nSource: the city, 2024\n",
    "directions and their total": "ID,Sensing_Date,HourDay,Direction_1,Direction_2,Total_of_Directions,Sensor_Name\n"
    + rows("{hour},2024-03-14,{hour},3,{count},{count},Quay"),
    "a row of units": "time,count\nhh:mm,people/h\n" + rows("{hour}:00,{count}"),
    "a date in three columns": "Yr,M,D,HH,Vol\n" + rows("2024,3,14,{hour},{count}") + rows("2024,3,16,{hour},7"),
    "modes": "hour,mode,count\n" + rows("{hour},Pedestrian,{count}") + rows("{hour},Bicycle,50"),
}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("name", SPELLINGS)
def test_every_spelling_gives_the_same_profile(tmp_path, name, encoding):
    (path := tmp_path / "c.csv").write_bytes(SPELLINGS[name].encode(encoding))
    assert profile(path) == pytest.approx(PROFILE, abs=1e-6)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (LONG.replace("2024-03-14", "03/04/2024").replace("2024-03-16", "06/04/2024"), "day or the month first"),
        (LONG.replace("10.5", "many"), "line 2, column 'count'"),
        (LONG.replace("10.5", "-1"), "negative"),
        (LONG.replace("2024-03-14,5,15.5\n", ""), "no counts for the hours 5"),
        ("a,b\n1,2\n", "no header row.*It has: a, b.*--columns"),
        ("hour,cyclists\n" + rows("{hour},{count}"), "no column of counts"),
        ("date,count\n2024-03-14,2000\n", "no column of hours"),
        ("hour,count\n17,2.000\n", "thousands separator"),
    ],
    ids=range(8),
)
def test_what_is_ambiguous_or_broken_is_named(tmp_path, text, message):
    (path := tmp_path / "c.csv").write_text(text)
    with pytest.raises(RiskTerrainError, match=message):
        profile(path)


def test_counts_shape_the_day(tmp_path, made):
    (path := tmp_path / "c.csv").write_text(LONG)
    terrain = made(street(), counts=path, ceiling=40)
    night, peak = (terrain.replace(hour=hour).query(*TOWN.at(200, 105), 20)["collective"] for hour in (0, 23))
    assert night / peak == pytest.approx(PROFILE[0], rel=1e-4)


def test_a_workbook_and_the_users_own_names(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["About these counts"])
    sheet = book.create_sheet("March")
    for row in [
        ["Uhr", "Kunden", "Mitarbeiter"],
        *([datetime.time(hour), count, hour] for hour, count in enumerate(COUNTS)),
    ]:
        sheet.append(row)
    book.save(path := tmp_path / "c.xlsx")
    read = read_counts(path, "weekday", True, HELSINKI, Columns(["hour=Uhr", "count=Kunden"]))
    assert read.profiles["pedestrians"] == pytest.approx(PROFILE, abs=1e-6)
    assert "not read: mitarbeiter" in " ".join(read.warnings)


def test_a_name_that_no_file_has_is_refused(tmp_path, made):
    (path := tmp_path / "c.csv").write_text(LONG)
    with pytest.raises(RiskTerrainError, match="'kunden' for count, and no file"):
        made(street(), counts=path, columns={"count": "Kunden"}, ceiling=10)
