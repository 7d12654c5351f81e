"""The page in real Chromium."""

import io
import json
import math
import re
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlparse

import numpy as np
import pytest
from PIL import Image

from riskterrain import Source, generate, load
from riskterrain.api.atlas import Atlas
from tests.maps import DOWNTOWN, TOWER_NAME, TOWN, TOWN_BOX, town
from tests.missions import track

pytestmark = pytest.mark.long
expect = pytest.importorskip("playwright.sync_api").expect
_THREE_FRAMES = "async () => { for (const _ of [1, 2, 3]) await new Promise(requestAnimationFrame); }"
SCRIPT = "<script>alert(1)</script>"
CATHEDRAL = 60.17038, 24.95224


def place_of(x, y):
    return ",".join(map(str, TOWN.at(x, y)))


def settled(page):
    page.wait_for_timeout(300)
    page.wait_for_selector("body:not(:has(.busy)) #map[aria-busy=false]", timeout=300_000)
    page.evaluate(_THREE_FRAMES)
    page.wait_for_selector("#labels[aria-busy=false]", state="attached")


def state(page):
    page.wait_for_timeout(400)
    return dict(parse_qsl(urlparse(page.evaluate("location.href")).fragment))


def pixel_of(page, lat, lon):
    """In the page, for a map that is seen from above with north up."""
    (middle, centre, zoom), box = map(float, state(page)["view"].split(",")[:3]), page.locator("#map").bounding_box()
    north = math.asinh(math.tan(math.radians(lat))) - math.asinh(math.tan(math.radians(middle)))
    x, y = (512 * 2**zoom * angle / (2 * math.pi) for angle in (math.radians(lon - centre), -north))
    return box["x"] + box["width"] / 2 + x, box["y"] + box["height"] / 2 + y


def colour_at(page, x, y):
    """What the colour is like at a place of the town."""
    page.evaluate(_THREE_FRAMES)
    picture = Image.open(io.BytesIO(page.screenshot())).convert("RGB")
    red, green, blue = picture.getpixel(tuple(map(int, pixel_of(page, *TOWN.at(x, y)))))
    if red > green + 40:
        return "purple" if blue > green else "orange"
    return "plain" if green > 200 else "grey"


def centre_of(locator):
    box = locator.bounding_box()
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


def drop(page, path):
    files = page.evaluate_handle(
        "([text, name]) => { const data = new DataTransfer(); data.items.add(new File([text], name)); return data; }",
        [path.read_text(), path.name],
    )
    page.dispatch_event("#map", "drop", {"dataTransfer": files})


def downloaded(page, folder, selector):
    with page.expect_download() as download:
        page.click(selector)
    download.value.save_as(path := folder / download.value.suggested_filename)
    return path


@pytest.fixture(scope="module")
def named(tmp_path_factory):
    drawn = town()
    drawn.way([(20, 285), (290, 285)], highway="residential", name=SCRIPT)
    return generate(Source(drawn.write(tmp_path_factory.mktemp("named") / "t.osm"), bbox=TOWN_BOX), DOWNTOWN)


@pytest.fixture(scope="module")
def url(served, named):
    look = {"layers": ["ground", "buildings", "surface"], "colour": "height", "opacity": 0.7, "height": 60}
    with served(named, look=look) as client:
        yield f"{client.base_url}/"


def test_from_nothing_to_a_checked_mission(page, started, cli, tmp_path):
    with started("app", "--folder", tmp_path, "--offline") as url:
        page.goto(url)
        page.click("text=Open the sample")
        page.wait_for_selector("#stage:has-text('Computing the risk')", timeout=300_000)
        settled(page)
        terrain = load(tmp_path / "helsinki")

        page.fill("#search-text", "aleksanterink")
        page.click("#results button:has-text('Aleksanterinkatu')")
        settled(page)
        assert "Aleksanterinkatu" in page.inner_text("#labels") and page.inner_text("#ask h2") == "Aleksanterinkatu"
        assert re.search("Closed, even at 200 m.*What would open it", page.inner_text("#place-answer"), re.S)

        page.fill("#hour", "4")
        page.click("#whole")
        page.mouse.click(*pixel_of(page, 60.1700, 24.9450))
        settled(page)
        pin = [float(each) for each in state(page)["pin"].split(",")]
        assert pin == pytest.approx([60.1700, 24.9450], abs=4e-5)
        clearance = terrain.query(*pin, 60, hour=4)["clearance_m"]
        assert f"Open from {math.ceil(clearance)} m" in page.inner_text("#place-answer")

        page.click("#tab-plan")
        for place in ((60.1675, 24.9480), (60.1715, 24.9440)):
            page.mouse.click(*pixel_of(page, *place))
        settled(page)
        assert "The route passes" in (first := page.inner_text("#route-answer"))
        page.mouse.move(*centre_of(page.get_by_title("Goal")))
        page.mouse.down()
        page.mouse.move(*pixel_of(page, 60.1695, 24.9522), steps=4)
        page.mouse.up()
        settled(page)
        assert first != page.inner_text("#route-answer") and page.locator("#route-answer svg").count() == 2

        plan = downloaded(page, tmp_path, "text=QGroundControl (PX4)")
        assert json.loads(plan.read_text())["mission"]["items"][-1]["params"][4:6] == pytest.approx(
            [60.1695, 24.9522], abs=4e-5
        )
        assert cli("check", tmp_path / "helsinki", plan, "--hour", 4).status == 0

        (mission := tmp_path / "tower.csv").write_text(
            f"lat,lon,height\n60.1695,24.9522,45\n{CATHEDRAL[0]},{CATHEDRAL[1]},45"
        )
        drop(page, mission)
        settled(page)
        assert "tower.csv does not pass" in page.inner_text("#check-answer")
        marker = page.locator("#markers .violation[title^='Hits the building']").last
        assert math.dist(centre_of(marker), pixel_of(page, *CATHEDRAL)) < math.dist(
            *(pixel_of(page, 60.17 + up, 24.95) for up in (0, 0.0002))
        )


def test_names_stay_text(page, url, tmp_path):
    page.goto(url)
    settled(page)
    assert SCRIPT in page.locator("#labels span").all_inner_texts()
    page.fill("#search-text", "<script")
    expect(page.locator("#results")).to_contain_text(SCRIPT)
    page.keyboard.press("Enter")
    settled(page)
    assert page.inner_text("#ask h2") == SCRIPT
    drop(page, track(tmp_path / "<img src=x>.csv", (60, 210, 40), (160, 210, 40)))
    settled(page)
    assert all(words in page.inner_text("#check-answer") for words in ("<img src=x>.csv", TOWER_NAME))
    assert page.locator("body script, body img").count() == 0


def test_an_earlier_answer_never_stays(page, url, monkeypatch):
    page.goto(f"{url}#hour=3&pin={place_of(40, 20)}&view={place_of(150, 50)},15,0,0")
    settled(page)
    places = (201, 105), (103, 203), (330, 30)
    assert [colour_at(page, *place) for place in places] == ["plain", "purple", "plain"]
    go, picture, place = threading.Event(), Atlas.picture, Atlas.place
    monkeypatch.setattr(Atlas, "picture", lambda *asked: go.wait(60) and picture(*asked))
    monkeypatch.setattr(Atlas, "place", lambda *asked: go.wait(60) and place(*asked))
    page.fill("#hour", "17")
    page.wait_for_selector("#map-status.busy")
    assert [colour_at(page, *place) for place in places] == ["grey"] * 3
    assert "Open" not in page.inner_text("#place-answer")
    go.set()
    settled(page)
    assert [colour_at(page, *place) for place in places] == ["orange", "purple", "plain"]
    page.click("#play")
    page.wait_for_selector("#hour-text:text-is('19:00')")
    page.click("#play")
    link, title = page.evaluate("location.href"), (settled(page), page.inner_text("#legend-title"))[1]
    page.goto("about:blank")
    page.goto(link)
    settled(page)
    assert page.inner_text("#legend-title") == title != "25 kg example drone, weekday, 17:00"


def test_the_keyboard_draws_plans_and_tilts(page, url, made, tmp_path):
    def press(*keys):
        for key in keys:
            page.keyboard.press(key)

    def tab_to(selector):
        page.wait_for_selector(selector)
        for _ in range(60):
            if page.evaluate("selector => document.activeElement.matches(selector)", selector):
                return
            press("Tab")
        raise AssertionError(f"Tab does not reach {selector}.")

    page.goto(f"{url}#hour=22&view={place_of(20, 160)},15,0,0")
    settled(page)
    tab_to("#tab-ask")
    press("ArrowRight")
    tab_to("#drawing summary")
    press("Enter")
    tab_to("[data-tool=zone]")
    press("Enter", *["ArrowRight"] * 2, "ArrowUp", "Enter", *["ArrowDown"] * 3, "Enter")
    press(*["ArrowRight"] * 3, "ArrowUp", "ArrowUp", "Enter")
    tab_to("#prompt button")
    press("Enter")
    tab_to("#map")
    press(*["ArrowLeft"] * 5, "Enter", *["ArrowRight"] * 8, "Enter")
    before = state(page)["goal"]
    tab_to("#markers [title^=Goal]")
    press("ArrowDown")
    settled(page)
    assert state(page)["goal"] < before and "The route passes" in page.inner_text("#route-answer")
    assert colour_at(page, 70, 150) == "purple"
    zones = downloaded(page, tmp_path, "text=Save the zones")
    assert made(TOWN, (0, 100, 120, 200), zones=[zones], ceiling=20).query(*TOWN.at(70, 150), 15)["reasons"] == ["zone"]
    flat = page.screenshot()
    tab_to("#tilt")
    press("Enter")
    settled(page)
    assert (
        state(page)["view"].endswith(",52") and "No-fly air" in page.inner_text("#legend") and page.screenshot() != flat
    )


def test_a_wrong_setting_leaves_no_answer(page, url):
    page.goto(f"{url}#hour=3&tab=settings&view={place_of(150, 50)},15,0,0")
    settled(page)
    page.fill("#wind-from", "-90")
    page.keyboard.press("Tab")
    expect(page.locator("#cautions")).to_contain_text("direction", timeout=60_000)
    page.wait_for_selector("#map-status:has-text('direction')")
    assert colour_at(page, 330, 30) == "grey" and all("400" in error for error in page.errors)
    page.click("text=Undo the settings")
    settled(page)
    assert "wind" not in state(page) and colour_at(page, 330, 30) == "plain"
    page.errors.clear()


def test_view_web_keeps_its_flags(page, started, hilly_dir, tmp_path):
    mission = track(
        tmp_path / "m.csv", (60, 210, 40, "10:00:00"), (160, 210, 40, "10:00:20"), header="lat,lon,altitude,time"
    )
    flags = ["--hour", 22, "--show", "people,slice", "--hide", "buildings", "--height", 40, "--colour", "cause"]
    with started("view", hilly_dir, "--web", *flags, "--route", mission, "--heights", "ground") as url:
        page.set_viewport_size({"width": 390, "height": 844})
        page.goto(url)
        settled(page)
        assert (
            re.search("does not pass.*from 22:00", page.inner_text("#check-answer"))
            and page.locator("#markers .violation").count()
        )
        page.click("#tilt")
        settled(page)
        legend = page.inner_text("#legend-box")
        assert all(words in legend for words in ("22:00", "people outdoors", "Risk at 40 m", "Head height"))
        assert "obstacle\n" not in legend and page.evaluate("document.documentElement.scrollWidth") == 390
        box = page.locator("#map").bounding_box()
        clicked = (box["width"] / 2 - 30, box["height"] / 2 + 60)
        page.mouse.click(clicked[0], box["y"] + clicked[1])
        # On a phone the page scrolls to the answer, so the pin is measured from the map's corner, once it has.
        expect(page.locator("#place-answer .verdict")).to_be_in_viewport(timeout=300_000)
        settled(page)
        x, y = centre_of(page.locator("#markers .pin"))
        assert math.dist((x, y - page.locator("#map").bounding_box()["y"]), clicked) < 6


def test_the_base_map_is_asked_for_only_when_ticked(page, served, named):
    asked, picture = [], io.BytesIO()
    Image.fromarray(np.full((256, 256, 3), (90, 90, 90), np.uint8)).save(picture, "PNG")

    class Tiles(BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(self.path)
            self.send_response(200)
            self.send_header("Access-Control-Allow-Origin", "*")
            self.end_headers()
            self.wfile.write(picture.getvalue())

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Tiles) as tiles:
        threading.Thread(target=tiles.serve_forever, daemon=True).start()
        look = {"layers": ["ground"], "colour": "height", "opacity": 0.7, "height": 60}
        with served(named, look=look, base_map=f"http://127.0.0.1:{tiles.server_port}/{{z}}/{{x}}/{{y}}.png") as client:
            page.goto(f"{client.base_url}/#tab=layers")
            settled(page)
            assert not asked
            page.check("[data-layer=online]")
            settled(page)
            assert asked and [colour_at(page, 330, 30), colour_at(page, 103, 203)] == ["grey", "purple"]
        tiles.shutdown()
