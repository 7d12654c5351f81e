"""Counts with positions. The site is at (250, 200) of a district, and its flow is summed across the street."""

import pytest
from pytest import approx

from riskterrain import RiskTerrainError
from tests.maps import TOWN, density, district

SITE = "{},{}".format(*TOWN.at(250, 200))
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


@pytest.mark.parametrize(
    "text",
    [
        f"lat,lon,hour,count\n{SITE},17,1200\n",
        f"Name;Latitude;Longitude;Period;People per hour\nQuay;{SITE.replace(',', ';').replace('.', ',')};17-18;1200\n",
        f"lat,lon,hour,direction,count\n{SITE},17,east,500\n{SITE},17,west,700\n",
        f"lat,lon,hour,kind,count\n{SITE},17,sidewalk,600\n",
        "lat,lon,datetime,count\n" + "".join(f"{SITE},2024-03-14 17:{minute:02d},300\n" for minute in (0, 15, 30, 45)),
        f"lat,lon,date,hour,count\n{SITE},2024-03-13,17,1000\n{SITE},2024-03-14,17,1400\n{SITE},2024-03-16,17,5\n",
    ],
    ids=["plain", "spreadsheet", "directions", "one sidewalk", "quarters", "days"],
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
