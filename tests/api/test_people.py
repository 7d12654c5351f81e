"""What the calls and commands say of the people on the ground."""

from pathlib import Path

import numpy as np
import pytest
import rasterio
from pytest import approx

import riskterrain
from tests.maps import TOWN, density

POINT = (*TOWN.at(200, 200), 60)
MISSION = [(*TOWN.at(100, 200), 60), (*TOWN.at(300, 200), 60)]
DELIVERY = Path(__file__).parents[2] / "data/operations/delivery.toml"


def test_the_exposure_is_that_of_the_hour(town):
    assert [density(town, 201, 105, hour=hour) for hour in (12, 17, 22, "11-23")] == approx([0.075, 0.15, 0.015, 0.15])
    assert (density(town, 201, 101, "vehicles"), density(town, 201, 101)) == (approx(0.04), 0)
    assert town.exposure().pedestrians.dims == ("y", "x")


def test_the_risk_is_that_of_the_exposure(lively):
    """A fall of 20 m scatters by 3.1 m, with a variance of 0.0244 h2, and its harm is the same all over."""
    people, risk = lively.exposure().pedestrians, lively.risk().collective.sel(z=20)
    ratios = []
    for x, y in np.add([(251, 205), (151, 283), (251, 217)], TOWN.origin):
        weights = np.exp(-((people.x - x) ** 2 + (people.y - y) ** 2) / (2 * 0.0244 * 20**2))
        ratios.append(float(risk.sel(x=x, y=y, method="nearest") / (people * weights).sum() * weights.sum()))
    assert ratios == approx([ratios[0]] * 3, rel=0.05)


def test_the_geotiff_holds_the_same(lively, cli, tmp_path):
    folder = lively._airspace.store.path.parent
    assert (
        cli("export", folder, tmp_path / "p.tif", "--format", "exposure", "--hour", 9, "--confidence", 0.95).status == 0
    )
    expected = lively.replace(hour=9, confidence=0.95).exposure()
    with rasterio.open(tmp_path / "p.tif") as file:
        np.testing.assert_array_equal(file.read()[:, ::-1], [expected.pedestrians, expected.vehicles, expected.known])
        assert (file.xy(0, 0), file.crs.to_epsg()) == ((expected.x[0], expected.y[-1]), TOWN.crs)


def test_the_median_stands_beside_each_answer(lively):
    median = lively.replace(confidence=0.5)
    for ask, keys in (
        (lambda terrain: terrain.query(*POINT), ("individual", "collective", "collective_vehicles")),
        (lambda terrain: terrain.check(MISSION), ("peak_individual", "peak_collective")),
    ):
        answer, usual = ask(lively), ask(median)
        assert (answer["confidence"], usual["confidence"]) == (0.9, 0.5)
        for key in keys:
            assert answer[key] > answer["median"][key] == approx(usual[key], rel=1e-4)


@pytest.mark.long
def test_the_report_gives_the_median(lively, tmp_path):
    result = riskterrain.assess(lively, MISSION, report=tmp_path / "r.html")
    usual = riskterrain.assess(lively, MISSION, confidence=0.5)
    assert result["median"]["deaths_per_hour"] == approx(usual["verdict"]["deaths_per_hour"])
    assert result["median"]["deaths_per_hour"] < result["verdict"]["deaths_per_hour"]
    assert "With the median number" in (tmp_path / "r.html").read_text(encoding="utf-8")


def test_downtown_states_no_doubt(town):
    answer = town.query(*POINT)
    assert (answer["confidence"], answer["median"]) == (None, None)
    with pytest.raises(riskterrain.RiskTerrainError, match="states no doubt"):
        town.query(*POINT, confidence=0.99)


@pytest.mark.parametrize("confidence", [0.3, 1, 90, "nan"])
def test_a_confidence_out_of_range(cli, town_dir, confidence):
    assert cli("query", town_dir, "--at", POINT, "--confidence", confidence).refused("confidence")


@pytest.mark.long
@pytest.mark.parametrize(
    ("aircraft", "most"), [({}, 1.05), ({"aircraft": "multirotor-4kg"}, 1.2)], ids=["Gao", "envelope"]
)
def test_fields_that_serve_any_hour_are_never_under_those_of_one(lively, aircraft, most):
    terrain = lively.replace(bbox=TOWN.box(120, 160, 260, 260), ceiling=40, collective_limit=1e-8, **aircraft)
    kept = terrain._airspace.for_any_hour()
    for hour in (12, 23, "20-23"):
        exact = terrain.replace(hour=hour)._airspace
        quick, slow = (each.kept_fields().ratio(each.scenario) for each in (kept.under(hour=hour), exact))
        assert (quick >= slow * 0.999 - 1e-3).all()
        assert quick.mean() <= most * slow.mean()
