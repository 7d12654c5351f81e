import pytest
from pytest import approx

from tests.maps import TOWN, geojson, hill
from tests.missions import item, plan, track


@pytest.fixture
def check(cli, town_dir):
    def run(path, *flags, terrain=town_dir):
        outcome = cli("check", terrain, path, "--json", *flags)
        assert outcome.status == (0 if outcome.json["passes"] else 1)
        return outcome.json

    return run


def causes(result):
    return [violation["cause"] for violation in result["violations"]]


def test_a_leg_between_two_clear_waypoints_is_followed(check, tmp_path):
    (found,) = check(track(tmp_path / "t.csv", (60, 210, 100), (160, 210, 100)))["violations"]
    assert (found["cause"], found["length_m"], found["depth_m"]) == ("building", approx(20, abs=0.1), 160)
    assert (found["lat"], found["lon"]) == approx(TOWN.at(100, 210), abs=1e-6)
    assert "Tower" in found["name"]


def test_no_corner_and_no_thin_solid_is_stepped_over(check, tmp_path):
    exact = ("--hour", 22, "--margin", 0, "--vertical-margin", 0)
    assert causes(check(track(tmp_path / "t.csv", (80.1, 220.1, 100), (120.1, 180.1, 100)), *exact)) == ["building"]
    assert causes(check(track(tmp_path / "t.csv", (79.9, 219.9, 100), (119.9, 179.9, 100)), *exact)) == []


def test_depth_and_peak_over_a_sidewalk(check, tmp_path):
    result = check(track(tmp_path / "t.csv", (150, 105, 40), (250, 105, 40)), "--measure", "individual")
    (found,) = result["violations"]
    assert (found["depth_m"], found["times_limit"], result["peak_individual"]) == approx(
        (85, 9.7011, 9.7011e-8), rel=2e-3
    )


def test_the_expected_harm_over_the_middle_of_the_plaza(check, tmp_path):
    result = check(track(tmp_path / "t.csv", (55, 40, 20), (65, 40, 20)), "--speed", 0.5)
    assert (result["duration_s"], result["expected_harm"]) == approx((20, 6e-6 * 20 / 3600), rel=2e-3)


def test_each_part_is_checked_at_the_time_it_is_flown(check, tmp_path):
    def after_waiting(seconds):
        items = [item(22, height=70), item(19, 200, 160, 70, params=(seconds, 0, 0, 0)), item(16, 200, 105, 70)]
        return causes(check(plan(tmp_path / "m.plan", items), "--hour", 6))

    assert (after_waiting(10), after_waiting(3600)) == ([], ["individual"])
    timed = track(tmp_path / "t.csv", (200, 160, 70, "22:00"), (200, 105, 70, "22:01"), header="lat,lon,height,time")
    assert (
        check(timed)["passes"],
        check(timed, "--hour", "17")["passes"],
        check(timed, "--hour", "22-9")["passes"],
    ) == (1, 0, 0)


def test_columns_are_reported_apart_but_never_pass_through_a_building(check, tmp_path):
    from_sidewalk = plan(tmp_path / "m.plan", [item(22, height=50), item(21, 200, 160)], home=(200, 105))
    result = check(from_sidewalk, "--hour", 22)
    assert result["passes"]
    assert [(column["kind"], column["exceeds"]) for column in result["columns"]] == [
        ("take-off", ["head_height", "individual"]),
        ("landing", []),
    ]
    assert not check(from_sidewalk, "--hour", 22, "--strict")["passes"]
    assert causes(
        check(plan(tmp_path / "m.plan", [item(22, height=50), item(21, 250, 150)], home=(200, 160)), "--hour", 22)
    ) == ["building"]


def test_hovering_over_the_take_off_is_not_excused(check, tmp_path):
    items = [item(22, height=20), item(19, height=20, params=(60, 0, 0, 0))]
    assert causes(check(plan(tmp_path / "m.plan", items, home=(200, 105)), "--hour", 22)) == ["individual"]


def test_the_legal_ceiling_and_the_air_far_above_it(check, tmp_path):
    result = check(track(tmp_path / "t.csv", (150, 160, 2500), (160, 160, 2500)))
    assert (causes(result), result["violations"][0]["depth_m"]) == (["legal_ceiling"], 2380)


def test_return_to_launch(check, tmp_path):
    behind_tower = [item(22, height=60), item(16, 110, 160, 60), item(16, 160, 210, 60), item(20, frame=2)]
    assert causes(check(plan(tmp_path / "m.plan", behind_tower, home=(60, 210)), "--hour", 22)) == ["building"]
    under_bridge = plan(
        tmp_path / "m.plan", [item(22, height=20), item(16, 275, 150, 20), item(20, frame=2)], home=(225, 150)
    )
    assert "--return-height" in check(under_bridge, "--hour", 3)["unchecked"][0]
    assert [causes(check(under_bridge, "--hour", 3, "--return-height", height)) for height in (15, 35, 50)] == [
        [],
        ["building"],
        [],
    ]


@pytest.mark.long
@pytest.mark.parametrize(
    ("frame", "height", "passes"), [(3, 35, False), (3, 50, True), (10, 35, True), (0, 345, False), (5, 362, True)]
)
def test_every_frame_over_a_slope(check, hilly_dir, tmp_path, frame, height, passes):
    """Home is at 310 m. The courtyard building is 22 m high, and its roof at 357 m."""
    assert (hill(20, 160), hill(230, 240) + 22) == (310, 357)
    items = [item(22, height=60), item(16, 150, 186, height, frame), item(16, 250, 186, height, frame)]
    assert check(plan(tmp_path / "m.plan", items), "--hour", 3, terrain=hilly_dir)["passes"] == passes


def test_flying_into_the_slope(check, hilly_dir, tmp_path):
    items = [item(22, height=10), item(16, 200, 160, 10)]
    assert "ground" in causes(check(plan(tmp_path / "m.plan", items), "--hour", 3, terrain=hilly_dir))


@pytest.mark.parametrize(
    ("last", "words"),
    [
        (item(31000, 50, 160, 50), "command 31000"),
        (item(82, 50, 160, 50), "spline"),
        (item(16, 50, 160, 50, frame=1), "frame 1"),
        (item(16, 50, 160, 50, frame=0), "--dem"),
        (item(16, 20, 900, 50), "leaves the terrain"),
        ((16, 3, [0, 0, 0, 0, -33, -120, 50]), "leaves the terrain"),
        ({"type": "ComplexItem", "complexItemType": "StructureScan"}, "StructureScan"),
    ],
)
def test_what_cannot_be_checked_is_named_and_never_passes(check, tmp_path, last, words):
    result = check(plan(tmp_path / "m.plan", [item(22, height=50), last]), "--hour", 3)
    assert not result["passes"]
    assert words in " ".join(result["unchecked"])


def test_the_rim_never_passes(check, tmp_path):
    assert "rim" in check(track(tmp_path / "t.csv", (330, 20, 118), (403, 20, 118)), "--hour", 3)["unchecked"][0]


def test_heights_with_no_datum(check, tmp_path):
    line = {"type": "LineString", "coordinates": [(*TOWN.at(x, 160)[::-1], 50) for x in (20, 200)]}
    path = geojson(tmp_path / "m.geojson", {"type": "Feature", "geometry": line})
    assert "--heights" in check(path)["unchecked"][0]
    assert check(path, "--heights", "ground")["passes"]


def test_times_in_days_are_not_taken_for_seconds(cli, town_dir, tmp_path):
    path = track(
        tmp_path / "t.csv", (20, 160, 50, 45365.7083), (200, 160, 50, 45365.7085), header="lat,lon,height,time"
    )
    result = cli("check", town_dir, path, "--json").json
    assert (result["duration_s"], result["hour"]) == (approx(0.0002 * 86400, abs=0.1), "16:59")


def test_the_text_and_the_plot(cli, town_dir, tmp_path):
    outcome = cli(
        "check", town_dir, track(tmp_path / "t.csv", (60, 210, 100), (160, 210, 100)), "--plot", tmp_path / "p.svg"
    )
    assert (outcome.status, "160 m under the clearance" in outcome.out) == (1, True)
    assert "Risk per flight hour" in (tmp_path / "p.svg").read_text()
