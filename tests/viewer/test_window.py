"""The desktop window under Xvfb, driven with the mouse and the keyboard."""

import os
import shutil
import subprocess
import sys

import pytest
from PIL import Image, ImageGrab

from tests.viewer.pixels import eventually, surface_share


@pytest.mark.long
def test_the_window_and_its_controls(opengl, running, town_dir, tmp_path):
    if not (shutil.which("Xvfb") and shutil.which("xdotool")):
        pytest.skip("Xvfb and xdotool are not installed")
    # Without -noreset the server starts anew after each screenshot, and may turn the viewer away meanwhile.
    with running(
        "Xvfb", "-noreset", "-displayfd", 1, "-nolisten", "tcp", "-screen", 0, "1360x800x24", stdout=subprocess.PIPE
    ) as screen:
        display = f":{screen.stdout.readline().strip()}"
        environment = os.environ | {"DISPLAY": display}

        def send(*words):
            subprocess.run(["xdotool", *map(str, words)], env=environment, check=True)

        def shown(box=(300, 0, 1130, 800)):
            return ImageGrab.grab(box, xdisplay=display)

        with running(sys.executable, "-m", "riskterrain", "view", town_dir, env=environment, cwd=tmp_path) as viewer:
            evening = eventually(lambda: (share := surface_share(shown())) > 0.05 and share)
            send("mousemove", 1328, 58, "click", 1)  # the hour's slider, late in the day
            eventually(lambda: 0 < surface_share(shown()) < evening / 2)
            legend = shown((0, 400, 300, 700))
            send("mousemove", 720, 470, "click", 1)
            eventually(lambda: shown((0, 400, 300, 700)) != legend)
            send("mousemove", 1159, 503, "click", 1)  # the switch of the no-fly surface
            eventually(lambda: surface_share(shown()) < 1e-4)
            send("key", "s", "g")
            eventually((tmp_path / "no_fly-1.glb").exists)
            assert Image.open(tmp_path / "riskterrain-1.png").size == (1130, 800)
            send("key", "q")
            assert viewer.wait(60) == 0
            assert "Saved riskterrain-1.png.\nSaved no_fly-1.glb." in viewer.stderr.read()
        screen.terminate()
        screen.wait(30)
