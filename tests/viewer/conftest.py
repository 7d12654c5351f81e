import os
import shutil
import subprocess
import sys
from contextlib import contextmanager

import pytest

from riskterrain.viewer.opengl import opengl_problem


@pytest.fixture
def opengl():
    if problem := opengl_problem():
        pytest.skip(problem)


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


@pytest.fixture
def browser():
    """A page in headless Chromium, with its `errors` and the addresses that it `asked` for."""
    from playwright.sync_api import sync_playwright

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
