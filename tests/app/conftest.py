import sys
import threading
from contextlib import contextmanager
from urllib.parse import urlparse

import httpx
import pytest
import uvicorn

from riskterrain.api.atlas import Atlas
from riskterrain.app.application import application
from riskterrain.app.server import _listening
from riskterrain.app.site import Site


@pytest.fixture(scope="session")
def served():
    """A client of an app on loopback, in this process. It has the app's `site`."""

    @contextmanager
    def serve(terrain=None, token=None, **keys):
        site = Site([("town", Atlas(terrain))] if terrain else [], **keys)
        server = uvicorn.Server(uvicorn.Config(application(site, token), log_config=None, lifespan="off", ws="none"))
        with _listening("127.0.0.1", 0) as listener:
            thread = threading.Thread(target=server.run, args=([listener],))
            thread.start()
            try:
                with httpx.Client(base_url=f"http://127.0.0.1:{listener.getsockname()[1]}", timeout=300) as client:
                    client.site = site
                    yield client
            finally:
                server.should_exit = True
                thread.join()

    return serve


@pytest.fixture(scope="module")
def client(served, town):
    with served(town) as own:
        yield own


@pytest.fixture(scope="session")
def started(running, no_opengl):
    """The address of a command that runs the app, on a machine with no display and no OpenGL."""

    @contextmanager
    def start(*arguments, **environment):
        with running(sys.executable, "-m", "riskterrain", *arguments, "--port", 0, env=no_opengl | environment) as run:
            line = run.stderr.readline()
            assert "The app is at" in line, line
            yield line.split(" at ")[1].split()[0]
            run.terminate()
            run.wait(30)

    return start


@pytest.fixture
def page(browser):
    """No test ends with an error in the console, or with a request that left the machine."""
    yield browser
    assert browser.errors == []
    assert {urlparse(address).hostname for address in browser.asked} <= {"127.0.0.1", None}
