"""The web viewer and the offline page in real Chromium, served by a process that has no OpenGL."""

import http.client
import socket
import sys
from urllib.parse import urlparse

import pytest
import trimesh
from PIL import Image

from riskterrain import Source, generate
from tests.maps import DOWNTOWN, TOWER_NAME, TOWN_BOX
from tests.viewer.pixels import eventually, surface_share


@pytest.fixture(scope="module")
def named(town_file):
    return generate(Source(town_file, bbox=TOWN_BOX), DOWNTOWN.replace(aircraft={"name": TOWER_NAME}))


@pytest.fixture(scope="module")
def url(named, running, no_opengl):
    with running(
        sys.executable, "-m", "riskterrain", "view", named._airspace.store.path, "--port", 0, env=no_opengl
    ) as server:
        line = server.stderr.readline()
        assert line.startswith("There is no display."), line
        yield line.split(" at ")[1].split()[0]


def pairs(page, selector):
    return dict(zip(*(page.locator(f"{selector} {tag}").all_inner_texts() for tag in ("dt", "dd")), strict=True))


def test_the_web_viewer(browser, url, named, cli, tmp_path):
    def shown():
        return surface_share(browser.locator("#scene").screenshot())

    browser.goto(url)
    evening = eventually(lambda: (share := shown()) > 0.05 and share)
    assert TOWER_NAME in browser.inner_text("#legend")
    browser.mouse.click(640, 470)
    browser.wait_for_selector("#point")
    pin = pairs(browser, "#point")
    answer = cli("query", named._airspace.store.path, "--at", f"{pin['Pin']},60", "--json").json
    assert (pin["Individual risk"], pin["Collective risk"]) == (
        f"{answer['individual']:.2e} /h",
        f"{answer['collective']:.2e} /h",
    )
    assert (pin["Clearance"], pin["At 60 m above ground"]) == (f"{answer['clearance_m']:.0f} m", "No-fly")

    browser.fill("#hour", "22")
    browser.wait_for_selector("h1:has-text('22 h')")
    assert int(pairs(browser, "#point")["Clearance"][:-2]) <= 40 < int(pin["Clearance"][:-2])
    eventually(lambda: shown() < evening / 2)

    browser.check("#slice")
    browser.wait_for_selector("text=Risk / limit at 60 m")
    for what, name in (("picture", "p.png"), ("mesh", "m.glb")):
        with browser.expect_download() as download:
            browser.click(f"#save-{what}")
        download.value.save_as(tmp_path / name)
    assert Image.open(tmp_path / "p.png").width > 900
    assert trimesh.load_mesh(tmp_path / "m.glb").volume == pytest.approx(named.replace(hour=22).mesh().volume, rel=1e-3)
    browser.click("#play")
    browser.wait_for_selector("h1:not(:has-text('22 h'))")
    browser.click("#play")
    assert browser.errors == []
    assert {urlparse(address).hostname for address in browser.asked} <= {"127.0.0.1", None}


def test_the_server_serves_nothing_but_the_viewer(url, named):
    def status(path, **headers):
        connection = http.client.HTTPConnection(urlparse(url).netloc)
        connection.request("GET", path, headers=headers)
        return connection.getresponse().status

    assert status("/index.html") == 200
    store = named._airspace.store.path
    for path in (
        "/pyproject.toml",
        "/zarr.json",
        f"{store}/zarr.json",
        f"/{'../' * 12}{store}/zarr.json",
        "/assets/",
        "/%2e%2e/__init__.py",
    ):
        assert status(path) in (403, 404)
    assert status("/index.html", Host="elsewhere.example") == status("/ws", Origin="http://elsewhere.example") == 403


def test_a_port_in_use(cli, town_dir):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert cli("view", town_dir, "--web", "--port", taken.getsockname()[1]).refused("another --port")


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
