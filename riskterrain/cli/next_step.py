"""The last line of a result: what to do next, and a command that does it."""

import shlex
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from typer import Context

from riskterrain.files.text import printable

# The flags that change what a terrain forbids. The next command repeats them, or it would answer another question.
SETTINGS = ("hour", "when", "confidence", "measure", "limit", "collective_limit", "failure_rate")


def _word(value: object) -> str:
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value)


def _flags(flags: Mapping[str, Any]) -> Iterator[str]:
    for name, value in flags.items():
        flag = "-o" if name == "output" else f"--{name.replace('_', '-')}"
        if isinstance(value, bool):
            yield flag if value else f"--no-{flag[2:]}"
        elif value is not None:
            for word in map(_word, value if isinstance(value, list | tuple) else [value]):
                yield from [f"--{name.replace('_', '-')}={word}"] if word.startswith("-") else [flag, word]


def next_step(purpose: str, command: str, *paths: Path | str, **flags: Any) -> str:
    """One line that ends in a command to paste. A flag whose value is None is left out."""
    arguments = (f"./{path}" if str(path).startswith("-") else str(path) for path in paths)
    words = (printable(word).replace("\n", " ") for word in ("riskterrain", command, *arguments, *_flags(flags)))
    return f"Next: {purpose}: {shlex.join(words)}"


def given(context: Context, names: Iterable[str] | None = None) -> dict[str, Any]:
    """The flags that the user set, or those of them with these names, as `next_step` takes them."""
    found = {
        max(each.opts, key=len).lstrip("-").replace("-", "_"): value
        for each in context.command.params
        if each.param_type_name == "option"
        and (value := context.params.get(each.name or "")) not in (None, (), [], each.default)
    }
    return found if names is None else {name: found[name] for name in names if name in found}


def again(purpose: str, context: Context, **changes: Any) -> str:
    """The user's own command as the next step, with some flags changed."""
    arguments = (each for each in context.command.params if each.param_type_name == "argument")
    paths = filter(None, (context.params[each.name or ""] for each in arguments))
    return next_step(purpose, context.command.name or "", *paths, **given(context) | changes)
