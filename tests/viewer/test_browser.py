"""The offline page in real Chromium, written by a process that has no OpenGL."""

import sys

import pytest

from riskterrain import Source, generate
from tests.maps import DOWNTOWN, TOWER_NAME, TOWN_BOX
from tests.viewer.pixels import eventually, surface_share


@pytest.fixture(scope="module")
def named(town_file):
    return generate(Source(town_file, bbox=TOWN_BOX), DOWNTOWN.replace(aircraft={"name": TOWER_NAME}))


@pytest.mark.long
def test_the_offline_page_and_the_notebook_view(browser, named, running, no_opengl, tmp_path):
    with running(
        sys.executable,
        "-m",
        "riskterrain",
        "view",
        named._airspace.store.path,
        "--html",
        tmp_path / "v.html",
        env=no_opengl,
    ) as run:
        assert run.wait() == 0
    (tmp_path / "notebook.html").write_text(f'<meta charset="utf-8">{named.plot()._repr_html_()}', encoding="utf-8")
    browser.context.set_offline(True)
    for name in ("v.html", "notebook.html"):
        browser.goto((tmp_path / name).as_uri())
        eventually(lambda: surface_share(browser.screenshot()) > 0.03)
        assert all(
            words in browser.frames[-1].inner_text("#legend")
            for words in (TOWER_NAME, "OpenStreetMap", "m above ground")
        )
    assert browser.errors == []
    assert not [address for address in browser.asked if address.startswith(("http", "ws"))]
