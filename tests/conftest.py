import ipaddress
import json
import os
import re
import shutil
import socket
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import pytest
from hypothesis import HealthCheck, settings

import riskterrain
from riskterrain.cli import main
from riskterrain.terrain import build, overview
from tests.field import FIELD, ridge
from tests.maps import DOWNTOWN, TOWN, TOWN_BOX, district, hill, square

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, max_examples=20, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")
SHARED = Path(os.environ.get("RISKTERRAIN_SHARED", Path(__file__).parents[2] / "shared")).resolve()


def pytest_runtest_setup(item):
    if item.get_closest_marker("realdata") and not (SHARED / "data").is_dir():
        pytest.skip("RISKTERRAIN_SHARED names no folder of third-party data")


@pytest.fixture(scope="session")
def shared():
    return SHARED


@pytest.fixture(scope="session", autouse=True)
def _offline(tmp_path_factory):
    """No test reaches beyond loopback, or the user's own cache."""
    connect = socket.socket.connect

    def guarded(self, address):
        if self.family != socket.AF_UNIX and not ipaddress.ip_address(address[0]).is_loopback:
            raise AssertionError(f"A test tried to reach {address}.")
        return connect(self, address)

    def resolving(host, *rest, resolve=socket.getaddrinfo, **more):
        if host not in (None, "", "localhost", socket.gethostname()) and not re.fullmatch(r"[\d.:]+", str(host)):
            raise AssertionError(f"A test tried to look up {host}.")
        return resolve(host, *rest, **more)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(socket, "getaddrinfo", resolving)
        patch.setattr(socket.socket, "connect", guarded)
        patch.setenv("RISKTERRAIN_CACHE", str(tmp_path_factory.mktemp("cache")))
        patch.setenv("no_proxy", "*")
        yield


class Outcome(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)

    def refused(self, *words):
        """Whether it exited with 2 and one message that has these words."""
        errors = [line for line in self.err.splitlines() if line.startswith("Error:")]
        return self.status == 2 and not self.out and len(errors) == 1 and all(word in errors[0] for word in words)


@pytest.fixture
def cli(capsys):
    """Run the command line in this process. A tuple stands for its items between commas."""

    def run(*arguments):
        capsys.readouterr()
        with pytest.raises(SystemExit) as stop:
            main([",".join(map(str, item)) if isinstance(item, tuple) else str(item) for item in arguments])
        return Outcome(stop.value.code or 0, *capsys.readouterr())

    return run


@pytest.fixture
def no_preview(monkeypatch):
    """Leave out the picture, which takes seconds and has tests of its own."""
    from riskterrain.viewer.preview import Preview

    monkeypatch.setattr(Preview, "__enter__", lambda self: self)
    monkeypatch.setattr(Preview, "__exit__", lambda self, *_: None)
    monkeypatch.setattr(Preview, "go_on", lambda self, *_: None)
    monkeypatch.setattr(Preview, "wait", lambda self: None)


@pytest.fixture
def made(tmp_path):
    """Generate the terrain of a drawn map. Keywords are those of `Source` or of `Scenario`.

    Its exposure is by default `downtown`, whose densities have closed forms.
    """

    def make(drawn, area=(0, 0, 400, 300), **settings):
        own = {key: settings.pop(key) for key in list(settings) if key in riskterrain.Source.__dataclass_fields__}
        source = riskterrain.Source(drawn.write(tmp_path / "drawn.osm"), bbox=area and drawn.box(*area), **own)
        return riskterrain.generate(source, riskterrain.Scenario(**{"exposure": "downtown"} | settings))

    return make


@pytest.fixture
def estimated(made):
    """The same with the exposure `activity`, for a small area and a low ceiling."""
    return lambda drawn, area=(100, 100, 300, 300), **settings: made(
        drawn, area, **{"exposure": "activity", "ceiling": 20} | settings
    )


_USUAL = [(overview, "MAX_CELLS", overview.MAX_CELLS), (build, "_side", build._side)]


def _for_all_tests(source, scenario=None):
    """A session's terrain is made by the first test that needs it, whose module may make towns count as cities."""
    with pytest.MonkeyPatch.context() as patch:
        for each in _USUAL:
            patch.setattr(*each)
        return riskterrain.generate(source, scenario)


@pytest.fixture(scope="session")
def lively(tmp_path_factory):
    """A district with shops, a bar, a park and a square, under the default exposure."""
    drawn = district(shops=2)
    drawn.node(150, 190, amenity="bar")
    drawn.way(square(210, 210, 290, 224), leisure="park")
    drawn.way(square(110, 276, 190, 292), highway="pedestrian", area="yes")
    source = riskterrain.Source(
        drawn.write(tmp_path_factory.mktemp("lively") / "l.osm"), bbox=drawn.box(50, 50, 350, 350)
    )
    return _for_all_tests(source, riskterrain.Scenario(ceiling=100))


@pytest.fixture(scope="session")
def town_file(tmp_path_factory):
    return TOWN.write(tmp_path_factory.mktemp("town") / "town.osm")


@pytest.fixture(scope="session")
def town(town_file):
    return _for_all_tests(riskterrain.Source(town_file, bbox=TOWN_BOX), DOWNTOWN)


@pytest.fixture(scope="session")
def hilly(town_file):
    """The town on a slope, with 2,500 residents per km2."""
    dem, people = (
        TOWN.raster(town_file.with_name(name), value)
        for name, value in (("dem.tif", hill), ("people.tif", lambda x, y: 1))
    )
    return _for_all_tests(riskterrain.Source(town_file, bbox=TOWN_BOX, dem=dem, population=people), DOWNTOWN)


@pytest.fixture(scope="session")
def town_dir(town):
    return town._airspace.store.path


@pytest.fixture(scope="session")
def hilly_dir(hilly):
    return hilly._airspace.store.path


@pytest.fixture(scope="session")
def loop():
    source = riskterrain.Source(SHARED / "data/osm/chicago_loop.osm.pbf", bbox="-87.638,41.872,-87.620,41.888")
    return _for_all_tests(source, riskterrain.Scenario(measure="individual", exposure="downtown"))


@pytest.fixture(scope="session")
def fields(tmp_path_factory):
    """The empty field, by kind: flat, with a ridge, or for a wing."""
    folder, made = tmp_path_factory.mktemp("field"), {}

    def make(kind):
        if kind not in made:
            dem = FIELD.raster(folder / "dem.tif", ridge, (-2600, -2600, 2600, 2600), 8) if kind == "ridge" else None
            source = riskterrain.Source(FIELD.write(folder / "f.osm"), bbox=FIELD.box(-700, -700, 700, 700), dem=dem)
            craft = {"aircraft": "fixed-wing-3kg"} if kind == "wing" else {}
            made[kind] = _for_all_tests(source, riskterrain.Scenario(exposure="downtown", cell=8, ceiling=130, **craft))
        return made[kind]

    return make


@pytest.fixture
def field(fields):
    return fields("flat")


@pytest.fixture
def browser():
    """A page in headless Chromium, with its `errors` and the addresses that it `asked` for."""
    sync_playwright = pytest.importorskip("playwright.sync_api").sync_playwright
    if not (program := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("Chromium is not installed")
    flags = [
        "--use-angle=swiftshader",
        "--enable-unsafe-swiftshader",
        "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
    ]
    with sync_playwright() as playwright, playwright.chromium.launch(executable_path=program, args=flags) as chromium:
        page = chromium.new_page(viewport={"width": 1280, "height": 760})
        page.set_default_timeout(90_000)
        page.errors, page.asked = [], []
        page.on("console", lambda message: message.type == "error" and page.errors.append(message.text))
        page.on("pageerror", lambda error: page.errors.append(error))
        page.on("dialog", lambda dialog: (page.errors.append(dialog.message), dialog.dismiss()))
        page.on("request", lambda request: page.asked.append(request.url))
        yield page


@pytest.fixture(scope="session")
def no_opengl(tmp_path_factory):
    """The environment of a machine with no display, on which no OpenGL library loads."""
    if sys.platform != "linux":
        pytest.skip("the libraries are hidden in a way that works on Linux")
    folder = tmp_path_factory.mktemp("libraries")
    for name in ("libEGL.so", "libEGL.so.1", "libOSMesa.so", "libOSMesa.so.6", "libOSMesa.so.8"):
        (folder / name).write_text("not a library")
    kept = {key: value for key, value in os.environ.items() if "DISPLAY" not in key}
    return kept | {"LD_LIBRARY_PATH": os.pathsep.join(filter(None, [str(folder), kept.get("LD_LIBRARY_PATH")]))}


@pytest.fixture(scope="session")
def running():
    @contextmanager
    def run(*command, **options):
        with subprocess.Popen(list(map(str, command)), stderr=subprocess.PIPE, text=True, **options) as process:
            try:
                yield process
            finally:
                process.kill()

    return run
