import pytest

from riskterrain import RiskTerrainError
from riskterrain.sources.count_sites import read_counts
from tests.maps import TOWN, street

COUNTS = [10.5 + hour for hour in range(24)]
PROFILE = [count / 33.5 for count in COUNTS]
LONG = "date,hour,count\n" + "".join(
    f"2024-03-14,{hour},{count}\n2024-03-16,{hour},7\n" for hour, count in enumerate(COUNTS)
)
SPELLINGS = {
    "long": LONG,
    "a column a sensor": "Hour,Caf\u00e9,Quay\n"
    + "".join(f"{hour}:00,{count - 4},4\n" for hour, count in enumerate(COUNTS)),
    "a column an hour": f"date,{','.join(map(str, range(24)))}\n2024-03-14,{','.join(map(str, COUNTS))}\n",
    "timestamps": "Timestamp,People\n"
    + "".join(f"2024-03-14T{hour:02d}:00,{count}\n" for hour, count in enumerate(COUNTS)),
    "hours as decimals": "hour,count\n" + "".join(f"{hour:.1f},{count}\n" for hour, count in enumerate(COUNTS)),
    "semicolons": LONG.replace(",", ";").replace(".", ","),
    "title and gaps": "Counts of March,,\n\n" + LONG.upper().replace("\n", "\r\n,,\r\n"),
    "day first": LONG.replace("2024-03-14", "14.3.2024").replace("2024-03-16", "16.3.2024"),
    "month first": LONG.replace("2024-03-14", "3/14/24").replace("2024-03-16", "3/16/24"),
}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("name", SPELLINGS)
def test_every_spelling_gives_the_same_profile(tmp_path, name, encoding):
    (path := tmp_path / "c.csv").write_bytes(SPELLINGS[name].encode(encoding))
    assert read_counts(path, "weekday", True).profiles["pedestrians"] == pytest.approx(PROFILE, abs=1e-6)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (LONG.replace("2024-03-14", "03/04/2024").replace("2024-03-16", "06/04/2024"), "day or the month first"),
        (LONG.replace("10.5", "many"), "line 2, column 'count'"),
        (LONG.replace("10.5", "-1"), "negative"),
        (LONG.replace("2024-03-14,5,15.5\n", ""), "no counts for the hours 5"),
        ("a,b\n1,2\n", "no header row"),
    ],
    ids=range(5),
)
def test_what_is_ambiguous_or_broken_is_named(tmp_path, text, message):
    (path := tmp_path / "c.csv").write_text(text)
    with pytest.raises(RiskTerrainError, match=message):
        read_counts(path, "weekday", True)


def test_counts_shape_the_day(tmp_path, made):
    (path := tmp_path / "c.csv").write_text(LONG)
    terrain = made(street(), counts=path, ceiling=40)
    night, peak = (terrain.replace(hour=hour).query(*TOWN.at(200, 105), 20)["collective"] for hour in (0, 23))
    assert night / peak == pytest.approx(PROFILE[0], rel=1e-4)
