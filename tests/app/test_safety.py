"""The guard, the limits and bad requests, on an app on loopback."""

import socket
import threading
from concurrent.futures import ThreadPoolExecutor

import httpx
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from riskterrain import RiskTerrainError
from riskterrain.api.atlas import Atlas
from riskterrain.app import limits
from riskterrain.app.asked import file_name
from riskterrain.app.server import token_for
from tests.maps import TOWN, street
from tests.missions import track
from tests.tiles import pixels_of
from tests.viewer.pixels import eventually

TOKEN = "a-token-of-the-tests"


def test_only_its_own_page_and_programs_are_answered(client):
    own = str(client.base_url).rstrip("/")
    allowed = [{}, {"Origin": own}, {"Host": "localhost:1"}, {"Host": "[::1]:1"}, {"Sec-Fetch-Site": "same-origin"}]
    refused = [{"Host": host} for host in ("other.example", "localhost.example", "x@localhost", "[", "192.0.2.1")]
    refused += [{"Origin": origin} for origin in ("http://other.example", "null", "http://127.0.0.1:1", "")]
    refused += [{"Sec-Fetch-Site": "cross-site"}, {"Sec-Fetch-Site": "same-site"}]
    statuses = [client.get("/api/app", headers=headers).status_code for headers in allowed + refused]
    assert statuses == [200] * len(allowed) + [403] * len(refused)
    link = client.get("/", headers={"Sec-Fetch-Site": "cross-site"})
    assert link.status_code == 200 and "default-src 'self'" in link.headers["Content-Security-Policy"]


def test_any_other_address_gets_a_token(monkeypatch):
    assert [token_for(host) for host in ("127.0.0.1", "localhost", "::1")] == [None] * 3
    assert len({token_for(host) for host in ("0.0.0.0", "::", "", "192.0.2.1", "planner")} - {None}) == 5
    monkeypatch.setenv("RISKTERRAIN_TOKEN", "short")
    with pytest.raises(RiskTerrainError, match="16 or more"):
        token_for("127.0.0.1")


def test_the_token(started, town_dir):
    with started("app", town_dir, RISKTERRAIN_TOKEN=TOKEN) as url, httpx.Client(base_url=url.split("?")[0]) as client:
        for path in ("/", "/main.js", "/openapi.json", "/api/app", "/?token=%C3%A4", f"/api/app?token={TOKEN}"):
            assert client.get(path).status_code == 401
        assert client.get("/api/app", headers={"Authorization": f"Bearer {TOKEN}x"}).status_code == 401
        assert (
            client.get("/api/app", headers={"Authorization": f"Bearer {TOKEN}", "Host": "planner"}).status_code == 200
        )
        entry = client.get(url, follow_redirects=True)
        assert entry.status_code == 200 and TOKEN not in str(entry.url)
        assert client.get("/api/app").status_code == 200
        assert client.get("/api/app", headers={"Origin": "http://other.example"}).status_code == 403


def test_it_serves_no_other_file(client, town_dir):
    for path in ("/pyproject.toml", f"{town_dir}/zarr.json", "/%2e%2e/guard.py", "/map/", "/types.d.ts", "/docs"):
        assert client.get(path).status_code == 404
    assert len(client.get("/deck.js").content) > 1_000_000


def test_a_name_is_never_a_path(client, tmp_path):
    own = track(tmp_path / "mine.csv", (20, 160, 60), (90, 160, 60))
    before = own.read_bytes()
    for name in (own, f"{'../' * 9}{own}"):
        error = client.post("/api/check", params={"name": str(name)}).json()["error"]
        assert error.startswith("mine.csv") and "/" not in error
    assert own.read_bytes() == before
    for key in ("output", "population", "terrain", "plot"):
        asked = {"start": "1,1", "goal": "2,2", key: str(own)}
        assert client.get("/api/route/dossier", params=asked).json()["error"].startswith((key, f"Unknown key '{key}'"))


@given(st.text() | st.from_regex(r"[./\\]{1,4}|(nul|-o)\.csv", fullmatch=True))
@settings(max_examples=300)
def test_an_upload_gets_a_plain_name(label):
    name = file_name(label)
    assert name[0] not in ".-" and not {*name} & {*"/\\:\0"} and len(name.encode()) < 256 and name[:4] != "nul."


@pytest.mark.parametrize(
    ("query", "words"),
    [
        ("huor=3", "Unknown key 'huor'"),
        ("hour=3&hour=4", "given twice"),
        ("hour=25", "hour"),
        ("limit=nan", "finite"),
        ("wind=5", "SPEED,FROM"),
        ("aircraft=multirotor-2kg", "Did you mean"),
        ("drawn=[", "JSON"),
        ('drawn=[{"kind":"crowd","points":[[1,1],[2,2],[3,1]],"people":5}]', "people"),
    ],
)
def test_bad_settings_get_one_message(client, query, words):
    answer = client.get(f"/api/tiles/classes/0/0/0.png?{query}")
    assert answer.status_code == 400 and words in answer.json()["error"]


def test_an_upload_has_a_limit(client, monkeypatch):
    monkeypatch.setattr(limits, "MISSION_BYTES", 1000)
    for body in (b"x" * 1001, iter([b"x" * 600] * 2)):
        assert client.post("/api/check?name=m.csv", content=body).status_code == 413


def test_a_queue_has_a_limit_and_drops_those_who_left(served, town, monkeypatch):
    go, asked = threading.Event(), []
    monkeypatch.setattr(Atlas, "search", lambda _, text: (asked.append(text), go.wait(60), [])[2])
    with served(town) as client, ThreadPoolExecutor() as pool:
        client.site.queues.questions = queue = limits.Queue(1, 2)
        first = pool.submit(client.get, "/api/search?text=first")
        eventually(lambda: asked)
        with socket.create_connection(("127.0.0.1", client.base_url.port)) as leaving:
            leaving.sendall(b"GET /api/search?text=gone HTTP/1.1\r\nHost: localhost\r\n\r\n")
            eventually(lambda: queue._free == 1)
        last = pool.submit(client.get, "/api/search?text=last")
        eventually(lambda: not queue._free)
        assert client.get("/api/search?text=more").status_code == 429
        assert client.get("/api/tiles/classes/0/0/0.png").status_code == 200
        go.set()
        assert (first.result().status_code, last.result().status_code, asked) == (200, 200, ["first", "last"])


def test_a_port_in_use_and_other_bad_flags(cli, town_dir, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        for command in (["app"], ["view", "--web"]):
            assert cli(*command, town_dir, "--port", taken.getsockname()[1]).refused("another --port")
    assert cli("app", "--folder", tmp_path / "none").refused("no folder")
    assert cli("app", town_dir, "--base-map", "http://x; script-src */{z}/{x}/{y}").refused("--base-map")
    assert cli("view", town_dir, "--web", "--route", tmp_path / "none.plan").refused("none.plan")


@pytest.mark.long
@pytest.mark.parametrize("examples", [6, pytest.param(150, marks=pytest.mark.slow)])
@pytest.mark.parametrize("is_near", [False, True])
def test_schemathesis_finds_no_server_error(served, made, is_near, examples):
    schemathesis = pytest.importorskip("schemathesis")
    """Random places miss the terrain, so in a second run they are moved into it. The app here makes no terrain."""
    terrain, statuses = made(street(), (0, 60, 120, 140), ceiling=20, legal_ceiling=20, cell=4, hour=3), set()
    near = dict(zip(("lat", "lon"), TOWN.at(60, 100), strict=True)) | {"terrain": 1}
    near |= {key: ",".join(map(str, TOWN.at(x, 125))) for key, x in (("start", 20), ("goal", 90), ("depot", 20))}
    tile = dict(zip("zxy", (15, *(int(each) // 256 for each in pixels_of(near["lon"], near["lat"], 15))), strict=True))
    with served(terrain) as client:
        schema = schemathesis.openapi.from_url(f"{client.base_url}/openapi.json")
        for operation in (each.ok() for each in schema.get_all_operations()):
            modes = [schemathesis.GenerationMode.POSITIVE] if is_near else schemathesis.GenerationMode

            @given(st.one_of([operation.as_strategy(generation_mode=mode) for mode in modes]))
            @settings(max_examples=examples, phases=[Phase.generate])
            def attempt(case):
                if is_near:
                    free = ("hour", "wind", "drawn", "aircraft", "via", "bbox", "home")
                    case.query = {
                        key: near.get(key, value) for key, value in (case.query or {}).items() if key not in free
                    }
                    case.path_parameters = (case.path_parameters or {}) | (tile if "{z}" in case.path else {})
                answer = case.call(timeout=300)
                statuses.add(answer.status_code)
                case.validate_response(answer, checks=[schemathesis.checks.not_a_server_error])

            attempt()
    assert {200, 400} <= statuses
