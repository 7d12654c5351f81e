from types import SimpleNamespace

import pytest

from riskterrain import Scenario, Source, generate
from riskterrain.sources.remote import network
from tests.maps import TOWN, TOWN_BOX
from tests.overpass import Database
from tests.servers import place, serving


@pytest.fixture
def servers(monkeypatch, tmp_path):
    """They have the town's map and its name. `waits` has the pauses that the client makes, which take no time."""
    monkeypatch.setenv("RISKTERRAIN_CACHE", str(tmp_path / "cache"))
    monkeypatch.chdir(tmp_path)
    with serving() as running:
        running.waits = []
        monkeypatch.setattr(network, "_last_asked", {})
        monkeypatch.setattr(network, "time", SimpleNamespace(sleep=running.waits.append, monotonic=lambda: 0.0))
        running.map, running.places = Database(TOWN.overpass()["elements"]), [place("Town, Testland", TOWN_BOX)]
        yield running


@pytest.fixture
def downloaded(servers):
    """Generate a low terrain from the servers, by default of the town's box and of its map alone."""

    def make(**settings):
        own = {key: settings.pop(key) for key in list(settings) if key in Source.__dataclass_fields__}
        usual = dict.fromkeys(("dem", "population", "buildings"), "none") | (
            {} if "place" in own else {"bbox": TOWN_BOX}
        )
        low = {"exposure": "downtown", "ceiling": 20, "cell": 4}
        return generate(Source(**servers.urls | usual | own), Scenario(**low | settings))

    return make
