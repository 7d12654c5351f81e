"""From a map to its clearance."""

import numpy as np
import pytest
from pytest import approx

from riskterrain import RiskTerrainError, Scenario, Source, generate, load
from riskterrain.terrain import airspace, build
from tests.maps import DOWNTOWN, TOWN, TOWN_BOX, Map, geojson, square, street
from tests.probes import clearance_at
from tests.reference import CLEARANCES, RATES

AROUND_STREET = (100, 50, 180, 150)


@pytest.mark.parametrize("impact", ["gaussian", "rayleigh"])
@pytest.mark.parametrize("target", ["pedestrians", "vehicles"])
def test_the_papers_clearances_hold_through_the_whole_pipeline(made, impact, target):
    drawn = Map()
    drawn.way([(-280, 101), (680, 101)], highway="residential", sidewalk="both" if target == "pedestrians" else "no")
    terrain = made(
        drawn, AROUND_STREET, impact=impact, measure="individual", window=40 if impact == "rayleigh" else None
    )
    for hour in (17, 12, 22):
        for rate, expected in zip(RATES, CLEARANCES[impact, target, hour], strict=True):
            assert -0.2 <= float(terrain.replace(hour=hour, failure_rate=rate).clearance().max()) - expected <= 2.5


def test_the_grid_is_not_the_physics(made):
    base, *others = (
        made(street(), area, cell=cell, ceiling=140)
        for area, cell in ((AROUND_STREET, 2), (AROUND_STREET, 1), (AROUND_STREET, 4), ((-100, -100, 400, 300), 2))
    )

    def section(terrain):
        field = terrain.risk().collective.sel(x=385_140, method="nearest").sel(z=slice(40, None))
        return field.compute().interp(y=6_672_000 + np.arange(56, 146, 2.0), method="cubic").values

    expected = section(base)
    for other in others:
        for y in (97, 101, 105):
            assert clearance_at(other, TOWN, 140, y) == approx(clearance_at(base, TOWN, 140, y), abs=2)
        assert (np.abs(section(other) - expected) <= 0.05 * expected.max(axis=1, keepdims=True)).all()


def test_a_tiled_terrain_equals_the_untiled_one(town_file, monkeypatch):
    source, scenario = Source(town_file, bbox=TOWN_BOX), Scenario(cell=1, ceiling=70, hour=12)
    whole = generate(source, scenario)
    expected = whole.replace(hour=22)._airspace.clearance_maps().clearance
    monkeypatch.setattr(build, "tile_side", lambda *_: 256)
    monkeypatch.setattr(airspace, "tile_side", lambda *_: 150)
    tiled = generate(source, scenario)
    assert tiled._airspace.store.header["summary"]["tiles"] > 3
    for ours, theirs in zip(tiled._airspace.clearance_maps(), whole._airspace.clearance_maps(), strict=True):
        np.testing.assert_allclose(ours, theirs, atol=0.02)
    np.testing.assert_allclose(tiled.replace(hour=22)._airspace.clearance_maps().clearance, expected, atol=0.02)


def test_other_settings_on_a_loaded_terrain_equal_a_new_one(town, town_file):
    settings = {"hour": "20-23", "failure_rate": 3e-5, "limit": 5e-8, "parachute": True}
    town.replace(hour=12).clearance()
    fresh = generate(Source(town_file, bbox=TOWN_BOX), DOWNTOWN.replace(**settings))
    np.testing.assert_allclose(town.replace(**settings).clearance(), fresh.clearance(), atol=0.02)
    with pytest.raises(RiskTerrainError, match="Generate a new terrain"):
        town.replace(cell=4)


def test_the_clearance_is_the_top_of_the_lazy_fields(town):
    part = town.replace(bbox=TOWN.box(0, 0, 120, 130), hour=12)
    risk = part.risk()
    assert risk.individual.chunks
    forbidden = ((risk.individual >= 1e-8) | (risk.collective >= 1e-6)).compute()
    top, clearance = (forbidden * risk.z).max("z"), part.clearance().clip(max=200)
    assert ((clearance >= top - 1e-3) & (clearance <= np.maximum(top + 2.1, 5))).all()


@pytest.mark.parametrize(
    ("place", "reasons"),
    [
        ((200, 105, 100), ["individual"]),
        ((200, 105, 130), []),
        ((60, 40, 190), ["collective"]),
        ((110, 210, 255), ["building"]),
        ((110, 210, 265), []),
        ((250, 150, 25), []),
        ((250, 150, 35), ["building"]),
        ((200, 210, 10), []),
        ((360, 250, 45), ["obstacle"]),
    ],
)
def test_reasons(town, place, reasons):
    answer = town.query(*TOWN.at(*place[:2]), place[2])
    assert (answer["reasons"], answer["no_fly"]) == (reasons, bool(reasons))


def test_head_height_is_forbidden_whatever_the_risk(town):
    safe = town.replace(failure_rate=1e-12)
    assert [safe.query(*TOWN.at(200, 101), z)["reasons"] for z in (0, 5, 5.5)] == [["head_height"], ["head_height"], []]


def test_trees_shelter(made):
    drawn = street()
    drawn.way(square(-200, 0, 200, 200), natural="wood")
    terrain = made(drawn, aircraft="multirotor-1kg", impact="gaussian", ceiling=50)
    under_trees, in_the_open = (terrain.query(*drawn.at(x, 105), 40)["collective"] for x in (50, 350))
    assert 0 < under_trees < in_the_open / 10


@pytest.mark.parametrize(("absorption", "heights"), [(1, [15.8, 28.2, 50.1]), (0.1, [21.8, 38.8, 69.1])])
def test_the_noise_terrain(made, absorption, heights):
    noise = {"ground_absorption": absorption, "air_absorption": 0, "facade_allowance": 0}
    terrain = made(street(), AROUND_STREET, noise_limit=40, noise=noise, failure_rate=1e-12, ceiling=80)
    assert [float(terrain.replace(noise_limit=limit).clearance().max()) for limit in (50, 45, 40)] == approx(
        heights, abs=0.2
    )


def test_the_union_of_risk_and_noise(made, tmp_path):
    drawn, scenario = street(), Scenario.load("data/scenarios/risk-and-noise.toml")
    zones = [geojson(tmp_path / "z.json", drawn.polygon(20, 200, 60, 240))]
    terrain = made(drawn, **scenario.model_dump(), zones=zones)
    causes = [
        terrain.query(*drawn.at(x, y), z)["reasons"] for x, y, z in ((200, 105, 80), (200, 130, 10), (40, 220, 5000))
    ]
    assert causes == [["individual"], ["noise"], ["zone"]]


def test_saving_keeps_the_scenario_and_the_box(town, tmp_path, no_preview):
    part = town.replace(bbox=TOWN.box(60, 60, 160, 240), hour=22)
    part.save(tmp_path / "part")
    again = load(tmp_path / "part")
    assert again.scenario == part.scenario
    np.testing.assert_allclose(again.clearance(), part.clearance(), atol=0.02)
    np.testing.assert_allclose(again.replace(hour=17).clearance(), part.replace(hour=17).clearance(), atol=0.02)
    with pytest.raises(RiskTerrainError, match="--overwrite"):
        town.save(tmp_path / "part")


def test_air_that_was_not_computed_is_not_counted_as_open(made):
    """The aircraft is so reliable that only the head height closes air. So only the air from 40 to 120 m differs."""
    low, high = (made(street(), AROUND_STREET, failure_rate=1e-14, ceiling=ceiling) for ceiling in (40, 200))
    for terrain in (low, low.replace(hour=3)):
        assert terrain.summary()["open_share"] == approx(high.summary()["open_share"] - 80 / 120, abs=1e-3)
