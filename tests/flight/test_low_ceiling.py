"""A terrain whose risk was not computed up to the legal ceiling vouches for no air between the two."""

import pytest
import rasterio

from riskterrain import NoRouteError, RiskTerrainError
from tests.maps import TOWN, meadow
from tests.missions import item, plan


@pytest.fixture
def low(made):
    return made(meadow(), ceiling=60, hour=3)


def test_the_rim_of_a_raster_ends_at_the_ceiling(low, tmp_path):
    low.export(tmp_path / "a.tif")
    with rasterio.open(tmp_path / "a.tif") as file:
        assert file.read(2).max() == 60


def test_the_way_home_is_not_clear_above_the_ceiling(low):
    path = [(*TOWN.at(x, 150), 30) for x in (100, 180)]
    assert [low.check(path, return_height=height)["lost_link"]["clear"] for height in (55, 65)] == [True, False]


def test_refusals_name_the_ceiling_that_is_in_the_way(low, tmp_path):
    with pytest.raises(NoRouteError) as refused:
        low.route(TOWN.at(100, 150), (*TOWN.at(180, 150), 90))
    assert "a higher --ceiling" in str(refused.value.remedies[0])
    mission = plan(tmp_path / "m.plan", [item(22, height=90), item(16, 180, 150, 90)], home=(150, 150))
    with pytest.raises(RiskTerrainError, match="a higher --ceiling"):
        low.export(tmp_path / "f.plan", route=mission)
