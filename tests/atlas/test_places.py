"""Finding a place, and what is said of it, against `query`."""

import math

import pytest

from riskterrain import RiskTerrainError
from riskterrain.api.atlas import Atlas
from riskterrain.atlas.column import _spans
from tests.maps import TOWER_NAME, TOWN, geojson, square, street


@pytest.fixture
def named(made):
    drawn = street()
    for points in ([(20, 20), (100, 20)], [(100, 20), (180, 20)], [(20, 590), (60, 590)]):
        drawn.way(points, highway="residential", name="L\u00f6nnrotinkatu")
    drawn.way([(20, 250), (180, 250)], highway="residential", name="North State Street")
    drawn.way([(20, 50), (180, 50)], highway="primary", name="Tunnel Road", tunnel="yes")
    drawn.way([(-280, -200), (-200, -200)], highway="residential", name="Faraway Lane")
    drawn.way(square(250, 150, 350, 250), natural="water", name="\u6771\u4eac\u6e7e")
    return Atlas(made(drawn, (0, 0, 400, 600), ceiling=20))


def test_search(named):
    def found(text):
        return [(each["name"], (each["lat"], each["lon"])) for each in named.search(text)]

    def at(x, y):
        return pytest.approx(TOWN.at(x, y), abs=2e-5)

    twice = [("L\u00f6nnrotinkatu", at(100, 20)), ("L\u00f6nnrotinkatu", at(40, 590))]
    assert found("lonnrot") == found(" L\u00d6NNROTINKATU 12") == found("lonrotinkatu") == twice
    assert found("state st") == [("North State Street", at(100, 250))]
    assert found("\u6771\u4eac") == [("\u6771\u4eac\u6e7e", at(300, 200))]
    assert found("Faraway") == found("Tunnel") == found("(") == found(" ") == []
    lat, lon = TOWN.at(10, 10)
    assert [place for _, place in found(f"https://www.openstreetmap.org/#map=17/{lat}/{lon}")] == [(lat, lon)]
    with pytest.raises(RiskTerrainError, match="Latitude comes first"):
        named.search(f"{lon},{lat}")


def test_a_place_has_the_figures_of_query(town):
    atlas, at = Atlas(town), TOWN.at(201, 105)
    place, by_hour = atlas.place({}, *at), [*atlas.remedies({}, *at)][-1]["by_hour"]["clearance_m"]
    heights = place["by_height"]["height_m"]
    answers = town.query(*at, heights)
    ratios = [
        max(one / 1e-8, all / 1e-6) for one, all in zip(answers["individual"], answers["collective"], strict=True)
    ]
    assert place["by_height"]["times_limit"] == pytest.approx(ratios, rel=1e-3)
    assert f"above {math.ceil(answers['clearance_m'][0])} m" in place["sentence"].replace("from", "above")
    for hour in (3, 12, 17, 22):
        assert by_hour[hour] == pytest.approx(town.query(*at, 50, hour=hour)["clearance_m"], abs=0.01)


def test_each_remedy_opens_the_place(town):
    atlas, at = Atlas(town), TOWN.at(201, 105)
    assert atlas.place({}, *at)["class"] == "higher"
    remedies = [*atlas.remedies({}, *at)][-1]["remedies"]
    assert {key for each in remedies for key in each["settings"]} >= {"hour", "failure_rate", "legal_ceiling"}
    for remedy in remedies:
        changed = town.replace(**remedy["settings"])
        answer = changed.query(*at, changed.scenario.legal_ceiling - 10)
        assert not answer["no_fly"] and not answer["on_rim"], remedy


def test_a_tower_and_the_edge_of_the_data(town, made):
    atlas = Atlas(town)
    tower = atlas.place({}, *TOWN.at(110, 210))
    assert (tower["class"], tower["near"]) == ("closed", TOWER_NAME) and "Tower" in tower["sentence"]
    assert [*atlas.remedies({}, *TOWN.at(110, 210))][-1]["remedies"] == []
    terrain = made(TOWN, (350, 0, 500, 100), ceiling=120)
    near = (cut := Atlas(terrain)).place({}, *(at := TOWN.at(415, 50)))
    assert f"{int(near['rim_m'])} m, where falls would leave the map" in near["sentence"]
    assert terrain.query(*at, [int(near["rim_m"]), near["rim_m"] + 6])["on_rim"].tolist() == [False, True]
    assert cut.place({}, *TOWN.at(490, 50))["sentence"].startswith("Do not fly")


def test_an_hour_in_which_a_zone_begins_is_not_offered(town):
    corners = [TOWN.at(*corner)[::-1] for corner in square(320, 20, 350, 50)]
    settings = {"hour": "12:30", "drawn": [{"kind": "zone", "points": corners, "hours": "12:15-12:45"}]}
    found = [*Atlas(town).remedies(settings, *TOWN.at(330, 30))][-1]
    assert [hour for hour, clearance in enumerate(found["by_hour"]["clearance_m"]) if clearance is None] == [12]
    assert found["remedies"][0]["settings"] == {"hour": "13"}


def test_spans():
    assert _spans([0, 1, 12, 23]) == "at 12:00 and from 23:00 to 1:00"
    assert _spans(list(range(24))) == "from 0:00 to 23:00"


def test_the_air_under_a_raised_zone_is_told(made, tmp_path):
    zones = geojson(tmp_path / "z.json", TOWN.polygon(20, 200, 80, 260, lower_m=45, name="Approach"))
    terrain, at = made(street(), (0, 90, 100, 280), zones=[zones], ceiling=60), TOWN.at(50, 230)
    sentence = Atlas(terrain).place({}, *at)["sentence"]
    assert sentence.startswith("Closed") and sentence.endswith(
        "'Approach' is in the way. There is an open gap from 6 to 42 m."
    )
    assert terrain.query(*at, [6, 42, 46])["no_fly"].tolist() == [False, False, True]
