"""commands.md, from the command line's own help."""

import inspect
import re
import textwrap
from collections.abc import Iterator
from typing import Any, get_args, get_type_hints

import typer

from manual.reference.markdown import fence, literal, prose, table
from riskterrain.cli import application

_OPENING = """\
This page lists every command of `riskterrain` with its arguments and flags. `riskterrain COMMAND --help` prints the
same text. A flag that has the name of a [scenario key](scenario.md) sets that key, and [JSON keys](json.md) explains
what `--json` prints."""
_STATED_DEFAULT = re.compile(r"\s*\[default: (.*)\]\s*$", re.S)
_PLACEHOLDERS = {float: "NUMBER", int: "INTEGER"}


def _help(text: str | None) -> Iterator[str]:
    """A paragraph that starts with a backspace keeps its lines. Those after its caption are indented."""
    for part in inspect.cleandoc(text or "").split("\n\n"):
        if not part.startswith("\b"):
            yield prose(part)
            continue
        lines = part.splitlines()[1:]
        if lines[0].endswith(":"):
            yield prose(lines.pop(0))
        block = textwrap.dedent("\n".join(lines))
        yield fence("console" if all(line.startswith("riskterrain ") for line in block.splitlines()) else "text", block)


def _placeholder(parameter: Any, hint: Any) -> str:
    """Where the code gives none, it follows from the type, since typer's own differs between its versions."""
    if parameter.metavar or parameter.param_type_name == "argument":
        return str(parameter.metavar or parameter.name.upper())
    return next((_PLACEHOLDERS[kind] for kind in (hint, *get_args(hint)) if kind in _PLACEHOLDERS), "TEXT")


def _row(parameter: Any, hint: Any) -> tuple[str, str, str]:
    meaning, default = parameter.help or "", parameter.default
    if parameter.param_type_name == "argument":
        name = f"`{_placeholder(parameter, hint)}`"
    else:
        value = "" if parameter.is_flag else f" {_placeholder(parameter, hint)}"
        first, *others = sorted(parameter.opts, key=len, reverse=True) + parameter.secondary_opts
        name = ", ".join(f"`{each}`" for each in (first + value, *others))
    if parameter.required:
        shown = "required"
    elif stated := _STATED_DEFAULT.search(meaning):
        shown = prose(stated[1])
    elif default is None or default is False or default in ("", (), []):
        shown = ""
    else:
        shown = f"`{literal(default) if isinstance(default, int | float) else default}`"
    return name, prose(_STATED_DEFAULT.sub("", meaning)), shown


def _parameters(command: Any) -> Iterator[str]:
    hints, groups = get_type_hints(command.callback), dict[str, list[tuple[str, str, str]]]()
    for each in sorted(command.params, key=lambda each: each.param_type_name != "argument"):
        if not each.hidden:
            usual = "Arguments" if each.param_type_name == "argument" else "Options"
            groups.setdefault(each.rich_help_panel or usual, []).append(_row(each, hints.get(each.name)))
    for title, rows in groups.items():
        yield f"**{title}**"
        yield table(("argument" if title == "Arguments" else "flag", "meaning", "default"), rows)


def _usage(name: str, command: Any) -> str:
    words = [
        _placeholder(each, None) if each.required else f"[{_placeholder(each, None).strip('[]')}]"
        for each in command.params
        if each.param_type_name == "argument"
    ]
    return " ".join(["riskterrain", name, *words, "[OPTIONS]"])


def blocks() -> list[str]:
    program: Any = typer.main.get_command(application())
    overview = [(f"[`{name}`](#{name})", next(_help(each.help))) for name, each in program.commands.items()]
    found = ["# Commands", _OPENING, table(("command", "what it does"), overview), "## The program"]
    found += [*_help(program.help), *_help(program.epilog), *_parameters(program)]
    for name, command in program.commands.items():
        found += [f"## {name}", fence("text", _usage(name, command)), *_help(command.help)]
        found += [*_help(command.epilog), *_parameters(command)]
    return found
