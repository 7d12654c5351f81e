"""The fitted constants against the counts of Sydney, which `benchmarks.people` also judges without their help."""

import numpy as np
import pytest

from benchmarks.people import modelled, scores
from data.street_counts import sites_on

pytestmark = pytest.mark.realdata


def test_the_default_is_seldom_too_low_and_not_far_too_high(shared):
    sites = list(sites_on(shared / "data", "sydney", "sydney_cbd"))
    values = modelled(shared / "data/osm/sydney_cbd.osm.pbf", sites, "pedestrians")
    found = scores(sites, np.array(values), "pedestrians")
    assert found["sites"] > 20
    assert found["over 2 times too low"] <= 0.02
    assert 1 < found["median ratio"] <= 4
