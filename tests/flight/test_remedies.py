"""A remedy is a text that also has its change as fields."""

import copy
import json
import pickle

import pytest
from pyproj import Geod

from riskterrain import NoRouteError
from riskterrain.app.remedies import remedy as in_the_app
from riskterrain.errors import Remedy, setting_of
from riskterrain.flight.remedies import remedies
from tests.field import FIELD


def test_the_fields_of_each_remedy_are_the_flag_in_its_text(town):
    found = list(remedies(town._airspace.under(hour=17), 9.0, (40, 60), lambda *_, **__: True))
    assert [each.setting for each in found] == ["hour", "legal_ceiling", "failure_rate", "speed", "band"]
    for each in found[:-1]:
        assert each.split(",")[0].split() == [f"--{each.setting.replace('_', '-')}", each.value]
        assert in_the_app(each)["settings"] == {each.setting: each.value}
    assert (found[-1], found[-1].value) == ("no --band", None)
    assert in_the_app(found[-1]) == {"words": "Try no band.", "settings": {}}


def test_a_stop_is_moved_as_far_as_its_remedy_says(field):
    beside_the_tower = FIELD.at(16, 0)
    with pytest.raises(NoRouteError) as refusal:
        field.route(beside_the_tower, FIELD.at(200, 0))
    move, advice = refusal.value.remedies
    lat, lon = map(float, move.value.split(","))
    assert move.metres == pytest.approx(Geod(ellps="WGS84").inv(*beside_the_tower[::-1], lon, lat)[2], abs=0.1)
    words = f"Move the start by {move.metres:.0f} m, into the open."
    assert in_the_app(move) == {"words": words, "settings": {"start": move.value}}
    assert setting_of(advice) is None


def test_a_remedy_stays_a_text_and_keeps_its_fields_in_a_copy():
    error = NoRouteError("No route passes.", [Remedy("--hour 3", "hour", "3")])
    for each in (error, pickle.loads(pickle.dumps(error)), copy.deepcopy(error)):
        assert (json.dumps(each.remedies), setting_of(each.remedies[0])) == ('["--hour 3"]', "hour")
