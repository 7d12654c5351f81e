"""Counts with positions. The site is at (250, 200) of a district, and its flow is summed across the street."""

import pytest
from pytest import approx

from riskterrain import RiskTerrainError
from tests.maps import TOWN, density, district

SITE = "{},{}".format(*TOWN.at(250, 200))
BESIDE = "{},{}".format(*TOWN.at(250, 201))
AREA = (100, 100, 600, 340)


@pytest.fixture
def counted(estimated, tmp_path):
    def generate(text, **settings):
        (path := tmp_path / "c.csv").write_text(text)
        return estimated(district(shops=1), AREA, counts=path, confidence=0.5, **settings)

    return generate


def flow(terrain, x=251, y=200, hour=17.5):
    """People an hour at 1.34 m/s."""
    people = terrain.replace(hour=hour).exposure().pedestrians.sel(x=x + TOWN.origin[0], method="nearest")
    return float(people.sel(y=slice(y - 8 + TOWN.origin[1], y + 8 + TOWN.origin[1])).sum()) * 2 * 1.34 * 3600


@pytest.mark.long
@pytest.mark.parametrize(
    "text",
    [
        f"lat,lon,hour,count\n{SITE},17,1200\n",
        f"Name;Latitude;Longitude;Period;People per hour\nQuay;{SITE.replace(',', ';').replace('.', ',')};17-18;1200\n",
        f"lat,lon,hour,direction,count\n{SITE},17,east,500\n{SITE},17,west,700\n",
        f"lat,lon,hour,kind,count\n{SITE},17,sidewalk,600\n",
        "lat,lon,datetime,count\n" + "".join(f"{SITE},2024-03-14 17:{minute:02d},300\n" for minute in (0, 15, 30, 45)),
        f"lat,lon,date,hour,count\n{SITE},2024-03-13,17,1000\n{SITE},2024-03-14,17,1100\n{SITE},2024-03-21,17,1300\n{SITE},2024-03-28,17,0\n{SITE},2024-03-16,17,5\n",
        f"lat,lon,hour,duration_min,count\n{SITE},17,10,200\n",
        f"lat,lon,start,end,peds\n{SITE},17:00,17:10,200\n",
        f"lat,lon,hour,period,count\n{SITE},17,17:00-17:15,300\n",
        "lat,lon,hour,minute,count\n" + "".join(f"{SITE},17,{minute},300\n" for minute in (0, 15, 30, 45)),
        f"lat,lon,hour,count\n{SITE},17,500\n{BESIDE},17,700\n",
        f"lat,lon,day_of_week,hour,count\n{SITE},Monday,17,300\n{SITE},Friday,17,1200\n",
        f"lat,lon,hour,pedestrians,count\n{SITE},17,1200,3\n",
        f"lat,lon,hour,count per 15 min\n{SITE},17,300\n",
        f"lat,lon,hour,count (thousands)\n{SITE},17,1.2\n",
        f"lat,lon,datetime,end,count\n{SITE},2024-03-14 17:00,2024-03-14 17:15,300\n",
    ],
    ids=range(16),
)
def test_a_count_sets_the_level_of_its_street(counted, text):
    terrain = counted(text)
    (site,) = terrain.summary()["people"]["counts"]
    assert (site["counted_per_hour"], flow(terrain)) == (1200, approx(1200, rel=0.05))
    assert site["modelled_per_hour"] == approx(flow(terrain, 551), rel=0.15)


def test_a_high_count_raises_the_streets_around_and_a_low_one_lowers_only_its_own(counted, estimated):
    plain = estimated(district(shops=1), AREA, confidence=0.5)
    high, low = (counted(f"lat,lon,hour,count\n{SITE},17,{count}\n") for count in (1200, 30))
    assert flow(low) < 0.5 * flow(plain)
    for place in ((251, 305), (205, 251)):
        assert density(high, *place) > 2 * density(plain, *place)
        assert density(low, *place) == density(plain, *place)
    assert flow(high, 551) == flow(plain, 551)


@pytest.mark.parametrize("row", ["2024-03-14,3,1", "2024-03-14,17,0", "2024-03-17,17,1"], ids=["night", "0", "Sunday"])
def test_a_count_that_says_nothing_of_the_peak_lowers_nothing(counted, row):
    assert counted(f"lat,lon,date,hour,count\n{SITE},{row}\n").summary()["people"]["counts"][0]["factor"] == 1


@pytest.mark.parametrize("hour", [2, 5, 23])
def test_a_high_count_at_night_sets_the_level_too(estimated, tmp_path, hour):
    (path := tmp_path / "c.csv").write_text(f"lat,lon,hour,count\n{SITE},{hour},3000\n")
    suburb = estimated(district(shops=0, levels=2), AREA, counts=path, confidence=0.5)
    assert flow(suburb, hour=hour + 0.5) == approx(3000, rel=0.05)


def test_vehicles(counted):
    terrain = counted(f"lat,lon,hour,vehicles\n{SITE},17,2500\n")
    assert density(terrain, 251, 201, "vehicles", hour=17.5) * 6 * 25_000 == approx(2500, rel=0.05)


def test_counts_that_cannot_be_used_are_named(counted):
    with pytest.raises(RiskTerrainError, match="swapped"):
        counted(f"lon,lat,hour,count\n{SITE},17,1200\n")
    warnings = counted(f"name,lat,lon,hour,count\nQuay,{SITE},17,1200\nFar,10,10,17,5\n").summary()["warnings"]
    assert any("outside the area: Far" in text for text in warnings)


def test_downtown_takes_only_the_shape_of_the_day(counted):
    terrain = counted("lat,lon,hour,count\n" + "".join(f"{SITE},{h},{h + 1}\n" for h in range(24)), exposure="downtown")
    assert density(terrain, 251, 205, hour=23) == approx(0.15)
    assert any("positions of the counts" in text for text in terrain.summary()["warnings"])


def test_a_sunday_does_not_lower_a_weekend_and_a_saturday_raises_it(counted):
    head = "lat,lon,day,hour,count\n"
    assert counted(f"{head}{SITE},sunday,13,10\n", day="weekend").summary()["people"]["counts"][0]["factor"] == 1
    busy = counted(f"{head}{SITE},sunday,13,10\n{SITE},saturday,13,5000\n", day="weekend")
    assert flow(busy, hour=13.5) == approx(5000, rel=0.05)


def test_one_gate_does_not_empty_the_town(counted, estimated):
    plain, counts = estimated(district(shops=1), AREA, confidence=0.5), [600 * (hour == 8) for hour in range(24)]
    placed = counted("lat,lon,hour,count\n" + "".join(f"{SITE},{h},{count}\n" for h, count in enumerate(counts)))
    anywhere = counted("hour,count\n" + "".join(f"{hour},{count}\n" for hour, count in enumerate(counts)))
    assert flow(placed, 551, hour=13) == flow(plain, 551, hour=13) < 4 * flow(anywhere, 551, hour=13)
    assert density(anywhere, 251, 215, hour=20) == density(plain, 251, 215, hour=20)
    assert any("under half of its usual pedestrians" in text for text in anywhere.summary()["warnings"])


def test_a_low_count_leaves_a_named_path_and_its_own_path_leaves_the_street(estimated, tmp_path):
    drawn = district(shops=1)
    drawn.way([(205, 218), (295, 218)], highway="footway", name="Mall")
    plain = estimated(drawn, AREA)
    for site, place in ((SITE, (251, 219)), ("{},{}".format(*TOWN.at(250, 218)), (251, 195))):
        (path := tmp_path / "c.csv").write_text(f"lat,lon,hour,count\n{site},17,15\n")
        assert density(estimated(drawn, AREA, counts=path), *place) == density(plain, *place)
