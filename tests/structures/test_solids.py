import pytest
import shapely

from riskterrain.structures.solids import Solid, Solids


@pytest.mark.parametrize("bounds", [(0, 0, 0, 0), (0, 0, 0, 1), (-1, 0, 0, 1)], ids=["point", "line", "box"])
def test_the_margin_counts_around_a_box_of_any_size(bounds):
    solids = Solids.of([Solid(shapely.box(3, 0, 5, 1), 0, 10)])
    assert [len(solids.near(bounds, margin)) for margin in (2.9, 3.1)] == [0, 1]
