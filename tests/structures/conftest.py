import numpy as np
import pytest
import shapely

from riskterrain import Scenario, Source
from riskterrain.terrain.city import read_city


@pytest.fixture
def read(tmp_path):
    """The city of a drawn map, and a function that gives the spans of height that are solid at a point."""

    def city_of(drawn, day="weekday", **own):
        source = Source(drawn.write(tmp_path / "map.osm"), bbox=drawn.box(0, 0, 400, 300), **own)
        city = read_city(source, Scenario(ceiling=20, exposure="downtown", day=day))

        def spans(x, y):
            found = city.solids[city.solids.tree.query(shapely.Point(np.add((x, y), drawn.origin)), "intersects")]
            return sorted(zip(np.maximum(found.bottom, 0), found.top, strict=True))

        return city, spans

    return city_of
