import re
import shlex
import subprocess
import sys

import pytest
import typer

from riskterrain import Scenario
from riskterrain.cli import application
from riskterrain.cli.panels import PANELS

COMMANDS = typer.main.get_command(application()).commands


@pytest.mark.parametrize("name", COMMANDS)
def test_every_flag_is_explained_once_under_its_heading(cli, name):
    sections = dict(re.findall(r"^(\w[\w ]*):\n((?:  .*\n)+)", cli(name, "--help").out, re.M))
    assert list(sections) == [heading for heading in PANELS if heading in sections]
    for each in COMMANDS[name].params:
        assert re.fullmatch(r"[A-Z].{15,}\.(  \[default: .+\])?", each.help), each.name
        assert each.rich_help_panel in sections, each.name
        if each.param_type_name == "option":
            assert each.is_flag or each.metavar, each.name
            listed = [key for key, text in sections.items() if re.search(f"^  (-o, )?{each.opts[0]} ", text, re.M)]
            assert listed == [each.rich_help_panel], each.name


@pytest.mark.parametrize("name", COMMANDS)
def test_each_help_has_an_example_that_parses(cli, name):
    text = cli(name, "--help").out
    assert f"Example:\n    riskterrain {name}" in text
    for line in re.findall(r"^    riskterrain (.*)", text, re.M):
        COMMANDS[name].make_context(name, shlex.split(line)[1:])


def test_the_first_help_gives_the_order_of_the_commands(cli):
    text = cli("--help").out
    assert re.findall(r"^ +\d\. (\w+)", text, re.M) == ["generate", "app", "route", "check", "assess"]
    assert "..." not in text.partition("Commands:")[2]
    for name, *words in map(shlex.split, re.findall(r"^    riskterrain (.*)", text, re.M)):
        COMMANDS[name].make_context(name, words)


def test_the_defaults_that_the_help_states_are_the_scenario_s():
    stated = {each.name: re.search(r"default: ([\w.-]+)", each.help) for each in COMMANDS["generate"].params}
    keys = "hour day confidence measure limit collective_limit failure_rate impact harm exposure cell ceiling"
    for key in (*keys.split(), "legal_ceiling"):
        value = getattr(Scenario(), key)
        assert type(value)(stated[key][1]) == value, key


def test_printing_a_help_imports_nothing_heavy():
    code = """
import sys
from riskterrain.cli import main
for words in (["--help"], ["generate", "--help"]):
    try:
        main(words)
    except SystemExit:
        print({"numpy", "rich"} & set(sys.modules), file=sys.stderr)
"""
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stderr == "set()\nset()\n"


@pytest.mark.parametrize(("name", "flag"), [("query", "--wind"), ("route", "--day=sunday"), ("check", "--dem")])
def test_a_flag_of_generate_is_explained(cli, name, flag):
    assert f"Pass {flag.split('=')[0]} to riskterrain generate" in cli(name, "town", flag, "5").err


def test_other_mistakes_keep_their_own_errors(cli):
    assert "--hour" in cli("query", "town", "--huor", "5").err
    assert "requires an argument" in cli("assess", "--aircraft").err
