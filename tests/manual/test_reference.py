"""The generated reference is complete and up to date, and the site refuses a broken link."""

import inspect
import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import riskterrain
from manual.reference import FOLDER, PAGES, RENEW, json_keys, text_of
from riskterrain.terrain.clearance import CAUSES
from tests.maps import TOWN

ROOT = Path(__file__).parents[2]
RECORDED = json.loads((ROOT / "tests/cli/surface.json").read_text())
MEANINGS = json_keys.meanings()


@pytest.mark.parametrize("name", PAGES)
def test_a_page_is_up_to_date(name):
    is_current = (FOLDER / name).read_text(encoding="utf-8") == text_of(name)
    assert is_current, f"docs/reference/{name} is out of date. Run: {RENEW}"


def test_every_json_key_has_a_meaning_and_every_meaning_a_key():
    recorded = {group[5:]: set(keys.split()) for group, keys in RECORDED.items() if group.startswith("json ")}
    assert {name: set(json_keys.keys_of(entry)) for name, entry in MEANINGS["commands"].items()} == recorded
    entries = [*MEANINGS["commands"].values(), *MEANINGS["records"].values()]
    assert {key for entry in entries for key in entry.get("shared", "").split()} == set(MEANINGS["shared"])


@pytest.mark.long
def test_the_records_have_the_keys_that_are_explained(town_file):
    source = riskterrain.Source(town_file, bbox=TOWN.box(0, 80, 100, 180))
    terrain = riskterrain.generate(source, riskterrain.Scenario(hour=22, ceiling=60))
    start, goal = TOWN.at(20, 160), TOWN.at(80, 160)
    mission = terrain.route(start, goal)
    checked, summary = terrain.check(mission, limit=1e-12), terrain.summary()
    assessed = riskterrain.assess(ROOT / "data/operations/urban-patrol.toml", simulation={"flights": 1000})
    found = {
        "cause": CAUSES,
        "violation": checked["violations"][0],
        "column": checked["columns"][0],
        "way_home": checked["lost_link"],
        "traced_falls": terrain.query(*start, 30, speed=5, heading=0)["traced"],
        "destination": terrain.reach(start, 100, destinations=[goal]).destinations[0],
        "people": summary["people"],
        "source": summary["sources"][0],
        "verdict": assessed["verdict"],
        "sora_result": assessed["sora"],
    }
    explained = {name: set(json_keys.keys_of(entry)) for name, entry in MEANINGS["records"].items()}
    assert explained == {name: set(record) for name, record in found.items()}


@pytest.mark.parametrize("kind", ["scenario", "operation"])
def test_every_key_of_a_file_has_a_meaning(kind):
    listed, table = set(), ""
    for line in text_of(f"{kind}.md").splitlines():
        if heading := re.fullmatch(r"## `\[+([\w.]+)\]+`", line):
            listed.add(heading[1])
            table = f"{heading[1]}."
        elif row := re.match(r"\| `(\w+)` \| [^|]+\. \|", line):
            listed.add(table + row[1])
    assert listed == set(RECORDED[kind].split())


def test_every_flag_is_listed_under_its_command():
    sections = dict(re.findall(r"^## (\w+)\n(.*?)(?=^## |\Z)", text_of("commands.md"), re.M | re.S))
    for name, text in sections.items():
        cells = " ".join(re.findall(r"^\| (`-[^|]*)", text, re.M))
        assert set(re.findall(r"`(-[\w-]+)", cells)) == set(RECORDED[f"flags {name}"].split())
    assert {f"flags {name}" for name in sections} == {group for group in RECORDED if group.startswith("flags ")}


def test_every_public_call_is_described():
    public = {name: getattr(riskterrain, name) for name in riskterrain.__all__}
    assert [name for name, each in public.items() if not inspect.getdoc(each)] == []
    recorded = {group[7:] for group in RECORDED if group.startswith("python ")}
    assert set(re.findall(r"^#+ `(.*)`$", text_of("python.md"), re.M)) >= recorded | set(public)


def build(folder, readme):
    """A small repository under the project's own settings and hook."""
    pytest.importorskip("material")
    settings = (ROOT / "mkdocs.yml").read_text(encoding="utf-8").partition("\nnav:")[0]
    guide = "# Guide\n\n## Part\n\n[home](../README.md#home) [data](../data)\n\n"
    guide += "```toml file=x.toml\na = '](../README.md)'\n```\n\n```output lines=8\nprinted\n```\n"
    for name, text in {"mkdocs.yml": settings, "README.md": readme, "docs/guide.md": guide, "data/x.py": "1"}.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(text, encoding="utf-8")
    (folder / "manual").mkdir()
    shutil.copy(ROOT / "manual/site.py", folder / "manual")
    command = [sys.executable, "-m", "mkdocs", "build", "--strict"]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)


@pytest.mark.long
def test_the_site_joins_the_root_and_the_docs(tmp_path):
    built = build(tmp_path, "# Home\n\n[part](docs/guide.md#part) [script](data/x.py)\n")
    assert built.returncode == 0, built.stderr
    home, guide = ((tmp_path / "site" / name).read_text(encoding="utf-8") for name in ("index.html", "guide.html"))
    assert 'href="guide.html#part"' in home and 'href="files/data/x.py.txt"' in home
    assert (tmp_path / "site/files/data/x.py.txt").read_text() == "1"
    assert 'href="index.html#home"' in guide and 'href="files/data/index.html"' in guide
    assert ">x.toml<" in guide and ">Output (first lines)<" in guide and "](../README.md)" in guide
    assert not re.search(r'<(script|link|img)[^>]*"(https?:)?//', home)


@pytest.mark.long
def test_the_site_refuses_broken_links_and_anchors(tmp_path):
    built = build(tmp_path, "# Home\n\n[a](docs/lost.md) [b](docs/guide.md#lost) [c](data/lost.py)\n")
    warned = re.findall(r"WARNING.*contains a link '(.*?)'", built.stderr)
    assert built.returncode and sorted(warned) == ["data/lost.py", "docs/lost.md", "guide.md#lost"]
