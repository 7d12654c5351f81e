"""Draw the manual's pictures again. It needs Chromium, OpenGL and poppler's pdftoppm."""

import os
import shutil
import subprocess
import sys
import tempfile
from contextlib import chdir
from pathlib import Path

from PIL import Image, ImageOps
from playwright.sync_api import Page, sync_playwright
from pypdf import PdfReader

from manual import engineer_picture, figures, researcher_picture
from manual.blocks import ROOT
from manual.examples import DEMO, run_command

PICTURES = ROOT / "docs/pictures"
_START, _GOAL = "60.1675,24.9480", "60.1715,24.9440"
_CHROMIUM = ["--use-angle=swiftshader", "--enable-unsafe-swiftshader"]


def _save(picture: Image.Image, name: str) -> None:
    """Keep the file small: a drawing gets a palette, and a rendering becomes a JPEG."""
    picture = picture.convert("RGB")
    (picture.quantize(128) if name.endswith(".png") else picture).save(PICTURES / name, optimize=True, quality=82)


def _photograph(page: Page, name: str) -> None:
    for _ in range(2):  # a route's profile is asked for once the route has come
        page.wait_for_timeout(1500)
        page.wait_for_selector("body:not(:has(.busy)) #map[aria-busy=false]")
    page.screenshot(path="screen.png")
    _save(Image.open("screen.png"), name)


def _app() -> None:
    command = [sys.executable, "-m", "riskterrain", "app", "demo", "--port", "0", "--offline"]
    no_window = os.environ | {"BROWSER": "true"}
    with (
        subprocess.Popen(command, stderr=subprocess.PIPE, text=True, env=no_window) as server,
        sync_playwright() as playwright,
    ):
        try:
            assert server.stderr
            url = next(word for line in server.stderr for word in line.split() if word.startswith("http://"))
            chromium = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=_CHROMIUM)
            page = chromium.new_page(viewport={"width": 1440, "height": 860})
            page.set_default_timeout(300_000)
            page.goto(f"{url}#start={_START}&goal={_GOAL}&tab=plan&view=60.1695,24.9462,15.9,0,0")
            page.wait_for_selector("#route-answer svg")
            _photograph(page, "app.jpg")
            page.click("#tilt")
            _photograph(page, "app-3d.jpg")
        finally:
            server.terminate()


def _dossier() -> None:
    """The first page, beside that of the map."""
    run_command("riskterrain assess helsinki flight.plan --report dossier.pdf")
    with_map = next(
        number for number, page in enumerate(PdfReader("dossier.pdf").pages, 1) if number > 1 and page.images
    )
    sheets = []
    for number in map(str, (1, with_map)):
        subprocess.run(["pdftoppm", "-png", "-r", "85", "-f", number, "-singlefile", "dossier.pdf", number], check=True)
        sheets.append(ImageOps.expand(Image.open(f"{number}.png"), 2, "grey"))
    both = Image.new("RGB", (2 * sheets[0].width + 16, sheets[0].height), "white")
    both.paste(sheets[0], (0, 0))
    both.paste(sheets[1], (sheets[0].width + 16, 0))
    _save(both, "dossier.png")


def draw_all() -> None:
    with tempfile.TemporaryDirectory() as scratch, chdir(scratch):
        for line in (
            DEMO,
            f"riskterrain route demo --from {_START} --to {_GOAL} -o route.plan",
            "riskterrain view demo --route route.plan --screenshot terrain.png",
            "riskterrain generate --sample --hour 6 -o helsinki",
            f"riskterrain route helsinki --from {_START} --to {_GOAL} --band 60,70 -o flight.plan",
            "riskterrain check helsinki flight.plan --plot profile.png",
        ):
            run_command(line)
        _save(Image.open("terrain.png"), "terrain.jpg")
        _save(Image.open("profile.png"), "profile.png")
        _dossier()
        _app()
        figures.draw(Path("helsinki"), PICTURES)
        researcher_picture.draw(Path("helsinki"), PICTURES)
        engineer_picture.draw(Path("demo"), PICTURES)


if __name__ == "__main__":
    draw_all()
