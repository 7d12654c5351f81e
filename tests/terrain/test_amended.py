"""Another day and drawn shapes, against a terrain that was generated with them."""

import numpy as np
import pytest

from riskterrain import NoRouteError, RiskTerrainError
from riskterrain.api.atlas import Atlas
from riskterrain.terrain import overview
from riskterrain.terrain.lookup import looked_up
from tests.maps import TOWN, district, geojson, hill, square


def busy_district():
    drawn = district(reach=300, shops=2)
    drawn.node(150, 190, amenity="bar")
    drawn.node(130, 190, highway="bus_stop")
    drawn.way(square(210, 210, 290, 224), leisure="park")
    drawn.way(square(110, 110, 190, 122), amenity="school")
    drawn.way(square(210, 110, 290, 122), amenity="marketplace")
    drawn.way(square(110, 276, 190, 292), highway="pedestrian", area="yes")
    drawn.way(square(0, 0, 400, 200), landuse="industrial")
    return drawn


def corners(*edges):
    return [TOWN.at(*corner)[::-1] for corner in square(*edges)[:4]]


@pytest.mark.long
@pytest.mark.parametrize("exposure", ["activity", "landuse", "downtown"])
@pytest.mark.parametrize(("first", "day"), [("weekday", "saturday"), ("sunday", "weekday")])
def test_another_day(estimated, tmp_path, exposure, first, day):
    drawn = busy_district()
    same = {"exposure": exposure, "population": drawn.raster(tmp_path / "people.tif", lambda x, y: 2), "hour": 9}
    atlas, fresh = Atlas(estimated(drawn, day=first, **same)), estimated(drawn, day=day, **same)
    changed = atlas.terrain({"day": day})
    assert changed._airspace.store.layers == fresh._airspace.store.layers
    np.testing.assert_allclose(changed.clearance(), fresh.clearance(), atol=0.01)
    assert changed.scenario == fresh.scenario
    if exposure != "downtown":
        assert not np.array_equal(changed.exposure().pedestrians, atlas.terrain({}).exposure().pedestrians)


@pytest.mark.parametrize("keys", [{}, {"impact": "rayleigh"}])
def test_the_overview_of_another_day_is_never_too_low(estimated, monkeypatch, keys):
    monkeypatch.setattr(overview, "MAX_CELLS", 600)
    atlas = Atlas(
        estimated(
            busy_district(), hour=1, ceiling=60, legal_ceiling=60, measure="collective", collective_limit=1e-7, **keys
        )
    )
    airspace = atlas.terrain({"day": "saturday"})._airspace
    exact = overview.pooled(airspace.clearance_maps(), airspace.grid, 8).clearance
    stored = looked_up(atlas.terrain({})._airspace, 8).clearance
    assert (stored < exact - 1).any()
    found = looked_up(airspace, 8)
    assert (found is None) if keys else (found.clearance >= exact - 0.01).all()


def test_a_day_that_the_store_cannot_tell_is_refused(estimated, tmp_path):
    (counts := tmp_path / "counts.csv").write_text(
        "hour,pedestrians\n" + "".join(f"{hour},{100 + hour}\n" for hour in range(24))
    )
    zones = geojson(tmp_path / "zones.json", TOWN.polygon(120, 120, 150, 150, days="sunday"))
    for own in ({"counts": counts}, {"zones": [zones]}):
        atlas = Atlas(estimated(busy_district(), **own))
        assert atlas.facts({})["days"] == ["weekday"]
        with pytest.raises(RiskTerrainError, match="--day sunday"):
            atlas.terrain({"day": "sunday"})


@pytest.mark.long
@pytest.mark.parametrize("on_hill", [False, True])
def test_drawn_shapes(made, tmp_path, on_hill):
    same = {"ceiling": 60, "hour": 3} | ({"dem": TOWN.raster(tmp_path / "dem.tif", hill)} if on_hill else {})
    crowd = geojson(tmp_path / "c.json", TOWN.polygon(131, 21, 163, 47, density=0.2, hours="3,12-13"))
    zones = geojson(
        tmp_path / "z.json", TOWN.polygon(20, 130, 60, 170, upper_m=30), TOWN.polygon(80, 130, 90, 150, hours="5")
    )
    drawn = [
        {"kind": "crowd", "points": corners(131, 21, 163, 47), "density": 0.2, "hours": "3,12-13"},
        {"kind": "zone", "points": corners(20, 130, 60, 170), "top": 30, "hours": "all"},
        {"kind": "zone", "points": corners(80, 130, 90, 150), "hours": "5"},
    ]
    plain, fresh = (
        made(TOWN, (0, 0, 200, 180), **same),
        made(TOWN, (0, 0, 200, 180), crowd=crowd, zones=[zones], **same),
    )
    atlas = Atlas(plain)
    for hour in ("3:30", "5:30", "12", "15"):
        ours, theirs = atlas.terrain({"drawn": drawn, "hour": hour}).clearance(), fresh.replace(hour=hour).clearance()
        assert (ours >= theirs - 0.01).all() and (ours <= theirs + 1).all()
        assert (ours > plain.replace(hour=hour).clearance() + 20).any()
    coarse = [each._airspace.coarsened(8).outdoors()[0] for each in (atlas.terrain({"drawn": drawn}), fresh)]
    np.testing.assert_allclose(*coarse, rtol=1e-4)
    verdict = atlas.terrain({"drawn": drawn}).check([(*TOWN.at(x, 150), 20) for x in (10, 70)])
    assert "zone 'drawn 2'" in [each["name"] for each in verdict["violations"]]
    assert any("drawn on the map" in text for text in verdict["warnings"])


def test_an_outline_that_crosses_itself_covers_both_halves(town):
    bow = [TOWN.at(*corner)[::-1] for corner in ((320, 20), (380, 60), (380, 20), (320, 60))]
    terrain = Atlas(town).terrain({"drawn": [{"kind": "zone", "points": bow, "hours": "all"}]})
    assert [terrain.query(*TOWN.at(x, 40), 150)["reasons"] for x in (325, 375)] == [["zone"]] * 2


@pytest.mark.parametrize(
    ("points", "words"),
    [
        ([point[::-1] for point in corners(0, 0, 50, 50)], "longitude first"),
        (corners(0, 0, 50, 50)[:1] * 3, "encloses no ground"),
        (corners(0, 0, 50, 50)[:2] * 2, "encloses no ground"),
        (corners(-2000, 0, 2000, 50), "across"),
    ],
)
def test_a_bad_outline(town, points, words):
    with pytest.raises(RiskTerrainError, match=words):
        Atlas(town).terrain({"drawn": [{"kind": "zone", "points": points, "hours": "all"}]})


@pytest.mark.parametrize("hours", ["soon", "Sa 10-14", "25"])
def test_bad_hours_name_their_shape(town, hours):
    with pytest.raises(RiskTerrainError, match="The drawn zone 1 has the hours"):
        Atlas(town).terrain({"drawn": [{"kind": "zone", "points": corners(0, 0, 50, 50), "hours": hours}]})


def test_a_dated_mission_meets_the_people_of_both_days(estimated):
    def peak(terrain, date):
        rows = [{"lat": lat, "lon": lon, "height": 18, "time": f"{date}T01:00:{second}"} for (lat, lon), second in ends]
        return terrain.check(rows)["peak_collective"]

    ends = [(TOWN.at(140, 200), "00"), (TOWN.at(170, 200), "10")]
    weekday, saturday = (estimated(busy_district(), day=day) for day in ("weekday", "saturday"))
    own = peak(saturday, "2027-01-16")
    assert own > 1.25 * peak(weekday, "2027-01-13")
    zone = {"drawn": [{"kind": "zone", "points": corners(250, 250, 260, 260), "hours": "all"}]}
    for terrain, date in (
        (weekday, "2027-01-16"),
        (Atlas(weekday).terrain(zone), "2027-01-16"),
        (saturday, "2027-01-13"),
    ):
        assert 0.999 * own <= peak(terrain, date) < 1.2 * own


def test_a_goal_in_a_timed_zone_is_offered_another_hour(town):
    terrain = Atlas(town).terrain({"drawn": [{"kind": "zone", "points": corners(320, 20, 350, 50), "hours": "8-20"}]})
    with pytest.raises(NoRouteError) as refusal:
        terrain.route(TOWN.at(20, 160), TOWN.at(330, 30))
    assert refusal.value.remedies[1:] == ["an --hour outside 8-20"]
