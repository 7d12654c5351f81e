import os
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
