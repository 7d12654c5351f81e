"""The commands and the code in the docs. Blocks marked `sh` and `python` run; those marked `console` only parse."""

import re
import shlex
import shutil
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import pytest
import typer

from riskterrain import Scenario
from riskterrain.cli import application
from riskterrain.viewer.opengl import opengl_problem

ROOT = Path(__file__).parents[2]
PAGES = sorted([ROOT / "README.md", *ROOT.glob("docs/*.md")], key=lambda page: (page.name != "tutorial.md", page.name))


def blocks(page):
    return re.findall(r"^```(\w+)(?: file=(\S+))?\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S)


def run_line(cli, line):
    program, *arguments = shlex.split(line, comments=True)
    if ("--screenshot" in line and opengl_problem()) or (
        ("ompl" in line or "path.csv" in line) and not find_spec("ompl")
    ):
        return
    if program == "python":
        subprocess.run([sys.executable, *arguments], check=True)
        return
    outcome = cli(*arguments)
    assert (program, outcome.status) == ("riskterrain", int(line.endswith("exits with 1"))), (line, outcome)


def test_they_run_in_order(cli, tmp_path, monkeypatch, no_preview):
    shutil.copytree(ROOT / "data", tmp_path / "data")
    monkeypatch.chdir(tmp_path)
    for kind, file, text in (block for page in PAGES for block in blocks(page)):
        if file:
            Path(file).write_text(text, encoding="utf-8")
        elif kind == "python":
            exec(text, {})
        for line in text.splitlines() if kind == "sh" else ():
            run_line(cli, line)
    assert Path("report.html").exists()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_other_commands_parse_and_links_lead_somewhere(page):
    commands = typer.main.get_command(application()).commands
    for line in (line for kind, _, text in blocks(page) if kind == "console" for line in text.splitlines()):
        program, name, *arguments = shlex.split(line, comments=True)
        if program.endswith("riskterrain"):
            commands[name].make_context(name, arguments)
    text = page.read_text(encoding="utf-8")
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]+)#?([^)]*)\)", text):
        assert (page.parent / target).exists()
        assert not anchor or re.search(
            f"^#+ {anchor.replace('-', '.')}$", (page.parent / target).read_text("utf-8"), re.I | re.M
        )
    flags = {
        name for command in commands.values() for each in command.params for name in each.opts + each.secondary_opts
    }
    assert set(re.findall(r"`(--[a-z-]+)", text)) <= flags | {"--help"}


def test_every_assumed_number_is_in_the_table():
    text = (ROOT / "docs/models.md").read_text(encoding="utf-8")
    assert [key for key in Scenario().assumptions.model_dump() if f"`{key}`" not in text] == []


def test_the_whole_way_in_python_is_short():
    (code,) = [text for kind, _, text in blocks(ROOT / "docs/tutorial.md") if kind == "python"]
    assert len(code.splitlines()) < 15
    assert all(f".{step}(" in code for step in ("generate", "route", "check", "save", "export"))
