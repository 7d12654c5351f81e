"""A fence takes the mission as `check` does."""

import json
from pathlib import Path

import pytest

import riskterrain
from tests.field import ARDUPILOT, FIELD, met, plan, step


def test_a_fence_holds_the_circles_of_the_given_radius(field, tmp_path):
    steps = step(22, height=50), step(18, 300, -300, 50, 1), step(21)
    path = plan(tmp_path / "m.plan", (300, -100), *steps, firmware=ARDUPILOT)
    field.export(tmp_path / "usual.plan", route=path)
    field.export(tmp_path / "wide.plan", route=path, loiter_radius=150)
    assert met(field.check(tmp_path / "usual.plan", loiter_radius=150)) == {"fence"}
    assert field.check(tmp_path / "wide.plan", loiter_radius=150)["passes"]


@pytest.mark.parametrize(("y", "is_warned"), [(-200, False), (200, True)])
def test_a_breach_return_outside_the_new_fence_is_named(field, tmp_path, y, is_warned):
    path = plan(tmp_path / "m.plan", (300, -100), step(22, height=50), step(21, 300, -300))
    path.write_text(json.dumps(json.loads(path.read_text()) | {"geoFence": {"breachReturn": [*FIELD.at(300, y), 50]}}))
    assert ("breach return" in " ".join(field.export(tmp_path / "f.plan", route=path)["warnings"])) == is_warned


@pytest.mark.parametrize(("band", "leaves"), [(None, False), ((40, 60), False), ((90, 100), True)])
def test_a_fence_tells_whether_the_mission_leaves_its_band(field, tmp_path, band, leaves):
    rows = [(*FIELD.at(x, -200), 50) for x in (0, 100)]
    assert field.export(tmp_path / "f.plan", route=rows, band=band)["mission_leaves_band"] is leaves


@pytest.mark.parametrize(("frame", "kept"), [(3, 1), (10, 0)])
def test_a_rally_point_is_kept_or_named(field, tmp_path, frame, kept):
    rows = [(0, 16, 300, -100, 0), (3, 22, 300, -100, 50), (3, 21, 300, -300, 0), (frame, 5100, 300, -200, 50)]
    lines = [
        "{} 0 {} {} 0 0 0 0 {} {} {} 1".format(number, own, command, *FIELD.at(x, y), height)
        for number, (own, command, x, y, height) in enumerate(rows)
    ]
    (path := tmp_path / "m.waypoints").write_text("\n".join(["QGC WPL 110", *lines]))
    warnings = " ".join(field.export(tmp_path / "f.plan", route=path)["warnings"])
    assert len(json.loads((tmp_path / "f.plan").read_text())["rallyPoints"]["points"]) == kept
    assert ("leaves out the rally points" in warnings) == (not kept)


def test_a_slow_flight_is_fenced_until_it_ends(field, tmp_path):
    """717 m at 0.1 m/s take 119.5 minutes, and a fence holds for one more."""
    rows = [(*FIELD.at(-360, -200), 50), (*FIELD.at(357, -200), 50)]
    hours = field.export(tmp_path / "f.plan", route=rows, speed=0.1, hour=8)["hour"]
    assert hours == "8-10:01"


def test_every_command_that_reads_a_track_takes_its_columns(field, tmp_path):
    (path := tmp_path / "t.csv").write_text(
        "lat,lon,Korkeus\n" + "".join("{},{},50\n".format(*FIELD.at(x, -200)) for x in (0, 100))
    )
    operation = Path(__file__).parents[3] / "data/operations/delivery.toml"
    for call in (
        lambda **named: field.export(tmp_path / "f.plan", route=path, **named),
        lambda **named: field.view(html=tmp_path / "v.html", route=path, **named),
        lambda **named: riskterrain.assess(operation, terrain=field, mission=path, **named),
    ):
        with pytest.raises(riskterrain.RiskTerrainError, match="--columns"):
            call()
        assert call(columns=["height=Korkeus"])
