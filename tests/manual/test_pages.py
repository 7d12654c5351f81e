"""The commands and the code in the docs. Blocks marked `sh` and `python` run; those marked `console` only parse."""

import re
import shlex

import pytest
import typer

from manual.blocks import ROOT, blocks, pages
from manual.examples import DEMO, outputs
from riskterrain import Scenario
from riskterrain.cli import application

each_page = pytest.mark.parametrize("page", pages(), ids=lambda page: page.name)


def opening_words(text):
    """Those of the first line, without the figures, whose last digits differ between machines."""
    return re.findall("[A-Za-z]{2,}", text.partition("\n")[0])


@pytest.mark.long
def test_they_run_in_order_and_print_what_is_shown(tmp_path, no_preview):
    found = list(outputs(tmp_path))
    stale = [(block.page.name, text) for block, text in found if opening_words(text) != opening_words(block.text)]
    assert found and stale == [], "make manual writes the outputs again."
    assert (tmp_path / "dawn.pdf").exists()


def test_the_examples_start_from_the_demo():
    assert DEMO in (ROOT / "Makefile").read_text(encoding="utf-8")


@each_page
def test_an_output_follows_its_example(page):
    found = blocks(page)
    for before, block in zip([None, *found], found, strict=False):
        assert block.kind != "output" or (before.kind in ("sh", "python") and block.text.strip())


@each_page
def test_other_commands_parse_and_links_lead_somewhere(page):
    commands = typer.main.get_command(application()).commands
    for line in (line for block in blocks(page) if block.kind == "console" for line in block.text.splitlines()):
        program, name, *arguments = shlex.split(line, comments=True)
        if program.endswith("riskterrain") and "--help" not in line:
            commands[name].make_context(name, arguments)
    text = page.read_text(encoding="utf-8")
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]+)#?([^)]*)\)", text):
        assert (page.parent / target).exists()
        headings = re.findall("^#+ (.*)$", (page.parent / target).read_text("utf-8"), re.M) if anchor else []
        assert not anchor or anchor in [re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings]
    flags = {
        name for command in commands.values() for each in command.params for name in each.opts + each.secondary_opts
    }
    assert set(re.findall(r"`(--[a-z-]+)", text)) <= flags | {"--help", "--version"}


def test_every_picture_is_shown():
    text = "".join(page.read_text(encoding="utf-8") for page in pages())
    assert [file.name for file in (ROOT / "docs/pictures").iterdir() if f"pictures/{file.name})" not in text] == []


def test_every_assumed_number_is_in_the_table():
    text = (ROOT / "docs/models.md").read_text(encoding="utf-8")
    assert [key for key in Scenario().assumptions.model_dump() if f"`{key}`" not in text] == []


def test_the_whole_way_in_python_is_short():
    (code,) = [block.text for block in blocks(ROOT / "docs/operator.md") if block.kind == "python"]
    assert len(code.splitlines()) < 15
    assert all(f".{step}(" in code for step in ("generate", "route", "check", "save", "export"))
